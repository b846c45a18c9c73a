"""A map that is given by code, as numbers that a file can hold."""

from collections.abc import Sequence
from functools import reduce
from itertools import product

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import ArrayLike

from geopy.extend import Array
from geopy.geo import Patch

_FIRST_TERMS = 8
_MOST_TERMS = {1: 1024, 2: 128, 3: 32}  # in each direction, by the number of parameters
_ROUND_OFF = 1e-14  # of the largest coordinate
_TAIL = 2  # coefficients that must be small: every other one vanishes if the map is symmetric


class FittedPatch(Patch):
    """A Chebyshev series on each piece between the breaks of another patch.

    The ``coefficients`` have the shape (rdim, pieces_1, terms_1, ..., pieces_ndim, terms_ndim).
    """

    def __init__(
        self, breaks: Sequence[ArrayLike], continuities: Sequence[ArrayLike], coefficients: ArrayLike
    ) -> None:
        self._breaks = tuple(np.array(ends, float) for ends in breaks)
        self.continuities = [np.array(orders) for orders in continuities]
        self.coefficients = np.array(coefficients, float)
        self.ndim = len(breaks)
        self.rdim = len(self.coefficients)

    @classmethod
    def to(cls, patch: Patch) -> "FittedPatch":
        """It has as many terms as round-off allows, if the map is smooth enough for that."""
        terms = _FIRST_TERMS
        while True:
            coefficients = _interpolated(patch, terms)
            needed = _needed_terms(coefficients)
            if max(needed) <= terms - _TAIL or terms >= _MOST_TERMS[patch.ndim]:
                break
            terms *= 2
        for k, count in enumerate(needed):
            coefficients = coefficients.take(range(count), axis=_axis_of_terms(k))
        return cls(patch.breaks, [patch.continuity(k) for k in range(patch.ndim)], coefficients)

    @property
    def breaks(self) -> tuple[Array, ...]:
        return self._breaks

    def continuity(self, direction: int) -> Array:
        return self.continuities[direction]

    def derivatives(self, xi: Sequence[Array], inside: Array, order: int) -> list[Array]:
        grid = (np.prod([len(x) for x in xi]), inside.shape[1])
        found: list[Array] = [np.empty((self.rdim,) + (self.ndim,) * k + grid) for k in range(order + 1)]
        pieces = np.array([ends[1:-1].searchsorted(x, side="right") for ends, x in zip(self.breaks, inside)])
        for piece in np.unique(pieces, axis=1).T:
            cells = (pieces == piece[:, None]).all(axis=0)
            points = [np.broadcast_to(x, (len(x), len(cells)))[:, cells] for x in xi]
            for k, derivative in enumerate(found):
                for directions in product(range(self.ndim), repeat=k):
                    entry = np.moveaxis(derivative, 0, k)[directions]  # a view (rdim, points, cells)
                    entry[..., cells] = self._on_piece(piece, points, directions)
        return found

    def _on_piece(self, piece: Array, xi: Sequence[Array], directions: Sequence[int]) -> Array:
        """The map (rdim, points, cells), derived once in each of the ``directions``."""
        series = self.coefficients
        for k, number in enumerate(piece):
            series = series.take(number, axis=k + 1)

        values = series[None]  # (cells, rdim, terms of the directions to come, points of those done)
        for k, x in enumerate(xi):
            low, high = self.breaks[k][piece[k] : piece[k] + 2]
            stretch = 2 / (high - low)
            derived = chebyshev.chebder(np.eye(series.shape[k + 1]), directions.count(k), stretch)
            table = chebyshev.chebvander(stretch * (x.T - low) - 1, len(derived) - 1) @ derived
            values = np.einsum("cpt,crt...->cr...p", table, values, optimize=True)
        return values.reshape(len(values), self.rdim, -1, order="F").transpose(1, 2, 0)


def _axis_of_terms(direction: int) -> int:
    return 2 * direction + 2


def _interpolated(patch: Patch, terms: int) -> Array:
    """The coefficients of the series through Chebyshev's points, none of which lies on a break."""
    nodes = chebyshev.chebpts1(terms)
    xi = [ends[:-1, None] + np.diff(ends)[:, None] * (nodes + 1) / 2 for ends in patch.breaks]
    values = patch.map(*np.meshgrid(*[x.ravel() for x in xi], indexing="ij"))
    values = values.reshape(patch.rdim, *(size for x in xi for size in x.shape))
    inverse = np.linalg.inv(chebyshev.chebvander(nodes, terms - 1))

    def transformed(array: Array, direction: int) -> Array:
        axis = _axis_of_terms(direction)
        return np.moveaxis(np.tensordot(inverse, array, (1, axis)), 0, axis)

    return reduce(transformed, range(patch.ndim), values)


def _needed_terms(coefficients: Array) -> list[int]:
    """In each direction, up to the last that is more than round-off."""
    matters = np.abs(coefficients) > _ROUND_OFF * np.abs(coefficients).max()
    places = np.nonzero(matters)
    return [int(places[_axis_of_terms(k)].max()) + 1 for k in range(coefficients.ndim // 2)]
