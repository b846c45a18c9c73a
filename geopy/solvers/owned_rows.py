"""From the shares of a matrix to the whole rows that each rank owns, as PETSc wants them."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import sparse

from geopy._base.arrays import Indices, Matrix
from geopy.solvers.shared import SharedMatrix


class OwnedRows(NamedTuple):
    """A matrix in a numbering in which each rank's unknowns follow each other.

    ``order`` lists the old numbers, and this rank has the ``rows`` of the part ``own`` of that list.
    """

    order: Indices
    own: slice
    rows: Matrix


def owned_rows(A: SharedMatrix) -> OwnedRows:
    """Only the rows of functions that live on the elements of several ranks travel."""
    ranks = A.ranks
    functions = A.functions
    owners = _owners(A)[functions]

    # ILU does better if it begins with the finest level, which is last. A function's fields stay together.
    order = np.lexsort([-functions, owners])
    starts = np.searchsorted(owners[order], np.arange(ranks.size + 1))
    parts = [slice(start, end) for start, end in pairwise(starts)]
    own = parts[ranks.rank]
    new_numbers = np.empty(len(order), A.share.indices.dtype)
    new_numbers[order] = np.arange(len(order))
    has_entries = np.diff(A.share.indptr) > 0

    def renumbered(old_rows: Indices) -> Matrix:
        rows = A.share[old_rows]
        rows = sparse.csr_array((rows.data, new_numbers[rows.indices], rows.indptr), rows.shape)
        rows.sort_indices()
        return rows

    def parcel_for(part: slice) -> tuple[Indices, Matrix] | None:
        places = np.flatnonzero(has_entries[order[part]])
        return (places, renumbered(order[part][places])) if len(places) and part is not own else None

    parcels = ranks.exchanged(ranks.each(lambda: [parcel_for(part) for part in parts]))
    received = [parcel for parcel in parcels if parcel is not None]
    return OwnedRows(order, own, ranks.each(lambda: _with_parcels(renumbered(order[own]), received)))


def _owners(A: SharedMatrix) -> Indices:
    """For each function, the rank whose share has the most entries in its rows."""

    def claims() -> tuple[Indices, Indices]:
        counts = np.bincount(A.functions, np.diff(A.share.indptr))
        claimed = np.flatnonzero(counts)
        return claimed, counts[claimed].astype(np.int32)

    owners = np.zeros(A.functions.max() + 1, np.int32)
    most = np.zeros_like(owners)
    for rank, (claimed, counts) in enumerate(A.ranks.gathered(claims)):
        wins = counts > most[claimed]
        owners[claimed[wins]] = rank
        most[claimed[wins]] = counts[wins]
    return owners


def _with_parcels(rows: Matrix, parcels: list[tuple[Indices, Matrix]]) -> Matrix:
    if not parcels:
        return rows
    places = np.concatenate([places for places, _ in parcels])
    stacked = sparse.vstack([part for _, part in parcels], format="csr")
    index_type = rows.indices.dtype
    spread = sparse.csr_array(
        (np.ones(len(places)), (places.astype(index_type), np.arange(len(places), dtype=index_type))),
        (rows.shape[0], len(places)),
    )
    received = spread @ stacked
    received.sort_indices()
    return rows + received
