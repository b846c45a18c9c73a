"""Complex linear systems and eigenvalues, against dense LAPACK and exact spectra."""

import numpy as np
import pytest
from scipy import linalg, sparse
from scipy.sparse.linalg import spsolve

import geopy as gp
from geopy.solvers import (
    AutoSolver,
    DirectSolver,
    IterativeSolver,
    LinearSolver,
    SaddlePointSolver,
    eigenpairs,
)
from geopy.solvers.multifrontal import EliminationTree

pytestmark = pytest.mark.filterwarnings("error")

MSH = gp.CartesianMesh(gp.geo.square(), nsub=16, nquad=3)
SPACE = gp.BSplineSpace(MSH, degree=2)
K = gp.op_gradu_gradv(SPACE, SPACE, MSH)
M = gp.op_u_v(SPACE, SPACE, MSH)
B = gp.op_u_v(SPACE, SPACE, MSH, sides=[1, 2, 3, 4])
C = gp.op_vel_dot_gradu_v(SPACE, SPACE, MSH, [1.0, 2.0])
X = np.random.default_rng(0).normal(size=(SPACE.ndof, 2)) @ [1, 1j]


class RealSolver(LinearSolver):
    def solve(self, A, b, tolerance=0.0):
        assert A.dtype == b.dtype == float
        return spsolve(A, b)


MATRICES = {"wave": K - 100 * M - 10j * B, "imaginary": 1j * (K + M), "skew": K + 1j * M + C, "real": K + M}


@pytest.mark.parametrize("solver", [AutoSolver, DirectSolver, IterativeSolver, SaddlePointSolver, RealSolver])
@pytest.mark.parametrize("A", MATRICES.values(), ids=MATRICES)
def test_every_solver(solver, A):
    assert gp.solve(A, A @ X, dofs=[0, 5], values=X[[0, 5]], solver=solver()) == pytest.approx(X, rel=1e-9)


def test_loads_of_both_kinds_and_a_preconditioner():
    for A in MATRICES.values():
        inverse = np.linalg.inv(A.toarray())
        for solver in (IterativeSolver(), IterativeSolver().preconditioned_by(lambda _, P=inverse: P.dot)):
            found = solver.solve_each(A, [X, X.real], 1e-12)
            assert np.allclose(found, [inverse @ X, inverse @ X.real], rtol=1e-7)


@pytest.mark.parametrize("skew", [0, 1])
def test_the_factors_need_no_refinement(skew):
    """Refinement, and SuperLU after it, would hide wrong ones. The dense block has more than one panel."""
    dense = np.random.default_rng(1).normal(size=(300, 300, 2)) @ [1, 1j]
    dense = dense + (1 - skew) * dense.T
    coupled = sparse.block_array([[MATRICES["wave"] + skew * C, M[:, :300]], [M[:300], dense]])
    A = sparse.block_diag([coupled, MATRICES["imaginary"]], format="csr")
    x = np.resize(X, A.shape[0])
    assert EliminationTree(A).factorize(A)(A @ x) == pytest.approx(x, rel=1e-8)


def test_a_wrong_solution_is_noticed():
    class Careless(LinearSolver):
        takes_complex = True

        def solve(self, A, b, tolerance=0.0):
            return spsolve(A, b).real

    with pytest.raises(gp.ConvergenceError, match="residual"):
        gp.solve(MATRICES["wave"], X, solver=Careless())
    with pytest.raises(gp.ConvergenceError, match="singular"):
        gp.solve(1j * K, X)


def test_blocks_with_a_multiplier():
    mean = M @ np.ones(SPACE.ndof)
    x, multiplier = gp.BlockSystem([[1j * K, mean], [mean, None]], [1j * K @ X + 2j * mean, mean @ X]).solve()
    assert x == pytest.approx(X)
    assert multiplier == pytest.approx([2j])


@pytest.mark.parametrize("base", [AutoSolver, IterativeSolver])
def test_solve_may_call_solve_each(base):
    class Shifted(base):
        def solve(self, A, b, tolerance=0.0):
            return self.solve_each(A + M, [b], tolerance)[0]

    load = (K + M) @ X.real
    assert Shifted().solve(K, load) == pytest.approx(X.real)
    assert Shifted().solve_each(K, [load], 0.0)[0] == pytest.approx(X.real)


def test_a_solver_in_which_nothing_does_the_work_is_told_so():
    class Circular(LinearSolver):
        def solve(self, A, b, tolerance=0.0):
            return self.solve_each(A, [b], tolerance)[0]

    with pytest.raises(gp.InputError, match="override solve_each"):
        Circular().solve(M, X.real)


PENCILS = {
    "symmetric": (K, M, 100.0, float),
    "at an eigenvalue": (K, M, 0.0, float),
    "Hermitian": (K + 1j * (C - C.T), M, None, float),
    "absorbing": (K - 3j * B, (1 + 0.1j) * M, 60 - 20j, complex),
    "units": (1e9 * (K - 3j * B), 1e-9 * M, None, complex),
    "real, not symmetric": (K + 3 * C + B, M, 50.0, complex),
}


@pytest.mark.slow
@pytest.mark.parametrize(("A", "mass", "near", "kind"), PENCILS.values(), ids=PENCILS)
def test_the_nearest_eigenvalues(A, mass, near, kind):
    values, vectors = eigenpairs(A, mass, 6, near=near)
    every = linalg.eigvals(np.linalg.solve(mass.toarray(), A.toarray()))
    distances = np.sort(abs(every - (near or 0)))[:6]
    assert values.dtype == kind
    assert np.sort(abs(values - (near or 0))) == pytest.approx(distances, abs=1e-8 * distances.max())
    assert abs(A @ vectors - values * (mass @ vectors)).max() < 1e-9 * abs(A).max() * abs(vectors).max()
    gram = vectors.conj().T @ mass @ vectors
    assert abs(gram.diagonal()) == pytest.approx(1)
    assert kind is complex or gram == pytest.approx(np.eye(6), abs=1e-10)


@pytest.mark.slow
@pytest.mark.parametrize("nsub", [5, 13])  # by dense matrices, and by Arnoldi's method
@pytest.mark.parametrize("mixed", [False, True])
@pytest.mark.parametrize(("near", "squares"), [(None, [1, 1, 2]), (1.4, [1, 1, 2]), (8.4, [8, 9, 9])])
def test_a_cavity_with_a_uniform_loss_skips_the_null_space(nsub, mixed, near, squares):
    msh = gp.CartesianMesh(gp.geo.square(), nsub, nquad=5)
    space = gp.HcurlSpace(msh, degree=4)
    unit = np.pi**2 / (2 + 0.2j)
    problem = gp.problems.MaxwellEig(c_elec_perm=2 + 0.2j, drchlt_sides=[1, 2, 3, 4])
    multipliers = gp.BSplineSpace(msh, degree=4) if mixed else None
    values, modes = problem.solve(space, 3, near=near and near * unit, multipliers=multipliers)
    assert values / unit == pytest.approx(squares, rel=0.1 / nsub**2)
    assert abs(2 + 0.2j) * modes[0].norm() ** 2 == pytest.approx(1)


def test_a_weak_loss_is_no_round_off():
    values, _ = eigenpairs(np.diag([1.0, 2.0]), np.diag([1, 1 + 1e-12j]), None)
    assert values.imag[1] == pytest.approx(-2e-12, rel=1e-3, abs=0)
