"""What every domain is: patches, the interfaces between them, and labelled boundaries."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from geopy._typing import Array

if TYPE_CHECKING:
    from geopy.geo.patch import Patch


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
