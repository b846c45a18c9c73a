"""The matrix P that writes a hierarchical basis in that of a finer mesh.

On level ℓ, both bases describe the same functions: T_ℓ(fine) P = T_ℓ(coarse). The rows of the fine active
functions of that level give their rows of P, once those of the coarser levels are known.
"""

from collections.abc import Sequence

import numpy as np

from geopy.extend import Indices, Level, SparseRows, find
from geopy_hierarchical._basis import Layer
from geopy_hierarchical._tree import NOTHING

_CANCELLED = 1e-14  # of the sizes of its terms: a smaller entry is round-off


def embedding(
    levels: Sequence[Level], coarse: Sequence[Layer], fine: Sequence[Layer], truncated: bool
) -> SparseRows:
    """P, with a row for each fine function and a column for each coarse one."""
    parts = [SparseRows.picking(NOTHING)]
    for number, layer in enumerate(fine):
        if not layer.active.any():
            continue
        if number < len(coarse) and layer is coarse[number]:  # the meshes agree up to this level
            parts.append(SparseRows.picking(np.arange(layer.dofs.start, layer.dofs.stop)))
            continue
        rows = _on_level(levels, coarse, number, layer.functions[layer.active])
        parts.append(rows if truncated else _without_coarser_levels(rows, layer, parts))
    return SparseRows.stacked(parts)


def _on_level(
    levels: Sequence[Level], layers: Sequence[Layer], number: int, functions: Indices
) -> SparseRows:
    """Rows of T_ℓ. Where the mesh has not reached the level, they come from the one below."""
    if number >= len(layers):
        return _from_below(levels, layers, number, functions)
    layer = layers[number]
    places, found = find(layer.functions, functions)
    if found.all():
        return layer.expansion.take(places)
    missing = np.flatnonzero(~found)
    places[missing] = layer.expansion.nrows + np.arange(len(missing))
    further = _from_below(levels, layers, number, functions[missing])
    return SparseRows.stacked([layer.expansion, further]).take(places)


def _from_below(
    levels: Sequence[Level], layers: Sequence[Layer], number: int, functions: Indices
) -> SparseRows:
    parents, rows = levels[number - 1].two_scale(functions).compact()
    return rows.times(_on_level(levels, layers, number - 1, parents))


def _without_coarser_levels(rows: SparseRows, layer: Layer, parts: list[SparseRows]) -> SparseRows:
    """Untruncated functions of the coarser levels already hold a part of what the rows ask for."""
    # In T_ℓ's rows, an active function has a 1 of its own. All its other entries are of coarser levels.
    shares = layer.expansion.take(np.flatnonzero(layer.active))
    signs = np.where(shares.columns < layer.dofs.start, -1.0, 1.0)
    known = SparseRows.stacked([*parts, rows])
    difference = shares._replace(values=signs * shares.values).times(known)
    sizes = _magnitudes(shares).times(_magnitudes(known))
    return difference.keeping(np.abs(difference.values) > _CANCELLED * sizes.values)


def _magnitudes(matrix: SparseRows) -> SparseRows:
    return matrix._replace(values=np.abs(matrix.values))
