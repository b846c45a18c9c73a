"""A patch with two parameters, seen from one of its sides: s runs along the side, and t into the patch.

On an interface, s runs as the parameter of the first patch does. The second side is ``flipped`` if its
own parameter runs against s.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from geopy.extend import Array
from geopy.geo import Interface, Patch, Side


class Tangents(NamedTuple):
    """At n points of an interface: ``along`` (n, 3) is ∂_s F, and ``inwards[k]`` (n, 3) is ∂_t F_k.

    In the plane their third coordinate is zero.
    """

    along: Array
    inwards: Array

    def cross_products(self) -> Array:
        """∂_s F × ∂_t F_k: (2, n, 3)."""
        return np.cross(self.along, self.inwards)

    def normal_beta(self) -> Array:
        """The β_k (2, n) for which ∂_t F_k + β_k ∂_s F is normal to the interface."""
        return -(self.inwards * self.along).sum(axis=-1) / (self.along**2).sum(axis=-1)


def oriented_sides(interface: Interface) -> list[tuple[Side, bool]]:
    """Both sides of an interface, each with whether it is flipped."""
    return [(interface.first, False), (interface.second, interface.flipped[0])]


def parameters_on(side: Side, s: Array, flipped: bool = False) -> Array:
    """The parameters ξ (2, n) of the points s on a side."""
    xi = np.empty((2, len(s)))
    xi[side.direction] = side.end
    xi[1 - side.direction] = 1 - s if flipped else s
    return xi


def axes_on(side: Side, flipped: bool = False) -> Array:
    """The constant matrix (2, 2) with the columns ∂ξ/∂s and ∂ξ/∂t."""
    axes = np.zeros((2, 2))
    axes[1 - side.direction, 0] = -1 if flipped else 1
    axes[side.direction, 1] = -1 if side.end else 1
    return axes


def tangents_on(patches: Sequence[Patch], interface: Interface, s: Array) -> Tangents:
    """The derivatives of both maps at the points s of an interface."""
    rdim = patches[0].rdim
    derivatives = np.zeros((2, 2, len(s), 3))  # by side, by s or t, by point and by coordinate
    for k, (side, flipped) in enumerate(oriented_sides(interface)):
        jacobian = patches[side.patch].map_der(*parameters_on(side, s, flipped))
        derivatives[k, ..., :rdim] = np.einsum("ian,ab->bni", jacobian, axes_on(side, flipped))

    # The two sides agree on ∂_s F, but for the gap that the geometry's tolerance allows.
    return Tangents(along=derivatives[:, 0].mean(axis=0), inwards=derivatives[:, 1])


def lines_at(ends: Array, s: Array) -> Array:
    """The lines with the values ``ends`` (..., 2) at 0 and 1, evaluated at s (n,): (..., n)."""
    return ends @ np.array([1 - s, s])
