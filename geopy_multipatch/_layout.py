"""What all levels of a C¹ space share: the edges, the vertices, and the geometry's derivatives there."""

import numpy as np

from geopy import InputError
from geopy.extend import Array
from geopy.geo import Geometry, Side
from geopy_multipatch._edges import Edge
from geopy_multipatch._matching import name_of
from geopy_multipatch._topology import Corner, Vertex, _ends, find_vertices
from geopy_multipatch.gluing import TOLERANCE, gluing_data

_FLAT = 1e-8  # the sine of an angle at which a corner counts as singular


class Layout:
    """The ``edges``, interfaces first, and the ``vertices`` of an analysis-suitable geometry.

    ``edge_of[side]`` is a side's edge and its place there. ``ends[edge][end]`` is a vertex, and
    ``jets[edge][end]`` (5, 6) holds f, f′, f″, g and g′ of 1, x, y, x²/2, xy and y²/2 in its tangent plane.
    """

    def __init__(self, geometry: Geometry) -> None:
        self.vertices = find_vertices(geometry.patches, geometry.interfaces)
        self.jacobians = {c: _jacobian(geometry, c) for vertex in self.vertices for c in vertex.corners}
        self.gluing = gluing_data(geometry)
        _require_suitable(self, geometry)
        self.edges = [
            Edge(
                (data.interface.first, data.interface.second),
                (False, *data.interface.flipped),
                data.alpha,
                data.beta,
            )
            for data in self.gluing
        ]
        joined = {side for edge in self.edges for side in edge.sides}
        every = (Side(patch, side) for patch in range(len(geometry.patches)) for side in range(1, 5))
        self.edges += [
            Edge((side,), (False,), np.ones((1, 2)), np.zeros((1, 2))) for side in every if side not in joined
        ]
        self.edge_of = {
            side: (e, k) for e, edge in enumerate(self.edges) for k, side in enumerate(edge.sides)
        }
        vertex_of = {corner: v for v, vertex in enumerate(self.vertices) for corner in vertex.corners}
        self.ends = [[vertex_of[corner] for corner in _ends(edge.sides[0])] for edge in self.edges]
        frames = list(map(self._frame, self.vertices))
        self.jets = [
            [_of_monomials(*edge.jets(geometry, end) @ frames[v]) for end, v in enumerate(ends)]
            for edge, ends in zip(self.edges, self.ends)
        ]

    def _frame(self, vertex: Vertex) -> Array:
        """The axes (rdim, 2) that the shortest rotation from z to the normal makes of x and y."""
        jacobian = self.jacobians[vertex.corners[0]]
        if len(jacobian) == 2:
            return np.eye(2)
        normal = np.cross(*jacobian.T)
        normal /= np.linalg.norm(normal)
        normal *= np.sign(normal[np.abs(normal) > _FLAT][-1])  # whichever way the patch is oriented
        return np.eye(3, 2) - np.outer(normal + np.eye(3)[2], normal[:2]) / (1 + normal[2])


def _of_monomials(along: Array, bend: Array, d: Array, slope: Array) -> Array:
    def second(a: Array, b: Array) -> list[float]:
        return [a[0] * b[0], a[0] * b[1] + a[1] * b[0], a[1] * b[1]]

    jets = np.zeros((5, 6))
    jets[0, 0], jets[1:, 1:3] = 1.0, [along, bend, d, slope]
    jets[2, 3:], jets[4, 3:] = second(along, along), second(along, d)
    return jets


def _jacobian(geometry: Geometry, corner: Corner) -> Array:
    patch = geometry.patches[corner.patch]
    jacobian = patch.map_der(*corner.xi)
    lengths = np.linalg.norm(jacobian, axis=0)
    if (
        lengths.min() <= 1e-12 * lengths.max()
        or np.linalg.svd(jacobian / lengths, compute_uv=False)[1] < _FLAT
    ):
        point = ", ".join(f"{x:.6g}" for x in patch.map(*corner.xi))
        raise InputError(
            f"a C1Space needs a regular map, but patches[{corner.patch}] is singular at ({point}): "
            "the sides of that corner are parallel, or one has no length"
        )
    return jacobian


def _require_suitable(layout: Layout, geometry: Geometry) -> None:
    faults = [number for number, data in enumerate(layout.gluing) if not data.suitable]
    if faults:
        number = max(faults, key=lambda number: layout.gluing[number].defect)
        cure = "geopy_multipatch.fit_analysis_suitable(geometry) fits a suitable geometry to "
        raise InputError(
            f"the geometry is not analysis-suitable G1: {name_of(number, geometry.interfaces[number])} has a "
            f"defect of {layout.gluing[number].defect:.2g}, and the tolerance is {TOLERANCE:g}"
            + (f" (the worst of {len(faults)} such interfaces). " if len(faults) > 1 else ". ")
            + cure
            + ("this domain" if geometry.rdim == 2 else "a planar domain, but not to a surface")
        )
