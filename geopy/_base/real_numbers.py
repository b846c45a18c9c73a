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
    geopy.errors.InputError: the load must be real, not complex: treat the real and imaginary parts one by one
    """
    require_unmasked(name, values)
    array = np.asarray(values)
    if array.dtype.kind != "c":
        return np.asarray(array, dtype=float)

    if not (np.abs(array.imag) <= _ROUND_OFF * np.abs(array.real).max(initial=0)).all():
        raise InputError(f"{name} must be real, not complex: treat the real and imaginary parts one by one")
    return array.real.astype(float)


def require_unmasked(name: str, values: object) -> None:
    """NumPy's conversion would drop the mask, and use the numbers that it hides."""
    is_subclass = isinstance(values, np.ndarray) and type(values) is not np.ndarray
    if is_subclass and np.ma.is_masked(values):
        raise InputError(f"{name} must have no masked entries: give them a value with .filled(...)")
