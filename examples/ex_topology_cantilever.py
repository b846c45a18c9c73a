"""The stiffest cantilever from a given amount of material, by a density in each element (SIMP)."""

import matplotlib.pyplot as plt
import numpy as np
from scipy.optimize import brentq
from scipy.spatial import KDTree

import geopy as gp

LAMBDA, MU = gp.lame_parameters(E=1.0, nu=0.3)
POWER = 3  # it makes grey material a poor buy
VOID = 1e-6  # the stiffness of an empty element, which keeps the matrix regular
SHARE = 0.4  # of the domain that may be filled
MOVE = 0.2  # the most that a design variable changes in one step


@gp.bilinear_form
def op_stiffness(u, v, q, modulus):
    return modulus * (2 * MU * gp.inner(u.sym_grad, v.sym_grad) + LAMBDA * u.div * v.div)


class Cantilever:
    """Clamped on the left, and pulled down in the middle of the right side."""

    def __init__(self, degree, nsub):
        self.msh = gp.CartesianMesh(gp.geo.rectangle(2, 1), nsub=(2 * nsub, nsub), nquad=degree + 1)
        self.space = gp.VectorSpace(gp.BSplineSpace(self.msh, degree))
        self.fixed = gp.dirichlet(self.space, self.msh, [0, 0], sides=[1])
        self.load = gp.op_f_v(self.space, self.msh, lambda x, y: [0, -5.0 * (abs(y - 0.5) < 0.1)], sides=[2])

        # A density is a weighted mean of the design nearby, so no bar gets thinner than the mesh resolves.
        radius = 2 / nsub
        tree = KDTree(self.msh.centroids.T)
        weights = tree.sparse_distance_matrix(tree, radius, output_type="coo_matrix")
        weights.data = radius - weights.data
        self.filter = weights.multiply(1 / weights.sum(axis=1)).tocsr()
        self.volume_slope = self.filter.T @ self.msh.measures / self.msh.measures.sum()

    def compliance(self, design):
        """The work of the load, and its derivative by each design variable."""
        density = self.filter @ design
        modulus = VOID + (1 - VOID) * gp.ElementData(self.msh, density) ** POWER
        K = op_stiffness(self.space, self.space, self.msh, modulus)
        u = gp.Field(self.space, gp.solve(K, self.load, constraints=self.fixed))

        energies = op_stiffness.element_integrals(u, u, self.msh, 1.0)
        slope = -(1 - VOID) * POWER * density ** (POWER - 1) * energies
        return self.load @ u.coefficients, self.filter.T @ slope

    def improved(self, design, slope):
        """Optimality criteria: material goes where it gains more than its price, which the volume sets."""

        def at_price(log_price):
            wanted = design * np.sqrt(np.maximum(-slope, 0) / self.volume_slope / np.exp(log_price))
            return wanted.clip(design - MOVE, design + MOVE).clip(0, 1)

        return at_price(brentq(lambda log_price: self.volume_slope @ at_price(log_price) - SHARE, -50, 50))


def slope_error(cantilever, step=1e-4):
    """Against a central difference, at a random design and in a random direction."""
    design, direction = np.random.default_rng(0).uniform(0.2, 0.8, (2, cantilever.msh.nel))
    ahead, _ = cantilever.compliance(design + step * direction)
    behind, _ = cantilever.compliance(design - step * direction)
    _, slope = cantilever.compliance(design)
    return abs((ahead - behind) / (2 * step) / (slope @ direction) - 1)


def main(degree=2, nsub=30, steps=60, plot=True):
    cantilever = Cantilever(degree, nsub)
    error = slope_error(cantilever)
    print(f"sensitivities against finite differences: {error:.1e}")

    design = np.full(cantilever.msh.nel, SHARE)
    compliances = []
    for _ in range(steps):
        compliance, slope = cantilever.compliance(design)
        compliances.append(compliance)
        design = cantilever.improved(design, slope)
    print(f"compliance: from {compliances[0]:.1f} to {compliances[-1]:.1f}")

    density = gp.ElementData(cantilever.msh, cantilever.filter @ design)
    if plot:
        gp.plot_field(density, cmap="gray_r", limits=(0, 1), label="density", title="The stiffest cantilever")
    return error, compliances, density


if __name__ == "__main__":
    main()
    plt.show()
