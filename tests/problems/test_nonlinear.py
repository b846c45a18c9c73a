"""Nonlinear problems against exact solutions, and against the solvers that are written for them."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from scipy.integrate import solve_bvp

import geopy as gp
import geopy_hierarchical as gh
import geopy_multipatch as mp
from geopy.problems import Nonlinear
from geopy.solvers import LinearSolver, Newton

ALL = [1, 2, 3, 4]


def splines(nsub, degree=2, geometry=None):
    return gp.BSplineSpace(gp.CartesianMesh(geometry or gp.geo.square(), nsub, nquad=degree + 1), degree)


@gp.residual_form
def minimal_surface(u, v, q):
    return gp.dot(u.grad, v.grad) / np.sqrt(1 + gp.dot(u.grad, u.grad))


def scherk(x, y):
    return np.log(np.cos(y) / np.cos(x))


def scherk_gradient(x, y):
    return [np.tan(x), -np.tan(y)]


SCHERK = Nonlinear(minimal_surface, h=scherk, drchlt_sides=ALL)


@gp.residual_form
def neo_hookean(u, v, q, mu=1.0, lam=2.0):
    F = gp.identity(len(u.grad)) + u.grad
    F_inv_T = gp.transpose(gp.inv(F))
    return gp.inner(mu * (F - F_inv_T) + lam * np.log(gp.det(F)) * F_inv_T, v.grad)


@gp.residual_form
def navier_stokes(unknowns, tests, q, viscosity=1.0, f=(0, 0)):
    u, p = unknowns
    v, r = tests
    inertia = gp.dot(gp.dot(u.grad, u) - gp.tensor(f), v)
    return inertia + viscosity * gp.inner(u.grad, v.grad) - p * v.div - u.div * r


@gp.residual_form
def source(u, v, q, f):
    return -gp.inner(f, v)


@pytest.mark.parametrize("degree", [1, 2, 3, 4])
def test_the_minimal_surface_converges_at_the_optimal_order(degree):
    coarse, fine = (SCHERK.solve(splines(nsub, degree)) for nsub in (32, 64))
    l2_order = np.log2(coarse.l2_error(scherk) / fine.l2_error(scherk))
    h1_order = np.log2(coarse.error(grad=scherk_gradient) / fine.error(grad=scherk_gradient))
    assert (l2_order, h1_order) == pytest.approx((degree + 1, degree), abs=0.15)


@pytest.mark.parametrize(
    "guess",
    [7.0, scherk, lambda x, y: 5 * np.sin(7 * x * y), gp.l2_projection(splines(3, 1), scherk)],
    ids=["number", "function", "rough function", "field"],
)
def test_any_guess_leads_to_the_same_surface(guess):
    space = splines(12)
    ((load, u),) = SCHERK.steps(space, guess=guess)
    assert load == 1 and u.relative_distance(SCHERK.solve(space)) < 1e-10


@pytest.mark.slow
def test_on_a_c1_space_whose_vertex_functions_stay_partly_free():
    space = mp.C1Space(gp.CartesianMesh(mp.shapes.three_patch(), nsub=4, nquad=4), degree=3)
    linear = gp.residual_form(lambda u, v, q: gp.dot(u.grad, v.grad) - v)
    data = {"drchlt_sides": space.sides, "h": lambda x, y: np.sin(x + y)}
    expected = gp.problems.Laplace(f=1.0, **data).solve(space)
    assert Nonlinear(linear, load_steps=2, **data).solve(space).relative_distance(expected) < 1e-10


def test_in_the_adaptive_loop():
    """Δu = 4 exp(u) has a solution that is steep in one corner, where a uniform mesh does far worse."""

    def exact(x, y):
        return -2 * np.log(x + y + 0.02)

    def estimator(problem, u):
        squared = gp.functional(lambda q, u: (q.element_size * (u.laplacian - 4 * np.exp(u))) ** 2)
        return np.sqrt(squared(u.space.msh, u, by_element=True))

    liouville = gp.residual_form(lambda u, v, q: gp.dot(u.grad, v.grad) + 4 * np.exp(u) * v)
    problem = Nonlinear(liouville, drchlt_sides=ALL, h=exact)
    *_, last = gh.adaptive_loop(problem, splines(4), estimator, max_ndof=150)
    uniform = problem.solve(splines(round(last.u.space.ndof**0.5)))
    assert last.u.l2_error(exact) < uniform.l2_error(exact) / 5


@pytest.mark.parametrize("size", [1e-6, 1.0, 1e4])
@pytest.mark.parametrize("stretch", [0.5, 1 - 1e-7, 3.0])
def test_a_block_between_planes_of_symmetry_in_any_units(size, stretch):
    """Without λ, it keeps its width."""
    space = gp.VectorSpace(splines(4, 2, gp.geo.square().scaled(size)))
    h = {1: [0, None], 2: [(stretch - 1) * size, None], 3: [None, 0]}
    u = Nonlinear(neo_hookean.given(mu=1e9, lam=0.0), drchlt_sides=[1, 2, 3], h=h).solve(space)
    assert u.l2_error(lambda x, y: [(stretch - 1) * x, 0]) < 1e-7 * u.norm()


def test_a_fine_block_takes_its_compression_in_one_step():
    problem = Nonlinear(neo_hookean, drchlt_sides=[1, 2], h={1: 0, 2: [-0.2, 0]})
    steps = problem.steps(gp.VectorSpace(splines(32)), newton=Newton(max_iterations=8))
    assert [load for load, _ in steps] == [1]


def test_a_slender_cantilever_bends_as_the_elastica_without_load_steps():
    length, force = 100, 1.0  # the force in units of E I / L²
    space = gp.VectorSpace(splines([20, 1], 4, gp.geo.rectangle(length, 1)))
    tip_load = source.given([0, force * 2 / 12 / length**2], sides=[2])  # without λ, E = 2μ
    problem = Nonlinear(neo_hookean.given(lam=0.0) + tip_load, drchlt_sides=[1])
    u = problem.solve(space, newton=Newton(line_search=True, max_iterations=12))

    def elastica(s, y):
        angle, curvature = y[:2]
        return [curvature, -force * np.cos(angle), np.cos(angle) - 1, np.sin(angle)]

    s = np.linspace(0, 1, 50)
    rod = solve_bvp(elastica, lambda a, b: [a[0], b[1], a[2], a[3]], s, np.zeros((4, 50)), tol=1e-8)
    np.testing.assert_allclose(u(length, 0.5) / length, rod.y[2:, -1], rtol=2e-4)


def test_the_load_scales_the_data_unless_a_function_takes_it():
    laplace = gp.residual_form(lambda u, v, q: gp.dot(u.grad, v.grad))
    residual = laplace + source.given(lambda x, load: 8 * load**3)
    h = {1: 2.0, 2: lambda x, load: load**2}
    loads = [0, 0.5, 2, -1]
    problem = Nonlinear(residual, drchlt_sides=[1, 2], h=h, load_steps=np.array(loads))

    steps = list(problem.steps(splines(2, 2, gp.geo.interval())))
    assert [load for load, _ in steps] == loads
    for load, u in steps:
        expected = [2 * load, load + load**2 / 2 + load**3, load**2]
        np.testing.assert_allclose(u([0, 0.5, 1]), expected, atol=1e-12)


def test_unloading_returns_to_zero():
    problem = Nonlinear(neo_hookean, drchlt_sides=[1, 2], h={1: 0, 2: [0.5, 0.2]}, load_steps=[1, 0])
    assert problem.solve(gp.VectorSpace(splines(3))).norm() < 1e-12


def test_a_step_that_fails_is_halved():
    space = gp.VectorSpace(splines(4))
    problem = Nonlinear(neo_hookean, drchlt_sides=[1, 2], h={1: 0, 2: [2, 0]})
    steps = list(problem.steps(space, newton=Newton(max_iterations=4)))
    loads = [load for load, _ in steps]
    assert len(loads) > 2 and loads[-1] == 1 and all(a < b for a, b in pairwise(loads))
    assert steps[-1][1].relative_distance(problem.solve(space)) < 1e-6


@pytest.mark.slow
def test_a_limit_load_is_reported():
    """Bratu's problem u″ + λ exp(u) = 0 has no solution beyond λ = 3.5138."""
    bratu = gp.residual_form(lambda u, v, q, load: gp.dot(u.grad, v.grad) - load * np.exp(u) * v)
    problem = Nonlinear(bratu, drchlt_sides=[1, 2], load_steps=[3, 4])
    with pytest.raises(gp.ConvergenceError, match=r"beyond the load 3\.51[23]"):
        problem.solve(splines(8, 3, gp.geo.interval()))


def test_a_useless_guess_is_reported():
    p_laplace = gp.residual_form(lambda u, v, q: gp.dot(u.grad, u.grad) * gp.dot(u.grad, v.grad) - v)
    with pytest.raises(gp.ConvergenceError, match=r"guess=.*singular"):
        Nonlinear(p_laplace, drchlt_sides=ALL).solve(splines(3))
    with pytest.raises(gp.ConvergenceError, match=r"guess=.*at the point"):
        Nonlinear(gp.residual_form(lambda u, v, q: np.log(u) * v)).solve(splines(3))


@pytest.mark.parametrize("unit", [1e-12, 1.0, 1e12])
def test_each_field_converges_in_its_own_unit(unit):
    """The first field is found at once, and the second takes several iterations."""
    residual = gp.residual_form(lambda u, v, q: (u[0] - 2) * v[0] + (np.exp(u[1] / unit) - u[0]) * v[1])
    _, second = Nonlinear(residual).solve([splines(2), splines(3, 1)], newton=Newton())
    np.testing.assert_allclose(second.coefficients / unit, np.log(2), rtol=1e-6)


def test_a_forgotten_equation_is_noticed():
    residual = gp.residual_form(lambda u, v, q: (u[0] + u[1] - 1) * v[0])
    with pytest.warns(gp.GeopyWarning, match="do not determine field 1"):
        Nonlinear(residual).solve([splines(2), splines(2)])


@pytest.mark.filterwarnings("error")
def test_an_equation_that_vanishes_at_the_guess_is_not_missed():
    residual = gp.residual_form(lambda u, v, q: (u[0] - 2) * v[0] + u[0] * u[1] * v[1])
    first, second = Nonlinear(residual).solve([splines(2), splines(2)])
    assert first.l2_error(2.0) < 1e-10 and second.norm() < 1e-10


def fluid_spaces(pair="TH"):
    return gp.sp_bspline_fluid(pair, gp.CartesianMesh(gp.geo.square(), 4, nquad=4), 2)


def enclosed(h=0.0, **coefficients):
    residual = navier_stokes.given(**coefficients)
    return Nonlinear(residual, drchlt_sides=[ALL, []], h=[h, 0], zero_mean=[False, True])


@pytest.mark.filterwarnings("error")
def test_a_field_may_be_zero_in_the_solution():
    u, p = enclosed(h=lambda x, y: [y, 0]).solve(fluid_spaces())  # Couette's flow
    assert u.l2_error(lambda x, y: [y, 0]) < 1e-12 and p.norm() < 1e-11

    u, p = enclosed(f=[0, -1]).solve(fluid_spaces())  # at rest under gravity
    assert u.norm() < 1e-13 and p.l2_error(lambda x, y: 0.5 - y) < 1e-12


@pytest.mark.parametrize("pair", ["TH", "SG"])
def test_a_flow_with_an_outlet_is_that_of_navier_stokes(pair):
    spaces = fluid_spaces(pair)
    h = {1: lambda x, y: [np.sin(np.pi * y), 0], 3: 0, 4: 0}
    expected = gp.problems.NavierStokes(viscosity=0.02, drchlt_sides=[1, 3, 4], h=h).solve(*spaces)
    found = Nonlinear(navier_stokes.given(0.02), drchlt_sides=[[1, 3, 4], []], h=[h, 0]).solve(spaces)
    assert max(ours.relative_distance(theirs) for ours, theirs in zip(found, expected)) < 1e-9


@gp.residual_form
def stiffening(u, v, q):
    return (1 + gp.inner(u.grad, u.grad)) * gp.inner(u.grad, v.grad)


@pytest.mark.filterwarnings("error")
def test_a_problem_with_fluxes_alone_has_the_mean_zero():
    ends = source.given({1: -2.0, 2: 2.0}, sides=[1, 2])
    u = Nonlinear(stiffening + ends, zero_mean=True).solve(splines(4), guess=3.0)
    assert u.l2_error(lambda x, y: x - 0.5) < 1e-11

    ends = source.given({1: [0, -2], 2: [0, 2]}, sides=[1, 2])
    u = Nonlinear(stiffening + ends, zero_mean=True).solve(gp.VectorSpace(splines(4)))
    assert u.l2_error(lambda x, y: [0, x - 0.5]) < 1e-11


def test_a_mean_that_changes_the_equations_is_reported():
    with pytest.warns(gp.GeopyWarning, match="field 0 hold only with a constant source") as caught:
        Nonlinear(stiffening + source.given(1.0), zero_mean=True).solve(splines(4))
    assert caught[0].filename == __file__
    with pytest.warns(gp.GeopyWarning, match="field 1.*net inflow"):
        enclosed(h=lambda x, y: [x, 0]).solve(fluid_spaces())


def test_a_solver_of_ones_own_is_used():
    class Dense(LinearSolver):
        calls = 0

        def solve(self, A, b, tolerance=0.0):
            self.calls += 1
            return np.linalg.solve(A.toarray(), b)

    first, second = Dense(), Dense()
    SCHERK.solve(splines(3), solver=first)
    SCHERK.solve(splines(3), newton=Newton(linear_solver=second))
    assert first.calls and second.calls


def block(**data):
    return Nonlinear(neo_hookean, **data).solve(gp.VectorSpace(splines(1)))


def solved(function):
    return Nonlinear(gp.residual_form(function)).solve(splines(1))


def flow(guess=None, **changes):
    return replace(enclosed(), **changes).solve(fluid_spaces(), guess=guess)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Nonlinear(minimal_surface.integrand), "residual_form"),
        (lambda: Nonlinear(minimal_surface, load_steps=0), "load_steps"),
        (lambda: Nonlinear(minimal_surface, load_steps=[]), "load_steps"),
        (lambda: Nonlinear(minimal_surface, load_steps=[1, np.nan]), "load_steps"),
        (lambda: SCHERK.solve(splines(1).msh), "solved on a space"),
        (lambda: SCHERK.solve(splines(1), guess=[1, 2]), "guess"),
        (lambda: SCHERK.solve(splines(1), newton=1e-8), "newton"),
        (lambda: Nonlinear(source).solve(splines(1)), "lacks its coefficient f"),
        (lambda: solved(lambda u, v, q: (1 if u > 0 else 2) * u * v), "np.where"),
        (lambda: solved(lambda u, v, q: max(u, 0) * v), "np.maximum"),
        (lambda: block(drchlt_sides=[7]), "drchlt_sides: there is no side 7"),
        (lambda: block(h=[1, 0]), "no drchlt_sides"),
        (lambda: block(drchlt_sides=[1], h={1: 0, 2: [1, 0]}), r"data for the sides \[1, 2\]"),
        (lambda: block(drchlt_sides=[1], h=1.0), "vector with 2 components"),
        (lambda: block(drchlt_sides=[1, 2], h={1: 1.0, 2: [1, 0]}), "vector with 2 components"),
        (lambda: block(drchlt_sides=[1], h=[0, None, None]), "None in h"),
        (lambda: block(drchlt_sides=[1], load_steps=3), "no effect"),
        (lambda: block(drchlt_sides=[1], zero_mean=True), "takes no zero_mean"),
        (lambda: flow(drchlt_sides=ALL), "an entry for each"),
        (lambda: flow(drchlt_sides=[1, 2]), "a list of sides for each field"),
        (lambda: flow(h=lambda x, y: [y, 0]), "an entry for each"),
        (lambda: flow(h=[1, 0]), "vector with 2 components"),
        (lambda: flow(h=[0, 1]), "no drchlt_sides"),
        (lambda: flow(zero_mean=True), "an entry for each"),
        (lambda: flow(zero_mean=[0, 1]), "True or False"),
        (lambda: flow(guess=1.0), "an entry for each"),
        (lambda: enclosed(h=[0, None]).solve(fluid_spaces("RT")), "VectorSpace"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(gp.InputError, match=message):
        call()
