"""Where integrals are taken: batches of quadrature points on elements and on sides."""

from collections.abc import Iterable, Iterator, Sequence
from functools import reduce
from math import ceil, prod
from typing import Protocol, overload

import numpy as np

from geopy._base.arrays import Array, Indices, Mask
from geopy._base.lazy import lazy
from geopy._base.weak_pairs import WeakPairs
from geopy.errors import InputError
from geopy.geo import Geometry, Side
from geopy.msh.cells import Cells
from geopy.msh.mapped import drop_map
from geopy.msh.points import Points
from geopy.msh.quadrature import QuadratureRule, rule_on

SAME_PARAMETER = 1e-12  # parameters that differ by less are equal but for round-off
_BATCH_POINTS = 40_000  # enough to hide Python's cost per call, and few enough to stay near the cache
_FEW_POINTS = 6_000  # to repeat so few costs less than a second batch
_HUGE_POINTS = 4_000_000  # a curved map at so many takes a gigabyte
_NUDGE = 1e-6  # the share of the way to its cell's centre by which a point is moved off an edge


class Elements(Protocol):
    """As much of a :class:`geopy.Mesh` as it takes to place points in it."""

    geometry: Geometry
    rules: tuple[QuadratureRule, ...]
    nel: int

    @property
    def cells(self) -> Cells: ...

    def locate(self, patch: Indices, xi: Array) -> Indices: ...


class Region(Sequence[Points]):
    """Batches of points. What is worked out about a region is kept for as long as that object lives."""

    def __init__(self, batches: Iterable[Points]) -> None:
        self._batches = list(batches)
        self._is_huge = sum(prod(q.shape) for q in self._batches) > _HUGE_POINTS

    def __len__(self) -> int:
        return len(self._batches)

    def __iter__(self) -> Iterator[Points]:
        return self._sparing_memory() if self._is_huge else iter(self._batches)

    def _sparing_memory(self) -> Iterator[Points]:
        for q in self._batches:
            yield q
            drop_map(q)

    @overload
    def __getitem__(self, index: int) -> Points: ...

    @overload
    def __getitem__(self, index: slice) -> list[Points]: ...

    def __getitem__(self, index: int | slice) -> Points | list[Points]:
        return self._batches[index]

    def __repr__(self) -> str:
        return repr(self._batches)

    @lazy
    def separated(self) -> "Region":
        """The same points, each as a cell of its own."""
        return Region(q if q.shape[0] == 1 else q.separated for q in self)


_HOLDING: WeakPairs[Points, Elements, Indices | None] = WeakPairs()


def volume(msh: Elements, elements: Indices, blocks: int) -> Region:
    """The points inside some elements. With several ``blocks`` of data at each, the batches are smaller."""

    def batch(chosen: Indices) -> Points:
        cells = _cells_of(msh, chosen)
        return points_in(msh, chosen, *rule_on(msh.rules, cells), cells)

    parts = batches(len(elements), blocks * points_per_element(msh))
    return Region(batch(elements[part]) for part in parts)


def sides(msh: Elements, elements: Indices, labels: tuple[int, ...]) -> Region:
    """The points on those faces of some elements that lie on the boundaries with the given labels."""
    element, side, label = _faces(msh, elements, labels)
    npoints = points_per_element(msh)

    def batch(faces: Indices) -> Points:
        cells = msh.cells.take(element[faces])
        nodes, weights = rule_on(msh.rules, cells, side[faces])
        return points_in(msh, element[faces], nodes, weights, cells, side=side[faces], label=label[faces])

    if 0 < len(element) * npoints <= _FEW_POINTS:
        return Region([batch(np.arange(len(element)))])
    # The faces of one direction need a single layer of points.
    by_direction = [np.flatnonzero((side - 1) // 2 == k) for k in range(msh.geometry.ndim)]
    return Region(batch(faces[part]) for faces in by_direction for part in batches(len(faces), npoints))


def points_in(
    msh: Elements,
    elements: Indices,
    xi: Sequence[Array],
    weights: Array,
    cells: Cells | None = None,
    **tags: Indices,
) -> Points:
    """The points ``xi[k]`` (points_k, n) of n elements of a mesh, whose ``cells`` may be known."""
    if cells is None:
        cells = msh.cells.take(elements)
    q = Points(msh.geometry, cells, elements, xi, weights, msh.rules, nel=msh.nel, **tags)
    _HOLDING[q][msh] = elements
    return q


def elements_holding(msh: Elements, q: Points) -> Indices | None:
    """The element of any mesh for each cell of the points, or None if a cell's points lie in several."""
    known = _HOLDING[q]
    if msh not in known:
        low = np.array([reduce(np.minimum, x) for x in q.nodes])
        high = np.array([reduce(np.maximum, x) for x in q.nodes])
        # Points on the edge of a cell belong to the element on the cell's side of that edge.
        middle = (low + high) / 2
        elements = msh.locate(q.cells.patch, middle + _NUDGE * (q.cells.center - middle))
        fit = q.shape[0] == 1 or within(low, high, msh.cells.take(elements)).all()
        known[msh] = elements if fit else None
    return known[msh]


def within(lower: Array, upper: Array, around: Cells) -> Mask:
    """Which of the boxes with the given corners (ndim, n) lie within their cells."""
    inside = (lower > around.lower - SAME_PARAMETER) & (upper < around.upper + SAME_PARAMETER)
    return np.logical_and.reduce(inside)


def on_side(cells: Cells, side: Side) -> Mask:
    """Which cells touch a side of a patch."""
    corner = cells.upper if side.end else cells.lower
    return (cells.patch == side.patch) & (corner[side.direction] == side.end)


def batches(n: int, npoints: int) -> Iterator[slice]:
    """Cut n cells with ``npoints`` points each into equal parts, of a size that the kernels work best on.

    >>> list(batches(10_000, 9))
    [slice(0, 3333, None), slice(3333, 6666, None), slice(6666, 10000, None)]
    """
    count = min(n, ceil(n * npoints / _BATCH_POINTS))
    return (slice(n * k // count, n * (k + 1) // count) for k in range(count))


def points_per_element(msh: Elements) -> int:
    return prod(len(rule.nodes) for rule in msh.rules)


def checked_labels(geometry: Geometry, sides: int | Iterable[int]) -> tuple[int, ...]:
    """The labels of some boundaries, each once and ascending."""
    labels = list(sides) if isinstance(sides, Iterable) else [sides]
    known = geometry.boundaries
    for label in labels:
        if label not in known:
            raise InputError(f"there is no side {label!r}: the geometry has the sides {sorted(known)}")
    return tuple(sorted(set(map(int, labels))))


def _cells_of(msh: Elements, elements: Indices) -> Cells:
    """Of ascending elements, without a copy if they are all."""
    return msh.cells if len(elements) == msh.nel else msh.cells.take(elements)


def _faces(msh: Elements, elements: Indices, labels: tuple[int, ...]) -> Indices:
    """The element, the side of its patch and the label (3, n) of each face on some boundaries."""
    cells = _cells_of(msh, elements)
    label_of = {side: label for label in labels for side in msh.geometry.boundaries[label]}
    faces = [np.zeros((3, 0), np.int64)]
    for side, label in label_of.items():
        if side.side not in msh.geometry.patches[side.patch].collapsed_sides:
            touching = elements[on_side(cells, side)]
            faces.append(
                np.array([touching, np.full_like(touching, side.side), np.full_like(touching, label)])
            )
    return np.hstack(faces)
