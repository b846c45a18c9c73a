"""A rubber block in 3D, from its stress alone: first stretched to twice its length, then twisted."""

from itertools import pairwise

import matplotlib.pyplot as plt
import numpy as np
from scipy.optimize import brentq

import geopy as gp

LAMBDA, MU = gp.lame_parameters(E=1.0, nu=0.4)


@gp.residual_form
def neo_hookean(u, v, q):
    F = gp.identity(3) + u.grad
    F_inv_T = gp.transpose(gp.inv(F))
    P = MU * (F - F_inv_T) + LAMBDA * np.log(gp.det(F)) * F_inv_T
    return gp.inner(P, v.grad)


@gp.functional
def stored_energy(q, u):
    F = gp.identity(3) + u.grad
    log_J = np.log(gp.det(F))
    return MU / 2 * (gp.inner(F, F) - 3) - MU * log_J + LAMBDA / 2 * log_J**2


def stretch(space):
    """Three planes of symmetry, and a top that slides. The block thins evenly, by a factor that is known."""
    h = {1: [0, None, None], 3: [None, 0, None], 5: [None, None, 0], 6: [None, None, 1]}
    u = gp.problems.Nonlinear(neo_hookean, drchlt_sides=[1, 3, 5, 6], h=h).solve(space)

    thinning = brentq(lambda s: MU * (s**2 - 1) + LAMBDA * np.log(2 * s**2), 0.1, 1, xtol=1e-15)  # P_xx = 0
    error = u.l2_error(lambda x, y, z: [(thinning - 1) * x, (thinning - 1) * y, z])
    print(f"stretched: width {1 + u(1, 1, 1)[0]:.6f}, exact {thinning:.6f}, L2 error {error:.1e}")
    return error


def quarter_turn(x, y, z, load):
    """About the block's axis. The load turns the top along an arc, where scaling would move it on a chord."""
    angle = load * np.pi / 2
    turned_x = 0.5 + np.cos(angle) * (x - 0.5) - np.sin(angle) * (y - 0.5)
    turned_y = 0.5 + np.sin(angle) * (x - 0.5) + np.cos(angle) * (y - 0.5)
    return [turned_x - x, turned_y - y, 0]


def twist(space, load_steps):
    """The work of the supports must be what the block stores."""
    h = {5: 0, 6: quarter_turn}
    problem = gp.problems.Nonlinear(neo_hookean, drchlt_sides=[5, 6], h=h, load_steps=load_steps)
    path = [gp.Field(space, np.zeros(space.ndof))] + [u for _, u in problem.steps(space)]

    # At equilibrium, the residual holds just the reactions. This is the trapezoidal rule for their work.
    work = 0.0
    for before, after in pairwise(path):
        work += (neo_hookean(before) + neo_hookean(after)) @ (after.coefficients - before.coefficients) / 2
    energy = stored_energy(space.msh, path[-1])
    print(f"twisted: stored energy {energy:.5f}, work of the supports {work:.5f}")
    return path[-1], energy, work


def main(degree=2, nsub=5, load_steps=8, plot=True):
    msh = gp.CartesianMesh(gp.geo.cube(), nsub, nquad=degree + 1)
    space = gp.VectorSpace(gp.BSplineSpace(msh, degree))
    error = stretch(space)
    u, energy, work = twist(space, load_steps)
    if plot:
        ax = plt.figure(layout="constrained").add_subplot(projection="3d")
        u.plot(ax=ax, displacement=u, scale=1, mesh=True, arrows=False, label="|u|", title="A quarter turn")
    return error, energy, work


if __name__ == "__main__":
    main()
    plt.show()
