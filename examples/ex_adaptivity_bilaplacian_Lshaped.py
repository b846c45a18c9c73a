"""A clamped L-shaped plate under a uniform load, with hierarchical C¹ splines and the bubble estimator."""

import matplotlib.pyplot as plt

import geopy as gp
import geopy_hierarchical as gh
import geopy_multipatch as mp


def main(degree=4, num_max_iter=8, plot=True):
    coarsest = mp.C1Space(gp.CartesianMesh(mp.shapes.l_shape(), nsub=4, nquad=degree + 1), degree)
    space = gh.HierarchicalSpace(coarsest, admissibility=3)
    problem = gp.problems.Bilaplace(f=1.0, clamped_sides=space.sides)

    steps = list(gh.adaptive_loop(problem, space, gh.bubble_estimator, num_max_iter=num_max_iter))
    for step in steps:
        # The work ∫ f u falls short of its limit by the square of the energy error.
        print(f"{step.u.space.ndof:5} functions: estimate {step.estimate:.2e}, work {step.u.integral():.8f}")
    if plot:
        _, (left, right) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
        steps[-1].u.plot(ax=left)
        gp.plot_mesh(steps[-1].u.space, right)
    return [step.estimate for step in steps], [step.u.integral() for step in steps]


if __name__ == "__main__":
    main()
    plt.show()
