"""The equations of solids, shells and beams, in the terms in which the estimators ask for them."""

from functools import singledispatch
from typing import Any

import numpy as np

from geopy._typing import Array, Coefficient, Matrix
from geopy.msh.coefficients import evaluate
from geopy.msh.points import Points
from geopy.op._of_points import OfPoints, gradient_of
from geopy.op.basic import like, op_f_v, op_laplaceu_laplacev
from geopy.op.elasticity import op_su_ev
from geopy.op.forms import bilinear_form
from geopy.op.shell import op_KL_shells, op_nitsche_KL_boundary
from geopy.problems._diffusion import labels
from geopy.problems.beam import EulerBernoulliBeam
from geopy.problems.elasticity import LinearElasticity
from geopy.problems.shell import KirchhoffLoveShell
from geopy.sp.space import Space
from geopy.sp.values import Values
from geopy.tensors import dot


@singledispatch
def equations_of(problem: Any) -> Any:
    """The scalar problems state their equations themselves."""
    return problem


class _Solid:
    _order = 1

    def __init__(self, problem: LinearElasticity) -> None:
        self.problem, self._load = problem, problem._load

    def _weak_form(self) -> tuple[bilinear_form, tuple[Coefficient, ...]]:
        return op_su_ev, (self._modulus(0), self._modulus(1))

    def _modulus(self, k: int) -> OfPoints:
        return OfPoints(lambda q: self.problem._moduli(q)[k])

    def _residual(self, u: Values, q: Points) -> Array:
        """f + div σ, where div σ = μ Δu + (λ + μ) ∇div u + div u ∇λ + 2 ε(u) ∇μ."""
        lam, mu = self.problem._moduli(q)
        residual = (
            like(u.value, evaluate(self.problem.f, q)) + mu * u.laplacian + (lam + mu) * np.trace(u.hess)
        )
        if callable(self.problem.lambda_lame) or callable(self.problem.mu_lame):
            grad_lam, grad_mu = (evaluate(gradient_of(self._modulus(k)), q) for k in range(2))
            residual += u.div * grad_lam + 2 * dot(u.sym_grad, grad_mu)
        return residual

    def _flux(self, u: Values, q: Points) -> Array:
        return dot(self.problem._stress(u, q), q.normal)

    def _flux_residual(self, u: Values, q: Points, side: int) -> Array:
        problem, traction = self.problem, self._flux(u, q)
        if side in labels(problem.nmnn_sides):
            return traction - like(u.value, evaluate(problem.g, q))
        if side in labels(problem.press_sides):
            return traction + evaluate(problem.p, q) * q.normal
        if side in labels(problem.symm_sides):
            return traction - dot(traction, q.normal) * q.normal
        return traction

    def _natural_sides(self, space: Space) -> list[int]:
        return [side for side in space.sides if side not in labels(self.problem.drchlt_sides)]


class _Shell:
    _order = 2

    def __init__(self, problem: KirchhoffLoveShell) -> None:
        self.problem, self._load = problem, problem._load
        self._material = problem.E_coeff, problem.nu_coeff, problem.thickness

    def _weak_form(self) -> tuple[bilinear_form, tuple[Coefficient, ...]]:
        return op_KL_shells, self._material

    def _boundary_stiffness(self, spu: Space, spv: Space) -> Matrix:
        """Bubbles do not turn about the edge, so they feel no penalty; but they have a moment there."""
        return op_nitsche_KL_boundary(
            spu, spv, spv.msh, *self._material, 0.0, sides=self.problem.rotation_sides
        )


class _Beam:
    _order = 2

    def __init__(self, problem: EulerBernoulliBeam) -> None:
        self.problem = problem

    def _weak_form(self) -> tuple[bilinear_form, tuple[Coefficient, ...]]:
        return op_laplaceu_laplacev, (self.problem.EI,)

    def _load(self, spv: Space) -> Array:
        return op_f_v(spv, spv.msh, self.problem.f)


equations_of.register(LinearElasticity, _Solid)
equations_of.register(KirchhoffLoveShell, _Shell)
equations_of.register(EulerBernoulliBeam, _Beam)
