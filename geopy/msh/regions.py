"""Where integrals are taken: batches of quadrature points on elements, on sides and on interfaces."""

from collections.abc import Iterable, Iterator, Sequence
from math import prod
from typing import TYPE_CHECKING, Any
from weakref import WeakKeyDictionary

import numpy as np

from geopy._base.arrays import Array, Indices, Mask
from geopy._base.lazy import lazy
from geopy._tensor_product import sums as tensor_product
from geopy.errors import InputError
from geopy.geo.geometry import Geometry, Interface, Side
from geopy.msh.cells import Cells
from geopy.msh.points import Points

if TYPE_CHECKING:
    from geopy.msh.mesh import Mesh

_BATCH_POINTS = 40_000  # enough to hide Python's cost per call, and few enough to stay near the cache
_FEW_POINTS = 6_000  # to repeat so few costs less than a second batch


class Region(list[Points]):
    """Batches of points, with a place for what spaces have worked out about them."""

    def __init__(self, batches: Iterable[Points]) -> None:
        super().__init__(batches)
        self.cache: WeakKeyDictionary[Any, Any] = WeakKeyDictionary()

    @lazy
    def pointwise(self) -> "Region":
        return Region(points if points.shape[0] == 1 else points._pointwise for points in self)


def volume(msh: "Mesh", elements: Indices, blocks: int) -> Region:
    """A form with several ``blocks``, or pairs of components, has larger arrays and gets smaller batches."""
    npoints = blocks * prod(len(rule.nodes) for rule in msh.rules)
    parts = [elements[part] for part in batches(len(elements), npoints)]
    cells = [msh.cells if len(part) == msh.nel else msh.cells.take(part) for part in parts]
    return Region(points_in(msh, part, *_quadrature(msh, each), each) for part, each in zip(parts, cells))


def sides(msh: "Mesh", elements: Indices, labels: tuple[int, ...]) -> Region:
    cells, geometry = msh.cells if len(elements) == msh.nel else msh.cells.take(elements), msh.geometry
    label_of = {side: label for label in labels for side in geometry.boundaries[label]}
    faces = [
        (elements[on_side(cells, side)], side.side, label)
        for side, label in label_of.items()
        if side.side not in geometry.patches[side.patch].collapsed_sides
    ]
    if not faces:
        return Region([])
    found, numbers, tags = zip(*faces)
    element, counts = np.concatenate(found), list(map(len, found))
    number, tag = np.array([numbers, tags]).repeat(counts, axis=1)
    (direction, end), npoints = np.divmod(number - 1, 2), prod(len(rule.nodes) for rule in msh.rules)
    if 0 < len(element) * npoints <= _FEW_POINTS:
        return Region([_all_directions(msh, element, number, tag)])
    region = Region([])
    for k in range(msh.ndim):  # the grids of points differ by direction
        group = np.flatnonzero(direction == k)
        for part in (group[each] for each in batches(len(group), npoints)):
            xi, weights = _quadrature(msh, msh.cells.take(element[part]), k, end[part])
            region.append(points_in(msh, element[part], xi, weights, side=number[part], label=tag[part]))
    return region


def _all_directions(msh: "Mesh", element: Indices, side: Indices, label: Indices) -> Points:
    """Faces of any direction as one batch: each has an element's grid pressed onto it, one layer weighted."""
    (direction, end), cells = np.divmod(side - 1, 2), msh.cells.take(element)
    xi, weights = [], []
    for k, (rule, lower, width) in enumerate(zip(msh.rules, cells.lower, cells.upper - cells.lower)):
        xi.append(np.where(direction == k, end, lower + rule.nodes[:, None] * width))
        weights.append(np.where(direction == k, np.eye(len(rule.nodes), 1), rule.weights[:, None] * width))
    return points_in(msh, element, xi, tensor_product.outer(weights), cells, side=side, label=label)


def interfaces(msh: "Mesh", elements: Indices, numbers: tuple[int, ...]) -> Region:
    """Where the two meshes of an interface differ, the rule is applied on the finer pieces."""
    region = Region([])
    for interface in (msh.geometry.interfaces[number] for number in numbers):
        pieces = _finer_pieces(msh, interface)
        pieces = pieces.take(np.isin(msh.locate(pieces.patch, _on(interface.first, pieces.center)), elements))
        for part in batches(len(pieces.patch), 4 * prod(len(rule.nodes) for rule in msh.rules)):
            region.append(_two_sided(msh, interface, pieces.take(part)))
    return region


def points_in(
    msh: "Mesh",
    elements: Indices,
    xi: Sequence[Array],
    weights: Array,
    cells: Cells | None = None,
    **tags: Any,
) -> Points:
    """The points ``xi[k]`` (points_k, n) of n elements of a mesh, whose ``cells`` may be known."""
    points = Points(msh.geometry, cells or msh.cells.take(elements), elements, xi, weights, msh.rules, **tags)
    points._cache[msh] = elements
    return points


def on_side(cells: Cells, side: Side) -> Mask:
    corner = cells.upper if side.end else cells.lower
    return (cells.patch == side.patch) & (corner[side.direction] == side.end)


def batches(n: int, npoints: int) -> Iterator[slice]:
    """Cut n cells with ``npoints`` points each into parts of equal size."""
    count = min(n, -(-n * npoints // _BATCH_POINTS))
    return (slice(n * k // count, n * (k + 1) // count) for k in range(count))


def checked_labels(geometry: Geometry, sides: int | Iterable[int]) -> tuple[int, ...]:
    labels, known = list(sides) if isinstance(sides, Iterable) else [sides], geometry.boundaries
    for label in labels:
        if label not in known:
            raise InputError(f"there is no side {label!r}: the geometry has the sides {sorted(known)}")
    return tuple(sorted(set(map(int, labels))))


def checked_interfaces(geometry: Geometry, chosen: bool | Iterable[int]) -> tuple[int, ...]:
    known = range(len(geometry.interfaces))
    numbers = list(chosen) if isinstance(chosen, Iterable) else known if chosen is True else [chosen]
    for number in numbers:
        if number not in known:
            raise InputError(f"there is no interface {number!r}: the geometry has {len(known)}, from 0")
    return tuple(sorted(set(map(int, numbers))))


def _quadrature(msh: "Mesh", cells: Cells, across: int = -1, end: Any = 0) -> tuple[list[Array], Array]:
    """Nodes and weights of the mesh's rule in the cells, or on their faces across one direction."""
    xi, weights = [], []
    for k, (rule, lower, upper) in enumerate(zip(msh.rules, cells.lower, cells.upper)):
        if k == across:
            xi.append(np.full((1, len(lower)), end, dtype=float))
            weights.append(np.ones_like(xi[k]))
        else:
            xi.append(lower + rule.nodes[:, None] * (upper - lower))
            weights.append(rule.weights[:, None] * (upper - lower))
    return xi, tensor_product.outer(weights)


def _on(side: Side, xi: Array) -> Array:
    moved = xi.copy()
    moved[side.direction] = side.end
    return moved


def _finer_pieces(msh: "Mesh", interface: Interface) -> Cells:
    """The overlaps of the faces on the two sides, as boxes on the first patch."""
    pairs = []
    for seen, order in ((interface, 1), (interface.reversed(), -1)):
        ours = np.flatnonzero(on_side(msh.cells, seen.first))
        theirs = msh.locate(np.full(len(ours), seen.second.patch), seen.to_second(msh.cells.center[:, ours]))
        pairs.append(np.array([ours, theirs][::order]))
    pieces, along = _overlaps(msh, interface, np.hstack(pairs)), interface.first.tangential(msh.ndim)
    if abs((pieces.upper - pieces.lower)[along].prod(axis=0).sum() - 1) < 1e-12:
        return pieces
    # The faces are not nested, so some overlaps hold no centre. Look into every box between their ends.
    first, second = (msh.cells.take(elements) for elements in np.hstack(pairs))
    corners = [first.lower, first.upper, *map(interface.reversed().to_second, (second.lower, second.upper))]
    ends = [np.unique(each) for each in np.hstack(corners)]
    middles = [(x[:-1] + x[1:]) / 2 if k in along else [interface.first.end] for k, x in enumerate(ends)]
    xi = np.array(np.meshgrid(*middles), dtype=float).reshape(msh.ndim, -1)
    views = (interface.first, xi), (interface.second, interface.to_second(xi))
    return _overlaps(msh, interface, np.array([msh.locate(np.full(len(x[0]), s.patch), x) for s, x in views]))


def _overlaps(msh: "Mesh", interface: Interface, pairs: Indices) -> Cells:
    first, second = (msh.cells.take(elements) for elements in np.unique(pairs, axis=1))
    corners = [interface.reversed().to_second(corner) for corner in (second.lower, second.upper)]
    along = interface.first.tangential(msh.ndim)
    lower, upper = first.lower.copy(), first.upper.copy()
    lower[along] = np.maximum(lower, np.minimum(*corners))[along]
    upper[along] = np.minimum(upper, np.maximum(*corners))[along]
    return Cells(first.patch, first.level, lower, upper).take((upper - lower).min(axis=0) > 1e-14)


def _two_sided(msh: "Mesh", interface: Interface, pieces: Cells) -> Points:
    xi, weights = _quadrature(msh, pieces, interface.first.direction, interface.first.end)
    single = Points(msh.geometry, pieces, pieces.patch, xi, weights, msh.rules)._pointwise
    ours, centers = single.xi[:, 0, 0, 0], _on(interface.first, single.cells.center)

    def seen_from(side: Side, xi: Array, centers: Array) -> Points:
        elements = msh.locate(np.full(xi.shape[1], side.patch), centers)
        tags: dict[str, Any] = {"side": np.full(len(elements), side.side), "group": single._group}
        return points_in(msh, elements, list(xi[:, None]), single._weights, **tags)

    points = seen_from(interface.first, ours, centers)
    points.opposite = seen_from(interface.second, interface.to_second(ours), interface.to_second(centers))
    return points
