"""The variables of a MATLAB file of version 5: real arrays, cells and structures.

The reader is our own because ``scipy.io.loadmat`` trusts the sizes and type codes in a file, so that a
damaged one can crash the interpreter.

After its header, a file is a row of *elements*, each a tag with a type and a size, and then the data.
A variable is an element whose data are further elements: its flags, its shape, its name and its values.
"""

import math
import struct
import zlib
from collections.abc import Iterator
from typing import NamedTuple, TypeAlias

import numpy as np

from geopy._base.arrays import Array
from geopy.errors import InputError

# A cell array is a list, an array of structures a list of dicts, and None stands for what we never need.
Value: TypeAlias = "Array | list[Value] | dict[str, Value] | None"

# The header is a text, and ends with the version and a mark of the byte order.
_HEADER_SIZE = 128
_VERSION = slice(124, 126)
_ORDER_MARK = slice(126, 128)
_BYTE_ORDERS = {b"IM": "<", b"MI": ">"}

# The types of elements.
_DTYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
_VARIABLE = 14
_COMPRESSED = 15

# The flags of a variable hold its class in their lowest byte.
_CLASS_BITS = 0xFF
_COMPLEX_BIT = 0x800
_CELL = 1
_STRUCTURE = 2
_NUMERIC = range(6, 16)

_TAG_SIZE = 8
_ALIGNMENT = 8  # data are padded to a multiple of this, unless they are compressed
_LARGEST_VARIABLE = 1 << 30  # bytes: a small compressed file must not fill the memory

# All that reading may raise where the sizes and codes in a file do not fit.
_DAMAGE = (ValueError, LookupError, TypeError, OverflowError, RecursionError, struct.error, zlib.error)


class _Element(NamedTuple):
    kind: int
    data: bytes

    def numbers(self, byte_order: str) -> np.ndarray:
        return np.frombuffer(self.data, byte_order + _DTYPES[self.kind])

    def text(self) -> str:
        return self.data.decode("latin-1")


def is_mat(data: bytes) -> bool:
    """Whether the data begin as a MATLAB file does."""
    if data.startswith(b"MATLAB "):
        return True
    # The header's text is free. The zero byte of the version tells it from a text file with "IM" there.
    return data[_ORDER_MARK] in _BYTE_ORDERS and 0 in data[_VERSION]


def read(data: bytes, name: str) -> dict[str, Value]:
    """The variables of the file ``name``, by their names."""
    if data.startswith(b"MATLAB 7.3"):
        raise InputError(f"{name} has MATLAB's format 7.3, which is not read: save it with the option -v7")
    try:
        byte_order = _BYTE_ORDERS[data[_ORDER_MARK]]
        return dict(_variables(data[_HEADER_SIZE:], byte_order))
    except _DAMAGE:
        raise InputError(f"{name} is a damaged or incomplete MATLAB file") from None


def _variables(data: bytes, byte_order: str) -> Iterator[tuple[str, Value]]:
    for element in _elements(data, byte_order):
        if element.kind == _COMPRESSED:
            element = _decompressed(element, byte_order)
        if element.kind == _VARIABLE:
            yield _variable(element, byte_order)


def _decompressed(element: _Element, byte_order: str) -> _Element:
    stream = zlib.decompressobj()
    data = stream.decompress(element.data, _LARGEST_VARIABLE)
    (content,) = _elements(data, byte_order)
    if not stream.eof:
        raise ValueError("the checksum is missing")
    return content


def _elements(data: bytes, byte_order: str) -> Iterator[_Element]:
    position = 0
    while position < len(data):
        kind, size = struct.unpack_from(byte_order + "II", data, position)
        end_of_tag = position + _TAG_SIZE

        # A small element has its size in the upper half of the type, and its data in place of the size.
        small_size, small_kind = divmod(kind, 1 << 16)
        if small_size > 0:
            last_four_bytes = data[end_of_tag - 4 : end_of_tag]
            yield _Element(small_kind, last_four_bytes[:small_size])
            position = end_of_tag
            continue

        end_of_data = end_of_tag + size
        if end_of_data > len(data):
            raise ValueError("an element is longer than the file")
        yield _Element(kind, data[end_of_tag:end_of_data])
        padding = 0 if kind == _COMPRESSED else -size % _ALIGNMENT
        position = end_of_data + padding


def _variable(element: _Element, byte_order: str) -> tuple[str, Value]:
    """The name and the value. The entries of cells and structures are variables without a name."""
    parts = list(_elements(element.data, byte_order))
    if not parts:
        return "", None
    flags = int(parts[0].numbers(byte_order)[0])
    matlab_class = flags & _CLASS_BITS
    if flags & _COMPLEX_BIT or matlab_class not in (_CELL, _STRUCTURE, *_NUMERIC):
        return "", None

    shape = parts[1].numbers(byte_order).tolist()
    name = parts[2].text()
    body = parts[3:]
    if matlab_class == _CELL:
        return name, _values(body, byte_order)
    if matlab_class == _STRUCTURE:
        return name, _structures(body, math.prod(shape), byte_order)
    return name, body[0].numbers(byte_order).astype(float).reshape(shape, order="F")


def _values(elements: list[_Element], byte_order: str) -> list[Value]:
    return [_variable(element, byte_order)[1] for element in elements]


def _structures(body: list[_Element], count: int, byte_order: str) -> list[Value]:
    """``count`` structures, from the width of a field's name, the names, and then all the values."""
    width = int(body[0].numbers(byte_order)[0])
    names = body[1].text()
    padded_names = [names[start : start + width] for start in range(0, len(names), width or 1)]
    fields = [name.partition("\0")[0] for name in padded_names]

    values = _values(body[2:], byte_order)
    if len(values) != len(fields) * count:
        raise ValueError("a structure lacks fields")
    if not fields:
        return []

    starts = range(0, len(values), len(fields))
    return [dict(zip(fields, values[start : start + len(fields)])) for start in starts]
