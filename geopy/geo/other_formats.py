"""Files of other programs, which are not read. A refusal names their format, and what to do instead."""

import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import NamedTuple

from geopy._base.text import decode
from geopy.errors import InputError

_HEAD = 4096  # the bytes or characters in which a format shows itself

# A binary STL file is known only by its length. Its header ends with the number of triangles.
_STL_HEADER = 84
_STL_TRIANGLE = 50

_FROM_CAD = "open it in a CAD program, such as FreeCAD or Rhino, and export its untrimmed surfaces as IGES"
_FROM_ARRAYS = "build its patches with geopy.geo.NurbsPatch, from their knots and control points"
_FROM_SPLINEPY = "load it with splinepy.io.{}.load, and give the splines to geopy_multipatch.mp_geo_load"
_FROM_JSON = (
    "load it with the library that wrote it, as by geomdl.exchange.import_json or splinepy.io.json.load, "
    "and give the splines to geopy_multipatch.mp_geo_load"
)
_NO_SPLINES = (
    "it holds a mesh, and a geometry consists of NURBS patches; export the model that was meshed as IGES, "
    "or make patches from grids of its points with geopy.geo.fit"
)
_FROM_GMSH = "run it in Gmsh with the OpenCASCADE kernel, and export its untrimmed surfaces as IGES"
_UNPACK = "unpack it first"


class _Format(NamedTuple):
    """A format, a ``pattern`` that matches the start of its files, and the ``advice`` for them."""

    name: str
    pattern: str
    advice: str


_FORMATS = (
    _Format("STEP", r"\s*ISO-10303-21", _FROM_CAD),
    _Format("Open CASCADE BREP", r"\s*(DBRep_DrawableShape|CASCADE Topology)", _FROM_CAD),
    _Format("Parasolid", r"\*\*ABCDEFGHIJKLMNOPQRSTUVWXYZ", _FROM_CAD),
    _Format("ACIS", r"ACIS BinaryFile|\d+ \d+ \d+ \d+ *\n.*\bACIS\b", _FROM_CAD),
    _Format("DWG", r"AC10\d\d", _FROM_CAD),
    _Format("DXF", r"\s*0\s+SECTION|AutoCAD Binary DXF", _FROM_CAD),
    _Format("MFEM NURBS", r"\s*MFEM NURBS", _FROM_SPLINEPY.format("mfem")),
    _Format("PetIGA", r"\x00\x12\x7b\xa3", _FROM_ARRAYS),  # its number for a geometry, 1211299
    _Format("GoTools G2", r"\s*(100|200|700) 1 0 [04]\b", _FROM_ARRAYS),
    _Format("IRIT", r"(?s:.*)\[OBJECT\b", _FROM_ARRAYS),
    _Format("VTK", r"# vtk DataFile|(?s:.*)<VTKFile", _NO_SPLINES),
    _Format("XML", r"\s*<[?!a-zA-Z]", _FROM_ARRAYS),
    _Format("JSON", r'\s*(\[\s*)?\{\s*"', _FROM_JSON),
    _Format("MFEM mesh", r"\s*MFEM ", _NO_SPLINES),
    _Format("Gmsh", r"\s*\$MeshFormat", _NO_SPLINES),
    _Format("STL", r"\s*solid\b(?s:.*)\bfacet\b", _NO_SPLINES),
    _Format("Gmsh script", r"(?s:.*)(?m:^(Point *\(\w+\) *=|SetFactory *\())", _FROM_GMSH),
    _Format("Abaqus", r"(?s:.*)(?im:^\*node\b)", _NO_SPLINES),
    _Format("Nastran", r"(?s:.*)(?m:^(BEGIN BULK|GRID[ ,*]))", _NO_SPLINES),
    _Format("Medit", r"\s*MeshVersionFormatted", _NO_SPLINES),
    _Format("OFF", r"\s*OFF\s+\d", _NO_SPLINES),
    _Format("glTF", r"glTF", _NO_SPLINES),
    _Format("PLY", r"ply\s+format\b", _NO_SPLINES),
    _Format("Wavefront OBJ", r"(?s:.*)(?m:^v +[-+.\d])", _FROM_CAD),
    _Format("HDF5", r"\x89HDF", _FROM_ARRAYS),
    _Format("NumPy", r"\x93NUMPY", _FROM_ARRAYS),
    _Format("ZIP", r"PK\x03\x04", _UNPACK),
    _Format("gzip", r"\x1f\x8b", _UNPACK),
)


@contextmanager
def naming_other_format(data: bytes, name: str) -> Iterator[None]:
    """If reading fails, and the file ``name`` begins as those of a known format do, the error says that."""
    try:
        yield
    except InputError:
        other = _format_of(data, name)
        if other is None:
            raise
        raise InputError(f"{name} has the {other.name} format, which is not read: {other.advice}") from None


def _format_of(data: bytes, name: str) -> _Format | None:
    triangles = int.from_bytes(data[_STL_HEADER - 4 : _STL_HEADER], "little")
    if len(data) == _STL_HEADER + triangles * _STL_TRIANGLE and triangles:
        return _Format("binary STL", "", _NO_SPLINES)

    heads = [data[:_HEAD].decode("latin-1")]  # one character for each byte
    with suppress(InputError):
        heads.append(decode(data, name)[:_HEAD])
    return next((other for other in _FORMATS if any(re.match(other.pattern, head) for head in heads)), None)
