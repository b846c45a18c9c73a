"""Pictures of meshes."""

from typing import Any

import numpy as np

from geopy.io import drawing
from geopy.io.fields import add_to_plotter
from geopy.io.sampling import Detail, mesh_of, sample
from geopy.io.vtk import SampledGrid
from geopy.msh.mesh import Mesh
from geopy.msh.points import Points
from geopy.sp.space import Space


def plot_mesh(
    msh: Mesh | Space,
    ax: Any = None,
    *,
    colorbar: bool = True,
    title: str | None = None,
    samples: int | None = None,
) -> Any:
    """Draw the elements of a mesh or of a space, coloured by level, and return the axes.

    Surfaces, and the outer faces of solids, are drawn on Matplotlib 3D axes, or on ``ax`` if that is a
    ``pyvista.Plotter``. A hierarchy gets a colour bar. ``samples`` are the points per element and direction.

    >>> import geopy as gp
    >>> from matplotlib.figure import Figure
    >>> plot_mesh(gp.CartesianMesh(gp.geo.ring(), nsub=3, nquad=3), Figure().add_subplot()).get_aspect()
    1.0
    """
    msh = mesh_of(msh)
    pyvista, nlevels = hasattr(ax, "add_mesh"), int(msh.cells.level.max()) + 1
    across, _, budget = drawing.detail(msh.ndim, msh.rdim)
    detail = Detail(32, 1, 600_000) if pyvista else Detail(across // 2, 1, budget)  # only shapes need samples
    blocks = sample(msh, {"colour": _level}, detail, samples, skin=not pyvista)
    colours, colorbar = level_colours(nlevels), colorbar and nlevels > 1
    if pyvista:
        bar = {"title": "level", "n_labels": 0}
        style = {
            "cmap": colours.cmap,
            "clim": colours.get_clim(),
            "n_colors": nlevels,
            "scalar_bar_args": bar,
        }
        names = {float(level): str(level) for level in range(nlevels)}
        sampled = SampledGrid(msh, blocks)
        return add_to_plotter(ax, sampled, True, title, show_scalar_bar=colorbar, annotations=names, **style)
    ax = drawing.axes(ax, msh.rdim)
    if msh.rdim == 1:  # a staircase shows what one line could not
        blocks = [block._replace(x=np.stack([block.x[0], block.data["colour"]])) for block in blocks]
    drawing.paint(ax, blocks, colours, edges=True)
    if msh.rdim == 1:
        ax.set(aspect="auto", ylabel="level", yticks=range(nlevels), ylim=(-0.5, nlevels - 0.5))
    elif colorbar:
        drawing.add_colorbar(ax, colours, "level", ticks=range(nlevels))
    if title is not None:
        ax.set_title(title)
    return ax


def level_colours(nlevels: int) -> Any:
    """From pale yellow to blue, light enough for dark edges to show."""
    from matplotlib import colormaps
    from matplotlib.colors import ListedColormap

    shades = np.linspace(0.08, 0.66, nlevels) if nlevels > 1 else [0.25]
    return drawing.mappable(ListedColormap(colormaps["YlGnBu"](shades)), (-0.5, nlevels - 0.5))


def _level(q: Points) -> Any:
    return q.level
