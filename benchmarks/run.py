"""Measure geopy's speed and memory, and print the figures of docs/performance.md.

    python benchmarks/run.py                  # everything; about an hour, half of it for the cube
    python benchmarks/run.py ring corner      # some benchmarks
    python benchmarks/run.py --skip cube

Times are wall times. The yardstick (yardstick.py) is taken beside each piece of work. Keep the machine idle.
"""

import argparse
import json
import math
import subprocess
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from importlib.util import find_spec
from pathlib import Path

WORKLOADS = Path(__file__).with_name("workloads.py")
SAME_ENERGY = 1e-8  # the relative difference up to which Nutils and geopy have taken the same step

# The work that Nutils is given too: its name in the manual, and its arguments for workloads.py.
SHARED_WORK = {
    "uniform": ("The first step on the uniform 64² mesh", ("uniform_steps", 1)),
    "ring": ("The stiffness matrix of the ring", ("matrix", "ring", 256, 3)),
    "thick ring": ("The stiffness matrix of the thick ring", ("matrix", "thick_ring", 32, 2)),
}


@dataclass(frozen=True)
class Measurement:
    """What workloads.py reports about one piece of work."""

    seconds: float
    yardstick: float  # in seconds, taken beside the work
    megabytes: float  # the peak of the whole process
    steps: int = 1
    setup: float = 0.0  # the seconds for the initial state, which ``seconds`` leaves out
    functions: float = math.nan  # the mean over the steps
    energy: float | None = None  # after the last step
    built_in_seconds: float = math.nan  # of the same work with the library's own form

    @property
    def yardsticks(self) -> float:
        return self.seconds / self.yardstick

    @property
    def yardsticks_per_step(self) -> float:
        return self.yardsticks / self.steps

    @property
    def yardsticks_with_setup(self) -> float:
        return (self.setup + self.seconds) / self.yardstick


@cache
def measure(*work: object) -> Measurement:
    """Do one piece of work in a process of its own. Its raw figures go to the standard error."""
    command = [sys.executable, WORKLOADS, *map(str, work)]
    done = subprocess.run(command, stdout=subprocess.PIPE, check=True, text=True)
    report = done.stdout.splitlines()[-1]
    print(" ", *work, report, file=sys.stderr, flush=True)
    return Measurement(**json.loads(report))


def duration(work: str, measured: Measurement, *, per_step: bool = False) -> str:
    steps = measured.steps if per_step else 1
    return f"{work}: {measured.yardsticks / steps:.3g} yardsticks ({measured.seconds / steps:.3g} s)."


def shared_duration(name: str) -> str:
    work, arguments = SHARED_WORK[name]
    return duration(work, measure(*arguments))


def square_paper() -> Iterator[str]:
    yield duration("A step of `square_paper`", measure("case", "square_paper"), per_step=True)


def spinodal() -> Iterator[str]:
    yield duration("All 1000 steps of `spinodal`", measure("case", "spinodal"))


def three_patch() -> Iterator[str]:
    measured = measure("case", "three_patch_spinodal")
    yield duration("A step of `three_patch_spinodal`", measured, per_step=True)


def uniform() -> Iterator[str]:
    yield shared_duration("uniform")


def ring() -> Iterator[str]:
    yield shared_duration("ring")
    yield shared_duration("thick ring")

    own = measure("own_form")
    ratio = own.seconds / own.built_in_seconds
    yield f"A form of your own takes {ratio:.2f} times as long as the built-in one."


def elasticity() -> Iterator[str]:
    vector = measure("matrix", "thick_ring", 16, 2, "elasticity")
    scalar = measure("matrix", "thick_ring", 16, 2, "built-in")
    ratio = vector.yardsticks / scalar.yardsticks
    yield f"The elasticity matrix takes {ratio:.1f} times as long as the stiffness matrix."


def drops() -> Iterator[str]:
    for cells in (64, 128, 256, 512):
        adaptive = measure("drops", cells, "adaptive", 20)
        finest = measure("drops", cells, "uniform", 20)
        share = adaptive.functions / finest.functions
        speedup = finest.yardsticks_with_setup / adaptive.yardsticks_with_setup
        yield (
            f"At {cells}², the adaptive run has {share:.1%} of the functions, "
            f"and is {speedup:.2g} times as fast."
        )

    memory = adaptive.megabytes / finest.megabytes
    yield f"At {cells}², the adaptive run needs {memory:.0%} of the uniform run's memory."


def scaling() -> Iterator[str]:
    yield growth(ndim=2, fewer_cells=64, more_cells=208, levels=5, steps=60)
    yield growth(ndim=3, fewer_cells=20, more_cells=46, levels=2, steps=5)


def growth(ndim: int, fewer_cells: int, more_cells: int, levels: int, steps: int) -> str:
    small = measure("spinodal", ndim, fewer_cells, levels, steps)
    large = measure("spinodal", ndim, more_cells, levels, steps)

    functions = large.functions / small.functions
    time = large.yardsticks_per_step / small.yardsticks_per_step
    memory = large.megabytes / small.megabytes
    return (
        f"In {ndim}D, with {functions:.1f} times as many functions, "
        f"a step takes {time:.1f} times as long and {memory:.1f} times the memory."
    )


def cube() -> Iterator[str]:
    measured = measure("spinodal", 3, 64, 5, 50)
    gigabytes = measured.megabytes / 1000
    minutes = measured.seconds / 60
    yield f"On a cube of 64³ elements, 50 steps take {gigabytes:.1f} GB and {minutes:.0f} minutes."


def corner() -> Iterator[str]:
    measured = measure("corner")
    yield (
        "Refining to 20 levels towards a corner, and assembling the stiffness matrix there, "
        f"takes {measured.yardsticks:.2g} yardsticks and {measured.megabytes:.0f} MB."
    )


def startup() -> Iterator[str]:
    importing = measure("startup", "-c", "import geopy")
    yield f"`import geopy`: {importing.seconds:.2f} s."

    helping = measure("startup", "-m", "geopy_cli", "--help")
    yield f"`geopy --help`: {helping.seconds:.2f} s."

    # The second case needs the kernels of the direct solver too.
    for case, end in (("spinodal", 0.05), ("three_patch_spinodal", 0.2)):
        compiling = measure("compilation", case, "--set", f"time.end={end}")
        yield f"Compiling for the first run of `{case}`: {compiling.seconds:.0f} s."


def nutils() -> Iterator[str]:
    if not find_spec("nutils"):
        yield "Nutils is not installed, so it is left out."
        return

    for work, arguments in SHARED_WORK.values():
        ours = measure(*arguments)
        theirs = measure("nutils", *arguments)
        if ours.energy is not None and not math.isclose(ours.energy, theirs.energy, rel_tol=SAME_ENERGY):
            raise SystemExit(f"the two codes disagree: {ours.energy} and {theirs.energy}")
        yield f"{work}: {ours.yardsticks:.3g} yardsticks in geopy, and {theirs.yardsticks:.3g} in Nutils."


BENCHMARKS = {
    "square_paper": square_paper,
    "spinodal": spinodal,
    "three_patch": three_patch,
    "uniform": uniform,
    "ring": ring,
    "elasticity": elasticity,
    "nutils": nutils,
    "scaling": scaling,
    "cube": cube,
    "corner": corner,
    "drops": drops,
    "startup": startup,
}


def main() -> None:
    names = ", ".join(BENCHMARKS)
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("wanted", nargs="*", metavar="NAME", help=names)
    parser.add_argument("--skip", nargs="+", default=[], metavar="NAME", help="benchmarks to leave out")
    options = parser.parse_args()
    for name in options.wanted + options.skip:
        if name not in BENCHMARKS:
            parser.error(f"there is no benchmark {name!r}; choose from {names}")

    wanted = options.wanted or BENCHMARKS
    for name, benchmark in BENCHMARKS.items():
        if name in wanted and name not in options.skip:
            for sentence in benchmark():
                print(sentence, flush=True)


if __name__ == "__main__":
    main()
