"""Functions of symmetric matrices, such as the logarithmic strain, at all quadrature points at once."""

from collections.abc import Callable

import numpy as np

from geopy._base.arrays import Array
from geopy._base.real_numbers import real_array
from geopy.dual.array import POINT_AXES, Dual, as_array, primal_of, slope_of
from geopy.dual.refusals import unknown
from geopy.errors import InputError
from geopy.tensors import TensorLike, dot, square_matrix, sym, tensor, transpose

_ASYMMETRY = 1e-8  # of the largest entry: more than this is not round-off
# Across such a gap between eigenvalues, a difference quotient and a derivative are both good to ten digits.
_NARROW = 1e-5
_STRAIGHT = 1e-8  # f′ bends by less than this share of itself over such a gap, unless f has a kink there


def matrix_function(f: Callable[[Array], Array], a: TensorLike) -> Array:
    """f(A) = Σ f(λ_i) n_i ⊗ n_i, for a symmetric matrix A with the eigenvalues λ_i and the eigenvectors n_i.

    f acts on each entry of an array, as ``np.log`` does. With C = FᵀF, ``matrix_function(np.sqrt, C)`` is
    the stretch U, and ``matrix_function(np.log, C) / 2`` is Hencky's strain. A derived tangent is right
    where eigenvalues coincide too.

    >>> matrix_function(np.sqrt, [[5, 4], [4, 5]]).ravel()
    array([2., 1., 1., 2.])
    """
    a = square_matrix("matrix_function", a)
    eigenvalues, vectors = _eigenpairs(primal_of(a))
    values = f(eigenvalues)
    if isinstance(values, Dual):
        raise unknown("matrix_function with the unknown inside its f", "let f depend on its argument alone")
    result = dot(vectors * values, transpose(vectors))
    if not isinstance(a, Dual):
        return result

    # In the basis of the eigenvectors, each entry of a change of A is multiplied by a divided difference.
    change = dot(transpose(vectors), dot(sym(a.slope), vectors))
    change = change * _divided_differences(f, eigenvalues, values)
    return as_array(Dual(result, dot(vectors, dot(change, transpose(vectors)))))


def positive_part(a: Array) -> Array:
    """Σ max(λ_i, 0) n_i ⊗ n_i for a symmetric matrix. In the plane it needs no eigenvectors.

    >>> positive_part(square_matrix("the example", [[0, 2], [2, 0]])).ravel()
    array([1., 1., 1., 1.])
    """
    if len(a) != 2:
        return matrix_function(lambda eigenvalues: np.maximum(eigenvalues, 0), a)

    # The eigenvalues are mean ± radius, as on Mohr's circle.
    mean = (a[0, 0] + a[1, 1]) / 2
    half_difference = (a[0, 0] - a[1, 1]) / 2
    shear = a[0, 1]
    squared_radius = half_difference**2 + shear**2
    signs_differ = squared_radius > mean**2
    radius = np.sqrt(np.where(signs_differ, squared_radius, 1.0))  # elsewhere it may have no derivative

    # The result has the same axes, and a circle that is smaller by this share.
    is_positive = mean > 0
    share = np.where(signs_differ, (mean / radius + 1) / 2, is_positive)
    center = share * np.where(signs_differ, radius, mean)
    along = share * half_difference
    across = share * shear
    return tensor([[center + along, across], [across, center - along]])


def _eigenpairs(a: Array) -> tuple[Array, Array]:
    """The eigenvalues (n,), and the eigenvectors as columns (n, n). Where A is not finite they are NaN."""
    a = real_array("the matrix of matrix_function", a)
    if np.abs(a - transpose(a)).max() > _ASYMMETRY * np.abs(a).max():
        raise InputError("matrix_function needs a symmetric matrix, such as FᵀF or sym(A)")
    is_finite = np.isfinite(a).all(axis=(0, 1))
    matrices = np.moveaxis(np.where(is_finite, a, 0.0), (0, 1), (-2, -1))
    eigenvalues, vectors = np.linalg.eigh(matrices)
    eigenvalues = np.where(is_finite, np.moveaxis(eigenvalues, -1, 0), np.nan)
    return eigenvalues, np.ascontiguousarray(np.moveaxis(vectors, (-2, -1), (0, 1)))


def _divided_differences(f: Callable[[Array], Array], eigenvalues: Array, values: Array) -> Array:
    """(f(λ_i) − f(λ_j)) / (λ_i − λ_j), (n, n). Where that would drown in round-off, f′ between the two."""
    gaps = eigenvalues[:, None] - eigenvalues
    middles = Dual((eigenvalues[:, None] + eigenvalues) / 2, np.ones((1,) * POINT_AXES))
    between = np.broadcast_to(slope_of(f(as_array(middles))), gaps.shape)
    at_ends = np.einsum("ii...->i...", between)

    # An f such as log(1 + λ) has the round-off of 1, however small λ is.
    is_narrow = np.abs(gaps) <= _NARROW * np.maximum(np.abs(eigenvalues).max(axis=0), 1.0)
    is_straight = np.abs((at_ends[:, None] + at_ends) / 2 - between) <= _STRAIGHT * np.abs(between)
    by_derivative = (gaps == 0) | (is_narrow & is_straight)
    quotients = (values[:, None] - values) / np.where(by_derivative, 1.0, gaps)
    return np.where(by_derivative, between, quotients)
