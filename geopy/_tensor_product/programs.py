"""The programs that the sum-factorisation kernel runs, each written once for its sizes and derivatives.

The kernel has one work array, in which a *row* holds one number from each of ``LANES`` elements. A program
says where in it each thing stands. The last direction is contracted first, and each contraction turns the
slowest index of its tensors into the fastest, so that all indices end in their first order.
"""

from collections.abc import Sequence
from functools import cache
from math import prod
from typing import NamedTuple

import numpy as np

from geopy._base.arrays import Indices

LANES = 8

Derivative = tuple[int, ...]
Term = tuple[int, Derivative, Derivative]  # a row of the data, and the derivatives of v and of u
Shape = tuple[int, int]  # the functions and the points of one direction
Summand = tuple[int, tuple[int, int], int]  # a source, the derivatives in the tables, and a target


class Program(NamedTuple):
    """Lists of places in the work array, whose first row holds ones.

    ``tables`` has (place, rows, first product, end of products) for each table that is copied in, and
    ``products`` (target, factor, factor) for the rows to renew when it has changed. ``inputs`` has (place,
    row of the data). ``steps`` has (target, results, length of the sum, rest, first summand, end of summands,
    tile), with ``summands`` (table, source). ``results`` has (number in the output, place).
    """

    lists: tuple[Indices, ...]
    work_size: int
    ninputs: int  # of each tensor


@cache
def spreading(count: int, shapes: tuple[Shape, ...], derivatives: tuple[Derivative, ...]) -> Program:
    """From the coefficients of some splines to their derivatives at the points, spline by spline.

    Derivatives that end alike share their first steps.
    """
    writer, wanted = _Writer(), [(s, *d[::-1]) for s in range(count) for d in derivatives]
    sources = list[Derivative]((s,) for s in range(count))
    for done, direction in enumerate(reversed(range(len(shapes))), start=1):
        targets = list(dict.fromkeys(each[: done + 1] for each in wanted))
        stage = [(sources.index(each[:done]), (each[done], 0), slot) for slot, each in enumerate(targets)]
        rows = writer.table(direction, shapes[direction], max(d[direction] for d in derivatives))
        writer.stage(stage, rows[..., None], np.zeros((1, shapes[direction][0], 1, 1), int), [direction])
        sources = targets
    return writer.finish(range(count), np.arange(len(wanted) * prod(npoints for _, npoints in shapes)))


@cache
def merging(
    terms: tuple[Term, ...],
    shapes: tuple[Shape, ...],
    trial: range | None,
    row_stride: int,
    corner: tuple[int, int],
) -> Program:
    """From the coefficients of some terms to a block of the element matrices.

    The test functions have the first tables, and ``trial`` names those of the trial functions. Terms that
    begin alike are added before their last steps.
    """
    writer, ndim = _Writer(), len(terms[0][1])
    sources, sizes = [tuple(zip(alpha, beta)) for _, alpha, beta in terms], list[Shape]()
    for direction in reversed(range(ndim)):
        targets = list(dict.fromkeys(source[:-1] for source in sources))
        stage = [(slot, source[-1], targets.index(source[:-1])) for slot, source in enumerate(sources)]
        used = [direction] if trial is None else [direction, trial[direction]]
        order = max(max(source[-1]) for source in sources)
        by_point = [writer.table(k, shapes[k], order).transpose(0, 2, 1) for k in used]
        right = np.zeros((1, shapes[direction][1], 1), int) if trial is None else by_point[1]
        writer.stage(stage, by_point[0][..., None], right[:, :, None], used)
        sources, sizes = targets, [(by_point[0].shape[2], right.shape[2]), *sizes]
    return writer.finish([row for row, _, _ in terms], _positions(sizes, row_stride, corner))


def _positions(sizes: Sequence[tuple[int, int]], row_stride: int, corner: tuple[int, int]) -> Indices:
    """Where the results, ordered (..., i_1, j_1, i_0, j_0), stand in a matrix with the rows i."""
    position, column_stride = np.array([corner[0] * row_stride + corner[1]]), 1
    for nrows, ncolumns in sizes:
        step = np.add.outer(np.arange(nrows) * row_stride, np.arange(ncolumns) * column_stride)
        position = np.add.outer(step.ravel(), position).ravel()
        row_stride, column_stride = row_stride * nrows, column_stride * ncolumns
    return position


class _Writer:
    """Hands out rows of the work array, and collects the lists of a program."""

    def __init__(self) -> None:
        self.free, self.tables = 1, dict[int, list[int]]()
        self.products: list[tuple[int, int, int]] = []
        self.stages: list[tuple[int, int, list[Summand], dict[tuple[int, int], int]]] = []

    def table(self, number: int, shape: Shape, order: int) -> Indices:
        """The rows (derivatives, functions, points) of one table."""
        size = (order + 1) * prod(shape)
        if number not in self.tables:
            self.tables[number] = [self._take(size), size]
        return self.tables[number][0] + np.arange(size).reshape(order + 1, *shape)

    def stage(self, summands: list[Summand], left: Indices, right: Indices, tables: list[int]) -> None:
        """One direction: contract with ``left[a] * right[b]``, whose first axis is summed over."""
        first, places = len(self.products), {}
        for a, b in dict.fromkeys(derivatives for _, derivatives, _ in summands):
            factors = np.reshape(np.broadcast_arrays(left[a], right[b]), (2, -1))
            places[a, b] = self._take(factors.shape[1])
            self.products += [(places[a, b] + k, i, j) for k, (i, j) in enumerate(factors.T.tolist())]
        for number in tables:
            self.tables[number][2:] = first, len(self.products)
        self.stages.append((left.shape[1], factors.shape[1] // left.shape[1], summands, places))

    def finish(self, inputs: Sequence[int], positions: Indices) -> Program:
        sizes, room = [prod(nsum for nsum, _, _, _ in self.stages)], [0, 0]
        room[0] = sizes[0] * len(inputs) + 4
        for done, (nsum, nout, stage, _) in enumerate(self.stages, start=1):
            sizes.append(sizes[-1] // nsum * nout)
            ntargets = max(target for _, _, target in stage) + 1
            room[done % 2] = max(room[done % 2], ntargets * sizes[-1] + 4 * nout + 4)  # tiles overhang
        areas, steps, summands = list(map(self._take, room)), [], list[tuple[int, int]]()
        for done, (nsum, nout, stage, places) in enumerate(self.stages):
            nrest, sources, targets = sizes[done] // nsum, areas[done % 2], areas[1 - done % 2]
            tile = min((4, 3), key=lambda size: (-nout % size + nout) * (-nrest % size + nrest))
            for target in sorted({target for _, _, target in stage}):
                first = len(summands)
                summands += [(places[d], sources + s * sizes[done]) for s, d, t in stage if t == target]
                place = targets + target * sizes[done + 1]
                steps.append((place, nout, nsum, nrest, first, len(summands), tile))
        lists = (  # with the columns that count rows
            ([self.tables[number] for number in sorted(self.tables)], [0]),
            (self.products, [0, 1, 2]),
            ([(areas[0] + slot * sizes[0], row) for slot, row in enumerate(inputs)], [0]),
            (steps, [0, 1, 3]),
            (summands, [0, 1]),
            ([(positions[m], targets + m) for m in np.argsort(positions)], [1]),
        )
        return Program(tuple(_in_numbers(*each) for each in lists), self.free * LANES, sizes[0])

    def _take(self, rows: int) -> int:
        self.free += rows
        return self.free - rows


def _in_numbers(rows: Sequence[Sequence[int]], columns: list[int]) -> Indices:
    table = np.array(rows, dtype=np.int64)
    table[:, columns] *= LANES
    table.flags.writeable = False
    return table
