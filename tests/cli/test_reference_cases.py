"""GeoPDEs' histories, through the command."""

import re

import numpy as np
import pytest
from case_samples import DATA, read_csv

REFERENCE = DATA / "reference" / "cahn_hilliard"
SLOW = ["square_paper", "ring_cubic", "cube_drop", "three_patch_bilinear", "three_patch_curved"]


@pytest.mark.parametrize(
    "name", ["square_drop", *(pytest.param(name, marks=pytest.mark.slow) for name in SLOW)]
)
def test_history_agrees_with_geopdes(name, geopy, tmp_path, request, quick_picture):
    def redirected(match):
        ours = DATA / match[1]
        return repr(str(ours if ours.exists() else request.getfixturevalue("geopdes_geometry") / match[1]))

    text = re.sub(r'"\.\./\.\./geometry/(.*)"', redirected, (REFERENCE / f"{name}.toml").read_text())
    (tmp_path / "case.toml").write_text(text)
    outcome = geopy("run", "case.toml", "--out", "out")
    assert outcome.status == 0, outcome.err

    ours, theirs = read_csv(tmp_path / "out" / "history.csv"), read_csv(REFERENCE / f"{name}.csv")
    for count in ("step", "nel", "ndof"):
        np.testing.assert_array_equal(ours[count], theirs[count])
    np.testing.assert_allclose(ours["energy"], theirs["energy"], rtol=1e-5, atol=0)
    for integral in ("mass", "moment_x", "moment_y"):
        np.testing.assert_allclose(ours[integral], theirs[integral], rtol=0, atol=1e-5)
