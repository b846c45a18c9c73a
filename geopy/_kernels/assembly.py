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
    lengths, last = np.zeros(nrows, np.int64), np.zeros(nrows, np.int64)
    for j in range(len(ptr) - 1):
        for e in element[ptr[j] : ptr[j + 1]]:
            for a in range(starts[e], starts[e + 1]):
                i = np.uint64(dofs[np.uint64(a)])
                lengths[i] += last[i] != j + 1
                last[i] = j + 1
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
    lengths, last = np.zeros(len(indptr), np.int64), np.zeros(len(indptr), np.int64)
    for j in range(len(ptr) - 1):
        for k in range(ptr[j], ptr[j + 1]):
            e = element[k]
            shift = offsets[e] + local[k] * (starts[e + 1] - starts[e]) - starts[e]
            for a in range(starts[e], starts[e + 1]):
                i = np.uint64(dofs[np.uint64(a)])
                lengths[i] += last[i] != j + 1
                last[i] = j + 1
                indices[np.uint64(indptr[i] + lengths[i] - 1)] = j
                slots[np.uint64(shift + a)] = lengths[i] - 1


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
def _combine_rows(
    source: Array, at: int, ncolumns: int, connectivity: Connectivity, e: int, out: Array
) -> None:
    """out = (Cᵀ A)ᵀ, where A starts at ``source[at]`` and C writes the element's functions in its B-splines."""
    starts, _, entry_starts, bspline, function, weight = connectivity
    nfunctions = starts[e + 1] - starts[e]
    for k in range(nfunctions * ncolumns):
        out[k] = 0.0
    plain = entry_starts[e] == entry_starts[e + 1]
    for k in range(nfunctions) if plain else range(entry_starts[e], entry_starts[e + 1]):
        a, i, w = (k, k, 1.0) if plain else (np.int64(bspline[k]), np.int64(function[k]), weight[k])
        for b in range(ncolumns):
            out[np.uint64(b * nfunctions + i)] += w * source[np.uint64(at + a * ncolumns + b)]


@kernel(inline=True)
def _add(
    source: Array, at: int, test: Connectivity, ncolumns: int, e: int, pattern: tuple, data: Array
) -> None:
    indptr, offsets, slots, _ = pattern
    start, nrows = test[0][e], test[0][e + 1] - test[0][e]
    for a in range(nrows):
        row, slot = np.int64(indptr[np.uint64(test[1][start + a])]), offsets[e] + a
        for b in range(ncolumns):
            data[np.uint64(row + slots[np.uint64(slot + b * nrows)])] += source[
                np.uint64(at + a * ncolumns + b)
            ]


@kernel()
def scatter(
    local: Array, first: int, test: Connectivity, trial: Connectivity, pattern: tuple, data: Array
) -> None:
    """Add C_testᵀ local[k] C_trial to the sparse matrix, for the elements from ``first`` on."""
    half, whole = np.empty(pattern[3] ** 2), np.empty(pattern[3] ** 2)
    flat, size = local.reshape(-1), local.shape[1] * local.shape[2]
    for k in range(len(local)):
        e = first + k
        ncolumns = trial[0][e + 1] - trial[0][e]
        if test[2][e] == test[2][e + 1] and trial[2][e] == trial[2][e + 1]:
            _add(flat, k * size, test, ncolumns, e, pattern, data)
        else:
            _combine_rows(flat, k * size, local.shape[2], test, e, half)
            _combine_rows(half, 0, test[0][e + 1] - test[0][e], trial, e, whole)
            _add(whole, 0, test, ncolumns, e, pattern, data)
