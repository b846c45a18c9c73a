"""Samples in a PyVista plotter."""

from __future__ import annotations

from typing import TYPE_CHECKING

from geopy.io.backend import load_matplotlib
from geopy.io.colours import INK
from geopy.io.grids import SampledGrid

if TYPE_CHECKING:
    import pyvista


def add_to_plotter(
    plotter: pyvista.Plotter | None,
    sampled: SampledGrid,
    *,
    edges: bool,
    title: str | None,
    **style: object,
) -> pyvista.Plotter:
    """Show the samples' colour in a plotter, or in a new one. The ``style`` goes to its ``add_mesh``."""
    if plotter is None:
        load_matplotlib()
        from geopy.io.pyvista_plotter import Plotter

        plotter = Plotter()

    faces = plotter.add_mesh(sampled.cells(), scalars="colour", ambient=0.4, diffuse=0.65, **style)
    if edges:
        # Push the faces back a little, or they hide some of the lines that lie on them.
        faces.mapper.SetResolveCoincidentTopologyToPolygonOffset()
        faces.mapper.SetRelativeCoincidentTopologyPolygonOffsetParameters(2, 2)
        plotter.add_mesh(sampled.edges(), color=INK, line_width=1.5)
    if title is not None:
        plotter.add_text(title, position="upper_edge", font_size=12)
    return plotter
