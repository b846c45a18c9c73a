"""Pictures of fields."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from geopy._base.arrays import Array
from geopy.errors import InputError
from geopy.geo.affine import number
from geopy.io import drawing
from geopy.io.drawing import INK, Limits, joined
from geopy.io.sampling import Block, Detail, Quantity, column, sample
from geopy.io.vtk import SampledGrid
from geopy.msh.mesh import Mesh
from geopy.sp.field import Field

Component = int | tuple[int, ...] | None

_ARROWS_ACROSS = 22
_FOR_PYVISTA = {2: Detail(128, 2, 600_000), 3: Detail(32, 2, 600_000)}


def plot_field(
    u: Field,
    ax: Any = None,
    *,
    quantity: Quantity = "value",
    component: Component = None,
    mesh: bool = False,
    displacement: Field | bool = False,
    scale: float | None = None,
    arrows: bool | None = None,
    cmap: Any = None,
    limits: Limits | None = None,
    colorbar: bool = True,
    label: str | None = None,
    title: str | None = None,
    samples: int | None = None,
) -> Any:
    """Draw a field, and return the axes or the plotter without showing it.

    An interval gets a graph; curves and planar domains are coloured, with Matplotlib. Surfaces and solids go
    to a PyVista plotter, unless ``ax`` is a Matplotlib 3D axes, which needs no OpenGL.

    Parameters
    ----------
    ax
        Matplotlib axes or a ``pyvista.Plotter``. By default a new one.
    quantity
        ``"value"``, ``"grad"``, ``"div"``, ..., or a function of the :class:`Values` of u, as in a form.
        The function also gets the points if it has a parameter ``q``.
    component
        The index of a vector, or the two of a matrix, from 0. Without it the colour is the norm.
    mesh
        Draw the edges of the elements.
    displacement, scale
        Draw on the shape x + scale · displacement(x); ``True`` takes u itself. By default the scale makes the
        largest displacement a tenth of the size of the domain.
    arrows
        Whether a vector in the plane also gets arrows. By default it does, unless the shape is displaced.
    cmap, limits
        The colour map, and the values at its ends. By default they diverge about 0 if both signs occur.
    colorbar, label, title
        Whether to add a colour bar, the text beside it, and the text above the picture.
    samples
        The points per element and direction, from 2. By default coarse elements get more than fine ones.

    >>> import geopy as gp
    >>> from matplotlib.figure import Figure
    >>> space = gp.BSplineSpace(gp.CartesianMesh(gp.geo.ring(), nsub=3, nquad=3), degree=2)
    >>> u = gp.l2_projection(space, lambda x, y: x - y)
    >>> plot_field(u, Figure().add_subplot(), mesh=True, title="x − y").get_title()
    'x − y'
    """
    if not isinstance(u, Field):
        raise InputError(f"plot_field draws a Field, not {type(u).__name__}: use Field(space, coefficients)")
    msh = u.space.msh
    pyvista = hasattr(ax, "add_mesh") or (ax is None and msh.rdim == 3 and msh.ndim > 1)
    detail = _FOR_PYVISTA[max(msh.ndim, 2)] if pyvista else drawing.detail(msh.ndim, msh.rdim)
    columns = {"quantity": column(msh, u, quantity)}
    if displacement is not False and displacement is not None:
        columns["shift"] = column(msh, u, u if displacement is True else displacement)
    blocks = sample(msh, columns, detail, samples, skin=not pyvista)
    blocks = _displaced(blocks, scale, msh) if "shift" in columns else blocks
    shown = joined([block.data["quantity"] for block in blocks])
    blocks = [b._replace(data={"colour": scalar(b.data["quantity"], component, axes=2)}) for b in blocks]
    cmap, ends = drawing.colour_scale(_typical(blocks), cmap, limits)
    label = _label(quantity, component, shown[..., 0].size > 1) if label is None else label
    if pyvista:
        style = {"cmap": cmap, "clim": ends, "show_scalar_bar": colorbar, "scalar_bar_args": {"title": label}}
        return add_to_plotter(ax, SampledGrid(msh, blocks), mesh, title, **style)
    ax = drawing.axes(ax, msh.rdim)
    if msh.rdim == 1:
        _graph(ax, blocks, mesh, label, limits)
    else:
        colours = drawing.mappable(cmap, ends)
        drawing.paint(ax, blocks, colours, mesh)
        if colorbar:
            drawing.add_colorbar(ax, colours, label)
    wanted = component is None and "shift" not in columns if arrows is None else arrows
    if wanted and msh.rdim == 2 and shown.shape[:-1] == (2,):
        _add_arrows(ax, joined([block.x for block in blocks]), shown)
    if title is not None:
        ax.set_title(title)
    return ax


def scalar(values: Array, component: Component, axes: int) -> Array:
    """One component of values whose last ``axes`` run over points, or else their norm."""
    shape, flat = values.shape[:-axes], values.reshape(-1, *values.shape[-axes:])
    if component is None:
        return flat[0] if len(flat) == 1 else np.linalg.norm(flat, axis=0)
    index = tuple(np.atleast_1d(component).tolist())
    if len(index) != len(shape) or not all(type(i) is int and 0 <= i < n for i, n in zip(index, shape)):
        raise InputError(f"a quantity of shape {shape} has no component {component!r}; they count from 0")
    return values[index]


def add_to_plotter(plotter: Any, sampled: SampledGrid, edges: bool, title: str | None, **style: Any) -> Any:
    """Add the data ``"colour"`` to a PyVista plotter, or to a new one."""
    import pyvista

    plotter = pyvista.Plotter() if plotter is None else plotter
    faces = plotter.add_mesh(sampled.cells(), scalars="colour", ambient=0.4, diffuse=0.65, **style)
    if edges:
        faces.mapper.SetResolveCoincidentTopologyToPolygonOffset()  # or the faces hide some of the lines
        faces.mapper.SetRelativeCoincidentTopologyPolygonOffsetParameters(2, 2)
        plotter.add_mesh(sampled.edges(), color=INK, line_width=1.5)
    if title is not None:
        plotter.add_text(title, position="upper_edge", font_size=12)
    return plotter


def _typical(blocks: Sequence[Block]) -> Array:
    """The values that the colours should span: all, unless they blow up at a singular point of the map."""
    values = joined([block.data["colour"] for block in blocks])
    suspect = np.concatenate([np.repeat(block.singular, block.x.shape[-1]) for block in blocks])
    values, suspect = values[np.isfinite(values)], suspect[np.isfinite(values)]
    if not suspect.any():
        return values
    usual = np.append(values[~suspect], np.quantile(values[suspect], [0.05, 0.95]))
    return usual if np.ptp(values) > 3 * np.ptp(usual) else values


def _displaced(blocks: Sequence[Block], scale: float | None, msh: Mesh) -> list[Block]:
    shift = joined([block.data["shift"] for block in blocks])
    if shift.shape[:-1] != (msh.rdim,):
        raise InputError(f"a displacement needs {msh.rdim} components, not the shape {shift.shape[:-1]}")
    if scale is None:
        scale = 0.1 * msh.geometry.size / (np.linalg.norm(shift, axis=0).max() or 1)
    return [block._replace(x=block.x + number("scale", scale) * block.data["shift"]) for block in blocks]


def _label(quantity: Quantity, component: Component, several: bool) -> str:
    if callable(quantity):
        name = getattr(quantity, "__name__", "").replace("<lambda>", "").replace("_", " ").strip()
    else:
        name = "u" if quantity == "value" else f"{quantity} u"
    if component is not None:
        return f"{name} {np.atleast_1d(component).tolist()}"
    return f"|{name}|" if several and name else name


def graph_points(blocks: Sequence[Block]) -> Array:
    """The x and y of a graph over an interval, broken between elements so that a jump shows as one."""
    return np.hstack([drawing.broken(np.stack([b.x[0], b.data["colour"]], axis=-1)) for b in blocks])


def _graph(ax: Any, blocks: Sequence[Block], mesh: bool, label: str, limits: Limits | None) -> None:
    (line,) = ax.plot(*graph_points(blocks), label=label, solid_capstyle="round")
    if mesh:
        ends = [np.stack([block.x[0], block.data["colour"]])[..., [0, -1]] for block in blocks]
        ax.plot(*joined(ends), "o", color=line.get_color(), markersize=3)
    ax.set(xlabel="x", ylabel=label)
    ax.spines[["top", "right"]].set_visible(False)
    if limits is not None:
        ax.set_ylim(limits)


def _add_arrows(ax: Any, x: Array, vectors: Array) -> None:
    """One arrow in each square of a lattice, at the sample nearest to its centre."""
    spacing = np.ptp(x, axis=1).max() / _ARROWS_ACROSS
    square, offset = np.divmod((x - x.min(axis=1, keepdims=True)) / spacing, 1)
    distance = np.hypot(*(offset - 0.5))
    near = np.flatnonzero((distance < 0.3) & np.isfinite(vectors).all(axis=0))
    near = near[distance[near].argsort()]
    chosen = near[np.unique(square[0, near] * (_ARROWS_ACROSS + 1) + square[1, near], return_index=True)[1]]
    lengths = np.hypot(*vectors[:, chosen])
    if lengths.any():
        longest = np.quantile(lengths[lengths > 0], 0.95)  # a singularity must not shrink all other arrows
        arrows = vectors[:, chosen] * (0.9 * spacing / np.maximum(lengths, longest))
        style = {"color": "white", "edgecolor": INK, "linewidth": 0.3, "pivot": "middle", "zorder": 3}
        units = {"angles": "xy", "scale_units": "xy", "scale": 1, "units": "xy", "width": 0.11 * spacing}
        ax.quiver(*x[:, chosen], *arrows, headlength=4, headaxislength=3.6, **style, **units)
