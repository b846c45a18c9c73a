"""What the keys mean, and how wrong ones are refused."""

import math
import warnings
from itertools import islice

import numpy as np
import pytest
from case_samples import DATA, DROP, FRONT, read_csv, tables, toml_text, write_case
from hypothesis import given, settings
from hypothesis import strategies as st

import geopy as gp
from geopy_cli import Case, load_case, load_field, run_case
from geopy_cli._history import Columns
from geopy_cli._keys import KEYS
from geopy_cli._limits import estimated_memory
from geopy_cli._toml import parse
from geopy_multipatch import C1Space, MultipatchGeometry

TEXT = toml_text(DROP)
ADAPTED = {"adaptivity.start": "adapted"}
PRIMAL = {"model.formulation": "primal"}

WRONG_VALUES = [
    ({"model.lambda": None}, "model.lambda is missing"),
    ({"adaptivity.threshold": None}, "adaptivity.threshold is missing"),
    ({"geometry.name": "sqare"}, "did you mean 'square'?"),
    ({"geometry.file": "ring.txt"}, "not both"),
    ({"geometry": {"file": "ring.txt"}}, "ring.txt does not exist"),
    ({"geometry.scale": 0}, "geometry.scale must be a positive number"),
    ({"space.degree": 2.5}, "space.degree must be an integer"),
    ({"space.degree": 0}, "space.degree must be an integer of at least 1"),
    ({"space.regularity": -1}, "space.regularity must be an integer of at least 0"),
    ({"space.regularity": 2}, "must be below space.degree"),
    ({"space.degree": 1} | PRIMAL, "needs a C1 space, but space.degree is 1"),
    ({"space.regularity": 0, "model.penalty": "paper"}, '"paper", which needs a C1 space'),
    ({"geometry.name": "hexagon"} | PRIMAL, "on several patches need at least 3"),
    ({"model.formulation": "mixed", "model.penalty": "paper"}, "cannot be used"),
    ({"model.formulation": "mixd"}, "did you mean 'mixed'?"),
    ({"space.nsub": [1, 2, 3]}, "each of the 2 directions"),
    ({"space.periodic": [2]}, "from 0 to 1"),
    ({"model.lambda": "0.1"}, "leave out the quotes"),
    ({"model.lambda": math.nan}, "positive number"),
    ({"model.sigma": 2, "model.potential": "u**4"}, "not both"),
    ({"model.potential": "u**2"}, "two wells"),
    ({"model.potential": "logarithmc"}, "'logarithmic'"),
    ({"model.mobility": "1 + z"}, "model.mobility"),
    ({"model.mobility": -1}, "mobility must be a positive"),
    ({"boundary.dirichlet": {"5": 1}}, "no side 5"),
    ({"boundary.contact_angle": {"1": 60}, "space.periodic": [0]}, "side 1 is periodic"),
    ({"boundary.contact_angle": {"left": 60}}, "labels of sides"),
    ({"initial.u": "__import__('os').getcwd()"}, "initial.u: cannot use"),
    ({"initial.u": "9**9**9"}, "initial.u: cannot use"),
    ({"initial.u": "x + z"}, "has only x and y"),
    ({"initial.u": "sqrt(x - 0.5)"}, "at the point"),
    ({"initial": {"from": "earlier"}}, "initial.from"),
    ({"initial.u": 2, "model.potential": "logarithmic"}, "potential's domain"),
    ({"time.dt": True}, "not true"),
    ({"adaptivity.admissibility": 1}, "at least 2"),
    ({"output.integrals": {"mass": "u"}}, "has that column already"),
    ({"output.integrals": {"a,b": "u"}}, "without commas"),
    ({"space.levels": 30}, "limit of 23"),
    ({"space.levels": 30} | ADAPTED, "limit of 23"),
    ({"space.levels": 16}, "past the limit"),
    ({"space.levels": 20} | ADAPTED, "interfaces of the initial field"),
    ({"space.levels": 7, "space.degree": 8, "geometry.name": "cube"}, "GB of memory"),
    ({"space.nsub": 10**9}, "past the limit"),
    ({"space.degree": 1000}, "limit of 20"),
    ({"time.end": 1e12}, "steps, past the limit"),
    ({"output.every": 1e-12}, "snapshots, past the limit"),
]
WRONG_TEXTS = [
    ("lambda =", "lamda =", "unknown key 'lamda' in [model]; did you mean 'lambda'?"),
    ("[adaptivity]", "[adaptivty]", "did you mean 'adaptivity'?"),
    ("[time]\n", "", "dt belongs in the table [time]"),
    ("[time]", "[[time]]", "time must be a table"),
    ("0.002", "0,002", "line 8 is 'lambda = 0,002'; write numbers with a decimal point"),
    ('"square"', "square", "need quotes"),
    ('"square"', "“square”", "straight quotes"),
    ("0.002", "[" * 5000, "too deeply nested"),
]


@pytest.mark.parametrize(("changes", "cause"), WRONG_VALUES, ids=[cause for _, cause in WRONG_VALUES])
def test_wrong_value_is_refused_and_leaves_nothing(changes, cause, geopy, tmp_path):
    assert cause in geopy("run", write_case(tmp_path / "case.toml", changes), "--out", "a/b").refusal()
    assert not (tmp_path / "a").exists()


@pytest.mark.parametrize(("old", "new", "cause"), WRONG_TEXTS, ids=[cause for *_, cause in WRONG_TEXTS])
def test_wrong_text_is_refused(old, new, cause, geopy, tmp_path):
    (tmp_path / "case.toml").write_text(TEXT.replace(old, new, 1), encoding="utf-8")
    assert cause in geopy("run", "case.toml", "--out", "out").refusal()


def test_missing_case(geopy):
    assert "did you mean 'spinodal'?" in geopy("run", "spinodel", "--out", "out").refusal()
    assert "does not exist" in geopy("run", "mine.toml", "--out", "out").refusal()


def test_a_folder_does_not_hide_a_shipped_case(geopy, tmp_path):
    (tmp_path / "spinodal").mkdir()
    assert load_case("spinodal").settings["space.levels"] == 7


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "latin-1"])
def test_encodings(encoding, tmp_path):
    (tmp_path / "case").write_bytes(f"# Vázquez\n{TEXT}".replace("\n", "\r\n").encode(encoding))
    assert load_case(tmp_path / "case").settings == Case(DROP).settings


@pytest.mark.slow
def test_legitimate_large_cases_pass_the_limits():
    assert estimated_memory(64**3, 2, 1, 3) < 6e9
    speck = {
        "space.levels": 14,
        "model.lambda": 1e-8,
        "initial.u": "tanh((hypot(x - 0.3, y - 0.3) - 0.003)/1.4e-4)",
    }
    mesh = Case(tables(speck | ADAPTED)).initial_state().u.space.msh
    assert mesh.nlevels == 14 and mesh.nel < 20_000


def test_spaces(tmp_path):
    fixed = Case(tables({"adaptivity": None, "space.nsub": [1, 2], "space.degree": 3, "space.periodic": [1]}))
    assert (fixed.space.msh.nel, fixed.space.ndof, fixed.adaptivity) == (8 * 16, 11 * 16, None)

    hexagon = {
        "geometry": {"file": str(DATA / "three_patch_bilinear.txt")},
        "space.degree": 3,
        "space.nsub": 4,
    }
    assert isinstance(Case(tables(hexagon)).space, C1Space)

    labelled = MultipatchGeometry([gp.geo.square()], boundaries=[[(0, 1), (0, 2)], [(0, 3), (0, 4)]])
    gp.geo_save(labelled, tmp_path / "one.txt")
    one = load_case(write_case(tmp_path / "case.toml", {"geometry": {"file": "one.txt"}})).space
    assert isinstance(one, gp.BSplineSpace) and (one.ndof, one.sides) == (16, [1, 2])


def test_model_keys():
    changes = {"model.potential": "logarithmic", "model.wells": [-0.8, 0.8], "model.mobility": "1 - u**2"}
    model = Case(tables(changes | {"boundary.contact_angle": {"3": 60}})).model
    assert (model.potential.wells, model.potential.domain) == ((-0.8, 0.8), (-1, 1))
    assert (model.mobility, model.contact_angle) == ("1 - u**2", {3: 60})
    assert Case(tables({"model.sigma": 2, "model.nu": 8})).model.potential.wells == (-2, 2)


def test_dirichlet_sides():
    *_, last = Case(tables(FRONT | {"boundary.dirichlet": {"1": -0.9, "2": "x - 0.05"}})).states()
    np.testing.assert_allclose(last.u([0.0, 1.0]), [-0.9, 0.95], atol=1e-12)


@pytest.mark.parametrize("linear", ["direct", "iterative"])
def test_linear_solvers_agree(linear):
    (*_, ours), (*_, auto) = (
        Case(tables(FRONT | {"solver.linear": kind})).states() for kind in (linear, "auto")
    )
    assert ours.u.relative_distance(auto.u) < 1e-7


@pytest.mark.slow
def test_initial_field_from_an_earlier_result(tmp_path, quick_picture):
    earlier = run_case(Case(tables(FRONT)), tmp_path / "first").u
    finer = FRONT | {"space.degree": 3, "space.levels": 7, "initial": {"from": "first"}}
    run_case(write_case(tmp_path / "next.toml", finer), tmp_path / "second")
    start = load_field(tmp_path / "second", time=0)
    assert start.relative_distance(earlier) < 1e-4
    assert start.integral() == pytest.approx(earlier.integral(), abs=1e-12)


@pytest.mark.slow
@pytest.mark.parametrize("steps", [{}, {"time.tolerance": 0.02}], ids=["fixed", "adaptive"])
def test_units_do_not_matter(steps, tmp_path, quick_picture):
    def history(length):
        u = f"tanh((0.25 - sqrt(0.6*(x/{length} - 0.2)**2 + 1.8*(y/{length} - 0.3)**2))/0.06)"
        squares = {"model.lambda": 0.002, "time.dt": 0.001, "time.end": 0.003, "output.every": 0.002}
        changes = {key: value * length**2 for key, value in squares.items()}
        changes |= steps | {"geometry.scale": length, "initial.u": u}
        run_case(write_case(tmp_path / "case.toml", changes), tmp_path / str(length))
        return read_csv(tmp_path / str(length) / "history.csv")

    unit = history(1.0)
    assert len(set(unit["nel"])) > 1
    for length in (1e-6, 1e4):
        scaled = history(length)
        assert (scaled["nel"].tolist(), scaled["ndof"].tolist()) == (
            unit["nel"].tolist(),
            unit["ndof"].tolist(),
        )
        for column in ("time", "mass", "energy"):
            np.testing.assert_allclose(scaled[column] / length**2, unit[column], rtol=1e-6)


def works_or_is_refused(make_tables):
    """A case takes a step that keeps its mass, or ends with one of our errors."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            case = Case(make_tables())
            start, after = islice(case.states(), 2)
            columns = Columns.of(case.settings, case.geometry)
            first = columns.row(case.model, start)
            second = columns.row(case.model, after)
        except gp.GeopyError as error:
            assert str(error) and "\n" not in str(error)
            return
    assert math.isfinite(second["energy"]) and second["time"] > 0
    if not case.model.drchlt_sides:
        assert second["mass"] == pytest.approx(first["mass"], rel=1e-6, abs=1e-6 * case.geometry.measure)


SMALL = FRONT | {"space.levels": 3, "model.lambda": 0.02}
ODD = [0, 1, 3, -1, 10**30, 0.5, 1e-300, 1e300, math.inf, math.nan, True, "", "u", "x", "1/x", "\0", "cube"]
VALUES = st.sampled_from([None, *ODD, [], [0], [1, 2], [[1]], {}, {"1": 30}, {"a": "u"}, {"1": {}}])


@pytest.mark.slow
@settings(max_examples=150)
@given(st.dictionaries(st.sampled_from(list(KEYS)), VALUES, min_size=1, max_size=2))
def test_mutated_values(changes):
    works_or_is_refused(lambda: tables(SMALL | changes))


@settings(max_examples=25)
@given(st.integers(0, 1000), st.integers(0, 4), st.text("[]{}\"'=.,#\n -+*()exu0\\é", max_size=2))
def test_mutated_text(place, dropped, inserted):
    text = toml_text(tables(SMALL))
    place %= len(text)
    works_or_is_refused(lambda: parse(text[:place] + inserted + text[place + dropped :]))
