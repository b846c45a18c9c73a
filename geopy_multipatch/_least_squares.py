"""Spline patches nearest to a planar geometry, among those that have given gluing data."""

from collections.abc import Sequence
from math import factorial

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from geopy import QuadratureRule
from geopy._tensor_product import sums as tensor_product
from geopy._tensor_product.programs import Derivative
from geopy.extend import Array, Matrix, SparseRows, SplineBasis, tabulate_bsplines
from geopy.geo import Geometry, NurbsPatch, Side
from geopy_multipatch.gluing import GluingData, at, seen_from

_BOUNDARY_WEIGHT = 100.0  # the boundary is the domain; the inside only has to be parametrised well
_SLOPE_WEIGHT = 0.5  # matching derivatives too keeps the fit from wiggling
_SOFTNESS = 1e-14  # the constraints depend on each other, so an exact factorisation would be singular


def outer_sides(geometry: Geometry) -> list[Side]:
    return list(dict.fromkeys(side for sides in geometry.boundaries.values() for side in sides))


class LeastSquares:
    """The unknowns are the control points of all patches, about their centre and in units of their size."""

    def __init__(self, geometry: Geometry, degree: int, nsub: int) -> None:
        repeats = np.array([degree + 1, *[2] * (nsub - 1), degree + 1])
        self._geometry, self._basis = geometry, SplineBasis(degree, np.linspace(0, 1, nsub + 1), repeats)
        self._center = np.mean([patch.map(0.5, 0.5) for patch in geometry.patches], axis=0)
        self._span, rule = 1 / nsub, QuadratureRule.gauss(degree + 2)
        self._nodes = (np.arange(nsub)[:, None] + rule.nodes).ravel() / nsub
        roots = np.tile(np.sqrt(rule.weights), nsub)
        inside = np.array(np.meshgrid(self._nodes, self._nodes)).reshape(2, -1)
        terms = [
            self._term(patch, inside, np.outer(roots, roots).ravel() * weight, derivative)
            for patch in range(len(geometry.patches))
            for derivative, weight in (((0, 0), 1.0), ((1, 0), _SLOPE_WEIGHT), ((0, 1), _SLOPE_WEIGHT))
        ]
        s, weights = np.append(self._nodes, [0, 1]), _BOUNDARY_WEIGHT * np.append(roots, [1, 1])
        terms += [self._term(side.patch, seen_from(side, s)[0], weights) for side in outer_sides(geometry)]
        self._design = sparse.vstack([rows for rows, _ in terms], format="csr") / _BOUNDARY_WEIGHT
        self._target = np.vstack([target for _, target in terms]) / _BOUNDARY_WEIGHT
        self._on_boundary = [
            rows
            for side in outer_sides(geometry)
            for rows in (self._smooth_trace(side), self._lower_degree(side))
        ]

    def solve(self, gluing: Sequence[GluingData]) -> tuple[list[NurbsPatch], float]:
        """The nearest patches with these gluing data, and their misfit."""
        n, nunknowns = self._basis.ndof, self._design.shape[1]
        constraints = sparse.vstack([*self._on_boundary, *map(self._on_interface, gluing)])
        exact = sparse.block_array([[self._design.T @ self._design, constraints.T], [constraints, None]])
        softness = sparse.diags_array(_SOFTNESS * (np.arange(exact.shape[0]) >= nunknowns))
        factors = splu(sparse.csc_array(exact - softness))
        right = np.vstack([self._design.T @ self._target, np.zeros((constraints.shape[0], 2))])
        x = np.zeros_like(right)
        for _ in range(8):
            x += factors.solve(right - exact @ x)
        nets = (self._center + self._geometry.size * x[:nunknowns]).reshape(-1, n * n, 2)
        patches = [NurbsPatch(self._basis.degree, [self._basis.knots] * 2, net) for net in nets]
        return patches, float(np.linalg.norm(self._design @ x[:nunknowns] - self._target))

    def _on_interface(self, data: GluingData) -> Matrix:
        """F_0 = F_1 and α_1 (∂_t F_0 + β_0 ∂_s F_0) = α_0 (∂_t F_1 + β_1 ∂_s F_1), at the nodes."""
        interface, s, values, slopes = data.interface, self._nodes, [], []
        sides = zip((interface.first, interface.second), (False, *interface.flipped))
        for (side, flipped), other_alpha, beta in zip(sides, at(data.alpha[::-1], s), at(data.beta, s)):
            xi, axes = seen_from(side, s, flipped)
            du, dv = other_alpha * (axes[:, 1:] + beta * axes[:, :1])
            values.append(self._rows(side.patch, xi, np.ones(len(s))))
            slopes.append(self._rows(side.patch, xi, du, (1, 0)) + self._rows(side.patch, xi, dv, (0, 1)))
        rows = [values[0] - values[1], slopes[0] - slopes[1], self._smooth_trace(interface.first)]
        if abs(np.linalg.det(data.alpha)) < 1e-10:  # else the two α force the lower degree of d
            alpha = data.alpha[:, 0] / (np.linalg.norm(data.alpha[:, 0]) or 1.0)
            least_beta = data.beta - np.outer(alpha, alpha @ data.beta)
            rows.append(self._lower_degree(interface.first, np.diff(least_beta[0])[0]))
        return sparse.vstack(rows)

    # With the next two conditions the coordinates lie in the C¹ space. Without them it would lose accuracy.

    def _smooth_trace(self, side: Side) -> Matrix:
        """Derivative p − 1 of the trace, a line on each span, does not jump."""
        middle, slope = (self._along(side, self._basis.degree - less, 0) for less in (1, 0))
        return (middle + slope / 2)[:-1] - (middle - slope / 2)[1:]

    def _lower_degree(self, side: Side, beta_slope: float = 0.0) -> Matrix:
        """Derivative p of ∂_t F + β ∂_s F is zero."""
        p = self._basis.degree
        return self._along(side, p, 1) + p * beta_slope * self._span * self._along(side, p, 0)

    def _along(self, side: Side, order: int, inwards: int) -> Matrix:
        """A derivative in s, and perhaps one in t, in the middle of each span of a side."""
        xi, axes = seen_from(side, self._basis.breaks[1:] - self._span / 2)
        weights = np.full(xi.shape[1], axes[:, 1].sum() ** inwards / factorial(self._basis.degree))
        return self._rows(side.patch, xi, weights, (order, inwards) if side.direction else (inwards, order))

    def _term(
        self, k: int, xi: Array, weights: Array, derivative: Derivative = (0, 0)
    ) -> tuple[Matrix, Array]:
        """Weighted equations that ask for the value or a first derivative of patch k at some points."""
        patch = self._geometry.patches[k]
        if any(derivative):
            given = patch.map_der(*xi)[:, derivative.index(1)].T * self._span
        else:
            given = patch.map(*xi).T - self._center
        return self._rows(k, xi, weights, derivative), given * weights[:, None] / self._geometry.size

    def _rows(self, k: int, xi: Array, weights: Array, derivative: Derivative = (0, 0)) -> Matrix:
        """Weighted values of the B-splines of patch k. Derivatives are taken per knot span."""
        basis, n, ids, values = self._basis, self._basis.ndof, [], []
        for x, order, stride in zip(xi, derivative, (1, n)):
            elements = basis.breaks[1:-1].searchsorted(x, side="right")
            table = tabulate_bsplines(basis.knots_around(elements), x[None], order)
            ids.append(basis.functions_on(elements) * stride)
            values.append(table[order, :, 0] * self._span**order)
        columns, entries = (
            k * n * n + tensor_product.outer(ids, np.add),
            weights * tensor_product.outer(values),
        )
        return SparseRows.from_table(columns.T, entries.T).to_scipy(len(self._geometry.patches) * n * n)
