"""The labels of a geometry's sides, in a picture of it."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from geopy._base.arrays import Array
from geopy.geo.geometry import Geometry, Patch, Side
from geopy.io.targets import is_3d, planar

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from mpl_toolkits.mplot3d import Axes3D

_FLAT_COLOUR = "#1d5fa8"
# In space, sides lie behind each other. So each label has a colour, which its side shares.
_COLOURS = ("#1d5fa8", "#d55e00", "#00875f", "#a03a9b", "#8a6d00", "#c2183f", "#008b9e", "#5b4bc4", "#555555")

# As shares of the size of the domain:
_INSET = 0.03  # from a side to its label, in a curve or a surface
_POINTER = 0.13  # from the side of a solid to its label

_DEEPEST_INSET = 0.2  # as a parameter, so that the label stays near its side in a thin patch
_FRAME_INSET = 0.07  # as a parameter, so that the frames of two sides do not meet
_FRAME_POINTS = 33  # along each edge
_FAR_OPACITY = 0.55


def label_sides(ax: Axes, geometry: Geometry) -> Array:
    """Write its label at each side, and return the places (rdim, n) of the labels."""
    places: list[Array] = [np.zeros((geometry.rdim, 0))]
    for count, (label, sides) in enumerate(geometry.boundaries.items()):
        colour = _COLOURS[count % len(_COLOURS)] if is_3d(ax) else _FLAT_COLOUR
        for side in sides:
            label_one = _label_face if geometry.ndim == 3 else _label_edge
            places.append(label_one(ax, geometry, side, str(label), colour)[:, None])
    return np.hstack(places)


def write(ax: Axes, point: Array, text: str, **style: object) -> None:
    """A text that is centred on a point, in front of all else."""
    if is_3d(ax):
        label = ax.text(*point, text)
    else:
        x, y = planar(point)
        label = ax.text(x, y, text)
    label.set(ha="center", va="center", fontsize=9, zorder=10, **style)


def _label_edge(ax: Axes, geometry: Geometry, side: Side, text: str, colour: str) -> Array:
    """Just inside, so that sides that touch keep their labels apart."""
    patch = geometry.patches[side.patch]
    xi = _middle(patch, side)
    speed = float(np.linalg.norm(patch.map_der(*xi)[:, side.direction]))
    inset = min(_DEEPEST_INSET, _INSET * geometry.size / (speed or geometry.size))
    xi[side.direction] = 1 - inset if side.end else inset

    if is_3d(ax) and patch.ndim == 2:
        ax.plot(*_on_side(patch, side, np.linspace(0, 1, _FRAME_POINTS)[None]), color=colour, linewidth=2.4)
    place = patch.map(*xi)
    write(ax, place, text, color=colour, weight="bold", bbox=_circle("white", colour, "-"))
    return place


def _label_face(ax: Axes3D, geometry: Geometry, side: Side, text: str, colour: str) -> Array:
    """A frame on the side, and a pointer from its middle. Those of a side that faces away are dashed."""
    patch = geometry.patches[side.patch]
    middle = patch.map(*_middle(patch, side))
    normal = _outward_normal(patch, side)
    place = middle + _POINTER * geometry.size * normal

    faces_us = normal @ _towards_viewer(ax) > 0
    style = {"linestyle": "-", "linewidth": 1.8, "zorder": 6}
    if not faces_us:
        style = {"linestyle": "--", "linewidth": 1.1, "zorder": 5, "alpha": _FAR_OPACITY}
    ax.plot(*_on_side(patch, side, _frame()), color=colour, **style)
    ax.plot(*np.column_stack([middle, place]), color=colour, marker="o", markersize=4, markevery=[0], **style)

    if faces_us:
        write(ax, place, text, color="white", weight="bold", bbox=_circle(colour, colour, "-"))
    else:
        write(ax, place, text, color=colour, bbox=_circle("white", colour, "--"))
    return place


def _circle(fill: str, colour: str, linestyle: str) -> dict[str, object]:
    return {
        "boxstyle": "circle,pad=0.25",
        "facecolor": fill,
        "edgecolor": colour,
        "linestyle": linestyle,
        "linewidth": 0.8,
    }


def _middle(patch: Patch, side: Side) -> Array:
    xi = np.full(patch.ndim, 0.5)
    xi[side.direction] = side.end
    return xi


def _on_side(patch: Patch, side: Side, along: Array) -> Array:
    """The points (rdim, n) of a side that have the parameters (ndim − 1, n) along it."""
    return patch.map(*np.insert(along, side.direction, side.end, axis=0))


def _frame() -> Array:
    """A square (2, n) a little inside the unit square."""
    corners = np.array([[0, 1, 1, 0, 0], [0, 0, 1, 1, 0]])
    steps = np.linspace(0, 4, 4 * (_FRAME_POINTS - 1) + 1)
    square = np.array([np.interp(steps, range(5), coordinate) for coordinate in corners])
    return _FRAME_INSET + (1 - 2 * _FRAME_INSET) * square


def _outward_normal(patch: Patch, side: Side) -> Array:
    """A unit vector in the middle of a solid's side. A side without area gets the way from the centre."""
    xi = _middle(patch, side)
    tangents = patch.map_der(*xi).T
    outwards = tangents[side.direction] * (1 if side.end else -1)
    if side.side not in patch.collapsed_sides:
        normal = np.cross(*np.delete(tangents, side.direction, axis=0))
        outwards = normal * np.sign(normal @ outwards)
    return outwards / (np.linalg.norm(outwards) or 1)


def _towards_viewer(ax: Axes3D) -> Array:
    elevation, azimuth = np.radians([ax.elev, ax.azim])
    return np.array([np.cos(azimuth), np.sin(azimuth), np.tan(elevation)])
