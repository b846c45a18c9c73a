"""The wells of a potential F, and the barrier between them.

The wells are two points with a common tangent. They lie on different *branches*: runs of samples on which F
is convex. Only F′ and F″ locate them, so a large constant in F costs no digits.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from geopy._base.arrays import Array, Mask
from geopy.errors import InputError
from geopy.formula.expression import Expression
from geopy.formula.landscape import Interval, Landscape, Piece
from geopy.formula.numerics import bisect, integrals

_MAX_WELLS = 12
_DEEPEST_DIP = 100  # F may fall below the line through its wells by the barrier's height over this

# The search for the common slope.
_MOST_ITERATIONS = 100
_SLOPE_TOLERANCE = 1e-10  # of the range of slopes that two branches share
_AREA_ROUND_OFF = 4e-15  # of the sum of the areas without their signs

# The estimate of round-off.
_DISTURBANCE = 1e-14  # of each step: some fifty times its rounding error
_TRIALS = 6
_POINTS_PER_TRACE = 2000  # a trace holds every step at every point
_BESIDE_A_KINK = 1e-10  # a relative distance that no disturbance bridges


class Barrier(NamedTuple):
    """With W = F minus its chord between the wells: the ``height`` max W, and the ``integral`` ∫ √W du."""

    height: float
    integral: float


def find_wells(landscape: Landscape, piece: Piece) -> Interval | None:
    """The outermost two points of a piece that have a common tangent."""
    branches = _convex_branches(landscape, piece.samples)
    if len(branches) > _MAX_WELLS:
        raise InputError(f"it has more than {_MAX_WELLS} wells; choose two with wells=(a, b)")

    outermost = piece.samples[[0, -1]]
    walls = [sample for sample, bound in zip(outermost, piece.domain) if np.isfinite(bound)]

    for gap in range(len(branches) - 1, 0, -1):
        found = []
        for left, right in zip(branches, branches[gap:]):
            wells = _TwoBranches(landscape, left, right).common_tangent(walls)
            if wells is not None:
                found.append(wells)
        if found:  # of separate pairs, such as min(a parabola, another) has, take the most level
            return min(found, key=lambda wells: float(abs(landscape.slope(wells[0]))))
    return None


def barrier_between(landscape: Landscape, a: float, b: float) -> Barrier:
    """The barrier between the wells a and b. W is found by integrating its slope."""
    u = landscape.cuts(a, b)
    starts = u[:-1]
    ends = u[1:]
    chord_slope = integrals(landscape.slope, starts, ends).sum() / (b - a)

    def slope(v: Array) -> Array:
        return landscape.slope(v) - chord_slope

    heights = np.append(0, np.cumsum(integrals(slope, starts, ends)))  # W at the cuts
    if not heights.max() > -_DEEPEST_DIP * heights.min():
        raise InputError(f"it falls below the line through its wells {a:g} and {b:g}")

    def root(v: Array) -> Array:
        """√W at points (cells, ·)."""
        W = heights[:-1, None] + integrals(slope, starts[:, None], v)
        return np.sqrt(np.maximum(W, 0))

    # The summit lies in one of the two cells at the highest cut.
    top = int(heights[:-1].argmax())
    summit = bisect(lambda v: slope(v) > 0, u[top - 1], u[top + 1]).inside
    last_rise = float(integrals(slope, u[top], summit))
    height = heights[top] + max(last_rise, 0)
    return Barrier(float(height), float(integrals(root, starts, ends).sum()))


def _convex_branches(landscape: Landscape, u: Array) -> list[Array]:
    """The samples at which F is clearly convex, split wherever it is clearly concave between them."""
    curvature = landscape.curvature(u)
    noise = _round_off(landscape.curvature, u)
    convex = np.flatnonzero(curvature > noise)
    concave = (curvature < -noise) | _slope_has_fallen(landscape.slope, u)

    concave_so_far = np.cumsum(concave)[convex]
    splits = np.flatnonzero(np.diff(concave_so_far)) + 1
    return [branch for branch in np.split(u[convex], splits) if branch.size > 2]


def _slope_has_fallen(slope: Expression, u: Array) -> Mask:
    """Whether F′ is clearly less than at the sample before. This finds concave kinks, which F″ misses."""
    values = slope(u)
    # A disturbance may carry a sample across a kink. That is no noise, so look beside the sample too.
    noise = np.fmin(_round_off(slope, u), _round_off(slope, u * (1 + _BESIDE_A_KINK)))
    falls = values[1:] + noise[1:] < values[:-1] - noise[:-1]
    return np.append(False, falls)


def _round_off(expression: Expression, u: Array) -> Array:
    """A generous estimate of the rounding error: the effect of disturbing every step."""
    random = np.random.default_rng(0)
    disturbances = _DISTURBANCE * random.standard_normal((_TRIALS, len(expression.steps)))
    chunks = np.array_split(u, 1 + u.size // _POINTS_PER_TRACE)

    disturbed = []
    for errors in disturbances:
        results = [expression.trace(chunk, errors)[-1].copy() for chunk in chunks]  # a view keeps the trace
        disturbed.append(np.hstack(results))
    return np.abs(np.array(disturbed) - expression(u)).max(axis=0)


class _TwoBranches:
    """Maxwell's rule on two convex branches: the slope m = F′(a) = F′(b) with ∫ (F′ − m) du = 0."""

    def __init__(self, landscape: Landscape, left: Array, right: Array) -> None:
        self._landscape = landscape
        self._left = left
        self._right = right
        self._left_slopes = landscape.slope(left)
        self._right_slopes = landscape.slope(right)

    def common_tangent(self, walls: Sequence[float]) -> Interval | None:
        """The points a and b, if there are any. ``walls`` are the samples at finite ends of the domain."""
        low, high = self._shared_slopes(walls)
        if not (low < high and self._newton_step(low) > 0 > self._newton_step(high)):
            return None

        # Newton's method, with a bisection whenever it would leave the interval that holds the root.
        tolerance = _SLOPE_TOLERANCE * (high - low)
        m = 0.0 if low < 0 < high else (low + high) / 2
        for _ in range(_MOST_ITERATIONS):
            step = self._newton_step(m)
            round_off = 4 * np.spacing(abs(m))
            if abs(step) <= tolerance + round_off:
                break

            if step > 0:
                low = m
            else:
                high = m
            m = m + step if low < m + step < high else (low + high) / 2
        return self._points_of_slope(m + step)

    def _shared_slopes(self, walls: Sequence[float]) -> Interval:
        """The range of the slopes that F has on both branches."""
        # A well may lie nearer to an end of the domain than any float does. So a wall has every slope.
        lowest_left = -np.inf if self._left[0] in walls else self._left_slopes[0]
        highest_right = np.inf if self._right[-1] in walls else self._right_slopes[-1]
        low = max(lowest_left, self._right_slopes[0])
        high = min(highest_right, self._left_slopes[-1])
        return low, high

    def _points_of_slope(self, m: float) -> Interval:
        """The point on each branch at which F′ is nearest to m."""
        slope = self._landscape.slope
        i = _first_not_below(self._left_slopes, m)
        j = _first_not_below(self._right_slopes, m)
        below = np.array([self._left[i - 1], self._right[j - 1]])
        above = np.array([self._left[i], self._right[j]])

        candidates = np.array(bisect(lambda u: slope(u) < m, below, above))  # (2 floats, 2 branches)
        on_left, on_right = np.abs(slope(candidates) - m).argmin(axis=0)
        return float(candidates[on_left, 0]), float(candidates[on_right, 1])

    def _newton_step(self, m: float) -> float:
        """The mean of F′ − m between the points of slope m, or 0 if that is mere round-off."""
        u = self._landscape.cuts(*self._points_of_slope(m))
        areas = integrals(lambda v: self._landscape.slope(v) - m, u[:-1], u[1:])
        if abs(areas.sum()) < _AREA_ROUND_OFF * np.abs(areas).sum():
            return 0.0
        return areas.sum() / (u[-1] - u[0])


def _first_not_below(ascending: Array, value: float) -> int:
    """The index i for which the entries i − 1 and i enclose a value, or else come nearest to it."""
    return int(np.clip(np.searchsorted(ascending, value), 1, ascending.size - 1))
