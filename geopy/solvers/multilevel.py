"""A multigrid preconditioner, with ILU(0) on each level, for the matrices that need one.

ILU(0) removes the short waves of an error, for any degree and geometry. The long ones are left to a coarser
basis, whose functions are the columns of a *prolongation* P, and whose matrix is Pᵀ A P.
"""

from collections.abc import Iterator

import numpy as np

from geopy._base.arrays import Array, Indices, Matrix
from geopy._base.conversion import tidied
from geopy.errors import ConvergenceError
from geopy.solvers.constraints import Constraints
from geopy.solvers.gmres import length
from geopy.solvers.incomplete import incomplete_lu
from geopy.solvers.linear import ApproximateInverse
from geopy.solvers.linear.preconditioners import Reinforced
from geopy.solvers.multifrontal import EliminationTree
from geopy.solvers.scaling import diagonal_scale
from geopy.solvers.sums import product

_FEW_UNKNOWNS = 2000  # so few are solved for exactly
_MODEST = 5000  # for so few, the iterations tell soon enough whether ILU(0) needs help
_MOST_KEPT = 0.8  # of the unknowns: a level that has more is skipped

# How much ILU(0) may miss of a constant, the longest wave. Between these shares, its iterations must tell.
_HARMLESS = 0.25
_HOPELESS = 0.6


class Multilevel:
    """Preconditioners for the matrices of one space, which the constraints ``fixed`` have reduced.

    The ``prolongations`` lead to ever coarser bases. They are asked for only when a matrix needs them.
    """

    def __init__(self, prolongations: Iterator[Matrix], fixed: Constraints) -> None:
        self._to_come = _worthwhile(_within(prolongations, fixed))
        self._transfers: list[tuple[Matrix, Matrix]] = []

    def inverse_of(self, A: Matrix, rough: bool = True) -> ApproximateInverse:
        """ILU(0) or a cycle. That of a fourth-order operator must be ``rough`` to be stable."""
        smooth = incomplete_inverse(A, rough)

        def deepest() -> ApproximateInverse:
            cycle = self._cycle(A, smooth, 0, rough)
            return cycle if _is_stable(A, cycle) else smooth

        if rough and A.shape[0] <= _MODEST:
            return Reinforced(smooth, deepest)
        missed = _missed_of_a_constant(A, smooth)
        if missed < _HARMLESS:
            return smooth
        return Reinforced(smooth, deepest) if rough and missed < _HOPELESS else deepest()

    def _cycle(self, A: Matrix, smooth: ApproximateInverse, depth: int, rough: bool) -> ApproximateInverse:
        if not self._reaches(depth):
            return smooth
        P, R = self._transfers[depth]
        try:
            coarse = self._coarse_inverse(tidied(R @ A @ P), depth + 1, rough)
        except ConvergenceError:
            return smooth

        def inverse(b: Array) -> Array:
            long_waves = product(P, coarse(product(R, b)))
            return long_waves + smooth(b - product(A, long_waves))

        return inverse

    def _coarse_inverse(self, A: Matrix, depth: int, rough: bool) -> ApproximateInverse:
        if A.shape[0] <= _FEW_UNKNOWNS and A.diagonal().all():
            return EliminationTree(A).factorize(A)
        return self._cycle(A, incomplete_inverse(A, rough), depth, rough)

    def _reaches(self, depth: int) -> bool:
        if depth == len(self._transfers) and (P := next(self._to_come, None)) is not None:
            self._transfers.append((tidied(P), tidied(P.T.tocsr())))
        return depth < len(self._transfers)


def incomplete_inverse(A: Matrix, rough: bool = False) -> ApproximateInverse:
    """One pass of ILU(0)."""
    A.sum_duplicates()
    scale = diagonal_scale(A)
    substitute = incomplete_lu(A, scale, rough)

    def inverse(b: Array) -> Array:
        x = np.empty(len(b))
        substitute(scale * b, x)
        return x

    return inverse


def _missed_of_a_constant(A: Matrix, inverse: ApproximateInverse) -> float:
    return float(np.median(np.abs(1 - inverse(product(A, np.ones(A.shape[0]))))))


def _is_stable(A: Matrix, inverse: ApproximateInverse) -> bool:
    """Whether it lowers the residual of an irregular error. With strong advection, a cycle does not."""
    scale = diagonal_scale(A)
    load = product(A, scale * np.cos(np.arange(len(scale)) ** 2.0))
    with np.errstate(all="ignore"):
        left = load - product(A, inverse(load))
    return length(scale * left) < length(scale * load)


def _within(prolongations: Iterator[Matrix], fixed: Constraints) -> Iterator[Matrix]:
    """The prolongations of those coarse functions that leave the fixed unknowns alone."""
    if not len(fixed.dofs):
        yield from prolongations
        return
    held: Indices = fixed.dofs
    kept = None
    for P in prolongations:
        rows = fixed.basis.T @ P if kept is None else P[kept]
        held = np.unique(P[held].indices)
        kept = np.delete(np.arange(P.shape[1]), held)
        if not len(kept):
            return
        yield rows.tocsr()[:, kept]


def _worthwhile(prolongations: Iterator[Matrix]) -> Iterator[Matrix]:
    """Levels that differ little, as those of a refined corner do, are taken in one step."""
    joined = None
    for P in prolongations:
        joined = P if joined is None else joined @ P
        if joined.shape[1] <= _MOST_KEPT * joined.shape[0]:
            yield joined.copy()
            joined = None
