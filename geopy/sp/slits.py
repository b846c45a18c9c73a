"""The warning for a space that leaves touching sides apart, although nobody has asked for a slit."""

import inspect
import warnings
from collections.abc import Collection

from geopy.errors import GeopyWarning
from geopy.geo import Geometry, Interface, Patch
from geopy.geo.seams import seam

_OUR_PACKAGES = ("geopy", "geopy_multipatch", "geopy_hierarchical")


def warn_of_slits(geometry: Geometry, periodic: Collection[int]) -> None:
    """Warn of the first open seam of a geometry that none of the ``periodic`` directions closes."""
    closed = [seam(geometry.ndim, k) for k in periodic]
    slits = [pair for pair in geometry.open_seams if pair not in closed]
    if slits:
        warnings.warn(_message(geometry, slits[0]), GeopyWarning, stacklevel=_level_of_caller())


def _message(geometry: Geometry, slit: Interface) -> str:
    first = slit.first
    second = slit.second
    if len(geometry.patches) == 1:
        sides = f"sides {first.side} and {second.side} of the patch"
    else:
        sides = " and ".join(f"side {side.side} of patches[{side.patch}]" for side in (first, second))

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


def _level_of_caller() -> int:
    """The ``stacklevel`` of the user's code, from which ways of several lengths lead here."""
    level = 0
    frame = inspect.currentframe()
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in _OUR_PACKAGES:
        frame = frame.f_back
        level += 1
    return level
