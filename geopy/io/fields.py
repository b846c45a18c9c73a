"""Pictures of fields."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from geopy._base.arrays import Array
from geopy._base.notices import warn
from geopy.errors import InputError
from geopy.geo.affine import number
from geopy.io.arrows import add_arrows
from geopy.io.blocks import Block, all_data, all_points, joined
from geopy.io.colours import Limits, add_colorbar, colour_scale
from geopy.io.grids import SampledGrid
from geopy.io.lines import graph_points
from geopy.io.painting import paint, painting_detail
from geopy.io.plotter import add_to_plotter
from geopy.io.quantities import Column, Component, Quantity, column, scalar
from geopy.io.sampling import Detail, sample
from geopy.io.targets import axes_for, is_plotter, open_frame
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
_DISPLACEMENT_SHARE = 0.1  # of the size of the domain: how large the largest displacement is drawn
_TRUSTED_QUANTILES = [0.05, 0.95]  # of the values in the elements with a singular point
_BLOW_UP = 3  # values blow up if their range is so many times that of the trusted ones


def plot_field(
    u: Field,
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
) -> Axes | pyvista.Plotter:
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
    surface_or_solid = msh.rdim == 3 and msh.ndim > 1
    with_pyvista = surface_or_solid if ax is None else is_plotter(ax)

    # Sample the quantity, on the displaced shape if there is one.
    columns = field_columns(u, quantity, displacement)
    detail = _PLOTTER_DETAIL[msh.ndim] if with_pyvista else painting_detail(msh.ndim, msh.rdim)
    blocks = sample(msh, columns, detail, samples, skin=not with_pyvista)
    displaced = "shift" in columns
    if displaced:
        blocks = _displaced(blocks, scale, msh)
    elif scale is not None:
        warn("scale has no effect without a displacement")
    values = all_data(blocks, "quantity")

    # Reduce it to one number at each point, and choose the colours for these.
    blocks = [block.with_colour(scalar(block.data["quantity"], component, point_axes=2)) for block in blocks]
    colours = colour_scale(_typical_values(blocks), cmap, limits)
    if label is None:
        label = _label(quantity, component, ncomponents=values[..., 0].size)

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

    if arrows is None:
        arrows = component is None and not displaced
    if arrows and msh.rdim == 2 and values.shape[:-1] == (2,):
        add_arrows(ax, all_points(blocks), values)
    if title is not None:
        ax.set_title(title)
    return ax


def field_columns(u: Field, quantity: Quantity, displacement: Field | bool | None) -> dict[str, Column]:
    """What a picture of u samples: the ``"quantity"``, and the ``"shift"`` if the shape is displaced."""
    msh = u.space.msh
    columns = {"quantity": column(msh, u, quantity)}
    if displacement is True:
        displacement = u
    if displacement is not False and displacement is not None:
        columns["shift"] = column(msh, u, displacement)
    return columns


def default_scale(msh: Mesh, largest_shift: float) -> float:
    """The factor on displacements that makes the largest one plain to see."""
    return _DISPLACEMENT_SHARE * msh.geometry.size / (largest_shift or 1)


def _displaced(blocks: Sequence[Block], scale: float | None, msh: Mesh) -> list[Block]:
    shift = all_data(blocks, "shift")
    if shift.shape[:-1] != (msh.rdim,):
        raise InputError(f"a displacement needs {msh.rdim} components, not the shape {shift.shape[:-1]}")

    if scale is None:
        scale = default_scale(msh, np.linalg.norm(shift, axis=0).max())
    factor = number("scale", scale)
    return [block.moved_to(block.x + factor * block.data["shift"]) for block in blocks]


def _typical_values(blocks: Sequence[Block]) -> Array:
    """The values that the colours should span: all, unless they blow up at a singular point of the map."""
    values = all_data(blocks, "colour")
    suspect = np.concatenate([np.repeat(block.singular, block.x.shape[-1]) for block in blocks])
    finite = np.isfinite(values)
    values = values[finite]
    suspect = suspect[finite]
    if not suspect.any():
        return values

    trusted = np.append(values[~suspect], np.quantile(values[suspect], _TRUSTED_QUANTILES))
    return trusted if np.ptp(values) > _BLOW_UP * np.ptp(trusted) else values


def _label(quantity: Quantity, component: Component, ncomponents: int) -> str:
    """Such as "u", "grad u [0]" or "|grad u|"."""
    name = _name(quantity)
    if component is not None:
        return f"{name} {np.atleast_1d(component).tolist()}"
    if name and ncomponents > 1:
        return f"|{name}|"
    return name


def _name(quantity: Quantity) -> str:
    if callable(quantity):
        name = getattr(quantity, "__name__", "")  # a partial function has none
        return name.replace("<lambda>", "").replace("_", " ").strip()
    return "u" if quantity == "value" else f"{quantity} u"


def _draw_graph(ax: Axes, blocks: Sequence[Block], mesh: bool, label: str, limits: Limits | None) -> None:
    (line,) = ax.plot(*graph_points(blocks), label=label, solid_capstyle="round")
    if mesh:
        ends = joined([block.lifted().x[..., [0, -1]] for block in blocks])
        ax.plot(*ends, "o", color=line.get_color(), markersize=3)

    ax.set(xlabel="x", ylabel=label)
    open_frame(ax)
    if limits is not None:
        ax.set_ylim(limits)
