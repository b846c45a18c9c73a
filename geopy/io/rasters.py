"""An image or an array of values, as a function of the position."""

import os
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from geopy._base.arrays import Array, Indices
from geopy._base.checks import checked_choice
from geopy._base.files import PathLike
from geopy.errors import InputError
from geopy.geo import Geometry
from geopy.io.raster_files import read_raster

_FLAT = 1e-9  # of the domain's size: a box that is thinner has no extent in that direction


def raster(
    source: PathLike | ArrayLike,
    geometry: Geometry,
    *,
    between: Sequence[float] | None = None,
    layout: str = "picture",
) -> Callable[..., Array]:
    """An image or an array laid over the geometry's bounding box, as a function of (x[, y[, z]]).

    Each value belongs to the centre of its pixel. The function is multilinear between the centres and
    constant beyond them, so its mean over the box is that of the values.

    Parameters
    ----------
    source
        An array, or a file: ``.npy``, ``.csv``, ``.png`` or ``.tif``. It has an axis for each parameter of
        the geometry, or for each coordinate. An image gives its brightness on a white ground, from 0 for
        black to 1 for white, and the pages of a TIFF file are layers in z. A file may hold up to 2²⁴
        values, which is 4096² or 256³, and a CSV file up to 32 MiB.
    geometry
        A surface takes a picture as seen from above, or from the side if it has no extent in x or y.
    between
        Map the least and the greatest value linearly to these two numbers, such as ``potential.wells``.
    layout
        ``"picture"`` takes the axes as ([z,] row, column), with the first row at the top, as the array is
        printed. ``"xyz"`` takes ``source[i, j, k]`` as the value at (x_i, y_j, z_k), all ascending.

    >>> import geopy as gp
    >>> u0 = raster([[0, 10], [5, 5]], gp.geo.square(), between=(-1, 1))
    >>> u0([0.25, 0.75, 0.5], [0.75, 0.75, 0.25])
    array([-1.,  1.,  0.])
    """
    checked_choice("layout", layout, ("picture", "xyz"))
    if not isinstance(geometry, Geometry):
        raise InputError(f"a raster is laid over a geometry, such as space.msh.geometry, not {geometry!r}")
    least, greatest = geometry.bounds
    extended = np.flatnonzero(greatest - least > _FLAT * geometry.size)

    name = "the array"
    if isinstance(source, str | os.PathLike):
        name = os.fspath(source)
        source = read_raster(Path(source), one_dimensional=len(extended) == 1)
    values = _with_dimensions(_real_values(source, name), {geometry.ndim, len(extended)}, name)

    if between is not None:
        values = _mapped(values, between, name)
    if layout == "picture" and values.ndim > 1:
        values = np.flip(values.T, axis=1)
    return _Raster(values, geometry.bounds, extended[: values.ndim])


class _Raster:
    """The interpolant of values whose axes run along some of the coordinates, across a box."""

    def __init__(self, values: Array, box: Array, coordinates: Indices) -> None:
        self._values = values
        self._box = box
        self._coordinates = coordinates

    def __call__(self, *x: ArrayLike) -> Array:
        from scipy.ndimage import map_coordinates

        least, greatest = self._box
        if len(x) != len(least):
            raise InputError(f"the raster lies over a domain with {len(least)} coordinates, not {len(x)}")
        points = np.broadcast_arrays(*x)
        indices = []
        for k, count in zip(self._coordinates, self._values.shape):
            share = (points[k].ravel() - least[k]) / (greatest[k] - least[k])
            indices.append(np.clip(share * count - 0.5, 0, count - 1))
        return map_coordinates(self._values, indices, order=1, mode="nearest").reshape(points[0].shape)

    def __repr__(self) -> str:
        return f"<raster of {' × '.join(map(str, self._values.shape))} values>"


def _real_values(source: ArrayLike, name: str) -> Array:
    """A copy in floats, once it is sure that all are finite."""
    try:
        given = np.asarray(source)
    except ValueError:
        raise InputError(f"the rows of {name} differ in length") from None
    if given.dtype.kind not in "biuf" or not given.size or np.ma.is_masked(source):
        raise InputError(f"{name} must hold real numbers, at least one, and none masked")

    values = given.astype(float)
    if not np.isfinite(values).all():
        place = np.argwhere(~np.isfinite(values))[0].tolist()
        raise InputError(f"{name} holds {values[tuple(place)]} at the index {place}")
    return values


def _with_dimensions(values: Array, allowed: set[int], name: str) -> Array:
    """Without the axes of length 1 that are too many, such as that of a table with one column."""
    shape = values.shape
    while values.ndim not in allowed and 1 in values.shape:
        values = values.squeeze(values.shape.index(1))
    if values.ndim not in allowed:
        needed = " or ".join(map(str, sorted(allowed)))
        raise InputError(f"{name} has the shape {shape}, but the domain needs {needed} axes")
    return values


def _mapped(values: Array, between: Sequence[float], name: str) -> Array:
    ends = _real_values(between, "between")
    if ends.shape != (2,):
        raise InputError(f"between is a pair of numbers, such as (-1, 1), not {between!r}")
    if values.min() == values.max():
        raise InputError(f"all values of {name} are {values.min():g}, so they cannot be mapped to two ends")
    share = (values - values.min()) / np.ptp(values)
    return (1 - share) * ends[0] + share * ends[1]
