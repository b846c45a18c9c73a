"""From element matrices to a sparse matrix.

Integration gives each element a matrix L whose rows and columns are its B-splines. The functions of a space
are combinations of these: column f of a small matrix C has the weights of the element's f-th function.
``connect`` lists C for each element, and ``scatter`` adds C_testᵀ L C_trial to the sparse matrix.

A *connectivity* is the tuple ``(starts, dofs, entry_starts, bspline, function, weight)``:

- ``dofs[starts[e] : starts[e + 1]]`` are the functions on element e, in the order in which its B-splines
  first name them.
- Each entry k from ``entry_starts[e]`` up to ``entry_starts[e + 1]`` says that
  ``C[bspline[k], function[k]] = weight[k]``. Where C is the identity, there are no entries.

``geopy._kernels.sparsity`` explains the runs and the slots, which say where in the matrix a number goes.
"""

import numpy as np
from numba import int64, uint64

from geopy._base.arrays import Array, Indices
from geopy._kernels._allocation import empty, zeros
from geopy._kernels._jit import kernel
from geopy._kernels._lanes import aligned_zeros, leading, loader, repeater, store, store_transposed
from geopy._kernels.sparse_rows import Csr, Graph
from geopy._kernels.sparsity import LONGEST_RUN
from geopy._tensor_product.programs import LANES

Connectivity = tuple[Indices, Indices, Indices, Indices, Indices, Array]
Destinations = tuple[Indices, Indices, Indices, Indices, int]
Block = tuple[int, int, int]  # of a matrix in the work array: rows, columns, and the stride of its rows

# Two places in a connectivity.
_STARTS = 0
_ENTRY_STARTS = 2

_ONE = np.uint64(1)
_ROWS_AT_ONCE = 4  # in ``_combine_columns``, which has one sum for each

load = loader(LANES)
load_square = loader(LANES**2)
load_run = loader(LONGEST_RUN)
repeat = repeater(LANES)


@kernel(reorder=False)
def connect(rows: Indices, matrix: Csr, ndof: int) -> Connectivity:
    """List the functions on each element, and how they combine its B-splines.

    B-spline a of element e has the row ``rows[e, a]`` of the ``matrix``, whose columns are the ``ndof``
    functions of the space.
    """
    indptr, indices, data = matrix
    nelements, nbsplines = rows.shape

    most_entries = 0
    for element in range(nelements):
        for local in range(nbsplines):
            row = uint64(rows[element, local])
            most_entries += indptr[row + _ONE] - indptr[row]

    starts = zeros(nelements + 1, np.int64)
    dofs = empty(most_entries + 1, np.int64)
    entry_starts = zeros(nelements + 1, np.int64)
    weight = empty(most_entries, np.float64)
    bspline = empty(most_entries, np.int32)
    function = empty(most_entries, np.int32)
    listed_until = zeros(ndof, np.int64)  # one past the last place of each function in ``dofs``

    nlisted = 0
    nentries = 0
    for element in range(nelements):
        first_listed = nlisted
        first_entry = nentries
        is_identity = True
        for local in range(nbsplines):
            row = uint64(rows[element, local])
            for k in range(uint64(indptr[row]), uint64(indptr[row + _ONE])):
                dof = uint64(indices[k])
                known = listed_until[dof] > first_listed
                dofs[uint64(nlisted)] = dof
                nlisted += not known  # a known one is overwritten by the next
                until = listed_until[dof] if known else nlisted
                listed_until[dof] = until

                entry = uint64(nentries)
                local_function = until - 1 - first_listed
                share = data[k]
                bspline[entry] = local
                function[entry] = local_function
                weight[entry] = share
                nentries += 1
                is_identity &= (share == 1.0) & (local_function == local)

        if is_identity and nentries - first_entry == nbsplines:
            nentries = first_entry
        starts[element + 1] = nlisted
        entry_starts[element + 1] = nentries

    return starts, dofs[:nlisted], entry_starts, bspline[:nentries], function[:nentries], weight[:nentries]


@kernel(reorder=False)
def count_elements(rows: Indices, matrix: Graph, ndof: int, first: int) -> tuple[Indices, Indices]:
    """For each function, on how many elements it lives, and on how many of the ``first`` ones.

    The arrays are those of :func:`connect`, without the values of the matrix.
    """
    indptr, indices = matrix
    on_all = zeros(ndof, np.int64)
    on_first = zeros(ndof, np.int64)
    seen_until = zeros(ndof, np.int64)  # one past the last element on which each function was seen

    for element in range(len(rows)):
        for local in range(rows.shape[1]):
            row = uint64(rows[element, local])
            for k in range(uint64(indptr[row]), uint64(indptr[row + _ONE])):
                dof = uint64(indices[k])
                is_new = seen_until[dof] <= element
                on_all[dof] += is_new
                seen_until[dof] = element + 1

        if element + 1 == first:
            for i in range(ndof):
                on_first[i] = on_all[i]
    return on_all, on_first


@kernel(inline=True)
def _combine_rows(
    work: Array, source: int, block: Block, test: Connectivity, element: int, target: int
) -> None:
    """target = C_testᵀ source, for matrices that begin at these places of ``work``.

    ``block`` describes the target. The rows of the source follow each other without gaps.
    """
    _, _, entry_starts, bspline, function, weight = test
    nrows, ncolumns, stride = block

    for place in range(target, target + nrows * stride, LANES):
        store(work, (place,), repeat(0.0))

    for column in range(0, ncolumns, LANES):
        for entry in range(uint64(entry_starts[element]), uint64(entry_starts[element + 1])):
            place = target + function[entry] * stride + column
            row = load(work, (source + bspline[entry] * ncolumns + column,))
            store(work, (place,), load(work, (place,)) + repeat(weight[entry]) * row)


@kernel(inline=True)
def _combine_columns(
    work: Array, source: int, block: Block, trial: Connectivity, element: int, out: tuple[int, int, int]
) -> None:
    """target = source C_trial, for matrices that begin at these places of ``work``.

    ``block`` describes the source. ``out`` has the place of the target, that of some zeros in which C_trial
    is written out as a dense matrix, and the stride of both.
    """
    starts, _, entry_starts, bspline, function, weight = trial
    nrows, nbsplines, source_stride = block
    target, dense, stride = out
    nfunctions = starts[element + 1] - starts[element]

    for entry in range(uint64(entry_starts[element]), uint64(entry_starts[element + 1])):
        work[uint64(dense + bspline[entry] * stride + function[entry])] += weight[entry]

    first_entry = uint64(entry_starts[element])
    for column in range(0, nfunctions, LANES):
        # Functions are numbered as they appear, so the B-splines before this entry add nothing from here on.
        while function[first_entry] < column:
            first_entry += _ONE

        for row in range(0, nrows, _ROWS_AT_ONCE):
            sum_0 = sum_1 = sum_2 = sum_3 = repeat(0.0)
            for local in range(bspline[first_entry], nbsplines):
                weights = load(work, (dense + local * stride + column,))
                place = source + row * source_stride + local
                sum_0 = sum_0 + weights * repeat(work[uint64(place)])
                sum_1 = sum_1 + weights * repeat(work[uint64(place + source_stride)])
                sum_2 = sum_2 + weights * repeat(work[uint64(place + 2 * source_stride)])
                sum_3 = sum_3 + weights * repeat(work[uint64(place + 3 * source_stride)])
            store(work, (target + row * stride + column,), sum_0)
            store(work, (target + (row + 1) * stride + column,), sum_1)
            store(work, (target + (row + 2) * stride + column,), sum_2)
            store(work, (target + (row + 3) * stride + column,), sum_3)

    # The next element needs its zeros again.
    for entry in range(uint64(entry_starts[element]), uint64(entry_starts[element + 1])):
        work[uint64(dense + bspline[entry] * stride + function[entry])] = 0.0


@kernel(reorder=False)
def scatter(
    local: Array,
    shape: tuple[int, int, int, int],
    test: Connectivity,
    trial: Connectivity,
    pattern: Destinations,
    data: Array,
) -> None:
    """Add C_testᵀ L C_trial of some elements to the ``data`` of a sparse matrix.

    ``shape`` has the first of these elements, their end, and the rows and columns of L. ``local`` is the
    flattened array (groups of elements, rows, columns, LANES) of their matrices L. It and ``data`` need room
    for lanes at their ends. ``pattern`` has the offsets, the slots, the starts and the lengths of the runs,
    and a number that no element's functions or B-splines exceed.
    """
    offsets, slots, run_starts, run_lengths, widest = pattern
    first, end, nrows, ncolumns = shape

    # The work array has the LANES matrices of one group, and then three squares. All have room for overhang.
    size = nrows * ncolumns
    width = (widest + LANES - 1) // LANES * LANES
    spacing = (size + 2 * LANES - 1) // LANES * LANES
    square = width * (width + 1)
    rows_combined = LANES * spacing + _ROWS_AT_ONCE * width  # C_testᵀ L
    both_combined = rows_combined + square  # C_testᵀ L C_trial
    dense = rows_combined + 2 * square  # C_trial
    work = aligned_zeros(rows_combined + 3 * square)

    for element in range(first, end):
        lane = (element - first) % LANES
        nfunctions = test[_STARTS][element + 1] - test[_STARTS][element]

        if lane == 0:  # a new group, whose matrices are interleaved: take them apart
            group = (element - first) * size
            for entry in range(0, size, LANES):
                store_transposed(work, entry, spacing, load_square(local, (group + entry * LANES,)))

        # ``source`` and ``stride`` follow the element's matrix through the two products.
        source = lane * spacing
        stride = ncolumns
        if test[_ENTRY_STARTS][element] < test[_ENTRY_STARTS][element + 1]:  # C_test is no identity
            stride = (ncolumns + LANES - 1) // LANES * LANES
            _combine_rows(work, source, (nfunctions, ncolumns, stride), test, element, rows_combined)
            source = rows_combined
        if trial[_ENTRY_STARTS][element] < trial[_ENTRY_STARTS][element + 1]:
            out = (both_combined, dense, width)
            _combine_columns(work, source, (nfunctions, ncolumns, stride), trial, element, out)
            source = both_combined
            stride = width

        # The columns of one run stand side by side in each row of the sparse matrix too.
        slot = offsets[element]
        for run in range(uint64(run_starts[element]), uint64(run_starts[element + 1])):
            for row in range(nfunctions):
                place = (int64(slots[uint64(slot + row)]),)
                values = load_run(work, (source + row * stride,))
                store(data, place, load_run(data, place) + leading(values, run_lengths[run]))
            source += run_lengths[run]
            slot += nfunctions
