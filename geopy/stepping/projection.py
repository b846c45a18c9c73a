"""The L² projection of one field of a model, with its penalty and its Dirichlet condition."""

import numpy as np

from geopy.msh.coefficients import Coefficient
from geopy.msh.mesh import Mesh
from geopy.op.basic import op_f_v
from geopy.op.dirichlet import dirichlet
from geopy.op.projection import projection_load
from geopy.solvers.linear import AutoSolver, LinearSolver, solutions_by
from geopy.solvers.sums import weighted_sum
from geopy.sp.field import Field
from geopy.stepping.discretization import Discretization

_TOLERANCE = 1e-12


def project(
    system: Discretization,
    name: str,
    time: float,
    f: Coefficient,
    *rates: Field,
    solver: LinearSolver | None = None,
    finer: Mesh | None = None,
) -> list[Field]:
    """The projections of f and of some rates. f gets the Dirichlet values, and the rates their change.

    If they are Fields on a mesh that is known to be ``finer`` everywhere, the two need not be compared.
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
    loads = []
    for each, lift in zip((f, *rates), lifts):
        load = projection_load(space, each) if finer is None else op_f_v(space, finer, each)
        loads.append(fixed.reduce(load - matrix @ lift if lift.any() else load))
    solutions = solutions_by(solver or AutoSolver(), fixed.reduce(matrix), loads, _TOLERANCE)
    return [Field(space, lift + fixed.spread(solution)) for lift, solution in zip(lifts, solutions)]
