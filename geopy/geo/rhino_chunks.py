"""The outline of a ``.3dm`` file: chunks, each of a type, a length and that many bytes.

rhino3dm may never return where the lengths do not add up, and it passes over objects that it cannot read.
"""

from collections.abc import Iterator

MARK = b"3D Geometry File Format"

_HEADER = 32  # bytes: the mark, and then the version
_FIRST_WIDE_VERSION = 50  # from here on, a length has 8 bytes in place of 4
_TYPE_BYTES = 4
_HAS_NO_BODY = 0x80000000  # a flag in the type: a value stands in place of the length
_OBJECT_TABLE = 0x10000013
_OBJECT = 0x20008070
_END_OF_FILE = 0x00007FFF


def count_objects(data: bytes) -> int | None:
    """The number of objects in a file, or None if its chunks do not lead to its end."""
    version = data[len(MARK) : _HEADER].strip()
    if not version.isdigit():
        return None
    width = 8 if int(version) >= _FIRST_WIDE_VERSION else 4

    count = 0
    for kind, body in _chunks(memoryview(data)[_HEADER:], width):
        if kind == _END_OF_FILE:
            return count
        if kind == _OBJECT_TABLE:
            count += sum(inner == _OBJECT for inner, _ in _chunks(body, width))
    return None


def _chunks(rest: memoryview, width: int) -> Iterator[tuple[int, memoryview]]:
    """The type and the body of one chunk after the other."""
    start = _TYPE_BYTES + width
    while len(rest) >= start:
        kind = int.from_bytes(rest[:_TYPE_BYTES], "little")
        length = 0 if kind & _HAS_NO_BODY else int.from_bytes(rest[_TYPE_BYTES:start], "little")
        yield kind, rest[start : start + length]
        rest = rest[start + length :]
