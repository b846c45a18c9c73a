"""A geometry as the header of a saved state describes it."""

import warnings
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np

from geopy import GeopyWarning
from geopy.geo import Geometry, Interface, NurbsPatch, Patch, Side
from geopy_cli._domain import plain
from geopy_cli._fitted_patch import FittedPatch
from geopy_multipatch import MultipatchGeometry

Json = Mapping[str, Any]

_OF_NURBS = ("degree", "knots", "points", "weights")  # its attributes, and the arguments that build it
_ANY_GAP = 1.0  # of the size: the interfaces of a saved geometry were checked when it was new
_SAME_PLACE = 1e-9  # of the size: a fitted shape may differ by round-off from one machine to another
_ROUND_OFF = 1e-13  # of coordinates far from the origin
_SHARES = np.array([0.0, 0.137, 0.319, 0.571, 0.829, 1.0])  # where in each span two maps are compared


def described_geometry(geometry: Geometry) -> Json:
    return {
        "patches": [_described_patch(patch) for patch in geometry.patches],
        "interfaces": [asdict(interface) for interface in geometry.interfaces],
        "boundaries": dict(geometry.boundaries),
        "subdomains": dict(geometry.subdomains),
    }


def rebuilt_geometry(stored: Json) -> Geometry:
    patches = [_rebuilt_patch(patch) for patch in stored["patches"]]
    interfaces = [
        Interface(Side(*each["first"]), Side(*each["second"]), tuple(each["flipped"]), each["swapped"])
        for each in stored["interfaces"]
    ]
    boundaries = {int(label): sides for label, sides in stored["boundaries"].items()}
    subdomains = {int(label): numbers for label, numbers in stored.get("subdomains", {}).items()}
    return plain(MultipatchGeometry(patches, interfaces, boundaries, subdomains, tolerance=_ANY_GAP))


def warn_if_inexact(stored: Json) -> None:
    """A series cannot follow a map that is not smooth to the last digit."""
    error = max(patch.get("error", 0.0) for patch in stored["patches"])
    if error > _SAME_PLACE:
        message = f"the run's map is not smooth, so its saved copy is off by about {error:.0e} of its size"
        warnings.warn(message, GeopyWarning, stacklevel=1)


def is_same_geometry(saved: Geometry, given: Geometry) -> bool:
    """Whether a geometry, once saved, would be the one that was read from a file."""
    if saved.interfaces != given.interfaces or dict(saved.boundaries) != dict(given.boundaries):
        return False
    if (len(saved.patches), saved.ndim, saved.rdim) != (len(given.patches), given.ndim, given.rdim):
        return False
    copies = [_rebuilt_patch(_described_patch(patch)) for patch in given.patches]
    return all(_distance(patch, copy) <= _SAME_PLACE for patch, copy in zip(saved.patches, copies))


def _described_patch(patch: Patch) -> Json:
    if isinstance(patch, NurbsPatch):
        return {name: getattr(patch, name) for name in _OF_NURBS}
    fitted = FittedPatch.to(patch)
    return {
        "breaks": fitted.breaks,
        "continuities": fitted.continuities,
        "chebyshev": fitted.coefficients,
        "error": _distance(patch, fitted),
    }


def _rebuilt_patch(stored: Json) -> Patch:
    if "chebyshev" in stored:
        return FittedPatch(stored["breaks"], stored["continuities"], stored["chebyshev"])
    return NurbsPatch(**stored)


def _distance(a: Patch, b: Patch) -> float:
    """The largest between the two maps at a few points of each span, as a share of the size."""
    xi = [(ends[:-1, None] + np.diff(ends)[:, None] * _SHARES).clip(0, 1).ravel() for ends in a.breaks]
    grid = np.meshgrid(*xi, indexing="ij")
    points = a.map(*grid)
    beyond_round_off = np.abs(points - b.map(*grid)).max() - _ROUND_OFF * np.abs(points).max()
    return max(float(beyond_round_off), 0.0) / a.size
