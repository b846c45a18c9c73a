"""Samples as coloured cells in Matplotlib: along curves, in the plane, and in space."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, cast

import numpy as np

from geopy._base.arrays import Array, Indices
from geopy.io.blocks import Block, all_data, all_points, at_corners, joined, split_by_block
from geopy.io.colours import INK, line_colour
from geopy.io.lines import add_broken_line, edge_segments
from geopy.io.sampling import Detail
from geopy.io.targets import fit_axes, is_3d

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.cm import ScalarMappable
    from matplotlib.colors import Normalize
    from mpl_toolkits.mplot3d import Axes3D

Reduction = Callable[..., Array]  # such as np.mean, which takes an axis

_CURVE_DETAIL = Detail(across=1024, per_element=8, budget=200_000)
_PLANE_DETAIL = Detail(across=256, per_element=4, budget=450_000)
# Cells in space are sorted and drawn one by one, so there are fewer of them.
_SURFACE_DETAIL = Detail(across=80, per_element=2, budget=30_000)
_SOLID_DETAIL = Detail(across=40, per_element=2, budget=30_000)

_TWO_TRIANGLES = [0, 1, 2, 0, 2, 3]  # the corners of a quadrilateral, cut along a diagonal
_LIGHT = [0.25, -0.5, 0.83]  # the direction to the lamp, about a unit vector
_AMBIENT = 0.72  # the brightness of a face that the light only grazes
_DIFFUSE = 0.28  # what a face gains by turning to the light
_TINY = 1e-300  # stands for the area of a cell that has none, to avoid 0/0
_SHORTENING = 0.01  # of a segment in space, at each end


def painting_detail(ndim: int, rdim: int) -> Detail:
    """How finely to sample a domain for :func:`paint`."""
    if ndim == 1:
        return _CURVE_DETAIL
    if rdim < 3:
        return _PLANE_DETAIL
    return _SURFACE_DETAIL if ndim == 2 else _SOLID_DETAIL


def paint(
    ax: Axes, blocks: Sequence[Block], colours: ScalarMappable, edges: bool, of_cell: Reduction = np.mean
) -> None:
    """Fill curves or faces with their colour, and with ``edges`` mark the borders of the elements.

    Where a small cell has one colour, ``of_cell`` makes its value from those at the corners.
    """
    if blocks[0].grid.ndim == 1:
        _paint_curves(ax, blocks, _cell_values(blocks, of_cell), colours, edges)
    elif is_3d(ax):
        _paint_in_space(ax, blocks, _cell_values(blocks, of_cell), colours, edges)
    else:
        _paint_in_plane(ax, blocks, colours, edges)
    fit_axes(ax, all_points(blocks))


def small_cells(blocks: Sequence[Block]) -> Array:
    """The segments of curves or the quadrilaterals of faces: (cells, corners, coordinates)."""
    corners = np.hstack([at_corners(block.x, block.boxes) for block in blocks])
    return np.moveaxis(corners, 0, -1)


def _cell_values(blocks: Sequence[Block], of_cell: Reduction) -> Array:
    """One value for each of the :func:`small_cells`."""
    return np.concatenate([of_cell(at_corners(block.colour, block.boxes), axis=1) for block in blocks])


def _line_width(blocks: Sequence[Block]) -> float:
    """Thinner lines for more elements, so that they do not hide the colours."""
    elements_across = sum(len(block.elements) for block in blocks) ** 0.5
    return float(np.clip(20 / elements_across, 0.1, 0.6))


def _paint_curves(
    ax: Axes, blocks: Sequence[Block], values: Array, colours: ScalarMappable, edges: bool
) -> None:
    from matplotlib.collections import LineCollection
    from mpl_toolkits.mplot3d.art3d import Line3DCollection

    kind = Line3DCollection if is_3d(ax) else LineCollection
    curves = kind(
        list(small_cells(blocks)),
        array=values,
        cmap=colours.cmap,
        norm=colours.norm,
        linewidths=4,
        capstyle="round",
    )
    if is_3d(ax):
        ax.add_collection3d(curves)
    else:
        ax.add_collection(curves)

    if edges:
        ends = joined([block.x[..., [0, -1]] for block in blocks])
        ax.plot(*ends, "o", color=INK, markersize=3, zorder=3)


def _paint_in_plane(ax: Axes, blocks: Sequence[Block], colours: ScalarMappable, edges: bool) -> None:
    from matplotlib.tri import Triangulation

    x, y = all_points(blocks)
    values = all_data(blocks, "colour")
    triangles = _triangles(blocks, npoints=len(x))
    defined = np.isfinite(values)[triangles].all(axis=1)
    ax.tripcolor(
        Triangulation(x, y, triangles, mask=~defined),
        values,
        cmap=colours.cmap,
        norm=cast("Normalize", colours.norm),  # the same object, so that the colour bar follows set_clim
        shading="gouraud",
        rasterized=True,
    )

    if edges:
        add_broken_line(ax, edge_segments(blocks), line_colour(colours.cmap), linewidth=_line_width(blocks))


def _triangles(blocks: Sequence[Block], npoints: int) -> Indices:
    """Two triangles for each small cell, (triangles, 3), by their places among :func:`all_points`."""
    numbering = split_by_block(np.arange(npoints), blocks)
    quads = np.concatenate([at_corners(numbers, block.boxes) for numbers, block in zip(numbering, blocks)])
    return quads[:, _TWO_TRIANGLES].reshape(-1, 3)


def _paint_in_space(
    ax: Axes3D, blocks: Sequence[Block], values: Array, colours: ScalarMappable, edges: bool
) -> None:
    from mpl_toolkits.mplot3d.art3d import Poly3DCollection

    quads = small_cells(blocks)
    rgba = colours.to_rgba(values)
    rgba[:, :3] *= _brightness(quads)[:, None]

    if edges:  # Matplotlib hides nothing between collections, so the edges must join that of the faces
        edge_quads, edge_rgba = _edges_as_quads(blocks, colours)
        quads = np.concatenate([quads, edge_quads])
        rgba = np.concatenate([rgba, edge_rgba])

    faces = Poly3DCollection(quads, facecolors=rgba, edgecolors=rgba, linewidths=0.5, zsort="max")
    ax.add_collection3d(faces)


def _brightness(quads: Array) -> Array:
    """How well each quadrilateral is lit, from whichever side. The shading shows the shape."""
    normals = np.cross(quads[:, 2] - quads[:, 0], quads[:, 3] - quads[:, 1])
    lengths = np.maximum(np.linalg.norm(normals, axis=1), _TINY)
    cosines = np.abs(normals @ _LIGHT) / lengths
    return _AMBIENT + _DIFFUSE * cosines


def _edges_as_quads(blocks: Sequence[Block], colours: ScalarMappable) -> tuple[Array, Array]:
    """The edges of the elements as quadrilaterals without width (n, 4, 3), and their colours (n, 4)."""
    from matplotlib.colors import to_rgba

    segments = edge_segments(blocks)
    # Polygons are sorted by their farthest corner, so an edge that is a little too short is drawn after the
    # faces beside it.
    segments = (1 - _SHORTENING) * segments + _SHORTENING * segments[:, ::-1]
    there_and_back = segments[:, [0, 1, 1, 0]]

    opacity = min(1, 1.5 * _line_width(blocks))  # they share the faces' line width, so they fade instead
    rgba = to_rgba(line_colour(colours.cmap), opacity)
    return there_and_back, np.tile(rgba, (len(segments), 1))
