"""Complex forms, fields and problems against their real parts and exact solutions, and what stays real."""

import pickle

import numpy as np
import pytest

import geopy as gp
import geopy_hierarchical as gh
import geopy_multipatch as mp
from geopy import problems

pytestmark = pytest.mark.filterwarnings("error")

Z = np.complex128(1 + 0.5j)
MSH = gp.CartesianMesh(gp.geo.square(), nsub=3, nquad=4)
SPACE = gp.BSplineSpace(MSH, degree=2)
VECTORS = gp.VectorSpace(SPACE)
ALL = [1, 2, 3, 4]


def exact(x, y):
    return x**2 + 2j * x * y


def exact_grad(x, y):
    return [2 * x + 2j * y, 2j * x]


U = gp.l2_projection(SPACE, exact)


@gp.bilinear_form
def jumps(u, v, q, c):
    return c * u.jump.dn * v.mean.value


@pytest.mark.parametrize(
    ("form", "where"),
    [(gp.op_gradu_gradv, {}), (gp.op_u_v, {"sides": [1, 2]}), (jumps, {"interfaces": True})],
)
def test_a_matrix_is_the_sum_of_those_of_its_parts(form, where):
    msh = gp.CartesianMesh(mp.shapes.l_shape(), nsub=2, nquad=3)
    space = mp.C0Space(msh, degree=2)

    def matrix(c):
        return form(space, space, msh, c, **where).toarray()

    expected = matrix(lambda x, y: 2 + x) + 1j * matrix(lambda x, y: 3 + y)
    assert matrix(lambda x, y: 2 + x + 1j * (3 + y)) == pytest.approx(expected, abs=1e-13)


def test_vectors_and_functionals():
    assert gp.op_f_v(SPACE, MSH, {1: 2.0, 2: 3j}, sides=[1, 2]).sum() == pytest.approx(2 + 3j)
    assert gp.op_point_load(SPACE, [0.3, 0.4], Z) @ U.coefficients == pytest.approx(Z * exact(0.3, 0.4))
    mean = gp.functional(lambda q, u: u.value)
    assert mean(MSH, U) == pytest.approx(1 / 3 + 0.5j)
    assert mean(MSH, U, by_element=True).sum() == pytest.approx(1 / 3 + 0.5j)


def test_only_norms_conjugate():
    assert gp.dot([1j, 2], [1j, 1j]).item() == gp.inner([1j, 2], [1j, 1j]).item() == -1 + 2j
    assert gp.norm([3j, 4]).item() == 5
    squared = U.coefficients.conj() @ gp.op_u_v(SPACE, SPACE, MSH) @ U.coefficients
    assert squared == pytest.approx(1 / 5 + 4 / 9)
    assert U.norm() ** 2 == pytest.approx(1 / 5 + 4 / 9)


def test_a_field_and_its_parts():
    assert U.coefficients.dtype == np.complex128
    assert U(0.3, 0.7, quantity="grad") == pytest.approx(exact_grad(0.3, 0.7))
    assert U(2, 2, outside=Z) == Z
    assert U.integral() == pytest.approx(1 / 3 + 0.5j)
    assert pickle.loads(pickle.dumps(U)).h1_error(exact, exact_grad) < 1e-12
    assert U.real.l2_error(exact) == pytest.approx(2 / 3)
    assert U.imag.l2_error(lambda x, y: 2 * x * y) < 1e-13
    assert U.conj().l2_error(exact) == pytest.approx(4 / 3)
    assert U.real.coefficients.dtype == U.imag.coefficients.dtype == float


def test_a_field_moves_to_a_hierarchy():
    finer = gh.HierarchicalSpace(SPACE).refine([0, 1])
    assert finer.transfer(U).l2_error(exact) < 1e-13
    assert gp.l2_projection(finer, U).relative_distance(U) < 1e-13


def flux(x, y, normal):
    return Z * gp.dot(exact_grad(x, y), normal)


DIFFUSION = {"c_diff": Z, "f": -2 * Z, "h": exact, "g": flux, "drchlt_sides": [1], "nmnn_sides": [2, 3, 4]}


@pytest.mark.parametrize(
    "problem",
    [
        problems.Laplace(**DIFFUSION),
        problems.Laplace(c_diff=1j, f=-2j, h=exact, weak_drchlt_sides=[1, 2], drchlt_sides=[3, 4]),
        problems.LaplaceCollocation(**DIFFUSION),
        problems.AdvectionDiffusion(vel=[0, 1], **DIFFUSION | {"f": lambda x, y: 2j * x - 2 * Z}),
        problems.Bilaplace(
            c_diff=Z, h=exact, dudn=lambda x, y, normal: flux(x, y, normal) / Z, clamped_sides=ALL
        ),
    ],
)
def test_a_solution_in_the_space_is_found(problem):
    assert problem.solve(SPACE).l2_error(exact) < 1e-11


def test_laplace_without_dirichlet_sides():
    u = problems.Laplace(c_diff=Z, f=-2 * Z, g=flux, nmnn_sides=ALL).solve(SPACE)
    assert u.l2_error(lambda x, y: exact(x, y) - U.integral()) < 1e-12


def test_maxwell_with_losses():
    def field(x, y):
        return [1j * y, 2 * x]

    problem = problems.Maxwell(
        c_stiff=Z, c_mass=-3j, f=lambda x, y: [3 * y, -6j * x], h=field, drchlt_sides=ALL
    )
    assert problem.solve(gp.HcurlSpace(MSH, degree=2)).hcurl_error(field, 2 - 1j) < 1e-12


def test_a_viscoelastic_body_that_is_free_to_move():
    problem = problems.LinearElasticity(lambda_lame=0, mu_lame=Z, p=2j, press_sides=[1, 2])
    u = problem.solve(VECTORS)
    assert u.l2_error(lambda x, y: [-1j / Z * (x - 0.5), 0]) < 1e-12
    assert problem.stress(u).imag(0.3, 0.4) == pytest.approx(np.diag([-2, 0]), abs=1e-11)
    assert problem.von_mises(u)(0.3, 0.4) == pytest.approx(2)


def test_stokes_flow():
    problem = problems.Stokes(viscosity=Z, drchlt_sides=[1, 3, 4], h=lambda x, y: [1j * y * (1 - y), 0])
    _, p = problem.solve(*gp.sp_bspline_fluid("TH", MSH, degree=1))
    assert p.l2_error(lambda x, y: 2j * Z * (1 - x)) < 1e-10


@pytest.mark.parametrize("estimator", [gh.residual_estimator, gh.bubble_estimator])
def test_the_squares_of_an_estimate_add_up(estimator):
    def squares(f):
        problem = problems.Laplace(f=f, drchlt_sides=ALL)
        return estimator(problem, problem.solve(SPACE)) ** 2

    assert squares(exact) == pytest.approx(squares(lambda x, y: x**2) + squares(lambda x, y: 2 * x * y))


HEAT = gp.residual_form(lambda u, v, q, c=1.0: c * gp.dot(u.grad, v.grad))
FLUID = gp.sp_bspline_fluid("TH", MSH, degree=1)
WITHOUT_MEANING = {
    "initial field": lambda: problems.Transient(HEAT).initial_state(SPACE, exact),
    "initial Field": lambda: problems.Transient(HEAT).initial_state(SPACE, U),
    "Dirichlet data": lambda: problems.Nonlinear(HEAT, h=Z, drchlt_sides=[1]).solve(SPACE),
    "guess": lambda: problems.Nonlinear(HEAT, drchlt_sides=[1]).solve(SPACE, guess=U),
    "residual": lambda: HEAT.given(Z).vector(U.real),
    "flow": lambda: problems.NavierStokes(drchlt_sides=[1]).solve(*FLUID, guess=[Z, 0]),
    "upwinding": lambda: problems.AdvectionDiffusion(vel=[Z, 0], drchlt_sides=[1]).solve(SPACE),
    "matrix function": lambda: gp.matrix_function(np.exp, [[Z, 0], [0, 1]]),
    "wells": lambda: gh.field_indicator(U),
    "deformation": lambda: gp.geo_deform(gp.l2_projection(VECTORS, [Z, 0])),
}


@pytest.mark.parametrize("call", WITHOUT_MEANING.values(), ids=WITHOUT_MEANING)
def test_what_has_no_complex_form_says_so(call):
    with pytest.raises(gp.InputError, match="real"):
        call()


def test_dirichlet_data_for_a_side_that_is_not_listed_are_warned_of():
    with pytest.warns(gp.GeopyWarning, match="no effect on side 2"):
        gp.dirichlet(SPACE, MSH, {1: 1.0, 2: 1j, 3: 0.0}, [1])


def test_outside_the_domain_both_parts_are_missing():
    space = gp.BSplineSpace(gp.CartesianMesh(gp.geo.interval(), nquad=2), degree=1)
    value = gp.Field(space, [1j, 1])(2.0, outside=np.nan)
    assert np.isnan([value.real, value.imag]).all()
