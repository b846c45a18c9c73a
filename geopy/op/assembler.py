"""The assembler: matrices, vectors and numbers from an integrand, on any spaces and any region."""

from collections.abc import Callable, Sequence
from itertools import product

import numpy as np
from scipy import sparse

from geopy import _kernels
from geopy import _tensor_product as tensor_product
from geopy._parallel import ordered_map
from geopy._tensor_product import Term
from geopy._typing import Array, Matrix
from geopy.msh.points import Points
from geopy.msh.regions import Region
from geopy.op.integrand import Slot
from geopy.op.pattern import local_basis, pattern_of
from geopy.sp.space import Space

Coefficients = Callable[[Points], tuple[Array, list[tuple[Slot, ...]]]]


def assemble_matrix(coefficients: Coefficients, spu: Space, spv: Space, region: Region) -> Matrix:
    if not region:
        return sparse.csr_array((spv.ndof, spu.ndof))
    element_matrices = ordered_map(lambda q: element_arrays(coefficients, (spv, spu), q, q.dx), region)
    test, trial, indptr, indices, *destinations = pattern_of(spu, spv, region)
    data, first = np.zeros(len(indices)), 0
    for local in element_matrices:
        local = local.transpose(2, 0, 1)
        _kernels.assembly.scatter(local, first, tuple(test), tuple(trial), tuple(destinations), data)
        first += len(local)
    matrix = sparse.csr_array((data, indices.copy(), indptr.copy()), shape=(spv.ndof, spu.ndof))
    matrix.has_canonical_format = True
    return matrix


def assemble_vector(coefficients: Coefficients, spv: Space, region: Region) -> Array:
    extraction = spv._extraction.matrix
    by_bspline = np.zeros(extraction.nrows)
    for q, local in zip(region, ordered_map(lambda q: element_arrays(coefficients, (spv,), q, q.dx), region)):
        np.add.at(by_bspline, local_basis(spv, q).rows.T.ravel(), local.ravel())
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
    """The integrals (test B-splines, trial B-splines, cells) on one batch. A linear form has one column."""
    values, slots = coefficients(q)
    test_slots, trial_slots = slots[0], slots[1] if len(slots) == 2 else ((0, (0,) * q.geometry.ndim),)
    data = values.reshape(-1, *values.shape[2:])
    terms: dict[tuple[int, int], list[Term]] = {}
    for t, ((row, alpha), (column, beta)) in enumerate(product(test_slots, trial_slots)):
        if data[t, 0, 0] or _kernels.pointwise.any_nonzero(data[t]):
            terms.setdefault((row, column), []).append((t, alpha, beta))

    test, trial = local_basis(spaces[0], q), local_basis(spaces[1], q) if len(spaces) == 2 else None
    rows, columns = test.blocks(), trial.blocks() if trial else [slice(0, 1)]
    allocate = np.empty if len(terms) == len(rows) * len(columns) else np.zeros
    if trial:  # each matrix in one piece, as the scatter reads it
        local = allocate((q.shape[1], rows[-1].stop, columns[-1].stop)).transpose(1, 2, 0)
    else:
        local = allocate((rows[-1].stop, 1, q.shape[1]))
    for (row, column), block in terms.items():
        tables, corner = trial.tables[column] if trial else None, (rows[row].start, columns[column].start)
        tensor_product.integrate(test.tables[row], tables, data, tuple(block), dx[0, 0], local, corner)
    return local
