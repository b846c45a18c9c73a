"""A map F from the unit interval, square or cube into physical space."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from geopy._base.arrays import Array
from geopy._base.lazy import lazy
from geopy.errors import InputError
from geopy.geo import sampling
from geopy.geo.geometry import Geometry, Interface, Side


class Patch(Geometry, ABC):
    """A map F: [0, 1]^ndim → R^rdim, and the domain that it covers.

    Its methods take one array per parameter, and put the axes of vectors and matrices first.

    >>> import geopy as gp
    >>> gp.geo.ring(inner=1, outer=2).map([0.0, 1.0], 0.0)
    array([[1., 2.],
           [0., 0.]])
    """

    @property
    def patches(self) -> "tuple[Patch, ...]":
        return (self,)

    @property
    def interfaces(self) -> tuple[Interface, ...]:
        return ()

    @property
    def boundaries(self) -> Mapping[int, tuple[Side, ...]]:
        return {side: (Side(0, side),) for side in range(1, 2 * self.ndim + 1)}

    @property
    @abstractmethod
    def breaks(self) -> tuple[Array, ...]:
        """In each direction, the parameters between which the map is smooth, 0 and 1 included."""

    @abstractmethod
    def continuity(self, direction: int) -> Array:
        """How many derivatives are continuous at each inner break of one direction."""

    @abstractmethod
    def derivatives(self, xi: Sequence[Array], inside: Array, order: int) -> list[Array]:
        """F, DF, ... up to ``order``, with shapes (rdim,) + (ndim,)*k + (points, cells).

        The points of a cell are the tensor product of ``xi[k]`` (points_k, cells). They lie in the closure
        of the smooth piece that holds ``inside`` (ndim, cells).
        """

    def weight_derivatives(self, xi: Sequence[Array], inside: Array, order: int) -> list[Array]:
        """The same for the denominator of a rational map, without the first axis."""
        return [np.full((self.ndim,) * k + (1, 1), float(k == 0)) for k in range(order + 1)]

    @property
    def constant_jacobian(self) -> Array | None:
        """DF (rdim, ndim) if the map is known to be affine."""
        return None

    def map(self, *xi: ArrayLike) -> Array:
        """The points F(ξ), with shape (rdim, ...)."""
        return self._at(xi, 0)

    def map_der(self, *xi: ArrayLike) -> Array:
        """The Jacobian ∂F_i/∂ξ_a, with shape (rdim, ndim, ...)."""
        return self._at(xi, 1)

    def map_der2(self, *xi: ArrayLike) -> Array:
        """The second derivatives ∂²F_i/∂ξ_a∂ξ_b, with shape (rdim, ndim, ndim, ...)."""
        return self._at(xi, 2)

    def _at(self, xi: Sequence[ArrayLike], order: int) -> Array:
        points = parameters(xi, self.ndim)
        flat = points.reshape(self.ndim, -1)
        values = self.derivatives(list(flat[:, None]), flat, order)[order]
        return values.reshape(values.shape[:-2] + points.shape[1:])

    @lazy
    def orientation(self) -> int:
        """The sign of det DF on a grid of samples: 1, -1, or 0 if it changes, so that the patch is folded.

        A curve or surface in a larger space has 1, or 0 if its tangent or normal flips.
        """
        return sampling.orientation(self)

    @lazy
    def _measure(self) -> float:
        return sampling.measure(self)

    @lazy
    def bounds(self) -> Array:
        return sampling.bounds(self)

    @lazy
    def collapsed_sides(self) -> frozenset[int]:
        """The sides without length or area, such as the centre of a sector."""
        if self.ndim == 1 or self.constant_jacobian is not None:
            return frozenset()
        sample = np.random.default_rng(0).random((self.ndim, 8))
        size = np.abs(self.map_der(*sample)).max(axis=(0, 2))
        size[size == 0] = 1.0
        collapsed = set()
        for (side,) in self.boundaries.values():
            xi, along = sample.copy(), side.tangential(self.ndim)
            xi[side.direction] = side.end
            tangents = np.moveaxis(self.map_der(*xi)[:, along] / size[along, None], -1, 0)
            if np.linalg.svd(tangents, compute_uv=False)[:, -1].max() < 1e-10:
                collapsed.add(side.side)
        return frozenset(collapsed)


def parameters(xi: Sequence[ArrayLike], ndim: int) -> Array:
    """One array (ndim, ...) of points of the parameter domain, from one array per parameter."""
    if len(xi) != ndim:
        raise InputError(f"the patch has {ndim} parameters; give one array for each, not {len(xi)}")
    points = np.array(np.broadcast_arrays(*xi), dtype=float)
    outside = ~((points >= -1e-12) & (points <= 1 + 1e-12))
    if outside.any():
        raise InputError(f"parameters lie between 0 and 1, and {points[outside][0]} does not")
    return np.clip(points, 0.0, 1.0)
