"""Samples on a small grid in each element, and the cells and edges that join them."""

from collections.abc import Sequence
from math import prod
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from geopy._base.arrays import Array, Indices, Mask

Entry = TypeVar("Entry", bound=np.generic)

# The corners of a hexahedron in VTK's order. The first four make a quadrilateral, the first two a segment.
_CORNERS = ((0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0), (0, 0, 1), (1, 0, 1), (1, 1, 1), (0, 1, 1))


class Block(NamedTuple):
    """n elements, or faces of elements, with the same grid of p points in each.

    Attributes
    ----------
    elements
        Their numbers in the mesh, (n,).
    nodes
        The grid in each direction, from 0 to 1 across an element. A face has one node across it.
    x
        The physical points (rdim, n, p), the first direction fastest.
    data
        Arrays (..., n, p) by name.
    singular
        The elements (n,) in which some data are undefined at a singular point of the map.
    """

    elements: Indices
    nodes: list[Array]
    x: Array
    data: dict[str, Array]
    singular: Mask

    @property
    def colour(self) -> Array:
        """The number that a picture shows at each point, (n, p)."""
        return self.data["colour"]

    def with_colour(self, values: Array) -> "Block":
        """The same points, with these values (n, p) as their only data."""
        return self._replace(data={"colour": values})

    def only(self, chosen: Mask) -> "Block":
        """Some of the elements."""
        data = {name: values[..., chosen, :] for name, values in self.data.items()}
        return Block(self.elements[chosen], self.nodes, self.x[:, chosen], data, self.singular[chosen])

    def moved_to(self, x: Array) -> "Block":
        """The same data at other points."""
        return self._replace(x=x)

    def lifted(self) -> "Block":
        """The graph of the colour, which becomes one more coordinate."""
        return self.moved_to(np.concatenate([self.x, self.colour[None]]))

    @property
    def grid(self) -> Indices:
        """The numbers of the p points, with one axis for each direction in which there are several."""
        counts = [len(nodes) for nodes in self.nodes if len(nodes) > 1]
        return np.arange(prod(counts)).reshape(counts, order="F")

    @property
    def boxes(self) -> Indices:
        """The corners (boxes, 2^d) of the small segments, quadrilaterals or hexahedra, in VTK's order."""
        grid = self.grid
        corners = []
        for offsets in _CORNERS[: 2**grid.ndim]:
            # The lower corners of the boxes are all points but the last, and the upper all but the first.
            window = [slice(1, None) if offset else slice(-1) for offset in offsets[: grid.ndim]]
            corners.append(grid[tuple(window)].ravel(order="F"))
        return np.stack(corners, axis=1)

    @property
    def edges(self) -> Indices:
        """The ends (segments, 2) of the segments that make up the edges of an element."""
        grid = self.grid
        segments = []
        for direction, count in enumerate(grid.shape):
            # An edge runs along one direction, and lies at an end of each of the others.
            chosen = [[0, -1]] * grid.ndim
            chosen[direction] = list(range(count))
            lines = np.moveaxis(grid[np.ix_(*chosen)], direction, -1).reshape(-1, count)
            ends = np.stack([lines[:, :-1], lines[:, 1:]], axis=-1)
            segments.append(ends.reshape(-1, 2))
        return np.concatenate(segments)


def joined(arrays: Sequence[Array]) -> Array:
    """Arrays (..., n, p) of several blocks as one array (..., points)."""
    flat = [array.reshape(*array.shape[:-2], -1) for array in arrays]
    return np.concatenate(flat, axis=-1)


def all_points(blocks: Sequence[Block]) -> Array:
    """The points of several blocks, (rdim, points)."""
    return joined([block.x for block in blocks])


def all_data(blocks: Sequence[Block], name: str) -> Array:
    """One array of several blocks, (..., points)."""
    return joined([block.data[name] for block in blocks])


def split_by_block(numbers: Indices, blocks: Sequence[Block]) -> list[Indices]:
    """Undo :func:`joined`: a number for each point becomes an array (n, p) for each block."""
    ends = np.cumsum([block.x[0].size for block in blocks])
    parts = np.split(numbers, ends[:-1])
    return [part.reshape(block.x[0].shape) for part, block in zip(parts, blocks)]


def at_corners(values: NDArray[Entry], pattern: Indices) -> NDArray[Entry]:
    """Values (..., n, p) at the corners of a block's ``boxes`` or ``edges``: (..., cells, corners)."""
    ncorners = pattern.shape[1]
    return values[..., pattern].reshape(*values.shape[:-2], -1, ncorners)
