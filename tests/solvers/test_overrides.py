"""What a subclass overrides is used."""

import pickle

import numpy as np
import pytest

import geopy as gp
from geopy.solvers import (
    AutoSolver,
    DirectSolver,
    GeneralizedAlpha,
    IterativeSolver,
    Newton,
    SaddlePointSolver,
)
from geopy_hierarchical import InterfaceTracking

A = np.array([[2.0, 1.0], [0.0, 2.0]])
LOADS = [np.array([3.0, 2.0]), np.array([2.0, 0.0])]


def counting(base):
    class Counting(base):
        def __init__(self):
            super().__init__()
            self.tolerances = []

        def solve(self, A, b, tolerance=0.0):
            self.tolerances.append(tolerance)
            return super().solve(A, b, tolerance)

    return Counting()


@pytest.mark.parametrize("base", [AutoSolver, DirectSolver, IterativeSolver, SaddlePointSolver])
def test_each_load_goes_through_solve(base):
    solver = counting(base)
    for each in (solver, solver.preconditioned_by(lambda A: lambda b: b / A.diagonal())):
        assert np.allclose(each.solve_each(A, LOADS, 1e-12), [[1, 1], [1, 0]])
    assert len(solver.tolerances) == 4


def test_a_solve_that_is_replaced_on_one_object():
    solver = AutoSolver()
    solver.solve = lambda A, b, tolerance: [7, 7]
    assert np.array_equal(solver.solve_each(A, LOADS, 1e-12), np.full((2, 2), 7))


@pytest.mark.parametrize("base", [AutoSolver, IterativeSolver])
def test_a_subclass_uses_a_preconditioner_only_where_it_is_given(base):
    seen = []
    solver = counting(base)
    preconditioned = solver.preconditioned_by(lambda A: seen.append(A) or (lambda b: b))
    solver.solve(A, LOADS[0], 1e-8)
    assert not seen
    preconditioned.solve(A, LOADS[0], 1e-8)
    solver.solve(2 * A, LOADS[0], 1e-8)
    assert len(seen) == 1


class Named(AutoSolver):
    pass


def jacobi(A):
    return lambda b: b / A.diagonal()


def test_a_preconditioned_subclass_can_be_pickled():
    solver = Named().preconditioned_by(jacobi)
    solver.solve(A, LOADS[0], 1e-8)
    assert np.allclose(pickle.loads(pickle.dumps(solver)).solve(A, LOADS[0], 1e-8), 1)


@pytest.mark.parametrize("formulation", ["primal", "mixed"])
def test_steps_and_projections_of_a_run_reach_the_users_own_object(formulation):
    space = gp.BSplineSpace(gp.CartesianMesh(gp.geo.square(), nsub=8, nquad=3), degree=2)
    model = gp.problems.CahnHilliard(0.004, formulation=formulation)
    solver = counting(AutoSolver)
    stepper = GeneralizedAlpha(newton=Newton(linear_solver=solver))
    adaptivity = InterfaceTracking(levels=2, threshold=0.2)

    def front(x, y):
        return np.tanh((x - 0.3) / 0.2)

    list(model.run(space, front, dt=2e-3, end=1e-2, adaptivity=adaptivity, stepper=stepper))
    assert min(solver.tolerances) < 1e-10  # a projection
    assert max(solver.tolerances) > 1e-6  # a step of Newton's method


@pytest.mark.parametrize("formulation", ["primal", "mixed"])
def test_newton_and_the_stepper_may_have_constructors_of_their_own(formulation):
    class LoggedNewton(Newton):
        def __init__(self, log):
            super().__init__(line_search=True)
            self.log = log

        def solve(self, *arguments):
            self.log.append("solve")
            return super().solve(*arguments)

    class LoggedStepper(GeneralizedAlpha):
        def __init__(self):
            self.log = []
            super().__init__(newton=LoggedNewton(self.log))

        def step(self, *arguments):
            self.log.append("step")
            return super().step(*arguments)

    space = gp.BSplineSpace(gp.CartesianMesh(gp.geo.square(), nsub=6, nquad=3), degree=2)
    model = gp.problems.CahnHilliard(0.1, formulation=formulation)
    stepper = LoggedStepper()
    list(model.run(space, 0.1, noise=0.1, dt=1e-3, end=1e-3, stepper=stepper))
    assert stepper.log == ["step", "solve"]


def test_a_residual_that_cahn_hilliard_would_ignore_is_refused():
    class Reacting(gp.problems.CahnHilliard):
        def residual(self, u, v, q):
            return u.value * v.value

    with pytest.raises(gp.InputError, match="overrides residual"):
        Reacting(0.1)
