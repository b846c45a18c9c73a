"""A step that is carried across the square into a boundary layer, with SUPG and without."""

import matplotlib.pyplot as plt
import numpy as np

import geopy as gp


def main(degree=3, nsub=20, c_diff=1e-3, plot=True):
    space = gp.BSplineSpace(gp.CartesianMesh(gp.geo.square(), nsub, nquad=degree + 1), degree)
    data = {
        "c_diff": c_diff,
        "vel": [-np.sqrt(0.5), -np.sqrt(0.5)],
        "drchlt_sides": [1, 2, 3, 4],
        "h": {1: 0.0, 2: lambda x, y: y > 0.8, 3: 0.0, 4: 1.0},
    }
    solutions = {
        "SUPG": gp.problems.AdvectionDiffusion(**data).solve(space),
        "Galerkin": gp.problems.AdvectionDiffusion(**data, stab=False).solve(space),
    }

    # The exact solution lies between 0 and 1.
    grid = np.meshgrid(np.linspace(0, 1, 101), np.linspace(0, 1, 101))
    overshoots = {name: u.at_parameters(*grid).max() - 1 for name, u in solutions.items()}
    for name, overshoot in overshoots.items():
        print(f"{name}: overshoot {overshoot:.3f}")
    if plot:
        _, axes = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
        for ax, (name, u) in zip(axes, solutions.items()):
            u.plot(ax=ax, title=name, limits=(-0.25, 1.25))
    return solutions["SUPG"].norm(), overshoots


if __name__ == "__main__":
    main()
    plt.show()
