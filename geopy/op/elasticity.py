"""The operators of linear elasticity, on vector spaces. ε(u) = (∇u + ∇uᵀ)/2 is the strain."""

from itertools import combinations
from typing import cast, overload

import numpy as np

from geopy._base.arrays import Array, Factor
from geopy._base.checks import checked_positive
from geopy.assembly.forms import bilinear_form, linear_form
from geopy.errors import InputError
from geopy.msh.arithmetic import combined
from geopy.msh.coefficients import Coefficient, PointFunction
from geopy.msh.points import Points
from geopy.op.basic import shaped_like
from geopy.sp.values import Values, vector_gradient
from geopy.tensors import dot, tensor, trace


@overload
def lame_parameters(E: float, nu: float) -> tuple[float, float]: ...
@overload
def lame_parameters(E: complex, nu: complex) -> tuple[complex, complex]: ...
@overload
def lame_parameters(E: Coefficient, nu: Coefficient) -> tuple[Coefficient, Coefficient]: ...
def lame_parameters(E: Coefficient, nu: Coefficient) -> tuple[Coefficient, Coefficient]:
    """λ = Eν / ((1 + ν)(1 − 2ν)) and μ = E / (2(1 + ν)), from Young's modulus and Poisson's ratio.

    Numbers give numbers. Data by patch, element or point, functions and Fields give coefficients.
    A damped material is complex, and the bounds E > 0 and −1 < ν < 0.5 then hold for the real parts.

    >>> lame_parameters(E=5, nu=0.25)
    (2.0, 2.0)
    """
    if _varies(E) or _varies(nu):
        return combined(_lambda_lame, [E, nu]), combined(_mu_lame, [E, nu])
    if np.ndim(cast(Factor, E)) or np.ndim(cast(Factor, nu)):
        raise InputError("E and nu cannot be plain arrays: for a value in each element, use ElementData")
    material = (_checked_modulus(E), cast(float, nu))
    return _lambda_lame(*material).item(), _mu_lame(*material).item()


def _checked_modulus(E: object) -> Factor:
    if isinstance(E, complex | np.complexfloating) and np.isfinite(E):
        return np.asarray(E)
    return checked_positive("E", E)


def _varies(coefficient: Coefficient) -> bool:
    return callable(coefficient) or isinstance(coefficient, PointFunction)


def _lambda_lame(E: Factor, nu: Factor) -> Array:
    _require_stable(np.asarray(E), np.asarray(nu))
    return np.asarray(E * nu / ((1 + nu) * (1 - 2 * nu)))


def _mu_lame(E: Factor, nu: Factor) -> Array:
    _require_stable(np.asarray(E), np.asarray(nu))
    return np.asarray(E / (2 * (1 + nu)))


def _require_stable(E: Array, nu: Array) -> None:
    wrong = nu.ravel() if nu.dtype.kind not in "iufc" else nu[~((nu.real > -1) & (nu.real < 0.5))]
    if wrong.size:
        raise InputError(f"Poisson's ratio nu must lie strictly between −1 and 0.5, not {wrong[0]}")
    wrong = E.ravel() if E.dtype.kind not in "iufc" else E[~(E.real > 0)]
    if wrong.size:
        raise InputError(f"E must be a positive number, not {wrong[0]}")


def hooke(strain: Array, lambda_lame: Factor, mu_lame: Factor) -> Array:
    """The stress σ = 2μ ε + λ tr(ε) I of an isotropic material."""
    # Lists of entries, since those on the diagonal may vary at more points than the others.
    stress = [list(row) for row in 2 * mu_lame * strain]
    volumetric = lambda_lame * trace(strain)
    for i, row in enumerate(stress):
        row[i] = row[i] + volumetric
    return tensor(stress)


def elastic_work(grad_u: Array, grad_v: Array, lambda_lame: Factor, mu_lame: Factor) -> Array:
    """σ(u) : ε(v) from two gradients.

    It is written for speed, in Voigt's notation: the only array with test × trial entries is the result.
    """
    ndim = len(grad_u)
    strain = _voigt(grad_u)
    volumetric = lambda_lame * trace(grad_u)
    normal_stresses = [2 * mu_lame * entry + volumetric for entry in strain[:ndim]]
    shear_stresses = [mu_lame * entry for entry in strain[ndim:]]

    stress_u = tensor(normal_stresses + shear_stresses)
    strain_v = tensor(_voigt(grad_v))
    return np.einsum("k...,k...->...", stress_u, strain_v)


def _voigt(grad: Array) -> list[Array]:
    """The normal strains, then the angles of shear."""
    axes = range(len(grad))
    normal = [grad[i, i] for i in axes]
    shear = [grad[i, j] + grad[j, i] for i, j in combinations(axes, 2)]
    return normal + shear


def _gradient(u: Values) -> Array:
    """∇u, or an error if u has no strain."""
    return vector_gradient(u, "a strain")


@bilinear_form
def op_su_ev(u: Values, v: Values, q: Points, lambda_lame: Factor, mu_lame: Factor) -> Array:
    """The elasticity matrix ∫ σ(u_j) : ε(v_i) = ∫ 2μ ε(u_j) : ε(v_i) + λ div u_j div v_i.

    >>> import geopy as gp
    >>> msh = gp.CartesianMesh(gp.geo.square(), nsub=1, nquad=2)
    >>> space = gp.VectorSpace(gp.BSplineSpace(msh, degree=1))
    >>> stretch = gp.l2_projection(space, lambda x, y: [x, 0]).coefficients
    >>> print(round(stretch @ op_su_ev(space, space, msh, 3.0, 2.0) @ stretch, 10))  # λ + 2μ
    7.0
    """
    return elastic_work(_gradient(u), _gradient(v), lambda_lame, mu_lame)


@bilinear_form
def op_eu_ev(u: Values, v: Values, q: Points, mu_lame: Factor = 1.0) -> Array:
    """The matrix ∫ 2μ ε(u_j) : ε(v_i), which is :func:`op_su_ev` with λ = 0."""
    return elastic_work(_gradient(u), _gradient(v), 0.0, mu_lame)


@bilinear_form
def op_gradsymu_gradsymv(u: Values, v: Values, q: Points, c: Factor = 1.0) -> Array:
    """The matrix ∫ c ε(u_j) : ε(v_i)."""
    return elastic_work(_gradient(u), _gradient(v), 0.0, c / 2)


@bilinear_form
def op_divu_divv(u: Values, v: Values, q: Points, c: Factor = 1.0) -> Array:
    """The matrix ∫ c div u_j div v_i."""
    return c * u.div * v.div


@linear_form
def op_pn_v(v: Values, q: Points, p: Factor) -> Array:
    """The vector ∫ p n·v_i over ``sides=``. A pressure p pushes inwards, so its load is minus this.

    >>> import geopy as gp
    >>> msh = gp.CartesianMesh(gp.geo.square(), nsub=1, nquad=2)
    >>> op_pn_v(gp.VectorSpace(gp.BSplineSpace(msh, degree=1)), msh, 2.0, sides=[2])
    array([0., 1., 0., 1., 0., 0., 0., 0.])
    """
    return dot(p * q.normal, v.value)


@bilinear_form
def op_gradsymv_n_u(u: Values, v: Values, q: Points, c: Factor = 1.0) -> Array:
    """The matrix ∫ c u_j·(ε(v_i) n) over ``sides=``."""
    return dot(c * u.value, dot(v.sym_grad, q.normal))


@linear_form
def op_gradsymv_n_f(v: Values, q: Points, f: Factor) -> Array:
    """The vector ∫ f·(ε(v_i) n) over ``sides=``."""
    return dot(shaped_like(q.normal, f), dot(v.sym_grad, q.normal))


@bilinear_form
def op_gradsymu_v_otimes_n(u: Values, v: Values, q: Points, c: Factor = 1.0) -> Array:
    """The matrix ∫ c ε(u_j) : (v_i ⊗ n) over ``sides=``, the transpose of :func:`op_gradsymv_n_u`."""
    return dot(c * dot(u.sym_grad, q.normal), v.value)
