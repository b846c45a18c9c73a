"""Hierarchical meshes."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from geopy._lazy import lazy
from geopy._sparse_rows import contains, distinct, find
from geopy._typing import Array, Indices
from geopy.errors import InputError
from geopy.msh.cartesian import CartesianMesh
from geopy.msh.cells import Cells
from geopy.msh.mesh import Mesh

NOTHING = np.zeros(0, np.int64)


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

    def __init__(self, coarsest: CartesianMesh, refined: Sequence[ArrayLike] = ()) -> None:
        if not isinstance(coarsest, CartesianMesh):
            raise InputError(f"a hierarchy starts from a CartesianMesh, not from {coarsest!r}")
        self.coarsest, self.geometry, self.rules = coarsest, coarsest.geometry, coarsest.rules
        lists = [distinct(np.asarray(elements, dtype=np.int64)) for elements in refined]
        while lists and not len(lists[-1]):
            lists.pop()
        self.refined = (*lists, NOTHING)
        self._grids, present, active = [coarsest], coarsest._all_elements(), []
        for level, split in enumerate(self.refined):
            places, found = find(present, split)
            if not found.all():
                raise InputError(
                    f"element {split[~found][0]} of level {level} cannot be refined: it is not there"
                )
            active.append(np.delete(present, places))
            if len(split):
                present = distinct(self._grids[level]._children(split))
                self._grids.append(self._grids[level]._finer)
        self.active = tuple(active)
        self._offsets = np.cumsum([0, *self.nel_per_level])
        self.nel = int(self._offsets[-1])

    def __repr__(self) -> str:
        return f"<HierarchicalMesh with {self.nel} elements, by level {self.nel_per_level}>"

    @property
    def nlevels(self) -> int:
        """The number of levels, those without an active element included."""
        return len(self.active)

    @property
    def nel_per_level(self) -> list[int]:
        return [len(elements) for elements in self.active]

    @lazy
    def cells(self) -> Cells:
        return Cells.joined([grid._cells_of(ids) for grid, ids in zip(self._grids, self.active) if len(ids)])

    def locate(self, patch: Indices, xi: Array) -> Indices:
        finest = self._grids[-1].locate(patch, xi)
        elements, waiting = np.empty(len(patch), np.int64), np.arange(len(patch))
        for level in reversed(range(self.nlevels)):
            if len(waiting):
                places, found = find(
                    self.active[level], self._ancestors(level, self.nlevels - 1, finest[waiting])
                )
                elements[waiting[found]] = self._offsets[level] + places[found]
                waiting = waiting[~found]
        return elements

    def _by_level(self, elements: ArrayLike) -> list[Indices]:
        """Some of our elements, as numbers in the grid of each level."""
        chosen = self._selection(elements)
        parts = np.split(chosen, chosen.searchsorted(self._offsets[1:-1]))
        return [ids[part - offset] for ids, part, offset in zip(self.active, parts, self._offsets)]

    def _ancestors(self, level: int, their_level: int, elements: Indices) -> Indices:
        """On a coarser level, the element that holds each one given."""
        if level == their_level:
            return elements
        return self._grids[level]._ancestors(self._grids[their_level], elements)

    def _contains(self, coarser: "HierarchicalMesh") -> bool:
        """Whether this mesh comes from another by refinement alone."""
        pairs = zip(self.refined, coarser.refined)
        return self.nlevels >= coarser.nlevels and all(contains(ours, theirs).all() for ours, theirs in pairs)
