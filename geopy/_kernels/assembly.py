"""From element matrices to a sparse matrix. ``Connectivity`` and ``Pattern`` explain the arrays."""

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
    (offsets, slots, places, width), (n, nrows, ncolumns) = pattern, local.shape
    source, half = local.reshape(-1), np.empty(width * width)
    every = np.arange(width).astype(np.int32), np.ones(width)
    for e in range(first, first + n):
        at, m, columns = (e - first) * nrows * ncolumns, test[0][e + 1] - test[0][e], trial[0][e]
        nruns = (offsets[e + 1] - offsets[e]) // max(m, 1)
        if test[2][e] == test[2][e + 1] and trial[2][e] == trial[2][e + 1]:
            for i in range(m):
                runs, origin = offsets[e] + i * nruns, at + i * ncolumns
                for b in range(trial[0][e + 1] - columns):
                    code = places[np.uint64(columns + b)]
                    place = np.uint64(slots[np.uint64(runs + (code >> 6))] + (code & 63))
                    data[place] += source[np.uint64(origin + b)]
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
            code, b, w = places[columns + function[k]], bspline[k], weight[k]
            run, shift = offsets[e] + (code >> 6), code & 63
            for i in range(m):
                place = np.uint64(slots[np.uint64(run + i * nruns)] + shift)
                data[place] += w * half[np.uint64(i * ncolumns + b)]
