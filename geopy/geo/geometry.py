"""What every domain is: patches, the interfaces between them, and labelled boundaries."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from geopy._base.arrays import Array
from geopy._base.lazy import lazy
from geopy.errors import InputError
from geopy.geo import affine

if TYPE_CHECKING:
    from geopy.geo.inversion import PointLocator
    from geopy.geo.patch import Patch

Same = TypeVar("Same", bound="Geometry")


class Side(NamedTuple):
    """One side of one patch. Patches count from 0; side 2k + 1 is ξ_k = 0 and side 2k + 2 is ξ_k = 1."""

    patch: int
    side: int

    @property
    def direction(self) -> int:
        """The parameter that is constant on the side."""
        return (self.side - 1) // 2

    @property
    def end(self) -> int:
        """The value of that parameter, 0 or 1."""
        return (self.side - 1) % 2

    def tangential(self, ndim: int) -> list[int]:
        """The parameters that run along the side, in their order."""
        return [k for k in range(ndim) if k != self.direction]


@dataclass(frozen=True)
class Interface:
    """Two sides that coincide.

    ``flipped[k]`` says whether the k-th parameter along ``first`` runs against its partner on ``second``.
    In 3D, ``swapped`` says that the first of these parameters is the partner of the second one there.

    >>> Interface(Side(0, 2), Side(1, 3), flipped=(True,)).to_second(np.array([1.0, 0.25]))
    array([0.75, 0.  ])
    """

    first: Side
    second: Side
    flipped: tuple[bool, ...] = ()
    swapped: bool = False

    @property
    def partners(self) -> list[tuple[int, int, bool]]:
        """For each parameter along the interface: its direction on each patch, and whether it is flipped."""
        ndim = len(self.flipped) + 1
        theirs = self.second.tangential(ndim)[:: -1 if self.swapped else 1]
        return list(zip(self.first.tangential(ndim), theirs, self.flipped))

    def reversed(self) -> "Interface":
        """The same interface, seen from the second patch."""
        return Interface(self.second, self.first, self.flipped[:: -1 if self.swapped else 1], self.swapped)

    def to_second(self, xi: Array) -> Array:
        """The parameters (ndim, ...) on the second patch of the points ``xi`` of the first side."""
        result = np.full(np.shape(xi), float(self.second.end))
        for ours, theirs, flipped in self.partners:
            result[theirs] = 1 - xi[ours] if flipped else xi[ours]
        return result


class Geometry:
    """A domain. A single :class:`Patch` is one, and so is ``geopy_multipatch.MultipatchGeometry``.

    Attributes
    ----------
    ndim, rdim
        The number of parameters and of physical coordinates.
    patches, interfaces
        The maps from the unit interval, square or cube, and the sides that they share.
    boundaries
        For each label, from 1, the sides that make up that boundary.
    """

    ndim: int
    rdim: int

    @property
    def patches(self) -> "tuple[Patch, ...]":
        raise NotImplementedError

    @property
    def interfaces(self) -> tuple[Interface, ...]:
        raise NotImplementedError

    @property
    def boundaries(self) -> Mapping[int, tuple[Side, ...]]:
        raise NotImplementedError

    @property
    def subdomains(self) -> Mapping[int, tuple[int, ...]]:
        """For each label, from 1, the patches of that part of the domain. There may be none."""
        return {}

    @lazy
    def measure(self) -> float:
        """The length, area or volume ∫ |det DF| dξ, to about 11 digits unless a patch is folded."""
        return sum(patch._measure for patch in self.patches)

    @lazy
    def bounds(self) -> Array:
        """The least and the greatest coordinates (2, rdim) on a grid of samples."""
        corners = np.vstack([patch.bounds for patch in self.patches])
        return np.array([corners.min(axis=0), corners.max(axis=0)])

    @lazy
    def size(self) -> float:
        """The diagonal of the bounding box of a grid of samples: the length that tolerances refer to."""
        return float(np.linalg.norm(np.ptp(np.vstack([patch.bounds for patch in self.patches]), axis=0)))

    @lazy
    def _cells(self) -> "PointLocator":
        from geopy.geo.inversion import PointLocator

        return PointLocator.covering(self.patches)

    def transformed(self: Same, matrix: ArrayLike, shift: ArrayLike = 0) -> Same:
        """The image under x ↦ ``matrix`` x + ``shift``. A matrix with more rows adds coordinates.

        >>> from geopy.geo import square
        >>> square().transformed([[2, 1], [0, 1]], shift=[0, 5]).map(1, 1)
        array([3., 6.])
        """
        linear = affine.numbers("matrix", matrix)
        if linear.ndim != 2 or linear.shape[1] != self.rdim or not self.ndim <= len(linear) <= 3:
            raise InputError(
                f"matrix needs {self.rdim} columns and {self.ndim} to 3 rows, not the shape {linear.shape}"
            )
        lengths = np.linalg.norm(linear, axis=0)
        if np.linalg.matrix_rank(linear / np.where(lengths > 0, lengths, 1)) < self.ndim:
            raise InputError(f"the matrix {linear.tolist()} is singular: it would flatten the geometry")
        return self._transformed(linear, affine.vector("shift", shift, len(linear)))

    def scaled(self: Same, factor: ArrayLike) -> Same:
        """The geometry stretched from the origin, by one factor or by one for each coordinate."""
        return self.transformed(np.diag(affine.vector("factor", factor, self.rdim)))

    def translated(self: Same, shift: ArrayLike) -> Same:
        """The geometry moved by a vector. One with more coordinates lifts it into that space."""
        rdim = max(self.rdim, len(affine.vector("shift", shift)))
        return self.transformed(np.eye(rdim, self.rdim), shift)

    def rotated(self: Same, angle: float, axis: ArrayLike = (0, 0, 1), center: ArrayLike = 0) -> Same:
        """The geometry turned counterclockwise by ``angle`` about the ``axis`` through ``center``."""
        matrix = affine.rotation(angle, axis)
        origin = affine.padded(affine.vector("center", center), 3)
        rdim = 3 if affine.unit_axis(axis)[:2].any() else max(self.rdim, 2)
        return self.transformed(matrix[:rdim, : self.rdim], (origin - matrix @ origin)[:rdim])

    def _transformed(self: Same, matrix: Array, shift: Array) -> Same:
        raise NotImplementedError
