"""Splines of splinepy and geomdl. The tests of the real libraries need the extra "interop"."""

from types import SimpleNamespace

import numpy as np
import pytest
from geometry_samples import assert_same_map, random_patch, some_parameters
from scipy.interpolate import BSpline

import geopy as gp
from geopy import geo
from geopy.errors import InputError
from geopy_multipatch import mp_geo_load


def library(name):
    return pytest.importorskip(name, reason=f'needs {name}: pip install -e ".[interop]"')


def splinepy_arguments(patch):
    return {
        "degrees": list(patch.degree),
        "knot_vectors": [vector.tolist() for vector in patch.knots],
        "control_points": patch.points.reshape(-1, patch.rdim, order="F"),
        "weights": patch.weights.reshape(-1, 1, order="F"),
    }


def like_splinepy(patch):
    return SimpleNamespace(**splinepy_arguments(patch), has_knot_vectors=True, is_rational=True)


def test_stand_ins():
    patch = random_patch(0, 2)
    like_geomdl = SimpleNamespace(
        pdimension=2,
        rational=True,
        degree=patch.degree,
        knotvector=patch.knots,
        ctrlpts=patch.points.reshape(-1, 3).tolist(),
        weights=patch.weights.ravel().tolist(),
    )
    assert_same_map(gp.geo_load(like_splinepy(patch)), patch)
    assert_same_map(gp.geo_load(like_geomdl), patch)


def test_knots_that_are_not_open_are_clamped():
    points = np.random.default_rng(0).random((7, 2))
    (t,) = some_parameters(1)
    curve = SimpleNamespace(pdimension=1, rational=False, degree=3, knotvector=range(11), ctrlpts=points)
    np.testing.assert_allclose(gp.geo_load(curve).map(t).T, BSpline(range(11), points, 3)(3 + 4 * t))


def test_a_flat_patch_keeps_its_z_beside_one_that_needs_it():
    floor = geo.square().translated([0, 0, 0])
    wall = geo.square().rotated(np.pi / 2, [1, 0, 0])
    assert gp.geo_load(like_splinepy(floor)).rdim == 2
    corner = mp_geo_load([like_splinepy(floor), like_splinepy(wall)])
    assert (corner.rdim, len(corner.interfaces)) == (3, 1)


@pytest.mark.parametrize("ndim", [1, 2, 3])
def test_splinepy(ndim):
    splinepy = library("splinepy")
    xi = some_parameters(ndim)
    spline = splinepy.NURBS(**splinepy_arguments(random_patch(5, ndim)))
    bezier = splinepy.Bezier(degrees=[1] * ndim, control_points=spline.control_points[: 2**ndim])
    for source in (spline, bezier):
        np.testing.assert_allclose(gp.geo_load(source).map(*xi).T, source.evaluate(xi.T), atol=1e-12)
    pieces = [splinepy.NURBS(**splinepy_arguments(geo.ring(r, r + 1))) for r in (1, 2)]
    assert len(mp_geo_load(splinepy.Multipatch(pieces)).interfaces) == 1


@pytest.mark.parametrize("ndim", [1, 2, 3])
@pytest.mark.parametrize("module", ["BSpline", "NURBS"])
def test_geomdl(ndim, module):
    kind = ("Curve", "Surface", "Volume")[ndim - 1]
    spline = getattr(library(f"geomdl.{module}"), kind)()
    with pytest.raises(InputError, match="incomplete"):
        gp.geo_load(spline)

    patch = random_patch(5, ndim)
    spline.degree = patch.degree[0] if ndim == 1 else list(patch.degree)
    points = np.random.default_rng(0).uniform(1, 2, (patch.weights.size, 3 + spline.rational))
    spline.set_ctrlpts(points.tolist(), *patch.weights.shape)
    spline.knotvector = patch.knots[0].tolist() if ndim == 1 else [vector.tolist() for vector in patch.knots]

    xi = some_parameters(ndim, 10)
    expected = spline.evaluate_list((xi[0] if ndim == 1 else xi.T).tolist())
    container = getattr(library("geomdl.multi"), f"{kind}Container")(spline)
    for source in (spline, container):
        np.testing.assert_allclose(gp.geo_load(source).map(*xi).T, expected, atol=1e-12)
