"""The L² projection onto a space."""

from geopy.msh.coefficients import Coefficient
from geopy.msh.mesh import Mesh
from geopy.msh.overlap import same_geometry
from geopy.op.basic import op_f_v, op_u_v
from geopy.solvers.constraints import solve
from geopy.sp.field import Field
from geopy.sp.space import Space


def l2_projection(space: Space, f: Coefficient) -> Field:
    """The field u with ∫ u·v = ∫ f·v for all v in the space. f may be a Field on any other mesh.

    >>> import geopy as gp
    >>> space = gp.BSplineSpace(gp.CartesianMesh(gp.geo.interval(), nsub=1, nquad=3), degree=2)
    >>> l2_projection(space, lambda x: 1 + x**2).coefficients
    array([1., 1., 2.])
    """
    mass = op_u_v(space, space, space.msh)
    load = op_f_v(space, projection_mesh(space, f), f)
    return Field(space, solve(mass, load))


def projection_mesh(space: Space, f: Coefficient) -> Mesh:
    """Where to integrate f against the space: on a Field's own mesh if that has more elements."""
    if isinstance(f, Field):
        theirs = f.space.msh
        if theirs.nel > space.msh.nel and same_geometry(theirs.geometry, space.msh.geometry):
            return theirs
    return space.msh
