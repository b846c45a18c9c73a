"""A square cavity whose lid slides to the right. The Reynolds number is raised in stages."""

import matplotlib.pyplot as plt
import numpy as np

import geopy as gp


def main(reynolds=(100, 400), degree=2, nsub=20, plot=True):
    msh = gp.CartesianMesh(gp.geo.square(), nsub, nquad=degree + 2)
    spaces = gp.sp_bspline_fluid("RT", msh, degree)
    walls = {1: [0, 0], 2: [0, 0], 3: [0, 0], 4: [1, 0]}

    u, y, backflow = None, np.linspace(0, 1, 401), {}
    for number in reynolds:
        problem = gp.problems.NavierStokes(viscosity=1 / number, drchlt_sides=[1, 2, 3, 4], h=walls)
        u, _ = problem.solve(*spaces, guess=u)
        backflow[number] = u(0.5, y)[0].min()
        print(f"Re {number}: least u_x on x = 1/2 {backflow[number]:.4f}, norm of div u {u.norm('div'):.1e}")

    if plot:
        u.plot(streamlines=True, title=f"Re = {reynolds[-1]}")
    return backflow


if __name__ == "__main__":
    main()
    plt.show()
