import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

os.environ.setdefault("MPLBACKEND", "Agg")

settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=20, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def geopdes_geometry():
    """The folder of GeoPDEs' geometry files, which may not be shipped with this project."""
    folder = os.environ.get("GEOPDES_GEOMETRY")
    if not folder:
        pytest.skip("needs GeoPDEs' geometry files: set GEOPDES_GEOMETRY to their folder")
    return Path(folder).resolve()
