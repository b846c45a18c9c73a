"""The interior, edge and vertex functions of one level.

An interior function has the id of its B-spline. After all B-splines come the data of each edge, of which
those at the ends are no functions, and then six ids for each vertex.
"""

from collections.abc import Callable

import numpy as np

from geopy.extend import (
    ROUND_OFF,
    Array,
    BSplineLevel,
    Grids,
    Indices,
    Level,
    SparseRows,
    distinct,
    find,
    lazy,
)
from geopy.geo import Side
from geopy_multipatch._edges import EdgeBases, EdgeSplines
from geopy_multipatch._layout import Layout
from geopy_multipatch._matching import near_sides
from geopy_multipatch._rows import Remembered, RowsOf, either, gathered, groups
from geopy_multipatch._topology import Corner, Vertex

_ORDERS = np.array([0, 1, 1, 2, 2, 2])  # of the derivatives that the six functions of a vertex stand for
_TWO_JET = np.array([[0, 1, 0, 2, 1, 0], [0, 0, 1, 0, 1, 2]])  # the B-splines that have them at a corner
_REACH = 6  # along an edge, a vertex function ends with this many B-splines at the latest


class C1Level(Level):
    def __init__(self, bsplines: BSplineLevel, layout: Layout) -> None:
        self.bsplines, self.layout = bsplines, layout
        along = [bsplines.bases[edge.sides[0].patch][1 - edge.sides[0].direction] for edge in layout.edges]
        bases = {basis: EdgeBases.of(basis) for basis in set(along)}  # most edges share theirs
        self.edges = [EdgeSplines(edge, bsplines, bases[basis]) for edge, basis in zip(layout.edges, along)]
        self.offsets = np.cumsum([bsplines.numbering.size, *(edge.ndata for edge in self.edges)])
        self._outer_rows = Remembered(self._combine_outer)
        self._outer_two_scale = Remembered(super().two_scale)
        self._edge_supports = Remembered(lambda ids: self._by_edge(EdgeSplines.support, ids))

    @lazy
    def finer(self) -> "C1Level":
        return C1Level(self.bsplines.finer, self.layout)

    @property
    def continuity(self) -> int:
        return 1 if self.msh.geometry.interfaces else self.bsplines.continuity_in_patches

    def combine(self, bsplines: Indices) -> SparseRows:
        return either(bsplines, near_sides(self.bsplines, bsplines, 2), self._outer_rows, SparseRows.picking)

    def duals(self, functions: Indices) -> SparseRows:
        return self._by_kind(
            functions,
            SparseRows.picking,
            lambda ids: self._by_edge(EdgeSplines.duals, ids),
            self._vertex_duals,
        )

    def support(self, functions: Indices) -> SparseRows:
        return self._by_kind(functions, self.bsplines.support, self._edge_supports, self._vertex_supports)

    def support_size(self, functions: Indices) -> Indices:
        sizes, interior = np.empty(len(functions), np.int64), functions < self.offsets[0]
        sizes[interior] = self.bsplines.support_size(functions[interior])
        sizes[~interior] = self.support(functions[~interior]).lengths
        return sizes

    def two_scale(self, finer_functions: Indices) -> SparseRows:
        # Beyond the children of the two outer rows, this is plain knot insertion.
        outer = finer_functions >= self.finer.offsets[0]
        layers = 2 + self.bsplines.multiplicity[0]
        outer[~outer] = near_sides(self.bsplines.finer, finer_functions[~outer], layers)
        return either(finer_functions, outer, self._outer_two_scale, self.bsplines.two_scale)

    def vertex_functions(self) -> list[Indices]:
        return list(self.offsets[-1] + np.arange(6 * len(self.layout.vertices)).reshape(-1, 6))

    def vertex_neighbourhoods(self) -> list[tuple[int, Indices]]:
        return self._neighbourhoods

    def _by_kind(self, functions: Indices, interior: RowsOf, edge: RowsOf, vertex: SparseRows) -> SparseRows:
        def outer(ids: Indices) -> SparseRows:
            return either(ids, ids >= self.offsets[-1], lambda ids: vertex.take(ids - self.offsets[-1]), edge)

        return either(functions, functions >= self.offsets[0], outer, interior)

    def _by_edge(self, method: Callable[[EdgeSplines, Indices], SparseRows], ids: Indices) -> SparseRows:
        edges = groups(self.offsets.searchsorted(ids, side="right") - 1)
        return gathered([(which, method(self.edges[e], ids[which] - self.offsets[e])) for e, which in edges])

    def _combine_outer(self, bsplines: Indices) -> SparseRows:
        """The two edges of a corner agree on its 2 × 2 B-splines, so the first of them answers."""
        parts, places = [], np.arange(len(bsplines))
        for patch, which, index in self.bsplines.numbering.split(bsplines):
            last = np.array(self.bsplines.numbering.shapes[patch]) - 1
            depths = np.array([index[0], last[0] - index[0], index[1], last[1] - index[1]])
            for label, on in groups((depths < 2).argmax(axis=0) + 1):
                side = Side(patch, label)
                (e, k), along = self.layout.edge_of[side], 1 - side.direction
                j = last[along] - index[along, on] if self.layout.edges[e].flipped[k] else index[along, on]
                rows = self.edges[e].rows(k, depths[label - 1, on], j)
                parts.append((places[which][on], rows._replace(columns=rows.columns + self.offsets[e])))
        rows = gathered(parts).then(self._functions_of_data)
        return rows.keeping((rows.columns < self.offsets[-1]) | (np.abs(rows.values) > ROUND_OFF))

    def _functions_of_data(self, data: Indices) -> SparseRows:
        ends, rows = self._end_data
        at_end = find(ends, data)[1]
        return either(data, at_end, lambda ids: rows.take(ends.searchsorted(ids)), SparseRows.picking)

    @lazy
    def _end_data(self) -> tuple[Indices, SparseRows]:
        """The data at the ends of all edges, ascending, and the vertex functions that they belong to."""
        scales, functions = list(map(self._scales, self.layout.vertices)), self.vertex_functions()
        ids, columns, values = [], [], []
        for edge, offset, vertices, jets in zip(self.edges, self.offsets, self.layout.ends, self.layout.jets):
            for end, v in enumerate(vertices):
                data, shares = edge.end_data(end, jets[end] * scales[v])
                ids.append(offset + data)
                columns += [functions[v]] * 5
                values.append(shares)
        order = np.argsort(np.concatenate(ids))
        return np.concatenate(ids)[order], SparseRows.from_table(
            np.array(columns)[order], np.vstack(values)[order]
        )

    def _scales(self, vertex: Vertex) -> Array:
        """The value and derivatives (6,) of a vertex's functions: powers of p over its element size."""
        sizes = []
        for corner in vertex.corners:
            breaks = self.msh.breaks[corner.patch]
            spans = [1 - ends[-2] if end else ends[1] for ends, end in zip(breaks, corner.xi)]
            sizes.append(np.linalg.norm(self.layout.jacobians[corner], axis=0) * spans)
        return (self.bsplines.degree[0] / np.mean(sizes)) ** _ORDERS

    @lazy
    def _vertex_duals(self) -> SparseRows:
        """No other function has any of the six B-splines that make up the second derivatives at a corner."""
        corners = [vertex.corners[0] for vertex in self.layout.vertices]
        bsplines = np.array([_from_corner(self.bsplines.numbering, corner, _TWO_JET) for corner in corners])
        rows, blocks = self.combine(bsplines.ravel()), np.zeros((bsplines.size, 6))
        rows = rows.keeping((rows.columns - self.offsets[-1]) // 6 == rows.rows // 6)
        blocks[rows.rows, (rows.columns - self.offsets[-1]) % 6] = rows.values
        inverses = np.linalg.inv(blocks.reshape(-1, 6, 6))
        return SparseRows.from_table(bsplines.repeat(6, axis=0), inverses.reshape(-1, 6))

    @lazy
    def _vertex_supports(self) -> SparseRows:
        """Read from the non-zero coefficients: along an edge parallel to an axis, some end early."""
        strip = np.indices((2, _REACH)).reshape(2, -1)
        index, corners = np.hstack([strip, strip[::-1]]), self.layout.jacobians
        bsplines = distinct(np.array([_from_corner(self.bsplines.numbering, c, index) for c in corners]))
        rows = self.combine(bsplines)
        rows = rows.keeping(rows.columns >= self.offsets[-1])
        functions, count = rows.columns - self.offsets[-1], 6 * len(self.layout.vertices)
        made_of = SparseRows.from_entries(functions, bsplines[rows.rows], np.ones(len(functions)), count)
        return made_of.then(self.bsplines.support)

    @lazy
    def _neighbourhoods(self) -> list[tuple[int, Indices]]:
        pairs, grids = [], self.msh.numbering
        for vertex, functions in zip(self.layout.vertices, self.vertex_functions()):
            around = distinct(self.support(functions).columns)
            for corner in vertex.corners:
                element = int(_from_corner(grids, corner, np.zeros(2, np.int64)))
                pairs.append((element, around[grids.patch_of(around) == corner.patch]))
        return pairs


def _from_corner(grids: Grids, corner: Corner, index: Indices) -> Indices:
    """The ids of the entries whose indices (2, ...) count from a corner of their patch."""
    shape = grids.shapes[corner.patch]
    return grids.ravel(corner.patch, [n - 1 - i if end else i for i, n, end in zip(index, shape, corner.xi)])
