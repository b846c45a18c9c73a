"""How a space is built from the tensor-product B-splines of each element."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from geopy import _kernels
from geopy._base.arrays import Array, Indices
from geopy._base.sparse_rows import SparseRows


class Extraction(NamedTuple):
    """The answer of a space: on element e, function i is Σ_a matrix[rows[e, a], i] B_a.

    The B_a are the tensor-product B-splines with the local knots ``knots[component][direction][:, e]``:
    the p knots on either side of the element. They count component by component, the first direction
    fastest. Elements that share a B-spline share its row of the matrix.
    """

    knots: tuple[tuple[Array, ...], ...]
    rows: Indices
    matrix: SparseRows

    def count_elements(self, ndof: int, first: int) -> tuple[Indices, Indices]:
        """For each function, on how many elements it lives, and on how many of the ``first`` ones."""
        return _kernels.assembly.count_elements(np.ascontiguousarray(self.rows), self.matrix[:2], ndof, first)


class Connectivity(NamedTuple):
    """The extraction, element by element, as the assembler needs it.

    The functions ``dofs[starts[e]:starts[e + 1]]`` live on element e. Between ``entry_starts[e]`` and the
    next one, each entry says that the ``function``-th of them holds the ``bspline``-th B-spline with some
    ``weight``. An element whose functions are just its B-splines has no entries.
    """

    starts: Indices
    dofs: Indices
    entry_starts: Indices
    bspline: Indices
    function: Indices
    weight: Array

    @classmethod
    def of(cls, rows: Indices, matrix: SparseRows, ndof: int) -> "Connectivity":
        return cls(*_kernels.assembly.connect(np.ascontiguousarray(rows), tuple(matrix), ndof))

    @property
    def counts(self) -> Indices:
        """The number of functions on each element."""
        return self.starts[1:] - self.starts[:-1]

    @property
    def elements(self) -> Indices:
        """The element of each entry of ``dofs``."""
        return np.repeat(np.arange(len(self.starts) - 1), self.counts)


def stack_rows(parts: Sequence[Extraction]) -> tuple[list[Indices], SparseRows]:
    """One matrix that has the rows of all parts, and the parts' row numbers in it."""
    offsets = np.cumsum([0] + [part.matrix.nrows for part in parts])
    return [part.rows + offset for part, offset in zip(parts, offsets)], SparseRows.stacked(
        [p.matrix for p in parts]
    )
