"""Where a picture goes: flat Matplotlib axes, 3D ones, or a PyVista plotter.

:func:`is_plotter` and :func:`is_3d` tell the three apart, and no other file looks at their types.
They are known by a member and not by their class, so that a wrapper which hands on to one of them serves too.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, TypeGuard

import numpy as np

from geopy._base.arrays import Array
from geopy.errors import InputError
from geopy.io.backend import load_matplotlib

if TYPE_CHECKING:
    import pyvista
    from matplotlib.axes import Axes
    from mpl_toolkits.mplot3d import Axes3D

_MARGIN = 0.02  # around a flat picture, as a share of its extent
_THINNEST_BOX = 0.1  # no side of a 3D box is shorter than this share of the longest, so that none is flat
_TICK_INTERVALS = 3  # along the longest side of a 3D box; shorter sides get fewer, down to 2
_TRANSPARENT = (1, 1, 1, 0)


def is_plotter(target: object) -> TypeGuard[pyvista.Plotter]:
    """Whether this is a PyVista plotter."""
    return hasattr(target, "add_mesh")


def _is_axes(target: object) -> TypeGuard[Axes]:
    return hasattr(target, "add_collection")


def is_3d(target: object) -> TypeGuard[Axes3D]:
    """Whether these are Matplotlib axes with ``projection="3d"``."""
    return getattr(target, "name", None) == "3d"


def projection(rdim: int) -> str | None:
    """Matplotlib's name for the axes that suit so many coordinates."""
    return "3d" if rdim == 3 else None


def axes_for(ax: object, rdim: int = 2) -> Axes:
    """The axes given, if they suit so many coordinates, or new ones in place of None."""
    if ax is None:
        load_matplotlib()
        import matplotlib.pyplot as plt

        return plt.figure(layout="constrained").add_subplot(projection=projection(rdim))

    if not _is_axes(ax):
        raise InputError(f"ax must be one Matplotlib axes, not {type(ax).__name__}")
    if rdim == 3 and not is_3d(ax):
        raise InputError('this picture has three coordinates: make the axes with projection="3d"')
    if rdim < 3 and is_3d(ax):
        raise InputError('this picture is flat: make the axes without projection="3d"')
    return ax


def fit_axes(ax: Axes, points: Array) -> None:
    """Fit the axes to points (rdim, n), with equal scales, and name the coordinates."""
    if is_3d(ax):
        _fit_box(ax, points)
        return

    ax.set_xlabel("x")
    ax.update_datalim(planar(points).T)
    ax.margins(_MARGIN)
    ax.autoscale_view()
    if len(points) == 2:
        ax.set(aspect="equal", ylabel="y")
    open_frame(ax)


def _fit_box(ax: Axes3D, points: Array) -> None:
    low = points.min(axis=1)
    high = points.max(axis=1)
    middles = (low + high) / 2
    extents = high - low
    halves = np.maximum(extents, _THINNEST_BOX * extents.max()) / 2

    for name, middle, half in zip("xyz", middles, halves):
        ax.set(**{f"{name}lim": (middle - half, middle + half), f"{name}label": name})
        intervals = round(_TICK_INTERVALS * half / halves.max())
        ax.locator_params(axis=name, nbins=max(2, intervals))
    ax.tick_params(labelsize="small")  # larger ones collide where two axes meet
    for axis in (ax.xaxis, ax.yaxis, ax.zaxis):
        axis.set_pane_color(_TRANSPARENT)
    ax.set_box_aspect(halves, zoom=0.88)
    ax.grid(False)


def open_frame(ax: Axes) -> None:
    """Keep only the left and the bottom line of the frame."""
    ax.spines[["top", "right"]].set_visible(False)


def planar(points: Array) -> Array:
    """Points (1, ...) of a line as points of the plane; others as they are."""
    if len(points) > 1:
        return points
    return np.concatenate([points, np.zeros_like(points)])
