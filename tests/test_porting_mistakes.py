"""What a first port of a GeoPDEs script gets wrong is answered with the cure."""

import numpy as np
import pytest

import geopy as gp
from geopy_cli._domain import kinks


@pytest.fixture
def space():
    return gp.BSplineSpace(gp.CartesianMesh(gp.geo.square(), nsub=2, nquad=3), degree=2)


@pytest.mark.parametrize("name", ["op_gradu_gradv_tp", "sp_l2_error", "solve_laplace", "kntrefine"])
def test_a_name_of_geopdes_points_to_the_manual(name):
    with pytest.raises(AttributeError, match="From GeoPDEs"):
        getattr(gp, name)


def test_the_side_under_another_name(space):
    with pytest.raises(gp.InputError, match="named side"):
        gp.problems.Laplace(drchlt_sides=[1], h=lambda x, y, ind: x).solve(space)


@pytest.mark.parametrize("c", [np.eye(2), [1, 2], lambda x, y: [[1 + x, 0], [0, 1]]])
def test_a_diffusion_tensor(space, c):
    for each in (space, gp.VectorSpace(space)):
        with pytest.raises(gp.InputError, match=r"must be a scalar.*bilinear_form"):
            gp.op_gradu_gradv(each, each, space.msh, c)


def test_a_kink_is_counted_as_in_a_file():
    (kink,) = kinks(gp.geo.square().insert_knots(0, [0.5]))
    assert kink == "patch 1 of the geometry is only C0 at the knot 0.5 of direction 1"
