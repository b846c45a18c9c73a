"""A mesh that is fine only at the interfaces of a given function, found without the finest uniform mesh."""

import numpy as np

from geopy import CartesianMesh, Points, tensor
from geopy.extend import Coefficient, Indices, batches, contains, distinct, evaluate, ordered_map
from geopy_hierarchical.indicators import between_wells
from geopy_hierarchical.mesh import NOTHING
from geopy_hierarchical.space import HierarchicalSpace

_SCANNED_ELEMENTS = 2**18  # a coarse element's samples would miss a small drop, so a finer level is scanned
_SAMPLES = np.array([-0.01, 0.5, 1.01])  # they reach into the neighbours, to see a jump between two elements


def refined_to_interfaces(
    space: HierarchicalSpace, levels: int, u: Coefficient, wells: tuple[float, float], threshold: float
) -> HierarchicalSpace:
    """Refine an unrefined space until the elements on which u is between its wells lie on the last level."""
    grids = [space.msh.coarsest]
    while len(grids) < levels:
        grids.append(grids[-1].finer)
    # The samples of the last level but one lie a finest element apart, which no interface slips through.
    scanned = max([0, *(level for level, grid in enumerate(grids[:-1]) if grid.nel <= _SCANNED_ELEMENTS)])
    found = grids[scanned].all_elements()
    for grid in grids[scanned:-1]:  # a child's indicator may be diluted by its siblings'
        found = distinct(grid.children(_with_interface(grid, found, u, wells, threshold / 2**grid.ndim)))
    found = _with_interface(grids[-1], found, u, wells, threshold)
    holding = [found]
    for grid in grids[:0:-1]:
        holding.insert(0, distinct(grid.parents(holding[0])))
    for level, elements in enumerate(holding[:-1] if len(found) else ()):
        marked = contains(elements, space.msh.active[level])
        space = space.refine(space.msh._offsets[level] + np.flatnonzero(marked))
    return space


def _with_interface(
    grid: CartesianMesh, elements: Indices, u: Coefficient, wells: tuple[float, float], threshold: float
) -> Indices:
    npoints = len(_SAMPLES) ** grid.ndim
    margin = 0.0 if grid.geometry.interfaces else 1e-9  # u need not be defined on the boundary itself

    def scan(part: Indices) -> Indices:
        cells = grid.cells_of(part)
        samples = cells.lower[:, None] + _SAMPLES[:, None] * (cells.upper - cells.lower)[:, None]
        xi = list(samples.clip(margin, 1 - margin))
        q = Points(grid.geometry, cells, part, xi, np.ones((npoints, len(part))), grid.rules)
        phase = between_wells(np.broadcast_to(tensor(evaluate(u, q)), (1, 1, *q.shape))[0, 0], wells)
        return part[(1 - np.abs(phase.mean(axis=0)) > threshold) | (np.ptp(phase, axis=0) > 1)]

    parts = [elements[part] for part in batches(len(elements), npoints)]
    return np.concatenate([NOTHING, *ordered_map(scan, parts)])
