"""Fields and meshes as PyVista grids and VTK files. Nothing here renders, so no screen is needed."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from geopy._base.files import PathLike, saving, with_suffix
from geopy.errors import InputError
from geopy.io.grids import SampledGrid
from geopy.io.quantities import Data, Quantity
from geopy.msh.data import MeshData
from geopy.msh.mesh import Mesh
from geopy.sp.field import Field

if TYPE_CHECKING:
    import pyvista
    from vtkmodules.vtkIOLegacy import vtkUnstructuredGridWriter
    from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridWriter

_IN_ATTRIBUTES = {'"': "&quot;", "\t": "&#9;", "\n": "&#10;", "\r": "&#13;"}  # escaped besides < > and &

# What the reader of .vtk files stumbles over.
_LONGEST_LEGACY_NAME = 255
_NO_ARRAY = "NULL_ARRAY"


def to_pyvista(
    u: Field | MeshData | Mesh,
    *,
    name: str = "u",
    samples: int | None = None,
    quantities: str | Iterable[str] = (),
    fields: Mapping[str, Field | Data | Quantity] | None = None,
    edges: bool = False,
) -> pyvista.UnstructuredGrid:
    """A field, or a mesh alone, on a grid that cuts each element into small cells.

    The cell data are ``level``, ``patch`` and ``element``. In the point data, vectors are padded with zeros
    to 3 components and matrices to 3 × 3, row by row. Elements of a patch share their points unless an array
    jumps between them. A complex array ``u`` becomes ``u_real`` and ``u_imag``.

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
        Data by patch, element or quadrature point become cell data, here or in the place of u.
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


def save_vtk(u: Field | MeshData | Mesh, path: PathLike, **options: Any) -> None:
    """Write ``to_pyvista(u, **options)`` for ParaView, to a file that ends in .vtu (the default) or .vtk."""
    file = with_suffix(path, ".vtu", ".vtk")
    write_grid(to_pyvista(u, **options), file)


def write_grid(grid: pyvista.UnstructuredGrid, file: Path) -> None:
    """Write a grid in the format that the file's suffix names."""
    # VTK writes to memory, because it may abort the process when a write to a file fails.
    data = _legacy_bytes(grid) if file.suffix.lower() == ".vtk" else _xml_bytes(grid)
    with saving(file) as draft, open(draft, "wb") as stream:
        stream.write(data)
        stream.flush()
        os.fsync(stream.fileno())  # an index that is written next must not reach the disk first


def _xml_bytes(grid: pyvista.UnstructuredGrid) -> bytes:
    from xml.sax.saxutils import escape

    from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridWriter

    # VTK puts a name into the XML as it is, with any < or & or quote. So it gets stand-ins to write.
    renamed = grid.copy()
    quoted_names: list[str] = []
    for arrays in (renamed.GetPointData(), renamed.GetCellData()):
        for number in range(arrays.GetNumberOfArrays()):
            name = arrays.GetArrayName(number)
            arrays.GetAbstractArray(number).SetName(f"array_{len(quoted_names)}")
            quoted_names.append(escape(name, _IN_ATTRIBUTES))

    writer = vtkXMLUnstructuredGridWriter()
    writer.SetDataModeToBinary()
    _write_to_memory(writer, renamed)
    text = re.sub(
        r'"array_(\d+)"', lambda match: f'"{quoted_names[int(match[1])]}"', writer.GetOutputString()
    )
    return text.encode()


def _legacy_bytes(grid: pyvista.UnstructuredGrid) -> bytes:
    from vtkmodules.vtkIOLegacy import vtkUnstructuredGridWriter

    for name in [*grid.point_data, *grid.cell_data]:
        if name == _NO_ARRAY or _legacy_length(name) > _LONGEST_LEGACY_NAME:
            raise InputError(f"a .vtk file cannot store the name {name!r}: rename the array, or use .vtu")

    writer = vtkUnstructuredGridWriter()
    writer.SetFileTypeToBinary()
    _write_to_memory(writer, grid)
    data = writer.GetOutputStdString()
    return data if isinstance(data, bytes) else data.encode()  # VTK decodes whatever happens to be UTF-8


def _legacy_length(name: str) -> int:
    """The characters of a name in a .vtk file. Most bytes but those of plain ASCII take three, as in %20."""
    return sum(1 if ord(" ") < byte <= ord("~") and byte not in b'"%' else 3 for byte in name.encode())


def _write_to_memory(
    writer: vtkXMLUnstructuredGridWriter | vtkUnstructuredGridWriter, grid: pyvista.UnstructuredGrid
) -> None:
    writer.SetInputData(grid)
    writer.WriteToOutputStringOn()
    writer.Write()
