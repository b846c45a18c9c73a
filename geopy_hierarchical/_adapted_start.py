"""A mesh that is fine only at the interfaces of a given function, found without the finest uniform mesh."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from geopy import CartesianMesh, Points
from geopy.extend import Coefficient, Indices, batches, distinct, evaluate, ordered_map
from geopy_hierarchical._margin import refined_towards
from geopy_hierarchical._tree import NOTHING
from geopy_hierarchical.indicators import between_wells
from geopy_hierarchical.space import HierarchicalSpace

# A coarse element's samples would miss a small drop, so the scan begins on a grid of up to this size.
_SCANNED_ELEMENTS = 2**18

# An estimate follows no more than these from each level to the next, so that its work is bounded.
_FOLLOWED_ELEMENTS = 2048

# Where an element is sampled in each direction. The ends reach into the neighbours, to see a jump there.
_SAMPLES = np.array([-0.01, 0.5, 1.01])

# Samples stay this far inside a lone patch, as u need not be defined on the boundary itself.
_MARGIN = 1e-9


class _Found(NamedTuple):
    """The ids of elements of the last grid that hold an interface, and for how many each one stands."""

    ids: Indices
    weight: float


@dataclass(frozen=True)
class InterfaceScan:
    """The search for the elements of the last of some successive grids on which u is between its wells.

    It samples all elements of one grid, and from there on only the children of those that it has found.
    The ``threshold`` is one of the field indicator.
    """

    grids: Sequence[CartesianMesh]
    u: Coefficient
    wells: tuple[float, float]
    threshold: float

    def refine(self, space: HierarchicalSpace) -> HierarchicalSpace:
        """Refine a space on the first grid until all those elements are in its mesh."""
        return refined_towards(space, self.grids, self._search().ids)

    def estimate_elements(self) -> int:
        """About how many such elements there are."""
        found = self._search(most_followed=_FOLLOWED_ELEMENTS)
        return round(found.weight * len(found.ids))

    def _search(self, most_followed: int | None = None) -> _Found:
        first = self._first_level()
        ids = self.grids[first].all_elements()
        weight = 1.0
        for grid in self.grids[first:-1]:
            diluted = self.threshold / 2**grid.ndim  # a child's indicator may be diluted by its siblings'
            ids = self._with_interface(grid, ids, diluted)
            if most_followed is not None and len(ids) > most_followed:
                weight *= len(ids) / most_followed
                ids = np.random.default_rng(grid.level).permutation(ids)[:most_followed]
            ids = distinct(grid.children(ids))
        return _Found(self._with_interface(self.grids[-1], ids, self.threshold), weight)

    def _first_level(self) -> int:
        """The level whose elements are all sampled."""
        # The last but one is fine enough: its samples lie a finest element apart, so no interface slips by.
        small = [level for level, grid in enumerate(self.grids[:-1]) if grid.nel <= _SCANNED_ELEMENTS]
        return max(small, default=0)

    def _with_interface(self, grid: CartesianMesh, ids: Indices, threshold: float) -> Indices:
        """Those of some elements whose samples show an interface."""

        def scan(batch: Indices) -> Indices:
            q = _sample_points(grid, batch)
            values = np.broadcast_to(evaluate(self.u, q), (1, 1, *q.shape))[0, 0]
            phase = between_wells(values, self.wells)
            is_mixed = 1 - np.abs(phase.mean(axis=0)) > threshold
            jumps = np.ptp(phase, axis=0) > 1  # by more than half the way from one well to the other
            return batch[is_mixed | jumps]

        parts = [ids[part] for part in batches(len(ids), len(_SAMPLES) ** grid.ndim)]
        return np.concatenate([NOTHING, *ordered_map(scan, parts)])


def _sample_points(grid: CartesianMesh, ids: Indices) -> Points:
    cells = grid.cells_of(ids)
    sizes = cells.upper - cells.lower
    xi = cells.lower[:, None] + _SAMPLES[:, None] * sizes[:, None]  # (ndim, samples, elements)

    # Samples cannot reach into another patch. On the common edge itself, they do see a jump between two.
    margin = 0.0 if grid.geometry.interfaces else _MARGIN
    xi = xi.clip(margin, 1 - margin)

    weights = np.ones((len(_SAMPLES) ** grid.ndim, len(ids)))  # nothing is integrated
    return Points(grid.geometry, cells, ids, list(xi), weights, grid.rules)
