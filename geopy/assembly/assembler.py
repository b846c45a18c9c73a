"""The assembler: matrices, vectors and numbers from an integrand, on any spaces and any region."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from itertools import product
from math import prod

import numpy as np
from scipy import sparse

from geopy import _kernels
from geopy._base.arrays import Array, Matrix
from geopy._base.parallel import ordered_map
from geopy._base.sparse_rows import with_data
from geopy._tensor_product import sums as tensor_product
from geopy._tensor_product.programs import LANES, Term
from geopy.assembly.integrand import Slot
from geopy.assembly.pattern import local_basis, pattern_of
from geopy.msh.points import Points
from geopy.msh.regions import Region
from geopy.sp.space import Space

Coefficients = Callable[[Points], tuple[Array, list[tuple[Slot, ...]]]]


def assemble_matrix(coefficients: Coefficients, spu: Space, spv: Space, region: Region) -> Matrix:
    if not region:
        return sparse.csr_array((spv.ndof, spu.ndof))
    element_matrices = ordered_map(lambda q: element_arrays(coefficients, (spv, spu), q, q.dx), region)
    test, trial, blank, *destinations = pattern_of(spu, spv, region)
    data, first = np.zeros(len(blank.indices) + LANES), 0
    for q, local in zip(region, element_matrices):
        shape = first, first + q.shape[1], *local.shape[1:3]
        _kernels.assembly.scatter(local.reshape(-1), shape, *map(tuple, (test, trial, destinations)), data)
        first += q.shape[1]
    matrix = with_data(blank, data[:-LANES])
    matrix.indptr, matrix.indices = blank.indptr.copy(), blank.indices.copy()  # users may change them
    return matrix


def assemble_vector(coefficients: Coefficients, spv: Space, region: Region) -> Array:
    extraction = spv.extraction.matrix
    by_bspline = np.zeros(extraction.nrows)
    for q, local in zip(region, ordered_map(lambda q: element_arrays(coefficients, (spv,), q, q.dx), region)):
        _kernels.sparse_rows.add_at(by_bspline, local_basis(spv, q).rows.T.ravel(), local.ravel())
    return extraction.transposed_dot(by_bspline, spv.ndof)


def assemble_by_element(coefficients: Coefficients, nel: int, region: Region) -> Array:
    """An integral over an interface counts in full for the elements on both sides."""
    totals = np.zeros(nel)
    for q, by_cell in zip(region, ordered_map(lambda q: _cell_integrals(coefficients, q), region)):
        for seen in (q, q.opposite) if q.opposite else (q,):
            np.add.at(totals, seen.element, by_cell)
    return totals


def assemble_number(coefficients: Coefficients, region: Region) -> float:
    return float(sum(ordered_map(lambda q: _cell_integrals(coefficients, q).sum(), region)))


def _cell_integrals(coefficients: Coefficients, q: Points) -> Array:
    return (coefficients(q)[0] * q.dx).sum(axis=(0, 1, 2))


def element_arrays(coefficients: Coefficients, spaces: Sequence[Space], q: Points, dx: Array) -> Array:
    """The integrals on one batch: (B-splines, cells), or (groups of cells, test, trial B-splines, LANES)."""
    values, slots = coefficients(q)
    data = values.reshape(-1, *values.shape[2:])
    blocks = _blocks(tuple(slots), _kernels.pointwise.nonzero_rows(data).tobytes())
    test, trial = local_basis(spaces[0], q), local_basis(spaces[1], q) if len(spaces) == 2 else None
    rows, columns = test.blocks, trial.blocks if trial else [slice(0, 1)]
    allocate = np.empty if len(blocks) == len(rows) * len(columns) else np.zeros
    if trial:  # the scatter reads a little beyond the last group
        shape = -(-q.shape[1] // LANES), rows[-1].stop, columns[-1].stop, LANES
        local = allocate(prod(shape) + LANES**2)[: -(LANES**2)].reshape(shape)
    else:
        local = allocate((rows[-1].stop, q.shape[1]))
    for (row, column), terms in blocks:
        tables, corner = trial.tables[column] if trial else None, (rows[row].start, columns[column].start)
        tensor_product.integrate(test.tables[row], tables, data, terms, dx[0, 0], local, corner)
    return local


@lru_cache(1024)
def _blocks(
    slots: tuple[tuple[Slot, ...], ...], used: bytes
) -> list[tuple[tuple[int, int], tuple[Term, ...]]]:
    """For each pair of components, the terms whose coefficients are not zero."""
    trial_slots = slots[1] if len(slots) == 2 else ((0, (0,) * len(slots[0][0][1])),)
    terms: dict[tuple[int, int], list[Term]] = {}
    for t, ((row, alpha), (column, beta)) in enumerate(product(slots[0], trial_slots)):
        if used[t]:
            terms.setdefault((row, column), []).append((t, alpha, beta))
    return [(components, tuple(block)) for components, block in terms.items()]
