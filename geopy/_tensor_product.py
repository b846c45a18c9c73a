"""Sums over tensor-product B-splines, done one direction at a time.

A *table* holds the B-splines of one direction on every element, with the shape
(derivatives, functions, points, elements). A *derivative* is a multi-index such as (1, 0).
Within an element, functions and points are numbered with the first direction fastest.
"""

from collections.abc import Sequence
from functools import cache
from itertools import combinations_with_replacement, product
from math import prod

import numpy as np

from geopy import _kernels
from geopy._typing import Array, Indices

Derivative = tuple[int, ...]
Tables = Sequence[Array]
Term = tuple[int, Derivative, Derivative]


def tabulate(knots: Array, x: Array, order: int) -> Array:
    """The table of the B-splines with local ``knots`` (2p, elements) at ``x`` (points, elements)."""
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


def evaluate(tables: Tables, coefficients: Array, orders: tuple[int, ...]) -> list[Array]:
    """The derivatives of splines with the local ``coefficients`` (splines, functions, elements).

    For each of the orders, the result has the shape (splines,) + (ndim,)*order + (points, elements).
    """
    count, npoints, n = len(coefficients), prod([table.shape[2] for table in tables]), tables[0].shape[3]
    plans = _spreading_plans(count, len(tables), orders)
    out = np.empty((len(plans[-1]), npoints, n))
    transposed = [table.transpose(0, 2, 1, 3) for table in tables]
    _run(coefficients, _range(count), _ONE[0, 0], transposed, None, plans, _range(npoints), out)
    jets = []
    for order in orders:
        derivatives, place = derivatives_of_order(len(tables), order)
        jet, out = out[: count * len(derivatives)], out[count * len(derivatives) :]
        jet = jet.reshape(count, len(derivatives), npoints, n)
        jets.append(jet[:, place] if order > 1 else jet.reshape(count, *place.shape, npoints, n))
    return jets


def integrate(
    test: Tables,
    trial: Tables | None,
    data: Array,
    terms: tuple[Term, ...],
    dx: Array,
    out: Array,
    corner: tuple[int, int],
) -> None:
    """Write Σ over terms (t, α, β) of ∫ data[t] ∂^α v_i ∂^β u_j into ``out`` (i, j, elements), from a corner.

    ``data`` (·, points, elements) broadcasts against ``dx`` (points, elements). Without ``trial``, u is 1.
    """
    sources, plans = _merging_plans(terms)
    shapes = tuple([(v.shape[1], u.shape[1]) for v, u in zip(test, trial or _UNIT)])
    position = _positions(shapes, out.shape[1], corner)
    _run(data, sources, dx, test, trial, plans, position, out.reshape(1, -1, out.shape[2]))


def _run(
    data: Array,
    sources: Indices,
    scale: Array,
    left: Tables,
    right: Tables | None,
    plans: tuple[Indices, ...],
    position: Indices,
    out: Array,
) -> None:
    padded = [(*items, items[0], items[0])[:3] for items in (left, right or _UNIT, plans)]
    _kernels.contraction.sum_factorize(data, sources, scale, *padded, len(left), position, out)


_ONE = np.ones((1, 1, 1, 1))
_UNIT = (_ONE, _ONE, _ONE)
_range = cache(np.arange)


@cache
def _spreading_plans(count: int, ndim: int, orders: tuple[int, ...]) -> tuple[Indices, ...]:
    """From some splines to their derivatives: those that begin alike share their first steps."""
    wanted = [(s, *d) for order in orders for s in range(count) for d in derivatives_of_order(ndim, order)[0]]
    plans, sources = [], list[Derivative]((s,) for s in range(count))
    for k in range(1, ndim + 1):
        targets = list(dict.fromkeys(each[: k + 1] for each in wanted))
        plans.append(
            _plan([(sources.index(each[:k]), each[k], 0, slot) for slot, each in enumerate(targets)])
        )
        sources = targets
    return tuple(plans)


@cache
def _merging_plans(terms: tuple[Term, ...]) -> tuple[Indices, tuple[Indices, ...]]:
    """From many terms to their sum: those that end alike are added before their last steps."""
    plans, sources = [], [tuple(zip(alpha, beta)) for _, alpha, beta in terms]
    while sources[0]:
        targets = list(dict.fromkeys(source[1:] for source in sources))
        steps = [(slot, *source[0], targets.index(source[1:])) for slot, source in enumerate(sources)]
        plans.append(_plan(steps))
        sources = targets
    return np.array([source for source, _, _ in terms]), tuple(plans)


def _plan(steps: Sequence[tuple[int, ...]]) -> Indices:
    """Steps (source, a, b, target) with equal tables side by side, and whether each adds to its target."""
    ordered = sorted(steps, key=lambda step: step[1:3])
    targets = [step[3] for step in ordered]
    return np.array([(*step, step[3] in targets[:k]) for k, step in enumerate(ordered)])


@cache
def _positions(shapes: tuple[tuple[int, int], ...], row_stride: int, corner: tuple[int, int]) -> Indices:
    """Where the kernel's results, ordered (..., i_1, j_1, i_0, j_0), stand in a matrix with rows i."""
    position, column_stride = np.array([corner[0] * row_stride + corner[1]]), 1
    for nrows, ncolumns in shapes:
        step = np.add.outer(np.arange(nrows) * row_stride, np.arange(ncolumns) * column_stride)
        position = np.add.outer(step.ravel(), position).ravel()
        row_stride, column_stride = row_stride * nrows, column_stride * ncolumns
    return position
