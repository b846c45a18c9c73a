"""The functions of a space themselves, with their numbers, at a batch of points.

The assembler never forms these arrays: it works with the B-splines of each direction.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from geopy._base.arrays import Array, Indices, Matrix
from geopy._base.lazy import lazy
from geopy._base.sparse_rows import SparseRows, relabel
from geopy._tensor_product import sums as tensor_product
from geopy._tensor_product.programs import Derivative
from geopy._tensor_product.sums import Tables
from geopy.errors import InputError
from geopy.msh.mesh import Mesh
from geopy.msh.points import Points
from geopy.msh.regions import elements_holding
from geopy.sp.extraction import Extraction
from geopy.sp.values import Values
from geopy.tensors import axes

HIGHEST_ORDER = 2  # of the derivatives that a form can ask for


class Basis(NamedTuple):
    """As much of a :class:`geopy.Space` as it takes to evaluate its functions."""

    msh: Mesh
    ndof: int
    shape: tuple[int, ...]
    push_forward: type[Values]
    extraction: Extraction


class Connectivity(NamedTuple):
    """The functions ``dofs`` (n, cells) of each cell, of which the first ``counts`` (cells,) are real.

    Function i of a cell is its B-spline i, times ``scales`` (n, cells) if there are any. Or else
    ``combination`` (cells·n, cells·B-splines) makes the functions of all cells from their B-splines.
    """

    dofs: Indices
    counts: Indices
    scales: Array | None = None
    combination: Matrix | None = None

    def functions(self, bsplines: Array) -> Array:
        """From an array (..., B-splines, points, cells), that of the functions (..., n, points, cells)."""
        if self.combination is None:
            return bsplines if self.scales is None else bsplines * self.scales[:, None]
        n, ncells = self.dofs.shape
        by_cell = np.moveaxis(bsplines, (-1, -3), (0, 1))
        combined = self.combination @ by_cell.reshape(self.combination.shape[1], -1)
        functions = np.moveaxis(combined.reshape(ncells, n, *by_cell.shape[2:]), (0, 1), (-1, -3))
        return np.ascontiguousarray(functions)


class CellBasis:
    """The functions on a batch of cells, each of which must lie in one element of the space."""

    def __init__(self, basis: Basis, q: Points) -> None:
        elements = elements_holding(basis.msh, q)
        if elements is None:
            raise InputError(
                "the knots of the space cut through the elements of this mesh: "
                "take the space's own mesh, or one that refines it"
            )
        self.q = q
        self._basis = basis
        self._elements = elements

    @lazy
    def connectivity(self) -> Connectivity:
        _, rows, matrix = self._basis.extraction
        rows = rows.take(self._elements, axis=0)
        return _one_to_one(rows, matrix) or _combined(rows, matrix, self._basis.ndof)

    def quantity(self, name: str) -> Array:
        """An attribute of :class:`Values` for all functions: (..., n, points, cells), zero in the padding."""
        known: dict[int, Array] = {}

        def parametric(order: int) -> Array:
            if order not in known:
                functions = self.connectivity.functions(self._bsplines(order))
                along_test_axis = functions[..., None, :, :]
                known[order] = along_test_axis if self._basis.shape else along_test_axis[0]
            return known[order]

        values = getattr(self._basis.push_forward(parametric, self.q), name)
        shape = (*axes(values), len(self.connectivity.dofs), *self.q.shape)
        return np.broadcast_to(values[..., 0, :, :], shape)

    @lazy
    def _tables(self) -> list[Tables]:
        return tables_of(self._basis.extraction, self._elements, self.q)

    def _bsplines(self, order: int) -> Array:
        """The derivatives (components, ndim, ..., B-splines, points, cells) by the parameters."""
        derivatives, places = tensor_product.derivatives_of_order(len(self.q.nodes), order)
        nlocal = self._basis.extraction.rows.shape[1]
        allocate = np.empty if len(self._tables) == 1 else np.zeros  # a B-spline lies in one component
        result = allocate((len(self._tables), len(derivatives), nlocal, *self.q.shape))

        start = 0
        for component, tables in zip(result, self._tables):
            block = slice(start, start + tables.nfunctions)
            factors = _univariate(tables, order)
            for derivative, out in zip(derivatives, component):
                _multiply_out(factors, derivative, out[block])
            start = block.stop

        if order == 0:
            return result[:, 0]
        return result if order == 1 else result[:, places]  # only higher orders repeat entries


def tables_of(extraction: Extraction, elements: Indices, q: Points) -> list[Tables]:
    """For each component, the univariate B-splines at the points, whose cells lie in the given elements."""
    distinct = {id(knots): knots for knots in extraction.knots}  # components often share their knots
    tables = {key: Tables.of(knots, elements, q.nodes, HIGHEST_ORDER) for key, knots in distinct.items()}
    return [tables[id(knots)] for knots in extraction.knots]


def _univariate(tables: Tables, order: int) -> list[Array]:
    """For each direction, the table (order + 1, B-splines, points, cells) of every cell."""
    factors = []
    for starts, shape in zip(tables.starts, tables.shapes):
        offsets = np.arange((order + 1) * shape[0] * shape[1]).reshape(order + 1, *shape, 1)
        factors.append(tables.pool.take(starts + offsets))
    return factors


def _multiply_out(factors: Sequence[Array], derivative: Derivative, out: Array) -> None:
    """Write the tensor products (B-splines, points, cells), both with the first direction fastest."""
    *earlier, last = [factor[order] for factor, order in zip(factors, derivative)]
    product = earlier[0] if earlier else np.ones((1, 1, 1))
    for factor in earlier[1:]:
        pairs = factor[:, None, :, None] * product[:, None]
        product = pairs.reshape(len(factor) * len(product), -1, pairs.shape[-1])
    unfolded = out.reshape(len(last), len(product), last.shape[1], product.shape[1], -1)
    np.multiply(last[:, None, :, None], product[:, None], out=unfolded)


def _one_to_one(rows: Indices, matrix: SparseRows) -> Connectivity | None:
    """The connectivity if each of the B-splines ``rows`` (cells, n) is a function of its own in its cell."""
    rows = np.ascontiguousarray(rows.T)
    entries = matrix.starts.take(rows)
    if (matrix.starts[1:].take(rows) != entries + 1).any():
        return None

    dofs = matrix.columns.take(entries)
    ascending = (dofs[1:] > dofs[:-1]).all()
    if not (ascending or np.diff(np.sort(dofs, axis=0), axis=0).all()):
        return None  # a function meets itself, as on a short periodic direction
    scales = matrix.values.take(entries)
    counts = np.full(dofs.shape[1], len(dofs))
    return Connectivity(dofs, counts, None if (scales == 1).all() else scales)


def _combined(rows: Indices, matrix: SparseRows, ndof: int) -> Connectivity:
    """The connectivity of any extraction, with the functions of each cell ascending."""
    ncells, nlocal = rows.shape
    entries = matrix.take(rows.ravel())
    entries = entries.keeping(entries.values != 0)
    bspline = entries.rows

    # A pair is a cell and one of its functions.
    pairs, pair_of_entry = relabel(bspline // nlocal * ndof + entries.columns)
    cell, dof = np.divmod(pairs, ndof)
    counts = np.bincount(cell, minlength=ncells)
    place = np.arange(len(pairs)) - (counts.cumsum() - counts)[cell]

    n = max(int(counts.max()), 1)
    dofs = np.zeros((n, ncells), np.int64)
    dofs[place, cell] = dof
    dofs = np.where(np.arange(n)[:, None] < counts, dofs, dofs[0])

    function = (cell * n + place)[pair_of_entry]
    combination = sparse.csr_array((entries.values, (function, bspline)), shape=(ncells * n, rows.size))
    return Connectivity(dofs, counts, combination=combination)
