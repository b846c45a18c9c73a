"""A seam is as smooth as the map is there, in every kind of space, and a slit does not go unnoticed."""

from math import pi

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import geopy as gp
import geopy_multipatch as mp
from geopy import geo
from geopy.extend import NurbsLevel, UniformSpace, bspline_level, check_level
from geopy_hierarchical import HierarchicalSpace

pytestmark = pytest.mark.filterwarnings("error")

BEZIER = [0, 0, 0, 1, 1, 1]
SPEEDING_UP = geo.NurbsPatch(2, [BEZIER], [[0], [0.25], [1]])  # x = (s + s²) / 2
STRIP = geo.extrude(SPEEDING_UP, 0.25)
RING = geo.ring(1, 2, 2 * pi)
TORUS = geo.revolve(geo.arc(end=2 * pi, center=[3, 0]), axis=[0, 1, 0])
TEARDROP = geo.NurbsPatch(3, [[0] * 4 + [1] * 4], [[0, 0], [2, 1], [2, -1], [0, 0]])


def mesh(geometry, nsub=2, nquad=5):
    return gp.CartesianMesh(geometry, nsub, nquad=nquad)


def at_seam(space, direction):
    basis = space.level.bsplines.bases[0][direction]
    return basis.degree - basis.multiplicities[0]


def wavy(waves):
    k = 2 * pi * waves
    return geo.AnalyticPatch(
        lambda u, v: [u, v + 0.1 * np.sin(k * u)], lambda u, v: [[1, 0], [0.1 * k * np.cos(k * u), 1]]
    )


def moebius():
    def band(u, v):
        radius = 2 + (v - 0.5) * np.cos(pi * u)
        return np.array(
            [radius * np.cos(2 * pi * u), radius * np.sin(2 * pi * u), (v - 0.5) * np.sin(pi * u)]
        )

    step = 1e-20  # a complex step gives derivatives to round-off
    return geo.AnalyticPatch(
        band, lambda u, v: np.stack([band(u + step * 1j, v).imag, band(u, v + step * 1j).imag], 1) / step
    )


def harmonic(x, y):
    return np.log(np.hypot(x, y)) + y / (x * x + y * y)


def wave(x, *others):
    return np.sin(2 * pi * x + 1)


@pytest.mark.parametrize(
    ("domain", "direction", "expected"),
    [
        (lambda: geo.cube().rotated(1, [1, 2, 3]), 2, 5),
        (lambda: SPEEDING_UP, 0, 0),
        (lambda: STRIP, 0, 0),
        (lambda: STRIP, 1, 5),
        (lambda: geo.extrude(SPEEDING_UP, 1e-9), 1, 5),
        (lambda: geo.extrude(STRIP, 1).transposed(), 2, 0),
        (geo.ring, 0, 0),  # the two arcs differ in length
        (geo.ring, 1, 1),  # a rational arc speeds up at one end, and slows down at the other
        (lambda: geo.ring().insert_knots(1, np.arange(1, 500) / 500), 1, 1),
        (lambda: geo.sector(angle=1), 0, 1),
        (geo.thick_ring, 2, 5),
        (lambda: RING, 1, 1),
        (lambda: geo.extrude(TEARDROP, 1), 0, 0),
        (lambda: wavy(1), 0, 5),
        (lambda: wavy(30), 0, 5),
        (lambda: wavy(1.25), 0, 0),
    ],
)
def test_the_regularity_at_a_seam(domain, direction, expected):
    space = gp.BSplineSpace(mesh(domain(), nsub=1), 6, periodic=[direction])
    assert at_seam(space, direction) == expected
    assert space.continuity <= expected


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.integers(0, 4), st.integers(-6, 4), st.floats(0, 6), st.sampled_from([0, 100]), st.booleans())
def test_a_known_jump_is_found_wherever_the_patch_lies(order, exponent, angle, distance, with_knots):
    # Moving the control point order + 1 of a line changes its derivatives from that order on, at one end.
    degree = 2 * order + 3
    points = np.linspace(0, 1, degree + 1)
    points[order + 1] += 0.3 / degree
    curve = geo.NurbsPatch(degree, [[0] * (degree + 1) + [1] * (degree + 1)], points[:, None])
    if with_knots:
        curve = curve.insert_knots(0, [0.1, 0.7])
    patch = geo.extrude(curve, 1).rotated(angle).translated([distance, 0]).scaled(10.0**exponent)
    space = gp.BSplineSpace(mesh(patch, nsub=1), 9, periodic=[0, 1])
    assert (at_seam(space, 0), at_seam(space, 1)) == (order, 8)


def test_an_exactly_rotated_cell_keeps_its_regularity():
    def jacobian(r, t):
        return [[np.cos(t), -(1 + r) * np.sin(t)], [np.sin(t), (1 + r) * np.cos(t)]]

    cell = geo.AnalyticPatch(lambda r, t: [(1 + r) * np.cos(t), (1 + r) * np.sin(t)], jacobian)
    assert at_seam(gp.BSplineSpace(mesh(cell), 20, periodic=[1]), 1) == 19


@pytest.mark.parametrize("kind", [gp.BSplineSpace, gp.NurbsSpace])
def test_the_full_rate_across_a_kink(kind):
    problem = gp.problems.Laplace(f=lambda x, y: 4 * pi**2 * wave(x), h=wave, drchlt_sides=[3, 4])
    spaces = [kind(mesh(STRIP, [n, 1]), 3, periodic=[0]) for n in (16, 32)]
    coarse, fine = (problem.solve(space).l2_error(wave) for space in spaces)
    assert np.log2(coarse / fine) > 3.8


def test_fourth_order_forms_penalize_a_kink():
    problem = gp.problems.Bilaplace(f=lambda x, y: 16 * pi**4 * wave(x), h=wave, clamped_sides=[3, 4])
    spaces = [gp.BSplineSpace(mesh(STRIP, [n, n // 4]), 3, periodic=[0]) for n in (16, 32)]
    assert spaces[0].continuity == 0
    coarse, fine = (problem.solve(space).l2_error(wave) for space in spaces)
    assert np.log2(coarse / fine) > 3.8


def test_a_hierarchy_keeps_the_seam():
    def kinked(x, y):
        """Periodic, and a polynomial in the parameter s, whose slopes at the two ends differ."""
        return x * (1 - x)

    coarsest = gp.BSplineSpace(mesh(STRIP, 3, nquad=6), 4, periodic=[0])
    check_level(coarsest.level)
    space = HierarchicalSpace(coarsest, [[0, 2, 3, 5]])
    assert space.continuity == 0
    assert gp.l2_projection(space, kinked).l2_error(kinked) < 1e-10


@pytest.mark.parametrize("kind", [gp.HcurlSpace, gp.HdivSpace, gp.L2Space])
def test_de_rham_spaces_hold_constants_across_a_kink(kind):
    space = kind(mesh(STRIP, 4), 3, periodic=[0])
    constant = [1.0, 2.0] if space.shape else 1.0
    assert gp.l2_projection(space, constant).l2_error(constant) < 1e-10


def test_the_complex_is_exact_across_a_kink():
    h1, hcurl, l2 = (k(mesh(STRIP), 3, periodic=[0]) for k in (gp.BSplineSpace, gp.HcurlSpace, gp.L2Space))
    grad = gp.sp_exterior_derivative(h1, hcurl).toarray()
    curl = gp.sp_exterior_derivative(hcurl, l2).toarray()
    assert np.abs(curl @ grad).max() < 1e-10
    assert hcurl.ndof - np.linalg.matrix_rank(curl) - np.linalg.matrix_rank(grad) == 1


@pytest.mark.parametrize("pair", ["TH", "SG"])
def test_a_flow_across_a_kink(pair):
    def velocity(x, y):
        return [0 * x, x * (1 - x)]

    space_v, space_p = gp.sp_bspline_fluid(pair, mesh(STRIP, nquad=6), 3, periodic=[0])
    assert space_v.continuity == space_p.continuity == 0
    assert gp.l2_projection(space_v, velocity).l2_error(velocity) < 1e-10


def test_periodic_nurbs_on_a_square_are_bsplines():
    assert gp.NurbsSpace(mesh(geo.square(), 4), 2, periodic=[0]).ndof == 24


@pytest.mark.parametrize(("domain", "periodic"), [(RING, [1]), (TORUS, [0, 1])])
@pytest.mark.parametrize("degree", [2, 3])
def test_periodic_nurbs_hold_the_coordinates_of_a_closed_patch(domain, periodic, degree):
    def linear(x, y, z=0):
        return 1 + x - 2 * y + 3 * z

    space = gp.NurbsSpace(mesh(domain, 1), degree, periodic=periodic)
    assert space.ndof == mp.C0Space(mesh(mp.mp_geo_load(domain), 1), degree, nurbs=True).ndof
    for each in (space, gp.sp_refine(space)[0], HierarchicalSpace(space, [[0]])):
        assert gp.l2_projection(each, linear).l2_error(linear) < 1e-9


def test_smooth_weights_give_a_smooth_seam():
    # A closed, uniform quadratic NURBS. Its ends lie halfway between two points (w P, w) of the periodic net.
    net = np.array([[1, 0, 1], [0, 2, 2], [-3, 0, 3], [0, -1.5, 1.5]])
    middle = (net[0] + net[-1]) / 2
    clamped = np.array([middle, *net, middle])
    loop = geo.NurbsPatch(2, [[0, 0, 0, 1, 2, 3, 4, 4, 4]], clamped[:, :2] / clamped[:, 2:], clamped[:, 2])
    space = gp.NurbsSpace(mesh(loop), 3, periodic=[0])
    assert space.continuity == 1
    assert gp.l2_projection(space, lambda x, y: 1 + x).l2_error(lambda x, y: 1 + x) < 1e-10
    check_level(space.level)


def test_a_users_nurbs_level_gets_the_seam_of_the_weights():
    level = NurbsLevel.on(bspline_level(mesh(geo.ring()), 3, None, periodic=[1]))
    assert UniformSpace(level).continuity == 0


def test_weights_that_differ_at_the_two_ends():
    line = geo.NurbsPatch(1, [[0, 0, 1, 1]], [[0], [1]], [1, 2])
    with pytest.raises(gp.InputError, match=r"weights differ .* periodic direction 0"):
        gp.NurbsSpace(mesh(line), 2, periodic=[0])
    assert gp.BSplineSpace(mesh(line), 2, periodic=[0]).continuity == 0


def test_sides_are_not_joined_twice():
    with pytest.raises(gp.InputError, match="side 3 is an interface"):
        mp.HcurlSpace(mesh(mp.mp_geo_load(RING)), 2, periodic=[1])


def test_the_full_rate_on_a_quarter_ring():
    def exact(x, y):
        return np.real((1 - 1j) * (x + 1j * y) ** 4)

    problem = gp.problems.Laplace(h=exact, drchlt_sides=[1, 2])
    spaces = [gp.BSplineSpace(mesh(geo.ring(), n), 3, periodic=[1]) for n in (16, 32)]
    coarse, fine = (problem.solve(space).l2_error(exact) for space in spaces)
    assert np.log2(coarse / fine) > 3.8


@pytest.mark.slow
def test_a_small_wave_grows_across_a_kink_as_linear_theory_says():
    size = 1e-4
    lambda_ = 0.01
    k = 2 * pi
    end = 1 / (k**2 * (1 - lambda_ * k**2))  # by then it has grown e-fold
    space = gp.BSplineSpace(mesh(STRIP, [32, 2], nquad=4), 3, periodic=[0])
    *_, last = gp.problems.CahnHilliard(lambda_).run(
        space, lambda x, y: size * np.sin(k * x), dt=end / 40, end=end, velocity="consistent"
    )
    assert last.u.l2_error(lambda x, y: size * np.e * np.sin(k * x)) < 1e-3 * last.u.norm()


def test_a_given_seam_regularity():
    assert gp.BSplineSpace(mesh(STRIP, 4), 3, periodic=[0], seam_regularity=2).ndof == 4 * 7
    with pytest.raises(gp.InputError, match="needs a periodic direction"):
        gp.BSplineSpace(mesh(STRIP), 3, seam_regularity=2)
    with pytest.raises(gp.InputError, match="must not exceed"):
        gp.BSplineSpace(mesh(STRIP), 3, periodic=[0], seam_regularity=3)


@pytest.mark.parametrize(
    "build",
    [
        gp.BSplineSpace,
        gp.NurbsSpace,
        gp.HcurlSpace,
        gp.HdivSpace,
        mp.C0Space,
        mp.HcurlSpace,
        lambda msh, degree: gp.sp_bspline_fluid("RT", msh, degree),
        lambda msh, degree: mp.sp_bspline_fluid("TH", msh, degree),
    ],
)
def test_every_space_warns_of_a_slit(build):
    with pytest.warns(gp.GeopyWarning, match=r"sides 3 and 4 .* periodic=\[1\]") as seen:
        build(mesh(RING), 2)
    assert seen[0].filename == __file__
    build(mesh(mp.MultipatchGeometry([RING], interfaces=[])), 2)


@pytest.mark.parametrize(
    ("domain", "periodic", "sides"),
    [
        (lambda: geo.arc(end=2 * pi), [], "1 and 2"),
        (lambda: geo.extrude(RING, 1e-6).scaled(1e-6), [], "3 and 4"),
        (lambda: TORUS, [0], "3 and 4"),
        (lambda: geo.revolve(geo.arc(start=-pi / 2, end=pi / 2), axis=[0, 1, 0]), [], "3 and 4"),
        (moebius, [0], "1 and 2"),  # periodic joins its ends the wrong way round
    ],
)
def test_closed_shapes_are_noticed(domain, periodic, sides):
    with pytest.warns(gp.GeopyWarning, match=f"sides {sides} of the patch touch"):
        gp.BSplineSpace(mesh(domain()), 2, periodic=periodic)


def test_what_is_no_slit():
    for domain in (geo.ring(angle=6.28), geo.ring(1, 1 + 1e-7), geo.disk(), geo.sector(), geo.l_shape()):
        assert not domain.open_seams
    gp.BSplineSpace(mesh(RING), 2, discontinuous=True)
    gp.L2Space(mesh(RING), 2)
    gp.sp_bspline_fluid("TH", mesh(RING), 2, periodic=[1])


def test_a_closed_patch_from_a_file(tmp_path):
    gp.geo_save(RING, tmp_path / "ring.txt")
    loaded = mp.mp_geo_load(tmp_path / "ring.txt")
    assert list(loaded.boundaries) == [1, 2, 3, 4]
    with pytest.warns(gp.GeopyWarning, match="list both sides as boundaries"):
        mp.C0Space(mesh(loaded.scaled(2)), 3)

    # The cures that the warning names.
    problem = gp.problems.Laplace(h=harmonic, drchlt_sides=[1, 2])
    periodic = gp.BSplineSpace(mesh(loaded, 8), 3, periodic=[1])
    glued = mp.C0Space(mesh(mp.mp_geo_load(loaded.patches), 8), 3)
    for space in (periodic, glued):
        assert problem.solve(space).l2_error(harmonic) < 1e-5
    gp.geo_save(mp.MultipatchGeometry([RING], interfaces=[]), tmp_path / "slit.txt")
    mp.C0Space(mesh(mp.mp_geo_load(tmp_path / "slit.txt")), 3)


def test_a_file_that_leaves_out_an_interface(tmp_path):
    rings = mp.mp_geo_load([RING, geo.ring(2, 3, 2 * pi)])
    between = [pair for pair in rings.interfaces if pair.first.patch != pair.second.patch]
    gp.geo_save(mp.MultipatchGeometry(rings.patches, between), tmp_path / "rings.txt")
    assert not mp.mp_geo_load(tmp_path / "rings.txt").open_seams

    without_boundaries = (tmp_path / "rings.txt").read_text().partition("BOUNDARY")[0]
    (tmp_path / "rings.txt").write_text(without_boundaries)
    with pytest.warns(gp.GeopyWarning, match=r"side 3 of patch 1 and side 4 of patch 1 \(counted from 1"):
        mp.C0Space(mesh(mp.mp_geo_load(tmp_path / "rings.txt")), 2)
