"""history.csv as a file, which is whole after every row."""

import os
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from geopy import InputError
from geopy.extend import read_text
from geopy_cli._files import replace_file
from geopy_cli._history import FIRST_COLUMNS, Columns

# A spreadsheet takes a cell that begins so for a formula. In many countries a semicolon begins a cell too.
_START_OF_FORMULA = re.compile(r"(^|;) *(?=[-+=@])")
_MARKS_AND_PADDING = b"\xef\xbb\xbf\xff\xfe\0"  # what UTF-8 and UTF-16 may add to ASCII


class History:
    """The file, cut to its first ``size`` bytes and open for more rows."""

    def __init__(self, path: Path, size: int) -> None:
        self._path = path
        self._file = open(path, "ab", buffering=0)  # noqa: SIM115
        if path.stat().st_size != size:
            self._file.truncate(size)
        self._size = size

    def append(self, values: Iterable[object]) -> None:
        line = _line(values)
        with self._naming_the_file():
            try:
                written = 0
                while written < len(line):  # without a buffer, a write may take only a part
                    written += self._file.write(line[written:])
            except OSError:
                self._file.truncate(self._size)  # a full disk must not leave half a number
                raise
        self._size += len(line)

    def sync(self) -> None:
        """Wait until the disk has all rows."""
        with self._naming_the_file():
            os.fsync(self._file.fileno())

    def close(self) -> None:
        self._file.close()

    @contextmanager
    def _naming_the_file(self) -> Iterator[None]:
        """The system's error for a full disk comes without a name."""
        try:
            yield
        except OSError as error:
            raise OSError(error.errno, error.strerror or str(error), str(self._path)) from None


def add_step_columns(path: Path, columns: Columns, step: int, filler: str) -> None:
    """Give the history of an earlier release the columns that it lacks, with a filler up to some step."""
    if not path.is_file():
        return
    with open(path, "rb") as file:
        if file.readline() != _line(headings(columns.earlier_names)):
            return
    size = size_through(path, columns.earlier_names, step)
    _, *rows = path.read_bytes()[:size].splitlines()
    added = f",{filler}".encode() * (len(columns.names) - len(columns.earlier_names))
    replace_file(path, _line(headings(columns.names)) + b"".join(row + added + b"\n" for row in rows))


def headings(names: Iterable[str]) -> list[str]:
    """The first line's cells. An apostrophe keeps a spreadsheet from calculating a name."""
    return [_START_OF_FORMULA.sub(r"\g<0>'", name) for name in names]


def restore_form(path: Path, columns: Columns) -> None:
    """Bring a history with these columns back to UTF-8 and LF, so that more rows fit to it."""
    ours = [headings(columns.names), headings(columns.earlier_names)]
    with suppress(FileNotFoundError, InputError):  # size_through names what is wrong with the file
        with open(path, "rb") as file:
            if file.readline() in map(_line, ours):
                return
        first, newline, rows = read_text(path).partition("\n")
        found = headings(first.replace('"', "").split(","))  # earlier releases wrote no apostrophes
        if newline and found in ours:
            replace_file(path, _line(found) + rows.encode())


def size_through(path: Path, names: Iterable[str], step: int) -> int:
    """The bytes of the header and of the rows up to a step, once it is sure that all are there."""
    header = _line(headings(names))
    lost = "so the run cannot be resumed: restore the file, or start another run from its last state"
    if not path.is_file():
        raise InputError(f"{path} is missing, {lost}")

    with open(path, "rb") as file:
        if file.readline() != header:
            raise InputError(f"{path} is damaged: its first line has changed, {lost}")
        for expected in range(step + 1):
            line = file.readline()
            whole = line.endswith(b"\n") and line.count(b",") == header.count(b",")
            if not whole or not line.startswith(b"%d," % expected):
                raise InputError(
                    f"{path} is damaged: line {expected + 2} is not the row of step {expected}, {lost}"
                )
        return file.tell()


def is_history(path: Path) -> bool:
    """Whether a file begins as ours do, however early it was cut off."""
    start = ",".join(FIRST_COLUMNS).encode()
    with open(path, "rb") as file:
        found = file.read(2 * len(start))
    # A crash too may leave zeros, where nothing was written yet.
    letters = found.translate(None, _MARKS_AND_PADDING)
    return start.startswith(letters[: len(start)])


def _line(values: Iterable[object]) -> bytes:
    return (",".join(map(str, values)) + "\n").encode()
