"""Coupled fields against exact solutions, against the model of one field, and against differences."""

import pickle

import numpy as np
import pytest

import geopy as gp
from geopy.problems import CahnHilliard, CoupledFields, FieldEquation
from geopy.solvers import GeneralizedAlpha, IterativeSolver, Newton
from geopy_hierarchical import InterfaceTracking
from geopy_multipatch import C0Space, C1Space, shapes

pytestmark = pytest.mark.filterwarnings("ignore:.*too coarse")

QUARTIC = "(c**2 - 1)**2 / 4"
COUPLED = "(c**2 - 1)**2 / 4 + a**2 * (1 - a)**2 + 0.3 * c**2 * a**2 + 0.1 * n * c"


def splines(geometry=None, nsub=4, degree=2):
    return gp.BSplineSpace(gp.CartesianMesh(geometry or gp.geo.square(), nsub, nquad=degree + 1), degree)


def line(nsub=32, degree=2):
    return splines(gp.geo.interval(), nsub, degree)


def three_kinds(mobility, formulation, **sides):
    fields = {
        "c": FieldEquation("cahn-hilliard", 0.02, mobility=mobility, source="n * a * t", **sides),
        "a": FieldEquation("allen-cahn", 0.03, mobility=mobility, source="sin(c) * x", **sides),
        "n": FieldEquation("diffusion", mobility=mobility, source="-n * c**2", **sides),
    }
    return CoupledFields(fields, COUPLED, formulation=formulation)


def tumor(P, A, C, formulation="auto", **of_nutrient):
    fields = {
        "c": FieldEquation("cahn-hilliard", 0.002, mobility=0.1, source="(P * n - A) * h"),
        "n": FieldEquation("diffusion", source="-C * n * h", **of_nutrient),
    }
    definitions = {"P": P, "A": A, "C": C, "h": "(1 + c) / 2"}
    return CoupledFields(fields, QUARTIC, definitions=definitions, formulation=formulation)


def seed(*x):
    return np.tanh((0.3 - np.sqrt(sum(each**2 for each in x))) / 0.063)


@pytest.mark.parametrize("formulation", ["primal", "mixed"])
@pytest.mark.parametrize("mobility", [0.7, "1 + 0.2 * c * a + 0.1 * n**2 + x * t"])
def test_the_tangent_is_the_derivative_of_the_force(formulation, mobility):
    space = splines(gp.geo.ring(), nsub=2)
    system = three_kinds(mobility, formulation)._equations(space, None).discretize(space)
    x, direction = np.random.default_rng(0).uniform(-1, 1, (2, len(system.unknowns) * space.ndof))
    difference = (system.force(x + 1e-6 * direction, 0.5) - system.force(x - 1e-6 * direction, 0.5)) / 2e-6
    assert system.tangent(x, 0.5) @ direction == pytest.approx(difference, abs=1e-7 * abs(difference).max())


def test_a_symmetric_block_is_assembled_once():
    fields = dict.fromkeys("ab", FieldEquation("allen-cahn", 0.1, mobility=2))
    space = line(2)
    system = CoupledFields(fields, "exp(a * b**2) * a")._equations(space, None).discretize(space)
    blocks = system._form.nonlinear.blocks(space, system.fields(np.ones(2 * space.ndof)), 0.0)
    assert blocks["a", "b"] is blocks["b", "a"]


@pytest.mark.parametrize("formulation", ["primal", "mixed"])
@pytest.mark.parametrize("mobility", ["0.5", "1 + c**2 / 2 + x"])
def test_one_field_is_the_cahn_hilliard_model(formulation, mobility):
    space = splines(gp.geo.ring(), nsub=3)
    equation = FieldEquation(
        "cahn-hilliard", 0.1, mobility=mobility, source="x * t", dirichlet={1: "0.1 * t"}, flux={3: "x"}
    )
    ours = CoupledFields({"c": equation}, QUARTIC, formulation=formulation)
    theirs = CahnHilliard(
        0.1,
        mobility=mobility.replace("c", "u"),
        f=lambda x, y, t: x * t,
        drchlt_sides=[1],
        h=lambda x, y, t: 0.1 * t + 0 * x,
        flux={3: lambda x, y: x},
        formulation=formulation,
    )
    found, expected = (
        list(model.run(space, lambda x, y: 0.3 * np.sin(x * y), dt=0.01, end=0.02))[-1]
        for model in (ours, theirs)
    )
    assert found.u.coefficients == pytest.approx(expected.u.coefficients, abs=1e-6)
    assert found.energy == pytest.approx(expected.energy, rel=1e-6)


def manufactured(formulation):
    """All three kinds, with a mobility in all fields, Dirichlet values that move, and fluxes."""
    definitions = {
        "C": "0.5 * cos(pi * x) * (1 + t)",
        "A": "0.5 + 0.3 * sin(2 * x) * (1 - t)",
        "N": "1 + x**2 * t + sin(x)",
        "M": "1 + 0.2 * C * A + 0.1 * N**2 + x * t",
        "mu": "C**3 - C + 0.6 * C * A**2 + 0.1 * N - 0.02 * diff(C, x, x)",
        "nu": "2 * A * (1 - A) * (1 - 2 * A) + 0.6 * C**2 * A - 0.03 * diff(A, x, x)",
    }
    M = "1 + 0.2 * c * a + 0.1 * n**2 + x * t"

    def equation(kind, lambda_, exact, rate, inflow):
        source = f"diff({exact}, t) - ({rate})"
        return FieldEquation(kind, lambda_, mobility=M, source=source, dirichlet={1: exact}, flux={2: inflow})

    fields = {
        "c": equation("cahn-hilliard", 0.02, "C", "diff(M * diff(mu, x), x)", "M * diff(mu, x)"),
        "a": equation("allen-cahn", 0.03, "A", "-M * nu", "0.03 * M * diff(A, x)"),
        "n": equation("diffusion", None, "N", "diff(M * diff(N, x), x)", "M * diff(N, x)"),
    }
    exact = {name: gp.Formula(definitions[name.upper()], ("x", "t")) for name in fields}
    return CoupledFields(fields, COUPLED, definitions=definitions, formulation=formulation), exact


@pytest.mark.slow
@pytest.mark.parametrize("formulation", ["primal", "mixed"])
def test_all_kinds_converge_to_a_manufactured_solution(formulation):
    model, exact = manufactured(formulation)
    start = {name: lambda x, f=f: f(x, 0.0) for name, f in exact.items()}
    errors = []
    for nsub in (4, 8):
        *_, last = model.run(line(nsub, degree=3), start, dt=0.002, end=0.04, velocity="consistent")
        errors.append([last.fields[name].l2_error(lambda x, f=f: f(x, 0.04)) for name, f in exact.items()])
    assert np.log2(np.divide(*errors)).min() > 3.7


@pytest.mark.parametrize("formulation", ["primal", "mixed"])
def test_a_fed_tumor_grows_exponentially(formulation):
    model = tumor(P=3, A=1, C=0, formulation=formulation, dirichlet={1: 1, 2: 1})
    first, *_, last = model.run(line(), {"c": seed, "n": 1.0}, dt=0.025, end=0.5, velocity="consistent")
    growth = (1 + last.u.integral()) / (1 + first.u.integral())
    assert growth == pytest.approx(np.exp((3 - 1) * 0.5 / 2), rel=1e-4)


DOMAINS = {
    "line": lambda: line(8),
    "C1 patches": lambda: C1Space(gp.CartesianMesh(shapes.hexagon(), 3, nquad=4), 3, 1),
    "L": lambda: C0Space(gp.CartesianMesh(shapes.l_shape(), 3, nquad=3), 2, 1),
    "sphere": lambda: C0Space(gp.CartesianMesh(shapes.sphere(), 2, nquad=3), 2, 1),
    "cube": lambda: splines(gp.geo.cube(), nsub=2),
}


@pytest.mark.parametrize(
    "domain", ["line", *(pytest.param(name, marks=pytest.mark.slow) for name in list(DOMAINS)[1:])]
)
@pytest.mark.parametrize("steps", [{"dt": 0.01}, {"tolerance": 0.05}])
def test_a_tumor_gains_what_the_nutrient_loses(domain, steps):
    start = {"c": lambda *x: np.tanh((0.4 - x[0]) / 0.3), "n": lambda *x: 1 + x[0] / 4}
    tracking = InterfaceTracking(2, 0.3, fields=["c"])
    states = list(tumor(P=3, A=0, C=3).run(DOMAINS[domain](), start, end=0.04, adaptivity=tracking, **steps))
    totals = [state.fields["c"].integral() + state.fields["n"].integral() for state in states]
    assert states[-1].u.integral() > states[0].u.integral() + 0.01
    assert totals == pytest.approx([totals[0]] * len(totals), abs=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("formulation", ["primal", "mixed"])
def test_the_preconditioner_takes_the_constraints_of_c1_patches(formulation):
    space = DOMAINS["C1 patches"]()
    model = three_kinds(1.0, formulation, dirichlet={space.sides[0]: 0.2, space.sides[1]: 0.2})
    stepper = GeneralizedAlpha(newton=Newton(linear_solver=IterativeSolver(max_iterations=60)))
    start = dict.fromkeys("can", 0.2)
    *_, found = model.run(space, start, dt=0.001, end=0.002, stepper=stepper)
    *_, expected = model.run(
        space, start, dt=0.001, end=0.002, stepper=GeneralizedAlpha(newton=Newton(exact=True))
    )
    assert found.u.coefficients == pytest.approx(expected.u.coefficients, abs=1e-6)


def test_a_mode_of_the_sphere_diffuses_at_its_rate():
    space = C0Space(gp.CartesianMesh(shapes.sphere(), 2, nquad=4), 3, 2)
    model = CoupledFields({"n": FieldEquation("diffusion", mobility=0.5)})
    *_, last = model.run(space, lambda x, y, z: z, dt=0.05, end=0.2, velocity="consistent")
    assert last.u.l2_error(lambda x, y, z: np.exp(-0.2) * z) < 5e-3


@pytest.mark.parametrize(
    ("potential", "kinds", "wells"),
    [
        ("(a**2 - 1)**2 + 3 * a * b + b**2", ["cahn-hilliard", "diffusion"], [(-1, 1), None]),
        ("(a - 0.3 - 0.4 * b)**2 + b**2 * (1 - b)**2", ["cahn-hilliard", "allen-cahn"], [(0.3, 0.7), (0, 1)]),
        ("(a**2 + b**2 - 25)**2 + 3 * a**2 * b**2", ["allen-cahn"] * 2, [(-5, 5), (-5, 5)]),
        ("a**2 * (1 - a)**2 + b * a**2 * (3 - 2 * a)", ["allen-cahn", "diffusion"], [(0, 1), None]),
        ("a**2 + b**2 + a**2 * b**2", ["allen-cahn"] * 2, [None, None]),
    ],
)
def test_wells_are_found(potential, kinds, wells):
    fields = {
        name: FieldEquation(kind, None if kind == "diffusion" else 1) for name, kind in zip("ab", kinds)
    }
    for found, expected in zip(CoupledFields(fields, potential).wells.values(), wells):
        assert found == (expected and pytest.approx(expected, abs=1e-7))


def test_the_mesh_follows_the_fields_that_are_named():
    start = {"c": seed, "n": lambda x: 300 + np.tanh((x - 0.8) / 0.03)}

    def finest(fields):
        tracking = InterfaceTracking(5, 0.2, fields=fields, start="adapted")
        cells = tumor(1, 0, 1).initial_state(line(4), start, adaptivity=tracking).u.space.msh.cells
        is_finest = cells.level == 4
        return [bool((is_finest & (abs(cells.lower[0] - x) < 0.02)).any()) for x in (0.3, 0.8)]

    assert finest(None) == [True, False]
    assert finest(["n"]) == [False, True]
    assert finest(["c", "n"]) == [True, True]
    with pytest.raises(gp.InputError, match="mesh follows"):
        finest(["m"])


@pytest.mark.parametrize(
    ("mobility", "expected"),
    [
        ("1 + n**2", "primal"),
        ("1 - c**2", "mixed"),
        ("where(n > 0, 1, 2)", "mixed"),
        ("1 + (t > 1)", "primal"),
    ],
)
def test_the_form_follows_the_rules_of_one_field(mobility, expected):
    fields = {"c": FieldEquation("cahn-hilliard", 0.1, mobility=mobility), "n": FieldEquation("diffusion")}
    model = CoupledFields(fields, QUARTIC)
    assert model.formulation_on(splines()) == expected
    assert model.formulation_on(splines(degree=1)) == "mixed"


def test_a_pickled_model_runs_alike():
    model = tumor(3, 1, 2, dirichlet={1: "1 + t"})
    *_, expected = model.run(line(8), {"c": seed, "n": 1.0}, dt=0.01, end=0.02)
    copy = pickle.loads(pickle.dumps(expected)).model
    *_, found = copy.run(line(8), {"c": seed, "n": 1.0}, dt=0.01, end=0.02)
    assert copy == model
    assert np.array_equal(found.u.coefficients, expected.u.coefficients)


@pytest.mark.parametrize(
    ("equation", "message"),
    [
        ({"mobility": "z"}, "uses z, which is no coordinate"),
        ({"dirichlet": {1: "y"}}, "unknown name 'y'"),
        ({"dirichlet": {7: 0}}, "7"),
        ({"dirichlet": {1: 0}, "flux": {1: 1}}, "can take only one"),
        ({"mobility": -1}, "mobility of c.*positive"),
        ({"mobility": "x - 0.5"}, "not negative"),
        ({"mobility": "c - 2"}, "mobility of c is negative"),
        ({"mobility": "1 + (x > 0.5)"}, "smooth the jump"),
        ({"source": "diff(c, x)"}, "how c changes"),
        ({"source": "log(c - 2)"}, "equation of c is nan"),
    ],
)
def test_bad_equations_are_refused(equation, message):
    with pytest.raises(gp.InputError, match=message):
        model = CoupledFields({"c": FieldEquation("allen-cahn", 0.1, **equation)}, QUARTIC)
        list(model.run(line(2), 0.5, dt=0.1, end=0.1, velocity="consistent"))


def test_wells_are_any_two_real_numbers():
    equation = FieldEquation("allen-cahn", lambda_=1, wells=np.array([0, 1]))
    assert CoupledFields({"a": equation}, "a**4").wells["a"] == (0, 1)
    with pytest.raises(gp.InputError, match="the wells must be real"):
        FieldEquation("allen-cahn", lambda_=1, wells=(0, 1j))
