"""A mobility at quadrature points: its positive part, and the divergence ∇·(M ∇v).

M is a scalar or a symmetric matrix. On a surface only its tangential part acts.
"""

from typing import Protocol

import numpy as np

from geopy._base.arrays import Array, Factor, Mask
from geopy._base.lazy import lazy
from geopy.msh.points import Points
from geopy.sp.values import Values
from geopy.tensors import POINT_AXES, dot, inner, tensor

# Of the size of M between the wells. Nothing damps what happens in the band, and at 2e-2 overshoots grow.
_BAND = 5e-4


class MobilityLaw(Protocol):
    """M(u, x, t) as it was given, negative values included."""

    @property
    def variables(self) -> frozenset[str]:
        """Those among u, x, y, z and t on which it may depend."""

    def __call__(self, u: Array, q: Points, time: float, order: int = 0, along: int | None = None) -> Factor:
        """The derivative of some ``order`` by u, and then by the coordinate ``along``, if there is one."""


class LocalMobility:
    """The positive part of M(w, x, t), and its derivatives, at the points of w.

    A field overshoots its ``wells`` a little. There a mobility such as 1 − u² is negative, and would make the
    equation ill-posed. The gradient of the positive part jumps, though, and with it the residual of the
    fourth-order form, which Newton's method then cannot solve. So in ∇·(M ∇v) the gradient of what was cut
    off fades out over a thin band of negative M.
    """

    def __init__(self, law: MobilityLaw, w: Values, time: float, wells: tuple[float, float]) -> None:
        self._law = law
        self._w = w
        self._time = time
        self._wells = wells

    @lazy
    def value(self) -> Factor:
        """M."""
        return self._positive(self._given)

    @lazy
    def slope(self) -> Factor:
        """∂M/∂u."""
        return self._positive(self._derivative(1))

    def divergence(self, v: Values) -> Array:
        """∇·(M ∇v)."""
        partials = [self._faded(0, along) for along in self._coordinates]
        return self._divergence(v, self.value, self._faded(1), partials)

    def divergence_tangent(self, u: Values, v: Values) -> Array:
        """The change of ∇·(M ∇v) as w changes by u."""
        partials = [self._slope_of_faded(0, along) for along in self._coordinates]
        by_value = self._divergence(v, self.slope, self._slope_of_faded(1), partials)
        return u.value * by_value + pairing(self._faded(1), u.grad, v.grad)

    def _divergence(self, v: Values, K: Factor, by_u: Factor, by_coordinates: list[Factor]) -> Array:
        """∇·(K ∇v) = K : ∇²v + (∇·K)·∇v, from K and its partial derivatives."""
        q = self._w.points
        div_K = times(by_u, self._w.grad)
        if by_coordinates:
            div_K = div_K + _divergence_from(by_coordinates, q)
        if is_matrix(K) and q.geometry.ndim < q.geometry.rdim and not q.affine:
            div_K = div_K + _from_curvature(tensor(K), q)
        return second_order_part(K, v) + dot(div_K, v.grad)

    @property
    def _coordinates(self) -> range:
        return range(0 if self._law.variables.isdisjoint("xyz") else self._w.points.geometry.rdim)

    @lazy
    def _given(self) -> Factor:
        return self._derivative(0)

    def _derivative(self, order: int, along: int | None = None) -> Factor:
        return self._law(self._w.value, self._w.points, self._time, order, along)

    @lazy
    def _cut(self) -> "_Cut | None":
        """None if M is nowhere negative. A law without u sees to that itself."""
        if "u" not in self._law.variables:
            return None
        is_negative = lowest_eigenvalue(self._given) < 0
        if not is_negative.any():
            return None

        low, high = self._wells
        samples = [self._law(tensor(u), self._w.points, self._time) for u in (low, (low + high) / 2, high)]
        sizes = np.sqrt([inner(M, M) for M in samples])
        band = _BAND * np.fmax.reduce(sizes, initial=np.finfo(float).tiny)
        return _Cut(tensor(self._given), tensor(self._derivative(1)), is_negative, band)

    def _positive(self, change: Factor) -> Factor:
        return change if self._cut is None else self._cut.kept(change)

    def _faded(self, order: int, along: int | None = None) -> Factor:
        change = self._derivative(order, along)
        return change if self._cut is None else change - self._cut.share * self._cut.lost(change)

    def _slope_of_faded(self, order: int, along: int | None = None) -> Factor:
        slope = self._faded(order + 1, along)
        if self._cut is None:
            return slope
        return slope - self._cut.slope_of_share * self._cut.lost(self._derivative(order, along))


class _Cut:
    """How the negative eigenvalues of M are cut off. A scalar counts as a matrix of size 1.

    ``share`` rises smoothly from 0 to 1 as the lowest eigenvalue falls from 0 to −``band``.
    """

    def __init__(self, M: Array, slope: Array, is_negative: Mask, band: Array) -> None:
        self._shape = M.shape
        self._where = is_negative
        values, self._vectors = np.linalg.eigh(self._matrices(M))

        # The divided differences of max(λ, 0) between all pairs of eigenvalues (Daleckii and Krein).
        positive = np.maximum(values, 0)
        spans = np.abs(values[:, :, None]) + np.abs(values[:, None, :])
        self._differences = (positive[:, :, None] + positive[:, None, :]) / np.where(spans > 0, spans, 1)

        band = np.broadcast_to(band, is_negative.shape)[is_negative]
        depth = np.minimum(-values[:, 0], band) / band
        slope_of_lowest = self._in_eigenvectors(slope)[:, 0, 0]
        self.share = np.zeros(is_negative.shape)
        self.share[is_negative] = depth**2 * (3 - 2 * depth)
        self.slope_of_share = np.zeros(is_negative.shape)
        self.slope_of_share[is_negative] = -6 * depth * (1 - depth) * slope_of_lowest / band

    def kept(self, change: Factor) -> Array:
        """What a change of M does to its positive part. For M itself, that gives the positive part."""
        if not is_matrix(change):
            return np.where(self._where, 0.0, change)
        Q = self._vectors
        kept = Q @ (self._differences * self._in_eigenvectors(change)) @ Q.swapaxes(1, 2)
        result = np.broadcast_to(change, self._shape).astype(float)
        result[:, :, self._where] = np.moveaxis(kept, 0, -1)
        return result

    def lost(self, change: Factor) -> Array:
        return change - self.kept(change)

    def _in_eigenvectors(self, K: Factor) -> Array:
        return self._vectors.swapaxes(1, 2) @ self._matrices(K) @ self._vectors

    def _matrices(self, K: Factor) -> Array:
        """(points where M is negative, n, n)."""
        chosen = np.broadcast_to(K, self._shape)[..., self._where]
        return np.moveaxis(chosen, -1, 0) if is_matrix(K) else chosen[:, None, None]


def is_matrix(K: Factor) -> bool:
    return np.ndim(K) > POINT_AXES


def times(K: Factor, vector: Array) -> Array:
    """K a, for a scalar or a matrix K."""
    return dot(K, vector) if is_matrix(K) else K * vector


def pairing(K: Factor, a: Array, b: Array) -> Array:
    """(K a)·b."""
    return dot(dot(K, a), b) if is_matrix(K) else K * dot(a, b)


def second_order_part(K: Factor, v: Values) -> Array:
    """K : ∇²v, which for a scalar is K Δv."""
    return inner(K, v.hess) if is_matrix(K) else K * v.laplacian


def lowest_eigenvalue(K: Factor) -> Array:
    """At each point. It is NaN where K is not finite."""
    matrix = tensor(K)
    if not is_matrix(matrix):
        return matrix
    is_finite = np.isfinite(matrix).all(axis=(0, 1))
    by_point = np.moveaxis(np.where(is_finite, matrix, 0.0), (0, 1), (-2, -1))
    return np.where(is_finite, np.linalg.eigvalsh(by_point)[..., 0], np.nan)


def _divergence_from(partials: list[Factor], q: Points) -> Array:
    """∇·K from the derivatives of K by the coordinates. On a surface, only the tangential ones count."""
    if not is_matrix(partials[0]):
        return tensor(partials)
    projector = dot(q.jacobian, q.inverse)
    return np.sum(np.broadcast_arrays(*map(dot, partials, projector)), axis=0)


def _from_curvature(K: Array, q: Points) -> Array:
    """What the turning of the tangent plane adds to the divergence of the tangential part of K."""
    B = q.hessian - dot(q.jacobian, q.christoffel)  # the second fundamental form (rdim, ndim, ndim)
    mean_curvature = (B * q.inverse_metric).sum(axis=(1, 2))
    K_B = dot(dot(q.inverse, K), B)
    return dot(K, mean_curvature) + dot(np.trace(K_B), q.inverse)
