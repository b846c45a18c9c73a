"""Pictures of geometries."""

from typing import Any

import numpy as np

from geopy._base.arrays import Array
from geopy.errors import InputError
from geopy.geo.geometry import Geometry, Side
from geopy.io import drawing
from geopy.io.drawing import INK, planar
from geopy.io.sampling import Block, Detail, sample, sample_at
from geopy.msh.cartesian import CartesianMesh

_NET, _LABEL = "#d1495b", "#1d5fa8"
_PATCH_COLOURS = ("#cfe3f5", "#fde2bd", "#d3ecd0", "#e4d8f0", "#f9d5d8", "#cdecea", "#f5efc0")


def plot_geometry(
    geometry: Geometry,
    ax: Any = None,
    *,
    control_net: bool = True,
    labels: bool = True,
    title: str | None = None,
) -> Any:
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
    ax, extent = drawing.axes(ax, geometry.rdim), []
    if drawing.in_space(ax):
        ax.computed_zorder = False  # labels stay in front
    for number, patch in enumerate(geometry.patches):
        msh = CartesianMesh(patch, nquad=1)
        blocks = sample(msh, {}, Detail(32 if patch.rdim == 3 else 128, 1, 100_000), skin=True)
        extent.append(drawing.joined([block.x for block in blocks]))
        if patch.ndim > 1:
            _fill(ax, blocks, _PATCH_COLOURS[number % len(_PATCH_COLOURS)], 0.3 if patch.ndim == 3 else 0.8)
            drawing.add_broken_line(ax, drawing.segments(blocks), linewidth=0.5, alpha=0.5)
        else:
            knots = sample_at(msh, {}, np.arange(msh.nel), [np.array([0.0, 1.0])])
            ax.plot(*drawing.joined([planar(knots.x)]), "|", color=INK, markersize=9)
        ax.plot(*planar(_outline(patch)), color=INK, linewidth=1.4)
        if control_net and (points := getattr(patch, "points", None)) is not None:
            extent.append(points.reshape(-1, patch.rdim).T)
            ax.plot(*planar(_lines_of(points)), "o--", color=_NET, linewidth=0.7, markersize=4)
        if labels and len(geometry.patches) > 1:
            _write(ax, patch.map(*[0.5] * patch.ndim), f"patch {number}", color=INK, style="italic")
    if labels:
        box = {"boxstyle": "circle,pad=0.25", "facecolor": "white", "edgecolor": _LABEL, "linewidth": 0.8}
        for label, sides in geometry.boundaries.items():
            for side in sides:
                _write(ax, _beside(geometry, side), str(label), color=_LABEL, weight="bold", bbox=box)
    drawing.frame(ax, np.hstack(extent))
    if not drawing.in_space(ax):
        ax.margins(0.06)
    if geometry.rdim == 1:
        ax.set_yticks([])
    if title is not None:
        ax.set_title(title)
    return ax


def _fill(ax: Any, blocks: list[Block], colour: str, opacity: float) -> None:
    from matplotlib.collections import PolyCollection
    from mpl_toolkits.mplot3d.art3d import Poly3DCollection

    style: Any = {"facecolors": colour, "linewidths": 0, "antialiaseds": False, "rasterized": True}
    if drawing.in_space(ax):
        ax.add_collection3d(Poly3DCollection(drawing.small_cells(blocks), alpha=opacity, **style))
    else:
        ax.add_collection(PolyCollection(list(drawing.small_cells(blocks)), **style))


def _outline(patch: Any) -> Array:
    """The images of the edges of the unit square or cube, as one broken line."""
    lines = []
    for k, breaks in enumerate(patch.breaks):
        along = np.union1d(breaks, np.linspace(0, 1, 257))
        xi = np.meshgrid(*(along if j == k else [0, 1] for j in range(patch.ndim)), indexing="ij")
        lines.append(_lines_of(np.moveaxis(patch.map(*xi), 0, -1), [k]))
    return np.hstack(lines)


def _lines_of(net: Array, directions: list[int] | None = None) -> Array:
    """The lines through a grid of points (n_0, ..., rdim), as one broken line (rdim, ·)."""
    lines = []
    for k in directions or range(net.ndim - 1):
        rows = np.moveaxis(net, k, -2).reshape(-1, net.shape[k], net.shape[-1])
        lines.append(drawing.broken(rows))
    return np.hstack(lines)


def _beside(geometry: Geometry, side: Side) -> Array:
    """A point just inside a side, so that two sides that touch keep their labels apart."""
    patch, xi = geometry.patches[side.patch], np.full(geometry.ndim, 0.5)
    xi[side.direction] = side.end
    if geometry.ndim < 3:
        speed = float(np.linalg.norm(patch.map_der(*xi)[:, side.direction]))
        xi[side.direction] = abs(side.end - min(0.2, 0.03 * geometry.size / (speed or geometry.size)))
    return patch.map(*xi)


def _write(ax: Any, point: Array, text: str, **style: Any) -> None:
    ax.text(*planar(point), text, ha="center", va="center", fontsize=9, zorder=10, **style)
