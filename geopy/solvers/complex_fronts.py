"""The multifrontal LU of a complex matrix. It follows the tree of the real one, with LAPACK on the fronts.

As a real system of twice the size, it would take twice the work and twice the memory. A front is

    ┌ D    F₁₂ ┐
    └ F₂₁  F₂₂ ┘   and leaves the Schur complement   F₂₂ − F₂₁ D⁻¹ F₁₂   to its parent.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from geopy._base.arrays import Array, Indices, Matrix

_ROUND_OFF = 1e-14
_PANEL = 256  # rows that are multiplied at once
_LONG_ROW = 200  # from this length on, adding row by row is quicker than indexing a whole block


class _Eliminated(NamedTuple):
    """What a front keeps. Unknowns are numbered in the order of their elimination."""

    own: slice
    later: Indices
    lu: Array  # of D, with its ``pivots``
    pivots: Indices
    lower: Array | None  # F₂₁. A symmetric matrix does without, since F₂₁ D⁻¹ is the transpose of ``upper``
    upper: Array  # D⁻¹ F₁₂


class ComplexFactors:
    """The factors of A, for the arrays of an ``EliminationTree``. Rows are exchanged within each D only."""

    def __init__(
        self, A: Matrix, order: Indices, place: Indices, nodes: Indices, starts: Indices, members: Indices
    ) -> None:
        self._order = order
        self._place = place
        with np.errstate(all="ignore"):  # a zero pivot shows in the residual, which the caller checks
            self._fronts = list(_eliminate(A[order][:, order], nodes, np.split(members, starts[1:-1])))

    def solve(self, b: Array) -> Array:
        """A⁻¹ b."""
        from scipy.linalg.lapack import zgetrs

        x = b[self._order].astype(complex)
        for own, later, lu, pivots, lower, upper in self._fronts:
            solved, _ = zgetrs(lu, pivots, x[own])
            x[later] -= x[own] @ upper if lower is None else lower @ solved
            x[own] = solved
        for front in reversed(self._fronts):
            x[front.own] -= front.upper @ x[front.later]
        return x[self._place]


def _eliminate(A: Matrix, nodes: Indices, members: list[Indices]) -> Iterator[_Eliminated]:
    """The fronts from the leaves up, for a matrix in the order of elimination."""
    from scipy.linalg.lapack import zgetrf, zgetrs

    transposed = A.T.tocsr()
    is_symmetric = _nearly_equal(A, transposed)
    local = np.empty(A.shape[0], np.int64)  # the row and column of each unknown in the present front
    complements: list[tuple[Indices, Array]] = []  # those that wait for a parent, with their unknowns

    for (first, end, nchildren), listed in zip(nodes.tolist(), members):
        nown = end - first
        later = np.sort(listed[nown:])
        local[first:end] = np.arange(nown)
        local[later] = np.arange(nown, len(listed))

        own = slice(first, end)
        front = np.zeros((len(listed), len(listed)), complex)
        _copy_rows(A, own, first, local, front)
        _copy_rows(transposed, own, end, local, front.T)
        for _ in range(nchildren):
            unknowns, complement = complements.pop()
            _add_block(front, local[unknowns], complement)

        complement = front[nown:, nown:]
        if nown:  # the node that joins unconnected parts has no unknowns
            lu, pivots, _ = zgetrf(front[:nown, :nown])
            lower = front[nown:, :nown].copy()
            upper = zgetrs(lu, pivots, front[:nown, nown:])[0] if len(later) else lower.T
            update = _symmetric_product(lower, upper) if is_symmetric else lower @ upper
            complement = np.subtract(complement, update, out=update)
            yield _Eliminated(own, later, lu, pivots, None if is_symmetric else lower, upper)
        complements.append((later, complement))


def _nearly_equal(A: Matrix, B: Matrix) -> bool:
    """Whether two matrices differ by the round-off of their diagonal, which refinement makes up for."""
    difference = (A - B).tocoo()
    root = np.sqrt(np.abs(A.diagonal()))
    return bool((np.abs(difference.data) <= _ROUND_OFF * root[difference.row] * root[difference.col]).all())


def _symmetric_product(left: Array, right: Array) -> Array:
    """A product that is known to be symmetric, for half the work."""
    product = np.empty((len(left), len(left)), complex)
    for start in range(0, len(left), _PANEL):
        rows = slice(start, start + _PANEL)
        product[rows, : rows.stop] = left[rows] @ right[:, : rows.stop]
        product[:start, rows] = product[rows, :start].T
    return product


def _copy_rows(A: Matrix, own: slice, first_column: int, local: Indices, front: Array) -> None:
    """Write some rows into the top of a front. Their entries before ``first_column`` are in other fronts."""
    starts = A.indptr[own.start : own.stop + 1]
    entries = slice(starts[0], starts[-1])
    rows = np.repeat(np.arange(len(starts) - 1), np.diff(starts))
    columns = A.indices[entries]
    kept = columns >= first_column
    front[rows[kept], local[columns[kept]]] = A.data[entries][kept]


def _add_block(front: Array, targets: Indices, block: Array) -> None:
    if len(targets) < _LONG_ROW:
        front[targets[:, None], targets] += block
        return
    for target, row in zip(targets, block):
        front[target][targets] += row
