"""Matrices and vectors as users have them, in the one form that the solvers and the kernels take.

What has that form already is returned as it is. All else is copied, so an argument never changes. The
kernels check no index, and Numba would compile them anew for each other type or layout of an array.
Complex entries are refused, unless the caller says with ``allow_complex`` that it can treat them.
"""

from collections.abc import Sequence
from typing import TypeAlias, TypeGuard

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from geopy._base.arrays import Array, Indices, Matrix
from geopy._base.real_numbers import real_array, require_unmasked
from geopy.errors import InputError

MatrixLike: TypeAlias = ArrayLike | sparse.sparray | sparse.spmatrix  # a matrix as a user gives it

# From this size on, 64-bit indices stay. The assembler chooses them by a bound that is far above the count.
_HUGE = 2**25


def checked_floats(name: str, values: object, *, allow_complex: bool = False) -> Array:
    """A plain, contiguous and writable array of doubles or complex doubles, in the shape of the values."""
    if _is_plain(values, np.float64):
        return values
    if type(values) is np.ndarray and values.dtype == np.float64:  # such as the coefficients of a Field
        return np.array(values, order="C")
    if isinstance(values, sparse.sparray | sparse.spmatrix):
        values = values.toarray()
    try:
        if allow_complex and np.iscomplexobj(values):  # type: ignore[arg-type]
            require_unmasked(name, values)
            return np.array(values, dtype=complex, order="C")
        return np.array(real_array(name, values), order="C")
    except InputError:
        raise
    except (TypeError, ValueError) as error:
        numbers = "real or complex numbers" if allow_complex else "real numbers"
        raise InputError(f"{name} must be an array of {numbers}: {error}") from None


def checked_points(x: Sequence[object]) -> Array:
    """The points (coordinates, ...) from one array per coordinate, which are broadcast against each other."""
    coordinates = [checked_floats("a coordinate", each) for each in x]
    try:
        return np.array(np.broadcast_arrays(*coordinates))
    except ValueError:
        shapes = [each.shape for each in coordinates]
        raise InputError(f"the coordinates have the shapes {shapes}, which do not fit together") from None


def checked_indices(name: str, values: object) -> Indices:
    """A plain, contiguous and writable array of 64-bit integers, in the shape of the values."""
    if _is_plain(values, np.int64):
        return values
    require_unmasked(name, values)
    given = np.asarray(values)
    if given.size and given.dtype.kind not in "iu":
        raise InputError(f"{name} must be integers, not of the type {given.dtype}")
    return np.array(given, dtype=np.int64, order="C")


def checked_vector(name: str, values: object, n: int | None = None, *, allow_complex: bool = False) -> Array:
    """A vector (n,) of doubles. A single row or column is one too, since an ``np.matrix`` has no other.

    It is the argument itself if that is a plain, contiguous and writable array of doubles. Masked entries,
    complex ones without ``allow_complex``, or another length than a given ``n``, raise an ``InputError``.

    >>> checked_vector("the load", [[1], [2]], n=2)
    array([1., 2.])
    """
    if _is_plain(values, np.float64) and values.ndim == 1 and n in (None, len(values)):
        return values
    array = checked_floats(name, values, allow_complex=allow_complex)
    vector = array.ravel() if is_vector(array.shape) else array
    if vector.ndim != 1 or n not in (None, len(vector)):
        wanted = "a vector" if n is None else f"a vector of {n} numbers"
        raise InputError(f"{name} must be {wanted}, not of the shape {array.shape}")
    return vector


def is_vector(shape: tuple[int, ...]) -> bool:
    """Whether an array of this shape has one axis, one row or one column."""
    return len(shape) == 1 or (len(shape) == 2 and 1 in shape)


def checked_matrix(name: str, A: object, n: int | None = None, *, allow_complex: bool = False) -> Matrix:
    """A CSR array of doubles whose columns ascend in each row, without repeats. With ``n``, it is (n, n).

    With ``allow_complex`` it is complex if any entry has an imaginary part, however small.

    >>> checked_matrix("the matrix", sparse.coo_matrix(([1, 2, 3], ([0, 0, 0], [1, 0, 1])))).data
    array([2., 4.])
    """
    matrix = A if _is_ready(A, allow_complex) else _converted(name, A, allow_complex)
    if n is not None and matrix.shape != (n, n):
        raise InputError(f"{name} must be square, of the shape {(n, n)}, not {matrix.shape}")
    return matrix


def tidied(A: Matrix) -> Matrix:
    """A new CSR array of doubles that nobody else holds, brought into that form in place."""
    A.sum_duplicates()
    if max(A.nnz, *A.shape) < _HUGE:
        A.indptr = A.indptr.astype(np.int32, copy=False)
        A.indices = A.indices.astype(np.int32, copy=False)
    return A


def alias_of(A: Matrix) -> Matrix:
    """Another matrix with the same arrays. SciPy's constructor checks them, and even ``copy`` is slow."""
    alias: Matrix = object.__new__(type(A))
    vars(alias).update(vars(A))
    return alias


def _converted(name: str, A: object, allow_complex: bool) -> Matrix:
    A = getattr(A, "matrix", A) if hasattr(A, "ranks") else A  # one that is shared gathers its entries
    if isinstance(A, sparse.sparray | sparse.spmatrix):
        given = A
    else:
        given = checked_floats(name, A, allow_complex=allow_complex)
    if given.ndim != 2:
        raise InputError(f"{name} must have rows and columns, and not the shape {given.shape}")

    # SciPy's own change of type would sort the indices, which it shares with the original.
    matrix = tidied(sparse.csr_array(given, copy=True))
    stays_complex = allow_complex and _has_imaginary_part(matrix.data)
    matrix.data = checked_floats(name, matrix.data, allow_complex=stays_complex)
    return matrix


def _has_imaginary_part(entries: Array) -> bool:
    return entries.dtype.kind == "c" and bool(entries.imag.any())


def _is_ready(A: object, allow_complex: bool) -> TypeGuard[Matrix]:
    if not isinstance(A, sparse.csr_array) or A.ndim != 2:
        return False
    stays_complex = allow_complex and _has_imaginary_part(A.data)
    if not _is_plain(A.data, np.complex128 if stays_complex else np.float64):
        return False
    index_type = A.indices.dtype.type if max(len(A.data), *A.shape) >= _HUGE else np.int32
    if not (_is_plain(A.indptr, index_type) and _is_plain(A.indices, index_type)):
        return False
    # SciPy would note its answer on the matrix, and trust it after the owner has reordered the entries.
    return len(A.data) == A.indptr[-1] and bool(alias_of(A).has_canonical_format)


def _is_plain(values: object, dtype: type) -> TypeGuard[np.ndarray]:
    return type(values) is np.ndarray and values.dtype == dtype and values.flags.carray
