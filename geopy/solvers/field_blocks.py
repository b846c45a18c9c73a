"""Matrices with a block for each pair of fields in one space: joining them, and a preconditioner by fields."""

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
    """The sparsity of count × count blocks, of which the diagonal and some ``places`` have one ``pattern``."""

    def __init__(self, pattern: Matrix, places: Iterable[Place], count: int) -> None:
        self._pattern = pattern
        present = {*places, *((k, k) for k in range(count))}
        self._columns = [sorted(column for row, column in present if row == k) for k in range(count)]

        # A row of the whole holds the rows of its blocks, one after the other.
        lengths = np.diff(pattern.indptr).astype(np.intp)
        row_starts = np.repeat(pattern.indptr[:-1].astype(np.intp), lengths)
        row_lengths = np.repeat(lengths, lengths)
        self._positions = {
            width: [np.arange(pattern.nnz) + (width - 1) * row_starts + k * row_lengths for k in range(width)]
            for width in set(map(len, self._columns))
        }

        n = pattern.shape[0]
        indptr = np.cumsum(np.concatenate([[0], *(len(columns) * lengths for columns in self._columns)]))
        indices = np.empty(indptr[-1], np.int32)
        for (_, column), part, positions in self._parts(indices):
            part[positions] = pattern.indices + column * n
        self._blank = tidied(sparse.csr_array((np.zeros(len(indices)), indices, indptr), (count * n,) * 2))

    def joined(self, blocks: Mapping[Place, Matrix], weights: Sequence[float]) -> Matrix:
        """The whole matrix, with each row of blocks times its weight. A block lies within the pattern."""
        data = np.empty(self._blank.nnz)
        for place, part, positions in self._parts(data):
            block = blocks.get(place)
            if block is None:
                part[positions] = 0.0
                continue
            if block.nnz != self._pattern.nnz:
                block = weighted_sum(self._pattern, block, 0.0)
            weight = weights[place[0]]
            part[positions] = block.data if weight == 1 else weight * block.data
        return with_data(self._blank, data)

    def _parts(self, entries: np.ndarray) -> Iterable[tuple[Place, np.ndarray, Indices]]:
        """For each block, the entries of its row of blocks, and which of them are its own."""
        start = 0
        for row, columns in enumerate(self._columns):
            for column, positions in zip(columns, self._positions[len(columns)]):
                yield (row, column), entries[start:], positions
            start += len(columns) * self._pattern.nnz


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
