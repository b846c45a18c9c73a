"""PETSc as the linear solver of one process."""

import pickle

import numpy as np
import pytest
from launching import on_ranks, require_mpi
from numpy.testing import assert_allclose
from scipy import sparse

import geopy as gp
from geopy.solvers import PetscSolver

require_mpi()
pytestmark = pytest.mark.slow

N = 60
X = np.cos(np.arange(N))


def drift():
    return sparse.diags_array([-1.3, 2.1, -0.7], offsets=[-1, 0, 1], shape=(N, N), format="csr")


def check_solutions():
    units = sparse.diags_array(10.0 ** np.linspace(-6, 6, N))
    solver = PetscSolver()
    A = drift()
    assert_allclose(solver.solve(A, A @ X), X, atol=1e-12)
    A.data *= 2
    assert_allclose(solver.solve(A, A @ X), X, atol=1e-12)
    assert_allclose(solver.solve(A, 1j * A @ X), 1j * X, atol=1e-12)
    assert_allclose(solver.solve(units @ A @ units, units @ (A @ X)) * units.diagonal(), X, atol=1e-11)
    assert_allclose(gp.solve((1 + 0.1j) * A, A @ X, solver=solver), X / (1 + 0.1j), atol=1e-11)
    assert_allclose(pickle.loads(pickle.dumps(solver)).solve([[1, 1], [1, 0]], [3, 1]), [1, 2], atol=1e-11)


def check_options():
    A = drift()
    with pytest.raises(gp.ConvergenceError, match=r"bcgs with jacobi .* DIVERGED_(ITS|MAX_IT) after 2 "):
        PetscSolver("-ksp_type bcgs -pc_type jacobi -ksp_max_it 2").solve(A, X)
    assert_allclose(PetscSolver("-ksp_type preonly -pc_type lu").solve(A, A @ X), X, atol=1e-12)

    rough = PetscSolver("-pc_type none -ksp_rtol 0.1").solve(A, X)
    assert 1e-4 < np.linalg.norm(X - A @ rough) / np.linalg.norm(X) <= 0.1

    with pytest.warns(gp.GeopyWarning, match="no use of -pc_tipe"):
        PetscSolver("-pc_tipe lu").solve(A, X)
    with pytest.raises(gp.InputError, match="no_such_thing"):
        PetscSolver("-pc_type no_such_thing").solve(A, X)
    with pytest.raises(gp.InputError, match="follows no name"):
        PetscSolver("gamg")
    with pytest.raises(gp.ConvergenceError, match="PETSc"):
        PetscSolver().solve([[1.0, 1.0], [1.0, 1.0]], [1.0, 0.0])
    with pytest.raises(gp.ConvergenceError, match="NaN"):
        PetscSolver().solve([[1.0, np.nan], [1.0, 1.0]], [1.0, 0.0])


def check_environment():
    with pytest.raises(gp.ConvergenceError, match=r"gmres with none .* after 3 "):
        PetscSolver("-pc_type lu").solve(drift(), X)


@pytest.mark.parametrize("check", [check_solutions, check_options])
def test_on_one_process(check):
    on_ranks(1, check)


def test_the_environment_comes_before_the_options():
    on_ranks(1, check_environment, PETSC_OPTIONS="-pc_type none -ksp_max_it 3")
