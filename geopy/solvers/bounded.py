"""The least of ½ x·A x − b·x within bounds, for a symmetric positive definite A."""

import numpy as np
from scipy import sparse

from geopy._base.arrays import Array, Mask, Matrix
from geopy._base.sparse_rows import with_data
from geopy.errors import ConvergenceError
from geopy.solvers.line_search import SHARES
from geopy.solvers.linear import DirectSolver, LinearSolver, solution_by
from geopy.solvers.newton import Newton
from geopy.solvers.operators import matrix_of

_MOST_ITERATIONS = 500  # a bound that is wrongly active may be released only after its neighbour
_LINEAR_TOLERANCE = 1e-4  # the next iteration removes what this one leaves
_GAIN = 0.01  # a step must achieve this share of the decrease that the slope promises

_PENALTIES = 10.0 ** np.minimum(np.arange(1, 41), 7)  # one for each round, in units of the stiffness of A
_VIOLATION = 1e-9  # of the largest upper bound


def least_in_box(
    A: Matrix, b: Array, lower: Array, upper: Array, guess: Array, tolerance: float, solver: LinearSolver
) -> Array:
    """The minimum under lower ≤ x ≤ upper. The bounds hold exactly, and ``tolerance`` is in units of x.

    Each iteration takes a step of steepest descent, which finds the bounds that are active, and then
    solves for the other unknowns. The energy falls in both, so the active set cannot cycle.
    """
    A = matrix_of(A)

    def descend(x: Array, step: Array) -> Array:
        slope = A @ x - b
        for share in SHARES:
            trial = np.clip(x + share * step, lower, upper)
            change = trial - x
            if change @ (A @ change) / 2 <= (_GAIN - 1) * (slope @ change):
                return trial
        return x

    diagonal = A.diagonal()
    x = np.clip(guess, lower, upper)
    for _ in range(_MOST_ITERATIONS):
        slope = A @ x - b
        is_held = ((x <= lower) & (slope >= 0)) | ((x >= upper) & (slope <= 0))
        force = np.where(is_held, 0.0, -slope)
        if not force.any():
            return x
        step = solution_by(solver, _decoupled(A, is_held), force, _LINEAR_TOLERANCE)
        x = descend(x, np.where(is_held, 0.0, step))
        if np.abs(step).max() <= tolerance:
            return x
        x = descend(x, (b - A @ x) / diagonal)
    raise ConvergenceError(f"the active bounds were not found in {_MOST_ITERATIONS} iterations")


def least_in_polytope(A: Matrix, b: Array, C: Matrix, lower: Array, upper: Array, guess: Array) -> Array:
    """The minimum under lower ≤ C x ≤ upper, by augmented Lagrangians. The bounds hold to nine digits."""
    A = matrix_of(A)
    compliance = (C**2 @ sparse.diags_array(1 / A.diagonal())).sum(axis=1)
    stiffness = 1 / np.where(compliance > 0, compliance, np.inf)  # what A opposes to a change of each row
    allowed = _VIOLATION * np.abs(upper).max()

    x = guess
    multipliers = np.zeros(len(lower))
    for penalty in _PENALTIES:
        shift = multipliers / penalty
        x = _least_with_springs(A, b, C, penalty * stiffness, lower - shift, upper - shift, x)
        before = multipliers
        multipliers = penalty * _excess(C @ x + shift, lower, upper)
        if np.abs(multipliers - before).max() <= penalty * allowed:
            return x
    raise ConvergenceError(f"the bounds were not met in {len(_PENALTIES)} rounds")


def _least_with_springs(
    A: Matrix, b: Array, C: Matrix, springs: Array, lower: Array, upper: Array, guess: Array
) -> Array:
    """The minimum if each row of C x that passes its bounds is pulled back by a spring."""

    def residual(x: Array) -> Array:
        return A @ x - b + C.T @ (springs * _excess(C @ x, lower, upper))

    def tangent(x: Array) -> Matrix:
        is_stretched = _excess(C @ x, lower, upper) != 0
        return sparse.csr_array(A + C.T @ sparse.diags_array(springs * is_stretched) @ C)

    newton = Newton(_VIOLATION / 10, _MOST_ITERATIONS, DirectSolver(), exact=True, line_search=True)
    sizes = np.abs(upper).max() / abs(C).max(axis=0).toarray().ravel()
    return newton.solve(residual, tangent, guess, scale=sizes).x


def _excess(values: Array, lower: Array, upper: Array) -> Array:
    return values - np.clip(values, lower, upper)


def _decoupled(A: Matrix, is_held: Mask) -> Matrix:
    """A with only the diagonal in some rows and columns. The sparsity stays, so that solvers can reuse it."""
    rows = np.repeat(np.arange(len(is_held)), np.diff(A.indptr))
    is_cut = (is_held[rows] | is_held[A.indices]) & (rows != A.indices)
    return with_data(A, np.where(is_cut, 0.0, A.data))
