import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

os.environ.setdefault("MPLBACKEND", "Agg")

settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=20, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


def pytest_configure(config):
    if config.getoption("numprocesses", None):  # the workers inherit this, and fill the cores between them
        for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
            os.environ.setdefault(name, "1")


@pytest.fixture(scope="session")
def geopdes_geometry():
    """The folder of GeoPDEs' geometry files, which may not be shipped with this project."""
    folder = os.environ.get("GEOPDES_GEOMETRY")
    if not folder:
        pytest.skip("needs GeoPDEs' geometry files: set GEOPDES_GEOMETRY to their folder")
    return Path(folder).resolve()
