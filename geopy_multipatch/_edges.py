"""One edge of a C¹ space: from the trace f and the derivative g along d to two rows of B-splines, and back.

The *edge data* are the coefficients of f in S(p, r + 1), followed by those of g in S(p − 1, r). On patch k
the outer row of B-spline coefficients is that of f, and the next adds (τ/p)(α_k g − β_k f′), where τ is the
first knot span in t.
"""

from typing import NamedTuple

import numpy as np

from geopy.extend import (
    Array,
    BSplineLevel,
    Grids,
    Indices,
    SparseRows,
    SplineBasis,
    blossom,
    tabulate_bsplines,
)
from geopy.geo import Geometry, Side
from geopy_multipatch.gluing import at, seen_from


class Edge(NamedTuple):
    """The ``sides`` of an interface, or one side on the boundary, with the gluing data (sides, 2) of each.

    s runs as on the first side, and against a side that is ``flipped``.
    """

    sides: tuple[Side, ...]
    flipped: tuple[bool, ...]
    alpha: Array
    beta: Array

    def jets(self, geometry: Geometry, end: int) -> Array:
        """∂_s F, ∂_ss F, d and d′ at s = ``end``: (4, rdim)."""
        patch, (xi, axes) = geometry.patches[self.sides[0].patch], seen_from(self.sides[0], np.array([end]))
        along, inwards = (patch.map_der(*xi)[..., 0] @ axes).T
        bend, twist = (axes.T @ patch.map_der2(*xi)[..., 0] @ axes)[:, 0].T
        alpha, beta = self.alpha[0], self.beta[0]
        d = (inwards + beta[end] * along) / alpha[end]
        slope = (twist + np.diff(beta) * along + beta[end] * bend - np.diff(alpha) * d) / alpha[end]
        return np.array([along, bend, d, slope])


class EdgeBases(NamedTuple):
    """The bases along an edge: of the B-splines, of f and of g."""

    full: SplineBasis
    trace: SplineBasis
    derivative: SplineBasis

    @classmethod
    def of(cls, full: SplineBasis) -> "EdgeBases":
        repeats = full.multiplicities - 1
        repeats[[0, -1]] += 1
        trace = SplineBasis(full.degree, full.breaks, repeats)
        return cls(full, trace, trace.derivative())


class EdgeSplines:
    """An edge on one level. Its functions are the data but the 3 of f and the 2 of g at either end."""

    def __init__(self, edge: Edge, bsplines: BSplineLevel, bases: EdgeBases) -> None:
        self.edge, self._bsplines = edge, bsplines
        self.full, self.trace, self.derivative = bases
        self.ndata = self.trace.ndof + self.derivative.ndof
        breaks = [bsplines.bases[side.patch][side.direction].breaks for side in edge.sides]
        spans = [1 - ends[-2] if side.end else ends[1] for side, ends in zip(edge.sides, breaks)]
        steps = np.array(spans)[:, None] / self.full.degree
        self._unit = np.abs(steps * edge.alpha).max()  # g counts in multiples of 1/unit, to be of order one
        self._alpha, self._beta = steps * edge.alpha / self._unit, steps * edge.beta

    def bspline_ids(self, k: int, depth: Indices | int, j: Indices) -> Indices:
        """On side k, the B-splines in the rows ``depth`` at the places j along the edge."""
        return self._ids(self._bsplines.numbering, k, depth, j)

    def rows(self, k: int, depth: Indices, j: Indices) -> SparseRows:
        """The coefficients of those B-splines, from the edge data."""
        elements = self.full.support(j)[0]
        f, g = self._local_rows(k, elements, depth, j)
        columns = [
            self.trace.functions_on(elements),
            self.trace.ndof + self.derivative.functions_on(elements),
        ]
        return SparseRows.from_table(np.vstack(columns).T, np.vstack([f, g]).T)

    def duals(self, data: Indices) -> SparseRows:
        """Edge data from the coefficients of the B-splines, by inverting :meth:`rows` on one element."""
        p, is_g = self.full.degree, data >= self.trace.ndof
        index, elements = data - is_g * self.trace.ndof, np.empty(len(data), np.int64)
        place = np.empty_like(elements)
        for basis, which in ((self.trace, ~is_g), (self.derivative, is_g)):
            elements[which] = _central_element(basis, index[which])
            place[which] = index[which] - basis.functions_on(elements[which])[0]
        j = self.full.functions_on(elements).T
        f, g = self._local_rows(0, elements.repeat(p + 1), np.ones(j.size, np.int64), j.ravel())
        f, g = f.T.reshape(-1, p + 1, p + 1), g.T.reshape(-1, p + 1, p)
        to_f = _blossoms(self.full, elements, self.trace.functions_on(elements), self.trace)
        each, weights = np.arange(len(data)), np.zeros((len(data), 2, p + 1))
        weights[~is_g, 0] = to_f[each, place][~is_g]
        weights[is_g, 1] = np.linalg.pinv(g[is_g])[each[: is_g.sum()], place[is_g]]
        weights[is_g, 0] = -(weights[:, 1:] @ f @ to_f)[is_g, 0]
        columns = self.bspline_ids(0, np.arange(2)[:, None], j[:, None])
        return SparseRows.from_table(columns.reshape(len(data), -1), weights.reshape(len(data), -1))

    def support(self, data: Indices) -> SparseRows:
        """The elements of edge functions. Knots are at least double, so two rows lie in one element."""
        is_g = data >= self.trace.ndof
        of_f, of_g = (
            self.trace.support(data * ~is_g),
            self.derivative.support((data - self.trace.ndof) * is_g),
        )
        first, count = np.where(is_g, of_g, of_f)[..., None]
        steps, sides = np.arange(count.max()), range(len(self.edge.sides))
        elements = np.hstack([self._ids(self._bsplines.msh.numbering, k, 0, first + steps) for k in sides])
        return SparseRows.from_table(elements, np.tile(steps < count, len(sides)))

    def end_data(self, end: int, jets: Array) -> tuple[Indices, Array]:
        """The five data at one end, and their values (5, ·) for given f, f′, f″, g and g′ (5, ·) there."""
        element = np.array([end * (self.full.nel - 1)])
        length = np.diff(self.full.breaks[element[0] : element[0] + 2])
        data, values = [], []
        for basis, given, offset in (
            (self.trace, jets[:3], 0),
            (self.derivative, jets[3:] * self._unit, self.trace.ndof),
        ):
            n = len(given)
            outer = slice(-n, None) if end else slice(n)
            knots = (basis.knots_around(element) - end) / length
            table = tabulate_bsplines(knots, np.zeros((1, 1)), n - 1)[:, outer, 0, 0]
            data.append(offset + basis.functions_on(element)[outer, 0])
            values.append(np.linalg.solve(table, given * length ** np.arange(n)[:, None]))
        return np.concatenate(data), np.vstack(values)

    def _local_rows(self, k: int, elements: Indices, depth: Indices, j: Indices) -> tuple[Array, Array]:
        """The shares (p + 1, n) and (p, n) of the data of f and g on an element of each B-spline."""
        p, inner = self.full.degree, self.full.inner_knots(j)
        knots = self.trace.knots_around(elements)
        # The polar form of a line times a spline: the line takes each argument in turn.
        omitting = np.array([blossom(knots[1:-1], np.delete(inner, a, axis=0)) for a in range(p)])
        lines = at(np.array([self._alpha[k], self._beta[k]]), inner.ravel()).reshape(2, p, -1) * depth / p
        times_alpha, times_beta = np.einsum("lan,ain->lin", lines, omitting)
        slopes = times_beta * p / (knots[p:] - knots[:p])
        f = blossom(knots, inner)
        f[:-1] += slopes
        f[1:] -= slopes
        return f, times_alpha

    def _ids(self, grids: Grids, k: int, depth: Indices | int, j: Indices) -> Indices:
        side = self.edge.sides[k]
        shape = grids.shapes[side.patch]
        index = [shape[1 - side.direction] - 1 - j if self.edge.flipped[k] else j]
        index.insert(side.direction, np.asarray(shape[side.direction] - 1 - depth if side.end else depth))
        return grids.ravel(side.patch, index)


def _blossoms(basis: SplineBasis, elements: Indices, functions: Indices, other: SplineBasis) -> Array:
    """The matrices (n, p + 1, p + 1) from our coefficients on each element to those of another basis."""
    knots = basis.knots_around(elements)
    return np.array([blossom(knots, other.inner_knots(row)) for row in functions]).transpose(2, 0, 1)


def _central_element(basis: SplineBasis, functions: Indices) -> Indices:
    """In each support, the element from which the function's knots are the fewest element lengths away."""
    first, count = basis.support(functions)
    elements = first + np.minimum(np.arange(basis.degree + 1)[:, None], count - 1)
    left, right = basis.breaks[elements], basis.breaks[elements + 1]
    distances = np.abs(2 * basis.inner_knots(functions)[:, None] - left - right) / (right - left)
    return elements[distances.prod(axis=0).argmin(axis=0), np.arange(len(functions))]
