"""Solvers for sparse linear systems, behind one small interface."""

from geopy.solvers.linear.auto import AutoSolver
from geopy.solvers.linear.direct import SINGULAR_HINT, DirectSolver
from geopy.solvers.linear.interface import (
    ApproximateInverse,
    LinearSolver,
    inverse_by,
    solution_by,
    solutions_by,
)
from geopy.solvers.linear.iterative import IterativeSolver
from geopy.solvers.linear.petsc import PetscSolver

__all__ = [
    "SINGULAR_HINT",
    "ApproximateInverse",
    "AutoSolver",
    "DirectSolver",
    "IterativeSolver",
    "LinearSolver",
    "PetscSolver",
    "inverse_by",
    "solution_by",
    "solutions_by",
]
