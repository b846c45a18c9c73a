"""Tensor-product B-spline spaces."""

from collections.abc import Iterable, Sequence

import numpy as np

from geopy._base.arrays import Array
from geopy._base.checks import checked_per_direction
from geopy.errors import InputError
from geopy.geo import Patch
from geopy.geo.seams import seam_continuity
from geopy.msh.cartesian import CartesianMesh
from geopy.sp.level import BSplineLevel
from geopy.sp.slits import warn_of_slits
from geopy.sp.spline_basis import HIGHEST_DEGREE, SplineBasis
from geopy.sp.uniform import UniformSpace


class BSplineSpace(UniformSpace):
    """The splines S(p, r) on a Cartesian mesh, composed with the inverse of the geometry map.

    A break of the mesh is a knot of multiplicity p − r. At the geometry's own knots and at seams
    the space is never smoother than the map. Functions count with the first direction fastest.

    Parameters
    ----------
    degree, regularity
        p and r, one number or one per direction. The default is r = p − 1; −1 allows jumps.
    periodic
        The directions, from 0, whose two sides are joined in a seam. The splines are C^r there if the map
        is, once a rigid motion has laid one side on the other. Otherwise they are as smooth as the map, and
        at least continuous.
    discontinuous
        Allow patches or sides that touch, and leave them unconnected. ``geopy_multipatch`` has the
        spaces that connect them.
    seam_regularity
        The regularity at the seams, one number or one per direction, whatever the map is like. It serves to
        rebuild a stored space. Splines that are smoother than the map give wrong solutions.

    >>> import geopy as gp
    >>> BSplineSpace(gp.CartesianMesh(gp.geo.square(), nsub=9, nquad=4), degree=3)
    <BSplineSpace of degree 3: 144 functions on 81 elements>
    """

    def __init__(
        self,
        msh: CartesianMesh,
        degree: int | Sequence[int],
        regularity: int | Sequence[int] | None = None,
        *,
        periodic: Iterable[int] = (),
        discontinuous: bool = False,
        seam_regularity: int | Sequence[int] | None = None,
    ) -> None:
        level = unchecked_level(msh, degree, regularity, periodic, seam_regularity)
        require_one_piece(level, discontinuous)
        super().__init__(level)


def bspline_level(
    msh: CartesianMesh,
    degree: int | Sequence[int],
    regularity: int | Sequence[int] | None,
    periodic: Iterable[int] = (),
) -> BSplineLevel:
    """The B-splines of every patch, not joined, from the arguments of a :class:`geopy.BSplineSpace`.

    It warns of the geometry's ``open_seams`` that no periodic direction closes.

    >>> import geopy as gp
    >>> bspline_level(gp.CartesianMesh(gp.geo.square(), nsub=4, nquad=3), 2, None).numbering.shapes
    [(6, 6)]
    """
    level = unchecked_level(msh, degree, regularity, periodic)
    warn_of_slits(msh.geometry, level.periodic)
    return level


def unchecked_level(
    msh: CartesianMesh,
    degree: int | Sequence[int],
    regularity: int | Sequence[int] | None,
    periodic: Iterable[int] = (),
    seam_regularity: int | Sequence[int] | None = None,
) -> BSplineLevel:
    """The same without a look for slits."""
    if not isinstance(msh, CartesianMesh):
        raise InputError(f"this space is built on a CartesianMesh, not on {msh!r}")
    degrees = checked_per_direction("degree", degree, msh.ndim, minimum=0)
    if max(degrees) > HIGHEST_DEGREE:
        raise InputError(f"the degree {max(degrees)} is past the limit of {HIGHEST_DEGREE}")

    given = [p - 1 for p in degrees] if regularity is None else regularity
    regularities = checked_per_direction("regularity", given, msh.ndim, minimum=-1)
    multiplicity = [p - r for p, r in zip(degrees, regularities)]
    if min(multiplicity) < 1:
        raise InputError(f"the regularity {regularity} must be less than the degree {degree}")
    at_seams = _seam_regularities(msh, _periodic_directions(msh, periodic), regularities, seam_regularity)

    def basis(patch: Patch, breaks: Array, k: int) -> SplineBasis:
        p = degrees[k]
        repeats = np.full(len(breaks), multiplicity[k])
        # Smoother splines than the map would not be smoother functions, and would approximate worse.
        own_knots = breaks.searchsorted(patch.breaks[k][1:-1])
        repeats[own_knots] = np.clip(p - patch.continuity(k), multiplicity[k], p + 1)
        repeats[[0, -1]] = p - at_seams[k] if k in at_seams else p + 1
        return SplineBasis(p, breaks, repeats, periodic=k in at_seams)

    bases = []
    for patch, breaks in zip(msh.geometry.patches, msh.breaks):
        bases.append([basis(patch, breaks[k], k) for k in range(msh.ndim)])
    return BSplineLevel(msh, bases, multiplicity)


def _periodic_directions(msh: CartesianMesh, periodic: Iterable[int]) -> list[int]:
    directions = list(periodic) if np.iterable(periodic) else [periodic]
    if not set(directions) <= set(range(msh.ndim)):
        raise InputError(f"periodic directions count from 0 to {msh.ndim - 1}, so {directions} will not do")
    if directions and len(msh.geometry.patches) > 1:
        raise InputError("only a geometry of one patch can have periodic directions")
    for interface in msh.geometry.interfaces:
        for side in (interface.first, interface.second):
            if side.direction in directions:
                raise InputError(
                    f"direction {side.direction} cannot be periodic: side {side.side} is an interface"
                )
    return [k for k in range(msh.ndim) if k in directions]


def _seam_regularities(
    msh: CartesianMesh, periodic: list[int], regularities: Sequence[int], given: int | Sequence[int] | None
) -> dict[int, int]:
    """The regularity at the seam of each periodic direction."""
    if given is None:
        return {k: seam_continuity(msh.geometry.patches[0], k, regularities[k]) for k in periodic}

    at_seams = checked_per_direction("seam_regularity", given, msh.ndim, minimum=-1)
    if not periodic:
        raise InputError("seam_regularity needs a periodic direction")
    if any(at_seams[k] > regularities[k] for k in periodic):
        raise InputError(f"seam_regularity {given} must not exceed the regularity {regularities}")
    return {k: at_seams[k] for k in periodic}


def require_one_piece(level: BSplineLevel, discontinuous: bool) -> None:
    """Refuse interfaces and warn of slits, unless the pieces are meant to be apart."""
    if discontinuous:
        return
    if level.msh.geometry.interfaces:
        raise InputError(
            "the geometry has interfaces: use geopy_multipatch.C0Space or C1Space to connect its patches, "
            "or discontinuous=True to leave them apart"
        )
    warn_of_slits(level.msh.geometry, level.periodic)
