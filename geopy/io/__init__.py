"""Pictures and files."""

from geopy.io.animation import animate
from geopy.io.bases import plot_basis
from geopy.io.convergence import plot_convergence
from geopy.io.fields import plot_field
from geopy.io.geometries import plot_geometry
from geopy.io.meshes import plot_mesh
from geopy.io.series import VtkSeries
from geopy.io.vtk import save_vtk, to_pyvista

__all__ = [
    "VtkSeries",
    "animate",
    "plot_basis",
    "plot_convergence",
    "plot_field",
    "plot_geometry",
    "plot_mesh",
    "save_vtk",
    "to_pyvista",
]
