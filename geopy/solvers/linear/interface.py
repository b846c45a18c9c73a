"""What a solver for sparse linear systems must offer."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from copy import copy

from numpy.typing import ArrayLike

from geopy._base.arrays import Array, Matrix
from geopy._base.complex_numbers import by_parts, is_complex
from geopy._base.conversion import MatrixLike, checked_vector
from geopy._base.picklable import Picklable
from geopy.errors import ConvergenceError, InputError
from geopy.solvers.gmres import length
from geopy.solvers.intake import Intake, checked_load
from geopy.solvers.linear.reentry import is_solving, solving
from geopy.solvers.operators import Linear, matrix_of
from geopy.solvers.real_form import RealForm
from geopy.solvers.scaling import diagonal_scale

ApproximateInverse = Callable[[Array], Array]  # from b to a guess at A⁻¹ b

FULL_ACCURACY = 1e-14  # the relative residual at which a tolerance of 0 aims
_WRONG = 1e-4  # a relative residual that is no round-off, and beyond the usual tolerances of other libraries


class LinearSolver(Picklable, ABC):
    """Solves A x = b. To bring your own solver, override :meth:`solve`.

    Our solvers take any real or complex matrix, sparse or dense, and change no argument. Given the same
    matrix again, they reuse their work, unless it has been changed in place. A solver of your own gets a CSR
    array of doubles with ascending columns from us, and complex numbers only if it :attr:`takes_complex`.

    >>> from scipy.sparse.linalg import spsolve
    >>> class SciPySolver(LinearSolver):
    ...     def solve(self, A, b, tolerance=0.0):
    ...         return spsolve(A, b)
    """

    takes_complex: bool = False
    """Whether ``solve`` may get complex arrays. If not, a complex matrix comes as a real one of twice the
    size, and a complex load on a real matrix as two real loads."""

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
        if is_solving(self):
            raise InputError(
                f"{type(self).__name__}.solve calls solve_each, which calls solve: override solve_each "
                "too, or call super().solve"
            )
        return solve_one_by_one(self, A, loads, tolerance)

    def preconditioned_by(self, inverse_of: Callable[[Matrix], ApproximateInverse]) -> "LinearSolver":
        """A solver like this one that iterates with a problem's own preconditioner, in place of ILU(0).

        ``inverse_of(A)`` returns a function that guesses A⁻¹ b from b. A solver that has no use for it, as
        a direct one, returns itself. Problems and runs keep this choice, and put none of theirs in its place.

        >>> import numpy as np
        >>> from scipy import sparse
        >>> from geopy.solvers import IterativeSolver
        >>> jacobi = IterativeSolver().preconditioned_by(lambda A: lambda b: b / A.diagonal())
        >>> jacobi.solve(sparse.csr_array([[2.0, 1.0], [1.0, 2.0]]), np.array([3.0, 3.0])).round(12)
        array([1., 1.])
        """
        return self

    def _taken(self, A: Linear) -> Linear:
        """What ``solve`` may get. Only our own iterations know what to do with an operator."""
        return matrix_of(A)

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
    vectors = [checked_load(b, matrix) for b in loads]
    with solving(solver):
        return list(map(inverse_by(solver, matrix, tolerance), vectors))


def inverse_by(solver: LinearSolver, A: Linear, tolerance: float) -> Callable[[Array], Array]:
    """The map from b to A⁻¹ b by any solver. Either may be complex, and the residual is then checked."""
    real_form = RealForm(A) if is_complex(A) and not solver.takes_complex else None
    name = f"the result of {type(solver).__name__}.solve"

    def unchecked(b: Array) -> Array:
        if solver.takes_complex:
            return checked_vector(name, solver.solve(A, b, tolerance), len(b), allow_complex=True)
        if real_form is None:
            return by_parts(lambda part: solution_by(solver, A, part, tolerance), b)
        return real_form.solution(solution_by(solver, real_form.matrix, real_form.load(b), tolerance))

    def inverse(b: Array) -> Array:
        if not (is_complex(A) or is_complex(b)):
            return solution_by(solver, A, b, tolerance)
        x = unchecked(b.astype(complex))
        scale = diagonal_scale(A)
        if not length(scale * (b - A @ x)) <= max(_WRONG, 2 * tolerance) * length(scale * b):
            raise ConvergenceError(f"{name} does not solve the complex system: its residual is large")
        return x

    return inverse


def solutions_by(solver: LinearSolver, A: Linear, loads: Sequence[Array], tolerance: float) -> list[Array]:
    if not hasattr(solver, "solve_each"):  # any object with a method solve is taken
        return [solution_by(solver, A, b, tolerance) for b in loads]
    return solver.solve_each(_taken_by(solver, A), loads, tolerance)


def _taken_by(solver: LinearSolver, A: Linear) -> Linear:
    return solver._taken(A) if isinstance(solver, LinearSolver) else matrix_of(A)


def solution_by(solver: LinearSolver, A: Linear, b: Array, tolerance: float) -> Array:
    """What a solver returns, as a vector of the right size. It may be a user's."""
    return checked_vector(
        f"the result of {type(solver).__name__}.solve",
        solver.solve(_taken_by(solver, A), b, tolerance),
        len(b),
    )


def _unshared(part: object) -> object:
    """A part of a solver, or a copy of it if ``forget`` might empty it in place."""
    return copy(part) if isinstance(part, LinearSolver | dict | list | set) else part
