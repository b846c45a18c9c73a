"""Sum factorisation: a tensor on each element is contracted with one table per direction.

Elements go through in groups of ``LANES``, so that every operation is a vector instruction whatever the
degree. ``geopy._tensor_product`` explains the arguments.
"""

import numpy as np
from numba import float64, int64
from numba.types import UniTuple

from geopy._kernels._jit import kernel, reads
from geopy._kernels._lanes import LANES, aligned_zeros, fetch, load, repeat, store
from geopy._typing import Array, Indices


@kernel(inline=True)
def _contract(work: Array, target: int, table: Array, source: int, shape: tuple, accumulate: bool) -> None:
    """target[m, r] (+)= sum over k of table[m, k] * source[r, k]: the fastest index becomes slowest."""
    nout, nsum, nrest = shape
    for r in range(
        0, nrest, 2
    ):  # two at a time share their loads of the table; an odd last one is done twice
        other = min(r + 1, nrest - 1)
        for m in range(nout):
            here, there = target + m * nrest + r, target + m * nrest + other
            first = load(work, (here, 0)) if accumulate else repeat(0.0)
            second = load(work, (there, 0)) if accumulate else repeat(0.0)
            for k in range(nsum):
                factor = load(table, (m * nsum + k, 0))
                first = first + factor * load(work, (source + r * nsum + k, 0))
                second = second + factor * load(work, (source + other * nsum + k, 0))
            store(work, (here, 0), first)
            store(work, (there, 0), second)


_TABLES, _PLANS, _LIST = UniTuple(reads(4, layout="A"), 3), UniTuple(reads(2, int64), 3), reads(1, int64)


@kernel(
    (
        reads(3, layout="A"),
        _LIST,
        reads(2, layout="A"),
        _TABLES,
        _TABLES,
        _PLANS,
        int64,
        _LIST,
        float64[:, :, :],
    )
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

    A row (source, a, b, target, accumulate) of ``plans[direction]`` is one contraction with the product of
    the tables ``left[direction][a]`` and ``right[direction][b]``. Points and elements broadcast.
    """
    nin, n = 1, out.shape[2]
    for direction in range(ndim):
        nin *= left[direction].shape[2]
    size, half, table_size = nin, nin * len(terms), 1
    for direction in range(ndim):
        nout, nsum = left[direction].shape[1] * right[direction].shape[1], left[direction].shape[2]
        size = size // nsum * nout
        half, table_size = max(half, size * (plans[direction][:, 3].max() + 1)), max(table_size, nout * nsum)
    work, pair, spare = aligned_zeros(2 * half), aligned_zeros(table_size), np.zeros(LANES)

    for start in range(0, n, LANES):
        count, size, sources, targets = min(LANES, n - start), nin, 0, half
        for k in range(nin):
            factor = fetch(scale, (min(k, len(scale) - 1),), start, count, spare)
            point = min(k, data.shape[1] - 1)
            for slot in range(len(terms)):
                store(
                    work, (slot * nin + k, 0), factor * fetch(data, (terms[slot], point), start, count, spare)
                )
        for direction in range(ndim):
            plan, rows, columns = plans[direction], left[direction], right[direction]
            nrows, ncolumns, nsum = rows.shape[1], columns.shape[1], rows.shape[2]
            shape = nrows * ncolumns, nsum, size // nsum
            for step in range(len(plan)):
                a, b = plan[step, 1], plan[step, 2]
                if step == 0 or a != plan[step - 1, 1] or b != plan[step - 1, 2]:
                    for i in range(nrows):
                        for k in range(nsum):
                            factor = fetch(rows, (a, i, k), start, count, spare)
                            for j in range(ncolumns):
                                product = factor * fetch(
                                    columns, (b, j, min(k, columns.shape[2] - 1)), start, count, spare
                                )
                                store(pair, ((i * ncolumns + j) * nsum + k, 0), product)
                target, source = targets + plan[step, 3] * shape[0] * shape[2], sources + plan[step, 0] * size
                _contract(work, target, pair, source, shape, plan[step, 4] == 1)
            size, sources, targets = shape[0] * shape[2], targets, sources
        for result in range(len(out)):
            first = sources + result * size
            if out.strides[2] == 8 and count == LANES:
                for m in range(size):
                    store(out, (result, position[m], start), load(work, (first + m, 0)))
            else:
                for e in range(count):
                    for m in range(size):
                        out[result, np.uint64(position[m]), np.uint64(start + e)] = work[
                            np.uint64(first + m), e
                        ]
