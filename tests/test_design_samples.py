"""The samples that define the public interface, word for word.

.ci/run also runs this file as a script beside the installed wheel, where there is no pytest.
"""

from contextlib import redirect_stdout
from io import StringIO
from math import isclose

import numpy as np

GEOPDES_NDOF = 144
GEOPDES_ERROR = 2.78590092634555e-4


def test_both_samples():
    with redirect_stdout(StringIO()) as printed:
        # fmt: off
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
        # fmt: on

    ndof, error, value = map(float, printed.getvalue().split())
    assert ndof == GEOPDES_NDOF
    assert isclose(error, GEOPDES_ERROR, rel_tol=0, abs_tol=1e-12)
    assert abs(value - exact(1, 1)) < 1e-3

    reaction = gp.op_u_v(space, space, msh, lambda x, y: x**2)
    assert abs(K - A - reaction).max() < 1e-13

    # The basis sums to 1, so the sum of all entries is ∫ x²: over the ring, and over its outer arc.
    assert abs(K.sum() - 15 * np.pi / 16) < 1e-8
    on_the_arc = op_reaction_diffusion(space, space, msh, sides=[2])
    assert isclose(on_the_arc.sum(), 2 * np.pi, rel_tol=1e-6)


def test_the_nonlinear_sample():
    import geopy as gp

    # fmt: off
    @gp.residual_form
    def minimal_surface(u, v, q):
        return gp.dot(u.grad, v.grad) / np.sqrt(1 + gp.dot(u.grad, u.grad))

    def scherk(x, y):
        return np.log(np.cos(y) / np.cos(x))

    square = gp.BSplineSpace(gp.CartesianMesh(gp.geo.square(), nsub=16, nquad=4), degree=3)
    surface = gp.problems.Nonlinear(minimal_surface, h=scherk, drchlt_sides=[1, 2, 3, 4]).solve(square)
    # fmt: on

    assert surface.l2_error(scherk) < 2 * gp.l2_projection(square, scherk).l2_error(scherk)


def test_the_sample_of_arrays():
    import geopy as gp

    msh = gp.CartesianMesh(gp.geo.ring(inner=1, outer=2), nsub=9, nquad=4)
    space = gp.BSplineSpace(msh, degree=3, regularity=2)

    # fmt: off
    stiffness = np.zeros((space.ndof, space.ndof))
    for e in gp.sp_precompute(space, msh):
        stiffness[np.ix_(e.dofs, e.dofs)] += np.einsum("kiq,kjq,q->ij", e.grad, e.grad, e.dx)

    B = space.basis_at([1.1, 0.3], [0.9, 1.4])         # sparse (points, ndof); also quantity="grad"
    # fmt: on

    assert [e.value.shape, e.grad.shape, e.x.shape, e.dx.shape] == [(16, 16), (2, 16, 16), (2, 16), (16,)]
    assert abs(stiffness - gp.op_gradu_gradv(space, space, msh).toarray()).max() < 1e-13

    # The space holds r², since the radius is linear in the first parameter.
    c = gp.l2_projection(space, lambda x, y: x**2 + y**2).coefficients
    assert np.allclose(B @ c, [2.02, 2.05])
    assert np.allclose(space.basis_at([1.1, 0.3], [0.9, 1.4], quantity="grad") @ c, [2.2, 0.6, 1.8, 2.8])


if __name__ == "__main__":
    test_both_samples()
    test_the_nonlinear_sample()
    test_the_sample_of_arrays()
    print("The design's samples pass.")
