"""Linear, nonlinear and time-stepping solvers. They know matrices and vectors, and nothing of splines."""

from geopy.solvers.eigen import eigenpairs
from geopy.solvers.generalized_alpha import GeneralizedAlpha
from geopy.solvers.linear import AutoSolver, DirectSolver, IterativeSolver, LinearSolver, PetscSolver
from geopy.solvers.newton import Newton
from geopy.solvers.saddle_point import SaddlePointSolver

__all__ = [
    "AutoSolver",
    "DirectSolver",
    "GeneralizedAlpha",
    "IterativeSolver",
    "LinearSolver",
    "Newton",
    "PetscSolver",
    "SaddlePointSolver",
    "eigenpairs",
]
