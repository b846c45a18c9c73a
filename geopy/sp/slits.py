"""The warning for a space that leaves touching sides apart, although nobody has asked for a slit."""

from collections.abc import Collection

from geopy._base.notices import warn
from geopy.geo import Geometry, Interface, Patch
from geopy.geo.seams import seam


def warn_of_slits(geometry: Geometry, periodic: Collection[int]) -> None:
    """Warn of the first open seam of a geometry that none of the ``periodic`` directions closes."""
    closed = [seam(geometry.ndim, k) for k in periodic]
    slits = [pair for pair in geometry.open_seams if pair not in closed]
    if slits:
        warn(_message(geometry, slits[0]))


def _message(geometry: Geometry, slit: Interface) -> str:
    first = slit.first
    second = slit.second
    if len(geometry.patches) == 1:
        sides = f"sides {first.side} and {second.side} of the patch"
    else:  # only a file can leave the sides of several patches undeclared
        sides = " and ".join(f"side {side.side} of patch {side.patch + 1}" for side in (first, second))
        sides += " (counted from 1, as in the file)"

    join = "use the spaces of geopy_multipatch on mp_geo_load(geometry.patches)"
    if (
        not geometry.interfaces
        and len(geometry.patches) == 1
        and slit == seam(geometry.ndim, first.direction)
    ):
        join = f"give the space periodic=[{first.direction}], or {join}"

    if isinstance(geometry, Patch):
        keep = "use geopy_multipatch.MultipatchGeometry([geometry], interfaces=[])"
    else:
        keep = "list both sides as boundaries in the file"
    return (
        f"{sides} touch, but this space leaves them apart, as a slit. "
        f"To join them, {join}. If a slit is meant, {keep}"
    )
