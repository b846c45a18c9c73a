"""B-spline and NURBS patches."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from geopy._base.arrays import Array
from geopy._base.checks import checked_integer, checked_per_direction
from geopy._base.lazy import lazy
from geopy._tensor_product import sums as tensor_product
from geopy.errors import InputError
from geopy.geo import affine, refinement
from geopy.geo.geometry import Side
from geopy.geo.patch import Patch


class NurbsPatch(Patch):
    """The map F(ξ) = Σ w_i P_i B_i(ξ) / Σ w_i B_i(ξ), with tensor-product B-splines B_i.

    Parameters
    ----------
    degree
        One degree, or one per direction.
    knots
        One open knot vector per direction. Each is rescaled to run from 0 to 1.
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
        self.knots = tuple(open_knots(vector, p) for vector, p in zip(knots, self.degree))
        shape = tuple(len(vector) - p - 1 for vector, p in zip(self.knots, self.degree))
        self.points = _on_grid("control points", _floats("control points", points), shape)
        self.rdim = self.points.shape[-1]
        if not self.ndim <= self.rdim <= 3:
            raise InputError(f"{self.ndim} parameters need {self.ndim} to 3 coordinates, not {self.rdim}")
        given = np.ones(shape) if weights is None else _floats("weights", weights)
        self.weights = _on_grid("weights", given[..., None], shape)[..., 0]
        if (self.weights <= 0).any():
            raise InputError(f"weights must be positive, and {self.weights.min():g} is not")

    def __repr__(self) -> str:
        net = " x ".join(map(str, self.weights.shape))
        kind = "rational" if self.rational else "polynomial"
        return f"<NurbsPatch in {self.rdim}D: {kind}, degree {self.degree}, {net} control points>"

    @lazy
    def rational(self) -> bool:
        """Whether the weights differ."""
        return bool(np.ptp(self.weights) > 0)

    @lazy
    def breaks(self) -> tuple[Array, ...]:
        return tuple(np.unique(vector) for vector in self.knots)

    def continuity(self, direction: int) -> Array:
        return self.degree[direction] - np.unique(self.knots[direction], return_counts=True)[1][1:-1] * 1.0

    def insert_knots(self, direction: int, knots: ArrayLike) -> "NurbsPatch":
        """The same map with more knots in one direction. A knot is inserted as often as it is listed.

        >>> from geopy.geo import square
        >>> square().insert_knots(0, [0.25, 0.5]).breaks[0]
        array([0.  , 0.25, 0.5 , 1.  ])
        """
        k, new = self._direction(direction), affine.numbers("knots", knots).ravel()
        if ((new <= 0) | (new >= 1)).any():
            raise InputError(f"new knots must lie strictly between 0 and 1, not {knots!r}")
        finer = open_knots(np.sort(np.append(self.knots[k], new)), self.degree[k])
        net = refinement.insert_knots(self._net.swapaxes(0, k), self.knots[k], self.degree[k], finer)
        return self._with_net(self.degree, [*self.knots[:k], finer, *self.knots[k + 1 :]], net.swapaxes(0, k))

    def elevate_degree(self, times: int | Sequence[int] = 1) -> "NurbsPatch":
        """The same map, with the degree raised ``times`` in all directions or by one number for each.

        >>> from geopy.geo import ring
        >>> ring().elevate_degree([1, 0]).degree
        (2, 2)
        """
        degree, knots, net = list(self.degree), list(self.knots), self._net
        for k, count in enumerate(checked_per_direction("times", times, self.ndim, minimum=0)):
            for _ in range(count):
                net, knots[k] = refinement.elevate_degree(net.swapaxes(0, k), knots[k], degree[k])
                net, degree[k] = net.swapaxes(0, k), degree[k] + 1
        return self._with_net(degree, knots, net)

    def side(self, label: int) -> "NurbsPatch":
        """Side 2k + 1 (ξ_k = 0) or 2k + 2 (ξ_k = 1), as a patch of the other parameters in their order."""
        if self.ndim == 1:
            raise InputError("the sides of a curve are points, not patches: use map(0) and map(1)")
        side = Side(0, checked_integer("the side", label, 1))
        if label > 2 * self.ndim:
            raise InputError(f"the patch has the sides 1 to {2 * self.ndim}, not {label}")
        along = side.tangential(self.ndim)
        points, weights = (net.take(-side.end, side.direction) for net in (self.points, self.weights))
        return NurbsPatch([self.degree[k] for k in along], [self.knots[k] for k in along], points, weights)

    def reversed(self, direction: int = 0) -> "NurbsPatch":
        """The same domain, with one parameter running backwards."""
        k = self._direction(direction)
        knots = [*self.knots[:k], 1 - self.knots[k][::-1], *self.knots[k + 1 :]]
        return NurbsPatch(self.degree, knots, np.flip(self.points, k), np.flip(self.weights, k))

    def transposed(self, order: Sequence[int] | None = None) -> "NurbsPatch":
        """The same domain, whose parameter k is this one's ``order[k]``. By default the order is reversed."""
        axes = checked_per_direction(
            "order", range(self.ndim)[::-1] if order is None else order, self.ndim, 0
        )
        if sorted(axes) != list(range(self.ndim)):
            raise InputError(f"order must name each direction from 0 to {self.ndim - 1} once, not {order!r}")
        degree, knots = [self.degree[k] for k in axes], [self.knots[k] for k in axes]
        return NurbsPatch(degree, knots, self.points.transpose(*axes, -1), self.weights.transpose(axes))

    def _transformed(self, matrix: Array, shift: Array) -> "NurbsPatch":
        return NurbsPatch(self.degree, self.knots, self.points @ matrix.T + shift, self.weights)

    def _direction(self, direction: int) -> int:
        if checked_integer("direction", direction, 0) >= self.ndim:
            raise InputError(f"the patch has the directions 0 to {self.ndim - 1}, not {direction}")
        return int(direction)

    @lazy
    def _homogeneous(self) -> Array:
        """The net of (w P, w)."""
        return np.concatenate([self.points * self.weights[..., None], self.weights[..., None]], axis=-1)

    @property
    def _net(self) -> Array:
        """The coefficients to refine. Equal weights are left out, since round-off would make them differ."""
        return self._homogeneous if self.rational else self.points

    def _with_net(self, degree: Sequence[int], knots: Sequence[Array], net: Array) -> "NurbsPatch":
        if self.rational:
            return NurbsPatch(degree, knots, net[..., :-1] / net[..., -1:], net[..., -1])
        return NurbsPatch(degree, knots, net)

    def derivatives(self, xi: Sequence[Array], inside: Array, order: int) -> list[Array]:
        if not self.rational:
            return self._splines(self.points, xi, inside, order)
        jets = self._splines(self._homogeneous, xi, inside, order)
        return _quotient([jet[:-1] for jet in jets], [jet[-1] for jet in jets])

    def weight_derivatives(self, xi: Sequence[Array], inside: Array, order: int) -> list[Array]:
        return [jet[0] for jet in self._splines(self.weights[..., None], xi, inside, order)]

    def _splines(self, net: Array, xi: Sequence[Array], inside: Array, order: int) -> list[Array]:
        """The derivatives up to ``order`` of the splines with the coefficients ``net`` (n_0, ..., count)."""
        local_knots, offsets, stride = [], [], 1
        for knots, p, center in zip(self.knots, self.degree, inside):
            first = np.searchsorted(knots[p + 1 : -p - 1], center, side="right")
            local_knots.append(knots[first + np.arange(1, 2 * p + 1)[:, None]])
            offsets.append((first + np.arange(p + 1)[:, None]) * stride)
            stride *= len(knots) - p - 1
        rows = tensor_product.outer(offsets, np.add)
        tables = tensor_product.Tables.of(local_knots, np.arange(inside.shape[1]), xi, order)
        return tensor_product.evaluate(tables, net.T.reshape(-1, stride), rows, tuple(range(order + 1)))

    @lazy
    def constant_jacobian(self) -> Array | None:
        if self.rational:
            return None
        origin = self.points[(0,) * self.ndim]
        edges = [self.points[tuple(-(a == k) for a in range(self.ndim))] - origin for k in range(self.ndim)]
        grid = np.meshgrid(*map(greville, self.knots, self.degree), indexing="ij")
        defect = np.abs(origin + np.stack(grid, axis=-1) @ edges - self.points).max()
        return np.transpose(edges) if defect <= 1e-14 * np.linalg.norm(edges, axis=1).min() else None


def greville(knots: Array, degree: int) -> Array:
    """The averages of each B-spline's inner knots: the coefficients of the function ξ."""
    return np.lib.stride_tricks.sliding_window_view(knots[1:-1], degree).mean(axis=1)


def open_knots(knots: ArrayLike, degree: int) -> Array:
    """A checked, frozen copy of a knot vector, rescaled to [0, 1]."""
    vector = _floats("knots", knots)
    if vector.ndim != 1 or len(vector) < 2 * degree + 2:
        raise InputError(f"degree {degree} needs a vector of at least {2 * degree + 2} knots")
    if not np.isfinite(vector).all() or (np.diff(vector) < 0).any():
        raise InputError("knots must be finite and must not decrease")
    repeats = np.unique(vector, return_counts=True)[1]
    if len(repeats) < 2 or repeats[0] != degree + 1 or repeats[-1] != degree + 1:
        raise InputError(f"with degree {degree}, the first and the last knot must stand {degree + 1} times")
    if (repeats[1:-1] > degree + 1).any():
        raise InputError(f"with degree {degree}, no knot may stand more than {degree + 1} times")
    vector = (vector - vector[0]) / (vector[-1] - vector[0])
    vector.flags.writeable = False
    return vector


def _floats(name: str, values: ArrayLike) -> Array:
    try:
        return np.array(values, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"the {name} must be a regular array of numbers") from None


def _on_grid(name: str, values: Array, shape: tuple[int, ...]) -> Array:
    if values.shape[:-1] == (np.prod(shape),):
        values = values.reshape(*shape, -1, order="F")
    if values.shape[:-1] != shape:
        net = " x ".join(map(str, shape))
        raise InputError(f"the knots and degrees ask for {net} {name}, but got {values.shape[:-1]}")
    if not np.isfinite(values).all():
        raise InputError(f"the {name} must be finite")
    values.flags.writeable = False
    return values


def _quotient(jets: list[Array], weight: list[Array]) -> list[Array]:
    """Turn the derivatives of N, in place, into those of F = N / W, by Leibniz' rule for N = F W."""
    reciprocal = 1 / weight[0]
    for order, jet in enumerate(jets):
        for component, entries in enumerate(jet):  # one at a time, so that the work stays in the cache
            if order:
                entries -= jets[0][component] * weight[order]
            if order == 2:
                mixed = jets[1][component, :, None] * weight[1]
                entries -= mixed + mixed.swapaxes(0, 1)
            entries *= reciprocal
    return jets
