"""A preconditioner for matrices with a block for each pair of fields in one space."""

from collections.abc import Callable, Sequence

import numpy as np

from geopy._base.arrays import Array, Indices, Matrix
from geopy._base.conversion import tidied
from geopy.solvers.constraints import Constraints
from geopy.solvers.linear import ApproximateInverse
from geopy.solvers.sums import product

Group = tuple[Indices, Callable[[Matrix], ApproximateInverse]]  # some unknowns, and how to invert their block


def owners_of(fixed: Constraints, ndof: int) -> Indices:
    """The number of the field to which each unknown belongs that the constraints of all fields leave."""
    if not len(fixed.dofs):
        return np.arange(len(fixed.lift)) // ndof
    by_column = fixed.basis.tocsc()
    return by_column.indices[by_column.indptr[:-1]] // ndof


def gauss_seidel(A: Matrix, groups: Sequence[Group]) -> ApproximateInverse:
    """One sweep: each group is solved for, roughly, with what has been found for the groups before it.

    Only blocks on the diagonal are factorised, so n fields take n times the work of one, and not n³ times.
    """
    order = np.concatenate([indices for indices, _ in groups])
    if (np.diff(order) != 1).any():
        A = tidied(A[order][:, order])

    sweep = []
    start = 0
    for indices, inverse_of in groups:
        own = slice(start, start + len(indices))
        if len(indices):
            sweep.append((own, A[own, :start], inverse_of(A[own, own])))
        start = own.stop

    def inverse(b: Array) -> Array:
        x = b[order]
        for own, to_earlier, solve in sweep:
            x[own] = solve(x[own] - product(to_earlier, x[: own.start]))
        result = np.empty(len(x))
        result[order] = x
        return result

    return inverse
