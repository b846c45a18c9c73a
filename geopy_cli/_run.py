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

_CHECKPOINT_SECONDS = 2.0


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
    case = case if isinstance(case, Case) else load_case(case)
    with claimed(Path(out)), closing(RunFolder(Path(out), case)) as folder:
        folder.require_usable()
        if not (resume or overwrite) and (found := folder.result_files()):
            raise InputError(
                f"{out} holds a result already ({found[0].name}): continue it with --resume, "
                "replace it with --overwrite, or choose another folder"
            )
        return _Run(case, folder, resume).finish(progress)


class _Run:
    """It holds only the states that it needs, so that the memory of earlier meshes is freed."""

    def __init__(self, case: Case, folder: RunFolder, resume: bool) -> None:
        self._case, self._folder = case, folder
        self._unsaved: State | None = None
        saved = folder.saved() if resume else None
        # Whatever can refuse the case comes before the first change to the folder.
        self._state = saved.state(case.space) if saved else case.initial_state()
        self._row = case._row(self._state)
        if saved:
            folder.resume(saved)
        else:
            folder.start()
            folder.record(self._state, self._row)
            folder.save(self._state)
        self._saved_time, self._saved_at = self._state.time, time.monotonic()

    def finish(self, shown: bool) -> State:
        end = max(self._case.settings["time.end"], self._state.time)
        try:
            with closing(Progress(self._state.time, end, shown)) as progress:
                progress.show(self._row)
                for self._state in self._case.states(after=self._state):  # noqa: B020
                    self._record()
                    progress.show(self._row)
            self._folder.draw(self._state)
        except BaseException as error:
            with suppress(Exception):  # the last checkpoint stands, and the first error is the one to report
                self._save()
            advice = "" if isinstance(error, ConvergenceError) else ", and --resume continues it"
            error.add_note(f"the run is saved up to t = {self._saved_time:g} in {self._folder.path}{advice}")
            raise
        return self._state

    def _record(self) -> None:
        self._row = self._case._row(self._state)
        self._folder.record(self._state, self._row)
        if self._state.resumable:
            self._unsaved = self._state
            if self._state.snapshot or time.monotonic() - self._saved_at >= _CHECKPOINT_SECONDS:
                self._save()

    def _save(self) -> None:
        if self._unsaved is not None:
            self._folder.save(self._unsaved)
            self._saved_time, self._saved_at, self._unsaved = self._unsaved.time, time.monotonic(), None
