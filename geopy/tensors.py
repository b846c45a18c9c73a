"""Vector and matrix algebra at all quadrature points at once, for use in forms.

An array in a form has its vector or matrix axes first, then four more: test function, trial function,
point and element. These broadcast, so ``u.grad[0]``, ``c * u.grad`` and ``np.sin(q.x[1])`` mean what they
say. The functions here also take constants such as ``[[2, 0], [0, 1]]``, and lists of such arrays.
While a tangent is derived, they take and return a Dual in place of an array.

Entries may be complex. No product conjugates either factor; only ``norm`` takes moduli.
"""

from collections.abc import Sequence
from functools import lru_cache
from math import prod
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from geopy import _kernels
from geopy._base.arrays import Array
from geopy._base.checks import checked_integer
from geopy._base.complex_numbers import by_parts, is_complex
from geopy._base.real_numbers import real_array
from geopy.dual.array import POINT_AXES, Dual, StandIn, as_array, product_rule
from geopy.errors import InputError

CYCLIC = ((1, 2), (2, 0), (0, 1))  # for each of three axes, the two that follow it
_FLOAT = np.dtype(float)
_LARGEST_INVERTED = 3  # the size up to which cofactors are written out

TensorLike: TypeAlias = ArrayLike | Sequence["TensorLike"]


def tensor(entries: TensorLike) -> Array:
    """A vector or matrix from nested lists of numbers and arrays.

    >>> tensor([[1, 0], [0, 2]]).shape
    (2, 2, 1, 1, 1, 1)
    """
    if type(entries) is not np.ndarray:  # the usual case goes by with one test
        if isinstance(entries, (list, tuple)):
            return np.stack(np.broadcast_arrays(*map(tensor, entries)))
        if isinstance(entries, StandIn):
            return tensor(entries.value)
        if isinstance(entries, Dual):
            return as_array(entries)
    array = np.asarray(entries)
    return array if array.ndim >= POINT_AXES else array.reshape(array.shape + (1,) * POINT_AXES)


def rank(a: Array) -> int:
    """0 for a scalar, 1 for a vector, 2 for a matrix."""
    return a.ndim - POINT_AXES


def axes(a: Array) -> tuple[int, ...]:
    """The shape of one value: () for a scalar, (n,) for a vector, (m, n) for a matrix."""
    return a.shape[:-POINT_AXES]


def dot(a: TensorLike, b: TensorLike) -> Array:
    """Contract the last axis of ``a`` with the first of ``b``: a·b, A b or A B. Neither is conjugated.

    >>> dot([[0, 1], [2, 0]], [3, 4]).ravel()
    array([4., 6.])
    """
    left = _floating(tensor(a))
    right = _floating(tensor(b))
    if type(left) is Dual or type(right) is Dual:
        return as_array(product_rule(dot, _real(left), _real(right)))
    if is_complex(left):
        return dot(left.real.copy(), right) + 1j * dot(left.imag.copy(), right)
    if is_complex(right):
        return by_parts(lambda part: dot(left, part), right)
    shapes = _product_shapes(left.shape, right.shape)
    product = np.empty(shapes.product)
    _kernels.pointwise.matmul(left.reshape(shapes.left), right.reshape(shapes.right), product)
    return product.reshape(shapes.result)


class _ProductShapes(NamedTuple):
    """Any contraction is a product of two matrices, once the other axes are joined."""

    left: tuple[int, ...]
    right: tuple[int, ...]
    product: tuple[int, ...]
    result: tuple[int, ...]  # the product, with those axes apart again


@lru_cache(1024)
def _product_shapes(a: tuple[int, ...], b: tuple[int, ...]) -> _ProductShapes:
    axes_a = a[:-POINT_AXES]
    axes_b = b[:-POINT_AXES]
    if not axes_a or not axes_b or axes_a[-1] != axes_b[0]:
        raise InputError(f"dot cannot contract the shapes {axes_a} and {axes_b}")

    points_a = a[-POINT_AXES:]
    points_b = b[-POINT_AXES:]
    if any(m != n and 1 not in (m, n) for m, n in zip(points_a, points_b)):
        raise InputError(f"arrays on the points {points_a} and {points_b} do not fit together")
    points = tuple(map(max, points_a, points_b))

    *rows, contracted = axes_a
    columns = axes_b[1:]
    return _ProductShapes(
        left=(prod(rows), contracted, *points_a),
        right=(contracted, prod(columns), *points_b),
        product=(prod(rows), prod(columns), *points),
        result=(*rows, *columns, *points),
    )


def _floating(a: Array) -> Array:
    if a.dtype == _FLOAT:
        return a
    return a.astype(complex, copy=False) if is_complex(a) else real_array("the factors of a product", a)


def _real(a: Array) -> Array:
    return a if a.dtype == _FLOAT else real_array("the factors of a product in a derived tangent", a)


def inner(a: TensorLike, b: TensorLike) -> Array:
    """Contract all axes: a b for scalars, a·b for vectors, A : B for matrices.

    Neither is conjugated: the Hermitian product is ``inner(a, np.conj(b))``.

    >>> inner([[1, 2], [3, 4]], np.eye(2)).item()
    5.0
    """
    a = tensor(a)
    b = tensor(b)
    if axes(a) != axes(b):
        message = f"the shapes {axes(a)} and {axes(b)} have no inner product"
        if {rank(a), rank(b)} == {0, 1}:
            message += ". A flat array is a vector; one value for each element has the shape (1, 1, 1, nel)"
        raise InputError(message)
    if not rank(a):
        return a * b
    return dot(_as_vector(a), _as_vector(b))


def _as_vector(a: Array) -> Array:
    return a.reshape(-1, *a.shape[-POINT_AXES:])


def norm(a: TensorLike) -> Array:
    """The Euclidean norm of a vector, or the Frobenius norm of a matrix: √(Σ |entry|²), which is real.

    >>> norm([3, 4]).item()
    5.0
    """
    return np.sqrt(squared_norm(a))


def squared_norm(a: TensorLike) -> Array:
    """Σ |entry|²."""
    a = tensor(a)
    if is_complex(a):
        a = np.abs(a)
    return inner(a, a)


def outer(a: TensorLike, b: TensorLike) -> Array:
    """The tensor product a ⊗ b.

    >>> outer([1, 2], [1, 0, 0]).shape[:2]
    (2, 3)
    """
    a = tensor(a)
    b = tensor(b)
    room_for_b = (slice(None),) * rank(a) + (None,) * rank(b)
    return a[room_for_b] * b


def cross(a: TensorLike, b: TensorLike) -> Array:
    """The vector product a × b; in the plane, the scalar a_x b_y − a_y b_x.

    >>> cross([1, 0, 0], [0, 1, 0]).ravel()
    array([0, 0, 1])
    """
    a = tensor(a)
    b = tensor(b)
    if len(a) == 2:
        return a[0] * b[1] - a[1] * b[0]
    return np.stack([a[i] * b[j] - a[j] * b[i] for i, j in CYCLIC])


def transpose(a: TensorLike) -> Array:
    """Swap the last two matrix axes.

    >>> transpose([[1, 2], [3, 4]]).ravel()
    array([1, 3, 2, 4])
    """
    return tensor(a).swapaxes(-POINT_AXES - 1, -POINT_AXES - 2)


def sym(a: TensorLike) -> Array:
    """The symmetric part (A + Aᵀ)/2.

    >>> sym([[1, 2], [0, 1]]).ravel()
    array([1., 1., 1., 1.])
    """
    return (tensor(a) + transpose(a)) * 0.5


def skew(a: TensorLike) -> Array:
    """The skew-symmetric part (A − Aᵀ)/2.

    >>> skew([[1, 2], [0, 1]]).ravel()
    array([ 0.,  1., -1.,  0.])
    """
    a = square_matrix("skew", a)
    return (a - transpose(a)) * 0.5


def trace(a: TensorLike) -> Array:
    """The sum of the diagonal of the last two matrix axes.

    >>> trace([[1, 2], [3, 4]]).item()
    5
    """
    return np.trace(tensor(a), axis1=-POINT_AXES - 2, axis2=-POINT_AXES - 1)


def identity(n: int) -> Array:
    """The unit matrix I of size n, as in ``F = identity(3) + u.grad``.

    >>> identity(2).shape
    (2, 2, 1, 1, 1, 1)
    """
    return tensor(np.eye(checked_integer("the size of identity", n, minimum=1)))


def dev(a: TensorLike) -> Array:
    """The deviator A − tr(A)/n I of an n × n matrix. So in the plane, it takes off half the trace.

    >>> dev([[3, 2], [0, 1]]).ravel()
    array([ 1.,  2.,  0., -1.])
    """
    a = square_matrix("dev", a)
    return a - trace(a) / len(a) * identity(len(a))


def det(a: TensorLike) -> Array:
    """The determinant of a matrix of size 1, 2 or 3.

    >>> det([[1, 2], [3, 4]]).item()
    -2.0
    """
    a = _small_matrix("det", a)
    if isinstance(a, Dual):
        return as_array(Dual(det(a.primal), inner(cofactor(a.primal), a.slope)))
    if len(a) == 1:
        return a[0, 0].copy()
    if len(a) == 2:
        return cross(a[0], a[1])
    return dot(a[0], cross(a[1], a[2]))


def inv(a: TensorLike) -> Array:
    """The inverse of a matrix of size 1, 2 or 3. It is not finite where the matrix is singular.

    >>> inv([[1, 2], [3, 4]]).ravel()
    array([-2. ,  1. ,  1.5, -0.5])
    """
    a = _small_matrix("inv", a)
    if isinstance(a, Dual):
        inverse = inv(a.primal)
        return as_array(Dual(inverse, dot(-inverse, dot(a.slope, inverse))))
    return adjugate(a) / det(a)


def cofactor(a: TensorLike) -> Array:
    """det(A) A⁻ᵀ for a matrix of size 1, 2 or 3, singular or not. It maps n dA to the deformed n da.

    >>> cofactor([[1, 2], [3, 4]]).ravel()
    array([ 4., -3., -2.,  1.])
    """
    return transpose(adjugate(_small_matrix("cofactor", a)))


def square_matrix(operation: str, given: TensorLike) -> Array:
    """The tensor, once it is sure that it is a square matrix."""
    a = _floating(tensor(given))
    if rank(a) != 2 or a.shape[0] != a.shape[1]:
        raise InputError(f"{operation} needs a square matrix, not the shape {axes(a)}")
    return a


def _small_matrix(operation: str, given: TensorLike) -> Array:
    a = square_matrix(operation, given)
    if len(a) > _LARGEST_INVERTED:
        raise InputError(f"{operation} takes matrices of size 1, 2 or 3, not {len(a)}")
    return a


def adjugate(a: Array) -> Array:
    """det(A) A⁻¹ for a matrix of size 1, 2 or 3. Unlike the inverse, it is finite where A is singular."""
    if len(a) == 1:
        return np.ones_like(a)
    if len(a) == 2:
        return np.stack([a[1, 1], -a[0, 1], -a[1, 0], a[0, 0]]).reshape(a.shape)
    return np.stack([cross(a[:, i], a[:, j]) for i, j in CYCLIC])
