"""Nested dissection of a symmetric pattern, with the levels of a breadth-first search as separators."""

import numpy as np

from geopy._base.arrays import Indices
from geopy._kernels._jit import kernel


@kernel()
def search(
    graph: tuple, part: Indices, nseeds: int, waiting: Indices, queue: Indices, levels: Indices
) -> int:
    """Order the unknowns ``part`` by their distance from its last ``nseeds``; return the number of levels.

    Level k is ``queue[levels[k] : levels[k + 1]]``. An empty level stands between unconnected pieces.
    """
    indptr, indices = graph
    for v in part:
        waiting[v] = 1
    head, tail, nlevels, unseen = 0, 0, 0, len(part) - 1
    while head < len(part):
        levels[nlevels], nlevels, end = head, nlevels + 1, tail
        if head == tail:
            for _ in range(nseeds if head == 0 else 1):
                while not waiting[part[unseen]]:
                    unseen -= 1
                waiting[part[unseen]], queue[tail], tail = 0, part[unseen], tail + 1
        for position in range(head, end):
            v = np.uint64(queue[position])
            for k in range(np.uint64(indptr[v]), np.uint64(indptr[v + np.uint64(1)])):
                w = np.uint64(indices[k])
                if waiting[w]:
                    waiting[w], queue[tail], tail = 0, w, tail + 1
        head = end
    levels[nlevels] = head
    return nlevels


@kernel()
def dissect(graph: tuple, leaf_size: int) -> tuple[Indices, Indices]:
    """The elimination order, and the tree's nodes (first, end, children), each after its children."""
    n = len(graph[0]) - 1
    order, queue, levels = np.arange(n), np.empty(n, np.int64), np.empty(2 * n + 2, np.int64)
    waiting, nodes, pending = np.zeros(n, np.uint8), np.empty((2 * n + 1, 3), np.int64), [(0, n)]
    free = len(nodes)
    while pending:
        first, end = pending.pop()
        part, size, free = order[first:end], end - first, free - 1
        low, high, nlevels, best = 0, size, 0, np.inf
        for sweep in range(2 if size > leaf_size else 0):  # the second one starts from the whole far end
            nlevels = search(graph, part, size - levels[nlevels - 1] if sweep else 1, waiting, queue, levels)
            for k in range(size):
                part[k] = queue[k]
        for k in range(1, nlevels - 1):
            if levels[k] > 0:
                cost = (levels[k + 1] - levels[k] + 1.0) / (levels[k] * (size - levels[k + 1]))
                if cost < best:
                    low, high, best = levels[k], levels[k + 1], cost
        nodes[free, 0], nodes[free, 1], nodes[free, 2] = end - (high - low), end, 2 if low else 0
        if low:
            for k in range(size - low):  # the separator goes last
                part[low + k] = queue[high + k if high + k < size else low + high + k - size]
            pending.append((first, first + low))
            pending.append((first + low, end - (high - low)))
    return order, nodes[free:]


@kernel()
def list_fronts(graph: tuple, order: Indices, place: Indices, nodes: Indices) -> tuple[Indices, Indices]:
    """The unknowns ``members[starts[k] : starts[k + 1]]`` of each node's front: its own, then later ones."""
    indptr, indices = graph
    starts, members = np.zeros(len(nodes) + 1, np.int64), np.empty(4 * len(order), np.int64)
    seen, stack, depth = np.zeros(len(order), np.int64), np.empty(len(nodes), np.int64), 0
    for node in range(len(nodes)):
        first, end, count = nodes[node, 0], nodes[node, 1], starts[node]
        if count + len(order) > len(members):
            members = np.concatenate((members, members))
        for i in range(first, end):
            members[count], count = i, count + 1
        for _ in range(nodes[node, 2]):
            depth -= 1
            for k in range(starts[stack[depth]], starts[stack[depth] + 1]):
                if members[k] >= end and seen[members[k]] <= node:
                    seen[members[k]], members[count], count = node + 1, members[k], count + 1
        for i in order[first:end]:
            for k in range(indptr[i], indptr[i + 1]):
                j = place[indices[k]]
                if j >= end and seen[j] <= node:
                    seen[j], members[count], count = node + 1, j, count + 1
        starts[node + 1], stack[depth], depth = count, node, depth + 1
    return starts, members[: starts[-1]]
