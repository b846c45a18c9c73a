"""Laplace's equation by collocation at the Greville points, beside Galerkin's method in the same space."""

import matplotlib.pyplot as plt
import numpy as np

import geopy as gp


def exact(x, y):
    return np.exp(x) * np.sin(y)


def main(degree=4, nsub=9, plot=True):
    space = gp.NurbsSpace(gp.CartesianMesh(gp.geo.square(), nsub, nquad=degree + 1), degree)
    flux = {1: lambda x, y: -exact(x, y), 2: exact}
    data = {"drchlt_sides": [3, 4], "h": exact, "nmnn_sides": [1, 2], "g": flux}
    u = gp.problems.LaplaceCollocation(**data).solve(space)

    errors = u.l2_error(exact), gp.problems.Laplace(**data).solve(space).l2_error(exact)
    print(f"L2 error {errors[0]:.3e} by collocation, {errors[1]:.3e} by Galerkin's method")
    if plot:
        u.plot(mesh=True)
    return errors


if __name__ == "__main__":
    main()
    plt.show()
