"""NURBS structures in MATLAB's version 5 files.

The reader is our own because ``scipy.io.loadmat`` trusts the sizes and type codes in a file, so that a
damaged one can crash the interpreter.
"""

import io
import math
import struct
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from geopy.errors import InputError
from geopy.geo.contents import Contents, from_weighted, weighted_rows
from geopy.geo.nurbs import NurbsPatch

_DTYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
_MATRIX, _COMPRESSED = 14, 15
_CELL, _STRUCT, _NUMERIC = 1, 2, range(6, 16)
_FIELDS = {"order", "number", "knots", "coefs"}
_LARGEST_VARIABLE = 1 << 30


def is_mat(data: bytes) -> bool:
    return data.startswith(b"MATLAB ") or (data[126:128] in (b"IM", b"MI") and 0 in data[124:126])


def parse(data: bytes, name: str) -> Contents:
    """The patches in the variable ``geo``, or else in the only variable that holds NURBS structures."""
    if data.startswith(b"MATLAB 7.3"):
        raise InputError(f"{name} has MATLAB's format 7.3, which is not read: save it with the option -v7")
    try:
        variables = dict(_variables(data[128:], {b"IM": "<", b"MI": ">"}[data[126:128]]))
    except (ValueError, LookupError, TypeError, OverflowError, RecursionError, struct.error, zlib.error):
        raise InputError(f"{name} is a damaged or incomplete MATLAB file") from None
    found = {key: structures for key, value in variables.items() if (structures := _structures(value))}
    if not found:
        raise InputError(f"{name} holds no NURBS structure with the fields order, number, knots and coefs")
    if len(found) > 1 and "geo" not in found:
        raise InputError(f"{name} holds several NURBS, {', '.join(found)}: call the one to load 'geo'")
    try:
        return Contents([_patch(structure) for structure in found.get("geo") or found.popitem()[1]])
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def serialize(patch: NurbsPatch) -> bytes:
    """A file with the variable ``geo``, as the NURBS toolbox builds it."""
    from scipy.io import savemat

    rows = np.insert(weighted_rows(patch), [patch.rdim] * (3 - patch.rdim), 0, axis=0)
    knots = np.empty(patch.ndim, dtype=object)
    for k, vector in enumerate(patch.knots):
        knots[k] = vector
    structure = {
        "form": "B-NURBS",
        "dim": 4.0,
        "number": np.array(patch.weights.shape, dtype=float),
        "coefs": rows.reshape(4, *patch.weights.shape, order="F"),
        "knots": knots if patch.ndim > 1 else knots[0],
        "order": np.add(patch.degree, 1.0),
    }
    buffer = io.BytesIO()
    savemat(buffer, {"geo": structure})
    return buffer.getvalue()


def _structures(value: Any) -> list[dict[str, Any]]:
    if isinstance(value, list):
        return [structure for entry in value for structure in _structures(entry)]
    return [value] if isinstance(value, dict) and value.keys() >= _FIELDS else []


def _patch(structure: dict[str, Any]) -> NurbsPatch:
    order, number, coefs, knots = (structure[key] for key in ("order", "number", "coefs", "knots"))
    knots = knots if isinstance(knots, list) else [knots]
    if not all(isinstance(x, np.ndarray) and np.isfinite(x).all() for x in (order, number, coefs, *knots)):
        raise InputError("the fields order, number, knots and coefs must hold finite real numbers")
    if not order.size == number.size == len(knots) or (order % 1).any():
        raise InputError(
            "order, number and knots must each have one entry per direction, and order whole ones"
        )
    if coefs.shape != (4, *number.ravel()) or not coefs.size:
        raise InputError(f"coefs has the shape {coefs.shape}, but number is {number.ravel().tolist()}")
    degree = [int(entry) - 1 for entry in order.ravel()]
    patch = from_weighted(degree, [vector.ravel() for vector in knots], coefs.reshape(4, -1, order="F"))
    if patch.weights.shape != coefs.shape[1:]:
        raise InputError(f"the knots ask for {patch.weights.shape} control points, not {coefs.shape[1:]}")
    return patch


def _variables(data: bytes, endian: str) -> Iterator[tuple[str, Any]]:
    for kind, body in _elements(data, endian):
        if kind == _COMPRESSED:
            stream = zlib.decompressobj()
            ((kind, body),) = _elements(stream.decompress(body, _LARGEST_VARIABLE), endian)
            if not stream.eof:
                raise ValueError("the checksum is missing")
        if kind == _MATRIX:
            yield _matrix(body, endian)


def _elements(data: bytes, endian: str) -> Iterator[tuple[int, bytes]]:
    """The type code and the bytes of each data element."""
    position = 0
    while position < len(data):
        kind, size = struct.unpack_from(endian + "II", data, position)
        if kind >> 16:  # up to four bytes share their eight with the tag
            yield kind & 0xFFFF, data[position + 4 : position + 8][: kind >> 16]
            position += 8
            continue
        if position + 8 + size > len(data):
            raise ValueError("an element is longer than the file")
        yield kind, data[position + 8 : position + 8 + size]
        position += 8 + size + (0 if kind == _COMPRESSED else -size % 8)


def _matrix(data: bytes, endian: str) -> tuple[str, Any]:
    """The name and the value: an array, a list for cells and structures, or None for what we never need."""

    def numbers(element: tuple[int, bytes]) -> np.ndarray:
        return np.frombuffer(element[1], endian + _DTYPES[element[0]])

    elements = list(_elements(data, endian))
    flags = int(numbers(elements[0])[0]) if elements else 0
    kind, is_complex = flags & 0xFF, flags & 0x800
    if is_complex or kind not in (_CELL, _STRUCT, *_NUMERIC):
        return "", None
    shape, name, rest = numbers(elements[1]).tolist(), elements[2][1].decode("latin-1"), elements[3:]
    if kind in _NUMERIC:
        return name, numbers(rest[0]).astype(float).reshape(shape, order="F")
    if kind == _CELL:
        return name, [_matrix(body, endian)[1] for _, body in rest]
    width, names = int(numbers(rest[0])[0]), rest[1][1].decode("latin-1")
    keys = [names[k : k + width].partition("\0")[0] for k in range(0, len(names), width or 1)]
    values = [_matrix(body, endian)[1] for _, body in rest[2:]]
    if len(values) != len(keys) * math.prod(shape):
        raise ValueError("a structure lacks fields")
    return name, [dict(zip(keys, values[k : k + len(keys)])) for k in range(0, len(values), len(keys) or 1)]
