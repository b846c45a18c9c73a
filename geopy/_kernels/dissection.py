"""Nested dissection of a symmetric pattern, with the levels of a breadth-first search as separators.

A *separator* is a set of unknowns without which the others fall into two halves that are not coupled. If it
is eliminated last, no fill arises between the halves. They are cut in the same way, which gives a tree. The
unknowns at one distance from some seeds, a *level*, always separate the nearer from the farther ones.

- ``graph`` is ``(indptr, indices)``: unknown i has the neighbours ``indices[indptr[i] : indptr[i + 1]]``.
- ``order[k]`` is the unknown that is eliminated in step k, and ``place[i]`` is the step of unknown i.
- A row of ``nodes`` is (first, end, number of children). That node owns the steps from first up to end: a
  separator, or all of a leaf. It comes right after the subtrees of its children.
"""

import numpy as np
from numba import uint64

from geopy._base.arrays import Indices
from geopy._kernels._allocation import empty, zeros
from geopy._kernels._jit import kernel
from geopy._kernels.sparse_rows import Graph

_ONE = np.uint64(1)
_FIRST_MEMBERS_PER_UNKNOWN = 4  # a first guess at the room for all fronts, which is doubled when it runs out


@kernel()
def search(
    graph: Graph, part: Indices, nseeds: int, waiting: Indices, queue: Indices, levels: Indices
) -> int:
    """Order the unknowns ``part`` by their distance from its last ``nseeds``; return the number of levels.

    Level k is written to ``queue[levels[k] : levels[k + 1]]``. An empty level stands before each connected
    piece. ``waiting`` has a flag for each unknown of the graph, and is all zero before and after.
    """
    indptr, indices = graph
    for unknown in part:
        waiting[unknown] = 1

    head = 0  # the queue has been visited up to here,
    tail = 0  # and is filled up to here
    nlevels = 0
    next_seed = len(part) - 1
    while head < len(part):
        levels[nlevels] = head
        nlevels += 1
        level_end = tail

        if head == tail:  # a new piece begins
            for _ in range(nseeds if head == 0 else 1):
                while not waiting[part[next_seed]]:
                    next_seed -= 1
                seed = part[next_seed]
                waiting[seed] = 0
                queue[tail] = seed
                tail += 1

        for position in range(head, level_end):
            visited = uint64(queue[position])
            for k in range(uint64(indptr[visited]), uint64(indptr[visited + _ONE])):
                neighbour = uint64(indices[k])
                if waiting[neighbour]:
                    waiting[neighbour] = 0
                    queue[tail] = neighbour
                    tail += 1
        head = level_end

    levels[nlevels] = head
    return nlevels


@kernel()
def dissect(graph: Graph, leaf_size: int) -> tuple[Indices, Indices]:
    """The ``order`` of elimination and the ``nodes``. Parts of at most ``leaf_size`` unknowns stay whole."""
    nunknowns = len(graph[0]) - 1
    order = empty(nunknowns, np.int64)
    for unknown in range(nunknowns):
        order[unknown] = unknown
    queue = empty(nunknowns, np.int64)
    levels = empty(2 * nunknowns + 2, np.int64)
    waiting = zeros(nunknowns, np.uint8)

    # Parents are found before their children, so the nodes are written from the back.
    nodes = empty((2 * nunknowns + 1, 3), np.int64)
    node = len(nodes)

    # A stack of the ranges of ``order`` that are still to be cut. They do not overlap.
    pending = empty((nunknowns + 1, 2), np.int64)
    pending[0, 0] = 0
    pending[0, 1] = nunknowns
    npending = 1
    while npending:
        npending -= 1
        first = pending[npending, 0]
        end = pending[npending, 1]
        part = order[first:end]
        size = end - first

        # The first search finds a far end of the part, and the second starts from the whole of that end.
        nlevels = 0
        if size > leaf_size:
            for sweep in range(2):
                nseeds = size - levels[nlevels - 1] if sweep else 1
                nlevels = search(graph, part, nseeds, waiting, queue, levels)
                for k in range(size):
                    part[k] = queue[k]

        # The best separator ``queue[low:high]`` is small, and lies between halves of like size.
        low = 0
        high = size
        least_cost = np.inf
        for level in range(1, nlevels - 1):
            nbefore = levels[level]
            if nbefore > 0:
                level_end = levels[level + 1]
                cost = (level_end - nbefore + 1.0) / (nbefore * (size - level_end))
                if cost < least_cost:
                    low = nbefore
                    high = level_end
                    least_cost = cost

        # Without a separator, the node is a leaf that owns the whole part.
        first_owned = end - (high - low)
        node -= 1
        nodes[node, 0] = first_owned
        nodes[node, 1] = end
        nodes[node, 2] = 2 if low else 0
        if low:
            for k in range(size - low):  # the far half moves up, and the separator goes last
                source = high + k
                if source >= size:
                    source -= size - low
                part[low + k] = queue[source]
            pending[npending, 1] = first + low  # the near half begins where the part did
            pending[npending + 1, 0] = first + low
            pending[npending + 1, 1] = first_owned
            npending += 2
    return order, nodes[node:]


@kernel()
def list_fronts(graph: Graph, order: Indices, place: Indices, nodes: Indices) -> tuple[Indices, Indices]:
    """The unknowns ``members[starts[k] : starts[k + 1]]`` of each node's front, by their steps.

    A front has the node's own unknowns, and then the later ones that are coupled to them: by the matrix
    itself, or by the fill that the children leave.
    """
    indptr, indices = graph
    starts = zeros(len(nodes) + 1, np.int64)
    members = empty(_FIRST_MEMBERS_PER_UNKNOWN * len(order), np.int64)
    seen_until = zeros(len(order), np.int64)  # one past the last node that has listed each step
    orphans = empty(len(nodes), np.int64)  # a stack of the nodes whose parent is yet to come
    norphans = 0

    for node in range(len(nodes)):
        first = nodes[node, 0]
        end = nodes[node, 1]
        nchildren = nodes[node, 2]
        nmembers = starts[node]
        if nmembers + len(order) > len(members):
            roomier = empty(2 * len(members), np.int64)
            for k in range(nmembers):
                roomier[k] = members[k]
            members = roomier

        for step in range(first, end):
            members[nmembers] = step
            nmembers += 1

        for _ in range(nchildren):
            norphans -= 1
            child = orphans[norphans]
            for k in range(starts[child], starts[child + 1]):
                step = members[k]
                if step >= end and seen_until[step] <= node:
                    seen_until[step] = node + 1
                    members[nmembers] = step
                    nmembers += 1

        for unknown in order[first:end]:
            for k in range(indptr[unknown], indptr[unknown + 1]):
                step = place[indices[k]]
                if step >= end and seen_until[step] <= node:
                    seen_until[step] = node + 1
                    members[nmembers] = step
                    nmembers += 1

        starts[node + 1] = nmembers
        orphans[norphans] = node
        norphans += 1
    return starts, members[: starts[-1]]
