"""The terms of the weak Cahn-Hilliard equation, each with its derivative. w is the current field.

The fourth-order form is

    ∫ u̇ v + F″(w) M ∇w·∇v + λ Δw ∇·(M ∇v)
        + ∮ −λ Δw n·M ∇v + (∂ₙw − g)(ε n·M ∇v − λ M : ∇²v)  =  ∫ f v + ∮ j v

The mobility M is a scalar or a symmetric matrix, and j is the flux into the domain. The boundary integral
imposes ∂ₙw = g(w), where g is zero but on wetted walls. The terms of the mixed form, which
``modeling/mixed_cahn_hilliard.py`` states, follow those.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

from geopy._base.arrays import Array, Factor
from geopy.assembly.forms import bilinear_form, functional, linear_form
from geopy.formula.potential import Potential
from geopy.msh.points import Points
from geopy.op.mobility import LocalMobility, MobilityLaw, is_matrix, pairing, second_order_part, times
from geopy.sp.values import Values
from geopy.tensors import dot

_PAPER_NITSCHE = 1e4  # ε_N / λ
_PAPER_PROJECTION = 1e3  # ε_P


@dataclass(frozen=True)
class Mixture:
    """The data of the forms: λ, F, M, the kind of penalty, and the time at which M is taken."""

    lambda_: float
    potential: Potential
    law: MobilityLaw
    penalty: str
    time: float = 0.0

    def at(self, time: float) -> "Mixture":
        return replace(self, time=time)

    def mobility(self, w: Values) -> LocalMobility:
        """For the fourth-order form, which differentiates it."""
        return LocalMobility(self.law, w, self.time, rounded_for=self.potential)

    def unrounded_mobility(self, w: Values) -> LocalMobility:
        """For the mixed form."""
        return LocalMobility(self.law, w, self.time, rounded_for=None)


@linear_form
def diffusion(v: Values, q: Points, w: Values, mixture: Mixture) -> Array:
    grad_w = w.grad  # asked for first, ∇w brings w along
    return pairing(mixture.mobility(w).value * mixture.potential.derivative(w.value, 2), grad_w, v.grad)


@bilinear_form
def diffusion_tangent(u: Values, v: Values, q: Points, w: Values, mixture: Mixture) -> Array:
    grad_w = w.grad  # asked for first, ∇w brings w along
    M = mixture.mobility(w)
    second = mixture.potential.derivative(w.value, 2)
    third = mixture.potential.derivative(w.value, 3)
    slope = M.value * third + M.slope * second  # of M F″
    return pairing(M.value * second, u.grad, v.grad) + dot(times(slope, grad_w), v.grad) * u.value


@linear_form
def fourth_order(v: Values, q: Points, w: Values, mixture: Mixture) -> Array:
    return mixture.lambda_ * w.laplacian * mixture.mobility(w).divergence(v)


@bilinear_form
def fourth_order_tangent(u: Values, v: Values, q: Points, w: Values, mixture: Mixture) -> Array:
    M = mixture.mobility(w)
    change = M.divergence_tangent(u, v)
    return mixture.lambda_ * (u.laplacian * M.divergence(v) + w.laplacian * change)


@bilinear_form
def nitsche(u: Values, v: Values, q: Points, mixture: Mixture, degree: int, mobility: Factor) -> Array:
    """The paper's −K_∂ − K_∂ᵀ + M_N."""
    if is_matrix(mobility):
        outflow = pairing(mobility, q.normal, v.grad)
        return _enforced(mobility, u.dn, v, q, mixture, degree) - mixture.lambda_ * u.laplacian * outflow
    return mobility * (u.dn * _enforcing(v, q, mixture, degree) - mixture.lambda_ * u.laplacian * v.dn)


@linear_form
def wall(v: Values, q: Points, w: Values, mixture: Mixture, degree: int) -> Array:
    return nitsche.integrand(w, v, q, mixture, degree, mixture.mobility(w).value)


@bilinear_form
def wall_tangent(u: Values, v: Values, q: Points, w: Values, mixture: Mixture, degree: int) -> Array:
    M = mixture.mobility(w)
    change = nitsche.integrand(w, v, q, mixture, degree, M.slope) * u.value
    return nitsche.integrand(u, v, q, mixture, degree, M.value) + change


@functional
def wall_energy(q: Points, w: Values, mixture: Mixture, cosine: Array) -> Array:
    return _wall_potential(mixture, w, cosine).value


@linear_form
def wetting(v: Values, q: Points, w: Values, mixture: Mixture, degree: int, cosine: Array) -> Array:
    """The part of the boundary integral that holds g = −f′(w)/λ, with the wall's energy f."""
    f = _wall_potential(mixture, w, cosine)
    return _enforced(mixture.mobility(w).value * f.slope / mixture.lambda_, 1.0, v, q, mixture, degree)


@bilinear_form
def wetting_tangent(
    u: Values, v: Values, q: Points, w: Values, mixture: Mixture, degree: int, cosine: Array
) -> Array:
    f = _wall_potential(mixture, w, cosine)
    M = mixture.mobility(w)
    change = M.value * f.curvature + M.slope * f.slope
    return _enforced(change / mixture.lambda_, u.value, v, q, mixture, degree)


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
    return pairing(mixture.unrounded_mobility(w).value, mu.grad, v.grad)


@bilinear_form
def flux_tangent_by_u(u: Values, v: Values, q: Points, w: Values, mu: Values, mixture: Mixture) -> Array:
    return dot(times(mixture.unrounded_mobility(w).slope, mu.grad), v.grad) * u.value


@bilinear_form
def flux_tangent_by_mu(u: Values, v: Values, q: Points, w: Values, mixture: Mixture) -> Array:
    return pairing(mixture.unrounded_mobility(w).value, u.grad, v.grad)


def _enforced(K: Factor, defect: Factor, v: Values, q: Points, mixture: Mixture, degree: int) -> Array:
    """A defect in the normal derivative, times ε n·K ∇v − λ K : ∇²v.

    With ∂ₙv in place of n·K ∇v, the form would not be adjoint consistent, and far less accurate.
    """
    if not is_matrix(K):
        return K * defect * _enforcing(v, q, mixture, degree)
    outflow = pairing(K, q.normal, v.grad)
    return mixture.lambda_ * defect * (_penalty(q, mixture, degree) * outflow - second_order_part(K, v))


def _enforcing(v: Values, q: Points, mixture: Mixture, degree: int) -> Array:
    """ε ∂ₙv − λ Δv: what the defect is tested with, for a unit mobility."""
    return mixture.lambda_ * (_penalty(q, mixture, degree) * v.dn - v.laplacian)


def _penalty(q: Points, mixture: Mixture, degree: int) -> Array:
    """ε/λ."""
    if mixture.penalty == "paper":
        return _PAPER_NITSCHE * q.element_size
    # A polynomial's trace is at most (p + 1)²/h times its integral, in squares, and d faces meet at a
    # corner. That is about three times what squares need, which leaves room for curved elements.
    return q.geometry.ndim * (degree + 1) ** 2 / q.height * _distortion(q)


def _distortion(q: Points) -> Factor:
    """1 + δ², where log det DF changes by δ over an element. Near a singular point Δv is no polynomial."""
    if q.affine:
        return 1.0
    change = q.christoffel.trace() * q.cells.width[:, None, None, None]
    return 1 + dot(change, change)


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
