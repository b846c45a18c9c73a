from collections import Counter
from math import pi

import numpy as np
import pytest
from geometry_samples import assert_same_geometry, reoriented, some_parameters
from hypothesis import given
from hypothesis import strategies as st

from geopy import geo
from geopy.errors import GeopyWarning, InputError
from geopy.geo import Interface, Side
from geopy_multipatch import shapes
from geopy_multipatch.geometry import MultipatchGeometry

SQUARE = geo.square()
NEXT = geo.square().translated([1, 0])

# The patches, and the numbers of interfaces and boundaries.
DOMAINS = {
    "intervals": ([geo.interval(k, k + 1) for k in range(3)], 2, 2),
    "circle": ([geo.arc(1, 0, 2 * pi)], 1, 0),
    "one patch": ([SQUARE], 0, 4),
    "meets itself": ([geo.ring(angle=2 * pi)], 1, 2),
    "hole": ([geo.ring(angle=pi), geo.ring(angle=-pi)], 2, 4),
    "collapsed": ([geo.sector(1, pi / 2).rotated(k * pi / 2) for k in range(4)], 4, 8),
    "touch at a corner": ([SQUARE, SQUARE.translated([1, 1])], 0, 8),
    "touch at a point": ([geo.disk(), geo.disk().translated([2, 0])], 0, 8),
    "other knots": ([geo.ring(), geo.ring(2, 3).elevate_degree().insert_knots(1, [0.3])], 1, 6),
    "thin layers": ([geo.rectangle(1, 1e-8).translated([0, k * 1e-8]) for k in range(3)], 2, 8),
    "closed surface": ([geo.cube().side(k) for k in range(1, 7)], 12, 0),
    "torus": ([geo.revolve(geo.arc(1, 0, 2 * pi), axis=[0, 1, 0], center=[3, 0])], 2, 0),
    "solids": ([geo.thick_ring(), geo.thick_ring(2, 3), geo.thick_ring().translated([0, 0, 1])], 2, 14),
    "wedges": ([geo.extrude(geo.sector(1, 2).rotated(2 * k), 1) for k in range(2)], 1, 10),
}


def check_topology(name, seed, scale):
    patches, ninterfaces, nboundaries = DOMAINS[name]
    rng = np.random.default_rng(seed)
    domain = MultipatchGeometry(
        reoriented(patches[k], rng).scaled(scale) for k in rng.permutation(len(patches))
    )
    assert (len(domain.interfaces), len(domain.boundaries)) == (ninterfaces, nboundaries)
    for interface in domain.interfaces:
        xi = some_parameters(domain.ndim)
        xi[interface.first.direction] = interface.first.end
        ours = domain.patches[interface.first.patch].map(*xi)
        theirs = domain.patches[interface.second.patch].map(*interface.to_second(xi))
        np.testing.assert_allclose(ours, theirs, atol=1e-13 * scale)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", DOMAINS)
@pytest.mark.parametrize("scale", [1e-6, pytest.param(1e4, marks=pytest.mark.slow)])
def test_interfaces_are_found(name, scale):
    check_topology(name, 0, scale)


@pytest.mark.slow
@given(st.integers(0, 999))
def test_faces_are_matched_in_any_orientation(seed):
    check_topology("solids", seed, 1)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("one patch", {(1, True): 4}),
        ("meets itself", {(2, True): 2}),
        ("touch at a corner", {(1, True): 8}),
        ("collapsed", {(2, True): 4, (8, False): 1}),
        ("closed surface", {(3, False): 8}),
        ("torus", {(4, False): 1}),
    ],
)
def test_vertices(name, expected):
    rng = np.random.default_rng(0)
    domain = MultipatchGeometry([reoriented(patch, rng) for patch in DOMAINS[name][0]])
    assert Counter((vertex.valence, vertex.on_boundary) for vertex in domain.vertices) == expected
    for vertex in domain.vertices:
        for corner in vertex.corners:
            np.testing.assert_allclose(domain.patches[corner.patch].map(*corner.xi), vertex.point, atol=1e-14)


@pytest.mark.parametrize(
    ("patches", "message"),
    [
        ([geo.rectangle(1, 2), NEXT], "T-junction"),
        ([SQUARE, NEXT.translated([0, 0.9])], "T-junction"),
        ([geo.box(1, 2, 2), geo.box(1, 0.1, 0.1).translated([1, 0.4, 0.4])], "T-junction"),
        ([SQUARE, geo.NurbsPatch(1, NEXT.knots, NEXT.points, [1, 1, 2, 2])], "parametrised differently"),
        ([SQUARE.rotated(angle, [1, 0, 0]) for angle in (0, 1, 2)], "more than one other side"),
        ([SQUARE, SQUARE.reversed()], "on top of each other"),
        ([SQUARE, geo.cube()], "3 parameters"),
        ([], "at least one patch"),
    ],
)
def test_patches_that_do_not_conform(patches, message):
    with pytest.raises(InputError, match=message):
        MultipatchGeometry(patches)


def test_a_small_gap_is_reported_and_closed_by_the_tolerance():
    patches = [SQUARE, NEXT.translated([1e-4, 0])]
    with pytest.warns(GeopyWarning, match="only 0.0001 apart"):
        assert not MultipatchGeometry(patches).interfaces
    joined = MultipatchGeometry(patches, tolerance=1e-4)
    assert len(joined.interfaces) == 1
    with pytest.raises(InputError, match=r"side 1 of patches\[1\] has a gap of 0.0001"):
        MultipatchGeometry(patches, joined.interfaces)


def test_listed_sides_stay_boundary_and_the_others_get_further_labels():
    cracked = MultipatchGeometry([SQUARE, NEXT], boundaries={3: [(0, 2), (1, 1)]})
    assert not cracked.interfaces
    assert list(cracked.boundaries) == [3, 4, 5, 6, 7, 8, 9]
    with pytest.raises(InputError, match="to an interface and to a boundary"):
        MultipatchGeometry([SQUARE, NEXT], [Interface(Side(0, 2), Side(1, 1))], [[(0, 2)]])


def test_motions_keep_the_labels():
    moved = shapes.l_shape().scaled(2).rotated(1)
    assert moved.measure == pytest.approx(12)
    assert_same_geometry(moved.rotated(-1).scaled(0.5), shapes.l_shape())
