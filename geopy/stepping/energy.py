"""The energy of a gradient flow, which no step may raise."""

from typing import NamedTuple

import numpy as np

from geopy._base.arrays import Array
from geopy.sp.field import Field
from geopy.stepping.state import State

# Rises that are let pass, as shares of the energy. The first two are for adaptive steps.
BY_STEP = 2e-5  # Nitsche's terms make the fourth-order form a gradient flow only up to its error in space
BY_STEP_AND_COARSENING = 8e-5
BY_COARSENING = 1e-3
NOTICEABLE = 1e-3  # a fixed step that does more gets a warning

_CREEP = 0.02
_ROUND_OFF = 1e-12
_RESOLVED = 1e-12  # of the barrier between the wells: about the square of Newton's error
_UNRESOLVED = 1e-9  # of a field: Newton's method does not resolve a smaller change


class Energy(NamedTuple):
    """How to judge a rise: by the ``least`` energy of a pure phase, and by what counts as ``zero``."""

    least: float = 0.0
    zero: float = 0.0

    @classmethod
    def of(cls, heights: Array, measure: float) -> "Energy":
        """From the ``heights`` of a potential at its wells and between them, and the domain's measure."""
        return cls(float(heights.min() * measure), float(_RESOLVED * np.ptp(heights) * measure))

    def rise_between(self, before: State, after: State) -> float:
        """None for fields at rest, whose energy may be all round-off."""
        if all(_is_unchanged(before.fields[name], after.fields[name]) for name in before.rates):
            return 0.0
        return self.rise(before.energy, after.energy)

    def rise(self, before: float, after: float) -> float:
        """As a share of the energy. A constant added to the potential must not make a rise look smaller."""
        size = min(abs(before), abs(before - self.least))
        round_off = _ROUND_OFF * max(abs(before), abs(self.least))
        excess = after - before - max(self.zero, round_off)
        return excess / size if excess > 0 and size else max(excess, 0.0)


def has_crept(before: State, after: State) -> bool:
    """Whether a step has kept its mesh, and has changed each field by a small share of its range."""
    if before.u.space is not after.u.space:
        return False
    pairs = [(before.fields[name].coefficients, after.fields[name].coefficients) for name in before.rates]
    return all(np.abs(new - old).max() < _CREEP * np.ptp(old) for old, new in pairs)


def _is_unchanged(old: Field, new: Field) -> bool:
    if old.space is not new.space:
        return False
    change = np.abs(new.coefficients - old.coefficients).max()
    return bool(change <= _UNRESOLVED * np.abs(old.coefficients).max())
