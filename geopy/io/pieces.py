"""A grid that several ranks write: a .vtu file from each, and a .pvtu file that joins them."""

from __future__ import annotations

import glob
from pathlib import Path
from typing import TYPE_CHECKING
from xml.etree import ElementTree

from geopy._base.files import saving
from geopy._base.ranks import Ranks
from geopy.io.vtk import write_grid

if TYPE_CHECKING:
    import pyvista

_TYPES = {"f": "Float", "i": "Int", "u": "UInt"}  # VTK's names for NumPy's kinds of number


def write_in_pieces(grid: pyvista.UnstructuredGrid | None, file: Path, ranks: Ranks) -> None:
    """Each rank gives its part of the grid, or None if it has no elements."""
    piece = file.with_name(f"{file.stem}_{ranks.rank:04d}.vtu")

    def write() -> tuple[str, ElementTree.Element] | None:
        if grid is None:
            return None
        write_grid(grid, piece)
        return piece.name, _declarations(grid)

    written = [each for each in ranks.gathered(write) if each is not None]
    names = [name for name, _ in written]
    _, declarations = written[0]
    ranks.on_first(lambda: _join(names, declarations, file))


def pieces_of(file: Path) -> list[Path]:
    """Those that are on the disk, whatever number of ranks has left them."""
    return list(file.parent.glob(f"{glob.escape(file.stem)}_[0-9][0-9][0-9][0-9]*.vtu"))


def _join(names: list[str], declarations: ElementTree.Element, file: Path) -> None:
    root = ElementTree.Element("VTKFile", type="PUnstructuredGrid", version="0.1")
    root.append(declarations)
    for name in names:
        ElementTree.SubElement(declarations, "Piece", Source=name)
    ElementTree.indent(root)
    with saving(file) as draft:
        ElementTree.ElementTree(root).write(draft, encoding="utf-8", xml_declaration=True)
    for piece in pieces_of(file):
        if piece.name not in names:
            piece.unlink()


def _declarations(grid: pyvista.UnstructuredGrid) -> ElementTree.Element:
    """The arrays that every piece has."""
    element = ElementTree.Element("PUnstructuredGrid", GhostLevel="0")
    for tag, arrays in (("PPointData", grid.point_data), ("PCellData", grid.cell_data)):
        active = {"Scalars": arrays.active_scalars_name, "Vectors": arrays.active_vectors_name}
        group = ElementTree.SubElement(element, tag, {role: name for role, name in active.items() if name})
        for name, values in arrays.items():
            _declare(group, values).set("Name", name)
    _declare(ElementTree.SubElement(element, "PPoints"), grid.points)
    return element


def _declare(parent: ElementTree.Element, values: pyvista.pyvista_ndarray) -> ElementTree.Element:
    kind = f"{_TYPES[values.dtype.kind]}{8 * values.dtype.itemsize}"
    return ElementTree.SubElement(parent, "PDataArray", type=kind, NumberOfComponents=str(values[0].size))
