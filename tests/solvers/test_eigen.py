import numpy as np
import pytest
from scipy import sparse

import geopy as gp
from geopy.solvers import eigenpairs


def grid(n):
    """The differences along the edges of an n × n grid, and the eigenvalues of its graph Laplacian."""
    step, one = sparse.eye_array(n - 1, n, k=1) - sparse.eye_array(n - 1, n), sparse.eye_array(n)
    line = 4 * np.sin(np.pi * np.arange(n) / (2 * n)) ** 2
    return sparse.vstack([sparse.kron(step, one), sparse.kron(one, step)]), np.sort(
        line + line[:, None], None
    )


@pytest.mark.parametrize("n", [6, 20])
@pytest.mark.parametrize("unit", [1e-12, 1.0, 1e16])
def test_finds_zero_and_double_eigenvalues(n, unit):
    D, exact = grid(n)
    A, M = D.T @ D, unit * sparse.eye_array(n * n)
    values, x = eigenpairs(A, M, 9)
    np.testing.assert_allclose(unit * values, exact[:9], atol=1e-12)
    np.testing.assert_allclose(x.T @ M @ x, np.eye(9), atol=1e-10)
    assert np.abs(A @ x - M @ x * values).max() < 1e-7 * np.abs(x).max()


@pytest.mark.parametrize("n", [6, 20])
def test_skips_a_large_null_space(n):
    D, exact = grid(n)
    values, _ = eigenpairs(D @ D.T, sparse.eye_array(D.shape[0]), 8, nonzero=True)
    np.testing.assert_allclose(values, exact[1:9], rtol=1e-10)


@pytest.mark.parametrize("n", [6, 20])
def test_saddle_point_pencils(n):
    D, exact = grid(n)
    edges, nodes = (sparse.eye_array(size) for size in D.shape)
    mixed = sparse.block_array([[-edges, D], [D.T, None]]), sparse.block_diag([0 * edges, nodes])
    np.testing.assert_allclose(eigenpairs(*mixed, 8)[0], exact[:8], atol=1e-11)
    mean = np.ones((1, n * n))
    bordered = sparse.block_array([[D.T @ D, mean.T], [mean, None]]), sparse.block_diag([nodes, [[0]]])
    np.testing.assert_allclose(eigenpairs(*bordered, 8)[0], exact[1:9], rtol=1e-10)


def test_finds_every_copy_of_a_multiple_eigenvalue():
    diagonal = np.r_[np.ones(7), 2 + np.arange(400)]
    values, _ = eigenpairs(sparse.diags_array(diagonal), sparse.eye_array(407), 9)
    np.testing.assert_allclose(values, diagonal[:9])


def test_constraints_and_refusals():
    A, fixed = np.diag([1.0, 2.0, 3.0]), gp.Constraints(3, [0])
    values, x = eigenpairs(A, np.eye(3), None, constraints=fixed)
    assert values == pytest.approx([2, 3]) and not x[0].any()
    with pytest.raises(gp.InputError, match="only 2"):
        eigenpairs(A, np.eye(3), 3, constraints=fixed)
    with pytest.raises(gp.InputError, match="symmetric"):
        eigenpairs(np.triu(np.ones((3, 3))), np.eye(3), 1)
