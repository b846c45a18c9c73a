"""Samples as a PyVista grid: one numbering of their points, and the cells or the edges between them."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

import numpy as np

from geopy._base.arrays import Array, Indices, Mask
from geopy._tensor_product import sums as tensor_product
from geopy.errors import InputError
from geopy.io.backend import load_matplotlib
from geopy.io.blocks import Block, all_data, all_points, at_corners, split_by_block
from geopy.io.evaluation import parameters_of, sample_at
from geopy.io.quantities import Column, Data, Quantity, column, mesh_of
from geopy.io.sampling import Detail, sample
from geopy.msh.data import MeshData, QuadratureData
from geopy.msh.mesh import Mesh
from geopy.sp.field import Field

if TYPE_CHECKING:
    import pyvista

_DETAIL = {  # by the number of parameters
    1: Detail(across=512, per_element=4, budget=400_000),
    2: Detail(across=96, per_element=2, budget=400_000),
    3: Detail(across=28, per_element=2, budget=600_000),
}
_CELL_TYPES = {2: 3, 4: 9, 8: 12}  # by the number of corners: VTK's line, quadrilateral and hexahedron
_MIRRORED_CORNERS = [1, 0, 3, 2, 5, 4, 7, 6]  # VTK's order with the first direction reversed
_CELL_ARRAYS = ("level", "patch", "element")
_NO_TEXT = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")  # what XML forbids

_JUMP = 1e-11  # a smaller share of an array's largest value is round-off, and no jump between elements
_TICKS = 2.0**44  # parameters are the same if they round to the same of so many ticks between 0 and 1
_LARGEST_KEY = 2**62  # safely within int64


class SampledGrid:
    """Samples under one numbering, from which both the cells and the edges are made.

    The elements of a patch share the points between them, unless some array jumps there.
    """

    def __init__(self, msh: Mesh, blocks: list[Block], by_cell: Mapping[str, Column] | None = None) -> None:
        points = _as_rows(all_points(blocks))
        data = {name: _as_rows(values) for name, values in _real_arrays(blocks).items()}

        # `first` has one sample for each distinct point, and `point_of` the point of each sample.
        _, first, point_of = np.unique(_point_keys(msh, blocks), return_index=True, return_inverse=True)
        continuous = all(_agree(values, values[first][point_of]) for values in data.values())
        if continuous:
            points = points[first]
            data = {name: values[first] for name, values in data.items()}
        else:
            point_of = np.arange(len(points))

        self._msh = msh
        self._blocks = blocks
        self._points = points
        self._data = data
        self._by_cell = by_cell or {}
        self._numbers = split_by_block(point_of, blocks)

    @classmethod
    def of(
        cls,
        u: Field | MeshData | Mesh,
        elements: Indices | None = None,
        /,
        *,
        name: str = "u",
        samples: int | None = None,
        quantities: str | Iterable[str] = (),
        fields: Mapping[str, Field | Data | Quantity] | None = None,
    ) -> SampledGrid:
        """Sample a field or a mesh on some ``elements``, or on all, with :func:`to_pyvista`'s options."""
        msh = mesh_of(u)
        field = u if isinstance(u, Field) else None
        if isinstance(quantities, str):
            quantities = [quantities]

        wanted: list[tuple[str, Field | Data | Quantity]] = []
        if field is not None:
            wanted.append((name, "value"))
        if isinstance(u, MeshData):
            wanted.append((name, u))
        wanted += [(f"{quantity}_{name}", quantity) for quantity in quantities if quantity != "value"]
        if fields:
            wanted += fields.items()

        columns: dict[str, Column] = {}
        for label, quantity in wanted:
            if not isinstance(label, str) or not label or label in columns or label in _CELL_ARRAYS:
                raise InputError(f"every array needs a name of its own, and {label!r} is taken or no name")
            if _NO_TEXT.search(label):
                raise InputError(f"the name {label!r} holds a character that a VTK file cannot store")
            columns[label] = column(msh, field, quantity)

        by_cell = {label: columns.pop(label) for label, quantity in wanted if isinstance(quantity, Data)}
        detail = _DETAIL[msh.ndim]
        if any(isinstance(quantity, QuadratureData) for _, quantity in wanted):
            detail = detail._replace(per_element=max(detail.per_element, *(len(r.nodes) for r in msh.rules)))
        return cls(msh, sample(msh, columns, detail, samples, among=elements), by_cell)

    def cells(self) -> pyvista.UnstructuredGrid:
        """The small cells that fill the elements."""
        corners, elements = self._in_every_element([block.boxes for block in self._blocks])

        # A patch that reverses the orientation would give its cells negative volumes.
        reverses = np.array([patch.orientation < 0 for patch in self._msh.geometry.patches])
        mirrored = reverses[self._msh.cells.patch[elements]]
        ncorners = corners.shape[1]
        corners[mirrored] = corners[mirrored][:, _MIRRORED_CORNERS[:ncorners]]
        grid = self._grid(corners, elements, used=slice(None))
        if self._by_cell:
            centers = [
                (block.elements, [(t[:-1] + t[1:]) / 2 for t in block.nodes]) for block in self._blocks
            ]
            self._add_cell_data(grid, [sample_at(self._msh, self._by_cell, *each) for each in centers])
        return grid

    def edges(self) -> pyvista.UnstructuredGrid:
        """The edges of the elements as lines, with only the points that lie on them."""
        ends, elements = self._in_every_element([block.edges for block in self._blocks])

        # Of the elements that share a segment the last is kept, which is the finest.
        segment_keys = ends[:, 0] * len(self._points) + ends[:, 1]
        kept = _last_of_each(segment_keys)

        used = np.zeros(len(self._points), bool)
        used[ends] = True
        new_numbers = np.cumsum(used) - 1
        grid = self._grid(new_numbers[ends[kept]], elements[kept], used)
        if self._by_cell:
            center = [np.array([0.5])] * self._msh.ndim
            self._add_cell_data(grid, [sample_at(self._msh, self._by_cell, elements[kept], center)])
        return grid

    def _add_cell_data(self, grid: pyvista.UnstructuredGrid, centers: list[Block]) -> None:
        """The blocks have one point for each cell of the grid."""
        arrays = _real_arrays(centers)
        for name, values in arrays.items():
            grid.cell_data[name] = _as_rows(values)
        if not self._data:
            grid.set_active_scalars(next(iter(arrays)))

    def _in_every_element(self, patterns: list[Indices]) -> tuple[Indices, Indices]:
        """Repeat each block's pattern of cells. Returns their points (cells, corners) and their elements."""
        corners = []
        elements = []
        for block, numbers, pattern in zip(self._blocks, self._numbers, patterns):
            corners.append(at_corners(numbers, pattern))
            elements.append(np.repeat(block.elements, len(pattern)))
        return np.concatenate(corners), np.concatenate(elements)

    def _grid(self, corners: Indices, elements: Indices, used: Mask | slice) -> pyvista.UnstructuredGrid:
        """Cells with all their data. Their ``corners`` count among the points that are ``used``."""
        load_matplotlib()
        import pyvista

        ncells, ncorners = corners.shape
        cells = np.column_stack([np.full(ncells, ncorners), corners]).ravel()  # each begins with its length
        cell_types = np.full(ncells, _CELL_TYPES[ncorners], np.uint8)
        grid = pyvista.UnstructuredGrid(cells, cell_types, self._points[used])

        for name, values in self._data.items():
            grid.point_data[name] = values[used]
        grid.cell_data["level"] = self._msh.cells.level[elements].astype(np.int32)
        grid.cell_data["patch"] = self._msh.cells.patch[elements].astype(np.int32)
        grid.cell_data["element"] = elements.astype(np.int32)

        shown = next(iter(self._data), "level")  # the first array, or the level for a mesh alone
        grid.set_active_scalars(shown)
        if shown in self._data and self._data[shown].shape[1:] == (3,):
            grid.set_active_vectors(shown)
        return grid


def _real_arrays(blocks: list[Block]) -> dict[str, Array]:
    """VTK has no complex numbers, so a complex array u becomes u_real and u_imag."""
    arrays = {}
    for name in blocks[0].data:
        values = all_data(blocks, name)
        if not np.iscomplexobj(values):
            arrays[name] = values
            continue
        for label, part in ((f"{name}_real", values.real), (f"{name}_imag", values.imag)):
            if label in blocks[0].data:
                raise InputError(f"the name {label!r} is taken by a part of the complex array {name!r}")
            arrays[label] = part
    return arrays


def _as_rows(values: Array) -> Array:
    """Values (..., points) with a row for each point. VTK wants 3 components, or 3 × 3, so zeros fill up."""
    shape = values.shape[:-1]
    if not shape:
        return values
    if len(shape) <= 2 and max(shape) <= 3:
        padding = [(0, 3 - length) for length in shape]
        values = np.pad(values, [*padding, (0, 0)])
    return np.ascontiguousarray(values.reshape(-1, values.shape[-1]).T)


def _point_keys(msh: Mesh, blocks: list[Block]) -> Indices:
    """One number for each sample, the same where patch and parameters are.

    Its digits are the patch, and then the rank of the parameter in each direction.
    """
    keys = np.concatenate([np.repeat(msh.cells.patch[block.elements], block.x.shape[-1]) for block in blocks])
    grids = [parameters_of(msh, block.elements, block.nodes) for block in blocks]
    for direction in reversed(range(msh.ndim)):
        ranks, base = _ranks(grids, direction)
        if (int(keys.max()) + 1) * base >= _LARGEST_KEY:
            _, keys = np.unique(keys, return_inverse=True)  # close the gaps, to make room for another digit
        keys = keys * base + ranks
    return keys


def _ranks(grids: list[list[Array]], direction: int) -> tuple[Indices, int]:
    """The rank of each sample's parameter among the distinct ones of a direction, and how many these are."""
    ticks = [np.rint(grid[direction] * _TICKS) for grid in grids]
    distinct = np.unique(np.concatenate([each.ravel() for each in ticks]))

    ranks = []
    for grid, each in zip(grids, ticks):
        # An outer sum with zeros in the other directions repeats the ranks over each element's grid.
        terms = [np.zeros(xi.shape, np.int64) for xi in grid]
        terms[direction] = distinct.searchsorted(each)
        ranks.append(tensor_product.outer(terms, np.add).T.ravel())
    return np.concatenate(ranks), len(distinct)


def _last_of_each(keys: Indices) -> Indices:
    """Where each distinct key occurs for the last time."""
    _, from_the_end = np.unique(keys[::-1], return_index=True)
    return len(keys) - 1 - from_the_end


def _agree(a: Array, b: Array) -> bool:
    with np.errstate(invalid="ignore"):
        return bool(np.abs(a - b).max() <= _JUMP * np.abs(a).max())
