"""The damped resonances of a square cavity whose left half is filled with a lossy dielectric.

With the time factor exp(-i omega t), a loss is a positive imaginary part of the permittivity. Each
eigenvalue omega^2 then lies below the real axis, and its mode decays.
"""

import matplotlib.pyplot as plt
import numpy as np

import geopy as gp

FILLING = 4 + 0.4j


def permittivity(x, y):
    return np.where(x < 0.5, FILLING, 1.0)


def main(degree=3, nsub=12, plot=True):
    # The normal part of the field jumps at x = 1/2, which the space allows where it is least smooth.
    msh = gp.CartesianMesh(gp.geo.square(), nsub, nquad=degree + 1)
    space = gp.HcurlSpace(msh, degree, regularity=[0, degree - 1])
    problem = gp.problems.MaxwellEig(c_elec_perm=permittivity, drchlt_sides=[1, 2, 3, 4])

    eigenvalues, modes = problem.solve(space, count=4)
    omega = np.sqrt(eigenvalues)
    print("omega:          ", omega)
    print("quality factors:", -omega.real / (2 * omega.imag))

    if plot:
        _, axes = plt.subplots(2, 2, figsize=(9, 7), layout="constrained")
        for ax, frequency, mode in zip(axes.flat, omega, modes):
            mode.real.plot(ax=ax, title=f"ω = {frequency:.4f}")
    return eigenvalues


if __name__ == "__main__":
    main()
    plt.show()
