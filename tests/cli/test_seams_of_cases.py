"""Periodic seams and closed patches in case files, and saved states whose seams are smoother than the map."""

import shutil

import numpy as np
import pytest
from case_samples import DATA, read_csv, tables

import geopy as gp
from geopy_cli import Case, load_case, load_field, load_state, run_case
from geopy_cli._check import check
from geopy_multipatch import MultipatchGeometry, mp_geo_load

pytestmark = [
    pytest.mark.filterwarnings("error::geopy.GeopyWarning"),
    pytest.mark.usefixtures("quick_picture"),
]

# Version 1.0 wrote this folder, and gave these values at t = 0.002 and at t = 0.004. Never write it again.
SAMPLE = DATA / "checkpoints" / "format_1_kinked_seam"
POINTS = ([0.01, 0.3, 0.6, 0.99], [0.1] * 4)
SAVED = [-0.5187945721531154, 0.9305506491681752, -0.8740537840738853, -0.6850045002378808]
LATER = [-0.5331612935007082, 0.9635493783491632, -0.8447400208963199, -0.6967683296119088]

RING = gp.geo.ring(1, 2, 2 * np.pi)
ON_FILE = {"geometry": {"file": "ring.txt"}, "adaptivity": None, "space.levels": 1}


def test_a_state_with_the_old_seam_opens():
    u = load_field(SAMPLE / "checkpoint.npz")
    assert (u.space.ndof, u.space.continuity) == (23, 2)
    np.testing.assert_allclose(u(*POINTS), SAVED, rtol=1e-10)


@pytest.mark.slow
@pytest.mark.parametrize("formulation", ["auto", "primal"])
def test_a_run_with_the_old_seam_goes_on_with_it(tmp_path, formulation):
    folder = shutil.copytree(SAMPLE, tmp_path / "run")
    for end in (0.003, 0.004):  # the second time from the new format
        case = load_case(folder / "case.toml", {"time.end": end, "model.formulation": formulation})
        with pytest.warns(gp.GeopyWarning, match="kink at the seam"):
            run_case(case, folder, resume=True)
    np.testing.assert_allclose(load_field(folder)(*POINTS), LATER, rtol=1e-6)
    unbroken = read_csv(SAMPLE / "unbroken.csv")
    np.testing.assert_allclose(read_csv(folder / "history.csv")["energy"], unbroken["energy"], rtol=1e-6)


@pytest.mark.slow
def test_a_new_run_gets_the_seam_of_the_map_and_stores_it(tmp_path):
    finer = {"space.levels": 5}  # the sample's own mesh does not resolve its fronts
    case = load_case(SAMPLE / "case.toml", finer)
    assert (case.formulation, case.space.continuity) == ("mixed", 0)
    assert "kink at the seam" in case.reason

    last = run_case(case, tmp_path)
    np.testing.assert_array_equal(load_state(tmp_path).u(*POINTS), last.u(*POINTS))
    later = run_case(load_case(SAMPLE / "case.toml", finer | {"time.end": 0.003}), tmp_path, resume=True)
    assert later.u.space.continuity == 0


def test_the_primal_form_does_not_start_on_a_kinked_seam():
    case = load_case(SAMPLE / "case.toml", {"model.penalty": "paper"})
    with pytest.raises(gp.InputError, match="kink at the seam of the periodic direction 0"):
        case.initial_state()


def test_a_case_warns_of_a_slit_unless_it_is_joined_or_meant(tmp_path):
    gp.geo_save(RING, tmp_path / "ring.txt")
    with pytest.warns(
        gp.GeopyWarning, match=r"side 3 and patch 1 side 4 .* list 1 in space\.periodic"
    ) as seen:
        Case(tables(ON_FILE), tmp_path)
    assert len(seen) == 1

    assert Case(tables(ON_FILE | {"space.periodic": [1]}), tmp_path).space.sides == [1, 2]
    Case(tables(ON_FILE | {"boundary.dirichlet": {"3": 1, "4": -1}}), tmp_path)
    for geometry, sides in [(mp_geo_load(RING), 2), (MultipatchGeometry([RING], interfaces=[]), 4)]:
        gp.geo_save(geometry, tmp_path / "ring.txt")
        assert len(Case(tables(ON_FILE), tmp_path).space.sides) == sides


def test_check_reports_sides_that_touch(tmp_path, capsys):
    gp.geo_save(RING, tmp_path / "ring.txt")
    check(str(tmp_path / "ring.txt"), None)
    assert "sides that touch: patch 1 side 3 and patch 1 side 4" in capsys.readouterr().out
    check("l_shape", None)
    assert "touch" not in capsys.readouterr().out
