"""The sides of patches, and the interfaces at which two of them meet."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from geopy._base.arrays import Array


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
        ours = self.first.tangential(ndim)
        theirs = self.second.tangential(ndim)
        if self.swapped:
            theirs.reverse()
        return list(zip(ours, theirs, self.flipped))

    def reversed(self) -> "Interface":
        """The same interface, seen from the second patch."""
        flipped = self.flipped[::-1] if self.swapped else self.flipped
        return Interface(self.second, self.first, flipped, self.swapped)

    def to_second(self, xi: Array) -> Array:
        """The parameters (ndim, ...) on the second patch of the points ``xi`` of the first side."""
        result = np.full(np.shape(xi), float(self.second.end))
        for ours, theirs, flipped in self.partners:
            result[theirs] = 1 - xi[ours] if flipped else xi[ours]
        return result
