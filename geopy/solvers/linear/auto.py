"""The default solver, which chooses between iterating and factorising."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from geopy._base.arrays import Array, Matrix
from geopy._base.checks import checked_integer
from geopy._base.complex_numbers import is_complex
from geopy._base.conversion import MatrixLike
from geopy.errors import ConvergenceError
from geopy.solvers.budgets import Patience, RaceWithLU, on_track, patience_for
from geopy.solvers.gmres import gmres
from geopy.solvers.intake import Intake, checked_load
from geopy.solvers.linear.direct import Factorizer
from geopy.solvers.linear.interface import ApproximateInverse
from geopy.solvers.linear.iterative import Iteration
from geopy.solvers.linear.matrix_free import WithoutMatrix
from geopy.solvers.linear.overrides import Iterating
from geopy.solvers.linear.preconditioners import as_preconditioner
from geopy.solvers.refinement import Factors
from geopy.solvers.scaling import diagonal_scale

# The factors of an earlier matrix are "stale". They may still precondition a similar one.
_STALE_BUDGET = 6  # iterations for one solve
_MOST_STALE_ITERATIONS = 12  # in all, without the first of each solve, which new factors would need too
_MOST_SCALE_DRIFT = 0.7  # about log 2: between similar matrices, no scale doubles relative to another


class AutoSolver(Iterating):
    """The default. It iterates while that is cheaper than a factorisation, and factorises otherwise.

    Once it has had to factorise, it stays with that for solves of a like accuracy. It then tries the old
    factors as a preconditioner for the next matrix of the same size, as in a Newton iteration.
    """

    def __init__(self, max_iterations: int = 2000) -> None:
        self._max_iterations = checked_integer("max_iterations", max_iterations, minimum=1)
        self.forget()

    def _plain_with(self, inverse_of: Callable[[Matrix], ApproximateInverse]) -> "AutoSolver":
        solver = AutoSolver(self._max_iterations)
        solver._inverse_of = inverse_of
        solver._iteration = Iteration(inverse_of)
        return solver

    @property
    def remembers(self) -> bool:
        return bool(self._exhausted or self._without_matrix.exhausted) or super().remembers

    def forget(self) -> None:
        super().forget()
        self._iteration = Iteration(self._inverse_of)
        self._factorizer = Factorizer()
        self._exhausted: set[Patience] = set()  # the kinds of solve for which it has given up on ILU(0)
        self._stale_iterations = 0
        self._intake = Intake()
        self._without_matrix = WithoutMatrix()

    def _solve_together(self, A: MatrixLike, loads: Sequence[ArrayLike], tolerance: float) -> list[Array]:
        if solutions := self._without_matrix.solve(A, loads, tolerance, self._max_iterations):
            return solutions
        matrix = self._intake.matrix(A)
        return self._solve_somehow(matrix, [checked_load(b, matrix) for b in loads], tolerance)

    def _solve_somehow(self, A: Matrix, loads: Sequence[Array], tolerance: float) -> list[Array]:
        if not self._factorizer.has_factors_of(A):
            patience = patience_for(tolerance)
            with suppress(ConvergenceError):
                if patience in self._exhausted:
                    return self._with_stale_factors(A, loads, tolerance)
                return self._with_incomplete_factors(A, loads, tolerance, patience)

            self._iteration = Iteration(self._inverse_of)  # the factors need its memory
            self._exhausted.add(patience)
            self._stale_iterations = 0
        return [self._factorizer.solve(A, b, tolerance) for b in loads]

    def _with_incomplete_factors(
        self, A: Matrix, loads: Sequence[Array], tolerance: float, patience: Patience
    ) -> list[Array]:
        """GMRES with ILU(0), or a ConvergenceError if it is better to factorise."""
        race = RaceWithLU(A, patience)
        if tolerance == 0 and race.lu_is_cheap():
            raise ConvergenceError("full accuracy is cheap to have from a factorisation")
        return self._iteration.solve(A, loads, tolerance, self._max_iterations, race.worth_iterating)

    def _with_stale_factors(self, A: Matrix, loads: Sequence[Array], tolerance: float) -> list[Array]:
        """GMRES with the factors of an earlier matrix, or a ConvergenceError if it is better to factorise."""
        stale = self._factorizer.factors
        worn_out = self._stale_iterations >= _MOST_STALE_ITERATIONS
        if stale is None or worn_out or tolerance == 0 or not _resembles(A, stale):
            raise ConvergenceError("no earlier factors will do")
        if is_complex(stale.matrix) or any(map(is_complex, loads)):
            raise ConvergenceError("earlier factors precondition real systems only")

        precondition = as_preconditioner(stale.inverse, stale.scale)
        budget = partial(on_track, budget=_STALE_BUDGET)
        solutions = []
        for b in loads:
            x, iterations = gmres(A, b, stale.scale, precondition, tolerance, budget)
            self._stale_iterations += iterations - 1
            solutions.append(x)
        return solutions


def _resembles(A: Matrix, stale: Factors) -> bool:
    """Whether the diagonal of A is roughly a multiple of that of the earlier matrix."""
    if A.shape[0] != len(stale.scale):
        return False
    drift = np.log(diagonal_scale(A) / stale.scale)
    return bool(np.ptp(drift) < _MOST_SCALE_DRIFT)
