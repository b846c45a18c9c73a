"""The sparsity of an assembled matrix. ``geopy.op.pattern.Pattern`` explains the arrays.

The functions of an element come in *runs* of consecutive numbers, and these stay together in every row of the
matrix. A row is gathered as a set of bits, 64 columns to a word, so that a whole run costs one operation.
"""

from typing import Any

import numpy as np
from numba import uint64
from numba.extending import intrinsic

from geopy._base.arrays import Indices
from geopy._kernels._jit import kernel

LONGEST_RUN = 4
_ONE = np.uint64(1)


@intrinsic
def _count_bits(typing: Any, bits: Any) -> Any:
    return uint64(uint64), lambda context, builder, signature, arguments: builder.ctpop(arguments[0])


@kernel(reorder=False)
def list_runs(starts: Indices, dofs: Indices) -> tuple[Indices, Indices, Indices, Indices]:
    """The runs' starts by element, their words, their bits and their lengths."""
    run_starts, lengths = np.zeros(len(starts), np.int64), np.empty(len(dofs), np.int32)
    words, masks, count = np.empty(len(dofs), np.uint32), np.empty(len(dofs), np.uint64), 0
    for e in range(len(starts) - 1):
        following, length = -1, 0
        for k in range(uint64(starts[e]), uint64(starts[e + 1])):
            dof = dofs[k]
            goes_on = (dof == following) & (dof & 63 != 0) & (length < LONGEST_RUN)
            count, length, following = count + (not goes_on), length * goes_on + 1, dof + 1
            run, bits = uint64(count - 1), (_ONE << uint64(length)) - _ONE
            words[run], masks[run], lengths[run] = dof >> 6, bits << uint64((following - length) & 63), length
        run_starts[e + 1] = count
    return run_starts, words[:count], masks[:count], lengths[:count]


@kernel(reorder=False)
def list_occurrences(starts: Indices, dofs: Indices, ndof: int) -> tuple[Indices, Indices, Indices]:
    """For each function, the elements on which it lives and its place among their functions."""
    ptr = np.zeros(ndof + 2, np.int64)
    for k in range(len(dofs)):
        ptr[uint64(dofs[k] + 2)] += 1
    for i in range(ndof):
        ptr[i + 2] += ptr[i + 1]
    element, local = np.empty(len(dofs), np.uint32), np.empty(len(dofs), np.uint32)
    for e in range(len(starts) - 1):
        for a in range(starts[e + 1] - starts[e]):
            after = uint64(dofs[uint64(starts[e] + a)] + 1)
            k = ptr[after]
            element[uint64(k)], local[uint64(k)], ptr[after] = e, a, k + 1
    return ptr[:-1], element, local


@kernel(reorder=False)
def lay_out(occurrences: tuple, runs: tuple, nwords: int, places: tuple, out: tuple) -> None:
    """Write ``indptr``, the ascending ``indices`` of each row, and the ``slots`` at which the runs begin."""
    (ptr, element, local), (run_starts, words, masks), (indptr, indices, slots) = occurrences, runs, out
    (offsets, counts), count = places, uint64(0)
    row, first = np.zeros(nwords, np.uint64), np.empty(nwords, np.uint64)
    touched = np.empty(nwords + 1, np.uint32)
    for i in range(len(ptr) - 1):
        ntouched, here = uint64(0), range(uint64(ptr[i]), uint64(ptr[i + 1]))
        for k in here:
            for r in range(uint64(run_starts[element[k]]), uint64(run_starts[element[k] + _ONE])):
                touched[ntouched] = word = words[r]
                ntouched += uint64(row[word] == 0)
                row[word] |= masks[r]
        for t in range(ntouched):  # they are nearly in order
            word, at = touched[t], uint64(t)
            while at and touched[at - _ONE] > word:
                touched[at], at = touched[at - _ONE], at - _ONE
            touched[at] = word
        for t in range(ntouched):
            word = touched[t]
            first[word], bits = count, row[word]
            while bits:
                indices[count] = uint64(64) * word + _count_bits(~bits & (bits - _ONE))
                count, bits = count + _ONE, bits & (bits - _ONE)
        indptr[i + 1] = count
        for k in here:
            slot, step = uint64(offsets[element[k]]) + local[k], uint64(counts[element[k]])
            for r in range(uint64(run_starts[element[k]]), uint64(run_starts[element[k] + _ONE])):
                below = ~masks[r] & (masks[r] - _ONE)
                slots[slot], slot = first[words[r]] + _count_bits(row[words[r]] & below), slot + step
        for t in range(ntouched):
            row[touched[t]] = 0
