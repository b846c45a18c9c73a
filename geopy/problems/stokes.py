"""Slow, viscous, incompressible flow."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from geopy._base.arrays import Array, Matrix
from geopy.errors import InputError
from geopy.geo.geometry import Side
from geopy.modeling.sides import checked_sides, require_space, require_vector_space
from geopy.modeling.unused_data import warn_if_unused
from geopy.msh.coefficients import Coefficient
from geopy.op.basic import op_f_v, op_gradu_gradv
from geopy.op.dirichlet import projected_traces
from geopy.op.flow import op_div_v_q
from geopy.op.interior_penalty import mp_dg_penalty, sp_weak_drchlt_bc_stokes
from geopy.solvers.blocks import BlockSystem
from geopy.solvers.linear import LinearSolver
from geopy.sp.derham import HcurlSpace, HdivSpace
from geopy.sp.field import Field
from geopy.sp.space import Space


@dataclass(frozen=True, kw_only=True)
class Stokes:
    """−div(μ ∇u) + ∇p = f and div u = 0, with the ``viscosity`` μ.

    u = h on the ``drchlt_sides``, and μ ∂ₙu − p n = g on the ``nmnn_sides``; on all others that is zero.
    If the velocity is given on the whole boundary, the pressure has the mean 0.

    In an H(div) space (the pairs RT and NDL) only u·n is fixed. The rest of u = h, and the continuity
    between patches, hold weakly, with GeoPDEs' penalty ``Cpen`` or by default with a safe one.

    >>> import geopy as gp
    >>> spaces = gp.sp_bspline_fluid("TH", gp.CartesianMesh(gp.geo.square(), nsub=2, nquad=3), degree=1)
    >>> u, p = Stokes(drchlt_sides=[1, 3, 4], h=lambda x, y: [y * (1 - y), 0]).solve(*spaces)
    >>> print(f"{u(1.0, 0.5)[0]:.4f} {p(0.0, 0.5):.4f}")  # Poiseuille's flow
    0.2500 2.0000
    """

    viscosity: Coefficient = 1.0
    f: Coefficient = 0.0
    drchlt_sides: Sequence[int] = ()
    h: Coefficient = 0.0
    nmnn_sides: Sequence[int] = ()
    g: Coefficient = 0.0
    Cpen: float | None = None

    def solve(
        self, space_v: Space, space_p: Space, *, solver: LinearSolver | None = None
    ) -> tuple[Field, Field]:
        """The velocity and the pressure, in spaces such as :func:`sp_bspline_fluid` returns."""
        u, p, *_ = self._system(space_v, space_p).solve(solver=solver)
        return Field(space_v, u), Field(space_p, p).named("p")

    def _system(self, space_v: Space, space_p: Space) -> BlockSystem:
        """The equations of u, of p and, if p is known up to a constant only, of a multiplier for ∫ p = 0."""
        self._require_pair(space_v, space_p)
        walls, open_sides = checked_sides(space_v, drchlt_sides=self.drchlt_sides, nmnn_sides=self.nmnn_sides)
        if not walls:
            raise InputError("without drchlt_sides, any constant could be added to the velocity")
        warn_if_unused(space_v, "h", self.h, drchlt_sides=walls)
        warn_if_unused(space_v, "g", self.g, nmnn_sides=open_sides)

        msh = space_v.msh
        A, b = self._viscous_terms(space_v, walls)
        b = b + (op_f_v(space_v, msh, self.f) + op_f_v(space_v, msh, self.g, sides=open_sides))
        B = -op_div_v_q(space_v, space_p, msh)
        fixed = projected_traces(space_v, msh, self.h, walls)
        if not _encloses(space_v, walls):
            return BlockSystem([[A, B.T], [B, None]], [b, 0.0], [fixed])

        mean = op_f_v(space_p, msh, 1.0)
        mean *= abs(B).max() / abs(mean).max()  # so that its multiplier has the unit of u
        blocks = [
            [A, B.T, None],
            [B, None, mean],
            [None, mean, None],
        ]
        return BlockSystem(blocks, [b, 0.0, 0.0], [fixed])

    def _viscous_terms(self, space: Space, walls: Sequence[int]) -> tuple[Matrix, Array]:
        """The matrix ∫ μ ∇u : ∇v and a load. In an H(div) space they include the terms that hold u weakly."""
        msh = space.msh
        A = op_gradu_gradv(space, space, msh, self.viscosity)
        if not isinstance(space, HdivSpace):
            return A, np.zeros(space.ndof)

        N, r = sp_weak_drchlt_bc_stokes(space, msh, walls, self.h, self.viscosity, self.Cpen)
        between_patches = mp_dg_penalty(space, msh, interfaces=True, c=self.viscosity, Cpen=self.Cpen)
        return A - N + between_patches, r

    def _require_pair(self, space_v: Space, space_p: Space) -> None:
        if isinstance(space_v, Space) and space_v.msh.ndim != space_v.msh.rdim:
            raise InputError(f"{type(self).__name__} needs a flat domain, not a curve or a surface")
        if isinstance(space_v, HcurlSpace):
            raise InputError("an HcurlSpace is no space for a velocity: see sp_bspline_fluid")

        may_jump = isinstance(space_v, HdivSpace)  # between patches, where a penalty ties it
        require_vector_space(self, space_v, continuity=-1 if may_jump else 0)
        require_space(self, space_p, continuity=-1)
        if isinstance(space_v, HdivSpace):
            _require_regular_in_patches(space_v)


def _require_regular_in_patches(space: HdivSpace) -> None:
    if space.continuity_in_patches < 0:
        raise InputError(
            "this H(div) velocity jumps inside a patch: raise the regularity or, if the geometry has a "
            "kink, cut it into patches there or use the pair TH or SG"
        )
    if any(patch.collapsed_sides for patch in space.msh.geometry.patches):
        raise InputError("an H(div) velocity is unbounded at a collapsed side: use the pair TH or SG")


def _encloses(space: Space, walls: Sequence[int]) -> bool:
    """Whether no side is left open. The sides of a geometry need not all have a label."""
    geometry = space.msh.geometry
    closed: set[Side] = set()
    for label in walls:
        closed.update(geometry.boundaries[label])
    for interface in geometry.interfaces:
        closed.update([interface.first, interface.second])

    for k, patch in enumerate(geometry.patches):
        for number in range(1, 2 * geometry.ndim + 1):
            side = Side(k, number)
            is_boundary = number not in patch.collapsed_sides and side.direction not in space.periodic
            if is_boundary and side not in closed:
                return False
    return True
