"""The solver that hands a matrix to PETSc, on one process or on many."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from geopy._base.arrays import Array
from geopy._base.complex_numbers import by_parts, is_complex
from geopy._base.conversion import MatrixLike
from geopy._base.extras import load_petsc, require_petsc
from geopy._base.notices import warn
from geopy._base.ranks import ALONE, Ranks, current_ranks
from geopy.errors import ConvergenceError, InputError
from geopy.solvers.budgets import Patience, patience_for
from geopy.solvers.intake import Fingerprint, Intake, all_entries, checked_load
from geopy.solvers.linear.interface import LinearSolver, inverse_by
from geopy.solvers.linear.petsc_options import Options, as_defaults, is_set, parsed, unused
from geopy.solvers.linear.petsc_system import PetscSystem
from geopy.solvers.operators import Linear
from geopy.solvers.scaling import require_square
from geopy.solvers.shared import SharedMatrix, assembled

# Preconditioned from the right, GMRES watches the true residual.
_KRYLOV = "-ksp_type gmres -ksp_pc_side right -ksp_gmres_restart 60 -ksp_max_it 2000"

# Each is tried once those before it have failed. ILU(0) is the cheapest at short steps, and multigrid at long
# ones. Factors of the subdomains serve where neither is stable.
_PRECONDITIONERS = (
    "-pc_type asm -sub_pc_type ilu -ksp_max_it 180",
    "-pc_type gamg -mg_levels_pc_type sor -ksp_max_it 420",
    "-pc_type asm -pc_asm_overlap 2 -sub_pc_type lu -sub_pc_factor_shift_type nonzero",
)


@dataclass
class _Memory:
    """What a solver keeps from one solve to the next. All of its ranks have the same."""

    ranks: Ranks
    failed: dict[Patience, int] = field(default_factory=dict)  # preconditioners, for each kind of solve
    intake: Intake = field(default_factory=Intake)
    seen: SharedMatrix | Fingerprint | None = None
    system: PetscSystem | None = None
    method: Options | None = None


class PetscSolver(LinearSolver):
    """PETSc's Krylov methods and preconditioners. It needs the extra ``mpi``, also on one process.

    Within :func:`geopy.distributed`, the default solvers leave a shared matrix to it. It runs GMRES, with
    additive Schwarz and ILU(0). Once that fails it takes algebraic multigrid, and then Schwarz with LU.

    Parameters
    ----------
    options
        As on PETSc's command line. Those in the environment variable ``PETSC_OPTIONS`` come before them.
        With ``-pc_type``, no other preconditioner is tried. ``-ksp_rtol`` or ``-ksp_atol`` replace the
        tolerance of each solve. The matrix that PETSc sees is renumbered, and scaled to a unit diagonal.

    >>> solver = PetscSolver("-ksp_type cg -pc_type gamg")  # doctest: +SKIP
    >>> solver.solve([[2.0, 1.0], [1.0, 2.0]], [3.0, 3.0])  # doctest: +SKIP
    array([1., 1.])
    """

    def __init__(self, options: str = "") -> None:
        self.options = options
        self._given = parsed(options)
        self._has_checked_options = False
        self._memories: dict[bool, _Memory] = {}  # by whether this process works alone
        require_petsc()

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.options!r})"

    def __getstate__(self) -> dict[str, object]:
        return {**super().__getstate__(), "_memories": {}}

    @property
    def remembers(self) -> bool:
        return bool(self._memory.failed)

    def forget(self) -> None:
        ranks = current_ranks()
        self._memories[ranks is ALONE] = _Memory(ranks)

    @property
    def _memory(self) -> _Memory:
        """What a rank solves by itself is kept apart, or it would then take other turns than the rest."""
        ranks = current_ranks()
        known = self._memories.get(ranks is ALONE)
        if known is None or known.ranks is not ranks:
            known = self._memories[ranks is ALONE] = _Memory(ranks)
        return known

    def _taken(self, A: Linear) -> Linear:
        return assembled(A)

    def solve(self, A: MatrixLike, b: ArrayLike, tolerance: float = 0.0) -> Array:
        matrix = A if isinstance(A, SharedMatrix) and A.is_usable else self._memory.intake.matrix(A)
        require_square(matrix)
        load = checked_load(b, matrix)
        if is_complex(matrix):
            return inverse_by(self, matrix, tolerance)(load)
        if not load.any():
            return np.zeros_like(load)
        try:
            self._take_in(matrix)
            return by_parts(lambda part: self._solve_somehow(part, tolerance), load)
        except load_petsc().Error as error:
            self.forget()
            raise InputError(f"PETSc has refused the solve: {_cause(error)}") from None

    def solve_each(self, A: MatrixLike, loads: Sequence[ArrayLike], tolerance: float) -> list[Array]:
        return [self.solve(A, b, tolerance) for b in loads]

    def _take_in(self, A: Linear) -> None:
        memory = self._memory
        if A is memory.seen or (isinstance(memory.seen, Fingerprint) and memory.seen.matches(A)):
            return
        memory.seen = memory.system = memory.method = None  # the new matrix needs the memory
        memory.system = PetscSystem(SharedMatrix.of(A, current_ranks()))
        memory.seen = A if isinstance(A, SharedMatrix) else Fingerprint(A, all_entries)

    def _solve_somehow(self, b: Array, tolerance: float) -> Array:
        if self._is_given("pc_type"):
            return self._solve_with("", b, tolerance)
        memory = self._memory
        assert memory.system is not None
        if not memory.system.has_full_diagonal:  # the others would divide by it
            return self._solve_with(_PRECONDITIONERS[-1], b, tolerance)
        kind = patience_for(tolerance)
        for number in range(memory.failed.get(kind, 0), len(_PRECONDITIONERS) - 1):
            with suppress(ConvergenceError):
                return self._solve_with(_PRECONDITIONERS[number], b, tolerance)
            memory.failed[kind] = number + 1
        return self._solve_with(_PRECONDITIONERS[-1], b, tolerance)

    def _solve_with(self, preconditioner: str, b: Array, tolerance: float) -> Array:
        memory = self._memory
        assert memory.system is not None
        krylov = "" if self._is_given("ksp_type") else _KRYLOV
        method = {**parsed(f"{krylov} {preconditioner}"), **self._given}
        has_own_tolerance = self._is_given("ksp_rtol") or self._is_given("ksp_atol")

        # A preconditioner reads the options of its parts only as it is first used.
        with as_defaults(method):
            if method != memory.method:
                memory.system.choose_method(with_subdomains=self._takes_our_subdomains(preconditioner))
                memory.method = method
            x = memory.system.solve(b, None if has_own_tolerance else tolerance)
            self._warn_of_unused_options()
        return x

    def _takes_our_subdomains(self, preconditioner: str) -> bool:
        are_users = any(map(self._is_given, ("pc_asm_overlap", "pc_asm_blocks", "pc_asm_local_blocks")))
        return preconditioner == _PRECONDITIONERS[0] and not are_users

    def _is_given(self, name: str) -> bool:
        return name in self._given or is_set(name)

    def _warn_of_unused_options(self) -> None:
        if not self._has_checked_options and (names := unused(self._given)):
            warn(f"PETSc has made no use of {', '.join(names)}: check the spelling, and the method")
        self._has_checked_options = True


def _cause(error: Exception) -> str:
    """PETSc's text lists the calls that led to it, and then says what is wrong."""
    return str(error).splitlines()[-1].partition("] ")[2] or str(error)
