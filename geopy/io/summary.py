"""One picture of a field beside its mesh, drawn with Matplotlib alone and without pyplot."""

from typing import Any, NamedTuple

import numpy as np

from geopy._base.arrays import Array, Indices
from geopy._base.files import PathLike, saving, with_suffix
from geopy.geo.geometry import Geometry
from geopy.geo.inversion import locate_points
from geopy.io import drawing
from geopy.io.drawing import Limits
from geopy.io.fields import plot_field, scalar
from geopy.io.meshes import level_colours, plot_mesh
from geopy.io.sampling import Detail, column, sample, sample_at
from geopy.sp.field import Field

_MANY_ELEMENTS = 40_000  # with more, their centres show the inside well enough
_STRIDE = 6
_PIXELS = 48 * _STRIDE + 1


class _Slice(NamedTuple):
    """A field and its elements on the pixels of a plane. Outside the domain they are NaN and −1."""

    axis: int
    position: float
    values: Array
    elements: Indices


def save_summary(u: Field, path: PathLike, title: str, limits: Limits | None = None) -> None:
    """Write a PNG of the field and of its mesh by level. A solid also gets three slices of each."""
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure

    msh, file = u.space.msh, with_suffix(path, ".png")
    figure = Figure(figsize=(15, 7.6) if msh.ndim == 3 else (12, 5.4), dpi=120)
    figure.subplots_adjust(0.06, 0.1, 0.93, 0.87, wspace=0.3)  # an automatic layout would double the time
    canvas = FigureCanvasAgg(figure)
    figure.suptitle(title, fontsize=14, parse_math=False)
    sizes = f"{msh.nel:,} elements, {u.space.ndof:,} functions"
    if msh.ndim == 3:
        _draw_solid(figure, u, limits, sizes)
    else:
        left, right = figure.subplots(1, 2, subplot_kw={"projection": "3d" if msh.rdim == 3 else None})
        margin = 0.05 * (limits[1] - limits[0]) if limits is not None and msh.rdim == 1 else 0
        plot_field(u, left, title="u", label="", limits=limits and (limits[0] - margin, limits[1] + margin))
        plot_mesh(msh, right, title=sizes)
    with saving(file) as draft:
        canvas.print_png(draft)


def _draw_solid(figure: Any, u: Field, limits: Limits | None, sizes: str) -> None:
    msh, nlevels = u.space.msh, int(u.space.msh.cells.level.max()) + 1
    columns = {"u": column(msh, u, "value")}
    blocks = sample(msh, columns, Detail(32, 1, 300_000), skin=msh.nel > _MANY_ELEMENTS)
    blocks.append(sample_at(msh, columns, np.arange(msh.nel), [np.array([0.5])] * 3))
    x = drawing.joined([block.x for block in blocks])
    values = scalar(drawing.joined([block.data["u"] for block in blocks]), None, axes=1)
    box = np.array([x.min(axis=1), x.max(axis=1)])
    point = _focus(x, values, box)
    slices = [_slice(u, box, axis, point[axis]) for axis in (2, 1, 0)]
    cmap, ends = drawing.colour_scale(values, None, limits)
    colours, levels = drawing.mappable(cmap, ends), level_colours(nlevels)
    grid = figure.add_gridspec(
        2, 4, width_ratios=[1.3, 1, 1, 1], left=0.01, bottom=0.07, top=0.9, hspace=0.32
    )
    top, bottom = (figure.add_subplot(grid[row, 0], projection="3d") for row in (0, 1))
    plot_field(u, top, cmap=cmap, limits=ends, colorbar=False, title="u")
    plot_mesh(msh, bottom, colorbar=False, title=sizes)
    for k, each in enumerate(slices, start=1):
        top, bottom = (figure.add_subplot(grid[row, k]) for row in (0, 1))
        shades = levels.to_rgba(np.ma.masked_where(each.elements < 0, msh.cells.level[each.elements]))
        _show(top, colours.to_rgba(each.values), each, box)
        _show(bottom, shades, each, box)
        _add_borders(bottom, each, box)
    drawing.add_colorbar(top, colours, "u")
    if nlevels > 1:
        drawing.add_colorbar(bottom, levels, "level", ticks=range(nlevels))


def _focus(x: Array, values: Array, box: Array) -> Array:
    """Where the slices meet: in the middle, unless they would miss what there is to see."""
    middle = box.mean(axis=0)
    distance = (np.abs(x - middle[:, None]) / (box[1] - box[0])[:, None]).min(axis=0)
    if np.ptp(values[distance <= distance.min() + 0.02]) >= 0.5 * np.ptp(values):
        return middle
    oddness = np.abs(values - np.median(values))
    odd = x[:, oddness >= 0.9 * oddness.max()]
    return odd[:, np.linalg.norm(odd - odd.mean(axis=1, keepdims=True), axis=0).argmin()]


def _slice(u: Field, box: Array, axis: int, position: float) -> _Slice:
    margin = 1e-6 * (box[1, axis] - box[0, axis])  # clear of the boundary, and of faces between elements
    level = np.clip(position + margin, box[0, axis] + margin, box[1, axis] - margin)
    centers = (np.arange(_PIXELS) + 0.5) / _PIXELS
    plane = list(np.meshgrid(*(low + centers * (high - low) for low, high in np.delete(box, axis, axis=1).T)))
    plane.insert(axis, np.full((_PIXELS, _PIXELS), level))
    patch, xi = _locate_pixels(u.space.msh.geometry, np.array(plane))
    inside = patch >= 0
    values, elements = np.full(len(patch), np.nan), np.full(len(patch), -1)
    if inside.any():
        values[inside] = scalar(u._sample(patch[inside], xi[:, inside], "value"), None, axes=1)
        elements[inside] = u.space.msh.locate(patch[inside], xi[:, inside])
    return _Slice(axis, position, values.reshape(_PIXELS, -1), elements.reshape(_PIXELS, -1))


def _locate_pixels(geometry: Geometry, x: Array) -> tuple[Indices, Array]:
    """Invert the map on a coarse lattice and near borders, and interpolate between."""
    patch, xi = locate_points(geometry, x[:, ::_STRIDE, ::_STRIDE].reshape(3, -1))
    count = _PIXELS // _STRIDE + 1
    before, fraction = np.divmod(np.indices((_PIXELS, _PIXELS)).reshape(2, -1) / _STRIDE, 1)
    rows, columns = np.minimum([before, before + 1], count - 1).astype(int).swapaxes(0, 1)
    corners = (rows[:, None] * count + columns).reshape(4, -1)
    down, across = np.array([1 - fraction, fraction]).swapaxes(0, 1)
    patches, around = patch[corners], np.where(patch < 0, 0.5, xi)[:, corners]
    patch, xi = patches[0], (around * (down[:, None] * across).reshape(4, -1)).sum(axis=1).clip(0, 1)
    unsure = (np.ptp(patches, axis=0) > 0) | (np.ptp(around, axis=1).max(axis=0) > 0.15)
    if unsure.any():
        patch[unsure], xi[:, unsure] = locate_points(geometry, x.reshape(3, -1)[:, unsure])
    return patch, xi


def _show(ax: Any, image: Array, plane: _Slice, box: Array) -> None:
    first, second = (name for k, name in enumerate("xyz") if k != plane.axis)
    ax.imshow(image, origin="lower", extent=np.delete(box, plane.axis, axis=1).T.ravel())
    ax.set(xlabel=first, ylabel=second, title=f"{'xyz'[plane.axis]} = {plane.position:.3g}")
    ax.spines[["top", "right"]].set_visible(False)


def _add_borders(ax: Any, plane: _Slice, box: Array) -> None:
    """Lines between the pixels of different elements."""
    low, high = np.delete(box, plane.axis, axis=1)
    lines = []
    for k in (0, 1):
        step = np.eye(2)[k]
        starts = np.argwhere(np.diff(plane.elements.T, axis=k)) + step
        lines.append(low + np.stack([starts, starts + 1 - step], axis=1) / _PIXELS * (high - low))
    width = float(np.clip(8 / len(np.unique(plane.elements)) ** 0.5, 0.15, 0.6))
    drawing.add_broken_line(ax, np.concatenate(lines), linewidth=width, scalex=False, scaley=False)
