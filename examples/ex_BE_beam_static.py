"""A beam under a uniform load, clamped on the left and simply supported on the right."""

import matplotlib.pyplot as plt

import geopy as gp

LENGTH, EI, LOAD = 10.0, 2e4, -3.0


def exact(x):
    return LOAD * x**2 * (LENGTH - x) * (3 * LENGTH - 2 * x) / (48 * EI)


def main(degree=3, nsub=16, plot=True):
    msh = gp.CartesianMesh(gp.geo.interval(0, LENGTH), nsub, nquad=degree + 2)
    beam = gp.problems.EulerBernoulliBeam(EI=EI, f=LOAD, drchlt_sides=[1, 2], rotation_sides=[1])
    u = beam.solve(gp.BSplineSpace(msh, degree))
    moment = beam.bending_moment(u)

    error = u.l2_error(exact) / u.norm()
    print(
        f"relative L2 error {error:.2e}, moment at the wall {moment(0):.3f} (exact: {LOAD * LENGTH**2 / 8})"
    )
    if plot:
        _, (top, bottom) = plt.subplots(2, sharex=True, layout="constrained")
        u.plot(ax=top, label="deflection")
        moment.plot(ax=bottom, label="bending moment")
    return error, moment(0)


if __name__ == "__main__":
    main()
    plt.show()
