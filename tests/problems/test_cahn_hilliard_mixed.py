"""The mixed form beside the fourth-order one, and the choice between them."""

import warnings
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import pytest

import geopy as gp
from geopy.problems import CahnHilliard, Potential, State
from geopy.solvers import DirectSolver, GeneralizedAlpha, IterativeSolver, LinearSolver, Newton
from geopy_hierarchical import InterfaceTracking
from geopy_multipatch import C0Space, C1Space, shapes

slow = pytest.mark.slow


def splines(geometry, nsub, degree, *regularity, **options):
    return gp.BSplineSpace(
        gp.CartesianMesh(geometry, nsub=nsub, nquad=degree + 1), degree, *regularity, **options
    )


def c1_on_the_l():
    return C1Space(gp.CartesianMesh(shapes.l_shape(), nsub=4, nquad=4), 3)


def wave(x, y, *z):
    return 0.1 + 0.4 * np.cos(np.pi * x) * np.cos(np.pi * y)


def last(states):
    *_, state = states
    return state


def using(solver):
    return GeneralizedAlpha(newton=Newton(linear_solver=solver))


MODELS = {
    "plain": {},
    "mobility": {"mobility": "1.2 - u**2"},
    "logarithmic": {"potential": Potential.logarithmic()},
    "dirichlet": {"drchlt_sides": [1], "h": wave},
    "angle": {"contact_angle": {3: 70, 2: 100}},
    "source": {"f": lambda x, y, t: (1 + 10 * t) * np.cos(np.pi * x) + 1},
}


@slow
@pytest.mark.parametrize("options", MODELS)
def test_the_two_forms_converge_to_the_same_solution(options):
    distances = []
    for nsub in (8, 16, 32):
        space = splines(gp.geo.square(), nsub, 3)
        models = [CahnHilliard(0.1, formulation=form, **MODELS[options]) for form in ("primal", "mixed")]
        damping = GeneralizedAlpha(rho_infinity=0.0, newton=Newton(tolerance=1e-10))
        primal, mixed = (
            last(model.run(space, wave, dt=0.002, end=0.02, stepper=damping)) for model in models
        )
        distances.append(mixed.u.relative_distance(primal.u))
    assert primal.u.l2_error(wave) > 0.01
    assert distances[2] < 1e-4
    assert distances[2] < distances[1] / 4 < distances[0] / 16
    assert mixed.chemical_potential.relative_distance(primal.chemical_potential) < 0.01


@pytest.mark.parametrize("options", MODELS)
def test_the_tangent_is_the_derivative_of_the_force(options):
    space = splines(gp.geo.ring(), 3, 2, 0)
    system = CahnHilliard(0.1, **MODELS[options])._discretized(space)
    x, direction = np.random.default_rng(0).uniform(-0.6, 0.6, (2, 2 * space.ndof))
    ahead, behind = (system.force(x + step * direction, 0.0) for step in (1e-5, -1e-5))
    product = system.tangent(x, 0.0) @ direction
    assert np.abs((ahead - behind) / 2e-5 - product).max() < 1e-8 * np.abs(product).max()


@pytest.mark.parametrize("formulation", ["primal", "mixed"])
def test_states_offer_the_chemical_potential(formulation):
    model = CahnHilliard(0.05, formulation=formulation)
    first, second = model.run(splines(gp.geo.square(), 16, 3), wave, dt=1e-9, end=1e-9)

    def exact(x, y):
        u = wave(x, y)
        return u**3 - u + 0.05 * 2 * np.pi**2 * (u - 0.1)

    assert first.chemical_potential.l2_error(exact) < 1e-3
    assert second.chemical_potential.l2_error(exact) < 1e-3
    assert list(second.fields) == {"primal": ["u"], "mixed": ["u", "mu"]}[formulation]


@slow
def test_a_drop_at_rest_has_the_chemical_potential_of_gibbs_and_thomson():
    """2 μ = σ / r, for wells that lie 2 apart."""
    model = CahnHilliard(1e-3)
    tracking = InterfaceTracking(levels=4, threshold=0.5, indicator="gradient", start="adapted")

    def drop(x, y):
        return np.tanh((0.6 - np.hypot(1.1 * x, y / 1.1)) / np.sqrt(2e-3))

    states = list(
        model.run(splines(gp.geo.disk(), 8, 2), drop, dt=1e-4, end=20, tolerance=0.01, adaptivity=tracking)
    )
    masses = [state.u.integral() for state in states]
    assert np.ptp(masses) < 1e-12
    assert states[-1].u.space.ndof < 0.6 * 66**2

    r = np.linspace(0, 1, 2001)
    radius = r[np.abs(states[-1].u(r * 0.6, r * 0.8)).argmin()]
    mu = states[-1].chemical_potential
    expected = model.potential.surface_tension(1e-3) / (2 * radius)
    assert mu.l2_error(expected) < 0.01 * expected * np.sqrt(np.pi)


@pytest.mark.parametrize(
    "space",
    [
        lambda: splines(gp.geo.square(), 16, 1),
        lambda: splines(gp.geo.square(), 8, 2, 0, periodic=[0]),
        lambda: splines(gp.geo.interval(), 16, 1),
        lambda: splines(gp.geo.sector(), 8, 2),
        lambda: C0Space(gp.CartesianMesh(shapes.fichera(), nsub=2, nquad=3), 2),
        lambda: gp.NurbsSpace(gp.CartesianMesh(gp.geo.disk(), nsub=8, nquad=3), 2),
    ],
    ids=["degree 1", "periodic", "interval", "collapsed side", "3D patches", "NURBS"],
)
def test_any_continuous_space_keeps_the_mass_and_lowers_the_energy(space):
    model = CahnHilliard(0.2, mobility="1 + u**2")
    states = list(
        model.run(space(), lambda x, *others: 0.5 * np.cos(2 * x + sum(others)), dt=0.005, end=0.025)
    )
    assert states[-1].formulation == "mixed"
    assert np.ptp([state.u.integral() for state in states]) < 1e-12
    assert all(a > b for a, b in pairwise(model.energy(state.u) for state in states))


@pytest.mark.parametrize(("length", "mobility", "height"), [(1e-6, 1e-20, 1e9), (1e4, 1e3, 1e-6)])
def test_units_do_not_matter(length, mobility, height):
    def run(length, mobility, height):
        model = CahnHilliard(
            0.05 * length**2 * height, Potential(f"{height} * (u**2 - 1)**2 / 4"), mobility=mobility
        )
        time = length**2 / (mobility * height)
        space = splines(gp.geo.disk(length), 8, 2)
        states = model.run(space, lambda x, y: wave(x / length, y / length), dt=0.01 * time, end=0.05 * time)
        return last(states)

    plain = run(1.0, 1.0, 1.0)
    scaled = run(length, mobility, height)
    assert scaled.newton_iterations == plain.newton_iterations
    np.testing.assert_allclose(scaled.u.coefficients, plain.u.coefficients, atol=1e-9)


class Dense(LinearSolver):
    def solve(self, A, b, tolerance=0.0):
        return np.linalg.solve(A.toarray(), b)


@pytest.mark.parametrize("options", [{}, {"drchlt_sides": [1, 6], "h": 0.1}])
def test_all_solvers_agree_in_3d(options):
    model = CahnHilliard(0.1, **options)
    space = splines(gp.geo.cube(), 3, 2, 0)
    solvers = [Dense(), DirectSolver(), IterativeSolver(max_iterations=30)]
    dense, *others = (last(model.run(space, wave, dt=0.05, end=0.1, stepper=using(each))) for each in solvers)
    assert max(state.u.relative_distance(dense.u) for state in others) < 1e-6


@slow
@pytest.mark.parametrize("steps", [1, 16, 256, 4096])
def test_the_block_preconditioner_needs_few_iterations_at_any_step(steps):
    lambda_ = 1 / 16**2

    def front(x, y, z):
        return np.tanh((z - 0.5 - 0.02 * np.cos(np.pi * x) * np.cos(np.pi * y)) / np.sqrt(2 * lambda_))

    model = CahnHilliard(lambda_, formulation="mixed")
    stepper = using(IterativeSolver(max_iterations=30))
    dt = steps * lambda_
    state = last(model.run(splines(gp.geo.cube(), 16, 2), front, dt=dt, end=dt, stepper=stepper))
    assert state.time == dt


@pytest.mark.parametrize("tolerance", [None, 0.02])
def test_a_run_goes_on_from_a_snapshot_to_the_last_digit(tolerance):
    model = CahnHilliard(0.004)
    options = {"dt": 0.002, "end": 0.016, "every": 0.008, "tolerance": tolerance}
    options["adaptivity"] = InterfaceTracking(levels=3, threshold=0.2)
    states = list(
        model.run(splines(gp.geo.square(), 8, 1), lambda x, y: np.tanh(9 * (x + y**2 - 0.6)), **options)
    )
    middle = next(state for state in states if state.time == 0.008)
    again = last(model.evolve(middle, **options))
    assert again.u.space.ndof < states[0].u.space.ndof
    for name in ("u", "mu"):
        np.testing.assert_array_equal(again.fields[name].coefficients, states[-1].fields[name].coefficients)


@pytest.mark.parametrize(
    ("space", "reason"),
    [
        (lambda: splines(gp.geo.ring(), 4, 2), None),
        (lambda: splines(gp.geo.cube(), 2, 2, periodic=[0]), None),
        (lambda: splines(gp.geo.square(), 4, 2, 0), "the space is only C0"),
        (lambda: splines(gp.geo.disk(), 4, 2), "singular point"),
        (c1_on_the_l, "re-entrant corner of 270° at (0, 0)"),
        (lambda: C0Space(gp.CartesianMesh(shapes.thick_l_shape(), nsub=2, nquad=3), 2), "re-entrant edge"),
    ],
)
def test_auto_says_in_one_line_why_it_takes_the_mixed_form(space, reason, caplog):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        state = last(CahnHilliard(1.0).run(space(), 0.9, dt=0.01, end=0.02))
    assert state.formulation == ("mixed" if reason else "primal")
    assert [reason in line and "\n" not in line for line in caplog.messages] == [True] * bool(reason)


@dataclass(frozen=True)
class WithOwnForce(CahnHilliard):
    def force(self, u, time):
        return 2 * super().force(u, time)

    def tangent(self, u, time):
        return 2 * super().tangent(u, time)


@pytest.mark.parametrize(
    "model", [CahnHilliard(1.0, formulation="primal"), CahnHilliard(1.0, penalty="paper"), WithOwnForce(1.0)]
)
def test_the_primal_form_warns_once_and_names_the_place(model):
    with pytest.warns(gp.GeopyWarning, match=r"re-entrant corner of 270° at \(0, 0\)") as caught:
        state = last(model.run(c1_on_the_l(), 0.9, dt=0.01, end=0.02))
    assert state.formulation == "primal"
    assert [warning.filename for warning in caught] == [__file__]


def test_a_state_goes_on_in_its_own_form_unless_another_is_asked_for():
    space = c1_on_the_l()
    u = gp.l2_projection(space, lambda x, y: 0.9 + 0.1 * x)
    bare = State(0, 0.0, 0.0, u, gp.Field(space, np.zeros(space.ndof)))
    stored = replace(bare, formulation="primal")

    def goes_on(state, **options):
        return last(CahnHilliard(1.0, **options).evolve(state, dt=0.01, end=state.time + 0.01))

    mixed = goes_on(bare)
    assert mixed.formulation == "mixed"
    np.testing.assert_array_equal(goes_on(stored, formulation="mixed").u.coefficients, mixed.u.coefficients)
    with pytest.warns(gp.GeopyWarning, match="re-entrant"):
        assert goes_on(stored).formulation == "primal"
    with pytest.warns(gp.GeopyWarning, match="re-entrant"):
        assert list(goes_on(mixed, formulation="primal").fields) == ["u"]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: CahnHilliard(1.0, formulation="mixd"), "did you mean 'mixed'"),
        (lambda: CahnHilliard(1.0, formulation="mixed", penalty="paper"), 'penalty="paper" ties'),
        (lambda: WithOwnForce(1.0, formulation="mixed"), "WithOwnForce overrides force"),
        (lambda: WithOwnForce(1.0).initial_state(splines(gp.geo.square(), 2, 1), 0), "only C0; WithOwnForce"),
        (lambda: CahnHilliard(1.0).initial_state(splines(gp.geo.square(), 2, 1, -1), 0), "class C0"),
    ],
)
def test_what_cannot_be_is_refused(call, message):
    with pytest.raises(gp.InputError, match=message):
        call()
