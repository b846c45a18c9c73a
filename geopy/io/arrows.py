"""Arrows for a vector field in the plane."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from geopy._base.arrays import Array, Indices
from geopy.io.colours import INK

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_ARROWS_ACROSS = 22  # the squares of the lattice along the longer side of the picture
_FULL_LENGTH_FROM = 0.95  # a quantile and not the maximum, or a singularity would shrink all other arrows

# In sides of a square:
_FARTHEST = 0.3  # from an arrow to the centre of its square, so that the arrows stand evenly
_FULL_LENGTH = 0.9
_WIDTH = 0.11


def add_arrows(ax: Axes, x: Array, vectors: Array) -> None:
    """Draw some of the vectors (2, n) at the points ``x`` (2, n): one in each square of a lattice."""
    spacing = np.ptp(x, axis=1).max() / _ARROWS_ACROSS
    chosen = _one_in_each_square(x, vectors, spacing)
    lengths = np.hypot(*vectors[:, chosen])
    if not lengths.any():
        return

    longest = np.quantile(lengths[lengths > 0], _FULL_LENGTH_FROM)
    arrows = vectors[:, chosen] * (_FULL_LENGTH * spacing / np.maximum(lengths, longest))
    ax.quiver(
        *x[:, chosen],
        *arrows,
        # Directions, lengths and widths are all in the units of the domain.
        angles="xy",
        scale_units="xy",
        scale=1,
        units="xy",
        width=_WIDTH * spacing,
        headlength=4,
        headaxislength=3.6,
        pivot="middle",
        color="white",
        edgecolor=INK,
        linewidth=0.3,
        zorder=3,
    )


def _one_in_each_square(x: Array, vectors: Array, spacing: float) -> Indices:
    """The point with a finite vector that is nearest to each square's centre, if any is near enough."""
    in_squares = (x - x.min(axis=1, keepdims=True)) / spacing
    (column, row), within = np.divmod(in_squares, 1)
    distance = np.hypot(*(within - 0.5))

    candidates = np.flatnonzero((distance < _FARTHEST) & np.isfinite(vectors).all(axis=0))
    nearest_first = candidates[distance[candidates].argsort()]
    squares = column[nearest_first] * (_ARROWS_ACROSS + 1) + row[nearest_first]
    _, first_in_square = np.unique(squares, return_index=True)
    return nearest_first[first_in_square]
