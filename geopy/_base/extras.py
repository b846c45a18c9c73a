"""The libraries of the extra ``mpi``, which are loaded when they are first needed."""

from typing import Any

import numpy as np

from geopy.errors import InputError

_CURE = 'install geopy-iga[mpi], as the manual\'s page "Run on many ranks" describes'


def load_mpi() -> Any:
    """The module ``mpi4py.MPI``."""
    try:
        from mpi4py import MPI
    except (ImportError, RuntimeError) as error:  # the second if it finds no MPI library
        raise InputError(f"several ranks and PETSc need mpi4py ({_first_line(error)}): {_CURE}") from None
    return MPI


def load_petsc() -> Any:
    """The module ``petsc4py.PETSc``."""
    load_mpi()  # first, since a wheel of PETSc looks for MPI only in the environment that has built it
    try:
        import petsc4py

        petsc4py.init(["geopy", "-no_signal_handler"])  # on a signal, a run saves itself
        from petsc4py import PETSc
    except ImportError as error:
        raise InputError(f"solving with PETSc needs petsc4py ({_first_line(error)}): {_CURE}") from None
    if np.dtype(PETSc.ScalarType) != float:
        raise InputError(f"PETSc must be built for real doubles, not for {np.dtype(PETSc.ScalarType)}")
    return PETSc


def _first_line(error: Exception) -> str:
    return str(error).partition("\n")[0]
