"""The interior, edge and vertex functions of one level of a C¹ space.

- An *interior function* is a B-spline outside the two outer rows of its patch.
- An *edge function* has one of the data of one edge equal to 1, and all others 0. ``_edges.py`` turns edge
  data into the coefficients of the two outer rows. The five data at each end of an edge are left out.
- The six *vertex functions* set those five data on every edge at their vertex. Each has one of u, u_x, u_y,
  u_xx, u_xy and u_yy there, and the others zero. ``_layout.py`` says what that means on an edge.

The ids come in this order. Some are no functions, which leaves gaps:

    all B-splines | the data of edge 0 | the data of edge 1 | ... | six for each vertex
                  offsets[0]           offsets[1]                 offsets[-1]
"""

from collections.abc import Callable

import numpy as np

from geopy import InputError
from geopy.extend import (
    ROUND_OFF,
    Array,
    BSplineLevel,
    Grids,
    Indices,
    Level,
    SparseRows,
    contains,
    distinct,
    lazy,
)
from geopy.geo import Side
from geopy_multipatch._edges import EdgeBases, EdgeSplines, span_at_end
from geopy_multipatch._layout import Layout
from geopy_multipatch._matching import near_sides, require_matching_knots
from geopy_multipatch._rows import Remembered, RowsOf, RowTable, either, gathered, groups
from geopy_multipatch._vertices import Corner, Vertex

_OUTER_ROWS = 2  # of B-splines along a side: only these have a value or a gradient there
_PER_VERTEX = 6  # functions, for u, u_x, u_y, u_xx, u_xy and u_yy
_ORDERS = np.array([0, 1, 1, 2, 2, 2])  # of these derivatives
# The indices (i, j) from a corner with i + j ≤ 2. Only their B-splines have such a derivative there.
_CORNER_TRIANGLE = np.array([(0, 0), (1, 0), (0, 1), (2, 0), (1, 1), (0, 2)]).T
_REACH = 6  # along an edge, a vertex function ends with this many B-splines at the latest


class C1Level(Level):
    """The C¹ functions that are combined from ``bsplines`` on a geometry with the given ``layout``."""

    def __init__(self, bsplines: BSplineLevel, layout: Layout) -> None:
        self.bsplines = bsplines
        self.layout = layout
        self._edges = _edge_splines(bsplines, layout)

        self.offsets = np.cumsum([bsplines.numbering.size, *(edge.ndata for edge in self._edges)])
        self._first_edge_id = self.offsets[0]
        self._first_vertex_id = self.offsets[-1]

    @lazy
    def finer(self) -> "C1Level":
        return C1Level(self.bsplines.finer, self.layout)

    def rebuilt(self, bsplines: BSplineLevel) -> "C1Level":
        if len(set(bsplines.degree)) > 1 or len(set(bsplines.multiplicity)) > 1:
            raise InputError("a C1Space has the same degree and regularity in both directions")
        if bsplines.continuity_in_patches < 1 or bsplines.multiplicity[0] < 2:
            p = bsplines.degree[0]
            raise InputError(f"a C1Space of degree {p} needs a regularity from 1 to {p - 2} at every knot")
        require_matching_knots(bsplines)
        return C1Level(bsplines, self.layout)

    @property
    def continuity(self) -> int:
        return 1 if self.msh.geometry.interfaces else self.bsplines.continuity_in_patches

    def combine(self, bsplines: Indices) -> SparseRows:
        outer = near_sides(self.bsplines, bsplines, _OUTER_ROWS)
        return either(bsplines, outer, self._outer_rows, SparseRows.picking)

    def duals(self, functions: Indices) -> SparseRows:
        return self._by_kind(
            functions,
            interior=SparseRows.picking,
            edge=lambda ids: self._by_edge(EdgeSplines.duals, ids),
            vertex=self._vertex_duals,
        )

    def support(self, functions: Indices) -> SparseRows:
        return self._by_kind(
            functions,
            interior=self.bsplines.support,
            edge=self._edge_supports,
            vertex=self._vertex_supports,
        )

    def support_size(self, functions: Indices) -> Indices:
        interior = functions < self._first_edge_id
        sizes = np.empty(len(functions), np.int64)
        sizes[interior] = self.bsplines.support_size(functions[interior])
        sizes[~interior] = self.support(functions[~interior]).lengths
        return sizes

    def two_scale(self, finer_functions: Indices) -> SparseRows:
        # Halving inserts a knot of this multiplicity, and so spreads the outer rows over as many more.
        # Beyond these children of the outer rows, refinement is plain knot insertion.
        layers = _OUTER_ROWS + self.bsplines.multiplicity[0]
        interior = finer_functions < self.finer._first_edge_id
        outer = ~interior
        outer[interior] = near_sides(self.bsplines.finer, finer_functions[interior], layers)
        return either(finer_functions, outer, self._outer_two_scale, self.bsplines.two_scale)

    def vertex_functions(self) -> list[Indices]:
        ids = self._first_vertex_id + np.arange(_PER_VERTEX * len(self.layout.vertices))
        return list(ids.reshape(-1, _PER_VERTEX))

    def vertex_neighbourhoods(self) -> list[tuple[int, Indices]]:
        return self._neighbourhoods

    # Passing a question on to each kind of function

    @lazy
    def _outer_rows(self) -> Remembered:
        return Remembered(self._combine_outer)

    @lazy
    def _outer_two_scale(self) -> Remembered:
        return Remembered(super().two_scale)

    @lazy
    def _edge_supports(self) -> Remembered:
        return Remembered(lambda ids: self._by_edge(EdgeSplines.support, ids))

    def _by_kind(self, functions: Indices, interior: RowsOf, edge: RowsOf, vertex: SparseRows) -> SparseRows:
        """The row of each function, from the source for its kind. ``vertex`` holds all rows of its kind."""

        def of_vertices(ids: Indices) -> SparseRows:
            return vertex.take(ids - self._first_vertex_id)

        def of_edges_and_vertices(ids: Indices) -> SparseRows:
            return either(ids, ids >= self._first_vertex_id, of_vertices, edge)

        return either(functions, functions >= self._first_edge_id, of_edges_and_vertices, interior)

    def _by_edge(self, method: Callable[[EdgeSplines, Indices], SparseRows], ids: Indices) -> SparseRows:
        """The row of each edge function, from a method of its edge."""
        edge_numbers = self.offsets.searchsorted(ids, side="right") - 1
        parts = []
        for e, which in groups(edge_numbers):
            data = ids[which] - self.offsets[e]
            parts.append((which, method(self._edges[e], data)))
        return gathered(parts)

    # The two outer rows: from B-splines to edge data, and from those to functions

    def _combine_outer(self, bsplines: Indices) -> SparseRows:
        """:meth:`combine` for B-splines in the outer rows."""
        rows = self._edge_data_of(bsplines).then(self._functions_of_data)

        # The supports of vertex functions are read from their coefficients, so round-off must go.
        of_edge_function = rows.columns < self._first_vertex_id
        return rows.keeping(of_edge_function | (np.abs(rows.values) > ROUND_OFF))

    def _edge_data_of(self, bsplines: Indices) -> SparseRows:
        """The coefficients of B-splines in the outer rows, in terms of the data of their edges."""
        places = np.arange(len(bsplines))
        parts = []
        for patch, which, index in self.bsplines.numbering.split(bsplines):
            last = np.array(self.bsplines.numbering.shapes[patch]) - 1
            depths = np.array([index[0], last[0] - index[0], index[1], last[1] - index[1]])  # by side

            # The two edges of a corner agree on its 2 × 2 B-splines, so the first of them answers.
            first_near_side = (depths < _OUTER_ROWS).argmax(axis=0)
            for number, on_side in groups(first_near_side):
                side = Side(patch, number + 1)
                along = 1 - side.direction
                e, k = self.layout.edge_of[side]
                j = index[along, on_side]
                if self.layout.edges[e].flipped[k]:
                    j = last[along] - j

                rows = self._edges[e].rows(k, depths[number, on_side], j)
                rows = rows._replace(columns=rows.columns + self.offsets[e])
                parts.append((places[which][on_side], rows))
        return gathered(parts)

    def _functions_of_data(self, data: Indices) -> SparseRows:
        """A datum at the end of an edge belongs to the vertex's functions. Any other is a function itself."""
        at_end = contains(self._end_data.ids, data)
        return either(data, at_end, self._end_data.rows_of, SparseRows.picking)

    # The vertex functions

    @lazy
    def _end_data(self) -> RowTable:
        """The data at the ends of all edges, and their values in the six functions of the vertex there."""
        scales = [self._scales(vertex) for vertex in self.layout.vertices]
        functions = self.vertex_functions()

        ids = []
        columns = []
        values = []
        for edge, offset, ends in zip(self._edges, self.offsets, self.layout.ends):
            for end, (v, jets) in enumerate(ends):
                data, shares = edge.end_data(end, jets * scales[v])
                ids.append(offset + data)
                columns += [functions[v]] * len(data)
                values.append(shares)

        all_ids = np.concatenate(ids)
        order = np.argsort(all_ids)
        rows = SparseRows.from_table(np.array(columns)[order], np.vstack(values)[order])
        return RowTable(all_ids[order], rows)

    def _scales(self, vertex: Vertex) -> Array:
        """The derivative (6,) that each function has at its vertex: (p/h)^order, for a size of order one.

        h is the mean length of the sides of elements that leave the vertex, as DF there gives it.
        """
        lengths = []
        for corner in vertex.corners:
            spans = list(map(span_at_end, self.msh.breaks[corner.patch], corner.xi))
            speeds = np.linalg.norm(self.layout.jacobians[corner], axis=0)
            lengths.append(speeds * spans)
        return (self.bsplines.degree[0] / np.mean(lengths)) ** _ORDERS

    @lazy
    def _vertex_duals(self) -> SparseRows:
        """:meth:`duals` of all vertex functions.

        Take one corner at each vertex. No other function has any of the six B-splines of its triangle, so
        their coefficients are a 6 × 6 matrix times those of the vertex functions. Its inverse has the duals.
        """
        corners = [vertex.corners[0] for vertex in self.layout.vertices]
        triangles = self._bsplines_at(corners, _CORNER_TRIANGLE)  # (vertices, 6)
        rows = self.combine(triangles.ravel())

        vertex_of_row = rows.rows // _PER_VERTEX
        vertex_of_column = (rows.columns - self._first_vertex_id) // _PER_VERTEX
        rows = rows.keeping(vertex_of_column == vertex_of_row)

        blocks = np.zeros((triangles.size, _PER_VERTEX))
        place_at_vertex = (rows.columns - self._first_vertex_id) % _PER_VERTEX
        blocks[rows.rows, place_at_vertex] = rows.values
        inverses = np.linalg.inv(blocks.reshape(-1, _PER_VERTEX, _PER_VERTEX))

        columns = triangles.repeat(_PER_VERTEX, axis=0)
        return SparseRows.from_table(columns, inverses.reshape(-1, _PER_VERTEX))

    @lazy
    def _vertex_supports(self) -> SparseRows:
        """:meth:`support` of all vertex functions.

        It is read from the non-zero coefficients: along an edge parallel to an axis, some end early.
        """
        strip = np.indices((_OUTER_ROWS, _REACH)).reshape(2, -1)
        both_strips = np.hstack([strip, strip[::-1]])  # along the two sides of a corner
        corners = [corner for vertex in self.layout.vertices for corner in vertex.corners]
        bsplines = distinct(self._bsplines_at(corners, both_strips))

        rows = self.combine(bsplines)
        rows = rows.keeping(rows.columns >= self._first_vertex_id)

        # Transposed, the rows list the B-splines that each function is made of.
        functions = rows.columns - self._first_vertex_id
        count = _PER_VERTEX * len(self.layout.vertices)
        ones = np.ones(len(functions))
        made_of = SparseRows.from_entries(functions, bsplines[rows.rows], ones, count)
        return made_of.then(self.bsplines.support)

    @lazy
    def _neighbourhoods(self) -> list[tuple[int, Indices]]:
        """For each corner: its element, and the elements of its patch on which the vertex functions live."""
        numbering = self.msh.numbering
        pairs = []
        for vertex, functions in zip(self.layout.vertices, self.vertex_functions()):
            support = distinct(self.support(functions).columns)
            patches = numbering.patch_of(support)
            for corner in vertex.corners:
                element = int(_from_corner(numbering, corner, np.zeros(2, np.int64)))
                pairs.append((element, support[patches == corner.patch]))
        return pairs

    def _bsplines_at(self, corners: list[Corner], index: Indices) -> Indices:
        """The ids (corners, n) of the B-splines whose indices (2, n) count from each corner."""
        return np.array([_from_corner(self.bsplines.numbering, corner, index) for corner in corners])


def _edge_splines(bsplines: BSplineLevel, layout: Layout) -> list[EdgeSplines]:
    shared_bases = {}  # most edges have the same knots
    edges = []
    for edge in layout.edges:
        side = edge.sides[0]
        along = bsplines.bases[side.patch][1 - side.direction]
        if along not in shared_bases:
            shared_bases[along] = EdgeBases.of(along)
        edges.append(EdgeSplines(edge, bsplines, shared_bases[along]))
    return edges


def _from_corner(grids: Grids, corner: Corner, index: Indices) -> Indices:
    """The ids of the entries whose indices (2, ...) count from a corner of their patch."""
    from_origin = []
    for i, count, end in zip(index, grids.shapes[corner.patch], corner.xi):
        from_origin.append(count - 1 - i if end else i)
    return grids.ravel(corner.patch, from_origin)
