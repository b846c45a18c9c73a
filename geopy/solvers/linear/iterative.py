"""The iterative solver: GMRES with ILU(0), or with a problem's own preconditioner."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from numpy.typing import ArrayLike

from geopy._base.arrays import Array, Matrix
from geopy._base.checks import checked_integer
from geopy._base.complex_numbers import from_parts, is_complex, parts_of
from geopy._base.conversion import MatrixLike
from geopy.solvers.budgets import is_rough
from geopy.solvers.gmres import Budget, Preconditioner, gmres, length
from geopy.solvers.incomplete import incomplete_lu
from geopy.solvers.intake import Fingerprint, Intake, checked_load, some_entries
from geopy.solvers.linear.interface import FULL_ACCURACY, ApproximateInverse
from geopy.solvers.linear.matrix_free import WithoutMatrix
from geopy.solvers.linear.overrides import Iterating
from geopy.solvers.linear.preconditioners import Reinforced, as_preconditioner
from geopy.solvers.scaling import diagonal_scale


class IterativeSolver(Iterating):
    """GMRES with ILU(0), for matrices that are close to positive definite. It never factorises in full.

    A complex matrix may also be that of a damped wave.
    """

    def __init__(self, max_iterations: int = 2000) -> None:
        self.max_iterations = checked_integer("max_iterations", max_iterations, minimum=1)
        self.forget()

    def _plain_with(self, inverse_of: Callable[[Matrix], ApproximateInverse]) -> "IterativeSolver":
        solver = IterativeSolver(self.max_iterations)
        solver._inverse_of = inverse_of
        solver._iteration = Iteration(inverse_of)
        return solver

    def forget(self) -> None:
        super().forget()
        self._iteration = Iteration(self._inverse_of)
        self._intake = Intake()
        self._without_matrix = WithoutMatrix()

    @property
    def remembers(self) -> bool:
        return bool(self._without_matrix.exhausted) or super().remembers

    def _solve_together(self, A: MatrixLike, loads: Sequence[ArrayLike], tolerance: float) -> list[Array]:
        if solutions := self._without_matrix.solve(A, loads, tolerance, self.max_iterations):
            return solutions
        matrix = self._intake.matrix(A)
        vectors = [checked_load(b, matrix) for b in loads]
        return self._iteration.solve(matrix, vectors, tolerance, self.max_iterations)


class _Preconditioned(NamedTuple):
    """What GMRES needs to solve with a matrix."""

    fingerprint: Fingerprint
    scale: Array
    preconditioner: Preconditioner
    inverse: ApproximateInverse | None  # the problem's own


class Iteration:
    """The work of an iterative solver, on checked arrays. It keeps the preconditioner of the last matrix."""

    def __init__(self, inverse_of: Callable[[Matrix], ApproximateInverse] | None) -> None:
        self._inverse_of = inverse_of
        self._system: _Preconditioned | None = None

    def solve(
        self,
        A: Matrix,
        loads: Sequence[Array],
        tolerance: float,
        max_iterations: int,
        budget: Budget | None = None,
    ) -> list[Array]:
        """The solutions, or a ConvergenceError once the iterations or the ``budget`` are spent."""
        _, scale, preconditioner, inverse = self._preconditioned(A, tolerance)
        aim = max(tolerance, FULL_ACCURACY)

        def keep_going(done: int, progress: float) -> bool:
            if isinstance(inverse, Reinforced):
                inverse.watch(done, progress)
            return done < max_iterations and (budget is None or budget(done, progress))

        def solve(b: Array) -> Array:
            return gmres(A, b, scale, preconditioner, aim, keep_going).x

        if is_complex(A):
            return [solve(b) for b in loads]
        if any(map(is_complex, loads)):
            return [from_parts(self.solve(A, parts_of(b), tolerance, max_iterations, budget)) for b in loads]
        if len(loads) == 2 and self._inverse_of is None:
            # They go as one complex load. Both get the size 1, so that the tolerance holds for each.
            first, second = loads
            first_size = length(scale * first)
            second_size = length(scale * second)
            if first_size != 0 and second_size != 0:
                both = solve(first / first_size + 1j / second_size * second)
                return [first_size * both.real, second_size * both.imag]
        return [solve(b) for b in loads]

    def _preconditioned(self, A: Matrix, tolerance: float) -> _Preconditioned:
        if self._system is None or not self._system.fingerprint.matches(A):
            self._system = None  # the new preconditioner needs the memory
            scale = diagonal_scale(A)
            inverse = None if self._inverse_of is None else self._inverse_of(A)
            if inverse is None:
                preconditioner = incomplete_lu(A, scale, rough=is_rough(tolerance))
            else:
                preconditioner = as_preconditioner(inverse, scale)
            self._system = _Preconditioned(Fingerprint(A, some_entries), scale, preconditioner, inverse)
        return self._system
