"""The lowest modes of a square membrane, whose eigenvalues are π² (i² + j²)."""

import matplotlib.pyplot as plt
import numpy as np

import geopy as gp


def main(degree=3, nsub=8, plot=True):
    space = gp.BSplineSpace(gp.CartesianMesh(gp.geo.square(), nsub, nquad=degree + 1), degree)
    eigenvalues, modes = gp.problems.LaplaceEig(drchlt_sides=[1, 2, 3, 4]).solve(space, count=6)

    errors = eigenvalues / (np.pi**2 * np.array([2, 5, 5, 8, 10, 10])) - 1
    for value, error in zip(eigenvalues, errors):
        print(f"eigenvalue {value:9.5f}, relative error {error:.1e}")
    if plot:
        _, axes = plt.subplots(2, 3, sharex=True, sharey=True, layout="constrained")
        for ax, value, mode in zip(axes.flat, eigenvalues, modes):
            mode.plot(ax=ax, colorbar=False, title=f"λ = {value:.2f}")
    return eigenvalues


if __name__ == "__main__":
    main()
    plt.show()
