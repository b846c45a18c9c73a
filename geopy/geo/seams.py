"""How smooth a map is across the seam at which a periodic direction joins its two sides."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from geopy._base.arrays import Array
from geopy.errors import InputError
from geopy.geo import sampling
from geopy.geo.geometry import Patch
from geopy.geo.sides import Interface, Side

# The largest jump of a derivative across a seam, relative to its size. It leaves room for rounded files.
_JUMP = 1e-3
_PIECES = 15  # the least number of samples in each direction along a seam
_SHORTEST_TANGENT = 1e-6  # as a share of the longest of its direction: a shorter one may be round-off

# A patch tells DF, so higher derivatives come from polynomials that interpolate it next to the side.
_NODES = chebyshev.chebpts1(12)
_WIDTHS = (1, 1 / 4, 1 / 16, 1 / 64, 1 / 256)  # of the intervals, as shares of the last smooth piece
_HIGHEST_ORDER = 8  # round-off hides higher derivatives
_MARGIN = 10  # a jump counts only if it is this many times the estimated error


class _Derivative(NamedTuple):
    """Vectors (rdim, n) at the samples of a side, and an estimate of their largest error."""

    vectors: Array
    error: float = 0.0


def seam(ndim: int, direction: int) -> Interface:
    """The two sides that a periodic direction joins."""
    start = Side(0, 2 * direction + 1)
    end = Side(0, 2 * direction + 2)
    return Interface(start, end, flipped=(False,) * (ndim - 1))


def seam_continuity(patch: Patch, direction: int, at_most: int) -> int:
    """How many derivatives of the map are continuous across a seam, up to ``at_most``.

    A closed patch continues in itself. Any other is a cell that continues in a copy of itself, moved rigidly
    to fit best. The answer is 0 even if no copy fits, since sides are joined by their parameters.

    >>> from geopy import geo
    >>> seam_continuity(geo.square(), 0, at_most=3), seam_continuity(geo.ring(), 1, at_most=3)
    (3, 1)
    """
    if at_most < 1 or patch.constant_jacobian is not None:
        return at_most

    joined = seam(patch.ndim, direction)
    xi = _samples_on(patch, joined.first)
    try:
        starts = _derivatives_on(patch, joined.first, xi, at_most)
        ends = _derivatives_on(patch, joined.second, joined.to_second(xi), at_most)
    except InputError:  # a formula that has no finite derivative on a side
        return 0

    lengths = _tangent_lengths(patch, direction, xi)
    may_turn = joined not in patch.open_seams

    orders = [1] * patch.ndim + list(range(2, at_most + 1))
    pairs = []  # each derivative on both sides, in its own unit
    for number, (order, start, end) in enumerate(zip(orders, starts, ends)):
        tangent = number if order == 1 else direction
        pairs.append(_scaled(start, end, lengths[tangent]))
        first, second = np.concatenate(pairs, axis=-1)  # one motion must fit all of them
        if _largest_jump(first, second, may_turn) > _JUMP:
            return order - 1
    return at_most


def _samples_on(patch: Patch, side: Side) -> Array:
    """Points (ndim, n) of a side, none of them on a break."""
    cuts = [sampling.cut(breaks, _PIECES) for breaks in patch.breaks]
    axes: list[Array] = [(ends[:-1] + ends[1:]) / 2 for ends in cuts]
    axes[side.direction] = np.array([float(side.end)])
    return sampling.grid(axes)


def _tangent_lengths(patch: Patch, direction: int, xi: Array) -> Array:
    """The lengths (ndim, n) of the tangents on a side, kept off zero where the map is singular."""
    halfway = xi.copy()
    halfway[direction] = 0.5
    lengths = np.linalg.norm(patch.map_der(*xi), axis=0)
    lengths_inside = np.linalg.norm(patch.map_der(*halfway), axis=0)
    longest = np.maximum(lengths, lengths_inside).max(axis=1, keepdims=True)
    return lengths + _SHORTEST_TANGENT * longest + np.finfo(float).tiny


def _derivatives_on(patch: Patch, side: Side, xi: Array, order: int) -> list[_Derivative]:
    """The ndim tangents, and then the derivatives across the side from the second up to ``order``.

    Mixed derivatives are not needed: they agree on two sides if these do.
    """
    derivatives = [_Derivative(tangent) for tangent in patch.map_der(*xi).swapaxes(0, 1)]
    higher_orders = range(2, min(order, _HIGHEST_ORDER) + 1)
    if not higher_orders:
        return derivatives

    breaks = patch.breaks[side.direction]
    inwards = breaks[-2] - 1 if side.end else breaks[1]
    by_width = [_extrapolated(patch, side, xi, share * inwards, higher_orders) for share in _WIDTHS]
    for estimates in zip(*by_width):
        # A wide interval errs by truncation and a narrow one by round-off. Trust those that agree best.
        candidates = [_Derivative(wide, np.abs(wide - narrow).max()) for wide, narrow in pairwise(estimates)]
        derivatives.append(min(candidates, key=lambda candidate: candidate.error))
    return derivatives


def _extrapolated(patch: Patch, side: Side, xi: Array, width: float, orders: range) -> list[Array]:
    """Derivatives (rdim, n) across a side, from the tangents up to the signed distance ``width`` from it."""
    k = side.direction
    lines = list(xi[:, None])
    lines[k] = xi[k] + width * (_NODES[:, None] + 1) / 2
    inside = np.array([line.mean(axis=0) for line in lines])
    tangents = patch.derivatives(lines, inside, 1)[1][:, k]  # (rdim, nodes, n)

    to_coefficients = np.linalg.inv(chebyshev.chebvander(_NODES, len(_NODES) - 1))
    derivatives = []
    for order in orders:
        weights = chebyshev.chebval(-1, chebyshev.chebder(to_coefficients, order - 1, scl=2 / width))
        derivatives.append(weights @ tangents)
    return derivatives


def _scaled(start: _Derivative, end: _Derivative, tangent_lengths: Array) -> Array:
    """Both (2, rdim, n) in a unit of their own size, so that the short tangents of a thin patch count too."""
    size = np.maximum(np.linalg.norm(start.vectors, axis=0), tangent_lengths)
    doubt = _MARGIN * (start.error + end.error)
    return np.array([start.vectors, end.vectors]) / (size + doubt / _JUMP)


def _largest_jump(first: Array, second: Array, may_turn: bool) -> float:
    """The largest difference of two lists of vectors (rdim, n), if allowed after the best turn of all."""
    if may_turn:
        # The orthogonal matrix that fits best is the orthogonal factor of the correlation (Procrustes).
        left, _, right = np.linalg.svd(second @ first.T)
        first = left @ right @ first
    return float(np.linalg.norm(second - first, axis=0).max())
