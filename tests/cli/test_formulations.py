"""Which form a case takes, and runs in the mixed one."""

import shutil

import numpy as np
import pytest
from case_samples import DATA, FRONT, assert_same_result, read_csv, tables, write_case

import geopy as gp
from geopy_cli import Case, load_case, load_state, run_case
from geopy_multipatch import C0Space, C1Space

pytestmark = pytest.mark.usefixtures("quick_picture")

OLD_RUN = DATA / "checkpoints" / "format_1_l_shape"
MIXED = {"model.formulation": "mixed"}
CUBIC_HEXAGON = {"geometry.name": "hexagon", "space.degree": 3, "space.nsub": 3}
SMALL_L = {"geometry.name": "l_shape", "space.levels": 3, "model.lambda": 0.02, "initial.u": "tanh(5*x + 2)"}

CHOICES = [
    ({}, "primal", gp.BSplineSpace, 1, "regular"),
    (MIXED, "mixed", gp.BSplineSpace, 1, "model.formulation"),
    ({"space.degree": 1}, "mixed", gp.BSplineSpace, 0, "space.degree is 1"),
    ({"space.regularity": 0}, "mixed", gp.BSplineSpace, 0, "space.regularity is 0"),
    ({"geometry.name": "disk"}, "mixed", gp.BSplineSpace, 1, "singular point"),
    (CUBIC_HEXAGON, "primal", C1Space, 1, "regular"),
    (CUBIC_HEXAGON | {"space.degree": 2}, "mixed", C0Space, 1, "need at least 3"),
    (CUBIC_HEXAGON | {"space.regularity": 2}, "mixed", C0Space, 2, "at most degree - 2"),
    (CUBIC_HEXAGON | {"space.nsub": 2}, "mixed", C0Space, 2, "too few elements"),
    (CUBIC_HEXAGON | {"geometry.name": "l_shape"}, "mixed", C0Space, 2, "re-entrant corner"),
    (CUBIC_HEXAGON | {"geometry.name": "l_shape", "model.penalty": "paper"}, "primal", C1Space, 1, "paper"),
    ({"geometry.name": "sphere"}, "mixed", C0Space, 1, "not analysis-suitable"),
    ({"geometry.name": "ball"}, "mixed", C0Space, 1, "in 3D"),
    ({"geometry.name": "thick_l_shape"}, "mixed", C0Space, 1, "re-entrant edge"),
    ({"geometry.name": "fichera"}, "mixed", C0Space, 1, "re-entrant edge"),
]


@pytest.mark.parametrize(("changes", "formulation", "kind", "regularity", "reason"), CHOICES)
def test_choice(changes, formulation, kind, regularity, reason, geopy, tmp_path):
    path = write_case(tmp_path / "case.toml", changes)
    case = load_case(path)
    assert case.formulation == case.model.formulation_on(case.space) == formulation
    assert type(case.space) is kind and case.settings["space.regularity"] == regularity
    line = geopy("check", path).out.splitlines()[-1]
    assert line.startswith(f"formulation: {formulation}, because") and reason in line


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("hexagon", "primal, because"),
        ("l_shape", "mixed, because the domain has a re-entrant corner of 270° at (0, 0)"),
        ("sphere", "mixed, because the geometry is not analysis-suitable"),
    ],
)
def test_check_names_the_form_of_a_geometry(name, words, geopy):
    assert f"formulation: {words}" in geopy("check", name).out


def test_the_reason_is_given_once(geopy, tmp_path):
    case = write_case(tmp_path / "case.toml", FRONT | {"space.degree": 1, "space.levels": 6})
    (line,) = geopy("run", case, "--out", "auto", "--quiet").err.splitlines()
    assert line.startswith("geopy: Cahn-Hilliard takes the mixed form, because space.degree is 1")
    assert geopy("run", case, "--out", "asked", "--quiet", "--set", "model.formulation=mixed") == (0, "", "")


@pytest.mark.parametrize(
    "changes",
    [
        FRONT | MIXED,
        pytest.param(SMALL_L, marks=pytest.mark.slow),
        pytest.param(SMALL_L | {"time.tolerance": 0.01}, marks=pytest.mark.slow),
    ],
)
def test_a_resumed_mixed_run_equals_the_unbroken_one(changes, geopy, tmp_path):
    case = write_case(tmp_path / "case.toml", changes)
    run_case(case, "unbroken")
    assert geopy("run", case, "--out", "out", "--set", "time.end=0.002").status == 0
    assert geopy("run", case, "--out", "out", "--resume").status == 0
    assert_same_result(tmp_path / "out", tmp_path / "unbroken")


def test_a_run_keeps_its_form(geopy, tmp_path):
    case = write_case(tmp_path / "case.toml", FRONT)
    run = ("run", case, "--out", "out", "--resume", "--quiet")
    assert geopy(*run, "--set", "model.formulation=mixed", "--set", "time.end=0.002").status == 0
    assert "model.formulation was 'mixed'" in geopy(*run, "--set", "model.formulation=primal").refusal()
    assert geopy(*run).status == 0
    assert load_state("out").formulation == "mixed"


@pytest.mark.slow
def test_a_run_of_format_1_resumes_in_the_primal_form(geopy, tmp_path):
    """The sample has two steps, and ``unbroken.csv`` the four that its release computed."""
    out = shutil.copytree(OLD_RUN, tmp_path / "out")
    run = ("run", out / "case.toml", "--out", out, "--resume", "--quiet")
    for end in (0.003, 0.004):
        outcome = geopy(*run, "--set", f"time.end={end}")
        (line,) = outcome.err.splitlines()
        assert outcome.status == 0 and "wrong results, because the domain has a re-entrant corner" in line

    last = load_state(out)
    assert last.formulation == "primal" and isinstance(last.u.space, C1Space)
    energies = read_csv(out / "history.csv")["energy"]
    np.testing.assert_allclose(energies, read_csv(out / "unbroken.csv")["energy"], rtol=1e-7)
    assert "model.formulation was 'primal'" in geopy(*run, "--set", "model.formulation=mixed").refusal()


@pytest.mark.parametrize("formulation", ["primal", "mixed"])
def test_a_saved_state_has_its_chemical_potential(formulation, tmp_path):
    wave = {"initial.u": "0.5*cos(pi*x)", "space.degree": 4, "adaptivity": None}
    run_case(Case(tables(FRONT | wave | {"model.formulation": formulation})), tmp_path)
    x = np.linspace(0, 1, 11)
    u = 0.5 * np.cos(np.pi * x)
    exact = u**3 - u + 0.002 * np.pi**2 * u
    np.testing.assert_allclose(load_state(tmp_path, time=0).chemical_potential(x), exact, atol=1e-5)


@pytest.mark.slow
def test_the_series_has_the_chemical_potential(tmp_path):
    import pyvista

    last = run_case(Case(tables(SMALL_L)), tmp_path)
    reader = pyvista.get_reader(tmp_path / "solution.pvd")
    reader.set_active_time_value(last.time)
    grid = reader.read()[0]
    np.testing.assert_allclose(grid["mu"][::20], last.chemical_potential(*grid.points[::20, :2].T), atol=1e-5)


@pytest.mark.slow
def test_a_mixed_run_starts_from_a_primal_one():
    earlier = load_state(OLD_RUN).u
    case = load_case(OLD_RUN / "case.toml", {"initial": {"from": "."}, "space.regularity": 1})
    start = case.initial_state()
    assert start.formulation == "mixed" and start.u.relative_distance(earlier) < 1e-8
