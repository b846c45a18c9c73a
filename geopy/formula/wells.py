"""The search for a potential's domain and wells, at any scale and offset.

Everything rests on one set of samples, graded towards zero and towards each point where something happens.
Only F′ and F″ locate the wells, so a large constant in F costs no digits.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from geopy.errors import InputError
from geopy.formula.expression import Expression, evaluate_step

Interval = tuple[float, float]

_MAGNITUDES = np.logspace(-30, 30, 2401)
_NEARBY = np.outer([-1, 1], np.logspace(-16, 0, 129)).ravel()
_MAX_LANDMARKS = 64
_MAX_WELLS = 12
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)


class Landscape:
    """Samples of F, from the expressions of F, F′, F″ and F‴."""

    def __init__(self, derivatives: Sequence[Expression]) -> None:
        self._value, self._slope, self._curvature, third = derivatives
        self.u = np.concatenate([-_MAGNITUDES[::-1], [0.0], _MAGNITUDES])
        # The zeros of F's parts are its kinks, poles and ends; those of F‴ lie between the wells.
        zeros = self._refine(self._parts)
        for expression in (third, self._curvature, self._slope):
            self._refine(lambda u, f=expression: f(u)[None])  # type: ignore[misc]
        self._poles = zeros[self._is_pole(zeros)]

    def pieces(self) -> list[tuple[Interval, Any]]:
        """The open intervals on which F and F″ are finite, each with its samples, the best sampled first."""
        changes = np.diff(self._is_finite(self.u), prepend=False, append=False).nonzero()[0]
        pieces = []
        runs = changes.reshape(-1, 2)
        sizes = np.diff(runs)[:, 0] * np.where(self.u[runs[:, 1] - 1] > 0, 2, 1)  # u > 0 is likelier meant
        for start, stop in runs[np.argsort(-sizes)[:_MAX_WELLS]]:
            (first, low), (last, high) = self._end(start, -1), self._end(stop - 1, 1)
            u = np.concatenate([self.u[start:stop], _around(np.array([first, last]))])
            pieces.append(((low, high), np.union1d([first, last], u[(first < u) & (u < last)])))
        return [piece for piece in pieces if piece[1].size > 2]

    def wells(self, domain: Interval, u: Any) -> Interval | None:
        """The outermost two points with a common tangent, from the samples `u` of one piece."""
        slope, curvature = self._slope(u), self._curvature(u)
        noise, slope_noise = _round_off(self._curvature, u), _round_off(self._slope, u)
        slope_noise = np.fmin(slope_noise, _round_off(self._slope, u * (1 + 1e-10)))  # a kink is no noise
        falls = slope[1:] + slope_noise[1:] < slope[:-1] - slope_noise[:-1]
        barriers = np.cumsum((curvature < -noise) | np.append(False, falls))
        convex = (curvature > noise).nonzero()[0]
        branches = np.split(u[convex], np.diff(barriers[convex]).nonzero()[0] + 1)
        branches = [branch for branch in branches if branch.size > 2]
        if len(branches) > _MAX_WELLS:
            raise InputError(f"it has more than {_MAX_WELLS} wells; choose two with wells=(a, b)")
        # A well may lie nearer to an end of the domain than any float does.
        ends = [inner for inner, end in zip(u[[0, -1]], domain) if np.isfinite(end)]
        for gap in range(len(branches) - 1, 0, -1):
            found = [self._common_tangent(*pair, ends) for pair in zip(branches, branches[gap:])]
            if any(found):  # of separate pairs, such as min(a parabola, another) has, take the most level
                return min(filter(None, found), key=lambda wells: abs(self._slope(wells[0])))
        return None

    def barrier(self, a: float, b: float) -> tuple[float, float]:
        """The maximum of W and ∫ √W du between the wells, where W is F minus its chord."""
        u = self._cuts(a, b)
        chord = integrals(self._slope, u[:-1], u[1:]).sum() / (b - a)

        def slope(v: Any) -> Any:
            return self._slope(v) - chord

        heights = np.append(0, np.cumsum(integrals(slope, u[:-1], u[1:])))
        if not heights.max() > -100 * heights.min():
            raise InputError(f"it falls below the line through its wells {a:g} and {b:g}")

        def root(v: Any) -> Any:
            return np.sqrt(np.maximum(heights[:-1, None] + integrals(slope, u[:-1, None], v), 0))

        top = int(heights[:-1].argmax())
        summit, _ = _bisect(lambda v: slope(v) > 0, u[top - 1], u[top + 1])
        height = heights[top] + max(integrals(slope, u[top], summit), 0)
        return float(height), float(integrals(root, u[:-1], u[1:]).sum())

    def _parts(self, u: Any) -> Any:
        """The steps of F, and for each min or max the difference that decides it."""
        values = _trace(self._value, u)
        choices = [step.arguments for step in self._value.steps if step.name in ("min", "max")]
        return np.vstack([values, *(values[a] - values[b] for a, b in choices)])

    def _refine(self, functions: Callable[[Any], Any]) -> Any:
        """Add samples around the zeros of some functions, and return the floats next to those zeros."""
        signs = np.sign(functions(self.u))
        rows, cells = (np.abs(np.diff(signs)) > 0).nonzero()
        # A function with very many zeros oscillates or is noise: keep those of the others first.
        order = np.lexsort([np.abs(np.log(np.abs(self.u[cells]))), np.bincount(rows)[rows]])
        rows, cells = rows[order[:_MAX_LANDMARKS]], cells[order[:_MAX_LANDMARKS]]

        def is_before(u: Any) -> Any:
            return np.sign(functions(u)[rows, np.arange(u.size)]) == signs[rows, cells]

        start = self.u[cells]
        end = np.where(signs[rows, cells] == 0, start, self.u[cells + 1])
        zeros = np.unique(_bisect(is_before, start, end)[1])
        zeros = zeros[np.abs(zeros) > _MAGNITUDES[0]]
        self.u = np.unique(np.concatenate([self.u, zeros, _around(zeros)]))
        return zeros

    def _is_pole(self, u: Any) -> Any:
        """Whether F″ grows without bound towards a point that may fall between two floats."""
        near, middle, far = (np.abs(self._curvature(u * (1 + offset))) for offset in (0, 1e-13, 1e-10))
        return (near / 30 > middle) & (middle / 30 > far) & (far > 0) & np.isfinite(near)

    def _is_finite(self, u: Any) -> Any:
        return np.isfinite(self._value(u)) & np.isfinite(self._curvature(u)) & ~np.isin(u, self._poles)

    def _end(self, index: int, direction: int) -> Interval:
        """The last point inside the domain and the first outside, beyond a sample."""
        if not 0 <= index + direction < self.u.size:
            return self.u[index], direction * np.inf
        inside, outside = _bisect(self._is_finite, self.u[index], self.u[index + direction])
        if self.u[index + direction] == 0:  # a power of 1/u may overflow just short of its pole
            return float(inside), 0.0
        overflows = max(abs(self._value(inside)), abs(self._curvature(inside))) > 1e280
        return (self.u[index], direction * np.inf) if overflows else (float(inside), float(outside))

    def _cuts(self, a: float, b: float) -> Any:
        """Cuts of [a, b] into cells on which F′ is smooth."""
        u = np.concatenate([self.u, np.linspace(a, b, 257), _around(np.array([a, b]))])
        return np.unique(u[(a <= u) & (u <= b)])

    def _common_tangent(self, left: Any, right: Any, ends: Sequence[float]) -> Interval | None:
        """Maxwell's rule on two convex branches: the slope m = F′(a) = F′(b) with ∫ (F′ − m) du = 0."""
        slopes = self._slope(left), self._slope(right)
        low = max(-np.inf if left[0] in ends else slopes[0][0], slopes[1][0])
        high = min(np.inf if right[-1] in ends else slopes[1][-1], slopes[0][-1])

        def touch(m: float) -> Interval:
            """The point of slope m on each branch."""
            i, j = (np.clip(np.searchsorted(slope, m), 1, slope.size - 1) for slope in slopes)
            below, above = np.array([left[i - 1], right[j - 1]]), np.array([left[i], right[j]])
            candidates = np.array(_bisect(lambda u: self._slope(u) < m, below, above))
            a, b = candidates[np.abs(self._slope(candidates) - m).argmin(axis=0), [0, 1]]
            return float(a), float(b)

        def newton_step(m: float) -> float:
            """The mean of F′ − m between those points, or 0 if that is mere round-off."""
            u = self._cuts(*touch(m))
            areas = integrals(lambda v: self._slope(v) - m, u[:-1], u[1:])
            return 0 if abs(areas.sum()) < 4e-15 * np.abs(areas).sum() else areas.sum() / (u[-1] - u[0])

        if not (low < high and newton_step(low) > 0 > newton_step(high)):
            return None
        m, tolerance = 0 if low < 0 < high else (low + high) / 2, 1e-10 * (high - low)
        for _ in range(100):
            step = newton_step(m)
            if abs(step) <= tolerance + 4 * np.spacing(abs(m)):
                break
            low, high = (m, high) if step > 0 else (low, m)
            m = m + step if low < m + step < high else (low + high) / 2
        return touch(m + step)


def integrals(function: Callable[[Any], Any], start: Any, end: Any) -> Any:
    """Gauss's rule on each of many short intervals."""
    half = np.asarray(end - start) / 2
    return function(np.asarray(start)[..., None] + half[..., None] * (1 + _NODES)) @ _WEIGHTS * half


def _around(points: Any) -> Any:
    return np.outer(points, 1 + _NEARBY).ravel()


def _bisect(holds: Callable[[Any], Any], inside: Any, outside: Any) -> tuple[Any, Any]:
    """Narrow intervals down to neighbouring floats, between which a condition ceases to hold."""
    for _ in range(110):
        middle = (inside + outside) / 2
        if np.all((middle == inside) | (middle == outside)):
            break
        held = holds(middle)
        inside, outside = np.where(held, middle, inside), np.where(held, outside, middle)
    return inside, outside


def _trace(expression: Expression, u: Any, errors: Any = None) -> Any:
    """The values of all steps, one to a row, each with a relative error if those are given."""
    values = np.empty((len(expression.steps), u.size))
    with np.errstate(all="ignore"):
        for index, step in enumerate(expression.steps):
            values[index] = evaluate_step(step, values, [u])  # type: ignore[arg-type]
            if errors is not None and step.arguments:
                values[index] *= 1 + errors[index]
    return values


def _round_off(expression: Expression, u: Any) -> Any:
    """A generous estimate of the rounding error: the effect of disturbing every step."""
    disturbances = 1e-14 * np.random.default_rng(0).standard_normal((6, len(expression.steps)))
    chunks = np.array_split(u, 1 + u.size // 2000)  # a trace holds every step at every point
    disturbed = [
        np.hstack([_trace(expression, v, errors)[-1].copy() for v in chunks]) for errors in disturbances
    ]
    return np.abs(disturbed - expression(u)).max(axis=0)
