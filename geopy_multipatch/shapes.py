"""Domains of several patches. Those in the plane are analysis-suitable."""

import math
from collections.abc import Sequence
from functools import cache
from itertools import pairwise, product

import numpy as np

from geopy import InputError, geo
from geopy.extend import Array, checked_integer, checked_positive
from geopy_multipatch._cubed_sphere import on_each_face, top_face
from geopy_multipatch.fitting import fit_analysis_suitable
from geopy_multipatch.geometry import MultipatchGeometry

__all__ = [
    "ball",
    "fan",
    "fichera",
    "hexagon",
    "l_shape",
    "sphere",
    "star",
    "t_shape",
    "thick_l_shape",
    "three_patch",
]

# The default angles of a fan, in degrees.
_FAN_PATCH_ANGLE = 50
_WIDEST_FAN = 300

# The edge of the cube in the unit ball. It about minimises the largest condition number of DF, at 3.2.
_CORE = 0.55


def l_shape() -> MultipatchGeometry:
    """[−1, 1]² without the quadrant x > 0, y < 0, as three unit squares.

    The boundaries 1 to 6 lie on x = 0, y = 0, y = −1, x = −1, y = 1 and x = 1, as in GeoPDEs.
    """
    boundaries = [  # lists of (patch, side)
        [(0, 2)],
        [(2, 3)],
        [(0, 3)],
        [(0, 1), (1, 1)],
        [(1, 4), (2, 4)],
        [(2, 2)],
    ]
    return MultipatchGeometry(_l_squares(), boundaries=boundaries)


def thick_l_shape() -> MultipatchGeometry:
    """The :func:`l_shape`, extruded from z = 0 to z = 1.

    The boundaries 1 to 8 lie on x = 0, y = 0, y = −1, x = 1, x = −1, y = 1, z = 0 and z = 1, as in GeoPDEs.
    """
    cubes = [geo.extrude(square, 1) for square in _l_squares()]
    outline = l_shape().boundaries
    walls = [outline[label] for label in (1, 2, 3, 6, 4, 5)]
    floor = [(patch, 5) for patch in range(3)]
    lid = [(patch, 6) for patch in range(3)]
    return MultipatchGeometry(cubes, boundaries=[*walls, floor, lid])


def fichera() -> MultipatchGeometry:
    """[−1, 1]³ without the octant x < 0, y > 0, z > 0, as seven unit cubes with one boundary."""
    corners = [(x, y, z) for z, y, x in product((-1, 0), repeat=3)]
    corners.remove((-1, 0, 0))
    cube = geo.cube()
    cubes = MultipatchGeometry([cube.translated(corner) for corner in corners])
    surface = [side for (side,) in cubes.boundaries.values()]
    return MultipatchGeometry(cubes.patches, cubes.interfaces, [surface])


def sphere(radius: float = 1) -> MultipatchGeometry:
    """The surface of the ball about the origin, exactly: six rational patches of degree 4, and no boundary.

    The patches face −x, x, −y, y, −z and z. Their normals point outwards, and they have no singular point.
    They are not analysis-suitable, so they take a ``C0Space``.

    >>> round(sphere(radius=2).measure / math.pi, 9)
    16.0
    """
    return _unit_sphere().scaled(checked_positive("radius", radius))


def ball(radius: float = 1) -> MultipatchGeometry:
    """The ball about the origin, exactly: seven patches with no singular point, and the one boundary 1.

    Patch 0 is a cube. In the others, the last parameter runs from one of its faces to the :func:`sphere`.

    >>> round(ball(radius=3).measure / math.pi, 9)
    36.0
    """
    return _unit_ball().scaled(checked_positive("radius", radius))


def t_shape() -> MultipatchGeometry:
    """The T of PFHub's benchmark 1c, as ten squares of 20 × 20. Each free side is a boundary of its own.

    The stem is [0, 20] × [0, 100], and the bar on top of it [−40, 60] × [100, 120].
    """
    stem = [(0, y) for y in range(0, 100, 20)]
    bar = [(x, 100) for x in range(-40, 60, 20)]
    square = geo.rectangle(20, 20)
    return MultipatchGeometry([square.translated(corner) for corner in stem + bar])


def star(valence: int) -> MultipatchGeometry:
    """``valence`` rhombi with unit edges, all round an inner vertex at the origin.

    >>> star(5).vertices[0].valence
    5
    """
    angle = 2 * math.pi / checked_integer("valence", valence, 3)
    spokes = np.arange(valence + 1) % valence  # the last is the first again, without round-off
    return _rhombi(angle * spokes)


def fan(valence: int, angle: float | None = None) -> MultipatchGeometry:
    """``valence`` rhombi with unit edges round a boundary vertex at the origin, from the x axis to ``angle``.

    By default each takes 50°, or less if together they would exceed 300°.
    """
    checked_integer("valence", valence, 1)
    if angle is None:
        angle = math.radians(min(_FAN_PATCH_ANGLE * valence, _WIDEST_FAN))
    else:
        angle = checked_positive("angle", angle)
    if angle >= math.pi * min(valence, 2):
        raise InputError(f"the angle must be less than 2π, and less than π for each patch, not {angle:g}")
    return _rhombi(np.linspace(0, angle, valence + 1))


def hexagon() -> MultipatchGeometry:
    """An irregular hexagon about 2 wide: three bilinear patches round an inner vertex, and six boundaries."""
    center = (0.1, -0.05)
    rim = [(1.0, 0.0), (0.6, 0.9), (-0.5, 0.85), (-1.05, 0.1), (-0.45, -0.9), (0.55, -0.8), (1.0, 0.0)]
    return MultipatchGeometry([geo.quadrilateral([center, *rim[k : k + 3]]) for k in (0, 2, 4)])


@cache
def three_patch() -> MultipatchGeometry:
    """A curved hexagon, about 10 by 8: three cubic patches of 2 × 2 knot spans round an inner vertex.

    It has the size and the knots of the domain of Bracco et al., but its own outline, with six boundaries.
    """
    center = np.array([5.1, 4.0])
    rim = np.array([(10.0, 4.4), (7.8, 7.8), (2.9, 7.8), (0.0, 3.7), (2.8, 0.3), (8.0, 0.0), (10.0, 4.4)])
    bends = [0.14, -0.12, 0.18, -0.1, -0.1, 0.16]
    patches = [_bent_quadrilateral(center, rim[k : k + 3], bends[k : k + 2]) for k in (0, 2, 4)]
    spokes = [geo.Interface(geo.Side(k, 1), geo.Side((k + 1) % 3, 3)) for k in range(3)]
    return fit_analysis_suitable(MultipatchGeometry(patches, spokes), degree=3, nsub=2).geometry


@cache
def _unit_sphere() -> MultipatchGeometry:
    return MultipatchGeometry(on_each_face(top_face()))


@cache
def _unit_ball() -> MultipatchGeometry:
    core = geo.cube().translated([-0.5, -0.5, -0.5]).scaled(_CORE)
    shells = on_each_face(geo.ruled(core.side(6), top_face()))
    surface = [(patch, 6) for patch in range(1, 7)]
    return MultipatchGeometry([core, *shells], boundaries=[surface])


def _bent_quadrilateral(center: Array, rim: Array, bends: Sequence[float]) -> geo.NurbsPatch:
    """A quadratic patch from a center to three points of a rim, whose two sides on the rim are bent.

    The middle control point of each moves outwards by its bend times the side's length.
    """
    straight = geo.quadrilateral([center, *rim])
    net = straight.elevate_degree().points.copy()
    middles = [(2, 1), (1, 2)]
    for middle, bend, (dx, dy) in zip(middles, bends, np.diff(rim, axis=0)):
        shift = bend * np.array([dy, -dx])
        net[middle] += shift
        net[1, 1] += shift / 2
    return geo.NurbsPatch(2, [[0, 0, 0, 1, 1, 1]] * 2, net)


def _l_squares() -> list[geo.NurbsPatch]:
    square = geo.square()
    return [square.translated(corner) for corner in [(-1, -1), (-1, 0), (0, 0)]]


def _rhombi(angles: Array) -> MultipatchGeometry:
    """A rhombus at the origin between each two unit vectors in turn."""
    spokes = np.column_stack([np.cos(angles), np.sin(angles)])
    return MultipatchGeometry([geo.quadrilateral([0 * a, a, a + b, b]) for a, b in pairwise(spokes)])
