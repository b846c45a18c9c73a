"""Checked vectors and matrices for moving shapes."""

import numpy as np
from numpy.typing import ArrayLike

from geopy._base.arrays import Array
from geopy._base.real_numbers import real_array
from geopy.errors import InputError

_ANGLE_ROUND_OFF = 1e-15  # relative: a few units in the last place of an angle


def numbers(name: str, value: object) -> Array:
    """A new array of finite numbers."""
    try:
        array = real_array(name, value).copy()
    except InputError:
        raise
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a number or a regular array of numbers, not {value!r}") from None
    if not np.isfinite(array).all():
        raise InputError(f"{name} must be finite, not {value!r}")
    return array


def number(name: str, value: object) -> float:
    """One finite number."""
    array = numbers(name, value)
    if array.ndim > 0:
        raise InputError(f"{name} must be one number, not {value!r}")
    return float(array)


def vector(name: str, value: ArrayLike, length: int | None = None) -> Array:
    """A point or direction. Where the ``length`` is known, one number stands for every coordinate."""
    array = numbers(name, value)
    if array.ndim == 0:
        return np.full(length or 1, array)

    allowed_lengths = [length] if length else [1, 2, 3]
    if array.ndim > 1 or len(array) not in allowed_lengths:
        raise InputError(f"{name} needs {length or '1 to 3'} coordinates, not {value!r}")
    return array


def linear_map(matrix: ArrayLike, ndim: int, rdim: int) -> Array:
    """A matrix that can act on a geometry with ``ndim`` parameters and ``rdim`` coordinates."""
    linear = numbers("matrix", matrix)
    if linear.ndim != 2 or linear.shape[1] != rdim or not ndim <= len(linear) <= 3:
        raise InputError(f"matrix needs {rdim} columns and {ndim} to 3 rows, not the shape {linear.shape}")

    # With columns of length 1, the rank does not depend on how much each axis is stretched.
    lengths = np.linalg.norm(linear, axis=0)
    unit_columns = linear / np.where(lengths > 0, lengths, 1)
    if np.linalg.matrix_rank(unit_columns) < ndim:
        raise InputError(f"the matrix {linear.tolist()} is singular: it would flatten the geometry")
    return linear


def padded(points: Array, rdim: int) -> Array:
    """The points (..., n) with zeros for the coordinates that they lack."""
    return points @ np.eye(points.shape[-1], rdim)


def unit_axis(axis: ArrayLike) -> Array:
    """The direction of an axis in space, with the length 1."""
    direction = vector("axis", axis)
    if len(direction) != 3 or not direction.any():
        raise InputError(f"axis needs 3 coordinates that are not all zero, not {axis!r}")
    return direction / np.linalg.norm(direction)


def rotation(angle: float, axis: ArrayLike) -> Array:
    """The 3 x 3 matrix that turns counterclockwise, seen from the tip of ``axis`` (Rodrigues' formula)."""
    direction = unit_axis(axis)
    angle = number("angle", angle)

    # cos(π/2) comes out as 6e-17. Dropping such noise makes turns by right angles exact.
    noise = _ANGLE_ROUND_OFF * abs(angle)
    cosine = _zero_below(noise, np.cos(angle))
    sine = _zero_below(noise, np.sin(angle))

    along = np.outer(direction, direction)
    across = np.eye(3) - along
    return along + cosine * across + sine * np.cross(np.eye(3), direction)


def rdim_after_turning(rdim: int, axis: Array) -> int:
    """How many coordinates a shape needs once it is turned. Only the z axis keeps it in the plane."""
    if axis[:2].any():
        return 3
    return max(rdim, 2)


def _zero_below(noise: float, value: float) -> float:
    return 0.0 if abs(value) < noise else value
