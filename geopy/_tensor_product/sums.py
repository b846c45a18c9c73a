"""Sums over tensor-product B-splines, done one direction at a time.

A *table* holds the B-splines of one direction on an element, with the shape (derivatives, functions, points).
A *derivative* is a multi-index such as (1, 0). Within an element, functions and points are numbered with the
first direction fastest.
"""

from collections.abc import Sequence
from functools import cache
from itertools import combinations_with_replacement, product
from math import prod
from typing import NamedTuple

import numpy as np

from geopy import _kernels
from geopy._base.arrays import Array, Indices
from geopy._tensor_product import programs
from geopy._tensor_product.programs import LANES, Derivative, Program, Shape, Term


class Tables(NamedTuple):
    """The table of direction k on element e begins at ``pool[starts[k, e]]``. Equal tables are kept once."""

    pool: Array
    starts: Indices
    shapes: tuple[Shape, ...]

    @classmethod
    def of(cls, knots: Sequence[Array], elements: Indices, xi: Sequence[Array], order: int) -> "Tables":
        """For some of the elements with the local ``knots[k]`` (2p, ·), at ``xi[k]`` (points, elements)."""
        parts, starts, filled = [], np.empty((len(xi), len(elements)), np.int64), 0
        for local, x, start in zip(knots, xi, starts):
            shifted, kinds = _kernels.bsplines.classify(local, elements, x)
            table = tabulate_bsplines(shifted.T[: len(local)], shifted.T[len(local) :], order)
            np.add(kinds * prod(table.shape[:3]), filled, out=start)
            parts.append(table.transpose(3, 0, 1, 2).ravel())
            filled += table.size
        shapes = tuple([(len(local) // 2 + 1, len(x)) for local, x in zip(knots, xi)])
        return cls(np.concatenate(parts), starts, shapes)

    @property
    def nfunctions(self) -> int:
        return prod([count for count, _ in self.shapes])

    def beside(self, other: "Tables") -> "Tables":
        starts = np.concatenate([self.starts, other.starts + len(self.pool)])
        return Tables(np.concatenate([self.pool, other.pool]), starts, self.shapes + other.shapes)


def tabulate_bsplines(knots: Array, x: Array, order: int) -> Array:
    """The tables (·, ·, ·, elements) for local ``knots`` (2p, elements) at ``x`` (points, elements)."""
    return _kernels.bsplines.tabulate(np.ascontiguousarray(knots), np.ascontiguousarray(x), order)


def blossom(knots: Array, arguments: Array) -> Array:
    """Polar forms (p + 1, elements) of the B-splines with local ``knots``, at ``arguments`` (p, elements).

    At the p inner knots of another B-spline, they are its coefficients in each of these B-splines.
    """
    return _kernels.bsplines.blossom(np.ascontiguousarray(knots), np.ascontiguousarray(arguments))


@cache
def derivatives_of_order(ndim: int, order: int) -> tuple[tuple[Derivative, ...], Indices]:
    """The distinct derivatives of one order, and their places in the symmetric (ndim,)*order tensor."""
    distinct = list(combinations_with_replacement(range(ndim), order))
    place = [distinct.index(tuple(sorted(axes))) for axes in product(range(ndim), repeat=order)]
    derivatives = tuple(tuple(axes.count(k) for k in range(ndim)) for axes in distinct)
    return derivatives, np.reshape(place, (ndim,) * order)


def outer(factors: Sequence[np.ndarray], combine: np.ufunc = np.multiply) -> np.ndarray:
    """Tensor products, element by element, of arrays (m_k, elements): (m_0 m_1 ..., elements)."""
    result = factors[0]
    for factor in factors[1:]:
        result = combine(factor[:, None], result).reshape(len(factor) * len(result), result.shape[-1])
    return result


def evaluate(tables: Tables, coefficients: Array, rows: Indices, orders: tuple[int, ...]) -> list[Array]:
    """The derivatives of splines with ``coefficients`` (splines, ·), of which elements use ``rows``.

    ``rows`` is (functions, elements). For each of the orders, the result has the shape
    (splines,) + (ndim,)*order + (points, elements).
    """
    count, npoints, n = len(coefficients), prod([size for _, size in tables.shapes]), tables.starts.shape[1]
    wanted, places = _derivatives_of_orders(len(tables.shapes), orders)
    out = np.empty((count, len(wanted), npoints, n))
    inputs = coefficients[:, None], _ONE, np.ascontiguousarray(rows)
    _run(programs.spreading(count, tables.shapes, wanted), inputs, tables, out, n, LANES)
    return [out[:, place] for place in places]


def integrate(
    test: Tables,
    trial: Tables | None,
    data: Array,
    terms: tuple[Term, ...],
    dx: Array,
    out: Array,
    corner: tuple[int, int],
) -> None:
    """Write Σ over terms (t, α, β) of ∫ data[t] ∂^α v_i ∂^β u_j into ``out``, from a corner.

    ``data`` (·, points, elements) broadcasts against ``dx`` (points, elements). ``out`` has the elements
    in groups, as (groups, i, j, LANES). Without ``trial``, u is 1 and ``out`` is (i, elements).
    """
    ndim, inputs = len(test.shapes), (data, dx, _NO_ROWS)
    if trial is None:
        program = programs.merging(terms, test.shapes, None, 1, corner)
        _run(program, inputs, test, out, out.shape[1], LANES)
    else:
        tables = test if trial is test else test.beside(trial)
        of_trial = range(len(tables.shapes) - ndim, len(tables.shapes))
        program = programs.merging(terms, tables.shapes, of_trial, out.shape[2], corner)
        _run(program, inputs, tables, out, LANES, prod(out.shape[1:]))


def _run(program: Program, inputs: tuple, tables: Tables, out: Array, *strides: int) -> None:
    sizes = program.work_size, program.ninputs, *strides
    _kernels.contraction.sum_factorize(
        *inputs, tables.pool, tables.starts, program.lists, sizes, out.reshape(-1)
    )


_ONE, _NO_ROWS = np.ones((1, 1)), np.zeros((0, 0), np.int64)


@cache
def _derivatives_of_orders(
    ndim: int, orders: tuple[int, ...]
) -> tuple[tuple[Derivative, ...], list[int | slice | Indices]]:
    """All their distinct derivatives, and for each order the index that picks its tensor from these."""
    wanted, places = tuple[Derivative, ...](), list[int | slice | Indices]()
    for order in orders:
        (derivatives, place), first = derivatives_of_order(ndim, order), len(wanted)
        places.append((first, slice(first, first + ndim))[order] if order < 2 else first + place)
        wanted += derivatives
    return wanted, places
