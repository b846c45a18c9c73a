"""Arithmetic on data, and materials that are given by it."""

import pickle

import numpy as np
import pytest

import geopy as gp
import geopy_hierarchical as gh
import geopy_multipatch as mp

SQUARE = gp.geo.square()
WALL = mp.MultipatchGeometry([SQUARE, SQUARE.translated([1, 0])])
MSH = gp.CartesianMesh(WALL, nsub=2, nquad=3)
BY_PATCH = gp.PatchData(WALL, [1.0, 4.0])
BY_ELEMENT = gp.ElementData(MSH, np.arange(1, 9))
BY_POINT = gp.QuadratureData.of(MSH, lambda x, y: 1 + x * y)


def slope(x, y):
    return 1 + x


OPERANDS = [3, np.float64(0.5), BY_PATCH, gp.PatchData(WALL, [slope, 2]), BY_ELEMENT, BY_POINT, slope]


def at_points(coefficient):
    return gp.QuadratureData.of(MSH, coefficient).values


@pytest.mark.parametrize("a", OPERANDS[2:-1])
def test_arithmetic_is_that_of_the_values_at_the_points(a):
    def formula(a, b):
        return np.sqrt(a * b) + (b - a) / (1 + b * a) - abs(-a) ** b + b**a + np.maximum(b, a) + b / a

    for b in OPERANDS:
        result = pickle.loads(pickle.dumps(formula(a, b)))
        np.testing.assert_allclose(at_points(result), formula(at_points(a), at_points(b)), atol=1e-9)


@pytest.mark.parametrize("a", OPERANDS[2:-1])
def test_elementwise_functions_that_are_no_ufuncs(a):
    def formula(a):
        z = a * (1 + 2j)
        return np.where(np.greater(a, 1.5), np.imag(z), np.real(z)) + np.angle(z) * np.clip(a, 1.2, 3)

    result = pickle.loads(pickle.dumps(formula(a)))
    np.testing.assert_allclose(at_points(result), formula(at_points(a)))


def test_a_comparison_gives_numbers():
    difference = np.greater(BY_PATCH, slope) - np.less(BY_PATCH, slope)
    assert gp.ElementData.of(MSH, difference).values == pytest.approx(np.repeat([-1, 1], 4))


def test_a_damped_material():
    loss = 1 + 0.1j
    assert gp.lame_parameters(5 * loss, 0.25) == pytest.approx((2 * loss, 2 * loss))
    assert gp.lame_parameters(BY_PATCH * loss, 0.25)[1].values == pytest.approx((0.4 * loss, 1.6 * loss))


def test_the_kind_stays_where_that_is_exact():
    assert (2 / BY_PATCH).values == (2.0, 0.5)
    assert (BY_ELEMENT**2).values.tolist() == [k**2 for k in range(1, 9)]
    vectors = gp.ElementData(MSH, MSH.centroids)
    for product in (vectors * BY_POINT, BY_POINT * vectors):
        np.testing.assert_array_equal(product.values, MSH.centroids[:, None] * BY_POINT.values)


def test_each_side_of_an_interface_has_its_own_result():
    jump = gp.functional(lambda q, c: abs(c.first - c.second))
    assert jump(MSH, BY_PATCH * slope, interfaces=True) == pytest.approx(6)


def test_a_factor_gets_the_load():
    h = BY_PATCH * (lambda x, y, load: load**2) + 1
    space = mp.C0Space(MSH, 1)
    residual = gp.residual_form(lambda u, v, q: gp.dot(u.grad, v.grad))
    u = gp.problems.Nonlinear(residual, drchlt_sides=space.sides, h=h / (BY_PATCH + 1)).solve(space)
    assert u.l2_error(1.0) < 1e-9


@pytest.mark.parametrize(
    "mistake, message",
    [
        (lambda: BY_ELEMENT * np.ones(8), "make data of it"),
        (lambda: np.ones(8) * BY_ELEMENT, "make data of it"),
        (lambda: BY_ELEMENT + BY_ELEMENT.transfer(MSH.finer), "different meshes"),
        (lambda: np.sum(BY_ELEMENT), "values"),
        (lambda: np.mean(BY_ELEMENT), "for mean, use .values"),
        (lambda: np.where(BY_ELEMENT), "3 operands"),
        (lambda: gp.to_pyvista(MSH, fields={"c": BY_PATCH * BY_ELEMENT}), "QuadratureData.of"),
        (lambda: gp.lame_parameters(-1 + 1j, 0.3), "E must be"),
        (lambda: 1 / (BY_ELEMENT - 1), "finite"),
        (lambda: gp.lame_parameters(BY_PATCH, BY_PATCH / 8), "not 0.5"),
        (lambda: gp.lame_parameters(BY_ELEMENT - 1, 0.3), "E must be"),
        (lambda: gp.lame_parameters(np.ones(8), 0.3), "ElementData"),
        (lambda: gp.plot_field(BY_PATCH), "QuadratureData.of"),
    ],
)
def test_a_mistake_is_named(mistake, message):
    with pytest.raises(gp.InputError, match=message):
        mistake()


@pytest.mark.parametrize(
    "E", [BY_PATCH, gp.ElementData.of(MSH, BY_PATCH), lambda x, y: np.where(x < 1, 1, 4)]
)
def test_two_materials_in_a_row(E):
    """With the same ν / E they narrow alike, so the stress is uniform and the end moves by Σ 1 / E."""
    lam, mu = gp.lame_parameters(E, 0.1 * BY_PATCH)
    space = gp.VectorSpace(mp.C0Space(MSH, 2))
    sheet = gp.problems.LinearElasticity(
        lambda_lame=lam,
        mu_lame=mu,
        plane_stress=True,
        nmnn_sides=space.sides,
        g=lambda x, y, normal: [normal[0], 0],
    )
    u = sheet.solve(space)
    assert u(2, 0.5)[0] - u(0, 0.5)[0] == pytest.approx(1 + 1 / 4)
    assert sheet.von_mises(u).l2_error(1.0) < 1e-9


def test_the_residual_has_the_slope_of_any_modulus():
    def estimate(mu):
        problem = gp.problems.LinearElasticity(lambda_lame=1, mu_lame=mu, f=[0, 1], drchlt_sides=[1])
        return gh.residual_estimator(problem, problem.solve(gp.VectorSpace(mp.C0Space(MSH, 2))))

    assert estimate(gp.extend.OfPoints(lambda q: 1 + q.x[0])) == pytest.approx(estimate(slope))
