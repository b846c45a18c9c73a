"""Sums over tensor-product B-splines, done one direction at a time. ``programs`` explains how.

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
from geopy._base.conversion import checked_floats
from geopy._tensor_product import writer
from geopy._tensor_product.programs import LANES, Derivative, Program, Shape, Term

# The kernel takes a scale and rows, of which each kind of sum uses one. These stand in for the other.
_NO_SCALE = np.ones((1, 1))
_NO_ROWS = np.zeros((0, 0), np.int64)


class Tables(NamedTuple):
    """The table of direction k on element e begins at ``pool[starts[k, e]]``. Equal tables are kept once."""

    pool: Array
    starts: Indices
    shapes: tuple[Shape, ...]

    @classmethod
    def of(cls, knots: Sequence[Array], elements: Indices, xi: Sequence[Array], order: int) -> "Tables":
        """For some of the elements with the local ``knots[k]`` (2p, ·), at ``xi[k]`` (points, elements)."""
        starts = np.empty((len(xi), len(elements)), np.int64)
        parts = []
        shapes = []
        pool_size = 0
        for local_knots, points, starts_of_direction in zip(knots, xi, starts):
            nknots = len(local_knots)
            shifted, kinds = _kernels.bsplines.classify(local_knots, elements, points)
            by_kind = tabulate_bsplines(shifted.T[:nknots], shifted.T[nknots:], order)

            table_size = prod(by_kind.shape[:3])
            np.add(kinds * table_size, pool_size, out=starts_of_direction)
            parts.append(by_kind.transpose(3, 0, 1, 2).ravel())
            shapes.append((nknots // 2 + 1, len(points)))
            pool_size += by_kind.size
        return cls(np.concatenate(parts), starts, tuple(shapes))

    @property
    def nfunctions(self) -> int:
        """The tensor-product B-splines on each element."""
        return prod([nfunctions for nfunctions, _ in self.shapes])

    @property
    def npoints(self) -> int:
        """The points of each element."""
        return prod([npoints for _, npoints in self.shapes])

    def beside(self, other: "Tables") -> "Tables":
        """These tables and then the others, on the same elements, as if they were further directions."""
        pool = np.concatenate([self.pool, other.pool])
        starts = np.concatenate([self.starts, other.starts + len(self.pool)])
        return Tables(pool, starts, self.shapes + other.shapes)


def tabulate_bsplines(knots: Array, x: Array, order: int) -> Array:
    """The p + 1 B-splines of degree p that live on each of some elements, and their derivatives.

    ``knots`` (2p, elements) has the *local knots*: the p knots on either side of each element, of which the
    middle two are its ends. ``x`` (points, elements) has the points. The result
    has the shape (order + 1, p + 1, points, elements), and ``[d, a]`` is the d-th derivative of B-spline a.

    The quadratic B-splines on the knots 0, 1, 2, 3, in the middle of the element [1, 2]:

    >>> knots = np.array([[0.0], [1.0], [2.0], [3.0]])
    >>> values, slopes = tabulate_bsplines(knots, np.array([[1.5]]), order=1)
    >>> values.ravel()
    array([0.125, 0.75 , 0.125])
    >>> slopes.ravel()
    array([-0.5,  0. ,  0.5])
    """
    return _kernels.bsplines.tabulate(checked_floats("knots", knots), checked_floats("x", x), order)


def blossom(knots: Array, arguments: Array) -> Array:
    """The polar forms (p + 1, elements) of the B-splines on some elements, at ``arguments`` (p, elements).

    The polar form of a polynomial f of degree p is the one function F(x₁, ..., x_p) that is symmetric, affine
    in each argument, and has F(x, ..., x) = f(x). At the p inner knots of another B-spline, it is the
    coefficient of that B-spline in f: this is knot insertion. ``knots`` (2p, elements) are the local knots,
    as for :func:`tabulate_bsplines`.

    The share of the finer B-spline with the inner knots 1 and 1.5 in each quadratic one on [1, 2]:

    >>> knots = np.array([[0.0], [1.0], [2.0], [3.0]])
    >>> blossom(knots, np.array([[1.0], [1.5]])).ravel()
    array([0.25, 0.75, 0.  ])
    """
    return _kernels.bsplines.blossom(checked_floats("knots", knots), checked_floats("arguments", arguments))


@cache
def derivatives_of_order(ndim: int, order: int) -> tuple[tuple[Derivative, ...], Indices]:
    """The distinct derivatives of one order, and their places in the symmetric (ndim,)*order tensor.

    >>> derivatives, places = derivatives_of_order(ndim=2, order=2)
    >>> derivatives, places.tolist()
    (((2, 0), (1, 1), (0, 2)), [[0, 1], [1, 2]])
    """
    directions = range(ndim)
    distinct = list(combinations_with_replacement(directions, order))  # (0, 0, 1) is ∂₀ ∂₀ ∂₁

    derivatives = []
    for axes in distinct:
        derivatives.append(tuple(axes.count(direction) for direction in directions))

    places = [distinct.index(tuple(sorted(axes))) for axes in product(directions, repeat=order)]
    return tuple(derivatives), np.reshape(places, (ndim,) * order)


def outer(factors: Sequence[np.ndarray], combine: np.ufunc = np.multiply) -> np.ndarray:
    """Tensor products, element by element, of arrays (m_k, elements): (m_0 m_1 ..., elements)."""
    result = factors[0]
    for factor in factors[1:]:
        pairs = combine(factor[:, None], result)  # the earlier factors run faster
        result = pairs.reshape(len(factor) * len(result), result.shape[-1])
    return result


def evaluate(tables: Tables, coefficients: Array, rows: Indices, orders: tuple[int, ...]) -> list[Array]:
    """The derivatives of splines with ``coefficients`` (splines, ·), of which elements use ``rows``.

    ``rows`` is (functions, elements). For each of the orders, the result has the shape
    (splines,) + (ndim,)*order + (points, elements).
    """
    nsplines = len(coefficients)
    ndim, nelements = tables.starts.shape
    derivatives, picks = _derivatives_of_orders(ndim, orders)
    program = writer.spreading(nsplines, tables.shapes, derivatives)

    out = np.empty((nsplines, len(derivatives), tables.npoints, nelements))
    inputs = (coefficients[:, None], _NO_SCALE, np.ascontiguousarray(rows))
    _run(program, inputs, tables, out, result_stride=nelements, group_stride=LANES)
    return [out[:, pick] for pick in picks]


def integrate(
    test: Tables,
    trial: Tables | None,
    data: Array,
    terms: tuple[Term, ...],
    dx: Array,
    out: Array,
    corner: tuple[int, int],
) -> None:
    """Write Σ over terms (t, α, β) of ∫ data[t] ∂^α v_i ∂^β u_j into ``out``, from a corner (i, j).

    ``data`` (·, points, elements) broadcasts against ``dx`` (points, elements). ``out`` has the elements
    in groups, as (groups, i, j, LANES). Without ``trial``, u is 1 and ``out`` is (i, elements).
    """
    inputs = (data, dx, _NO_ROWS)
    if trial is None:
        program = writer.merging(terms, test.shapes, None, 1, corner)
        _run(program, inputs, test, out, result_stride=out.shape[1], group_stride=LANES)
        return

    ndim = len(test.shapes)
    if trial is test:
        tables = test
        of_trial = range(ndim)
    else:
        tables = test.beside(trial)
        of_trial = range(ndim, 2 * ndim)
    program = writer.merging(terms, tables.shapes, of_trial, out.shape[2], corner)
    _run(program, inputs, tables, out, result_stride=LANES, group_stride=prod(out.shape[1:]))


def _run(
    program: Program,
    inputs: tuple[Array, Array, Indices],
    tables: Tables,
    out: Array,
    result_stride: int,
    group_stride: int,
) -> None:
    """Call the kernel, whose docstring explains the arguments."""
    data, scale, rows = inputs
    sizes = (program.work_size, program.input_size, result_stride, group_stride)
    _kernels.contraction.sum_factorize(
        data, scale, rows, tables.pool, tables.starts, program.lists, sizes, out.reshape(-1)
    )


@cache
def _derivatives_of_orders(
    ndim: int, orders: tuple[int, ...]
) -> tuple[tuple[Derivative, ...], list[int | slice | Indices]]:
    """All their distinct derivatives, and for each order the index that picks its tensor from these."""
    derivatives: list[Derivative] = []
    picks: list[int | slice | Indices] = []
    for order in orders:
        first = len(derivatives)
        of_order, places = derivatives_of_order(ndim, order)
        derivatives.extend(of_order)

        # A number or a slice gives a view. Only higher orders repeat entries, and need a copy.
        if order == 0:
            picks.append(first)
        elif order == 1:
            picks.append(slice(first, first + ndim))
        else:
            picks.append(first + places)
    return tuple(derivatives), picks
