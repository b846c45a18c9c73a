"""Arrays of real numbers from what users give. NumPy's own conversion would drop an imaginary part."""

import numpy as np

from geopy._base.arrays import Array
from geopy.errors import InputError

_ROUND_OFF = 1e-12  # of the largest real part: what an FFT or a general eigensolver leaves of a zero


def real_array(name: str, values: object) -> Array:
    """The values as floats, without a copy if they are. Complex or masked ones raise an ``InputError``.

    An imaginary part that is zero but for round-off is no loss, and passes.

    >>> real_array("the load", [1, 2 + 0j])
    array([1., 2.])
    >>> real_array("the load", [1, 2j])
    Traceback (most recent call last):
    geopy.errors.InputError: the load must be real, not complex: this part of geopy has no complex form
    """
    require_unmasked(name, values)
    array = np.asarray(values)
    if array.dtype.kind != "c":
        return np.asarray(array, dtype=float)

    if not _is_nearly_real(array):
        raise InputError(f"{name} must be real, not complex: this part of geopy has no complex form")
    return array.real.astype(float)


def real_if_round_off(array: Array) -> Array:
    """The array itself, or its real part if :func:`real_array` would let it pass."""
    if array.dtype.kind == "c" and _is_nearly_real(array):
        return array.real.astype(float)
    return array


def _is_nearly_real(array: Array) -> bool:
    return bool((np.abs(array.imag) <= _ROUND_OFF * np.abs(array.real).max(initial=0)).all())


def require_unmasked(name: str, values: object) -> None:
    """NumPy's conversion would drop the mask, and use the numbers that it hides."""
    is_subclass = isinstance(values, np.ndarray) and type(values) is not np.ndarray
    if is_subclass and np.ma.is_masked(values):
        raise InputError(f"{name} must have no masked entries: give them a value with .filled(...)")
