"""Forms with constant coefficients on a tensor-product grid, and their inverse by fast diagonalisation.

Such a form is a sum of Kronecker products of univariate matrices. In the basis of the eigenvectors of −u″,
the *waves*, each of those is diagonal or nearly so. The form then multiplies each wave by a number, its
*symbol*, and dividing by that inverts it. Any other form is preconditioned by that of its mean coefficients.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import partial, reduce
from typing import Any

import numpy as np

from geopy._base.arrays import Array, Mask
from geopy._base.lazy import lazy
from geopy._tensor_product.grids import KroneckerSum, kronecker_product
from geopy.solvers.operators import Place
from geopy.sp.axis import Factor, Walls, Waves
from geopy.sp.tensor_grid import TensorGrid

Factors = tuple[Factor, ...]  # one for each direction
Weighted = tuple[Place, float, "Separable"]

_LEAST_RATIO = 1e-3


class Separable:
    """Σ coefficient · (the Kronecker product of the factors), in the B-splines of a grid."""

    def __init__(self, grid: TensorGrid, coefficients: Mapping[Factors, float]) -> None:
        self.coefficients = coefficients
        self._grid = grid
        self._symbols: dict[tuple[Waves, ...], Array] = {}

    @lazy
    def product(self) -> Callable[[Array], Array]:
        axes = self._grid.axes
        return KroneckerSum(
            [
                (coefficient, [axis.matrix(factor) for axis, factor in zip(axes, factors)])
                for factors, coefficient in self.coefficients.items()
            ]
        )

    @lazy
    def diagonal(self) -> Array:
        return self._outer_sum([axis.diagonal for axis in self._grid.axes])

    def symbol(self, waves: tuple[Waves, ...]) -> Array:
        if waves not in self._symbols:
            symbol_of = [partial(axis.symbol, each) for axis, each in zip(self._grid.axes, waves)]
            self._symbols[waves] = self._outer_sum(symbol_of)
        return self._symbols[waves]

    def _outer_sum(self, vector_of: Sequence[Callable[[Factor], Array]]) -> Array:
        """The same sum, with a vector in place of each matrix."""
        by_last: dict[Factor, Array | float] = {}
        for (*earlier, last), coefficient in self.coefficients.items():
            vectors = [of(factor) for of, factor in zip(vector_of, earlier)]
            by_last[last] = by_last.get(last, 0.0) + coefficient * reduce(np.multiply.outer, vectors[::-1])
        terms = (np.multiply.outer(vector_of[-1](last), others) for last, others in by_last.items())
        return reduce(np.add, terms).ravel()


def fast_diagonalization(
    grid: TensorGrid, terms: Sequence[Weighted], is_free: Mask, diagonals: Array
) -> Callable[[Array], Array] | None:
    """A guess at the inverse of a sum of blocks, on the unknowns that are free (fields, ndof).

    The basis is rescaled to meet the true ``diagonals`` (fields, ndof), which tell how the coefficients vary.
    There is no guess if the other unknowns are not whole sides, or if there are no waves or a symbol is 0.
    """
    waves = []
    for field, free in enumerate(is_free):
        own = [form for place, _, form in terms if place == (field, field)]
        walls = _walls(grid, free, own)
        if walls is None:
            return None
        try:
            waves.append(tuple(axis.waves(each) for axis, each in zip(grid.axes, walls)))
        except np.linalg.LinAlgError:  # the quadrature rule leaves a mass matrix that is not positive
            return None

    # The coupling of fields that have different waves is left to the iteration.
    symbols: dict[Place, Array] = {}
    for (row, column), weight, form in terms:
        if waves[row] == waves[column]:
            symbols[row, column] = symbols.get((row, column), 0.0) + weight * form.symbol(waves[row])
    divide = _elimination(symbols, len(waves))
    if divide is None:
        return None

    shrink = _rescaling(terms, diagonals)
    analyses = [[each.analysis for each in own] for own in waves]
    syntheses = [[each.synthesis for each in own] for own in waves]

    def inverse(b: Array) -> Array:
        loads = shrink * b.reshape(len(waves), -1)
        amplitudes = divide(list(map(kronecker_product, analyses, loads)))
        x = np.array(list(map(kronecker_product, syntheses, amplitudes)))
        return (shrink * x).ravel()

    return inverse


def _rescaling(terms: Sequence[Weighted], diagonals: Array) -> Array:
    """D, such that D⁻¹ (the sum of the terms) D⁻¹ has the given diagonal, where that is not all but zero."""
    means = np.zeros_like(diagonals)
    for (row, column), weight, form in terms:
        if row == column:
            means[row] += weight * form.diagonal
    ratios = np.divide(diagonals, means, out=np.ones_like(means), where=means != 0)
    return np.maximum(ratios, _LEAST_RATIO) ** -0.5


def _walls(grid: TensorGrid, free: Mask, forms: Sequence[Separable]) -> list[Walls] | None:
    """Those of each direction, for a field with these ``forms`` in its own block."""
    free = free.reshape([axis.size for axis in grid.axes], order="F")
    directions = range(free.ndim)
    lines: list[Any] = [
        np.any(np.moveaxis(free, k, 0).reshape(free.shape[k], -1), axis=1) for k in directions
    ]
    if not all(line[1:-1].all() for line in lines) or (reduce(np.logical_and.outer, lines) != free).any():
        return None

    def is_penalized(k: int, end: int) -> bool:
        return any(factors[k] == Factor(1, 1, end) for form in forms for factors in form.coefficients)

    return [
        Walls(fixed=(not line[0], not line[-1]), penalized=(is_penalized(k, 0), is_penalized(k, 1)))
        for k, line in enumerate(lines)
    ]


def _elimination(symbols: dict[Place, Array], count: int) -> Callable[[list[Array]], list[Array]] | None:
    """Gauss's method for the small system of each wave, for all waves at once. It overwrites what it gets."""
    for k in range(count):
        if (k, k) not in symbols or not (np.isfinite(symbols[k, k]).all() and symbols[k, k].all()):
            return None
        symbols[k, k] = 1 / symbols[k, k]
        later = range(k + 1, count)
        for row in (row for row in later if (row, k) in symbols):
            symbols[row, k] = symbols[row, k] * symbols[k, k]
            for column in (column for column in later if (k, column) in symbols):
                symbols[row, column] = symbols.get((row, column), 0.0) - symbols[row, k] * symbols[k, column]

    lower = sorted((row, column) for row, column in symbols if column < row)
    upper = sorted(((row, column) for row, column in symbols if column >= row), reverse=True)

    def divide(x: list[Array]) -> list[Array]:
        for row, column in lower:
            x[row] -= symbols[row, column] * x[column]
        for row, column in upper:
            if column > row:
                x[row] -= symbols[row, column] * x[column]
            else:
                x[row] *= symbols[row, row]
        return x

    return divide
