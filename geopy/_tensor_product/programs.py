"""The programs that the sum-factorisation kernel runs.

**The method.** On an element, a spline of two parameters has the values

    u[q₁, q₀] = Σ_a₁ Σ_a₀ c[a₁, a₀] B₁[a₁, q₁] B₀[a₀, q₀],

where B_k is the *table* of the B-splines a_k of direction k at its points q_k. It is cheaper to take one sum
at a time:

    t[a₀, q₁] = Σ_a₁ B₁[a₁, q₁] c[a₁, a₀],
    u[q₁, q₀] = Σ_a₀ B₀[a₀, q₀] t[a₀, q₁].

Both lines have the same form, that of a *step*:

    target[rest, out] = Σ_k matrix[k, out] source[k, rest].

A step sums over the slowest index of its source, and makes its new index the fastest. So the last direction
goes first, and after all directions the indices are in their first order again. An integral takes the same
steps the other way: k is a point, ``out`` is a pair of a test and a trial function, and the matrix holds the
products of their tables.

**The work array.** The kernel does this for ``LANES`` elements at once, in one array of *rows*. A row holds
the same number for each of these elements, so tables, matrices and tensors take one row for each entry. The
first row holds ones. Tables and matrices follow, and then two areas that take turns as source and target.

**A program** is six lists of integers that say where each thing stands. The classes below name their columns.
The writer counts places in rows. ``Program.of`` multiplies them by LANES, since the kernel counts numbers.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from geopy._base.arrays import Indices

LANES = 8  # the doubles in the widest vector registers; the kernels' ``store_transposed`` relies on 8
STRIP = 4 * LANES  # the points that go together through the kernel for whole grids
ROW_OF_ONES = 0

Derivative = tuple[int, ...]  # how often in each direction
Term = tuple[int, Derivative, Derivative]  # a row of the data, and the derivatives of v and of u
Shape = tuple[int, int]  # the functions and the points of one direction
Lists = tuple[Indices, Indices, Indices, Indices, Indices, Indices]


class TableCopy(NamedTuple):
    """The first ``nrows`` entries of a table go to a ``place``. If they change, so do some products."""

    place: int
    nrows: int
    first_product: int
    end_product: int


class Product(NamedTuple):
    """An entry of a matrix: the row ``target`` is the product of two others, from tables or of ones."""

    target: int
    left: int
    right: int


class Input(NamedTuple):
    """The tensor that the kernel finds in ``data[data_row]`` goes to a ``place``."""

    place: int
    data_row: int


class Step(NamedTuple):
    """A ``target`` (nrest, nout) is the sum of some summands, in tiles of ``tile`` × ``tile`` entries."""

    target: int
    nout: int
    nsum: int
    nrest: int
    first_summand: int
    end_summand: int
    tile: int


class Summand(NamedTuple):
    """The places of a ``matrix`` (nsum, nout), and of the ``source`` (nsum, nrest) that it multiplies."""

    matrix: int
    source: int


class Output(NamedTuple):
    """The row at a ``place`` is the result with this ``position`` among those of its element."""

    position: int
    place: int


class Program(NamedTuple):
    """What the kernel needs to know. It gets the ``lists`` as arrays, with one line for each item."""

    lists: Lists
    work_size: int  # in numbers
    input_size: int  # the entries of each input tensor

    @classmethod
    def of(
        cls,
        *,
        tables: Sequence[TableCopy],
        products: Sequence[Product],
        inputs: Sequence[Input],
        steps: Sequence[Step],
        summands: Sequence[Summand],
        outputs: Sequence[Output],
        work_rows: int,
        input_size: int,
    ) -> "Program":
        """From lists that count the work array in rows."""
        lists = (
            _in_numbers(tables, "place"),
            _in_numbers(products, "target", "left", "right"),
            _in_numbers(inputs, "place"),
            _in_numbers(steps, "target", "nout", "nrest"),
            _in_numbers(summands, "matrix", "source"),
            _in_numbers(outputs, "place"),
        )
        return cls(lists, work_rows * LANES, input_size)


def _in_numbers(items: Sequence[NamedTuple], *in_rows: str) -> Indices:
    """A frozen array of the items, in which the fields ``in_rows`` count numbers and no longer rows."""
    array = np.array(items, dtype=np.int64)
    for field in in_rows:
        array[:, items[0]._fields.index(field)] *= LANES
    array.flags.writeable = False
    return array
