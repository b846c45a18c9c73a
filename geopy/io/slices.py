"""A field and its mesh on a plane through a solid, pixel by pixel."""

from typing import NamedTuple

import numpy as np

from geopy._base.arrays import Array, Indices
from geopy.geo.geometry import Geometry
from geopy.geo.inversion import locate_points
from geopy.io.quantities import scalar
from geopy.sp.field import Field

# To invert the map at every pixel is slow, so it is inverted on a coarser lattice of pixels.
_LATTICE = 49  # its points along a side
_STRIDE = 6  # the pixels from one of them to the next
_PIXELS = (_LATTICE - 1) * _STRIDE + 1  # along a side
_WIDEST_SQUARE = 0.15  # parameters that differ more across a square of the lattice are not interpolated

_CLEARANCE = 1e-6  # relative; it keeps a plane off the boundary, and off the faces between elements


class Slice(NamedTuple):
    """A field and its elements on the pixels of the plane x[axis] = position.

    Attributes
    ----------
    box
        The lower and the upper corner (2, 2) of the picture, in the other two coordinates.
    values, elements
        Images (rows, columns), with the rows from below. Outside the domain they are NaN and −1.
    """

    axis: int
    position: float
    box: Array
    values: Array
    elements: Indices

    def borders(self) -> Array:
        """The segments (n, 2, 2) between pixels of different elements."""
        elements = self.elements.T  # with the horizontal coordinate first
        in_pixels = []
        for direction, across in enumerate(np.eye(2)):
            along = 1 - across
            starts = np.argwhere(np.diff(elements, axis=direction)) + across
            in_pixels.append(np.stack([starts, starts + along], axis=1))

        return self._physical(np.concatenate(in_pixels))

    def runs(self) -> tuple[Array, Indices]:
        """Rectangles (n, 4, 2) of the pixels of one row and one element, and those elements (n,)."""
        elements = self.elements.ravel()
        is_first = np.diff(self.elements, axis=1, prepend=-2) != 0
        firsts = np.flatnonzero(is_first)
        row, left = np.divmod(firsts, _PIXELS)
        right = left + np.diff(firsts, append=len(elements))

        corners = np.array([[left, row], [right, row], [right, row + 1], [left, row + 1]])
        inside = elements[firsts] >= 0
        return self._physical(np.moveaxis(corners, -1, 0)[inside]), elements[firsts][inside]

    @property
    def line_width(self) -> float:
        """Thinner borders for more elements, so that they do not hide the colours."""
        elements_across = len(np.unique(self.elements)) ** 0.5
        return float(np.clip(8 / elements_across, 0.15, 0.6))

    def _physical(self, in_pixels: Array) -> Array:
        low, high = self.box
        return low + in_pixels / _PIXELS * (high - low)


def slice_through(u: Field, box: Array, axis: int, position: float) -> Slice:
    """Cut a solid, whose lower and upper corner are ``box`` (2, 3), across a coordinate axis."""
    msh = u.space.msh
    patch, xi = _locate_pixels(msh.geometry, _pixel_centers(box, axis, position))

    values = np.full(len(patch), np.nan)
    elements = np.full(len(patch), -1)
    for number in np.unique(patch[patch >= 0]):
        inside = patch == number
        sampled = u.at_parameters(*xi[:, inside], patch=number)
        values[inside] = scalar(sampled.real, component=None, point_axes=1)
        elements[inside] = msh.locate(patch[inside], xi[:, inside])

    image = (_PIXELS, _PIXELS)
    return Slice(axis, position, np.delete(box, axis, axis=1), values.reshape(image), elements.reshape(image))


def _pixel_centers(box: Array, axis: int, position: float) -> Array:
    """The physical points (3, rows, columns)."""
    low, high = box
    clearance = _CLEARANCE * (high[axis] - low[axis])
    position = np.clip(position + clearance, low[axis] + clearance, high[axis] - clearance)

    shares = (np.arange(_PIXELS) + 0.5) / _PIXELS
    lines = [low[k] + shares * (high[k] - low[k]) for k in range(3) if k != axis]
    coordinates = list(np.meshgrid(*lines))
    coordinates.insert(axis, np.full((_PIXELS, _PIXELS), position))
    return np.array(coordinates)


def _locate_pixels(geometry: Geometry, x: Array) -> tuple[Indices, Array]:
    """The patch (pixels,), −1 outside, and the parameters (3, pixels) of the points (3, rows, columns)."""
    lattice_patch, lattice_xi = locate_points(geometry, x[:, ::_STRIDE, ::_STRIDE].reshape(3, -1))
    lattice_xi = np.where(lattice_patch < 0, 0.5, lattice_xi)  # any finite number will do outside

    corners, weights = _bilinear_interpolation()
    corner_patch = lattice_patch[corners]
    corner_xi = lattice_xi[:, corners]
    patch = corner_patch[0]
    xi = (corner_xi * weights).sum(axis=1).clip(0, 1)

    # Interpolation fails across the border of a patch, and where the parameters change fast or jump.
    on_border = np.ptp(corner_patch, axis=0) > 0
    too_wide = np.ptp(corner_xi, axis=1).max(axis=0) > _WIDEST_SQUARE
    unsure = on_border | too_wide
    if unsure.any():
        patch[unsure], xi[:, unsure] = locate_points(geometry, x.reshape(3, -1)[:, unsure])
    return patch, xi


def _bilinear_interpolation() -> tuple[Indices, Array]:
    """The four points of the lattice around each pixel, and their weights: both (4, pixels)."""
    # Along one side: the two points around each pixel.
    before, fraction = np.divmod(np.arange(_PIXELS) / _STRIDE, 1)
    points = np.minimum([before, before + 1], _LATTICE - 1).astype(int)
    shares = [1 - fraction, fraction]

    corners = []
    weights = []
    for row, row_share in zip(points, shares):
        for column, column_share in zip(points, shares):
            corners.append(np.add.outer(row * _LATTICE, column).ravel())
            weights.append(np.outer(row_share, column_share).ravel())
    return np.array(corners), np.array(weights)
