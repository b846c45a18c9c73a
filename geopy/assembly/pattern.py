"""The sparsity of a matrix, worked out once for a pair of spaces on a region."""

from copy import copy
from functools import lru_cache
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from scipy import sparse

from geopy import _kernels
from geopy._base.arrays import Indices, Matrix
from geopy.msh.points import Points
from geopy.msh.regions import Region
from geopy.sp.extraction import Connectivity
from geopy.sp.space import LocalBasis, Space


class Pattern(NamedTuple):
    """The rows and columns of a CSR matrix, and where the entries of each element matrix go.

    The trial functions of cell e form runs of consecutive numbers, whose lengths are in ``runs`` from
    ``run_starts[e]`` on. Of m rows, row a has run k from ``data[slots[offsets[e] + m·k + a]]`` on.
    """

    test: Connectivity
    trial: Connectivity
    blank: Matrix  # it has the index arrays, but no data
    offsets: Indices
    slots: Indices
    run_starts: Indices
    runs: Indices
    width: int  # no element has more functions or B-splines than this


def local_basis(space: Space, q: Points) -> LocalBasis:
    """The B-splines of a space at some points; on an interface, those of both patches in a row."""
    basis = space._basis(q)
    if q.opposite is None:
        return basis
    other = space._basis(q.opposite)
    return LocalBasis.of(basis.tables + other.tables, np.hstack([basis.rows, other.rows]))


def pattern_of(spu: Space, spv: Space, region: Region) -> Pattern:
    (test, patterns), (trial, _) = _connected(spv, region), _connected(spu, region)
    if spu not in patterns:
        kernels = _kernels.sparsity
        *runs, lengths = kernels.list_runs(trial.starts, trial.dofs)
        counts, offsets = test.counts, np.zeros(len(test.starts), np.int64)
        (counts * (runs[0][1:] - runs[0][:-1])).cumsum(out=offsets[1:])
        # An upper bound will do: the pages beyond the true count stay untouched.
        most_entries = int((counts * trial.counts).sum())
        index_type: type[np.signedinteger] = np.int32 if most_entries < 2**31 else np.int64
        indptr, indices, slots = (np.empty(n, index_type) for n in (spv.ndof + 1, most_entries, offsets[-1]))
        indptr[0], occurrences = 0, kernels.list_occurrences(test.starts, test.dofs, spv.ndof)
        nwords = spu.ndof // 64 + 1
        kernels.lay_out(occurrences, tuple(runs), nwords, (offsets, counts), (indptr, indices, slots))
        local = [space.extraction.rows.shape[1] * (2 if region[0].opposite else 1) for space in (spu, spv)]
        width = int(max(counts.max(), trial.counts.max(), *local))
        destinations = offsets, slots, runs[0], lengths, width
        blank = copy(_empty(spv.ndof, spu.ndof))
        blank.indptr, blank.indices, blank.has_canonical_format = indptr, indices[: indptr[-1]], True
        patterns[spu] = Pattern(test, trial, blank, *destinations)
    return patterns[spu]


@lru_cache(2)
def _empty(*shape: int) -> Matrix:
    return sparse.csr_array(shape)


def _connected(space: Space, region: Region) -> tuple[Connectivity, "WeakKeyDictionary[Space, Pattern]"]:
    """The functions on each cell of the region, and the patterns that have them as rows."""
    if space not in region.cache:
        rows = np.vstack([_rows(space, q) for q in region])
        region.cache[space] = Connectivity.of(rows, space.extraction.matrix, space.ndof), WeakKeyDictionary()
    return region.cache[space]


def _rows(space: Space, q: Points) -> Indices:
    """The rows of :func:`local_basis`, without waiting for its tables."""
    rows = space.extraction.rows.take(space._elements_of(q), axis=0)
    return rows if q.opposite is None else np.hstack([rows, _rows(space, q.opposite)])
