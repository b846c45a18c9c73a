"""A map's parameter domain cut into boxes, and samples of the map on them."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike

from geopy._base.arrays import Array, Indices, Mask

# By ndim: the least number of boxes in each direction for a look at a whole patch.
SURVEY_BOXES = {1: 64, 2: 16, 3: 4}
ENDS_AND_MIDDLE = np.array([0.0, 0.5, 1.0])

_POINTS_AT_ONCE = 50_000  # limits the memory that sampling takes
_LENGTH_SLACK = 1e-6  # a piece that is too long by this share or less is not cut once more


class Map(Protocol):
    """What sampling needs of a patch. ``Patch`` describes these members, and builds the rest on samples."""

    ndim: int
    rdim: int

    @property
    def breaks(self) -> tuple[Array, ...]: ...

    def derivatives(self, xi: Sequence[Array], inside: Array, order: int) -> list[Array]: ...

    def map_der(self, *xi: ArrayLike) -> Array: ...


class Boxes(NamedTuple):
    """Boxes with sides along the axes, by their lower and upper corners (axes, boxes)."""

    lower: Array
    upper: Array

    @classmethod
    def joined(cls, parts: Sequence[tuple[Array, Array]]) -> "Boxes":
        lower, upper = zip(*parts)
        return cls(np.hstack(lower), np.hstack(upper))

    @property
    def number(self) -> int:
        return self.lower.shape[1]

    @property
    def widths(self) -> Array:
        return self.upper - self.lower

    @property
    def middles(self) -> Array:
        return (self.lower + self.upper) / 2

    @property
    def volumes(self) -> Array:
        return self.widths.prod(axis=0)

    def select(self, which: Indices | Mask | slice) -> "Boxes":
        return Boxes(self.lower[:, which], self.upper[:, which])


def cut(breaks: Array, at_least: int) -> Array:
    """The breaks, with equal cuts between them so that no piece is longer than 1 / ``at_least``."""
    pieces = np.ceil(np.diff(breaks) * at_least * (1 - _LENGTH_SLACK)).astype(int)
    places_of_breaks = np.append(0, pieces.cumsum())
    return np.interp(np.arange(pieces.sum() + 1), places_of_breaks, breaks)


def smooth_boxes(patch: Map, at_least: int | Array = 1) -> Boxes:
    """Boxes on which the map is smooth: ``at_least`` so many in each direction, the last one fastest."""
    counts = np.broadcast_to(at_least, patch.ndim)
    edges = [cut(breaks, count) for breaks, count in zip(patch.breaks, counts)]
    lower = grid([edge[:-1] for edge in edges])
    upper = grid([edge[1:] for edge in edges])
    return Boxes(lower, upper)


def grid(axes: list[Array]) -> Array:
    """All combinations (len(axes), points) of the values on the axes, the last one fastest."""
    return np.reshape(np.meshgrid(*axes, indexing="ij"), (len(axes), -1))


def sample(patch: Map, boxes: Boxes, nodes: Array, order: int) -> Iterator[Array]:
    """One derivative (..., points, boxes) at the tensor product of ``nodes`` in [0, 1], chunk by chunk."""
    points_per_box = len(nodes) ** patch.ndim
    boxes_at_once = max(1, _POINTS_AT_ONCE // points_per_box)
    for start in range(0, boxes.number, boxes_at_once):
        chunk = boxes.select(slice(start, start + boxes_at_once))
        xi = chunk.lower[:, None] + chunk.widths[:, None] * nodes[:, None]
        yield patch.derivatives(list(xi), chunk.middles, order)[order]


def survey(patch: Map, nodes: Array, order: int) -> Iterator[Array]:
    """The same on boxes that cover the whole patch."""
    return sample(patch, smooth_boxes(patch, SURVEY_BOXES[patch.ndim]), nodes, order)


def bounds(patch: Map) -> Array:
    """The least and the greatest coordinates (2, rdim) among samples."""
    least = []
    greatest = []
    for x in survey(patch, ENDS_AND_MIDDLE, order=0):
        least.append(x.min(axis=(1, 2)))
        greatest.append(x.max(axis=(1, 2)))
    return np.array([np.min(least, axis=0), np.max(greatest, axis=0)])
