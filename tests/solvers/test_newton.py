"""Newton's method, alone and with each linear solver inside a run."""

import os
import subprocess
import sys

import numpy as np
import pytest
from scipy import sparse

import geopy as gp
from geopy.solvers import AutoSolver, GeneralizedAlpha, IterativeSolver, LinearSolver, Newton


class DenseSolver(LinearSolver):
    calls = 0

    def solve(self, A, b, tolerance=0.0):
        self.calls += 1
        return np.linalg.solve(A.toarray(), b)


def diagonal(derivative):
    return lambda x: sparse.diags_array(derivative(x), format="csr")


@pytest.mark.parametrize("exact", [False, True])
def test_root_and_iterations_do_not_depend_on_units(exact):
    counts = set()
    for unit in (1e-12, 1.0, 1e9):
        cubes = np.array([1.0, 8, 27]) * unit**3
        root = Newton(exact=exact).solve(
            lambda x, c=cubes: x**3 - c, diagonal(lambda x: 3 * x**2), np.full(3, 2.5 * unit)
        )
        np.testing.assert_allclose(root.x / unit, [1, 2, 3], atol=3e-7, rtol=0)
        counts.add(root.iterations)
    assert len(counts) == 1


def test_bratu_with_constraints_and_a_solver_of_ones_own():
    x, solver = np.linspace(0, 1, 101), DenseSolver()
    A = 1e4 * sparse.diags_array([-1.0, 2, -1], offsets=[-1, 0, 1], shape=(101, 101), format="csr")
    exact = -2 * np.log(np.cosh(x))  # u″ + 2 exp(u) = 0
    root = Newton(linear_solver=solver).solve(
        lambda u: A @ u - 2 * np.exp(u),
        lambda u: A - diagonal(np.exp)(u) * 2,
        np.zeros(101),
        gp.Constraints(101, [0, 100], exact[[0, 100]]),
    )
    assert np.abs(root.x - exact).max() < 1e-5 and solver.calls >= root.iterations > 1


@pytest.mark.parametrize(
    ("residual", "cause"), [(lambda x: x**2 + 1, "did not converge in 30"), (lambda x: x * np.nan, "NaN")]
)
def test_failure_is_reported(residual, cause):
    with pytest.raises(gp.ConvergenceError, match=cause):
        Newton().solve(residual, diagonal(lambda x: 2 * x), np.array([0.7]))


def test_a_run_survives_a_failing_iteration():
    def last(solver):
        space = gp.BSplineSpace(gp.CartesianMesh(gp.geo.square(), 12, nquad=3), 2)
        stepper = GeneralizedAlpha(newton=Newton(linear_solver=solver))
        *_, state = gp.problems.CahnHilliard(0.02).run(
            space, 0.1, noise=0.3, dt=0.01, end=0.03, stepper=stepper
        )
        return state.u

    with pytest.raises(gp.ConvergenceError, match="GMRES"):
        last(IterativeSolver(max_iterations=1))
    assert last(AutoSolver(max_iterations=1)).relative_distance(last(DenseSolver())) < 1e-6


RUN = """
import hashlib, threading
import geopy as gp
from geopy_hierarchical import InterfaceTracking
space = gp.BSplineSpace(gp.CartesianMesh(gp.geo.ring(), 32, nquad=4), 3)
drop = gp.Formula("tanh((0.3 - hypot(x - 1, y - 1)) / 0.03)", ("x", "y"))
model = gp.problems.CahnHilliard(5e-4)
*_, last = model.run(space, drop, dt=1e-5, end=2e-5, adaptivity=InterfaceTracking(3, 0.2))
print(threading.active_count(), hashlib.sha256(last.u.coefficients).hexdigest())
"""


@pytest.mark.slow
@pytest.mark.skipif(os.cpu_count() < 2, reason="needs two cores")
def test_threads_do_not_change_a_digit():
    def run(threads):
        variables = os.environ | {"OMP_NUM_THREADS": threads, "OPENBLAS_NUM_THREADS": threads}
        return subprocess.check_output([sys.executable, "-c", RUN], env=variables, text=True).split()

    (one, serial), (several, parallel) = run("1"), run("2")
    assert int(several) > int(one) and serial == parallel


@pytest.mark.parametrize("entries", [[-5.0, 0.3], [1e12, 1e12]])
def test_a_tangent_that_does_not_fit_is_replaced(entries):
    wrong = sparse.diags_array(entries, format="csr")
    root = Newton().solve(
        lambda x: x**3 - 8, diagonal(lambda x: 3 * x**2), np.full(2, 2.01), old_tangent=wrong
    )
    np.testing.assert_allclose(root.x, 2, atol=3e-7, rtol=0)


def test_a_slow_run_on_a_fixed_mesh_keeps_its_tangent():
    tangents = []

    class Counting(gp.problems.CahnHilliard):
        def tangent(self, u, time):
            tangents.append(time)
            return super().tangent(u, time)

    def last(newton):
        tangents.clear()
        space = gp.BSplineSpace(gp.CartesianMesh(gp.geo.square(), 12, nquad=3), 2)
        drop, stepper = gp.Formula("tanh(3 - 9 * hypot(x - 0.4, y))"), GeneralizedAlpha(newton=newton)
        *_, state = Counting(0.005).run(space, drop, dt=1e-4, end=15e-4, stepper=stepper)
        return state.u, len(tangents)

    (u, few), (exact, many) = last(Newton()), last(Newton(exact=True))
    assert u.relative_distance(exact) < 1e-6 and few < 8 and many >= 15


@pytest.mark.parametrize("penalty", ["paper", "stable"])
def test_the_iterative_solver_alone_copes_with_either_penalty_in_3d(penalty):
    def last(solver):
        space = gp.BSplineSpace(gp.CartesianMesh(gp.geo.cube().scaled(1 / 8), 8, nquad=3), 2)
        model, newton = gp.problems.CahnHilliard(6.15e-4, penalty=penalty), Newton(linear_solver=solver)
        *_, state = model.run(
            space, 0.0, noise=0.1, dt=1e-3, end=2e-3, stepper=GeneralizedAlpha(newton=newton)
        )
        return state.u

    assert last(IterativeSolver(max_iterations=40)).relative_distance(last(DenseSolver())) < 1e-6


def chain(n=50):
    """Springs with the force log(stretch), between n + 1 points on the unit interval. x are displacements."""
    D = n * sparse.diags_array([-1.0, 1.0], offsets=[0, 1], shape=(n, n + 1), format="csr")

    def residual(x):
        with np.errstate(invalid="ignore"):
            return D.T @ np.log(1 + D @ x)

    def tangent(x):
        return sparse.csr_array(D.T @ sparse.diags_array(1 / (1 + D @ x)) @ D)

    return residual, tangent


@pytest.mark.parametrize(
    "options", [{}, {"exact": True}, {"line_search": True}, {"residual_tolerance": 1e-9}]
)
def test_the_first_solve_takes_the_dirichlet_increment(options):
    """Moving the end alone would turn the last spring inside out."""
    root = Newton(**options).solve(*chain(), np.zeros(51), gp.Constraints(51, [0, 50], [0, -0.3]))
    np.testing.assert_allclose(root.x, np.linspace(0, -0.3, 51), atol=1e-9)
    assert root.x[-1] == -0.3 and root.iterations <= 3


def test_a_guess_within_round_off_of_the_constraints_is_just_moved_onto_them():
    fixed = gp.Constraints(51, [0, 50], [0, -0.3])
    guess = -0.3 * np.linspace(0, 1, 51) ** 2
    nudged = guess.copy()
    nudged[-1] *= 1 + 1e-14
    first, second = (Newton().solve(*chain(), x, fixed) for x in (guess, nudged))
    assert np.array_equal(first.x, second.x) and first.iterations == second.iterations


@pytest.mark.parametrize("unusable", [-1.0, 0.0, np.nan])
def test_a_guess_may_be_unusable_where_the_constraints_replace_it(unusable):
    def residual(x):
        return np.log(x) - np.log(x[0])

    def tangent(x):
        return sparse.csr_array([[0, 0], [-1 / x[0], 1 / x[1]]])

    root = Newton().solve(residual, tangent, np.array([unusable, 1.5]), gp.Constraints(2, [0], 2.0))
    np.testing.assert_allclose(root.x, 2, rtol=1e-6)


@pytest.mark.parametrize("line_search", [False, True])
def test_every_unknown_may_be_given(line_search):
    fixed = gp.Constraints(2, [0, 1], [3.0, 4.0])
    root = Newton(line_search=line_search).solve(np.sin, diagonal(np.cos), np.zeros(2), fixed)
    assert root.x.tolist() == [3, 4]


@pytest.mark.parametrize(
    ("f", "slope", "start"),
    [
        (lambda x: np.arctan(x - 1), lambda x: 1 / (1 + (x - 1) ** 2), 12.0),  # full steps run away
        (np.log, np.reciprocal, 40.0),  # or lead to NaN
        (lambda x: np.exp(x) - np.e, np.exp, -7.0),  # or overflow
    ],
)
def test_the_line_search_converges_from_afar_in_any_units(f, slope, start):
    counts = set()
    for units, of_equations in [([1, 1], [1, 1]), ([1e-9, 1e6], [1e8, 1e-3])]:
        units, of_equations = np.array([units, of_equations], dtype=float)
        problem = (
            lambda x, a=units, b=of_equations: b * f(x / a),
            diagonal(lambda x, a=units, b=of_equations: b / a * slope(x / a)),
            units * [start, 1.5],
        )
        root = Newton(line_search=True).solve(*problem, scale=units)
        np.testing.assert_allclose(root.x / units, 1, rtol=3e-7)
        counts.add(root.iterations)
        with pytest.raises(gp.ConvergenceError), np.errstate(all="ignore"):
            Newton().solve(*problem, scale=units)
    assert len(counts) == 1


def test_the_line_search_may_take_the_dirichlet_increment_in_parts():
    def residual(x):
        return np.log(x) + x[0]

    def tangent(x):
        return sparse.csr_array([[1, 0], [1, 1 / x[1]]])

    root = Newton(line_search=True).solve(
        lambda x: np.array([0, residual(x)[1]]), tangent, np.array([0.0, 1.0]), gp.Constraints(2, [0], 5.0)
    )
    np.testing.assert_allclose(root.x, [5, np.exp(-5)], atol=1e-6)


def test_the_line_search_says_when_it_is_stuck():
    with pytest.raises(gp.ConvergenceError, match="line search"):
        Newton(line_search=True).solve(lambda x: x**2 + 1, diagonal(lambda x: 2 * x), np.array([0.7]))


@pytest.mark.parametrize("scale", [np.array([1e9, 1e-9]), lambda magnitudes: magnitudes])
def test_each_unknown_may_have_its_own_scale(scale):
    roots = np.array([1e9, 1e-9])
    root = Newton().solve(
        lambda x: x**3 - roots**3, diagonal(lambda x: 3 * x**2), roots * [1, 3], scale=scale
    )
    np.testing.assert_allclose(root.x, roots, rtol=3e-7)


@pytest.mark.parametrize("scale", [[1.0], [1.0, 0.0], [1.0, np.nan]])
def test_a_scale_that_does_not_fit_is_refused(scale):
    with pytest.raises(gp.InputError, match="a positive size for each of the 2 unknowns"):
        Newton().solve(np.sin, diagonal(np.cos), np.ones(2), scale=np.array(scale))
