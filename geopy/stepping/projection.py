"""The L² projection of one field of a model, with its penalty and its Dirichlet condition."""

from geopy.msh.coefficients import Coefficient
from geopy.op.basic import op_f_v
from geopy.op.projection import projection_mesh
from geopy.solvers.linear import AutoSolver, LinearSolver
from geopy.solvers.sums import weighted_sum
from geopy.sp.field import Field
from geopy.stepping.discretization import Discretization

_TOLERANCE = 1e-12


def project(
    system: Discretization, name: str, f: Coefficient, *rates: Field, solver: LinearSolver | None = None
) -> list[Field]:
    """The projections of f and of some rates. Only f gets the Dirichlet values: rates are zero there."""
    space = system.space
    fixed = system.constraints_of(name)
    penalty = system.projection_penalty(name)
    matrix = system.field_mass if penalty is None else weighted_sum(system.field_mass, penalty)

    loads = [op_f_v(space, projection_mesh(space, each), each) for each in (f, *rates)]
    if fixed.lift.any():
        loads[0] -= matrix @ fixed.lift
    reduced_loads = [fixed.reduce(load) for load in loads]
    first, *others = (solver or AutoSolver()).solve_each(fixed.reduce(matrix), reduced_loads, _TOLERANCE)
    return [Field(space, vector) for vector in (fixed.expand(first), *map(fixed.spread, others))]
