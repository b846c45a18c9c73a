"""Pictures of geometries."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from geopy._base.arrays import Array
from geopy.errors import InputError
from geopy.geo.geometry import Geometry, Patch, Side
from geopy.geo.nurbs import NurbsPatch
from geopy.io.blocks import all_points, joined
from geopy.io.colours import INK
from geopy.io.evaluation import element_ends
from geopy.io.lines import add_broken_line, broken, edge_segments
from geopy.io.painting import small_cells
from geopy.io.sampling import Detail, sample
from geopy.io.targets import axes_for, fit_axes, is_3d, planar
from geopy.msh.cartesian import CartesianMesh

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_NET_COLOUR = "#d1495b"
_LABEL_COLOUR = "#1d5fa8"
_PATCH_COLOURS = ("#cfe3f5", "#fde2bd", "#d3ecd0", "#e4d8f0", "#f9d5d8", "#cdecea", "#f5efc0")
_SURFACE_OPACITY = 0.8
_SOLID_OPACITY = 0.3  # its far sides must show through the near ones

_FLAT_DETAIL = Detail(across=128, per_element=1, budget=100_000)
_SPACE_DETAIL = Detail(across=32, per_element=1, budget=100_000)
_OUTLINE_POINTS = 257  # along each edge of a patch, besides the knots

_MARGIN = 0.06  # around a flat picture, as a share of its extent
_LABEL_INSET = 0.03  # from a side to its label, as a share of the size of the domain
_DEEPEST_INSET = 0.2  # the same as a parameter, so that the label stays near its side in a thin patch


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

    drawn = []  # the points that the axes must hold
    for number, patch in enumerate(geometry.patches):
        colour = _PATCH_COLOURS[number % len(_PATCH_COLOURS)]
        drawn.append(_draw_patch(ax, patch, colour))
        if control_net and isinstance(patch, NurbsPatch):
            drawn.append(_draw_control_net(ax, patch))
    if labels:
        _label_patches(ax, geometry)
        _label_sides(ax, geometry)

    fit_axes(ax, np.hstack(drawn))
    if not is_3d(ax):
        ax.margins(_MARGIN)
    if geometry.rdim == 1:
        ax.set_yticks([])
    if title is not None:
        ax.set_title(title)
    return ax


def _draw_patch(ax: Axes, patch: Patch, colour: str) -> Array:
    """Draw a patch with its knots and its outline, and return points (rdim, n) that cover it."""
    msh = CartesianMesh(patch, nquad=1)  # its elements lie between the knots
    detail = _SPACE_DETAIL if patch.rdim == 3 else _FLAT_DETAIL
    blocks = sample(msh, {}, detail, skin=True)

    if patch.ndim == 1:
        knots = joined([element_ends(msh)])
        ax.plot(*planar(knots), "|", color=INK, markersize=9)
    else:
        opacity = _SOLID_OPACITY if patch.ndim == 3 else _SURFACE_OPACITY
        _fill(ax, small_cells(blocks), colour, opacity)
        add_broken_line(ax, edge_segments(blocks), linewidth=0.5, alpha=0.5)

    ax.plot(*planar(_outline(patch)), color=INK, linewidth=1.4)
    return all_points(blocks)


def _fill(ax: Axes, quads: Array, colour: str, opacity_in_space: float) -> None:
    from matplotlib.collections import PolyCollection
    from mpl_toolkits.mplot3d.art3d import Poly3DCollection

    if is_3d(ax):
        faces = Poly3DCollection(quads, facecolors=colour, alpha=opacity_in_space)
        ax.add_collection3d(faces)
    else:
        faces = PolyCollection(list(quads), facecolors=colour)
        ax.add_collection(faces)
    # Smoothed borders would show as seams between the small cells.
    faces.set(linewidth=0, antialiased=False, rasterized=True)


def _outline(patch: Patch) -> Array:
    """The images of the edges of the unit square or cube, as one broken line."""
    lines = []
    for direction, breaks in enumerate(patch.breaks):
        xi = [np.array([0.0, 1.0])] * patch.ndim
        xi[direction] = np.union1d(breaks, np.linspace(0, 1, _OUTLINE_POINTS))  # a kink stays sharp
        points = patch.map(*np.meshgrid(*xi, indexing="ij"))
        lines.append(_lines_along(np.moveaxis(points, 0, -1), direction))
    return np.hstack(lines)


def _draw_control_net(ax: Axes, patch: NurbsPatch) -> Array:
    """Draw the control points and the lines between them, and return the points (rdim, n)."""
    lines = np.hstack([_lines_along(patch.points, direction) for direction in range(patch.ndim)])
    ax.plot(*planar(lines), "o--", color=_NET_COLOUR, linewidth=0.7, markersize=4)
    return patch.points.reshape(-1, patch.rdim).T


def _lines_along(net: Array, direction: int) -> Array:
    """The lines in one direction through a grid of points (n_0, ..., rdim), as one broken line (rdim, ·)."""
    lines = np.moveaxis(net, direction, -2).reshape(-1, net.shape[direction], net.shape[-1])
    return broken(lines)


def _label_patches(ax: Axes, geometry: Geometry) -> None:
    if len(geometry.patches) == 1:
        return
    for number, patch in enumerate(geometry.patches):
        middle = patch.map(*np.full(patch.ndim, 0.5))
        _write(ax, middle, f"patch {number}", color=INK, style="italic")


def _label_sides(ax: Axes, geometry: Geometry) -> None:
    circle = {
        "boxstyle": "circle,pad=0.25",
        "facecolor": "white",
        "edgecolor": _LABEL_COLOUR,
        "linewidth": 0.8,
    }
    for label, sides in geometry.boundaries.items():
        for side in sides:
            place = _place_of_label(geometry, side)
            _write(ax, place, str(label), color=_LABEL_COLOUR, weight="bold", bbox=circle)


def _place_of_label(geometry: Geometry, side: Side) -> Array:
    """The middle of a solid's side. Else just inside, so that sides that touch keep their labels apart."""
    patch = geometry.patches[side.patch]
    xi = np.full(geometry.ndim, 0.5)
    xi[side.direction] = side.end

    if geometry.ndim < 3:
        speed = float(np.linalg.norm(patch.map_der(*xi)[:, side.direction]))
        inset = min(_DEEPEST_INSET, _LABEL_INSET * geometry.size / (speed or geometry.size))
        xi[side.direction] = 1 - inset if side.end else inset
    return patch.map(*xi)


def _write(ax: Axes, point: Array, text: str, **style: object) -> None:
    if is_3d(ax):
        label = ax.text(*point, text)
    else:
        x, y = planar(point)
        label = ax.text(x, y, text)
    label.set(ha="center", va="center", fontsize=9, zorder=10, **style)
