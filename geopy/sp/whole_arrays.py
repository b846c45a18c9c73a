"""Arrays over all elements: keeping them, padding them, and checking those that a user hands in."""

from collections.abc import Callable
from typing import TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike

from geopy._base.arrays import Array, Indices
from geopy._base.real_numbers import require_unmasked
from geopy._base.weak_pairs import WeakPairs
from geopy.errors import InputError
from geopy.msh.points import Points
from geopy.sp.space import Space

Numbers = TypeVar("Numbers", Array, Indices)

_MOST_BYTES = 2**27  # a larger array goes when its user drops it, and leaves the room to the solver

_KEPT: WeakPairs[Points, Space, dict[str, Array | Indices]] = WeakPairs()


def kept(space: Space, first_batch: Points, name: str, compute: Callable[[], Numbers]) -> Numbers:
    """A read-only array on the region with this first batch. It goes when the space or the region does."""
    known = _KEPT[first_batch].setdefault(space, {})
    whole = cast("Numbers | None", known.get(name))
    if whole is None:
        whole = compute()
        whole.flags.writeable = False
        if whole.nbytes <= _MOST_BYTES:
            known[name] = whole
    return whole.view()  # which nobody can make writable


def padded(values: Array, axis: int, missing: int, repeat: bool) -> Array:
    """The values with more entries along an axis: zeros, or repeats of the last one."""
    if not missing:
        return values
    widths = [(0, 0)] * values.ndim
    widths[axis] = (0, missing)
    return np.pad(values, widths, mode="edge") if repeat else np.pad(values, widths)


def checked_local(name: str, local: ArrayLike, shape: tuple[int, ...]) -> Array:
    require_unmasked(f"the element {name}", local)
    values = np.asarray(local)
    if values.shape != shape or values.dtype.kind not in "biufc":
        raise InputError(
            f"the element {name} must be numbers in the shape {shape}, with the elements last, "
            f"not {values.dtype} in the shape {values.shape}"
        )
    return values.astype(np.result_type(values, float), copy=False)
