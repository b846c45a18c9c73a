"""A plate with a hole, in plane strain. Under tension along x the hole triples the stress (Kirsch)."""

import matplotlib.pyplot as plt
import numpy as np

import geopy as gp

TENSION = 10.0


def kirsch_stress(x, y):
    """The stress in an infinite plate with a hole of radius 1."""
    a, angle = 1 / (x**2 + y**2), np.arctan2(y, x)
    cos2, cos4, sin2, sin4 = np.cos(2 * angle), np.cos(4 * angle), np.sin(2 * angle), np.sin(4 * angle)
    xx = 1 - a * (1.5 * cos2 + cos4) + 1.5 * a**2 * cos4
    yy = -a * (0.5 * cos2 - cos4) - 1.5 * a**2 * cos4
    xy = -a * (0.5 * sin2 + sin4) + 1.5 * a**2 * sin4
    return TENSION * np.array([[xx, xy], [xy, yy]])


def main(degree=3, nsub=16, plot=True):
    msh = gp.CartesianMesh(gp.geo.plate_with_hole(), nsub, nquad=degree + 1)
    space = gp.VectorSpace(gp.NurbsSpace(msh, degree))
    lambda_lame, mu_lame = gp.lame_parameters(E=1e5, nu=0.3)
    problem = gp.problems.LinearElasticity(
        lambda_lame=lambda_lame,
        mu_lame=mu_lame,
        symm_sides=[1, 2],
        nmnn_sides=[4],
        g=lambda x, y, normal: gp.dot(kirsch_stress(x, y), normal),
    )
    u = problem.solve(space)
    stress = problem.stress(u)

    concentration = stress(0, 1)[0, 0] / TENSION
    error = stress.l2_error(kirsch_stress) / stress.norm()
    print(f"stress concentration {concentration:.4f}, relative L2 error of the stress {error:.2e}")
    if plot:
        _, (left, right) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
        stress[0, 0].plot(ax=left, label="σ_xx", title="Stress along the load")
        problem.von_mises(u).plot(
            ax=right, displacement=u, mesh=True, label="von Mises stress", title="Deformed, magnified"
        )
    return concentration, error


if __name__ == "__main__":
    main()
    plt.show()
