"""Domains of several bilinear or trilinear patches. Those in the plane are analysis-suitable."""

import math
from itertools import pairwise

import numpy as np

from geopy import geo
from geopy._checks import integer, positive
from geopy._typing import Array
from geopy.errors import InputError
from geopy_multipatch.geometry import MultipatchGeometry

__all__ = ["fan", "fichera", "hexagon", "l_shape", "star", "t_shape", "thick_l_shape"]


def l_shape() -> MultipatchGeometry:
    """[−1, 1]² without the quadrant x > 0, y < 0, as three unit squares.

    The boundaries 1 to 6 lie on x = 0, y = 0, y = −1, x = −1, y = 1 and x = 1, as in GeoPDEs.
    """
    boundaries = [[(0, 2)], [(2, 3)], [(0, 3)], [(0, 1), (1, 1)], [(1, 4), (2, 4)], [(2, 2)]]
    return MultipatchGeometry(_l_squares(), boundaries=boundaries)


def thick_l_shape() -> MultipatchGeometry:
    """The :func:`l_shape`, extruded from z = 0 to z = 1.

    The boundaries 1 to 8 lie on x = 0, y = 0, y = −1, x = 1, x = −1, y = 1, z = 0 and z = 1, as in GeoPDEs.
    """
    walls = [l_shape().boundaries[label] for label in (1, 2, 3, 6, 4, 5)]
    lids = [[(patch, side) for patch in range(3)] for side in (5, 6)]
    return MultipatchGeometry([geo.extrude(patch, 1) for patch in _l_squares()], boundaries=[*walls, *lids])


def fichera() -> MultipatchGeometry:
    """[−1, 1]³ without the octant x < 0, y > 0, z > 0, as seven unit cubes with one boundary."""
    corners = [(x, y, z) for z in (-1, 0) for y in (-1, 0) for x in (-1, 0) if (x, y, z) != (-1, 0, 0)]
    cubes = MultipatchGeometry([geo.cube().translated(corner) for corner in corners])
    surface = [side for (side,) in cubes.boundaries.values()]
    return MultipatchGeometry(cubes.patches, cubes.interfaces, [surface])


def t_shape() -> MultipatchGeometry:
    """The T of PFHub's benchmark 1c, as ten squares of 20 × 20. Each free side is a boundary of its own.

    The stem is [0, 20] × [0, 100], and the bar on top of it [−40, 60] × [100, 120].
    """
    corners = [(0, y) for y in range(0, 100, 20)] + [(x, 100) for x in range(-40, 60, 20)]
    return MultipatchGeometry([geo.rectangle(20, 20).translated(corner) for corner in corners])


def star(valence: int) -> MultipatchGeometry:
    """``valence`` rhombi with unit edges, all round an inner vertex at the origin.

    >>> star(5).vertices[0].valence
    5
    """
    angles = 2 * math.pi / integer("valence", valence, 3) * (np.arange(valence + 1) % valence)
    return _rhombi(angles)


def fan(valence: int, angle: float | None = None) -> MultipatchGeometry:
    """``valence`` rhombi with unit edges round a boundary vertex at the origin, from the x axis to ``angle``.

    By default each takes 50°, or less if together they would exceed 300°.
    """
    integer("valence", valence, 1)
    angle = math.radians(min(50 * valence, 300)) if angle is None else positive("angle", angle)
    if angle >= math.pi * min(valence, 2):
        raise InputError(f"the angle must be less than 2π, and less than π for each patch, not {angle:g}")
    return _rhombi(np.linspace(0, angle, valence + 1))


def hexagon() -> MultipatchGeometry:
    """An irregular hexagon about 2 wide: three bilinear patches round an inner vertex, and six boundaries."""
    rim = [(1.0, 0.0), (0.6, 0.9), (-0.5, 0.85), (-1.05, 0.1), (-0.45, -0.9), (0.55, -0.8), (1.0, 0.0)]
    return MultipatchGeometry([geo.quadrilateral([(0.1, -0.05), *rim[k : k + 3]]) for k in (0, 2, 4)])


def _l_squares() -> list[geo.NurbsPatch]:
    return [geo.square().translated(corner) for corner in [(-1, -1), (-1, 0), (0, 0)]]


def _rhombi(angles: Array) -> MultipatchGeometry:
    spokes = np.column_stack([np.cos(angles), np.sin(angles)])
    return MultipatchGeometry([geo.quadrilateral([0 * a, a, a + b, b]) for a, b in pairwise(spokes)])
