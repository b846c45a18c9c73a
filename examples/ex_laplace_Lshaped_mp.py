"""Poisson's equation on three patches, with Dirichlet and Neumann data."""

import matplotlib.pyplot as plt
import numpy as np

import geopy as gp
import geopy_multipatch as mp


def exact(x, y):
    return np.exp(x) * np.sin(x * y)


def gradient(x, y):
    return [np.exp(x) * (np.sin(x * y) + y * np.cos(x * y)), np.exp(x) * x * np.cos(x * y)]


def main(degree=3, nsub=9, plot=True):
    problem = gp.problems.Laplace(
        f=lambda x, y: np.exp(x) * ((x**2 + y**2 - 1) * np.sin(x * y) - 2 * y * np.cos(x * y)),
        drchlt_sides=[1, 2],
        h=exact,
        nmnn_sides=[3, 4, 5, 6],
        g=lambda x, y, normal: gp.dot(gradient(x, y), normal),
    )
    u = problem.solve(mp.C0Space(gp.CartesianMesh(mp.shapes.l_shape(), nsub, nquad=degree + 1), degree))

    l2, h1 = u.l2_error(exact), u.h1_error(exact, gradient)
    print(f"{u.space.ndof} functions: L2 error {l2:.3e}, H1 error {h1:.3e}")
    if plot:
        u.plot(mesh=True)
    return l2, h1


if __name__ == "__main__":
    main()
    plt.show()
