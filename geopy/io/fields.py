"""Pictures of fields."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from geopy._base.notices import warn
from geopy.errors import InputError
from geopy.geo.affine import number
from geopy.io import isosurfaces
from geopy.io.arrows import add_arrows
from geopy.io.blocks import Block, all_data, all_points, joined
from geopy.io.colours import Limits, add_colorbar, line_colour, scale_for_part
from geopy.io.grids import SampledGrid
from geopy.io.labels import label_of, plain
from geopy.io.lines import graph_points
from geopy.io.painting import paint, painting_detail
from geopy.io.plotter import add_to_plotter, titled_plotter
from geopy.io.quantities import Component, Quantity, mesh_of, part_of
from geopy.io.sampling import Detail, sample
from geopy.io.shown import LINEAR_PARTS, displaced_blocks, field_columns, shown_values, typical_values
from geopy.io.streamlines import add_streamlines
from geopy.io.targets import axes_for, is_plotter, open_frame
from geopy.msh.coefficients import PointFunction
from geopy.msh.data import MeshData
from geopy.msh.mesh import Mesh
from geopy.sp.field import Field

if TYPE_CHECKING:
    import pyvista
    from matplotlib.axes import Axes
    from matplotlib.colors import Colormap

_PLOTTER_DETAIL = {  # by the number of parameters
    1: Detail(across=128, per_element=2, budget=600_000),
    2: Detail(across=128, per_element=2, budget=600_000),
    3: Detail(across=32, per_element=2, budget=600_000),
}


def plot_field(
    u: Field | MeshData,
    ax: Axes | pyvista.Plotter | None = None,
    *,
    quantity: Quantity = "value",
    component: Component = None,
    mesh: bool = False,
    displacement: Field | bool = False,
    scale: float | None = None,
    arrows: bool | None = None,
    cmap: str | Colormap | None = None,
    limits: Limits | None = None,
    colorbar: bool = True,
    label: str | None = None,
    title: str | None = None,
    samples: int | None = None,
    part: str = "real",
    streamlines: bool = False,
    isosurface: float | None = None,
) -> Axes | pyvista.Plotter:
    """Draw a field, or data on a mesh, and return the axes or the plotter without showing it.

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
        Whether a vector in the plane also gets arrows. By default it does, unless the shape is displaced
        or it gets streamlines.
    cmap, limits
        The colour map, and the values at its ends. By default they diverge about 0 if both signs occur.
    colorbar, label, title
        Whether to add a colour bar, the text beside it, and the text above the picture. The label is by
        default made from the field's ``name``.
    samples
        The points per element and direction, from 2. By default coarse elements get more than fine ones.
    part
        What to show of a complex quantity: ``"real"``, ``"imag"``, ``"abs"`` or ``"phase"``.
    streamlines
        Draw the lines that follow a vector in the plane.
    isosurface
        In a solid, draw only the surface on which the quantity has this value.

    >>> import geopy as gp
    >>> from matplotlib.figure import Figure
    >>> space = gp.BSplineSpace(gp.CartesianMesh(gp.geo.ring(), nsub=3, nquad=3), degree=2)
    >>> u = gp.l2_projection(space, lambda x, y: x - y)
    >>> plot_field(u, Figure().add_subplot(), mesh=True, title="x − y").get_title()
    'x − y'
    """
    if not isinstance(u, Field | MeshData):
        is_coefficient = isinstance(u, PointFunction) or callable(u)
        cure = "QuadratureData.of(msh, coefficient)" if is_coefficient else "Field(space, coefficients)"
        raise InputError(f"plot_field draws a Field, not {type(u).__name__}: use {cure}")
    msh = mesh_of(u)
    surface_or_solid = msh.rdim == 3 and msh.ndim > 1
    with_pyvista = surface_or_solid if ax is None else is_plotter(ax)
    if isosurface is not None and (msh.ndim < 3 or mesh or displacement):
        raise InputError("an isosurface is drawn in a solid, without its mesh and without a displacement")
    if isosurface is not None and part == "phase":
        raise InputError("a phase jumps by 2π, which would give a false isosurface: draw that of a part")

    # Sample the quantity, on the displaced shape if there is one.
    columns = field_columns(u, quantity, displacement)
    if isosurface is not None:
        blocks = sample(msh, columns, isosurfaces.DETAIL, samples)
    elif with_pyvista:
        blocks = sample(msh, columns, _PLOTTER_DETAIL[msh.ndim], samples)
    else:
        blocks = sample(msh, columns, painting_detail(msh.ndim, msh.rdim), samples, skin=True)
    displaced = "shift" in columns
    if displaced:
        blocks = displaced_blocks(blocks, scale, msh, part)
    elif scale is not None:
        warn("scale has no effect without a displacement")

    values = all_data(blocks, "quantity")
    is_plane_vector = msh.rdim == 2 and values.shape[:-1] == (2,) and part in LINEAR_PARTS
    if streamlines and part not in LINEAR_PARTS:
        raise InputError(f'streamlines follow the part "real" or "imag" of a vector, not {part!r}')
    if streamlines and not (is_plane_vector and msh.ndim == 2 and not displaced and not with_pyvista):
        raise InputError(
            "streamlines follow a vector on a planar domain that is not displaced, in Matplotlib"
        )

    # Reduce it to one number at each point, and choose the colours for these.
    blocks = [block.with_colour(shown_values(block, component, part)) for block in blocks]
    if label is None:
        named_part = part if np.iscomplexobj(values) or part != "real" else None
        label = label_of(
            getattr(u, "name", "data"), quantity, component, values[..., 0].size == 1, named_part
        )
        label = label if with_pyvista else plain(label)
    if isosurface is not None:
        return _draw_isosurface(ax, with_pyvista, msh, blocks, number("isosurface", isosurface), label, title)
    colours = scale_for_part(part, typical_values(blocks), cmap, limits)

    if with_pyvista:
        return add_to_plotter(
            ax,
            SampledGrid(msh, blocks),
            edges=mesh,
            title=title,
            cmap=colours.cmap,
            clim=colours.limits,
            show_scalar_bar=colorbar,
            scalar_bar_args={"title": label},
        )

    ax = axes_for(ax, msh.rdim)
    if msh.rdim == 1:
        _draw_graph(ax, blocks, mesh, label, limits)
    else:
        mappable = colours.mappable()
        paint(ax, blocks, mappable, edges=mesh)
        if colorbar:
            add_colorbar(ax, mappable, label)

    x = all_points(blocks)
    if arrows is None:
        arrows = component is None and not displaced and not streamlines
    if arrows and is_plane_vector:
        add_arrows(ax, x, part_of(values, part))
    if streamlines:
        box = np.array([x.min(axis=1), x.max(axis=1)])
        add_streamlines(ax, msh, columns["quantity"], part, box, line_colour(colours.cmap))
    if title is not None:
        ax.set_title(title)
    return ax


def _draw_isosurface(
    ax: Axes | pyvista.Plotter | None,
    with_pyvista: bool,
    msh: Mesh,
    blocks: Sequence[Block],
    value: float,
    label: str,
    title: str | None,
) -> Axes | pyvista.Plotter:
    surface = isosurfaces.isosurface_of(msh, blocks, value)
    caption = f"{label} = {value:.3g}" + (" nowhere" if surface is None else "")
    text = caption if title is None else f"{title}\n{caption}"
    if with_pyvista:
        return isosurfaces.add_isosurface(titled_plotter(ax, text), msh, surface)

    ax = axes_for(ax, msh.rdim)
    isosurfaces.paint_isosurface(ax, msh, surface)
    ax.set_title(text)
    return ax


def _draw_graph(ax: Axes, blocks: Sequence[Block], mesh: bool, label: str, limits: Limits | None) -> None:
    (line,) = ax.plot(*graph_points(blocks), label=label, solid_capstyle="round")
    if mesh:
        ends = joined([block.lifted().x[..., [0, -1]] for block in blocks])
        ax.plot(*ends, "o", color=line.get_color(), markersize=3)

    ax.set(xlabel="x", ylabel=label)
    open_frame(ax)
    if limits is not None:
        ax.set_ylim(limits)
