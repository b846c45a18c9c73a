"""The assembler: matrices, vectors and numbers from an integrand, on any spaces and any region."""

from collections.abc import Callable, Sequence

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
    test, trial, indptr, indices, offsets, slots, width = pattern_of(spu, spv, region)
    data, first = np.zeros(len(indices)), 0
    for local in ordered_map(lambda q: _element_arrays(coefficients, (spv, spu), q), region):
        _kernels.assembly.scatter(
            local, first, tuple(test), tuple(trial), (indptr, offsets, slots, width), data
        )
        first += len(local)
    matrix = sparse.csr_array((data, indices.copy(), indptr.copy()), shape=(spv.ndof, spu.ndof))
    matrix.has_canonical_format = True
    return matrix


def assemble_vector(coefficients: Coefficients, spv: Space, region: Region) -> Array:
    extraction = spv._extraction.matrix
    by_bspline = np.zeros(extraction.nrows)
    for q, local in zip(region, ordered_map(lambda q: _element_arrays(coefficients, (spv,), q), region)):
        np.add.at(by_bspline, local_basis(spv, q).rows.T.ravel(), local.T.ravel())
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


def _element_arrays(coefficients: Coefficients, spaces: Sequence[Space], q: Points) -> Array:
    """The integrals (cells, test B-splines, trial B-splines) on one batch. A linear form has one column."""
    values, slots = coefficients(q)
    test_slots, trial_slots = slots[0], slots[1] if len(slots) == 2 else ((0, (0,) * q.geometry.ndim),)
    terms: dict[tuple[int, int], list[Term]] = {}
    for i, j in np.argwhere(_is_used(values)).tolist():
        (row, alpha), (column, beta) = test_slots[i], trial_slots[j]
        terms.setdefault((row, column), []).append((i * len(trial_slots) + j, alpha, beta))

    data = np.broadcast_to(
        values.reshape(-1, *values.shape[2:]), (values.shape[0] * values.shape[1], *q.shape)
    )
    test, trial = local_basis(spaces[0], q), local_basis(spaces[1], q) if len(spaces) == 2 else None
    rows, columns = test.blocks(), trial.blocks() if trial else [slice(0, 1)]
    allocate = np.empty if len(terms) == len(rows) * len(columns) else np.zeros
    if trial:
        local = allocate((q.shape[1], rows[-1].stop, columns[-1].stop))
    else:
        local = allocate((rows[-1].stop, 1, q.shape[1])).transpose(2, 0, 1)
    for (row, column), block_terms in terms.items():
        tables, block = trial.tables[column] if trial else None, local[:, rows[row], columns[column]]
        tensor_product.integrate(test.tables[row], tables, data, tuple(block_terms), q.dx[0, 0], block)
    return local


def _is_used(values: Array) -> np.ndarray:
    """Which pairs of derivatives have a coefficient. The first point settles most of them."""
    used = values[:, :, 0, 0] != 0
    for i, j in np.argwhere(~used).tolist():
        used[i, j] = values[i, j].any()
    return used
