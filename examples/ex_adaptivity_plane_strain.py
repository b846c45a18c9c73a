"""A block that hangs on a wall by its own weight. The mesh finds the singular stresses at the wall's ends."""

import matplotlib.pyplot as plt

import geopy as gp
import geopy_hierarchical as gh


def main(degree=2, num_max_iter=10, plot=True):
    coarsest = gp.BSplineSpace(gp.CartesianMesh(gp.geo.square(), nsub=4, nquad=degree + 1), degree)
    space = gp.VectorSpace(gh.HierarchicalSpace(coarsest, admissibility=2))
    lam, mu = gp.lame_parameters(E=1.0, nu=0.3)
    problem = gp.problems.LinearElasticity(lambda_lame=lam, mu_lame=mu, f=[0, -1], drchlt_sides=[1])

    estimates, works = [], []
    for step in gh.adaptive_loop(problem, space, gh.residual_estimator, num_max_iter=num_max_iter):
        estimates.append(step.estimate)
        works.append(-step.u.integral()[1])
        print(f"{step.u.space.ndof:5} functions: estimate {step.estimate:.2e}, work {works[-1]:.6f}")
    if plot:
        problem.von_mises(step.u).plot(mesh=True, limits=(0, 4), label="von Mises stress")
    return estimates, works


if __name__ == "__main__":
    main()
    plt.show()
