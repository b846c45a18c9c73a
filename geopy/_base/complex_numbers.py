"""Complex arrays as pairs of real ones, so that the kernels, which are all real, serve for both."""

from collections.abc import Callable, Sequence

import numpy as np

from geopy._base.arrays import Array, Matrix


def is_complex(values: Array | Matrix) -> bool:
    """Whether an array or a sparse matrix has a complex type."""
    return values.dtype.kind == "c"


def parts_of(values: Array) -> list[Array]:
    """A real array by itself, or the real and the imaginary part of a complex one, each contiguous."""
    if not is_complex(values):
        return [values]
    return [np.array(values.real, order="C"), np.array(values.imag, order="C")]


def from_parts(parts: Sequence[Array]) -> Array:
    """The array that has these :func:`parts_of`."""
    if len(parts) == 1:
        return parts[0]
    values = parts[0].astype(complex)
    values.imag = parts[1]
    return values


def by_parts(linear: Callable[[Array], Array], values: Array) -> Array:
    """Apply a real linear map to an array that may be complex.

    >>> by_parts(np.cumsum, np.array([1, 2j]))
    array([1.+0.j, 1.+2.j])
    """
    return from_parts([linear(part) for part in parts_of(values)])
