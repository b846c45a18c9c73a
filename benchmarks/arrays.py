"""Time the arrays of all elements beside the stiffness matrix, for 256² quadratics.

The arrays are the functions' numbers, values and gradients, and the points and weights. The two are timed in
turns, in CPU seconds, and the medians are compared. A first time starts from a new mesh and a new space.
A second time finds what the first has left: the map, the tables and the sparsity, or the arrays themselves.

    OMP_NUM_THREADS=1 python benchmarks/arrays.py
"""

import time
from collections.abc import Callable

import numpy as np

import geopy as gp

NSUB = 256
DEGREE = 2
TURNS = 9
GEOMETRIES = {"square": gp.geo.square, "ring": gp.geo.ring}


def new_space(geometry: gp.geo.Geometry, nsub: int) -> gp.Space:
    return gp.BSplineSpace(gp.CartesianMesh(geometry, nsub, nquad=DEGREE + 1), DEGREE)


def matrix(space: gp.Space) -> object:
    return gp.op_gradu_gradv(space, space, space.msh)


def arrays(space: gp.Space) -> object:
    a = gp.sp_precompute(space, space.msh)
    return a.dofs, a.value, a.grad, a.x, a.dx


def seconds(work: Callable[[gp.Space], object], geometry: gp.geo.Geometry, nsub: int) -> tuple[float, float]:
    """Of the first time and of the second."""
    start = time.process_time()
    space = new_space(geometry, nsub)
    work(space)
    middle = time.process_time()
    work(space)
    return middle - start, time.process_time() - middle


def main() -> None:
    print(f"{'case':20}{'matrix':>12}{'arrays':>12}{'ratio':>8}")
    for name, build in GEOMETRIES.items():
        turns = [[seconds(work, build(), NSUB) for work in (matrix, arrays)] for _ in range(TURNS)]
        for which, (of_matrix, of_arrays) in zip(("first", "second"), np.median(turns, axis=0).T):
            times = f"{1000 * of_matrix:9.1f} ms{1000 * of_arrays:9.1f} ms"
            print(f"{f'{name}, {which} time':20}{times}{of_arrays / of_matrix:8.2f}")


if __name__ == "__main__":
    main()
