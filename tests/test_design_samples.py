"""The two samples that define the public interface, word for word."""

import numpy as np
import pytest

# fmt: off


def test_both_samples(capsys):
    import geopy as gp

    geometry = gp.geo.ring(inner=1, outer=2)          # a quarter; or gp.geo_load("geo_ring.txt")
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

    K = op_reaction_diffusion(space, space, msh)       # on any space; sides=[...] integrates over sides

    ndof, error, value = map(float, capsys.readouterr().out.split())
    assert ndof == 144 and error == pytest.approx(2.78590092634555e-4, rel=1e-10)  # GeoPDEs' figures
    assert value == pytest.approx(exact(1, 1), abs=1e-3)
    assert abs(K - A - gp.op_u_v(space, space, msh, lambda x, y: x**2)).max() < 1e-13
    assert K.sum() == pytest.approx(15 * np.pi / 16)  # ∫ x² over the ring
    assert op_reaction_diffusion(space, space, msh, sides=[2]).sum() == pytest.approx(2 * np.pi)
