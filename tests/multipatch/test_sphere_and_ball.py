"""The exact sphere and ball, and what is built on a geometry without any boundary."""

from math import pi

import numpy as np
import pytest
from geometry_samples import assert_same_geometry, some_parameters
from matplotlib.figure import Figure
from scipy.linalg import eigh

import geopy as gp
from geopy.extend import irregularity, save_summary
from geopy_hierarchical import HierarchicalSpace
from geopy_multipatch import C0Space, mp_geo_load, shapes

RADII = [1e-6, 1, 1e4]
BALL_EIGENVALUE = 4.332959  # the square of the first zero of the derivative of the Bessel function j₁


def c0_space(geometry, degree, nsub):
    return C0Space(gp.CartesianMesh(geometry, nsub=nsub, nquad=degree + 2), degree)


def first_eigenvalues(space):
    """The three of Laplace's operator that follow the zero."""
    stiffness = gp.op_gradu_gradv(space, space, space.msh).toarray()
    mass = gp.op_u_v(space, space, space.msh).toarray()
    return eigh(stiffness, mass, eigvals_only=True, subset_by_index=[1, 3])


def height(x, y, z):
    return z


@pytest.mark.parametrize("radius", RADII)
def test_the_sphere(radius):
    sphere = shapes.sphere(radius)
    assert (len(sphere.patches), len(sphere.interfaces), len(sphere.boundaries)) == (6, 12, 0)
    assert sphere.measure == pytest.approx(4 * pi * radius**2, rel=1e-11, abs=0)
    assert irregularity(sphere) is None

    xi = some_parameters(2)
    centers = [patch.map(0.5, 0.5) / radius for patch in sphere.patches]
    np.testing.assert_allclose(centers, np.kron(np.eye(3), [[-1], [1]]), atol=1e-15)
    for patch in sphere.patches:
        x = patch.map(*xi)
        normal = np.cross(*patch.map_der(*xi).swapaxes(0, 1), axis=0)
        np.testing.assert_allclose(np.linalg.norm(x, axis=0), radius, rtol=2e-15)
        np.testing.assert_allclose(normal / np.linalg.norm(normal, axis=0), x / radius, atol=1e-14)


@pytest.mark.parametrize("radius", RADII)
def test_the_ball(radius):
    ball = shapes.ball(radius)
    assert (len(ball.patches), len(ball.interfaces), list(ball.boundaries)) == (7, 18, [1])
    assert ball.measure == pytest.approx(4 / 3 * pi * radius**3, rel=1e-11, abs=0)
    assert irregularity(ball) is None

    for patch, side in ball.boundaries[1]:
        x = ball.patches[patch].side(side).map(*some_parameters(2))
        np.testing.assert_allclose(np.linalg.norm(x, axis=0), radius, rtol=2e-15)
    for patch in ball.patches:
        jacobians = np.moveaxis(patch.map_der(*some_parameters(3, count=2000)), -1, 0)
        assert patch.orientation == 1
        assert np.linalg.cond(jacobians).max() < 3.3


@pytest.mark.parametrize("shape", [shapes.sphere, shapes.ball])
def test_bad_radii_and_saving(shape, tmp_path):
    with pytest.raises(gp.InputError, match="radius"):
        shape(-1)
    gp.geo_save(shape(), tmp_path / "saved.txt")
    assert_same_geometry(mp_geo_load(tmp_path / "saved.txt"), shape())


@pytest.mark.parametrize("degree", [1, 2, 3])
def test_the_first_eigenvalue_of_the_sphere_converges_at_twice_the_degree(degree):
    coarse, fine = (first_eigenvalues(c0_space(shapes.sphere(), degree, nsub)) - 2 for nsub in (4, 8))
    assert fine.min() > 0
    assert np.log2(coarse / fine).min() > 2 * degree - 0.2


@pytest.mark.slow
@pytest.mark.parametrize(("degree", "nsub", "tolerance"), [(1, 4, 3e-2), (2, 3, 1e-3), (3, 2, 1e-4)])
def test_the_first_eigenvalue_of_the_ball(degree, nsub, tolerance):
    eigenvalues = first_eigenvalues(c0_space(shapes.ball(), degree, nsub))
    np.testing.assert_allclose(eigenvalues, BALL_EIGENVALUE, rtol=tolerance)


def test_a_hierarchy_on_the_sphere():
    coarsest = c0_space(shapes.sphere(), degree=2, nsub=4)
    space = HierarchicalSpace(coarsest, admissibility=2).refine(range(0, 96, 5))
    assert space.sides == []
    assert 0 < first_eigenvalues(space)[0] - 2 < first_eigenvalues(coarsest)[0] - 2

    # At random, and where two or three patches meet.
    points = np.hstack([np.random.default_rng(0).normal(size=(3, 50)), [[1, 1], [1, -1], [0, 1]]])
    points /= np.linalg.norm(points, axis=0)
    u = gp.l2_projection(space, height)
    np.testing.assert_allclose(u(*points), points[2], atol=2e-3)
    with pytest.raises(gp.InputError):
        u(0, 0, 0)


@pytest.mark.slow
def test_pictures_need_no_boundary(tmp_path):
    u = gp.l2_projection(c0_space(shapes.sphere(), degree=2, nsub=2), height)
    ax = gp.plot_geometry(shapes.sphere(), Figure().add_subplot(projection="3d"))
    assert [text.get_text() for text in ax.texts] == [f"patch {k}" for k in range(6)]

    save_summary(u, tmp_path / "summary.png", "z")
    assert (tmp_path / "summary.png").exists()
    assert u.to_pyvista(samples=9).area == pytest.approx(4 * pi, rel=1e-2)
