"""Gluing data: the test of whether an interface is analysis-suitable G¹, and the key to C¹ splines on it.

Let s run along an interface, and t into patch k = 0, 1. We seek lines α_k(s) and β_k(s) for which

    d_k = (∂_t F_k + β_k ∂_s F) / α_k

is the same vector from both patches. Its parts across and along the interface give one equation each:

    (1)  |α_0| A_1 = |α_1| A_0,                  with the areas A_k = |∂_s F × ∂_t F_k|,
    (2)  α_1 β_0 − α_0 β_1 = α_1 b_0 − α_0 b_1,  with b_k = −∂_t F_k · ∂_s F / |∂_s F|².

The patches lie on opposite sides, so the α have opposite signs. Both equations are solved by least
squares at sample points, first (1) for the α and then (2) for the β. What remains of d_0 − d_1 is the defect.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from geopy import InputError
from geopy.extend import Array
from geopy.geo import Geometry, Interface, Patch
from geopy_multipatch._edge_coordinates import Tangents, lines_at, tangents_on
from geopy_multipatch._interfaces import breaks_along, in_each_span

TOLERANCE = 1e-6  # the largest defect of a suitable interface: files round their control points
_EXACT = 1e-11  # a smaller defect is round-off
_LEAST_SINGULAR_VALUE = 1e-14  # guards a division
# If the ratio of the α is constant but for rounding, lines fit hardly better, and their common factor is
# noise. So lines replace suitable constants only if their defect is smaller by this factor.
_GAIN_OF_LINES = 100

_NODES = (np.polynomial.legendre.leggauss(8)[0] + 1) / 2  # the samples in a knot span: Gauss points
# The lines 1 and √3 (2s − 1) are orthonormal in L²(0, 1). Each row holds one's values at 0 and 1.
_ORTHONORMAL_LINES = np.array([[1, 1], [-(3**0.5), 3**0.5]])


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
    return tuple(_best_data(geometry.patches, interface) for interface in geometry.interfaces)


@dataclass(frozen=True)
class _Samples:
    """What the equations need at the points ``s`` (n,) of an interface. The ``areas`` (2, n) are A_k."""

    interface: Interface
    s: Array
    tangents: Tangents
    areas: Array

    @classmethod
    def on(cls, patches: Sequence[Patch], interface: Interface) -> "_Samples":
        (breaks,) = breaks_along(patches, interface).values()
        s = in_each_span(breaks, _NODES)
        tangents = tangents_on(patches, interface, s)
        areas = np.linalg.norm(tangents.cross_products(), axis=-1)
        return cls(interface, s, tangents, areas)


def _best_data(patches: Sequence[Patch], interface: Interface) -> GluingData:
    """The data with constant α if those fit as well, and else the data with linear α."""
    samples = _Samples.on(patches, interface)
    regular = samples.areas.min() > 0
    if not regular:
        alpha = np.array([[1.0, 1.0], [-1.0, -1.0]])
        return GluingData(interface, alpha, beta=np.zeros((2, 2)), defect=np.inf)

    # Equation (1) asks only for the ratio of the areas.
    shares = samples.areas / samples.areas.sum(axis=0)
    mean_shares = shares.mean(axis=1)
    constant = _completed(samples, np.column_stack([mean_shares, mean_shares]), alpha_degree=0)
    if constant.defect <= _EXACT:
        return constant

    sizes = _linear_sizes(shares, samples.s)
    if sizes is None:
        return constant

    linear = _completed(samples, sizes, alpha_degree=1)
    gain = _GAIN_OF_LINES if constant.suitable else 1
    return constant if constant.defect <= gain * linear.defect else linear


def _linear_sizes(shares: Array, s: Array) -> Array | None:
    """The end values (2, 2) of the lines |α_k| that fit equation (1) best, or None if one has a zero."""
    hats = lines_at(np.eye(2), s)  # 1 − s and s
    equations = np.vstack([shares[1] * hats, -shares[0] * hats]).T

    # Of all unit vectors, the last right singular vector leaves the least residual. Its sign is arbitrary.
    _, _, vt = np.linalg.svd(equations, full_matrices=False)
    ends = vt[-1]
    same_sign = (ends * ends[0] > 0).all()
    return np.abs(ends).reshape(2, 2) if same_sign else None


def _completed(samples: _Samples, sizes: Array, alpha_degree: int) -> GluingData:
    """The gluing data for given end values (2, 2) of |α_k|, whose common factor does not matter."""
    signs = np.array([[1], [-1]])
    alpha = sizes * signs / sizes.mean()
    beta = _least_beta(samples, alpha, alpha_degree)
    return GluingData(samples.interface, alpha, beta, _defect(samples, alpha, beta))


def _least_beta(samples: _Samples, alpha: Array, alpha_degree: int) -> Array:
    """The end values (2, 2) of the lines β_k that fit equation (2) best, with the least ‖β_0‖² + ‖β_1‖².

    In orthonormal lines that norm is the length of the four coefficients, which the pseudo-inverse
    minimises. The rank is known: it is the number of coefficients of the polynomial α_1 β_0 − α_0 β_1.
    """
    alpha_0, alpha_1 = lines_at(alpha, samples.s)
    b_0, b_1 = samples.tangents.normal_beta()
    lines = lines_at(_ORTHONORMAL_LINES, samples.s)
    equations = np.vstack([alpha_1 * lines, -alpha_0 * lines]).T
    right_side = alpha_1 * b_0 - alpha_0 * b_1

    rank = alpha_degree + 2
    u, singular_values, vt = np.linalg.svd(equations, full_matrices=False)
    divisors = np.maximum(singular_values[:rank], _LEAST_SINGULAR_VALUE)
    coefficients = (right_side @ u[:, :rank] / divisors) @ vt[:rank]
    return coefficients.reshape(2, 2) @ _ORTHONORMAL_LINES


def _defect(samples: _Samples, alpha: Array, beta: Array) -> float:
    """The largest |d_0 − d_1|, as a share of the part of d that is normal to the interface."""
    along, inwards = samples.tangents
    alpha_values = lines_at(alpha, samples.s)
    beta_values = lines_at(beta, samples.s)
    d = (inwards + beta_values[..., None] * along) / alpha_values[..., None]
    jump = np.linalg.norm(d[0] - d[1], axis=-1)

    # The normal part of d_k has the length A_k / (|α_k| |∂_s F|). Take the mean of both sides.
    speed = np.linalg.norm(along, axis=-1)
    normal_part = (samples.areas / np.abs(alpha_values)).mean(axis=0) / speed
    return float((jump / normal_part).max())
