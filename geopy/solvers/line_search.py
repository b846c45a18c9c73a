"""Noticing that the full steps of Newton's method lead nowhere, and shortening them until they do."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from geopy._base.arrays import Array, Factor, Matrix
from geopy.errors import ConvergenceError, NotFiniteError
from geopy.solvers.constraints import Constraints
from geopy.solvers.gmres import length
from geopy.solvers.step_sizes import Ruler

SHARES = tuple(0.5**k for k in range(21))  # of a step. A power such as u⁹ overshoots by orders of magnitude
_GAIN = 0.01  # a step must achieve this share of the decrease that the tangent promises
_OVERSHOOT = 0.5  # the energy may rise again at the end of a step, by this share of its first rate of descent
_ASYMMETRY = 1e-8  # of the largest entry of a tangent: more than this is not round-off

_MOST_GROWTH = 2.0  # of a full step, against the first. A longer one may well land at a distant root
_PATIENCE = 6  # full steps in a row that may fail to halve the shortest so far


class Watchdog:
    """Ends an iteration with full steps, by a ConvergenceError, once they grow or cease to shrink."""

    def __init__(self, ruler: Ruler) -> None:
        self._ruler = ruler
        self._first: Array | None = None
        self._shortest: Array | None = None
        self._idle = 0

    def check(self, x: Array, step: Array) -> None:
        if self._first is None or self._shortest is None:
            self._first = self._shortest = step
            return

        units = self._ruler.units(x, step)
        size, first, shortest = (np.abs(each / units).max() for each in (step, self._first, self._shortest))
        self._idle += 1
        if size <= shortest / 2:
            self._shortest = step
            self._idle = 0
        if size > _MOST_GROWTH * first or self._idle > _PATIENCE:
            raise ConvergenceError("the full steps of Newton's method do not shrink")


class Trial(NamedTuple):
    """The ``share`` of a step that is taken, and the residual ``R`` to which it leads."""

    share: float
    R: Array


class LineSearch(NamedTuple):
    """A ``step`` that was solved for with the reduced tangent ``A`` and the reduced residual ``R``.

    A share of it is accepted if the residual falls, or if the simplified correction, the next step with
    the same tangent, is shorter than this one. The second test passes a step that leaves a large residual
    in stiff modes alone, where it is quickly mended.

    Where a flux saturates, as on a minimal surface, both tests pass steps that are far too long. So if the
    equations minimise an energy, a step must also end not far beyond the least energy along it.

    Attributes
    ----------
    residual
        The reduced residual after a share of the step.
    correction
        The simplified correction, from such a share and its residual.
    units
        The sizes of the unknowns.
    curvature
        step · A step, with the whole tangent. For an energy, it is the rate of descent at the start.
    """

    A: Matrix
    R: Array
    step: Array
    residual: Callable[[float], Array]
    correction: Callable[[float, Array], Array]
    units: Factor
    curvature: float
    fixed: Constraints

    def first_accepted(self, shares: tuple[float, ...] = SHARES) -> Trial | None:
        weights = self._weights()
        residual_before = length(weights * self.R)
        step_before = length(self.step / self.units)
        direction = self.fixed.reduce(self.step)
        steepest_ascent = _OVERSHOOT * self.curvature if self._has_energy() else np.inf

        for share in shares:
            R = self._finite_residual(share)
            if R is None or direction @ R > steepest_ascent:
                continue
            enough = 1 - _GAIN * share
            if length(weights * R) <= enough * residual_before:
                return Trial(share, R)
            if length(self.correction(share, R) / self.units) <= enough * step_before:
                return Trial(share, R)
        return None

    def _has_energy(self) -> bool:
        """Whether the tangent looks like the second derivative of something that the step descends."""
        if self.curvature <= 0 or not (self.A.diagonal() > 0).all():
            return False
        return abs(self.A - self.A.T).max() <= _ASYMMETRY * abs(self.A).max()

    def _weights(self) -> Array:
        """Each equation counts against the size of its own terms, so that its unit does not matter."""
        units = np.broadcast_to(self.units, self.step.shape)
        sizes = np.abs(self.fixed.reduce(np.where(np.isfinite(units), units, 0.0)))
        terms = abs(self.A) @ sizes
        return 1 / np.where(terms > 0, terms, np.inf)

    def _finite_residual(self, share: float) -> Array | None:
        try:
            with np.errstate(all="ignore"):
                R = self.residual(share)
        except NotFiniteError:
            return None
        return R if np.isfinite(length(R)) else None
