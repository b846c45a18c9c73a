"""Steady incompressible flow with inertia."""

from dataclasses import dataclass

import numpy as np

from geopy._base.arrays import Array, Matrix
from geopy._base.real_numbers import real_array
from geopy.assembly.forms import bilinear_form, linear_form
from geopy.errors import ConvergenceError
from geopy.msh.coefficients import Coefficient
from geopy.msh.points import Points
from geopy.op.flow import op_ugradu_jac_v, op_ugradu_v
from geopy.op.projection import l2_projection
from geopy.problems.stokes import Stokes
from geopy.solvers.linear import LinearSolver
from geopy.solvers.newton import Newton
from geopy.solvers.operators import matrix_of
from geopy.solvers.saddle_point import SaddlePointSolver
from geopy.solvers.settings import with_settings
from geopy.sp.field import Field
from geopy.sp.space import Space
from geopy.sp.values import Values
from geopy.tensors import dot

_NEWTON_TOLERANCE = 1e-11  # unless the user gives a Newton of their own


@dataclass(frozen=True, kw_only=True)
class NavierStokes(Stokes):
    """(u·∇)u − div(μ ∇u) + ∇p = f and div u = 0. The data are those of :class:`Stokes`.

    >>> import geopy as gp
    >>> spaces = gp.sp_bspline_fluid("RT", gp.CartesianMesh(gp.geo.square(), nsub=2, nquad=4), degree=2)
    >>> u, p = NavierStokes(drchlt_sides=[1, 2, 3, 4], h=lambda x, y: [-y, x]).solve(*spaces)
    >>> print(f"{p(1.0, 0.0) - p(0.0, 0.0):.4f}")  # in a rigid rotation, p = r²/2
    0.5000
    """

    def solve(
        self,
        space_v: Space,
        space_p: Space,
        *,
        solver: LinearSolver | None = None,
        guess: Coefficient | None = None,
        newton: Newton | None = None,
    ) -> tuple[Field, Field]:
        """The velocity and the pressure, by Newton's method from the Stokes flow or a velocity ``guess``.

        At a high Reynolds number, take the solution for a larger viscosity as the guess; it may be on
        another mesh. Of ``newton``, the tolerances and limits are used; the linear solver is ``solver``.
        """
        system = self._system(space_v, space_p)
        for data in (system.matrix.data, system.load, system.constraints.values):
            real_array("the data of NavierStokes", data)
        solver = solver or SaddlePointSolver()
        msh = space_v.msh
        velocity = slice(space_v.ndof)  # the first unknowns. The pressure follows, and any multiplier

        def residual(x: Array) -> Array:
            forces = system.matrix @ x - system.load
            forces[velocity] += _convection(space_v, msh, Field(space_v, x[velocity]))
            return forces

        def tangent(x: Array) -> Matrix:
            convective = matrix_of(_convection_tangent(space_v, space_v, msh, Field(space_v, x[velocity])))
            convective.resize(system.matrix.shape)  # with zeros for the other unknowns
            return system.matrix + convective

        if guess is None:
            start = np.concatenate(system.solve(solver=solver))
        else:
            start = np.zeros(len(system.load))
            start[velocity] = real_array("the guess", l2_projection(space_v, guess).coefficients)

        newton = newton or Newton(tolerance=_NEWTON_TOLERANCE)
        newton = with_settings(newton, linear_solver=solver)
        try:
            solution = newton.solve(residual, tangent, start, system.constraints)
        except ConvergenceError as error:
            raise ConvergenceError(f"{error}. Try guess=, with the velocity for a larger viscosity") from None
        u, p, *_ = system.split(solution.x)
        return Field(space_v, u), Field(space_p, p).named("p")


@linear_form
def _convection(v: Values, q: Points, w: Values) -> Array:
    """∫ ((w·∇)w)·v."""
    return dot(dot(w.grad, w.value), v.value)


@bilinear_form
def _convection_tangent(u: Values, v: Values, q: Points, w: Values) -> Array:
    """∫ ((w·∇)u + (u·∇)w)·v, the derivative of the convection at w in the direction u."""
    return op_ugradu_v.integrand(u, v, q, w) + op_ugradu_jac_v.integrand(u, v, q, w)
