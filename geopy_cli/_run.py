"""Running a case, or any other simulation, into a folder."""

import os
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing, suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from geopy import ConvergenceError, InputError, Space
from geopy.extend import current_ranks
from geopy.problems import State
from geopy_cli._case import Case, load_case
from geopy_cli._checkpoint import Checkpoint, Encoder
from geopy_cli._files import claimed
from geopy_cli._fingerprint import differences
from geopy_cli._folder import RunFolder
from geopy_cli._history import Columns
from geopy_cli._progress import Progress
from geopy_cli._settings import about
from geopy_cli._simulation import Simulation
from geopy_cli._stored_geometry import Json

_CHECKPOINT_SECONDS = 2.0  # between two checkpoints at least, unless the second is a snapshot


class Options(NamedTuple):
    """What a run does with a result that is there, and whether it shows its progress.

    Its messages name the first two as the user writes them, by the pattern ``spelling``.
    """

    resume: bool
    overwrite: bool
    progress: bool
    spelling: str = "--{}"

    def spelled(self, option: str) -> str:
        return self.spelling.format(option)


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
    Within :func:`geopy.distributed`, the ranks share the run.
    """
    if not isinstance(case, Case):
        case = load_case(case)
    return run_into(out, _CaseSimulation(case), Options(resume, overwrite, progress))


def run_into(out: str | os.PathLike[str], simulation: Simulation, options: Options) -> State:
    """Run to the end, with all results in the folder ``out``. Returns the last state."""
    if options.resume and options.overwrite:
        raise InputError("a result can be resumed or overwritten, not both")
    if not isinstance(out, str | os.PathLike):
        raise InputError(f"the results need the name of a folder, not {out!r}")
    if not os.fspath(out):
        raise InputError("the name of the folder for the results is empty")

    with ExitStack() as stack:
        folder = RunFolder(Path(out))
        current_ranks().on_first(lambda: _claim(folder, os.fspath(out), options, stack))
        return _Run(folder, simulation, options).finish()


def _claim(folder: RunFolder, name: str, options: Options, stack: ExitStack) -> None:
    """Keep other runs out of the folder until the stack closes."""
    stack.enter_context(claimed(folder.path))
    stack.enter_context(closing(folder))
    folder.require_usable()
    if not options.resume and not options.overwrite and (found := folder.result_files()):
        raise InputError(
            f"{name} holds a result already ({found[0].name}): continue it with "
            f"{options.spelled('resume')}, replace it with {options.spelled('overwrite')}, "
            "or choose another folder"
        )


class _CaseSimulation:
    """A case as a :class:`Simulation`."""

    def __init__(self, case: Case) -> None:
        self._case = case
        self.start: float = case.settings["time.start"]
        self.end: float = case.settings["time.end"]
        self.has_fixed_steps = case.settings["time.tolerance"] is None

    @property
    def model(self) -> object:
        return self._case.model

    @property
    def space(self) -> Space:
        return self._case.space

    def first(self) -> State:
        return self._case.initial_state()

    def resumed(self, saved: Checkpoint) -> State:
        """The case takes the form of the saved state."""
        if saved.script is not None:
            raise InputError(f"{saved.path} is from a model in Python, not from a case: run_model resumes it")
        another = f"{saved.path} is the checkpoint of another case"
        with about(f"{another}, in the {saved.formulation} form"):
            self._case = self._case.continuing(saved.formulation)
        if changed := differences(saved, self._case.settings, self._case.geometry):
            raise InputError(f"{another}: {'; '.join(changed)}")
        return saved.state(self.space)

    def states(self, after: State) -> Iterator[State]:
        return self._case.states(after)

    def columns(self, state: State) -> Columns:
        return Columns.of(self._case.settings, self._case.geometry)

    def origin(self) -> Json:
        return {"case": dict(self._case.settings)}


class _Run:
    """A run under way. It holds only the states that it needs, so that earlier meshes are freed."""

    _unsaved: State | None  # the latest state that could be resumed from, while it is not on the disk

    def __init__(self, folder: RunFolder, simulation: Simulation, options: Options) -> None:
        self._folder = folder
        self._simulation = simulation
        self._options = options

        # Whatever can refuse the run comes before the first change to the folder.
        saved = current_ranks().on_first(folder.saved) if options.resume else None
        state = simulation.resumed(saved) if saved else simulation.first()
        self._later_states = simulation.states(state)
        self._state = replace(state, model=simulation.model)
        self._columns = simulation.columns(state)
        self._row = self._columns.row(simulation.model, self._state)
        self._encoder = Encoder(simulation.space.msh.geometry, simulation.origin())

        if saved:
            folder.resume(self._columns, saved, simulation)
        else:
            folder.start(self._columns, state)
            folder.record(state, self._row)
            folder.save(state, self._encoder)
        self._note_saved(state)

    def finish(self) -> State:
        """Run to the end. Whatever stops the run before, it saves what it can."""
        try:
            self._evolve()
            self._folder.draw_history(self._columns)
            current_ranks().on_first(lambda: self._folder.draw_fields(self._columns, self._state))
        except BaseException as error:
            has_failed = isinstance(error, ConvergenceError)
            with suppress(Exception):  # the last checkpoint stands, and the first error is the one to report
                self._save()
                if has_failed:  # the history often shows why
                    self._folder.draw_history(self._columns)
            advice = "" if has_failed else f", and {self._options.spelled('resume')} continues it"
            if current_ranks().rank == 0:  # the others do not know what it has saved
                saved = f"the run is saved up to t = {self._saved_time:g}"
                error.add_note(f"{saved} in {self._folder.path}{advice}")
            raise
        return self._state

    def _evolve(self) -> None:
        now = self._state.time
        end = max(self._simulation.end, now)
        is_shown = self._options.progress and current_ranks().rank == 0
        with closing(Progress(self._simulation.start, now, end, is_shown)) as progress:
            progress.show(self._row)
            for state in self._later_states:
                self._record(state)
                progress.show(self._row)

    def _record(self, state: State) -> None:
        self._state = state
        self._row = self._columns.row(self._simulation.model, state)
        self._folder.record(state, self._row)
        if state.resumable:
            self._unsaved = state
            if state.snapshot or time.monotonic() - self._saved_at >= _CHECKPOINT_SECONDS:
                self._save()

    def _save(self) -> None:
        if self._unsaved is not None:
            self._folder.save(self._unsaved, self._encoder)
            self._note_saved(self._unsaved)

    def _note_saved(self, state: State) -> None:
        self._saved_time = state.time  # in the simulation
        self._saved_at = time.monotonic()  # on the clock
        self._unsaved = None
