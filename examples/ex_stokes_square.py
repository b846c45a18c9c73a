"""Stokes flow in a square with each of the four pairs of spaces. Only RT has no divergence at all."""

import matplotlib.pyplot as plt
import numpy as np

import geopy as gp


def velocity(x, y):
    return [np.sin(x) * np.cos(y), -np.cos(x) * np.sin(y)]


def pressure(x, y):
    return 3 * x**2 - 1


def force(x, y):
    u, v = velocity(x, y)
    return [2 * u + 6 * x, 2 * v]


def main(degree=3, nsub=10, plot=True):
    msh = gp.CartesianMesh(gp.geo.square(), nsub, nquad=degree + 2)
    problem = gp.problems.Stokes(f=force, drchlt_sides=[1, 2, 3, 4], h=velocity)

    errors = {}
    for pair in ("TH", "SG", "NDL", "RT"):
        u, p = problem.solve(*gp.sp_bspline_fluid(pair, msh, degree))
        errors[pair] = u.l2_error(velocity), p.l2_error(pressure), u.norm("div")
        print("{:>3}: L2 error of u {:.2e}, of p {:.2e}; norm of div u {:.2e}".format(pair, *errors[pair]))

    if plot:
        gp.plot_fields([u, p], streamlines=True)
    return errors


if __name__ == "__main__":
    main()
    plt.show()
