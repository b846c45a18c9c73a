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
    chosen = _chosen_dofs(space, dofs)

    if msh.ndim == msh.rdim == 2 and is_3d(ax):
        _draw_graphs_over_plane(ax, space, chosen, quantity)
    else:
        ax = axes_for(ax, msh.rdim)
        if msh.rdim == 1:
            _draw_graphs_over_interval(ax, space, chosen, quantity)
        elif msh.ndim == 2 and space.shape == (2,) and len(chosen) == 1:  # a single vector gets arrows
            plot_field(_basis_function(space, chosen[0]), ax, quantity=quantity, mesh=True)
        else:
            _draw_colours(ax, space, chosen, quantity)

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


def _draw_graphs_over_interval(ax: Axes, space: Space, dofs: Indices, quantity: Quantity) -> None:
    nodes = [np.linspace(0, 1, _GRAPH_POINTS)]
    for dof in dofs:
        block = _sample_function(space, dof, quantity, space.support([dof]), nodes)
        ax.plot(*graph_points([block]), label=str(dof), solid_capstyle="round")

    ends = np.unique(element_ends(space.msh))
    ax.plot(ends, np.zeros_like(ends), "|-", color=INK, linewidth=0.6, markersize=9)
    ax.set_xlabel("x")
    open_frame(ax)


def _draw_graphs_over_plane(ax: Axes3D, space: Space, dofs: Indices, quantity: Quantity) -> None:
    blocks = _envelope(space, dofs, quantity, painting_detail(ndim=2, rdim=3))
    heights = all_data(blocks, "colour")
    paint(ax, [block.lifted() for block in blocks], _white_at_zero(heights), edges=True)

    # The height is no length, so it gets a scale of its own.
    width, depth = np.ptp(all_points(blocks), axis=1)
    ax.set_box_aspect((width, depth, _HEIGHT * space.msh.geometry.size))
    ax.set(zlabel="", zlim=colour_scale(heights, SEQUENTIAL).limits)


def _draw_colours(ax: Axes, space: Space, dofs: Indices, quantity: Quantity) -> None:
    blocks = _envelope(space, dofs, quantity, painting_detail(space.msh.ndim, space.msh.rdim))
    colours = _white_at_zero(all_data(blocks, "colour"))
    paint(ax, blocks, colours, edges=True)
    add_colorbar(ax, colours, label="")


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
    """The domain, coloured at each sample by the function that is largest in size."""
    shapes = sample(space.msh, {}, detail, skin=True)
    blocks = [block.with_colour(np.zeros(block.x.shape[1:])) for block in shapes]

    for dof in dofs:
        support = space.support([dof])
        for block in blocks:
            inside = np.isin(block.elements, support)
            if inside.any():
                old = block.colour[inside]
                new = _sample_function(space, dof, quantity, block.elements[inside], block.nodes).colour
                block.colour[inside] = np.where(np.abs(new) > np.abs(old), new, old)
    return blocks


def _white_at_zero(values: Array) -> ScalarMappable:
    """Colours that are white where the functions vanish, so that their supports show."""
    from matplotlib.colors import LinearSegmentedColormap

    largest = float(np.abs(values[np.isfinite(values)]).max()) or 1.0
    if values.min() < -NEGLIGIBLE * largest:
        return ColourScale(DIVERGING, (-largest, largest)).mappable()
    cmap = LinearSegmentedColormap.from_list("basis", _SHADES)
    return ColourScale(cmap, (0, largest)).mappable()
