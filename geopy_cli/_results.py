"""Reading the states that a run has saved."""

import math
import os
import re
from dataclasses import replace
from numbers import Real
from pathlib import Path

from geopy import Field, InputError
from geopy.extend import did_you_mean
from geopy.problems import State
from geopy_cli._checkpoint import Checkpoint
from geopy_cli._model import build_model

CHECKPOINT = "checkpoint.npz"  # the latest state
STATES = "states"  # the folder of the snapshots

_SAME_TIME = 1e-9  # relative: a time that a user types may differ from the saved one by round-off


def load_field(path: str | os.PathLike[str], time: float | None = None, *, name: str | None = None) -> Field:
    """A field that a run saved, with its space, mesh and geometry. It needs no other file.

    ``path`` is a state file, or the folder of a run. From a folder comes the snapshot at ``time``, or by
    default the latest state. Of several fields it is the one of that ``name``, by default the first.
    """
    saved = _saved(path, time)
    name = _checked_name(saved, name)
    return saved.state().fields[name]


def load_state(path: str | os.PathLike[str], time: float | None = None, *, name: str | None = None) -> State:
    """As :func:`load_field`, but the whole :class:`geopy.problems.State`: all fields, their rates, the time.

    The field of that ``name`` becomes its u, which :func:`geopy.animate` draws. The state of a case knows
    its model, and so its energy, unless a further field takes the place of the first.
    """
    saved = _saved(path, time)
    name = _checked_name(saved, name)
    state = saved.state()
    if name != state.name:
        return _led_by(state, name)
    if saved.script is not None:
        return state
    model = build_model(saved.settings, state.u.space, saved.formulation)  # for the chemical potential
    return replace(state, model=model)


def _checked_name(saved: Checkpoint, name: str | None) -> str:
    names = saved.field_names
    if name is None:
        return names[0]
    if name not in names:
        hint = did_you_mean(str(name), names)
        raise InputError(f"{saved.path} has no field {name!r}, only {', '.join(names)}{hint}")
    return name


def _led_by(state: State, name: str) -> State:
    others = state.fields
    other_rates = state.rates
    if name not in other_rates:
        raise InputError(f"{name} is algebraic, and the u of a state has a rate: take it from load_field")
    u = others.pop(name)
    udot = other_rates.pop(name)
    return replace(state, name=name, u=u, udot=udot, others=others, other_rates=other_rates)


def _saved(path: str | os.PathLike[str], time: float | None) -> Checkpoint:
    if time is not None and not isinstance(time, Real):
        hint = f"; for a field, write name={time!r}" if isinstance(time, str) else ""
        raise InputError(f"the time must be a number, not {time!r}{hint}")
    files = _files(Path(path))
    if time is None:
        return Checkpoint.read(files[-1])

    nearest = min(map(Checkpoint.read, files), key=lambda saved: abs(saved.time - time))
    if not math.isclose(nearest.time, time, rel_tol=_SAME_TIME):
        raise InputError(f"{path} has no state at t = {time!r}; the nearest is at t = {nearest.time!r}")
    return nearest


def saved_times(path: str | os.PathLike[str]) -> list[float]:
    """The times, ascending, for which :func:`load_field` finds a state in the folder of a run."""
    return sorted({Checkpoint.read(file).time for file in _files(Path(path))})


def state_file(folder: Path, step: int) -> Path:
    return folder / STATES / f"step_{step:06d}.npz"


def snapshot_files(folder: Path) -> dict[int, Path]:
    """The state files of a run by their step, ascending."""
    by_step = {}
    for file in (folder / STATES).glob("step_*"):
        if match := re.fullmatch(r"step_([0-9]{6,})\.npz", file.name):
            by_step[int(match[1])] = file
    return dict(sorted(by_step.items()))


def state_files(folder: Path) -> list[Path]:
    """The snapshots, and then the checkpoint."""
    files = list(snapshot_files(folder).values())
    if (folder / CHECKPOINT).exists():
        files.append(folder / CHECKPOINT)
    return files


def _files(path: Path) -> list[Path]:
    files = state_files(path) if path.is_dir() else [path]
    if not files:
        raise InputError(f"the folder {path} holds no saved state")
    return files
