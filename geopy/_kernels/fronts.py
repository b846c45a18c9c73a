"""Multifrontal block LU, without pivoting.

The ``tree`` is ``(order, place, nodes, starts, members)``, as ``geopy._kernels.dissection`` explains them.
Each node gathers a dense matrix, its *front*, from the entries of the sparse matrix that belong to its own
unknowns, and from what its children have left. It eliminates its own unknowns, ``BLOCK`` at a time::

    ┌ D    F₁₂ ┐
    └ F₂₁  F₂₂ ┘   leaves the Schur complement   F₂₂ − F₂₁ D⁻¹ F₁₂.

The last complement waits on a stack for the node's parent.

``factors`` has the blocks in the order of their elimination. Each pivot p of a block has one row there: row p
of D⁻¹, then row p of −D⁻¹ F₁₂, then column p of F₂₁.
"""

import numpy as np
from numba import uint64

from geopy._base.arrays import Array, Indices
from geopy._kernels._allocation import empty
from geopy._kernels._jit import kernel
from geopy._kernels._lanes import aligned_zeros, loader, repeater, store
from geopy._kernels.sparse_rows import Csr

Tree = tuple[Indices, Indices, Indices, Indices, Indices]

BLOCK = 32  # the pivots that are eliminated together, and the columns that are updated together
_CACHE_LINE = 8  # in doubles

load = loader(BLOCK)
repeat = repeater(BLOCK)


@kernel(inline=True)
def _invert(block: Array, size: int) -> None:
    """Invert ``block[:size, :size]`` in place, by Gauss-Jordan. A spare row, number BLOCK, is overwritten."""
    for pivot in range(size):
        reciprocal = 1.0 / block[pivot, pivot]
        block[pivot, pivot] = 1.0
        pivot_row = load(block, (pivot, 0)) * repeat(reciprocal)

        # The pivot's column makes way for a column of the inverse. Its multipliers go to the spare row.
        for row in range(size):
            block[BLOCK, row] = -block[row, pivot]
            block[row, pivot] = 0.0
        for row in range(size):
            store(block, (row, 0), load(block, (row, 0)) + repeat(block[BLOCK, row]) * pivot_row)
        store(block, (pivot, 0), pivot_row)


@kernel()
def _eliminate(front: Array, nmembers: int, first: int, size: int, scratch: Array, out: Array) -> None:
    """Eliminate ``size`` pivots of a front from the ``first`` on, and write their factors as rows of ``out``.

    Beyond its ``nmembers`` rows and columns, the front has room for one row and BLOCK columns of overhang.
    ``scratch`` is (2 BLOCK + 1, BLOCK).
    """
    rest = first + size  # where F₂₂ begins
    inverse = scratch[: BLOCK + 1]
    panel = scratch[BLOCK + 1 :]  # BLOCK columns of −D⁻¹ F₁₂

    for pivot in range(size):
        for j in range(BLOCK):
            inverse[pivot, j] = front[first + pivot, first + j] if j < size else 0.0
    _invert(inverse, size)

    # Keep D⁻¹ and F₂₁.
    for pivot in range(size):
        for j in range(size):
            out[pivot, j] = inverse[pivot, j]
        for i in range(nmembers - rest):
            out[pivot, uint64(nmembers - first + i)] = front[uint64(rest + i), uint64(first + pivot)]

    for column in range(rest, nmembers, BLOCK):
        # Compute the panel, and keep it.
        for pivot in range(size):
            total = repeat(0.0)
            for k in range(size):
                total = total + repeat(-inverse[pivot, k]) * load(front, (first + k, column))
            store(panel, (pivot, 0), total)
            for j in range(min(BLOCK, nmembers - column)):
                out[pivot, uint64(column - first + j)] = panel[pivot, j]

        # F₂₂ += F₂₁ panel. Two rows at a time share their loads.
        for row in range(rest, nmembers, 2):
            upper = load(front, (row, column))
            lower = load(front, (row + 1, column))
            for pivot in range(size):
                panel_row = load(panel, (pivot, 0))
                pivot_column = uint64(first + pivot)
                upper = upper + repeat(front[uint64(row), pivot_column]) * panel_row
                lower = lower + repeat(front[uint64(row + 1), pivot_column]) * panel_row
            store(front, (row, column), upper)
            store(front, (row + 1, column), lower)


@kernel()
def factorize(rows: Csr, columns: Csr, tree: Tree, factors: Array, stack: Array) -> None:
    """Fill ``factors`` from a matrix that is given twice: by ``rows`` (CSR), and by ``columns`` (CSC).

    ``stack`` is room for the Schur complements that wait at any one time, each stored row by row.
    """
    row_starts, column_of, value_by_row = rows
    column_starts, row_of, value_by_column = columns
    order, place, nodes, starts, members = tree

    widest = 0
    for node in range(len(nodes)):
        widest = max(widest, starts[node + 1] - starts[node])
    memory = aligned_zeros((widest + 1) * (widest + 3 * BLOCK))  # for each front in turn
    scratch = aligned_zeros((2 * BLOCK + 1) * BLOCK).reshape(2 * BLOCK + 1, BLOCK)
    local = empty(len(order), np.uint64)  # for each step, its row and column in the present front
    targets = empty(widest, np.uint64)  # the same for each row of a child's complement
    orphans = empty(len(nodes), np.int64)  # the nodes whose complements are on the stack

    norphans = 0
    stack_top = 0
    nstored = 0
    for node in range(len(nodes)):
        first = nodes[node, 0]
        end = nodes[node, 1]
        nown = end - first
        nmembers = starts[node + 1] - starts[node]

        # An empty front. A row takes an odd number of cache lines: a power of two would crowd the cache.
        line_pairs = (nmembers + BLOCK + _CACHE_LINE - 1) // (2 * _CACHE_LINE)
        width = line_pairs * (2 * _CACHE_LINE) + _CACHE_LINE
        front_size = (nmembers + 1) * width
        for k in range(front_size):
            memory[k] = 0.0
        front = memory[:front_size].reshape(nmembers + 1, width)
        for member in range(nmembers):
            local[members[starts[node] + member]] = member

        # The rows and columns of its own unknowns, but for the entries that earlier nodes have taken.
        for step in range(first, end):
            unknown = order[step]
            for k in range(row_starts[unknown], row_starts[unknown + 1]):
                other = place[column_of[k]]
                if other >= first:
                    front[local[step], local[other]] = value_by_row[k]
            for k in range(column_starts[unknown], column_starts[unknown + 1]):
                other = place[row_of[k]]
                if other >= end:
                    front[local[other], local[step]] = value_by_column[k]

        # Add the complement of each child, whose unknowns are the last members of the child's front.
        for _ in range(nodes[node, 2]):
            norphans -= 1
            child = orphans[norphans]
            child_end = starts[child + 1]
            size = child_end - starts[child] - (nodes[child, 1] - nodes[child, 0])
            stack_top -= size * size
            for k in range(size):
                targets[k] = local[members[child_end - size + k]]
            for i in range(size):
                for j in range(size):
                    front[targets[i], targets[j]] += stack[uint64(stack_top + i * size + j)]

        # Eliminate its own unknowns.
        for pivot in range(0, nown, BLOCK):
            size = min(BLOCK, nown - pivot)
            nfactors = size * (2 * (nmembers - pivot) - size)
            out = factors[nstored : nstored + nfactors].reshape(size, -1)
            _eliminate(front, nmembers, pivot, size, scratch, out)
            nstored += nfactors

        # Leave the complement for the parent.
        nlater = nmembers - nown
        for i in range(nown, nmembers):
            for j in range(nlater):
                stack[uint64(stack_top + j)] = front[uint64(i), uint64(nown + j)]
            stack_top += nlater
        orphans[norphans] = node
        norphans += 1


@kernel()
def substitute(tree: Tree, factors: Array, x: Array) -> None:
    """Solve in place, for a right-hand side ``x`` in the order of elimination."""
    _, _, nodes, starts, members = tree
    work = empty(len(x), np.float64)  # the part of x in the present front
    solved = empty(BLOCK, np.float64)
    row = 0  # where the present pivot's row of the factors begins

    # Forwards, block by block: x₁ = D⁻¹ x₁, and x₂ −= F₂₁ x₁.
    for node in range(len(nodes)):
        nown = nodes[node, 1] - nodes[node, 0]
        nmembers = starts[node + 1] - starts[node]
        for member in range(nmembers):
            work[member] = x[members[starts[node] + member]]

        for first in range(0, nown, BLOCK):
            size = min(BLOCK, nown - first)
            nrest = nmembers - first - size
            for pivot in range(size):
                total = 0.0
                for j in range(size):
                    total += factors[uint64(row + j)] * work[uint64(first + j)]
                for j in range(nrest):
                    work[uint64(first + size + j)] -= total * factors[uint64(row + size + nrest + j)]
                solved[pivot] = total
                row += size + 2 * nrest
            for pivot in range(size):
                work[first + pivot] = solved[pivot]

        for member in range(nmembers):
            x[members[starts[node] + member]] = work[member]

    # Backwards, pivot by pivot: x₁ += (−D⁻¹ F₁₂) x₂.
    for node in range(len(nodes) - 1, -1, -1):
        nown = nodes[node, 1] - nodes[node, 0]
        nmembers = starts[node + 1] - starts[node]
        for member in range(nmembers):
            work[member] = x[members[starts[node] + member]]

        for pivot in range(nown - 1, -1, -1):
            first = pivot // BLOCK * BLOCK
            size = min(BLOCK, nown - first)
            nrest = nmembers - first - size
            total = work[pivot]
            row -= size + 2 * nrest
            for j in range(nrest):
                total += factors[uint64(row + size + j)] * work[uint64(first + size + j)]
            work[pivot] = total
            x[nodes[node, 0] + pivot] = total
