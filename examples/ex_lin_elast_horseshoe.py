"""Half a thick ring, clamped at both ends, that sags out of its plane under its own weight."""

import matplotlib.pyplot as plt
import numpy as np

import geopy as gp


def main(degree=3, nsub=(2, 6, 2), plot=True):
    horseshoe = gp.geo.thick_ring(inner=3, outer=4, height=1, angle=np.pi)
    msh = gp.CartesianMesh(horseshoe, nsub, nquad=degree + 1)
    space = gp.VectorSpace(gp.NurbsSpace(msh, degree))
    lambda_lame, mu_lame = gp.lame_parameters(E=1e4, nu=0.3)
    problem = gp.problems.LinearElasticity(
        lambda_lame=lambda_lame, mu_lame=mu_lame, f=[0, 0, -1], drchlt_sides=[3, 4]
    )
    u = problem.solve(space)

    # At equilibrium the load does twice the work that is stored as strain energy.
    energy = gp.functional(lambda q, u, stress: gp.inner(stress.value, u.sym_grad) / 2)
    stored, work = energy(msh, u, problem.stress(u)), -u.integral()[2]
    sag = -u(0, 4, 0.5)[2]
    print(f"sag of the tip {sag:.5f}, strain energy {stored:.5f}, half the work of the load {work / 2:.5f}")
    if plot:
        ax = plt.figure(layout="constrained").add_subplot(projection="3d")
        problem.von_mises(u).plot(
            ax=ax, displacement=u, mesh=True, label="von Mises stress", title="Deformed, magnified"
        )
    return sag, stored, work


if __name__ == "__main__":
    main()
    plt.show()
