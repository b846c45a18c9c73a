"""Incomplete factorisations: Gaussian elimination that keeps only the entries which A itself has, ILU(0).

It goes from the last unknown to the first: a hierarchical basis has its finest functions last, and those
need the least fill. Where it goes unstable, negative pivots show it. GMRES copes with a few of them.
"""

from functools import partial

import numpy as np

from geopy import _kernels
from geopy._base.arrays import Array, Indices, Mask, Matrix
from geopy.errors import ConvergenceError
from geopy.solvers.gmres import Preconditioner
from geopy.solvers.multifrontal import EliminationTree

_MOST_NEGATIVE = 4


def incomplete_lu(A: Matrix, scale: Array, rough: bool) -> Preconditioner:
    """A preconditioner for a matrix with ascending columns, whose diagonal ``scale`` brings to 1.

    Adding to each pivot the size of what its row has dropped keeps a fourth-order operator stable, but
    spoils the nearly exact factors of a mass matrix. So it comes first only for ``rough`` solves.
    """
    order = np.arange(len(scale))[::-1] if rough else _pairs_first(A, scale)
    preconditioner, unstable = _factorize(A, scale, order, float(rough))
    if preconditioner and np.count_nonzero(unstable) <= _MOST_NEGATIVE:
        return preconditioner
    better = _exact_where(A, scale, unstable, float(rough))
    if not (better or rough):
        compensated, unstable = _factorize(A, scale, order, 1.0)
        better = compensated if np.count_nonzero(unstable) <= _MOST_NEGATIVE else None
    if chosen := better or preconditioner:
        return chosen
    raise ConvergenceError("the incomplete factorisation met a zero pivot")


def _factorize(
    A: Matrix, scale: Array, order: Indices, compensation: float
) -> tuple[Preconditioner | None, Mask]:
    """The preconditioner, unless a pivot was zero, and which unknowns have a negative one."""
    n, place = len(order), np.empty(len(order), np.uint32)
    place[order], (lower, upper) = np.arange(n), np.empty((2, n + 1), np.uint64)
    lower[0], upper[0], pivots = 0, A.nnz, np.empty(n)
    factors = order.astype(np.uint32), lower, upper, np.empty(A.nnz, np.uint32), np.empty(A.nnz), pivots
    _kernels.krylov.incomplete_lu((A.indptr, A.indices, A.data), scale, place, compensation, factors)
    usable = np.isfinite(pivots).all()
    return partial(_kernels.krylov.substitute, factors, scale) if usable else None, pivots[place] < 0


def _pairs_first(A: Matrix, scale: Array) -> Indices:
    """A large penalty on ∂ₙu ties functions in pairs, which must drop the same fill: side by side they do."""
    partner = _kernels.krylov.partners((A.indptr, A.indices, A.data), scale, 0.999)
    tied, others = np.flatnonzero(partner >= 0), np.flatnonzero(partner < 0)
    return np.concatenate([tied[np.argsort(np.maximum(tied, partner[tied]), kind="stable")], others[::-1]])


def _exact_where(A: Matrix, scale: Array, unstable: Mask, compensation: float) -> Preconditioner | None:
    """Block Gauss-Seidel: exact around the unstable and the penalised unknowns, and incomplete elsewhere.

    It is for trouble along sides and interfaces, so it declines if there is more than a surface of it.
    """
    hard = unstable | (_kernels.krylov.partners((A.indptr, A.indices, A.data), scale, 0.9) >= 0)
    for _ in range(2):  # from the faces to the edges, and on to the corners
        rows = A[hard]
        coupling = np.abs(rows.data) * scale[rows.indices] * np.repeat(scale[hard], np.diff(rows.indptr))
        hard[rows.indices[coupling > 0.05]] = True
    exact, rest = np.flatnonzero(hard), np.flatnonzero(~hard)
    if not (len(exact) and len(rest)) or len(exact) > 14 * len(scale) ** (2 / 3):
        return None
    order, rest_scale = np.arange(len(rest))[::-1], scale[rest]
    elsewhere, unstable = _factorize(A[rest][:, rest], rest_scale, order, compensation)
    block, to_exact, to_rest = A[exact][:, exact], A[exact][:, rest], A[:, exact][rest]
    if not elsewhere or np.count_nonzero(unstable) > _MOST_NEGATIVE or not block.diagonal().all():
        return None
    real_inverse = EliminationTree(block).factorize(block)

    def inverse(b: Array) -> Array:
        return real_inverse(b.real) + 1j * real_inverse(b.imag) if b.dtype == complex else real_inverse(b)

    def precondition(scaled: Array, x: Array) -> None:
        load, y = scaled[exact] / scale[exact], np.empty(len(rest), x.dtype)
        elsewhere(scaled[rest] - rest_scale * (to_rest @ inverse(load)), y)
        x[rest], x[exact] = y, inverse(load - to_exact @ y)

    return precondition
