"""Sides that have the same points, whether or not anything joins them."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import product
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike

from geopy._base.arrays import Array
from geopy.geo import sampling
from geopy.geo.sides import Interface, Side

# The same parameters whichever way a side runs, and off likely junctions such as 1/2 and 1/3.
_PROBES = np.array([0.04, 0.23, 0.41, 0.59, 0.77, 0.96])

# The widest gap, as a share of the way from a side to the middle of its patch. So a thin layer stays open.
_GAP = 1e-4


class _Map(Protocol):
    """What is needed of a patch."""

    ndim: int

    @property
    def collapsed_sides(self) -> frozenset[int]: ...

    def map(self, *xi: ArrayLike) -> Array: ...


class _Probed(NamedTuple):
    """A side, some of its parameters (ndim, n) and points (rdim, n), and the widest gap that is no gap."""

    side: Side
    xi: Array
    points: Array
    reach: float


def touching_sides(patches: Sequence[_Map], sides: Iterable[Side]) -> tuple[Interface, ...]:
    """The pairs among ``sides`` of some ``patches`` that have the same points at the same parameters.

    They may do so in any orientation. Collapsed sides are left out, and so are sides that touch only in part.

    >>> import geopy as gp
    >>> ring = gp.geo.ring(angle=2 * np.pi)
    >>> touching_sides([ring], [Side(0, label) for label in ring.boundaries])
    (Interface(first=Side(patch=0, side=3), second=Side(patch=0, side=4), flipped=(False,), swapped=False),)
    """
    probed = [_probed(patches[side.patch], side) for side in sorted(set(sides))]
    centers = np.array([each.points.mean(axis=1) for each in probed])

    pairs = []
    for i, first in enumerate(probed):
        distances = np.linalg.norm(centers[i + 1 :] - centers[i], axis=1)
        for j in i + 1 + np.flatnonzero(distances <= first.reach):
            pair = next(_matches(patches, first, probed[j]), None)
            if pair and first.side.side not in patches[first.side.patch].collapsed_sides:
                pairs.append(pair)
    return tuple(pairs)


def _probed(patch: _Map, side: Side) -> _Probed:
    axes = [_PROBES] * patch.ndim
    axes[side.direction] = np.array([float(side.end)])
    xi = sampling.grid(axes)
    points = patch.map(*xi)

    halfway = xi.copy()
    halfway[side.direction] = 0.5
    depth = np.linalg.norm(patch.map(*halfway) - points, axis=0).max()
    return _Probed(side, xi, points, _GAP * depth)


def _matches(patches: Sequence[_Map], first: _Probed, second: _Probed) -> Iterator[Interface]:
    """The orientations in which two sides coincide."""
    ndim = len(first.xi)
    flips = product((False, True), repeat=ndim - 1)
    swaps = (False, True) if ndim == 3 else (False,)
    for flipped, swapped in product(flips, swaps):
        pair = Interface(first.side, second.side, flipped, swapped)
        facing = patches[second.side.patch].map(*pair.to_second(first.xi))
        if np.linalg.norm(facing - first.points, axis=0).max() <= min(first.reach, second.reach):
            yield pair
