import numpy as np
import pytest
from flow_samples import curved_block, two_blocks

import geopy as gp
import geopy_multipatch as mp
from geopy.problems import NavierStokes, Stokes
from geopy_hierarchical import HierarchicalSpace

PAIRS = ["TH", "SG", "RT", "NDL"]


def swirl(x, y):
    return [np.sin(x) * np.cos(y), -np.cos(x) * np.sin(y)]


def swirl_problem(sides, length=1.0, viscosity=1.0):
    """Its pressure is constant."""

    def h(x, y):
        return swirl(x / length, y / length)

    def f(x, y):
        return [2 * viscosity / length**2 * part for part in h(x, y)]

    return Stokes(viscosity=viscosity, f=f, drchlt_sides=sides, h=h)


@pytest.mark.parametrize(
    "domain",
    [
        gp.geo.ring,
        lambda: two_blocks(2, ((1, 0), (False, False))),
        lambda: curved_block(3, flips=(True,)),
    ],
    ids=["ring", "two patches", "solid"],
)
def test_the_rt_velocity_has_no_divergence_at_any_point(domain):
    msh = gp.CartesianMesh(domain(), 3, nquad=3)
    space_v, space_p = mp.sp_bspline_fluid("RT", msh, 1)
    u, p = Stokes(f=lambda *x: [x[1] ** 2, *x[:-1]], drchlt_sides=space_v.sides).solve(space_v, space_p)
    xi = np.random.default_rng(0).random((msh.ndim, 200))
    assert np.abs(u.at_parameters(*xi, quantity="div")).max() < 1e-12 * u.norm("grad")
    assert abs(p.integral()) < 1e-12 * p.norm()


@pytest.mark.parametrize("pair", PAIRS)
def test_convergence_on_curved_patches_of_opposite_orientation(pair):
    geometry, errors = two_blocks(2, ((1, 0), (True, True))), []
    for nsub in (3, 6):
        space_v, space_p = mp.sp_bspline_fluid(pair, gp.CartesianMesh(geometry, nsub, nquad=4), 2)
        errors.append(swirl_problem(space_v.sides).solve(space_v, space_p)[0].l2_error(swirl))
    assert np.log2(errors[0] / errors[1]) > (2.7 if pair == "RT" else 3.6)


@pytest.mark.parametrize("pair", ["TH", "RT"])
@pytest.mark.parametrize(("length", "viscosity"), [(1e-6, 1e-3), (1e4, 1e21)])
def test_units_do_not_matter(pair, length, viscosity):
    def velocity(length, viscosity):
        msh = gp.CartesianMesh(two_blocks(2, (None, None)).scaled(length), 2, nquad=3)
        spaces = mp.sp_bspline_fluid(pair, msh, 1)
        return swirl_problem(spaces[0].sides, length, viscosity).solve(*spaces)[0].at_parameters(0.3, 0.6)

    np.testing.assert_allclose(velocity(length, viscosity), velocity(1.0, 1.0), rtol=1e-10)


@pytest.mark.parametrize("pair", PAIRS)
def test_a_periodic_channel(pair):
    spaces = gp.sp_bspline_fluid(pair, gp.CartesianMesh(gp.geo.square(), 3, nquad=4), 2, periodic=[0])
    u, p = NavierStokes(f=[2, 1], drchlt_sides=[3, 4]).solve(*spaces)
    assert u.l2_error(lambda x, y: [y * (1 - y), 0]) < 1e-12
    assert p.l2_error(lambda x, y: y - 0.5) < 1e-12


def test_taylor_hood_on_a_hierarchical_mesh():
    scalars = gp.sp_bspline_fluid("TH", gp.CartesianMesh(gp.geo.square(), 3, nquad=3), 1)
    velocity, pressure = (
        HierarchicalSpace(space).refine([0, 1, 3, 4]) for space in (scalars[0].components[0], scalars[1])
    )
    problem = Stokes(drchlt_sides=[1, 2, 3, 4], h=lambda x, y: [y * (1 - y), 0])
    u, p = problem.solve(gp.VectorSpace(velocity), pressure)
    assert u.l2_error(problem.h) < 1e-13 and p.l2_error(lambda x, y: 1 - 2 * x) < 1e-12


def test_a_fluid_at_rest():
    spaces = gp.sp_bspline_fluid("RT", gp.CartesianMesh(gp.geo.square(), 2, nquad=3), 1)
    for gravity in (0.0, 9.81):
        u, p = NavierStokes(f=[0, -gravity], drchlt_sides=[1, 2, 3, 4]).solve(*spaces)
        assert u.norm() < 1e-13 and p.l2_error(lambda x, y, g=gravity: g * (0.5 - y)) < 1e-12


def test_newton_starts_from_a_guess_and_reports_failure():
    spaces = gp.sp_bspline_fluid("TH", gp.CartesianMesh(gp.geo.square(), 4, nquad=4), 1)
    cavity = NavierStokes(viscosity=0.02, drchlt_sides=[1, 2, 3, 4], h={1: 0, 2: 0, 3: 0, 4: [1, 0]})
    u, _ = cavity.solve(*spaces)
    hasty = gp.solvers.Newton(max_iterations=2)
    assert cavity.solve(*spaces, guess=u, newton=hasty)[0].relative_distance(u) < 1e-9
    with pytest.raises(gp.ConvergenceError, match="guess="):
        cavity.solve(*spaces, newton=hasty)


def test_clear_refusals():
    msh = gp.CartesianMesh(gp.geo.square(), 2, nquad=3)
    space_v, space_p = gp.sp_bspline_fluid("TH", msh, 1)
    kinked = gp.sp_bspline_fluid("RT", gp.CartesianMesh(gp.geo.l_shape(), nquad=3), 1)
    pointed = gp.sp_bspline_fluid("RT", gp.CartesianMesh(gp.geo.sector(angle=1.0), nquad=3), 1)
    for problem, spaces, message in [
        (Stokes(drchlt_sides=[1]), (space_p, space_v), "vector space"),
        (Stokes(drchlt_sides=[1], nmnn_sides=[1]), (space_v, space_p), "both"),
        (Stokes(drchlt_sides=[7]), (space_v, space_p), "no side 7"),
        (Stokes(), (space_v, space_p), "drchlt_sides"),
        (Stokes(drchlt_sides=[1]), kinked, "kink"),
        (Stokes(drchlt_sides=[1]), pointed, "collapsed"),
        (Stokes(drchlt_sides=[1]), (gp.HcurlSpace(msh, 2), space_p), "HcurlSpace"),
    ]:
        with pytest.raises(gp.InputError, match=message):
            problem.solve(*spaces)
