"""A problem and a level that a user has written, with public names alone."""

from functools import cached_property

import numpy as np
import pytest

import geopy as gp
import geopy_hierarchical as gh
from geopy.extend import Level, SparseRows, UniformSpace, bspline_level

SIDES = [1, 2, 3, 4]
ESTIMATORS = [gh.residual_estimator, gh.bubble_estimator]


def load(x, y):
    return np.exp(-40 * ((x - 0.3) ** 2 + (y - 0.4) ** 2))


class Solvable:
    """−Δu = load, with u = 0 on the boundary."""

    def solve(self, space):
        stiffness = gp.op_gradu_gradv(space, space, space.msh)
        fixed = gp.dirichlet(space, space.msh, 0.0, SIDES)
        return gp.Field(space, gp.solve(stiffness, gp.op_f_v(space, space.msh, load), constraints=fixed))


class Poisson(Solvable):
    derivative_order = 1

    def weak_form(self):
        return gp.op_gradu_gradv, ()

    def load_vector(self, spv):
        return gp.op_f_v(spv, spv.msh, load)

    def strong_residual(self, u, q):
        return load(*q.x) + u.laplacian

    def flux(self, u, q):
        return u.dn

    def natural_sides(self, space):
        return []

    def flux_residual(self, u, q, side):
        return u.dn


class Spread(Level):
    """The B-splines, with ids that leave gaps."""

    def __init__(self, bsplines):
        self.bsplines = bsplines

    @cached_property
    def finer(self):
        return Spread(self.bsplines.finer)

    def combine(self, bsplines):
        return SparseRows.picking(3 * bsplines + 1)

    def duals(self, functions):
        return SparseRows.picking(functions // 3)

    def support(self, functions):
        return self.bsplines.support(functions // 3)


def mesh():
    return gp.CartesianMesh(gp.geo.square(), 4, nquad=4)


@pytest.mark.parametrize("flag", ["elements", "functions"])
@pytest.mark.parametrize("estimator", ESTIMATORS)
@pytest.mark.parametrize("rules", [{"admissibility": 2}, {"truncated": False}], ids=["graded THB", "HB"])
def test_an_own_problem_on_an_own_level_is_refined_as_ours(rules, estimator, flag):
    def steps(problem, coarsest):
        space = gh.HierarchicalSpace(coarsest, **rules)
        return list(gh.adaptive_loop(problem, space, estimator, flag=flag, num_max_iter=3))

    theirs = steps(Poisson(), UniformSpace(Spread(bspline_level(mesh(), 2, 1))))
    ours = steps(gp.problems.Laplace(f=load, drchlt_sides=SIDES), gp.BSplineSpace(mesh(), 2))
    assert theirs[-1].u.space.msh.nlevels > 1
    for their_step, our_step in zip(theirs, ours, strict=True):
        np.testing.assert_allclose(their_step.indicators, our_step.indicators, rtol=1e-8, atol=1e-14)


def test_an_own_level_is_coarsened_again():
    coarsest = UniformSpace(Spread(bspline_level(mesh(), 2, 1)))
    space = gh.HierarchicalSpace(coarsest, admissibility=2).refine([5]).refine([16, 17])
    assert space.admissibility_class() == 2
    for _ in range(2):
        space = space.coarsen(np.arange(space.msh.nel))
    assert space.ndof == coarsest.ndof


def test_a_point_load_is_noticed_behind_a_wrapper():
    loaded = gp.problems.Laplace(drchlt_sides=SIDES, point_loads=[((0.5, 0.5), 1.0)])

    class Wrapper:
        def __getattr__(self, name):
            return getattr(loaded, name)

    with pytest.raises(gp.InputError, match="a point load has no residual"):
        gh.residual_estimator(Wrapper(), loaded.solve(gp.BSplineSpace(mesh(), 2)))


def test_a_refusal_names_the_members_that_are_missing():
    class Partial(Solvable):
        derivative_order = 1
        flux = Poisson.flux

    space = gp.BSplineSpace(mesh(), 2)
    u = Partial().solve(space)
    with pytest.raises(gp.InputError, match=r"Partial: it lacks load_vector, weak_form \("):
        gh.bubble_estimator(Partial(), u)
    with pytest.raises(gp.InputError, match=r"lacks flux_residual, natural_sides, strong_residual \("):
        gh.residual_estimator(Partial(), u)
    with pytest.raises(gp.InputError, match="lacks solve"):
        gh.adaptive_loop(object(), space, gh.bubble_estimator)
