"""Loading and saving geometry."""

import math
import os
from collections.abc import Sequence
from itertools import chain, pairwise
from pathlib import Path

import numpy as np

from geopy._base.files import saving
from geopy._base.text import decode, read_bytes
from geopy.errors import InputError
from geopy.geo import (
    affine,
    cad,
    foreign,
    gismo_reader,
    gismo_writer,
    iges_reader,
    iges_records,
    mat_format,
    mat_variables,
    rhino_chunks,
    rhino_reader,
    shapes,
    text_reader,
    text_writer,
)
from geopy.geo.analytic import AnalyticPatch
from geopy.geo.contents import Contents, Unit, without_zero_coordinates
from geopy.geo.geometry import Geometry, Patch
from geopy.geo.nurbs import NurbsPatch
from geopy.geo.other_formats import naming_other_format

_OCTAVE_MARKS = (b"# Created by Octave", b"Octave-1-")  # how its text and its binary files begin
_OF_CAD_FILES = (".3dm", ".iges", ".igs", ".step", ".stp")
_UNIT_SHAPES = {1: shapes.interval, 2: shapes.square, 3: shapes.cube}  # by ndim


def geo_load(source: object, *, unit: str | None = None) -> Patch:
    """One patch, from any of these sources.

    - The path of a GeoPDEs text file (version 0.6, 0.7 or 2.1), a MATLAB file or G+Smo's XML, whatever its
      ending. With the extra ``cad``, also that of a Rhino or IGES file.
    - A spline of splinepy or geomdl.
    - The 4 × 4 matrix [[A, b], [0, 1]] of the map F(ξ) = A ξ + b on the cube; 3 × 3 for the square.
    - The functions [F, DF] or [F, DF, D²F] of an :class:`AnalyticPatch`.
    - A patch, which is returned as it is.
    - A list of one path, spline or patch, as the readers of geomdl and splinepy return it.

    Files and splines lose a last coordinate that is zero throughout. A Rhino or IGES file keeps its own unit
    of length, unless ``unit`` is one of "nm", "um", "mm", "cm", "m", "km", "in" and "ft".

    >>> geo_load(np.diag([2, 3, 4, 1])).map(1, 1, 1)
    array([2., 3., 4.])
    """
    if isinstance(source, (list, tuple)) and any(map(_holds_patches, source)):
        if len(source) > 1:
            raise InputError("for a list of patches, splines or files, use geopy_multipatch.mp_geo_load")
        return geo_load(source[0], unit=unit)

    _refuse_unit(source, unit)
    if isinstance(source, Patch):
        return source
    if isinstance(source, (list, tuple)) and len(source) in (2, 3) and all(map(callable, source)):
        return AnalyticPatch(*source)
    if isinstance(source, (list, tuple, np.ndarray)):
        return _from_matrix(source)

    patches = source.patches if isinstance(source, Geometry) else load_contents(source, unit=unit).patches
    if len(patches) > 1:
        raise InputError(f"{_name(source)} has {len(patches)} patches: use geopy_multipatch.mp_geo_load")
    return patches[0]


def geo_save(geometry: Geometry, path: str | os.PathLike[str]) -> None:
    """Write NURBS patches and their topology as a GeoPDEs file of version 2.1, at full precision.

    The ending ``.xml`` gives G+Smo's format instead. With ``.mat``, one patch is written as the structure
    ``geo`` of a MATLAB file.
    An existing file is replaced only once the new one is complete.
    """
    if not isinstance(geometry, Geometry) or not isinstance(path, (str, os.PathLike)):
        raise InputError(f"geo_save takes a geometry and then a path, not {geometry!r} and {path!r}")
    patches = [patch for patch in geometry.patches if isinstance(patch, NurbsPatch)]
    if len(patches) < len(geometry.patches):
        raise InputError("only NURBS patches can be saved, not those given by functions")

    file = Path(os.path.realpath(path))
    if file.suffix.lower() == ".mat":
        if len(patches) != 1:
            raise InputError(
                f"a .mat file takes one patch, not {len(patches)}: choose another ending, such as .txt"
            )
        data = mat_format.serialize(patches[0])
    elif file.suffix.lower() == ".xml":
        data = gismo_writer.serialize(geometry, patches)
    elif file.suffix.lower() in _OF_CAD_FILES:
        raise InputError(f"{file.suffix} files are not written: choose the ending .txt, .xml or .mat")
    else:
        data = text_writer.serialize(geometry, patches).encode()

    with saving(file, make_folder=False) as draft:
        draft.write_bytes(data)


def load_contents(source: object, *, unit: str | None = None) -> Contents:
    """All that a geometry file, or an object of splinepy or geomdl, holds.

    Nothing is checked against the shapes of the patches: declared interfaces may have gaps.
    The patches lose a last coordinate that is zero in all of them. ``unit`` is that of ``geo_load``.

    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     geo_save(shapes.ring(), Path(folder) / "ring.txt")
    ...     contents = load_contents(Path(folder) / "ring.txt")
    >>> contents.patches
    [<NurbsPatch in 2D: rational, degree (1, 2), 2 x 3 control points>]
    """
    contents = _from_file(source) if isinstance(source, (str, os.PathLike)) else _from_splines(source)
    contents.patches = without_zero_coordinates(contents.patches)
    cad.convert(contents, unit, _name(source))
    return contents


def load_patches(sources: Sequence[object], *, unit: str | None = None) -> Sequence[Patch]:
    """The patches of several sources, each a geometry, a file or anything that :func:`geopy.geo_load` takes.

    Splines of other libraries lose a zero coordinate only if it is zero in all of them. Files with
    different units of length need a ``unit`` to be converted to.

    >>> len(load_patches([shapes.square(), np.eye(3)]))
    2
    """
    for source in sources:
        _refuse_unit(source, unit)
    converted = [foreign.convert(source) for source in sources]
    only_splines = len(converted) > 0 and all(converted)
    if only_splines:
        return without_zero_coordinates(list(chain.from_iterable(converted)))

    patches: list[Patch] = []
    units: list[Unit] = []
    for source, splines in zip(sources, converted):
        if isinstance(source, Geometry):
            patches.extend(source.patches)
        elif splines:
            patches.extend(splines)
        elif isinstance(source, (str, os.PathLike)):
            contents = load_contents(source, unit=unit)
            patches.extend(contents.patches)
            units += [contents.unit] if contents.unit else []
        else:
            patches.append(geo_load(source))

    for first, second in pairwise(units):
        if not math.isclose(first.meters, second.meters):
            raise InputError(f"the files are in {first.name} and in {second.name}: choose one with unit=")
    return patches


def _refuse_unit(source: object, unit: str | None) -> None:
    if unit is not None and not isinstance(source, (str, os.PathLike)):
        raise InputError(f"unit converts Rhino and IGES files, not {_name(source)}: use scaled")


def _holds_patches(source: object) -> bool:
    """Whether an entry of a list is a source in itself, and no row of a matrix."""
    return isinstance(source, (Geometry, str, os.PathLike)) or bool(foreign.convert(source))


def _name(source: object) -> str:
    """What messages call a source."""
    if isinstance(source, (str, os.PathLike)):
        return str(os.fspath(source))
    return f"this {type(source).__name__}"


def _from_file(path: str | os.PathLike[str]) -> Contents:
    data = read_bytes(path)
    name = _name(path)
    if data.startswith(_OCTAVE_MARKS):
        raise InputError(f"{name} has Octave's own format, which is not read: save it with the option -v7")
    if mat_variables.is_mat(data):
        return mat_format.parse(data, name)
    if data.startswith(rhino_chunks.MARK):
        return rhino_reader.RHINO.parse(data, name)

    with naming_other_format(data, name):
        text = decode(data, name)
    if iges_records.is_iges(text):
        return iges_reader.IGES.parse(text.encode(), name)
    if gismo_reader.is_gismo(text):
        return gismo_reader.parse(text, name)
    with naming_other_format(data, name):
        return text_reader.parse(text, name)


def _from_splines(source: object) -> Contents:
    patches = foreign.convert(source)
    if not patches:
        raise InputError(
            f"cannot make a geometry of {_name(source)}: give a path, a patch, an affine matrix, "
            "or a spline of splinepy or geomdl"
        )
    return Contents(patches)


def _from_matrix(source: object) -> Patch:
    matrix = affine.numbers("an affine matrix", source)
    if matrix.shape not in ((2, 2), (3, 3), (4, 4)):
        raise InputError(f"an affine matrix is 4 x 4 (3 x 3 in the plane), not of the shape {matrix.shape}")
    if matrix[-1, :-1].any() or matrix[-1, -1] != 1:
        raise InputError(f"the last row of an affine matrix is 0, ..., 0, 1, not {matrix[-1].tolist()}")

    linear = matrix[:-1, :-1]
    shift = matrix[:-1, -1]
    unit_shape = _UNIT_SHAPES[len(linear)]()
    return unit_shape.transformed(linear, shift)
