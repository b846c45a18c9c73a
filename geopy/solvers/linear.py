"""Solvers for sparse linear systems, behind one small interface."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from contextlib import suppress
from copy import copy
from functools import partial
from typing import NamedTuple

import numpy as np

from geopy._base.arrays import Array, Matrix
from geopy._base.checks import checked_integer
from geopy._base.picklable import Picklable
from geopy.errors import ConvergenceError
from geopy.solvers.budgets import Patience, RaceWithLU, is_rough, on_track, patience_for
from geopy.solvers.gmres import Budget, Preconditioner, gmres, length
from geopy.solvers.incomplete import incomplete_lu
from geopy.solvers.multifrontal import EliminationTree
from geopy.solvers.refinement import Factors, refine
from geopy.solvers.scaling import diagonal_scale, require_square

ApproximateInverse = Callable[[Array], Array]  # from b to a guess at A⁻¹ b

SINGULAR_HINT = ": are boundary conditions missing?"
_SINGULAR = "the matrix is singular, or too nearly so to be solved" + SINGULAR_HINT

_FULL_ACCURACY = 1e-14  # the relative residual at which a tolerance of 0 aims
_MOST_REFINEMENTS = 10

# The relative residual that a direct solve may leave, where round-off keeps it from its tolerance.
_ACCEPTABLE = 1e-5
_ACCEPTABLE_WITHOUT_PIVOTING = 1e-7  # new factors that do worse are replaced by SuperLU's

# The factors of an earlier matrix are "stale". They may still precondition a similar one.
_STALE_BUDGET = 6  # iterations for one solve
_MOST_STALE_ITERATIONS = 12  # in all, without the first of each solve, which new factors would need too
_MOST_SCALE_DRIFT = 0.7  # about log 2: between similar matrices, no scale doubles relative to another


class LinearSolver(Picklable, ABC):
    """Solves A x = b. To bring your own solver, override :meth:`solve`.

    A solver that is given the same matrix object again may reuse its work, so never change one in place.

    >>> from scipy.sparse.linalg import spsolve
    >>> class SciPySolver(LinearSolver):
    ...     def solve(self, A, b, tolerance=0.0):
    ...         return spsolve(A, b)
    """

    @abstractmethod
    def solve(self, A: Matrix, b: Array, tolerance: float = 0.0) -> Array:
        """The solution for a square CSR matrix, or else a ConvergenceError.

        It is enough to reduce the residual by the factor ``tolerance``; 0 asks for full accuracy.
        """

    def solve_each(self, A: Matrix, loads: Sequence[Array], tolerance: float) -> list[Array]:
        """The solutions x (n,) of A x = b for several ``loads`` b (n,), in their order.

        A and ``tolerance`` are as in :meth:`solve`, which by default is called for each load. Override
        this method if the loads can share work. Our iterative solvers do so when there are exactly two,
        which then share each pass over the matrix.

        >>> from scipy import sparse
        >>> A = sparse.diags_array([2.0, 4.0], format="csr")
        >>> AutoSolver().solve_each(A, [np.array([2.0, 4.0]), np.array([4.0, 2.0])], 1e-12)
        [array([1., 1.]), array([2. , 0.5])]
        """
        return [self.solve(A, b, tolerance) for b in loads]

    def preconditioned_by(self, inverse_of: Callable[[Matrix], ApproximateInverse]) -> "LinearSolver":
        """A solver like this one that iterates with a problem's own preconditioner, in place of ILU(0).

        ``inverse_of(A)`` returns a function that guesses A⁻¹ b from b. A solver that has no use for it, as
        a direct one, returns itself.

        >>> from scipy import sparse
        >>> jacobi = IterativeSolver().preconditioned_by(lambda A: lambda b: b / A.diagonal())
        >>> jacobi.solve(sparse.csr_array([[2.0, 1.0], [1.0, 2.0]]), np.array([3.0, 3.0])).round(12)
        array([1., 1.])
        """
        return self

    @property
    def remembers(self) -> bool:
        """Whether past solves would affect the result for a new matrix, within the tolerance."""
        return False

    def forget(self) -> None:
        """Drop all that was kept from past solves."""

    def __getstate__(self) -> dict[str, object]:
        """A copy or a pickle is this solver as it would be after :meth:`forget`."""
        twin = object.__new__(type(self))
        twin.__setstate__({name: _unshared(part) for name, part in super().__getstate__().items()})
        twin.forget()
        return Picklable.__getstate__(twin)

    def __repr__(self) -> str:
        return f"{type(self).__name__}()"


def _unshared(part: object) -> object:
    """A part of a solver, or a copy of it if ``forget`` might empty it in place."""
    return copy(part) if isinstance(part, LinearSolver | dict | list | set) else part


class DirectSolver(LinearSolver):
    """Sparse LU with iterative refinement. A singular matrix is reported.

    A matrix with no zero on its diagonal goes to a multifrontal method without pivoting. Other matrices, and
    those on which that method is not accurate, go to SciPy's SuperLU.
    """

    def __init__(self) -> None:
        self.forget()

    def forget(self) -> None:
        self._factors: Factors | None = None
        self._tree: EliminationTree | None = None

    def solve(self, A: Matrix, b: Array, tolerance: float = 0.0) -> Array:
        require_square(A)
        with suppress(ConvergenceError):
            if self._factors and self._factors.matrix is A:
                return _checked_solution(self._factors, b, tolerance, _ACCEPTABLE)
            if A.diagonal().all():
                self._factors = None  # the new ones need the memory
                self._factors = self._factorize_without_pivoting(A)
                return _checked_solution(self._factors, b, tolerance, _ACCEPTABLE_WITHOUT_PIVOTING)

        self.forget()
        self._factors = _factorize_with_pivoting(A)
        return _checked_solution(self._factors, b, tolerance, _ACCEPTABLE)

    def _has_factors_of(self, A: Matrix) -> bool:
        return self._factors is not None and self._factors.matrix is A

    def _factorize_without_pivoting(self, A: Matrix) -> Factors:
        A.sum_duplicates()
        if self._tree is None or not self._tree.fits(A):
            self._tree = EliminationTree(A)
        return Factors(A, diagonal_scale(A), self._tree.factorize(A))


def _factorize_with_pivoting(A: Matrix) -> Factors:
    from scipy.sparse.linalg import splu

    scale = diagonal_scale(A)
    scaled = A.tocsc(copy=True)
    scaled.data *= scale[scaled.indices] * np.repeat(scale, np.diff(scaled.indptr))
    try:
        lu = splu(scaled)
    except RuntimeError:
        raise ConvergenceError(_SINGULAR) from None
    return Factors(A, scale, lambda b: scale * lu.solve(scale * b))


def _checked_solution(factors: Factors, b: Array, tolerance: float, acceptable: float) -> Array:
    """The refined solution, if it meets the tolerance or at least leaves an ``acceptable`` residual."""
    aim = max(tolerance, _FULL_ACCURACY)
    # A zero pivot gives NaN. One step brings that to light even if b is zero.
    with np.errstate(all="ignore"):
        refined = refine(factors, b, aim, fewest_steps=1, most_steps=_MOST_REFINEMENTS)

    if not refined.residual <= max(tolerance, acceptable) * refined.load:
        raise ConvergenceError(_SINGULAR)
    return refined.x


class _Preconditioned(NamedTuple):
    """A matrix with what GMRES needs to solve with it."""

    matrix: Matrix
    scale: Array
    preconditioner: Preconditioner


class IterativeSolver(LinearSolver):
    """GMRES with ILU(0), for matrices that are close to positive definite. It never factorises in full."""

    def __init__(self, max_iterations: int = 2000) -> None:
        self.max_iterations = checked_integer("max_iterations", max_iterations, minimum=1)
        self._inverse_of: Callable[[Matrix], ApproximateInverse] | None = None
        self.forget()

    def preconditioned_by(self, inverse_of: Callable[[Matrix], ApproximateInverse]) -> "IterativeSolver":
        solver = copy(self)
        solver._inverse_of = inverse_of
        solver.forget()
        return solver

    def forget(self) -> None:
        self._system: _Preconditioned | None = None

    def solve(self, A: Matrix, b: Array, tolerance: float = 0.0) -> Array:
        return self.solve_each(A, [b], tolerance)[0]

    def solve_each(self, A: Matrix, loads: Sequence[Array], tolerance: float) -> list[Array]:
        return self._solve_within(A, loads, tolerance, budget=lambda done, progress: True)

    def _solve_within(
        self, A: Matrix, loads: Sequence[Array], tolerance: float, budget: Budget
    ) -> list[Array]:
        _, scale, preconditioner = self._preconditioned(A, tolerance)
        aim = max(tolerance, _FULL_ACCURACY)

        def keep_going(done: int, progress: float) -> bool:
            return done < self.max_iterations and budget(done, progress)

        def solve(b: Array) -> Array:
            return gmres(A, b, scale, preconditioner, aim, keep_going).x

        if len(loads) == 2 and self._inverse_of is None:
            # They go as one complex load. Both get the size 1, so that the tolerance holds for each.
            first, second = loads
            first_size = length(scale * first)
            second_size = length(scale * second)
            if first_size != 0 and second_size != 0:
                both = solve(first / first_size + 1j / second_size * second)
                return [first_size * both.real, second_size * both.imag]
        return [solve(np.asarray(b, dtype=float)) for b in loads]

    def _preconditioned(self, A: Matrix, tolerance: float) -> _Preconditioned:
        if self._system is None or self._system.matrix is not A:
            self.forget()  # the new preconditioner needs the memory
            A.sum_duplicates()
            scale = diagonal_scale(A)
            if self._inverse_of is None:
                preconditioner = incomplete_lu(A, scale, rough=is_rough(tolerance))
            else:
                preconditioner = _as_preconditioner(self._inverse_of(A), scale)
            self._system = _Preconditioned(A, scale, preconditioner)
        return self._system


def _as_preconditioner(inverse: ApproximateInverse, scale: Array) -> Preconditioner:
    def precondition(scaled: Array, x: Array) -> None:
        x[:] = inverse(scaled / scale)

    return precondition


class AutoSolver(LinearSolver):
    """The default. It iterates while that is cheaper than a factorisation, and factorises otherwise.

    Once it has had to factorise, it stays with that for solves of a like accuracy. It then tries the old
    factors as a preconditioner for the next matrix of the same size, as in a Newton iteration.
    """

    def __init__(self, max_iterations: int = 2000) -> None:
        self._iterative = IterativeSolver(max_iterations)
        self._direct = DirectSolver()
        self.forget()

    def preconditioned_by(self, inverse_of: Callable[[Matrix], ApproximateInverse]) -> "AutoSolver":
        solver = copy(self)
        solver._iterative = self._iterative.preconditioned_by(inverse_of)
        solver._direct = DirectSolver()
        solver.forget()
        return solver

    @property
    def remembers(self) -> bool:
        return bool(self._exhausted)

    def forget(self) -> None:
        self._iterative.forget()
        self._direct.forget()
        self._exhausted: set[Patience] = set()  # the kinds of solve for which it has given up on ILU(0)
        self._stale_iterations = 0

    def solve(self, A: Matrix, b: Array, tolerance: float = 0.0) -> Array:
        return self.solve_each(A, [b], tolerance)[0]

    def solve_each(self, A: Matrix, loads: Sequence[Array], tolerance: float) -> list[Array]:
        require_square(A)
        if not self._direct._has_factors_of(A):
            patience = patience_for(tolerance)
            with suppress(ConvergenceError):
                if patience in self._exhausted:
                    return self._with_stale_factors(A, loads, tolerance)
                return self._with_incomplete_factors(A, loads, tolerance, patience)

            self._iterative.forget()
            self._exhausted.add(patience)
            self._stale_iterations = 0
        return [self._direct.solve(A, b, tolerance) for b in loads]

    def _with_incomplete_factors(
        self, A: Matrix, loads: Sequence[Array], tolerance: float, patience: Patience
    ) -> list[Array]:
        """GMRES with ILU(0), or a ConvergenceError if it is better to factorise."""
        race = RaceWithLU(A, patience)
        if tolerance == 0 and race.lu_is_cheap():
            raise ConvergenceError("full accuracy is cheap to have from a factorisation")
        return self._iterative._solve_within(A, loads, tolerance, race.worth_iterating)

    def _with_stale_factors(self, A: Matrix, loads: Sequence[Array], tolerance: float) -> list[Array]:
        """GMRES with the factors of an earlier matrix, or a ConvergenceError if it is better to factorise."""
        stale = self._direct._factors
        worn_out = self._stale_iterations >= _MOST_STALE_ITERATIONS
        if stale is None or worn_out or tolerance == 0 or not _resembles(A, stale):
            raise ConvergenceError("no earlier factors will do")

        precondition = _as_preconditioner(stale.inverse, stale.scale)
        budget = partial(on_track, budget=_STALE_BUDGET)
        solutions = []
        for b in loads:
            x, iterations = gmres(A, np.asarray(b, dtype=float), stale.scale, precondition, tolerance, budget)
            self._stale_iterations += iterations - 1
            solutions.append(x)
        return solutions


def _resembles(A: Matrix, stale: Factors) -> bool:
    """Whether the diagonal of A is roughly a multiple of that of the earlier matrix."""
    if A.shape != stale.matrix.shape:
        return False
    drift = np.log(diagonal_scale(A) / stale.scale)
    return bool(np.ptp(drift) < _MOST_SCALE_DRIFT)
