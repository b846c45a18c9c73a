"""The files of a run. They are written in an order that can be resumed from wherever it stops."""

import re
from contextlib import suppress
from pathlib import Path

from geopy import BSplineSpace, CartesianMesh, Field, InputError, Space, VtkSeries, geo, to_pyvista
from geopy.extend import current_ranks, save_summary
from geopy.problems import State
from geopy_cli._checkpoint import Checkpoint, DamagedError, Encoder
from geopy_cli._files import replace_file
from geopy_cli._history import Columns, Row
from geopy_cli._history_file import (
    History,
    add_step_columns,
    headings,
    is_history,
    restore_form,
    size_through,
)
from geopy_cli._history_picture import save_history_picture
from geopy_cli._results import CHECKPOINT, STATES, snapshot_files, state_file, state_files
from geopy_cli._settings import about
from geopy_cli._simulation import Simulation

HISTORY = "history.csv"
PICTURE = "final.png"
HISTORY_PICTURE = "history.png"
SERIES = "solution.pvd"
SERIES_FOLDER = "solution"  # where VtkSeries puts the files that SERIES lists

_SNAPSHOT = r"(field|edges)_[0-9]{5,}(_[0-9]{4,})?"  # the second number is that of a rank

# What a run that was killed may leave behind: the folder, and the pattern of the name.
_DRAFTS = [
    (".", r"\.checkpoint\.draft[0-9]*\.npz"),
    (".", r"\.solution\.draft[0-9]*\.pvd"),
    (".", r"\.history\.draft[0-9]*\.csv"),
    (".", r"\.(final|history)\.draft[0-9]*\.png"),
    (STATES, r"\.step_[0-9]{6,}\.draft[0-9]*\.npz"),
    (SERIES_FOLDER, rf"\.{_SNAPSHOT}\.draft[0-9]*\.p?vtu"),
    # Folders of earlier releases may hold these.
    (".", r"\.checkpoint\.npz\.part"),
    (STATES, r"\.step_[0-9]{6,}\.npz\.part"),
]

_PNG_END = b"IEND\xaeB`\x82"  # the last bytes of every PNG file


class RunFolder:
    """A folder that this process has claimed for a run. Only ``start`` and ``resume`` begin to change it.

    Of several ranks, the first writes all but the series. ``save`` and ``draw_history`` ask nothing of the
    others, so they serve after a failure too.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self._ranks = current_ranks()
        self._history: History | None = None  # on the first rank
        self._series = VtkSeries(path / SERIES)

    def result_files(self) -> list[Path]:
        """Our files that are there, in an order in which removing them leaves an earlier result, or none."""
        named = [self.path / name for name in (PICTURE, HISTORY_PICTURE, SERIES, HISTORY)]
        return [
            *reversed(state_files(self.path)),
            *(file for file in named if file.exists()),
            *self._matching(SERIES_FOLDER, rf"{_SNAPSHOT}\.p?vtu"),
        ]

    def require_usable(self) -> None:
        """Refuse a file where we need a folder, and a folder where we need a file."""
        folders = (STATES, SERIES_FOLDER)
        for name in (*folders, CHECKPOINT, HISTORY, SERIES, PICTURE, HISTORY_PICTURE):
            entry = self.path / name
            must_be_folder = name in folders
            if entry.exists() and entry.is_dir() != must_be_folder:
                raise InputError(f"{entry} is in the way of the results: move it, or choose another folder")

    def saved(self) -> Checkpoint | None:
        """The state to resume from, or None if the run was stopped before it saved one."""
        files = state_files(self.path)
        if not files:
            history = self.path / HISTORY
            if history.exists() and not is_history(history):
                raise InputError(f"{history} is not from geopy, so there is no run to resume")
            return None

        try:
            return Checkpoint.read(files[-1])
        except DamagedError as error:
            cure = "the last snapshot" if len(files) > 1 else "the start"
            raise InputError(f"{error}. Remove that file to resume from {cure}") from None

    def start(self, columns: Columns, first: State) -> None:
        """Remove an earlier result, and begin the history."""
        _require_names_for_series(first)
        self._ranks.on_first(lambda: self._begin_history(columns))

    def _begin_history(self, columns: Columns) -> None:
        for file in [*self.result_files(), *self._drafts()]:
            file.unlink()
        (self.path / STATES).mkdir(exist_ok=True)
        self._history = History(self.path / HISTORY, size=0)
        self._history.append(headings(columns.names))

    def resume(self, columns: Columns, saved: Checkpoint, simulation: Simulation) -> None:
        """Cut all files back to a saved state."""
        self._ranks.on_first(lambda: self._cut_back(columns, saved, simulation))
        self._resume_series(saved.time, simulation.space)

    def _cut_back(self, columns: Columns, saved: Checkpoint, simulation: Simulation) -> None:
        restore_form(self.path / HISTORY, columns)
        filler = "0" if simulation.has_fixed_steps else "nan"
        add_step_columns(self.path / HISTORY, columns, saved.step, filler)
        size = size_through(self.path / HISTORY, columns.names, saved.step)

        outdated = [file for step, file in snapshot_files(self.path).items() if step > saved.step]
        if saved.time < simulation.end:
            outdated += [self.path / PICTURE, self.path / HISTORY_PICTURE]
        for file in [*outdated, *self._drafts()]:
            file.unlink(missing_ok=True)

        (self.path / STATES).mkdir(exist_ok=True)
        self._history = History(self.path / HISTORY, size)

    def record(self, state: State, row: Row) -> None:
        """Add a state to the history, and a snapshot to the series too."""
        if self._history is not None:
            self._history.append(row.values())
        if state.snapshot:
            self._add_to_series(state)

    def save(self, state: State, encoder: Encoder) -> None:
        """Make a recorded state the one to resume from."""
        if self._history is None:
            return
        self._history.sync()  # a state can be resumed only if the rows up to it are on the disk
        data = encoder.encode(state)
        if state.snapshot:
            replace_file(state_file(self.path, state.step), data)
        replace_file(self.path / CHECKPOINT, data)

    def draw_fields(self, columns: Columns, state: State) -> None:
        """The picture of the last state, unless it is there and whole."""
        if not _is_whole(self.path / PICTURE):
            fields = {name: state.fields[name] for name in columns.fields}
            shown = state.u if columns.fields == ["u"] else fields
            save_summary(shown, self.path / PICTURE, title=f"t = {state.time:g}")

    def draw_history(self, columns: Columns) -> None:
        """The picture of the history, unless it is there and whole."""
        if self._history is not None and not _is_whole(self.path / HISTORY_PICTURE):
            save_history_picture(self.path / HISTORY, columns, self.path / HISTORY_PICTURE)

    def close(self) -> None:
        if self._history is not None:
            self._history.close()

    def _add_to_series(self, state: State) -> None:
        self._series.write(state.time, state.u, name=state.name, fields=state.others)

    def _resume_series(self, time: float, space: Space) -> None:
        """A series that is lost or damaged is written again from the saved states."""
        with suppress(InputError):
            self._series = VtkSeries(self.path / SERIES, resume_at=time)
        snapshots = self._ranks.on_first(lambda: snapshot_files(self.path)).values()
        if len(self._series.times) < len(snapshots):
            self._series = VtkSeries(self.path / SERIES)
            for file in snapshots:
                state = Checkpoint.read(file).state(space)
                self._add_to_series(state)

    def _drafts(self) -> list[Path]:
        drafts = []
        for folder, pattern in _DRAFTS:
            drafts += self._matching(folder, pattern)
        return drafts

    def _matching(self, folder: str, pattern: str) -> list[Path]:
        return [file for file in (self.path / folder).glob("*") if re.fullmatch(pattern, file.name)]


def _is_whole(picture: Path) -> bool:
    return picture.is_file() and picture.read_bytes().endswith(_PNG_END)


def _require_names_for_series(state: State) -> None:
    """The series would refuse a field named like its own arrays only after the earlier result is gone."""
    line = BSplineSpace(CartesianMesh(geo.interval(), nquad=1), degree=1)
    zero = Field(line, [0, 0])
    with about("the names of the fields in ParaView"):
        to_pyvista(zero, name=state.name, fields=dict.fromkeys(state.others, zero), samples=2)
