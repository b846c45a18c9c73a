"""The Scordelis-Lo roof: a cylindrical shell under its own weight, on two walls that are stiff in plane."""

import matplotlib.pyplot as plt

import geopy as gp

REFERENCE = -0.3005925  # the vertical displacement in the middle of a free edge


def main(degree=3, nsub=16, plot=True):
    msh = gp.CartesianMesh(gp.geo.roof(), nsub, nquad=degree + 1)
    space = gp.VectorSpace(gp.NurbsSpace(msh, degree))
    # Nothing stops the roof from sliding along y. The load does not push it, so the mean of u_y is set to 0.
    problem = gp.problems.KirchhoffLoveShell(
        E_coeff=4.32e8,
        nu_coeff=0.0,
        thickness=0.25,
        f=[0, 0, -90],
        drchlt_sides=[3, 4],
        drchlt_components={3: [0, 2], 4: [0, 2]},
    )
    u = problem.solve(space)

    deflection = u.at_parameters(0, 0.5)[2]
    print(f"deflection {deflection:.6f}, relative error {abs(deflection / REFERENCE - 1):.1e}")
    if plot:
        _, (left, right) = plt.subplots(
            1, 2, figsize=(11, 4.5), subplot_kw={"projection": "3d"}, layout="constrained"
        )
        u.plot(ax=left, component=2, displacement=True, scale=15, mesh=True, title="Deformed, 15 times")
        problem.membrane_stress(u)[1, 1].plot(ax=right, label="N_yy", title="Force along the axis")
    return deflection


if __name__ == "__main__":
    main()
    plt.show()
