"""Pictures of basis functions."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from geopy._base.arrays import Array, Indices
from geopy.errors import InputError
from geopy.io.blocks import Block, all_data, all_points
from geopy.io.colours import DIVERGING, INK, NEGLIGIBLE, SEQUENTIAL, ColourScale, add_colorbar, colour_scale
from geopy.io.evaluation import element_ends, sample_at
from geopy.io.fields import plot_field
from geopy.io.function_levels import add_level_key, hue_of, levels_of, shade_colours, shades
from geopy.io.lines import graph_points
from geopy.io.painting import paint, painting_detail
from geopy.io.quantities import Quantity, column, scalar
from geopy.io.sampling import Detail, sample
from geopy.io.targets import axes_for, is_3d, open_frame
from geopy.sp.field import Field
from geopy.sp.space import Space

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.cm import ScalarMappable
    from mpl_toolkits.mplot3d import Axes3D

_MOST_FUNCTIONS = 2000  # each is sampled on its own
_GRAPH_POINTS = 65  # in each element of an interval
_HEIGHT = 0.35  # of graphs over the plane, as a share of the size of the domain
# White turns to yellow at once, so that small values differ from zero.
_SHADES = [(0, "white"), (0.03, "#fff3c9"), (0.35, "#fdb863"), (0.7, "#e0532f"), (1, "#8c1127")]


def plot_basis(
    space: Space,
    ax: Axes | None = None,
    *,
    dofs: ArrayLike | None = None,
    quantity: Quantity = "value",
    title: str | None = None,
    by_level: bool | None = None,
) -> Axes:
    """Draw basis functions, and return the axes.

    On an interval each function is a graph, and ticks mark the ends of the elements. On a planar domain the
    functions are colours over the mesh, or graphs if ``ax`` is a Matplotlib 3D axes. Where several of them
    overlap, the colour is that of the largest in size. Vector functions are shown by their norm, and
    those of a solid on its outer faces.

    Parameters
    ----------
    dofs
        The number of a function, or several. By default all on a curve, and else one near the middle.
    quantity
        ``"value"``, ``"grad"``, ..., as for :func:`plot_field`.
    by_level
        Give the functions of each level of a hierarchy one hue. That is the default if they come from several
        levels. With ``True``, the default is to draw all functions.

    >>> import geopy as gp
    >>> from matplotlib.figure import Figure
    >>> space = gp.BSplineSpace(gp.CartesianMesh(gp.geo.interval(), nsub=3, nquad=3), degree=2)
    >>> plot_basis(space, Figure().add_subplot()).get_legend_handles_labels()[1]
    ['0', '1', '2', '3', '4']
    """
    if not isinstance(space, Space):
        raise InputError(f"plot_basis draws the functions of a space, not of {type(space).__name__}")
    if _are_integers(ax):
        raise InputError("the second argument of plot_basis is the axes: give the functions as dofs=[...]")
    msh = space.msh
    chosen = _chosen_dofs(space, np.arange(space.ndof) if by_level and dofs is None else dofs)
    if by_level is None:
        by_level = bool(np.ptp(levels_of(space)[chosen]))

    if msh.ndim == msh.rdim == 2 and is_3d(ax):
        _draw_graphs_over_plane(ax, space, chosen, quantity, by_level)
    else:
        ax = axes_for(ax, msh.rdim)
        if msh.rdim == 1:
            _draw_graphs_over_interval(ax, space, chosen, quantity, by_level)
        elif msh.ndim == 2 and space.shape == (2,) and len(chosen) == 1 and not by_level:  # it gets arrows
            plot_field(_basis_function(space, chosen[0]), ax, quantity=quantity, mesh=True)
        else:
            _draw_colours(ax, space, chosen, quantity, by_level)

    if by_level:
        add_level_key(ax, _count_levels(space))
    if title is not None:
        ax.set_title(title)
    return ax


def _are_integers(given: object) -> bool:
    return np.asarray(given).dtype.kind in "iu"


def _chosen_dofs(space: Space, dofs: ArrayLike | None) -> Indices:
    if dofs is None and space.msh.ndim > 1:
        return _dof_near_middle(space)

    chosen = np.arange(space.ndof) if dofs is None else np.ravel(dofs)
    if not chosen.size or not _are_integers(chosen) or chosen.min() < 0 or chosen.max() >= space.ndof:
        raise InputError(f"dofs are one or more integers from 0 to {space.ndof - 1}, not {dofs!r}")
    if chosen.size > _MOST_FUNCTIONS:
        raise InputError(f"{chosen.size} functions are too many to draw: give at most {_MOST_FUNCTIONS} dofs")
    return chosen


def _dof_near_middle(space: Space) -> Indices:
    """One function, as an array (1,). The inside of a solid does not show, so there it lies on the top."""
    solid = space.msh.ndim == 3
    centroids = space.msh.centroids
    target = centroids.mean(axis=1, keepdims=True)
    if solid:
        target[2] = centroids[2].max()

    nearest_element = np.linalg.norm(centroids - target, axis=0).argmin()
    candidates = space.dofs_on([nearest_element])
    if solid:
        visible = np.intersect1d(candidates, space.boundary_dofs(space.sides))
        if visible.size:
            candidates = visible
    return candidates[[len(candidates) // 2]]


def _draw_graphs_over_interval(
    ax: Axes, space: Space, dofs: Indices, quantity: Quantity, by_level: bool
) -> None:
    nodes = [np.linspace(0, 1, _GRAPH_POINTS)]
    for dof, level in zip(dofs, levels_of(space)[dofs]):
        block = _sample_function(space, dof, quantity, space.support([dof]), nodes)
        ax.plot(
            *graph_points([block]),
            label=str(dof),
            color=hue_of(level) if by_level else None,
            solid_capstyle="round",
        )

    ends = np.unique(element_ends(space.msh))
    ax.plot(ends, np.zeros_like(ends), "|-", color=INK, linewidth=0.6, markersize=9)
    ax.set_xlabel("x")
    open_frame(ax)


def _draw_graphs_over_plane(
    ax: Axes3D, space: Space, dofs: Indices, quantity: Quantity, by_level: bool
) -> None:
    blocks = _envelope(space, dofs, quantity, painting_detail(ndim=2, rdim=3))
    heights = all_data(blocks, "colour")
    graphs = [block.lifted() for block in blocks]
    if by_level:
        _paint_by_level(ax, graphs, _count_levels(space))
    else:
        paint(ax, graphs, _white_at_zero(heights), edges=True)

    # The height is no length, so it gets a scale of its own.
    width, depth = np.ptp(all_points(blocks), axis=1)
    ax.set_box_aspect((width, depth, _HEIGHT * space.msh.geometry.size))
    ax.set(zlabel="", zlim=colour_scale(heights, SEQUENTIAL).limits)


def _draw_colours(ax: Axes, space: Space, dofs: Indices, quantity: Quantity, by_level: bool) -> None:
    blocks = _envelope(space, dofs, quantity, painting_detail(space.msh.ndim, space.msh.rdim))
    if by_level:
        _paint_by_level(ax, blocks, _count_levels(space))
    else:
        colours = _white_at_zero(all_data(blocks, "colour"))
        paint(ax, blocks, colours, edges=True)
        add_colorbar(ax, colours, label="")


def _paint_by_level(ax: Axes, blocks: Sequence[Block], nlevels: int) -> None:
    largest = np.nanmax(np.abs(all_data(blocks, "colour"))) or 1.0
    shaded = [block.with_colour(shades(block.data["level"], abs(block.colour) / largest)) for block in blocks]
    paint(ax, shaded, shade_colours(nlevels), edges=True, of_cell=np.max)  # a mean might be of a third level


def _count_levels(space: Space) -> int:
    return int(levels_of(space).max()) + 1


def _basis_function(space: Space, dof: int) -> Field:
    coefficients = np.zeros(space.ndof)
    coefficients[dof] = 1
    return Field(space, coefficients)


def _sample_function(
    space: Space, dof: int, quantity: Quantity, elements: Indices, nodes: Sequence[Array]
) -> Block:
    """Some elements, coloured by a quantity of one basis function."""
    columns = {"colour": column(space.msh, _basis_function(space, dof), quantity)}
    block = sample_at(space.msh, columns, elements, nodes)
    return block.with_colour(scalar(block.colour, component=None, point_axes=2))


def _envelope(space: Space, dofs: Indices, quantity: Quantity, detail: Detail) -> list[Block]:
    """The domain, with the ``"colour"`` and the ``"level"`` of the largest function at each sample."""
    blocks = sample(space.msh, {}, detail, skin=True)
    for block in blocks:
        block.data.update(colour=np.zeros(block.x.shape[1:]), level=np.zeros(block.x.shape[1:]))

    for dof, level in zip(dofs, levels_of(space)[dofs]):
        support = space.support([dof])
        for block in blocks:
            inside = np.isin(block.elements, support)
            if inside.any():
                old = block.colour[inside]
                new = _sample_function(space, dof, quantity, block.elements[inside], block.nodes).colour
                is_larger = np.abs(new) > np.abs(old)
                block.colour[inside] = np.where(is_larger, new, old)
                block.data["level"][inside] = np.where(is_larger, level, block.data["level"][inside])
    return blocks


def _white_at_zero(values: Array) -> ScalarMappable:
    """Colours that are white where the functions vanish, so that their supports show."""
    from matplotlib.colors import LinearSegmentedColormap

    largest = float(np.abs(values[np.isfinite(values)]).max()) or 1.0
    if values.min() < -NEGLIGIBLE * largest:
        return ColourScale(DIVERGING, (-largest, largest)).mappable()
    cmap = LinearSegmentedColormap.from_list("basis", _SHADES)
    return ColourScale(cmap, (0, largest)).mappable()
