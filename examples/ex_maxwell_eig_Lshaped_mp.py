"""The resonances of an L-shaped cavity of three patches. The first mode is unbounded at the corner."""

import matplotlib.pyplot as plt

import geopy as gp
import geopy_multipatch as mp


def main(degree=3, nsub=6, plot=True):
    msh = gp.CartesianMesh(mp.shapes.l_shape(), nsub, nquad=degree + 1)
    space = mp.HcurlSpace(msh, degree)
    problem = gp.problems.MaxwellEig(drchlt_sides=space.sides)

    eigenvalues, modes = problem.solve(space, count=4)
    mixed, _ = problem.solve(space, count=4, multipliers=mp.C0Space(msh, degree))
    print("eigenvalues:   ", eigenvalues)
    print("by mixed form: ", mixed)

    if plot:
        _, axes = plt.subplots(2, 2, figsize=(9, 7), layout="constrained")
        for ax, eigenvalue, mode in zip(axes.flat, eigenvalues, modes):
            mode.plot(ax=ax, limits=(0, 1.5), title=f"λ = {eigenvalue:.4f}")
    return eigenvalues


if __name__ == "__main__":
    main()
    plt.show()
