"""Where time steps end."""

import math
from dataclasses import dataclass

from geopy._base.checks import checked_positive

_SNAP = 1e-6  # times that differ by less than this share of a step are the same time
# A step halves the velocity of the stiff modes, and their error is Δt times that velocity. So steps that
# doubled would keep them ringing.
_GROWTH = 1.4


@dataclass(frozen=True)
class TimeSteps:
    """Steps of the size ``dt``, or adaptive ones, that land on the multiples of ``every`` and on ``end``."""

    dt: float
    end: float
    tolerance: float | None = None
    every: float | None = None

    def __post_init__(self) -> None:
        for name in ("dt", "end", "tolerance", "every"):
            if name in ("dt", "end") or getattr(self, name) is not None:
                checked_positive(name, getattr(self, name))

    def next(self, time: float, proposal: float) -> tuple[float, float, bool]:
        """The size and the end of the step from ``time``, and whether that is a time asked for."""
        stop = self.end
        if self.every and (multiple := _next_multiple(time, self.every, 1e-12 * time)) < stop * (1 - 1e-12):
            stop = multiple
        if self.tolerance is None:
            # Multiples of dt, not sums, so that round-off does not add up.
            size, target = self.dt, _next_multiple(time, self.dt, _SNAP * self.dt)
        else:
            # Two equal steps are better than a whole one and a sliver.
            size = (stop - time) / 2 if 1.05 * proposal < stop - time < 2 * proposal else proposal
            target = stop if stop - time <= 1.05 * proposal else time + size
        if target > stop - _SNAP * size:
            target = stop
        return (size if abs(target - time - size) < _SNAP * size else target - time), target, target == stop

    def proposal(self, dt: float, error: float) -> float:
        """The next size to try, after a step ``dt`` whose error was ``error`` times the tolerance."""
        return dt * min(max(0.9 / math.sqrt(error + 1e-12), 0.2), _GROWTH)


def _next_multiple(time: float, step: float, margin: float) -> float:
    return float(f"{(math.floor((time + margin) / step) + 1) * step:.15g}")  # 3 × 0.1 is to be 0.3
