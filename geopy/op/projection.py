"""The L² projection onto a space."""

from functools import partial

from geopy._base.arrays import Array
from geopy.assembly.forms import operator_of
from geopy.msh.coefficients import Coefficient, OfPoints, evaluate
from geopy.msh.mesh import Mesh
from geopy.msh.overlap import finer_elements, is_coarser, own_mesh, same_geometry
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
    mass = operator_of(op_u_v, space)
    return Field(space, solve(mass, projection_load(space, f)))


def projection_load(space: Space, f: Coefficient) -> Array:
    """The vector ∫ f·v_i. If f has a nested mesh, it is taken on the finer elements at each place."""
    theirs = own_mesh(f)
    if theirs is not None and theirs is not space.msh:
        finer = finer_elements(space.msh, theirs)
        if finer is not None and all(chosen.any() for chosen in finer):
            here, there = finer
            return op_f_v(space, space.msh, f, elements=here) + op_f_v(space, theirs, f, elements=there)
        if finer is None:  # no mesh is the finer everywhere, so a warning would leave the user no choice
            return op_f_v(space, projection_mesh(space, f), OfPoints(partial(evaluate, f)))
    return op_f_v(space, projection_mesh(space, f), f)


def projection_mesh(space: Space, f: Coefficient) -> Mesh:
    """Where to integrate f against the space: on its own mesh, if it has one and that is the finer."""
    theirs = own_mesh(f) or space.msh
    if theirs.nel > space.msh.nel and same_geometry(theirs.geometry, space.msh.geometry):
        return space.msh if any(theirs.map_batches(lambda q: is_coarser([q], space.msh))) else theirs
    return space.msh
