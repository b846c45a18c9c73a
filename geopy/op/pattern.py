"""The sparsity of a matrix, worked out once for a pair of spaces on a region."""

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from geopy import _kernels
from geopy._typing import Indices
from geopy.msh.points import Points
from geopy.msh.regions import Region
from geopy.sp.extraction import Connectivity
from geopy.sp.space import LocalBasis, Space


class Pattern(NamedTuple):
    """The rows and columns of a CSR matrix, and where the entries of each element matrix go.

    Entry (a, b) of cell e, which has m test functions, is the ``slots[offsets[e] + a + m·b]``-th of its row.
    """

    test: Connectivity
    trial: Connectivity
    indptr: Indices
    indices: Indices
    offsets: Indices
    slots: Indices
    width: int  # no element has more functions or B-splines than this


def local_basis(space: Space, q: Points) -> LocalBasis:
    """The B-splines of a space at some points; on an interface, those of both patches in a row."""
    basis = space._basis(q)
    if q.opposite is None:
        return basis
    other = space._basis(q.opposite)
    return LocalBasis(basis.tables + other.tables, np.hstack([basis.rows, other.rows]))


def pattern_of(spu: Space, spv: Space, region: Region) -> Pattern:
    (test, patterns), (trial, _) = _connected(spv, region), _connected(spu, region)
    if spu not in patterns:
        kernels = _kernels.assembly
        occurrences = kernels.list_occurrences(tuple(trial), spu.ndof)
        lengths = kernels.count_columns(tuple(test), occurrences, spv.ndof)
        index_type: type[np.signedinteger] = np.int32 if lengths.sum() < 2**31 else np.int64
        indptr = np.concatenate([[0], lengths.cumsum()]).astype(index_type)
        offsets = np.concatenate([[0], (test.counts * trial.counts).cumsum()])
        indices = np.empty(indptr[-1], index_type)
        slots = np.empty(offsets[-1], np.uint16 if lengths.max(initial=0) < 2**16 else np.int64)
        kernels.fill_columns(tuple(test), occurrences, indptr, indices, offsets, slots)
        local = [space._extraction.rows.shape[1] * (2 if region[0].opposite else 1) for space in (spu, spv)]
        width = int(max(test.counts.max(), trial.counts.max(), *local))
        patterns[spu] = Pattern(test, trial, indptr, indices, offsets, slots, width)
    return patterns[spu]


def _connected(space: Space, region: Region) -> tuple[Connectivity, "WeakKeyDictionary[Space, Pattern]"]:
    """The functions on each cell of the region, and the patterns that have them as rows."""
    if space not in region.cache:
        rows = np.vstack([_rows(space, q) for q in region])
        region.cache[space] = Connectivity.of(rows, space._extraction.matrix, space.ndof), WeakKeyDictionary()
    return region.cache[space]


def _rows(space: Space, q: Points) -> Indices:
    """The rows of :func:`local_basis`, without waiting for its tables."""
    rows = space._extraction.rows.take(space._elements_of(q), axis=0)
    return rows if q.opposite is None else np.hstack([rows, _rows(space, q.opposite)])
