"""The assembler: matrices, vectors and numbers from an integrand, on any spaces and any region.

Each batch of points gives the integrals against the B-splines of its cells. The extraction then turns these
into integrals against the functions of the space. Batches run on threads, and are added in their order.
A complex form goes through the kernels as two real ones.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import lru_cache
from itertools import accumulate, pairwise, product
from math import ceil, prod
from typing import NamedTuple

import numpy as np
from scipy import sparse

from geopy import _kernels
from geopy._base.arrays import Array, Matrix
from geopy._base.complex_numbers import from_parts, is_complex
from geopy._base.parallel import ordered_map
from geopy._base.sparse_rows import with_data
from geopy._tensor_product import sums as tensor_product
from geopy._tensor_product.programs import LANES, Term
from geopy.assembly.integrand import PulledBack
from geopy.assembly.pattern import pattern_of
from geopy.assembly.unit_functions import Slot
from geopy.msh.points import Points
from geopy.msh.regions import Region
from geopy.solvers.operators import Place
from geopy.sp.local_basis import local_basis, two_sided_basis
from geopy.sp.space import Space, extraction_of

FormAt = Callable[[Points], PulledBack]  # a form with its spaces and coefficients


def assemble_matrix(form: FormAt, spu: Space, spv: Space, region: Region) -> Matrix:
    """The matrix (spv.ndof, spu.ndof) of a bilinear form."""
    if not region:
        return sparse.csr_array((spv.ndof, spu.ndof))
    # The threads begin with the integrals while this one lays out the sparsity.
    element_matrices = ordered_map(lambda q: _element_matrices(form(q), spu, spv, q), region)
    total = _MatrixSum(spu, spv, region)
    for cells, local in zip(_cells_by_batch(region), element_matrices):
        total.add(cells, local)
    return total.matrix()


def assemble_blocks(
    forms: Callable[[Points], Iterable[tuple[Place, PulledBack]]], spaces: Sequence[Space], region: Region
) -> dict[Place, Matrix]:
    """The blocks for pairs of spaces, but for those that ``forms`` leaves out."""

    def element_matrices(q: Points) -> dict[Place, list[Array]]:
        return {(i, j): _element_matrices(form, spaces[j], spaces[i], q) for (i, j), form in forms(q)}

    totals: dict[Place, _MatrixSum] = {}
    for cells, by_place in zip(_cells_by_batch(region), ordered_map(element_matrices, region)):
        for (i, j), local in by_place.items():
            if (i, j) not in totals:
                totals[i, j] = _MatrixSum(spaces[j], spaces[i], region)
            totals[i, j].add(cells, local)
    return {place: total.matrix() for place, total in totals.items()}


def assemble_vector(form: FormAt, spv: Space, region: Region) -> Array:
    """The vector (spv.ndof,) of a linear form."""
    (vector,) = assemble_vectors(lambda q: [form(q)], [spv], region)
    return vector


def assemble_vectors(
    forms: Callable[[Points], Sequence[PulledBack]], spaces: Sequence[Space], region: Region
) -> list[Array]:
    """The vectors of one linear form for each space."""

    def element_vectors(q: Points) -> list[list[Array]]:
        return [_element_vectors(form, space, q, q.dx) for form, space in zip(forms(q), spaces)]

    extractions = [extraction_of(space).matrix for space in spaces]
    by_bspline: list[list[Array]] = [[np.zeros(extraction.nrows)] for extraction in extractions]
    for q, by_space in zip(region, ordered_map(element_vectors, region)):
        for space, totals, parts in zip(spaces, by_bspline, by_space):
            rows = two_sided_basis(space, q).rows.T.ravel()
            for total, local in _paired(totals, parts):
                _kernels.sparse_rows.add_at(total, rows, local.ravel())
    return [
        from_parts([extraction.transposed_dot(total, space.ndof) for total in totals])
        for space, extraction, totals in zip(spaces, extractions, by_bspline)
    ]


def assemble_by_point(form: FormAt, spv: Space, q: Points) -> Matrix:
    """The matrix (cells, spv.ndof) of a linear form's values, where each cell of q holds one point."""
    npoints = q.shape[1]
    local = from_parts(_element_vectors(form(q), spv, q, dx=np.ones((1, 1, 1, npoints))))
    rows = local_basis(spv, q).rows
    starts = rows.shape[1] * np.arange(npoints + 1)
    extraction = extraction_of(spv).matrix
    by_bspline = sparse.csr_array((local.T.ravel(), rows.ravel(), starts), shape=(npoints, extraction.nrows))
    return by_bspline @ extraction.to_scipy(spv.ndof)


def assemble_by_element(form: FormAt, nel: int, region: Region) -> Array:
    """Each element's share (nel,) of an integral. One over an interface counts in full on both sides."""
    totals = np.zeros(nel)
    for q, by_cell in zip(region, ordered_map(lambda q: _cell_integrals(form, q), region)):
        if is_complex(by_cell):
            totals = totals.astype(complex, copy=False)
        np.add.at(totals, q.element, by_cell)
        if q.opposite is not None:
            np.add.at(totals, q.opposite.element, by_cell)
    return totals


def assemble_number(form: FormAt, region: Region) -> complex:
    """The integral of a functional."""
    total = sum(ordered_map(lambda q: _cell_integrals(form, q).sum(), region))
    return complex(total) if np.iscomplexobj(total) else float(total)


def _cell_integrals(form: FormAt, q: Points) -> Array:
    return (form(q).values * q.dx).sum(axis=(0, 1, 2))


def _cells_by_batch(region: Region) -> Iterator[tuple[int, int]]:
    """Where the cells of each batch start and end, among all those of a region."""
    return pairwise(accumulate((q.shape[1] for q in region), initial=0))


def _paired(totals: list[Array], parts: list[Array]) -> Iterator[tuple[Array, Array]]:
    """Each part with its total. The first batch that is complex adds the total of the imaginary parts."""
    if len(parts) > len(totals):
        totals.append(np.zeros_like(totals[0]))
    return zip(totals, parts)


class _MatrixSum:
    """A sparse matrix to which element matrices are added, batch by batch."""

    def __init__(self, spu: Space, spv: Space, region: Region) -> None:
        pattern = pattern_of(spu, spv, region)
        self._blank = pattern.blank
        self._places = [tuple(pattern.test), tuple(pattern.trial), tuple(pattern.destinations)]
        self._data: list[Array] = [
            np.zeros(len(pattern.blank.indices) + LANES)
        ]  # the scatter writes whole vectors

    def add(self, cells: tuple[int, int], parts: list[Array]) -> None:
        for data, local in _paired(self._data, parts):
            _kernels.assembly.scatter(local.reshape(-1), (*cells, *local.shape[1:3]), *self._places, data)

    def matrix(self) -> Matrix:
        matrix = with_data(self._blank, from_parts([data[:-LANES] for data in self._data]))
        matrix.indptr = matrix.indptr.copy()  # users may change them
        matrix.indices = matrix.indices.copy()
        return matrix


class _Block(NamedTuple):
    """The terms that couple one component of v with one component of u."""

    row: int
    column: int
    terms: tuple[Term, ...]


def _element_matrices(form: PulledBack, spu: Space, spv: Space, q: Points) -> list[Array]:
    return [_real_matrices(part, spu, spv, q) for part in form.parts()]


def _element_vectors(form: PulledBack, spv: Space, q: Points, dx: Array) -> list[Array]:
    return [_real_vectors(part, spv, q, dx) for part in form.parts()]


def _real_matrices(form: PulledBack, spu: Space, spv: Space, q: Points) -> Array:
    """The integrals on one batch: (groups of cells, test B-splines, trial B-splines, LANES)."""
    data, blocks = _terms_of(form)
    test = two_sided_basis(spv, q)
    trial = two_sided_basis(spu, q)
    shape = (ceil(q.shape[1] / LANES), test.rows.shape[1], trial.rows.shape[1], LANES)
    allocate = np.empty if len(blocks) == len(test.blocks) * len(trial.blocks) else np.zeros
    margin = LANES**2  # the scatter reads a little beyond the last group
    local = allocate(prod(shape) + margin)[:-margin].reshape(shape)
    for row, column, terms in blocks:
        corner = (test.blocks[row].start, trial.blocks[column].start)
        tensor_product.integrate(
            test.tables[row], trial.tables[column], data, terms, q.dx[0, 0], local, corner
        )
    return local


def _real_vectors(form: PulledBack, spv: Space, q: Points, dx: Array) -> Array:
    """The integrals on one batch: (test B-splines, cells)."""
    data, blocks = _terms_of(form)
    test = two_sided_basis(spv, q)
    allocate = np.empty if len(blocks) == len(test.blocks) else np.zeros
    local = allocate((test.rows.shape[1], q.shape[1]))
    for row, _, terms in blocks:
        corner = (test.blocks[row].start, 0)
        tensor_product.integrate(test.tables[row], None, data, terms, dx[0, 0], local, corner)
    return local


def _terms_of(form: PulledBack) -> tuple[Array, list[_Block]]:
    """The coefficients (pairs of slots, points, cells), and the terms in which they are not zero."""
    data = form.values.reshape(-1, *form.values.shape[2:])
    is_used = _kernels.pointwise.nonzero_rows(data).tobytes()  # bytes can be the key of a cache
    return data, _blocks(form.slots, is_used)


@lru_cache(1024)
def _blocks(slots: tuple[tuple[Slot, ...], ...], is_used: bytes) -> list[_Block]:
    test_slots = slots[0]
    no_derivative = (0,) * len(test_slots[0].derivative)
    trial_slots = slots[1] if len(slots) == 2 else (Slot(0, no_derivative),)  # a linear form has u = 1

    terms: dict[tuple[int, int], list[Term]] = {}
    for number, (v, u) in enumerate(product(test_slots, trial_slots)):
        if is_used[number]:
            terms.setdefault((v.component, u.component), []).append((number, v.derivative, u.derivative))
    return [_Block(row, column, tuple(found)) for (row, column), found in terms.items()]
