"""Checked vectors and matrices for moving shapes."""

import numpy as np
from numpy.typing import ArrayLike

from geopy._base.arrays import Array
from geopy.errors import InputError


def numbers(name: str, value: ArrayLike) -> Array:
    """A new array of finite numbers."""
    try:
        array = np.array(value, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a number or a regular array of numbers, not {value!r}") from None
    if not np.isfinite(array).all():
        raise InputError(f"{name} must be finite, not {value!r}")
    return array


def number(name: str, value: ArrayLike) -> float:
    array = numbers(name, value)
    if array.ndim:
        raise InputError(f"{name} must be one number, not {value!r}")
    return float(array)


def vector(name: str, value: ArrayLike, length: int | None = None) -> Array:
    """A point or direction. Where the ``length`` is known, one number stands for every coordinate."""
    array = numbers(name, value)
    if array.ndim == 0:
        return np.full(length or 1, array)
    if array.ndim > 1 or len(array) not in ([length] if length else [1, 2, 3]):
        raise InputError(f"{name} needs {length or '1 to 3'} coordinates, not {value!r}")
    return array


def padded(points: Array, rdim: int) -> Array:
    """The points (..., n) with zeros for the coordinates that they lack."""
    return points @ np.eye(points.shape[-1], rdim)


def unit_axis(axis: ArrayLike) -> Array:
    direction = vector("axis", axis)
    if len(direction) != 3 or not direction.any():
        raise InputError(f"axis needs 3 coordinates that are not all zero, not {axis!r}")
    return direction / np.linalg.norm(direction)


def rotation(angle: float, axis: ArrayLike) -> Array:
    """The 3 x 3 matrix that turns counterclockwise, seen from the tip of ``axis`` (Rodrigues' formula)."""
    direction, angle = unit_axis(axis), number("angle", angle)
    cosine, sine = (0.0 if abs(x) < 1e-15 * abs(angle) else x for x in (np.cos(angle), np.sin(angle)))
    along = np.outer(direction, direction)
    return along + cosine * (np.eye(3) - along) + sine * np.cross(np.eye(3), direction)
