"""Where the map is singular, a quantity is its limit. Where it has none, the user is told."""

import numpy as np
import pytest

import geopy as gp
from geopy_hierarchical import HierarchicalSpace

pytestmark = pytest.mark.filterwarnings("error::geopy.GeopyWarning", "error::RuntimeWarning")

CORNER = np.full(2, 0.5**0.5)  # of the disk's patch
TRIANGLE = gp.geo.NurbsPatch([1, 1], [[0, 0, 1, 1]] * 2, [[0, 0], [1, 0], [0, 0], [1, 1]])


def nurbs(geometry, nsub=4, degree=2):
    return gp.NurbsSpace(gp.CartesianMesh(geometry, nsub=nsub, nquad=degree + 2), degree)


def smooth(x, y):
    return np.exp(x) * np.cos(y) + x * y


@pytest.mark.parametrize("length", [1e-6, 1, 1e4])
@pytest.mark.parametrize("nsub", [1, 16])
@pytest.mark.parametrize(("geometry", "point"), [(gp.geo.disk(), CORNER), (gp.geo.sector(), np.zeros(2))])
def test_a_gradient_is_its_limit(geometry, point, nsub, length):
    u = gp.l2_projection(nurbs(geometry.scaled(length), nsub), lambda x, y: x + 2 * y)
    assert u(*length * point, quantity="grad") == pytest.approx([1, 2], abs=1e-6)


def test_a_gradient_that_varies_and_a_hessian_are_their_limits():
    u = gp.l2_projection(nurbs(TRIANGLE, nsub=2, degree=3), lambda x, y: x**3 + x * x + 3 * x * y - y)
    gradients = u([0, 0.5], [0, 0.25], quantity="grad")
    assert gradients == pytest.approx(np.array([[0, 2.5], [-1, 0.5]]), abs=1e-8)
    assert u(0, 0, quantity="hess") == pytest.approx(np.array([[2, 3], [3, 0]]), abs=1e-6)


def test_a_quantity_that_is_zero_has_a_limit():
    u = gp.l2_projection(nurbs(gp.geo.disk()), lambda x, y: x + 2 * y)
    assert u(*CORNER, quantity="laplacian") == pytest.approx(0, abs=1e-5)


def test_a_stress_on_a_hierarchy_is_its_limit():
    space = gp.VectorSpace(HierarchicalSpace(nurbs(gp.geo.disk())).refine([0, 1, 4, 5]))
    u = gp.l2_projection(space, lambda x, y: [x + y, 0])
    stress = gp.problems.LinearElasticity(lambda_lame=1.0, mu_lame=1.0).stress(u)
    assert stress.at_parameters(0, 0) == pytest.approx(np.array([[3, 1], [1, 1]]), abs=1e-6)


def test_the_axis_of_a_solid_and_the_pole_of_a_surface():
    cylinder = gp.geo.extrude(gp.geo.sector(), 1)
    u = gp.l2_projection(nurbs(cylinder, nsub=1), lambda x, y, z: x + 2 * y + 3 * z)
    assert u(0, 0, 0.3, quantity="grad") == pytest.approx([1, 2, 3], abs=1e-6)

    dome = gp.geo.revolve(gp.geo.arc().translated([0, 0, 0]), np.pi / 2, axis=[0, 1, 0])
    u = gp.l2_projection(nurbs(dome), lambda x, y, z: x + 2 * y + 3 * z)
    assert u(0, 1, 0, quantity="grad") == pytest.approx([1, 0, 3], abs=1e-6)


@pytest.mark.parametrize(("geometry", "point"), [(gp.geo.disk(), CORNER), (gp.geo.sector(), np.zeros(2))])
def test_a_gradient_without_a_limit_is_nan_with_a_warning(geometry, point):
    space = nurbs(geometry)
    u = gp.Field(space, np.random.default_rng(0).random(space.ndof))
    with pytest.warns(gp.GeopyWarning, match="singular.*no limit of the grad"):
        gradients = u(*np.transpose([point, [0.1, 0.1]]), quantity="grad")
    assert np.isnan(gradients[:, 0]).all()
    assert gradients[:, 1] == pytest.approx(u(0.1, 0.1, quantity="grad"))
    assert np.isfinite(u(*point))


def test_an_unbounded_gradient_keeps_its_value_next_to_the_point():
    u = gp.l2_projection(nurbs(TRIANGLE), lambda x, y: y / x)
    with pytest.warns(gp.GeopyWarning, match="next to"):
        assert u(1e-7, 0.5e-7, quantity="grad") == pytest.approx([-0.5e7, 1e7], rel=1e-6)


def test_a_picture_without_a_limit_shows_a_value_from_inside_and_says_so():
    u = gp.l2_projection(nurbs(gp.geo.disk(), nsub=16, degree=3), smooth)
    with pytest.warns(gp.GeopyWarning, match="no limit"):
        grid = u.to_pyvista(samples=2, quantities=["grad"])
    x, y, _ = grid.points.T
    exact = np.c_[np.exp(x) * np.cos(y) + y, x - np.exp(x) * np.sin(y)]
    assert grid["grad_u"][:, :2] == pytest.approx(exact, abs=0.1)


def test_a_picture_shows_the_limit_of_a_hessian():
    u = gp.l2_projection(nurbs(TRIANGLE), lambda x, y: x * x + y * y)
    assert u.to_pyvista(samples=3, quantities=["laplacian"])["laplacian_u"] == pytest.approx(4, abs=1e-6)
