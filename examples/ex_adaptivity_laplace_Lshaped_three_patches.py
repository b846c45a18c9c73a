"""Adaptive refinement towards the singularity r^(2/3) at a re-entrant corner."""

import matplotlib.pyplot as plt
import numpy as np

import geopy as gp
import geopy_hierarchical as gh
import geopy_multipatch as mp


def polar(x, y):
    return np.hypot(x, y), 3 * np.pi / 4 + np.arctan2(-x - y, y - x)  # the cut lies outside the domain


def exact(x, y):
    r, angle = polar(x, y)
    return r ** (2 / 3) * np.sin(2 * angle / 3)


def gradient(x, y):
    r, angle = polar(x, y)
    return [-2 / 3 * np.sin(angle / 3) / np.cbrt(r), 2 / 3 * np.cos(angle / 3) / np.cbrt(r)]


def main(degree=2, num_max_iter=12, plot=True):
    coarsest = mp.C0Space(gp.CartesianMesh(mp.shapes.l_shape(), nsub=2, nquad=degree + 1), degree)
    space = gh.HierarchicalSpace(coarsest, admissibility=2)
    problem = gp.problems.Laplace(drchlt_sides=space.sides, h=exact)

    ndof, errors = [], {"H¹ error": [], "estimate": []}
    for step in gh.adaptive_loop(
        problem, space, gh.residual_estimator, mark_param=0.1, num_max_iter=num_max_iter
    ):
        ndof.append(step.u.space.ndof)
        errors["H¹ error"].append(step.u.h1_error(exact, gradient))
        errors["estimate"].append(step.estimate)
        print(f"{ndof[-1]:5} functions: estimate {step.estimate:.2e}, H1 error {errors['H¹ error'][-1]:.2e}")
    if plot:
        _, (left, right) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
        step.u.plot(ax=left, mesh=True)
        gp.plot_convergence(ndof, errors, right)
    return ndof, errors["H¹ error"]


if __name__ == "__main__":
    main()
    plt.show()
