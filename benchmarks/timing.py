"""How a piece of work measures itself, in the process that ``run.py`` has started for it."""

import inspect
import json
import resource
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from unittest.mock import patch

import numpy as np
from numba.core import event
from scipy import sparse
from yardstick import yardstick

from geopy import ConvergenceError
from geopy.problems import State
from geopy.solvers import Newton
from geopy.solvers.gmres import gmres

SECONDS_BETWEEN_YARDSTICKS = 20  # the speed of a machine drifts during a long run

Figures = dict[str, object]  # by the names of the fields of ``Measurement`` in versions.py


def quick_yardstick() -> float:
    """Few repeats will do, since each piece of work takes several yardsticks."""
    return yardstick(repeats=3)


def seconds_of(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def timed(work: Callable[[], object], repeats: int = 1) -> Figures:
    """The median wall time, and the yardstick from just before and after it."""
    before = quick_yardstick()
    seconds = [seconds_of(work) for _ in range(repeats)]
    after = quick_yardstick()
    return {"seconds": float(np.median(seconds)), "yardstick": (before + after) / 2}


def timed_steps(
    run: Callable[[], Iterator[State]], watch: Callable[[State], None] = lambda state: None
) -> tuple[Figures, State]:
    """The time of a run's initial state and that of its steps, and the last state. ``watch`` is not timed."""
    yardsticks = [quick_yardstick()]
    start = time.perf_counter()
    states = run()
    state = next(states)
    setup = time.perf_counter() - start

    counts = []
    seconds = 0.0
    last_yardstick = 0.0
    start = time.perf_counter()
    for state in states:
        seconds += time.perf_counter() - start
        counts.append(int(state.u.space.ndof))
        watch(state)
        if seconds - last_yardstick > SECONDS_BETWEEN_YARDSTICKS:
            yardsticks.append(quick_yardstick())
            last_yardstick = seconds
        start = time.perf_counter()
    yardsticks.append(quick_yardstick())

    figures = {
        "seconds": seconds,
        "setup": setup,
        "yardstick": float(np.mean(yardsticks)),
        "megabytes": peak_megabytes(),  # before the results are checked
        "counts": counts,
    }
    return figures, state


@dataclass
class Tally:
    """The calls of GMRES in Newton's method. Those that gave up count with the iterations that they did."""

    solves: int = 0
    iterations: int = 0
    given_up: int = 0


@contextmanager
def counting_iterations() -> Iterator[Tally]:
    """Count the iterations of the solves in Newton's method, and so not those of projections."""
    tally = Tally()
    users = [
        module
        for name, module in sys.modules.items()
        if name.startswith("geopy") and vars(module).get("gmres") is gmres
    ]

    def counting_gmres(*arguments: object, **options: object) -> object:
        call = inspect.signature(gmres).bind(*arguments, **options)
        budget = call.arguments["keep_going"]

        def keep_going(*progress: float) -> bool:
            goes_on = budget(*progress)
            tally.iterations += bool(goes_on)
            return goes_on

        call.arguments["keep_going"] = keep_going
        tally.solves += 1
        try:
            return gmres(*call.args, **call.kwargs)
        except ConvergenceError:
            tally.given_up += sparse.issparse(call.arguments["A"])  # a try without the matrix may well fail
            raise

    plain_solve = Newton.solve

    def counting_solve(*arguments: object, **options: object) -> object:
        with ExitStack() as patches:
            for module in users:
                patches.enter_context(patch.object(module, "gmres", counting_gmres))
            return plain_solve(*arguments, **options)

    with patch.object(Newton, "solve", counting_solve):
        yield tally


def peak_megabytes() -> float:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    per_megabyte = 1e6 if sys.platform == "darwin" else 1e3  # macOS counts bytes, and Linux kilobytes
    return peak / per_megabyte


def report(work: Callable[[], Figures]) -> None:
    """Do the work, and print its figures as one line of JSON."""
    compiling = event.TimingListener()
    with event.install_listener("numba:compile", compiling):
        figures = work()
    print(json.dumps({"megabytes": peak_megabytes(), "has_compiled": compiling.done} | figures))
