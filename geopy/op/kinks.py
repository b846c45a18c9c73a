"""Quadrature points on the faces across which the functions of a continuous space may have a kink."""

from collections.abc import Iterator

import numpy as np

from geopy._base.arrays import Array, Indices
from geopy.msh.mapped import MappedPoints
from geopy.msh.mesh import Mesh
from geopy.msh.points import Points
from geopy.msh.quadrature import rule_on
from geopy.msh.regions import batches, points_in, points_per_element
from geopy.sp.space import Space, extraction_of


def kinks(space: Space, *, everywhere: bool = False) -> Iterator[tuple[Points, Points]]:
    """Batches of single points, seen from both sides: on interfaces, and on C⁰ knots and seams of patches.

    With ``everywhere`` they lie on all faces between elements. Those of a batch lie across one direction.
    """
    msh = space.msh
    for q in msh.quadrature(interfaces=True):
        assert q.opposite is not None
        yield q.shifted([0.0] * msh.ndim), q.opposite  # a copy, which forms see from its own side only
    for direction in range(msh.ndim):
        for end in (0, 1):
            ours, theirs = _neighbors(space, direction, end, everywhere)
            for part in batches(len(ours), points_per_element(msh)):
                yield _two_sided(msh, ours[part], theirs[part], direction, end)


def _neighbors(space: Space, direction: int, end: int, everywhere: bool) -> tuple[Indices, Indices]:
    """The elements whose face at one end is a knot of multiplicity p, or any knot, and those beyond it.

    A face is listed once: from the smaller element, or else from the one before it.
    """
    cells = space.msh.cells
    knots = np.split(extraction_of(space).knots[0][direction], 2)[end]
    face = _face(space.msh, direction, end)
    is_inner = (face != end) | (direction in space.periodic)
    is_kink = knots[0] == knots[-1]
    ours = np.flatnonzero((is_kink | everywhere) & is_inner)
    if not len(ours):
        return ours, ours

    beyond = cells.center[:, ours]
    just_outside = np.nextafter(face[ours], np.inf if end else -np.inf)
    beyond[direction] = np.where(face[ours] == end, 1 - end, just_outside)  # a seam leads to the other end
    theirs = space.msh.locate(cells.patch[ours], beyond)
    finer_by = cells.level[ours] - cells.level[theirs]
    listed = finer_by >= 0 if end else finer_by > 0
    return ours[listed], theirs[listed]


def _two_sided(msh: Mesh, ours: Indices, theirs: Indices, direction: int, end: int) -> tuple[Points, Points]:
    cells = msh.cells.take(ours)
    nodes, weights = rule_on(msh.rules, cells, np.full(len(ours), _side(direction, end)))
    xi = MappedPoints(msh.geometry, cells, nodes).xi.reshape(msh.ndim, 1, -1)

    def seen_from(elements: Indices, end: int) -> Points:
        of_points = np.tile(elements, len(weights))
        on_face = list(xi)
        on_face[direction] = _face(msh, direction, end)[None, of_points]
        sides = np.full(len(of_points), _side(direction, end))
        return points_in(msh, of_points, on_face, weights.reshape(1, -1), side=sides)

    return seen_from(ours, end), seen_from(theirs, 1 - end)


def _face(msh: Mesh, direction: int, end: int) -> Array:
    """The parameter (nel,) of one face of each element."""
    return (msh.cells.upper if end else msh.cells.lower)[direction]


def _side(direction: int, end: int) -> int:
    return 2 * direction + end + 1
