"""Domains made of several patches."""

from collections.abc import Iterable, Mapping, Sequence
from copy import copy
from types import MappingProxyType
from typing import TypeVar

from numpy.typing import ArrayLike

from geopy import InputError
from geopy.extend import (
    checked_integer,
    checked_positive,
    lazy,
    touching_sides,
)
from geopy.geo import Geometry, Interface, Patch, Side
from geopy_multipatch._interfaces import (
    best_match,
    describe_pair,
    describe_side,
    find_interfaces,
    largest_gap,
)
from geopy_multipatch._vertices import Vertex, find_vertices

GAP_TOLERANCE = 1e-6  # of gaps, as a share of the domain's size: files round their control points

Sides = Iterable[tuple[int, int]]
Members = TypeVar("Members")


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
    boundary_names
        The labels of some boundaries, by a name for each.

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
        tolerance: float = GAP_TOLERANCE,
        *,
        boundary_names: Mapping[str, int] | None = None,
    ) -> None:
        self._patches = _checked_patches(patches)
        self.ndim = self._patches[0].ndim
        self.rdim = self._patches[0].rdim
        self.tolerance = checked_positive("tolerance", tolerance)

        self._subdomains: dict[int, tuple[int, ...]] = {}
        for label, numbers in _by_label(subdomains).items():
            self._subdomains[label] = tuple(self._checked_patch_number(number) for number in numbers)

        self._boundaries: dict[int, tuple[Side, ...]] = {}
        for label, pairs in _by_label(boundaries).items():
            sides = [self._checked_side(pair) for pair in pairs]
            self._boundaries[label] = tuple(dict.fromkeys(sides))  # each side once

        listed = {side for sides in self._boundaries.values() for side in sides}
        unlisted = [side for side in self._all_sides() if side not in listed]
        if interfaces is None:
            interfaces = find_interfaces(self._patches, unlisted, self._reach)
        else:
            interfaces = [self._checked_interface(index, given) for index, given in enumerate(interfaces)]
        self._interfaces = tuple(interfaces)

        joined = self._joined_sides(listed)
        free = [side for side in unlisted if side not in joined]
        next_label = max(self._boundaries, default=0) + 1
        for label, side in enumerate(free, next_label):
            self._boundaries[label] = (side,)

        self._boundary_names = self._checked_names(boundary_names or {})

        # Whoever gives the interfaces means the other sides to be apart. A file may only have left them out.
        self._undeclared: list[Side] = []

    def __repr__(self) -> str:
        patches = _counted(len(self.patches), "patch", "patches")
        interfaces = _counted(len(self.interfaces), "interface", "interfaces")
        boundaries = _counted(len(self.boundaries), "boundary", "boundaries")
        return f"<MultipatchGeometry in {self.rdim}D: {patches}, {interfaces}, {boundaries}>"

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
    def boundary_names(self) -> Mapping[str, int]:
        return MappingProxyType(self._boundary_names)

    @property
    def subdomains(self) -> Mapping[int, tuple[int, ...]]:
        return MappingProxyType(self._subdomains)

    @lazy
    def open_seams(self) -> tuple[Interface, ...]:
        return touching_sides(self.patches, self._undeclared)

    @lazy
    def vertices(self) -> tuple[Vertex, ...]:
        """With two parameters, each ``point`` where ``corners`` meet, its ``valence`` and ``on_boundary``."""
        if self.ndim != 2:
            raise InputError(f"vertices are listed for patches with 2 parameters, not {self.ndim}")
        return find_vertices(self.patches, self.interfaces)

    def transformed(self, matrix: ArrayLike, shift: ArrayLike = 0) -> "MultipatchGeometry":
        """The image under x ↦ ``matrix`` x + ``shift``, with the same interfaces and labels."""
        patches = [patch.transformed(matrix, shift) for patch in self.patches]
        image = MultipatchGeometry(patches, (), None, self.subdomains, self.tolerance)
        # The topology is kept unchecked: stretching one axis changes the share of a gap in the size.
        image._interfaces = self._interfaces
        image._boundaries = self._boundaries
        image._boundary_names = self._boundary_names
        image._undeclared = self._undeclared
        return image

    @property
    def _reach(self) -> float:
        """The largest gap at an interface, as a length."""
        return self.tolerance * self.size

    def _all_sides(self) -> list[Side]:
        return [Side(k, label) for k, patch in enumerate(self.patches) for label in patch.boundaries]

    def _checked_names(self, names: Mapping[str, int]) -> dict[str, int]:
        if not isinstance(names, Mapping) or not all(isinstance(name, str) and name for name in names):
            raise InputError(f"boundary_names is a dict from names to labels, not {names!r}")
        checked = {name: checked_integer("a label", label, 1) for name, label in names.items()}
        if len(self._boundaries.keys() & checked.values()) < len(checked):
            raise InputError(f"each name needs a boundary of its own, but boundary_names is {checked}")
        return checked

    def _checked_patch_number(self, number: int) -> int:
        if checked_integer("a patch number", number, 0) >= len(self.patches):
            raise InputError(f"the patches are numbered 0 to {len(self.patches) - 1}; there is no {number}")
        return int(number)

    def _checked_side(self, pair: tuple[int, int]) -> Side:
        try:
            patch, side = pair
        except (TypeError, ValueError):
            raise InputError(f"a side is a pair (patch, side), not {pair!r}") from None
        if checked_integer("a side's label", side, 1) > 2 * self.ndim:
            raise InputError(f"a patch has the sides 1 to {2 * self.ndim}; there is no {side}")
        return Side(self._checked_patch_number(patch), int(side))

    def _checked_interface(self, index: int, given: Interface) -> Interface:
        """A declared interface with its orientation spelled out, if its sides do coincide in that way."""
        if not isinstance(given, Interface):
            raise InputError(f"interfaces must be Interface objects, not {given!r}")
        first = self._checked_side(given.first)
        second = self._checked_side(given.second)
        name = f"the interface of {describe_pair(first, second)}"

        flipped = tuple(map(bool, given.flipped))
        if not flipped:
            flipped = (False,) * (self.ndim - 1)
        if len(flipped) != self.ndim - 1 or (given.swapped and self.ndim < 3):
            raise InterfaceError(index, f"the orientation of {name} does not suit {self.ndim} parameters")

        interface = Interface(first, second, flipped, bool(given.swapped))
        gap = largest_gap(self.patches, interface)
        if gap <= self._reach:
            return interface

        if best_match(self.patches, first, second).gap <= self._reach:
            hint = "the sides coincide, but not in the declared orientation"
        else:
            share = gap / self.size
            hint = f"that is {share:.2g} of the domain's size, and the tolerance is {self.tolerance:g}"
        raise InterfaceError(index, f"{name} has a gap of {gap:.3g}: {hint}")

    def _joined_sides(self, boundary: set[Side]) -> set[Side]:
        """The sides of all interfaces. None may occur twice, or lie on the ``boundary``."""
        joined: set[Side] = set()
        for index, interface in enumerate(self.interfaces):
            for side in (interface.first, interface.second):
                if side in joined or side in boundary:
                    other = "another interface" if side in joined else "a boundary"
                    message = f"{describe_side(side)} belongs to an interface and to {other}"
                    raise InterfaceError(index, message)
                joined.add(side)
        return joined


def with_open_seams(geometry: MultipatchGeometry, undeclared: Iterable[Side]) -> MultipatchGeometry:
    """The same domain, in which these sides were left apart without being declared boundaries."""
    marked = copy(geometry)
    marked._undeclared = list(undeclared)
    return marked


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


def _by_label(groups: Mapping[int, Members] | Sequence[Members] | None) -> dict[int, Members]:
    """Groups by their labels, ascending. Those of a sequence have the labels 1, 2, ...."""
    given = dict(groups) if isinstance(groups, Mapping) else dict(enumerate(groups or (), 1))
    for label, members in given.items():
        if not isinstance(members, Iterable):
            raise InputError(f"label {label!r} needs a list of its members, not {members!r}")

    checked = {checked_integer("a label", label, 1): members for label, members in given.items()}
    return {label: checked[label] for label in sorted(checked)}


def _counted(count: int, singular: str, plural: str) -> str:
    return f"{count} {singular if count == 1 else plural}"
