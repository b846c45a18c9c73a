"""The sparsity of an assembled matrix, and where the entries of each element matrix go in it.

Row i has a column for each trial function that shares an element with test function i. The kernels get the
functions on element e as ``dofs[starts[e] : starts[e + 1]]``.

A row is gathered as a set of bits, 64 columns to a *word*. The trial functions of an element come in *runs*
of consecutive numbers within one word, so a whole run costs one operation. The functions 62, 63, 64, 70, 71
make three runs: the bits 62 and 63 of word 0, the bit 0 of word 1, and its bits 6 and 7.

A run stays together in every row of the matrix, so one *slot* says where it goes. If element e has m test
functions, then run k of its row a begins at entry ``slots[offsets[e] + m·k + a]`` of the matrix.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from llvmlite import ir
from numba import types, uint64
from numba.extending import intrinsic

from geopy._base.arrays import Indices
from geopy._kernels._allocation import empty, zeros
from geopy._kernels._jit import kernel

if TYPE_CHECKING:  # Numba may move these
    from numba.core.base import BaseContext
    from numba.core.typing import Context, Signature

    from geopy._kernels._jit import Arguments, Intrinsic

Occurrences = tuple[Indices, Indices, Indices]

LONGEST_RUN = 4  # ``scatter`` adds a run with one vector instruction of this width

# Column j is bit ``j & _BIT_IN_WORD`` of word ``j >> _WORD_SHIFT``.
_WORD_SHIFT = 6
_WORD_BITS = 2**_WORD_SHIFT
_BIT_IN_WORD = _WORD_BITS - 1

_ONE = np.uint64(1)


@intrinsic
def _count_bits(typing: Context, bits: types.Integer) -> Intrinsic:
    """How many bits of a word are set, by the processor's own instruction."""

    def generate(context: BaseContext, builder: ir.IRBuilder, _: Signature, arguments: Arguments) -> ir.Value:
        return builder.ctpop(arguments[0])

    return uint64(uint64), generate


@kernel(reorder=False)
def list_runs(starts: Indices, dofs: Indices) -> tuple[Indices, Indices, Indices, Indices]:
    """Cut the functions of each element into runs: ``(run_starts, words, masks, lengths)``.

    Element e has the runs from ``run_starts[e]`` up to ``run_starts[e + 1]``. Run r is the ``lengths[r]``
    bits that ``masks[r]`` sets in word number ``words[r]``.
    """
    run_starts = zeros(len(starts), np.int64)
    lengths = empty(len(dofs), np.int32)
    words = empty(len(dofs), np.uint32)
    masks = empty(len(dofs), np.uint64)

    nruns = 0
    for element in range(len(starts) - 1):
        following = -1  # the function with which the run would go on
        length = 0
        for k in range(uint64(starts[element]), uint64(starts[element + 1])):
            dof = dofs[k]
            in_same_word = (dof & _BIT_IN_WORD) != 0
            goes_on = (dof == following) & in_same_word & (length < LONGEST_RUN)

            # Without a branch: a run that goes on grows by 1, and a new one has the length 1.
            nruns += not goes_on
            length = length * goes_on + 1
            following = dof + 1

            # The run is written anew for each of its functions.
            run = uint64(nruns - 1)
            ones = (_ONE << uint64(length)) - _ONE
            first_bit = uint64((following - length) & _BIT_IN_WORD)
            words[run] = dof >> _WORD_SHIFT
            masks[run] = ones << first_bit
            lengths[run] = length
        run_starts[element + 1] = nruns
    return run_starts, words[:nruns], masks[:nruns], lengths[:nruns]


@kernel(reorder=False)
def list_occurrences(starts: Indices, dofs: Indices, ndof: int) -> Occurrences:
    """Sort the functions of all elements by their numbers: ``(occurrence_starts, elements, local)``.

    Function i has the occurrences from ``occurrence_starts[i]`` up to the next start. Occurrence k says that
    it is the ``local[k]``-th function on ``elements[k]``.
    """
    # A counting sort. The counts stand two places late, so their sums give the start of function i at
    # i + 1. Filling in moves that on to its end, which is the start of function i + 1.
    cursors = zeros(ndof + 2, np.int64)
    for k in range(len(dofs)):
        cursors[uint64(dofs[k] + 2)] += 1
    for dof in range(ndof):
        cursors[dof + 2] += cursors[dof + 1]

    elements = empty(len(dofs), np.uint32)
    local = empty(len(dofs), np.uint32)
    for element in range(len(starts) - 1):
        for function in range(starts[element + 1] - starts[element]):
            cursor = uint64(dofs[uint64(starts[element] + function)] + 1)
            occurrence = cursors[cursor]
            elements[uint64(occurrence)] = element
            local[uint64(occurrence)] = function
            cursors[cursor] = occurrence + 1
    return cursors[:-1], elements, local


@kernel(reorder=False)
def lay_out(
    occurrences: Occurrences,
    runs: tuple[Indices, Indices, Indices],
    nwords: int,
    places: tuple[Indices, Indices],
    out: tuple[Indices, Indices, Indices],
) -> None:
    """Write ``out``: the matrix's ``indptr`` from 1 on, its ascending ``indices``, and the ``slots``.

    The ``occurrences`` are those of the test functions, and the ``runs``, without their lengths, those of
    the trial functions. ``places`` has the ``offsets`` of the elements and their numbers of test functions.
    """
    occurrence_starts, elements, local = occurrences
    run_starts, words, masks = runs
    offsets, nfunctions = places
    indptr, indices, slots = out

    row_bits = zeros(nwords, np.uint64)
    first_entry = empty(nwords, np.uint64)  # of each word of the present row
    touched = empty(nwords + 1, np.uint32)  # the words in which it has any bits

    nentries = uint64(0)
    for row in range(len(occurrence_starts) - 1):
        of_row = range(uint64(occurrence_starts[row]), uint64(occurrence_starts[row + 1]))

        # Set the bits of all runs on the elements of this test function.
        ntouched = uint64(0)
        for occurrence in of_row:
            element = elements[occurrence]
            for run in range(uint64(run_starts[element]), uint64(run_starts[element + _ONE])):
                word = words[run]
                touched[ntouched] = word
                ntouched += uint64(row_bits[word] == 0)  # a known one is overwritten by the next
                row_bits[word] |= masks[run]

        # Sort the words by insertion, as they are nearly in order.
        for k in range(ntouched):
            word = touched[k]
            gap = uint64(k)
            while gap and touched[gap - _ONE] > word:
                touched[gap] = touched[gap - _ONE]
                gap -= _ONE
            touched[gap] = word

        # Each bit is a column.
        for k in range(ntouched):
            word = touched[k]
            bits = row_bits[word]
            first_entry[word] = nentries
            while bits:
                below_lowest = ~bits & (bits - _ONE)
                indices[nentries] = uint64(_WORD_BITS) * word + _count_bits(below_lowest)
                nentries += _ONE
                bits &= bits - _ONE  # clears the lowest
        indptr[row + 1] = nentries

        # A run begins after the columns that its word has below it.
        for occurrence in of_row:
            element = elements[occurrence]
            slot = uint64(offsets[element]) + local[occurrence]
            slots_per_run = uint64(nfunctions[element])
            for run in range(uint64(run_starts[element]), uint64(run_starts[element + _ONE])):
                below_run = ~masks[run] & (masks[run] - _ONE)
                word = words[run]
                slots[slot] = first_entry[word] + _count_bits(row_bits[word] & below_run)
                slot += slots_per_run

        for k in range(ntouched):
            row_bits[touched[k]] = 0
