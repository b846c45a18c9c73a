"""The terms of the weak Cahn-Hilliard equation, each with its derivative. w is the current field.

    ∫ u̇ v + M F″(w) ∇w·∇v + λ Δw ∇·(M ∇v)  +  ∮ M (−λ Δw ∂ₙv + (∂ₙw − g)(ε ∂ₙv − λ Δv))  =  ∫ f v

The boundary integral imposes ∂ₙw = g(w), where g is zero but on wetted walls.
"""

from typing import TYPE_CHECKING, Any

from geopy._base.arrays import Array
from geopy.assembly.forms import bilinear_form, functional, linear_form
from geopy.msh.points import Points
from geopy.sp.values import Values
from geopy.tensors import dot

if TYPE_CHECKING:
    from geopy.problems.cahn_hilliard import CahnHilliard as Model


@linear_form
def diffusion(v: Values, q: Points, w: Values, model: "Model") -> Array:
    return _mobility(model, w) * model.potential.derivative(w.value, 2) * dot(w.grad, v.grad)


@bilinear_form
def diffusion_tangent(u: Values, v: Values, q: Points, w: Values, model: "Model") -> Array:
    second, third = (model.potential.derivative(w.value, order) for order in (2, 3))
    slope = _mobility(model, w) * third + _mobility(model, w, 1) * second
    return _mobility(model, w) * second * dot(u.grad, v.grad) + dot(slope * w.grad, v.grad) * u.value


@linear_form
def fourth_order(v: Values, q: Points, w: Values, model: "Model") -> Array:
    return model.lambda_ * w.laplacian * _divergence(v, w, model)


@bilinear_form
def fourth_order_tangent(u: Values, v: Values, q: Points, w: Values, model: "Model") -> Array:
    change = u.value * _divergence(v, w, model, 1) + _mobility(model, w, 1) * dot(u.grad, v.grad)
    return model.lambda_ * (u.laplacian * _divergence(v, w, model) + w.laplacian * change)


@bilinear_form
def nitsche(u: Values, v: Values, q: Points, model: "Model", degree: int, mobility: Any) -> Array:
    """The paper's −K_∂ − K_∂ᵀ + M_N."""
    return mobility * (u.dn * _enforcing(v, q, model, degree) - model.lambda_ * u.laplacian * v.dn)


@linear_form
def wall(v: Values, q: Points, w: Values, model: "Model", degree: int) -> Array:
    return nitsche.integrand(w, v, q, model, degree, _mobility(model, w))


@bilinear_form
def wall_tangent(u: Values, v: Values, q: Points, w: Values, model: "Model", degree: int) -> Array:
    change = nitsche.integrand(w, v, q, model, degree, _mobility(model, w, 1)) * u.value
    return nitsche.integrand(u, v, q, model, degree, _mobility(model, w)) + change


@functional
def wall_energy(q: Points, w: Values, model: "Model", cosine: Array) -> Array:
    return _wall_potential(model, w, cosine)[0]


@linear_form
def wetting(v: Values, q: Points, w: Values, model: "Model", degree: int, cosine: Array) -> Array:
    """The part of the boundary integral that holds g = −f′(w)/λ, with the wall's energy f."""
    slope = _wall_potential(model, w, cosine)[1]
    return _mobility(model, w) * slope / model.lambda_ * _enforcing(v, q, model, degree)


@bilinear_form
def wetting_tangent(
    u: Values, v: Values, q: Points, w: Values, model: "Model", degree: int, cosine: Array
) -> Array:
    _, slope, curvature = _wall_potential(model, w, cosine)
    change = _mobility(model, w) * curvature + _mobility(model, w, 1) * slope
    return change / model.lambda_ * u.value * _enforcing(v, q, model, degree)


@bilinear_form
def projection_penalty(u: Values, v: Values, q: Points, model: "Model") -> Array:
    """h³ makes the term some tens of times the mass matrix, in any units. A larger one would defeat ILU."""
    return (1e3 * q.element_size if model.penalty == "paper" else q.height**3) * u.dn * v.dn


def _enforcing(v: Values, q: Points, model: "Model", degree: int) -> Array:
    """ε ∂ₙv − λ Δv: what the defect in the normal derivative is tested with."""
    # A polynomial's trace is at most (p + 1)²/h times its integral, in squares, and d faces meet at a corner.
    # That is about three times what squares need, which leaves room for curved elements.
    stable = q.geometry.ndim * (degree + 1) ** 2
    penalty = 1e4 * q.element_size if model.penalty == "paper" else stable / q.height * _distortion(q)
    return model.lambda_ * (penalty * v.dn - v.laplacian)


def _distortion(q: Points) -> Any:
    """1 + δ², where log det DF changes by δ over an element. Near a singular point Δv is no polynomial."""
    if q.affine:
        return 1.0
    change = q.christoffel.trace() * (q.cells.upper - q.cells.lower)[:, None, None, None]
    return 1 + dot(change, change)


def _mobility(model: "Model", w: Values, order: int = 0) -> Any:
    formula = model._mobility[order]
    return formula(w.value) if formula.constant is None else formula.constant


def _divergence(v: Values, w: Values, model: "Model", order: int = 0) -> Array:
    """∇·(M(w) ∇v), or the same with M′."""
    return _mobility(model, w, order) * v.laplacian + dot(_mobility(model, w, order + 1) * w.grad, v.grad)


def _wall_potential(model: "Model", w: Values, cosine: Array) -> tuple[Array, Array, Array]:
    """f, f′ and f″ of the cubic that is flat at the wells and differs by σ cos θ between them (Young)."""
    low, high = model.potential.wells or (-1.0, 1.0)
    half, size = (high - low) / 2, model.potential.surface_tension(model.lambda_) * cosine / 4
    s = (w.value - low) / half - 1
    return size * s * (s * s - 3), 3 * size * (s * s - 1) / half, 6 * size * s / half**2
