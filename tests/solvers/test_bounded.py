"""Quadratic minima within bounds, against SciPy's bounded least squares."""

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import lsq_linear

from geopy.solvers import AutoSolver
from geopy.solvers.bounded import least_in_box, least_in_polytope


@pytest.mark.parametrize("seed", range(5))
def test_the_minimum_is_that_of_bounded_least_squares(seed):
    rng = np.random.default_rng(seed)
    root = rng.normal(size=(35, 30))
    target = 5 * rng.normal(size=35)
    lower = -rng.random(30)
    upper = rng.random(30)
    exact = lsq_linear(root, target, (lower, upper), method="bvls", tol=1e-14).x

    A = sparse.csr_array(root.T @ root)
    b = root.T @ target
    in_box = least_in_box(A, b, lower, upper, np.zeros(30), 1e-10, AutoSolver())
    assert in_box == pytest.approx(exact, abs=1e-9)
    assert ((lower <= in_box) & (in_box <= upper)).all()

    rows = sparse.eye_array(30, format="csr")
    assert least_in_polytope(A, b, rows, lower, upper, np.zeros(30)) == pytest.approx(exact, abs=1e-7)
