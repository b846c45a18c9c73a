"""Refinement and coarsening that keep a mesh graded: Algorithms 1 and 2 of the paper.

A mesh has the class μ if the functions on any element come from at most μ successive levels: the truncated
functions for ``"T"``, and the untruncated ones for ``"H"``. Two elements of one level are *neighbours* here
if they share a function of that level.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from geopy import InputError
from geopy.extend import Indices, Level, Mask, checked_integer, contains, distinct, relabel
from geopy_hierarchical._tree import ElementTree

GRADINGS = ("T", "H")


def checked_class(admissibility: int) -> int:
    if checked_integer("admissibility", admissibility, minimum=0) == 1:
        raise InputError(
            "admissibility must be at least 2, or 0 for none: only uniform meshes have the class 1"
        )
    return int(admissibility)


@dataclass(frozen=True)
class GradedTree:
    """A tree with the basis of each of its ``levels``, and the class ``mu`` to keep; 0 is none.

    Both algorithms take the ascending ids of the marked elements on each level, and sweep from the finest
    level to the coarsest.
    """

    tree: ElementTree
    levels: Sequence[Level]
    mu: int
    grading: str

    def refine(self, marked: Sequence[Indices]) -> ElementTree:
        """Refine the marked elements, and all others that the vertices and the class μ ask for."""
        marked = list(marked)
        for level in reversed(range(self.tree.nlevels)):
            active = self.tree.active[level]
            marked[level] = _with_vertex_neighbourhoods(self.levels[level], marked[level], active)

            coarse = level - self.mu + 1  # the children of the marked will be μ levels finer than this
            if self.mu and coarse >= 0:
                neighbours = self._coarse_neighbours(marked[level], level, coarse)
                marked[coarse] = _union(marked[coarse], neighbours)

        refined = [_union(old, new) for old, new in zip(self.tree.refined, marked)]
        return self.tree.with_refined(refined)

    def coarsen(self, marked: Sequence[Indices]) -> ElementTree:
        """Reactivate the elements whose children are all marked, where the class μ and the vertices allow it.

        If there are none, the same tree is returned.
        """
        refined = list(self.tree.refined)  # each level sees the mesh as the finer ones have left it
        changed = False
        for level in reversed(range(self.tree.nlevels - 1)):
            if not len(marked[level + 1]):
                continue
            candidates = self._parents_of_all_children(marked[level + 1], level)
            candidates = self._without_fine_neighbours(candidates, level, refined)
            candidates = _without_vertex_neighbourhoods(self.levels[level], candidates, refined[level])
            if len(candidates):
                refined[level] = refined[level][~contains(candidates, refined[level])]
                changed = True
        return self.tree.with_refined(refined) if changed else self.tree

    def _coarse_neighbours(self, marked: Indices, level: int, coarse: int) -> Indices:
        """The active elements of the level ``coarse`` that must be refined with the marked of ``level``."""
        active = self.tree.active[coarse]
        if not len(marked) or not len(active):
            return marked[:0]

        # Truncated functions reach less far, so it is enough to look for neighbours one level finer.
        judging = coarse + 1 if self.grading == "T" else coarse
        basis = self.levels[judging]
        functions = basis.functions_on(self.tree.ancestors(marked, of_level=level, on_level=judging))
        reached = basis.support(functions).columns
        neighbours = self.tree.ancestors(reached, of_level=judging, on_level=coarse)
        return neighbours[contains(active, neighbours)]

    def _parents_of_all_children(self, children: Indices, level: int) -> Indices:
        """The elements of a level whose children are all among the given ones."""
        grid = self.tree.grids[level + 1]
        parents, parent_of_child = relabel(grid.parents(children))
        return parents[np.bincount(parent_of_child) == 2**grid.ndim]

    def _without_fine_neighbours(self, candidates: Indices, level: int, refined: list[Indices]) -> Indices:
        """Those candidates of a level that can be active again without breaking the class μ."""
        deep = level + self.mu - 1  # the children of its refined elements are μ levels finer than ours
        if not self.mu or deep >= self.tree.nlevels or not len(refined[deep]) or not len(candidates):
            return candidates

        if self.grading == "T":
            judging = level + 1
            parts = self.tree.grids[level].children(candidates)
        else:
            judging = level
            parts = candidates[None]
        obstacles = self.tree.ancestors(refined[deep], of_level=deep, on_level=judging)
        blocked = _are_neighbours(self.levels[judging], parts, obstacles).any(axis=0)
        return candidates[~blocked]


def _are_neighbours(level: Level, elements: Indices, others: Indices) -> Mask:
    """Whether each element shares a function with any of the others."""
    bsplines, on_element = relabel(level.bsplines.ids_on(elements.ravel()))
    functions = level.combine(bsplines)
    shared = contains(level.functions_on(others), functions.columns)
    in_shared_function = functions.keeping(shared).lengths > 0
    by_element = in_shared_function[on_element]  # (elements, their B-splines)
    return np.logical_or.reduce(by_element, axis=1).reshape(elements.shape)


def _with_vertex_neighbourhoods(level: Level, marked: Indices, active: Indices) -> Indices:
    """Add the active elements around each marked corner of a patch."""
    # On a coarse mesh, one vertex's neighbourhood may reach the next vertex, so repeat until none does.
    while len(marked):
        before = len(marked)
        for corner, around in level.vertex_neighbourhoods():
            if corner in marked:
                marked = _union(marked, around[contains(active, around)])
        if len(marked) == before:
            break
    return marked


def _without_vertex_neighbourhoods(level: Level, candidates: Indices, refined: Indices) -> Indices:
    """Drop the candidates around each corner of a patch that stays refined. One may be a corner itself."""
    while len(candidates):
        before = len(candidates)
        for corner, around in level.vertex_neighbourhoods():
            if corner in refined and corner not in candidates:
                candidates = np.setdiff1d(candidates, around)
        if len(candidates) == before:
            break
    return candidates


def _union(old: Indices, new: Indices) -> Indices:
    """Without new ids it is the very same array, by which a tree knows that the level has not changed."""
    return distinct(np.concatenate([old, new])) if len(new) else old
