"""From element matrices to a sparse matrix. ``Connectivity`` and ``Pattern`` explain the arrays."""

import numpy as np
from numba import uint64

from geopy._base.arrays import Array, Indices
from geopy._kernels._jit import kernel
from geopy._kernels._lanes import aligned_zeros, leading, loader, repeater, store, store_transposed
from geopy._kernels.sparsity import LONGEST_RUN
from geopy._tensor_product.programs import LANES

Connectivity = tuple[Indices, Indices, Indices, Indices, Indices, Array]

load, load_square, load_run = loader(LANES), loader(LANES**2), loader(LONGEST_RUN)
repeat = repeater(LANES)


@kernel(reorder=False)
def connect(rows: Indices, matrix: tuple[Indices, Indices, Array], ndof: int) -> Connectivity:
    """List the functions on each element, and how they combine its B-splines ``rows[element]``."""
    (ptr, col, val), (n, nlocal) = matrix, rows.shape
    bound, one = 0, uint64(1)
    for e in range(n):
        for a in range(nlocal):
            bound += ptr[uint64(rows[e, a]) + one] - ptr[uint64(rows[e, a])]
    starts, dofs = np.zeros(n + 1, np.int64), np.empty(bound + 1, np.int64)
    entry_starts, weight = np.zeros(n + 1, np.int64), np.empty(bound)
    bspline, function = np.empty(bound, np.int32), np.empty(bound, np.int32)
    place, ndofs, nentries = np.zeros(ndof, np.int64), 0, 0  # one past where each function was last stored
    for e in range(n):
        plain, first, first_entry = True, ndofs, nentries
        for a in range(nlocal):
            row = uint64(rows[e, a])
            for k in range(uint64(ptr[row]), uint64(ptr[row + one])):
                j, entry = uint64(col[k]), uint64(nentries)
                known = place[j] > first
                dofs[uint64(ndofs)] = j
                ndofs += not known
                at = place[j] = place[j] if known else ndofs
                bspline[entry], function[entry], weight[entry] = a, at - 1 - first, val[k]
                plain &= (val[k] == 1.0) & (at - 1 - first == a)
                nentries += 1
        if plain and nentries - first_entry == nlocal:
            nentries = first_entry
        starts[e + 1], entry_starts[e + 1] = ndofs, nentries
    return starts, dofs[:ndofs], entry_starts, bspline[:nentries], function[:nentries], weight[:nentries]


@kernel(reorder=False)
def count_elements(rows: Indices, matrix: tuple[Indices, Indices], ndof: int, first: int) -> tuple:
    (ptr, col), counts = matrix, np.zeros((3, ndof), np.int64)  # the last row: where each was last seen
    for e in range(len(rows)):
        for a in range(rows.shape[1]):
            for k in range(uint64(ptr[uint64(rows[e, a])]), uint64(ptr[uint64(rows[e, a] + 1)])):
                j = uint64(col[k])
                counts[0, j], counts[2, j] = counts[0, j] + (counts[2, j] <= e), e + 1
        for j in range(ndof if e + 1 == first else 0):
            counts[1, j] = counts[0, j]
    return counts[0], counts[1]


@kernel(inline=True)
def _combine_rows(work: Array, source: int, shape: tuple, test: Connectivity, e: int, half: int) -> None:
    """half = C_testᵀ source, with the shape (rows, columns, stride)."""
    (_, _, entry_starts, bspline, function, weight), (nrows, ncolumns, stride) = test, shape
    for k in range(half, half + nrows * stride, LANES):
        store(work, (k,), repeat(0.0))
    for b in range(0, ncolumns, LANES):
        for k in range(uint64(entry_starts[e]), uint64(entry_starts[e + 1])):
            target, row = half + function[k] * stride + b, load(work, (source + bspline[k] * ncolumns + b,))
            store(work, (target,), load(work, (target,)) + repeat(weight[k]) * row)


@kernel(inline=True)
def _combine_columns(work: Array, source: int, shape: tuple, trial: Connectivity, e: int, out: tuple) -> None:
    """full = source C_trial, for the shape (rows, columns, stride). C_trial is made ``dense`` first."""
    (starts, _, entry_starts, bspline, function, weight), (nrows, ncolumns, step) = trial, shape
    (full, dense, stride), count = out, starts[e + 1] - starts[e]
    for k in range(uint64(entry_starts[e]), uint64(entry_starts[e + 1])):
        work[uint64(dense + bspline[k] * stride + function[k])] += weight[k]
    first = uint64(entry_starts[e])
    for j in range(0, count, LANES):
        while function[first] < j:  # functions are numbered as they appear
            first += uint64(1)
        for i in range(0, nrows, 4):
            a = b = c = d = repeat(0.0)
            for k in range(bspline[first], ncolumns):
                row, at = load(work, (dense + k * stride + j,)), source + i * step + k
                a = a + row * repeat(work[uint64(at)])
                b = b + row * repeat(work[uint64(at + step)])
                c = c + row * repeat(work[uint64(at + 2 * step)])
                d = d + row * repeat(work[uint64(at + 3 * step)])
            store(work, (full + i * stride + j,), a)
            store(work, (full + (i + 1) * stride + j,), b)
            store(work, (full + (i + 2) * stride + j,), c)
            store(work, (full + (i + 3) * stride + j,), d)
    for k in range(uint64(entry_starts[e]), uint64(entry_starts[e + 1])):
        work[uint64(dense + bspline[k] * stride + function[k])] = 0.0


@kernel(reorder=False)
def scatter(
    local: Array, shape: tuple, test: Connectivity, trial: Connectivity, pattern: tuple, data: Array
) -> None:
    """Add C_testᵀ local[k] C_trial to the sparse matrix, for the ``shape`` (first, end, rows, columns).

    ``local`` has the matrices of these elements in groups. It and ``data`` need room for lanes at their ends.
    """
    (offsets, slots, run_starts, runs, widest), (first, end, nrows, ncolumns) = pattern, shape
    size, width = nrows * ncolumns, (widest + LANES - 1) // LANES * LANES
    apart, square = (size + 2 * LANES - 1) // LANES * LANES, width * (width + 1)
    half = LANES * apart + 4 * width
    work, full, dense = aligned_zeros(half + 3 * square), half + square, half + 2 * square
    for e in range(first, end):
        lane, count = (e - first) % LANES, test[0][e + 1] - test[0][e]
        for m in range(0, size if lane == 0 else 0, LANES):  # take the matrices of a group apart
            store_transposed(work, m, apart, load_square(local, ((e - first) * size + m * LANES,)))
        source, stride = lane * apart, ncolumns
        if test[2][e] < test[2][e + 1]:
            stride = (ncolumns + LANES - 1) // LANES * LANES
            _combine_rows(work, source, (count, ncolumns, stride), test, e, half)
            source = half
        if trial[2][e] < trial[2][e + 1]:
            _combine_columns(work, source, (count, ncolumns, stride), trial, e, (full, dense, width))
            source, stride = full, width
        slot = offsets[e]
        for run in range(uint64(run_starts[e]), uint64(run_starts[e + 1])):
            for i in range(count):
                at, values = slots[uint64(slot + i)], load_run(work, (source + i * stride,))
                store(data, (np.int64(at),), load_run(data, (np.int64(at),)) + leading(values, runs[run]))
            source, slot = source + runs[run], slot + count
