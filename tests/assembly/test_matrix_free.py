"""Operators on tensor-product spaces give the products of their matrices, and bring good preconditioners."""

import gc
import pickle
import weakref

import numpy as np
import pytest
from scipy.sparse.linalg import splu, spsolve

import geopy as gp
from geopy.assembly.forms import operator_of
from geopy.assembly.residuals import tangent_operator
from geopy.problems import CahnHilliard, Laplace
from geopy.solvers import AutoSolver, DirectSolver, GeneralizedAlpha, IterativeSolver, LinearSolver, Newton
from geopy.solvers.operators import Operator
from geopy.sp.tensor_grid import grid_of
from geopy_hierarchical import HierarchicalSpace


@pytest.fixture(autouse=True)
def small_grids(monkeypatch):
    monkeypatch.setattr("geopy.sp.tensor_grid.FEWEST_ENTRIES", 10_000)


def splines(geometry, nsub, degree=2, kind=gp.BSplineSpace, **options):
    return kind(gp.CartesianMesh(geometry, nsub=nsub, nquad=np.add(degree, 1).tolist()), degree, **options)


def graded():
    breaks = [np.linspace(0, 1, 45) ** 1.5, np.linspace(0, 1, 38)]
    return gp.BSplineSpace(gp.CartesianMesh(gp.geo.rectangle(2, 3), nquad=3, breaks=breaks), 2)


SPACES = {
    "rectangle": lambda: splines(gp.geo.rectangle(2, 3), [41, 37]),
    "graded": graded,
    "ring": lambda: splines(gp.geo.ring(), [19, 70], [3, 2], regularity=1),
    "nurbs": lambda: splines(gp.geo.ring(), 40, kind=gp.NurbsSpace),
    "periodic": lambda: splines(gp.geo.square(), [43, 39], periodic=[0, 1]),
    "cube": lambda: splines(gp.geo.cube(), [12, 9, 11]),
    "thick ring": lambda: splines(gp.geo.thick_ring(), [9, 11, 12]),
    "whole level": lambda: HierarchicalSpace(splines(gp.geo.ring(), 20), [np.arange(400)]),
}


@gp.bilinear_form
def lopsided(u, v, q):
    """Its terms differ from batch to batch, and it has all orders of derivatives."""
    far = q.x[1] > 0.9
    return u.grad[0] * v.grad[0] + (1 + far) * u.grad[1] * v.grad[1] + far * u.hess[0, 1] * v.value


def same_product(A, B):
    x = np.random.default_rng(0).standard_normal(A.shape[1])
    return np.abs(A @ x - B @ x).max() <= 1e-12 * np.abs(B @ x).max()


@pytest.mark.parametrize("name", SPACES)
def test_an_operator_is_its_matrix(name):
    space = SPACES[name]()
    for form in (gp.op_u_v, gp.op_gradu_gradv, gp.op_laplaceu_laplacev, lopsided):
        for sides in [None, space.sides] if space.sides else [None]:
            A = operator_of(form, space, sides=sides)
            assert isinstance(A, Operator)
            assert same_product(A, form(space, space, space.msh, sides=sides))


def test_terms_may_part_in_a_later_batch():
    space = splines(gp.geo.square(), 100)
    assert len(space.msh.quadrature()) > 2
    assert same_product(operator_of(lopsided, space), lopsided(space, space, space.msh))


def test_other_spaces_have_no_grid():
    coarse = splines(gp.geo.square(), 40)
    assert grid_of(HierarchicalSpace(coarse, [[0, 1]])) is None
    assert grid_of(gp.VectorSpace(coarse)) is None
    assert grid_of(splines(gp.geo.square(), [2, 800])) is None


def test_the_tangent_of_several_fields():
    @gp.residual_form
    def coupled(u, v, q):
        return u[0] * u[1] * v[0] + (1 + u[1] ** 2) * gp.dot(u[1].grad, v[1].grad)

    space = SPACES["ring"]()
    fields = [gp.Field(space, values) for values in np.random.default_rng(1).random((2, space.ndof))]
    residual = coupled + gp.residual_form(lambda u, v, q: u[0] ** 3 * v[1]).given(sides=[2])
    A = tangent_operator(residual, fields)
    assert same_product(A, residual.tangent(fields))
    assert same_product(A.matrix, residual.tangent(fields))


@pytest.mark.parametrize("name", ["rectangle", "graded", "cube"])
def test_fast_diagonalization_inverts_the_laplacian_of_a_box(name):
    space = SPACES[name]()
    fixed = gp.dirichlet(space, space.msh, 0.0, [1, 4])
    A = fixed.reduce(operator_of(gp.op_gradu_gradv, space) + 3 * operator_of(gp.op_u_v, space))
    x = np.random.default_rng(0).standard_normal(A.shape[0])
    np.testing.assert_allclose(A.within(A.guess, A @ x), x, atol=1e-8)


def test_the_preconditioner_follows_a_coefficient_over_four_orders():
    space = SPACES["cube"]()
    A = operator_of(gp.op_u_v, space, lambda x, y, z: np.exp(3 * (x + y + z)))
    x = np.random.default_rng(0).standard_normal(space.ndof)
    assert np.linalg.norm(A.guess(A @ x) - x) < 0.1 * np.linalg.norm(x)


@pytest.mark.parametrize("name", ["nurbs", "thick ring"])
@pytest.mark.parametrize("c", [1.0, 1 + 2j, lambda x, *_: np.where(x > 1, 1e6, 1.0)])
def test_poisson_has_the_solution_of_the_direct_solver(name, c):
    space = SPACES[name]()
    problem = Laplace(c_diff=c, f=1.0, h=lambda x, y, *_: x * y, drchlt_sides=[1, 3])
    direct = problem.solve(space, solver=DirectSolver())
    np.testing.assert_allclose(problem.solve(space).coefficients, direct.coefficients, atol=1e-8)


def test_a_coefficient_that_is_not_finite_is_named():
    with pytest.raises(gp.InputError, match="is nan at the point"), np.errstate(all="ignore"):
        Laplace(c_diff=lambda x, y: np.sqrt(x - 1), drchlt_sides=[1]).solve(SPACES["ring"]())


class OwnSolver(LinearSolver):
    def solve(self, A, b, tolerance=0.0):
        return spsolve(A.tocsc(), b)


class OwnAutoSolver(AutoSolver):
    def solve(self, A, b, tolerance=0.0):
        assert A.format == "csr"
        return super().solve(A, b, tolerance)


class OwnStepper(GeneralizedAlpha):
    def step(self, system, u, *arguments):
        assert system.mass.format == system.tangent(u, 0.0).format == "csr"
        return super().step(system, u, *arguments)


@pytest.mark.parametrize("formulation", ["primal", "mixed"])
@pytest.mark.parametrize("drchlt_sides", [[], [2]])
def test_a_run_agrees_with_solvers_that_get_matrices(formulation, drchlt_sides):
    model = CahnHilliard(0.01, formulation=formulation, drchlt_sides=drchlt_sides, contact_angle={3: 70})
    space = splines(gp.geo.ring(), 38)

    def last(stepper):
        start = lambda x, y: 0.5 * np.cos(3 * x) * np.sin(2 * y)  # noqa: E731
        *_, state = model.run(space, start, dt=1e-3, end=2e-3, stepper=stepper)
        return state.u.coefficients

    ours = last(None)
    np.testing.assert_allclose(ours, last(OwnStepper()), atol=1e-6)
    for solver in (OwnSolver(), OwnAutoSolver()):
        np.testing.assert_allclose(
            ours, last(GeneralizedAlpha(newton=Newton(linear_solver=solver))), atol=1e-6
        )


@pytest.mark.parametrize("name", ["ring", "cube"])
def test_a_resumed_run_has_the_same_digits(name):
    model = CahnHilliard(0.03)
    states = list(model.run(SPACES[name](), 0.0, noise=0.3, dt=0.01, end=0.04, every=0.02))
    *_, resumed = model.evolve(pickle.loads(pickle.dumps(states[2])), dt=0.01, end=0.04, every=0.02)
    assert np.array_equal(resumed.u.coefficients, states[-1].u.coefficients)


@pytest.mark.parametrize("degree", [1, 2])
def test_too_few_points_are_left_to_the_matrix(degree):
    space = gp.BSplineSpace(gp.CartesianMesh(gp.geo.square(), nsub=40, nquad=1), degree)
    assert grid_of(space) is None
    midpoint = 20.5 / 40
    assert gp.l2_projection(space, lambda x, y: x)(midpoint, midpoint) == pytest.approx(midpoint)


def test_a_rule_with_a_negative_weight_needs_no_waves():
    milne = gp.QuadratureRule([0.25, 0.5, 0.75], [2 / 3, -1 / 3, 2 / 3])
    space = gp.BSplineSpace(gp.CartesianMesh(gp.geo.square(), nsub=20, nquad=milne), 2, regularity=0)
    assert operator_of(gp.op_u_v, space).guess is None
    assert gp.l2_projection(space, lambda x, y: x * y)(0.3, 0.7) == pytest.approx(0.21)


class Doubled(gp.bilinear_form):
    def __call__(self, *arguments):
        return 2 * super().__call__(*arguments)


@pytest.mark.parametrize("nsub", [4, 40])
def test_a_form_with_its_own_call_is_called(nsub):
    class Stiffer(Laplace):
        def weak_form(self):
            return Doubled(lambda u, v, q: gp.dot(u.grad, v.grad)), ()

    u = Stiffer(f=1.0, drchlt_sides=[1]).solve(splines(gp.geo.square(), nsub))
    assert u(1.0, 0.5) == pytest.approx(0.25)


def run_with(solver, space, formulation="primal"):
    stepper = GeneralizedAlpha(newton=Newton(linear_solver=solver))
    model = CahnHilliard(0.01, formulation=formulation)
    *_, last = model.run(space, lambda x, y: 0.5 * np.cos(3 * x), dt=1e-4, end=2e-4, stepper=stepper)
    return last.u


@pytest.mark.parametrize("kind", [IterativeSolver, OwnAutoSolver])
@pytest.mark.parametrize("nsub", [10, 40])
def test_the_preconditioner_of_a_user_is_used(kind, nsub):
    sizes = []

    def inverse_of(A):
        sizes.append(A.shape[0])
        return splu(A.tocsc()).solve

    space = splines(gp.geo.square(), nsub)
    run_with(kind().preconditioned_by(inverse_of), space, "mixed")
    assert 2 * space.ndof in sizes

    sizes.clear()
    Laplace(f=1.0, drchlt_sides=[1]).solve(space, solver=IterativeSolver().preconditioned_by(inverse_of))
    assert sizes


def test_a_run_takes_a_solver_that_has_no_base_class():
    class Plain:
        remembers = False

        def forget(self):
            pass

        def solve(self, A, b, tolerance=0.0):
            return spsolve(A.tocsc(), b)

    space = SPACES["rectangle"]()
    ours = run_with(AutoSolver(), space)
    np.testing.assert_allclose(run_with(Plain(), space).coefficients, ours.coefficients, atol=1e-6)


def test_a_run_is_freed_without_the_garbage_collector():
    gc.disable()
    try:
        space = SPACES["rectangle"]()
        run_with(AutoSolver(), space)
        references = [weakref.ref(space), weakref.ref(grid_of(space).axes[0])]
        del space
        assert [reference() for reference in references] == [None, None]
    finally:
        gc.enable()
