"""Reading the states that a run has saved."""

import math
import os
import re
from dataclasses import replace
from pathlib import Path

from geopy import Field, InputError
from geopy.problems import State
from geopy_cli._checkpoint import Checkpoint
from geopy_cli._model import build_model

CHECKPOINT = "checkpoint.npz"  # the latest state
STATES = "states"  # the folder of the snapshots

_SAME_TIME = 1e-9  # relative: a time that a user types may differ from the saved one by round-off


def load_field(path: str | os.PathLike[str], time: float | None = None) -> Field:
    """The phase field that a run saved, with its space, mesh and geometry. It needs no other file.

    ``path`` is a state file, or the folder of a run. From a folder comes the snapshot at ``time``, or by
    default the latest state.
    """
    return _saved(path, time).state().u


def load_state(path: str | os.PathLike[str], time: float | None = None) -> State:
    """As :func:`load_field`, but the whole :class:`geopy.problems.State`, with u, its rate and the time."""
    saved = _saved(path, time)
    state = saved.state()
    model = build_model(saved.settings, state.u.space, saved.formulation)  # for the chemical potential
    return replace(state, model=model)


def _saved(path: str | os.PathLike[str], time: float | None) -> Checkpoint:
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
