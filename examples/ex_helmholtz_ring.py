"""A wave leaves a quarter of a ring through its absorbing outer side: -div grad u - k^2 u = 0.

With the time factor exp(-i omega t), the outgoing wave is u = H_2(k r) cos(2 theta), with Hankel's function.
On the outer circle it has du/dn = z u, where the impedance z tends to i k as the circle grows.
"""

import matplotlib.pyplot as plt
import numpy as np
from scipy.special import h1vp, hankel1

import geopy as gp

K = 10.0
INNER_SIDE = 1
OUTER_SIDE = 2


def exact(x, y):
    return hankel1(2, K * np.hypot(x, y)) * np.cos(2 * np.arctan2(y, x))


def solve(degree, nsub):
    msh = gp.CartesianMesh(gp.geo.ring(inner=1, outer=2), nsub, nquad=degree + 2)
    space = gp.BSplineSpace(msh, degree)
    impedance = K * h1vp(2, 2 * K) / hankel1(2, 2 * K)

    A = gp.op_gradu_gradv(space, space, msh) - K**2 * gp.op_u_v(space, space, msh)
    A = A - gp.op_u_v(space, space, msh, impedance, sides=[OUTER_SIDE])
    fixed = gp.dirichlet(space, msh, exact, sides=[INNER_SIDE])
    return gp.Field(space, gp.solve(A, np.zeros(space.ndof), constraints=fixed))


def main(degree=3, nsubs=(8, 16, 32), plot=True):
    waves = [solve(degree, nsub) for nsub in nsubs]
    errors = np.array([u.l2_error(exact) for u in waves])
    print("L2 errors:", errors)
    print("orders:   ", np.log2(errors[:-1] / errors[1:]))

    if plot:
        waves[-1].plot(part="real")
    return errors


if __name__ == "__main__":
    main()
    plt.show()
