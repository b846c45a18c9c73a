"""A few rows of a sparse matrix that is too large to build, and the lists of ids that go with them.

The finest level of a hierarchy may have 10¹² functions, of which a few hundred matter. Its matrices are
therefore functions that return the rows asked for, with the columns still in the level's own numbers.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from geopy import _kernels
from geopy._base.arrays import Array, Indices, Mask, Matrix
from geopy._base.conversion import alias_of, checked_floats, checked_indices, checked_vector

_INT64 = np.dtype(np.int64)


class SparseRows(NamedTuple):
    """A sparse matrix by rows, whose number of columns is left open: it may be 10¹⁸.

    Row i has the *entries* k from ``starts[i]`` up to ``starts[i + 1]``, and entry k has ``values[k]`` in
    column ``columns[k]``. ``starts`` (rows + 1,) and ``columns`` (entries,) hold 64-bit integers, and
    ``values`` (entries,) floats. The columns of a row may come in any order, and repeated ones add up.
    For the sake of speed, no method checks that row or column numbers are in range.

    >>> A = SparseRows.from_table(np.array([[0, 2], [1, 2]]), np.array([[1.0, 2.0], [3.0, 0.0]]))
    >>> A.to_scipy(ncolumns=3).toarray()
    array([[1., 0., 2.],
           [0., 3., 0.]])
    >>> A.dot(np.array([1.0, 10.0, 100.0]))
    array([201.,  30.])
    """

    starts: Indices
    columns: Indices
    values: Array

    @classmethod
    def picking(cls, columns: Indices, values: Array | None = None) -> "SparseRows":
        """One entry in each row i, in ``columns[i]``. It is 1, unless ``values`` are given."""
        columns = _flat(columns)
        values = np.ones(len(columns)) if values is None else checked_vector("values", values, len(columns))
        return cls(np.arange(len(columns) + 1), columns, values)

    @classmethod
    def from_table(cls, columns: Indices, values: Array) -> "SparseRows":
        """From two arrays (rows, width) with the entries of each row. Those that are zero are left out."""
        values = checked_floats("values", values)
        kept = values != 0
        starts = _starts(kept.sum(axis=1))
        return cls(starts, checked_indices("columns", columns)[kept], values[kept])

    @classmethod
    def from_entries(cls, rows: Indices, columns: Indices, values: Array, nrows: int) -> "SparseRows":
        """From three arrays (entries,) in any order. Repeated ones stay apart until a product adds them."""
        rows = _flat(rows)
        order = np.argsort(rows, kind="stable")
        starts = _starts(np.bincount(rows, minlength=nrows))
        return cls(starts, _flat(columns)[order], checked_vector("values", values, len(rows))[order])

    @classmethod
    def stacked(cls, parts: Sequence["SparseRows"]) -> "SparseRows":
        """The rows of all parts, one part below the other."""
        lengths = np.concatenate([part.lengths for part in parts])
        columns = np.concatenate([part.columns for part in parts])
        values = np.concatenate([part.values for part in parts])
        return cls(_starts(lengths), columns, values)

    @property
    def nrows(self) -> int:
        """The number of rows."""
        return len(self.starts) - 1

    @property
    def lengths(self) -> Indices:
        """The number of entries in each row."""
        return self.starts[1:] - self.starts[:-1]

    @property
    def rows(self) -> Indices:
        """The row of each entry."""
        return np.repeat(np.arange(self.nrows), self.lengths)

    def take(self, which: Indices) -> "SparseRows":
        """The rows with the numbers ``which``, in that order. They may repeat, but not count from the end."""
        return SparseRows(*_kernels.sparse_rows.take(_arrays(self), _flat(which)))

    def keeping(self, kept: Mask) -> "SparseRows":
        """The same rows, with only the entries that the mask ``kept`` (entries,) selects."""
        kept_before = _starts(kept)  # for each entry, how many are kept before it
        return SparseRows(kept_before[self.starts], self.columns[kept], self.values[kept])

    def compact(self) -> tuple[Indices, "SparseRows"]:
        """The columns that occur, ascending, and the matrix of those columns alone."""
        used, columns = relabel(self.columns)
        return used, SparseRows(self.starts, columns, self.values)

    def times(self, right: "SparseRows") -> "SparseRows":
        """The product A B with a matrix B whose columns are few enough to count through."""
        ncolumns = int(right.columns.max(initial=-1)) + 1
        return SparseRows(*_kernels.sparse_rows.multiply(_arrays(self), _arrays(right), ncolumns))

    def then(self, rows_of: Callable[[Indices], "SparseRows"]) -> "SparseRows":
        """The product A B with a matrix B of any size, of which ``rows_of(ids)`` returns some rows.

        It is asked once, for the ascending ids that A needs.

        >>> A = SparseRows.picking(np.array([10**12, 5]))
        >>> A.then(lambda ids: SparseRows.picking(2 * ids)).columns.tolist()
        [2000000000000, 10]
        """
        needed, left = self.compact()
        used, right = rows_of(needed).compact()
        product = left.times(right)
        return SparseRows(product.starts, used[product.columns], product.values)

    def dot(self, x: Array) -> Array:
        """The product A x (rows,) with a vector that has a number for each column."""
        out = np.zeros(self.nrows)
        _kernels.sparse_rows.apply(_arrays(self), checked_vector("x", x), out, False)
        return out

    def transposed_dot(self, x: Array, ncolumns: int) -> Array:
        """The product Aᵀ x (ncolumns,) with a vector that has a number for each row."""
        out = np.zeros(ncolumns)
        _kernels.sparse_rows.apply(_arrays(self), checked_vector("x", x, self.nrows), out, True)
        return out

    def to_scipy(self, ncolumns: int) -> Matrix:
        """A copy as SciPy's CSR array (rows, ncolumns), with repeated entries added."""
        shape = (self.nrows, ncolumns)
        matrix = sparse.csr_array((self.values, self.columns, self.starts), shape, copy=True)
        matrix.sum_duplicates()
        return matrix


def plain_rows(rows: SparseRows) -> SparseRows:
    """The same rows in the arrays for which the kernels are compiled. The constructor takes any."""
    return SparseRows(*_arrays(rows))


def _arrays(rows: SparseRows) -> tuple[Indices, Indices, Array]:
    return _flat(rows.starts), _flat(rows.columns), checked_floats("values", rows.values).ravel()


def with_data(matrix: Matrix, data: Array) -> Matrix:
    """A CSR matrix that shares the index arrays of another, without the checks of SciPy's constructor."""
    other = alias_of(matrix)
    other.data = data
    return other


def relabel(ids: Indices) -> tuple[Indices, Indices]:
    """The distinct ids, ascending, and the place of each given one among them, in the shape of ``ids``.

    It is ``np.unique`` with its inverse, in linear time where the ids lie near each other.

    >>> relabel(np.array([70, 30, 70]))
    (array([30, 70]), array([1, 0, 1]))
    """
    flat = _flat(ids)
    places = np.empty_like(flat)
    used = _kernels.sparse_rows.relabel_if_near(flat, places) if len(flat) else None
    if used is None:
        used, places = np.unique(flat, return_inverse=True)
    return used, places.reshape(np.shape(ids))


def distinct(ids: Indices) -> Indices:
    """The distinct ids in an array of any shape, ascending: the first result of :func:`relabel`.

    >>> distinct(np.array([[70, 30], [70, 50]]))
    array([30, 50, 70])
    """
    flat = _flat(ids)
    if not len(flat):
        return flat
    no_places = np.empty(0, np.int64)
    used = _kernels.sparse_rows.relabel_if_near(flat, no_places)
    return np.unique(flat) if used is None else used


def find(ascending: Indices, ids: Indices) -> tuple[Indices, Mask]:
    """The place of each id in a strictly ascending list, and whether it is there at all.

    Both results have the shape of ``ids``. The place of a missing id means nothing.

    >>> places, found = find(np.array([30, 50, 70]), np.array([70, 40, 30]))
    >>> found
    array([ True, False,  True])
    >>> places[found]
    array([2, 0])
    """
    ids = checked_indices("ids", ids)
    if not len(ascending):
        return np.zeros(ids.shape, np.int64), np.zeros(ids.shape, bool)
    places, found = _kernels.sparse_rows.find(_flat(ascending), _flat(ids))
    return places.reshape(ids.shape), found.reshape(ids.shape)


def contains(ascending: Indices, ids: Indices) -> Mask:
    """Whether each id is in a strictly ascending list, in the shape of ``ids``.

    >>> contains(np.array([30, 50, 70]), np.array([70, 40]))
    array([ True, False])
    """
    _, found = find(ascending, ids)
    return found


def _flat(ids: Indices) -> Indices:
    """The ids as the one type of array for which the kernels are compiled."""
    if type(ids) is np.ndarray and ids.dtype is _INT64 and ids.flags.carray:  # a hundred times in a time step
        return ids.ravel()
    return checked_indices("ids", ids).ravel()


def _starts(lengths: Indices | Mask) -> Indices:
    """Where rows of these lengths begin, and where the last one ends."""
    starts = np.zeros(len(lengths) + 1, np.int64)
    lengths.cumsum(out=starts[1:])
    return starts
