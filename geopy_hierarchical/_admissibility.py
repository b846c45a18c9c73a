"""Refinement and coarsening that keep a mesh graded: Algorithms 1 and 2 of the paper.

A mesh has the class μ if the functions on any element come from at most μ successive levels: the truncated
functions for ``"T"``, and the untruncated ones for ``"H"``. Two elements of one level are *neighbours* here
if they share a function of that level.
"""

from collections.abc import Sequence

import numpy as np

from geopy.extend import Indices, Level, contains, distinct, relabel
from geopy_hierarchical.mesh import HierarchicalMesh


def refine(
    msh: HierarchicalMesh, levels: Sequence[Level], marked: list[Indices], mu: int, grading: str
) -> HierarchicalMesh:
    """Refine the marked elements of each level, and all others that the vertices and the class μ ask for."""
    for level in reversed(range(msh.nlevels)):
        marked[level] = _with_vertex_neighbourhoods(levels[level], marked[level], msh.active[level])
        coarse = level - mu + 1
        if mu and coarse >= 0 and len(marked[level]) and len(msh.active[coarse]):
            judge = coarse + 1 if grading == "T" else coarse
            functions = levels[judge].functions_on(distinct(msh._ancestors(judge, level, marked[level])))
            neighbours = distinct(msh._ancestors(coarse, judge, levels[judge].support(functions).columns))
            marked[coarse] = _union(marked[coarse], neighbours[contains(msh.active[coarse], neighbours)])
    return msh._with(list(map(_union, msh.refined, marked)))


def coarsen(
    msh: HierarchicalMesh, levels: Sequence[Level], marked: list[Indices], mu: int, grading: str
) -> HierarchicalMesh:
    """Reactivate the elements whose children are all marked, where the class μ and the vertices allow it."""
    refined, changed = list(msh.refined), False
    for level in reversed(range(1, msh.nlevels)):
        if not len(marked[level]):
            continue
        parents, which = relabel(msh._ancestors(level - 1, level, marked[level]))
        candidates = parents[np.bincount(which) == 2**msh.ndim]
        deep = level + mu - 2  # the children of this level's refined elements would be μ levels too fine
        if mu and deep < msh.nlevels and len(refined[deep]) and len(candidates):
            judge = level if grading == "T" else level - 1
            own = msh._grids[level - 1].children(candidates) if grading == "T" else candidates[None]
            obstacles = distinct(msh._ancestors(judge, deep, refined[deep]))
            candidates = candidates[~_are_neighbours(levels[judge], own, obstacles).any(axis=0)]
        candidates = _without_vertex_neighbourhoods(levels[level - 1], candidates, refined[level - 1])
        if len(candidates):
            refined[level - 1], changed = refined[level - 1][~contains(candidates, refined[level - 1])], True
    return msh._with(refined) if changed else msh


def _are_neighbours(level: Level, elements: Indices, others: Indices) -> np.ndarray:
    """Whether each element shares a function with any of the others."""
    bsplines, places = relabel(level.bsplines.ids_on(elements.ravel()))
    functions = level.combine(bsplines)
    shared = functions.keeping(contains(level.functions_on(others), functions.columns)).lengths > 0
    return np.logical_or.reduce(shared[places], axis=1).reshape(elements.shape)


def _with_vertex_neighbourhoods(level: Level, marked: Indices, active: Indices) -> Indices:
    """On a coarse mesh, one vertex's neighbourhood may reach the next vertex, so repeat until none does."""
    before = 0
    while before < len(marked):
        before = len(marked)
        for corner, around in level.vertex_neighbourhoods():
            if corner in marked:
                marked = _union(marked, around[contains(active, around)])
    return marked


def _without_vertex_neighbourhoods(level: Level, candidates: Indices, refined: Indices) -> Indices:
    before = np.inf
    while 0 < len(candidates) < before:
        before = len(candidates)
        for corner, around in level.vertex_neighbourhoods():
            if corner in refined and corner not in candidates:
                candidates = np.setdiff1d(candidates, around)
    return candidates


def _union(a: Indices, b: Indices) -> Indices:
    return distinct(np.concatenate([a, b])) if len(b) else a
