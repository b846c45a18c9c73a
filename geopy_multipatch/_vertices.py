"""Which corners of patches with two parameters meet."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from geopy.geo import Interface, Patch, Side

# For the label of each side, its corners in the order in which the parameter along it grows.
_CORNERS_OF_SIDE = {1: (0, 2), 2: (1, 3), 3: (0, 1), 4: (2, 3)}


class Corner(NamedTuple):
    """One corner of a patch with two parameters. Corners 0 to 3 are ξ = (0, 0), (1, 0), (0, 1), (1, 1)."""

    patch: int
    corner: int

    @property
    def xi(self) -> tuple[int, int]:
        """The parameters of the corner."""
        return self.corner % 2, self.corner // 2

    @property
    def sides(self) -> tuple[Side, Side]:
        """The sides that meet there: the one with constant ξ_0, and the one with constant ξ_1."""
        return Side(self.patch, 1 + self.xi[0]), Side(self.patch, 3 + self.xi[1])


@dataclass(frozen=True)
class Vertex:
    """A ``point`` where the ``corners`` of patches are joined by interfaces, or a corner on its own."""

    point: tuple[float, ...]
    corners: tuple[Corner, ...]
    on_boundary: bool

    @property
    def valence(self) -> int:
        """The number of corners that meet."""
        return len(self.corners)


def corners_of(side: Side) -> tuple[Corner, Corner]:
    """The corners at which a side begins and ends."""
    first, last = _CORNERS_OF_SIDE[side.side]
    return Corner(side.patch, first), Corner(side.patch, last)


def find_vertices(patches: Sequence[Patch], interfaces: Sequence[Interface]) -> tuple[Vertex, ...]:
    """The classes of corners that interfaces and collapsed sides join, ordered by their first corners."""
    collapsed = {Side(k, side) for k, patch in enumerate(patches) for side in patch.collapsed_sides}
    links = [corners_of(side) for side in collapsed]
    inner_sides = set(collapsed)
    for interface in interfaces:
        links += _facing_corners(interface)
        inner_sides |= {interface.first, interface.second}

    vertices = []
    for corners in _linked_corners(len(patches), links):
        point = patches[corners[0].patch].map(*corners[0].xi)
        sides = {side for corner in corners for side in corner.sides}
        on_boundary = not sides.issubset(inner_sides)
        vertices.append(Vertex(tuple(point.tolist()), tuple(corners), on_boundary))
    return tuple(vertices)


def _facing_corners(interface: Interface) -> list[tuple[Corner, Corner]]:
    """At each end of an interface, the corners of its two patches."""
    ours = corners_of(interface.first)
    theirs = corners_of(interface.second)
    if interface.flipped[0]:
        theirs = theirs[::-1]
    return list(zip(ours, theirs))


def _linked_corners(npatches: int, links: Iterable[tuple[Corner, Corner]]) -> list[list[Corner]]:
    """All corners, in the groups that chains of links connect. Groups and their members ascend."""
    corners = [Corner(patch, corner) for patch in range(npatches) for corner in range(4)]
    group_of = {corner: frozenset([corner]) for corner in corners}
    for first, second in links:
        merged = group_of[first] | group_of[second]
        for corner in merged:
            group_of[corner] = merged

    distinct_groups = dict.fromkeys(group_of.values())
    return [sorted(group) for group in distinct_groups]
