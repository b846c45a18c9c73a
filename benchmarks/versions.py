"""The versions of geopy that are compared, and how each is given a piece of work."""

import json
import math
import os
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

REPOSITORY = Path(__file__).resolve().parents[1]
WORKLOADS = REPOSITORY / "benchmarks/workloads.py"

Piece = tuple[object, ...]  # the name of a function in workloads.py, and its arguments


@dataclass(frozen=True)
class Measurement:
    """What workloads.py reports about one piece of work."""

    megabytes: float  # the peak of the whole process
    has_compiled: bool = False
    seconds: float = math.nan
    yardstick: float = math.nan  # in seconds, taken beside the work
    setup: float = 0.0  # the seconds for the initial state, which ``seconds`` leaves out
    built_in_seconds: float = math.nan  # of the same work with the library's own form

    counts: Sequence[int] = ()  # of the functions after each step
    energies: Sequence[float] = ()
    samples: Sequence[float] = ()  # of the last field
    error: float | None = None  # from an exact solution

    solves: int = 0  # by GMRES
    iterations: int = 0
    given_up: int = 0

    @property
    def total(self) -> float:
        return self.setup + self.seconds

    @property
    def per_step(self) -> float:
        return self.seconds / len(self.counts)

    @property
    def functions(self) -> float:
        return statistics.fmean(self.counts)


@dataclass(frozen=True)
class Version:
    """A folder with geopy's packages."""

    name: str
    folder: Path

    def measure(self, piece: Piece) -> Measurement | None:
        """Do the work in a process of its own; None if that fails. Progress goes to the standard error."""
        words = [word if isinstance(word, str) else json.dumps(word) for word in piece]
        print(f"  {self.name}:", *words, end="", file=sys.stderr, flush=True)

        measured = self._attempt(words)
        if measured and measured.has_compiled:  # that took time and memory
            measured = self._attempt(words)
        if measured:
            print(f": {measured.total:.3g} s, {measured.megabytes:.0f} MB", file=sys.stderr, flush=True)
        return measured

    def _attempt(self, words: Sequence[str]) -> Measurement | None:
        environment = os.environ | {"PYTHONPATH": str(self.folder)}
        command = [sys.executable, WORKLOADS, *words]
        done = subprocess.run(command, cwd=self.folder, env=environment, capture_output=True, text=True)
        if done.returncode:
            *_, cause = [f"exit status {done.returncode}", *done.stderr.splitlines()]
            print(f": {cause}", file=sys.stderr, flush=True)
            return None
        for line in done.stderr.splitlines():
            if "Warning: " in line:
                print(f" [{line.partition('Warning: ')[2]}]", end="", file=sys.stderr)
        return Measurement(**json.loads(done.stdout.splitlines()[-1]))


NOW = Version("now", REPOSITORY)


def checked_out(revision: str) -> Version:
    """A revision of this repository. It stays in the user's cache folder, and so do its compiled kernels."""
    command = ["git", "rev-parse", "--verify", "--quiet", "--end-of-options", f"{revision}^{{commit}}"]
    found = subprocess.run(command, cwd=REPOSITORY, capture_output=True, text=True)
    if found.returncode:
        raise SystemExit(f"git knows no revision {revision!r} in {REPOSITORY}")
    commit = found.stdout.strip()

    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "geopy-benchmarks"
    folder = cache / commit
    if not folder.exists():
        cache.mkdir(parents=True, exist_ok=True)
        archive = subprocess.check_output(["git", "archive", commit], cwd=REPOSITORY)
        draft = tempfile.mkdtemp(dir=cache)  # so that an interrupted copy is never taken for a whole one
        subprocess.run(["tar", "-x", "-C", draft], input=archive, check=True)
        os.rename(draft, folder)
    return Version(revision, folder)
