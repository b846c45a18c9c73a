"""Many short lines in Matplotlib: the edges of elements, and graphs that may jump."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from geopy._base.arrays import Array, Indices
from geopy.io.blocks import Block, at_corners
from geopy.io.colours import INK

if TYPE_CHECKING:
    from matplotlib.axes import Axes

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


def edge_segments_with_values(blocks: Sequence[Block]) -> tuple[Array, Array]:
    """The :func:`edge_segments`, and the mean of the blocks' colour on each."""
    segments = _all_segments(blocks)
    values = np.concatenate([at_corners(block.colour, block.edges).mean(axis=1) for block in blocks])
    kept = _distinct(segments)
    return segments[kept], values[kept]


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
