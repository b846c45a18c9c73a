"""A margin of fine elements around the interfaces, within which they can move while the mesh stays.

Distances count the steps from one finest element to the next through a face, also across the seams of a
periodic space and between patches.
"""

from collections.abc import Sequence
from weakref import WeakKeyDictionary

import numpy as np

from geopy import CartesianMesh
from geopy.extend import Indices, Mask, contains, distinct, find
from geopy_hierarchical._tree import NOTHING, halvings, lineage
from geopy_hierarchical.space import HierarchicalSpace

_WORTH_COARSENING = 0.06  # the share of its elements that a mesh must lose


class Margin:
    """The margin of some ``width`` on one mesh, whose finest possible level is the last of ``levels``.

    The methods take the mask (nel,) of the elements that hold an interface.
    """

    def __init__(self, space: HierarchicalSpace, levels: int, width: int) -> None:
        self._space = space
        self._width = width
        self._grids = halvings(space.msh.coarsest, levels)

        is_finest = space.msh.cells.level == levels - 1
        self._finest = np.flatnonzero(is_finest)
        self._ids = space.msh.active[levels - 1] if len(self._finest) else NOTHING

    def refined(self, interface: Mask) -> HierarchicalSpace:
        """The same space until an interface has crossed half of the margin. Then all of that is restored."""
        space = self._space
        level = space.msh.cells.level
        is_too_coarse = interface & (level < len(self._grids) - 1)
        on_finest = interface[self._finest]
        near_edge = self._widened(np.zeros_like(on_finest), self._width // 2, from_edge=True)
        if not is_too_coarse.any() and not (on_finest & near_edge).any():
            return space

        # An element of the last level but one gets its margin at once, which saves a solve on another mesh.
        ids = np.concatenate(space.msh.active)
        parents = ids[interface & (level == len(self._grids) - 2)]
        wanted = np.concatenate([self._ids[on_finest], self._grids[-2].children(parents).ravel()])
        front = wanted
        for _ in range(self._width):
            around = distinct(_neighbours(self._grids[-1], front, space.periodic))
            wanted = distinct(wanted)
            front = around[~contains(wanted, around)]
            if not len(front):
                break
            wanted = np.concatenate([wanted, front])
        return refined_towards(space.refine(is_too_coarse), self._grids, wanted)

    def coarsened(self, interface: Mask) -> HierarchicalSpace:
        """The same space until enough elements lie beyond the margin to pay for a new mesh."""
        space = self._space
        needed = interface.copy()
        needed[self._finest] = self._widened(interface[self._finest], self._width, from_edge=False)
        coarser = space.coarsen(~needed)
        return coarser if coarser.msh.nel <= (1 - _WORTH_COARSENING) * space.msh.nel else space

    def _widened(self, chosen: Mask, steps: int, from_edge: bool) -> Mask:
        """The finest elements within some steps of the chosen ones, or of the coarser elements too."""
        for _ in range(steps):
            wider = chosen | np.append(chosen, from_edge)[self._places_of_neighbours()].any(axis=0)
            if np.array_equal(wider, chosen):
                break
            chosen = wider
        return chosen

    def _places_of_neighbours(self) -> Indices:
        """Among the finest elements, (faces, elements). A coarser neighbour has the place after the last."""
        known = _NEIGHBOURS.setdefault(self._space, {})
        levels = len(self._grids)
        if levels not in known:
            places, found = find(self._ids, _neighbours(self._grids[-1], self._ids, self._space.periodic))
            known[levels] = np.where(found, places, len(self._ids))
        return known[levels]


_NEIGHBOURS: WeakKeyDictionary[HierarchicalSpace, dict[int, Indices]] = WeakKeyDictionary()


def refined_towards(
    space: HierarchicalSpace, grids: Sequence[CartesianMesh], ids: Indices
) -> HierarchicalSpace:
    """Refine a space on the first of some successive grids until it has some elements of the last."""
    if not len(ids):
        return space
    for level, holding in enumerate(lineage(grids, ids)[:-1]):
        marked = contains(holding, space.msh.active[level])
        first_of_level = sum(space.msh.nel_per_level[:level])
        space = space.refine(first_of_level + np.flatnonzero(marked))
    return space


def _neighbours(grid: CartesianMesh, ids: Indices, periodic: Sequence[int]) -> Indices:
    """The elements (sides, n) beyond the faces of n elements. At the boundary it is the element itself."""
    beyond = np.empty((2 * grid.ndim, len(ids)), np.int64)
    for patch, which, index in grid.numbering.split(ids):
        for k, count in enumerate(grid.numbering.shapes[patch]):
            for end, step in enumerate((-1, 1)):
                moved = index[k] + step
                moved = moved % count if k in periodic else moved.clip(0, count - 1)
                beyond[2 * k + end, which] = (
                    ids[which] + (moved - index[k]) * grid.numbering.strides[patch, k]
                )

    patches = grid.numbering.patch_of(ids)
    for interface in grid.geometry.interfaces:
        for seen in (interface, interface.reversed()):
            of_side = beyond[seen.first.side - 1]
            on_side = (patches == seen.first.patch) & (of_side == ids)
            xi = seen.to_second(grid.cells_of(ids[on_side]).center)
            of_side[on_side] = grid.locate(np.full(xi.shape[1], seen.second.patch), xi)
    return beyond
