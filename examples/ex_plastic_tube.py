"""A thick tube is pressed until its inner half yields, and is then relieved (autofrettage).

The material is perfectly plastic, with Tresca's condition, in plane strain. Its plastic strain is kept at the
quadrature points, and moves to a finer mesh on the way. The stresses are known in closed form.
"""

import matplotlib.pyplot as plt
import numpy as np

import geopy as gp

LAMBDA, MU = gp.lame_parameters(E=1000.0, nu=0.3)
K = 1.0  # the yield stress in shear
INNER = 1.0
OUTER = 2.0
FRONT = 1.5  # the radius up to which the tube yields
PRESSURE = K * (1 - (FRONT / OUTER) ** 2 + 2 * np.log(FRONT / INNER))


def deviator(u):
    return u.sym_grad - u.div / 2 * gp.identity(2)


def shear_stress(u, plastic_strain):
    """The radial return: an elastic trial, scaled back onto the yield surface."""
    trial = 2 * MU * (deviator(u) - plastic_strain)
    return trial * K / np.sqrt(np.maximum(gp.inner(trial, trial) / 2, K**2))


@gp.functional
def stress(q, u, plastic_strain):
    return (LAMBDA + MU) * u.div * gp.identity(2) + shear_stress(u, plastic_strain)


@gp.functional
def new_plastic_strain(q, u, plastic_strain):
    return deviator(u) - shear_stress(u, plastic_strain) / (2 * MU)


@gp.residual_form
def equilibrium(u, v, q, plastic_strain):
    return gp.inner(stress.integrand(q, u, plastic_strain), v.sym_grad)


@gp.residual_form
def pressed(u, v, q, pressure):
    return pressure * gp.dot(q.normal, v.value)


def follow(pressures, space, u, plastic_strain):
    """The history changes only once a step has converged."""
    for pressure in pressures:
        residual = equilibrium.given(plastic_strain) + pressed.given(pressure, sides=[1])
        problem = gp.problems.Nonlinear(residual, drchlt_sides=[3, 4], h={3: [None, 0], 4: [0, None]})
        u = problem.solve(space, guess=u)
        plastic_strain = new_plastic_strain.evaluate(space.msh, u, plastic_strain)
    return u, plastic_strain


def exact_stress(x, y, relief):
    """Under the full pressure, less Lamé's elastic solution for the part that is taken off again."""
    r = np.hypot(x, y)
    mean = K * ((FRONT / OUTER) ** 2 + 2 * np.log(np.minimum(r / FRONT, 1)))
    shear = K * np.minimum(FRONT / r, 1) ** 2
    elastic = relief / ((OUTER / INNER) ** 2 - 1)
    mean = mean - elastic
    shear = shear - elastic * (OUTER / r) ** 2
    radial = gp.outer([x / r, y / r], [x / r, y / r])
    return (mean - shear) * radial + (mean + shear) * (gp.identity(2) - radial)


def stress_error(u, plastic_strain, relief):
    """In L², relative to the exact stress."""
    msh = u.space.msh
    squared = gp.functional(lambda q, a, b: gp.inner(a - b, a - b))
    exact = gp.QuadratureData.of(msh, lambda x, y: exact_stress(x, y, relief))
    return np.sqrt(squared(msh, stress.evaluate(msh, u, plastic_strain), exact) / squared(msh, exact, 0))


def main(degree=2, nsub=8, plot=True):
    coarse = gp.CartesianMesh(gp.geo.ring(INNER, OUTER), nsub, nquad=degree + 1)
    space = gp.VectorSpace(gp.NurbsSpace(coarse, degree))
    plastic_strain = gp.QuadratureData.of(coarse, np.zeros((2, 2)))
    u, plastic_strain = follow(PRESSURE * np.array([0.6, 0.7, 0.8]), space, None, plastic_strain)

    msh = coarse.finer
    space = gp.VectorSpace(gp.NurbsSpace(msh, degree))
    plastic_strain = plastic_strain.transfer(msh, rule="polynomial")  # a strain has no bounds to keep
    u, plastic_strain = follow(PRESSURE * np.array([0.9, 1.0]), space, u, plastic_strain)
    loaded = stress_error(u, plastic_strain, relief=0)

    u, plastic_strain = follow([0.0], space, None, plastic_strain)
    relieved = stress_error(u, plastic_strain, relief=PRESSURE)
    print(f"error of the stress: {loaded:.1e} under pressure, {relieved:.1e} of what remains without it")

    if plot:
        hoop = gp.functional(lambda q, s: gp.trace(s) - gp.dot(q.x, gp.dot(s, q.x)) / gp.dot(q.x, q.x))
        remaining = hoop.evaluate(msh, stress.evaluate(msh, u, plastic_strain))
        gp.plot_field(remaining, label="hoop stress", title="The stress that remains")
    return loaded, relieved


if __name__ == "__main__":
    main()
    plt.show()
