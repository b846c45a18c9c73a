"""Hierarchical meshes."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from geopy import CartesianMesh, InputError, Mesh
from geopy.extend import Array, Cells, Indices, find, lazy
from geopy_hierarchical._tree import ElementTree


class HierarchicalMesh(Mesh):
    """A Cartesian mesh in which some elements are halved in every direction, some of those again, and so on.

    The elements of the mesh are the active ones, counted level by level. ``active`` and ``refined`` name them
    instead by their number in the full grid of their level. That grid is never built.

    Parameters
    ----------
    coarsest
        The mesh of level 0.
    refined
        For each level but the last, the elements that are replaced by their children.

    >>> import geopy as gp
    >>> msh = HierarchicalMesh(gp.CartesianMesh(gp.geo.square(), nsub=2, nquad=3), refined=[[0], [0, 1]])
    >>> msh.nel_per_level
    [3, 2, 8]
    """

    active: tuple[Indices, ...]
    refined: tuple[Indices, ...]

    def __init__(self, coarsest: CartesianMesh, refined: Sequence[ArrayLike] = ()) -> None:
        if not isinstance(coarsest, CartesianMesh):
            raise InputError(f"a hierarchy starts from a CartesianMesh, not from {coarsest!r}")
        self.coarsest = coarsest
        self.geometry = coarsest.geometry
        self.rules = coarsest.rules

        self._tree = ElementTree.of(coarsest, refined)
        self.active = tuple(self._tree.active)
        self.refined = self._tree.refined
        self.nel = int(self._tree.offsets[-1])

    def __repr__(self) -> str:
        return f"<HierarchicalMesh with {self.nel} elements, by level {self.nel_per_level}>"

    @property
    def nlevels(self) -> int:
        """The number of levels, those without an active element included."""
        return len(self.active)

    @property
    def nel_per_level(self) -> list[int]:
        """The number of active elements on each level."""
        return [len(elements) for elements in self.active]

    @lazy
    def cells(self) -> Cells:
        levels = zip(self._tree.grids, self.active)
        return Cells.joined([grid.cells_of(ids) for grid, ids in levels if len(ids)])

    def locate(self, patch: Indices, xi: Array) -> Indices:
        grids = self._tree.grids
        elements = np.empty(len(patch), np.int64)

        # Each point climbs from its element of the finest grid to the ancestor that is active.
        waiting = np.arange(len(patch))
        ids = grids[-1].locate(patch, xi)
        for level in reversed(range(self.nlevels)):
            places, found = find(self.active[level], ids)
            elements[waiting[found]] = self._tree.offsets[level] + places[found]
            if found.all():
                break
            waiting = waiting[~found]
            ids = grids[level].parents(ids[~found])
        return elements
