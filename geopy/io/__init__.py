"""Pictures and files."""

from geopy.io.fields import plot_field
from geopy.io.series import VtkSeries
from geopy.io.vtk import save_vtk, to_pyvista

__all__ = ["VtkSeries", "plot_field", "save_vtk", "to_pyvista"]
