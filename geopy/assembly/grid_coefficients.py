"""The coefficients of a bilinear form at all points of a tensor-product grid, and their means."""

from collections.abc import Mapping
from itertools import product
from math import prod
from typing import NamedTuple

import numpy as np

from geopy import _kernels
from geopy._base.arrays import Array
from geopy._base.complex_numbers import is_complex
from geopy._tensor_product.grids import Product, Program
from geopy._tensor_product.programs import Derivative
from geopy.assembly.integrand import PulledBack
from geopy.assembly.separable import Factors, Separable
from geopy.msh.points import Points
from geopy.sp.axis import Factor
from geopy.sp.tensor_grid import TensorGrid

Pair = tuple[Derivative, Derivative]  # of the test function and of the trial function

_MOST_ROOM = 3.0  # the coefficients that may stand in for each entry of a matrix


class Batch(NamedTuple):
    """One block of a form at a batch of points. Terms with equal coefficients share their row."""

    rows: dict[Pair, int]
    weighted: list[Array]  # for each row, its coefficients times dx
    integrals: dict[Factors, float]
    constants: dict[Pair, float] | None  # the coefficients times |det DF|, if no point has others


class UnfitError(Exception):
    """The form is complex, or not finite. Its matrix takes the one and explains the other."""


def batch_of(form: PulledBack, q: Points) -> Batch:
    if is_complex(form.values):
        raise UnfitError
    data = form.values.reshape(-1, *form.values.shape[2:])
    pairs = [(v.derivative, u.derivative) for v, u in product(*form.slots)]
    dx = q.dx[0, 0]

    rows: dict[Pair, int] = {}
    distinct: list[Array] = []
    used = np.flatnonzero(_kernels.pointwise.nonzero_rows(data))
    for number in used:
        rows[pairs[number]] = _place_among(distinct, data[number])

    weighted = [each * dx for each in distinct]
    integrals: dict[Factors, float] = {}
    for side in [0] if q.side is None else np.unique(q.side):
        sums = [(each[:, q.side == side] if side else each).sum() for each in weighted]
        if not np.isfinite(sums).all():
            raise UnfitError
        integrals |= {factors_of(pair, side): sums[row] for pair, row in rows.items()}

    is_constant = q.side is None and q.affine and data[0].size == 1
    constants = {pairs[k]: abs(q.det.item()) * data[k].item() for k in used} if is_constant else None
    return Batch(rows, weighted, integrals, constants)


def _place_among(distinct: list[Array], values: Array) -> int:
    """That of the array with these values, which is added if there is none."""
    for number, known in enumerate(distinct):
        if known[0, 0] == values[0, 0] and np.array_equal(known, values):
            return number
    distinct.append(values)
    return len(distinct) - 1


def factors_of(pair: Pair, side: int = 0) -> Factors:
    """The univariate matrices of a term, in the domain or on a side."""
    direction, end = divmod(int(side) - 1, 2)
    return tuple(Factor(*orders, end if k == direction else None) for k, orders in enumerate(zip(*pair)))


class Coefficients:
    """One block of a form on the whole grid, collected batch by batch."""

    def __init__(self, grid: TensorGrid, on_sides: bool) -> None:
        self._grid = grid
        self.means: dict[Factors, float] = {}  # the parameter domain and its sides have the measure 1
        self.needs_matrix = on_sides
        self.rows: dict[Pair, int] = {}
        self.values: Array = np.zeros((0, *grid.points.shape))

    def add(self, q: Points, batch: Batch) -> None:
        for factors, integral in batch.integrals.items():
            self.means[factors] = self.means.get(factors, 0.0) + integral
        if not self.needs_matrix:
            self._make_room(batch.rows)
        if not self.needs_matrix:
            places = self._grid.places(q)
            for row, source in {self.rows[pair]: source for pair, source in batch.rows.items()}.items():
                self.values[row].reshape(-1)[places] = batch.weighted[source]

    def change_of_diagonal(self) -> Array:
        """About what the diagonal has beyond that of the mean coefficients, from their local means."""
        grid = self._grid
        ones = np.ones((1, grid.ndof))
        value = (0, (0,) * len(grid.axes))
        change = np.zeros(grid.ndof)
        squares = {pair: row for pair, row in self.rows.items() if pair[0] == pair[1]}
        for row in set(squares.values()):
            integrals = grid.points.product(self.values, Program.of([Product(value, value, row)]), ones)[0]
            terms = [factors_of(pair) for pair in squares if squares[pair] == row]
            excess = integrals / grid.integrals - self.means[terms[0]]
            change += excess * Separable(grid, dict.fromkeys(terms, 1.0)).diagonal
        return change

    def _make_room(self, rows: Mapping[Pair, int]) -> None:
        """Two terms share a row for as long as every batch has given them equal coefficients."""
        histories = {pair: (self.rows.get(pair), rows.get(pair)) for pair in (*self.rows, *rows)}
        distinct = list(dict.fromkeys(histories.values()))
        axes = self._grid.axes
        entries = prod(axis.size * (2 * axis.degree + 1) for axis in axes)
        if len(distinct) * prod(self._grid.points.shape) > _MOST_ROOM * entries:
            self.needs_matrix = True
            self.values = self.values[:0].copy()
            return
        if [old for old, _ in distinct] != list(range(len(self.values))):
            values = self._grid.points.zeros(len(distinct))
            for new, (old, _) in enumerate(distinct):
                if old is not None:
                    values[new] = self.values[old]
            self.values = values
        self.rows = {pair: distinct.index(history) for pair, history in histories.items()}
