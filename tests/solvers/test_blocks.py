import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

import geopy as gp
from geopy.solvers.saddle_point import SaddlePointSolver


@given(st.integers(0, 1000), st.sampled_from([1e-9, 1.0, 1e9]))
def test_saddle_point_systems_in_any_units(seed, unit):
    random = np.random.default_rng(seed)
    root, B, mean = random.normal(size=(9, 9)), random.normal(size=(4, 9)), random.uniform(1, 2, 4)
    A, u, p = unit * (root @ root.T + np.eye(9)), random.normal(size=9), unit * random.normal(size=4)
    system = gp.BlockSystem(
        [[A, B.T, None], [B, None, mean], [None, mean, None]],
        [A @ u + B.T @ p, B @ u + 3 * mean, mean @ p],
        [gp.Constraints(9, [2, 5], u[[2, 5]])],
    )
    for found, expected in zip(system.solve(), (u, p, [3.0])):
        np.testing.assert_allclose(found, expected, rtol=1e-8)


def test_constraints_of_later_fields_keep_their_free_combinations():
    tied = gp.Constraints(2, [0, 1], [1.0, 0.0], free=[[1.0], [1.0]])
    first, second = gp.BlockSystem([[np.eye(1), None], [None, np.eye(2)]], [4.0, 0.0], [None, tied]).solve()
    np.testing.assert_allclose([*first, *second], [4.0, 0.5, -0.5])


def test_a_system_without_a_solution_is_reported():
    A = sparse.csr_array([[1.0, 1.0, 1.0], [1.0, 0.0, 0.0], [1.0, 0.0, 0.0]])
    with pytest.raises(gp.ConvergenceError, match="singular"):
        SaddlePointSolver().solve(A, np.array([0.0, 1.0, 2.0]))


def test_blocks_that_do_not_fit_are_refused():
    B = np.ones((1, 3))
    with pytest.raises(gp.InputError, match="transpose"):
        gp.BlockSystem([[np.eye(3), B], [B, None]], [0.0, 0.0])
    with pytest.raises(gp.InputError, match="field 0 has 3 unknowns"):
        gp.BlockSystem([[np.eye(3), B.T], [B, None]], [np.ones(2), 0.0])
