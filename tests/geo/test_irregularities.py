"""Re-entrant corners and singular points, on domains where they are known by construction."""

import gc
import weakref
from math import pi, radians

import numpy as np
import pytest
from geometry_samples import reoriented
from hypothesis import given, settings
from hypothesis import strategies as st

from geopy import InputError, geo
from geopy.extend import irregularity
from geopy_multipatch import MultipatchGeometry, mp_geo_load, shapes

SINGULAR = "a singular point of the map at "


def chevron(degrees):
    """One patch whose lower side bends at the origin, to the interior angle 180° + ``degrees``."""
    drop = np.tan(radians(degrees) / 2)
    bottom = geo.NurbsPatch(1, [[0, 0, 0.3, 1, 1]], [(-1, -drop), (0, 0), (1, -drop)])
    return geo.extrude(bottom, [0, 1])


def channel(height, slope):
    """The strip of the width 1 over the graph of a function on [0, 1]."""
    return geo.AnalyticPatch(lambda u, v: [u, v + height(u)], lambda u, v: [[1, 0], [slope(u), 1]])


def pinched(gap):
    """A map with det DF = gap + 3 |ξ − c|², where c lies on no grid of samples and is taken to the origin."""

    def position(u, v):
        s = u - 0.3137
        t = v - 0.7219
        return [gap * s + s**3 + 3 * s * t**2, t]

    def jacobian(u, v):
        s = u - 0.3137
        t = v - 0.7219
        return [[gap + 3 * s**2 + 3 * t**2, 6 * s * t], [0, 1]]

    return geo.AnalyticPatch(position, jacobian)


def repeated_point():
    """A C1 patch whose upper side turns a convex corner at (0, 2), by a double control point."""
    knots = [[0, 0, 0, 0.37, 1, 1, 1]]
    lower = geo.NurbsPatch(2, knots, [(-1, 0), (-0.4, 0.3), (0.4, 0.3), (1, 0)])
    upper = geo.NurbsPatch(2, knots, [(-2, 1), (0, 2), (0, 2), (2, 1)])
    return geo.ruled(lower, upper)


def rounded(patch, decimals):
    """The patch as a file with few digits holds it."""
    weights = patch.weights.round(decimals)
    weighted = (patch.points * patch.weights[..., None]).round(decimals)
    return geo.NurbsPatch(patch.degree, patch.knots, weighted / weights[..., None], weights)


def slit():
    squares = [geo.square().translated(corner) for corner in [(0, 0), (-1, 0), (-1, -1), (0, -1)]]
    return MultipatchGeometry(squares, boundaries=[[(0, 3), (3, 4)]])


def half_disk():
    """Two quarters, each with a side collapsed into the center."""
    quarter = geo.sector(angle=pi / 2)
    return MultipatchGeometry([quarter, quarter.rotated(pi / 2)])


def three_quarters():
    return MultipatchGeometry([geo.sector(angle=pi / 2).rotated(k * pi / 2) for k in range(3)])


def leaning_l():
    """Extruded askew, so that the section across the edge is not the L. In it, cos 120° = −1/2."""
    return MultipatchGeometry([geo.extrude(patch, [1, -1, 1]) for patch in shapes.l_shape().patches])


REGULAR = {
    "interval": geo.interval,
    "circle": lambda: geo.arc(end=2 * pi),
    "thin box": lambda: geo.box(1e4, 1, 1e-6),
    "thin ring": lambda: geo.ring(1, 1 + 1e-6),
    "pinhole": lambda: geo.ring(1e-4, 1),
    "full ring": lambda: geo.ring(angle=2 * pi),
    "sheared ring": lambda: geo.ring().transformed([[1, 1e4], [0, 1]]),
    "thick ring": lambda: geo.thick_ring(height=1e-5, angle=5),
    "roof": geo.roof,
    "saddle": geo.hyperbolic_paraboloid,
    "plate": lambda: geo.plate_with_hole(0.01, 10),
    "rounded ring": lambda: rounded(geo.ring(angle=5).rotated(1), 3),
    "long channel": lambda: channel(lambda u: np.sin(40 * u), lambda u: 40 * np.cos(40 * u)).scaled([1e4, 1]),
    "graded": lambda: geo.AnalyticPatch(lambda u: np.exp(30 * u), lambda u: 30 * np.exp(30 * u)),
    "coating": lambda: geo.extrude(geo.NurbsPatch(1, [[0, 0, 0.5, 1, 1]], [[0], [1e-8], [1]]), 1),
    "nearly pinched": lambda: pinched(1e-3),
    "slight kink": lambda: chevron(0.9),
    "hexagon": shapes.hexagon,
    "four squares": lambda: shapes.star(4),
}

IRREGULAR = [
    (geo.l_shape, "a re-entrant corner of 270° at (0, 0)"),
    (shapes.l_shape, "a re-entrant corner of 270° at (0, 0)"),
    (lambda: chevron(1.5), "a re-entrant corner of 181.5° at (0, 0)"),
    (lambda: shapes.fan(4, radians(340)), "a re-entrant corner of 340° at (0, 0)"),
    (slit, "a re-entrant corner of 360° at (0, 0)"),
    (geo.sector, "a re-entrant corner of 270° at (0, 0)"),
    (three_quarters, "a re-entrant corner of 270° at (0, 0)"),
    (lambda: shapes.l_shape().rotated(1, [1, 2, 3]), "a re-entrant corner of 270° at (0, 0, 0)"),
    (lambda: geo.l_shape().translated([5000.25, 0]), "a re-entrant corner of 270° at (5000.25, 0)"),
    (lambda: geo.l_shape().translated([1, 2]).scaled(1e-6), "a re-entrant corner of 270° at (1e-06, 2e-06)"),
    (shapes.thick_l_shape, "a re-entrant edge of 270° through (0, 0, 0.5)"),
    (leaning_l, "a re-entrant edge of 240° through (0.5, -0.5, 0.5)"),
    (lambda: geo.extrude(geo.l_shape(), 1e-6), "a re-entrant edge of 270° through (0, 0, 5e-07)"),
    (lambda: geo.extrude(geo.sector(), 1), "a re-entrant edge of 270° through (0, 0, 0.5)"),
    (half_disk, "a collapsed side at (0, 0)"),
    (lambda: geo.quadrilateral([(0, 0), (1, 0), (0, 1), (0, 1)]), "a collapsed side at (0, 1)"),
    (lambda: geo.revolve(geo.sector(angle=1), 3, axis=[1, 0, 0]), "a collapsed side at "),
    (geo.disk, SINGULAR),
    (lambda: geo.extrude(geo.disk(), 1), SINGULAR),
    (lambda: geo.quadrilateral([(0, 0), (1, 0), (2, 0), (1, 1)]), SINGULAR + "(1, 0)"),
    (lambda: geo.quadrilateral([(0, 0), (1, 0), (0.3, 0.3), (0, 1)]), SINGULAR),
    (repeated_point, SINGULAR + "(0, 2)"),
    (lambda: repeated_point().rotated(pi / 2, [1, 0, 0]), SINGULAR + "(0, 0, 2)"),
    (lambda: pinched(0), SINGULAR + "(0, 0)"),
    (lambda: geo.AnalyticPatch(lambda u: (u - 0.41) ** 3, lambda u: 3 * (u - 0.41) ** 2), SINGULAR + "(0)"),
]


@pytest.mark.parametrize("name", REGULAR)
def test_regular_maps_raise_no_alarm(name):
    assert irregularity(REGULAR[name]()) is None


@pytest.mark.parametrize(("domain", "finding"), IRREGULAR)
def test_findings(domain, finding):
    assert irregularity(domain()).startswith(finding)


@settings(max_examples=40)
@given(st.sampled_from(IRREGULAR), st.integers(0, 1000), st.floats(-6, 4))
def test_findings_do_not_depend_on_units_or_orientations(case, seed, exponent):
    domain, finding = case
    patches = domain().patches
    if domain is slit or not isinstance(patches[0], geo.NurbsPatch):
        return

    rng = np.random.default_rng(seed)
    moved = [reoriented(patch, rng).rotated(seed).scaled(10**exponent) for patch in patches]
    geometry = moved[0] if len(moved) == 1 else MultipatchGeometry(moved)
    assert irregularity(geometry).startswith(finding.split("(")[0])


@pytest.mark.parametrize("angle", [0.3, 1.0, 2.0])
def test_few_digits_hide_no_singular_point(angle):
    for patch, decimals in [(geo.disk(), 4), (geo.sector(angle=1), 5), (repeated_point(), 3)]:
        assert irregularity(rounded(patch.rotated(angle).translated([pi, 1 / 3]), decimals))


def test_a_formula_may_fail_in_a_corner():
    def jacobian(u, v):
        r = np.hypot(u, v)
        return [[3 + r + u * u / r, u * v / r], [0, 1]]

    patch = geo.AnalyticPatch(lambda u, v: [3 * u + u * np.hypot(u, v), v], jacobian)
    assert irregularity(patch) is None


@pytest.mark.parametrize(
    ("domain", "periodic"),
    [
        (geo.interval, [0]),
        (geo.cube, [0, 1, 2]),
        (lambda: geo.square().transformed([[1, 3], [0, 1]]), [0, 1]),
        (geo.ring, [1]),
        (lambda: rounded(geo.ring(angle=2 * pi).rotated(1), 5), [1]),
        (lambda: geo.revolve(geo.arc(end=2 * pi, center=[3, 0]), axis=[0, 1, 0]), [0, 1]),
        (lambda: channel(lambda u: np.sin(2 * pi * u), lambda u: 2 * pi * np.cos(2 * pi * u)), [0]),
    ],
)
def test_smooth_seams(domain, periodic):
    assert irregularity(domain(), periodic) is None


def test_a_kink_at_a_seam_is_left_to_the_space():
    speeding_up = geo.NurbsPatch(2, [[0, 0, 0, 1, 1, 1]], [[0], [0.45], [1]])
    assert irregularity(speeding_up, [0]) is None


def test_a_seam_is_no_boundary():
    arch = channel(lambda u: u * (1 - u), lambda u: 1 - 2 * u)
    assert irregularity(arch) is None
    assert irregularity(arch, [0]) == "a re-entrant corner of 270° at (0, 1)"
    assert irregularity(chevron(30), [1]) is None
    assert irregularity(geo.sector(angle=2 * pi)) == "a re-entrant corner of 360° at (0, 0)"
    assert irregularity(geo.sector(angle=2 * pi), [0]) == "a collapsed side at (0, 0)"


def test_bad_input():
    with pytest.raises(InputError, match="needs a geometry"):
        irregularity("square")
    with pytest.raises(InputError, match="count from 0 to 1"):
        irregularity(geo.square(), [2])
    with pytest.raises(InputError, match="one patch"):
        irregularity(shapes.l_shape(), [0])


def test_the_answer_does_not_keep_its_geometry_alive():
    disk = geo.disk()
    assert irregularity(disk) is irregularity(disk)
    reference = weakref.ref(disk)
    del disk
    gc.collect()
    assert reference() is None


@pytest.mark.parametrize(
    ("file", "finding"),
    [
        ("geo_3patch_ASG1.txt", "None"),
        ("geo_sphere.txt", "None"),
        ("geo_plate_with_hole.txt", "None"),
        ("geo_Lshaped_C1.txt", SINGULAR + "(-1, 1)"),
        ("geo_camembert.txt", "a re-entrant edge of 270° through (0, 0, 0.5)"),
        ("others/kratos_infinite_plate.txt", SINGULAR + "(0, 4)"),
    ],
)
def test_files(geopdes_geometry, file, finding):
    assert str(irregularity(mp_geo_load(geopdes_geometry / file))) == finding
