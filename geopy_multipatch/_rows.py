"""Sparse rows of which most are plain, and the few others are worth keeping."""

from collections.abc import Callable, Sequence

import numpy as np

from geopy._base.sparse_rows import _starts
from geopy.extend import Indices, Mask, SparseRows, distinct, find

RowsOf = Callable[[Indices], SparseRows]


class Remembered:
    """A function that returns rows, and computes each of them only once."""

    def __init__(self, compute: RowsOf) -> None:
        nothing = np.zeros(0, np.int64)
        self._compute, self._known = compute, (nothing, SparseRows.picking(nothing))

    def __call__(self, ids: Indices) -> SparseRows:
        known, rows = self._known
        places, found = find(known, ids)
        if not found.all():
            new = distinct(ids[~found])
            known = np.concatenate([known, new])
            order = np.argsort(known, kind="stable")
            known, rows = known[order], SparseRows.stacked([rows, self._compute(new)]).take(order)
            self._known, places = (known, rows), known.searchsorted(ids)
        return rows.take(places)


def either(ids: Indices, special: Mask, special_rows: RowsOf, plain_rows: RowsOf) -> SparseRows:
    """The rows of some ids, each from one of two functions."""
    if not special.any():
        return plain_rows(ids)
    if special.all():
        return special_rows(ids)
    few, many = special_rows(ids[special]), plain_rows(ids[~special])
    lengths = np.empty(len(ids), np.int64)
    lengths[special], lengths[~special] = few.lengths, many.lengths
    of_few = np.repeat(special, lengths)
    of_many, columns, values = ~of_few, np.empty(len(of_few), np.int64), np.empty(len(of_few))
    columns[of_few], columns[of_many] = few.columns, many.columns
    values[of_few], values[of_many] = few.values, many.values
    return SparseRows(_starts(lengths), columns, values)


def gathered(parts: Sequence[tuple[Indices, SparseRows]]) -> SparseRows:
    """One matrix from parts, each with the places that its rows take."""
    places, rows = zip(*parts)
    return SparseRows.stacked(rows).take(np.argsort(np.concatenate(places)))


def groups(labels: Indices) -> list[tuple[int, Indices]]:
    """Each label that occurs, with the places where it does."""
    return [(int(label), np.flatnonzero(labels == label)) for label in distinct(labels)]
