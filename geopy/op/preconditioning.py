"""The multilevel preconditioner of a space, and the default solver that uses it."""

from collections.abc import Iterator
from functools import partial

from scipy import sparse

from geopy._base.arrays import Matrix
from geopy._base.complex_numbers import is_complex
from geopy.errors import InputError
from geopy.solvers.constraints import Constraints
from geopy.solvers.linear import AutoSolver, LinearSolver
from geopy.solvers.linear.preconditioners import Offered
from geopy.solvers.multilevel import Multilevel
from geopy.solvers.operators import Linear, Operator
from geopy.sp.space import Space


def multilevel_on(space: Space, fixed: Constraints, nfields: int = 1) -> Multilevel:
    """For some fields in one space, whose unknowns stand one after the other."""
    return Multilevel(_prolongations(space, nfields), fixed)


def default_solver(space: Space, A: Linear, fixed: Constraints) -> LinearSolver:
    """For an elliptic problem. Where it iterates, it does so on all levels of the space."""
    if is_complex(A) or (isinstance(A, Operator) and not A.is_usable):
        return AutoSolver()
    inverse_of = partial(multilevel_on(space, fixed).inverse_of, rough=False)
    return AutoSolver().preconditioned_by(Offered(inverse_of))


def _prolongations(space: Space, nfields: int) -> Iterator[Matrix]:
    while (coarser := space.coarser()) is not None:
        try:
            P = space.transfer_matrix(coarser)
        except InputError:  # a space of the user's may not contain what its class offers
            return
        yield P if nfields == 1 else sparse.block_diag([P] * nfields, format="csr")
        space = coarser
