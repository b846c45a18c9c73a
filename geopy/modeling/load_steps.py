"""The loads at which a problem is solved."""

from collections.abc import Iterable, Sequence
from numbers import Real

import numpy as np

from geopy._base.checks import checked_integer
from geopy.errors import InputError


def load_factors(load_steps: int | Sequence[float]) -> list[float]:
    """The factors of a list, or those of so many equal steps up to 1."""
    if not isinstance(load_steps, Iterable):
        count = checked_integer("load_steps", load_steps, minimum=1)
        return [k / count for k in range(1, count + 1)]

    loads = list(load_steps) if isinstance(load_steps, Sequence | np.ndarray) else []
    if not loads or not all(isinstance(load, Real) and np.isfinite(float(load)) for load in loads):
        raise InputError(f"load_steps is a number of steps or a list of load factors, not {load_steps!r}")
    return [float(load) for load in loads]
