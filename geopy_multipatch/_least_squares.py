"""Spline patches nearest to a planar geometry, among those that have given gluing data.

The control points x minimise ‖D x − b‖ under the constraints C x = 0. The rows of D x = b ask for the
given map and its derivatives at Gauss points. Those of C x = 0 join the patches with the gluing data, and
keep the coordinates in the C¹ space. Both coordinates have the same D and C, so x and b have two columns.
"""

from collections.abc import Sequence
from math import factorial
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from geopy import QuadratureRule
from geopy.extend import Array, Indices, Matrix, SparseRows, SplineBasis, tabulate_bsplines
from geopy.geo import Geometry, NurbsPatch, Side
from geopy_multipatch._edge_coordinates import axes_on, lines_at, oriented_sides, parameters_on
from geopy_multipatch.gluing import GluingData

_BOUNDARY_WEIGHT = 100.0  # the boundary is the domain; the inside only has to be parametrised well
_SLOPE_WEIGHT = 0.5  # matching derivatives too keeps the fit from wiggling
_SOFTNESS = 1e-14  # the constraints depend on each other, so an exact factorisation would be singular
_REFINEMENTS = 8  # steps of iterative refinement, which take the softness out of the solution again
_PROPORTIONAL = 1e-10  # below this determinant of their end values, α_0 and α_1 have a constant ratio

Orders = tuple[int, int]  # of a derivative by ξ_0 and ξ_1
_VALUE = (0, 0)
_BY_XI_0 = (1, 0)
_BY_XI_1 = (0, 1)


class Solution(NamedTuple):
    """The nearest ``patches``, and their ``misfit`` ‖D x − b‖."""

    patches: list[NurbsPatch]
    misfit: float


class _Equations(NamedTuple):
    """Some rows of D and of b."""

    design: Matrix
    target: Array


def outer_sides(geometry: Geometry) -> list[Side]:
    """The sides on the boundary, each once."""
    listed = [side for sides in geometry.boundaries.values() for side in sides]
    return list(dict.fromkeys(listed))


class LeastSquares:
    """The fit by splines of S(p, p − 2) on ``nsub`` × ``nsub`` equal knot spans in each patch.

    The unknowns are the control points of all patches, about their centre and in units of their size.
    """

    def __init__(self, geometry: Geometry, degree: int, nsub: int) -> None:
        self._geometry = geometry
        self._center = np.mean([patch.map(0.5, 0.5) for patch in geometry.patches], axis=0)

        multiplicities = np.array([degree + 1, *[2] * (nsub - 1), degree + 1])
        self._basis = SplineBasis(degree, np.linspace(0, 1, nsub + 1), multiplicities)
        self._span = 1 / nsub

        # With the roots of the Gauss weights on its rows, ‖D x − b‖² is a sum of integrals.
        rule = QuadratureRule.gauss(degree + 2)
        self._nodes = (np.arange(nsub)[:, None] + rule.nodes).ravel() / nsub
        self._root_weights = np.tile(np.sqrt(rule.weights), nsub)

        equations = self._equations_inside() + self._equations_on_boundary()
        designs = [part.design for part in equations]
        targets = [part.target for part in equations]
        self._design = sparse.vstack(designs, format="csr") / _BOUNDARY_WEIGHT
        self._target = np.vstack(targets) / _BOUNDARY_WEIGHT

        self._boundary_constraints = []
        for side in outer_sides(geometry):
            self._boundary_constraints += [self._smooth_trace(side), self._lower_degree(side)]

    def solve(self, gluing: Sequence[GluingData]) -> Solution:
        """The nearest patches with these gluing data."""
        interface_constraints = [self._interface_constraints(data) for data in gluing]
        constraints = sparse.vstack(self._boundary_constraints + interface_constraints)
        x = _constrained_minimum(self._design, self._target, constraints)

        points = self._center + self._geometry.size * x
        nets = points.reshape(-1, self._basis.ndof**2, 2)
        patches = [NurbsPatch(self._basis.degree, [self._basis.knots] * 2, net) for net in nets]
        return Solution(patches, misfit=float(np.linalg.norm(self._design @ x - self._target)))

    # The equations D x = b

    def _equations_inside(self) -> list[_Equations]:
        xi = np.array(np.meshgrid(self._nodes, self._nodes)).reshape(2, -1)
        weights = np.outer(self._root_weights, self._root_weights).ravel()
        equations = []
        for k in range(len(self._geometry.patches)):
            equations.append(self._matching_values(k, xi, weights))
            equations.append(self._matching_slopes(k, xi, weights * _SLOPE_WEIGHT, direction=0))
            equations.append(self._matching_slopes(k, xi, weights * _SLOPE_WEIGHT, direction=1))
        return equations

    def _equations_on_boundary(self) -> list[_Equations]:
        """At the nodes of each outer side, and at its two corners."""
        s = np.append(self._nodes, [0, 1])
        weights = _BOUNDARY_WEIGHT * np.append(self._root_weights, [1, 1])
        sides = outer_sides(self._geometry)
        return [self._matching_values(side.patch, parameters_on(side, s), weights) for side in sides]

    def _matching_values(self, k: int, xi: Array, weights: Array) -> _Equations:
        given = self._geometry.patches[k].map(*xi).T - self._center
        target = given * weights[:, None] / self._geometry.size
        return _Equations(self._rows(k, xi, weights, _VALUE), target)

    def _matching_slopes(self, k: int, xi: Array, weights: Array, direction: int) -> _Equations:
        given = self._geometry.patches[k].map_der(*xi)[:, direction].T * self._span
        target = given * weights[:, None] / self._geometry.size
        orders = _BY_XI_0 if direction == 0 else _BY_XI_1
        return _Equations(self._rows(k, xi, weights, orders), target)

    # The constraints C x = 0

    def _interface_constraints(self, data: GluingData) -> Matrix:
        """F_0 = F_1 and α_1 (∂_t F_0 + β_0 ∂_s F_0) = α_0 (∂_t F_1 + β_1 ∂_s F_1), at the nodes."""
        s = self._nodes
        alpha = lines_at(data.alpha, s)
        beta = lines_at(data.beta, s)

        values = []
        slopes = []
        for k, (side, flipped) in enumerate(oriented_sides(data.interface)):
            xi = parameters_on(side, s, flipped)
            values.append(self._rows(side.patch, xi, np.ones(len(s)), _VALUE))

            # The chain rule turns ∂_t + β ∂_s into derivatives by ξ_0 and ξ_1, with these factors (2, n).
            xi_s, xi_t = axes_on(side, flipped).T
            factors = alpha[1 - k] * (xi_t[:, None] + beta[k] * xi_s[:, None])
            by_xi_0 = self._rows(side.patch, xi, factors[0], _BY_XI_0)
            by_xi_1 = self._rows(side.patch, xi, factors[1], _BY_XI_1)
            slopes.append(by_xi_0 + by_xi_1)

        first = data.interface.first
        constraints = [values[0] - values[1], slopes[0] - slopes[1], self._smooth_trace(first)]
        # α_0 d and α_1 d have the degree p. That forces the degree p − 1 on d, unless the α are proportional.
        if abs(np.linalg.det(data.alpha)) < _PROPORTIONAL:
            constraints.append(self._lower_degree(first, _slope_of_least_beta(data)))
        return sparse.vstack(constraints)

    # With the next two conditions the coordinates lie in the C¹ space. Without them it would lose accuracy.

    def _smooth_trace(self, side: Side) -> Matrix:
        """The trace lies in S(p, p − 1): its derivative p − 1, a line on each span, does not jump."""
        p = self._basis.degree
        middle = self._derivative_on(side, by_s=p - 1, by_t=0)
        slope = self._derivative_on(side, by_s=p, by_t=0)
        right_ends = middle + slope / 2
        left_ends = middle - slope / 2
        return right_ends[:-1] - left_ends[1:]

    def _lower_degree(self, side: Side, beta_slope: float = 0.0) -> Matrix:
        """∂_t F + β ∂_s F has the degree p − 1: its derivative p, ∂_s^p ∂_t F + p β′ ∂_s^p F, is zero."""
        p = self._basis.degree
        mixed = self._derivative_on(side, by_s=p, by_t=1)
        along = self._derivative_on(side, by_s=p, by_t=0)
        return mixed + p * beta_slope * self._span * along

    def _derivative_on(self, side: Side, by_s: int, by_t: int) -> Matrix:
        """A derivative of these orders in the middle of each span of a side, divided by p!."""
        middles = self._basis.breaks[1:] - self._span / 2
        t_direction = -1.0 if side.end else 1.0
        weights = np.full(len(middles), t_direction**by_t / factorial(self._basis.degree))
        orders = (by_t, by_s) if side.direction == 0 else (by_s, by_t)
        return self._rows(side.patch, parameters_on(side, middles), weights, orders)

    # The B-splines at points

    def _rows(self, k: int, xi: Array, weights: Array, orders: Orders) -> Matrix:
        """For each point (2, n) of patch k, the row that takes x to a derivative there, times a weight."""
        n = self._basis.ndof
        i, factors_0 = self._univariate(xi[0], orders[0])
        j, factors_1 = self._univariate(xi[1], orders[1])

        # The tensor products (p + 1, p + 1, points), with the first direction fastest.
        columns = k * n * n + j[:, None] * n + i
        values = weights * (factors_1[:, None] * factors_0)

        npoints = len(weights)
        rows = SparseRows.from_table(columns.reshape(-1, npoints).T, values.reshape(-1, npoints).T)
        return rows.to_scipy(len(self._geometry.patches) * n * n)

    def _univariate(self, x: Array, order: int) -> tuple[Indices, Array]:
        """The B-splines (p + 1, n) at some parameters, and a derivative of each, taken per knot span."""
        elements = self._basis.breaks[1:-1].searchsorted(x, side="right")
        table = tabulate_bsplines(self._basis.knots_around(elements), x[None], order)
        return self._basis.functions_on(elements), table[order, :, 0] * self._span**order


def _slope_of_least_beta(data: GluingData) -> float:
    """β_0′ of the β that a C¹ space will choose, if the α are proportional.

    Then any line times (α_0, α_1) may be added to (β_0, β_1). The least β have no part in that direction.
    """
    alpha = data.alpha[:, 0]
    direction = alpha / (np.linalg.norm(alpha) or 1.0)
    least_beta = data.beta - np.outer(direction, direction @ data.beta)
    return least_beta[0, 1] - least_beta[0, 0]


def _constrained_minimum(design: Matrix, target: Array, constraints: Matrix) -> Array:
    """The x with the least ‖D x − b‖ under C x = 0. With multipliers λ: DᵀD x + Cᵀ λ = Dᵀ b and C x = 0."""
    nunknowns = design.shape[1]
    system = sparse.block_array([[design.T @ design, constraints.T], [constraints, None]])
    right_side = np.vstack([design.T @ target, np.zeros((constraints.shape[0], 2))])

    softness = np.zeros(system.shape[0])
    softness[nunknowns:] = _SOFTNESS
    factors = splu(sparse.csc_array(system - sparse.diags_array(softness)))

    solution = np.zeros_like(right_side)
    for _ in range(_REFINEMENTS):
        solution += factors.solve(right_side - system @ solution)
    return solution[:nunknowns]
