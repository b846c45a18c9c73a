"""Steady transport by advection and diffusion."""

from dataclasses import dataclass

from geopy._base.arrays import Array, Factor, Matrix
from geopy.assembly.forms import bilinear_form
from geopy.errors import InputError
from geopy.msh.coefficients import Coefficient, evaluate
from geopy.msh.points import Points
from geopy.op.basic import op_gradu_gradv, shaped_like
from geopy.op.derivatives import op_vel_dot_gradu_v
from geopy.op.supg import op_mat_stab_SUPG, op_rhs_stab_SUPG
from geopy.problems.laplace import Laplace
from geopy.solvers.linear import LinearSolver
from geopy.solvers.operators import Linear
from geopy.sp.field import Field
from geopy.sp.space import Space
from geopy.sp.values import Values
from geopy.tensors import dot


@dataclass(frozen=True, kw_only=True)
class AdvectionDiffusion(Laplace):
    """−div(c ∇u) + vel·∇u = f, with the data and boundary conditions of :class:`Laplace`.

    ``stab`` adds the SUPG terms, which damp the oscillations at layers that the mesh does not resolve.
    They are consistent: a solution that lies in the space is found exactly. Where advection dominates, list
    the inflow among the ``drchlt_sides``, as Nitsche's terms hold only as strongly as the diffusion.

    >>> import geopy as gp
    >>> space = gp.BSplineSpace(gp.CartesianMesh(gp.geo.interval(), nsub=40, nquad=3), degree=2)
    >>> problem = AdvectionDiffusion(c_diff=1e-6, vel=[1.0], f=1.0, drchlt_sides=[1, 2])
    >>> print(problem.solve(space)(0.25).round(4))
    0.25
    """

    vel: Coefficient
    stab: bool = True

    def weak_form(self) -> tuple[bilinear_form, tuple[object, ...]]:
        """a(u, v) = ∫ c ∇u·∇v + (vel·∇u) v, without the SUPG terms."""
        return _transport, (self.c_diff, self.vel)

    def _system(self, space: Space) -> tuple[Linear, Array]:
        A, b = super()._system(space)
        if self.stab:
            A = A + op_mat_stab_SUPG(space, space, space.msh, self.c_diff, self.grad_diff, self.vel)
            b = b + op_rhs_stab_SUPG(space, space.msh, self.c_diff, self.vel, self.f)
        return A, b

    def _operator(self, u: Values, q: Points) -> Array:
        diffusion = super()._operator(u, q)
        velocity = shaped_like(q.x, evaluate(self.vel, q, allow_complex=True))
        return diffusion + dot(velocity, u.grad)

    def _solve_without_dirichlet(
        self, space: Space, A: Matrix, b: Array, solver: LinearSolver | None
    ) -> Field:
        raise InputError("AdvectionDiffusion needs some drchlt_sides: any constant could be added to u")


@bilinear_form
def _transport(u: Values, v: Values, q: Points, c: Factor, vel: Factor) -> Array:
    diffusion = op_gradu_gradv.integrand(u, v, q, c)
    advection = op_vel_dot_gradu_v.integrand(u, v, q, vel)
    return diffusion + advection
