"""Sum factorisation: a tensor on each element is contracted with one table per direction.

Elements go through in groups of ``LANES``, so that every operation is a vector instruction whatever the
degree. The kernel follows a ``Program``, which ``geopy._programs`` writes and explains.
"""

from typing import Any

from numba import float64, int64, uint64
from numba.types import UniTuple

from geopy._base.arrays import Array, Indices
from geopy._kernels._jit import kernel, reads
from geopy._kernels._lanes import aligned_zeros, fetcher, loader, prefetch, repeater, store
from geopy._tensor_product.programs import LANES

fetch, load, repeat = fetcher(LANES), loader(LANES), repeater(LANES)


def _contraction(size: int) -> Any:
    """A contraction in tiles of size × size results, which stay in registers. The size is 3 or 4."""
    load_row, repeat_row = loader(size * LANES), repeater(size * LANES)

    @kernel(inline=True)
    def contract(work: Array, step: tuple, summands: Indices) -> None:
        """target[r, m] = Σ table[k, m] source[k, r]. Where a tile overhangs, a later one overwrites it."""
        target, nout, nsum, nrest, first, end = step
        m = (nout - 1) // (size * LANES) * (size * LANES)
        while m >= 0:
            r, at = 0, target + m
            while r < nrest:
                a = b = c = d = repeat_row(0.0)
                for summand in range(uint64(first), uint64(end)):
                    table, source = summands[summand, 0] + m, summands[summand, 1] + r
                    for _ in range(nsum):
                        row = load_row(work, (table,))
                        a = a + row * load(work, (source,))
                        b = b + row * load(work, (source + LANES,))
                        c = c + row * load(work, (source + 2 * LANES,))
                        d = d + row * load(work, (source + 3 * LANES,))
                        table, source = table + nout, source + nrest
                store(work, (at,), a)
                store(work, (at + nout,), b)
                store(work, (at + 2 * nout,), c)
                if size == 4:
                    store(work, (at + 3 * nout,), d)
                r, at = r + size * LANES, at + size * nout
            m -= size * LANES

    return contract


_contract_3, _contract_4 = _contraction(3), _contraction(4)


@kernel(inline=True, reorder=False)
def _renew_table(work: Array, place: tuple, pool: Array, starts: Indices, start: int, count: int) -> bool:
    """Copy the tables in that differ from those of the group before, and say whether any did."""
    (first, size), differs = place, 1
    if start and count == LANES:
        differs = 0
        for lane in range(LANES):
            differs |= starts[uint64(start + lane)] ^ starts[uint64(start + lane - LANES)]
    for lane in range(count if differs else 0):
        begin = starts[uint64(start + lane)]
        if not start or begin != starts[uint64(start + lane - LANES)]:
            for k in range(size):
                work[uint64(first + lane + k * LANES)] = pool[uint64(begin + k)]
    return differs != 0


@kernel(inline=True, reorder=False)
def _gather(work: Array, place: int, values: Array, rows: Indices, start: int, count: int) -> None:
    prefetch(rows, (start + 3 * LANES,))
    if count == LANES:  # a loop of fixed length is unrolled
        for lane in range(LANES):
            work[uint64(place + lane)] = values[uint64(rows[uint64(start + lane)])]
    else:
        for lane in range(count):
            work[uint64(place + lane)] = values[uint64(rows[uint64(start + lane)])]


_DATA = reads(3, layout="A"), reads(2, layout="A"), reads(2, int64), reads(1), reads(2, int64)


@kernel((*_DATA, UniTuple(reads(2, int64), 6), UniTuple(int64, 4), float64[::1]), reorder=False)
def sum_factorize(
    data: Array,
    scale: Array,
    rows: Indices,
    pool: Array,
    starts: Indices,
    program: tuple,
    sizes: tuple,
    out: Array,
) -> None:
    """Run a program on ``data`` (·, points, elements) times ``scale``, or else on ``data[:, 0, rows]``.

    Points and elements broadcast. Table t of element e begins at ``pool[starts[t, e]]``. Result m of the
    element in lane l of group g goes to ``out[m · result_stride + g · group_stride + l]``.
    """
    (tables, products, inputs, steps, summands, results), n = program, starts.shape[1]
    work_size, ninputs, result_stride, group_stride = sizes
    work, spare, factors = aligned_zeros(work_size), aligned_zeros(LANES), aligned_zeros(ninputs * LANES)
    store(work, (0,), repeat(1.0))
    for start in range(0, n, LANES):
        count = min(LANES, n - start)
        for t in range(len(tables)):
            if _renew_table(work, (tables[t, 0], tables[t, 1]), pool, starts[t], start, count):
                for p in range(uint64(tables[t, 2]), uint64(tables[t, 3])):
                    product = load(work, (products[p, 1],)) * load(work, (products[p, 2],))
                    store(work, (products[p, 0],), product)
        if len(rows):
            for i in range(len(inputs)):
                for k in range(ninputs):
                    _gather(
                        work, inputs[i, 0] + k * LANES, data[uint64(inputs[i, 1]), 0], rows[k], start, count
                    )
        else:
            for k in range(ninputs):
                store(factors, (k * LANES,), fetch(scale, (k * (len(scale) > 1),), start, count, spare))
            for i in range(len(inputs)):
                place, row = inputs[i, 0], uint64(inputs[i, 1])
                for k in range(ninputs):
                    value = fetch(data, (row, k * (data.shape[1] > 1)), start, count, spare)
                    store(work, (place + k * LANES,), load(factors, (k * LANES,)) * value)
        for s in range(len(steps)):
            step = steps[s, 0], steps[s, 1], steps[s, 2], steps[s, 3], steps[s, 4], steps[s, 5]
            if steps[s, 6] == 3:
                _contract_3(work, step, summands)
            else:
                _contract_4(work, step, summands)
        for m in range(len(results)):
            at = results[m, 0] * result_stride + start // LANES * group_stride
            if count == LANES:
                prefetch(out, (at + 2 * group_stride,))
                store(out, (at,), load(work, (results[m, 1],)))
            else:
                for lane in range(count):
                    out[uint64(at + lane)] = work[uint64(results[m, 1] + lane)]
