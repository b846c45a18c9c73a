"""curl curl u + u = f on a quarter of a ring, with the tangential part of u given on the boundary."""

import matplotlib.pyplot as plt
import numpy as np

import geopy as gp


def exact(x, y):
    return [np.sin(y), np.sin(x)]


def curl(x, y):
    return np.cos(x) - np.cos(y)


def source(x, y):
    return [2 * np.sin(y), 2 * np.sin(x)]


def main(degree=3, nsub=9, plot=True):
    msh = gp.CartesianMesh(gp.geo.ring(), nsub, nquad=degree + 1)
    space = gp.HcurlSpace(msh, degree)
    u = gp.problems.Maxwell(f=source, drchlt_sides=[1, 2, 3, 4], h=exact).solve(space)

    errors = u.l2_error(exact), u.hcurl_error(exact, curl)
    print(f"{space.ndof} functions: L2 error {errors[0]:.4e}, H(curl) error {errors[1]:.4e}")
    if plot:
        u.plot(title="electric field")
    return errors


if __name__ == "__main__":
    main()
    plt.show()
