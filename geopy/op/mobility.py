"""A mobility at quadrature points: its positive part, and the divergence ∇·(M ∇v).

M is a scalar or a symmetric matrix. On a surface only its tangential part acts.
"""

from typing import Protocol

import numpy as np

from geopy._base.arrays import Array, Factor, Mask
from geopy._base.lazy import lazy
from geopy.formula.potential import Potential
from geopy.msh.points import Points
from geopy.sp.values import Values
from geopy.tensors import POINT_AXES, dot, inner, tensor

# Half the band over which a kink is rounded, as a share of M midway between the wells. The pure phases keep
# a quarter of it.
_ROUNDING = 0.01
_PAST_THE_WELLS = 0.05  # of their distance: a mobility that is negative by then counts as degenerate
_SAME_EIGENVALUE = 1e-8  # relative: a difference quotient of closer ones is mostly round-off


class MobilityLaw(Protocol):
    """M(u, x, t) as it was given, negative values included."""

    @property
    def variables(self) -> frozenset[str]:
        """Those among u, x, y, z and t on which it may depend."""

    def __call__(self, u: Array, q: Points, time: float, order: int = 0, along: int | None = None) -> Factor:
        """The derivative of some ``order`` by u, and then by the coordinate ``along``, if there is one."""


class LocalMobility:
    """The positive part of M(w, x, t), and its derivatives, at the points of w.

    A field overshoots its wells a little. There a mobility such as 1 − u² is negative, and would make the
    equation ill-posed. But the positive part has a kink, at which the residual of the fourth-order form
    jumps, and Newton's method fails. So that form has the kink rounded, near the wells of ``rounded_for``.
    """

    def __init__(self, law: MobilityLaw, w: Values, time: float, rounded_for: Potential | None) -> None:
        self._law = law
        self._w = w
        self._time = time
        self._potential = rounded_for

    @lazy
    def value(self) -> Factor:
        """M."""
        return self._given if self._cut is None else self._cut.value

    @lazy
    def slope(self) -> Factor:
        """∂M/∂u."""
        return self._first(1)

    def divergence(self, v: Values) -> Array:
        """∇·(M ∇v)."""
        partials = [self._first(0, along) for along in self._coordinates]
        return self._divergence(v, self.value, self.slope, partials)

    def divergence_tangent(self, u: Values, v: Values) -> Array:
        """The change of ∇·(M ∇v) as w changes by u."""
        partials = [self._second(0, along) for along in self._coordinates]
        by_value = self._divergence(v, self.slope, self._second(1), partials)
        return u.value * by_value + pairing(self.slope, u.grad, v.grad)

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
        return self._of_law(0)

    def _of_law(self, order: int, along: int | None = None) -> Factor:
        return self._law(self._w.value, self._w.points, self._time, order, along)

    def _first(self, order: int, along: int | None = None) -> Factor:
        """A first derivative of the positive part: by u, or by a coordinate."""
        change = self._of_law(order, along)
        return change if self._cut is None else self._cut.first(change)

    def _second(self, order: int, along: int | None = None) -> Factor:
        """The derivative of that by u."""
        second = self._first(order + 1, along)
        if self._cut is None:
            return second
        return second + self._cut.second(self._of_law(order, along), self._of_law(1))

    @lazy
    def _cut(self) -> "_Cut | None":
        """None if M stays as it is. A law without u refuses negative values itself."""
        if "u" not in self._law.variables:
            return None
        band = self._band()
        is_cut = lowest_eigenvalue(self._given) < band
        return _Cut(tensor(self._given), is_cut, band) if is_cut.any() else None

    def _band(self) -> Factor:
        """It is zero unless M is degenerate. Its own gradient, which is small, is left out of ∇·(M ∇v)."""
        if self._potential is None or not self._potential.wells:
            return 0.0
        low, high = self._potential.wells
        margin = _PAST_THE_WELLS * (high - low)
        probes = np.clip([low - margin, (low + high) / 2, high + margin], *self._potential.domain)
        q = self._w.points
        below, midway, above = (lowest_eigenvalue(self._law(tensor(u), q, self._time)) for u in probes)
        return np.where((below < 0) | (above < 0), _ROUNDING * np.fmax(midway, 0), 0.0)


class _Cut:
    """φ(M), where φ(m) = max(m, 0) but for the parabola (m + δ)²/4δ on the ``band`` |m| < δ.

    φ acts on the eigenvalues of M, and is needed only ``where`` one is below δ. A scalar is a 1 × 1 matrix.
    """

    def __init__(self, M: Array, where: Mask, band: Factor) -> None:
        self._M = M
        self._where = where
        matrices = self._matrices(M)
        self._vectors: Array | None
        m, self._vectors = np.linalg.eigh(matrices) if is_matrix(M) else (matrices[:, 0], None)

        delta = np.broadcast_to(band, where.shape)[where][:, None]
        is_rounded = np.abs(m) < delta
        self._curvatures = np.divide(0.5, delta, out=np.zeros(m.shape), where=is_rounded)
        slopes = np.where(is_rounded, self._curvatures * (m + delta), m >= 0)
        values = np.where(is_rounded, slopes * (m + delta) / 2, np.maximum(m, 0))
        self.value = self._assembled(_diagonal(values), elsewhere=M)

        # The divided differences of φ between all pairs of eigenvalues (Daleckii and Krein).
        gaps = m[:, :, None] - m[:, None, :]
        rises = values[:, :, None] - values[:, None, :]
        are_apart = np.abs(gaps) > _SAME_EIGENVALUE * (np.abs(m) + delta)[:, :, None]
        mean_slopes = (slopes[:, :, None] + slopes[:, None, :]) / 2
        self._differences = np.divide(rises, gaps, out=mean_slopes, where=are_apart)

    def first(self, change: Factor) -> Array:
        """What a change of M does to φ(M)."""
        return self._assembled(self._differences * self._in_eigenvectors(change), elsewhere=change)

    def second(self, one: Factor, other: Factor) -> Array:
        """φ″ times two changes of M. It leaves out that eigenvectors turn, as only a tangent needs it."""
        products = self._in_eigenvectors(one) * self._in_eigenvectors(other)
        return self._assembled(_diagonal(self._curvatures) * products, elsewhere=0.0)

    def _matrices(self, K: Factor) -> Array:
        """(points that are cut, n, n)."""
        chosen = np.broadcast_to(K, self._M.shape)[..., self._where]
        return np.moveaxis(chosen, -1, 0) if is_matrix(self._M) else chosen[:, None, None]

    def _in_eigenvectors(self, K: Factor) -> Array:
        if self._vectors is None:
            return self._matrices(K)
        return self._vectors.swapaxes(1, 2) @ self._matrices(K) @ self._vectors

    def _assembled(self, matrices: Array, elsewhere: Factor) -> Array:
        """Back from the eigenvectors, to all points."""
        result = np.broadcast_to(elsewhere, self._M.shape).astype(float)
        if self._vectors is None:
            result[self._where] = matrices.ravel()
        else:
            turned = self._vectors @ matrices @ self._vectors.swapaxes(1, 2)
            result[:, :, self._where] = np.moveaxis(turned, 0, -1)
        return result


def _diagonal(entries: Array) -> Array:
    return entries[:, :, None] * np.eye(entries.shape[1])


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
