"""The driven cavity from the residual of Navier-Stokes alone, beside the solver that is written for it."""

import matplotlib.pyplot as plt

import geopy as gp


@gp.residual_form
def navier_stokes(unknowns, tests, q, viscosity):
    u, p = unknowns
    v, r = tests
    momentum = gp.dot(gp.dot(u.grad, u), v) + viscosity * gp.inner(u.grad, v.grad) - p * v.div
    return momentum - u.div * r


def main(reynolds=100, pair="TH", degree=2, nsub=16, plot=True):
    msh = gp.CartesianMesh(gp.geo.square(), nsub, nquad=degree + 2)
    spaces = gp.sp_bspline_fluid(pair, msh, degree)
    sides = [1, 2, 3, 4]
    walls = {1: [0, 0], 2: [0, 0], 3: [0, 0], 4: [1, 0]}

    # Each list has an entry for the velocity, and one for the pressure.
    problem = gp.problems.Nonlinear(
        navier_stokes.given(1 / reynolds), drchlt_sides=[sides, []], h=[walls, 0], zero_mean=[False, True]
    )
    u, p = problem.solve(spaces)

    built_in = gp.problems.NavierStokes(viscosity=1 / reynolds, drchlt_sides=sides, h=walls)
    other_u, other_p = built_in.solve(*spaces)
    distances = (u.relative_distance(other_u), p.relative_distance(other_p))
    print(f"relative distance from NavierStokes: velocity {distances[0]:.1e}, pressure {distances[1]:.1e}")

    if plot:
        u.plot(streamlines=True, title=f"Re = {reynolds}")
    return distances


if __name__ == "__main__":
    main()
    plt.show()
