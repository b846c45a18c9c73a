"""What a row of history.csv holds."""

import math
import re
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from numbers import Integral, Real

import numpy as np

from geopy import Formula, GeopyWarning, InputError, Points
from geopy.extend import NotFiniteError, require_finite
from geopy.geo import Geometry
from geopy.problems import State
from geopy_cli._model import formula_in_space
from geopy_cli._settings import Settings

FIRST_COLUMNS = ("step", "time", "dt", "nel", "ndof")
LAST_COLUMNS = ("newton_iterations", "mesh_iterations")
STEP_COLUMNS = ("error_estimate", "rejected_steps")  # after those; histories of earlier releases lack them

_PLAIN_CELL = r'[^,"\0-\x1f\ufeff\ud800-\udfff]+'  # needs no quotes, and is text

Row = dict[str, float]
OfState = Callable[[State], float]


class Columns:
    """The quantities of a state that a history records.

    Each of the ``fields`` has its integral there. The ``integrals`` are formulas in those fields, the
    time and the coordinates, and the ``functions`` take the state.
    """

    def __init__(
        self,
        fields: Sequence[str],
        has_energy: bool = True,
        integrals: Mapping[str, Formula] | None = None,
        functions: Mapping[str, OfState] | None = None,
    ) -> None:
        self.fields = list(fields)
        self._has_energy = has_energy
        self._formulas = dict(integrals or {})
        self._functions = dict(functions or {})

        self.masses = ["mass"] if self.fields == ["u"] else [f"integral_{name}" for name in self.fields]
        self.own = [*self._formulas, *self._functions]
        energy = ["energy"] if has_energy else []
        self.quantities = [*self.masses, *energy, *self.own]  # of the fields, and not of the method
        first = [*FIRST_COLUMNS, *self.masses, *energy]
        for name in [*self.masses, *self.own]:
            _require_plain(name)
        for name in self.own:
            if name in first or name in LAST_COLUMNS:
                subject = f"output.integrals.{name}" if name in self._formulas else f"columns[{name!r}]"
                raise InputError(f"{subject}: history.csv has that column already; choose another name")

        # An integral may have had one of these names before they were ours, and keeps it.
        self._of_steps = [name for name in STEP_COLUMNS if name not in self.own]
        self.earlier_names = (*FIRST_COLUMNS, *self.quantities, *LAST_COLUMNS)
        self.names = (*self.earlier_names, *self._of_steps)
        self._warned: set[str] = set()

    @classmethod
    def of(cls, settings: Settings, geometry: Geometry) -> "Columns":
        """Those of a case."""
        fields = list(settings["fields"]) or ["u"]
        integrals = {
            name: formula_in_space(f"output.integrals.{name}", text, geometry.rdim, [*fields, "t"])
            for name, text in settings["output.integrals"].items()
        }
        return cls(fields, integrals=integrals)

    def row(self, model: object, state: State) -> Row:
        """The values by name, in the order of ``names``. Reals are Python's own, which print every digit."""
        if state.model is not model:  # else the run has often found the energy already, to see that it falls
            state = replace(state, model=model)
        space = state.u.space
        by_batch, faults = zip(*space.msh.map_batches(partial(self._integrals, state)))
        integrals = np.sum(by_batch, axis=0).tolist()
        for found in faults:
            for name, error in found.items():
                self._report(name, error, state)
        row = {
            "step": state.step,
            "time": float(state.time),
            "dt": float(state.dt),
            "nel": space.msh.nel,
            "ndof": space.ndof,
            "newton_iterations": state.newton_iterations,
            "mesh_iterations": state.mesh_iterations,
            "error_estimate": float(state.error_estimate),
            "rejected_steps": state.rejected_steps,
        }
        if self._has_energy:
            row["energy"] = float(state.energy)
        row.update(zip([*self.masses, *self._formulas], integrals))
        row.update({name: _number(name, function(state)) for name, function in self._functions.items()})
        return {name: row[name] for name in self.names}

    def _integrals(self, state: State, q: Points) -> tuple[list[float], dict[str, NotFiniteError]]:
        """Those of the fields and of the formulas on a batch of elements, and why some have no value."""
        fields = [state.fields[name].values_at(q).value for name in self.fields]
        integrals = [(u * q.dx).sum() for u in fields]
        faults = {}
        for name, formula in self._formulas.items():
            with np.errstate(all="ignore"):
                values = formula(*fields, state.time, *q.x)
                integral = (values * q.dx).sum()
            if not math.isfinite(integral):
                integral = math.nan
                try:
                    require_finite(values, q.x, f"output.integrals.{name}, the {formula.__name__},")
                except NotFiniteError as error:
                    faults[name] = error
            integrals.append(integral)
        return integrals, faults

    def _report(self, name: str, error: NotFiniteError, state: State) -> None:
        """An integral without a value refuses a case at its start, but does not end a run under way."""
        if state.step == 0:
            raise error
        if name not in self._warned:
            self._warned.add(name)
            warnings.warn(f"at t = {state.time:g}, {error}; it is written as nan", GeopyWarning, stacklevel=1)


def _require_plain(name: object) -> None:
    if not isinstance(name, str) or not re.fullmatch(_PLAIN_CELL, name):
        raise InputError(f"the columns of history.csv need names without commas or quotes, not {name!r}")


def _number(name: str, value: object) -> float:
    if isinstance(value, np.ndarray | np.generic) and value.size == 1:
        value = value.item()
    if not isinstance(value, Real):
        raise InputError(f"columns[{name!r}] must return one real number, not {value!r}")
    return int(value) if isinstance(value, Integral) else float(value)
