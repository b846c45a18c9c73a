"""Pictures of meshes."""

from __future__ import annotations

from typing import TYPE_CHECKING

from geopy.io.colours import add_colorbar, level_colours
from geopy.io.grids import SampledGrid
from geopy.io.painting import paint, painting_detail
from geopy.io.plotter import add_to_plotter
from geopy.io.quantities import Column, mesh_of
from geopy.io.sampling import Detail, sample
from geopy.io.targets import axes_for, is_plotter
from geopy.msh.mesh import Mesh
from geopy.sp.space import Space

if TYPE_CHECKING:
    import pyvista
    from matplotlib.axes import Axes

_PLOTTER_DETAIL = Detail(across=32, per_element=1, budget=600_000)
_LEVEL_AS_COLOUR: dict[str, Column] = {"colour": lambda q: q.level}


def plot_mesh(
    msh: Mesh | Space,
    ax: Axes | pyvista.Plotter | None = None,
    *,
    colorbar: bool = True,
    title: str | None = None,
    samples: int | None = None,
) -> Axes | pyvista.Plotter:
    """Draw the elements of a mesh or of a space, coloured by level, and return the axes.

    Surfaces, and the outer faces of solids, are drawn on Matplotlib 3D axes, or on ``ax`` if that is a
    ``pyvista.Plotter``. A hierarchy gets a colour bar. ``samples`` are the points per element and direction.

    >>> import geopy as gp
    >>> from matplotlib.figure import Figure
    >>> plot_mesh(gp.CartesianMesh(gp.geo.ring(), nsub=3, nquad=3), Figure().add_subplot()).get_aspect()
    1.0
    """
    msh = mesh_of(msh)
    nlevels = count_levels(msh)
    colorbar = colorbar and nlevels > 1
    if is_plotter(ax):
        return _plot_with_pyvista(msh, ax, colorbar, title, samples)

    # An element has one colour, so only its shape needs samples.
    for_fields = painting_detail(msh.ndim, msh.rdim)
    detail = Detail(across=for_fields.across // 2, per_element=1, budget=for_fields.budget)
    blocks = sample(msh, _LEVEL_AS_COLOUR, detail, samples, skin=True)
    colours = level_colours(nlevels)

    ax = axes_for(ax, msh.rdim)
    if msh.rdim == 1:  # a staircase shows what one line could not
        paint(ax, [block.lifted() for block in blocks], colours, edges=True)
        ax.set(aspect="auto", ylabel="level", yticks=range(nlevels), ylim=(-0.5, nlevels - 0.5))
    else:
        paint(ax, blocks, colours, edges=True)
        if colorbar:
            add_colorbar(ax, colours, "level", ticks=range(nlevels))
    if title is not None:
        ax.set_title(title)
    return ax


def count_levels(msh: Mesh) -> int:
    """The levels from 0 to the finest, whether or not each has elements."""
    return int(msh.cells.level.max()) + 1


def _plot_with_pyvista(
    msh: Mesh, plotter: pyvista.Plotter, colorbar: bool, title: str | None, samples: int | None
) -> pyvista.Plotter:
    blocks = sample(msh, _LEVEL_AS_COLOUR, _PLOTTER_DETAIL, samples)
    nlevels = count_levels(msh)
    colours = level_colours(nlevels)
    return add_to_plotter(
        plotter,
        SampledGrid(msh, blocks),
        edges=True,
        title=title,
        cmap=colours.cmap,
        clim=colours.get_clim(),
        n_colors=nlevels,
        show_scalar_bar=colorbar,
        # The number of each level stands beside its colour, in place of evenly spaced labels.
        scalar_bar_args={"title": "level", "n_labels": 0},
        annotations={float(level): str(level) for level in range(nlevels)},
    )
