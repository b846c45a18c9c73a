"""From the B-spline coefficients of some members of a space back to their coefficients in its basis.

This solves E P = T for the extraction's matrix E, which has more rows than columns. Each function gets a
*dual*: a combination of a few rows of E that sees it, and none of the functions that are still unknown. Most
functions have a row to themselves. The rest, such as those on the edges of C¹ spaces, need a small fit.
"""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from geopy._base.arrays import Array, Indices, Mask, Matrix
from geopy._base.sparse_rows import SparseRows, distinct
from geopy.errors import InputError

_ROUND_OFF = 1e-13  # of a function's largest coefficient
_SMALLEST_PIVOT = 0.1  # likewise: to divide by less would cost digits
_EXACT = 1e-13  # the residual of a dual, over its size
_GROWTH = 10.0  # with each ring of rows, a dual may be so much larger
_MOST_RINGS = 9
_RINGS_PER_LEVEL = 3
_LARGEST_FIT = 10**7  # entries


def solve_by_duals(E: Matrix, levels: Indices, rows_of_T: Callable[[Indices], Matrix], width: int) -> Matrix:
    """The sparse P (functions, width) with E P = T, if there is one. T is asked only for the rows needed.

    The largest entry in each column of E and T is about 1. ``levels`` has the level of each row's element.
    They are taken from the coarsest on, since coarse functions may reach into the rows of fine ones.
    """
    nfunctions = E.shape[1]
    P = sparse.csr_array((nfunctions, width))
    unknown = np.ones(nfunctions, bool)
    for level in np.unique(levels):
        rows = np.flatnonzero(levels == level)
        block = _columns(E[rows], unknown)
        wanted = distinct(block.indices)
        if not len(wanted):
            continue

        alone, pivots = _pivots(block, rows, E.shape[0])
        P = _without_round_off(P + _applied(pivots, E, P, rows_of_T))
        unknown[alone] = False

        entangled = wanted[unknown[wanted]]
        if len(entangled):
            duals = _Fits(_columns(E, unknown), levels - level).duals(entangled)
            P = _without_round_off(P + _applied(duals, E, P, rows_of_T))
            unknown[entangled] = False
    return P


def least_of_each(groups: Indices, costs: Array) -> tuple[Indices, Indices]:
    """The groups that occur, ascending, and for each the place of one of its cheapest members."""
    size = groups.max(initial=-1) + 1
    least = np.full(size, np.inf)
    np.minimum.at(least, groups, costs)
    cheapest = np.flatnonzero(costs == least[groups])
    places = np.full(size, -1)
    places[groups[cheapest]] = cheapest
    present = np.flatnonzero(places >= 0)
    return present, places[present]


def _pivots(block: Matrix, rows: Indices, nrows: int) -> tuple[Indices, Matrix]:
    """The functions that are alone in one of some rows, and their duals (functions, nrows)."""
    single = np.flatnonzero(np.diff(block.indptr) == 1)
    single = single[np.abs(block.data[block.indptr[single]]) >= _SMALLEST_PIVOT]
    entries = block.indptr[single]
    functions, best = least_of_each(block.indices[entries], -np.abs(block.data[entries]))
    places = (functions, rows[single[best]])
    return functions, sparse.csr_array((1 / block.data[entries[best]], places), (block.shape[1], nrows))


def _applied(duals: Matrix, E: Matrix, P: Matrix, rows_of_T: Callable[[Indices], Matrix]) -> Matrix:
    """The duals of what the known functions leave of T."""
    rows = distinct(duals.indices)
    return duals[:, rows] @ (rows_of_T(rows) - E[rows] @ P)


def _columns(matrix: Matrix, kept: Mask) -> Matrix:
    """A copy with zeros in the other columns."""
    copy = matrix.copy()
    copy.data[~kept[copy.indices]] = 0
    copy.eliminate_zeros()
    return copy


def _without_round_off(matrix: Matrix) -> Matrix:
    matrix.data[np.abs(matrix.data) < _ROUND_OFF] = 0
    matrix.eliminate_zeros()
    return matrix


class _Fits:
    """Duals by least squares, on rings of rows around each function. ``depth`` is 0 on the present level."""

    def __init__(self, E: Matrix, depth: Indices) -> None:
        self._shape = E.shape
        self._depth = depth
        self._by_row = _as_rows(E)
        self._by_function = _as_rows(sparse.csr_array(E.T))

    def duals(self, functions: Indices) -> Matrix:
        """The matrix (all functions, rows) that has the duals of some."""
        rows, weights = zip(*map(self._dual, functions))
        places = (np.repeat(functions, list(map(len, rows))), np.concatenate(rows))
        return sparse.csr_array((np.concatenate(weights), places), self._shape[::-1])

    def _dual(self, function: int) -> tuple[Indices, Array]:
        neighbors = np.array([function])
        for ring in range(_MOST_RINGS):
            rows = distinct(self._by_function.take(neighbors).columns)
            rows = rows[self._depth[rows] <= ring // _RINGS_PER_LEVEL]
            neighbors, block = self._by_row.take(rows).compact()
            if len(rows) * len(neighbors) > _LARGEST_FIT:
                break
            transposed = np.zeros((len(neighbors), len(rows)))
            transposed[block.columns, block.rows] = block.values

            unit = (neighbors == function).astype(float)
            weights = np.linalg.lstsq(transposed, unit, rcond=_EXACT)[0]
            size = np.linalg.norm(weights)
            is_dual = np.abs(transposed @ weights - unit).max() <= _EXACT * size
            if is_dual and size <= _GROWTH ** (ring + 1):
                return rows, weights
        raise InputError(
            f"function {function} of the finer space is a linear combination of its neighbors, "
            "so the coefficients of a field in that space are not unique"
        )


def _as_rows(matrix: Matrix) -> SparseRows:
    return SparseRows(matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64), matrix.data)
