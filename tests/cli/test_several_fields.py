"""Case files with several fields and with definitions, and the shipped cases of that kind."""

import pickle

import numpy as np
import pytest
from case_samples import DROP, read_csv

import geopy as gp
from geopy_cli import Case, load_case, load_state, run_case
from geopy_cli._settings import overridden

pytestmark = pytest.mark.filterwarnings("ignore:.*too coarse")

PAIR = {
    "geometry": {"name": "interval"},
    "space": {"degree": 2, "nsub": 8},
    "definitions": {"uptake": "rate * n * (1 + phi)", "rate": 2},
    "model": {"potential": "(phi**2 - 1)**2 / 4"},
    "fields": {
        "phi": {"equation": "cahn-hilliard", "lambda": 0.01, "source": "uptake", "initial": "cos(pi*x)"},
        "n": {"equation": "diffusion", "source": "-uptake", "initial": "1 + t"},
    },
    "time": {"dt": 0.01, "end": 0.02},
}
DOUBLING = {"d0": "x"} | {f"d{k + 1}": f"d{k} * d{k}" for k in range(200)}
DERIVING = {"d0": "tanh(x * sin(x))"} | {f"d{k + 1}": f"diff(d{k}, x, x, x, x, x, x)" for k in range(30)}


def pair(changes=None, folder="."):
    return Case(overridden(PAIR, changes or {}), folder)


def last_state(case):
    *_, last = case.states()
    return last


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"definitions.rate": "uptake / 2"}, "circular: (rate uses uptake uses rate|uptake uses rate uses)"),
        ({"definitions.rate": "rate"}, "circular: rate uses rate"),
        ({"definitions.unused": "q"}, "definition unused.*unknown name 'q'"),
        ({"fields.n.source": "-uptaek"}, "fields.n.source.*'uptaek'.*did you mean 'uptake'"),
        ({"definitions": DOUBLING}, "definition d1[0-9].*more than 20000 characters"),
        ({"definitions": DERIVING}, "more than 5000 operations"),
        ({"fields.sin": PAIR["fields"]["n"]}, "sin is a function"),
        ({"fields.x": PAIR["fields"]["n"]}, "x is a coordinate"),
        ({"fields.t": PAIR["fields"]["n"]}, "t is the time"),
        ({"fields.rate": PAIR["fields"]["n"]}, "rate is a field"),
        ({"fields.energy": PAIR["fields"]["n"]}, "energy is a column"),
        ({"fields.mu_phi": PAIR["fields"]["n"]}, "chemical potential of phi"),
        ({"definitions.pi": 3}, "pi is a constant"),
        ({"fields.n.mobilty": 1}, "did you mean 'mobility'"),
        ({"fields.n.equation": None}, "fields.n.equation is missing"),
        ({"fields.n.lambda": 1}, "diffusion has no lambda"),
        ({"fields.phi.lambda": None}, "needs a lambda"),
        ({"fields.phi.lambda": "x"}, "lambda of phi"),
        ({"fields.phi.wells": [1]}, "wells of phi"),
        ({"fields.n.initial": None}, "give fields.n.initial"),
        ({"fields.n.initial": "uptake"}, "fields.n.initial.*unknown name 'n'"),
        ({"fields.n.mobility": "y"}, "geometry has only x"),
        ({"fields.n.dirichlet.3": 1}, "fields.n.dirichlet: there is no side 3"),
        ({"fields.n.flux.1": "-n"}, "fields.n.flux.1: .*but no field"),
        ({"fields.n.dirichlet.1": "uptake"}, "fields.n.dirichlet.1: .*but no field"),
        ({"model.potential": None}, "needs a potential"),
        ({"model.lambda": 1}, "give fields.NAME.lambda"),
        ({"initial.u": 1}, "give fields.NAME.initial"),
        ({"adaptivity": {"threshold": 0.2, "fields": ["m"]}}, "adaptivity.fields"),
        ({"adaptivity": {"threshold": 0.2, "fields": []}}, "adaptivity.fields is empty"),
        ({"geometry.scale": [1, 2]}, "one for each of the 1 coordinates"),
    ],
)
def test_a_wrong_case_is_refused(changes, message):
    with pytest.raises(gp.InputError, match=message):
        pair(changes)


def test_definitions_serve_one_field():
    plain = {
        "initial.u": "0.5 - x",
        "model.mobility": "1 + 1e1 * u**2",
        "adaptivity": None,
        "space.levels": 2,
    }
    defined = plain | {
        "definitions": {"e1": "u**2  # a comment", "half": "1 - 0.5", "ramp": "half - x"},
        "initial.u": "ramp",
        "model.mobility": "1 + 1e1 * e1",
    }
    found, expected = (last_state(Case(overridden(DROP, changes))) for changes in (defined, plain))
    assert np.array_equal(found.u.coefficients, expected.u.coefficients)


def test_a_case_can_be_pickled_and_starts_at_its_time():
    case = pickle.loads(pickle.dumps(pair({"time.start": -1})))
    assert case.initial_state().fields["n"].norm() == 0


def test_without_a_fourth_order_equation_patches_need_only_continuity():
    case = pair(
        {"geometry.name": "l_shape", "space": {"degree": 1, "nsub": 2}, "fields.phi.equation": "allen-cahn"}
    )
    assert list(last_state(case).fields) == ["phi", "n"]


@pytest.mark.slow
def test_a_result_is_resumed_only_by_the_same_equations_and_starts_another(tmp_path):
    run_case(pair(), tmp_path / "a")
    with pytest.raises(gp.InputError, match=r"fields\.n\.source was"):
        run_case(pair({"definitions.rate": 3}), tmp_path / "a", resume=True)
    run_case(pair({"time.end": 0.03, "definitions.unused": 1}), tmp_path / "a", resume=True)
    history = read_csv(tmp_path / "a" / "history.csv")
    assert history["integral_phi"] + history["integral_n"] == pytest.approx([1.0] * 4)

    start = pair({"fields.phi.initial": None, "initial.from": "a"}, tmp_path).initial_state()
    assert start.u.l2_error(load_state(tmp_path / "a").u) < 1e-3
    assert start.fields["n"].integral() == pytest.approx(1)


def pfhub_7(changes):
    """The field at the end, and its error."""
    case = load_case("pfhub_7", changes)
    last = last_state(case)
    exact = gp.Formula(case.settings["fields"]["eta"]["initial"], ("x", "y", "t"))

    # The error is smallest near the run's own Gauss points, so it is measured at others.
    degree = case.space.degree
    msh = gp.CartesianMesh(case.geometry, case.settings["space.nsub"], nquad=degree + 2)
    u = gp.Field(gp.BSplineSpace(msh, degree, periodic=[0]), last.u.coefficients)
    return u, u.l2_error(lambda x, y: exact(x, y, last.time))


@pytest.mark.slow
@pytest.mark.parametrize(("degree", "meshes"), [(1, (64, 128)), (2, (128, 256))])
def test_pfhub_7_has_the_optimal_order_in_space(degree, meshes):
    """On coarser meshes, even the error of the best quadratic approximation falls with the order 3.6."""
    changes = {"space.degree": degree, "time.dt": 0.025, "time.end": 0.1}
    errors = [pfhub_7(changes | {"space.nsub": [2 * n, n]})[1] for n in meshes]
    assert degree + 0.9 < np.log2(errors[0] / errors[1]) < degree + 1.3


@pytest.mark.slow
def test_pfhub_7_has_second_order_in_time():
    changes = {"space.nsub": [64, 32], "time.end": 2}
    a, b, c = (pfhub_7(changes | {"time.dt": dt})[0].coefficients for dt in (0.2, 0.1, 0.05))
    assert np.log2(np.linalg.norm(a - b) / np.linalg.norm(b - c)) == pytest.approx(2, abs=0.15)


@pytest.mark.slow
def test_pfhub_2b_has_the_energies_of_a_spectral_method():
    """The reference is by cosine series and ETDRK2, on 320² points with steps of 0.005."""
    states = load_case("pfhub_2b", {"time.end": 2}).states()
    assert [state.energy for state in states if state.snapshot] == pytest.approx(
        [9023.5, 3498.9, 3307.6], rel=1e-3
    )


@pytest.mark.slow
def test_the_tumors_in_a_cube_gain_what_the_nutrient_loses():
    closed = {"definitions.A": 0, "definitions.C": "P", "fields.n.dirichlet": None}
    small = {"space.levels": 2, "definitions.epsilon": 0.08, "time.end": 0.05}
    first, *_, last = load_case("tumor_3d", closed | small).states()
    gain, loss = (last.fields[name].integral() - first.fields[name].integral() for name in ("phi", "n"))
    assert gain > 1e-3
    assert gain == pytest.approx(-loss, abs=1e-9)


@pytest.mark.slow
def test_the_adaptive_tumor_stays_with_the_uniform_one():
    small = {"space.levels": 4, "definitions.epsilon": 0.014, "time.end": 1}
    adaptive = last_state(load_case("tumor", small))
    uniform = last_state(load_case("tumor", small | {"adaptivity": None}))
    assert adaptive.u.space.ndof < 0.6 * uniform.u.space.ndof
    assert 1 + adaptive.u.integral() == pytest.approx(1 + uniform.u.integral(), rel=0.01)
    assert adaptive.energy == pytest.approx(uniform.energy, rel=0.01)
    for name, field in uniform.fields.items():
        assert field.l2_error(adaptive.fields[name]) < 0.01 * field.norm()
