"""What a source of geometry holds, whatever its format."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from geopy._base.arrays import Array
from geopy.errors import InputError
from geopy.geo.geometry import Geometry
from geopy.geo.nets import homogeneous
from geopy.geo.nurbs import NurbsPatch, from_homogeneous
from geopy.geo.sides import Interface, Side

LARGEST = 1e50  # of the numbers in a file: the square of a volume must not overflow
_ZERO_COORDINATE = 1e-12  # a coordinate below this share of the largest one is round-off


class Unit(NamedTuple):
    """A unit of length."""

    name: str
    meters: float


@dataclass
class Contents:
    """Patches and what a file declares about them, as :func:`load_contents` returns it.

    Attributes
    ----------
    patches
        The patches. The other attributes count them from 0.
    interfaces
        The pairs of sides that are declared to coincide.
    interface_lines
        For each interface, the line of the file, from 1, that names its first side.
    subdomains
        The patches of each subdomain, in the order of the labels 1, 2, ....
    boundaries
        The sides of each boundary, in the order of the labels.
    boundary_names
        The label of each boundary that has a name.
    unit
        The ``name`` of the unit of length and its size in ``meters``, if the file states one.
    may_be_stale
        Whether interfaces that do not fit the patches may be replaced by those that do, with a warning.

    Examples
    --------
    >>> from geopy.geo import square
    >>> Contents([square()], boundaries=[[Side(0, 1), Side(0, 2)]]).interfaces
    []
    """

    patches: list[NurbsPatch]
    interfaces: list[Interface] = field(default_factory=list)
    interface_lines: list[int] = field(default_factory=list)
    subdomains: list[list[int]] = field(default_factory=list)
    boundaries: list[list[Side]] = field(default_factory=list)
    boundary_names: dict[str, int] = field(default_factory=dict)
    unit: Unit | None = None
    may_be_stale: bool = False


def check_labels(geometry: Geometry) -> None:
    """A reader numbers boundaries and subdomains as they come, so a writer may miss no label."""
    for kind, groups in (("boundary", geometry.boundaries), ("subdomain", geometry.subdomains)):
        if list(groups) != list(range(1, len(groups) + 1)):
            raise InputError(f"a file needs the {kind} labels 1, 2, ... without gaps, not {list(groups)}")


def checked_patch(
    degree: Sequence[int], knots: Sequence[Array], points: Array, weights: Array | None = None
) -> NurbsPatch:
    """The patch with a file's Cartesian ``points`` (n, rdim) and ``weights``, the first direction fastest."""
    patch = NurbsPatch(degree, knots, points, weights)
    _check_sizes(weighted_rows(patch))
    return patch


def from_weighted(degree: Sequence[int], knots: Sequence[Array], rows: Array) -> NurbsPatch:
    """The patch with the ``rows`` w x, w y, ..., w, in each of which the first direction runs fastest."""
    _check_sizes(rows)
    return from_homogeneous(degree, knots, rows.T)


def _check_sizes(rows: Array) -> None:
    if not (np.abs(rows) < LARGEST).all():
        raise InputError(f"coordinates and weights must be numbers of a size below {LARGEST:g}")

    least_weight = rows[-1].min()
    if least_weight <= 0:
        raise InputError(f"weights must be positive, and {least_weight:g} is not")
    if least_weight <= max(np.abs(rows).max(), 1) / LARGEST:
        raise InputError(f"the weight {least_weight:g} is too small to divide by")


def weighted_rows(patch: NurbsPatch) -> Array:
    """The inverse of :func:`from_weighted`."""
    return homogeneous(patch.points, patch.weights).T.reshape(patch.rdim + 1, -1)


def without_zero_coordinates(patches: Sequence[NurbsPatch]) -> list[NurbsPatch]:
    """The patches without z, and then without y, where that is zero in all of them and can be spared."""
    largest = np.zeros(3)  # of each coordinate
    for patch in patches:
        extent = np.abs(patch.points).reshape(-1, patch.rdim).max(axis=0)
        largest[: patch.rdim] = np.maximum(largest[: patch.rdim], extent)
    is_zero = largest <= _ZERO_COORDINATE * largest.max()

    ndim = max(patch.ndim for patch in patches)
    rdim = 3
    while rdim > ndim and is_zero[rdim - 1]:
        rdim -= 1
    return [_with_rdim(patch, rdim) for patch in patches]


def _with_rdim(patch: NurbsPatch, rdim: int) -> NurbsPatch:
    """The patch with its last coordinates dropped, or with zeros added."""
    if patch.rdim == rdim:
        return patch
    return patch.transformed(np.eye(rdim, patch.rdim))
