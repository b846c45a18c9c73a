from itertools import pairwise

import numpy as np
import pytest
from flow_samples import orientations, random_field, two_blocks

import geopy as gp
import geopy_multipatch as mp


@gp.functional
def tangential_jump(q, u):
    return gp.norm(gp.cross(u.jump.value, q.normal))


@gp.functional
def normal_jump(q, u):
    return abs(gp.dot(u.jump.value, q.normal))


def assert_conforming(geometry):
    msh = gp.CartesianMesh(geometry, 1, nquad=2)
    hcurl = mp.HcurlSpace(msh, 2)
    hdiv = mp.HdivSpace(msh, 2)
    for space, continuous, free in [
        (hcurl, tangential_jump, normal_jump),
        (hdiv, normal_jump, tangential_jump),
        (mp.sp_bspline_fluid("NDL", msh, 1)[0], normal_jump, tangential_jump),
    ]:
        u = random_field(space)
        assert continuous(msh, u, interfaces=True) < 1e-12 * free(msh, u, interfaces=True)


@pytest.mark.parametrize("ndim", [2, pytest.param(3, marks=pytest.mark.slow)])
def test_every_orientation(ndim):
    choices = orientations(ndim)
    for second, k in zip(choices, np.random.default_rng(0).permutation(len(choices))):
        assert_conforming(two_blocks(ndim, second, choices[k]))


def test_a_surface_whose_patches_face_opposite_ways():
    msh = gp.CartesianMesh(two_blocks(2, ((0, 1), (False, True)), rdim=3), 2, nquad=2)
    net_flux = gp.functional(
        lambda q, u: abs(gp.dot(u.first.value, q.normal) + gp.dot(u.second.value, q.opposite.normal))
    )
    assert net_flux(msh, random_field(mp.HdivSpace(msh, 2)), interfaces=True) < 1e-13


@pytest.mark.parametrize(
    "domain",
    [
        lambda: mp.shapes.star(5),
        pytest.param(mp.shapes.fichera, marks=pytest.mark.slow),
        lambda: two_blocks(3, ((2, 1, 0), (True, True, False))),
    ],
    ids=["star", "fichera", "blocks"],
)
def test_the_complex_is_exact(domain):
    msh = gp.CartesianMesh(domain(), 1, nquad=2)
    kinds = [mp.C0Space, mp.HcurlSpace, *[mp.HdivSpace] * (msh.ndim == 3), gp.L2Space]
    spaces = [kind(msh, 2) for kind in kinds]
    steps = [gp.sp_exterior_derivative(a, b).toarray() for a, b in pairwise(spaces)]
    assert all(np.abs(second @ first).max() < 1e-12 for first, second in pairwise(steps))
    ranks = [1, *map(np.linalg.matrix_rank, steps), 0]
    assert [space.ndof for space in spaces] == [a + b for a, b in pairwise(ranks)]


def test_mismatches_are_refused():
    geometry = two_blocks(2, (None, None))
    with pytest.raises(gp.InputError, match="knots do not match"):
        mp.HdivSpace(gp.CartesianMesh(geometry, [[2, 2], [2, 3]], nquad=2), 2)
    msh = gp.CartesianMesh(geometry, nquad=2)
    with pytest.raises(gp.InputError, match="jump at interfaces"):
        gp.sp_exterior_derivative(gp.BSplineSpace(msh, 2, discontinuous=True), mp.HcurlSpace(msh, 2))
