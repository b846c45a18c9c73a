"""The loop, its estimators and its marking, where the catalogue has no case."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import geopy as gp
import geopy_hierarchical as gh
import geopy_multipatch as mp
from geopy.problems import Laplace, LinearElasticity

POISSON = Laplace(f=1.0, drchlt_sides=[1, 2, 3, 4])
ESTIMATORS = [gh.residual_estimator, gh.bubble_estimator]


def splines(geometry=None, degree=2):
    return gp.BSplineSpace(gp.CartesianMesh(geometry or gp.geo.square(), 4, nquad=degree + 2), degree)


@given(st.lists(st.floats(1e-3, 1e3), min_size=1, max_size=30), st.floats(0.01, 0.99))
def test_doerfler_marks_enough_and_no_more(indicators, theta):
    eta = np.array(indicators)
    squares, wanted = eta[gh.mark(eta, "GERS", theta)] ** 2, (1 - theta) ** 2 * (eta**2).sum()
    assert squares.sum() >= wanted * (1 - 1e-12)
    assert squares[squares > squares.min() / 0.999].sum() <= wanted * (1 + 1e-12)


@pytest.mark.parametrize(
    "limit, solves",
    [
        ({"num_max_iter": 2}, 2),
        ({"max_level": 3}, 3),
        ({"max_ndof": 36}, 2),
        ({"max_nel": 15}, 1),
        ({"tol": 9}, 1),
    ],
)
def test_limits(limit, solves):
    steps = gh.adaptive_loop(POISSON, splines(), gh.residual_estimator, mark_strategy="GR", **limit)
    assert [step.stop for step in steps] == [None] * (solves - 1) + list(limit)


@pytest.mark.slow
def test_an_own_estimator_ends_at_the_finest_possible_level():
    def leftmost(problem, u):
        return u.space.msh.cells.lower[0] == 0

    *_, last = gh.adaptive_loop(
        Laplace(drchlt_sides=[2]), splines(gp.geo.interval()), leftmost, num_max_iter=None
    )
    assert last.stop == "max_level" and last.u.space.msh.nlevels == 21


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_an_exact_solution_has_no_estimate(estimator):
    transport = gp.problems.AdvectionDiffusion(
        c_diff=lambda x, y: 1 + x, vel=[2, 0], f=-2.0, drchlt_sides=[1], nmnn_sides=[2], g=4.0
    )
    # u = (x², 0) with λ = x and μ = 1 + y, so σ_xx = 2x² + 4x(1 + y) and σ_yy = 2x².
    solid = LinearElasticity(
        lambda_lame=lambda x, y: x,
        mu_lame=lambda x, y: 1 + y,
        f=lambda x, y: [-4 * x - 4 - 4 * y, 0],
        symm_sides=[1, 3],
        nmnn_sides=[2],
        g=lambda x, y: [6 + 4 * y, 0],
        press_sides=[4],
        p=lambda x, y: -2 * x**2,
    )
    for problem, space in ((transport, splines()), (solid, gp.VectorSpace(splines()))):
        u = problem.solve(space)
        assert u.norm() == pytest.approx(0.2**0.5) and estimator(problem, u).max() < 1e-9


def test_a_coefficient_may_jump_between_patches():
    domain = mp.MultipatchGeometry(
        [gp.geo.square(), gp.geo.square().translated([1, 0])], boundaries=[[(0, 1)], [(1, 2)]]
    )
    problem = Laplace(c_diff=lambda x, y: np.where(x < 1, 1, 9), drchlt_sides=[1, 2], h={1: 0, 2: 1})
    u = problem.solve(mp.C0Space(gp.CartesianMesh(domain, 2, nquad=3), 2))
    assert gh.residual_estimator(problem, u).max() < 1e-10


def test_bubbles_by_functions_share_the_same_total():
    u = POISSON.solve(gh.HierarchicalSpace(splines(), truncated=False).refine([0, 1, 4, 5]))
    elements, functions = (gh.bubble_estimator(POISSON, u, flag) for flag in ("elements", "functions"))
    assert len(functions) == u.space.ndof and functions @ functions == pytest.approx(elements @ elements)


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_a_vector_problem_by_functions(estimator):
    problem = LinearElasticity(lambda_lame=1, mu_lame=1, f=[0, -1], drchlt_sides=[1])
    space = gp.VectorSpace(gp.NurbsSpace(splines(gp.geo.ring()).msh, 2))
    first, *_, last = gh.adaptive_loop(problem, space, estimator, flag="functions", num_max_iter=4)
    assert last.estimate < first.estimate and last.u.integral()[1] < first.u.integral()[1]


def test_the_bubbles_of_a_beam_hold_its_error():
    beam = gp.problems.EulerBernoulliBeam(EI=1, f=24.0, drchlt_sides=[1, 2], rotation_sides=[1, 2])
    u = beam.solve(gp.BSplineSpace(splines(gp.geo.interval(), 3).msh, 3, regularity=1))
    error = u.error(laplacian=lambda x: 12 * x**2 - 12 * x + 2)
    assert np.linalg.norm(gh.bubble_estimator(beam, u)) == pytest.approx(error)


@pytest.mark.parametrize(
    "changes, message",
    [
        ({"estimator": lambda problem, u: [1.0]}, "each of the 16 elements"),
        ({"estimator": lambda problem, u: np.full(16, np.nan)}, "finite"),
        ({"flag": "element"}, "did you mean"),
        ({"mark_param": 1.5}, "less than 1"),
        ({"mark_strategy": "max"}, "GERS"),
        ({"num_max_iter": 0}, "num_max_iter"),
        ({"space": None}, "scalar space"),
        ({"problem": gp.problems.Bilaplace(clamped_sides=[1, 2, 3, 4])}, "bubble_estimator"),
    ],
)
def test_bad_input_is_named(changes, message):
    with pytest.raises(gp.InputError, match=message):
        next(
            gh.adaptive_loop(**{"problem": POISSON, "space": splines(), "estimator": ESTIMATORS[0]} | changes)
        )
