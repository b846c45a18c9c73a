"""The places of a domain at which a fourth-order form on smooth splines goes wrong, in words."""

from collections.abc import Iterable
from weakref import WeakKeyDictionary

import numpy as np

from geopy._base.arrays import Array
from geopy._base.checks import checked_integer
from geopy.errors import InputError
from geopy.geo.corners import widest_corner
from geopy.geo.geometry import Geometry
from geopy.geo.seams import seam
from geopy.geo.sides import Interface, Side
from geopy.geo.singular_points import singular_point

# The interior angle, in degrees, above which a kink of the boundary is a re-entrant corner. On two patches
# that meet in a chevron, the slowest decay rate of Cahn-Hilliard's fourth-order form is off by 0.04% at 181°,
# 0.16% at 182°, 1% at 185° and 4% at 190°, on coarse and fine meshes alike. Part of that is due to the
# convex kink opposite, whose share falls only very slowly as the mesh is refined.
REENTRANT_ANGLE = 181.0

# A coordinate is given to this many digits after the first of the domain's extent in its direction.
_DIGITS = 3
_LEAST_EXTENT = 1e-6  # as a share of the domain's size, since a flat surface has none in one direction

_findings: WeakKeyDictionary[Geometry, dict[tuple[int, ...], str | None]] = WeakKeyDictionary()


def irregularity(geometry: Geometry, periodic: Iterable[int] = ()) -> str | None:
    """A place at which a fourth-order form is wrong on this domain, as a noun phrase. None if there is none.

    Such a form needs a solution in H² and a regular map. The first of these findings is returned:

    1. A re-entrant corner, or edge of a solid: the widest interior angle, if it exceeds 181°. Angles are
       summed over the patches that meet, and are also measured at C0 knots and round collapsed sides.
    2. A collapsed side, or any other point of a closed patch at which DF loses rank.

    The sides of the ``periodic`` directions are no boundary. A kink of the map at their seam is no finding,
    just as one at a knot is none: a space is only C0 there, and its ``continuity`` says so.

    The map is sampled, so a flaw of an analytic patch that is far narrower than the patch can be missed.
    The answer is kept for as long as the geometry lives.

    >>> import geopy as gp
    >>> irregularity(gp.geo.l_shape())
    'a re-entrant corner of 270° at (0, 0)'
    >>> irregularity(gp.geo.disk())
    'a singular point of the map at (-0.707, -0.707)'
    >>> irregularity(gp.geo.ring(), periodic=[1]) is None
    True
    """
    if not isinstance(geometry, Geometry):
        raise InputError(f"irregularity needs a geometry, not {geometry!r}")
    directions = _checked_directions(geometry, periodic)

    try:
        known = _findings.setdefault(geometry, {})
    except TypeError:  # a user's own geometry may have no hash, as a dataclass has none
        known = {}

    if directions not in known:
        seams = [seam(geometry.ndim, k) for k in directions]
        known[directions] = _reentrance(geometry, seams) or _singularity(geometry)
    return known[directions]


def _checked_directions(geometry: Geometry, periodic: Iterable[int]) -> tuple[int, ...]:
    given = list(periodic) if np.iterable(periodic) else [periodic]
    directions = {checked_integer("a periodic direction", k, 0) for k in given}
    if not directions <= set(range(geometry.ndim)):
        raise InputError(f"periodic directions count from 0 to {geometry.ndim - 1}, so {given} will not do")
    if directions and len(geometry.patches) > 1:
        raise InputError("only a geometry of one patch can have periodic directions")
    return tuple(sorted(directions))


def _reentrance(geometry: Geometry, seams: list[Interface]) -> str | None:
    corner = widest_corner(geometry, seams)
    if corner is None or corner.angle <= REENTRANT_ANGLE:
        return None

    place = _coordinates(geometry, corner.point)
    if geometry.ndim == 2:
        return f"a re-entrant corner of {corner.angle:g}° at {place}"
    return f"a re-entrant edge of {corner.angle:g}° through {place}"


def _singularity(geometry: Geometry) -> str | None:
    for number, patch in enumerate(geometry.patches):
        if patch.collapsed_sides:
            side = Side(number, min(patch.collapsed_sides))
            middle = np.full(patch.ndim, 0.5)
            middle[side.direction] = side.end
            return f"a collapsed side at {_coordinates(geometry, patch.map(*middle))}"

        xi = singular_point(patch)
        if xi is not None:
            return f"a singular point of the map at {_coordinates(geometry, patch.map(*xi))}"
    return None


def _coordinates(geometry: Geometry, point: Array) -> str:
    """A point as text, with as many digits as it takes to find it in the domain."""
    least, greatest = geometry.bounds
    extents = np.maximum(greatest - least, _LEAST_EXTENT * (geometry.size or 1.0))
    decimals = _DIGITS - np.floor(np.log10(extents)).astype(int)
    rounded = [round(float(x), int(count)) + 0.0 for x, count in zip(point, decimals)]  # −0 + 0 is 0
    return "(" + ", ".join(f"{x:.12g}" for x in rounded) + ")"
