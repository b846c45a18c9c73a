"""How large a step of Newton's method is, when the unknowns have one unit or several."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from geopy._base.arrays import Array, Factor
from geopy._base.conversion import checked_vector
from geopy.errors import InputError

Scale: TypeAlias = float | Array | Callable[[Array], Array] | None


class Ruler:
    """The ``scale`` of :meth:`Newton.solve`: one size for all n unknowns, one for each, or a function."""

    def __init__(self, scale: Scale, n: int) -> None:
        self._for_all: float | None = None
        self._for_each: Callable[[Array], Array] | None = None
        if callable(scale):
            self._for_each = lambda magnitudes: _checked(scale(magnitudes), n)
        elif scale is None or np.ndim(scale) == 0:
            self._for_all = None if scale is None else float(scale)
        else:
            sizes = _checked(scale, n)
            self._for_each = lambda magnitudes: sizes

    def units(self, x: Array, step: Array) -> Factor:
        """What the entries of a step from x are divided by, so that they can be compared."""
        if self._for_each is None:
            return 1.0
        return self._for_each(np.maximum(np.abs(x), np.abs(x + step)))

    def size(self, x: Array, step: Array) -> float:
        """The largest entry of a step from x, in those units."""
        if self._for_each is None:
            return np.abs(step).max()
        return np.abs(step / self.units(x, step)).max()

    def size_of_unknowns(self, x: Array) -> float:
        """That of which the tolerance is a share, in those units."""
        if self._for_each is None:
            return self._for_all or np.abs(x).max()
        return 1.0


def _checked(given: Factor, n: int) -> Array:
    sizes = checked_vector("scale", given) if np.ndim(given) else np.asarray(given)
    if sizes.shape != (n,) or not (sizes > 0).all():
        raise InputError(f"scale must be one number, or a positive size for each of the {n} unknowns")
    return sizes
