"""Products with matrices on a whole tensor-product grid, one direction at a time and without the matrices.

A vector is a tensor whose first direction runs fastest. As in ``programs``, a step sums over the slowest
index and makes its new index the fastest. Unlike there, neighbouring elements share their sums.
"""

import weakref
from collections.abc import Sequence
from functools import reduce
from math import ceil, prod
from operator import add
from typing import NamedTuple

import numpy as np
from scipy import sparse

from geopy import _kernels
from geopy._base.arrays import Array, Indices, Matrix
from geopy._base.parallel import on_threads
from geopy._tensor_product.programs import LANES, STRIP, Derivative

Part = tuple[int, Derivative]  # a field, and which of its derivatives

_NUMBERS_FOR_THREADS = 1_500_000


def aligned_zeros(*shape: int) -> Array:
    """Zeros that start on a cache line. Otherwise each vector instruction would touch two."""
    size = prod(shape)
    raw = np.zeros(size + LANES)
    skip = -raw.__array_interface__["data"][0] // raw.itemsize % LANES
    return raw[skip : skip + size].reshape(shape)


class Band(NamedTuple):
    """The matrix of one direction, in groups of eight rows, each with the columns that any of them has."""

    starts: Indices
    columns: Indices
    table: Array
    nout: int
    nin: int

    @classmethod
    def of(cls, matrix: Matrix | Array) -> "Band":
        entries = sparse.coo_array(matrix)
        nout, nin = entries.shape
        group, lane = np.divmod(entries.row.astype(np.int64), LANES)
        keys, place = np.unique(group * nin + entries.col, return_inverse=True)
        table = aligned_zeros(len(keys), LANES)
        np.add.at(table, (place, lane), entries.data)
        starts = keys.searchsorted(nin * np.arange(ceil(nout / LANES) + 1))
        return cls(starts, keys % nin, table, nout, nin)

    def add_to(self, target: Array, source: Array) -> None:
        """target[rest, out] += Σ matrix[out, k] source[k, rest]. The flat target has room for eight more."""
        _kernels.grids.add_along(source, self.starts, self.columns, self.table, self.nout, target)

    def step(self, x: Array) -> Array:
        """The product along the slowest direction of a flat tensor, which then is the fastest."""
        source = x.reshape(self.nin, -1)
        target = np.zeros(source.shape[1] * self.nout + LANES)
        self.add_to(target, source)
        return target[:-LANES]


def kronecker_product(bands: Sequence[Band], x: Array) -> Array:
    """(B_last ⊗ ... ⊗ B_first) x."""
    for band in reversed(bands):
        x = band.step(x)
    return x


class KroneckerSum:
    """Σ factor · A_last ⊗ ... ⊗ A_first. Terms that have the same objects as later matrices share steps."""

    def __init__(self, terms: Sequence[tuple[float, Sequence[Matrix]]]) -> None:
        self._branches: list[tuple[Band, KroneckerSum]] = []
        self._first: Band | None = None
        if len(terms[0][1]) == 1:
            self._first = Band.of(reduce(add, (factor * matrix for factor, (matrix,) in terms)))
            return
        for last in {id(matrices[-1]): matrices[-1] for _, matrices in terms}.values():
            others = [(factor, matrices[:-1]) for factor, matrices in terms if matrices[-1] is last]
            self._branches.append((Band.of(last), KroneckerSum(others)))

    def __call__(self, x: Array) -> Array:
        target = np.zeros(len(x) + LANES)
        self._add_to(target, x)
        return target[:-LANES]

    def _add_to(self, target: Array, x: Array) -> None:
        if self._first is not None:
            self._first.add_to(target, x.reshape(self._first.nin, -1))
        for band, others in self._branches:
            others._add_to(target, band.step(x))


class Direction(NamedTuple):
    """The ``table`` (derivatives, points, p + 1) of the ``functions`` (points, p + 1), out of ``size``."""

    table: Array
    functions: Indices
    size: int

    def values(self, order: int) -> Matrix:
        """The derivatives (points, size) of all B-splines."""
        npoints, width = self.functions.shape
        rows = np.repeat(np.arange(npoints), width)
        entries = (self.table[order].ravel(), (rows, self.functions.ravel()))
        return sparse.csr_array(entries, shape=(npoints, self.size))


_POINT = Direction(np.ones((1, 1, 1)), np.zeros((1, 1), np.int64), 1)  # the middle direction of a plane


class PointGrid:
    """All quadrature points of a grid with two or three directions.

    The points of the first direction are cut into *strips*, each of which is a task for a thread.
    """

    def __init__(self, directions: Sequence[Direction]) -> None:
        first = directions[0]
        self._middle = directions[1] if len(directions) == 3 else _POINT
        self._last = directions[-1]
        self._size = first.size
        nstrips = ceil(len(first.functions) / STRIP)
        self.shape = (nstrips, len(self._middle.functions), len(self._last.functions), STRIP)
        """That of an array with a number for each point."""

        self._spare: dict[int, Array] = {}
        self._spreading = []
        self._gathering = []
        for order in range(len(first.table)):
            values = first.values(order)
            values.resize(nstrips * STRIP, first.size)
            self._spreading.append(Band.of(values))
            self._gathering.append(Band.of(values.T))

    def zeros(self, nrows: int) -> Array:
        """Some rows with a number for each point. Their memory is used again, since new pages are slow."""
        memory = self._spare.pop(nrows, None)
        if memory is None:
            memory = aligned_zeros(nrows, *self.shape)
        else:
            memory.fill(0.0)
        rows = memory.view()
        weakref.finalize(rows, self._spare.__setitem__, nrows, memory)
        return rows

    def offsets(self, direction: int, ndim: int, points: Indices) -> Indices:
        """What the number of a point in one direction adds to its place in such an array."""
        _, nmiddle, nlast, _ = self.shape
        if direction == 0:
            strip, lane = np.divmod(points, STRIP)
            return strip * (nmiddle * nlast * STRIP) + lane
        return points * (STRIP if direction == ndim - 1 else nlast * STRIP)

    def product(self, coefficients: Array, program: "Program", x: Array) -> Array:
        """Σ over the terms and the points of coefficient · ∂^α v_i ∂^β u, for the fields x (fields, ndof)."""
        nstrips = self.shape[0]
        layer = (self._last.size, self._middle.size, nstrips * STRIP)

        flat_u = aligned_zeros(len(program.trial_layers) * prod(layer) + LANES)
        for number, (field, order) in enumerate(program.trial_layers):
            self._spreading[order].add_to(flat_u[number * prod(layer) :], x[field].reshape(-1, self._size).T)
        u = flat_u[:-LANES].reshape(-1, *layer)
        v = aligned_zeros(len(program.test_layers), *layer)

        def on_strip(strip: int) -> None:
            directions = (self._middle[:2], self._last[:2])
            _kernels.grids.apply_on_strip(strip, u, coefficients, *directions, program.lists, v)

        mapping = on_threads if coefficients.size > _NUMBERS_FOR_THREADS else map
        list(mapping(on_strip, range(nstrips)))

        result = np.zeros(x.size + LANES)
        for (field, order), sums in zip(program.test_layers, v):
            self._gathering[order].add_to(result[field * x.shape[1] :], sums.reshape(-1, layer[-1]).T)
        return result[:-LANES].reshape(x.shape)


class Product(NamedTuple):
    """A term of a form: two fields and their derivatives, and the ``row`` that holds its coefficients."""

    test: Part
    trial: Part
    row: int


class Program(NamedTuple):
    """The fields with their orders in the first direction, and the ``lists`` of ``apply_on_strip``."""

    trial_layers: list[tuple[int, int]]
    test_layers: list[tuple[int, int]]
    lists: tuple[Indices, ...]

    @classmethod
    def of(cls, products: Sequence[Product]) -> "Program":
        tests = sorted({each.test for each in products})
        trials = sorted({each.trial for each in products})
        trial_layers, trial_lines, trial_list = _stages(trials)
        test_layers, test_lines, test_list = _stages(tests)

        terms: list[tuple[int, int]] = []
        for test, listed in zip(tests, test_list):
            listed.append(len(terms))
            terms += [(trials.index(each.trial), each.row) for each in products if each.test == test]
            listed.append(len(terms))
        lists = (trial_lines, test_lines, trial_list, test_list, terms)
        return cls(trial_layers, test_layers, tuple(np.array(each, np.int64) for each in lists))


def _stages(parts: Sequence[Part]) -> tuple[list[tuple[int, int]], list[tuple[int, int]], list[list[int]]]:
    """How each direction leads to the derivatives: by what it starts from, and by its own order."""
    layers: list[tuple[int, int]] = []
    lines: list[tuple[int, int]] = []
    functions = []
    for field, (first, *middle, last) in parts:
        layer = _place_in(layers, (field, first))
        line = _place_in(lines, (layer, sum(middle)))
        functions.append([line, last])
    return layers, lines, functions


def _place_in(listed: list[tuple[int, int]], item: tuple[int, int]) -> int:
    if item not in listed:
        listed.append(item)
    return listed.index(item)
