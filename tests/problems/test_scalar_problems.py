"""The scalar problems against exact solutions, on every kind of space and at every scale."""

from dataclasses import replace

import numpy as np
import pytest

import geopy as gp
import geopy_hierarchical as gh
import geopy_multipatch as mp
from geopy.problems import (
    AdvectionDiffusion,
    Bilaplace,
    KirchhoffPlate,
    Laplace,
    LaplaceCollocation,
    LaplaceEig,
)

ALL = [1, 2, 3, 4]


def splines(geometry=None, nsub=4, degree=3, **options):
    msh = gp.CartesianMesh(geometry or gp.geo.square(), nsub, nquad=degree + 1)
    return gp.BSplineSpace(msh, degree, **options)


def smooth(geometry):
    return mp.C1Space(gp.CartesianMesh(geometry, 4, nquad=5), 4)


def along_the_boundary(coarsest, **options):
    space = gh.HierarchicalSpace(coarsest, **options)
    for _ in range(2):
        cells = space.msh.cells
        space = space.refine((cells.lower[0] == 0) | (cells.upper[0] == 1))
    return space


SPACES = {
    "skewed": lambda: splines(gp.geo.square().transformed([[1, 3], [0, 0.5]])),
    "THB": lambda: along_the_boundary(splines()),
    "HB": lambda: along_the_boundary(splines(), truncated=False),
    "C1": lambda: smooth(mp.shapes.l_shape()),
    "C1 THB": lambda: along_the_boundary(smooth(mp.shapes.l_shape())),
    "C1 HB": lambda: along_the_boundary(smooth(mp.shapes.l_shape()), truncated=False),
}


def cubic(x, y):
    return x**3 + x * y + 1


def slope(x, y, normal):
    return gp.dot([3 * x**2 + y, x], normal)


def slow_on_c1_hierarchies(names):
    return [pytest.param(name, marks=[pytest.mark.slow] * name.startswith("C1 ")) for name in names]


@pytest.mark.parametrize("name", slow_on_c1_hierarchies(SPACES))
def test_a_solution_in_the_space_is_found(name):
    space = SPACES[name]()
    first, second, *rest = space.sides
    data = {
        "c_diff": lambda x, y: 3 + y,
        "drchlt_sides": rest,
        "weak_drchlt_sides": [first],
        "h": cubic,
        "nmnn_sides": [second],
        "g": lambda x, y, normal: (3 + y) * slope(x, y, normal),
    }
    for problem in (
        Laplace(**data, f=lambda x, y: -19 * x - 6 * x * y),
        AdvectionDiffusion(**data, vel=[0, 40], f=lambda x, y: 21 * x - 6 * x * y),
        Bilaplace(clamped_sides=space.sides, h=cubic, dudn=slope),
    ):
        assert problem.solve(space).l2_error(cubic) < 1e-9


@pytest.mark.parametrize("name", slow_on_c1_hierarchies(["HB", "C1 HB"]))
def test_truncation_does_not_change_the_clamped_solution(name):
    spaces = SPACES[name](), SPACES[name.replace("HB", "THB")]()
    plain, truncated = (Bilaplace(f=1.0, clamped_sides=space.sides).solve(space) for space in spaces)
    assert plain.relative_distance(truncated) < 1e-8
    traces = gp.functional(lambda q, u: u**2 + u.dn**2)
    assert traces(plain.space.msh, plain, sides=plain.space.sides) < 1e-24


@pytest.mark.slow
@pytest.mark.parametrize(
    "build", [lambda L: splines(gp.geo.ring().scaled(L)), lambda L: smooth(mp.shapes.l_shape().scaled(L))]
)
def test_no_result_depends_on_the_unit_of_length(build):
    def norms(L):
        space = build(L)
        sides, h = space.sides, lambda x, y: np.sin(3 * x / L) * np.exp(y / L)
        problems = [Laplace(weak_drchlt_sides=sides, h=h), Bilaplace(clamped_sides=sides, h=h, dudn=1 / L)]
        problems += [AdvectionDiffusion(c_diff=1e-2 * L, vel=[1, 2], drchlt_sides=sides, h=h)]
        eigenvalues = LaplaceEig(drchlt_sides=sides).solve(space, 2)[0]
        return [problem.solve(space).norm() / L for problem in problems] + list(eigenvalues * L**2)

    assert norms(1e-6) == pytest.approx(norms(1e4), rel=1e-8)


@pytest.mark.parametrize("degree", [1, 2, 5])
def test_the_default_penalty_is_coercive(degree):
    for geometry in (gp.geo.square().transformed([[1, 30], [0, 0.1]]), gp.geo.ring(0.2, 2)):
        space = splines(geometry, 1, degree)
        N, _ = gp.sp_weak_drchlt_bc_laplace(space, space.msh, ALL, 0.0)
        assert np.linalg.eigvalsh((gp.op_gradu_gradv(space, space, space.msh) - N).toarray())[0] > 0


def test_without_dirichlet_sides_the_mean_is_zero():
    space = splines(nsub=12, degree=4, periodic=[1])

    def exact(x, y):
        return np.cos(np.pi * x)

    assert Laplace(f=lambda x, y: np.pi**2 * exact(x, y)).solve(space).l2_error(exact) < 1e-6
    with pytest.raises(gp.InputError, match="must be zero"):
        Laplace(f=1.0).solve(space)


def test_point_loads():
    string = Laplace(drchlt_sides=[1, 2], point_loads=[([0.25], 1.0)]).solve(splines(gp.geo.interval(), 4, 1))
    assert string(0.25) == pytest.approx(3 / 16)
    plate = KirchhoffPlate(simply_supported_sides=ALL, point_loads=[([0.5, 0.5], 1.0)]).solve(
        splines(nsub=32)
    )
    assert plate(0.5, 0.5) == pytest.approx(0.0116008, rel=1e-3)  # Navier's series
    space = gp.VectorSpace(SPACES["C1 THB"]())
    u = gp.Field(space, np.random.default_rng(0).random(space.ndof))
    assert gp.op_point_load(space, [-0.3, 0.1], [1, 2]) @ u.coefficients == pytest.approx(
        u(-0.3, 0.1) @ [1, 2]
    )


def test_a_plate_with_free_sides_bends_like_a_beam():
    u = KirchhoffPlate(f=1.0, clamped_sides=[1], simply_supported_sides=[2]).solve(splines(degree=4))
    assert u.l2_error(lambda x, y: x**2 * (1 - x) * (3 - 2 * x) / 48) < 1e-12
    with pytest.warns(gp.GeopyWarning, match="not coercive"):
        Bilaplace(f=1.0, clamped_sides=[1, 2, 3]).solve(splines())


def test_collocation_with_a_varying_coefficient_and_a_periodic_direction():
    problem = LaplaceCollocation(c_diff=lambda x, y: 1 + x, f=lambda x, y: -2 - 4 * x, drchlt_sides=[1])
    problem = replace(problem, nmnn_sides=[2], g=4.0)
    for space in (splines(), splines(periodic=[1])):
        assert problem.solve(space).l2_error(lambda x, y: x**2) < 1e-10


def test_operators_on_vector_spaces():
    space = gp.VectorSpace(splines())
    msh, u = space.msh, gp.l2_projection(space, lambda x, y: [x**2, x * y]).coefficients
    assert u @ gp.op_gradgradu_gradgradv(space, space, msh) @ u == pytest.approx(6)
    assert u @ gp.op_vel_dot_gradu_v(space, space, msh, [0, 1]) @ u == pytest.approx(1 / 6)
    assert gp.op_f_gradv(space, msh, [[0, 0], [1, 0]]) @ u == pytest.approx(1 / 2)
    assert u @ gp.op_gradv_n_u(space, space, msh, sides=2) @ u == pytest.approx(7 / 3)
    assert gp.op_gradv_n_f(space, msh, [1, 1], sides=2) @ u == pytest.approx(5 / 2)


@pytest.mark.parametrize(
    "problem, options, message",
    [
        (Laplace(drchlt_sides=[5]), {}, "drchlt_sides: there is no side 5"),
        (Laplace(drchlt_sides=[1], nmnn_sides=[1]), {}, "in both"),
        (Laplace(drchlt_sides=[1]), {"periodic": [0]}, "periodic"),
        (Laplace(drchlt_sides=[1]), {"regularity": -1}, "class C0"),
        (Laplace(weak_drchlt_sides=[1], Cpen=-1), {}, "Cpen"),
        (Laplace(drchlt_sides=[1], point_loads=[([2, 2], 1)]), {}, "outside"),
        (Bilaplace(clamped_sides=ALL), {"regularity": -1}, "class C0"),
        (Bilaplace(clamped_sides=ALL), {"degree": 1}, "degree 2"),
        (KirchhoffPlate(f=1.0), {}, "to hold it"),
        (AdvectionDiffusion(vel=[1, 0]), {}, "drchlt_sides"),
        (LaplaceCollocation(drchlt_sides=ALL, points=[[0, 1], [0, 1]]), {}, r"\[7, 7\]"),
    ],
)
def test_bad_input_is_named(problem, options, message):
    with pytest.raises(gp.InputError, match=message):
        problem.solve(splines(**options))
