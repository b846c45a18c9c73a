"""One edge of a C¹ space: from the trace f and the derivative g along d to two rows of B-splines, and back.

Let s run along the edge, and t into patch k. A function φ with the trace f in S(p, r + 1), and the
derivative g in S(p − 1, r) along d = (∂_t F_k + β_k ∂_s F) / α_k, has

    φ(s, 0) = f,    ∂_t φ(s, 0) = α_k g − β_k f′.

Both lie in S(p, r), the splines of the patch along the edge. Write [u]_j for the coefficient of B-spline j
in such a spline u, and τ for the first knot span in t. Then the coefficients of φ in the two outer rows are

    c_0j = [f]_j,    c_1j = [f]_j + (τ/p) [α_k g − β_k f′]_j.

Deeper rows change neither f nor g. The *edge data* are the coefficients of f, followed by those of g.

All changes of basis use polar forms (blossoms): [u]_j is the polar form of u at the p inner knots of
B-spline j, where u may be taken as the polynomial that it is on any one element of that B-spline.
"""

from typing import NamedTuple

import numpy as np

from geopy.extend import (
    Array,
    BSplineLevel,
    Grids,
    Indices,
    Mask,
    SparseRows,
    SplineBasis,
    blossom,
    tabulate_bsplines,
)
from geopy_multipatch._edge_coordinates import lines_at
from geopy_multipatch._layout import Edge

TRACE_JETS = 3  # a vertex fixes f, f′ and f″, and so this many data of f at that end of the edge


class EdgeBases(NamedTuple):
    """The bases along an edge: S(p, r) of the patches, S(p, r + 1) of f, and S(p − 1, r) of g."""

    full: SplineBasis
    trace: SplineBasis
    derivative: SplineBasis

    @classmethod
    def of(cls, full: SplineBasis) -> "EdgeBases":
        multiplicities = full.multiplicities.copy()
        multiplicities[1:-1] -= 1
        trace = SplineBasis(full.degree, full.breaks, multiplicities)
        return cls(full, trace, trace.derivative())


class _Kind(NamedTuple):
    """Among some edge data, ``which`` belong to one ``basis``, and their ``functions`` in it."""

    basis: SplineBasis
    which: Mask
    functions: Indices


class EdgeSplines:
    """An edge on one level. Its functions are the data but the 3 of f and the 2 of g at either end."""

    def __init__(self, edge: Edge, bsplines: BSplineLevel, bases: EdgeBases) -> None:
        self._edge = edge
        self._bsplines = bsplines
        self._full, self._trace, self._derivative = bases
        self.ndata = self._trace.ndof + self._derivative.ndof

        first_spans = []
        for side in edge.sides:
            across = bsplines.bases[side.patch][side.direction]
            first_spans.append(span_at_end(across.breaks, side.end))
        steps = np.array(first_spans)[:, None] / self._full.degree  # τ/p of each side

        # The data are the coefficients of g times this scale, so that their functions are of order one.
        self._scale_of_g = np.abs(steps * edge.alpha).max()
        # The lines by which the data of g, and f′, are multiplied in the second row.
        self._scaled_alpha = steps * edge.alpha / self._scale_of_g
        self._scaled_beta = steps * edge.beta

    def rows(self, k: int, depth: Indices, j: Indices) -> SparseRows:
        """For the B-splines of side k at a ``depth`` 0 or 1 and a place j along s: c from the edge data."""
        elements, _ = self._full.support(j)  # any element of the support would do
        from_f, from_g = self._local_rows(k, elements, depth, j)

        data_of_f = self._trace.functions_on(elements)
        data_of_g = self._trace.ndof + self._derivative.functions_on(elements)
        columns = np.vstack([data_of_f, data_of_g])
        values = np.vstack([from_f, from_g])
        return SparseRows.from_table(columns.T, values.T)

    def duals(self, data: Indices) -> SparseRows:
        """Edge data from the coefficients of the B-splines, by inverting :meth:`rows` on one element.

        On an element of the first side, each row has p + 1 coefficients, f has p + 1 data, and g has p.
        With matrices T, A and B of these sizes,

            f = T c_0    and    c_1 = A f + B g,    so    g = B⁺ (c_1 − A T c_0).

        The dual of a datum is its row of the first or the last formula, in which B⁺ is the pseudo-inverse.
        """
        p = self._full.degree
        n = len(data)
        of_f, of_g = self._kinds(data)

        elements = np.empty(n, np.int64)
        place = np.empty(n, np.int64)  # of each datum, among those of its kind on its element
        for basis, which, functions in (of_f, of_g):
            elements[which] = _central_element(basis, functions)
            place[which] = functions - basis.functions_on(elements[which])[0]

        j = self._full.functions_on(elements).T  # (n, p + 1)
        second_row = np.ones(j.size, np.int64)
        from_f, from_g = self._local_rows(0, elements.repeat(p + 1), second_row, j.ravel())
        A = from_f.T.reshape(n, p + 1, p + 1)
        B = from_g.T.reshape(n, p + 1, p)
        T = _change_of_basis(self._full, self._trace, elements)

        weights = np.zeros((n, 2, p + 1))  # for each datum, of c_0 and of c_1
        weights[of_f.which, 0] = T[of_f.which, place[of_f.which]]
        inverses = np.linalg.pinv(B[of_g.which])
        weights[of_g.which, 1] = inverses[np.arange(len(inverses)), place[of_g.which]]
        through_f = weights[:, 1:] @ A @ T
        weights[of_g.which, 0] = -through_f[of_g.which, 0]

        depths = np.array([[0], [1]])
        columns = self._ids(self._bsplines.numbering, 0, depths, j[:, None])
        return SparseRows.from_table(columns.reshape(n, -1), weights.reshape(n, -1))

    def support(self, data: Indices) -> SparseRows:
        """The elements of edge functions. Knots are at least double, so two rows lie in one element."""
        first = np.empty(len(data), np.int64)
        count = np.empty(len(data), np.int64)
        for basis, which, functions in self._kinds(data):
            first[which], count[which] = basis.support(functions)

        # A table as wide as the longest support, in which the shorter ones are padded.
        steps = np.arange(count.max())
        along = first[:, None] + steps
        in_support = steps < count[:, None]

        nsides = len(self._edge.sides)
        elements = [self._ids(self._bsplines.msh.numbering, k, 0, along) for k in range(nsides)]
        return SparseRows.from_table(np.hstack(elements), np.tile(in_support, nsides))

    def end_data(self, end: int, jets: Array) -> tuple[Indices, Array]:
        """The five data at one end, and their values (5, ·) for given f, f′, f″, g and g′ (5, ·) there."""
        jets_of_f = jets[:TRACE_JETS]
        jets_of_g = jets[TRACE_JETS:] * self._scale_of_g
        data_of_f, values_of_f = _interpolate_at_end(self._trace, end, jets_of_f)
        data_of_g, values_of_g = _interpolate_at_end(self._derivative, end, jets_of_g)

        data = np.concatenate([data_of_f, self._trace.ndof + data_of_g])
        return data, np.vstack([values_of_f, values_of_g])

    def _kinds(self, data: Indices) -> tuple[_Kind, _Kind]:
        """Some data, sorted into those of f and those of g."""
        is_f = data < self._trace.ndof
        is_g = ~is_f
        of_f = _Kind(self._trace, is_f, data[is_f])
        of_g = _Kind(self._derivative, is_g, data[is_g] - self._trace.ndof)
        return of_f, of_g

    def _local_rows(self, k: int, elements: Indices, depth: Indices, j: Indices) -> tuple[Array, Array]:
        """The shares (p + 1, n) and (p, n) in c of the data of f and of g on an element of each B-spline.

        This is c = [f]_j + depth · (τ/p) [α_k g − β_k f′]_j. Both g and f′ are combined from the same
        B-splines N_i of degree p − 1. In the polar form of a line ℓ times such a B-spline, the line takes
        each of the inner knots u_1, ..., u_p of B-spline j in turn, and N_i takes the others:

            [ℓ N_i]_j = (1/p) Σ_a ℓ(u_a) N_i(u_1, ..., u_p without u_a).
        """
        p = self._full.degree
        u = self._full.inner_knots(j)  # (p, n)
        knots = self._trace.knots_around(elements)  # (2p, n); the N_i have all but the outer two

        lines = np.array([self._scaled_alpha[k], self._scaled_beta[k]])
        lines_at_u = lines_at(lines, u.ravel()).reshape(2, p, -1)
        factors = lines_at_u * depth / p
        without_one = np.array([blossom(knots[1:-1], np.delete(u, a, axis=0)) for a in range(p)])
        alpha_times_N, beta_times_N = np.einsum("lan,ain->lin", factors, without_one)

        # f′ = Σ_i p (f_{i+1} − f_i) / (knots_{i+p} − knots_i) N_i, so each N_i reaches two data of f.
        slopes = beta_times_N * p / (knots[p:] - knots[:p])
        from_f = blossom(knots, u)
        from_f[:-1] += slopes
        from_f[1:] -= slopes
        return from_f, alpha_times_N

    def _ids(self, grids: Grids, k: int, depth: Indices | int, j: Indices) -> Indices:
        """The ids of the B-splines or elements at some ``depth`` from side k, and at the places j along s."""
        side = self._edge.sides[k]
        shape = grids.shapes[side.patch]
        last_along = shape[1 - side.direction] - 1
        last_across = shape[side.direction] - 1

        along = last_along - j if self._edge.flipped[k] else j
        across = np.asarray(last_across - depth if side.end else depth)
        index = [across, along] if side.direction == 0 else [along, across]
        return grids.ravel(side.patch, index)


def span_at_end(breaks: Array, end: int) -> float:
    """The length of the knot span at the parameter ``end``, 0 or 1."""
    return 1 - breaks[-2] if end else breaks[1]


def _interpolate_at_end(basis: SplineBasis, end: int, derivatives: Array) -> tuple[Indices, Array]:
    """The m B-splines at one end, and their coefficients (m, ·) for the derivatives 0 to m − 1 there.

    These derivatives are zero for all other B-splines.
    """
    m = len(derivatives)
    element = np.array([basis.nel - 1 if end else 0])
    outermost = slice(-m, None) if end else slice(m)

    # Measure s from the end and in lengths of its element, so that the system is of order one.
    length = span_at_end(basis.breaks, end)
    knots = (basis.knots_around(element) - end) / length
    scaled_derivatives = derivatives * length ** np.arange(m)[:, None]

    table = tabulate_bsplines(knots, np.zeros((1, 1)), m - 1)[:, :, 0, 0]  # (derivatives, functions)
    coefficients = np.linalg.solve(table[:, outermost], scaled_derivatives)
    return basis.functions_on(element)[outermost, 0], coefficients


def _change_of_basis(source: SplineBasis, target: SplineBasis, elements: Indices) -> Array:
    """The matrices (n, p + 1, p + 1) from the coefficients in one basis to another's, on each element."""
    knots = source.knots_around(elements)
    functions = target.functions_on(elements)  # (p + 1, n)
    rows = [blossom(knots, target.inner_knots(row)) for row in functions]
    return np.array(rows).transpose(2, 0, 1)


def _central_element(basis: SplineBasis, functions: Indices) -> Indices:
    """In each support, the element from which the function's knots are the fewest element lengths away.

    A polar form at knots outside an element extrapolates, and magnifies round-off with their distance.
    """
    first, count = basis.support(functions)
    steps = np.arange(basis.degree + 1)[:, None]
    candidates = first + np.minimum(steps, count - 1)  # (p + 1, n); a short support repeats its last

    left = basis.breaks[candidates]
    right = basis.breaks[candidates + 1]
    knots = basis.inner_knots(functions)[:, None]
    distances = np.abs(2 * knots - left - right) / (right - left)  # from the middle, in half lengths

    best = distances.prod(axis=0).argmin(axis=0)
    return candidates[best, np.arange(len(functions))]
