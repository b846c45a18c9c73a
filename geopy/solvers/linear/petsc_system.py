"""One matrix in PETSc's hands, and the iteration on it."""

from typing import Any

import numpy as np

from geopy._base.arrays import Array, Indices, Matrix
from geopy._base.extras import load_petsc
from geopy.errors import ConvergenceError
from geopy.solvers.linear.interface import FULL_ACCURACY
from geopy.solvers.owned_rows import owned_rows
from geopy.solvers.shared import SharedMatrix

_ONE_PASS = 1e-9  # a Krylov method's own residual is trusted down to this. Further digits take another pass
_MOST_PASSES = 5
_GAIN = 0.5  # a pass must leave less than this share of the true residual
_ROUND_OFF = 20 * np.finfo(float).eps  # of the solution: no residual is known better, as the diagonal is 1
_MEANINGFUL = 1e-6  # a larger relative residual is not let pass as round-off: the matrix is singular


class PetscSystem:
    """The matrix D A D, whose diagonal is ±1, so that no tolerance depends on the units of the unknowns."""

    def __init__(self, A: SharedMatrix) -> None:
        self._petsc = load_petsc()
        self._ranks = A.ranks
        self._comm = self._petsc.COMM_SELF if A.ranks.comm is None else A.ranks.comm
        self._ranks.each(lambda: None)  # PETSc would wait for a rank that does not come
        self._petsc.garbage_cleanup(self._comm)  # it frees objects only when all ranks ask together
        self._ksp: Any = None

        self._order, self._own, rows = owned_rows(A)
        if not all(self._ranks.gathered(lambda: bool(np.isfinite(rows.data).all()))):
            raise ConvergenceError("the matrix holds NaN or infinity")
        self._subdomain = _subdomain(rows, self._own, A.functions[self._order]).astype(self._petsc.IntType)
        indices = [each.astype(self._petsc.IntType, copy=False) for each in (rows.indptr, rows.indices)]
        self._matrix = self._petsc.Mat().createAIJ(
            [rows.shape, rows.shape], csr=(*indices, rows.data), comm=self._comm
        )

        diagonal = self._matrix.getDiagonal()
        self.has_full_diagonal = all(self._ranks.gathered(lambda: bool(diagonal.array_r.all())))
        self._matrix.setOption(self._petsc.Mat.Option.NEW_NONZERO_LOCATION_ERR, False)
        self._matrix.setOption(self._petsc.Mat.Option.NEW_NONZERO_ALLOCATION_ERR, False)
        self._matrix.setDiagonal(diagonal)  # a factorisation needs room for those that are zero
        self._scale = diagonal.duplicate()
        self._scale.array = np.where(diagonal.array_r == 0, 1.0, np.abs(diagonal.array_r)) ** -0.5
        self._matrix.diagonalScale(self._scale, self._scale)

    def choose_method(self, with_subdomains: bool) -> None:
        """Take the method that PETSc's options now name. Additive Schwarz may get our subdomains."""
        if self._ksp is not None:
            self._ksp.destroy()
        self._ksp = self._petsc.KSP().create(self._comm)
        self._ksp.setOperators(self._matrix)
        self._ksp.setFromOptions()
        if with_subdomains:
            schwarz = self._ksp.getPC()
            schwarz.setASMLocalSubdomains(
                1, [self._petsc.IS().createGeneral(self._subdomain, self._petsc.COMM_SELF)]
            )
            schwarz.setASMSortIndices(False)

    def solve(self, b: Array, tolerance: float | None) -> Array:
        """The solution, whose true residual is checked. Without a tolerance, those of the options hold."""
        load = self._scale.duplicate()
        load.array = self._scale.array_r * b[self._order[self._own]]
        solution = (
            self._pass(load) if tolerance is None else self._refined(load, max(tolerance, FULL_ACCURACY))
        )
        x = np.empty(len(b))
        x[self._order] = np.concatenate(self._ranks.gathered(lambda: self._scale.array_r * solution.array_r))
        return x

    def _refined(self, load: Any, tolerance: float) -> Any:
        solution = load.duplicate()
        solution.zeroEntries()
        residual = load.copy()
        first = left = load.norm()
        for _ in range(_MOST_PASSES):
            if left <= tolerance * first or left <= min(_ROUND_OFF * solution.norm(), _MEANINGFUL * first):
                return solution
            self._ksp.setTolerances(rtol=min(max(tolerance * first / left, _ONE_PASS), _GAIN / 2), atol=0.0)
            solution.axpy(1.0, self._pass(residual))
            self._matrix.mult(solution, residual)
            residual.aypx(-1.0, load)
            before = left
            left = residual.norm()
            if not left < _GAIN * before:
                break
        if left <= tolerance * first:
            return solution
        raise ConvergenceError(
            f"PETSc's {self._method} reports {self._reason}, but the true residual stays at "
            f"{left / first:.2g} of the first: the matrix may be singular"
        )

    def _pass(self, load: Any) -> Any:
        solution = load.duplicate()
        self._ranks.each(lambda: None)  # PETSc would wait for a rank that has failed
        self._ksp.solve(load, solution)
        if self._ksp.getConvergedReason() <= 0:
            done = self._ksp.getIterationNumber()
            raise ConvergenceError(
                f"PETSc's {self._method} ended with {self._reason} after {done} iterations"
            )
        return solution

    @property
    def _method(self) -> str:
        return f"{self._ksp.getType()} with {self._ksp.getPC().getType()}"

    @property
    def _reason(self) -> str:
        number = self._ksp.getConvergedReason()
        names = [name for name, value in vars(self._petsc.KSP.ConvergedReason).items() if value == number]
        return names[0] if names else f"the reason {number}"


def _subdomain(rows: Matrix, own: slice, functions: Indices) -> Indices:
    """This rank's unknowns and their neighbors, in the order in which a single rank would eliminate them.

    PETSc would put the neighbors first or last, with which ILU(0) takes nearly twice the iterations.
    """
    is_member = np.zeros(len(functions), bool)
    is_member[own] = True
    is_member[rows.indices] = True
    members = np.flatnonzero(is_member)
    return members[np.argsort(-functions[members], kind="stable")]
