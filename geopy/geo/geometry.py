"""What every domain is: patches, the interfaces between them, and labelled boundaries.

A geometry consists of patches, and a patch is itself a geometry. So the two classes share this file.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from geopy._base.arrays import Array
from geopy._base.lazy import lazy
from geopy._base.picklable import Picklable
from geopy._base.real_numbers import real_array
from geopy.errors import InputError
from geopy.geo import affine, measures, sampling, singularities
from geopy.geo.sides import Interface, Side
from geopy.geo.touching import touching_sides

_PARAMETER_ROUND_OFF = 1e-12  # a parameter this far outside [0, 1] still counts as 0 or 1


class Geometry(Picklable, ABC):
    """A domain. A single :class:`Patch` is one, and so is ``geopy_multipatch.MultipatchGeometry``.

    Attributes
    ----------
    ndim, rdim
        The number of parameters and of physical coordinates.
    """

    ndim: int
    rdim: int

    @property
    @abstractmethod
    def patches(self) -> "tuple[Patch, ...]":
        """The maps from the unit interval, square or cube."""

    @property
    @abstractmethod
    def interfaces(self) -> tuple[Interface, ...]:
        """The sides that the patches share."""

    @property
    @abstractmethod
    def boundaries(self) -> Mapping[int, tuple[Side, ...]]:
        """For each label, from 1, the sides that make up that boundary."""

    @property
    def boundary_names(self) -> Mapping[str, int]:
        """The label of each boundary that has a name, as in G+Smo's files. There may be none."""
        return {}

    @property
    def subdomains(self) -> Mapping[int, tuple[int, ...]]:
        """For each label, from 1, the patches of that part of the domain. There may be none."""
        return {}

    @property
    def open_seams(self) -> tuple[Interface, ...]:
        """The sides that touch, but were declared neither an interface nor boundaries, as in a closed patch.

        A space that leaves them apart warns of a slit.

        >>> from geopy.geo import ring
        >>> [(pair.first.side, pair.second.side) for pair in ring(angle=2 * np.pi).open_seams]
        [(3, 4)]
        """
        return ()

    @lazy
    def measure(self) -> float:
        """The length, area or volume ∫ |det DF| dξ, to about 11 digits unless a patch is folded."""
        return sum(patch.measure for patch in self.patches)

    @lazy
    def bounds(self) -> Array:
        """The least and the greatest coordinates (2, rdim) on a grid of samples."""
        corners = np.vstack([patch.bounds for patch in self.patches])
        return np.array([corners.min(axis=0), corners.max(axis=0)])

    @lazy
    def size(self) -> float:
        """The diagonal of the box that ``bounds`` spans: the length that tolerances refer to."""
        least, greatest = self.bounds
        return float(np.linalg.norm(greatest - least))

    def transformed(self, matrix: ArrayLike, shift: ArrayLike = 0) -> Self:
        """The image under x ↦ ``matrix`` x + ``shift``. A matrix with more rows adds coordinates.

        ``scaled``, ``translated`` and ``rotated`` call this method, so a subclass overrides it alone.

        >>> from geopy.geo import square
        >>> square().transformed([[2, 1], [0, 1]], shift=[0, 5]).map(1, 1)
        array([3., 6.])
        """
        raise NotImplementedError(f"to be moved, a {type(self).__name__} must override transformed")

    def scaled(self, factor: ArrayLike) -> Self:
        """The geometry stretched from the origin, by one factor or by one for each coordinate."""
        factors = affine.vector("factor", factor, self.rdim)
        return self.transformed(np.diag(factors))

    def translated(self, shift: ArrayLike) -> Self:
        """The geometry moved by a vector. One with more coordinates lifts it into that space."""
        rdim = max(self.rdim, len(affine.vector("shift", shift)))
        return self.transformed(np.eye(rdim, self.rdim), shift)

    def rotated(self, angle: float, axis: ArrayLike = (0, 0, 1), center: ArrayLike = 0) -> Self:
        """The geometry turned counterclockwise by ``angle`` about the ``axis`` through ``center``."""
        matrix = affine.rotation(angle, axis)
        origin = affine.padded(affine.vector("center", center), 3)
        shift = origin - matrix @ origin

        rdim = affine.rdim_after_turning(self.rdim, affine.unit_axis(axis))
        return self.transformed(matrix[:rdim, : self.rdim], shift[:rdim])


class Patch(Geometry):
    """A map F: [0, 1]^ndim → R^rdim, and the domain that it covers.

    ``map``, ``map_der`` and ``map_der2`` take one array per parameter, and put the axes of vectors
    and matrices first.

    >>> import geopy as gp
    >>> gp.geo.ring(inner=1, outer=2).map([0.0, 1.0], 0.0)
    array([[1., 2.],
           [0., 0.]])

    A new kind of patch sets ``ndim`` and ``rdim``, and provides ``breaks``, ``continuity`` and
    ``derivatives``. It may also override ``weight_derivatives`` if it is rational,
    ``constant_jacobian`` if it is affine, and ``transformed`` if it is to be moved.
    This is the curve F(ξ) = (ξ, ξ²):

    >>> class Parabola(Patch):
    ...     ndim = 1
    ...     rdim = 2
    ...     breaks = (np.array([0.0, 1.0]),)
    ...
    ...     def continuity(self, direction):
    ...         return np.zeros(0)  # there is no inner break
    ...
    ...     def derivatives(self, xi, inside, order):
    ...         (t,) = xi
    ...         one = np.ones_like(t)
    ...         F = np.array([t, t**2])
    ...         DF = np.array([[one], [2 * t]])
    ...         D2F = np.array([[[0 * one]], [[2 * one]]])
    ...         return [F, DF, D2F][: order + 1]
    >>> round(Parabola().measure, 6)
    1.478943
    """

    # What a new kind of patch provides

    @property
    @abstractmethod
    def breaks(self) -> tuple[Array, ...]:
        """In each direction, the parameters between which the map is smooth, 0 and 1 included."""

    @abstractmethod
    def continuity(self, direction: int) -> Array:
        """How many derivatives are continuous at each inner break of one direction."""

    @abstractmethod
    def derivatives(self, xi: Sequence[Array], inside: Array, order: int) -> list[Array]:
        """The list F, DF, ... up to ``order``, at a grid of points in each of several cells.

        Parameters
        ----------
        xi
            For each direction k, the parameters (points_k, cells). The points of a cell are their
            tensor product, with the first direction fastest.
        inside
            For each cell, a point (ndim, cells) of the smooth piece in whose closure its points lie.
            On a break, this decides from which side the derivatives are taken.
        order
            The highest derivative: 0, 1 or 2.

        Returns
        -------
        list of arrays
            Derivative k has the shape (rdim,) + (ndim,)*k + (points, cells).
        """

    def weight_derivatives(self, xi: Sequence[Array], inside: Array, order: int) -> list[Array]:
        """Like ``derivatives``, for the denominator W of a rational map, without the first axis.

        By default W = 1. The last two axes then have the length 1, and broadcast.
        """
        weight = np.ones((1, 1))
        zeros = [np.zeros((self.ndim,) * k + (1, 1)) for k in range(1, order + 1)]
        return [weight, *zeros]

    @property
    def constant_jacobian(self) -> Array | None:
        """DF (rdim, ndim) if the map is known to be affine, which saves work. Otherwise None."""
        return None

    # What every patch gets from that

    @property
    def patches(self) -> "tuple[Patch, ...]":
        return (self,)

    @property
    def interfaces(self) -> tuple[Interface, ...]:
        return ()

    @property
    def boundaries(self) -> Mapping[int, tuple[Side, ...]]:
        return {side: (Side(0, side),) for side in range(1, 2 * self.ndim + 1)}

    @lazy
    def open_seams(self) -> tuple[Interface, ...]:
        if self.constant_jacobian is not None:
            return ()
        try:
            return touching_sides([self], [Side(0, label) for label in self.boundaries])
        except InputError:  # a formula that has no value on a side
            return ()

    def map(self, *xi: ArrayLike) -> Array:
        """The points F(ξ), with shape (rdim, ...)."""
        return self._derivative_at(xi, order=0)

    def map_der(self, *xi: ArrayLike) -> Array:
        """The Jacobian ∂F_i/∂ξ_a, with shape (rdim, ndim, ...)."""
        return self._derivative_at(xi, order=1)

    def map_der2(self, *xi: ArrayLike) -> Array:
        """The second derivatives ∂²F_i/∂ξ_a∂ξ_b, with shape (rdim, ndim, ndim, ...)."""
        return self._derivative_at(xi, order=2)

    def _derivative_at(self, xi: Sequence[ArrayLike], order: int) -> Array:
        points = parameters(xi, self.ndim)
        flat = points.reshape(self.ndim, -1)

        # Scattered points form no grid, so each is a cell of its own.
        values = self.derivatives(list(flat[:, None]), flat, order)[order]
        return values.reshape(values.shape[:-2] + points.shape[1:])

    @lazy
    def measure(self) -> float:
        return measures.integrate(self)

    @lazy
    def bounds(self) -> Array:
        return sampling.bounds(self)

    @lazy
    def orientation(self) -> int:
        """The sign of det DF on a grid of samples: 1, -1, or 0 if it changes, so that the patch is folded.

        A curve or surface in a larger space has 1, or 0 if its tangent or normal flips.
        """
        return singularities.orientation(self)

    @lazy
    def collapsed_sides(self) -> frozenset[int]:
        """The sides without length or area, such as the centre of a sector."""
        if self.ndim == 1 or self.constant_jacobian is not None:
            return frozenset()
        return singularities.collapsed_sides(self)

    def transformed(self, matrix: ArrayLike, shift: ArrayLike = 0) -> Self:
        linear = affine.linear_map(matrix, self.ndim, self.rdim)
        return self._transformed(linear, affine.vector("shift", shift, len(linear)))

    def _transformed(self, matrix: Array, shift: Array) -> Self:
        """The image for arguments that have been checked. Our own kinds of patch override this."""
        return super().transformed(matrix, shift)


def parameters(xi: Sequence[ArrayLike], ndim: int) -> Array:
    """One array (ndim, ...) of points of the parameter domain, from one array per parameter."""
    if len(xi) != ndim:
        raise InputError(f"the patch has {ndim} parameters; give one array for each, not {len(xi)}")

    try:
        arrays = np.broadcast_arrays(*xi)
    except ValueError:
        raise InputError("the arrays of the parameters must be regular, and their shapes must fit") from None
    points = real_array("parameters", arrays)
    valid = (points >= -_PARAMETER_ROUND_OFF) & (points <= 1 + _PARAMETER_ROUND_OFF)
    if not valid.all():
        raise InputError(f"parameters lie between 0 and 1, and {points[~valid][0]} does not")
    return np.clip(points, 0.0, 1.0)
