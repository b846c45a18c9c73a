"""One picture of a field beside its mesh, drawn with Matplotlib alone and without pyplot."""

from typing import Any, NamedTuple

import numpy as np

from geopy._typing import Array, Indices
from geopy.geo.inversion import locate_points
from geopy.io import drawing
from geopy.io.drawing import Limits
from geopy.io.fields import plot_field, scalar
from geopy.io.files import PathLike, replacing, with_suffix
from geopy.io.meshes import level_colours, plot_mesh
from geopy.io.sampling import Detail, column, sample
from geopy.sp.field import Field

_PIXELS = 280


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
    figure = Figure(figsize=(15, 7.6) if msh.ndim == 3 else (12, 5.4), dpi=120, layout="constrained")
    FigureCanvasAgg(figure)
    figure.suptitle(title, fontsize=14, parse_math=False)
    sizes = f"{msh.nel:,} elements, {u.space.ndof:,} functions"
    if msh.ndim == 3:
        _draw_solid(figure, u, limits, sizes)
    else:
        left, right = figure.subplots(1, 2, subplot_kw={"projection": "3d" if msh.rdim == 3 else None})
        margin = 0.05 * (limits[1] - limits[0]) if limits is not None and msh.rdim == 1 else 0
        plot_field(u, left, title="u", label="", limits=limits and (limits[0] - margin, limits[1] + margin))
        plot_mesh(msh, right, title=sizes)
    with replacing(file) as draft:
        figure.savefig(draft)


def _draw_solid(figure: Any, u: Field, limits: Limits | None, sizes: str) -> None:
    msh, nlevels = u.space.msh, int(u.space.msh.cells.level.max()) + 1
    blocks = sample(msh, {"u": column(msh, u, "value")}, Detail(24, 1, 300_000))
    x = drawing.joined([block.x for block in blocks])
    values = scalar(drawing.joined([block.data["u"] for block in blocks]), None, axes=1)
    box = np.array([x.min(axis=1), x.max(axis=1)])
    slices = [_slice(u, box, axis, box[:, axis].mean()) for axis in (2, 1, 0)]
    seen = np.concatenate([each.values[each.elements >= 0] for each in slices])
    if not seen.size or np.ptp(seen) < 0.5 * np.ptp(values):  # the middle misses what there is to see
        oddness = np.abs(values - np.median(values))
        odd = x[:, oddness >= 0.9 * oddness.max()]
        point = odd[:, np.linalg.norm(odd - odd.mean(axis=1, keepdims=True), axis=0).argmin()]
        slices = [_slice(u, box, axis, point[axis]) for axis in (2, 1, 0)]
    cmap, ends = drawing.colour_scale(values, None, limits)
    colours, levels = drawing.mappable(cmap, ends), level_colours(nlevels)
    grid = figure.add_gridspec(2, 4, width_ratios=[1.35, 1, 1, 1])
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


def _slice(u: Field, box: Array, axis: int, position: float) -> _Slice:
    margin = 1e-6 * (box[1, axis] - box[0, axis])  # clear of the boundary, and of faces between elements
    level = np.clip(position + margin, box[0, axis] + margin, box[1, axis] - margin)
    centres = (np.arange(_PIXELS) + 0.5) / _PIXELS
    plane = list(np.meshgrid(*(low + centres * (high - low) for low, high in np.delete(box, axis, axis=1).T)))
    plane.insert(axis, np.full((_PIXELS, _PIXELS), level))
    patch, xi = locate_points(u.space.msh.geometry, np.reshape(plane, (3, -1)))
    inside = patch >= 0
    values, elements = np.full(len(patch), np.nan), np.full(len(patch), -1)
    if inside.any():
        values[inside] = scalar(u._sample(patch[inside], xi[:, inside], "value"), None, axes=1)
        elements[inside] = u.space.msh.locate(patch[inside], xi[:, inside])
    return _Slice(axis, position, values.reshape(_PIXELS, -1), elements.reshape(_PIXELS, -1))


def _show(ax: Any, image: Array, plane: _Slice, box: Array) -> None:
    first, second = "xyz".replace("xyz"[plane.axis], "")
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
