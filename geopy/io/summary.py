"""One picture of a field beside its mesh, drawn with Matplotlib alone and without pyplot."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from geopy._base.arrays import Array
from geopy._base.files import PathLike, saving, with_suffix
from geopy.io.backend import load_matplotlib
from geopy.io.blocks import all_data, all_points
from geopy.io.colours import Limits, add_colorbar, colour_scale, level_colours, with_room_for_graph
from geopy.io.evaluation import sample_at
from geopy.io.fields import plot_field
from geopy.io.lines import add_broken_line
from geopy.io.meshes import count_levels, plot_mesh
from geopy.io.quantities import column, scalar
from geopy.io.sampling import Detail, sample
from geopy.io.slices import Slice, slice_through
from geopy.io.targets import open_frame, projection
from geopy.sp.field import Field

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_FIGURE_SIZE = (12, 5.4)  # in inches
_SOLID_FIGURE_SIZE = (15, 7.6)

_SURVEY_DETAIL = Detail(across=32, per_element=1, budget=300_000)
_MANY_ELEMENTS = 40_000  # with more, their centres show the inside well enough
_NEAR_PLANE = 0.02  # of the extent: so much farther than the nearest sample, one still counts as on a slice
_ENOUGH_RANGE = 0.5  # slices through the middle will do if they show this share of the range of the values
_ODDEST = 0.9  # a value stands out if it reaches this share of the largest distance from the median


def save_summary(u: Field, path: PathLike, title: str, limits: Limits | None = None) -> None:
    """Write a PNG of a field beside its mesh, whose elements are coloured by level.

    This is the picture with which the command ends a run. It needs no screen and no OpenGL. A vector is
    shown by its norm. A solid also gets three slices of each, across z, y and x. They meet in its middle,
    or, if they would miss most of the range of u there, at a point where u is far from its median.

    Parameters
    ----------
    path
        The file, which ends in .png or gets that suffix. An old one is replaced in one step.
    title
        The text above the picture. It is written as it is: dollar signs start no mathematics.
    limits
        The values at the two ends of the colours, or of a graph. By default they span u.

    >>> from pathlib import Path
    >>> from tempfile import TemporaryDirectory
    >>> import geopy as gp
    >>> space = gp.BSplineSpace(gp.CartesianMesh(gp.geo.interval(), nsub=2, nquad=2), degree=1)
    >>> with TemporaryDirectory() as folder:
    ...     save_summary(gp.Field(space, [0, 1, 0]), Path(folder, "hat"), title="t = 0")
    ...     [file.name for file in Path(folder).iterdir()]
    ['hat.png']
    """
    load_matplotlib()
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure

    solid = u.space.msh.ndim == 3
    file = with_suffix(path, ".png")

    figure = Figure(figsize=_SOLID_FIGURE_SIZE if solid else _FIGURE_SIZE, dpi=120)
    canvas = FigureCanvasAgg(figure)
    # An automatic layout would double the time.
    figure.subplots_adjust(left=0.06, bottom=0.1, right=0.93, top=0.87, wspace=0.3)
    figure.suptitle(title, fontsize=14, parse_math=False)
    if solid:
        _draw_solid(figure, u, limits)
    else:
        _draw_side_by_side(figure, u, limits)

    with saving(file) as draft:
        canvas.print_png(draft)


def _sizes(u: Field) -> str:
    return f"{u.space.msh.nel:,} elements, {u.space.ndof:,} functions"


def _draw_side_by_side(figure: Figure, u: Field, limits: Limits | None) -> None:
    msh = u.space.msh
    if limits is not None and msh.rdim == 1:
        limits = with_room_for_graph(limits)

    left, right = figure.subplots(1, 2, subplot_kw={"projection": projection(msh.rdim)})
    plot_field(u, left, title="u", label="", limits=limits)
    plot_mesh(msh, right, title=_sizes(u))


def _draw_solid(figure: Figure, u: Field, limits: Limits | None) -> None:
    """The field in the top row and the mesh below it: first from outside, then on three slices."""
    msh = u.space.msh
    x, values = _survey(u)
    box = np.array([x.min(axis=1), x.max(axis=1)])
    focus = _focus(x, values, box)

    scale = colour_scale(values, limits=limits)
    field_colours = scale.mappable()
    nlevels = count_levels(msh)
    mesh_colours = level_colours(nlevels)

    grid = figure.add_gridspec(
        2, 4, width_ratios=[1.3, 1, 1, 1], left=0.01, bottom=0.07, top=0.9, hspace=0.32
    )
    top = figure.add_subplot(grid[0, 0], projection="3d")
    bottom = figure.add_subplot(grid[1, 0], projection="3d")
    plot_field(u, top, cmap=scale.cmap, limits=scale.limits, colorbar=False, title="u")
    plot_mesh(msh, bottom, colorbar=False, title=_sizes(u))

    for place, axis in enumerate((2, 1, 0), start=1):
        plane = slice_through(u, box, axis, focus[axis])
        top = figure.add_subplot(grid[0, place])
        _show_slice(top, plane, field_colours.to_rgba(plane.values))

        levels = np.ma.masked_where(plane.elements < 0, msh.cells.level[plane.elements])
        bottom = figure.add_subplot(grid[1, place])
        _show_slice(bottom, plane, mesh_colours.to_rgba(levels))
        _add_borders(bottom, plane)

    # Each row has one colour bar, beside its last slice.
    add_colorbar(top, field_colours, "u")
    if nlevels > 1:
        add_colorbar(bottom, mesh_colours, "level", ticks=range(nlevels))


def _survey(u: Field) -> tuple[Array, Array]:
    """Points (3, n) throughout a solid, and the value or the norm of u at each."""
    msh = u.space.msh
    columns = {"u": column(msh, u, "value")}
    blocks = sample(msh, columns, _SURVEY_DETAIL, skin=msh.nel > _MANY_ELEMENTS)
    center = [np.array([0.5])] * 3
    blocks.append(sample_at(msh, columns, np.arange(msh.nel), center))
    return all_points(blocks), scalar(all_data(blocks, "u"), component=None, point_axes=1)


def _focus(x: Array, values: Array, box: Array) -> Array:
    """Where the slices meet: in the middle, unless they would miss what there is to see."""
    low, high = box
    middle = box.mean(axis=0)
    to_each_plane = np.abs(x - middle[:, None]) / (high - low)[:, None]
    distance = to_each_plane.min(axis=0)
    seen = values[distance <= distance.min() + _NEAR_PLANE]
    if np.ptp(seen) >= _ENOUGH_RANGE * np.ptp(values):
        return middle

    # The centre of the points that stand out may lie between them, so take the one nearest to it.
    oddness = np.abs(values - np.median(values))
    odd = x[:, oddness >= _ODDEST * oddness.max()]
    to_center = np.linalg.norm(odd - odd.mean(axis=1, keepdims=True), axis=0)
    return odd[:, to_center.argmin()]


def _show_slice(ax: Axes, plane: Slice, rgba: Array) -> None:
    (left, bottom), (right, top) = plane.box
    ax.imshow(rgba, origin="lower", extent=(left, right, bottom, top))

    names = ["x", "y", "z"]
    across = names.pop(plane.axis)
    ax.set(xlabel=names[0], ylabel=names[1], title=f"{across} = {plane.position:.3g}")
    open_frame(ax)


def _add_borders(ax: Axes, plane: Slice) -> None:
    """Thinner lines for more elements, so that they do not hide the colours."""
    elements_across = len(np.unique(plane.elements)) ** 0.5
    width = float(np.clip(8 / elements_across, 0.15, 0.6))
    add_broken_line(ax, plane.borders(), linewidth=width, scalex=False, scaley=False)
