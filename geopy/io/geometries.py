"""Pictures of geometries."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from geopy._base.arrays import Array
from geopy.errors import InputError
from geopy.geo.geometry import Geometry
from geopy.geo.nurbs import NurbsPatch
from geopy.io.blocks import all_points, joined
from geopy.io.colours import INK
from geopy.io.evaluation import element_ends
from geopy.io.lines import add_broken_line, edge_segments, lines_along, outline
from geopy.io.painting import small_cells
from geopy.io.sampling import Detail, sample
from geopy.io.side_labels import label_sides, write
from geopy.io.targets import axes_for, fit_axes, is_3d, planar
from geopy.msh.cartesian import CartesianMesh

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_NET_COLOUR = "#d1495b"
_PATCH_COLOURS = ("#cfe3f5", "#fde2bd", "#d3ecd0", "#e4d8f0", "#f9d5d8", "#cdecea", "#f5efc0")
_SURFACE_OPACITY = 0.8
_SOLID_OPACITY = 0.3  # its far sides must show through the near ones

_FLAT_DETAIL = Detail(across=128, per_element=1, budget=100_000)
_SPACE_DETAIL = Detail(across=32, per_element=1, budget=100_000)

_MARGIN = 0.06  # around a flat picture, as a share of its extent


def plot_geometry(
    geometry: Geometry,
    ax: Axes | None = None,
    *,
    control_net: bool = True,
    labels: bool = True,
    title: str | None = None,
) -> Axes:
    """Draw the patches with their knot lines, and return the axes. Surfaces and solids are translucent.

    Parameters
    ----------
    ax
        Matplotlib axes, 3D ones if the geometry has three coordinates. By default new ones.
    control_net
        Draw the control points of NURBS patches, and the lines between them.
    labels
        Write on each side the label that ``sides=[...]`` takes, and on each of several patches its number.
        In space, a label has the colour of its side. On a solid it points to a frame on the side, which is
        dashed if the side faces away from the view that the axes have now.

    >>> import geopy as gp
    >>> from matplotlib.figure import Figure
    >>> [text.get_text() for text in plot_geometry(gp.geo.ring(), Figure().add_subplot()).texts]
    ['1', '2', '3', '4']
    """
    if not isinstance(geometry, Geometry):
        raise InputError(f"plot_geometry draws a geometry, not {type(geometry).__name__}")
    ax = axes_for(ax, geometry.rdim)
    if is_3d(ax):
        ax.computed_zorder = False  # labels stay in front

    drawn = [_draw_patches(ax, geometry)]  # the points that the axes must hold
    for patch in geometry.patches:
        if control_net and isinstance(patch, NurbsPatch):
            drawn.append(_draw_control_net(ax, patch))
    if labels:
        _label_patches(ax, geometry)
        drawn.append(label_sides(ax, geometry))

    fit_axes(ax, np.hstack(drawn))
    if not is_3d(ax):
        ax.margins(_MARGIN)
    if geometry.rdim == 1:
        ax.set_yticks([])
    if title is not None:
        ax.set_title(title)
    return ax


def _draw_patches(ax: Axes, geometry: Geometry) -> Array:
    """Draw the patches with their knots and outlines, and return points (rdim, n) that cover them."""
    detail = _SPACE_DETAIL if geometry.rdim == 3 else _FLAT_DETAIL
    points = []
    quads = []
    colours: list[str] = []
    for number, patch in enumerate(geometry.patches):
        msh = CartesianMesh(patch, nquad=1)  # its elements lie between the knots
        blocks = sample(msh, {}, detail, skin=True)
        points.append(all_points(blocks))

        if patch.ndim == 1:
            ax.plot(*planar(joined([element_ends(msh)])), "|", color=INK, markersize=9)
        else:
            quads.append(small_cells(blocks))
            colours += [_PATCH_COLOURS[number % len(_PATCH_COLOURS)]] * len(quads[-1])
            add_broken_line(ax, edge_segments(blocks), linewidth=0.5, alpha=0.5)
        ax.plot(*planar(outline(patch)), color=INK, linewidth=1.4)

    if quads:  # Matplotlib sorts by depth only within one collection
        opacity = _SOLID_OPACITY if geometry.ndim == 3 else _SURFACE_OPACITY
        _fill(ax, np.concatenate(quads), colours, opacity)
    return np.hstack(points)


def _fill(ax: Axes, quads: Array, colours: list[str], opacity_in_space: float) -> None:
    from matplotlib.collections import PolyCollection
    from mpl_toolkits.mplot3d.art3d import Poly3DCollection

    if is_3d(ax):
        faces = Poly3DCollection(quads, facecolors=colours, alpha=opacity_in_space)
        ax.add_collection3d(faces)
    else:
        faces = PolyCollection(list(quads), facecolors=colours)
        ax.add_collection(faces)
    # Smoothed borders would show as seams between the small cells.
    faces.set(linewidth=0, antialiased=False, rasterized=True)


def _draw_control_net(ax: Axes, patch: NurbsPatch) -> Array:
    """Draw the control points and the lines between them, and return the points (rdim, n)."""
    lines = np.hstack([lines_along(patch.points, direction) for direction in range(patch.ndim)])
    ax.plot(*planar(lines), "o--", color=_NET_COLOUR, linewidth=0.7, markersize=4)
    return patch.points.reshape(-1, patch.rdim).T


def _label_patches(ax: Axes, geometry: Geometry) -> None:
    if len(geometry.patches) == 1:
        return
    for number, patch in enumerate(geometry.patches):
        middle = patch.map(*np.full(patch.ndim, 0.5))
        write(ax, middle, f"patch {number}", color=INK, style="italic")
