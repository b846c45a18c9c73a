"""The samples of a potential F, and the intervals on which it is finite, at any scale and offset.

Everything rests on one set of samples, graded towards zero and towards each *landmark*: a point where
something happens, such as a kink, a pole, or a zero of a derivative.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from geopy._base.arrays import Array, Mask
from geopy.formula.expression import Expression
from geopy.formula.numerics import bisect

Interval = tuple[float, float]

_MAGNITUDES = np.logspace(-30, 30, 2401)  # the first samples of |u|: 40 to a decade
_DISTANCES = np.logspace(-16, 0, 129)  # from a landmark, relative to it: 8 to a decade, down to round-off
_OFFSETS = np.concatenate([-_DISTANCES, _DISTANCES])
_EVEN_CUTS = 257  # of an interval of integration, besides the samples in it

_MAX_LANDMARKS = 64  # in each round of refinement
_MAX_PIECES = 12

# At a pole, F″ grows by this factor from the far to the near relative distance, and again from there on.
_POLE_GROWTH = 30
_POLE_NEAR = 1e-13
_POLE_FAR = 1e-10

_OVERFLOW = 1e280  # a function that is so large at its last finite point has merely outgrown the floats


class Piece(NamedTuple):
    """An open interval on which F and F″ are finite, and the ascending samples in it."""

    domain: Interval
    samples: Array


class _End(NamedTuple):
    """The ``last`` point in a piece, and the ``bound`` of its open interval, which may be ±inf."""

    last: float
    bound: float


class Landscape:
    """Samples of F, from the expressions of F, F′, F″ and F‴."""

    def __init__(self, derivatives: Sequence[Expression]) -> None:
        self.value, self.slope, self.curvature, third = derivatives
        self._samples = np.concatenate([-_MAGNITUDES[::-1], [0.0], _MAGNITUDES])

        # The zeros of F's parts are its kinks, poles and ends; those of F‴ lie between the wells.
        singular = self._refine_at_zeros(self._parts)
        self._poles = singular[self._is_pole(singular)]
        for derivative in (third, self.curvature, self.slope):
            self._refine_at_zeros(derivative)

    def pieces(self) -> list[Piece]:
        """The intervals on which F and F″ are finite, the best sampled first."""
        finite = self._is_finite(self._samples)
        changes = np.flatnonzero(np.diff(finite, prepend=False, append=False))
        starts = changes[0::2]
        stops = changes[1::2]

        weights = np.where(self._samples[stops - 1] > 0, 2, 1)  # u > 0 is likelier meant
        scores = (stops - starts) * weights
        best = np.argsort(-scores)[:_MAX_PIECES]

        pieces = [self._piece(starts[k], stops[k]) for k in best]
        return [piece for piece in pieces if piece.samples.size > 2]

    def cuts(self, a: float, b: float) -> Array:
        """Cuts of [a, b] into cells on which F′ is smooth."""
        u = np.concatenate([self._samples, np.linspace(a, b, _EVEN_CUTS), _around(np.array([a, b]))])
        return np.unique(u[(a <= u) & (u <= b)])

    def _parts(self, u: Array) -> Array:
        """The steps of F, and for each min or max the difference that decides it, one to a row."""
        values = self.value.trace(u)
        choices = [step.arguments for step in self.value.steps if step.name in ("min", "max")]
        differences = [values[a] - values[b] for a, b in choices]
        return np.vstack([values, *differences])

    def _refine_at_zeros(self, functions: Callable[[Array], Array]) -> Array:
        """Add samples around the zeros of a function, or of rows of them. Return the floats next to those."""

        def signs_at(u: Array) -> Array:
            return np.sign(np.atleast_2d(functions(u)))

        signs = signs_at(self._samples)
        rows, cells = np.nonzero(np.abs(np.diff(signs)) > 0)  # NaN is no change of sign

        # A function with very many zeros oscillates or is noise: keep those of the others first.
        # Among equals, keep those that are nearest to 1 in size.
        zeros_of_row = np.bincount(rows)[rows]
        distance_from_one = np.abs(np.log(np.abs(self._samples[cells])))
        kept = np.lexsort([distance_from_one, zeros_of_row])[:_MAX_LANDMARKS]
        rows = rows[kept]
        cells = cells[kept]
        first_signs = signs[rows, cells]

        def has_first_sign(u: Array) -> Mask:
            """Point k lies in cell k, and is judged by the function that changes its sign there."""
            return signs_at(u)[rows, np.arange(u.size)] == first_signs

        start = self._samples[cells]
        end = np.where(first_signs == 0, start, self._samples[cells + 1])
        zeros = np.unique(bisect(has_first_sign, start, end).outside)
        zeros = zeros[np.abs(zeros) > _MAGNITUDES[0]]  # the samples are graded towards 0 already

        self._samples = np.unique(np.concatenate([self._samples, zeros, _around(zeros)]))
        return zeros

    def _is_pole(self, u: Array) -> Mask:
        """Whether F″ grows without bound towards a point that may fall between two floats."""
        at = np.abs(self.curvature(u))
        near = np.abs(self.curvature(u * (1 + _POLE_NEAR)))
        far = np.abs(self.curvature(u * (1 + _POLE_FAR)))
        grows = (at / _POLE_GROWTH > near) & (near / _POLE_GROWTH > far)
        return grows & (far > 0) & np.isfinite(at)

    def _is_finite(self, u: Array) -> Mask:
        return np.isfinite(self.value(u)) & np.isfinite(self.curvature(u)) & ~np.isin(u, self._poles)

    def _piece(self, start: int, stop: int) -> Piece:
        """The piece around a run of samples at which F is finite."""
        low = self._end(start, direction=-1)
        high = self._end(stop - 1, direction=1)
        ends = np.array([low.last, high.last])

        u = np.concatenate([self._samples[start:stop], _around(ends)])
        between = u[(low.last < u) & (u < high.last)]
        return Piece((low.bound, high.bound), np.union1d(ends, between))

    def _end(self, index: int, direction: int) -> _End:
        """Where a piece ends, beyond its outermost sample in the direction ±1."""
        sample = self._samples[index]
        unbounded = _End(sample, direction * np.inf)
        if not 0 <= index + direction < self._samples.size:
            return unbounded

        beyond = self._samples[index + direction]
        inside, outside = bisect(self._is_finite, sample, beyond)
        if beyond == 0:  # a power of 1/u may overflow just short of its pole
            return _End(float(inside), 0.0)
        if abs(self.value(inside)) > _OVERFLOW or abs(self.curvature(inside)) > _OVERFLOW:
            return unbounded
        return _End(float(inside), float(outside))


def _around(points: Array) -> Array:
    """Samples that are graded towards some points from both sides."""
    return np.outer(points, 1 + _OFFSETS).ravel()
