"""Domains made of several patches."""

import os
import re
from collections.abc import Iterable, Mapping, Sequence
from types import MappingProxyType
from typing import Any

from numpy.typing import ArrayLike

from geopy import InputError
from geopy.extend import checked_integer, checked_positive, lazy, load_contents, load_patches
from geopy.geo import Geometry, Interface, Patch, Side
from geopy_multipatch import _topology as topology
from geopy_multipatch._topology import Vertex, describe

_TOLERANCE = 1e-6

Sides = Iterable[tuple[int, int]]


class MultipatchGeometry(Geometry):
    """Patches that meet side to side, with the same parametrisation on both up to its orientation.

    Parameters
    ----------
    patches
        The patches, of either sign of Jacobian. They are numbered from 0.
    interfaces
        The sides that are joined, which are checked. By default they are found among the sides that
        ``boundaries`` does not list.
    boundaries
        Lists of (patch, side), by label or in the order of the labels 1, 2, .... Each free side that is
        not listed gets a further label of its own.
    subdomains
        Lists of patches, by label or in the order of the labels.
    tolerance
        The largest gap at an interface, as a share of the domain's ``size``.

    >>> from geopy.geo import square
    >>> domain = MultipatchGeometry([square(), square().translated([1, 0])])
    >>> domain
    <MultipatchGeometry in 2D: 2 patches, 1 interface, 6 boundaries>
    >>> domain.interfaces[0].first, domain.interfaces[0].second
    (Side(patch=0, side=2), Side(patch=1, side=1))
    """

    def __init__(
        self,
        patches: Iterable[Patch],
        interfaces: Iterable[Interface] | None = None,
        boundaries: Mapping[int, Sides] | Sequence[Sides] | None = None,
        subdomains: Mapping[int, Iterable[int]] | Sequence[Iterable[int]] | None = None,
        tolerance: float = _TOLERANCE,
    ) -> None:
        self._patches = _checked_patches(patches)
        self.ndim, self.rdim = self._patches[0].ndim, self._patches[0].rdim
        self.tolerance = checked_positive("tolerance", tolerance)
        self._subdomains = {
            label: tuple(map(self._patch_number, members)) for label, members in _labelled(subdomains)
        }
        self._boundaries = {
            label: tuple(dict.fromkeys(map(self._side, sides))) for label, sides in _labelled(boundaries)
        }
        listed = {side for sides in self._boundaries.values() for side in sides}
        every = (Side(k, side) for k, patch in enumerate(self._patches) for side in patch.boundaries)
        unlisted = [side for side in every if side not in listed]
        if interfaces is None:
            found = topology.find_interfaces(self._patches, unlisted, self.tolerance * self.size)
            self._interfaces = tuple(found)
        else:
            self._interfaces = tuple(self._checked(*entry) for entry in enumerate(interfaces))
        joined = self._joined_sides(listed)
        free = [(side,) for side in unlisted if side not in joined]
        self._boundaries.update(enumerate(free, max(self._boundaries, default=0) + 1))

    def __repr__(self) -> str:
        counts = [
            (len(self.patches), "patch", "patches"),
            (len(self.interfaces), "interface", "interfaces"),
            (len(self.boundaries), "boundary", "boundaries"),
        ]
        parts = ", ".join(f"{count} {one if count == 1 else many}" for count, one, many in counts)
        return f"<MultipatchGeometry in {self.rdim}D: {parts}>"

    @property
    def patches(self) -> tuple[Patch, ...]:
        return self._patches

    @property
    def interfaces(self) -> tuple[Interface, ...]:
        return self._interfaces

    @property
    def boundaries(self) -> Mapping[int, tuple[Side, ...]]:
        return MappingProxyType(self._boundaries)

    @property
    def subdomains(self) -> Mapping[int, tuple[int, ...]]:
        return MappingProxyType(self._subdomains)

    @lazy
    def vertices(self) -> tuple[Vertex, ...]:
        """With two parameters, each ``point`` where ``corners`` meet, its ``valence`` and ``on_boundary``."""
        if self.ndim != 2:
            raise InputError(f"vertices are listed for patches with 2 parameters, not {self.ndim}")
        return topology.find_vertices(self.patches, self.interfaces)

    def transformed(self, matrix: ArrayLike, shift: ArrayLike = 0) -> "MultipatchGeometry":
        """The image under x ↦ ``matrix`` x + ``shift``, with the same interfaces and labels."""
        patches = [patch.transformed(matrix, shift) for patch in self.patches]
        image = MultipatchGeometry(patches, (), None, self.subdomains, self.tolerance)
        # The topology is kept unchecked: stretching one axis changes the share of a gap in the size.
        image._interfaces = self._interfaces
        image._boundaries = self._boundaries
        return image

    def _patch_number(self, number: int) -> int:
        if checked_integer("a patch number", number, 0) >= len(self.patches):
            raise InputError(f"the patches are numbered 0 to {len(self.patches) - 1}; there is no {number}")
        return int(number)

    def _side(self, pair: Any) -> Side:
        try:
            patch, side = pair
        except (TypeError, ValueError):
            raise InputError(f"a side is a pair (patch, side), not {pair!r}") from None
        if checked_integer("a side's label", side, 1) > 2 * self.ndim:
            raise InputError(f"a patch has the sides 1 to {2 * self.ndim}; there is no {side}")
        return Side(self._patch_number(patch), int(side))

    def _checked(self, index: int, given: Interface) -> Interface:
        if not isinstance(given, Interface):
            raise InputError(f"interfaces must be Interface objects, not {given!r}")
        first, second = self._side(given.first), self._side(given.second)
        name = f"the interface of {describe(first)} and {describe(second)}"
        flipped = tuple(map(bool, given.flipped)) or (False,) * (self.ndim - 1)
        if len(flipped) != self.ndim - 1 or (given.swapped and self.ndim < 3):
            raise InterfaceError(index, f"the orientation of {name} does not suit {self.ndim} parameters")
        interface, reach = Interface(first, second, flipped, bool(given.swapped)), self.tolerance * self.size
        gap = topology.gap(self.patches, interface)
        if gap <= reach:
            return interface
        cure = f"that is {gap / self.size:.2g} of the domain's size, and the tolerance is {self.tolerance:g}"
        if topology.best_match(self.patches, first, second)[1] <= reach:
            cure = "the sides coincide, but not in the declared orientation"
        raise InterfaceError(index, f"{name} has a gap of {gap:.3g}: {cure}")

    def _joined_sides(self, boundary: set[Side]) -> set[Side]:
        joined: set[Side] = set()
        for index, interface in enumerate(self.interfaces):
            for side in (interface.first, interface.second):
                if side in joined or side in boundary:
                    other = "another interface" if side in joined else "a boundary"
                    raise InterfaceError(index, f"{describe(side)} belongs to an interface and to {other}")
                joined.add(side)
        return joined


def mp_geo_load(source: Any, tolerance: float = _TOLERANCE) -> MultipatchGeometry:
    """A domain from a geometry file, from a list of patches, or from splines of splinepy or geomdl.

    The interfaces that a file declares are checked. If it declares none, they are found among the sides
    that it does not list as boundaries. ``tolerance`` is the largest gap, as a share of the domain's size.

    >>> from geopy.geo import ring
    >>> mp_geo_load([ring(1, 2), ring(2, 3)])
    <MultipatchGeometry in 2D: 2 patches, 1 interface, 6 boundaries>
    """
    checked_positive("tolerance", tolerance)
    if isinstance(source, MultipatchGeometry):
        return source
    if not isinstance(source, (str, os.PathLike)):
        members = source if isinstance(source, (list, tuple)) else [source]
        return MultipatchGeometry(load_patches(members), tolerance=tolerance)
    file = load_contents(source)
    # By the format's rule, the sides of a lone patch are its boundaries, even if two of them touch.
    interfaces = file.interfaces if file.interfaces or len(file.patches) == 1 else None
    try:
        return MultipatchGeometry(file.patches, interfaces, file.boundaries, file.subdomains, tolerance)
    except InputError as error:
        place = ""
        if isinstance(error, InterfaceError):
            place = f", line {file.interface_lines[error.index]} (interface {error.index + 1})"
        message = re.sub(r"patches\[(\d+)\]", lambda match: f"patch {int(match[1]) + 1}", str(error))
        raise InputError(f"{source}{place}: {message}") from None


class InterfaceError(InputError):
    """A fault of the declared interface number ``index``, which a reader can trace to its line."""

    def __init__(self, index: int, message: str) -> None:
        super().__init__(index, message)
        self.index = index

    def __str__(self) -> str:
        return str(self.args[1])


def _checked_patches(patches: Iterable[Patch]) -> tuple[Patch, ...]:
    given = tuple(patches) if isinstance(patches, Iterable) else (patches,)
    if not given:
        raise InputError("a geometry needs at least one patch")
    for k, patch in enumerate(given):
        if not isinstance(patch, Patch):
            raise InputError(f"patches[{k}] is not a patch but {patch!r}; mp_geo_load reads and converts")
        if (patch.ndim, patch.rdim) != (given[0].ndim, given[0].rdim):
            raise InputError(
                f"patches[{k}] has {patch.ndim} parameters and {patch.rdim} coordinates, "
                f"but patches[0] has {given[0].ndim} and {given[0].rdim}"
            )
    return given


def _labelled(groups: Mapping[int, Any] | Sequence[Any] | None) -> list[tuple[int, Any]]:
    entries = list(groups.items() if isinstance(groups, Mapping) else enumerate(groups or (), 1))
    for label, members in entries:
        if not isinstance(members, Iterable):
            raise InputError(f"label {label!r} needs a list of its members, not {members!r}")
    return sorted(
        ((checked_integer("a label", label, 1), members) for label, members in entries), key=lambda e: e[0]
    )
