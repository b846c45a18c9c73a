import numpy as np
import pytest
from multipatch_samples import closed_band, difference, disk, jump, random_field, random_hierarchies, shuffled

import geopy as gp
from geopy_hierarchical import HierarchicalSpace
from geopy_multipatch import C0Space, MultipatchGeometry, mp_geo_load, shapes


def c0_space(geometry, nsub=2, degree=2, regularity=None, nurbs=False):
    return C0Space(gp.CartesianMesh(geometry, nsub, nquad=4), degree, regularity, nurbs=nurbs)


def two_cubes():
    return mp_geo_load([gp.geo.cube(), gp.geo.cube().translated([1, 0, 0])])


def segments():
    return mp_geo_load([gp.geo.interval(), gp.geo.interval().translated([1])])


@pytest.mark.parametrize(
    ("make", "ndof"),
    [
        (segments, 7),
        (shapes.l_shape, 40),
        (lambda: shapes.star(5), 61),
        pytest.param(shapes.fichera, 7**3 - 3**3, marks=pytest.mark.slow),
    ],
)
def test_shared_functions_count_once_however_the_patches_lie(make, ndof):
    rng = np.random.default_rng(1)
    space = c0_space(shuffled(make(), rng))
    assert (space.ndof, space.continuity) == (ndof, 0)
    assert jump(random_field(space, rng), "value") < 1e-13


@pytest.mark.slow
def test_all_eight_orientations_of_a_face():
    rng = np.random.default_rng(2)
    left, right = two_cubes().patches
    seen = set()
    for patch in (right, right.transposed([0, 2, 1])):
        for turned in (patch, patch.reversed(1), patch.reversed(2), patch.reversed(1).reversed(2)):
            geometry = MultipatchGeometry([left, turned])
            (interface,) = geometry.interfaces
            seen.add((interface.flipped, interface.swapped))
            nsub = [(1, 2, 3), (2, 3, 2) if interface.swapped else (2, 2, 3)]
            assert jump(random_field(c0_space(geometry, nsub), rng), "value") < 1e-13
    assert len(seen) == 8


def test_a_patch_glued_to_itself():
    space = c0_space(closed_band(), nsub=1, degree=3)
    assert space.ndof == 6 * 4
    assert jump(random_field(space, np.random.default_rng(3)), "value") < 1e-13


def test_a_single_patch_has_its_b_splines():
    space = c0_space(gp.geo.ring(), nsub=3)
    assert (space.ndof, space.continuity) == (25, 1)


def test_nurbs_hold_the_coordinates():
    space = c0_space(disk(), nurbs=True)
    assert gp.l2_projection(space, lambda x, y: x - 2 * y).l2_error(lambda x, y: x - 2 * y) < 1e-12


@pytest.mark.parametrize(
    ("make", "options"),
    [
        (shapes.hexagon, {"nsub": 3}),
        pytest.param(disk, {"nurbs": True}, marks=pytest.mark.slow),
        (closed_band, {"nsub": 1, "degree": 3}),
        pytest.param(shapes.thick_l_shape, {"nsub": 1}, marks=pytest.mark.slow),
    ],
)
def test_hierarchies_are_continuous_nested_and_sum_to_one(make, options):
    rng = np.random.default_rng(4)
    coarsest = c0_space(shuffled(make(), rng), **options)
    *_, space = random_hierarchies(coarsest, rng, steps=3, admissibility=2)
    u = random_field(space, rng)
    assert space.msh.nlevels > 2
    assert jump(u, "value") < 1e-12
    assert difference(space.refine(rng.random(space.msh.nel) < 0.2).transfer(u), u) < 1e-12
    assert gp.Field(space, np.ones(space.ndof)).l2_error(1.0) < 1e-12

    fine, prolongation = gp.sp_refine(coarsest)
    v = random_field(coarsest, rng)
    assert difference(gp.Field(fine, prolongation @ v.coefficients), v) < 1e-12
    assert HierarchicalSpace(coarsest, [np.arange(coarsest.msh.nel)]).ndof == fine.ndof


def test_sides_that_do_not_match_are_refused():
    left = gp.geo.square()
    right = gp.geo.square().translated([1, 0])
    with pytest.raises(gp.InputError, match=r"interfaces\[0\].*2 elements and the other 3"):
        c0_space(mp_geo_load([left, right]), nsub=[(2, 2), (2, 3)])
    with pytest.raises(gp.InputError, match=r"knot 0\.3 faces 0\.5"):
        c0_space(mp_geo_load([left.insert_knots(1, [0.3]), right.insert_knots(1, [0.5])]), nsub=1)
    with pytest.raises(gp.InputError, match="multiplicities 2 and 1"):
        c0_space(mp_geo_load([left.insert_knots(1, [0.5]), right]), nsub=[(1, 1), (1, 2)])
    with pytest.raises(gp.InputError, match="another degree"):
        c0_space(mp_geo_load([left, right.transposed()]), degree=(2, 3))
    with pytest.raises(gp.InputError, match="at least 1"):
        c0_space(mp_geo_load([left, right]), degree=0)


def test_weights_must_match_up_to_a_factor():
    left = gp.geo.square()
    right = gp.geo.square().translated([1, 0]).elevate_degree([0, 1])
    heavy = gp.geo.NurbsPatch(right.degree, right.knots, right.points, 3 * right.weights)
    u = random_field(c0_space(mp_geo_load([left, heavy]), nurbs=True), np.random.default_rng(5))
    assert jump(u, "value") < 1e-13

    points = right.points.copy()
    points[:, 1, 1] = 1 / 3  # y = v (1 + v) / (1 + v): the same map, with other weights
    rational = gp.geo.NurbsPatch(right.degree, right.knots, points, right.weights * [1, 1.5, 2])
    with pytest.raises(gp.InputError, match="weights do not match"):
        c0_space(mp_geo_load([left, rational]), nurbs=True)
