"""The terms of the weak Cahn-Hilliard equation, each with its derivative. w is the current field.

The fourth-order form is

    ∫ u̇ v + M F″(w) ∇w·∇v + λ Δw ∇·(M ∇v)  +  ∮ M (−λ Δw ∂ₙv + (∂ₙw − g)(ε ∂ₙv − λ Δv))  =  ∫ f v

The boundary integral imposes ∂ₙw = g(w), where g is zero but on wetted walls. The terms of the mixed
form, which ``modeling/mixed_cahn_hilliard.py`` states, follow those.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from geopy._base.arrays import Array, Factor
from geopy._base.lazy import lazy
from geopy.assembly.forms import bilinear_form, functional, linear_form
from geopy.formula import Formula
from geopy.formula.potential import Potential
from geopy.msh.points import Points
from geopy.sp.values import Values
from geopy.tensors import dot

_PAPER_NITSCHE = 1e4  # ε_N / λ
_PAPER_PROJECTION = 1e3  # ε_P
_MOBILITY_SAMPLES = 9


@dataclass(frozen=True)
class Mixture:
    """The data of the forms: λ, F, the formulas M, M′ and M″ in u, and the kind of penalty."""

    lambda_: float
    potential: Potential
    mobilities: tuple[Formula, ...]
    penalty: str

    @property
    def constant_mobility(self) -> float | None:
        return self.mobilities[0].constant

    @lazy
    def typical_mobility(self) -> float:
        """The largest M between the wells, or between ±1 if there are none."""
        between = np.linspace(*(self.potential.wells or (-1.0, 1.0)), _MOBILITY_SAMPLES)
        values = np.broadcast_to(self.mobilities[0](between), between.shape)
        return float(values[np.isfinite(values)].max(initial=0.0)) or 1.0

    def mobility(self, w: Values, order: int = 0) -> Factor:
        """M(w), or one of its derivatives."""
        formula = self.mobilities[order]
        return formula(w.value) if formula.constant is None else formula.constant


@linear_form
def diffusion(v: Values, q: Points, w: Values, mixture: Mixture) -> Array:
    gradients = dot(w.grad, v.grad)  # asked for first, ∇w brings w along
    return mixture.mobility(w) * mixture.potential.derivative(w.value, 2) * gradients


@bilinear_form
def diffusion_tangent(u: Values, v: Values, q: Points, w: Values, mixture: Mixture) -> Array:
    grad_w = w.grad  # asked for first, ∇w brings w along
    mobility = mixture.mobility(w)
    second = mixture.potential.derivative(w.value, 2)
    third = mixture.potential.derivative(w.value, 3)
    slope = mobility * third + mixture.mobility(w, 1) * second  # of M F″
    return mobility * second * dot(u.grad, v.grad) + dot(slope * grad_w, v.grad) * u.value


@linear_form
def fourth_order(v: Values, q: Points, w: Values, mixture: Mixture) -> Array:
    return mixture.lambda_ * w.laplacian * _divergence(v, w, mixture)


@bilinear_form
def fourth_order_tangent(u: Values, v: Values, q: Points, w: Values, mixture: Mixture) -> Array:
    change = u.value * _divergence(v, w, mixture, 1) + mixture.mobility(w, 1) * dot(u.grad, v.grad)
    return mixture.lambda_ * (u.laplacian * _divergence(v, w, mixture) + w.laplacian * change)


@bilinear_form
def nitsche(u: Values, v: Values, q: Points, mixture: Mixture, degree: int, mobility: Factor) -> Array:
    """The paper's −K_∂ − K_∂ᵀ + M_N."""
    return mobility * (u.dn * _enforcing(v, q, mixture, degree) - mixture.lambda_ * u.laplacian * v.dn)


@linear_form
def wall(v: Values, q: Points, w: Values, mixture: Mixture, degree: int) -> Array:
    return nitsche.integrand(w, v, q, mixture, degree, mixture.mobility(w))


@bilinear_form
def wall_tangent(u: Values, v: Values, q: Points, w: Values, mixture: Mixture, degree: int) -> Array:
    change = nitsche.integrand(w, v, q, mixture, degree, mixture.mobility(w, 1)) * u.value
    return nitsche.integrand(u, v, q, mixture, degree, mixture.mobility(w)) + change


@functional
def wall_energy(q: Points, w: Values, mixture: Mixture, cosine: Array) -> Array:
    return _wall_potential(mixture, w, cosine).value


@linear_form
def wetting(v: Values, q: Points, w: Values, mixture: Mixture, degree: int, cosine: Array) -> Array:
    """The part of the boundary integral that holds g = −f′(w)/λ, with the wall's energy f."""
    f = _wall_potential(mixture, w, cosine)
    return mixture.mobility(w) * f.slope / mixture.lambda_ * _enforcing(v, q, mixture, degree)


@bilinear_form
def wetting_tangent(
    u: Values, v: Values, q: Points, w: Values, mixture: Mixture, degree: int, cosine: Array
) -> Array:
    f = _wall_potential(mixture, w, cosine)
    change = mixture.mobility(w) * f.curvature + mixture.mobility(w, 1) * f.slope
    return change / mixture.lambda_ * u.value * _enforcing(v, q, mixture, degree)


@bilinear_form
def projection_penalty(u: Values, v: Values, q: Points, mixture: Mixture) -> Array:
    """h³ makes the term some tens of times the mass matrix, in any units. A larger one would defeat ILU."""
    weight = _PAPER_PROJECTION * q.element_size if mixture.penalty == "paper" else q.height**3
    return weight * u.dn * v.dn


@linear_form
def potential_slope(v: Values, q: Points, w: Values, mixture: Mixture) -> Array:
    return mixture.potential.derivative(w.value) * v.value


@bilinear_form
def potential_tangent(u: Values, v: Values, q: Points, w: Values, mixture: Mixture) -> Array:
    return mixture.potential.derivative(w.value, 2) * u.value * v.value


@linear_form
def gradient_energy_slope(v: Values, q: Points, w: Values, mixture: Mixture) -> Array:
    return mixture.lambda_ * dot(w.grad, v.grad)


@linear_form
def wall_potential_slope(v: Values, q: Points, w: Values, mixture: Mixture, cosine: Array) -> Array:
    return _wall_potential(mixture, w, cosine).slope * v.value


@bilinear_form
def wall_potential_tangent(
    u: Values, v: Values, q: Points, w: Values, mixture: Mixture, cosine: Array
) -> Array:
    return _wall_potential(mixture, w, cosine).curvature * u.value * v.value


@linear_form
def flux(v: Values, q: Points, w: Values, mu: Values, mixture: Mixture) -> Array:
    return mixture.mobility(w) * dot(mu.grad, v.grad)


@bilinear_form
def flux_tangent_by_u(u: Values, v: Values, q: Points, w: Values, mu: Values, mixture: Mixture) -> Array:
    return dot(mixture.mobility(w, 1) * mu.grad, v.grad) * u.value


@bilinear_form
def flux_tangent_by_mu(u: Values, v: Values, q: Points, w: Values, mixture: Mixture) -> Array:
    return mixture.mobility(w) * dot(u.grad, v.grad)


def _enforcing(v: Values, q: Points, mixture: Mixture, degree: int) -> Array:
    """ε ∂ₙv − λ Δv: what the defect in the normal derivative is tested with."""
    if mixture.penalty == "paper":
        penalty = _PAPER_NITSCHE * q.element_size
    else:
        # A polynomial's trace is at most (p + 1)²/h times its integral, in squares, and d faces meet at a
        # corner. That is about three times what squares need, which leaves room for curved elements.
        penalty = q.geometry.ndim * (degree + 1) ** 2 / q.height * _distortion(q)
    return mixture.lambda_ * (penalty * v.dn - v.laplacian)


def _distortion(q: Points) -> Factor:
    """1 + δ², where log det DF changes by δ over an element. Near a singular point Δv is no polynomial."""
    if q.affine:
        return 1.0
    change = q.christoffel.trace() * q.cells.width[:, None, None, None]
    return 1 + dot(change, change)


def _divergence(v: Values, w: Values, mixture: Mixture, order: int = 0) -> Array:
    """∇·(M(w) ∇v), or the same with M′."""
    return mixture.mobility(w, order) * v.laplacian + dot(mixture.mobility(w, order + 1) * w.grad, v.grad)


class _WallPotential(NamedTuple):
    value: Array
    slope: Array
    curvature: Array


def _wall_potential(mixture: Mixture, w: Values, cosine: Array) -> _WallPotential:
    """f, f′ and f″ of the cubic that is flat at the wells and differs by σ cos θ between them (Young)."""
    low, high = mixture.potential.wells or (-1.0, 1.0)
    half = (high - low) / 2
    size = mixture.potential.surface_tension(mixture.lambda_) * cosine / 4
    s = (w.value - low) / half - 1  # the wells are at ±1
    return _WallPotential(size * s * (s * s - 3), 3 * size * (s * s - 1) / half, 6 * size * s / half**2)
