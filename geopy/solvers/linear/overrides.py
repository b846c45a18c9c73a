"""The base of our iterating solvers, which sends every load through a subclass's own ``solve``."""

from abc import abstractmethod
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from inspect import isfunction

from numpy.typing import ArrayLike

from geopy._base.arrays import Array, Matrix
from geopy._base.conversion import MatrixLike
from geopy.solvers.linear.interface import ApproximateInverse, LinearSolver, solve_one_by_one
from geopy.solvers.linear.petsc import PetscSolver
from geopy.solvers.linear.preconditioners import Offered
from geopy.solvers.linear.reentry import is_solving, noted
from geopy.solvers.operators import Linear, matrix_of
from geopy.solvers.shared import SharedMatrix


class Iterating(LinearSolver):
    """A solver whose loads share work, and which takes a preconditioner. Neither bypasses a subclass."""

    takes_complex = True
    _inverse_of: Callable[[Matrix], ApproximateInverse] | None = None
    _stand_in: "Iterating | None" = None  # it does the work while this solver is lent out
    _for_shares: PetscSolver | None = None  # it gets the matrices that ranks share

    def __init_subclass__(cls, **named: object) -> None:
        """A subclass's ``solve`` may call ``solve_each``, which then does the work itself."""
        super().__init_subclass__(**named)
        if isfunction(cls.__dict__.get("solve")):
            cls.solve = noted(cls.solve)  # type: ignore[method-assign, assignment]

    @abstractmethod
    def _solve_together(self, A: MatrixLike, loads: Sequence[ArrayLike], tolerance: float) -> list[Array]:
        """The work behind ``solve`` and ``solve_each``."""

    @abstractmethod
    def _plain_with(self, inverse_of: Callable[[Matrix], ApproximateInverse]) -> "Iterating":
        """A new solver of our own class, with the same settings and this preconditioner."""

    def solve(self, A: MatrixLike, b: ArrayLike, tolerance: float = 0.0) -> Array:
        return (self._stand_in or self)._solutions(A, [b], tolerance)[0]

    def solve_each(self, A: MatrixLike, loads: Sequence[ArrayLike], tolerance: float) -> list[Array]:
        if self._has_another_solve() and not is_solving(self):
            return solve_one_by_one(self, A, loads, tolerance)
        return (self._stand_in or self)._solutions(A, loads, tolerance)

    def _solutions(self, A: MatrixLike, loads: Sequence[ArrayLike], tolerance: float) -> list[Array]:
        if isinstance(A, SharedMatrix) and A.is_usable:
            self._for_shares = self._for_shares or PetscSolver()
            return [self._for_shares.solve(A, b, tolerance) for b in loads]
        if self._has_chosen_preconditioner():
            A = matrix_of(A)
        return self._solve_together(A, loads, tolerance)

    @property
    def remembers(self) -> bool:
        return self._for_shares is not None and self._for_shares.remembers

    def forget(self) -> None:
        if self._for_shares is not None:
            self._for_shares.forget()

    def preconditioned_by(self, inverse_of: Callable[[Matrix], ApproximateInverse]) -> LinearSolver:
        if isinstance(inverse_of, Offered) and self._has_chosen_preconditioner():
            return self
        plain = self._plain_with(inverse_of)
        if type(self) is type(plain) and not self._has_another_solve():
            return plain
        return _Lent(self, plain)

    def _taken(self, A: Linear) -> Linear:
        is_ours = not self._has_another_solve() and type(self).solve_each is Iterating.solve_each
        return A if is_ours else matrix_of(A)

    def _has_chosen_preconditioner(self) -> bool:
        return self._inverse_of is not None and not isinstance(self._inverse_of, Offered)

    def _has_another_solve(self) -> bool:
        return getattr(self.solve, "__func__", None) is not Iterating.solve


class _Lent(LinearSolver):
    """A user's solver with another preconditioner. A copy would keep its counts and records from the user.

    So each call goes to the ``owner`` itself. What that passes on to its base class is done by the
    ``stand_in``, which has the preconditioner, and factors of its own.
    """

    def __init__(self, owner: Iterating, stand_in: Iterating) -> None:
        self._owner = owner
        self._stand_in = stand_in
        self.takes_complex = owner.takes_complex

    def solve(self, A: Matrix, b: Array, tolerance: float = 0.0) -> Array:
        with self._standing_in():
            return self._owner.solve(A, b, tolerance)

    def solve_each(self, A: Matrix, loads: Sequence[Array], tolerance: float) -> list[Array]:
        with self._standing_in():
            return self._owner.solve_each(A, loads, tolerance)

    def preconditioned_by(self, inverse_of: Callable[[Matrix], ApproximateInverse]) -> LinearSolver:
        if isinstance(inverse_of, Offered) and self._stand_in._has_chosen_preconditioner():
            return self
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
