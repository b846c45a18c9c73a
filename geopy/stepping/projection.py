"""The L² projection of one field of a model, with its penalty and its Dirichlet condition."""

from collections.abc import Sequence

import numpy as np

from geopy._base.arrays import Array, Matrix
from geopy.errors import InputError
from geopy.msh.coefficients import Coefficient
from geopy.op.dirichlet import dirichlet
from geopy.op.projection import projection_load
from geopy.solvers.linear import AutoSolver, LinearSolver, solutions_by
from geopy.solvers.sums import weighted_sum
from geopy.sp.field import Field
from geopy.sp.space import Space
from geopy.stepping.discretization import Discretization

_TOLERANCE = 1e-12


def project(
    system: Discretization,
    name: str,
    time: float,
    f: Coefficient,
    *rates: Field,
    solver: LinearSolver | None = None,
    loads: Sequence[Array] | None = None,
) -> list[Field]:
    """The projections of f and of some rates. f gets the Dirichlet values, and the rates their change.

    The ``loads`` are their integrals against the basis, if those are known.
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
    if loads is None:
        loads = [projection_load(space, each) for each in (f, *rates)]
    reduced = [fixed.reduce(load - matrix @ lift if lift.any() else load) for load, lift in zip(loads, lifts)]
    solutions = solutions_by(solver or AutoSolver(), fixed.reduce(matrix), reduced, _TOLERANCE)
    return [Field(space, lift + fixed.spread(solution)) for lift, solution in zip(lifts, solutions)]


def embedding_of(coarse: Space, fine: Space) -> Matrix | None:
    """The matrix that writes one basis in the other. A user's adaptivity may give spaces that have none."""
    try:
        return fine.transfer_matrix(coarse)
    except InputError:
        return None
