"""The energy of a gradient flow, which no step may raise."""

from typing import NamedTuple

# Rises that are let pass, as shares of the energy. The first two are for adaptive steps.
BY_STEP = 2e-5  # Nitsche's terms make the fourth-order form a gradient flow only up to its error in space
BY_STEP_AND_COARSENING = 8e-5
BY_COARSENING = 1e-3
NOTICEABLE = 1e-3  # a fixed step that does more gets a warning

_ROUND_OFF = 1e-12


class Energy(NamedTuple):
    """How to judge a rise: by the ``least`` energy of a pure phase, and by what counts as ``zero``."""

    least: float = 0.0
    zero: float = 0.0

    def rise(self, before: float, after: float) -> float:
        """As a share of the energy. A constant added to the potential must not make a rise look smaller."""
        size = min(abs(before), abs(before - self.least))
        round_off = _ROUND_OFF * max(abs(before), abs(self.least))
        excess = after - before - max(self.zero, round_off)
        return excess / size if excess > 0 and size else max(excess, 0.0)
