from math import pi, radians

import numpy as np
import pytest
from geometry_samples import assert_same_map, random_patch, some_parameters

import geopy as gp
from geopy import geo
from geopy.errors import InputError

SHAPES = {
    "interval": (geo.interval(2, -1), 3, -1),
    "box": (geo.box(2e-3, 2e-3, 3e-5), 1.2e-10, 1),
    "ring": (geo.ring(1, 3, 2 * pi), 8 * pi, 1),
    "thin ring": (geo.ring(1, 1.001), pi / 4 * 0.002001, 1),
    "thick ring": (geo.thick_ring(height=2), 1.5 * pi, 1),
    "disk": (geo.disk(2), 4 * pi, 1),
    "sector": (geo.sector(2, 1.0), 2, 1),
    "plate": (geo.plate_with_hole(), 16 - pi / 4, 1),
    "L": (geo.l_shape(), 3, 1),
    "mirrored L": (geo.l_shape().scaled([-1e4, 1e4]), 3e8, -1),
    "roof": (geo.roof(), 25 * 50 * radians(80), 1),
    "sphere": (geo.revolve(geo.arc(1, 0, pi), axis=[1, 0, 0]), 4 * pi, 1),
    "solid torus": (geo.revolve(geo.disk(), axis=[0, 1, 0], center=[3, 0]), 6 * pi**2, 1),
    "sharp crease": (geo.extrude(geo.NurbsPatch(1, [[0, 0, 1, 2, 2]], [[0, 0], [3, 4], [3, 0]]), 1), 9, 1),
}


@pytest.mark.parametrize("name", SHAPES)
def test_measure_and_orientation(name):
    patch, measure, orientation = SHAPES[name]
    assert patch.measure == pytest.approx(measure, rel=1e-11, abs=0)
    assert patch.orientation == orientation


def test_measure_with_very_uneven_weights():
    segment = geo.NurbsPatch(1, [[0, 0, 1, 1]], [[0], [1]], [1, 1000])
    assert geo.extrude(segment, 2).measure == pytest.approx(2, rel=1e-11)


@pytest.mark.parametrize("corner", [(0.49, 0.49), (-1, 1.5)])
@pytest.mark.parametrize("rdim", [2, 3])
def test_a_quadrilateral_that_is_not_convex_is_folded(corner, rdim):
    patch = geo.quadrilateral([(0, 0), (1, 0), corner, (0, 1)]).transformed(np.eye(rdim, 2))
    assert patch.orientation == 0


def test_size():
    assert geo.disk(3).size == pytest.approx(6 * 2**0.5)
    assert geo.box(1, 2, 2).translated([1e4, 0, 0]).size == pytest.approx(3)


@pytest.mark.parametrize(
    ("file", "patch"),
    [
        ("square", geo.square()),
        ("cube", geo.cube()),
        ("ring", geo.ring()),
        ("ring_1eighth", geo.ring(2, 3, pi / 4)),
        ("thick_ring", geo.thick_ring()),
        ("plate_with_hole", geo.plate_with_hole()),
        ("Lshaped_C0", geo.l_shape()),
        ("thickL_C0", geo.extrude(geo.l_shape(), 1)),
        ("pacman", geo.sector()),
        ("roof", geo.extrude(geo.arc(), 1)),
    ],
)
def test_parametrisations_are_those_of_geopdes(geopdes_geometry, file, patch):
    tolerance = 1e-6 if file == "pacman" else 1e-13  # its knots have 7 decimals
    assert_same_map(patch, gp.geo_load(geopdes_geometry / f"geo_{file}.txt"), tolerance)


def test_curved_shapes_satisfy_their_equations():
    xi = some_parameters(2)
    x, y, z = geo.hyperbolic_paraboloid().map(*xi)
    np.testing.assert_allclose([x, y, z], [xi[0] - 0.5, xi[1] - 0.5, x**2 - y**2], atol=1e-15)
    np.testing.assert_allclose(np.hypot(*geo.roof().map(*xi)[::2]), 25)
    for label, middle in enumerate([(-2, 0), (2, 0), (0, -2), (0, 2)], 1):
        np.testing.assert_allclose(np.hypot(*geo.disk(2).side(label).map(xi[0])), 2)
        np.testing.assert_allclose(geo.disk(2).side(label).map(0.5), middle, atol=1e-15)


@pytest.mark.parametrize("ndim", [1, 2])
def test_ruled_joins_patches_of_different_degrees_and_knots(ndim):
    first = random_patch(1, ndim)
    second = random_patch(2, ndim)
    between = geo.ruled(first, second)
    assert_same_map(between.side(2 * ndim + 1), first)
    assert_same_map(between.side(2 * ndim + 2), second)


def test_ruled_makes_no_slivers_of_knots_that_differ_by_round_off():
    assert len(geo.ruled(geo.arc(1, 0, 4), geo.arc(2, 4, 0).reversed()).breaks[0]) == 4


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: geo.ring(2, 1), "inner radius"),
        (lambda: geo.ring(angle=90), "radians"),
        (lambda: geo.interval(1, 1), "must differ"),
        (lambda: geo.extrude(geo.cube(), 1), "curve or surface"),
        (lambda: geo.extrude(geo.square(), 0), "not be zero"),
        (lambda: geo.extrude(geo.square(), [1, 0]), "no solid"),
        (lambda: geo.revolve(geo.square()), "no solid"),
        (lambda: geo.ruled(geo.arc(), geo.square()), "one of each"),
        (lambda: geo.quadrilateral([[0, 0], [1, 1]]), "4 corners"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(InputError, match=message):
        call()
