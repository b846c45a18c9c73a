"""What a solver for sparse linear systems must offer."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from copy import copy

from numpy.typing import ArrayLike

from geopy._base.arrays import Array, Matrix
from geopy._base.conversion import MatrixLike, checked_vector
from geopy._base.picklable import Picklable
from geopy.solvers.intake import Intake, checked_load

ApproximateInverse = Callable[[Array], Array]  # from b to a guess at A⁻¹ b

FULL_ACCURACY = 1e-14  # the relative residual at which a tolerance of 0 aims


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

        >>> import numpy as np
        >>> from scipy import sparse
        >>> from geopy.solvers import AutoSolver
        >>> A = sparse.diags_array([2.0, 4.0], format="csr")
        >>> AutoSolver().solve_each(A, [np.array([2.0, 4.0]), np.array([4.0, 2.0])], 1e-12)
        [array([1., 1.]), array([2. , 0.5])]
        """
        return solve_one_by_one(self, A, loads, tolerance)

    def preconditioned_by(self, inverse_of: Callable[[Matrix], ApproximateInverse]) -> "LinearSolver":
        """A solver like this one that iterates with a problem's own preconditioner, in place of ILU(0).

        ``inverse_of(A)`` returns a function that guesses A⁻¹ b from b. A solver that has no use for it, as
        a direct one, returns itself.

        >>> import numpy as np
        >>> from scipy import sparse
        >>> from geopy.solvers import IterativeSolver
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


def solve_one_by_one(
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
