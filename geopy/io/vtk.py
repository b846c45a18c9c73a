"""Fields and meshes as PyVista grids and VTK files. Nothing here renders, so no screen is needed."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from geopy._base.arrays import Array, Indices
from geopy._base.files import PathLike, saving, with_suffix
from geopy._tensor_product import sums as tensor_product
from geopy.errors import InputError
from geopy.io.sampling import Block, Column, Detail, Quantity, column, mesh_of, parameters_of, sample
from geopy.msh.mesh import Mesh
from geopy.sp.field import Field

if TYPE_CHECKING:
    import pyvista

_DETAIL = {1: Detail(512, 4, 400_000), 2: Detail(96, 2, 400_000), 3: Detail(28, 2, 600_000)}
_CELL_TYPES = {2: 3, 4: 9, 8: 12}  # by the number of corners: VTK's line, quadrilateral and hexahedron


def to_pyvista(
    u: Field | Mesh,
    *,
    name: str = "u",
    samples: int | None = None,
    quantities: str | Iterable[str] = (),
    fields: Mapping[str, Field | Quantity] | None = None,
    edges: bool = False,
) -> "pyvista.UnstructuredGrid":
    """A field, or a mesh alone, on a grid that cuts each element into small cells.

    The cell data are ``level``, ``patch`` and ``element``. In the point data, vectors are padded with zeros
    to 3 components and matrices to 3 × 3, row by row. Elements of a patch share their points unless an array
    jumps between them.

    Parameters
    ----------
    name
        The name of the point array that holds the values.
    samples
        The points per element and direction, from 2. By default coarse elements get more than fine ones.
    quantities
        Derivatives to add: ``"grad"`` gives the array ``grad_u``.
    fields
        More arrays, by name. Each is a Field on the same geometry, the name of a quantity, or a function of
        the :class:`Values` of u, as in a form. The function also gets the points if it has a parameter ``q``.
    edges
        Return the true, curved edges of the elements as lines, with the same arrays.

    >>> import geopy as gp
    >>> space = gp.BSplineSpace(gp.CartesianMesh(gp.geo.square(), nsub=1, nquad=2), degree=1)
    >>> grid = to_pyvista(gp.Field(space, [0, 1, 2, 3]), samples=3, quantities=["grad"])
    >>> grid.n_cells, grid["grad_u"][0].tolist()
    (4, [1.0, 2.0, 0.0])
    """
    sampled = SampledGrid.of(u, name=name, samples=samples, quantities=quantities, fields=fields)
    return sampled.edges() if edges else sampled.cells()


def save_vtk(u: Field | Mesh, path: PathLike, **options: Any) -> None:
    """Write ``to_pyvista(u, **options)`` for ParaView, to a file that ends in .vtu (the default) or .vtk."""
    file = with_suffix(path, ".vtu", ".vtk")
    write_grid(to_pyvista(u, **options), file)


def write_grid(grid: "pyvista.UnstructuredGrid", file: Path) -> None:
    """VTK writes to memory, because it may abort the process when a write to a file fails."""
    data = _legacy_bytes(grid) if file.suffix.lower() == ".vtk" else _xml_bytes(grid)
    with saving(file) as draft, open(draft, "wb") as stream:
        stream.write(data)
        stream.flush()
        os.fsync(stream.fileno())  # an index that is written next must not reach the disk first


def _xml_bytes(grid: "pyvista.UnstructuredGrid") -> bytes:
    from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridWriter

    writer = vtkXMLUnstructuredGridWriter()
    writer.SetDataModeToBinary()
    return _written(writer, grid).GetOutputString().encode()


def _legacy_bytes(grid: "pyvista.UnstructuredGrid") -> bytes:
    from vtkmodules.vtkIOLegacy import vtkUnstructuredGridWriter

    writer = vtkUnstructuredGridWriter()
    writer.SetFileTypeToBinary()
    data = _written(writer, grid).GetOutputStdString()
    return data if isinstance(data, bytes) else data.encode()  # VTK decodes whatever happens to be UTF-8


def _written(writer: Any, grid: "pyvista.UnstructuredGrid") -> Any:
    writer.SetInputData(grid)
    writer.WriteToOutputStringOn()
    writer.Write()
    return writer


class SampledGrid:
    """Samples under one numbering, from which both the cells and the edges are made."""

    def __init__(self, msh: Mesh, blocks: list[Block]) -> None:
        self._msh, self._blocks = msh, blocks
        self._data = {name: _rows([block.data[name] for block in blocks]) for name in blocks[0].data}
        self._points = _rows([block.x for block in blocks])
        _, first, place = np.unique(_point_keys(msh, blocks), return_index=True, return_inverse=True)
        numbers = np.arange(len(place))
        if all(_agree(values, values[first][place]) for values in self._data.values()):
            self._data = {name: values[first] for name, values in self._data.items()}
            self._points, numbers = self._points[first], place
        parts = np.split(numbers, np.cumsum([block.x[0].size for block in blocks])[:-1])
        self._numbers = [part.reshape(block.x[0].shape) for part, block in zip(parts, blocks)]

    @classmethod
    def of(
        cls,
        u: Field | Mesh,
        *,
        name: str = "u",
        samples: int | None = None,
        quantities: str | Iterable[str] = (),
        fields: Mapping[str, Field | Quantity] | None = None,
    ) -> "SampledGrid":
        msh, field = mesh_of(u), u if isinstance(u, Field) else None
        wanted: list[tuple[str, Field | Quantity]] = [] if field is None else [(name, "value")]
        derivatives = [quantities] if isinstance(quantities, str) else quantities
        wanted += [(f"{quantity}_{name}", quantity) for quantity in derivatives if quantity != "value"]
        columns: dict[str, Column] = {}
        for label, quantity in [*wanted, *(fields or {}).items()]:
            if not isinstance(label, str) or not label or label in (*columns, "level", "patch", "element"):
                raise InputError(f"every array needs a name of its own, and {label!r} is taken or no name")
            columns[label] = column(msh, field, quantity)
        return cls(msh, sample(msh, columns, _DETAIL[msh.ndim], samples))

    def cells(self) -> "pyvista.UnstructuredGrid":
        corners, elements = self._gather([block.boxes for block in self._blocks])
        mirrored = np.array([patch.orientation < 0 for patch in self._msh.geometry.patches])
        flip = mirrored[self._msh.cells.patch[elements]]
        corners[flip] = corners[flip][:, np.arange(corners.shape[1]) ^ 1]
        return self._grid(corners, elements, slice(None))

    def edges(self) -> "pyvista.UnstructuredGrid":
        ends, elements = self._gather([block.edges for block in self._blocks])
        # Of the elements that share a segment the last is kept, which is the finest.
        last = (
            len(ends)
            - 1
            - np.unique((ends[:, 0] * len(self._points) + ends[:, 1])[::-1], return_index=True)[1]
        )
        used = np.zeros(len(self._points), bool)
        used[ends] = True
        return self._grid((np.cumsum(used) - 1)[ends[last]], elements[last], used)

    def _gather(self, patterns: list[Indices]) -> tuple[Indices, Indices]:
        """The cells that follow a pattern in every element of each block, and their elements."""
        cells = [numbers[:, p].reshape(-1, p.shape[1]) for numbers, p in zip(self._numbers, patterns)]
        elements = [np.repeat(block.elements, len(p)) for block, p in zip(self._blocks, patterns)]
        return np.concatenate(cells), np.concatenate(elements)

    def _grid(self, corners: Indices, elements: Indices, points: Any) -> "pyvista.UnstructuredGrid":
        import pyvista

        count, size = corners.shape
        cells = np.column_stack([np.full(count, size), corners]).ravel()
        grid = pyvista.UnstructuredGrid(
            cells, np.full(count, _CELL_TYPES[size], np.uint8), self._points[points]
        )
        for name, values in self._data.items():
            grid.point_data[name] = values[points]
        tags = {"level": self._msh.cells.level[elements], "patch": self._msh.cells.patch[elements]}
        for name, numbers in {**tags, "element": elements}.items():
            grid.cell_data[name] = numbers.astype(np.int32)
        shown = next(iter(self._data), "level")
        grid.set_active_scalars(shown)
        if shown in self._data and self._data[shown].shape[1:] == (3,):
            grid.set_active_vectors(shown)
        return grid


def _rows(parts: list[Array]) -> Array:
    """Arrays (..., n, p) as one with a row for each point, padded as VTK wants vectors and matrices."""
    values = np.concatenate([part.reshape(*part.shape[:-2], -1) for part in parts], axis=-1)
    if values.ndim == 1:
        return values
    if values.ndim <= 3 and max(values.shape[:-1]) <= 3:
        values = np.pad(values, [(0, 3 - length) for length in values.shape[:-1]] + [(0, 0)])
    return np.ascontiguousarray(values.reshape(-1, values.shape[-1]).T)


def _point_keys(msh: Mesh, blocks: list[Block]) -> Indices:
    """One number for each sample, the same where patch and parameters are."""
    keys = np.concatenate([np.repeat(msh.cells.patch[b.elements], b.x.shape[-1]) for b in blocks])
    grids = [parameters_of(msh, block.elements, block.nodes) for block in blocks]
    for k in reversed(range(msh.ndim)):
        ticks = [np.rint(grid[k] * 2.0**44) for grid in grids]
        known = np.unique(np.concatenate([each.ravel() for each in ticks]))
        if (int(keys.max()) + 1) * len(known) >= 2**62:
            keys = np.unique(keys, return_inverse=True)[1]
        places = []
        for grid, each in zip(grids, ticks):
            factors = [np.zeros(xi.shape, np.int64) for xi in grid]
            factors[k] = known.searchsorted(each)
            places.append(tensor_product.outer(factors, np.add).T.ravel())
        keys = keys * len(known) + np.concatenate(places)
    return keys


def _agree(a: Array, b: Array) -> bool:
    with np.errstate(invalid="ignore"):
        return bool(np.abs(a - b).max() <= 1e-11 * np.abs(a).max())
