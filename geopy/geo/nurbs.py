"""B-spline and NURBS patches."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from geopy._base.arrays import Array
from geopy._base.checks import checked_integer, checked_per_direction
from geopy._base.lazy import lazy
from geopy._tensor_product import sums as tensor_product
from geopy.errors import InputError
from geopy.geo import affine, nets, refinement
from geopy.geo.geometry import Patch
from geopy.geo.knots import checked_knots, count_bsplines, greville, open_knots, pieces_at, unit_knots
from geopy.geo.sides import Side

# The round-off that the control points of an affine map may have, relative to its shortest edge.
_AFFINE_TOLERANCE = 1e-14


class NurbsPatch(Patch):
    """The map F(ξ) = Σ w_i P_i B_i(ξ) / Σ w_i B_i(ξ), with tensor-product B-splines B_i.

    Parameters
    ----------
    degree
        One degree, or one per direction.
    knots
        One knot vector per direction. Each is rescaled to run from 0 to 1. One that is not open is
        clamped: the map stays the same between ``knots[p]`` and ``knots[-p - 1]``, and the attributes hold
        the open knots with their own control points and weights.
    points
        The Cartesian control points P_i: (n_0, ..., rdim), or (n_0·n_1·…, rdim) with the first direction
        fastest. The attribute has the first shape.
    weights
        The w_i, shaped like the points without their last axis. All 1 by default.

    >>> parabola = NurbsPatch(2, [[0, 0, 0, 1, 1, 1]], [[0, 0], [1, 2], [2, 0]])
    >>> parabola.map(0.5)
    array([1., 1.])
    """

    def __init__(
        self,
        degree: int | Sequence[int],
        knots: Sequence[ArrayLike],
        points: ArrayLike,
        weights: ArrayLike | None = None,
    ) -> None:
        self.ndim = len(knots)
        if not 1 <= self.ndim <= 3:
            raise InputError(f"a patch needs a list of 1, 2 or 3 knot vectors, not {self.ndim}")
        self.degree = checked_per_direction("degree", degree, self.ndim, minimum=1)
        given = [checked_knots(nets.floats("knots", vector), p) for vector, p in zip(knots, self.degree)]
        shape = tuple(count_bsplines(vector, p) for vector, p in zip(given, self.degree))

        self.points = nets.checked_net("control points", nets.floats("control points", points), shape)
        self.rdim = self.points.shape[-1]
        if not self.ndim <= self.rdim <= 3:
            raise InputError(f"{self.ndim} parameters need {self.ndim} to 3 coordinates, not {self.rdim}")
        self.weights = nets.checked_weights(weights, shape)

        opened = [open_knots(vector, p) for vector, p in zip(given, self.degree)]
        self.knots = tuple(unit_knots(vector, p) for vector, p in zip(opened, self.degree))
        if not all(map(np.array_equal, opened, given)):
            self.points, self.weights = nets.clamped(self.points, self.weights, given, self.degree)

    def __repr__(self) -> str:
        net = " x ".join(map(str, self.weights.shape))
        kind = "rational" if self.rational else "polynomial"
        return f"<NurbsPatch in {self.rdim}D: {kind}, degree {self.degree}, {net} control points>"

    @lazy
    def rational(self) -> bool:
        """Whether the weights differ."""
        return bool(np.ptp(self.weights) > 0)

    # The map

    @lazy
    def breaks(self) -> tuple[Array, ...]:
        return tuple(np.unique(vector) for vector in self.knots)

    def continuity(self, direction: int) -> Array:
        _, repeats = np.unique(self.knots[direction], return_counts=True)
        return self.degree[direction] - repeats[1:-1].astype(float)

    def derivatives(self, xi: Sequence[Array], inside: Array, order: int) -> list[Array]:
        splines = self._splines(self._net, xi, inside, order)
        if not self.rational:
            return splines
        numerator = [derivative[:-1] for derivative in splines]
        weight = [derivative[-1] for derivative in splines]
        return nets.quotient(numerator, weight)

    def weight_derivatives(self, xi: Sequence[Array], inside: Array, order: int) -> list[Array]:
        splines = self._splines(self.weights[..., None], xi, inside, order)
        return [derivative[0] for derivative in splines]

    @lazy
    def constant_jacobian(self) -> Array | None:
        if self.rational:
            return None

        origin = self.points[(0,) * self.ndim]
        edges = []
        for k in range(self.ndim):
            far_corner = [0] * self.ndim
            far_corner[k] = -1
            edges.append(self.points[tuple(far_corner)] - origin)

        # The control points of an affine map are the images of the Greville points.
        axes = [greville(vector, p) for vector, p in zip(self.knots, self.degree)]
        greville_points = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)
        defect = np.abs(origin + greville_points @ edges - self.points).max()
        if defect <= _AFFINE_TOLERANCE * np.linalg.norm(edges, axis=1).min():
            return np.transpose(edges)
        return None

    @lazy
    def _net(self) -> Array:
        """The coefficients to evaluate and refine: (w P, w), or P alone if the weights are equal.

        Equal weights are left out, since the round-off of refinement would make them differ.
        """
        return nets.homogeneous(self.points, self.weights) if self.rational else self.points

    def _splines(self, net: Array, xi: Sequence[Array], inside: Array, order: int) -> list[Array]:
        """The derivatives up to ``order`` of the splines with the coefficients ``net`` (n_0, ..., count)."""
        local_knots = []
        offsets = []  # in each direction, what the B-splines of a cell add to the number of a coefficient
        stride = 1
        for knots, p, center in zip(self.knots, self.degree, inside):
            first, local = pieces_at(knots, p, center)
            local_knots.append(local)
            offsets.append((first + np.arange(p + 1)[:, None]) * stride)
            stride *= count_bsplines(knots, p)

        cells = np.arange(inside.shape[1])
        tables = tensor_product.Tables.of(local_knots, cells, xi, order)
        coefficients = net.T.reshape(-1, self.weights.size)  # the first direction fastest
        rows = tensor_product.outer(offsets, np.add)
        return tensor_product.evaluate(tables, coefficients, rows, tuple(range(order + 1)))

    # New patches from this one

    def insert_knots(self, direction: int, knots: ArrayLike) -> "NurbsPatch":
        """The same map with more knots in one direction. A knot is inserted as often as it is listed.

        >>> from geopy.geo import square
        >>> square().insert_knots(0, [0.25, 0.5]).breaks[0]
        array([0.  , 0.25, 0.5 , 1.  ])
        """
        k = self._checked_direction(direction)
        new = affine.numbers("knots", knots).ravel()
        if ((new <= 0) | (new >= 1)).any():
            raise InputError(f"new knots must lie strictly between 0 and 1, not {knots!r}")

        vectors = list(self.knots)
        vectors[k] = checked_knots(np.sort(np.append(self.knots[k], new)), self.degree[k])
        net = refinement.insert_knots(self._net.swapaxes(0, k), self.knots[k], self.degree[k], vectors[k])
        return self._with_net(self.degree, vectors, net.swapaxes(0, k))

    def elevate_degree(self, times: int | Sequence[int] = 1) -> "NurbsPatch":
        """The same map, with the degree raised ``times`` in all directions or by one number for each.

        >>> from geopy.geo import ring
        >>> ring().elevate_degree([1, 0]).degree
        (2, 2)
        """
        counts = checked_per_direction("times", times, self.ndim, minimum=0)
        degree = list(self.degree)
        knots = list(self.knots)
        net = self._net
        for k, count in enumerate(counts):
            for _ in range(count):
                net, knots[k] = refinement.elevate_degree(net.swapaxes(0, k), knots[k], degree[k])
                net = net.swapaxes(0, k)
                degree[k] += 1
        return self._with_net(degree, knots, net)

    def side(self, label: int) -> "NurbsPatch":
        """Side 2k + 1 (ξ_k = 0) or 2k + 2 (ξ_k = 1), as a patch of the other parameters in their order."""
        if self.ndim == 1:
            raise InputError("the sides of a curve are points, not patches: use map(0) and map(1)")
        side = Side(0, checked_integer("the side", label, 1))
        if label > 2 * self.ndim:
            raise InputError(f"the patch has the sides 1 to {2 * self.ndim}, not {label}")

        along = side.tangential(self.ndim)
        degree = [self.degree[k] for k in along]
        knots = [self.knots[k] for k in along]

        # The knot vectors are open, so the outermost layer of the net alone defines the side.
        layer = 0 if side.end == 0 else -1
        points = self.points.take(layer, side.direction)
        weights = self.weights.take(layer, side.direction)
        return NurbsPatch(degree, knots, points, weights)

    def reversed(self, direction: int = 0) -> "NurbsPatch":
        """The same domain, with one parameter running backwards."""
        k = self._checked_direction(direction)
        knots = list(self.knots)
        knots[k] = 1 - knots[k][::-1]
        return NurbsPatch(self.degree, knots, np.flip(self.points, k), np.flip(self.weights, k))

    def transposed(self, order: Sequence[int] | None = None) -> "NurbsPatch":
        """The same domain, whose parameter k is this one's ``order[k]``. By default the order is reversed."""
        if order is None:
            order = range(self.ndim)[::-1]
        axes = checked_per_direction("order", order, self.ndim, minimum=0)
        if sorted(axes) != list(range(self.ndim)):
            raise InputError(f"order must name each direction from 0 to {self.ndim - 1} once, not {order!r}")

        degree = [self.degree[k] for k in axes]
        knots = [self.knots[k] for k in axes]
        return NurbsPatch(degree, knots, self.points.transpose(*axes, -1), self.weights.transpose(axes))

    def _transformed(self, matrix: Array, shift: Array) -> "NurbsPatch":
        return NurbsPatch(self.degree, self.knots, self.points @ matrix.T + shift, self.weights)

    def _with_net(self, degree: Sequence[int], knots: Sequence[Array], net: Array) -> "NurbsPatch":
        """The patch with coefficients of the same kind as ``_net``."""
        if self.rational:
            return from_homogeneous(degree, knots, net)
        return NurbsPatch(degree, knots, net)

    def _checked_direction(self, direction: int) -> int:
        if checked_integer("direction", direction, 0) >= self.ndim:
            raise InputError(f"the patch has the directions 0 to {self.ndim - 1}, not {direction}")
        return int(direction)


def from_homogeneous(degree: Sequence[int], knots: Sequence[Array], net: Array) -> NurbsPatch:
    """The patch with the net (..., rdim + 1) of (w P, w)."""
    weights = net[..., -1]
    points = net[..., :-1] / weights[..., None]
    return NurbsPatch(degree, knots, points, weights)
