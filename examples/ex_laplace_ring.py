"""Poisson's equation on a quarter of a ring, step by step with the operators."""

import matplotlib.pyplot as plt

import geopy as gp


def exact(x, y):
    return -(x**2 + y**2 - 1) * (x**2 + y**2 - 4) * x * y**2


def gradient(x, y):
    s = x**2 + y**2
    radial, slope = (s - 1) * (s - 4), 4 * s - 10
    return [-(radial + slope * x**2) * y**2, -(2 * radial + slope * y**2) * x * y]


def source(x, y):
    return 2 * x * (22 * x**2 * y**2 + 21 * y**4 - 45 * y**2 + x**4 - 5 * x**2 + 4)


def main(degree=3, nsub=9, plot=True):
    msh = gp.CartesianMesh(gp.geo.ring(inner=1, outer=2), nsub, nquad=degree + 1)
    space = gp.BSplineSpace(msh, degree)

    A = gp.op_gradu_gradv(space, space, msh)
    b = gp.op_f_v(space, msh, source)
    values, dofs = gp.sp_drchlt_l2_proj(space, msh, exact, sides=[1, 2, 3, 4])
    u = gp.Field(space, gp.solve(A, b, dofs=dofs, values=values))

    l2, h1 = u.l2_error(exact), u.h1_error(exact, gradient)
    print(f"{space.ndof} functions: L2 error {l2:.3e}, H1 error {h1:.3e}")
    if plot:
        u.plot(mesh=True)
    return l2, h1


if __name__ == "__main__":
    main()
    plt.show()
