"""The hierarchical basis, built level by level from the coarsest.

Let T_ℓ write the hierarchical basis in the functions of level ℓ. Then T_ℓ = [Z_ℓ R T_{ℓ−1}, I_ℓ], where R is
the refinement matrix, I_ℓ selects the active functions, and Z_ℓ truncates: it zeroes the rows of the
functions whose support is refined that far. Of T_ℓ, only rows that live on the elements of level ℓ are kept.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from geopy.extend import Array, Extraction, Indices, Level, Mask, SparseRows, find, stack_rows
from geopy_hierarchical.mesh import NOTHING, HierarchicalMesh


class Layer(NamedTuple):
    """What one level adds to the basis. The masks and rows of ``expansion``, T_ℓ, follow ``functions``."""

    functions: Indices
    active: Mask
    deactivated: Mask
    dofs: slice
    expansion: SparseRows
    extraction: Extraction | None  # on the active elements, if there are any


_EMPTY = Layer(NOTHING, NOTHING > 0, NOTHING > 0, slice(0, 0), SparseRows.picking(NOTHING), None)


def build_layers(
    msh: HierarchicalMesh, levels: Sequence[Level], truncated: bool, simplified: bool, known: Sequence[Layer]
) -> list[Layer]:
    """The layers of all levels. Those of the first few may be ``known`` from a similar mesh."""
    layers = list(known)
    for number in range(len(known), msh.nlevels):
        level, active_elements, refined = levels[number], msh.active[number], msh.refined[number]
        below = layers[-1] if layers else _EMPTY
        if below is _EMPTY and not len(active_elements):  # refined everywhere, so nothing of it is left
            layers.append(_EMPTY)
            continue
        functions, local = level.extraction(np.concatenate([active_elements, refined]))
        everywhere, on_active_elements = local.count_elements(len(functions), len(active_elements))
        candidate = everywhere == level.support_size(functions)
        if simplified and below is not _EMPTY:
            parents = _in_layer(levels[number - 1].two_scale(functions), below)
            candidate &= parents.keeping(below.deactivated[parents.columns]).lengths > 0
        active = candidate & (on_active_elements > 0)

        dofs = slice(below.dofs.stop, below.dofs.stop + int(active.sum()))
        entries: list[tuple[Indices, Indices, Array]] = [
            (np.flatnonzero(active), np.arange(dofs.start, dofs.stop), np.ones(dofs.stop - dofs.start))
        ]
        if below is not _EMPTY:
            kept = np.flatnonzero(~(candidate & truncated))
            inherited = _in_layer(levels[number - 1].two_scale(functions[kept]), below).times(below.expansion)
            entries.insert(0, (kept[inherited.rows], inherited.columns, inherited.values))
        rows, columns, values = (np.concatenate(parts) for parts in zip(*entries))
        expansion = SparseRows.from_entries(rows, columns, values, len(functions))

        on_active = slice(len(active_elements))
        knots = (tuple(local_knots[:, on_active] for local_knots in local.knots[0]),)
        extraction = Extraction(knots, local.rows[on_active], local.matrix.times(expansion))
        layers.append(Layer(functions, active, candidate & ~active, dofs, expansion, extraction))
    return layers


def joined_extraction(layers: Sequence[Layer]) -> Extraction:
    parts = [layer.extraction for layer in layers if layer.extraction and len(layer.extraction.rows)]
    rows, matrix = stack_rows(parts)
    knots = tuple(map(np.hstack, zip(*(part.knots[0] for part in parts))))
    return Extraction((knots,), np.vstack(rows), matrix)


def refined_coefficients(
    levels: Sequence[Level], coarse: Sequence[Layer], fine: Sequence[Layer], u: Array
) -> Array:
    """The coefficients in a finer basis of the function that has the coefficients u in a coarser one."""

    def on_level(number: int, functions: Indices) -> Array:
        """Rows of T_ℓ u. Where the coarse mesh has not reached the level, they come from the one below."""
        layer = coarse[number] if number < len(coarse) else _EMPTY
        places, found = find(layer.functions, functions)
        result = np.empty(len(functions))
        result[found] = layer.expansion.dot(u)[places[found]]
        if not found.all():
            parents, rows = levels[number - 1].two_scale(functions[~found]).compact()
            result[~found] = rows.dot(on_level(number - 1, parents))
        return result

    result = np.zeros(fine[-1].dofs.stop)
    for number, layer in enumerate(fine):
        if layer.active.any():
            from_coarser_levels = layer.expansion.dot(result)[layer.active]  # zero if the basis is truncated
            result[layer.dofs] = on_level(number, layer.functions[layer.active]) - from_coarser_levels
    return result


def _in_layer(rows: SparseRows, layer: Layer) -> SparseRows:
    """The rows with their columns counted as the layer counts its functions."""
    places, found = find(layer.functions, rows.columns)
    return rows._replace(columns=places).keeping(found)
