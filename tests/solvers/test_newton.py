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
