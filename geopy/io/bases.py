"""Pictures of basis functions."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from geopy._base.arrays import Array, Indices
from geopy.errors import InputError
from geopy.io import drawing
from geopy.io.fields import graph_points, plot_field, scalar
from geopy.io.sampling import Block, Detail, Quantity, column, sample, sample_at
from geopy.sp.field import Field
from geopy.sp.space import Space

_MOST_FUNCTIONS = 2000


def plot_basis(
    space: Space,
    ax: Any = None,
    *,
    dofs: ArrayLike | None = None,
    quantity: Quantity = "value",
    title: str | None = None,
) -> Any:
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
    if np.asarray(ax).dtype.kind in "iu":
        raise InputError("the second argument of plot_basis is the axes: give the functions as dofs=[...]")
    msh, chosen = space.msh, _chosen(space, dofs)
    if msh.rdim == 1:
        ax = _graphs(drawing.axes(ax), space, chosen, quantity)
    elif msh.rdim == 2 and msh.ndim == 2 and drawing.in_space(ax):
        blocks = _envelope(space, chosen, quantity, drawing.detail(2, 3))
        graphs = [block._replace(x=np.concatenate([block.x, block.data["colour"][None]])) for block in blocks]
        drawing.paint(ax, graphs, _colours(blocks), edges=True)
        ax.set_box_aspect((*np.ptp(drawing.joined([b.x for b in blocks]), axis=1), 0.35 * msh.geometry.size))
        heights = drawing.joined([block.data["colour"] for block in blocks])
        ax.set(zlabel="", zlim=drawing.colour_scale(heights, "viridis", None)[1])
    elif msh.ndim == 2 and space.shape == (2,) and len(chosen) == 1:
        ax = plot_field(_function(space, chosen[0]), drawing.axes(ax, msh.rdim), quantity=quantity, mesh=True)
    else:
        ax = drawing.axes(ax, msh.rdim)
        blocks = _envelope(space, chosen, quantity, drawing.detail(msh.ndim, msh.rdim))
        colours = _colours(blocks)
        drawing.paint(ax, blocks, colours, edges=True)
        drawing.add_colorbar(ax, colours, "")
    if title is not None:
        ax.set_title(title)
    return ax


def _chosen(space: Space, dofs: ArrayLike | None) -> Indices:
    if dofs is None and space.msh.ndim > 1:
        centroids = space.msh.centroids
        target = centroids.mean(axis=1, keepdims=True)
        if space.msh.ndim == 3:  # the inside of a solid does not show
            target[2] = centroids[2].max()
        candidates = space.dofs_on([np.linalg.norm(centroids - target, axis=0).argmin()])
        if space.msh.ndim == 3:
            outer = np.intersect1d(candidates, space.boundary_dofs(space.sides))
            candidates = outer if outer.size else candidates
        return candidates[[len(candidates) // 2]]
    chosen = np.arange(space.ndof) if dofs is None else np.ravel(dofs)
    if not chosen.size or chosen.dtype.kind not in "iu" or chosen.min() < 0 or chosen.max() >= space.ndof:
        raise InputError(f"dofs are one or more integers from 0 to {space.ndof - 1}, not {dofs!r}")
    if chosen.size > _MOST_FUNCTIONS:
        raise InputError(f"{chosen.size} functions are too many to draw: give at most {_MOST_FUNCTIONS} dofs")
    return chosen


def _function(space: Space, dof: int) -> Field:
    return Field(space, np.arange(space.ndof) == dof)


def _on_support(
    space: Space, dof: int, quantity: Quantity, elements: Indices, nodes: Sequence[Array]
) -> Block:
    compute = column(space.msh, _function(space, dof), quantity)
    block = sample_at(space.msh, {"colour": compute}, elements, nodes)
    return block._replace(data={"colour": scalar(block.data["colour"], None, axes=2)})


def _graphs(ax: Any, space: Space, dofs: Indices, quantity: Quantity) -> Any:
    msh, nodes = space.msh, [np.linspace(0, 1, 65)]
    for dof in dofs:
        block = _on_support(space, dof, quantity, space.support([dof]), nodes)
        ax.plot(*graph_points([block]), label=str(dof), solid_capstyle="round")
    ends = np.unique(sample_at(msh, {}, np.arange(msh.nel), [np.array([0.0, 1.0])]).x)
    ax.plot(ends, np.zeros_like(ends), "|-", color=drawing.INK, linewidth=0.6, markersize=9)
    ax.set_xlabel("x")
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def _envelope(space: Space, dofs: Indices, quantity: Quantity, detail: Detail) -> list[Block]:
    """At each sample, the value of the function that is largest in size."""
    blocks = [
        b._replace(data={"colour": np.zeros(b.x.shape[1:])}) for b in sample(space.msh, {}, detail, skin=True)
    ]
    for dof in dofs:
        support = space.support([dof])
        for block in blocks:
            inside, colour = np.isin(block.elements, support), block.data["colour"]
            if inside.any():
                new = _on_support(space, dof, quantity, block.elements[inside], block.nodes).data["colour"]
                colour[inside] = np.where(np.abs(new) > np.abs(colour[inside]), new, colour[inside])
    return blocks


def _colours(blocks: list[Block]) -> Any:
    """White where the functions vanish, so that their supports show."""
    values = drawing.joined([block.data["colour"] for block in blocks])
    reach = float(np.abs(values[np.isfinite(values)]).max()) or 1.0
    if values.min() < -1e-9 * reach:
        return drawing.mappable("RdBu_r", (-reach, reach))
    from matplotlib.colors import LinearSegmentedColormap

    shades = [(0, "white"), (0.03, "#fff3c9"), (0.35, "#fdb863"), (0.7, "#e0532f"), (1, "#8c1127")]
    return drawing.mappable(LinearSegmentedColormap.from_list("basis", shades), (0, reach))
