"""Print where the time of a Cahn-Hilliard step goes.

    OMP_NUM_THREADS=1 python benchmarks/breakdown.py [CASE] [--steps N]

It samples the call stack of the main thread only, so it must run on one thread.
"""

import argparse
import ast
import signal
import time
from collections.abc import Iterable
from itertools import islice
from pathlib import Path
from types import FrameType

from evolutions import SQUARE_PAPER, warm_up

import geopy
import geopy_hierarchical
from geopy_cli import load_case

SAMPLE_INTERVAL = 0.002  # seconds of CPU time
REST = "all else"

# A sample counts for the innermost function on the stack that is named here.
PARTS = {
    "linear solves": ["AutoSolver._solve_together"],
    "mass, fourth-order and boundary matrices of a new mesh": [
        "Discretization.field_mass",
        "CahnHilliard._bending",
        "CahnHilliard._slope_penalty",
    ],
    "points, tables and sparsity of a new mesh": ["Mesh.quadrature", "local_basis", "pattern_of"],
    "nonlinear force": ["CahnHilliard.force"],
    "tangent of the nonlinear force": ["CahnHilliard._slope_of_force"],
    "hierarchical basis of a new mesh": ["HierarchicalSpace._layers", "HierarchicalSpace.extraction"],
    "indicator, refinement, coarsening and transfer": [
        "InterfaceTracking.indicate",
        "InterfaceTracking.refine",
        "InterfaceTracking.coarsen",
        "InterfaceTracking.transfer",
    ],
    "loads of the projection": ["project"],
}
PART_OF = {name: part for part, names in PARTS.items() for name in names}


def defined_functions() -> set[str]:
    """The functions and methods in the library's source, named as on the call stack."""
    names = set()
    for package in (geopy, geopy_hierarchical):
        for file in Path(package.__file__).parent.rglob("*.py"):
            for node in ast.parse(file.read_text(encoding="utf-8")).body:
                if isinstance(node, ast.FunctionDef):
                    names.add(node.name)
                elif isinstance(node, ast.ClassDef):
                    methods = [member for member in node.body if isinstance(member, ast.FunctionDef)]
                    names.update(f"{node.name}.{method.name}" for method in methods)
    return names


def check_names(names: Iterable[str]) -> None:
    """Stop if a function does not exist, since its time would silently count for another part."""
    missing = sorted(set(names) - defined_functions())
    if missing:
        raise SystemExit(f"PARTS in breakdown.py names functions that do not exist: {', '.join(missing)}")


def part_at(frame: FrameType | None) -> str:
    while frame is not None:
        if frame.f_code.co_qualname in PART_OF:
            return PART_OF[frame.f_code.co_qualname]
        frame = frame.f_back
    return REST


def seconds_by_part(states: Iterable[object]) -> dict[str, float]:
    """Go through the states, and share out the CPU time that this takes."""
    seconds = dict.fromkeys([*PARTS, REST], 0.0)
    last_sample = time.process_time()

    def sample(signal_number: int, frame: FrameType | None) -> None:
        # Python runs this only after a compiled call has returned, so weigh it by the time since the last.
        nonlocal last_sample
        now = time.process_time()
        seconds[part_at(frame)] += now - last_sample
        last_sample = now

    signal.signal(signal.SIGPROF, sample)
    signal.setitimer(signal.ITIMER_PROF, SAMPLE_INTERVAL, SAMPLE_INTERVAL)
    try:
        for _ in states:
            pass
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
    return seconds


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("case", nargs="?", default=SQUARE_PAPER, help="by default square_paper")
    parser.add_argument("--steps", type=int, metavar="N", help="stop after so many steps")
    options = parser.parse_args()
    if options.steps is not None and options.steps < 1:
        parser.error("--steps must be at least 1")
    check_names(PART_OF)

    states = load_case(options.case).states()
    warm_up()
    next(states)  # the initial state is no step
    seconds = seconds_by_part(islice(states, options.steps))

    total = sum(seconds.values())
    if total == 0:
        raise SystemExit("the run was too short for a single sample")
    print("| part | share |\n|---|---|")
    for part, spent in seconds.items():
        print(f"| {part} | {spent / total:.0%} |")


if __name__ == "__main__":
    main()
