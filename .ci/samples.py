"""The two samples that define the interface, as a script for the installed wheel."""

import numpy as np

import geopy as gp

geometry = gp.geo.ring(inner=1, outer=2)  # a quarter; or gp.geo_load("geo_ring.txt")
msh = gp.CartesianMesh(geometry, nsub=9, nquad=4)
space = gp.BSplineSpace(msh, degree=3, regularity=2)


def exact(x, y):
    return np.exp(x) * np.sin(y)


A = gp.op_gradu_gradv(space, space, msh)
b = gp.op_f_v(space, msh, 0.0)
values, dofs = gp.sp_drchlt_l2_proj(space, msh, exact, sides=[1, 2, 3, 4])
u = gp.Field(space, gp.solve(A, b, dofs=dofs, values=values))
print(space.ndof, u.l2_error(exact), u(1.0, 1.0))  # also u.plot(), u.to_pyvista(), u.save_vtk(path)


@gp.bilinear_form
def op_reaction_diffusion(u, v, q):
    return gp.dot(u.grad, v.grad) + q.x[0] ** 2 * u.value * v.value


K = op_reaction_diffusion(space, space, msh)  # on any space; sides=[...] integrates over sides

assert space.ndof == 144
assert u.l2_error(exact) < 1e-3
assert abs(u(1.0, 1.0) - exact(1.0, 1.0)) < 1e-3
assert abs(K.sum() - 15 * np.pi / 16) < 1e-8  # the basis sums to 1, which leaves ∫ x²
