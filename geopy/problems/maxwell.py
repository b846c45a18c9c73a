"""Maxwell's equations for the electric field: with a source, and the resonances of a cavity."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from geopy._base.arrays import Array, Factor, Matrix
from geopy._base.complex_numbers import is_complex
from geopy.assembly.forms import bilinear_form
from geopy.errors import InputError
from geopy.modeling.sides import checked_sides
from geopy.modeling.unused_data import warn_if_unused
from geopy.msh.coefficients import Coefficient
from geopy.msh.points import Points
from geopy.op.basic import op_f_v, op_u_v
from geopy.op.curl import op_curlu_curlv, op_curlv_p, op_v_gradp
from geopy.op.dirichlet import dirichlet, projected_traces
from geopy.solvers.blocks import BlockSystem
from geopy.solvers.constraints import Constraints, solve
from geopy.solvers.eigen import eigenpairs
from geopy.solvers.linear import AutoSolver, DirectSolver, LinearSolver
from geopy.solvers.operators import matrix_of
from geopy.solvers.saddle_point import SaddlePointSolver
from geopy.sp.derham import DeRhamSpace, HcurlSpace
from geopy.sp.exterior import sp_exterior_derivative
from geopy.sp.field import Field
from geopy.sp.space import Space
from geopy.sp.values import Values


@dataclass(frozen=True, kw_only=True)
class Maxwell:
    """curl(c curl u) + m u = f, with c = ``c_stiff`` and m = ``c_mass``, which is −ω²ε for a wave.

    On the ``drchlt_sides`` u has the tangential part of the vector h. On the ``nmnn_sides``,
    (c curl u) × n = g, which in the plane is c curl u (−n_y, n_x); on all others that is zero.
    All data may be complex, as m is in a lossy material.

    >>> import geopy as gp
    >>> space = gp.HcurlSpace(gp.CartesianMesh(gp.geo.square(), nsub=2, nquad=3), degree=2)
    >>> exact = lambda x, y: [y, 2 * x]
    >>> Maxwell(f=exact, drchlt_sides=[1, 2, 3, 4], h=exact).solve(space)(0.25, 0.75)
    array([0.75, 0.5 ])
    """

    c_stiff: Coefficient = 1.0
    c_mass: Coefficient = 1.0
    f: Coefficient = 0.0
    drchlt_sides: Sequence[int] = ()
    h: Coefficient = 0.0
    nmnn_sides: Sequence[int] = ()
    g: Coefficient = 0.0

    def solve(self, space: Space, *, solver: LinearSolver | None = None) -> Field:
        """The solution in an :class:`HcurlSpace`."""
        _require_hcurl(self, space)
        walls, open_sides = checked_sides(space, drchlt_sides=self.drchlt_sides, nmnn_sides=self.nmnn_sides)
        warn_if_unused(space, "h", self.h, drchlt_sides=walls)
        warn_if_unused(space, "g", self.g, nmnn_sides=open_sides)
        msh = space.msh

        M = op_u_v(space, space, msh, self.c_mass)
        if not M.diagonal().any():
            raise InputError("with c_mass = 0, any gradient could be added to the solution")
        A = op_curlu_curlv(space, space, msh, self.c_stiff) + M
        b = op_f_v(space, msh, self.f) + op_f_v(space, msh, self.g, sides=open_sides)
        fixed = projected_traces(space, msh, self.h, walls)

        # Incomplete factorisations do badly on the gradients, which only the mass term sees, unless damped.
        solver = solver or (AutoSolver() if is_complex(A) else DirectSolver())
        return Field(space, solve(A, b, constraints=fixed, solver=solver))


class _Eigenproblem(NamedTuple):
    """The eigenvalue problem left x = λ right x. The first unknowns of x are those of the electric field."""

    left: Matrix
    right: Matrix
    constraints: Constraints


@dataclass(frozen=True, kw_only=True)
class MaxwellEig:
    """curl(μ⁻¹ curl u) = λ ε u, with ε = ``c_elec_perm`` and μ = ``c_magn_perm``. λ is ω².

    The ``drchlt_sides`` are perfect conductors, u × n = 0. On all others (curl u) × n = 0.

    >>> import geopy as gp
    >>> space = gp.HcurlSpace(gp.CartesianMesh(gp.geo.square(), nsub=4, nquad=4), degree=3)
    >>> eigenvalues, fields = MaxwellEig(drchlt_sides=[1, 2, 3, 4]).solve(space, count=3)
    >>> (eigenvalues / np.pi**2).round(4)
    array([1., 1., 2.])
    """

    c_elec_perm: Coefficient = 1.0
    c_magn_perm: Coefficient = 1.0
    drchlt_sides: Sequence[int] = ()

    def solve(
        self,
        space: Space,
        count: int | None = 10,
        *,
        multipliers: Space | None = None,
        solver: LinearSolver | None = None,
        near: complex | None = None,
    ) -> tuple[Array, list[Field]]:
        """The ``count`` smallest non-zero eigenvalues (None for all), and their modes, with ∫ ε |u|² = 1.

        With ``near`` they are those nearest to that number. A complex ε or μ, as of a lossy material, gives
        complex eigenvalues, ascending by their real parts, and ∫ ε |u|² then has the modulus 1.

        ``space`` is an :class:`HcurlSpace`. One of its neighbours in the de Rham complex, as the space of
        ``multipliers``, selects a mixed form. It has the same eigenvalues (the second only if μ is constant):

        - the B-splines before it impose ∫ ε u·∇ψ = 0;
        - the space after it (an :class:`L2Space` in 2D) holds φ = −curl u / (λ μ), with
          ∫ ε u·v + ∫ φ curl v = 0 and ∫ ψ curl u = −λ ∫ μ φ ψ.
        """
        _require_hcurl(self, space)
        (walls,) = checked_sides(space, drchlt_sides=self.drchlt_sides)
        M = op_u_v(space, space, space.msh, self.c_elec_perm)
        fixed = dirichlet(space, space.msh, 0.0, walls)

        if multipliers is None:
            problem = _Eigenproblem(self._stiffness(space), M, fixed)
        elif isinstance(multipliers, DeRhamSpace):
            problem = self._mixed_with_fluxes(space, multipliers, M, fixed)
        else:
            problem = self._mixed_with_potentials(space, multipliers, M, fixed)

        eigenvalues, vectors = eigenpairs(
            problem.left,
            problem.right,
            count,
            constraints=problem.constraints,
            nonzero=True,
            solver=solver or SaddlePointSolver(),
            near=near,
        )
        modes = vectors[: space.ndof].T  # without the multipliers
        return eigenvalues, [Field(space, u / np.sqrt(abs(u.conj() @ M @ u))) for u in modes]

    def _stiffness(self, space: Space) -> Matrix:
        return _reluctance(space, space, space.msh, self.c_magn_perm)

    def _mixed_with_potentials(
        self, space: Space, potentials: Space, M: Matrix, fixed: Constraints
    ) -> _Eigenproblem:
        """The first mixed form, whose multipliers impose ∫ ε u·∇ψ = 0."""
        sp_exterior_derivative(potentials, space)  # refuses spaces that are no neighbours
        B = op_v_gradp(space, potentials, space.msh, self.c_elec_perm)
        grounded = dirichlet(potentials, space.msh, 0.0, self.drchlt_sides)
        if not len(grounded.dofs):  # then any constant could be added to the potential
            grounded = Constraints(potentials.ndof, dofs=[0])

        system = BlockSystem([[self._stiffness(space), B.T], [B, None]], [0.0, 0.0], [fixed, grounded])
        zero = sparse.csr_array((potentials.ndof, potentials.ndof))
        right = sparse.block_diag([matrix_of(M), zero], format="csr")
        return _Eigenproblem(system.matrix, right, system.constraints)

    def _mixed_with_fluxes(self, space: Space, fluxes: Space, M: Matrix, fixed: Constraints) -> _Eigenproblem:
        """The second mixed form, whose multipliers are φ = −curl u / (λ μ)."""
        sp_exterior_derivative(space, fluxes)  # refuses spaces that are no neighbours
        C = op_curlv_p(space, fluxes, space.msh)
        flux_mass = op_u_v(fluxes, fluxes, space.msh, self.c_magn_perm)

        system = BlockSystem([[-M, -C.T], [-C, None]], [0.0, 0.0], [fixed])
        zero = sparse.csr_array(M.shape)
        right = sparse.block_diag([zero, matrix_of(flux_mass)], format="csr")
        return _Eigenproblem(system.matrix, right, system.constraints)


@bilinear_form
def _reluctance(u: Values, v: Values, q: Points, permeability: Factor) -> Array:
    return op_curlu_curlv.integrand(u, v, q) / permeability


def _require_hcurl(problem: object, space: Space) -> None:
    if not isinstance(space, HcurlSpace):
        raise InputError(
            f"{type(problem).__name__} needs an HcurlSpace, not {space!r}: others give spurious solutions"
        )
