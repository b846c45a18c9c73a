"""Samples in a PyVista plotter."""

from __future__ import annotations

from typing import TYPE_CHECKING

from geopy.io.backend import load_matplotlib
from geopy.io.colours import line_colour
from geopy.io.grids import SampledGrid

if TYPE_CHECKING:
    import pyvista
    from matplotlib.colors import Colormap


def add_to_plotter(
    plotter: pyvista.Plotter | None,
    sampled: SampledGrid,
    *,
    cmap: str | Colormap,
    edges: bool,
    title: str | None,
    **style: object,
) -> pyvista.Plotter:
    """Show the samples' colour in a plotter, or in a new one. The ``style`` goes to its ``add_mesh``."""
    plotter = titled_plotter(plotter, title)
    faces = plotter.add_mesh(sampled.cells(), scalars="colour", cmap=cmap, ambient=0.4, diffuse=0.65, **style)
    if edges:
        # Push the faces back a little, or they hide some of the lines that lie on them.
        faces.mapper.SetResolveCoincidentTopologyToPolygonOffset()
        faces.mapper.SetRelativeCoincidentTopologyPolygonOffsetParameters(2, 2)
        plotter.add_mesh(sampled.edges(), color=line_colour(cmap), line_width=1.5)
    return plotter


def titled_plotter(plotter: pyvista.Plotter | None, title: str | None) -> pyvista.Plotter:
    """The plotter given, or a new one, with a text above its picture."""
    if plotter is None:
        load_matplotlib()
        from geopy.io.pyvista_plotter import Plotter

        plotter = Plotter()
    if title is not None:
        plotter.add_text(title, position="upper_edge", font_size=12)
    return plotter
