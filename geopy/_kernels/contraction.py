"""Sum factorisation: a tensor on each element is contracted with one table per direction.

Elements go through in groups of ``LANES``, as the last index, so that the innermost loops are vector
instructions for any degree. ``geopy._tensor_product`` explains the arguments.
"""

import numpy as np
from numba import float64, int64
from numba.types import UniTuple

from geopy._kernels._jit import kernel, reads
from geopy._typing import Array, Indices

LANES = 32


@kernel()
def _pair_table(pair: Array, left: Array, right: Array, a: int, b: int, start: int, count: int) -> None:
    """pair[(i, j), k] = left[a, i, k] * right[b, j, k] on one group of elements."""
    nleft, nright, npoints = left.shape[1], right.shape[1], left.shape[2]
    for k in range(npoints):
        for i in range(nleft):
            for j in range(nright):
                row = (i * nright + j) * npoints + k
                for e in range(count):
                    at = np.uint64(start + e)
                    pair[row, e] = left[a, i, k, at] * right[b, j, k, at]


@kernel()
def _contract(target: Array, table: Array, source: Array, nout: int, nsum: int, nrest: int) -> None:
    """target[m, r] += sum over k of table[m, k] * source[r, k]: the fastest index returns as the slowest."""
    total = np.empty(LANES)
    for m in range(nout):
        for r in range(nrest):
            for e in range(LANES):
                total[e] = target[np.uint64((m * nrest + r) * LANES + e)]
            for k in range(nsum):
                for e in range(LANES):
                    factor = table[np.uint64((m * nsum + k) * LANES + e)]
                    total[e] += factor * source[np.uint64((r * nsum + k) * LANES + e)]
            for e in range(LANES):
                target[np.uint64((m * nrest + r) * LANES + e)] = total[e]


_TABLES, _PLANS = UniTuple(reads(4, layout="A"), 3), UniTuple(reads(2, int64), 3)


@kernel(
    (reads(3, layout="A"), reads(1, int64), reads(2, layout="A"), _TABLES, _TABLES, _PLANS, int64)
    + (reads(1, int64), float64[:, :, :])
)
def sum_factorize(
    data: Array,
    terms: Indices,
    scale: Array,
    left: tuple[Array, ...],
    right: tuple[Array, ...],
    plans: tuple[Indices, ...],
    ndim: int,
    position: Indices,
    out: Array,
) -> None:
    """Contract ``data[terms] * scale`` direction by direction, and write ``out[result, position, element]``.

    A row (source, a, b, target) of ``plans[direction]`` adds one contraction with the product of the
    tables ``left[direction][a]`` and ``right[direction][b]``.
    """
    nin, n = scale.shape
    size, largest, table_size, slots = nin, nin, 1, len(terms)
    for direction in range(ndim):
        nout, nsum = left[direction].shape[1] * right[direction].shape[1], left[direction].shape[2]
        size = size // nsum * nout
        largest, table_size = max(largest, size), max(table_size, nout * nsum)
        slots = max(slots, len(plans[direction]))
    source, target = np.zeros((slots, largest * LANES)), np.zeros((slots, largest * LANES))
    pair = np.zeros((table_size, LANES))
    flat_pair = pair.reshape(-1)

    for start in range(0, n, LANES):
        count, size = min(LANES, n - start), nin
        for slot, term in enumerate(terms):
            for k in range(nin):
                for e in range(count):
                    at = np.uint64(start + e)
                    source[slot, np.uint64(k * LANES + e)] = data[term, k, at] * scale[k, at]
        for direction in range(ndim):
            plan, rows, columns = plans[direction], left[direction], right[direction]
            nout, nsum = rows.shape[1] * columns.shape[1], rows.shape[2]
            nrest = size // nsum
            size = nrest * nout
            for slot in range(plan[:, 3].max() + 1):
                target[slot, : size * LANES] = 0.0
            for step in range(len(plan)):
                a, b = plan[step, 1], plan[step, 2]
                if step == 0 or a != plan[step - 1, 1] or b != plan[step - 1, 2]:
                    _pair_table(pair, rows, columns, a, b, start, count)
                _contract(target[plan[step, 3]], flat_pair, source[plan[step, 0]], nout, nsum, nrest)
            source, target = target, source
        for result in range(len(out)):
            for m in range(size):
                at = np.uint64(position[m])
                for e in range(count):
                    out[result, at, np.uint64(start + e)] = source[result, np.uint64(m * LANES + e)]
