"""What a source of geometry holds, whatever its format."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from geopy._base.arrays import Array
from geopy.errors import InputError
from geopy.geo.geometry import Interface, Side
from geopy.geo.nurbs import NurbsPatch

LARGEST = 1e50  # the square of a volume must not overflow


@dataclass
class Contents:
    """Patches and what is declared about them. ``interface_lines`` says where each interface stands."""

    patches: list[NurbsPatch]
    interfaces: list[Interface] = field(default_factory=list)
    interface_lines: list[int] = field(default_factory=list)
    subdomains: list[list[int]] = field(default_factory=list)
    boundaries: list[list[Side]] = field(default_factory=list)


def from_weighted(degree: Sequence[int], knots: Sequence[Array], rows: Array) -> NurbsPatch:
    """The patch with the ``rows`` w x, w y, ..., w, in each of which the first direction runs fastest."""
    if not (np.abs(rows) < LARGEST).all():
        raise InputError(f"coordinates and weights must be numbers of a size below {LARGEST:g}")
    if rows[-1].min() <= 0:
        raise InputError(f"weights must be positive, and {rows[-1].min():g} is not")
    if rows[-1].min() <= max(np.abs(rows).max(), 1) / LARGEST:
        raise InputError(f"the weight {rows[-1].min():g} is too small to divide by")
    return NurbsPatch(degree, knots, (rows[:-1] / rows[-1]).T, rows[-1])


def weighted_rows(patch: NurbsPatch) -> Array:
    """The inverse of :func:`from_weighted`."""
    return patch._homogeneous.T.reshape(patch.rdim + 1, -1)


def without_zero_coordinates(patches: Sequence[NurbsPatch]) -> list[NurbsPatch]:
    """The patches without z, and then without y, where that is zero in all of them and can be spared."""
    largest = np.zeros(3)
    for patch in patches:
        extent = np.abs(patch.points).reshape(-1, patch.rdim).max(axis=0)
        largest[: patch.rdim] = np.maximum(largest[: patch.rdim], extent)
    used = np.flatnonzero(largest > 1e-12 * largest.max()) + 1
    rdim = max([*used, *(patch.ndim for patch in patches)])
    return [p if p.rdim == rdim else p._transformed(np.eye(rdim, p.rdim), np.zeros(rdim)) for p in patches]
