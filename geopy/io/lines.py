"""Many short lines in Matplotlib: the edges of elements, and graphs that may jump."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from geopy._base.arrays import Array, Indices
from geopy.geo.geometry import Patch
from geopy.io.blocks import Block, at_corners
from geopy.io.colours import INK

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_OUTLINE_POINTS = 257  # along each edge of a patch, besides the knots
_PLACES = 1e9  # segments are the same if their middles round to the same of so many places across the picture


def broken(lines: Array) -> Array:
    """Lines (n, points, coordinates) one after the other, with a NaN between them: (coordinates, ·)."""
    with_gaps = np.pad(lines, [(0, 0), (0, 1), (0, 0)], constant_values=np.nan)
    return with_gaps.reshape(-1, lines.shape[-1]).T


def add_broken_line(ax: Axes, segments: Array, color: str = INK, **style: Any) -> None:
    """Draw segments (n, 2, coordinates) as one line, which is much faster than many short ones."""
    ax.plot(*broken(segments), color=color, snap=False, solid_capstyle="butt", **style)


def graph_points(blocks: Sequence[Block]) -> Array:
    """The x and y of the colour over an interval, broken between elements so that a jump shows as one."""
    pieces = [np.stack([block.x[0], block.colour], axis=-1) for block in blocks]
    return np.hstack([broken(piece) for piece in pieces])


def edge_segments(blocks: Sequence[Block]) -> Array:
    """The edges of the elements, each once: (segments, 2, coordinates)."""
    segments = _all_segments(blocks)
    return segments[_distinct(segments)]


def outline(patch: Patch) -> Array:
    """The images of the edges of the unit square or cube, as one broken line."""
    lines = []
    for direction, breaks in enumerate(patch.breaks):
        xi = [np.array([0.0, 1.0])] * patch.ndim
        xi[direction] = np.union1d(breaks, np.linspace(0, 1, _OUTLINE_POINTS))  # a kink stays sharp
        points = patch.map(*np.meshgrid(*xi, indexing="ij"))
        lines.append(lines_along(np.moveaxis(points, 0, -1), direction))
    return np.hstack(lines)


def lines_along(net: Array, direction: int) -> Array:
    """The lines in one direction through a grid of points (n_0, ..., rdim), as one broken line (rdim, ·)."""
    lines = np.moveaxis(net, direction, -2).reshape(-1, net.shape[direction], net.shape[-1])
    return broken(lines)


def _all_segments(blocks: Sequence[Block]) -> Array:
    ends = np.hstack([at_corners(block.x, block.edges) for block in blocks])
    return np.moveaxis(ends, 0, -1)


def _distinct(segments: Array) -> Indices:
    """One from each set of segments that have the same middle, as those of neighbouring elements do."""
    origin = segments[0, 0]  # in the picture, which may lie far from 0
    middles = (segments - origin).sum(axis=1)  # twice the middles, which serves as well
    extent = np.abs(middles).max() or 1
    places = np.rint(middles / extent * _PLACES)

    order = np.lexsort(places.T)
    differs_from_previous = np.diff(places[order], axis=0, prepend=np.inf).any(axis=1)
    return order[differs_from_previous]
