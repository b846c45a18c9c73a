"""The Laplace-Beltrami equation on a quarter of a cylinder."""

import matplotlib.pyplot as plt
import numpy as np

import geopy as gp

K = 3 * np.pi


def exact(x, y, z):
    return 2 * x * y * np.sin(K * z)  # sin 2φ sin Kz, an eigenfunction on the unit cylinder


def main(degree=3, nsub=12, plot=True):
    cylinder = gp.geo.extrude(gp.geo.arc(radius=1, end=np.pi / 2), [0, 0, 1])
    space = gp.BSplineSpace(gp.CartesianMesh(cylinder, nsub, nquad=degree + 1), degree)
    u = gp.problems.Laplace(f=lambda *x: (4 + K**2) * exact(*x), drchlt_sides=space.sides).solve(space)

    error = u.l2_error(exact)
    print(f"{space.ndof} functions: L2 error {error:.3e}")
    if plot:
        u.plot(ax=plt.figure().add_subplot(projection="3d", azim=40))
    return error


if __name__ == "__main__":
    main()
    plt.show()
