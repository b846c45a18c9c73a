"""Writes the programs that ``programs`` explains, each once for its sizes and derivatives.

A program has one *stage* for each direction, the last one first. A stage turns some source tensors into some
target tensors, along *links*: each link contracts one source with one matrix, and adds that to one target.

- To evaluate splines, the tensors spread out. For the gradient in two directions, the first stage makes two
  targets from the coefficients, with B₁ and with B₁'. The second applies B₀' to one and B₀ to the other.
- To integrate, they merge. There is a source for each term of the form. Two terms whose derivatives agree in
  all directions that are still to come are added, and take the remaining steps as one.
"""

from collections.abc import Hashable, Iterable, Sequence
from functools import cache
from math import ceil, prod
from typing import NamedTuple, TypeVar

import numpy as np

from geopy._base.arrays import Indices
from geopy._tensor_product.programs import (
    ROW_OF_ONES,
    Derivative,
    Input,
    Output,
    Product,
    Program,
    Shape,
    Step,
    Summand,
    TableCopy,
    Term,
)

Label = TypeVar("Label", bound=Hashable)
OrderPair = tuple[int, int]  # of the derivatives in the two factors of a matrix

_TILES = (4, 3)  # the sizes that the kernel has; the first wins a tie
_OVERHANG = max(_TILES)  # a tile reaches fewer lines and rows than this beyond its tensor


class _Link(NamedTuple):
    """Source number ``source`` of a stage, times the matrix of these ``orders``, adds to a ``target``."""

    source: int
    orders: OrderPair
    target: int


class _Stage(NamedTuple):
    """The work of one direction. Its ``matrices`` (nsum, nout) are given by their places."""

    nsum: int
    nout: int
    links: list[_Link]
    matrices: dict[OrderPair, int]

    @property
    def ntargets(self) -> int:
        return max(link.target for link in self.links) + 1


@cache
def spreading(nsplines: int, shapes: tuple[Shape, ...], derivatives: tuple[Derivative, ...]) -> Program:
    """From the coefficients of some splines to their values (splines, derivatives, points).

    Derivatives that end alike share their first steps.
    """
    writer = _Writer()

    # A tensor is labelled by its spline, and by its derivatives in the directions that are done.
    sources: list[tuple[int, Derivative]] = [(spline, ()) for spline in range(nsplines)]
    for direction in reversed(range(len(shapes))):
        endings = _without_repeats(derivative[direction:] for derivative in derivatives)
        targets = [(spline, ending) for spline in range(nsplines) for ending in endings]
        links = []
        for target, (spline, ending) in enumerate(targets):
            source = sources.index((spline, ending[1:]))
            links.append(_Link(source, (ending[0], 0), target))

        nfunctions, _ = shapes[direction]
        highest_order = max(ending[0] for ending in endings)
        table = writer.table(direction, shapes[direction], highest_order)
        writer.add_stage(links, table, _ones(nfunctions), [direction])
        sources = targets

    npoints = prod(count for _, count in shapes)
    positions = np.arange(nsplines * len(derivatives) * npoints)
    return writer.finish(range(nsplines), positions)


@cache
def merging(
    terms: tuple[Term, ...],
    shapes: tuple[Shape, ...],
    trial: range | None,
    row_stride: int,
    corner: tuple[int, int],
) -> Program:
    """From the coefficients of some terms at the points to a block of the element matrices.

    The test functions have the first tables, and ``trial`` has the numbers of those of the trial functions.
    Without it, the block is one column. It begins at the ``corner`` (row, column) of a matrix whose rows are
    ``row_stride`` apart. Terms that begin alike are added before their last steps.
    """
    writer = _Writer()
    block_sizes: list[tuple[int, int]] = []  # the test and the trial functions of each direction

    # A tensor is labelled by the orders of v and of u in each direction that is still to come.
    sources = [tuple(zip(of_v, of_u)) for _, of_v, of_u in terms]
    ndim = len(sources[0])
    for direction in reversed(range(ndim)):
        targets = _without_repeats(label[:-1] for label in sources)
        links = [_Link(source, label[-1], targets.index(label[:-1])) for source, label in enumerate(sources)]
        highest_order = max(max(link.orders) for link in links)

        # The sum is over the points, so they come before the functions.
        used = [direction]
        of_test = writer.table(direction, shapes[direction], highest_order).swapaxes(1, 2)
        if trial is None:
            _, npoints = shapes[direction]
            of_trial = _ones(npoints)
        else:
            number = trial[direction]
            used.append(number)
            of_trial = writer.table(number, shapes[number], highest_order).swapaxes(1, 2)

        writer.add_stage(links, of_test, of_trial, used)
        block_sizes.insert(0, (of_test.shape[2], of_trial.shape[2]))
        sources = targets

    data_rows = [data_row for data_row, _, _ in terms]
    return writer.finish(data_rows, _positions(block_sizes, row_stride, corner))


class _Writer:
    """Hands out the rows of the work array, and collects the lists of a program."""

    def __init__(self) -> None:
        self._nrows = ROW_OF_ONES + 1
        self._tables: dict[int, TableCopy] = {}
        self._products: list[Product] = []
        self._stages: list[_Stage] = []
        self._steps: list[Step] = []
        self._summands: list[Summand] = []

    def table(self, number: int, shape: Shape, order: int) -> Indices:
        """The rows (derivatives, functions, points) of a table, up to some order. It is copied in once."""
        nrows = (order + 1) * prod(shape)
        if number not in self._tables:
            self._tables[number] = TableCopy(self._reserve(nrows), nrows, first_product=0, end_product=0)
        return self._tables[number].place + np.arange(nrows).reshape(order + 1, *shape)

    def add_stage(self, links: list[_Link], left: Indices, right: Indices, tables: list[int]) -> None:
        """The next direction. For the orders (a, b), its matrix is ``left[a, k, i] * right[b, k, j]``.

        The sum is over k, and the new index is (i, j). The two arrays name rows of these ``tables``.
        """
        nsum = left.shape[1]
        nout = left.shape[2] * right.shape[2]
        first_product = len(self._products)

        matrices = {}
        for orders in _without_repeats(link.orders for link in links):
            matrices[orders] = self._add_matrix(left[orders[0]], right[orders[1]])
        self._stages.append(_Stage(nsum, nout, links, matrices))

        end_product = len(self._products)
        for number in tables:
            table = self._tables[number]
            self._tables[number] = TableCopy(table.place, table.nrows, first_product, end_product)

    def finish(self, data_rows: Sequence[int], positions: Indices) -> Program:
        """The program that starts from these rows of the data, and sends result m to ``positions[m]``."""
        sizes = self._tensor_sizes()
        source_area, target_area = self._reserve_areas(len(data_rows), sizes)
        inputs = [Input(source_area + k * sizes[0], data_row) for k, data_row in enumerate(data_rows)]

        for stage, source_size in zip(self._stages, sizes):
            self._add_steps(stage, source_size, source_area, target_area)
            source_area, target_area = target_area, source_area

        # The results stand where one more stage would find its sources. They leave in the order of memory.
        by_position = np.argsort(positions).tolist()
        outputs = [Output(positions[result], source_area + result) for result in by_position]

        return Program.of(
            tables=[self._tables[number] for number in sorted(self._tables)],
            products=self._products,
            inputs=inputs,
            steps=self._steps,
            summands=self._summands,
            outputs=outputs,
            work_rows=self._nrows,
            input_size=sizes[0],
        )

    def _reserve(self, nrows: int) -> int:
        """The place of so many new rows."""
        place = self._nrows
        self._nrows += nrows
        return place

    def _add_matrix(self, left: Indices, right: Indices) -> int:
        """The place of a new matrix with the entries ``left[k, i] * right[k, j]``."""
        lefts, rights = np.broadcast_arrays(left[:, :, None], right[:, None, :])
        place = self._reserve(lefts.size)
        factors = zip(lefts.ravel().tolist(), rights.ravel().tolist())
        for target, (left_row, right_row) in enumerate(factors, start=place):
            self._products.append(Product(target, left_row, right_row))
        return place

    def _tensor_sizes(self) -> list[int]:
        """The entries of one tensor before the first stage, and after each."""
        sizes = [prod(stage.nsum for stage in self._stages)]
        for stage in self._stages:
            sizes.append(sizes[-1] // stage.nsum * stage.nout)
        return sizes

    def _reserve_areas(self, ninputs: int, sizes: list[int]) -> tuple[int, int]:
        """The places of the two areas. The first takes the inputs, and then the stages write in turns."""
        room = [ninputs * sizes[0] + _OVERHANG, 0]
        for done, stage in enumerate(self._stages, start=1):
            overhang = _OVERHANG * stage.nout + _OVERHANG
            area = done % 2
            room[area] = max(room[area], stage.ntargets * sizes[done] + overhang)
        return self._reserve(room[0]), self._reserve(room[1])

    def _add_steps(self, stage: _Stage, source_size: int, source_area: int, target_area: int) -> None:
        """One step for each target. They ascend, so each overwrites the overhang of the one before."""
        nrest = source_size // stage.nsum
        tile = _best_tile(stage.nout, nrest)
        for target in range(stage.ntargets):
            first_summand = len(self._summands)
            for link in stage.links:
                if link.target == target:
                    source = source_area + link.source * source_size
                    self._summands.append(Summand(stage.matrices[link.orders], source))

            place = target_area + target * nrest * stage.nout
            end_summand = len(self._summands)
            self._steps.append(Step(place, stage.nout, stage.nsum, nrest, first_summand, end_summand, tile))


def _best_tile(nout: int, nrest: int) -> int:
    """The size of tile that computes the fewest entries beyond a target (nrest, nout)."""

    def entries_computed(tile: int) -> int:
        ntiles = ceil(nout / tile) * ceil(nrest / tile)
        return ntiles * tile**2

    return min(_TILES, key=entries_computed)


def _positions(block_sizes: Sequence[tuple[int, int]], row_stride: int, corner: tuple[int, int]) -> Indices:
    """Where the results, ordered (..., i₁, j₁, i₀, j₀), stand in a matrix with the rows i and columns j."""
    first_row, first_column = corner
    positions = np.array([first_row * row_stride + first_column])
    column_stride = 1
    for nrows, ncolumns in block_sizes:
        offsets = np.add.outer(np.arange(nrows) * row_stride, np.arange(ncolumns) * column_stride)
        positions = np.add.outer(offsets.ravel(), positions).ravel()
        row_stride *= nrows
        column_stride *= ncolumns
    return positions


def _ones(nsum: int) -> Indices:
    """The rows of a factor that is 1, for a matrix that is made from one table alone."""
    return np.full((1, nsum, 1), ROW_OF_ONES)


def _without_repeats(labels: Iterable[Label]) -> list[Label]:
    """Each label once, in the order in which they first come."""
    return list(dict.fromkeys(labels))
