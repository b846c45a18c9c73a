"""Steps that can be trusted: growth, energy, mass, and the advice that a run gives."""

import re
import warnings
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pytest

import geopy as gp
from geopy.problems import CahnHilliard, Transient, Unknown
from geopy.solvers import GeneralizedAlpha, Newton
from geopy.stepping.unknown import value_range
from geopy_hierarchical import HierarchicalSpace, InterfaceTracking
from geopy_multipatch import C0Space, C1Space, shapes

slow = pytest.mark.slow
FORMS = ["primal", "mixed"]


def splines(geometry, nsub, degree):
    return gp.BSplineSpace(gp.CartesianMesh(geometry, nsub=nsub, nquad=degree + 1), degree)


def line(nsub=64, degree=3):
    return splines(gp.geo.interval(), nsub, degree)


def last(states):
    *_, state = states
    return state


MIXTURES = {
    "line": (line, 1e-3, 0.0, 0.15),
    "square": (lambda: splines(gp.geo.square(), 20, 2), 4e-3, 0.2, 0.4),
    "ring": (lambda: splines(gp.geo.ring(), (12, 24), 2), 0.015, -0.3, 2.0),
    "L": (lambda: C0Space(gp.CartesianMesh(shapes.l_shape(), nsub=8, nquad=3), 2), 0.015, 0.1, 1.2),
}


@slow
@pytest.mark.parametrize("name", MIXTURES)
def test_the_first_step_does_not_matter(name):
    space, lambda_, mean, end = MIXTURES[name]
    model = CahnHilliard(lambda_)
    start = model.initial_state(space(), mean, noise=0.05)
    energies = [
        last(model.evolve(start, dt=dt, end=end, tolerance=0.01)).energy
        for dt in (1e-8, end / 100, end, None)
    ]
    assert max(energies) < 0.85 * model.potential(mean) * start.u.space.msh.measures.sum()
    assert np.ptp(energies) < 0.02 * min(energies)


@slow
def test_a_long_first_step_does_not_skip_the_separation():
    states = CahnHilliard(4e-3).run(
        splines(gp.geo.square(), 24, 2), 0.2, noise=0.1, dt=10, end=10, tolerance=0.01
    )
    u = last(states).u(*np.meshgrid(*[np.linspace(0, 1, 40)] * 2))
    assert u.min() < -0.9
    assert u.max() > 0.9


def test_a_seed_that_no_estimate_sees_still_grows():
    """u̇ = u − u³ from 1e-7 reaches 1/√2 at t = ln 1e7 = 16.1, beside a second field that sets the error."""

    @gp.residual_form
    def both(u, v, q):
        return (u[0] ** 3 - u[0]) * v[0] + 1e-3 * u[1] * v[1]

    model = Transient(both, [Unknown("u", wells=(-1, 1)), "slow"])
    states = model.run(line(2, 1), {"u": 1e-7, "slow": lambda x: x}, dt=100, end=100, tolerance=0.01)
    onset = next(state.time for state in states if state.u(0.5) > 0.5**0.5)
    assert onset == pytest.approx(16.1, abs=1)


@slow
@pytest.mark.parametrize("formulation", FORMS)
def test_the_error_falls_in_step_with_the_tolerance(formulation):
    model = CahnHilliard(0.004, formulation=formulation)
    start = model.initial_state(
        line(32),
        lambda x: 0.1 + 0.1 * np.cos(3 * np.pi * x) + 0.05 * np.cos(np.pi * x),
        velocity="consistent",
    )
    exact = GeneralizedAlpha(newton=Newton(tolerance=1e-11))
    reference = last(model.evolve(start, dt=2e-5, end=0.05, stepper=exact)).u
    tolerances = np.array([1e-2, 1e-3, 1e-4, 1e-5])
    errors = [
        last(model.evolve(start, end=0.05, tolerance=t)).u.relative_distance(reference) for t in tolerances
    ]
    shares = errors / tolerances
    assert shares.max() < 1
    assert shares.max() < 2 * shares.min()


@slow
def test_no_adaptive_step_raises_the_energy_and_each_says_what_it_did():
    model = CahnHilliard(1e-3)
    tracking = InterfaceTracking(levels=4, threshold=0.3)
    options = {"end": 5.0, "tolerance": 0.05, "adaptivity": tracking}
    states = list(model.run(splines(gp.geo.square(), 4, 2), -0.3, noise=0.1, dt=1.0, **options))
    assert max(after.energy / before.energy for before, after in pairwise(states)) < 1 + 1e-4
    assert states[-1].u.space.ndof < 0.7 * states[0].u.space.ndof
    assert all(0 < state.error_estimate <= 0.05 for state in states[1:])
    assert any(state.rejected_steps for state in states)
    assert max(after.dt / before.dt for before, after in pairwise(states[1:])) > 2


def test_a_step_that_raises_the_energy_is_rejected():
    """A model that claims to be a gradient flow, but is driven, can take only steps that are all but none."""

    @gp.residual_form
    def driven(u, v, q):
        return -1.0 * v.value

    model = Transient(driven, energy=lambda u: u.integral())
    first = next(model.evolve(model.initial_state(line(2, 1), 1.0), dt=0.1, end=1, tolerance=0.1))
    assert first.rejected_steps > 5
    assert 1 < first.energy < 1 + 1e-4


@slow
def test_a_blow_up_ends_the_run_and_names_its_time():
    """u̇ = u² from 1 is 1/(1 − t)."""
    model = Transient(gp.residual_form(lambda u, v, q: -u * u * v))
    with pytest.raises(gp.ConvergenceError, match=r"at t = (0\.9|1\.0).* may blow up"):
        last(model.run(line(1, 1), 1.0, end=2, tolerance=0.1))


def advised_step(caught):
    (warning,) = caught
    return float(re.search(r"Take dt = (\S+) or less", str(warning.message))[1])


@pytest.mark.parametrize("formulation", FORMS)
def test_a_fixed_step_that_is_too_long_for_the_growth_gets_one_warning(formulation):
    model = CahnHilliard(4e-3, formulation=formulation)
    start = model.initial_state(line(), 0.2, noise=0.01)
    with pytest.warns(gp.GeopyWarning, match="too long: perturbations grow") as caught:
        last(model.evolve(start, dt=10, end=40))

    dt = advised_step(caught)
    fastest = (1 - 3 * 0.2**2) ** 2 / (4 * 4e-3)
    assert 0.2 < dt * fastest < 1
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert last(model.evolve(start, dt=dt, end=0.4)).u.coefficients.max() > 0.9


def test_a_fixed_step_that_raises_the_energy_gets_one_warning():
    """A run cannot tell a step that is too long from a model that is no gradient flow."""
    model = Transient(gp.residual_form(lambda u, v, q: -u * v), energy=lambda u: u.norm() ** 2)
    start = model.initial_state(line(2, 1), 1.0)
    with pytest.warns(gp.GeopyWarning, match="too long: it raises the energy") as caught:
        last(model.evolve(start, dt=0.1, end=0.5))
    assert advised_step(caught) < 1e-3


@dataclass(frozen=True)
class Inflow(CahnHilliard):
    def force(self, u, time):
        return super().force(u, time) - gp.op_f_v(u.space, u.space.msh, 0.1, sides=[1])


@pytest.mark.parametrize("tolerance", [None, 0.01])
@pytest.mark.parametrize(
    "space",
    [
        lambda: splines(gp.geo.square(), 8, 2),
        lambda: C1Space(gp.CartesianMesh(shapes.three_patch(), nsub=4, nquad=4), 3),
    ],
    ids=["B-splines", "C1"],
)
def test_a_flux_that_a_subclass_adds_stays_in_the_mass(space, tolerance):
    space = space()
    size = space.msh.geometry.size
    length = gp.functional(lambda q: 1.0)(space.msh, sides=[1])
    first, *_, end = Inflow(0.05 * size**2).run(space, 1.0, dt=0.02, end=0.1, tolerance=tolerance)
    assert end.u.integral() - first.u.integral() == pytest.approx(0.01 * length, rel=1e-8)


@pytest.mark.parametrize("steps", [{"dt": 0.05}, {"tolerance": 0.01}])
@pytest.mark.parametrize("start", [-2.0, 7.0])
def test_a_run_may_start_at_any_time(start, steps):
    model = CahnHilliard(0.1, f=lambda x, t: 0.1 * t)
    states = list(model.run(line(8), 1.0, start=start, end=start + 1, every=0.5, **steps))
    assert [state.time for state in states if state.snapshot] == [start, start + 0.5, start + 1]
    assert states[-1].u.integral() == pytest.approx(1 + 0.1 * (start + 0.5), abs=1e-4)


@pytest.mark.parametrize("tolerance", [None, 0.01])
@pytest.mark.parametrize(
    ("data", "role"),
    [
        ({"f": lambda x, t: np.sqrt(0.015 - t) + 0 * x}, "the source f"),
        ({"drchlt_sides": [1], "h": lambda x, t: 1 + np.sqrt(0.015 - t) + 0 * x}, "the Dirichlet value h"),
    ],
)
def test_data_that_are_not_finite_are_named_and_no_shorter_step_is_advised(data, role, tolerance):
    with pytest.raises(gp.InputError, match=f"{role} cannot be used at t = ") as caught:
        last(CahnHilliard(0.1, **data).run(line(8), 1.0, dt=0.01, end=0.05, tolerance=tolerance))
    assert "smaller dt" not in str(caught.value)


@pytest.mark.parametrize(
    ("steps", "message"),
    [
        ({"end": 1}, "give dt for fixed steps, or a tolerance"),
        ({"dt": 1, "start": 2, "end": 1}, "end must lie after the start"),
        ({"dt": 1, "start": np.nan, "end": 1}, "start must be a finite number"),
    ],
)
def test_bad_times(steps, message):
    with pytest.raises(gp.InputError, match=message):
        CahnHilliard(0.1).run(line(8), 1.0, **steps)


def test_a_field_may_leave_zero_slowly():
    @gp.residual_form
    def chain(u, v, q):  # a turns into b, and b into c, which starts as t²/2
        a, b, _ = u
        return a * v[0] + (b - a) * v[1] - b * v[2]

    model = Transient(chain, ["a", "b", "c"])
    state = last(model.run(line(1, 1), {"a": 1.0, "b": 0.0, "c": 0.0}, end=1, tolerance=1e-2))
    assert state.fields["c"](0.5) == pytest.approx(1 - 2 / np.e, rel=1e-2)


@pytest.mark.parametrize("steps", [{"dt": 1e-3}, {"dt": 0.01 / 3}, {"tolerance": 1e-2}])
def test_a_start_in_seconds_since_1970(steps):
    model = Transient(gp.residual_form(lambda u, v, q: u * v))
    start = 1.7e9
    run = model.run(line(1, 1), 1.0, start=start, end=start + 0.05, velocity="consistent", **steps)
    assert last(run).u(0.5) == pytest.approx(np.exp(-0.05), rel=1e-4)
    with pytest.raises(gp.InputError, match="lost in the round-off"):
        last(model.run(line(1, 1), 1.0, start=start, end=start + 1, dt=1e-8))


@pytest.mark.parametrize(("unit", "start"), [(1.0, 0.0), (1e-9, 0.0), (1.0, 1e6)])
@pytest.mark.parametrize(("wave", "slope"), [(np.sin, 1.0), (np.cos, 0.0)])
def test_the_rate_of_dirichlet_values_in_any_unit_of_time(unit, start, wave, slope):
    held = Unknown("u", drchlt_sides=[1], h=lambda x, t: wave((t - start) / unit) + 0 * x)
    model = Transient(gp.residual_form(lambda u, v, q: gp.dot(u.grad, v.grad) / unit), [held])
    state = model.initial_state(line(2, 1), wave(0.0), velocity="consistent", start=start)
    assert state.udot(0.0) * unit == pytest.approx(slope, abs=1e-4)


def test_an_energy_that_has_fallen_to_round_off_gives_no_warning():
    slope = gp.functional(lambda q, u: gp.dot(u.grad, u.grad) / 2)
    diffusion = gp.residual_form(lambda u, v, q: gp.dot(u.grad, v.grad))
    model = Transient(diffusion, energy=lambda u: slope(u.space.msh, u))
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        state = last(model.run(line(8, 2), lambda x: 1 + 1e-6 * np.cos(np.pi * x), dt=0.02, end=3))
    assert state.energy < 1e-20


def test_dirichlet_values_without_sides_give_a_warning():
    with pytest.warns(UserWarning, match="no effect without drchlt_sides"):
        CahnHilliard(0.01, h=1.0)


@pytest.mark.parametrize("size", [1e-99, 1e-300])
def test_a_field_may_decay_to_nothing(size):
    diffusion = gp.residual_form(lambda u, v, q: gp.dot(u.grad, v.grad))
    model = Transient(diffusion, [Unknown("u", drchlt_sides=[1, 2])])
    state = last(model.run(line(4, 2), lambda x: size * np.sin(np.pi * x), end=1e3, tolerance=1e-2))
    assert state.step < 50 and abs(state.u(0.5)) < size / 100


def test_a_run_before_the_time_zero_coarsens_its_mesh():
    def front(x):
        return np.tanh((x - 0.5) / 0.045)

    tracking = InterfaceTracking(levels=3, threshold=0.1)
    first, second = CahnHilliard(1e-3).run(
        line(8, 2), front, start=-1e-5, end=-5e-6, dt=5e-6, adaptivity=tracking
    )
    assert second.u.space.ndof < first.u.space.ndof


@pytest.mark.parametrize("kind", [gp.BSplineSpace, gp.NurbsSpace])
def test_the_range_for_the_bound_on_growth_holds_in_a_basis_that_sums_to_more_than_one(kind):
    coarse = kind(gp.CartesianMesh(gp.geo.ring(), nsub=8, nquad=3), 2)
    space = HierarchicalSpace(coarse, [np.arange(32)], truncated=False)
    u = gp.Field(space, np.full(space.ndof, 0.3))
    largest = max(u.values_at(q).value.max() for q in space.msh.quadrature())
    assert 0.4 < largest <= value_range(u)[1]
