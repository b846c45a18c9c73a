"""The L² projection of one field of a model, with its penalty and its Dirichlet condition."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from geopy._base.arrays import Array, Matrix
from geopy._base.sparse_rows import SparseRows, plain_rows
from geopy.errors import InputError
from geopy.msh.coefficients import Coefficient
from geopy.op.dirichlet import dirichlet
from geopy.op.projection import projection_load
from geopy.solvers.linear import AutoSolver, LinearSolver, solutions_by
from geopy.solvers.sums import product, weighted_sum
from geopy.sp.field import Field
from geopy.sp.space import Space
from geopy.stepping.discretization import Discretization

_TOLERANCE = 1e-12
_TOLERANCE_FROM_A_GUESS = 1e-11  # of the guess's residual, which lies mostly where the mesh has changed


class Restricted(NamedTuple):
    """A field's integrals against a coarser basis, and a guess at its coefficients there."""

    load: Array
    guess: Array


def project(
    system: Discretization,
    name: str,
    time: float,
    f: Coefficient,
    *rates: Field,
    solver: LinearSolver | None = None,
    restricted: Sequence[Restricted] | None = None,
) -> list[Field]:
    """The projections of f and of some rates. f gets the Dirichlet values, and the rates their change.

    If they are Fields of a finer space, their ``restricted`` forms save an assembly and some iterations.
    """
    space = system.space
    fixed = system.constraints_of(name, time)
    penalty = system.projection_penalty(name)
    matrix = system.field_mass if penalty is None else weighted_sum(system.field_mass, penalty)

    sides = system.unknowns[name].drchlt_sides
    lifts = [fixed.lift]
    for rate in rates:
        on_sides = (
            dirichlet(space, space.msh, rate, sides).lift if name in system.moving else np.zeros(space.ndof)
        )
        lifts.append(on_sides)
    if restricted is None:
        loads = [projection_load(space, each) for each in (f, *rates)]
        starts = lifts
        tolerance = _TOLERANCE
    else:
        loads = [each.load for each in restricted]
        starts = [lift + fixed.spread(fixed.nearest(each.guess)) for lift, each in zip(lifts, restricted)]
        tolerance = _TOLERANCE_FROM_A_GUESS

    residuals = [fixed.reduce(b - product(matrix, x) if x.any() else b) for b, x in zip(loads, starts)]
    changes = solutions_by(solver or AutoSolver(), fixed.reduce(matrix), residuals, tolerance)
    return [Field(space, x + fixed.spread(change)) for x, change in zip(starts, changes)]


class Restriction:
    """The way from a space to a subspace, each of whose functions is a sum of those of the space."""

    def __init__(self, transfer_matrix: Matrix) -> None:
        P = transfer_matrix
        self._ndof = P.shape[1]
        self._rows = plain_rows(SparseRows(P.indptr, P.indices, P.data))  # SciPy is slow to transpose
        self._weights = np.bincount(P.indices, np.abs(P.data), self._ndof)

    @classmethod
    def between(cls, fine: Space, coarse: Space) -> "Restriction | None":
        """A user's adaptivity may give spaces that are not nested."""
        try:
            return cls(fine.transfer_matrix(coarse))
        except InputError:
            return None

    def __call__(self, u: Field, load: Array) -> Restricted:
        """A coarse function gets the sum of the loads of its parts, and the mean of their coefficients."""
        return Restricted(
            load=self._rows.transposed_dot(load, self._ndof),
            guess=self._rows.transposed_dot(u.coefficients, self._ndof) / self._weights,
        )
