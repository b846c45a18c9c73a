"""The sparsity of a matrix, worked out once for a pair of spaces on a region."""

from copy import copy
from functools import lru_cache
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from scipy import sparse

from geopy import _kernels
from geopy._base.arrays import Array, Indices, Matrix
from geopy._base.weak_pairs import WeakPairs
from geopy.msh.regions import Region
from geopy.sp.local_basis import two_sided_rows
from geopy.sp.space import Space, extraction_of

_BITS_PER_WORD = 64  # the kernels hold the columns of a row as a set of bits


class Connectivity(NamedTuple):
    """The extraction, cell by cell, as the assembler needs it.

    The functions ``dofs[starts[e]:starts[e + 1]]`` live on cell e. Between ``entry_starts[e]`` and the
    next one, each entry says that the ``function``-th of them holds the ``bspline``-th B-spline with some
    ``weight``. A cell whose functions are just its B-splines has no entries.
    """

    starts: Indices
    dofs: Indices
    entry_starts: Indices
    bspline: Indices
    function: Indices
    weight: Array

    @property
    def counts(self) -> Indices:
        """The number of functions on each cell."""
        return self.starts[1:] - self.starts[:-1]


class Destinations(NamedTuple):
    """Where the entries of each element matrix go in the data of a CSR matrix.

    The trial functions of cell e form runs of consecutive numbers, whose lengths are in ``runs`` from
    ``run_starts[e]`` on. Of m rows, row a has run k from ``data[slots[offsets[e] + m·k + a]]`` on.
    """

    offsets: Indices
    slots: Indices
    run_starts: Indices
    runs: Indices
    width: int  # no cell has more functions or B-splines than this


class Pattern(NamedTuple):
    """All about a matrix but its numbers."""

    test: Connectivity
    trial: Connectivity
    blank: Matrix  # it has the index arrays, but no data
    destinations: Destinations


class _OnRegion(NamedTuple):
    """What is known of one space on one region."""

    connectivity: Connectivity
    nlocal: int  # the B-splines of a cell
    patterns: WeakKeyDictionary[Space, Pattern]  # with this space as the rows, by the space of the columns


_KNOWN: WeakPairs[Region, Space, _OnRegion] = WeakPairs()


def pattern_of(spu: Space, spv: Space, region: Region) -> Pattern:
    """The pattern with a row for each function of spv, and a column for each of spu."""
    test = _on_region(spv, region)
    if spu not in test.patterns:
        test.patterns[spu] = _laid_out(test, _on_region(spu, region), spv.ndof, spu.ndof)
    return test.patterns[spu]


def _on_region(space: Space, region: Region) -> _OnRegion:
    known = _KNOWN[region]
    if space not in known:
        rows = np.ascontiguousarray(np.vstack([two_sided_rows(space, q) for q in region]))
        lists = _kernels.assembly.connect(rows, tuple(extraction_of(space).matrix), space.ndof)
        known[space] = _OnRegion(Connectivity(*lists), rows.shape[1], WeakKeyDictionary())
    return known[space]


def _laid_out(rows: _OnRegion, columns: _OnRegion, nrows: int, ncolumns: int) -> Pattern:
    kernels = _kernels.sparsity
    test = rows.connectivity
    trial = columns.connectivity
    test_counts = test.counts
    trial_counts = trial.counts

    # Each cell gets one slot for each of its rows and each of its runs of columns.
    run_starts, words, bits, run_lengths = kernels.list_runs(trial.starts, trial.dofs)
    offsets = np.zeros(len(test.starts), np.int64)
    (test_counts * np.diff(run_starts)).cumsum(out=offsets[1:])

    # An upper bound will do: the pages beyond the true count stay untouched.
    most_entries = int((test_counts * trial_counts).sum())
    index_type = np.dtype(np.int32 if most_entries < 2**31 else np.int64)
    indptr = np.zeros(nrows + 1, index_type)
    indices = np.empty(most_entries, index_type)
    slots = np.empty(offsets[-1], index_type)
    kernels.lay_out(
        kernels.list_occurrences(test.starts, test.dofs, nrows),
        (run_starts, words, bits),
        ncolumns // _BITS_PER_WORD + 1,
        (offsets, test_counts),
        (indptr, indices, slots),
    )

    blank = copy(_empty(nrows, ncolumns))  # SciPy's constructor would check, and copy, what we know is right
    blank.indptr = indptr
    blank.indices = indices[: indptr[-1]]
    blank.has_canonical_format = True
    width = int(max(test_counts.max(), trial_counts.max(), rows.nlocal, columns.nlocal))
    return Pattern(test, trial, blank, Destinations(offsets, slots, run_starts, run_lengths, width))


@lru_cache(2)
def _empty(nrows: int, ncolumns: int) -> Matrix:
    return sparse.csr_array((nrows, ncolumns))
