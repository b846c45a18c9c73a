"""Domains of several patches from files and from other libraries."""

import os
import re
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import replace

from geopy import GeopyWarning, InputError
from geopy.extend import (
    Contents,
    checked_positive,
    load_contents,
    load_patches,
    warn,
)
from geopy.geo import Interface
from geopy_multipatch.geometry import GAP_TOLERANCE, InterfaceError, MultipatchGeometry, with_open_seams


def mp_geo_load(
    source: object, tolerance: float = GAP_TOLERANCE, *, unit: str | None = None
) -> MultipatchGeometry:
    """A domain from a geometry file, from a list of patches, or from splines of splinepy or geomdl.

    The interfaces that a file declares are checked. If it declares none, they are found among the sides
    that it does not list as boundaries. ``tolerance`` is the largest gap, as a share of the domain's size.
    Of a file in a list only the patches are taken, without its interfaces and labels.
    ``unit`` converts the lengths of Rhino and IGES files, as in :func:`geopy.geo_load`.

    >>> from geopy.geo import ring
    >>> mp_geo_load([ring(1, 2), ring(2, 3)])
    <MultipatchGeometry in 2D: 2 patches, 1 interface, 6 boundaries>
    """
    checked_positive("tolerance", tolerance)
    if isinstance(source, MultipatchGeometry) and unit is None:
        return source
    if isinstance(source, (str, os.PathLike)):
        return _from_file(load_contents(source, unit=unit), source, tolerance)
    sources = source if isinstance(source, (list, tuple)) else [source]
    return MultipatchGeometry(load_patches(sources, unit=unit), tolerance=tolerance)


def _from_file(file: Contents, path: str | os.PathLike[str], tolerance: float) -> MultipatchGeometry:
    # By the format's rule, the sides of a lone patch are its boundaries, even if two of them touch.
    declared = bool(file.interfaces) or len(file.patches) == 1
    interfaces = file.interfaces if declared else None
    try:
        geometry = _with_labels(file, interfaces, tolerance)
    except InputError as error:
        place = ""
        cure = ""
        if isinstance(error, InterfaceError):
            place = f", line {file.interface_lines[error.index]} (interface {error.index + 1})"
            found = _fitting_interfaces(file, tolerance)
            if found and file.may_be_stale:
                fault = f"{path}{place}: {_counting_from_one(str(error))}"
                return _mended(file, found, tolerance, fault)
            cure = _cure_for_interfaces(file, found)
        raise InputError(f"{path}{place}: {_counting_from_one(str(error))}{cure}") from None

    if declared:
        unlisted = list(geometry.boundaries.values())[len(file.boundaries) :]
        return with_open_seams(geometry, [side for (side,) in unlisted])
    return geometry


def _with_labels(
    file: Contents, interfaces: Iterable[Interface] | None, tolerance: float
) -> MultipatchGeometry:
    return MultipatchGeometry(
        file.patches,
        interfaces,
        file.boundaries,
        file.subdomains,
        tolerance,
        boundary_names=file.boundary_names,
    )


def _fitting_interfaces(file: Contents, tolerance: float) -> tuple[Interface, ...]:
    """The interfaces that the search finds, or none if these are fewer than the file declares."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", GeopyWarning)
            found = MultipatchGeometry(file.patches, tolerance=tolerance).interfaces
    except InputError:
        return ()
    return found if len(found) >= len(file.interfaces) else ()


def _mended(file: Contents, found: Sequence[Interface], tolerance: float, fault: str) -> MultipatchGeometry:
    """The domain with the interfaces that were found. Boundaries that contradict them are stale too."""
    joined = {side for interface in found for side in (interface.first, interface.second)}
    message = f"{fault}. The {len(found)} interfaces that the patches do have are taken instead"
    if any(joined.intersection(sides) for sides in file.boundaries):
        message += ", and each free side is a boundary of its own, since the file's lie on interfaces"
        file = replace(file, boundaries=[], boundary_names={})
    warn(message)
    return _with_labels(file, found, tolerance)


def _cure_for_interfaces(file: Contents, found: Sequence[Interface]) -> str:
    """The end of the message about a wrong interface. The search is offered only if it would succeed."""
    if not found:
        return ". Correct the file or, if the gap comes from rounding, give mp_geo_load a larger tolerance"

    cure = ". The patches do fit: mp_geo_load([path]) takes them without any labels, and finds the interfaces"
    if len(file.patches) == 1:  # in its file, a lone patch has just the interfaces that are declared
        return cure
    return cure + ". They are also found if the file declares none: remove them, and set their number to 0"


def _counting_from_one(message: str) -> str:
    """A message with the patches numbered as in a file: "patches[0]" becomes "patch 1"."""
    return re.sub(r"patches\[(\d+)\]", lambda match: f"patch {int(match[1]) + 1}", message)
