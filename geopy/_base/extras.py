"""The libraries of the extra ``mpi``, which are loaded when they are first needed."""

import sys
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


def require_petsc() -> Any:
    """The package ``petsc4py``. This does not start PETSc."""
    load_mpi()  # first, since a wheel of PETSc looks for MPI only in the environment that has built it
    try:
        import petsc4py
    except ImportError as error:
        raise _lacking_petsc(error) from None
    return petsc4py


def has_petsc_started() -> bool:
    module = sys.modules.get("petsc4py.PETSc")
    return module is not None and module.Sys.isInitialized()


def load_petsc(on_world: bool = False) -> Any:
    """The module ``petsc4py.PETSc``.

    Its start waits for all ranks of its world. So that is this process alone, unless all are sure to come.
    """
    petsc4py = require_petsc()
    MPI = load_mpi()
    try:
        if not has_petsc_started():
            arguments = ["geopy", "-no_signal_handler"]  # on a signal, a run saves itself
            petsc4py.init(arguments, comm=MPI.COMM_WORLD if on_world else MPI.COMM_SELF)
        from petsc4py import PETSc
    except ImportError as error:
        raise _lacking_petsc(error) from None
    except RuntimeError:  # PETSc has printed the cause
        raise InputError("PETSc has failed to start, as it says above: check PETSC_OPTIONS") from None
    if np.dtype(PETSc.ScalarType) != float:
        raise InputError(f"PETSc must be built for real doubles, not for {np.dtype(PETSc.ScalarType)}")
    return PETSc


def _lacking_petsc(error: ImportError) -> InputError:
    return InputError(f"solving with PETSc needs petsc4py ({_first_line(error)}): {_CURE}")


def _first_line(error: Exception) -> str:
    return str(error).partition("\n")[0]
