"""Time and memory of one 3D case on several ranks of one thread each, beside the serial solver.

    python benchmarks/ranks.py                  all figures; it needs the extra mpi, and an idle machine
    python benchmarks/ranks.py --ranks 1 4      only these runs. 0 stands for the serial solver
    python benchmarks/ranks.py --nsub 16        a quick trial

Each run is that of ``geopy run``, with all its files. An idle rank is one that runs the same case on a mesh
of a few elements, and so has loaded all that the others have.
"""

import argparse
import json
import os
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import nullcontext
from typing import NamedTuple

import geopy as gp
from geopy.extend import current_ranks
from geopy.problems import State
from geopy_cli import Case, run_case

STEPS = 5
IDLE_NSUB = 3
SERIAL = 0
ONE_THREAD = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1")


class Figures(NamedTuple):
    functions: int
    energy: float
    seconds_of_steps: float
    seconds_in_all: float
    peak_bytes: int  # the largest of any rank


def tables(nsub: int) -> dict[str, object]:
    """A drop in a cube, with quadratic splines in the fourth-order form and steps of 4 lambda."""
    lambda_ = (1.3 / nsub) ** 2
    radius = "sqrt((x - 0.45)**2 + 1.5*(y - 0.5)**2 + 0.8*(z - 0.55)**2)"
    return {
        "geometry": {"name": "cube"},
        "space": {"degree": 2, "nsub": nsub},
        "model": {"lambda": lambda_},
        "initial": {"u": f"tanh((0.3 - {radius}) / sqrt(2 * {lambda_}))"},
        "time": {"dt": 4 * lambda_, "end": 4 * lambda_ * STEPS},
    }


class TimedCase(Case):
    seconds_of_steps = 0.0

    def states(self, after: State | None = None) -> Iterator[State]:
        start = time.perf_counter()
        for state in super().states(after):
            self.seconds_of_steps = time.perf_counter() - start
            yield state


def work(nsub: int, size: int, folder: str) -> None:
    """What each rank does. A small run comes first, so that no time goes to loading the kernels."""
    with nullcontext() if size == SERIAL else gp.distributed():
        ranks = current_ranks()
        run_case(Case(tables(IDLE_NSUB)), folder, overwrite=True)
        idle = max(ranks.gathered(peak_bytes))

        start = time.perf_counter()
        case = TimedCase(tables(nsub))
        last = run_case(case, folder, overwrite=True)
        seconds = time.perf_counter() - start
        peak = max(ranks.gathered(peak_bytes))
        figures = Figures(last.u.space.ndof, last.energy, case.seconds_of_steps, seconds, peak)
        ranks.on_first(lambda: print(json.dumps([idle, figures])))


def peak_bytes() -> int:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def measured(nsub: int, size: int) -> tuple[int, Figures]:
    """The bytes of an idle rank, and the figures of the run."""
    launcher = [] if size == SERIAL else ["mpiexec", "-n", str(size)]
    environment = {**os.environ, **ONE_THREAD}
    if size > (os.cpu_count() or 1):
        environment["MPIR_CVAR_ENABLE_HEAVY_YIELD"] = "1"  # or a rank that waits would keep its core
    with tempfile.TemporaryDirectory() as folder:
        command = [
            *launcher,
            sys.executable,
            __file__,
            f"--nsub={nsub}",
            f"--ranks={size}",
            f"--work={folder}",
        ]
        output = subprocess.run(
            command, env=environment, stdout=subprocess.PIPE, text=True, check=True
        ).stdout
    idle, figures = json.loads(output.splitlines()[-1])
    return idle, Figures(*figures)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--nsub", type=int, default=62, help="elements in each direction")
    parser.add_argument("--ranks", type=int, nargs="+", default=[SERIAL, 1, 2, 4])
    parser.add_argument("--work", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.work:
        return work(arguments.nsub, arguments.ranks[0], arguments.work)

    print(" ranks  functions         energy  steps, s  in all, s  peak, MB  idle, MB")
    runs = {}
    used = {}
    for size in arguments.ranks:
        idle, run = measured(arguments.nsub, size)
        runs[size] = run
        used[size] = run.peak_bytes - idle
        times = f"{run.seconds_of_steps:9.1f} {run.seconds_in_all:10.1f}"
        memory = f"{run.peak_bytes / 1e6:9.0f} {idle / 1e6:9.0f}"
        print(f"{size or 'serial':>6} {run.functions:10} {run.energy:14.10f} {times} {memory}", flush=True)

    for size in sorted(set(runs) - {SERIAL, 1}) if 1 in runs else []:
        steps = runs[1].seconds_of_steps / runs[size].seconds_of_steps
        in_all = runs[1].seconds_in_all / runs[size].seconds_in_all
        print(
            f"{size} ranks need {used[size] / max(used[1], 1):.2f} of one rank's memory, less an idle rank's"
        )
        if size <= (os.cpu_count() or 1):
            print(f"{size} ranks are {steps:.2f} times as fast in the steps, and {in_all:.2f} times in all")


if __name__ == "__main__":
    main()
