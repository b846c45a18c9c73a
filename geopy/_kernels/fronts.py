"""Multifrontal block LU. ``geopy.solvers.multifrontal`` explains the method.

A front is a dense matrix, stored by rows with room for ``LANES`` more columns, so that lanes may overhang.
"""

import numpy as np

from geopy._base.arrays import Array
from geopy._kernels._jit import kernel
from geopy._kernels._lanes import aligned_zeros, loader, repeater, store

LANES = 32
load, repeat = loader(LANES), repeater(LANES)


@kernel(inline=True)
def _invert(block: Array, size: int) -> None:
    """Gauss-Jordan in place, without pivoting."""
    for p in range(size):
        reciprocal, block[p, p] = 1.0 / block[p, p], 1.0
        row = load(block, (p, 0)) * repeat(reciprocal)
        for i in range(size):
            block[LANES, i], block[i, p] = -block[i, p], 0.0
        for i in range(size):
            store(block, (i, 0), load(block, (i, 0)) + repeat(block[LANES, i]) * row)
        store(block, (p, 0), row)


@kernel()
def _eliminate(front: Array, m: int, first: int, size: int, scratch: Array, out: Array) -> None:
    """Eliminate one block D of pivots. Row p of ``out`` gets row p of D⁻¹, of −D⁻¹ F₁₂ and of F₂₁ᵀ."""
    rest, inverse, panel = first + size, scratch[: LANES + 1], scratch[LANES + 1 :]
    for p in range(size):
        for j in range(LANES):
            inverse[p, j] = front[first + p, first + j] if j < size else 0.0
    _invert(inverse, size)
    for p in range(size):
        for j in range(size):
            out[p, j] = inverse[p, j]
        for i in range(m - rest):
            out[p, np.uint64(m - first + i)] = front[np.uint64(rest + i), np.uint64(first + p)]
    for column in range(rest, m, LANES):
        for p in range(size):
            total = repeat(0.0)
            for k in range(size):
                total = total + repeat(-inverse[p, k]) * load(front, (first + k, column))
            store(panel, (p, 0), total)
            for j in range(min(LANES, m - column)):
                out[p, np.uint64(column - first + j)] = panel[p, j]
        for i in range(rest, m, 2):  # two rows at a time share their loads
            upper, lower = load(front, (i, column)), load(front, (i + 1, column))
            for p in range(size):
                row, at = load(panel, (p, 0)), np.uint64(first + p)
                upper = upper + repeat(front[np.uint64(i), at]) * row
                lower = lower + repeat(front[np.uint64(i + 1), at]) * row
            store(front, (i, column), upper)
            store(front, (i + 1, column), lower)


@kernel()
def factorize(rows: tuple, columns: tuple, tree: tuple, factors: Array, stack: Array) -> None:
    """Fill ``factors`` from a matrix by ``rows`` and by ``columns``. ``stack`` holds Schur complements."""
    order, place, nodes, starts, members = tree
    widest = 0
    for node in range(len(nodes)):
        widest = max(widest, starts[node + 1] - starts[node])
    memory = aligned_zeros((widest + 1) * (widest + 3 * LANES))
    scratch = aligned_zeros((2 * LANES + 1) * LANES).reshape(2 * LANES + 1, LANES)
    local, targets = np.empty(len(order), np.uint64), np.empty(widest, np.uint64)
    waiting, depth, top, stored = np.empty(len(nodes), np.int64), 0, 0, 0
    for node in range(len(nodes)):
        first, end, m = nodes[node, 0], nodes[node, 1], starts[node + 1] - starts[node]
        width = (m + LANES + 7) // 16 * 16 + 8  # no power of two, which would crowd the cache
        for k in range((m + 1) * width):
            memory[k] = 0.0
        front = memory[: (m + 1) * width].reshape(m + 1, width)
        for k in range(m):
            local[members[starts[node] + k]] = k
        for i in range(first, end):
            for k in range(rows[0][order[i]], rows[0][order[i] + 1]):
                if place[rows[1][k]] >= first:
                    front[local[i], local[place[rows[1][k]]]] = rows[2][k]
            for k in range(columns[0][order[i]], columns[0][order[i] + 1]):
                if place[columns[1][k]] >= end:
                    front[local[place[columns[1][k]]], local[i]] = columns[2][k]
        for _ in range(nodes[node, 2]):
            depth -= 1
            child = waiting[depth]
            size = starts[child + 1] - starts[child] - (nodes[child, 1] - nodes[child, 0])
            top -= size * size
            for k in range(size):
                targets[k] = local[members[starts[child + 1] - size + k]]
            for i in range(size):
                for j in range(size):
                    front[targets[i], targets[j]] += stack[np.uint64(top + i * size + j)]
        for pivot in range(0, end - first, LANES):
            size = min(LANES, end - first - pivot)
            count = size * (2 * (m - pivot) - size)
            _eliminate(front, m, pivot, size, scratch, factors[stored : stored + count].reshape(size, -1))
            stored += count
        for i in range(end - first, m):
            for j in range(m - (end - first)):
                stack[np.uint64(top + j)] = front[np.uint64(i), np.uint64(end - first + j)]
            top += m - (end - first)
        waiting[depth], depth = node, depth + 1


@kernel()
def substitute(tree: tuple, factors: Array, x: Array) -> None:
    """Solve in place, for a right-hand side in the order of elimination."""
    _, _, nodes, starts, members = tree
    work, solved, stored = np.empty(len(x)), np.empty(LANES), 0
    for node in range(len(nodes)):
        own, m = nodes[node, 1] - nodes[node, 0], starts[node + 1] - starts[node]
        for k in range(m):
            work[k] = x[members[starts[node] + k]]
        for pivot in range(0, own, LANES):
            size = min(LANES, own - pivot)
            rest = m - pivot - size
            for p in range(size):
                total = 0.0
                for j in range(size):
                    total += factors[np.uint64(stored + j)] * work[np.uint64(pivot + j)]
                for j in range(rest):
                    work[np.uint64(pivot + size + j)] -= total * factors[np.uint64(stored + size + rest + j)]
                solved[p], stored = total, stored + size + 2 * rest
            for p in range(size):
                work[pivot + p] = solved[p]
        for k in range(m):
            x[members[starts[node] + k]] = work[k]
    for node in range(len(nodes) - 1, -1, -1):
        own, m = nodes[node, 1] - nodes[node, 0], starts[node + 1] - starts[node]
        for k in range(m):
            work[k] = x[members[starts[node] + k]]
        for p in range(own - 1, -1, -1):
            pivot = p // LANES * LANES
            size = min(LANES, own - pivot)
            rest, total = m - pivot - size, work[p]
            stored -= size + 2 * rest
            for j in range(rest):
                total += factors[np.uint64(stored + size + j)] * work[np.uint64(pivot + size + j)]
            work[p] = x[nodes[node, 0] + p] = total
