"""Running a case into a folder."""

import os
import time
from contextlib import closing, suppress
from pathlib import Path

from geopy import ConvergenceError, InputError
from geopy.problems import State
from geopy_cli._case import Case, load_case
from geopy_cli._files import claimed
from geopy_cli._folder import RunFolder
from geopy_cli._progress import Progress

_CHECKPOINT_SECONDS = 2.0  # between two checkpoints at least, unless the second is a snapshot


def run_case(
    case: Case | str | os.PathLike[str],
    out: str | os.PathLike[str],
    *,
    resume: bool = False,
    overwrite: bool = False,
    progress: bool = False,
) -> State:
    """Do as ``geopy run CASE --out DIR`` does, and return the last state.

    The case is a :class:`Case`, a file or a shipped name. A result that is in ``out`` already is an error,
    unless it is to be continued (``resume``) or replaced (``overwrite``). ``progress`` goes to stderr.
    """
    if resume and overwrite:
        raise InputError("a result can be resumed or overwritten, not both")
    if not os.fspath(out):
        raise InputError("the name of the folder for the results is empty")
    if not isinstance(case, Case):
        case = load_case(case)

    with claimed(Path(out)), closing(RunFolder(Path(out), case)) as folder:
        folder.require_usable()
        if not resume and not overwrite:
            _require_no_result(folder, os.fspath(out))
        return _Run(folder, resume).finish(progress)


def _require_no_result(folder: RunFolder, name: str) -> None:
    if found := folder.result_files():
        raise InputError(
            f"{name} holds a result already ({found[0].name}): continue it with --resume, "
            "replace it with --overwrite, or choose another folder"
        )


class _Run:
    """A run under way. It holds only the states that it needs, so that earlier meshes are freed."""

    _unsaved: State | None  # the latest state that could be resumed from, while it is not on the disk

    def __init__(self, folder: RunFolder, resume: bool) -> None:
        self._folder = folder

        # Whatever can refuse the case comes before the first change to the folder.
        saved = folder.saved() if resume else None
        self._case = case = folder.case
        self._state = saved.state(case.space) if saved else case.initial_state()
        self._row = folder.columns.row(case.model, self._state)

        if saved:
            folder.resume(saved)
        else:
            folder.start()
            folder.record(self._state, self._row)
            folder.save(self._state)
        self._note_saved(self._state)

    def finish(self, shown: bool) -> State:
        """Run to the end. Whatever stops the run before, it saves what it can."""
        try:
            self._evolve(shown)
            self._folder.draw(self._state)
        except BaseException as error:
            with suppress(Exception):  # the last checkpoint stands, and the first error is the one to report
                self._save()
            advice = "" if isinstance(error, ConvergenceError) else ", and --resume continues it"
            error.add_note(f"the run is saved up to t = {self._saved_time:g} in {self._folder.path}{advice}")
            raise
        return self._state

    def _evolve(self, shown: bool) -> None:
        end = max(self._case.settings["time.end"], self._state.time)
        with closing(Progress(self._case.settings["time.start"], self._state.time, end, shown)) as progress:
            progress.show(self._row)
            for state in self._case.states(after=self._state):
                self._record(state)
                progress.show(self._row)

    def _record(self, state: State) -> None:
        self._state = state
        self._row = self._folder.columns.row(self._case.model, state)
        self._folder.record(state, self._row)
        if state.resumable:
            self._unsaved = state
            if state.snapshot or time.monotonic() - self._saved_at >= _CHECKPOINT_SECONDS:
                self._save()

    def _save(self) -> None:
        if self._unsaved is not None:
            self._folder.save(self._unsaved)
            self._note_saved(self._unsaved)

    def _note_saved(self, state: State) -> None:
        self._saved_time = state.time  # in the simulation
        self._saved_at = time.monotonic()  # on the clock
        self._unsaved = None
