"""Several fields on the one time loop, against exact solutions and against Cahn-Hilliard."""

from dataclasses import dataclass

import numpy as np
import pytest
from scipy.linalg import expm

import geopy as gp
from geopy.problems import CahnHilliard, PhaseField, Transient, Unknown
from geopy_hierarchical import InterfaceTracking


def splines(geometry, nsub, degree):
    return gp.BSplineSpace(gp.CartesianMesh(geometry, nsub=nsub, nquad=degree + 1), degree)


def last(states):
    *_, state = states
    return state


@gp.residual_form
def exchange(u, v, q):
    """ȧ = Δa − c and ḃ = 2 Δb + c, where c = 3 (a − b) is algebraic."""
    a, c, b = u
    test_a, test_c, test_b = v
    diffusion = gp.dot(a.grad, test_a.grad) + 2 * gp.dot(b.grad, test_b.grad)
    return diffusion + c * (test_a - test_b) + (c - 3 * (a - b)) * test_c


EXCHANGE = Transient(exchange, ["a", Unknown("c", algebraic=True), "b"])


def errors_of_exchange(**steps):
    space = splines(gp.geo.interval(0, np.pi), 16, 4)
    state = last(EXCHANGE.run(space, {"a": np.cos, "b": 0.0}, end=0.4, velocity="consistent", **steps))
    a, b = expm(0.4 * np.array([[-4, 3], [3, -5]])) @ [1, 0]
    amplitudes = {"a": a, "b": b, "c": 3 * (a - b)}
    return np.array(
        [state.fields[name].l2_error(lambda x, s=s: s * np.cos(x)) for name, s in amplitudes.items()]
    )


def test_all_fields_converge_at_second_order_in_time():
    orders = np.log2(errors_of_exchange(dt=0.02) / errors_of_exchange(dt=0.01))
    assert orders == pytest.approx(2, abs=0.15)


def test_adaptive_steps_follow_the_tolerance():
    rough, fine = (errors_of_exchange(dt=1e-4, tolerance=tolerance).max() for tolerance in (1e-2, 1e-3))
    assert fine < rough / 5
    assert fine < 1e-3


def test_dirichlet_sides_terms_on_sides_and_the_time():
    """u = 1 + t x solves u̇ − u″ = x, with u = 1 on the left and u′ = t on the right."""

    @gp.residual_form
    def heat(u, v, q, source):
        return gp.dot(u.grad, v.grad) - source * v

    @gp.residual_form
    def inflow(u, v, q, time):
        return -time * v

    model = Transient(
        heat.given(lambda x: x) + inflow.given(sides=[2]), [Unknown("T", drchlt_sides=[1], h=1.0)]
    )
    state = last(model.run(splines(gp.geo.interval(), 3, 1), 1.0, dt=0.1, end=0.5, velocity="consistent"))
    assert list(state.fields) == ["T"]
    assert state.u.l2_error(lambda x: 1 + 0.5 * x) < 1e-8


def test_a_nonlinear_algebraic_field_is_solved_for_from_a_guess():
    @gp.residual_form
    def root(u, v, q):
        a, r = u
        return r * v[0] + (r * r - a) * v[1]

    model = Transient(root, ["a", Unknown("r", algebraic=True)])
    space = splines(gp.geo.interval(), 1, 1)
    first, *_, end = model.run(space, {"a": 4.0, "r": 1.0}, dt=0.01, end=1.0, velocity="consistent")
    assert first.fields["r"](0.5) == pytest.approx(2)
    assert end.fields["r"](0.5) == pytest.approx(1.5, abs=1e-4)  # ṙ = −1/2
    assert list(end.rates) == ["a"]
    with pytest.raises(gp.ConvergenceError, match="do not give r at the start"):
        model.initial_state(space, {"a": 4.0})


@gp.residual_form
def cahn_hilliard(u, v, q, lambda_):
    phase, mu = u
    potential = (mu + phase - phase**3) * v[1] - lambda_ * gp.dot(phase.grad, v[1].grad)
    return gp.dot(mu.grad, v[0].grad) + potential


@pytest.mark.slow
@pytest.mark.parametrize("tolerance", [None, 0.02])
def test_a_users_mixed_form_gives_our_meshes_and_our_solution(tolerance):
    unknowns = [Unknown("u", wells=(-1, 1), conserved=True), Unknown("mu", algebraic=True)]
    models = [Transient(cahn_hilliard.given(0.002), unknowns), CahnHilliard(0.002, formulation="mixed")]
    options = {"dt": 0.001, "end": 0.01, "tolerance": tolerance, "adaptivity": InterfaceTracking(3, 0.2)}

    def oval(x, y):
        return np.tanh((0.3 - np.hypot(0.8 * (x - 0.47), 1.3 * (y - 0.52))) / 0.06)

    theirs, ours = (list(model.run(splines(gp.geo.square(), 8, 2), oval, **options)) for model in models)
    assert [state.u.space.ndof for state in theirs] == [state.u.space.ndof for state in ours]
    assert theirs[-1].u.relative_distance(ours[-1].u) < 1e-5
    assert theirs[-1].chemical_potential.relative_distance(ours[-1].chemical_potential) < 1e-3


@gp.residual_form
def two_fronts(u, v, q):
    """Two Allen-Cahn fronts tanh(x / 0.02), which are carried at the speeds 1 and −1."""
    total = 0.0
    for phase, test, speed in zip(u, v, (1, -1)):
        reaction = 100 * (phase**3 - phase) + speed * phase.grad[0]
        total = total + reaction * test + 0.02 * gp.dot(phase.grad, test.grad)
    return total


@pytest.mark.parametrize("start", ["uniform", "adapted"])
def test_the_mesh_follows_every_field_that_has_wells(start):
    model = Transient(two_fronts, [Unknown("a", wells=(-1, 1)), Unknown("b", wells=(-1, 1))])
    tracking = InterfaceTracking(levels=6, threshold=0.01, start=start)

    def front(place):
        return lambda x: np.tanh((x - place) / 0.02)

    data = {"a": front(0.2), "b": front(0.8)}
    space = splines(gp.geo.interval(), 8, 2)
    state = last(model.run(space, data, dt=1e-3, end=0.05, velocity="consistent", adaptivity=tracking))
    assert state.fields["a"].l2_error(front(0.25)) < 2e-3
    assert state.fields["b"].l2_error(front(0.75)) < 2e-3
    assert state.u.space.msh.nel < 128


def test_each_field_gets_its_own_noise():
    state = EXCHANGE.initial_state(
        splines(gp.geo.interval(), 64, 1), {"a": 0, "b": 0}, noise={"a": 1, "b": 1}
    )
    a, b = (state.fields[name].coefficients for name in "ab")
    assert min(a.std(), b.std()) > 0.2
    assert abs(np.corrcoef(a, b)[0, 1]) < 0.5


@dataclass(frozen=True)
class AllenCahn(PhaseField):
    def residual(self, u, v, q):
        return self.potential.derivative(u) * v + self.lambda_ * gp.dot(u.grad, v.grad)


def test_a_phase_field_needs_only_its_residual():
    """A drop shrinks by mean curvature: r² = r₀² − 2 λ t."""

    def drop(radius):
        return lambda x, y: np.tanh((radius - np.hypot(x, y)) / np.sqrt(2e-3))

    state = last(AllenCahn(1e-3).run(splines(gp.geo.square(), 24, 2), drop(0.7), dt=2.0, end=40.0))
    assert state.u.l2_error(drop(np.sqrt(0.49 - 0.08))) < 0.01


def test_a_phase_field_may_give_a_sum_of_forms_that_takes_the_time():
    class Fed(PhaseField):
        @property
        def residual(self):
            inflow = gp.residual_form(lambda u, v, q, time: -2 * time * v)
            return gp.residual_form(lambda u, v, q: gp.dot(u.grad, v.grad)) + inflow.given(sides=[1])

    state = last(Fed(1.0).run(splines(gp.geo.interval(), 4, 2), 0.0, dt=0.01, end=1.0))
    assert state.u.integral() == pytest.approx(1.0, abs=1e-4)


def start(model, *data, **options):
    return model.initial_state(splines(gp.geo.interval(), 2, 1), *data, **options)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: PhaseField(1.0), "needs a residual, or a force and its tangent"),
        (lambda: Transient(lambda u, v, q: u * v), "must be a residual_form"),
        (lambda: Transient(exchange, "abc"), "unknowns is a list"),
        (lambda: Transient(exchange, ["a", "a"]), "repeats one"),
        (
            lambda: Transient(exchange, [Unknown("c", algebraic=True)]),
            "first field must have a time derivative",
        ),
        (lambda: Unknown("a", h=1.0), "no drchlt_sides"),
        (lambda: Unknown("a", wells=(1, -1)), "two ascending numbers"),
        (lambda: Unknown("a", conserved=True, drchlt_sides=[1]), "cannot be conserved"),
        (lambda: start(EXCHANGE, {"a": 1}), "no field 'b'"),
        (lambda: start(EXCHANGE, {"a": 1, "b": 1, "d": 1}), "no field 'd', only a, c, b"),
        (lambda: start(EXCHANGE, {"a": 1, "b": 1}, noise={"c": 0.1}), "takes no noise"),
        (lambda: EXCHANGE.evolve(start(CahnHilliard(1.0), 0.0), dt=1, end=1), "state has no field 'a'"),
        (lambda: start(EXCHANGE, {"a": 1, "b": 1}).chemical_potential, "no field 'mu'"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(gp.InputError, match=message):
        call()


def test_a_conserved_field_keeps_what_its_residual_takes_or_brings():
    model = Transient(gp.residual_form(lambda u, v, q: u * v), [Unknown("n", conserved=True)])
    state = last(model.evolve(start(model, 1.0), dt=0.01, end=1.0))
    assert state.u.integral() == pytest.approx(np.exp(-1), rel=1e-4)


def test_a_forgotten_algebraic_equation_is_named():
    residual = gp.residual_form(lambda u, v, q: (u[0] + u[1]) * v[0])
    model = Transient(residual, ["a", Unknown("b", algebraic=True)])
    with pytest.raises(gp.InputError, match="no equation for the algebraic field b"):
        last(model.run(splines(gp.geo.square(), 2, 2), {"a": 1.0}, dt=0.01, end=0.02))
