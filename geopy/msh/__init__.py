"""Meshes: elements, quadrature, and the geometry at the quadrature points."""

from geopy.msh.cartesian import CartesianMesh
from geopy.msh.mesh import Mesh
from geopy.msh.points import Points
from geopy.msh.quadrature import QuadratureRule

__all__ = ["CartesianMesh", "Mesh", "Points", "QuadratureRule"]
