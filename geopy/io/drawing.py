"""What the Matplotlib pictures share: axes, colours, and drawing samples as coloured cells."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from geopy._base.arrays import Array, Indices
from geopy.errors import InputError
from geopy.geo.affine import numbers
from geopy.io.sampling import Block, Detail

INK, CHALK = "#20242b", "#a4abb6"
Limits = tuple[float, float]


def detail(ndim: int, rdim: int) -> Detail:
    """Cells in space are sorted and drawn one by one, so there are fewer of them."""
    if ndim == 1:
        return Detail(1024, 8, 200_000)
    return Detail(256, 4, 450_000) if rdim < 3 else Detail(80 if ndim == 2 else 40, 2, 30_000)


def axes(ax: Any, rdim: int = 2) -> Any:
    """The axes given, if they suit so many coordinates, or new ones."""
    if ax is None:
        import matplotlib.pyplot as plt

        return plt.figure(layout="constrained").add_subplot(projection="3d" if rdim == 3 else None)
    if not hasattr(ax, "add_collection"):
        raise InputError(f"ax must be one Matplotlib axes, not {type(ax).__name__}")
    if rdim == 3 and not in_space(ax):
        raise InputError('this picture has three coordinates: make the axes with projection="3d"')
    if rdim < 3 and in_space(ax):
        raise InputError('this picture is flat: make the axes without projection="3d"')
    return ax


def in_space(ax: Any) -> bool:
    return getattr(ax, "name", None) == "3d"


def frame(ax: Any, points: Array) -> None:
    """Fit the axes to points (rdim, n), with equal scales."""
    ax.set_xlabel("x")
    if not in_space(ax):
        ax.update_datalim(planar(points).T)
        ax.margins(0.02)
        ax.autoscale_view()
        if len(points) == 2:
            ax.set(aspect="equal", ylabel="y")
        ax.spines[["top", "right"]].set_visible(False)
        return
    low, high = points.min(axis=1), points.max(axis=1)
    half = np.maximum(high - low, 0.1 * (high - low).max()) / 2
    for name, middle, reach in zip("xyz", (low + high) / 2, half):
        ax.set(**{f"{name}lim": (middle - reach, middle + reach), f"{name}label": name})
        ax.locator_params(axis=name, nbins=max(2, round(3 * reach / half.max())))
        getattr(ax, f"{name}axis").set_pane_color((1, 1, 1, 0))
    ax.set_box_aspect(half, zoom=0.88)
    ax.grid(False)


def planar(points: Array) -> Array:
    """Points of a line as points of the plane; others as they are."""
    return np.concatenate([points, np.zeros_like(points)]) if len(points) == 1 else points


def colour_scale(values: Array, cmap: Any, limits: Limits | None) -> tuple[Any, Limits]:
    """Unless they are given: diverging colours about zero for values of both signs, else sequential ones."""
    if limits is not None:
        given = numbers("limits", limits)
        if given.shape != (2,) or given[0] >= given[1]:
            raise InputError(f"limits are two numbers, the lower one first, not {limits!r}")
        low, high = given.tolist()
    else:
        finite = values[np.isfinite(values)]
        low, high = (float(finite.min()), float(finite.max())) if finite.size else (0.0, 0.0)
    reach = max(-low, high)
    signed = min(-low, high) > 0.1 * reach
    if limits is None and signed and cmap is None:
        low, high = -reach, reach
    if limits is None and high - low <= 1e-9 * reach:  # a constant must not show the errors of solvers
        low, high = low - 0.05 * (reach or 1), high + 0.05 * (reach or 1)
    return ("RdBu_r" if signed else "viridis") if cmap is None else cmap, (low, high)


def mappable(cmap: Any, limits: Limits) -> Any:
    from matplotlib.cm import ScalarMappable
    from matplotlib.colors import Normalize

    return ScalarMappable(Normalize(*limits), cmap)


def add_colorbar(ax: Any, colours: Any, label: str, **options: Any) -> Any:
    if in_space(ax):
        bar = ax.figure.colorbar(colours, ax=ax, shrink=0.6, pad=0.08, label=label, **options)
    else:  # an inset follows the axes when equal scales shrink them
        bar = ax.figure.colorbar(colours, cax=ax.inset_axes((1.04, 0, 0.04, 1)), label=label, **options)
    bar.outline.set_linewidth(0.4)
    return bar


def joined(arrays: Sequence[Array]) -> Array:
    """Arrays (..., n, p) of several blocks as one array (..., points)."""
    return np.concatenate([array.reshape(*array.shape[:-2], -1) for array in arrays], axis=-1)


def segments(blocks: Sequence[Block]) -> Array:
    """The edges of the elements, each once: (segments, 2, coordinates)."""
    lines = _all_segments(blocks)
    return lines[_distinct(lines)]


def _all_segments(blocks: Sequence[Block]) -> Array:
    return np.moveaxis(np.hstack([_corners(block.x, block.edges) for block in blocks]), 0, -1)


def _distinct(lines: Array) -> Indices:
    middles = (lines - lines[0, 0]).sum(axis=1)
    places = np.rint(middles / (np.abs(middles).max() or 1) * 1e9)
    order = np.lexsort(places.T)
    return order[np.diff(places[order], axis=0, prepend=np.inf).any(axis=1)]


def _segments_on_colours(blocks: Sequence[Block], colours: Any) -> tuple[Array, Any]:
    """The :func:`segments`, and whether each lies on a colour that is too dark for ink to show."""
    lines = _all_segments(blocks)
    values = np.concatenate([_corners(block.data["colour"], block.edges).mean(axis=1) for block in blocks])
    kept = _distinct(lines)
    beneath = colours.to_rgba(values[kept])
    brightness = 1 - beneath[:, 3] * (1 - beneath[:, :3] @ [0.3, 0.59, 0.11])  # on white paper
    return lines[kept], brightness < 0.28


def small_cells(blocks: Sequence[Block]) -> Array:
    """The segments of curves or the quadrilaterals of faces: (cells, corners, coordinates)."""
    return np.moveaxis(np.hstack([_corners(block.x, block.boxes) for block in blocks]), 0, -1)


def line_width(blocks: Sequence[Block]) -> float:
    """Thinner lines for more elements, so that they do not hide the colours."""
    return float(np.clip(20 / sum(len(block.elements) for block in blocks) ** 0.5, 0.1, 0.6))


def add_broken_line(ax: Any, lines: Array, color: str = INK, **style: Any) -> None:
    """Segments (n, 2, coordinates) as one line, which is drawn much faster than many short ones."""
    ax.plot(*broken(lines), color=color, snap=False, solid_capstyle="butt", **style)


def broken(lines: Array) -> Array:
    """Lines (n, points, coordinates) one after the other, with a NaN between them: (coordinates, ·)."""
    return np.pad(lines, [(0, 0), (0, 1), (0, 0)], constant_values=np.nan).reshape(-1, lines.shape[-1]).T


def paint(ax: Any, blocks: Sequence[Block], colours: Any, edges: bool) -> None:
    """Colour curves or faces by their data ``"colour"``, and mark the borders of the elements."""
    if blocks[0].grid.ndim == 1:
        _paint_curves(ax, blocks, colours, edges)
    elif in_space(ax):
        _paint_in_space(ax, blocks, colours, edges)
    else:
        _paint_in_plane(ax, blocks, colours, edges)
    frame(ax, joined([block.x for block in blocks]))


def _corners(values: Array, pattern: Indices) -> Any:
    return values[..., pattern].reshape(*values.shape[:-2], -1, pattern.shape[1])


def _means(blocks: Sequence[Block]) -> Array:
    return np.concatenate([_corners(block.data["colour"], block.boxes).mean(axis=1) for block in blocks])


def _paint_curves(ax: Any, blocks: Sequence[Block], colours: Any, edges: bool) -> None:
    from matplotlib.collections import LineCollection
    from mpl_toolkits.mplot3d.art3d import Line3DCollection

    style = {"cmap": colours.cmap, "norm": colours.norm, "linewidths": 4, "capstyle": "round"}
    if in_space(ax):
        ax.add_collection3d(Line3DCollection(small_cells(blocks), array=_means(blocks), **style))
    else:
        ax.add_collection(LineCollection(list(small_cells(blocks)), array=_means(blocks), **style))
    if edges:
        ends = joined([block.x[..., [0, -1]] for block in blocks])
        ax.plot(*ends, "o", color=INK, markersize=3, zorder=3)


def _paint_in_plane(ax: Any, blocks: Sequence[Block], colours: Any, edges: bool) -> None:
    starts = np.cumsum([0] + [block.x[0].size for block in blocks])
    numbering = (start + np.arange(b.x[0].size).reshape(b.x[0].shape) for start, b in zip(starts, blocks))
    quads = np.concatenate([_corners(points, block.boxes) for points, block in zip(numbering, blocks)])
    x, values = joined([block.x for block in blocks]), joined([block.data["colour"] for block in blocks])
    triangles = quads[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)
    style = {"cmap": colours.cmap, "norm": colours.norm, "shading": "gouraud", "rasterized": True}
    ax.tripcolor(*x, triangles, values, mask=~np.isfinite(values)[triangles].all(axis=1), **style)
    if edges:
        lines, dark = _segments_on_colours(blocks, colours)
        for color, chosen in ((INK, ~dark), (CHALK, dark)):
            if chosen.any():
                add_broken_line(ax, lines[chosen], color, linewidth=line_width(blocks))


def _paint_in_space(ax: Any, blocks: Sequence[Block], colours: Any, edges: bool) -> None:
    from matplotlib.colors import to_rgba_array
    from mpl_toolkits.mplot3d.art3d import Poly3DCollection

    quads = small_cells(blocks)
    normals = np.cross(quads[:, 2] - quads[:, 0], quads[:, 3] - quads[:, 1])
    lit = np.abs(normals @ [0.25, -0.5, 0.83]) / np.maximum(np.linalg.norm(normals, axis=1), 1e-300)
    faces, width = colours.to_rgba(_means(blocks)), line_width(blocks)
    faces[:, :3] *= 0.72 + 0.28 * lit[:, None]
    if edges:
        # Matplotlib hides nothing between collections, so the edges join the faces as flat polygons. Sorted
        # by the farthest corner, an edge that is a little too short comes after the faces beside it.
        lines, dark = _segments_on_colours(blocks, colours)
        lines = 0.99 * lines + 0.01 * lines[:, ::-1]
        quads = np.concatenate([quads, lines[:, [0, 1, 1, 0]]])
        faces = np.concatenate([faces, to_rgba_array([INK, CHALK], min(1, 1.5 * width))[dark.astype(int)]])
    ax.add_collection3d(
        Poly3DCollection(quads, facecolors=faces, edgecolors=faces, linewidths=0.5, zsort="max")
    )
