"""Quadrature points on the interfaces between patches, whose two meshes need not match."""

from collections.abc import Iterable

import numpy as np

from geopy._base.arrays import Array, Indices
from geopy.errors import InputError
from geopy.geo import Geometry, Interface, Side
from geopy.msh.cells import Cells
from geopy.msh.mapped import MappedPoints
from geopy.msh.points import Points
from geopy.msh.quadrature import rule_on
from geopy.msh.regions import (
    SAME_PARAMETER,
    Elements,
    Region,
    batches,
    on_side,
    points_in,
    points_per_element,
)

_BLOCKS = 4  # a form pairs the functions of both patches with those of both
_SLIVER = 1e-14  # a thinner overlap is two faces that only touch


def interfaces(msh: Elements, elements: Indices, numbers: tuple[int, ...]) -> Region:
    """The points on some interfaces. Where the two meshes differ, the rule is applied on the finer pieces."""
    found = []
    for number in numbers:
        interface = msh.geometry.interfaces[number]
        pieces = _finer_pieces(msh, interface)
        owners = _elements_at(msh, interface.first, _pressed_onto(interface.first, pieces.center))
        pieces = pieces.take(np.isin(owners, elements))
        for part in batches(len(pieces.patch), _BLOCKS * points_per_element(msh)):
            found.append(_two_sided(msh, interface, pieces.take(part)))
    return Region(found)


def checked_interfaces(geometry: Geometry, chosen: bool | Iterable[int]) -> tuple[int, ...]:
    """The numbers of some interfaces, or of all, each once and ascending."""
    known = range(len(geometry.interfaces))
    if chosen is True:
        return tuple(known)
    numbers = list(chosen) if isinstance(chosen, Iterable) else [chosen]
    for number in numbers:
        if number not in known:
            raise InputError(f"there is no interface {number!r}: the geometry has {len(known)}, from 0")
    return tuple(sorted(set(map(int, numbers))))


def _pressed_onto(side: Side, xi: Array) -> Array:
    pressed = xi.copy()
    pressed[side.direction] = side.end
    return pressed


def _elements_at(msh: Elements, side: Side, xi: Array) -> Indices:
    return msh.locate(np.full(xi.shape[1], side.patch), xi)


def _finer_pieces(msh: Elements, interface: Interface) -> Cells:
    """The overlaps of the faces on the two sides, as boxes on the first patch."""
    from_first = _facing(msh, interface)
    from_second = _facing(msh, interface.reversed())[::-1]
    pairs = np.hstack([from_first, from_second])
    pieces = _overlaps(msh, interface, pairs)
    along = interface.first.tangential(msh.geometry.ndim)
    covered = pieces.width[along].prod(axis=0).sum()
    if abs(covered - 1) < SAME_PARAMETER:
        return pieces
    # The faces are not nested, so some overlaps hold the centre of neither.
    return _overlaps(msh, interface, _pairs_in_every_box(msh, interface, pairs))


def _facing(msh: Elements, interface: Interface) -> Indices:
    """Pairs (2, n): each element on the first side, and the one that its face's centre touches."""
    ours = np.flatnonzero(on_side(msh.cells, interface.first))
    theirs = _elements_at(msh, interface.second, interface.to_second(msh.cells.center[:, ours]))
    return np.array([ours, theirs])


def _pairs_in_every_box(msh: Elements, interface: Interface, pairs: Indices) -> Indices:
    """The elements (2, n) that meet in each box of the grid which the ends of all faces make."""
    first, second = (msh.cells.take(elements) for elements in pairs)
    to_first = interface.reversed().to_second
    corners = np.hstack([first.lower, first.upper, to_first(second.lower), to_first(second.upper)])
    middles = [(ends[:-1] + ends[1:]) / 2 for ends in map(np.unique, corners)]
    middles[interface.first.direction] = np.array([float(interface.first.end)])
    xi = np.reshape(np.meshgrid(*middles), (len(middles), -1))
    ours = _elements_at(msh, interface.first, xi)
    theirs = _elements_at(msh, interface.second, interface.to_second(xi))
    return np.array([ours, theirs])


def _overlaps(msh: Elements, interface: Interface, pairs: Indices) -> Cells:
    """For pairs (2, n) of elements: the first, cut down to where its face meets that of the second."""
    first, second = (msh.cells.take(elements) for elements in np.unique(pairs, axis=1))
    to_first = interface.reversed().to_second
    corners = [to_first(second.lower), to_first(second.upper)]
    along = interface.first.tangential(msh.geometry.ndim)
    lower = first.lower.copy()
    upper = first.upper.copy()
    lower[along] = np.maximum(lower, np.minimum(*corners))[along]
    upper[along] = np.minimum(upper, np.maximum(*corners))[along]
    overlaps = Cells(first.patch, first.level, lower, upper)
    return overlaps.take(overlaps.width.min(axis=0) > _SLIVER)


def _two_sided(msh: Elements, interface: Interface, pieces: Cells) -> Points:
    """Each point is a cell of its own, since the two patches may run through a piece in different orders."""
    npieces = len(pieces.patch)
    nodes, weights = rule_on(msh.rules, pieces, np.full(npieces, interface.first.side))
    xi = MappedPoints(msh.geometry, pieces, nodes).xi.reshape(len(nodes), -1)
    piece_of_point = np.tile(np.arange(npieces), len(weights))
    centers = _pressed_onto(interface.first, pieces.center[:, piece_of_point])

    def seen_from(side: Side, xi: Array, centers: Array) -> Points:
        elements = _elements_at(msh, side, centers)
        sides = np.full(len(elements), side.side)
        single = list(xi[:, None])
        return points_in(msh, elements, single, weights.reshape(1, -1), side=sides, group=piece_of_point)

    q = seen_from(interface.first, xi, centers)
    q.opposite = seen_from(interface.second, interface.to_second(xi), interface.to_second(centers))
    return q
