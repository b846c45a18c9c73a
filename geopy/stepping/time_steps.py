"""Where time steps end, and how long the next one is."""

import math
from bisect import bisect_right
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import NamedTuple

import numpy as np

from geopy._base.checks import checked_positive
from geopy.errors import InputError

_SNAP = 1e-6  # times that differ by less than this share of a step are the same time
_ROUND_OFF = 1e-12  # of a time
_SHORTEST = 1e-14  # of the time: a shorter step is lost in its round-off
_STRETCH = 1.05  # a step may be this much longer than proposed, to reach a time that was asked for
_SAFETY = 0.9  # aim a little below the tolerance, so that few steps are rejected
_TINY_ERROR = 1e-12  # keeps a step without any error from dividing by zero
_TELLING = 0.1  # of the tolerance: a smaller error shows no trend
_SHRINKAGE = 0.2


class Span(NamedTuple):
    """One step: its ``size``, the time at its ``end``, and whether that time was asked for."""

    size: float
    end: float
    snapshot: bool


class Taken(NamedTuple):
    """The size of a step, and the estimate of its relative error."""

    dt: float
    error: float


@dataclass(frozen=True)
class TimeSteps:
    """Steps of the size ``dt``, or adaptive ones.

    They land on the multiples of ``every``, on the ascending ``times``, and on ``end``.
    """

    dt: float | None
    end: float
    tolerance: float | None = None
    every: float | None = None
    times: Sequence[float] = ()

    def __post_init__(self) -> None:
        if self.dt is not None:
            checked_positive("dt", self.dt)
        elif self.tolerance is None:
            raise InputError("give dt for fixed steps, or a tolerance for adaptive ones")
        checked_time("end", self.end)
        if self.tolerance is not None:
            checked_positive("tolerance", self.tolerance)
        if self.every is not None:
            checked_positive("every", self.every)

    def next(self, time: float, proposal: float) -> Span:
        """The step from ``time``. It has about the size proposed, which for fixed steps is ``dt``."""
        stop = self._next_stop(time)
        left = stop - time
        if self.tolerance is None:
            size = proposal
            if size <= shortest_step(time):
                raise InputError(f"dt = {size:g} is lost in the round-off of the time t = {time:g}")
            target = _next_multiple(time, size, _SNAP * size)  # not a sum, in which round-off adds up
        elif left <= _STRETCH * proposal:
            size = proposal
            target = stop
        else:
            size = min(proposal, left / 2)  # two equal steps are better than a whole one and a sliver
            target = time + size

        if target > stop - max(_SNAP * size, _last_digits(stop)):
            target = stop
        if abs(target - time - size) >= _SNAP * size:
            size = target - time
        return Span(size, target, snapshot=target == stop)

    def proposal(self, taken: Taken, before: Taken | None, most_growth: float) -> float:
        """The next size to try. The estimate is C Δt², and it aims a little below the tolerance.

        If C has grown since the step ``before``, as it does while a drop collapses, it is expected to go on.
        """
        assert self.tolerance is not None
        error = taken.error + _TINY_ERROR * self.tolerance
        factor = _SAFETY * math.sqrt(self.tolerance / error)
        if before is not None and before.error > _TELLING * self.tolerance:
            factor *= min(1.0, taken.dt / before.dt * math.sqrt(before.error / error))
        return taken.dt * min(max(factor, _SHRINKAGE), most_growth)

    def goal(self, time: float) -> float:
        """The first of the ``times`` after a time, or else the end."""
        place = bisect_right(self.times, time)
        return min(self.times[place], self.end) if place < len(self.times) else self.end

    def _next_stop(self, time: float) -> float:
        goal = self.goal(time)
        if not self.every:
            return goal
        multiple = _next_multiple(time, self.every, _ROUND_OFF * abs(time))
        return multiple if multiple < goal - _ROUND_OFF * abs(goal) else goal


def shortest_step(time: float) -> float:
    return _SHORTEST * abs(time)


def checked_time(name: str, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise InputError(f"{name} must be a finite number, not {value!r}")
    return float(value)


def checked_times(times: Iterable[float], now: float, end: float) -> list[float]:
    """Those between now and the end, ascending. Of times that differ only by round-off, the last stays."""
    if isinstance(times, str) or not np.iterable(times):
        raise InputError(f"times is a list of times, such as [1, 10, 100], not {times!r}")
    ascending = sorted(checked_time("each of the times", time) for time in times)
    ahead = [time for time in ascending if now + _ROUND_OFF * abs(now) < time < end]
    pairs = zip(ahead, [*ahead[1:], end])
    return [time for time, later in pairs if later - time > _ROUND_OFF * abs(later)]


def _next_multiple(time: float, step: float, margin: float) -> float:
    count = math.floor((time + max(margin, _last_digits(time))) / step) + 1
    multiple = count * step
    rounded = float(f"{multiple:.15g}")  # 3 × 0.1 is to be 0.3
    return rounded if abs(rounded - multiple) < _SNAP * step / 2 else multiple


def _last_digits(time: float) -> float:
    """The round-off that a few operations leave in a time."""
    return 4 * math.ulp(time)
