"""A mesh and its fields on a small grid in every element: what all pictures and VTK files are made of."""

import inspect
from collections.abc import Callable, Iterator, Mapping, Sequence
from math import prod
from typing import Any, NamedTuple

import numpy as np

from geopy._base.arrays import Array, Indices, Mask
from geopy._base.checks import checked_choice, checked_integer
from geopy.errors import InputError
from geopy.geo.geometry import Side
from geopy.msh.mesh import Mesh
from geopy.msh.overlap import same_geometry
from geopy.msh.points import Points
from geopy.msh.regions import batches, on_side, points_in
from geopy.sp.field import Field
from geopy.sp.norms import QUANTITIES
from geopy.tensors import POINT_AXES, tensor

Quantity = str | Callable[..., Any]
Column = Callable[[Points], Any]

_MOST_POINTS = 50_000_000
_CORNERS = np.array([[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0], [0, 0, 1], [1, 0, 1], [1, 1, 1], [0, 1, 1]])


class Detail(NamedTuple):
    """The cuts wanted ``across`` a patch and per element, within a ``budget`` of points."""

    across: int
    per_element: int
    budget: int


class Block(NamedTuple):
    """n elements, or faces of elements, with the same grid of p points in each, the first direction fastest.

    ``nodes[k]`` runs from 0 to 1 across an element, ``x`` is (rdim, n, p), and the ``data`` are (..., n, p).
    """

    elements: Indices
    nodes: list[Array]
    x: Array
    data: dict[str, Array]
    singular: Mask  # the elements (n,) in which some data are undefined at a singular point of the map

    @property
    def grid(self) -> Indices:
        """The numbers of the p points, with one axis for each direction in which there are several."""
        counts = [len(t) for t in self.nodes if len(t) > 1]
        return np.arange(prod(counts)).reshape(counts, order="F")

    @property
    def boxes(self) -> Indices:
        """The corners (boxes, 2^d) of the small segments, quadrilaterals or hexahedra, in VTK's order."""
        grid = self.grid
        windows = (zip(corner, grid.shape) for corner in _CORNERS[: 2**grid.ndim])
        return np.stack([grid[tuple(slice(c, c + n - 1) for c, n in w)].ravel("F") for w in windows], axis=1)

    @property
    def edges(self) -> Indices:
        """The ends (segments, 2) of the segments that make up the edges of an element."""
        grid, segments = self.grid, []
        for k, count in enumerate(grid.shape):
            ends = (range(count) if j == k else [0, -1] for j in range(grid.ndim))
            lines = np.moveaxis(grid[np.ix_(*ends)], k, -1).reshape(-1, count)
            segments.append(np.stack([lines[:, :-1], lines[:, 1:]], axis=-1).reshape(-1, 2))
        return np.concatenate(segments)


def mesh_of(given: Any) -> Mesh:
    """The mesh of a field or of a space, or the mesh itself."""
    msh = getattr(getattr(given, "space", given), "msh", given)
    if not isinstance(msh, Mesh):
        raise InputError(f"expected a Field, a space or a mesh, not {type(given).__name__}")
    return msh


def column(msh: Mesh, u: Field | None, quantity: Quantity | Field) -> Column:
    """What computes a named quantity of u, a function of its Values (and of ``q``), or another field."""
    if isinstance(quantity, Field):
        if not same_geometry(msh.geometry, quantity.space.msh.geometry):
            raise InputError("fields that are shown together must lie on the same geometry")
        return lambda q: quantity.values_at(q).value
    if u is None:
        raise InputError(f"a mesh alone has no quantity {quantity!r}: give a Field")
    if not callable(quantity):
        checked_choice("quantity", quantity, QUANTITIES)
        return lambda q: getattr(u.values_at(q), quantity)
    if not isinstance(quantity, np.ufunc) and "q" in inspect.signature(quantity).parameters:
        return lambda q: quantity(u.values_at(q), q=q)
    return lambda q: quantity(u.values_at(q))


def sample(
    msh: Mesh, columns: Mapping[str, Column], detail: Detail, samples: int | None = None, skin: bool = False
) -> list[Block]:
    """Sample all elements, or with ``skin`` only the outer faces of a solid."""
    parts = list(_outer_faces(msh)) if skin and msh.ndim == 3 else [(np.arange(msh.nel), None)]
    levels = msh.cells.level
    groups = [(e[levels[e] == level], side) for e, side in parts for level in np.unique(levels[e])]
    blocks = []
    for (elements, side), cuts in zip(groups, _cuts(msh, groups, detail, samples)):
        nodes = [np.linspace(0, 1, n + 1) for n in cuts]
        if side is not None:
            nodes[side.direction] += side.end
        blocks.append(sample_at(msh, columns, elements, nodes))
    return blocks


def sample_at(msh: Mesh, columns: Mapping[str, Column], elements: Indices, nodes: Sequence[Array]) -> Block:
    """Sample some elements at the tensor product of ``nodes``, which run from 0 to 1 in each."""
    parts = [
        _evaluate(msh, columns, elements[b], nodes) for b in batches(len(elements), prod(map(len, nodes)))
    ]
    x, singular, *data = (np.concatenate(arrays, axis=-2) for arrays in zip(*parts))
    return Block(elements, list(nodes), x, dict(zip(columns, data)), singular[:, 0])


def _outer_faces(msh: Mesh) -> Iterator[tuple[Indices, Side | None]]:
    inner = {side for interface in msh.geometry.interfaces for side in (interface.first, interface.second)}
    for number, patch in enumerate(msh.geometry.patches):
        for side in (Side(number, label) for label in range(1, 7) if label not in patch.collapsed_sides):
            if side not in inner:
                yield np.flatnonzero(on_side(msh.cells, side)), side


def _cuts(
    msh: Mesh, groups: list[tuple[Indices, Side | None]], detail: Detail, samples: int | None
) -> list[Indices]:
    """The cuts of each group by direction. They are powers of two, so that the points of two levels meet."""
    free = [np.arange(msh.ndim) != (-1 if side is None else side.direction) for _, side in groups]

    def npoints(cuts: list[Indices]) -> int:
        return sum(len(elements) * prod((n + 1).tolist()) for (elements, _), n in zip(groups, cuts))

    if samples is not None:
        cuts = [(checked_integer("samples", samples, minimum=2) - 1) * directions for directions in free]
        if npoints(cuts) > _MOST_POINTS:
            raise InputError(f"samples={samples} gives {npoints(cuts)} points; the limit is {_MOST_POINTS}")
        return cuts
    cells, npatches = msh.cells, len(msh.geometry.patches)
    widths = ((cells.upper - cells.lower) * 2.0**cells.level).max(axis=1)  # as on level 0
    if npatches > 1:  # directions need not agree across an interface
        widths[:] = widths.max() / npatches ** (1 / msh.ndim)
    across, least = float(detail.across), detail.per_element
    while True:
        wanted = (np.maximum(across * widths / 2.0 ** cells.level[e[0]], least) for e, _ in groups)
        cuts = [2 ** np.round(np.log2(n)).astype(int) * directions for n, directions in zip(wanted, free)]
        if npoints(cuts) <= detail.budget or max(n.max() for n in cuts) == 1:
            return cuts
        across, least = (across, least // 2) if least > 1 else (across / 2, 1)


def parameters_of(msh: Mesh, elements: Indices, nodes: Sequence[Array]) -> list[Array]:
    lower, upper = msh.cells.lower[:, elements], msh.cells.upper[:, elements]
    return [np.outer(1 - t, a) + np.outer(t, b) for t, a, b in zip(nodes, lower, upper)]


def _evaluate(
    msh: Mesh, columns: Mapping[str, Column], elements: Indices, nodes: Sequence[Array]
) -> list[Any]:
    """The points, the singular elements and every column, as (..., elements, points)."""

    def at(nodes: Sequence[Array]) -> tuple[Points, list[Array]]:
        weights = np.ones((prod(map(len, nodes)), len(elements)))
        q = points_in(msh, elements, parameters_of(msh, elements, nodes), weights)
        return q, [_spread(name, compute(q), q) for name, compute in columns.items()]

    with np.errstate(all="ignore"):
        q, data = at(nodes)
        mended = np.zeros(q.shape[::-1], bool)
        if data and not q.affine:
            det = np.abs(_spread("det", q.det, q))
            singular = ~(det > 1e-7 * np.fmax.reduce(det, axis=1, keepdims=True))
            if singular.any():
                # Derivatives are 0/0 where the map is singular. Take them from just inside the element, and
                # cap those that have no limit, which would swamp every scale of colours.
                for k, near in enumerate(at([0.5 + (t - 0.5) * (1 - 1e-4) for t in nodes])[1]):
                    regular = np.abs(np.where(singular, 0, near)).reshape(-1, *det.shape)
                    size = np.fmax.reduce(regular, axis=(0, 2))[:, None]
                    unsound = singular & ~(np.abs(data[k] - near) <= 1e-3 * size)
                    unsound &= ~np.isclose(data[k], near, rtol=1e-2, atol=0)
                    data[k] = np.where(unsound, near.clip(-2 * size, 2 * size), data[k])
                    mended |= unsound.reshape(-1, *det.shape).any(axis=0)
    return [_spread("x", q.x, q), mended.any(axis=1, keepdims=True), *data]


def _spread(name: str, result: Any, q: Points) -> Array:
    values = tensor(result)
    fits = all(n in (1, full) for n, full in zip(values.shape[-POINT_AXES:], (1, 1, *q.shape)))
    if values.dtype.kind not in "biuf" or not fits:
        raise InputError(f"the function for {name} must return real numbers, shaped like u.value or u.grad")
    full = np.broadcast_to(values[..., 0, 0, :, :], values.shape[:-POINT_AXES] + q.shape)
    return np.ascontiguousarray(full.swapaxes(-1, -2), dtype=float)
