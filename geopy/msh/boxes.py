"""The boxes on which data on a mesh are constant: its elements, or one around each quadrature point."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from geopy._base.arrays import Array, Indices
from geopy.msh.cells import Cells
from geopy.msh.mesh import Mesh
from geopy.msh.points import Points
from geopy.msh.quadrature import QuadratureRule
from geopy.msh.regions import SAME_PARAMETER, elements_holding


class _Intervals(NamedTuple):
    """The unit interval, cut into one part for each node of a rule."""

    ends: Array  # ascending, from 0 to 1
    node: Indices  # of each part
    part: Indices  # of each node

    @classmethod
    def of(cls, rule: QuadratureRule) -> "_Intervals":
        """Each part is as long as its node's weight. In a Gauss rule it then holds the node."""
        order = np.argsort(rule.nodes)
        nodes = rule.nodes[order]
        cuts = np.cumsum(rule.weights[order])[:-1]
        separates_nodes = (nodes[:-1] + SAME_PARAMETER < cuts) & (cuts < nodes[1:] - SAME_PARAMETER)
        if not separates_nodes.all():
            cuts = (nodes[:-1] + nodes[1:]) / 2
        return cls(np.concatenate([[0.0], cuts, [1.0]]), order, np.argsort(order))

    def node_at(self, t: Array) -> Indices:
        return self.node[self.ends[1:-1].searchsorted(t)]


class Boxes:
    """The elements of a mesh, each cut into one box for each point of a tensor-product rule.

    The box of the point i in the element e has the number i nel + e.
    """

    def __init__(self, msh: Mesh, rules: Sequence[QuadratureRule]) -> None:
        self._msh = msh
        self._intervals = [_Intervals.of(rule) for rule in rules]
        self._counts = [len(rule.nodes) for rule in rules]

    def cells(self, numbers: Indices) -> Cells:
        """The corners of some boxes."""
        point, element = np.divmod(numbers, self._msh.nel)
        around = self._msh.cells.take(element)
        nodes = np.unravel_index(point, self._counts, order="F")
        starts = np.array([each.ends[each.part[node]] for each, node in zip(self._intervals, nodes)])
        stops = np.array([each.ends[each.part[node] + 1] for each, node in zip(self._intervals, nodes)])
        width = around.width
        return around._replace(lower=around.lower + starts * width, upper=around.lower + stops * width)

    def at(self, q: Points) -> Indices:
        """The boxes (points or 1, cells) that hold the points of any mesh on our geometry."""
        elements = elements_holding(self._msh, q)
        if elements is None:
            return self.at(q.separated).reshape(q.shape)
        if max(self._counts) == 1:
            return elements[None]
        return self._within(elements, q.xi[:, 0, 0])

    def _locate(self, patch: Indices, xi: Array) -> Indices:
        """The boxes (n,) that hold the parameters ``xi`` (ndim, n) of some patches (n,)."""
        return self._within(self._msh.locate(patch, xi), xi)

    def _overlaps(self, cells: Cells) -> tuple[Indices, Indices, Array]:
        """Cut any cells into pieces that lie in one box each.

        Returns each piece's cell, which ascends, its box, and its measure in the parameter domain.
        """
        found = []
        owners = np.arange(len(cells.patch))
        while len(owners):
            # Each round takes the box in the middle out of a cell, and leaves the rest to the next.
            boxes = self._locate(cells.patch, cells.center)
            around = self.cells(boxes)
            lower = np.maximum(cells.lower, around.lower)
            upper = np.minimum(cells.upper, around.upper)
            found.append((owners, boxes, (upper - lower).prod(axis=0)))
            cells, origins = _without(cells, lower, upper)
            owners = owners[origins]

        owners, boxes, measures = map(np.concatenate, zip(*found))
        order = np.argsort(owners, kind="stable")
        return owners[order], boxes[order], measures[order]

    def gathered(self, values: Array, measures: Array, cells: Cells, rule: str) -> Array:
        """The "mean", "max" or "min" (..., n) over any n cells, of ``values`` (..., boxes).

        The mean is weighted by the physical ``measures`` of the boxes.
        """
        owners, boxes, overlaps = self._overlaps(cells)
        starts = owners.searchsorted(np.arange(len(cells.patch)))
        values = values[..., boxes]

        def over_pieces(operation: np.ufunc, array: Array) -> Array:
            return operation.reduceat(array, starts, axis=-1)

        if rule != "mean":
            return over_pieces(np.maximum if rule == "max" else np.minimum, values)

        weights = np.abs(measures[boxes]) * overlaps / self.cells(boxes).width.prod(axis=0)
        has_measure = over_pieces(np.add, weights) > 0  # a point may lie where the map is singular
        weights = np.where(has_measure[owners], weights, overlaps)
        means = over_pieces(np.add, values * (weights / over_pieces(np.add, weights)[owners]))
        if np.iscomplexobj(means):
            return means
        # Not even round-off may carry a density past 1.
        return np.clip(means, over_pieces(np.minimum, values), over_pieces(np.maximum, values))

    def _within(self, elements: Indices, xi: Array) -> Indices:
        around = self._msh.cells.take(elements)
        local = [(x - lower) / width for x, lower, width in zip(xi, around.lower, around.width)]
        nodes = [each.node_at(t) for each, t in zip(self._intervals, local)]
        return np.ravel_multi_index(nodes, self._counts, order="F") * self._msh.nel + elements


def _without(cells: Cells, lower: Array, upper: Array) -> tuple[Cells, Indices]:
    """What is left of cells when a box is taken out of each, and the cell that each part comes from."""
    parts = []
    origins = []
    rest = cells._replace(lower=cells.lower.copy(), upper=cells.upper.copy())
    for k in range(len(lower)):
        for start, stop in ((cells.lower[k], lower[k]), (upper[k], cells.upper[k])):
            thick = np.flatnonzero(stop - start > SAME_PARAMETER)
            slab = rest.take(thick)
            slab.lower[k] = start[thick]
            slab.upper[k] = stop[thick]
            parts.append(slab)
            origins.append(thick)
        rest.lower[k] = lower[k]
        rest.upper[k] = upper[k]
    return Cells.joined(parts), np.concatenate(origins)
