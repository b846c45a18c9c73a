"""The interior angles of a domain: at the vertices of its boundary, or in a solid along the edges.

A cut across an edge of a solid looks like a vertex of a surface, so the two are treated alike.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from geopy._base.arrays import Array
from geopy.geo import sampling
from geopy.geo.geometry import Geometry, Patch
from geopy.geo.sides import Interface, Side

# Where an edge is sampled. The pieces are odd in number, so that a plain edge has a sample in its middle.
# The samples avoid the breaks, at which the edge may have two tangents.
_EDGE_PIECES = 7
_EDGE_NODES = np.array([0.01, 0.5, 0.99])

_SWEEP_PIECES = 64  # along a collapsed side, over which the angle is added up

# A tangent is taken this far from its corner, in parameters. At the corner itself it may vanish.
_STEP = 1e-6

_NO_LENGTH = 1e-5  # an edge's stretch that counts as zero, relative to that in the middle of the patch
_DECIMALS = 1  # of an angle in degrees; without rounding, round-off would choose among equal angles


class Corner(NamedTuple):
    """An interior angle in degrees, and the point (rdim,) of the vertex or edge that has it."""

    angle: float
    point: Array


def widest_corner(geometry: Geometry, seams: Sequence[Interface]) -> Corner | None:
    """The largest interior angle where patches, or the smooth pieces of one, meet on the boundary.

    The ``seams`` join sides as the geometry's own interfaces do. None means that there is no such place.
    """
    neighbors = {}
    for interface in (*seams, *geometry.interfaces):
        if not _is_collapsed(geometry, interface.first):
            neighbors[interface.first] = interface
            neighbors[interface.second] = interface.reversed()

    corners: list[Corner] = []
    for number, patch in enumerate(geometry.patches):
        for label in patch.boundaries:
            side = Side(number, label)
            if side not in neighbors and not _is_collapsed(geometry, side):
                corners += _corners_at_knots(patch, side)
                corners += _corners_at_ends(geometry, neighbors, side)
    return max(corners, key=lambda corner: corner.angle, default=None)


def _corners_at_knots(patch: Patch, side: Side) -> Iterator[Corner]:
    """For each direction along a side, the widest corner at its C0 knots."""
    for k in side.tangential(patch.ndim):
        knots = patch.breaks[k][1:-1][patch.continuity(k) < 1]
        if len(knots) == 0:
            continue

        xi = _samples(patch, side, k, knots)
        backward = _ray(patch, xi, k, -1)
        inward = _ray(patch, xi, side.direction, _inward(side))
        forward = _ray(patch, xi, k, 1)
        angles = _turning(patch, xi, (side.direction, k), np.stack([backward, inward, forward], axis=1))
        yield _widest(patch, xi, angles)


def _corners_at_ends(geometry: Geometry, neighbors: Mapping[Side, Interface], side: Side) -> Iterator[Corner]:
    """The corners at which a side of the boundary ends. A patch's lone corner is convex, and left out."""
    patch = geometry.patches[side.patch]
    for label in patch.boundaries:
        adjacent = Side(side.patch, label)
        if adjacent.direction == side.direction:
            continue
        if adjacent in neighbors or _is_collapsed(geometry, adjacent):
            xi = _samples(patch, side, adjacent.direction, np.array([adjacent.end]))
            yield _widest(patch, xi, _walk_round(geometry, neighbors, side, adjacent, xi))


def _walk_round(
    geometry: Geometry, neighbors: Mapping[Side, Interface], entry: Side, adjacent: Side, xi: Array
) -> Array:
    """The angles (n,) at the points ``xi`` (ndim, n) of two sides, from ``entry`` to the next boundary."""
    angles = np.zeros(xi.shape[1])
    while True:
        patch = geometry.patches[entry.patch]
        plane = (entry.direction, adjacent.direction)

        if _is_collapsed(geometry, adjacent):
            # All of that side is the corner, so the way leads along it and out through the opposite side.
            angles += _turning(patch, xi, plane, _rays_from_collapsed(patch, xi, adjacent, entry.direction))
            way_out = _side(entry.patch, entry.direction, 1 - entry.end)
            xi = xi.copy()
            xi[way_out.direction] = way_out.end
            along_way_out = adjacent.direction
        else:
            rays = [_ray(patch, xi, side.direction, _inward(side)) for side in (entry, adjacent)]
            angles += _turning(patch, xi, plane, np.stack(rays, axis=1))
            way_out = adjacent
            along_way_out = entry.direction

        if way_out not in neighbors:
            return angles

        interface = neighbors[way_out]
        partner_of = {ours: theirs for ours, theirs, _ in interface.partners}
        k = partner_of[along_way_out]
        xi = interface.to_second(xi)
        entry = interface.second
        adjacent = _side(entry.patch, k, int(xi[k, 0]))


def _samples(patch: Patch, side: Side, direction: int, values: Array) -> Array:
    """The points (ndim, n) of a side at which one more parameter has given values."""
    axes = []
    for k in range(patch.ndim):
        if k == side.direction:
            axes.append(np.array([float(side.end)]))
        elif k == direction:
            axes.append(values)
        else:
            cuts = sampling.cut(patch.breaks[k], _EDGE_PIECES)
            axes.append(np.ravel(cuts[:-1, None] + np.diff(cuts)[:, None] * _EDGE_NODES))
    return sampling.grid(axes)


def _ray(patch: Patch, xi: Array, direction: int, sign: int) -> Array:
    """The tangents (rdim, ...) with which one parameter leaves the points ``xi``, upwards or downwards."""
    nearby = xi.copy()
    nearby[direction] = np.clip(xi[direction] + sign * _STEP, 0, 1)
    return sign * _tangent(patch, nearby, direction)


def _rays_from_collapsed(patch: Patch, xi: Array, side: Side, direction: int) -> Array:
    """The tangents (rdim, rays, n) that lead away from a collapsed side, as one parameter runs along it."""
    stations = sampling.cut(patch.breaks[direction], _SWEEP_PIECES)
    points = np.repeat(xi[:, None], len(stations), axis=1)
    points[direction] = stations[:, None]
    return _ray(patch, points, side.direction, _inward(side))


def _turning(patch: Patch, xi: Array, plane: tuple[int, int], rays: Array) -> Array:
    """The sums (n,) of the angles from each of the ``rays`` (rdim, rays, n) to the next, in degrees.

    In a solid they are seen along the edge, on which the two parameters of the ``plane`` are constant.
    """
    if patch.ndim == 2:
        return _angles_between(rays).sum(axis=0)

    (along,) = set(range(patch.ndim)) - set(plane)
    edge = _tangent(patch, xi, along)
    middle = xi.copy()
    middle[list(plane)] = 0.5
    usual_stretch = np.linalg.norm(_tangent(patch, middle, along), axis=0)
    has_length = np.linalg.norm(edge, axis=0) > _NO_LENGTH * usual_stretch

    # The cross product drops the part along the edge, and turns all the rest by the same right angle.
    across = np.cross(edge[:, None], rays, axis=0)
    return np.where(has_length, _angles_between(across).sum(axis=0), 0.0)


def _angles_between(rays: Array) -> Array:
    """The angles (rays − 1, n) in degrees, by a formula that stays accurate near 0° and 180°."""
    lengths = np.linalg.norm(rays, axis=0)
    units = rays / np.where(lengths > 0, lengths, 1.0)
    difference = np.linalg.norm(units[:, 1:] - units[:, :-1], axis=0)
    total = np.linalg.norm(units[:, 1:] + units[:, :-1], axis=0)
    return np.degrees(2 * np.arctan2(difference, total))


def _tangent(patch: Patch, xi: Array, direction: int) -> Array:
    """∂F/∂ξ (rdim, ...) in one direction."""
    if patch.constant_jacobian is not None:
        return np.multiply.outer(patch.constant_jacobian[:, direction], np.ones(xi.shape[1:]))
    return patch.map_der(*xi)[:, direction]


def _widest(patch: Patch, xi: Array, angles: Array) -> Corner:
    """The sample with the largest angle. Among equals it is the middle one."""
    rounded = angles.round(_DECIMALS)
    equals = np.flatnonzero(rounded == rounded.max())
    chosen = equals[len(equals) // 2]
    return Corner(float(rounded[chosen]), patch.map(*xi[:, chosen]))


def _is_collapsed(geometry: Geometry, side: Side) -> bool:
    return side.side in geometry.patches[side.patch].collapsed_sides


def _inward(side: Side) -> int:
    """The sign of a step from a side into its patch."""
    return -1 if side.end else 1


def _side(patch: int, direction: int, end: int) -> Side:
    return Side(patch, 2 * direction + end + 1)
