"""The linear solvers against dense solves."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

import geopy as gp
from geopy.solvers import AutoSolver, DirectSolver, IterativeSolver
from geopy.solvers.multifrontal import EliminationTree


def grid(n, shift=0.0):
    line = sparse.diags_array([-1.0, 2.0 - shift / 2, -1.0], offsets=[-1, 0, 1], shape=(n, n))
    return sparse.csr_array(sparse.kronsum(line, line))


def scattered(n, per_row, seed=0):
    rng = np.random.default_rng(seed)
    A = sparse.coo_array((rng.normal(size=n * per_row), rng.integers(n, size=(2, n * per_row))), shape=(n, n))
    return sparse.csr_array(A + sparse.diags_array(1 + abs(A).sum(axis=1)))


def untidy(A):
    """The same matrix, with each entry in two parts and the rows in a random order."""
    rows = np.repeat(np.arange(A.shape[0]), 2 * np.diff(A.indptr))
    order = np.lexsort((np.random.default_rng(0).random(len(rows)), rows))
    return sparse.csr_array((np.repeat(A.data / 2, 2)[order], np.repeat(A.indices, 2)[order], 2 * A.indptr))


def wide(A):
    A.indices, A.indptr = A.indices.astype(np.int64), A.indptr.astype(np.int64)
    return A


def arrow(n):
    A = n * np.eye(n)
    A[0, 1:] = A[1:, 0] = 1
    return A


DOMINANT = {
    "1 x 1": lambda: [[-3.0]],
    "diagonal": lambda: np.diag(np.arange(1.0, 101)),
    "dense": lambda: np.random.default_rng(0).random((70, 70)) + 70 * np.eye(70),
    "arrow": lambda: arrow(150),
    "disconnected": lambda: sparse.block_diag([grid(9), [[2.0]], grid(3), sparse.eye_array(40), grid(7)]),
    "triangular": lambda: sparse.triu(grid(12)),
    "unsymmetric pattern": lambda: scattered(200, 2),
    "unsorted duplicates": lambda: untidy(grid(11)),
    "int64": lambda: wide(scattered(120, 3)),
}
AWKWARD = {
    "indefinite": lambda: grid(12, shift=3.3),
    "zero diagonal": lambda: sparse.block_array([[None, grid(6)], [grid(6), None]]),
    "zero pivot": lambda: [[1.0, 1, 0], [1, 1, 1], [0, 1, 1]],
    "tiny pivots": lambda: sparse.kron(grid(7), [[1e-18, 1], [1, 1e-18]]),
    "tiny units": lambda: 1e-30 * grid(8),
    "huge units": lambda: 1e30 * grid(8),
}


def assert_solves(solve, A, rtol=1e-10):
    dense = A.toarray()
    b = np.random.default_rng(1).normal(size=len(dense))
    expected = np.linalg.solve(dense, b)
    assert np.abs(solve(A, b) - expected).max() <= rtol * np.abs(expected).max()
    np.testing.assert_array_equal(A.toarray(), dense)


@pytest.mark.parametrize("solver", [DirectSolver, AutoSolver])
@pytest.mark.parametrize("name", DOMINANT | AWKWARD)
def test_awkward_matrices(name, solver):
    assert_solves(solver().solve, sparse.csr_array((DOMINANT | AWKWARD)[name]()))


@pytest.mark.parametrize("name", DOMINANT)
def test_multifrontal_and_iterative_solvers_need_no_fallback(name):
    A = sparse.csr_array(DOMINANT[name]())
    assert_solves(IterativeSolver().solve, A)
    assert_solves(lambda A, b: EliminationTree(A).factorize(A)(b), A)


@given(st.integers(1, 300), st.integers(0, 5), st.integers(0, 1000))
def test_multifrontal_on_random_patterns(n, per_row, seed):
    assert_solves(lambda A, b: EliminationTree(A).factorize(A)(b), scattered(n, per_row, seed))


@pytest.mark.parametrize("solver", [DirectSolver, AutoSolver, IterativeSolver])
def test_singular_matrices_are_reported(solver):
    floating = grid(9) - sparse.diags_array(grid(9).sum(axis=1))
    for A in (floating, 0.37 * floating, [[0.0]], np.ones((3, 3)), np.diag([1.0, 0, 1])):
        A = sparse.csr_array(A)
        with pytest.raises(gp.ConvergenceError):
            solver().solve(A, np.arange(1.0, A.shape[0] + 1))


@pytest.mark.parametrize("solver", [DirectSolver, AutoSolver, IterativeSolver])
def test_one_solver_serves_matrices_in_turn(solver):
    solver = solver()
    for A in (grid(8), grid(8, shift=-1), scattered(64, 2), scattered(64, 2, seed=1), grid(5)):
        assert_solves(solver.solve, A)
        assert not solver.solve(A, np.zeros(A.shape[0])).any()


def test_the_default_falls_back_when_the_iteration_fails():
    A = grid(30, shift=3.3)
    with pytest.raises(gp.ConvergenceError, match=r"GMRES|pivot"):
        IterativeSolver().solve(A, np.random.default_rng(1).normal(size=A.shape[0]), 1e-10)
    solver = AutoSolver()
    assert_solves(lambda A, b: solver.solve(A, b, 1e-10), A, rtol=1e-7)
    assert solver.remembers  # it holds factors


def test_the_default_iterates_where_that_works():
    solver = AutoSolver()
    assert_solves(lambda A, b: solver.solve(A, b, 1e-10), grid(20, shift=-4), rtol=1e-8)
    assert not solver.remembers


@pytest.mark.parametrize(
    ("arguments", "options", "cause"),
    [
        ((np.ones((2, 3)), [1, 1]), {}, "square"),
        ((np.eye(2), [1, np.nan]), {}, "NaN"),
        ((np.eye(2), [1, 1]), {"dofs": [2]}, "from 0 to 1"),
        ((np.eye(2), [1, 1]), {"dofs": [0], "values": [1, 2]}, "as many"),
    ],
)
def test_bad_input(arguments, options, cause):
    with pytest.raises(gp.InputError, match=cause):
        gp.solve(*arguments, **options)


@pytest.mark.parametrize("solver", [DirectSolver, AutoSolver, IterativeSolver])
def test_a_matrix_that_is_not_square_is_refused(solver):
    with pytest.raises(gp.InputError, match="square"):
        solver().solve(sparse.csr_array(np.ones((2, 3))), np.ones(2))


@pytest.mark.parametrize("sizes", [(1.0, 1.0), (1e-20, 1e20), (0.0, 1.0)])
def test_two_loads_at_once_are_each_as_accurate_as_alone(sizes):
    A, rng = grid(15, shift=-1), np.random.default_rng(0)
    loads = [size * rng.normal(size=225) for size in sizes]
    for x, b in zip(IterativeSolver().solve_each(A, loads, 1e-12), loads, strict=True):
        assert np.abs(x - np.linalg.solve(A.toarray(), b)).max() <= 1e-10 * np.abs(b).max()


@pytest.mark.parametrize("tolerance", [1e-2, 1e-4])
def test_a_rough_solve_keeps_its_promise(tolerance):
    A, b = grid(25) @ grid(25), np.random.default_rng(0).normal(size=625)
    scale, residual = A.diagonal() ** -0.5, b - A @ IterativeSolver().solve(A, b, tolerance)
    assert np.linalg.norm(scale * residual) <= 1.001 * tolerance * np.linalg.norm(scale * b)


@pytest.mark.parametrize("solver", [DirectSolver, AutoSolver, IterativeSolver])
def test_a_load_that_is_not_finite_gives_no_quiet_answer(solver):
    with pytest.raises(gp.ConvergenceError):
        solver().solve(grid(3), np.full(9, np.nan), 1e-3)


@pytest.mark.parametrize("rows", [[[1, 1], [0, 0]], [[1, 0], [1, 0]], [[0, 0, 1], [0, 0, 1], [1, 1, 0]]])
def test_a_matrix_without_pivots_is_refused_before_superlu_sees_it(rows, monkeypatch):
    monkeypatch.setattr("scipy.sparse.linalg.splu", pytest.fail)
    with pytest.raises(gp.ConvergenceError, match="singular"):
        DirectSolver().solve(sparse.csr_array(rows), np.ones(len(rows)))
