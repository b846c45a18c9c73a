"""Which sides of patches coincide, and in which orientation."""

from collections.abc import Collection, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from geopy import InputError
from geopy.extend import Array, PointLocator, warn
from geopy.geo import Interface, Patch, Side

# Parameters at which sides are compared. They lie off all likely junctions, such as 1/2 and 1/3.
_PROBES = np.array([0.0103, 0.1372, 0.3141, 0.4817, 0.6763, 0.8581, 0.9893])
_SYMMETRIC_PROBES = np.array([0.1, 0.5, 0.9])  # the same points, whichever way a side runs
_RIM = 1e-4  # in parameters: sides may touch this close to their ends, as neighbours do

# Gaps, as shares of the least extent of a patch.
_WIDEST_JOIN = 0.1  # whatever the tolerance: this keeps the two faces of a thin layer apart
_NEAR_MISS = 1e-3  # a smaller gap is more likely a flaw than a slit
_WIDEST_TOUCH = 1e-4  # sides that are further apart do not overlap, whatever the tolerance


class Match(NamedTuple):
    """Two sides in one orientation, and the largest distance between their corresponding points."""

    interface: Interface
    gap: float


def in_a_file(*patches: int) -> str:
    """The end of a message about some patches, for those who know them from a file or ``geopy check``."""
    names = [f"patches[{k}] is patch {k + 1}" for k in dict.fromkeys(patches)]
    return f" (in a file and in geopy check, {' and '.join(names)})"


def describe_side(side: Side) -> str:
    """How messages name a side."""
    return f"side {side.side} of patches[{side.patch}]"


def describe_pair(first: Side, second: Side) -> str:
    """How messages name two sides."""
    return f"{describe_side(first)} and {describe_side(second)}"


def describe_interface(number: int, interface: Interface) -> str:
    """How messages name an interface of a geometry."""
    sides = describe_pair(interface.first, interface.second)
    patches = f"patch {interface.first.patch + 1} and patch {interface.second.patch + 1}"
    return (
        f"interfaces[{number}] ({sides}; in a file and in geopy check, interface {number + 1} of {patches})"
    )


def breaks_along(patches: Sequence[Patch], interface: Interface) -> dict[int, Array]:
    """For each direction of the first patch along an interface, the breaks of both maps there."""
    first = patches[interface.first.patch]
    second = patches[interface.second.patch]
    breaks = {}
    for ours, theirs, flipped in interface.partners:
        facing = 1 - second.breaks[theirs] if flipped else second.breaks[theirs]
        breaks[ours] = np.union1d(first.breaks[ours], facing)
    return breaks


def in_each_span(breaks: Array, nodes: Array) -> Array:
    """The ``nodes`` of [0, 1], mapped into one span between the breaks after the other."""
    return (breaks[:-1, None] + np.diff(breaks)[:, None] * nodes).ravel()


def largest_gap(patches: Sequence[Patch], interface: Interface) -> float:
    """The largest distance between samples of the two sides that should be the same point."""
    axes = [
        np.append(in_each_span(breaks, _PROBES[1:-1]), breaks)
        for breaks in breaks_along(patches, interface).values()
    ]
    xi = _grid_on(interface.first, axes)
    ours = patches[interface.first.patch].map(*xi)
    theirs = patches[interface.second.patch].map(*interface.to_second(xi))
    return float(np.linalg.norm(ours - theirs, axis=0).max())


def best_match(patches: Sequence[Patch], first: Side, second: Side) -> Match:
    """The orientation in which two sides fit best, and the gap that remains."""
    ndim = patches[0].ndim
    flips = product((False, True), repeat=ndim - 1)
    swaps = (False, True) if ndim == 3 else (False,)
    choices = [Interface(first, second, flipped, swapped) for flipped, swapped in product(flips, swaps)]

    # A few points tell the orientations apart. Only the best is then measured in full.
    xi = _probes_on(first, ndim, _PROBES[::2])
    facing = np.stack([interface.to_second(xi) for interface in choices], axis=1)
    ours = patches[first.patch].map(*xi)  # (rdim, points)
    theirs = patches[second.patch].map(*facing)  # (rdim, choices, points)
    misfits = np.linalg.norm(theirs - ours[:, None], axis=0).max(axis=1)
    best = choices[misfits.argmin()]
    return Match(best, largest_gap(patches, best))


def find_interfaces(patches: Sequence[Patch], sides: Collection[Side], reach: float) -> list[Interface]:
    """The pairs among ``sides`` that coincide to within the length ``reach``. Others must not overlap."""
    sides = [side for side in sides if side.side not in patches[side.patch].collapsed_sides]
    if len(sides) < 2:
        return []

    measured = [_center_and_extent(patches[side.patch], side) for side in sides]
    centers = np.array([center for center, _ in measured])
    extents = np.array([extent for _, extent in measured])
    limits = np.minimum(reach, _WIDEST_JOIN * extents)

    interfaces = []
    near_misses = []
    joined: set[Side] = set()
    for i, j in _close_pairs(centers, radii=np.maximum(limits, _NEAR_MISS * extents)):
        match = best_match(patches, sides[i], sides[j])
        limit = min(limits[i], limits[j])
        if match.gap <= limit:
            _refuse_twins(patches, sides[i].patch, sides[j].patch, limit)
            _mark_joined(match.interface, joined)
            interfaces.append(match.interface)
        elif match.gap <= _NEAR_MISS * min(extents[i], extents[j]):
            near_misses.append(match)

    free = [k for k, side in enumerate(sides) if side not in joined]
    touching_limits = np.minimum(reach, _WIDEST_TOUCH * extents[free])
    _refuse_overlaps(patches, [sides[k] for k in free], touching_limits)
    _warn_of_near_misses(near_misses, joined)
    return interfaces


def _grid_on(side: Side, axes: Sequence[Array]) -> Array:
    """The parameters (ndim, points) of all combinations of the values for each direction along a side."""
    all_axes = list(axes)
    all_axes.insert(side.direction, np.array([float(side.end)]))
    return np.reshape(np.meshgrid(*all_axes, indexing="ij"), (len(all_axes), -1))


def _probes_on(side: Side, ndim: int, nodes: Array) -> Array:
    """The same with one set of nodes in all directions."""
    return _grid_on(side, [nodes] * (ndim - 1))


def _center_and_extent(patch: Patch, side: Side) -> tuple[Array, float]:
    """A point that does not depend on the side's orientation, and the patch's least extent from there."""
    xi = _probes_on(side, patch.ndim, _SYMMETRIC_PROBES)
    points = patch.map(*xi)
    extents = np.linalg.norm(patch.map_der(*xi), axis=0).max(axis=1)

    # Across the side, take twice the distance to the middle of the patch.
    xi[side.direction] = 0.5
    extents[side.direction] = 2 * np.linalg.norm(patch.map(*xi) - points, axis=0).max()
    return points.mean(axis=1), extents.min()


def _close_pairs(centers: Array, radii: Array) -> list[tuple[int, int]]:
    """The pairs i < j, ascending, for which point j lies within the radius of point i."""
    from scipy.spatial import KDTree

    neighbours = KDTree(centers).query_ball_point(centers, radii)
    pairs = []
    for i, near in enumerate(neighbours):
        pairs += [(i, j) for j in sorted(near) if i < j]
    return pairs


def _mark_joined(interface: Interface, joined: set[Side]) -> None:
    for side in (interface.first, interface.second):
        if side in joined:
            raise InputError(f"{describe_side(side)} coincides with more than one other side")
        joined.add(side)


def _refuse_twins(patches: Sequence[Patch], first: int, second: int, limit: float) -> None:
    """Raise if two patches that share a side share their middle too."""
    middle = [0.5] * patches[first].ndim
    distance = np.linalg.norm(patches[first].map(*middle) - patches[second].map(*middle))
    if first != second and distance <= limit:
        raise InputError(f"patches[{first}] and patches[{second}] lie on top of each other")


def _refuse_overlaps(patches: Sequence[Patch], sides: list[Side], limits: Array) -> None:
    """Raise if inner points of one of these sides lie within another, up to the ``limits`` of both."""
    ndim = patches[0].ndim
    if ndim == 1 or len(sides) < 2:
        return

    probes = np.hstack([patches[side.patch].map(*_probes_on(side, ndim, _PROBES)) for side in sides])
    probes_per_side = len(_PROBES) ** (ndim - 1)

    # Each hit is a probe, a box on a side that it touches, and its parameters there.
    locator = PointLocator.on_sides(patches, sides)
    probe, box, xi = locator.touching(probes, max(limits.max(), locator.round_off))
    own_side = probe // probes_per_side
    touched_side = locator.patch[box]  # this locator numbers the sides in place of the patches
    off_the_rim = (xi > _RIM) & (xi < 1 - _RIM)
    within = off_the_rim.sum(axis=0) == ndim - 1  # in all parameters but the side's constant one

    for hit in np.flatnonzero((own_side != touched_side) & within):
        i = own_side[hit]
        j = touched_side[hit]
        point = probes[:, probe[hit]]
        nearest = patches[sides[j].patch].map(*xi[:, hit])
        if np.linalg.norm(nearest - point) <= min(limits[i], limits[j]):
            coordinates = ", ".join(f"{x:.6g}" for x in point)
            raise InputError(
                f"{describe_pair(sides[i], sides[j])} touch at ({coordinates}), but do not match "
                "from end to end: they form a T-junction, or are parametrised differently. "
                "Split or reparametrise the patches; for a crack, list both sides as boundaries"
            )


def _warn_of_near_misses(near_misses: Sequence[Match], joined: set[Side]) -> None:
    for interface, gap in near_misses:
        if interface.first not in joined and interface.second not in joined:
            warn(
                f"{describe_pair(interface.first, interface.second)} are only {gap:.2g} apart, "
                "but are taken as boundary; a larger tolerance joins them"
                + in_a_file(interface.first.patch, interface.second.patch)
            )
