"""Pictures and files.

Every picture and VTK file is made in three steps, which know nothing of the kind of space or mesh:

1. ``quantities`` turns what is asked for into functions of points.
2. ``sampling`` chooses a small grid for each element, and ``evaluation`` fills ``blocks`` with values there.
3. ``painting`` draws the blocks with Matplotlib, or ``grids`` joins them into a grid for PyVista and VTK.
"""

from geopy.io.animation import animate
from geopy.io.bases import plot_basis
from geopy.io.convergence import plot_convergence
from geopy.io.fields import plot_field
from geopy.io.geometries import plot_geometry
from geopy.io.meshes import plot_mesh
from geopy.io.panels import plot_fields
from geopy.io.rasters import raster
from geopy.io.series import VtkSeries
from geopy.io.vtk import save_vtk, to_pyvista

__all__ = [
    "VtkSeries",
    "animate",
    "plot_basis",
    "plot_convergence",
    "plot_field",
    "plot_fields",
    "plot_geometry",
    "plot_mesh",
    "raster",
    "save_vtk",
    "to_pyvista",
]
