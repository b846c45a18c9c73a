"""Print where the time of a step goes: ``python benchmarks/breakdown.py [CASE]``.

The default case is ``square_paper``. It samples the main thread, so run it with ``OMP_NUM_THREADS=1``.
"""

import signal
import sys
import time
from collections import Counter

from workloads import SQUARE_PAPER, warm_up

from geopy_cli import load_case

# A sample counts for the innermost function on the stack that is named here.
PARTS = {
    "linear solves": ("AutoSolver.solve_each",),
    "nonlinear force": ("CahnHilliard.force",),
    "its tangent": ("CahnHilliard.tangent",),
    "mass, fourth-order and boundary matrices of a new mesh": (
        *("Discretization.mass", "CahnHilliard.linear_part", "CahnHilliard.projection_penalty"),
    ),
    "points, tables and sparsity of a new mesh": ("Mesh.quadrature", "Space._basis", "pattern_of"),
    "hierarchical basis of a new mesh": ("HierarchicalSpace._layers", "HierarchicalSpace.extraction"),
    "indicator, refinement, coarsening and transfer": tuple(
        f"InterfaceTracking.{name}" for name in ("indicate", "refine", "coarsen", "transfer")
    ),
    "loads of the projection": ("Projector.field_and_rates",),
}


def main(case: object = SQUARE_PAPER) -> None:
    part_of, samples = {name: part for part, names in PARTS.items() for name in names}, Counter()

    def sample(_, frame) -> None:
        # Python runs this only after a compiled call has returned, so weigh it by the time since the last.
        while frame and frame.f_code.co_qualname not in part_of:
            frame = frame.f_back
        now = time.process_time()
        samples[part_of[frame.f_code.co_qualname] if frame else "all else"] += now - last[0]
        last[0] = now

    warm_up()
    states = load_case(case).states()
    next(states)
    last = [time.process_time()]
    signal.signal(signal.SIGPROF, sample)
    signal.setitimer(signal.ITIMER_PROF, 0.002, 0.002)
    for _ in states:
        pass
    signal.setitimer(signal.ITIMER_PROF, 0)
    print("| part | share |\n|---|---|")
    for part, seconds in samples.most_common():
        print(f"| {part} | {seconds / samples.total():.0%} |")


if __name__ == "__main__":
    main(*sys.argv[1:])
