"""The discrete Cahn-Hilliard equation: its accuracy, its tangent, its stability and its mass."""

from functools import cache

import numpy as np
import pytest
from scipy.linalg import eigvalsh

import geopy as gp
from geopy.problems import CahnHilliard, Potential
from geopy.solvers import GeneralizedAlpha, Newton
from geopy_hierarchical import HierarchicalSpace
from geopy_multipatch import C1Space, shapes

slow = pytest.mark.slow


def splines(geometry, nsub, degree=2, regularity=None, **mesh):
    return gp.BSplineSpace(gp.CartesianMesh(geometry, nsub, nquad=degree + 1, **mesh), degree, regularity)


def graded(space, levels=3):
    space = HierarchicalSpace(space, admissibility=2)
    for _ in range(levels):
        space = space.refine([space.msh.nel - 1])
    return space


@cache
def manufactured(mobility):
    """u, Δu and the source. Neither u nor Δu has a normal derivative on the ring's boundary."""
    import sympy as s

    r, a, t = s.symbols("r a t", positive=True)
    u = (1 + t) / 4 * (s.sin(s.pi * r) ** 4 * (1 + s.cos(2 * a)) - 1)

    def divergence(c, f):
        return (r * c * f.diff(r)).diff(r) / r + (c * f.diff(a)).diff(a) / r**2

    laplacian = divergence(1, u)
    source = u.diff(t) - divergence(s.sympify(mobility).subs("u", u), u**3 - u - laplacian / 2)

    def in_space(formula):
        polar = s.lambdify((r, a, t), formula, cse=True)
        return lambda x, y, time: polar(np.hypot(x, y), np.arctan2(y, x), time)

    return in_space(u), in_space(laplacian), in_space(source)


@slow
@pytest.mark.parametrize(("degree", "mobility"), [(2, "1"), (3, "1"), (4, "1"), (3, "1 + u**2")])
def test_optimal_rates_in_space_on_the_ring(degree, mobility):
    exact, laplacian, source = manufactured(mobility)
    model, errors = CahnHilliard(0.5, mobility=mobility, f=source), []
    for nsub in (16, 32):  # u is linear in time, which the steps follow exactly
        space = splines(gp.geo.ring(), (nsub, nsub // 2), degree)
        start = model.project(space, lambda x, y: exact(x, y, 0))
        state = gp.problems.State(0, 0.0, 0.0, start, start)
        u = list(model.evolve(state, dt=0.1, end=0.4))[-1].u
        errors.append(
            [u.l2_error(lambda x, y: exact(x, y, 0.4)), u.error(laplacian=lambda x, y: laplacian(x, y, 0.4))]
        )
    l2, h2 = np.log2(np.divide(*errors))
    assert l2 > min(degree + 1, 2 * degree - 2) - 0.2 and h2 > degree - 1 - 0.2


@pytest.mark.parametrize("rho_infinity", [0.0, 0.5])
def test_second_order_in_time(rho_infinity):
    def source(x, t):  # for u = a(t) cos x, with λ = 2
        a, c = np.cos(3 * t) / 2, np.cos(x)
        return -1.5 * np.sin(3 * t) * c + a * c - a**3 * (6 * c - 9 * c**3)

    model, space = CahnHilliard(2.0, f=source), splines(gp.geo.interval(0, np.pi), 16, 5)
    options = {"velocity": "consistent", "stepper": GeneralizedAlpha(rho_infinity, Newton(1e-10))}
    errors = []
    for dt in (0.01, 0.005):
        states = model.run(space, lambda x: np.cos(x) / 2, dt=dt, end=0.2, **options)
        errors.append(max(abs(state.u(0.0) - np.cos(3 * state.time) / 2) for state in states))
    assert np.log2(errors[0] / errors[1]) == pytest.approx(2, abs=0.1)


SPACES = {
    "ring": lambda: splines(gp.geo.ring(), 3, 3),
    "graded": lambda: graded(splines(gp.geo.ring(), 3), 2),
    "solid": lambda: splines(gp.geo.thick_ring(), 2),
    "surface": lambda: splines(gp.geo.hyperbolic_paraboloid(), 3),
    "patches": lambda: C1Space(gp.CartesianMesh(shapes.hexagon(), 4, nquad=4), 3, 1),
}
MODELS = {
    "plain": {},
    "paper": {"penalty": "paper", "mobility": 3.0},
    "angles": {"contact_angle": {1: 50, 4: 120}},
    "all": {"mobility": "1 - u**2", "contact_angle": {2: 70}, "potential": Potential.logarithmic()},
}


@pytest.mark.parametrize("options", MODELS)
@pytest.mark.parametrize(
    "name", [n if n in ("ring", "graded") else pytest.param(n, marks=slow) for n in SPACES]
)
def test_tangent_is_the_derivative_of_a_force_that_moves_no_mass(name, options):
    space = SPACES[name]()
    system, one = (
        CahnHilliard(0.1, formulation="primal", **MODELS[options])._discretized(space),
        gp.l2_projection(space, 1.0),
    )
    u = gp.l2_projection(space, lambda x, y, *z: 0.5 * np.sin(2 * x + y + sum(z))).coefficients
    direction = np.random.default_rng(0).uniform(-1, 1, space.ndof)
    ahead, behind = (system.force(u + step * direction, 0.0) for step in (1e-5, -1e-5))
    product = system.tangent(u, 0.0) @ direction
    assert np.abs((ahead - behind) / 2e-5 - product).max() < 1e-8 * np.abs(product).max()
    assert abs(one.coefficients @ ahead) < 1e-10 * np.abs(ahead).sum()


def test_a_step_and_a_projection_keep_the_mass_without_the_correction_of_a_run():
    model, fine = CahnHilliard(0.05, **MODELS["all"]), SPACES["graded"]()
    u = model.project(fine, lambda x, y: 0.1 + 0.3 * np.sin(2 * x + y))
    stepper = GeneralizedAlpha(newton=Newton(exact=True))
    step = stepper.step(model._discretized(fine).at(0.01), u.coefficients, np.zeros(fine.ndof), 0.0, 0.01)
    after = gp.Field(fine, step.u)
    assert after.relative_distance(u) > 0.01 and after.integral() == pytest.approx(u.integral(), rel=1e-10)
    assert model.project(fine.coarsest, after).integral() == pytest.approx(u.integral(), rel=1e-9)


def spectrum(space, penalty="stable"):
    """Of the fourth-order operator, scaled by its diagonal, which keeps the signs."""
    K = CahnHilliard(6.15e-4, penalty=penalty).linear_part(space).toarray()
    assert np.abs(K - K.T).max() < 1e-12 * np.abs(K).max()
    scale = np.abs(K.diagonal()) ** -0.5
    return eigvalsh(scale[:, None] * K * scale)


MESHES = {
    "one element": lambda p: splines(gp.geo.square(), 1, p),
    "only C1": lambda p: splines(gp.geo.square(), 3, p, 1),
    "stretched": lambda p: splines(gp.geo.rectangle(100, 1), (2, 6), p),
    "sheared": lambda p: splines(gp.geo.square().transformed([[1, 5], [0, 1]]), 3, p),
    "curved": lambda p: splines(gp.geo.ring(), 3, p),
    "tightly curved": lambda p: splines(gp.geo.ring(0.001, 2), (3, 5), p),
    "singular corners": lambda p: splines(gp.geo.disk(), (8, 2), p),
    "unequal": lambda p: splines(gp.geo.square(), 1, p, breaks=[[0.001, 0.01, 0.1], [0.5, 0.99]]),
    "graded": lambda p: graded(splines(gp.geo.ring(), 3, p)),
    "solid": lambda p: splines(gp.geo.thick_ring(), (2, 1, 1), p),
    "flat solid": lambda p: splines(gp.geo.box(1, 10, 0.1), 1, p),
}


@pytest.mark.parametrize("degree", [2, 3, pytest.param(4, marks=slow), pytest.param(5, marks=slow)])
@pytest.mark.parametrize("mesh", MESHES)
def test_stable_penalty_gives_no_negative_eigenvalue(mesh, degree):
    assert spectrum(MESHES[mesh](degree))[0] > -1e-11


@slow
def test_stable_penalty_on_patches():
    for geometry in (shapes.hexagon(), shapes.l_shape()):
        assert spectrum(C1Space(gp.CartesianMesh(geometry, 4, nquad=4), 3, 1))[0] > -1e-11


@slow
def test_penalty_of_the_paper_gives_one_negative_eigenvalue_per_corner():
    from scipy.sparse.linalg import eigsh

    space = splines(gp.geo.square(), 64)
    K, M = CahnHilliard(6.15e-4, penalty="paper").linear_part(space), gp.op_u_v(space, space, space.msh)
    lowest = np.sort(
        eigsh(K, 5, M, sigma=-1.3e6, tol=1e-3, v0=np.random.default_rng(0).random(space.ndof))[0]
    )
    assert lowest[:4] == pytest.approx(4 * [-1.25e6], rel=0.01) and lowest[4] > -1
