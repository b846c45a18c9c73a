"""The biharmonic equation on three patches, with C¹ splines and a clamped boundary."""

import matplotlib.pyplot as plt
import numpy as np

import geopy as gp
import geopy_multipatch as mp


def exact(x, y):
    return np.cos(2 * x) * np.sin(2 * y)


def gradient(x, y):
    return [-2 * np.sin(2 * x) * np.sin(2 * y), 2 * np.cos(2 * x) * np.cos(2 * y)]


def main(degree=4, nsub=8, plot=True):
    space = mp.C1Space(gp.CartesianMesh(mp.shapes.hexagon(), nsub, nquad=degree + 1), degree)
    problem = gp.problems.Bilaplace(
        f=lambda x, y: 64 * exact(x, y),
        clamped_sides=space.sides,
        h=exact,
        dudn=lambda x, y, normal: gp.dot(gradient(x, y), normal),
    )
    u = problem.solve(space)

    l2, laplacian = u.l2_error(exact), u.error(laplacian=lambda x, y: -8 * exact(x, y))
    print(f"{space.ndof} functions: L2 error {l2:.3e}, error in the Laplacian {laplacian:.3e}")
    if plot:
        u.plot(mesh=True)
    return l2, laplacian


if __name__ == "__main__":
    main()
    plt.show()
