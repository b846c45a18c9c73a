"""Sums and products of matrices in compressed-row form, without SciPy's cost per call; and lists of ids.

A matrix is the tuple ``(starts, columns, values)``, which SciPy calls ``(indptr, indices, data)``. Row i has
the *entries* from ``starts[i]`` up to ``starts[i + 1]``, and entry k has ``values[k]`` in ``columns[k]``.
The columns of a row may come in any order, unless a kernel says otherwise.
"""

import numpy as np
from numba import int64, uint64

from geopy._base.arrays import Array, Indices, Mask
from geopy._kernels._allocation import empty, zeros
from geopy._kernels._jit import kernel

Csr = tuple[Indices, Indices, Array]
Graph = tuple[Indices, Indices]  # a matrix without its values

_ONE = np.uint64(1)

# Ids are near if a table of their whole range has at most so many places for each id, and so many besides.
_NEAR_PLACES_PER_ID = 16
_NEAR_PLACES = 8192


@kernel()
def relabel_if_near(ids: Indices, places: Indices) -> Indices | None:
    """The distinct ids, ascending, in linear time; or None if they lie far apart. There must be at least one.

    ``places`` gets the place of each id among the distinct ones, unless it is empty.
    """
    low = high = ids[0]
    for k in range(len(ids)):
        low = min(low, ids[k])
        high = max(high, ids[k])
    if high - low > _NEAR_PLACES_PER_ID * len(ids) + _NEAR_PLACES:
        return None

    # For each number in the range, the table first says whether it occurs, and then which place it has.
    table = zeros(high - low + 1, np.int32)
    for k in range(len(ids)):
        table[uint64(ids[k] - low)] = 1

    distinct = empty(min(len(ids), len(table)) + 1, np.int64)
    ndistinct = 0
    for offset in range(len(table)):
        occurs = table[offset]
        distinct[uint64(ndistinct)] = offset + low
        table[offset] = ndistinct
        ndistinct += occurs  # one that does not is overwritten by the next

    for k in range(len(places)):
        places[k] = table[uint64(ids[k] - low)]
    return distinct[:ndistinct]


@kernel(reorder=False)
def find(ascending: Indices, ids: Indices) -> tuple[Indices, Mask]:
    """The place of each id in a list of distinct ones, which is not empty, and whether it is there.

    Each search starts where the one before has ended, so near ids are quickest.
    """
    places = empty(len(ids), np.int64)
    found = empty(len(ids), np.bool_)
    last = len(ascending) - 1
    place = 0
    for k in range(len(ids)):
        wanted = ids[k]

        # The guess is right if no id between is missing. Otherwise it goes too far, and bounds the search.
        guess = place + wanted - ascending[uint64(place)]
        guess = min(max(guess, 0), last)
        ncandidates = abs(guess - place) + 1
        place = min(place, guess)
        if ascending[uint64(guess)] == wanted:
            place = guess
            ncandidates = 1

        while ncandidates > 1:  # bisection without a branch
            half = ncandidates // 2
            in_upper_half = ascending[uint64(place + half)] <= wanted
            place += half * in_upper_half
            ncandidates -= half

        is_there = ascending[uint64(place)] == wanted
        places[k] = place
        found[k] = is_there
    return places, found


@kernel(reorder=False)
def take(matrix: Csr, which: Indices) -> Csr:
    """The matrix whose row i is row ``which[i]`` of the given one."""
    starts, columns, values = matrix
    new_starts = zeros(len(which) + 1, np.int64)
    for row in range(len(which)):
        old_row = which[row]
        new_starts[row + 1] = new_starts[row] + starts[old_row + 1] - starts[old_row]

    new_columns = empty(new_starts[-1], np.int64)
    new_values = empty(new_starts[-1], np.float64)
    for row in range(len(which)):
        for k in range(new_starts[row + 1] - new_starts[row]):
            source = uint64(starts[which[row]] + k)
            target = uint64(new_starts[row] + k)
            new_columns[target] = columns[source]
            new_values[target] = values[source]
    return new_starts, new_columns, new_values


@kernel()
def multiply(left: Csr, right: Csr, ncolumns: int) -> Csr:
    """Gustavson's product: each row of the result is a combination of rows of ``right``.

    The columns of a row come in the order in which they are first met. All are below ``ncolumns``.
    """
    left_starts, left_columns, left_values = left
    right_starts, right_columns, right_values = right

    most_entries = 0
    for right_row in left_columns:
        most_entries += right_starts[right_row + 1] - right_starts[right_row]

    starts = zeros(len(left_starts), np.int64)
    columns = empty(most_entries, np.int64)
    values = empty(most_entries, np.float64)
    stored_until = zeros(ncolumns, np.int64)  # one past the last entry in each column

    nentries = 0
    for row in range(len(left_starts) - 1):
        for left_entry in range(left_starts[row], left_starts[row + 1]):
            right_row = left_columns[left_entry]
            for right_entry in range(right_starts[right_row], right_starts[right_row + 1]):
                column = right_columns[right_entry]
                if stored_until[column] <= starts[row]:  # it is new in this row
                    columns[nentries] = column
                    values[nentries] = 0.0
                    nentries += 1
                    stored_until[column] = nentries
                values[stored_until[column] - 1] += left_values[left_entry] * right_values[right_entry]
        starts[row + 1] = nentries
    return starts, columns[:nentries], values[:nentries]


@kernel(reorder=False)
def apply(matrix: Csr, x: Array, out: Array, transposed: bool) -> None:
    """Add the product with ``x`` of the matrix, or of its transpose, to ``out``."""
    starts, columns, values = matrix
    for row in range(len(starts) - 1):
        for entry in range(uint64(starts[row]), uint64(starts[row + 1])):
            if transposed:
                out[uint64(columns[entry])] += values[entry] * x[row]
            else:
                out[row] += values[entry] * x[uint64(columns[entry])]


@kernel(reorder=False)
def diagonal(matrix: Csr) -> Array:
    """The diagonal of a square matrix with ascending columns."""
    starts, columns, values = matrix
    out = zeros(len(starts) - 1, np.float64)
    for row in range(len(out)):
        entry = int64(starts[row])
        ncandidates = starts[row + 1] - starts[row]
        while ncandidates > 1:  # bisection without a branch
            half = ncandidates // 2
            in_upper_half = columns[uint64(entry + half)] <= row
            entry += half * in_upper_half
            ncandidates -= half
        if ncandidates and columns[entry] == row:
            out[row] = values[entry]
    return out


@kernel(reorder=False)
def add_at(out: Array, places: Indices, values: Array) -> None:
    """``np.add.at`` for flat arrays."""
    for k in range(len(places)):
        out[uint64(places[k])] += values[k]


@kernel()
def add_alike(first: Csr, second: Csr, factors: tuple[float, float], out: Array) -> bool:
    """Write the values of ``factors[0] * first + factors[1] * second`` to ``out``.

    The matrices have as many rows and entries. If their sparsity differs, the result is False, and ``out``
    means nothing.
    """
    first_starts, first_columns, first_values = first
    second_starts, second_columns, second_values = second

    differs = 0  # the bits in which any two indices differ; without an early exit, the loops are vectorised
    for row in range(len(first_starts)):
        differs |= first_starts[row] ^ second_starts[row]
    for entry in range(len(out)):
        out[entry] = factors[0] * first_values[entry] + factors[1] * second_values[entry]
        differs |= first_columns[entry] ^ second_columns[entry]
    return differs == 0


@kernel()
def add_within(target: Csr, factor: float, other: Csr) -> bool:
    """target += factor * other, for ascending columns.

    If the target lacks a place for an entry, the result is False, and the sum is left half done.
    """
    starts, columns, values = target
    other_starts, other_columns, other_values = other
    for row in range(len(starts) - 1):
        entry = uint64(starts[row])
        end = uint64(starts[row + 1])
        for other_entry in range(uint64(other_starts[row]), uint64(other_starts[row + 1])):
            while entry < end and columns[entry] != other_columns[other_entry]:
                entry += _ONE
            if entry == end:
                return False
            values[entry] += factor * other_values[other_entry]
            entry += _ONE
    return True
