"""Shortening a step of Newton's method until it leads somewhere better."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from geopy._base.arrays import Array, Factor, Matrix
from geopy.errors import NotFiniteError
from geopy.solvers.constraints import Constraints
from geopy.solvers.gmres import length

SHARES = tuple(0.5**k for k in range(21))  # of a step. A power such as u⁹ overshoots by orders of magnitude
_GAIN = 0.01  # a step must achieve this share of the decrease that the tangent promises


class Trial(NamedTuple):
    """The ``share`` of a step that is taken, and the residual ``R`` to which it leads."""

    share: float
    R: Array


class LineSearch(NamedTuple):
    """A ``step`` that was solved for with the reduced tangent ``A`` and the reduced residual ``R``.

    A share of it is accepted if the residual falls, or if the simplified correction, the next step with
    the same tangent, is shorter than this one. Either test alone is too strict: a slender body that turns
    is stretched a little, which leaves a huge residual but is quickly mended.

    Attributes
    ----------
    residual
        The reduced residual after a share of the step.
    correction
        The simplified correction, from such a share and its residual.
    units
        The sizes of the unknowns.
    """

    A: Matrix
    R: Array
    step: Array
    residual: Callable[[float], Array]
    correction: Callable[[float, Array], Array]
    units: Factor
    fixed: Constraints

    def first_accepted(self, shares: tuple[float, ...] = SHARES) -> Trial | None:
        weights = self._weights()
        residual_before = length(weights * self.R)
        step_before = length(self.step / self.units)

        for share in shares:
            R = self._finite_residual(share)
            if R is None:
                continue
            enough = 1 - _GAIN * share
            if length(weights * R) <= enough * residual_before:
                return Trial(share, R)
            if length(self.correction(share, R) / self.units) <= enough * step_before:
                return Trial(share, R)
        return None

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
