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
_DECODED_MARK = "\ufeff"
_CTRL_Z = "\x1a"
# A file that was converted twice has two CR. Looking behind keeps a long row of them from being scanned anew.
_CR_BEFORE_LF = re.compile(r"(?<!\r)\r+\n")
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1f]")  # all but tabs, line ends and page breaks

# A file without a mark is judged by its zero bytes. An ASCII character has none in UTF-8, one of two in
# UTF-16, and three of four in UTF-32.
_SAMPLE_BYTES = 4096
_MOST_ZEROS_IN_UTF8 = 1 / 8  # as a share of the sample
_FEWEST_ZEROS_IN_UTF32 = 1 / 5  # in each of the two middle bytes of four, where 1/4 would be all of them


def read_text(path: str | os.PathLike[str]) -> str:
    r"""The text of a file in UTF-8, UTF-16, UTF-32, Windows-1252 or Latin-1, with LF and no byte-order mark.

    A file that cannot be read, or holds no text, raises an ``InputError`` that names the cause.

    >>> from tempfile import TemporaryDirectory
    >>> with TemporaryDirectory() as folder:
    ...     file = Path(folder, "notes.txt")
    ...     _ = file.write_bytes("one\r\ntwo".encode("utf-16"))
    ...     read_text(file)
    'one\ntwo'
    """
    return decode(read_bytes(path), os.fspath(path))


def read_bytes(path: str | os.PathLike[str]) -> bytes:
    """The bytes of a file that a user has named. If it cannot be read, an ``InputError`` says why.

    For a missing file, the message proposes one with a similar name from the same folder.

    >>> read_bytes(".")
    Traceback (most recent call last):
    geopy.errors.InputError: . is a folder, not a file
    """
    file = Path(path)
    try:
        if file.is_dir():
            raise InputError(f"{file} is a folder, not a file")
        if file.is_char_device() or file.is_block_device():
            raise InputError(f"{file} is a device, not a file")
        return file.read_bytes()
    except FileNotFoundError:
        neighbours = [other.name for other in file.parent.glob("*")]
        hint = did_you_mean(file.name, neighbours)
        raise InputError(f"the file {file} does not exist{hint}") from None
    except OSError as error:
        raise InputError(f"cannot read {file}: {error.strerror}") from None


def decode(data: bytes, name: str) -> str:
    """The text in the bytes of the file ``name``."""
    encoding = _encoding_of(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding != "utf-8":
            cause = f"it begins like {encoding.upper()}, but byte {error.start} does not fit"
            raise InputError(f"{name} is damaged or not a text file: {cause}") from None
        text = _western(data.removeprefix(codecs.BOM_UTF8))

    text = text.replace(_DECODED_MARK, "")  # joined files have marks in the middle too
    text = _CR_BEFORE_LF.sub("\n", text).replace("\r", "\n")
    text = text.rstrip(_CTRL_Z)  # DOS editors end a file with it

    control = _CONTROL.search(text)
    if control:
        line = text.count("\n", 0, control.start()) + 1
        raise InputError(f"{name} is not a text file: line {line} holds the control character {control[0]!r}")
    return text


def _western(data: bytes) -> str:
    """Windows-1252 is Latin-1 with quotes, dashes and the like in place of most of its control characters."""
    try:
        return data.decode("cp1252")
    except UnicodeDecodeError:
        return data.decode("latin-1")


def _encoding_of(data: bytes) -> str:
    """The encoding, from a byte-order mark, or else from the places of the zeros that pad ASCII."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding

    sample = data[:_SAMPLE_BYTES]
    zeros = [sample[place::4].count(0) for place in range(4)]
    if sum(zeros) <= _MOST_ZEROS_IN_UTF8 * len(sample):
        return "utf-8"

    byte_order = "le" if zeros[3] > zeros[0] else "be"
    if min(zeros[1], zeros[2]) > _FEWEST_ZEROS_IN_UTF32 * len(sample):
        return f"utf-32-{byte_order}"
    return f"utf-16-{byte_order}"
