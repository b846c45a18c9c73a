"""Incomplete factorisations: Gaussian elimination that keeps only the entries which A itself has, ILU(0).

It goes from the last unknown to the first: a hierarchical basis has its finest functions last, and those
need the least fill. Where it goes unstable, negative pivots show it. GMRES copes with a few of them.

A *compensated* factorisation adds to each pivot the size of what its row has dropped. That keeps a
fourth-order operator stable, but spoils the nearly exact factors of a mass matrix.
"""

from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import sparse

from geopy import _kernels
from geopy._base.arrays import Array, Indices, Mask, Matrix
from geopy._base.complex_numbers import is_complex
from geopy._base.conversion import tidied
from geopy.errors import ConvergenceError
from geopy.solvers.gmres import Preconditioner, length
from geopy.solvers.multifrontal import EliminationTree
from geopy.solvers.real_form import RealForm

_MOST_NEGATIVE_PIVOTS = 4
_DAMPINGS = (0.03, 0.1, 0.3, 1.0)  # shares of the diagonal of a complex matrix, which are tried in turn

# The coupling of two unknowns is the size of their entry in the scaled matrix, whose diagonal is 1.
_TIED = 0.999  # such a pair is eliminated side by side
_PENALIZED = 0.9  # such a pair is solved for exactly, once ILU(0) has failed
_COUPLED = 0.05  # and so are its neighbours with this coupling

_MOST_SURFACES = 14  # the size of the exact block, in faces of a cube: of n unknowns, each has n^(2/3)


class _Attempt(NamedTuple):
    """The ``preconditioner``, unless a pivot was zero, and which unknowns have a ``negative`` one."""

    preconditioner: Preconditioner | None
    negative: Mask

    def if_stable(self) -> Preconditioner | None:
        if np.count_nonzero(self.negative) > _MOST_NEGATIVE_PIVOTS:
            return None
        return self.preconditioner


def incomplete_lu(A: Matrix, scale: Array, rough: bool) -> Preconditioner:
    """A preconditioner for a matrix with ascending columns, whose diagonal ``scale`` brings to 1.

    For ``rough`` solves it is compensated from the start, and for others only if all else fails.
    """
    if is_complex(A):
        return _damped(A, scale)
    order = _backwards(len(scale)) if rough else _pairs_first(A, scale)
    first = _factorize(A, scale, order, compensated=rough)
    chosen = first.if_stable()

    if chosen is None:
        chosen = _partly_exact(A, scale, first.negative, compensated=rough)
    if chosen is None and not rough:
        chosen = _factorize(A, scale, order, compensated=True).if_stable()
    if chosen is None:
        chosen = first.preconditioner  # unstable, but GMRES may still get there
    if chosen is None:
        raise ConvergenceError("the incomplete factorisation met a zero pivot")
    return chosen


def _damped(A: Matrix, scale: Array) -> Preconditioner:
    """ILU(0) of a complex matrix, whose diagonal is turned away from the real axis until that is stable.

    For a wave, that is the same equation with more loss. Its pivots do not show whether it is stable, so
    it is tried on an irregular load, of which it must leave less than no guess at all does.
    """
    diagonal = A.diagonal()
    side = 1.0 if (diagonal.imag * scale**2).sum() > 0 else -1.0  # on which the losses lie
    load = np.random.default_rng(0).normal(size=len(scale)).astype(complex)
    guess = np.empty_like(load)

    best = None
    least_left = np.inf
    for damping in _DAMPINGS:
        damped = tidied(A + sparse.diags_array(1j * side * damping * diagonal, format="csr"))
        preconditioner = _by_real_form(damped, scale)
        if preconditioner is None:
            continue
        preconditioner(load, guess)
        with np.errstate(all="ignore"):
            left = length(load - scale * (A @ guess)) / length(load)
        if left < least_left:
            best = preconditioner
            least_left = left
        if left < 1:
            break
    if best is None:
        raise ConvergenceError("the incomplete factorisation met a zero pivot")
    return best


def _by_real_form(A: Matrix, scale: Array) -> Preconditioner | None:
    """ILU(0) of a complex matrix by the real kernels, unless a pivot is zero."""
    form = RealForm(A)
    order = _backwards(2 * len(scale))
    real = _factorize(form.matrix, np.repeat(scale, 2), order, compensated=False).preconditioner
    if real is None:
        return None
    turn = form.turn  # the closure must not keep the whole form
    return lambda scaled, x: real((turn * scaled).view(float), x.view(float))


def _factorize(A: Matrix, scale: Array, order: Indices, compensated: bool) -> _Attempt:
    """ILU(0) of the scaled matrix, whose unknowns are eliminated in the given order."""
    n = len(order)
    place = np.empty(n, np.uint32)
    place[order] = np.arange(n)

    # L and U share their arrays: L fills them from the front, and U from the back.
    columns = np.empty(A.nnz, np.uint32)
    values = np.empty(A.nnz)
    lower, upper = np.empty((2, n + 1), np.uint64)
    lower[0] = 0
    upper[0] = A.nnz
    inverse_pivots = np.empty(n)

    factors = (order.astype(np.uint32), lower, upper, columns, values, inverse_pivots)
    compensation = 1.0 if compensated else 0.0
    _kernels.krylov.incomplete_lu((A.indptr, A.indices, A.data), scale, place, compensation, factors)

    negative = inverse_pivots[place] < 0
    if not np.isfinite(inverse_pivots).all():
        return _Attempt(None, negative)
    return _Attempt(partial(_kernels.krylov.substitute, factors, scale), negative)


def _backwards(n: int) -> Indices:
    return np.arange(n)[::-1]


def _partners(A: Matrix, scale: Array, coupling: float) -> Indices:
    """For each unknown, another with which it has more than this coupling, or −1."""
    return _kernels.krylov.partners((A.indptr, A.indices, A.data), scale, coupling)


def _pairs_first(A: Matrix, scale: Array) -> Indices:
    """A large penalty on ∂ₙu ties functions in pairs, which must drop the same fill: side by side they do."""
    partner = _partners(A, scale, _TIED)
    tied = np.flatnonzero(partner >= 0)
    others = np.flatnonzero(partner < 0)

    pair = np.maximum(tied, partner[tied])  # the same number for both of a pair
    side_by_side = tied[np.argsort(pair, kind="stable")]
    return np.concatenate([side_by_side, others[::-1]])


def _troubled(A: Matrix, scale: Array, unstable: Mask) -> Mask:
    """The unstable and the penalised unknowns, with two layers of their neighbours."""
    troubled = unstable | (_partners(A, scale, _PENALIZED) >= 0)
    for _ in range(2):  # from the faces to the edges, and on to the corners
        rows = A[troubled]
        row_scale = np.repeat(scale[troubled], np.diff(rows.indptr))
        coupling = np.abs(rows.data) * scale[rows.indices] * row_scale
        troubled[rows.indices[coupling > _COUPLED]] = True
    return troubled


def _partly_exact(A: Matrix, scale: Array, unstable: Mask, compensated: bool) -> Preconditioner | None:
    """Block Gauss-Seidel: exact on the troubled unknowns, and incomplete on the rest.

    It is for trouble along sides and interfaces, so it declines if there is more than a surface of it.
    """
    troubled = _troubled(A, scale, unstable)
    exact = np.flatnonzero(troubled)
    rest = np.flatnonzero(~troubled)
    most_exact = _MOST_SURFACES * len(scale) ** (2 / 3)
    if len(exact) == 0 or len(rest) == 0 or len(exact) > most_exact:
        return None

    rest_scale = scale[rest]
    guess_rest = _factorize(A[rest][:, rest], rest_scale, _backwards(len(rest)), compensated).if_stable()
    block = A[exact][:, exact]
    if guess_rest is None or not block.diagonal().all():
        return None

    rest_to_exact = A[exact][:, rest]
    exact_to_rest = A[:, exact][rest]
    real_inverse = EliminationTree(block).factorize(block)

    def solve_exact(b: Array) -> Array:
        if b.dtype == complex:
            return real_inverse(b.real) + 1j * real_inverse(b.imag)
        return real_inverse(b)

    def precondition(scaled: Array, x: Array) -> None:
        """Sweep over the exact block, the rest, and the exact block again."""
        exact_load = scaled[exact] / scale[exact]
        rest_load = scaled[rest] - rest_scale * (exact_to_rest @ solve_exact(exact_load))

        on_rest = np.empty(len(rest), x.dtype)
        guess_rest(rest_load, on_rest)
        x[rest] = on_rest
        x[exact] = solve_exact(exact_load - rest_to_exact @ on_rest)

    return precondition
