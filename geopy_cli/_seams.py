"""What a case says about the sides of its geometry that touch, and about its periodic seams."""

import warnings

from geopy import GeopyWarning
from geopy.extend import UniformSpace
from geopy.geo import Geometry, Interface
from geopy_cli._domain import is_glued
from geopy_cli._settings import Settings
from geopy_cli._side_names import labels_with_conditions


def seam_regularity(space: UniformSpace) -> list[int] | None:
    """That of each direction, with −1 where there is no seam. None if no direction has one."""
    if not space.periodic:
        return None
    return [basis.degree - int(basis.multiplicities[0]) for basis in space.level.bsplines.bases[0]]


def kinked_seam(space: UniformSpace) -> str | None:
    """In words, a seam at which a space is only continuous."""
    regularities = seam_regularity(space) or []
    if 0 not in regularities:
        return None
    return f"the map has a kink at the seam of the periodic direction {regularities.index(0)}"


def describe_pair(pair: Interface) -> str:
    """Patches count from 1, as in a file."""
    return " and ".join(f"patch {side.patch + 1} side {side.side}" for side in (pair.first, pair.second))


def warn_of_slits(settings: Settings, geometry: Geometry) -> None:
    """Warn of sides that touch, unless the case joins them or gives both a boundary condition."""
    labels = labels_with_conditions(settings)
    walls = {side for label in labels for side in geometry.boundaries.get(label, ())}

    for pair in geometry.open_seams:
        direction = _joining_direction(geometry, pair)
        if direction in settings["space.periodic"] or {pair.first, pair.second} <= walls:
            continue

        join = "declare them as an INTERFACE in geometry.file"
        if direction is not None:
            join = f"list {direction} in space.periodic"
        message = (
            f"{describe_pair(pair)} touch, but the case leaves them apart, as a slit. To join them, {join}. "
            "If a slit is meant, list both under BOUNDARY in geometry.file"
        )
        warnings.warn(message, GeopyWarning, stacklevel=1)


def _joining_direction(geometry: Geometry, pair: Interface) -> int | None:
    """The periodic direction that would join two sides as they lie, if there is one."""
    opposite = pair.first.direction == pair.second.direction
    if is_glued(geometry) or not opposite or pair.swapped or any(pair.flipped):
        return None
    return pair.first.direction
