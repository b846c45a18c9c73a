"""From element matrices to a sparse matrix. ``geopy.sp.extraction.Connectivity`` explains the arrays."""

import numpy as np

from geopy._kernels._jit import kernel
from geopy._typing import Array, Indices

Connectivity = tuple[Indices, Indices, Indices, Indices, Indices, Array]


@kernel()
def connect(rows: Indices, matrix: tuple[Indices, Indices, Array], ndof: int) -> Connectivity:
    """List the functions on each element, and how they combine its B-splines ``rows[element]``."""
    (ptr, col, val), (n, nlocal) = matrix, rows.shape
    bound = 0
    for row in rows.ravel():
        bound += ptr[row + 1] - ptr[row]
    starts, dofs = np.zeros(n + 1, np.int64), np.empty(bound, np.int64)
    entry_starts, weight = np.zeros(n + 1, np.int64), np.empty(bound)
    bspline, function = np.empty(bound, np.int32), np.empty(bound, np.int32)
    place, ndofs, nentries = np.zeros(ndof, np.int64), 0, 0  # one past where each function was last stored
    for e in range(n):
        plain = True
        for a in range(nlocal):
            for k in range(ptr[rows[e, a]], ptr[rows[e, a] + 1]):
                if place[col[k]] <= starts[e]:
                    dofs[ndofs] = col[k]
                    ndofs += 1
                    place[col[k]] = ndofs
                bspline[nentries], function[nentries] = a, place[col[k]] - 1 - starts[e]
                weight[nentries] = val[k]
                plain &= val[k] == 1.0 and function[nentries] == a
                nentries += 1
        if plain and nentries - entry_starts[e] == nlocal:
            nentries = entry_starts[e]
        starts[e + 1], entry_starts[e + 1] = ndofs, nentries
    return starts, dofs[:ndofs], entry_starts, bspline[:nentries], function[:nentries], weight[:nentries]


@kernel()
def count_columns(test: Connectivity, occurrences: tuple, nrows: int) -> Indices:
    """The length of each row. ``occurrences`` lists the elements of each trial function."""
    starts, dofs = test[0], test[1]
    ptr, element, _ = occurrences
    lengths, last = np.zeros(nrows, np.int64), np.full(nrows, -1, np.int32)
    for j in range(len(ptr) - 1):
        for k in range(ptr[j], ptr[j + 1]):
            for a in range(np.uint64(starts[element[k]]), np.uint64(starts[element[k] + 1])):
                i = np.uint64(dofs[a])
                lengths[i] += last[i] != j
                last[i] = j
    return lengths


@kernel()
def fill_columns(
    test: Connectivity,
    occurrences: tuple,
    indptr: Indices,
    indices: Indices,
    offsets: Indices,
    slots: Indices,
) -> None:
    """Write each row's columns, ascending, and the place in its row of every entry of an element matrix."""
    starts, dofs = test[0], test[1]
    ptr, element, local = occurrences
    place, last = np.full(len(indptr), -1, np.int32), np.full(len(indptr), -1, np.int32)
    rows = np.empty(len(indptr), np.int32)
    for j in range(len(ptr) - 1):
        count = np.uint64(0)
        for k in range(ptr[j], ptr[j + 1]):
            start, end = starts[element[k]], starts[element[k] + 1]
            slot = np.uint64(offsets[element[k]] + local[k] * (end - start))
            for a in range(np.uint64(end - start)):
                i = np.uint64(dofs[np.uint64(start) + a])
                slots[slot + a] = place[i] + 1
                rows[count], count = i, count + np.uint64(last[i] != j)
                last[i] = j
        for k in range(count):
            i = np.uint64(rows[k])
            place[i] += 1
            indices[np.uint64(indptr[i] + place[i])] = j


@kernel()
def list_occurrences(trial: Connectivity, ndof: int) -> tuple[Indices, Indices, Indices]:
    """For each function, the elements on which it lives and its place among their functions."""
    starts, dofs = trial[0], trial[1]
    ptr = np.zeros(ndof + 2, np.int64)
    for j in dofs:
        ptr[j + 2] += 1
    for j in range(ndof):
        ptr[j + 2] += ptr[j + 1]
    element, local = np.empty(len(dofs), np.int32), np.empty(len(dofs), np.int32)
    for e in range(len(starts) - 1):
        for b in range(starts[e], starts[e + 1]):
            k = ptr[dofs[b] + 1]
            element[k], local[k] = e, b - starts[e]
            ptr[dofs[b] + 1] += 1
    return ptr[:-1], element, local


@kernel(inline=True)
def _entries(connectivity: Connectivity, e: int, every: tuple) -> tuple[Indices, Indices, Array, int, int]:
    """The arrays (bspline, function, weight), and the element's range in them. ``every`` is the identity."""
    starts, _, entry_starts, bspline, function, weight = connectivity
    if entry_starts[e] == entry_starts[e + 1]:
        return every[0], every[0], every[1], 0, starts[e + 1] - starts[e]
    return bspline, function, weight, entry_starts[e], entry_starts[e + 1]


@kernel(reorder=False)
def scatter(
    local: Array, first: int, test: Connectivity, trial: Connectivity, pattern: tuple, data: Array
) -> None:
    """Add C_testᵀ local[k] C_trial to the sparse matrix, for the elements from ``first`` on."""
    (indptr, offsets, slots, width), (n, nrows, ncolumns) = pattern, local.shape
    source, half, rows = local.reshape(-1), np.empty(width * width), np.empty(width, np.uint64)
    every = np.arange(width).astype(np.int32), np.ones(width)
    for e in range(first, first + n):
        at, m = (e - first) * nrows * ncolumns, test[0][e + 1] - test[0][e]
        for i in range(m):
            rows[i] = indptr[np.uint64(test[1][np.uint64(test[0][e] + i)])]
        if test[2][e] == test[2][e + 1] and trial[2][e] == trial[2][e + 1]:
            for b in range(trial[0][e + 1] - trial[0][e]):
                column = offsets[e] + b * m
                for i in range(m):
                    place = rows[i] + np.uint64(slots[np.uint64(column + i)])
                    data[place] += source[np.uint64(at + i * ncolumns + b)]
            continue
        for k in range(m * ncolumns):
            half[k] = 0.0
        bspline, function, weight, start, end = _entries(test, e, every)
        for k in range(np.uint64(start), np.uint64(end)):
            target, origin, w = function[k] * ncolumns, at + bspline[k] * ncolumns, weight[k]
            for b in range(ncolumns):
                half[np.uint64(target + b)] += w * source[np.uint64(origin + b)]
        bspline, function, weight, start, end = _entries(trial, e, every)
        for k in range(np.uint64(start), np.uint64(end)):
            column, b, w = offsets[e] + function[k] * m, bspline[k], weight[k]
            for i in range(m):
                data[rows[i] + np.uint64(slots[np.uint64(column + i)])] += (
                    w * half[np.uint64(i * ncolumns + b)]
                )
