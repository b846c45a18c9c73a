"""One case runs on every geometry file of GeoPDEs and of its users, whatever form it takes there."""

import os
from pathlib import Path

import numpy as np
import pytest
from case_samples import read_csv, write_case

from geopy_multipatch import mp_geo_load

pytestmark = pytest.mark.slow

UNSOUND = {"geo_tesla.txt", "am_geo_1D.txt"}  # one has gaps, and the other contradicts its own header


def geometry_files():
    folder = os.environ.get("GEOPDES_GEOMETRY")
    if not folder:
        return []
    files = [*Path(folder).glob("*"), *Path(folder).glob("others/*")]
    return sorted(
        file for file in files if file.suffix in (".txt", ".mat", ".dat") and file.name not in UNSOUND
    )


def small_case(file):
    """Three steps from a wave across the domain, with lengths and times in the units of its size."""
    geometry = mp_geo_load(file)
    size = float(geometry.size)
    lower, _ = geometry.bounds
    phase = " + ".join(f"({name} - {float(low)!r})" for name, low in zip("xyz", lower))
    is_solid = geometry.ndim == 3
    return {
        "geometry": {"file": str(file.absolute())},
        "space": {"degree": 2, "nsub": 2} if is_solid else {"degree": 3, "nsub": 3},
        "model.lambda": 0.02 * size**2,
        "initial.u": f"0.1 + 0.5*cos(5*({phase})/{size!r})",
        "time": {"dt": 1e-4 * size**2, "end": 3e-4 * size**2},
        "adaptivity": None,
        "output": None,
    }, geometry.measure


@pytest.mark.parametrize("file", geometry_files(), ids=lambda file: file.name)
def test_mass_holds_and_energy_falls(file, geopy, tmp_path, quick_picture):
    changes, measure = small_case(file)
    outcome = geopy("run", write_case(tmp_path / "case.toml", changes), "--out", "out", "--quiet")
    assert outcome.status == 0 and "wrong results" not in outcome.err, outcome.err

    history = read_csv(tmp_path / "out" / "history.csv")
    assert history["step"].tolist() == [0, 1, 2, 3]
    assert np.ptp(history["mass"]) < 1e-9 * measure
    assert (np.diff(history["energy"]) < 0).all()
