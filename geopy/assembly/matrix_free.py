"""Bilinear forms on a tensor-product space, applied without their matrices.

A form is called on the same batches as for its matrix, but its coefficients are kept as they are. Constant
ones give Kronecker products, and others are stored at the quadrature points. Only where that would take far
more room than a matrix, and on sides, is one assembled. Nothing is done until it is asked for.
"""

from collections.abc import Callable, Iterable, Mapping
from itertools import product
from math import prod
from typing import NamedTuple

import numpy as np
from scipy import sparse

from geopy import _kernels
from geopy._base.arrays import Array, Matrix
from geopy._base.complex_numbers import is_complex
from geopy._base.lazy import lazy
from geopy._base.parallel import ordered_map
from geopy._tensor_product.grids import Pair, Program
from geopy.assembly.integrand import PulledBack
from geopy.assembly.separable import Factors, Separable, fast_diagonalization
from geopy.msh.points import Points
from geopy.msh.regions import Region
from geopy.solvers.operators import Guess, Operator, Piece, Place, Term
from geopy.solvers.sums import product as times
from geopy.sp.axis import Factor
from geopy.sp.tensor_grid import TensorGrid

Forms = Callable[[Points], Iterable[tuple[Place, PulledBack]]]

_MOST_ROOM = 3.0  # the coefficients that may stand in for each entry of a matrix

# The iterations that cost about as much as a solve with the matrix. That of one field in the plane is cheap.
_WORTH_IN_THE_PLANE = 6
_WORTH_FOR_SEVERAL_FIELDS = 30
_WORTH_IN_SPACE = 100


def operator_on(
    grid: TensorGrid,
    forms: Forms,
    region: Region,
    assemble: Callable[[], Mapping[Place, Matrix]],
    count: int = 1,
) -> Operator:
    """The operator with count × count blocks, whose matrices ``assemble`` gives."""
    blocks = _Blocks(grid, forms, region, assemble)
    places = product(range(count), range(count))
    terms = [Term(place, 1.0, _Block(blocks, place)) for place in places]
    return Operator(terms, grid.ndof, count)


class _Batch(NamedTuple):
    """One block of a form at a batch of points. Terms with equal coefficients share their row."""

    rows: dict[Pair, int]
    weighted: list[Array]  # for each row, its coefficients times dx
    integrals: dict[Factors, float]
    constants: dict[Pair, float] | None  # the coefficients times |det DF|, if no point has others


class _Unfit(Exception):
    """The form is complex, or not finite. Its matrix takes the one and explains the other."""


def _batch(form: PulledBack, q: Points) -> _Batch:
    if is_complex(form.values):
        raise _Unfit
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
            raise _Unfit
        integrals |= {_factors(pair, side): sums[row] for pair, row in rows.items()}

    is_constant = q.side is None and q.affine and data[0].size == 1
    constants = {pairs[k]: abs(q.det.item()) * data[k].item() for k in used} if is_constant else None
    return _Batch(rows, weighted, integrals, constants)


def _place_among(distinct: list[Array], values: Array) -> int:
    """That of the array with these values, which is added if there is none."""
    for number, known in enumerate(distinct):
        if known[0, 0] == values[0, 0] and np.array_equal(known, values):
            return number
    distinct.append(values)
    return len(distinct) - 1


def _factors(pair: Pair, side: int = 0) -> Factors:
    """The univariate matrices of a term, in the domain or on a side."""
    direction, end = divmod(int(side) - 1, 2)
    return tuple(Factor(*orders, end if k == direction else None) for k, orders in enumerate(zip(*pair)))


class _Coefficients:
    """One block of a form on the whole grid, collected batch by batch."""

    def __init__(self, grid: TensorGrid, on_sides: bool) -> None:
        self._grid = grid
        self.means: dict[Factors, float] = {}  # the parameter domain and its sides have the measure 1
        self.needs_matrix = on_sides
        self.rows: dict[Pair, int] = {}
        self.values = np.zeros((0, *grid.points.shape))

    def add(self, q: Points, batch: _Batch) -> None:
        for factors, integral in batch.integrals.items():
            self.means[factors] = self.means.get(factors, 0.0) + integral
        if not self.needs_matrix:
            self._make_room(batch.rows)
        if not self.needs_matrix:
            places = self._grid.places(q)
            for row, source in {self.rows[pair]: source for pair, source in batch.rows.items()}.items():
                self.values[row].reshape(-1)[places] = batch.weighted[source]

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


class _Prepared(NamedTuple):
    """A block with its mean coefficients, and its ``product`` in the B-splines unless it needs its matrix."""

    average: Separable
    product: Callable[[Array], Array] | None


class _Blocks:
    """All blocks of one form, which come from the same calls."""

    def __init__(
        self, grid: TensorGrid, forms: Forms, region: Region, assemble: Callable[[], Mapping[Place, Matrix]]
    ) -> None:
        self.grid = grid
        self._forms = forms
        self._region = region
        self._assemble = assemble

    @lazy
    def matrices(self) -> Mapping[Place, Matrix]:
        return self._assemble()

    @lazy
    def prepared(self) -> dict[Place, _Prepared] | None:
        """The blocks that are not zero, or None if the form has no use without its matrix."""
        if not self._region:
            return {}
        try:
            return self._constant_blocks() or self._varying_blocks()
        except _Unfit:
            return None

    def _batches(self, q: Points) -> dict[Place, _Batch]:
        return {place: _batch(form, q) for place, form in self._forms(q)}

    @lazy
    def _first(self) -> dict[Place, _Batch]:
        return self._batches(self._region[0])

    def _constant_blocks(self) -> dict[Place, _Prepared] | None:
        constants = {place: batch.constants for place, batch in self._first.items()}
        if None in constants.values():
            return None
        for q in self._region[1:]:
            if {place: batch.constants for place, batch in self._batches(q).items()} != constants:
                return None
        blocks = {}
        for place, terms in constants.items():
            if terms:
                form = Separable(self.grid, {_factors(pair): value for pair, value in terms.items()})
                blocks[place] = _Prepared(form, form.product)
        return blocks

    def _varying_blocks(self) -> dict[Place, _Prepared]:
        collected: dict[Place, _Coefficients] = {}
        first = self._first
        del self._first  # it is large

        def batches_at(q: Points) -> dict[Place, _Batch]:
            return first if q is self._region[0] else self._batches(q)

        for q, batches in zip(self._region, ordered_map(batches_at, self._region)):
            for place, batch in batches.items():
                if place not in collected:
                    collected[place] = _Coefficients(self.grid, on_sides=q.side is not None)
                collected[place].add(q, batch)
        return {place: self._finished(each) for place, each in collected.items() if each.means}

    def _finished(self, block: _Coefficients) -> _Prepared:
        average = Separable(self.grid, block.means)
        if block.needs_matrix:
            return _Prepared(average, None)
        points = self.grid.points
        values = block.values
        program = Program.of(block.rows)
        return _Prepared(average, lambda x: points.product(values, program, x))


class _Block(Piece):
    def __init__(self, blocks: _Blocks, place: Place) -> None:
        self._blocks = blocks
        self._place = place
        self._grid = blocks.grid

    @property
    def matrix(self) -> Matrix:
        matrices = self._blocks.matrices
        return matrices[self._place] if self._place in matrices else sparse.csr_array((self._grid.ndof,) * 2)

    def apply(self, x: Array) -> Array | None:
        prepared = self._blocks.prepared
        if prepared is not None and self._place not in prepared:
            return None
        in_bsplines = None if prepared is None else prepared[self._place].product
        if in_bsplines is None:
            return times(self.matrix, x)
        weights = self._grid.weights
        return in_bsplines(x) if weights is None else weights * in_bsplines(weights * x)

    @property
    def diagonal(self) -> Array:
        prepared = self._blocks.prepared
        if prepared is None:
            return self.matrix.diagonal()
        if self._place not in prepared:
            return np.zeros(self._grid.ndof)
        diagonal = prepared[self._place].average.diagonal
        return diagonal if self._grid.weights is None else self._grid.weights**2 * diagonal

    @property
    def is_usable(self) -> bool:
        return self._blocks.prepared is not None

    def guess_for(self, whole: Operator) -> Guess | None:
        averages = []
        for place, weight, piece in whole.terms:
            assert isinstance(piece, _Block)
            prepared = piece._blocks.prepared
            if prepared is None or piece._grid is not self._grid:
                return None
            if weight and piece._place in prepared:
                averages.append((place, weight, prepared[piece._place].average))

        is_free = np.ones(whole.count * whole.size, bool)
        if whole.basis is not None:
            if whole.basis.nnz != whole.shape[0]:  # some unknowns are tied together
                return None
            is_free = np.diff(whole.basis.indptr) > 0
        inverse = fast_diagonalization(self._grid, averages, is_free.reshape(whole.count, -1))
        if inverse is None:
            return None
        worth = _WORTH_IN_THE_PLANE if whole.count == 1 else _WORTH_FOR_SEVERAL_FIELDS
        return Guess(inverse, worth if len(self._grid.axes) == 2 else _WORTH_IN_SPACE)
