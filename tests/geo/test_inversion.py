import gc
import weakref
from math import pi

import numpy as np
import pytest
from geometry_samples import some_parameters

from geopy import geo
from geopy.geo.inversion import locate_points
from geopy_multipatch import shapes
from geopy_multipatch.geometry import MultipatchGeometry


def spiral(turns=5):
    t = np.linspace(0, 2 * pi * turns, 12 * turns)
    knots = [np.r_[0, 0, np.linspace(0, 1, len(t) - 1), 1, 1]]
    curve = geo.NurbsPatch(2, knots, (1 + 0.01 * t)[:, None] * np.column_stack([np.cos(t), np.sin(t)]))
    return geo.ruled(curve, curve.scaled(1.03))


def helicoid():
    return geo.AnalyticPatch(
        lambda u, v: [u * np.cos(20 * v), u * np.sin(20 * v), v],
        lambda u, v: [
            [np.cos(20 * v), -20 * u * np.sin(20 * v)],
            [np.sin(20 * v), 20 * u * np.cos(20 * v)],
            [0, 1],
        ],
    )


DOMAINS = {
    "interval": lambda: geo.interval(3, 1),
    "curve in space": lambda: geo.arc(1, 0, 6).rotated(1, [1, 2, 3]),
    "closed ring": lambda: geo.ring(0.01, 1, 2 * pi),
    "thin ring": lambda: geo.ring(1, 1 + 1e-7, 6),
    "thin layers": lambda: MultipatchGeometry([geo.ring(1 + k * 1e-7, 1 + (k + 1) * 1e-7) for k in range(3)]),
    "tiny": lambda: geo.plate_with_hole().scaled(1e-9),
    "far away": lambda: geo.l_shape().translated([1e7, -1e6]),
    "sheared": lambda: geo.ring().transformed([[1, 300], [0, 1]]),
    "squashed": lambda: geo.disk().scaled([1, 1e-3]).rotated(0.5),
    "sector": geo.sector,
    "disk": geo.disk,
    "uneven weights": lambda: geo.NurbsPatch(1, [[0, 0, 1, 1]] * 2, geo.square().points, [1, 100, 30, 1]),
    "spiral": spiral,
    "helicoid": helicoid,
    "sphere": lambda: geo.revolve(geo.arc(1, 0, pi), axis=[1, 0, 0]),
    "ball": lambda: geo.revolve(geo.sector(1, pi), axis=[1, 0, 0]),
    "thin shell": lambda: geo.ruled(geo.roof(), geo.roof(25.001)),
    "star": lambda: shapes.star(6),
    "fichera": shapes.fichera,
}


@pytest.mark.parametrize("name", DOMAINS)
def test_points_of_the_domain_are_found(name):
    domain = DOMAINS[name]()
    xi = some_parameters(domain.ndim, 150)
    xi = np.hstack([xi, xi**8, 1 - xi**8, np.round(xi * 4) / 4])
    x = np.hstack([patch.map(*xi) for patch in domain.patches])
    owner, found = locate_points(domain, x)
    assert (owner >= 0).all()
    for k, patch in enumerate(domain.patches):
        assert np.abs(patch.map(*found[:, owner == k]) - x[:, owner == k]).max() < 1e-12 * np.abs(x).max()


@pytest.mark.parametrize("scale", [1e-6, 1e4])
def test_inside_and_outside_of_a_sector(scale):
    x = np.random.default_rng(0).uniform(-1.2, 1.2, (2, 5000))
    inside = (np.hypot(*x) < 1) & ~((x[0] > 0) & (x[1] < 0))
    assert np.array_equal(locate_points(geo.sector(scale), scale * x)[0], inside - 1)


@pytest.mark.parametrize(("offset", "patch"), [(1e-9, 0), (1e-6, -1)])
def test_points_just_off_a_skew_boundary_and_a_surface(offset, patch):
    t = np.linspace(0, 1, 50)
    skew = geo.square().transformed([[1, 0], [5, 1]])
    assert (locate_points(skew, skew.map(1, t) + np.array([[offset], [0]]))[0] == patch).all()
    roof = geo.roof(1, 1)
    assert (
        locate_points(roof, roof.map(t, t) * np.array([[1 + offset], [1], [1 + offset]]))[0] == patch
    ).all()


def test_no_points_and_points_that_are_no_numbers():
    assert locate_points(geo.ring(), np.zeros((2, 0)))[1].shape == (2, 0)
    assert locate_points(geo.ring(), [[np.nan, np.inf, 1], [1, 1, 1]])[0].tolist() == [-1, -1, 0]


@pytest.mark.parametrize("name", ["disk", "star"])
def test_locating_points_does_not_keep_a_geometry_alive(name):
    domain = DOMAINS[name]()
    locate_points(domain, np.zeros((2, 1)))
    references = [weakref.ref(domain), weakref.ref(domain.patches[0])]
    del domain
    gc.collect()
    assert [reference() for reference in references] == [None, None]
