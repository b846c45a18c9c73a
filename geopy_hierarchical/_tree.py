"""Which elements of each level are refined, and which are active.

Elements are named here by their *id*: their number in the full grid of their level. A mesh counts only its
active elements instead, level by level.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import TypeVar, overload

import numpy as np
from numpy.typing import ArrayLike

from geopy import CartesianMesh, InputError
from geopy.extend import Indices, Level, contains, distinct, find

NOTHING = np.zeros(0, np.int64)

Halvable = TypeVar("Halvable", CartesianMesh, Level)


class ElementTree(Sequence[Indices]):
    """The refined elements of each level, checked, with all that follows from them.

    As a sequence it is just those lists, so it can be given as ``refined`` to a mesh or a space. These then
    take the tree as it is, and need not work it out again.

    Parameters
    ----------
    coarsest
        The grid of level 0.
    refined
        For each level, ascending ids.
    similar
        A tree on the same grid, from which the levels that :meth:`shared_levels` counts are taken over.

    Attributes
    ----------
    grids
        The full grid of each level.
    refined, active, present
        For each level, the ids of the elements that are replaced by their children, of those that are
        not, and of both together.
    offsets
        The mesh's number of the first active element of each level, and then the number of elements.
    """

    grids: list[CartesianMesh]
    present: list[Indices]
    active: list[Indices]

    def __init__(
        self, coarsest: CartesianMesh, refined: Sequence[Indices], similar: "ElementTree | None" = None
    ) -> None:
        refined = list(refined)
        while refined and not len(refined[-1]):
            refined.pop()
        self.refined = (*refined, NOTHING)

        if similar is None:
            self.grids = [coarsest]
            self.present = [coarsest.all_elements()]
            self.active = []
        else:
            shared = self.shared_levels(similar)
            self.grids = similar.grids[: shared + 1]
            self.present = similar.present[: shared + 1]
            self.active = similar.active[:shared]

        for level in range(len(self.active), self.nlevels):
            self._split(level)
        self.offsets = np.cumsum([0, *map(len, self.active)])

    @classmethod
    def of(cls, coarsest: CartesianMesh, refined: Sequence[ArrayLike]) -> "ElementTree":
        """The tree for lists of ids in any order."""
        if isinstance(refined, ElementTree) and refined.grids[0] is coarsest:
            return refined
        return cls(coarsest, [distinct(np.asarray(ids, dtype=np.int64)) for ids in refined])

    def with_refined(self, refined: Sequence[Indices]) -> "ElementTree":
        """Another tree on our grids. For a level that stays as it is, pass our own array, not a copy."""
        return ElementTree(self.grids[0], refined, similar=self)

    def on_grid(self, coarsest: CartesianMesh) -> "ElementTree":
        """The tree that refines the same regions, from a grid that cuts each of ours into equal parts."""
        refined = []
        present = coarsest.all_elements()
        for grid, our_grid, ours in zip(halvings(coarsest, self.nlevels), self.grids, self.refined[:-1]):
            cells = grid.cells_of(present)
            refined.append(present[contains(ours, our_grid.locate(cells.patch, cells.center))])
            present = distinct(grid.children(refined[-1]))
        return ElementTree(coarsest, refined)

    def __len__(self) -> int:
        return self.nlevels

    @overload
    def __getitem__(self, level: int) -> Indices: ...
    @overload
    def __getitem__(self, level: slice) -> Sequence[Indices]: ...
    def __getitem__(self, level: int | slice) -> Indices | Sequence[Indices]:
        return self.refined[level]

    @property
    def nlevels(self) -> int:
        return len(self.refined)

    def shared_levels(self, other: "ElementTree") -> int:
        """On how many levels, from the coarsest on, both trees have the very same array of refined ids."""
        shared = 0
        for ours, theirs in zip(self.refined, other.refined):
            if ours is not theirs:
                break
            shared += 1
        return shared

    def is_refinement_of(self, coarser: "ElementTree") -> bool:
        if self.nlevels < coarser.nlevels:
            return False
        pairs = zip(self.refined, coarser.refined)
        return all(ours is theirs or contains(ours, theirs).all() for ours, theirs in pairs)

    def ids_by_level(self, elements: Indices) -> list[Indices]:
        """From ascending numbers in the mesh, the ids on each level."""
        ids = np.concatenate(self.active)[elements]
        ends = elements.searchsorted(self.offsets).tolist()
        return [ids[start:end] for start, end in pairwise(ends)]

    def ancestors(self, ids: Indices, *, of_level: int, on_level: int) -> Indices:
        """The elements of a coarser level that hold the given ones; on their own level, just those."""
        return lineage(self.grids[on_level : of_level + 1], ids)[0]

    def _split(self, level: int) -> None:
        """Divide the present elements of a level into the active ones and the parents of the next level."""
        # Above a level that refines nothing, no element is present.
        present = self.present[level] if level < len(self.present) else NOTHING
        refined = self.refined[level]
        if not len(refined):
            self.active.append(present)
            return

        places, found = find(present, refined)
        if not found.all():
            absent = refined[~found][0]
            raise InputError(f"element {absent} of level {level} cannot be refined: it is not there")
        grid = self.grids[level]
        self.active.append(np.delete(present, places))
        self.present.append(distinct(grid.children(refined)))
        self.grids.append(grid.finer)


def halvings(coarsest: Halvable, count: int) -> list[Halvable]:
    """The first ``count`` grids, or bases, of a hierarchy. Each keeps its ``finer``: none is built twice."""
    levels = [coarsest]
    while len(levels) < count:
        levels.append(levels[-1].finer)
    return levels


def lineage(grids: Sequence[CartesianMesh], ids: Indices) -> list[Indices]:
    """For each of some successive grids, its elements that hold the given ones of the last grid."""
    holding = [ids]
    for grid in reversed(grids[1:]):
        holding.insert(0, distinct(grid.parents(holding[0])))
    return holding
