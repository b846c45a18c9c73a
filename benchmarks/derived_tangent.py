"""Time a derived Cahn-Hilliard tangent beside the one that is written out, ``CahnHilliard.tangent``.

Both give the same matrix. With a constant mobility it lacks the linear term of fourth order, which a run
assembles only once. The two are timed in turns, in CPU seconds, and the medians are compared.

    OMP_NUM_THREADS=1 python benchmarks/derived_tangent.py
"""

import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

import geopy as gp
from geopy_hierarchical import HierarchicalSpace

LAMBDA = 1e-3
TURNS = 15
ROUND_OFF = 1e-12  # of the largest entry

POTENTIAL = gp.problems.Potential.double_well()


@gp.residual_form
def constant_mobility(u, v, q):
    return gp.dot(u.grad, v.grad) * POTENTIAL.derivative(u, 2)


@gp.residual_form
def degenerate_mobility(u, v, q):
    mobility = 1 - u**2
    divergence = mobility * v.laplacian + gp.dot(-2 * u * u.grad, v.grad)  # ∇·(M ∇v)
    return mobility * POTENTIAL.derivative(u, 2) * gp.dot(u.grad, v.grad) + LAMBDA * u.laplacian * divergence


class Case(NamedTuple):
    build_space: Callable[[int], gp.Space]
    nsub: int
    residual: gp.residual_form = constant_mobility
    mobility: float | str = 1.0


def uniform(geometry: gp.geo.Geometry, degree: int = 2, periodic: bool = False) -> Callable[[int], gp.Space]:
    def build(nsub: int) -> gp.Space:
        msh = gp.CartesianMesh(geometry, nsub, nquad=degree + 1)
        return gp.BSplineSpace(msh, degree, periodic=range(geometry.ndim) if periodic else ())

    return build


def hierarchy(nsub: int) -> gp.Space:
    """Four levels along a circle."""
    space = HierarchicalSpace(uniform(gp.geo.square())(nsub))
    for _ in range(3):
        distance = np.abs(np.hypot(*(space.msh.centroids - 0.5)) - 0.3)
        space = space.refine(distance < 2 * np.sqrt(space.msh.measures))
    return space


# The degenerate cases are periodic, so that the walls add no terms.
DEGENERATE = (degenerate_mobility, "1 - u**2")
CASES = {
    "square, 16²": Case(uniform(gp.geo.square()), 16),
    "square, 128²": Case(uniform(gp.geo.square()), 128),
    "ring, cubic, 64²": Case(uniform(gp.geo.ring(), degree=3), 64),
    "THB-splines, 4 levels": Case(hierarchy, 16),
    "cube, 24³": Case(uniform(gp.geo.cube()), 24),
    "square, 128², M = 1 − u²": Case(uniform(gp.geo.square(), periodic=True), 128, *DEGENERATE),
    "cube, 16³, M = 1 − u²": Case(uniform(gp.geo.cube(), periodic=True), 16, *DEGENERATE),
}


def tangents(case: Case) -> tuple[Callable[[], object], Callable[[], object]]:
    """The two ways to the tangent, once it is sure that they agree."""
    space = case.build_space(case.nsub)
    u = gp.Field(space, np.random.default_rng(0).uniform(-0.9, 0.9, space.ndof))
    model = gp.problems.CahnHilliard(LAMBDA, POTENTIAL, mobility=case.mobility)

    expected = model.tangent(u, 0.0)
    if abs(case.residual.tangent(u) - expected).max() > ROUND_OFF * abs(expected).max():
        raise SystemExit("the two tangents differ")
    return lambda: model.tangent(u, 0.0), lambda: case.residual.tangent(u)


def seconds(function: Callable[[], object]) -> float:
    start = time.process_time()
    function()
    return time.process_time() - start


def main() -> None:
    print(f"{'case':28}{'explicit':>12}{'derived':>12}{'ratio':>8}")
    for name, case in CASES.items():
        both = tangents(case)
        turns = [[seconds(function) for function in both] for _ in range(TURNS)]
        explicit, derived = np.median(turns, axis=0)
        print(f"{name:28}{1000 * explicit:9.2f} ms{1000 * derived:9.2f} ms{derived / explicit:8.2f}")


if __name__ == "__main__":
    main()
