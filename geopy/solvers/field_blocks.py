"""Matrices with a block for each pair of fields in one space: their layout, and a preconditioner."""

from collections.abc import Callable, Iterable, Mapping, Sequence

import numpy as np
from scipy import sparse

from geopy._base.arrays import Array, Indices, Matrix
from geopy._base.conversion import tidied
from geopy._base.sparse_rows import with_data
from geopy.solvers.constraints import Constraints
from geopy.solvers.linear import ApproximateInverse
from geopy.solvers.sums import product, weighted_sum

Place = tuple[int, int]
Group = tuple[Indices, Callable[[Matrix], ApproximateInverse]]  # some unknowns, and how to invert their block


class BlockLayout:
    """The sparsity of count × count blocks. The diagonal ones and some ``places`` have one ``pattern``."""

    def __init__(self, pattern: Matrix, places: Iterable[Place], count: int) -> None:
        self._pattern = pattern
        present = {*places, *((k, k) for k in range(count))}
        self._columns = [sorted(column for row, column in present if row == k) for k in range(count)]

        # A row of the whole holds the rows of its blocks, one after the other.
        n = pattern.shape[0]
        lengths = np.diff(pattern.indptr)
        rows = np.repeat(np.arange(n), lengths)
        widths = [len(columns) for columns in self._columns]
        self._orders = {width: np.argsort(np.tile(rows, width), kind="stable") for width in set(widths)}

        indptr = np.cumsum(np.concatenate([[0], *(width * lengths for width in widths)]))
        indices = self._interleaved(lambda _, column: pattern.indices + column * n, pattern.indices.dtype)
        self._blank = tidied(sparse.csr_array((np.zeros(len(indices)), indices, indptr), (count * n,) * 2))

    def joined(self, blocks: Mapping[Place, Matrix], weights: Sequence[float]) -> Matrix:
        """The whole matrix, with each row of blocks times its weight. A block lies within the pattern."""

        def entries(row: int, column: int) -> Array:
            block = blocks.get((row, column))
            if block is None:
                return np.zeros(self._pattern.nnz)
            if block.nnz != self._pattern.nnz:
                block = weighted_sum(self._pattern, block, 0.0)
            return block.data if weights[row] == 1 else weights[row] * block.data

        return with_data(self._blank, self._interleaved(entries, np.dtype(float)))

    def _interleaved(self, of_block: Callable[[int, int], np.ndarray], dtype: np.dtype) -> np.ndarray:
        """An array with an entry for each of the whole matrix, from those of its blocks."""
        whole = np.empty(sum(map(len, self._columns)) * self._pattern.nnz, dtype)
        start = 0
        for row, columns in enumerate(self._columns):
            entries = np.concatenate([of_block(row, column) for column in columns])
            part = whole[start : start + len(entries)]
            entries.take(self._orders[len(columns)], out=part, mode="clip")  # that mode needs no buffer
            start += len(entries)
        return whole


def owners_of(fixed: Constraints, ndof: int) -> Indices:
    """The number of the field to which each unknown belongs that the constraints of all fields leave."""
    if not len(fixed.dofs):
        return np.arange(len(fixed.lift)) // ndof
    by_column = fixed.basis.tocsc()
    return by_column.indices[by_column.indptr[:-1]] // ndof


def gauss_seidel(A: Matrix, groups: Sequence[Group]) -> ApproximateInverse:
    """One sweep: each group is solved for, roughly, with what has been found for the groups before it.

    Only blocks on the diagonal are factorised, so n fields take n times the work of one, and not n³ times.
    """
    order = np.concatenate([indices for indices, _ in groups])
    if (np.diff(order) != 1).any():
        A = tidied(A[order][:, order])

    sweep = []
    start = 0
    for indices, inverse_of in groups:
        own = slice(start, start + len(indices))
        if len(indices):
            sweep.append((own, A[own, :start], inverse_of(A[own, own])))
        start = own.stop

    def inverse(b: Array) -> Array:
        x = b[order]
        for own, to_earlier, solve in sweep:
            x[own] = solve(x[own] - product(to_earlier, x[: own.start]))
        result = np.empty(len(x))
        result[order] = x
        return result

    return inverse
