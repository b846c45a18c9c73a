"""Which sides of patches coincide, and which corners meet."""

import warnings
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np

from geopy import GeopyWarning, InputError
from geopy.extend import Array, PointLocator
from geopy.geo import Interface, Patch, Side, sampling

_NEAR_MISS = 1e-3  # a gap below this share of both patches is more likely a flaw than a slit
_PROBES = np.array([0.0103, 0.1372, 0.3141, 0.4817, 0.6763, 0.8581, 0.9893])  # off all likely junctions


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


def describe(side: Side) -> str:
    return f"side {side.side} of patches[{side.patch}]"


def gap(patches: Sequence[Patch], interface: Interface) -> float:
    """The largest distance between samples of the two sides that should be the same point."""
    first, second = patches[interface.first.patch], patches[interface.second.patch]
    axes = [np.array([float(interface.first.end)])] * first.ndim
    for ours, theirs, flipped in interface.partners:
        breaks = np.union1d(
            first.breaks[ours], 1 - second.breaks[theirs] if flipped else second.breaks[theirs]
        )
        axes[ours] = np.append(breaks[:-1, None] + np.diff(breaks)[:, None] * _PROBES[1:-1], breaks)
    xi = sampling.grid(axes)
    return float(np.linalg.norm(first.map(*xi) - second.map(*interface.to_second(xi)), axis=0).max())


def best_match(patches: Sequence[Patch], first: Side, second: Side) -> tuple[Interface, float]:
    """The orientation in which two sides fit best, and the gap that remains."""
    ndim = patches[0].ndim
    choices = product(product((False, True), repeat=ndim - 1), (False, True) if ndim == 3 else (False,))
    interfaces = [Interface(first, second, flipped, swapped) for flipped, swapped in choices]
    xi = _on_side(first, ndim, _PROBES[::2])
    theirs = np.stack([interface.to_second(xi) for interface in interfaces], axis=1)
    misfit = patches[second.patch].map(*theirs) - patches[first.patch].map(*xi)[:, None]
    best = interfaces[np.linalg.norm(misfit, axis=0).max(axis=1).argmin()]
    return best, gap(patches, best)


def find_interfaces(patches: Sequence[Patch], sides: Collection[Side], reach: float) -> list[Interface]:
    """The pairs among ``sides`` that coincide to within the length ``reach``. Others must not overlap."""
    from scipy.spatial import KDTree

    sides = [side for side in sides if side.side not in patches[side.patch].collapsed_sides]
    if len(sides) < 2:
        return []
    centers, scales = map(np.array, zip(*(_center_and_scale(patches[side.patch], side) for side in sides)))
    limits = np.minimum(reach, 0.1 * scales)  # keeps the two faces of a thin layer apart
    neighbours = KDTree(centers).query_ball_point(centers, np.maximum(limits, _NEAR_MISS * scales))
    interfaces, near_misses = [], []
    joined: set[int] = set()
    for i, j in sorted((i, j) for i, near in enumerate(neighbours) for j in near if i < j):
        interface, distance = best_match(patches, sides[i], sides[j])
        if distance <= min(limits[i], limits[j]):
            _refuse_twins(patches, sides[i].patch, sides[j].patch, min(limits[i], limits[j]))
            for k in joined & {i, j}:
                raise InputError(f"{describe(sides[k])} coincides with more than one other side")
            joined |= {i, j}
            interfaces.append(interface)
        elif distance <= _NEAR_MISS * min(scales[i], scales[j]):
            near_misses.append((i, j, distance))
    free = [k for k in range(len(sides)) if k not in joined]
    _refuse_overlaps(patches, [sides[k] for k in free], np.minimum(reach, 1e-4 * scales[free]))
    for i, j, distance in near_misses:
        if not joined & {i, j}:
            warnings.warn(
                f"{describe(sides[i])} and {describe(sides[j])} are only {distance:.2g} apart, but are taken "
                "as boundary; a larger tolerance joins them",
                GeopyWarning,
                stacklevel=3,
            )
    return interfaces


def find_vertices(patches: Sequence[Patch], interfaces: Sequence[Interface]) -> tuple[Vertex, ...]:
    """The classes of corners that interfaces and collapsed sides join, ordered by their first corners."""
    corners = [Corner(patch, corner) for patch in range(len(patches)) for corner in range(4)]
    collapsed = {Side(k, side) for k, patch in enumerate(patches) for side in patch.collapsed_sides}
    links = [_ends(side) for side in collapsed]
    for interface in interfaces:
        links += zip(_ends(interface.first), _ends(interface.second)[:: -1 if interface.flipped[0] else 1])
    classes = {corner: frozenset([corner]) for corner in corners}
    for a, b in links:
        merged = classes[a] | classes[b]
        classes.update(dict.fromkeys(merged, merged))
    inner = collapsed | {side for interface in interfaces for side in (interface.first, interface.second)}
    vertices = []
    for members in map(sorted, dict.fromkeys(classes.values())):
        point = patches[members[0].patch].map(*members[0].xi)
        on_boundary = any(side not in inner for corner in members for side in corner.sides)
        vertices.append(Vertex(tuple(point.tolist()), tuple(members), on_boundary))
    return tuple(vertices)


def _ends(side: Side) -> tuple[Corner, Corner]:
    first = side.end << side.direction
    return Corner(side.patch, first), Corner(side.patch, first + (2 >> side.direction))


def _on_side(side: Side, ndim: int, nodes: Array) -> Array:
    return sampling.grid([np.array([float(side.end)]) if k == side.direction else nodes for k in range(ndim)])


def _center_and_scale(patch: Patch, side: Side) -> tuple[Array, float]:
    """A point that does not depend on the side's orientation, and the patch's least extent from there."""
    xi = _on_side(side, patch.ndim, np.array([0.1, 0.5, 0.9]))
    lengths = np.linalg.norm(patch.map_der(*xi), axis=0).max(axis=1)
    points = patch.map(*xi)
    xi[side.direction] = 0.5
    lengths[side.direction] = 2 * np.linalg.norm(patch.map(*xi) - points, axis=0).max()
    return points.mean(axis=1), lengths.min()


def _refuse_twins(patches: Sequence[Patch], first: int, second: int, limit: float) -> None:
    middles = [patches[k].map(*[0.5] * patches[k].ndim) for k in (first, second)]
    if first != second and np.linalg.norm(middles[0] - middles[1]) <= limit:
        raise InputError(f"patches[{first}] and patches[{second}] lie on top of each other")


def _refuse_overlaps(patches: Sequence[Patch], sides: list[Side], limits: Array) -> None:
    """Raise if inner points of one of these sides lie within another."""
    ndim = patches[0].ndim
    if ndim == 1 or len(sides) < 2:
        return
    owners = [patches[side.patch] for side in sides]
    x = np.hstack([patch.map(*_on_side(side, ndim, _PROBES)) for patch, side in zip(owners, sides)])
    cells = PointLocator.on_sides(patches, sides)
    point, cell, xi = cells.touching(x, max(limits.max(), cells.round_off))
    ours, theirs = point // len(_PROBES) ** (ndim - 1), cells.patch[cell]
    within = ((xi > 1e-4) & (xi < 1 - 1e-4)).sum(axis=0) == ndim - 1
    for k in np.flatnonzero((ours != theirs) & within):
        i, j, where = ours[k], theirs[k], x[:, point[k]]
        if np.linalg.norm(owners[j].map(*xi[:, k]) - where) <= min(limits[i], limits[j]):
            raise InputError(
                f"{describe(sides[i])} and {describe(sides[j])} touch at "
                f"({', '.join(f'{c:.6g}' for c in where)}), but do not match from end to end: they form a "
                "T-junction, or are parametrised differently. Split or reparametrise the patches; for a "
                "crack, list both sides as boundaries"
            )
