"""Products of matrices in compressed-row form, without SciPy's cost per call."""

import numpy as np

from geopy._base.arrays import Array, Indices, Mask
from geopy._kernels._jit import kernel

Rows = tuple[Indices, Indices, Array]


@kernel()
def relabel_if_near(ids: Indices, places: Indices) -> Indices | None:
    """``np.unique`` in linear time, or None if the ids lie far apart. ``places`` may take its inverse."""
    low = high = ids[0]
    for k in range(len(ids)):
        low, high = min(low, ids[k]), max(high, ids[k])
    if high - low > 16 * len(ids) + 8192:
        return None
    label = np.zeros(high - low + 1, np.int32)
    for k in range(len(ids)):
        label[np.uint64(ids[k] - low)] = 1
    distinct, count = np.empty(min(len(ids), len(label)) + 1, np.int64), 0
    for i in range(len(label)):
        distinct[np.uint64(count)], label[i], count = i + low, count, count + label[i]
    for k in range(len(places)):
        places[k] = label[np.uint64(ids[k] - low)]
    return distinct[:count]


@kernel(reorder=False)
def take(matrix: Rows, which: Indices) -> Rows:
    (ptr, col, val), starts = matrix, np.zeros(len(which) + 1, np.int64)
    for row in range(len(which)):
        starts[row + 1] = starts[row] + ptr[which[row] + 1] - ptr[which[row]]
    columns, values = np.empty(starts[-1], np.int64), np.empty(starts[-1])
    for row in range(len(which)):
        for k in range(starts[row + 1] - starts[row]):
            source, target = np.uint64(ptr[which[row]] + k), np.uint64(starts[row] + k)
            columns[target], values[target] = col[source], val[source]
    return starts, columns, values


@kernel(reorder=False)
def find(ascending: Indices, ids: Indices) -> tuple[Indices, Mask]:
    """The place of each id in a list of distinct ones, and whether it is there. Near ids are quickest."""
    places, found, at, last = (
        np.empty(len(ids), np.int64),
        np.empty(len(ids), np.bool_),
        0,
        len(ascending) - 1,
    )
    for k in range(len(ids)):
        guess = min(max(at + ids[k] - ascending[np.uint64(at)], 0), last)  # right if no id between is missing
        at, count = min(at, guess), abs(guess - at) + 1
        if ascending[np.uint64(guess)] == ids[k]:
            at, count = guess, 1
        while count > 1:
            half = count // 2
            at, count = at + half * (ascending[np.uint64(at + half)] <= ids[k]), count - half
        places[k], found[k] = at, ascending[np.uint64(at)] == ids[k]
    return places, found


@kernel()
def multiply(left: Rows, right: Rows, ncolumns: int) -> Rows:
    """Gustavson's product. The columns of a row come in the order in which they are first met."""
    (aptr, acol, aval), (bptr, bcol, bval) = left, right
    bound = 0
    for k in acol:
        bound += bptr[k + 1] - bptr[k]
    ptr, col, val = np.zeros(len(aptr), np.int64), np.empty(bound, np.int64), np.empty(bound)
    place, count = np.zeros(ncolumns, np.int64), 0  # one past where each column was last stored
    for row in range(len(aptr) - 1):
        for a in range(aptr[row], aptr[row + 1]):
            for b in range(bptr[acol[a]], bptr[acol[a] + 1]):
                j = bcol[b]
                if place[j] <= ptr[row]:
                    col[count], val[count] = j, 0.0
                    count += 1
                    place[j] = count
                val[place[j] - 1] += aval[a] * bval[b]
        ptr[row + 1] = count
    return ptr, col[:count], val[:count]


@kernel(reorder=False)
def apply(matrix: Rows, x: Array, out: Array, transposed: bool) -> None:
    """Add the product with ``x`` of the matrix, or of its transpose, to ``out``."""
    ptr, col, val = matrix
    for row in range(len(ptr) - 1):
        for k in range(np.uint64(ptr[row]), np.uint64(ptr[row + 1])):
            if transposed:
                out[np.uint64(col[k])] += val[k] * x[row]
            else:
                out[row] += val[k] * x[np.uint64(col[k])]


@kernel()
def add_alike(first: Rows, second: Rows, factors: tuple[float, float], out: Array) -> bool:
    """The weighted sum of two matrices with as many rows and entries. False if their sparsity differs."""
    (aptr, acol, aval), (bptr, bcol, bval), differs = first, second, 0
    for row in range(len(aptr)):
        differs |= aptr[row] ^ bptr[row]
    for k in range(len(out)):
        out[k] = factors[0] * aval[k] + factors[1] * bval[k]
        differs |= acol[k] ^ bcol[k]
    return differs == 0


@kernel(reorder=False)
def diagonal(matrix: Rows) -> Array:
    """Of a square matrix with ascending columns, by bisection."""
    (ptr, col, val), out = matrix, np.zeros(len(matrix[0]) - 1)
    for row in range(len(out)):
        at, count = np.int64(ptr[row]), ptr[row + 1] - ptr[row]
        while count > 1:
            half = count // 2
            at, count = at + half * (col[np.uint64(at + half)] <= row), count - half
        if count and col[at] == row:
            out[row] = val[at]
    return out


@kernel(reorder=False)
def add_at(out: Array, places: Indices, values: Array) -> None:
    """``np.add.at`` for flat arrays."""
    for k in range(len(places)):
        out[np.uint64(places[k])] += values[k]


@kernel()
def add_within(target: Rows, factor: float, other: Rows) -> bool:
    """target += factor * other, for ascending columns. False if the target lacks a place for an entry."""
    (aptr, acol, aval), (bptr, bcol, bval) = target, other
    for row in range(len(aptr) - 1):
        a, end = np.uint64(aptr[row]), np.uint64(aptr[row + 1])
        for b in range(np.uint64(bptr[row]), np.uint64(bptr[row + 1])):
            while a < end and acol[a] != bcol[b]:
                a += np.uint64(1)
            if a == end:
                return False
            aval[a] += factor * bval[b]
            a += np.uint64(1)
    return True
