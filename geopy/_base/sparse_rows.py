"""A few rows of a sparse matrix that is too large to build.

The finest level of a hierarchy may have 10¹² functions, of which a few hundred matter. Its matrices are
therefore functions that return the rows asked for, with the columns still in the level's own numbers.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from geopy import _kernels
from geopy._base.arrays import Array, Indices, Mask, Matrix


class SparseRows(NamedTuple):
    """Row i has the ``values`` at the ``columns`` between ``starts[i]`` and ``starts[i + 1]``."""

    starts: Indices
    columns: Indices
    values: Array

    @classmethod
    def picking(cls, columns: Indices, values: Array | None = None) -> "SparseRows":
        """One entry in each row: 1, unless ``values`` are given."""
        return cls(np.arange(len(columns) + 1), columns, np.ones(len(columns)) if values is None else values)

    @classmethod
    def from_table(cls, columns: Indices, values: Array) -> "SparseRows":
        """Rows of equal length (rows, width), without their zeros."""
        kept = values != 0
        return cls(_starts(kept.sum(axis=1)), columns[kept], values[kept].astype(float, copy=False))

    @classmethod
    def from_entries(cls, rows: Indices, columns: Indices, values: Array, nrows: int) -> "SparseRows":
        """From entries in any order. Repeated ones stay apart until a product adds them."""
        order = np.argsort(rows, kind="stable")
        return cls(
            _starts(np.bincount(rows, minlength=nrows)), columns[order].astype(np.int64), values[order]
        )

    @classmethod
    def stacked(cls, parts: Sequence["SparseRows"]) -> "SparseRows":
        """The rows of all parts, one part below the other."""
        lengths, columns, values = zip(*[(part.lengths, part.columns, part.values) for part in parts])
        return cls(_starts(np.concatenate(lengths)), np.concatenate(columns), np.concatenate(values))

    @property
    def nrows(self) -> int:
        return len(self.starts) - 1

    @property
    def lengths(self) -> Indices:
        return self.starts[1:] - self.starts[:-1]

    @property
    def rows(self) -> Indices:
        """The row of each entry."""
        return np.repeat(np.arange(self.nrows), self.lengths)

    def take(self, which: Indices) -> "SparseRows":
        """Some of the rows, in any order."""
        return SparseRows(*_kernels.sparse_rows.take(tuple(self), _flat(which)))

    def keeping(self, kept: Mask) -> "SparseRows":
        """Only the entries that ``kept`` selects."""
        return SparseRows(_starts(kept)[self.starts], self.columns[kept], self.values[kept])

    def compact(self) -> tuple[Indices, "SparseRows"]:
        """The columns that occur, ascending, and the matrix of those columns alone."""
        used, columns = relabel(self.columns)
        return used, SparseRows(self.starts, columns, self.values)

    def times(self, right: "SparseRows") -> "SparseRows":
        """The product with a matrix whose columns are few enough to count through."""
        ncolumns = int(right.columns.max(initial=-1)) + 1
        return SparseRows(*_kernels.sparse_rows.multiply(tuple(self), tuple(right), ncolumns))

    def then(self, rows_of: Callable[[Indices], "SparseRows"]) -> "SparseRows":
        """The product with a matrix that is known by a function which returns its rows."""
        needed, left = self.compact()
        used, right = rows_of(needed).compact()
        product = left.times(right)
        return SparseRows(product.starts, used[product.columns], product.values)

    def dot(self, x: Array) -> Array:
        out = np.zeros(self.nrows)
        _kernels.sparse_rows.apply(tuple(self), np.array(x, dtype=float), out, False)
        return out

    def transposed_dot(self, x: Array, ncolumns: int) -> Array:
        out = np.zeros(ncolumns)
        _kernels.sparse_rows.apply(tuple(self), np.array(x, dtype=float), out, True)
        return out

    def to_scipy(self, ncolumns: int) -> Matrix:
        matrix = sparse.csr_array((self.values, self.columns, self.starts), (self.nrows, ncolumns), copy=True)
        matrix.sum_duplicates()
        return matrix


def with_data(matrix: Matrix, data: Array) -> Matrix:
    """A CSR matrix that shares the index arrays of another, without SciPy's checks."""
    other = object.__new__(type(matrix))
    vars(other).update(vars(matrix), data=data)
    return other


def relabel(ids: Indices) -> tuple[Indices, Indices]:
    """The distinct ids, ascending, and the place of each given one among them."""
    flat = _flat(ids)
    places = np.empty_like(flat)
    if not len(flat) or (used := _kernels.sparse_rows.relabel_if_near(flat, places)) is None:
        used, places = np.unique(flat, return_inverse=True)
    return used, places.reshape(ids.shape)


def distinct(ids: Indices) -> Indices:
    flat = _flat(ids)
    used = _kernels.sparse_rows.relabel_if_near(flat, np.empty(0, np.int64)) if len(flat) else flat
    return np.unique(flat) if used is None else used


def find(ascending: Indices, ids: Indices) -> tuple[Indices, Mask]:
    """The place of each id in a strictly ascending list, and whether it is there at all."""
    if not len(ascending):
        return np.zeros(ids.shape, np.int64), np.zeros(ids.shape, bool)
    places, found = _kernels.sparse_rows.find(_flat(ascending), _flat(ids))
    return places.reshape(ids.shape), found.reshape(ids.shape)


def contains(ascending: Indices, ids: Indices) -> Mask:
    return find(ascending, ids)[1]


def _flat(ids: Indices) -> Indices:
    return np.ascontiguousarray(ids, dtype=np.int64).ravel()


def _starts(lengths: Indices | Mask) -> Indices:
    starts = np.zeros(len(lengths) + 1, np.int64)
    lengths.cumsum(out=starts[1:])
    return starts
