"""Solvers for sparse linear systems, behind one small interface."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from copy import copy
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from geopy._base.arrays import Array, Matrix
from geopy._base.checks import checked_integer
from geopy._base.conversion import MatrixLike, checked_vector
from geopy._base.picklable import Picklable
from geopy.errors import ConvergenceError
from geopy.solvers.budgets import Patience, RaceWithLU, is_rough, on_track, patience_for
from geopy.solvers.gmres import Budget, Preconditioner, gmres, length
from geopy.solvers.incomplete import incomplete_lu
from geopy.solvers.intake import Fingerprint, Intake, all_entries, checked_load, some_entries
from geopy.solvers.multifrontal import EliminationTree
from geopy.solvers.refinement import Factors, refine
from geopy.solvers.scaling import diagonal_scale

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

    Our solvers take any real matrix, sparse or dense, and change no argument. Given the same matrix again,
    they reuse their work, unless it has been changed in place. A solver of your own gets a CSR array of
    doubles with ascending columns from us.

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
        which then share each pass over the matrix; but not in a subclass that overrides :meth:`solve`.

        >>> from scipy import sparse
        >>> A = sparse.diags_array([2.0, 4.0], format="csr")
        >>> AutoSolver().solve_each(A, [np.array([2.0, 4.0]), np.array([4.0, 2.0])], 1e-12)
        [array([1., 1.]), array([2. , 0.5])]
        """
        return _solve_one_by_one(self, A, loads, tolerance)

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


def _solve_one_by_one(
    solver: LinearSolver, A: MatrixLike, loads: Sequence[ArrayLike], tolerance: float
) -> list[Array]:
    matrix = Intake().matrix(A)
    return [solution_by(solver, matrix, checked_load(b, matrix), tolerance) for b in loads]


def solution_by(solver: LinearSolver, A: Matrix, b: Array, tolerance: float) -> Array:
    """What a solver returns, as a vector of the right size. It may be a user's."""
    return checked_vector(
        f"the result of {type(solver).__name__}.solve", solver.solve(A, b, tolerance), len(b)
    )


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
        self._intake = Intake()

    def solve(self, A: MatrixLike, b: ArrayLike, tolerance: float = 0.0) -> Array:
        matrix = self._intake.matrix(A)
        return self._solve(matrix, checked_load(b, matrix), tolerance)

    def _solve(self, A: Matrix, b: Array, tolerance: float) -> Array:
        with suppress(ConvergenceError):
            if self._factors and self._has_factors_of(A):
                return _checked_solution(self._factors, b, tolerance, _ACCEPTABLE)
            if A.diagonal().all():
                self._factors = None  # the new ones need the memory
                self._factors = self._factorize_without_pivoting(A)
                return _checked_solution(self._factors, b, tolerance, _ACCEPTABLE_WITHOUT_PIVOTING)

        self._factors = None
        self._tree = None
        self._factors = _factorize_with_pivoting(A)
        return _checked_solution(self._factors, b, tolerance, _ACCEPTABLE)

    def _has_factors_of(self, A: Matrix) -> bool:
        return self._factors is not None and self._factors.fingerprint.matches(A)

    def _factorize_without_pivoting(self, A: Matrix) -> Factors:
        if self._tree is None or not self._tree.fits(A):
            self._tree = EliminationTree(A)
        return Factors(A, diagonal_scale(A), self._tree.factorize(A), Fingerprint(A, all_entries))


def _factorize_with_pivoting(A: Matrix) -> Factors:
    from scipy.sparse.linalg import splu

    scale = diagonal_scale(A)
    scaled = A.tocsc(copy=True)
    scaled.data *= scale[scaled.indices] * np.repeat(scale, np.diff(scaled.indptr))
    try:
        lu = splu(scaled)
    except RuntimeError:
        raise ConvergenceError(_SINGULAR) from None
    return Factors(A, scale, lambda b: scale * lu.solve(scale * b), Fingerprint(A, all_entries))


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
    """What GMRES needs to solve with a matrix."""

    fingerprint: Fingerprint
    scale: Array
    preconditioner: Preconditioner


class _Iterating(LinearSolver):
    """A solver whose loads share work, and which takes a preconditioner. Neither bypasses a subclass."""

    _stand_in: "_Iterating | None" = None  # it does the work while this solver is lent out

    @abstractmethod
    def _solve_together(self, A: MatrixLike, loads: Sequence[ArrayLike], tolerance: float) -> list[Array]:
        """The work behind ``solve`` and ``solve_each``."""

    @abstractmethod
    def _plain_with(self, inverse_of: Callable[[Matrix], ApproximateInverse]) -> "_Iterating":
        """A new solver of our own class, with the same settings and this preconditioner."""

    def solve(self, A: MatrixLike, b: ArrayLike, tolerance: float = 0.0) -> Array:
        return (self._stand_in or self)._solve_together(A, [b], tolerance)[0]

    def solve_each(self, A: MatrixLike, loads: Sequence[ArrayLike], tolerance: float) -> list[Array]:
        if self._has_another_solve():
            return _solve_one_by_one(self, A, loads, tolerance)
        return (self._stand_in or self)._solve_together(A, loads, tolerance)

    def preconditioned_by(self, inverse_of: Callable[[Matrix], ApproximateInverse]) -> LinearSolver:
        plain = self._plain_with(inverse_of)
        if type(self) is type(plain) and not self._has_another_solve():
            return plain
        return _Lent(self, plain)

    def _has_another_solve(self) -> bool:
        return getattr(self.solve, "__func__", None) is not _Iterating.solve


class _Lent(LinearSolver):
    """A user's solver with another preconditioner. A copy would keep its counts and records from the user.

    So each call goes to the ``owner`` itself. What that passes on to its base class is done by the
    ``stand_in``, which has the preconditioner, and factors of its own.
    """

    def __init__(self, owner: _Iterating, stand_in: _Iterating) -> None:
        self._owner = owner
        self._stand_in = stand_in

    def solve(self, A: Matrix, b: Array, tolerance: float = 0.0) -> Array:
        with self._standing_in():
            return self._owner.solve(A, b, tolerance)

    def solve_each(self, A: Matrix, loads: Sequence[Array], tolerance: float) -> list[Array]:
        with self._standing_in():
            return self._owner.solve_each(A, loads, tolerance)

    def preconditioned_by(self, inverse_of: Callable[[Matrix], ApproximateInverse]) -> LinearSolver:
        return self._owner.preconditioned_by(inverse_of)

    @property
    def remembers(self) -> bool:
        return self._stand_in.remembers or self._owner.remembers

    def forget(self) -> None:
        self._stand_in.forget()
        self._owner.forget()

    def __repr__(self) -> str:
        return f"{self._owner!r}.preconditioned_by(...)"

    @contextmanager
    def _standing_in(self) -> Iterator[None]:
        before = self._owner._stand_in
        self._owner._stand_in = self._stand_in
        try:
            yield
        finally:
            self._owner._stand_in = before


class IterativeSolver(_Iterating):
    """GMRES with ILU(0), for matrices that are close to positive definite. It never factorises in full."""

    def __init__(self, max_iterations: int = 2000) -> None:
        self.max_iterations = checked_integer("max_iterations", max_iterations, minimum=1)
        self._inverse_of: Callable[[Matrix], ApproximateInverse] | None = None
        self.forget()

    def _plain_with(self, inverse_of: Callable[[Matrix], ApproximateInverse]) -> "IterativeSolver":
        solver = IterativeSolver(self.max_iterations)
        solver._inverse_of = inverse_of
        return solver

    def forget(self) -> None:
        self._system: _Preconditioned | None = None
        self._intake = Intake()

    def _solve_together(self, A: MatrixLike, loads: Sequence[ArrayLike], tolerance: float) -> list[Array]:
        matrix = self._intake.matrix(A)
        vectors = [checked_load(b, matrix) for b in loads]
        return self._solve_within(matrix, vectors, tolerance, budget=lambda done, progress: True)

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
        return [solve(b) for b in loads]

    def _preconditioned(self, A: Matrix, tolerance: float) -> _Preconditioned:
        if self._system is None or not self._system.fingerprint.matches(A):
            self._system = None  # the new preconditioner needs the memory
            scale = diagonal_scale(A)
            if self._inverse_of is None:
                preconditioner = incomplete_lu(A, scale, rough=is_rough(tolerance))
            else:
                preconditioner = _as_preconditioner(self._inverse_of(A), scale)
            self._system = _Preconditioned(Fingerprint(A, some_entries), scale, preconditioner)
        return self._system


def _as_preconditioner(inverse: ApproximateInverse, scale: Array) -> Preconditioner:
    def precondition(scaled: Array, x: Array) -> None:
        x[:] = inverse(scaled / scale)

    return precondition


class AutoSolver(_Iterating):
    """The default. It iterates while that is cheaper than a factorisation, and factorises otherwise.

    Once it has had to factorise, it stays with that for solves of a like accuracy. It then tries the old
    factors as a preconditioner for the next matrix of the same size, as in a Newton iteration.
    """

    def __init__(self, max_iterations: int = 2000) -> None:
        self._iterative = IterativeSolver(max_iterations)
        self._direct = DirectSolver()
        self.forget()

    def _plain_with(self, inverse_of: Callable[[Matrix], ApproximateInverse]) -> "AutoSolver":
        solver = AutoSolver()
        solver._iterative = self._iterative._plain_with(inverse_of)
        return solver

    @property
    def remembers(self) -> bool:
        return bool(self._exhausted)

    def forget(self) -> None:
        self._iterative.forget()
        self._direct.forget()
        self._exhausted: set[Patience] = set()  # the kinds of solve for which it has given up on ILU(0)
        self._stale_iterations = 0
        self._intake = Intake()

    def _solve_together(self, A: MatrixLike, loads: Sequence[ArrayLike], tolerance: float) -> list[Array]:
        matrix = self._intake.matrix(A)
        return self._solve_somehow(matrix, [checked_load(b, matrix) for b in loads], tolerance)

    def _solve_somehow(self, A: Matrix, loads: Sequence[Array], tolerance: float) -> list[Array]:
        if not self._direct._has_factors_of(A):
            patience = patience_for(tolerance)
            with suppress(ConvergenceError):
                if patience in self._exhausted:
                    return self._with_stale_factors(A, loads, tolerance)
                return self._with_incomplete_factors(A, loads, tolerance, patience)

            self._iterative.forget()
            self._exhausted.add(patience)
            self._stale_iterations = 0
        return [self._direct._solve(A, b, tolerance) for b in loads]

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
