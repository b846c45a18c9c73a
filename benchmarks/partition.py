"""How an adaptive 3D mesh would be shared among many ranks. It needs no MPI, and solves nothing.

    python benchmarks/partition.py                    ten million functions
    python benchmarks/partition.py --functions 1e5    a quick trial

The mesh is fine in a shell around a sphere, and the partition is the one that a run takes. So the counts are
exact. The bytes are an estimate: what each rank keeps of the whole mesh is measured here, and what it needs
for its own functions is taken from ``ranks.py``.
"""

import argparse
import time
import tracemalloc
from typing import NamedTuple

import numpy as np

import geopy as gp
from geopy._base.sparse_rows import SparseRows
from geopy.msh.partition import curve_order, run_of
from geopy_hierarchical import HierarchicalSpace

RANKS = (16, 64, 256, 1024)
LEVELS = 4
RADIUS = 0.35
HALF_WIDTH = 0.03  # of the shell on the finest level
FUNCTIONS_PER_CUBE = 49  # times the cube of the coarsest mesh's subdivisions, roughly

BYTES_PER_OWN_FUNCTION = 14_700  # of one rank in ranks.py: points, tables, matrices and factors
WHOLE_VECTORS = 30  # an allowance for the states, Newton's vectors and the solver's numbering


class Shares(NamedTuple):
    """For each rank: its elements, the functions that live on them, and how many of those it owns."""

    elements: np.ndarray
    functions: np.ndarray
    owned: np.ndarray


def shell_space(functions: float) -> HierarchicalSpace:
    nsub = max(round((functions / FUNCTIONS_PER_CUBE) ** (1 / 3)), 2)
    coarsest = gp.BSplineSpace(gp.CartesianMesh(gp.geo.cube(), nsub=nsub, nquad=3), degree=2)
    space = HierarchicalSpace(coarsest, admissibility=2)
    for level in range(LEVELS - 1):
        cells = space.msh.cells
        distance = np.abs(np.linalg.norm(cells.center - 0.5, axis=0) - RADIUS)
        space = space.refine((cells.level == level) & (distance < HALF_WIDTH + cells.width[0] / 2))
    return space


def shares(space: gp.Space, order: np.ndarray, size: int) -> Shares:
    """A solver gives a function to the rank with most of its entries. Here it is most of its elements."""
    _, rows, matrix = space.extraction
    owners = np.zeros(space.ndof, np.int32)
    most = np.zeros(space.ndof)
    elements = []
    functions = []
    for rank in range(size):
        own = run_of(order, rank, size)
        bsplines, uses = np.unique(rows[own], return_counts=True)
        parts = SparseRows.picking(bsplines).times(matrix)
        dofs, places = np.unique(parts.columns, return_inverse=True)
        claims = np.bincount(places, np.repeat(uses, parts.lengths))
        wins = claims > most[dofs]
        owners[dofs[wins]] = rank
        most[dofs[wins]] = claims[wins]
        elements.append(len(own))
        functions.append(len(dofs))
    return Shares(np.array(elements), np.array(functions), np.bincount(owners, minlength=size))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--functions", type=float, default=1e7, help="about how many the space has")
    wanted = parser.parse_args().functions
    shell_space(0).extraction  # noqa: B018  (it loads the kernels)

    tracemalloc.start()
    start = time.process_time()
    space = shell_space(wanted)
    space.extraction  # noqa: B018
    built = time.process_time()
    order = curve_order(space.msh.cells)
    ordered = time.process_time()
    kept, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()

    whole = kept + WHOLE_VECTORS * 8 * space.ndof
    print(f"{space.ndof:,} functions on {space.msh.nel:,} elements, by level {space.msh.nel_per_level}")
    print(
        f"CPU time on every rank: {built - start:.0f} s for the space, {ordered - built:.1f} s for the curve"
    )
    print(f"Every rank keeps {whole / 1e9:.2f} GB, or {whole / space.ndof:.0f} bytes for each function")
    print(f"Building the space takes {peak / 1e9:.2f} GB at its peak\n")

    print("       most over the mean   ghost functions     GB on a rank")
    print("ranks  elements      rows     mean  largest     own   in all")
    for size in RANKS:
        found = shares(space, order, size)
        balance = [counts.max() / counts.mean() for counts in (found.elements, found.owned)]
        ghosts = 1 - found.owned / np.maximum(found.functions, 1)
        own = BYTES_PER_OWN_FUNCTION * found.functions.max()
        print(
            f"{size:5} {balance[0]:9.3f} {balance[1]:9.3f} {ghosts.mean():8.1%} {ghosts.max():8.1%} "
            f"{own / 1e9:7.2f} {(own + whole) / 1e9:8.2f}",
            flush=True,
        )


if __name__ == "__main__":
    main()
