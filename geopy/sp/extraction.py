"""How a space is built from the tensor-product B-splines of each element."""

from collections.abc import Sequence
from math import prod
from typing import NamedTuple

import numpy as np

from geopy import _kernels
from geopy._base.arrays import Array, Indices, Matrix
from geopy._base.checks import checked_per_direction
from geopy._base.conversion import checked_matrix
from geopy._base.sparse_rows import SparseRows, plain_rows, relabel
from geopy.errors import InputError
from geopy.msh.mesh import Mesh
from geopy.msh.regions import SAME_PARAMETER

_ROUND_OFF = 1e-11  # of a function's largest coefficient


class Extraction(NamedTuple):
    """The answer of a space: on element e, function i is Σ_a matrix[rows[e, a], i] B_a.

    The B_a are the tensor-product B-splines of the element. They count component by component, the first
    direction fastest.

    Attributes
    ----------
    knots
        ``knots[component][direction]`` is (2p, nel): for each element, the p knots on either side of it.
    rows
        (nel, local B-splines). Elements that share a B-spline may share its row of the matrix.
    matrix
        A row for each B-spline, and a column for each function.

    >>> import geopy as gp
    >>> space = gp.BSplineSpace(gp.CartesianMesh(gp.geo.interval(), nsub=2, nquad=3), degree=2)
    >>> space.extraction.rows.tolist(), space.extraction.knots[0][0][:, 0].tolist()
    ([[0, 1, 2], [1, 2, 3]], [0.0, 0.0, 0.5, 1.0])
    """

    knots: tuple[tuple[Array, ...], ...]
    rows: Indices
    matrix: SparseRows

    @classmethod
    def from_bernstein(
        cls, msh: Mesh, degree: int | Sequence[int], matrix: SparseRows | Matrix | Array
    ) -> "Extraction":
        """For scalar functions that are given by their Bernstein coefficients on each element.

        The ``degree`` is one number, or one per direction. With m polynomials on an element, the first
        direction fastest, row e·m + a of the ``matrix`` (nel·m, ndof) holds the coefficients of polynomial a
        on element e. It may be a SciPy or a NumPy matrix. Entries below 10⁻¹¹ of the largest in their column
        are dropped as round-off: Dirichlet conditions would take them for traces on the boundary.

        The hat in the middle of two elements:

        >>> import geopy as gp
        >>> msh = gp.CartesianMesh(gp.geo.interval(), nsub=2, nquad=2)
        >>> Extraction.from_bernstein(msh, 1, np.array([[1e-17], [1], [1], [0]])).matrix.rows
        array([1, 2])
        """
        degrees = checked_per_direction("degree", degree, msh.ndim, minimum=0)
        if not isinstance(matrix, SparseRows):
            compressed = checked_matrix("the matrix of Bernstein coefficients", matrix)
            starts = compressed.indptr.astype(np.int64)
            matrix = SparseRows(starts, compressed.indices.astype(np.int64), compressed.data)
        matrix = plain_rows(matrix)
        per_element = prod(p + 1 for p in degrees)
        if matrix.nrows != msh.nel * per_element:
            raise InputError(
                f"the matrix needs {per_element} rows for each of the {msh.nel} elements, "
                f"not {matrix.nrows} in all"
            )
        if not np.isfinite(matrix.values).all():
            raise InputError("the matrix of Bernstein coefficients holds a NaN or an infinity")

        # Bernstein polynomials are the B-splines whose knots all lie at the two ends of the element.
        ends = zip(msh.cells.lower, msh.cells.upper)
        knots = tuple(np.repeat(both, p, axis=0) for both, p in zip(ends, degrees))
        rows = np.arange(matrix.nrows).reshape(msh.nel, -1)
        return cls((knots,), rows, _without_round_off(matrix))

    def count_elements(self, ndof: int, first: int) -> tuple[Indices, Indices]:
        """For each function, on how many elements it lives, and on how many of the ``first`` ones.

        All columns of the matrix must be below ``ndof``. That is not checked.
        """
        sparsity = (self.matrix.starts, self.matrix.columns)
        return _kernels.assembly.count_elements(np.ascontiguousarray(self.rows), sparsity, ndof, first)


def _without_round_off(matrix: SparseRows) -> SparseRows:
    """Each function is its own measure: one that stands for a derivative shrinks with its elements."""
    sizes = np.abs(matrix.values)
    functions, function_of_entry = relabel(matrix.columns)
    largest = np.zeros(len(functions))
    np.maximum.at(largest, function_of_entry, sizes)
    return matrix.keeping(sizes > _ROUND_OFF * largest[function_of_entry])


def local_counts(knots: Sequence[Array]) -> list[int]:
    """How many B-splines an element has in each direction, from the local knots of one component."""
    return [len(local) // 2 + 1 for local in knots]


def stack_rows(parts: Sequence[Extraction]) -> tuple[list[Indices], SparseRows]:
    """To join extractions: the ``rows`` of each part in one matrix that has the rows of all, and that matrix.

    >>> import geopy as gp
    >>> part = gp.BSplineSpace(gp.CartesianMesh(gp.geo.interval(), nquad=2), degree=1).extraction
    >>> stack_rows([part, part])[0]
    [array([[0, 1]]), array([[2, 3]])]
    """
    offsets = np.cumsum([0] + [part.matrix.nrows for part in parts])
    rows = [part.rows + offset for part, offset in zip(parts, offsets)]
    return rows, SparseRows.stacked([part.matrix for part in parts])


def flaw_of(extraction: object, msh: Mesh, ndof: int) -> str | None:
    """What is wrong with the answer of a space, if anything. The kernels check no index themselves."""
    if callable(extraction):
        return "it is a method; make it a property, with @extend.lazy"
    if not isinstance(extraction, Extraction) or not isinstance(extraction.matrix, SparseRows):
        return "it must be an Extraction whose matrix is SparseRows; see Extraction.from_bernstein"
    knots, rows, matrix = extraction
    for component in knots:
        shapes = [np.shape(local) for local in component]
        one_for_each_element = [shape[1:] for shape in shapes] == [(msh.nel,)] * msh.ndim
        if not one_for_each_element or any(shape[0] % 2 for shape in shapes):
            return f"each component needs {msh.ndim} arrays of knots (2p, {msh.nel}), not {shapes}"
        if not all(map(_enclose, component, msh.cells.lower, msh.cells.upper)):
            return "the middle two knots of each element must enclose it, in the parameters of its patch"

    expected = (msh.nel, sum(prod(local_counts(component)) for component in knots))
    if np.shape(rows) != expected:
        return f"its rows need the shape {expected}, not {np.shape(rows)}"
    if not _all_below(rows, matrix.nrows):
        return f"its rows must be integers from 0 to {matrix.nrows - 1}, the rows of its matrix"
    if not _all_below(matrix.columns, ndof):
        return f"the columns of its matrix must be integers from 0 to ndof − 1 = {ndof - 1}"
    if not matrix.starts[-1] == len(matrix.columns) == len(matrix.values):
        return "its matrix needs one column and one value for each entry"
    if matrix.starts[0] != 0 or matrix.lengths.min(initial=0) < 0:
        return "the starts of its matrix must ascend from 0"
    return None


def _enclose(knots: Array, lower: Array, upper: Array) -> bool:
    """Whether the local knots (2p, nel) of one direction lie on either side of their elements."""
    p = len(knots) // 2
    if p == 0:
        return True
    return bool((knots[p - 1] < lower + SAME_PARAMETER).all() and (knots[p] > upper - SAME_PARAMETER).all())


def _all_below(numbers: Indices, end: int) -> bool:
    return numbers.dtype.kind == "i" and numbers.min(initial=0) >= 0 and numbers.max(initial=-1) < end
