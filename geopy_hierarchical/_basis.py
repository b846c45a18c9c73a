"""The hierarchical basis, built level by level from the coarsest.

Let T_ℓ write the hierarchical basis in the functions of level ℓ. Then T_ℓ = [Z_ℓ R T_{ℓ−1}, I_ℓ], where R is
the refinement matrix, I_ℓ selects the active functions, and Z_ℓ truncates: it zeroes the rows of the
functions whose support is refined that far. Of T_ℓ, only rows that live on the elements of level ℓ are kept.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from geopy.extend import Array, Extraction, Indices, Level, Mask, SparseRows, find, stack_rows
from geopy_hierarchical._tree import NOTHING, ElementTree


class BasisRules(NamedTuple):
    """The options of ``HierarchicalSpace`` that decide which basis a mesh has."""

    truncated: bool
    simplified: bool


class Layer(NamedTuple):
    """What one level adds to the basis. The masks and the rows of ``expansion`` follow ``functions``."""

    functions: Indices  # the ids of all that live on the level's active or refined elements
    active: Mask
    deactivated: Mask  # those whose whole support is refined further
    dofs: slice  # the numbers of the active ones in the hierarchical basis
    expansion: SparseRows  # T_ℓ
    extraction: Extraction | None  # on the active elements


# The layer below level 0, and that of the first levels as long as they are refined everywhere.
_EMPTY = Layer(
    functions=NOTHING,
    active=np.zeros(0, bool),
    deactivated=np.zeros(0, bool),
    dofs=slice(0, 0),
    expansion=SparseRows.picking(NOTHING),
    extraction=None,
)


class _Entries(NamedTuple):
    """Some entries of a sparse matrix."""

    rows: Indices
    columns: Indices
    values: Array


def build_layers(
    tree: ElementTree, levels: Sequence[Level], rules: BasisRules, known: Sequence[Layer]
) -> list[Layer]:
    """The layers of all levels. Those of the first few may be ``known`` from a similar mesh."""
    layers = list(known)
    for number in range(len(known), tree.nlevels):
        below = layers[-1] if layers else _EMPTY
        if below is _EMPTY and not len(tree.active[number]):
            layers.append(_EMPTY)
        else:
            layers.append(_layer(number, below, tree, levels, rules))
    return layers


def _layer(number: int, below: Layer, tree: ElementTree, levels: Sequence[Level], rules: BasisRules) -> Layer:
    level = levels[number]
    nactive = len(tree.active[number])
    functions, local = level.extraction(np.concatenate([tree.active[number], tree.refined[number]]))

    # A function is active if the mesh reaches this level on all of its support, and somewhere no further.
    present_elements, active_elements = local.count_elements(len(functions), nactive)
    covered = present_elements == level.support_size(functions)
    if rules.simplified and below is not _EMPTY:
        parents = _parents(functions, levels[number - 1], below)
        covered &= parents.keeping(below.deactivated[parents.columns]).lengths > 0
    active = covered & (active_elements > 0)

    first = below.dofs.stop
    count = int(active.sum())
    entries = _Entries(np.flatnonzero(active), np.arange(first, first + count), np.ones(count))  # I_ℓ
    if below is not _EMPTY:
        kept = np.flatnonzero(~covered) if rules.truncated else np.arange(len(functions))  # Z_ℓ
        product = _parents(functions[kept], levels[number - 1], below).times(below.expansion)  # R T_{ℓ−1}
        inherited = _Entries(kept[product.rows], product.columns, product.values)
        entries = _Entries._make(map(np.concatenate, zip(inherited, entries)))
    expansion = SparseRows.from_entries(*entries, len(functions))

    knots = tuple(in_direction[:, :nactive] for in_direction in local.knots[0])
    return Layer(
        functions=functions,
        active=active,
        deactivated=covered & ~active,
        dofs=slice(first, first + count),
        expansion=expansion,
        extraction=Extraction((knots,), local.rows[:nactive], local.matrix.times(expansion)),
    )


def _parents(functions: Indices, coarser: Level, below: Layer) -> SparseRows:
    """The rows of R for some functions, with the columns counted as the layer below counts its functions."""
    rows = coarser.two_scale(functions)
    places, found = find(below.functions, rows.columns)
    return rows._replace(columns=places).keeping(found)


def joined_extraction(layers: Sequence[Layer]) -> Extraction:
    """The extraction on all active elements, level by level."""
    parts = [layer.extraction for layer in layers if layer.extraction is not None]
    parts = [part for part in parts if len(part.rows)]
    rows, matrix = stack_rows(parts)
    by_direction = zip(*(part.knots[0] for part in parts))
    knots = tuple(np.hstack(of_parts) for of_parts in by_direction)
    return Extraction((knots,), np.vstack(rows), matrix)


def functions_by_element(extraction: Extraction) -> SparseRows:
    """For each element, the functions on it. Each occurs once for every B-spline that it holds there."""
    nlocal = extraction.rows.shape[1]
    by_bspline = extraction.matrix.take(extraction.rows.ravel())
    return by_bspline._replace(starts=by_bspline.starts[::nlocal])
