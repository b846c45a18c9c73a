"""A mesh and its fields on a small grid in every element: what all pictures and VTK files are made of.

This file chooses the grids. It asks a mesh only for its cells, so it serves every kind of mesh and space.
"""

from collections.abc import Iterator, Mapping
from math import prod
from typing import NamedTuple

import numpy as np

from geopy._base.arrays import Array, Indices, Mask
from geopy._base.checks import checked_integer
from geopy.errors import InputError
from geopy.geo.geometry import Side
from geopy.io.blocks import Block
from geopy.io.evaluation import sample_at
from geopy.io.quantities import Column
from geopy.msh.mesh import Mesh
from geopy.msh.regions import on_side

_MOST_POINTS = 50_000_000  # their coordinates alone take more than a gigabyte in 3D
_SIDES_OF_A_CUBE = range(1, 7)


class Detail(NamedTuple):
    """How finely to sample, in *cuts*: the small cells along one direction.

    A patch should get about so many cuts ``across`` it, and each element at least ``per_element``.
    Both give way if the points would be more than the ``budget``.
    """

    across: float
    per_element: int
    budget: int

    def coarser(self) -> "Detail":
        """The next try: first the small elements lose cuts, and then the large ones."""
        if self.per_element > 1:
            return self._replace(per_element=self.per_element // 2)
        return self._replace(across=self.across / 2)


class _Group(NamedTuple):
    """Elements of one level that get the same grid: inside them, or only on their faces on a ``side``."""

    elements: Indices
    level: int
    side: Side | None

    def directions(self, ndim: int) -> Mask:
        """The directions that are cut: all, or those along the side."""
        cut = np.ones(ndim, bool)
        if self.side is not None:
            cut[self.side.direction] = False
        return cut

    def nodes(self, cuts: Indices) -> list[Array]:
        nodes: list[Array] = [np.linspace(0, 1, count + 1) for count in cuts]
        if self.side is not None:
            nodes[self.side.direction] = np.array([float(self.side.end)])
        return nodes


def sample(
    msh: Mesh,
    columns: Mapping[str, Column],
    detail: Detail,
    samples: int | None = None,
    skin: bool = False,
    among: Indices | None = None,
) -> list[Block]:
    """Sample all elements, or with ``skin`` only the outer faces of a solid.

    ``samples``, the points per element and direction, overrules the ``detail``. With ``among``, only those
    elements are sampled, as finely as they would be with all others.
    """
    groups = _groups(msh, skin)
    cuts = _cuts_for_detail(msh, groups, detail) if samples is None else _equal_cuts(msh, groups, samples)

    blocks = []
    for group, counts in zip(groups, cuts):
        elements = group.elements if among is None else np.intersect1d(group.elements, among)
        if len(elements):
            blocks.append(sample_at(msh, columns, elements, group.nodes(counts)))
    return blocks


def _groups(msh: Mesh, skin: bool) -> list[_Group]:
    if not skin or msh.ndim < 3:
        return _by_level(msh, np.arange(msh.nel), side=None)

    groups = []
    for side in _outer_sides(msh):
        groups += _by_level(msh, np.flatnonzero(on_side(msh.cells, side)), side)
    return groups


def _by_level(msh: Mesh, elements: Indices, side: Side | None) -> list[_Group]:
    levels = msh.cells.level[elements]
    return [_Group(elements[levels == level], level, side) for level in np.unique(levels)]


def _outer_sides(msh: Mesh) -> Iterator[Side]:
    """The sides of a solid's patches that can be seen: they have an area, and no neighbour."""
    shared: set[Side] = set()
    for interface in msh.geometry.interfaces:
        shared |= {interface.first, interface.second}

    for number, patch in enumerate(msh.geometry.patches):
        for label in _SIDES_OF_A_CUBE:
            side = Side(number, label)
            if label not in patch.collapsed_sides and side not in shared:
                yield side


def _equal_cuts(msh: Mesh, groups: list[_Group], samples: int) -> list[Indices]:
    """The cuts (ndim,) of each group that give so many points in each direction."""
    count = checked_integer("samples", samples, minimum=2) - 1
    cuts: list[Indices] = [np.where(group.directions(msh.ndim), count, 0) for group in groups]

    npoints = _count_points(groups, cuts)
    if npoints > _MOST_POINTS:
        raise InputError(f"samples={samples} gives {npoints} points; the limit is {_MOST_POINTS}")
    return cuts


def _cuts_for_detail(msh: Mesh, groups: list[_Group], detail: Detail) -> list[Indices]:
    """The cuts (ndim,) of each group: as many as the detail asks for and its budget allows."""
    widths = _coarse_widths(msh)
    while True:
        cuts = [_cuts_of_group(group, widths, detail) for group in groups]
        affordable = _count_points(groups, cuts) <= detail.budget
        if affordable or max(counts.max() for counts in cuts) == 1:
            return cuts
        detail = detail.coarser()


def _coarse_widths(msh: Mesh) -> Array:
    """In each direction, the share of the domain that the widest element would span on level 0."""
    cells = msh.cells
    widths = ((cells.upper - cells.lower) * 2.0**cells.level).max(axis=1)

    npatches = len(msh.geometry.patches)
    if npatches > 1:  # directions need not agree across an interface, so all get the same
        patches_across = npatches ** (1 / msh.ndim)
        widths[:] = widths.max() / patches_across
    return widths


def _cuts_of_group(group: _Group, coarse_widths: Array, detail: Detail) -> Indices:
    wanted = np.maximum(detail.across * coarse_widths / 2.0**group.level, detail.per_element)
    cuts = 2 ** np.round(np.log2(wanted)).astype(int)  # powers of two, so that the points of two levels meet
    return np.where(group.directions(len(cuts)), cuts, 0)


def _count_points(groups: list[_Group], cuts: list[Indices]) -> int:
    total = 0
    for group, counts in zip(groups, cuts):
        total += len(group.elements) * prod((counts + 1).tolist())  # Python's integers cannot overflow
    return total
