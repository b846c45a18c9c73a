"""Hierarchical meshes."""

from collections.abc import Sequence
from itertools import pairwise, takewhile
from operator import is_

import numpy as np
from numpy.typing import ArrayLike

from geopy import CartesianMesh, InputError, Mesh
from geopy.extend import Array, Cells, Indices, contains, distinct, find, lazy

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

    active: tuple[Indices, ...]

    def __init__(self, coarsest: CartesianMesh, refined: Sequence[ArrayLike] = ()) -> None:
        if not isinstance(coarsest, CartesianMesh):
            raise InputError(f"a hierarchy starts from a CartesianMesh, not from {coarsest!r}")
        self.coarsest, self.geometry, self.rules = coarsest, coarsest.geometry, coarsest.rules
        self._grids, self._present, self.active = [coarsest], [coarsest.all_elements()], ()
        self._split([distinct(np.asarray(elements, dtype=np.int64)) for elements in refined])

    def _split(self, refined: list[Indices]) -> None:
        """Finish a mesh that has the ``active`` elements of its first levels, and all those of the next."""
        while refined and not len(refined[-1]):
            refined.pop()
        self.refined = (*refined, NOTHING)
        for level in range(len(self.active), len(self.refined)):
            split, present = self.refined[level], self._present[level]
            places, found = find(present, split)
            if not found.all():
                raise InputError(
                    f"element {split[~found][0]} of level {level} cannot be refined: it is not there"
                )
            self.active += (np.delete(present, places) if len(split) else present,)
            if len(split):
                self._present.append(distinct(self._grids[level].children(split)))
                self._grids.append(self._grids[level].finer)
        self._offsets = np.cumsum([0, *self.nel_per_level])
        self.nel = int(self._offsets[-1])

    def _with(self, refined: list[Indices]) -> "HierarchicalMesh":
        """Another mesh, from ascending lists. It takes over our levels while these are the same objects."""
        kept = len(list(takewhile(bool, map(is_, self.refined[:-1], refined))))
        msh = object.__new__(type(self))
        msh.coarsest, msh.geometry, msh.rules = self.coarsest, self.geometry, self.rules
        msh._grids, msh._present = self._grids[: kept + 1], self._present[: kept + 1]
        msh.active = self.active[:kept]
        msh._split(refined)
        return msh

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
        return Cells.joined([grid.cells_of(ids) for grid, ids in zip(self._grids, self.active) if len(ids)])

    def locate(self, patch: Indices, xi: Array) -> Indices:
        ids, elements = self._grids[-1].locate(patch, xi), np.empty(len(patch), np.int64)
        waiting = np.arange(len(patch))
        for level in reversed(range(self.nlevels)):
            places, found = find(self.active[level], ids)
            elements[waiting[found]] = self._offsets[level] + places[found]
            if found.all():
                break
            waiting, ids = waiting[~found], self._grids[level].parents(ids[~found])
        return elements

    def _by_level(self, elements: ArrayLike) -> list[Indices]:
        """Some of our elements, as numbers in the grid of each level."""
        chosen = self.element_numbers(elements)
        ids, ends = np.concatenate(self.active)[chosen], chosen.searchsorted(self._offsets).tolist()
        return [ids[start:end] for start, end in pairwise(ends)]

    def _ancestors(self, level: int, their_level: int, elements: Indices) -> Indices:
        """On a coarser level, the element that holds each one given."""
        for grid in self._grids[their_level:level:-1]:
            elements = grid.parents(elements)
        return elements

    def _contains(self, coarser: "HierarchicalMesh") -> bool:
        """Whether this mesh comes from another by refinement alone."""
        pairs = zip(self.refined, coarser.refined)
        return self.nlevels >= coarser.nlevels and all(a is b or contains(a, b).all() for a, b in pairs)
