"""The direct solver: LU factors, with pivoting only where it is needed."""

from contextlib import suppress

import numpy as np
from numpy.typing import ArrayLike

from geopy._base.arrays import Array, Matrix
from geopy._base.conversion import MatrixLike
from geopy.errors import ConvergenceError
from geopy.solvers.intake import Fingerprint, Intake, all_entries, checked_load
from geopy.solvers.linear.interface import FULL_ACCURACY, LinearSolver
from geopy.solvers.multifrontal import EliminationTree
from geopy.solvers.refinement import Factors, refine
from geopy.solvers.scaling import diagonal_scale

SINGULAR_HINT = ": are boundary conditions missing?"
_SINGULAR = "the matrix is singular, or too nearly so to be solved" + SINGULAR_HINT

_MOST_REFINEMENTS = 10

# The relative residual that a direct solve may leave, where round-off keeps it from its tolerance.
_ACCEPTABLE = 1e-5
_ACCEPTABLE_WITHOUT_PIVOTING = 1e-7  # new factors that do worse are replaced by SuperLU's


class DirectSolver(LinearSolver):
    """Sparse LU with iterative refinement. A singular matrix is reported.

    A matrix with no zero on its diagonal goes to a multifrontal method without pivoting. Other matrices, and
    those on which that method is not accurate, go to SciPy's SuperLU.
    """

    takes_complex = True

    def __init__(self) -> None:
        self.forget()

    def forget(self) -> None:
        self._factorizer = Factorizer()
        self._intake = Intake()

    def solve(self, A: MatrixLike, b: ArrayLike, tolerance: float = 0.0) -> Array:
        matrix = self._intake.matrix(A)
        return self._factorizer.solve(matrix, checked_load(b, matrix), tolerance)


class Factorizer:
    """The work of a direct solver, on checked arrays. It keeps the ``factors`` of the last matrix."""

    def __init__(self) -> None:
        self.factors: Factors | None = None
        self._tree: EliminationTree | None = None

    def solve(self, A: Matrix, b: Array, tolerance: float) -> Array:
        with suppress(ConvergenceError):
            if self.factors and self.has_factors_of(A):
                return _checked_solution(self.factors, b, tolerance, _ACCEPTABLE)
            if A.diagonal().all():
                self.factors = None  # the new ones need the memory
                self.factors = self._factorize_without_pivoting(A)
                return _checked_solution(self.factors, b, tolerance, _ACCEPTABLE_WITHOUT_PIVOTING)

        self.factors = None
        self._tree = None
        self.factors = _factorize_with_pivoting(A)
        return _checked_solution(self.factors, b, tolerance, _ACCEPTABLE)

    def has_factors_of(self, A: Matrix) -> bool:
        return self.factors is not None and self.factors.fingerprint.matches(A)

    def _factorize_without_pivoting(self, A: Matrix) -> Factors:
        if self._tree is None or not self._tree.fits(A):
            self._tree = EliminationTree(A)
        return Factors(A, diagonal_scale(A), self._tree.factorize(A), Fingerprint(A, all_entries))


def _factorize_with_pivoting(A: Matrix) -> Factors:
    from scipy.sparse.linalg import splu

    if _lacks_pivots(A):  # SuperLU would call BLAS with bad sizes, which prints a complaint each time
        raise ConvergenceError(_SINGULAR)
    scale = diagonal_scale(A)
    scaled = A.tocsc(copy=True)
    scaled.data *= scale[scaled.indices] * np.repeat(scale, np.diff(scaled.indptr))
    try:
        lu = splu(scaled)
    except RuntimeError:
        raise ConvergenceError(_SINGULAR) from None
    return Factors(A, scale, lambda b: scale * lu.solve(scale * b), Fingerprint(A, all_entries))


def _lacks_pivots(A: Matrix) -> bool:
    """Whether a row or a column is empty, or two rows have their only entry in the same column."""
    in_rows = np.diff(A.indptr)
    in_columns = np.bincount(A.indices, minlength=A.shape[1])
    lone_columns = A.indices[A.indptr[:-1][in_rows == 1]]
    return not (in_rows.all() and in_columns.all()) or len(np.unique(lone_columns)) < len(lone_columns)


def _checked_solution(factors: Factors, b: Array, tolerance: float, acceptable: float) -> Array:
    """The refined solution, if it meets the tolerance or at least leaves an ``acceptable`` residual."""
    aim = max(tolerance, FULL_ACCURACY)
    # A zero pivot gives NaN. One step brings that to light even if b is zero.
    with np.errstate(all="ignore"):
        refined = refine(factors, b, aim, fewest_steps=1, most_steps=_MOST_REFINEMENTS)

    if not refined.residual <= max(tolerance, acceptable) * refined.load:
        raise ConvergenceError(_SINGULAR)
    return refined.x
