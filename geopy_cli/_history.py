"""history.csv: what a row holds, and a file that is whole after every row."""

import math
import os
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from geopy._typing import Array
from geopy.errors import GeopyWarning, InputError
from geopy.formula import Formula
from geopy.msh.coefficients import NotFiniteError, require_finite
from geopy.msh.points import Points
from geopy.op.forms import functional
from geopy.problems import PhaseField, State
from geopy.sp import Field, Values
from geopy_cli._files import naming
from geopy_cli._model import formula_in_space

FIRST_COLUMNS = ("step", "time", "dt", "nel", "ndof", "mass", "energy")
LAST_COLUMNS = ("newton_iterations", "mesh_iterations")

Row = dict[str, float]


@dataclass(frozen=True)
class _Integral:
    name: str
    formula: Formula


class Columns:
    """The quantities of a state that a history records."""

    def __init__(self, integrals: Mapping[str, str], rdim: int) -> None:
        for name in integrals.keys() & {*FIRST_COLUMNS, *LAST_COLUMNS}:
            raise InputError(
                f"output.integrals.{name}: history.csv has that column already; choose another name"
            )
        self._integrals = [
            _Integral(name, formula_in_space(f"output.integrals.{name}", text, rdim, ["u"]))
            for name, text in integrals.items()
        ]
        self.names = (*FIRST_COLUMNS, *integrals, *LAST_COLUMNS)
        self._warned: set[str] = set()

    def row(self, model: PhaseField, state: State) -> Row:
        u = state.u
        reals = [u.integral(), model.energy(u), *(self._value(each, u, state) for each in self._integrals)]
        values = [
            int(state.step),
            float(state.time),
            float(state.dt),
            int(u.space.msh.nel),
            int(u.space.ndof),
        ]
        values += [*map(float, reals), int(state.newton_iterations), int(state.mesh_iterations)]
        return dict(zip(self.names, values))

    def _value(self, integral: _Integral, u: Field, state: State) -> float:
        """An integral without a value refuses a case at its start, but does not end a run under way."""
        try:
            return _integrate(u.space.msh, u, integral)
        except NotFiniteError as error:
            if state.step == 0:
                raise
            if integral.name not in self._warned:
                self._warned.add(integral.name)
                warnings.warn(
                    f"at t = {state.time:g}, {error}; it is written as nan", GeopyWarning, stacklevel=1
                )
            return math.nan


@functional
def _integrate(q: Points, u: Values, integral: _Integral) -> Array:
    with np.errstate(all="ignore"):
        values = integral.formula(u.value, *q.x)
    require_finite(values, q.x, f"output.integrals.{integral.name}, the {integral.formula.__name__},")
    return values


class History:
    """The file, cut to its first ``size`` bytes and open for more rows."""

    def __init__(self, path: Path, size: int) -> None:
        self._path = path
        self._file = open(path, "ab", buffering=0)  # noqa: SIM115
        if path.stat().st_size != size:
            self._file.truncate(size)
        self._size = size

    def append(self, values: Iterable[object]) -> None:
        line = rest = _line(values)
        with naming(self._path):
            try:
                while rest:
                    rest = rest[self._file.write(rest) :]
            except OSError:
                self._file.truncate(self._size)  # a full disk must not leave half a number
                raise
        self._size += len(line)

    def sync(self) -> None:
        with naming(self._path):
            os.fsync(self._file.fileno())

    def close(self) -> None:
        self._file.close()


def size_through(path: Path, names: Iterable[str], step: int) -> int:
    """The bytes of the header and of the rows up to a step, once it is sure that all are there."""
    header = _line(names)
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
        return start.startswith(file.read(len(start)).rstrip(b"\0"))


def _line(values: Iterable[object]) -> bytes:
    return (",".join(map(str, values)) + "\n").encode()
