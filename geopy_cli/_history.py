"""history.csv: what a row holds, and a file that is whole after every row."""

import math
import os
import re
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np

from geopy import GeopyWarning, InputError, Points
from geopy.extend import Array, NotFiniteError, read_text, require_finite
from geopy.geo import Geometry
from geopy.problems import PhaseField, State
from geopy_cli._files import replace_file
from geopy_cli._model import formula_in_space
from geopy_cli._settings import Settings

FIRST_COLUMNS = ("step", "time", "dt", "nel", "ndof", "mass", "energy")
LAST_COLUMNS = ("newton_iterations", "mesh_iterations")
STEP_COLUMNS = ("error_estimate", "rejected_steps")  # after those; histories of earlier releases lack them

# A spreadsheet takes a cell that begins so for a formula. In many countries a semicolon begins a cell too.
_START_OF_FORMULA = re.compile(r"(^|;) *(?=[-+=@])")
_MARKS_AND_PADDING = b"\xef\xbb\xbf\xff\xfe\0"  # what UTF-8 and UTF-16 may add to ASCII

Row = dict[str, float]


class Columns:
    """The quantities of a state that a history records."""

    def __init__(self, integrals: Mapping[str, str], rdim: int) -> None:
        for name in integrals:
            if name in FIRST_COLUMNS or name in LAST_COLUMNS:
                raise InputError(
                    f"output.integrals.{name}: history.csv has that column already; choose another name"
                )
        self._formulas = {
            name: formula_in_space(f"output.integrals.{name}", text, rdim, ["u"])
            for name, text in integrals.items()
        }
        # An integral may have had one of these names before they were ours, and keeps it.
        self._of_steps = [name for name in STEP_COLUMNS if name not in integrals]
        self.earlier_names = (*FIRST_COLUMNS, *integrals, *LAST_COLUMNS)
        self.names = (*self.earlier_names, *self._of_steps)
        self._warned: set[str] = set()

    @classmethod
    def of(cls, settings: Settings, geometry: Geometry) -> "Columns":
        """Those of a case."""
        return cls(settings["output.integrals"], geometry.rdim)

    def row(self, model: PhaseField, state: State) -> Row:
        """The values by name, in the order of ``names``. Reals are Python's own, which print every digit."""
        space = state.u.space
        by_batch = [self._integrals(state, q) for q in space.msh.quadrature()]
        mass, *integrals = np.sum(by_batch, axis=0).tolist()
        of_step = {"error_estimate": float(state.error_estimate), "rejected_steps": state.rejected_steps}
        return {
            "step": state.step,
            "time": float(state.time),
            "dt": float(state.dt),
            "nel": space.msh.nel,
            "ndof": space.ndof,
            "mass": mass,
            # The run has often found it already, to see that it falls.
            "energy": float(state.energy if state.model is model else model.energy(state.u)),
            **dict(zip(self._formulas, integrals)),
            "newton_iterations": state.newton_iterations,
            "mesh_iterations": state.mesh_iterations,
            **{name: of_step[name] for name in self._of_steps},
        }

    def _integrals(self, state: State, q: Points) -> list[float]:
        """The mass and the user's integrals on a batch of elements, from one evaluation of u."""
        u = state.u.values_at(q).value
        integrals = [(u * q.dx).sum()]
        for name, formula in self._formulas.items():
            with np.errstate(all="ignore"):
                values = formula(u, *q.x)
                integral = (values * q.dx).sum()
            if not math.isfinite(integral):
                self._report(name, values, q, state)
                integral = math.nan
            integrals.append(integral)
        return integrals

    def _report(self, name: str, values: Array, q: Points, state: State) -> None:
        """An integral without a value refuses a case at its start, but does not end a run under way."""
        culprit = f"output.integrals.{name}, the {self._formulas[name].__name__},"
        try:
            require_finite(values, q.x, culprit)
        except NotFiniteError as error:
            if state.step == 0:
                raise
            if name not in self._warned:
                self._warned.add(name)
                message = f"at t = {state.time:g}, {error}; it is written as nan"
                warnings.warn(message, GeopyWarning, stacklevel=1)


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
    lost = "so the run cannot be resumed: restore the file, or start another run with initial.from"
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
