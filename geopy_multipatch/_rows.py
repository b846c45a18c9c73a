"""Sparse rows of which most are plain, and the few others are worth keeping."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from geopy.extend import Indices, Mask, SparseRows, distinct, find

# A matrix that is too large to build: given some ids, it returns their rows in that order.
RowsOf = Callable[[Indices], SparseRows]


class RowTable(NamedTuple):
    """Some ``ids``, ascending, and the row of each."""

    ids: Indices
    rows: SparseRows

    def rows_of(self, ids: Indices) -> SparseRows:
        """The rows of ids that are all in the table."""
        return self.rows.take(self.ids.searchsorted(ids))

    def extended(self, ids: Indices, rows: SparseRows) -> "RowTable":
        """The table with the rows of further ids."""
        all_ids = np.concatenate([self.ids, ids])
        all_rows = SparseRows.stacked([self.rows, rows])
        order = np.argsort(all_ids, kind="stable")
        return RowTable(all_ids[order], all_rows.take(order))


class Remembered:
    """A function that returns rows, and computes each of them only once."""

    def __init__(self, compute: RowsOf) -> None:
        nothing = np.zeros(0, np.int64)
        self._compute = compute
        self._known = RowTable(nothing, SparseRows.picking(nothing))

    def __call__(self, ids: Indices) -> SparseRows:
        # The table is read once and replaced whole, so its ids and rows agree on every thread.
        known = self._known
        places, found = find(known.ids, ids)
        if found.all():
            return known.rows.take(places)

        new = distinct(ids[~found])
        known = known.extended(new, self._compute(new))
        self._known = known
        return known.rows_of(ids)


def either(ids: Indices, special: Mask, special_rows: RowsOf, plain_rows: RowsOf) -> SparseRows:
    """The rows of some ids: from one function where ``special`` is true, and else from the other."""
    if not special.any():
        return plain_rows(ids)
    if special.all():
        return special_rows(ids)

    plain = ~special
    few = special_rows(ids[special])
    many = plain_rows(ids[plain])

    lengths = np.empty(len(ids), np.int64)
    lengths[special] = few.lengths
    lengths[plain] = many.lengths
    starts = np.zeros(len(ids) + 1, np.int64)
    lengths.cumsum(out=starts[1:])

    special_entries = np.repeat(special, lengths)
    plain_entries = ~special_entries
    columns = np.empty(starts[-1], np.int64)
    columns[special_entries] = few.columns
    columns[plain_entries] = many.columns
    values = np.empty(starts[-1])
    values[special_entries] = few.values
    values[plain_entries] = many.values
    return SparseRows(starts, columns, values)


def gathered(parts: Sequence[tuple[Indices, SparseRows]]) -> SparseRows:
    """One matrix from parts, each with the places that its rows take."""
    places, rows = zip(*parts)
    order = np.argsort(np.concatenate(places))
    return SparseRows.stacked(rows).take(order)


def groups(labels: Indices) -> list[tuple[int, Indices]]:
    """Each label that occurs, with the places where it does."""
    return [(int(label), np.flatnonzero(labels == label)) for label in distinct(labels)]
