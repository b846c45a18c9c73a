"""One picture of some fields beside their mesh, drawn with Matplotlib alone and without pyplot."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from geopy._base.arrays import Array
from geopy._base.files import PathLike, saving, with_suffix
from geopy.io.backend import load_matplotlib
from geopy.io.blocks import all_data, all_points
from geopy.io.colours import (
    SEQUENTIAL,
    ColourScale,
    Limits,
    add_colorbar,
    colour_scale,
    level_colours,
    with_room_for_graph,
)
from geopy.io.cutaway import ACROSS, paint_cutaway
from geopy.io.evaluation import sample_at
from geopy.io.fields import plot_field
from geopy.io.labels import label_of, plain
from geopy.io.lines import add_broken_line
from geopy.io.meshes import count_levels, plot_mesh
from geopy.io.panels import SeveralFields, named_fields, panel_grid
from geopy.io.quantities import column, scalar
from geopy.io.sampling import Detail, sample
from geopy.io.slices import Slice, slice_through
from geopy.io.targets import open_frame, projection
from geopy.sp.field import Field

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from matplotlib.gridspec import GridSpec

# In inches:
_PANEL_SIZE = (6.4, 4.9)
_SOLID_ROW_SIZE = (15.0, 3.9)
_HEADROOM = 0.8  # for the titles
_FOOTROOM = 0.55

_BETWEEN_PANELS = 0.44  # of the width of the axes: a colour bar with its numbers, and the next axis

_SURVEY_DETAIL = Detail(across=32, per_element=1, budget=300_000)
_MANY_ELEMENTS = 40_000  # with more, their centres show the inside well enough
_NEAR_PLANE = 0.02  # of the extent: so much farther than the nearest sample, one still counts as on a slice
_ENOUGH_RANGE = 0.5  # slices through the middle will do if they show this share of the range of the values
_ROUNDING = 0.1  # of the range: the value of an isosurface is rounded to a power of ten below this
_ODDEST = 0.9  # a value stands out if it reaches this share of the largest distance from the median


def save_summary(u: SeveralFields, path: PathLike, title: str, limits: Limits | None = None) -> None:
    """Write a PNG of a field, or of several under their names, beside the mesh, coloured by level.

    This is the picture with which the command ends a run. It needs no screen and no OpenGL. A vector is
    shown by its norm. In a solid, each field gets the isosurface at the middle of its range, the mesh is
    cut open, and all get three slices across z, y and x. These meet in its middle, or, if they would miss
    most of the first field's range there, at a point where that is far from its median.

    Parameters
    ----------
    u
        A Field, or several on one mesh, as :func:`plot_fields` takes them.
    path
        The file, which ends in .png or gets that suffix. An old one is replaced in one step.
    title
        The text above the picture. It is written as it is: dollar signs start no mathematics.
    limits
        The values at the two ends of the colours, or of a graph. By default they span each field.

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

    fields = named_fields(u)
    file = with_suffix(path, ".png")

    figure = Figure(dpi=120)
    canvas = FigureCanvasAgg(figure)
    if fields[0].space.msh.ndim == 3:
        _draw_solid(figure, fields, limits)
    else:
        _draw_side_by_side(figure, fields, limits)
    figure.suptitle(title, y=1 - 0.1 / figure.get_figheight(), fontsize=14, parse_math=False)

    with saving(file) as draft:
        canvas.print_png(draft)


def _sizes(u: Field) -> str:
    return f"{u.space.msh.nel:,} elements, {u.space.ndof:,} functions"


def _lay_out(figure: Figure, rows: int, size: tuple[float, float]) -> None:
    """Make room for rows of some width and height. An automatic layout would double the time."""
    width, row_height = size
    height = rows * row_height + _HEADROOM
    figure.set_size_inches(width, height)
    figure.subplots_adjust(bottom=_FOOTROOM / height, top=1 - _HEADROOM / height, wspace=0.3, hspace=0.32)


def _draw_side_by_side(figure: Figure, fields: list[Field], limits: Limits | None) -> None:
    msh = fields[0].space.msh
    if limits is not None and msh.rdim == 1:
        limits = with_room_for_graph(limits)

    rows, columns = panel_grid(len(fields) + 1)
    width, height = _PANEL_SIZE
    _lay_out(figure, rows, (columns * width, height))
    figure.subplots_adjust(left=0.12 / columns, right=1 - 0.16 / columns, wspace=_BETWEEN_PANELS)
    *panels, last = [
        figure.add_subplot(rows, columns, place + 1, projection=projection(msh.rdim))
        for place in range(len(fields) + 1)
    ]
    for u, ax in zip(fields, panels):
        plot_field(u, ax, title=_heading(u), label="", limits=limits)
    plot_mesh(msh, last, title=_sizes(fields[0]))


def _draw_solid(figure: Figure, fields: list[Field], limits: Limits | None) -> None:
    """A row for each field and one for the mesh: first in space, then on three slices."""
    _lay_out(figure, len(fields) + 1, _SOLID_ROW_SIZE)
    grid = figure.add_gridspec(len(fields) + 1, 4, width_ratios=[1.3, 1, 1, 1], left=0.01, right=0.93)

    surveys = [_survey(u) for u in fields]
    x, values = surveys[0]
    box = np.array([x.min(axis=1), x.max(axis=1)])
    focus = _focus(x, values, box)
    for row, (u, (_, values)) in enumerate(zip(fields, surveys)):
        planes = [slice_through(u, box, axis, focus[axis]) for axis in (2, 1, 0)]
        _draw_field_row(figure, grid, row, u, planes, colour_scale(values, limits=limits), _middle(values))
    _draw_mesh_row(figure, grid, fields[-1], planes)


def _draw_field_row(
    figure: Figure, grid: GridSpec, row: int, u: Field, planes: list[Slice], scale: ColourScale, middle: float
) -> None:
    plot_field(u, figure.add_subplot(grid[row, 0], projection="3d"), isosurface=middle)
    colours = scale.mappable()
    for place, plane in enumerate(planes, start=1):
        ax = figure.add_subplot(grid[row, place])
        _show_slice(ax, plane, colours.to_rgba(plane.values))
    add_colorbar(ax, colours, _heading(u))


def _draw_mesh_row(figure: Figure, grid: GridSpec, u: Field, planes: list[Slice]) -> None:
    msh = u.space.msh
    nlevels = count_levels(msh)
    colours = level_colours(nlevels)

    ax = figure.add_subplot(grid[-1, 0], projection="3d", title=_sizes(u))
    paint_cutaway(ax, msh, next(plane for plane in planes if plane.axis == ACROSS), colours)
    for place, plane in enumerate(planes, start=1):
        levels = np.ma.masked_where(plane.elements < 0, msh.cells.level[plane.elements])
        ax = figure.add_subplot(grid[-1, place])
        _show_slice(ax, plane, colours.to_rgba(levels))
        add_broken_line(ax, plane.borders(), linewidth=plane.line_width, scalex=False, scaley=False)
    if nlevels > 1:
        add_colorbar(ax, colours, "level", ticks=range(nlevels))


def _heading(u: Field) -> str:
    """The name of a field, and what is shown of it."""
    return plain(label_of(u.name, "value", None, not u.space.shape, "real" if u.is_complex else None))


def _middle(values: Array) -> float:
    """A round number near the middle of the range. For a constant, one that it does not take."""
    low, high = colour_scale(values, cmap=SEQUENTIAL).limits
    if np.ptp(values[np.isfinite(values)]) < (high - low) / 2:
        return high
    if abs(low + high) / 2 <= _ROUNDING * (high - low):  # wells at ±1, of which one is overshot
        return 0.0
    unit = 10 ** np.floor(np.log10(_ROUNDING * (high - low)))
    return float(np.round((low + high) / 2 / unit) * unit)


def _survey(u: Field) -> tuple[Array, Array]:
    """Points (3, n) throughout a solid, and the value or the norm of u at each."""
    msh = u.space.msh
    columns = {"u": column(msh, u, "value")}
    blocks = sample(msh, columns, _SURVEY_DETAIL, skin=msh.nel > _MANY_ELEMENTS)
    center = [np.array([0.5])] * 3
    blocks.append(sample_at(msh, columns, np.arange(msh.nel), center))
    return all_points(blocks), scalar(all_data(blocks, "u").real, component=None, point_axes=1)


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
