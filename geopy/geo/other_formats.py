"""Files of other programs, which are not read. A refusal names their format, and what to do instead."""

import re
from contextlib import suppress
from typing import NamedTuple

from geopy._base.text import decode
from geopy.errors import InputError

_HEAD = 4096  # the bytes or characters in which a format shows itself

_FROM_CAD = "build its untrimmed NURBS patches with geopy.geo.NurbsPatch, from their knots and control points"
_FROM_SPLINEPY = "load it with splinepy.io.{}.load, and give the splines to geopy_multipatch.mp_geo_load"
_FROM_JSON = (
    "load it with the library that wrote it, as by geomdl.exchange.import_json or splinepy.io.json.load, "
    "and give the splines to geopy_multipatch.mp_geo_load"
)
_NO_SPLINES = "it holds a mesh, and a geometry consists of NURBS patches"
_UNPACK = "unpack it first"


class _Format(NamedTuple):
    """A format, a ``pattern`` that matches the start of its files, and the ``advice`` for them."""

    name: str
    pattern: str
    advice: str


_FORMATS = (
    _Format("IGES", r"[^\n]{72}S[ 0]{6}1", _FROM_CAD),
    _Format("STEP", r"\s*ISO-10303-21", _FROM_CAD),
    _Format("Rhino", r"3D Geometry File Format", _FROM_CAD),
    _Format("Open CASCADE BREP", r"\s*(DBRep_DrawableShape|CASCADE Topology)", _FROM_CAD),
    _Format("Parasolid", r"\*\*ABCDEFGHIJKLMNOPQRSTUVWXYZ", _FROM_CAD),
    _Format("DXF", r"\s*0\s+SECTION|AutoCAD Binary DXF", _FROM_CAD),
    _Format("MFEM NURBS", r"\s*MFEM NURBS", _FROM_CAD),
    _Format("PetIGA", r"\x00\x12\x7b\xa3", _FROM_CAD),  # its number for a geometry, 1211299
    _Format("GoTools G2", r"\s*(100|200|700) 1 0 [04]\b", _FROM_CAD),
    _Format("IRIT", r"(?s:.*)\[OBJECT\b", _FROM_CAD),
    _Format("VTK", r"# vtk DataFile|(?s:.*)<VTKFile", _NO_SPLINES),
    _Format("G+Smo XML", r"\s*<(?s:.*)<Geometry\b", _FROM_SPLINEPY.format("gismo")),
    _Format("XML", r"\s*<[?!a-zA-Z]", _FROM_CAD),
    _Format("JSON", r'\s*(\[\s*)?\{\s*"', _FROM_JSON),
    _Format("MFEM mesh", r"\s*MFEM ", _NO_SPLINES),
    _Format("Gmsh", r"\s*\$MeshFormat", _NO_SPLINES),
    _Format("STL", r"\s*solid\b(?s:.*)\bfacet\b", _NO_SPLINES),
    _Format("PLY", r"ply\s+format\b", _NO_SPLINES),
    _Format("Wavefront OBJ", r"(?s:.*)(?m:^v +[-+.\d])", _FROM_CAD),
    _Format("HDF5", r"\x89HDF", _FROM_CAD),
    _Format("NumPy", r"\x93NUMPY", _FROM_CAD),
    _Format("ZIP", r"PK\x03\x04", _UNPACK),
    _Format("gzip", r"\x1f\x8b", _UNPACK),
)


def refuse_other_format(data: bytes, name: str) -> None:
    """Raise an ``InputError`` if the file ``name`` begins as those of a known format do."""
    heads = [data[:_HEAD].decode("latin-1")]  # one character for each byte
    with suppress(InputError):
        heads.append(decode(data, name)[:_HEAD])

    for other in _FORMATS:
        if any(re.match(other.pattern, head) for head in heads):
            raise InputError(
                f"{name} has the {other.name} format, which is not read: {other.advice}"
            ) from None
