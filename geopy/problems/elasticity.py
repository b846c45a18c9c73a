"""Linear elasticity."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from geopy._base.arrays import Array
from geopy.assembly.forms import bilinear_form
from geopy.assembly.parameters import parts_of
from geopy.errors import InputError
from geopy.modeling.loads import PointLoads, require_vector, source_vector
from geopy.modeling.rigid_motions import Held, free_motions
from geopy.modeling.sides import as_list, checked_sides, require_vector_space, sides_except
from geopy.modeling.stress import von_mises
from geopy.modeling.supports import equilibrium, hold
from geopy.modeling.unused_data import warn_if_unused
from geopy.msh.coefficients import Coefficient, OfPoints, PointFunction, evaluate
from geopy.msh.differences import gradient_of
from geopy.msh.points import Points
from geopy.op.basic import op_f_v, shaped_like
from geopy.op.dirichlet import projected_traces
from geopy.op.elasticity import hooke, op_pn_v, op_su_ev
from geopy.solvers.constraints import Constraints
from geopy.solvers.linear import LinearSolver
from geopy.sp.derived import DerivedField
from geopy.sp.field import Field
from geopy.sp.space import Space
from geopy.sp.values import Values
from geopy.tensors import dot

_OFF_AXIS = 1e-6  # how far the unit normal of a plane of symmetry may be from a coordinate axis


class _Moduli(NamedTuple):
    """Lamé's λ and μ at some points."""

    lam: Array
    mu: Array


@dataclass(frozen=True, kw_only=True)
class LinearElasticity:
    """−div σ = f for the displacement u, with σ = 2μ ε(u) + λ (div u) I. A side that is not listed is free.

    If the supports allow a rigid motion and the load does not drive it, the solution is the one that is
    orthogonal to it in L². A load that drives it is an error.

    Parameters
    ----------
    lambda_lame, mu_lame
        λ and μ; see :func:`lame_parameters`. They and all other data may be complex.
    plane_stress
        In 2D: a thin sheet, σ_zz = 0, instead of plane strain. λ stays that of the material.
    f
        The force per volume.
    drchlt_sides, h
        There u = h.
    nmnn_sides, g
        There σ n = g.
    press_sides, p
        There σ n = −p n.
    symm_sides
        Planes of symmetry, each normal to a coordinate axis: there u·n = 0, and the body slides freely.
    point_loads
        Pairs (point, force vector). In 2D and 3D the exact displacement is infinite at such a point, so the
        computed one grows there as the mesh is refined.

    >>> import geopy as gp
    >>> space = gp.VectorSpace(gp.BSplineSpace(gp.CartesianMesh(gp.geo.square(), nsub=2, nquad=3), degree=2))
    >>> problem = LinearElasticity(lambda_lame=0, mu_lame=50, symm_sides=[1, 3], press_sides=[2], p=1)
    >>> u = problem.solve(space)
    >>> print(u(1, 1).round(10) + 0, problem.stress(u)(0.3, 0.3)[0, 0].round(10))
    [-0.01  0.  ] -1.0
    """

    lambda_lame: Coefficient
    mu_lame: Coefficient
    plane_stress: bool = False
    f: Coefficient = 0.0
    drchlt_sides: Sequence[int] = ()
    h: Coefficient = 0.0
    nmnn_sides: Sequence[int] = ()
    g: Coefficient = 0.0
    press_sides: Sequence[int] = ()
    p: Coefficient = 0.0
    symm_sides: Sequence[int] = ()
    point_loads: PointLoads = ()

    derivative_order = 1
    """The highest order of the derivatives in the weak form: the strain."""

    def solve(self, space: Space, *, solver: LinearSolver | None = None) -> Field:
        """The displacement, in a continuous vector space with one component for each coordinate."""
        self._check_space(space)
        fixed, held = self._supports(space)
        K = _elasticity(space, space, space.msh, self)
        load = self.load_vector(space)
        return equilibrium(space, K, load, fixed, free_motions(space, held), solver)

    def stress(self, u: Field) -> DerivedField:
        """σ(u) as a field of matrices, to evaluate, draw or save. ``stress(u)[0, 1]`` is σ_xy."""
        matrix_shape = u.space.shape + u.space.shape
        return DerivedField(u, self._stress, matrix_shape, "stress")

    def von_mises(self, u: Field) -> DerivedField:
        """The von Mises stress as a scalar field. In plane strain it includes σ_zz = λ div u."""
        return DerivedField(u, self._von_mises, (), "von Mises stress")

    def _von_mises(self, u: Values, q: Points) -> Array:
        if self.plane_stress:
            return von_mises(self._stress(u, q))
        # The body cannot stretch along the axes that the domain lacks, so it is stressed along them.
        missing_axes = 3 - q.geometry.rdim
        across = [self._moduli(q).lam * u.div] * missing_axes
        return von_mises(self._stress(u, q), *across)

    def weak_form(self) -> tuple[bilinear_form, tuple[object, ...]]:
        """a(u, v) = ∫ σ(u) : ε(v)."""
        return _elasticity, (self,)

    def load_vector(self, spv: Space) -> Array:
        """The vector ∫ f·v_i + ∫ g·v_i − ∫ p n·v_i + Σ force·v_i(point), with g and p on their sides."""
        body = source_vector(spv, self.f, self.point_loads)
        traction = op_f_v(spv, spv.msh, self.g, sides=self.nmnn_sides)
        pressure = op_pn_v(spv, spv.msh, self.p, sides=self.press_sides)
        return body + traction - pressure

    def strong_residual(self, u: Values, q: Points) -> Array:
        """f + div σ, where div σ = μ Δu + (λ + μ) ∇div u + div u ∇λ + 2 ε(u) ∇μ."""
        lam, mu = self._moduli(q)
        f = shaped_like(u.value, evaluate(self.f, q, allow_complex=True))
        grad_div = np.trace(u.hess)  # over the component and the first derivative
        residual = f + mu * u.laplacian + (lam + mu) * grad_div

        parts = parts_of([self.lambda_lame, self.mu_lame])
        if any(callable(part) or isinstance(part, PointFunction) for part in parts):
            grad_lam = evaluate(gradient_of(OfPoints(lambda q: self._moduli(q).lam)), q, allow_complex=True)
            grad_mu = evaluate(gradient_of(OfPoints(lambda q: self._moduli(q).mu)), q, allow_complex=True)
            residual = residual + u.div * grad_lam + 2 * dot(u.sym_grad, grad_mu)
        return residual

    def flux(self, u: Values, q: Points) -> Array:
        """The traction σ(u) n."""
        return dot(self._stress(u, q), q.normal)

    def flux_residual(self, u: Values, q: Points, side: int) -> Array:
        """σ n − g, σ n + p n, the tangential part of σ n on a plane of symmetry, or σ n on a free side."""
        traction = self.flux(u, q)
        if side in as_list(self.nmnn_sides):
            return traction - shaped_like(u.value, evaluate(self.g, q, allow_complex=True))
        if side in as_list(self.press_sides):
            return traction + evaluate(self.p, q, allow_complex=True) * q.normal
        if side in as_list(self.symm_sides):
            return traction - dot(traction, q.normal) * q.normal
        return traction

    def natural_sides(self, space: Space) -> list[int]:
        """The sides on which σ n, or its tangential part, is prescribed: all but the ``drchlt_sides``."""
        return sides_except(space, self.drchlt_sides)

    def _stress(self, u: Values, q: Points) -> Array:
        return hooke(u.sym_grad, *self._moduli(q))

    def _moduli(self, q: Points) -> _Moduli:
        """The λ and μ of the equations, at the points."""
        lam = evaluate(self.lambda_lame, q, allow_complex=True)
        mu = evaluate(self.mu_lame, q, allow_complex=True)
        if not (np.all(mu.real > 0) and np.all(3 * lam.real + 2 * mu.real > 0)):
            raise InputError("a stable material has mu_lame > 0 and 3 lambda_lame + 2 mu_lame > 0 everywhere")
        if self.plane_stress:
            lam = 2 * lam * mu / (lam + 2 * mu)  # what is left once σ_zz = 0 has eliminated ε_zz
        return _Moduli(lam, mu)

    def _check_space(self, space: Space) -> None:
        require_vector_space(self, space, continuity=0)
        msh = space.msh
        if msh.ndim != msh.rdim:
            raise InputError("LinearElasticity needs a solid or a plane domain; for a surface, use a shell")
        if self.plane_stress and msh.rdim != 2:
            raise InputError(f"plane_stress is for plane domains, but this one has {msh.rdim} coordinates")

    def _supports(self, space: Space) -> tuple[Constraints, Held]:
        """The constraints on u, and the components that they hold on each side."""
        msh = space.msh
        prescribed, symmetric, _, _ = checked_sides(
            space,
            drchlt_sides=self.drchlt_sides,
            symm_sides=self.symm_sides,
            nmnn_sides=self.nmnn_sides,
            press_sides=self.press_sides,
        )
        require_vector("f", self.f, space)
        require_vector("h", self.h, space, prescribed)
        require_vector("g", self.g, space, self.nmnn_sides)
        warn_if_unused(space, "h", self.h, drchlt_sides=prescribed)
        warn_if_unused(space, "g", self.g, nmnn_sides=self.nmnn_sides)
        warn_if_unused(space, "p", self.p, press_sides=self.press_sides)

        held: dict[int, Coefficient] = dict.fromkeys(prescribed, np.ones(msh.rdim))
        held.update(dict.fromkeys(symmetric, _axis_of_normal))
        fixed = hold(space, held, op_f_v(space, msh, self.h, sides=prescribed))
        if symmetric and not space.dependent_dofs():
            # As in GeoPDEs, h is projected on its own sides alone, and the rest is exactly zero.
            lift = projected_traces(space, msh, self.h, prescribed).lift
            fixed = Constraints(space.ndof, fixed.dofs, lift[fixed.dofs])
        return fixed, held


@bilinear_form
def _elasticity(u: Values, v: Values, q: Points, problem: LinearElasticity) -> Array:
    return op_su_ev.integrand(u, v, q, *problem._moduli(q))


def _axis_of_normal(*x: Array, side: int, normal: Array) -> Array:
    """1 for the component that a plane of symmetry holds, and 0 for the others."""
    axis = np.abs(normal).round()
    if np.abs(np.abs(normal) - axis).max() > _OFF_AXIS:
        raise InputError(f"symm_sides: side {side} is not a plane that is normal to a coordinate axis")
    return axis
