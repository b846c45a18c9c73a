"""Text files as people have them: any usual encoding, and any line ends."""

import codecs
import os
import re
from pathlib import Path

from geopy._base.checks import did_you_mean
from geopy.errors import InputError

# UTF-32 comes first, since its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1f]")


def read_text(path: str | os.PathLike[str]) -> str:
    """The text of a file in UTF-8, UTF-16, UTF-32 or Latin-1, with LF line ends and no byte-order mark."""
    return decode(read_bytes(path), os.fspath(path))


def read_bytes(path: str | os.PathLike[str]) -> bytes:
    file = Path(path)
    try:
        if file.is_dir():
            raise InputError(f"{file} is a folder, not a file")
        if file.is_char_device() or file.is_block_device():
            raise InputError(f"{file} is a device, not a file")
        return file.read_bytes()
    except FileNotFoundError:
        neighbours = [other.name for other in file.parent.glob("*")]
        raise InputError(f"the file {file} does not exist{did_you_mean(file.name, neighbours)}") from None
    except OSError as error:
        raise InputError(f"cannot read {file}: {error.strerror}") from None


def decode(data: bytes, name: str) -> str:
    """The text in the bytes of the file ``name``."""
    encoding = next((encoding for mark, encoding in _MARKS if data.startswith(mark)), None) or _unmarked(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding != "utf-8":
            cause = f"it begins like {encoding.upper()}, but byte {error.start} does not fit"
            raise InputError(f"{name} is damaged or not a text file: {cause}") from None
        text = data.removeprefix(codecs.BOM_UTF8).decode("latin-1")
    # Joined files have marks in the middle; DOS editors end a file with Ctrl-Z.
    text = re.sub(r"\r+\n|\r", "\n", text.replace("\ufeff", "")).rstrip("\x1a")
    if control := _CONTROL.search(text):
        line = text.count("\n", 0, control.start()) + 1
        raise InputError(f"{name} is not a text file: line {line} holds the control character {control[0]!r}")
    return text


def _unmarked(data: bytes) -> str:
    """The encoding, from the places of the zero bytes that pad ASCII characters."""
    head = data[:4096]
    zeros = [head[k::4].count(0) for k in range(4)]
    if 8 * sum(zeros) <= len(head):
        return "utf-8"
    order = "le" if zeros[3] > zeros[0] else "be"
    return f"utf-32-{order}" if 5 * min(zeros[1:3]) > len(head) else f"utf-16-{order}"
