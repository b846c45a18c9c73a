"""The surface on which a field in a solid has one value. VTK finds it, and needs no screen for that."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from geopy._base.arrays import Array
from geopy.io.blocks import Block
from geopy.io.colours import INK
from geopy.io.grids import SampledGrid
from geopy.io.lines import outline
from geopy.io.sampling import Detail
from geopy.io.targets import fit_axes
from geopy.msh.mesh import Mesh

if TYPE_CHECKING:
    import pyvista
    from mpl_toolkits.mplot3d import Axes3D

DETAIL = Detail(across=48, per_element=2, budget=1_200_000)

_COLOUR = "#f58a4b"
_MOST_TRIANGLES = 60_000  # Matplotlib sorts and draws them one by one
_LIGHT = [0.1, -0.75, 0.65]  # the direction to the lamp, about a unit vector
_HAZE = 0.5  # the share of white in the farthest face
_AMBIENT = 0.35  # the brightness of a face that the light only grazes


def isosurface_of(msh: Mesh, blocks: Sequence[Block], value: float) -> pyvista.PolyData | None:
    """The triangles on which the blocks' colour has a value, or None if it has that value nowhere."""
    crossed = [block.only(np.ptp(np.sign(block.colour - value), axis=1) > 0) for block in blocks]
    crossed = [block for block in crossed if len(block.elements)]
    if not crossed:
        return None
    cells = SampledGrid(msh, crossed).cells()
    return cells.contour([value], scalars="colour").triangulate()


def add_isosurface(plotter: pyvista.Plotter, msh: Mesh, surface: pyvista.PolyData | None) -> pyvista.Plotter:
    """Show a surface inside the edges of the domain, with PyVista."""
    edges = _edges_of(msh).T
    segments = np.stack([edges[:-1], edges[1:]], axis=1)
    is_whole = np.isfinite(segments).all(axis=(1, 2))
    plotter.add_lines(segments[is_whole].reshape(-1, 3), color=INK, width=1)
    if surface is not None and surface.n_cells:
        plotter.add_mesh(surface, color=_COLOUR, smooth_shading=True)
    return plotter


def paint_isosurface(ax: Axes3D, msh: Mesh, surface: pyvista.PolyData | None) -> None:
    """Draw a surface inside the edges of the domain, with Matplotlib."""
    edges = _edges_of(msh)
    ax.computed_zorder = False  # the edges go behind the surface
    ax.plot(*edges, color=INK, linewidth=0.5, alpha=0.6, zorder=1)
    fit_axes(ax, edges[:, np.isfinite(edges[0])])

    if surface is not None and surface.n_cells:
        if surface.n_cells > _MOST_TRIANGLES:
            surface = surface.decimate(1 - _MOST_TRIANGLES / surface.n_cells)
        _paint_triangles(ax, np.asarray(surface.points)[surface.regular_faces])


def _edges_of(msh: Mesh) -> Array:
    return np.hstack([outline(patch) for patch in msh.geometry.patches])


def _paint_triangles(ax: Axes3D, triangles: Array) -> None:
    """They are (n, 3 corners, 3 coordinates). Only the shading shows the shape, so it is strong."""
    from matplotlib.colors import to_rgb
    from mpl_toolkits.mplot3d.art3d import Poly3DCollection

    normals = np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0])
    areas = np.linalg.norm(normals, axis=1)
    has_area = areas > 0
    cosines = np.abs(normals[has_area] @ _LIGHT) / areas[has_area]
    rgb = np.outer(_AMBIENT + (1 - _AMBIENT) * cosines, to_rgb(_COLOUR))

    # Parts that are farther from the lamp fade, which tells them from those in front of them.
    distance = -triangles[has_area].mean(axis=1) @ _LIGHT
    haze = _HAZE * (distance - distance.min()) / (np.ptp(distance) or 1)
    rgb += haze[:, None] * (1 - rgb)

    faces = Poly3DCollection(triangles[has_area], facecolors=rgb, edgecolors=rgb, linewidths=0.3, zorder=2)
    ax.add_collection3d(faces)
