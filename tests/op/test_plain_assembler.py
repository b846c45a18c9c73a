"""The compiled assembler against the plain one, on every kind of space and on curved maps."""

from functools import cache
from typing import NamedTuple

import numpy as np
import pytest
from plain_assembler import assemble, nurbs_map
from scipy.interpolate import NdBSpline

import geopy as gp
import geopy_multipatch as mp
from geopy import geo
from geopy_hierarchical import HierarchicalSpace

# The push-forwards. Each takes û (components, functions) and its derivatives (parameters, components,
# functions) at the point ξ of a patch, and returns a physical quantity with the functions on its last axis.


def composed(value, gradient, patch, xi):
    """u = û."""
    return value


def composed_gradient(value, gradient, patch, xi):
    """∇u = DF⁻ᵀ ∇û. On a surface the pseudo-inverse makes it the tangential gradient."""
    return np.tensordot(np.linalg.pinv(jacobian(patch, xi)).T, gradient, axes=1)


def composed_div(value, gradient, patch, xi):
    """div u, the trace of ∇u."""
    return np.trace(composed_gradient(value, gradient, patch, xi))


def rational(value, gradient, patch, xi):
    """u = û / W."""
    return value / weight_function(patch)(xi)


def rational_gradient(value, gradient, patch, xi):
    """∇u, by the quotient rule."""
    W = weight_function(patch)
    grad_W = np.array([W(xi, nu=orders) for orders in np.eye(patch.ndim, dtype=int)])
    of_quotient = gradient / W(xi) - np.multiply.outer(grad_W, value) / W(xi) ** 2
    return composed_gradient(value, of_quotient, patch, xi)


def covariant(value, gradient, patch, xi):
    """u = DF⁻ᵀ û."""
    return np.linalg.pinv(jacobian(patch, xi)).T @ value


def covariant_curl(value, gradient, patch, xi):
    """curl u = DF curl û / det DF, or the scalar curl û / det DF with two parameters."""
    DF = jacobian(patch, xi)
    if patch.ndim == 2:
        return (gradient[0, 1] - gradient[1, 0]) / determinant(DF)
    curl = [gradient[i, j] - gradient[j, i] for i, j in [(1, 2), (2, 0), (0, 1)]]
    return DF @ curl / determinant(DF)


def contravariant(value, gradient, patch, xi):
    """u = DF û / det DF."""
    DF = jacobian(patch, xi)
    return DF @ value / determinant(DF)


def contravariant_div(value, gradient, patch, xi):
    """div u = div û / det DF."""
    return np.trace(gradient) / determinant(jacobian(patch, xi))


def density(value, gradient, patch, xi):
    """u = û / det DF."""
    return value / determinant(jacobian(patch, xi))


def jacobian(patch, xi):
    """Not ``patch.map_der``, which runs the same kernel as the compiled assembler."""
    _, DF = nurbs_map(patch, xi)
    return DF


def determinant(DF):
    """Without its sign, which cancels in the product of two functions."""
    return np.sqrt(np.linalg.det(DF.T @ DF))


@cache
def weight_function(patch):
    knots = tuple(vector.copy() for vector in patch.knots)
    return NdBSpline(knots, patch.weights.copy(), patch.degree)


# For each way to map functions: the compiled operators, and the push-forward that each is to integrate.
H1 = {gp.op_u_v: composed, gp.op_gradu_gradv: composed_gradient}
VECTOR_H1 = H1 | {gp.op_divu_divv: composed_div}
RATIONAL = {gp.op_u_v: rational, gp.op_gradu_gradv: rational_gradient}
HCURL = {gp.op_u_v: covariant, gp.op_curlu_curlv: covariant_curl}
HDIV = {gp.op_u_v: contravariant, gp.op_divu_divv: contravariant_div}
L2 = {gp.op_u_v: density}


def warped(patch):
    """The patch with its control points moved at random, so that DF has no zeros or symmetries."""
    patch = patch.elevate_degree([max(2 - p, 0) for p in patch.degree])
    shifts = np.random.default_rng(0).uniform(-0.05, 0.05, patch.points.shape)
    return geo.NurbsPatch(patch.degree, patch.knots, patch.points + shifts, patch.weights)


def curve():
    return gp.CartesianMesh(warped(geo.interval()), nsub=3, nquad=4, breaks=[[0.3]])


def plane():
    """Uneven elements, and different numbers of elements and points in the two directions."""
    return gp.CartesianMesh(warped(geo.ring()), nsub=[1, 3], nquad=[3, 4], breaks=[[0.3], []])


def surface():
    return gp.CartesianMesh(geo.hyperbolic_paraboloid(), nsub=[2, 3], nquad=3)


def solid():
    return gp.CartesianMesh(warped(geo.thick_ring()), nsub=[2, 1, 2], nquad=[2, 3, 2])


def two_rings():
    """Their parameters run against each other along the interface, and their Jacobians differ in sign."""
    rings = mp.MultipatchGeometry([geo.ring(1, 2), geo.ring(2, 3).reversed(1)])
    return gp.CartesianMesh(rings, nsub=2, nquad=3)


def two_thick_rings():
    turned = geo.thick_ring(2, 3).transposed([2, 0, 1]).reversed(0)
    return gp.CartesianMesh(mp.MultipatchGeometry([geo.thick_ring(1, 2), turned]), nsub=1, nquad=3)


def c1_space():
    """Three curved patches round an inner vertex."""
    return mp.C1Space(gp.CartesianMesh(mp.shapes.three_patch(), nsub=2, nquad=2), degree=3)


def refined(coarsest, truncated):
    """Three levels, which grow finer towards ξ = 0 on each patch."""
    space = HierarchicalSpace(coarsest, truncated=truncated)
    for reach in (0.6, 0.3):
        space = space.refine((space.msh.cells.upper < reach).all(axis=0))
    assert np.count_nonzero(space.ndof_per_level) == 3
    return space


def for_a_hierarchy():
    return gp.CartesianMesh(warped(geo.ring()), nsub=4, nquad=3)


class Case(NamedTuple):
    build_space: object
    operators: dict


CASES = {
    "B-splines 1D": Case(lambda: gp.BSplineSpace(curve(), 4, regularity=2), H1),
    "B-splines 2D": Case(lambda: gp.BSplineSpace(plane(), [2, 3], regularity=[0, 2]), H1),
    "B-splines 3D": Case(lambda: gp.BSplineSpace(solid(), [2, 3, 1]), H1),
    "B-splines periodic": Case(lambda: gp.BSplineSpace(plane(), 2, periodic=[1]), H1),
    "B-splines on a surface": Case(lambda: gp.BSplineSpace(surface(), 2), H1),
    "NURBS 2D": Case(lambda: gp.NurbsSpace(plane(), 3), RATIONAL),
    "NURBS 3D": Case(lambda: gp.NurbsSpace(solid(), 2), RATIONAL),
    "vector": Case(lambda: gp.VectorSpace(gp.BSplineSpace(plane(), 2)), VECTOR_H1),
    "vector NURBS": Case(lambda: gp.VectorSpace(gp.NurbsSpace(plane(), 2)), RATIONAL),
    "H(curl) 2D": Case(lambda: gp.HcurlSpace(plane(), [2, 3]), HCURL),
    "H(curl) 3D": Case(lambda: gp.HcurlSpace(solid(), 2), HCURL),
    "H(curl) on a surface": Case(lambda: gp.HcurlSpace(surface(), 2), HCURL),
    "H(div) 2D": Case(lambda: gp.HdivSpace(plane(), [1, 3]), HDIV),
    "H(div) 3D": Case(lambda: gp.HdivSpace(solid(), 2), HDIV),
    "L2": Case(lambda: gp.L2Space(plane(), [3, 1]), L2),
    "multi-patch C0": Case(lambda: mp.C0Space(two_rings(), 2), H1),
    "multi-patch C0 NURBS": Case(lambda: mp.C0Space(two_rings(), 2, nurbs=True), RATIONAL),
    "multi-patch C1": Case(c1_space, H1),
    "multi-patch H(curl) 2D": Case(lambda: mp.HcurlSpace(two_rings(), 2), HCURL),
    "multi-patch H(curl) 3D": Case(lambda: mp.HcurlSpace(two_thick_rings(), 2), HCURL),
    "multi-patch H(div) 2D": Case(lambda: mp.HdivSpace(two_rings(), 2), HDIV),
    "multi-patch H(div) 3D": Case(lambda: mp.HdivSpace(two_thick_rings(), 2), HDIV),
    "HB": Case(lambda: refined(gp.BSplineSpace(for_a_hierarchy(), 2), truncated=False), H1),
    "THB": Case(lambda: refined(gp.BSplineSpace(for_a_hierarchy(), 2), truncated=True), H1),
    "THB NURBS": Case(lambda: refined(gp.NurbsSpace(for_a_hierarchy(), 2), truncated=True), RATIONAL),
    "HB on C1": Case(lambda: refined(c1_space(), truncated=False), H1),
    "THB on C1": Case(lambda: refined(c1_space(), truncated=True), H1),
}


def coefficient(x, *others):
    return 2 + np.sin(x + 2 * sum(others))


@pytest.mark.parametrize("name", CASES)
def test_the_compiled_assembler_agrees_with_the_plain_one(name):
    space = CASES[name].build_space()
    for op, push_forward in CASES[name].operators.items():
        compiled = op(space, space, space.msh, coefficient).toarray()
        plain = assemble(space, push_forward, coefficient)

        # The functions of a C1 space differ much in size, so each entry is measured against its own two.
        norms = np.sqrt(plain.diagonal())
        scale = np.outer(norms, norms)
        np.testing.assert_allclose(compiled / scale, plain / scale, rtol=0, atol=1e-12, err_msg=op.__name__)
