"""Bilinear forms on a tensor-product space, applied without their matrices.

A form is called on the same batches as for its matrix, but its coefficients are kept as they are. Constant
ones give Kronecker products, and others are stored at the quadrature points. Only where that would take far
more room than a matrix, and on sides, is one assembled. Nothing is done until it is asked for.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import sparse

from geopy._base.arrays import Array, Matrix
from geopy._base.lazy import lazy
from geopy._base.parallel import ordered_map
from geopy._tensor_product.grids import Product, Program
from geopy.assembly.grid_coefficients import Batch, Coefficients, UnfitError, batch_of, factors_of
from geopy.assembly.integrand import PulledBack
from geopy.assembly.separable import Separable, fast_diagonalization
from geopy.msh.points import Points
from geopy.msh.regions import Region
from geopy.solvers.operators import Guess, Operator, Piece, Place, SharedProduct, Term
from geopy.solvers.sums import product as times
from geopy.sp.tensor_grid import TensorGrid

Forms = Callable[[Points], Iterable[tuple[Place, PulledBack]]]

_MANY_BLOCKS = 3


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


class _Prepared(NamedTuple):
    """A block with its mean coefficients. Those are all that there is to it, unless it is ``varying``."""

    average: Separable
    varying: Coefficients | None = None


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
        except UnfitError:
            return None

    def _batches(self, q: Points) -> dict[Place, Batch]:
        return {place: batch_of(form, q) for place, form in self._forms(q)}

    @lazy
    def _first(self) -> dict[Place, Batch]:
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
                coefficients = {factors_of(pair): value for pair, value in terms.items()}
                blocks[place] = _Prepared(Separable(self.grid, coefficients))
        return blocks

    def _varying_blocks(self) -> dict[Place, _Prepared]:
        collected: dict[Place, Coefficients] = {}
        first = self._first
        del self._first  # it is large

        def batches_at(q: Points) -> dict[Place, Batch]:
            return first if q is self._region[0] else self._batches(q)

        for q, batches in zip(self._region, ordered_map(batches_at, self._region)):
            for place, batch in batches.items():
                if place not in collected:
                    collected[place] = Coefficients(self.grid, on_sides=q.side is not None)
                collected[place].add(q, batch)
        return {
            place: _Prepared(Separable(self.grid, block.means), block)
            for place, block in collected.items()
            if block.means
        }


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
        if self._blocks.prepared is None:
            return times(self.matrix, x)
        if self._prepared is None:
            return None
        average, varying = self._prepared
        if varying is None:
            return _in_basis(self._grid, average.product, x)
        return times(self.matrix, x) if varying.needs_matrix else self._at_points(x[None])[0]

    @lazy
    def _at_points(self) -> Callable[[Array], Array]:
        assert self._varying is not None
        products = [Product((0, test), (0, trial), row) for (test, trial), row in self._varying.rows.items()]
        return _product_at_points(self._grid, self._varying.values, products)

    @property
    def _prepared(self) -> _Prepared | None:
        return (self._blocks.prepared or {}).get(self._place)

    @property
    def _varying(self) -> Coefficients | None:
        """Its coefficients, if they are kept at the points."""
        varying = self._prepared.varying if self._prepared else None
        return None if varying is None or varying.needs_matrix else varying

    def shared_product(self, terms: Sequence[Term]) -> SharedProduct | None:
        """With many blocks, it pays to take each field to the points only once."""
        at_points = {
            number: term.piece._varying
            for number, term in enumerate(terms)
            if isinstance(term.piece, _Block) and term.piece._varying and term.piece._grid is self._grid
        }
        if len(at_points) < _MANY_BLOCKS:
            return None

        rows: dict[tuple[Coefficients, int, float], int] = {}
        products = []
        for number, block in at_points.items():
            (test_field, trial_field), weight, _ = terms[number]
            for (test, trial), own_row in block.rows.items():
                row = rows.setdefault((block, own_row, weight), len(rows))
                products.append(Product((test_field, test), (trial_field, trial), row))
        values = self._grid.points.zeros(len(rows))
        for (block, own_row, weight), row in rows.items():
            np.multiply(weight, block.values[own_row], out=values[row])

        others = [term for number, term in enumerate(terms) if number not in at_points]
        return SharedProduct(_product_at_points(self._grid, values, products), others)

    @lazy
    def diagonal(self) -> Array:
        if self._blocks.prepared is None:
            return self.matrix.diagonal()
        if self._prepared is None:
            return np.zeros(self._grid.ndof)
        diagonal = self._prepared.average.diagonal
        if self._varying is not None:
            diagonal = diagonal + self._varying.change_of_diagonal()
        return diagonal if self._grid.weights is None else self._grid.weights**2 * diagonal

    @property
    def is_usable(self) -> bool:
        return self._blocks.prepared is not None

    @property
    def has_cheap_matrix(self) -> bool:
        return len(self._grid.axes) == 2

    def guess_for(self, whole: Operator) -> Guess | None:
        averages = []
        diagonals = np.zeros((whole.count, whole.size))
        for place, weight, piece in whole.terms:
            assert isinstance(piece, _Block)
            prepared = piece._blocks.prepared
            if prepared is None or piece._grid is not self._grid:
                return None
            if weight and piece._place in prepared:
                averages.append((place, weight, prepared[piece._place].average))
                if place[0] == place[1]:
                    diagonals[place[0]] += weight * piece.diagonal

        is_free = np.ones(whole.count * whole.size, bool)
        if whole.basis is not None:
            if whole.basis.nnz != whole.shape[0]:  # some unknowns are tied together
                return None
            is_free = np.diff(whole.basis.indptr) > 0
        return fast_diagonalization(self._grid, averages, is_free.reshape(whole.count, -1), diagonals)


def _product_at_points(
    grid: TensorGrid, values: Array, products: Sequence[Product]
) -> Callable[[Array], Array]:
    return partial(_in_basis, grid, partial(grid.points.product, values, Program.of(products)))


def _in_basis(grid: TensorGrid, in_bsplines: Callable[[Array], Array], x: Array) -> Array:
    """NURBS are the B-splines times their weights."""
    return in_bsplines(x) if grid.weights is None else grid.weights * in_bsplines(grid.weights * x)
