"""The multilevel preconditioner, and the coarser spaces through which it descends."""

import numpy as np
import pytest

import geopy as gp
import geopy_multipatch as mp
from geopy.op.preconditioning import multilevel_on
from geopy.problems import CahnHilliard
from geopy.solvers import IterativeSolver
from geopy_hierarchical import HierarchicalSpace


def mesh(geometry, nsub, nquad=3):
    return gp.CartesianMesh(geometry, nsub=nsub, nquad=nquad)


def refined_in_a_band(nsub):
    space = HierarchicalSpace(gp.BSplineSpace(mesh(gp.geo.ring(), nsub), 2), admissibility=2)
    for _ in range(2):
        space = space.refine(np.abs(space.msh.cells.center.sum(axis=0) - 0.9) < 0.2)
    return space


SPACES = {
    "odd": lambda: gp.BSplineSpace(mesh(gp.geo.ring(), [9, 7]), 3, 1),
    "nurbs": lambda: gp.NurbsSpace(mesh(gp.geo.ring(), 6), 2),
    "periodic": lambda: gp.BSplineSpace(mesh(gp.geo.square(), 9), 2, periodic=[0]),
    "vector": lambda: gp.VectorSpace(gp.BSplineSpace(mesh(gp.geo.cube(), 4), 2)),
    "C0": lambda: mp.C0Space(mesh(mp.shapes.three_patch(), 6, 4), 3),
    "C1": lambda: mp.C1Space(mesh(mp.shapes.three_patch(), 8, 4), 3, 1),
    "hierarchy": lambda: refined_in_a_band(4),
}


@pytest.mark.parametrize("name", SPACES)
def test_each_coarser_space_lies_in_the_one_before(name):
    space = SPACES[name]()
    assert space.coarser() is not None
    while (coarser := space.coarser()) is not None:
        assert coarser.ndof < space.ndof
        u = gp.Field(coarser, np.random.default_rng(0).random(coarser.ndof))
        assert space.transfer(u).l2_error(u) < 1e-10 * u.norm()
        space = coarser


def test_patches_with_odd_counts_have_no_coarser_space():
    assert mp.C0Space(mesh(mp.shapes.three_patch(), 5, 4), 3).coarser() is None


def iterations(space, A, fixed):
    """The calls of the preconditioner, for six digits."""
    A = fixed.reduce(A)
    inverse = multilevel_on(space, fixed).inverse_of(A)
    calls = []
    solver = IterativeSolver().preconditioned_by(lambda _: lambda b: calls.append(1) or inverse(b))
    solver.solve(A, fixed.reduce(gp.op_f_v(space, space.msh, lambda x, y: np.sin(3 * x * y))), 1e-6)
    return len(calls)


@pytest.mark.parametrize(
    "build", [refined_in_a_band, lambda n: gp.BSplineSpace(mesh(gp.geo.ring(), 3 * n), 2)]
)
@pytest.mark.parametrize("order", [2, 4])
def test_the_iterations_hardly_grow_with_the_mesh(build, order):
    counts = []
    for space in (build(32), build(64)):
        if order == 2:
            A = gp.op_gradu_gradv(space, space, space.msh)
        else:
            A = gp.op_u_v(space, space, space.msh) + CahnHilliard(1.0).linear_part(space)
        fixed = gp.dirichlet(space, space.msh, 0.0, [1, 3] if order == 2 else [])
        counts.append(iterations(space, A, fixed))
    assert counts[1] <= min(1.5 * counts[0], 20)
