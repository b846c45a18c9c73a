"""The sparsity of an assembled matrix. ``geopy.op.pattern.Pattern`` explains the arrays.

The functions of an element come in *runs* of consecutive numbers, and these stay together in every row of the
matrix. A row is gathered as a set of bits, 64 columns to a word, so that a whole run costs one operation.
"""

from typing import Any

import numpy as np
from numba import uint64
from numba.extending import intrinsic

from geopy._kernels._jit import kernel
from geopy._typing import Indices

_ONE = np.uint64(1)


@intrinsic
def _count_bits(typing: Any, bits: Any) -> Any:
    return uint64(uint64), lambda context, builder, signature, arguments: builder.ctpop(arguments[0])


@kernel()
def list_runs(starts: Indices, dofs: Indices) -> tuple[Indices, Indices, Indices, Indices]:
    """The runs' starts by element, their words and their bits; and for each dof, 64·run + its place in it."""
    run_starts, places = np.zeros(len(starts), np.int64), np.empty(len(dofs), np.int32)
    words, masks, count = np.empty(len(dofs), np.uint32), np.empty(len(dofs), np.uint64), 0
    for e in range(len(starts) - 1):
        for k in range(starts[e], starts[e + 1]):
            if k > starts[e] and dofs[k] == dofs[k - 1] + 1 and dofs[k] & 63:
                places[k] = places[k - 1] + 1
            else:
                places[k], words[count], masks[count] = 64 * (count - run_starts[e]), dofs[k] >> 6, 0
                count += 1
            masks[count - 1] |= _ONE << np.uint64(dofs[k] & 63)
        run_starts[e + 1] = count
    return run_starts, words[:count], masks[:count], places


@kernel()
def list_occurrences(starts: Indices, dofs: Indices, ndof: int) -> tuple[Indices, Indices, Indices]:
    """For each function, the elements on which it lives and its place among their functions."""
    ptr = np.zeros(ndof + 2, np.int64)
    for i in dofs:
        ptr[i + 2] += 1
    for i in range(ndof):
        ptr[i + 2] += ptr[i + 1]
    element, local = np.empty(len(dofs), np.uint32), np.empty(len(dofs), np.uint32)
    for e in range(len(starts) - 1):
        for a in range(starts[e], starts[e + 1]):
            k = ptr[dofs[a] + 1]
            element[k], local[k] = e, a - starts[e]
            ptr[dofs[a] + 1] += 1
    return ptr[:-1], element, local


@kernel(reorder=False)
def lay_out(occurrences: tuple, runs: tuple, nwords: int, offsets: Indices, out: tuple) -> None:
    """Write ``indptr``, the ascending ``indices`` of each row, and the ``slots`` at which the runs begin."""
    (ptr, element, local), (run_starts, words, masks), (indptr, indices, slots) = occurrences, runs, out
    row, first, touched = (
        np.zeros(nwords, np.uint64),
        np.empty(nwords, np.uint64),
        np.empty(nwords + 1, np.uint32),
    )
    count = np.uint64(0)
    for i in range(len(ptr) - 1):
        ntouched = 0
        for k in range(ptr[i], ptr[i + 1]):
            for r in range(np.uint64(run_starts[element[k]]), np.uint64(run_starts[element[k] + 1])):
                if row[words[r]] == 0:  # a new word: insert it in order
                    at, ntouched = ntouched, ntouched + 1
                    while at and touched[at - 1] > words[r]:
                        touched[at], at = touched[at - 1], at - 1
                    touched[at] = words[r]
                row[words[r]] |= masks[r]
        for t in range(ntouched):
            first[touched[t]], bits = count, row[touched[t]]
            while bits:
                indices[count] = np.uint64(64) * touched[t] + _count_bits(~bits & (bits - _ONE))
                count, bits = count + _ONE, bits & (bits - _ONE)
        indptr[i + 1] = count
        for k in range(ptr[i], ptr[i + 1]):
            start, end = np.uint64(run_starts[element[k]]), np.uint64(run_starts[element[k] + 1])
            slot = np.uint64(offsets[element[k]]) + local[k] * (end - start)
            for r in range(start, end):
                below = ~masks[r] & (masks[r] - _ONE)
                slots[slot + r - start] = first[words[r]] + _count_bits(row[words[r]] & below)
        for t in range(ntouched):
            row[touched[t]] = 0
