"""Gluing data: the test of whether an interface is analysis-suitable G¹, and the key to C¹ splines on it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from geopy import InputError
from geopy.extend import Array
from geopy.geo import Geometry, Interface, Patch, Side

TOLERANCE = 1e-6  # files round their control points
_ROUND_OFF = 1e-11
_NODES = (np.polynomial.legendre.leggauss(8)[0] + 1) / 2
_ORTHONORMAL = np.array([[1, -(3**0.5)], [1, 3**0.5]])  # the end values of two lines, in L²(0, 1)


@dataclass(frozen=True, eq=False)
class GluingData:
    """Linear α_k(s) and β_k(s) for which d = (∂_t F_k + β_k ∂_s F) / α_k is the same from both patches.

    s runs along the interface as on its first side, and t into patch k. ``alpha[k]`` and ``beta[k]`` hold the
    values at s = 0 and s = 1, with α_0 > 0 > α_1. The α are constant if their ratio is, and the β are the
    least in L². The ``defect`` is the largest |d_0 − d_1| that remains, as a share of the part of d that is
    normal to the interface. Gradients would jump by about this share.
    """

    interface: Interface
    alpha: Array
    beta: Array
    defect: float

    @property
    def suitable(self) -> bool:
        """Whether the interface is analysis-suitable G¹: its defect is at most 10⁻⁶."""
        return self.defect <= TOLERANCE


def gluing_data(geometry: Geometry) -> tuple[GluingData, ...]:
    """The gluing data that fit each interface of a planar domain or a surface best, suitable or not.

    >>> from geopy_multipatch import shapes
    >>> [data.suitable for data in gluing_data(shapes.hexagon())]
    [True, True, True]
    """
    if not isinstance(geometry, Geometry) or geometry.ndim != 2:
        raise InputError(f"gluing data belong to a planar domain or a surface, not to {geometry!r}")
    return tuple(_best_data(geometry, interface) for interface in geometry.interfaces)


def seen_from(side: Side, s: Array, flipped: bool = False) -> tuple[Array, Array]:
    """The parameters (2, n) of the points s on a side, and the constant ∂ξ/∂(s, t), with t into the patch."""
    xi, axes = np.full((2, len(s)), float(side.end)), np.zeros((2, 2))
    xi[1 - side.direction] = 1 - s if flipped else s
    axes[1 - side.direction, 0], axes[side.direction, 1] = -1 if flipped else 1, 1 - 2 * side.end
    return xi, axes


def tangents(patches: Sequence[Patch], interface: Interface, s: Array) -> tuple[Array, Array]:
    """∂_s F (n, 3) and both ∂_t F_k (2, n, 3) at the points s of an interface."""
    jacobians = np.zeros((2, 2, len(s), 3))
    for jacobian, side, flipped in zip(
        jacobians, (interface.first, interface.second), (False, *interface.flipped)
    ):
        xi, axes = seen_from(side, s, flipped)
        jacobian[..., : patches[0].rdim] = np.einsum("ian,ab->bni", patches[side.patch].map_der(*xi), axes)
    return jacobians[:, 0].mean(axis=0), jacobians[:, 1]


def at(ends: Array, s: Array) -> Array:
    """The lines with the values ``ends`` (..., 2) at 0 and 1, evaluated at s (n,): (..., n)."""
    return ends @ np.array([1 - s, s])


def _best_data(geometry: Geometry, interface: Interface) -> GluingData:
    ((ours, theirs, flipped),) = interface.partners
    other = geometry.patches[interface.second.patch].breaks[theirs]
    breaks = np.union1d(geometry.patches[interface.first.patch].breaks[ours], 1 - other if flipped else other)
    s = (breaks[:-1, None] + np.diff(breaks)[:, None] * _NODES).ravel()
    along, inwards = tangents(geometry.patches, interface, s)
    areas = np.linalg.norm(np.cross(along, inwards), axis=-1)
    if not areas.min() > 0:
        return GluingData(interface, np.array([[1.0, 1.0], [-1.0, -1.0]]), np.zeros((2, 2)), np.inf)
    slopes = -(inwards * along).sum(axis=-1) / (along**2).sum(axis=-1)  # the β that make d normal to the edge

    def completed(sizes: Array, rank: int) -> GluingData:
        """With |α| given, only α_1 β_0 − α_0 β_1 is determined: a polynomial with ``rank`` coefficients."""
        alpha = sizes * [[1], [-1]] / sizes.mean()
        a, lines = at(alpha, s), at(_ORTHONORMAL.T, s)
        u, singular, vt = np.linalg.svd(np.vstack([a[1] * lines, -a[0] * lines]).T, full_matrices=False)
        shares = (a[1] * slopes[0] - a[0] * slopes[1]) @ u[:, :rank] / np.maximum(singular[:rank], 1e-14)
        beta = (shares @ vt[:rank]).reshape(2, 2) @ _ORTHONORMAL.T
        d = (inwards + at(beta, s)[..., None] * along) / a[..., None]
        normal_part = (areas / np.abs(a)).mean(axis=0) / np.linalg.norm(along, axis=-1)
        return GluingData(
            interface, alpha, beta, float((np.linalg.norm(d[0] - d[1], axis=-1) / normal_part).max())
        )

    shares = areas / areas.sum(axis=0)
    constant = completed(np.repeat(shares.mean(axis=1)[:, None], 2, axis=1), 2)
    hats = at(np.eye(2), s)
    sizes = np.linalg.svd(np.vstack([shares[1] * hats, -shares[0] * hats]).T, full_matrices=False)[2][-1]
    if constant.defect <= _ROUND_OFF or not (sizes * sizes[0] > 0).all():
        return constant
    linear = completed(np.abs(sizes).reshape(2, 2), 3)
    # If the ratio is constant but for rounding, lines fit hardly better, and their common factor is noise.
    margin = 100 if constant.suitable else 1
    return constant if constant.defect <= margin * linear.defect else linear
