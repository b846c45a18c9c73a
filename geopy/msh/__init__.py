"""Meshes: elements, quadrature, the geometry at the quadrature points, and data there."""

from geopy.msh.cartesian import CartesianMesh
from geopy.msh.data import ElementData, QuadratureData
from geopy.msh.mesh import Mesh
from geopy.msh.piecewise import PatchData
from geopy.msh.points import Points
from geopy.msh.quadrature import QuadratureRule

__all__ = ["CartesianMesh", "ElementData", "Mesh", "PatchData", "Points", "QuadratureData", "QuadratureRule"]
