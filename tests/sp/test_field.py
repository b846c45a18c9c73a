"""Evaluating fields, and the distance between them."""

import numpy as np
import pytest

import geopy as gp
from geopy_hierarchical import HierarchicalSpace


def splines(geometry, nsub, degree=2, **options):
    return gp.BSplineSpace(gp.CartesianMesh(geometry, nsub, nquad=degree + 1), degree, **options)


@pytest.mark.parametrize("size", [1e-6, 1.0, 1e4])
def test_a_polynomial_and_its_derivatives_on_a_curved_map(size):
    bent = gp.geo.hyperbolic_paraboloid().transformed([[1, 0, 0.3], [0, 1, 0.2]]).scaled(size)
    space = HierarchicalSpace(splines(bent, 2, 4)).refine([0])
    u = gp.l2_projection(space, lambda x, y: (x**2 + 3 * x * y) / size**2)
    xi = np.c_[np.random.default_rng(0).random((2, 6)), [0, 0], [1, 0.5]].reshape(2, 2, 4)
    x, y = points = bent.map(*xi)
    expected = {
        "value": x**2 + 3 * x * y,
        "grad": [2 * x + 3 * y, 3 * x],
        "hess": np.multiply.outer([[2, 3], [3, 0]], np.ones_like(x)),
        "laplacian": np.full_like(x, 2),
    }
    for quantity, values in expected.items():
        for ours in (u(*points, quantity=quantity), u.at_parameters(*xi, quantity=quantity)):
            assert ours.shape == np.shape(values)
            assert np.abs(ours * size**2 - values).max() < 1e-8 * np.abs(values).max()


def test_points_outside_and_no_points():
    u = gp.l2_projection(splines(gp.geo.ring(), 2), 1.0)
    np.testing.assert_allclose(u([0.5, 1.0, 2.0], [0.5, 1.0, 0.0], outside=np.nan), [np.nan, 1, 1])
    assert u([], [], quantity="grad").shape == (2, 0)


def test_periodic_field_is_smooth_across_the_seam():
    space = splines(gp.geo.square(), 5, 3, periodic=[0])
    u = gp.Field(space, np.random.default_rng(0).random(space.ndof))
    for quantity in ("value", "grad", "hess"):
        np.testing.assert_allclose(u(0, 0.3, quantity=quantity), u(1, 0.3, quantity=quantity))


def test_relative_distance_is_exact_where_each_mesh_is_the_finer_in_turn():
    coarsest, rng = HierarchicalSpace(splines(gp.geo.square(), 4)), np.random.default_rng(0)
    spaces = coarsest.refine([0, 1, 4, 5]).refine([12]), coarsest.refine([5, 10, 11, 14, 15])
    u, reference = (gp.Field(space, rng.normal(size=space.ndof)) for space in spaces)
    nodes, weights = np.polynomial.legendre.leggauss(3)
    x, dx = ((np.arange(16)[:, None] + (nodes + 1) / 2) / 16).ravel(), np.tile(weights, 16)
    ours, theirs = u(x[:, None], x), reference(x[:, None], x)
    expected = np.sqrt((dx @ (ours - theirs) ** 2 @ dx) / (dx @ theirs**2 @ dx))
    assert u.relative_distance(reference) == pytest.approx(expected, rel=1e-12)
    assert u.relative_distance(u) < 1e-15


@pytest.mark.parametrize(
    "other", [gp.geo.square(), gp.geo.square().transposed()], ids=["same map", "other map"]
)
def test_relative_distance_on_meshes_that_are_not_nested(other):
    u = gp.l2_projection(splines(gp.geo.square(), 3), lambda x, y: 1 + x * y**2)
    assert u.relative_distance(gp.l2_projection(splines(other, 4, 1), 1.0)) == pytest.approx(
        15**-0.5, rel=1e-4
    )


@pytest.mark.parametrize(
    ("wrong", "cause"),
    [
        (lambda u: u(0.5, 0.5), r"\(0.5, 0.5\) lies outside"),
        (lambda u: u(np.nan, 1.0), "nan"),
        (lambda u: u(1.5), "2 coordinates"),
        (lambda u: u(1, 1, quantity="gard"), "did you mean 'grad'"),
        (lambda u: u.at_parameters(0.5, 1.5), "parameter"),
        (lambda u: u.at_parameters(0.5, 0.5, patch=1), "no patch 1"),
        (lambda u: u.error(grad=1.0), "shape"),
        (lambda u: u.l2_error(lambda x: x), r"coordinates \(x, y\)"),
        (lambda u: u.relative_distance(gp.Field(u.space, np.zeros(16))), "zero"),
        (lambda u: gp.Field(u.space, [1, 2]), "16 functions"),
        (lambda u: gp.CartesianMesh(gp.geo.square(), 0, nquad=2), "nsub"),
        (lambda u: gp.CartesianMesh(gp.geo.square(), (2, 2, 2), nquad=2), "nsub"),
        (lambda u: gp.BSplineSpace(u.space.msh, 2, 2), "less than the degree"),
        (lambda u: gp.BSplineSpace(u.space.msh, 2, periodic=[2]), "from 0 to 1"),
        (lambda u: gp.op_u_v(u.space, u.space, u.space.msh, sides=[5]), "5"),
        (lambda u: gp.op_u_v(u.space, u.space.msh, u.space), "arguments"),
    ],
)
def test_bad_input(wrong, cause):
    with pytest.raises(gp.InputError, match=cause):
        wrong(gp.l2_projection(splines(gp.geo.ring(), 2), 1.0))
