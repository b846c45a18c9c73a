"""What all levels of a C¹ space share: the edges, the vertices, and the geometry's derivatives there.

On an edge, a C¹ function φ is known by its trace f(s) and by its derivative g(s) along the direction d of
the gluing data. Let φ have the value v, the gradient G and the Hessian H at a vertex. By the chain rule,
each edge there has the five *jets*

    f = v,      f′ = G · ∂_s F,      f″ = ∂_s Fᵀ H ∂_s F + G · ∂_ss F,
    g = G · d,  g′ = ∂_s Fᵀ H d + G · d′.

The six functions of the vertex have the v, G and H of the monomials 1, x, y, x²/2, xy and y²/2. On a
surface, x and y are coordinates in the tangent plane.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from geopy import InputError
from geopy.extend import Array
from geopy.geo import Geometry, Side
from geopy_multipatch._edge_coordinates import axes_on, oriented_sides, parameters_on
from geopy_multipatch._interfaces import describe_interface, in_a_file
from geopy_multipatch._vertices import Corner, corners_of, find_vertices
from geopy_multipatch.gluing import TOLERANCE, GluingData, gluing_data

_FLAT = 1e-8  # the sine of an angle that counts as zero
_NO_LENGTH = 1e-12  # the share of the other tangent at a corner, at which a tangent counts as zero


class Edge(NamedTuple):
    """The ``sides`` of an interface, or one side on the boundary, with their gluing data.

    ``alpha[k]`` and ``beta[k]`` hold the values at s = 0 and s = 1 for side k. s runs as on the first side,
    and against a side that is ``flipped``.
    """

    sides: tuple[Side, ...]
    flipped: tuple[bool, ...]
    alpha: Array
    beta: Array

    @classmethod
    def on_interface(cls, data: GluingData) -> "Edge":
        sides, flipped = zip(*oriented_sides(data.interface))
        return cls(sides, flipped, data.alpha, data.beta)

    @classmethod
    def on_boundary(cls, side: Side) -> "Edge":
        """With nothing to glue, α = 1 and β = 0, so that d = ∂_t F."""
        return cls((side,), flipped=(False,), alpha=np.ones((1, 2)), beta=np.zeros((1, 2)))


class EdgeEnd(NamedTuple):
    """The number of the ``vertex`` at one end of an edge, and the ``jets`` (5, 6) of its monomials there."""

    vertex: int
    jets: Array


class Layout:
    """The edges and vertices of an analysis-suitable geometry. Any other geometry is refused.

    Attributes
    ----------
    vertices, jacobians
        The vertices, and DF (rdim, 2) for each corner of a patch.
    gluing
        The gluing data of each interface.
    edges
        The interfaces, and then the sides on the boundary.
    edge_of
        For each side (e, k), such that it is ``edges[e].sides[k]``.
    ends
        For each edge, its ends at s = 0 and s = 1.
    """

    def __init__(self, geometry: Geometry) -> None:
        self.vertices = find_vertices(geometry.patches, geometry.interfaces)
        vertex_of = {corner: v for v, vertex in enumerate(self.vertices) for corner in vertex.corners}
        self.jacobians = {corner: _regular_jacobian(geometry, corner) for corner in vertex_of}

        self.gluing = gluing_data(geometry)
        _require_suitable(self.gluing, geometry.rdim)

        self.edges = _all_edges(self.gluing, len(geometry.patches))
        self.edge_of: dict[Side, tuple[int, int]] = {}
        for e, edge in enumerate(self.edges):
            for k, side in enumerate(edge.sides):
                self.edge_of[side] = (e, k)

        # All edges at a vertex must use the same axes x and y.
        frames = [_tangent_frame(self.jacobians[vertex.corners[0]]) for vertex in self.vertices]
        self.ends: list[list[EdgeEnd]] = []
        for edge in self.edges:
            ends = []
            for end, corner in enumerate(corners_of(edge.sides[0])):
                v = vertex_of[corner]
                vectors = _vectors_at_end(geometry, edge, end) @ frames[v]
                ends.append(EdgeEnd(v, _jets_of_monomials(*vectors)))
            self.ends.append(ends)


def _all_edges(gluing: Sequence[GluingData], npatches: int) -> list[Edge]:
    inner = [Edge.on_interface(data) for data in gluing]
    joined = {side for edge in inner for side in edge.sides}
    all_sides = [Side(patch, label) for patch in range(npatches) for label in (1, 2, 3, 4)]
    outer = [Edge.on_boundary(side) for side in all_sides if side not in joined]
    return inner + outer


def _vectors_at_end(geometry: Geometry, edge: Edge, end: int) -> Array:
    """∂_s F, ∂_ss F, d and d′ at s = ``end``: (4, rdim). Both sides agree on them, so the first is asked.

    Differentiating α d = ∂_t F + β ∂_s F gives α d′ = ∂_st F + β′ ∂_s F + β ∂_ss F − α′ d.
    """
    side = edge.sides[0]
    patch = geometry.patches[side.patch]
    xi = parameters_on(side, np.array([end]))
    axes = axes_on(side)
    jacobian = patch.map_der(*xi)[..., 0] @ axes  # (rdim, 2), by s and t
    hessian = axes.T @ patch.map_der2(*xi)[..., 0] @ axes  # (rdim, 2, 2)
    F_s, F_t = jacobian.T
    F_ss, F_st = hessian[:, 0].T

    alpha = edge.alpha[0, end]
    beta = edge.beta[0, end]
    alpha_s = np.diff(edge.alpha[0])
    beta_s = np.diff(edge.beta[0])

    d = (F_t + beta * F_s) / alpha
    d_s = (F_st + beta_s * F_s + beta * F_ss - alpha_s * d) / alpha
    return np.array([F_s, F_ss, d, d_s])


def _jets_of_monomials(F_s: Array, F_ss: Array, d: Array, d_s: Array) -> Array:
    """The formulas at the head of this file, for vectors (2,) in the coordinates x and y."""
    return np.array(
        [
            # The columns are 1; x and y; x²/2, xy and y²/2.
            [1.0, 0, 0, 0, 0, 0],  # f
            [0, *F_s, 0, 0, 0],  # f′
            [0, *F_ss, *_hessian_products(F_s, F_s)],  # f″
            [0, *d, 0, 0, 0],  # g
            [0, *d_s, *_hessian_products(F_s, d)],  # g′
        ]
    )


def _hessian_products(a: Array, b: Array) -> list[float]:
    """aᵀ H b for the Hessians of x²/2, xy and y²/2."""
    return [a[0] * b[0], a[0] * b[1] + a[1] * b[0], a[1] * b[1]]


def _tangent_frame(jacobian: Array) -> Array:
    """The axes (rdim, 2) that the shortest rotation from z to the unit normal n makes of x and y.

    That rotation takes e_i to e_i − n_i (n + e_z) / (1 + n_z), for i = x and y.
    """
    if len(jacobian) == 2:
        return np.eye(2)

    normal = np.cross(*jacobian.T)
    normal /= np.linalg.norm(normal)
    # Whichever way the patch is oriented, take the normal whose last non-zero coordinate is positive.
    non_zero = normal[np.abs(normal) > _FLAT]
    normal *= np.sign(non_zero[-1])

    e_z = np.array([0.0, 0.0, 1.0])
    return np.eye(3, 2) - np.outer(normal + e_z, normal[:2]) / (1 + normal[2])


def _regular_jacobian(geometry: Geometry, corner: Corner) -> Array:
    """DF (rdim, 2) at a corner, where it must not be singular."""
    patch = geometry.patches[corner.patch]
    jacobian = patch.map_der(*corner.xi)
    if _is_singular(jacobian):
        point = ", ".join(f"{x:.6g}" for x in patch.map(*corner.xi))
        raise InputError(
            f"a C1Space needs a regular map, but patches[{corner.patch}] is singular at ({point}): "
            f"the sides of that corner are parallel, or one has no length{in_a_file(corner.patch)}"
        )
    return jacobian


def _is_singular(jacobian: Array) -> bool:
    lengths = np.linalg.norm(jacobian, axis=0)
    if lengths.min() <= _NO_LENGTH * lengths.max():
        return True
    # For nearly parallel unit tangents, the lesser singular value is about the sine of their angle.
    singular_values = np.linalg.svd(jacobian / lengths, compute_uv=False)
    return bool(singular_values[1] < _FLAT)


def _require_suitable(gluing: Sequence[GluingData], rdim: int) -> None:
    faults = [number for number, data in enumerate(gluing) if not data.suitable]
    if not faults:
        return

    worst = max(faults, key=lambda number: gluing[number].defect)
    name = describe_interface(worst, gluing[worst].interface)
    others = f" (the worst of {len(faults)} such interfaces)" if len(faults) > 1 else ""
    what_fits = "this domain" if rdim == 2 else "a planar domain, but not to a surface"
    raise InputError(
        f"the geometry is not analysis-suitable G1: {name} has a defect of "
        f"{gluing[worst].defect:.2g}, and the tolerance is {TOLERANCE:g}{others}. "
        f"geopy_multipatch.fit_analysis_suitable(geometry) fits a suitable geometry to {what_fits}"
    )
