"""PFHub's benchmark 1c by a mixed method that shares nothing with geopy: C⁰ spectral elements, and BDF2.

``python tests/pfhub_mixed.py 5`` prints the free energies with elements of the size 5.
"""

import sys

import numpy as np
from numpy.polynomial import legendre
from scipy import sparse
from scipy.sparse.linalg import splu

LAMBDA, MOBILITY = 2.0, 5.0


def free_energies(times, size=5.0, degree=6, dt=0.025):
    x, y, mass, stiffness = t_shape(size, degree)
    laplacian = sparse.diags_array(-1 / mass) @ stiffness
    waves = np.cos(0.105 * x) * np.cos(0.11 * y) + (np.cos(0.13 * x) * np.cos(0.087 * y)) ** 2
    u = 0.5 + 0.01 * (waves + np.cos(0.025 * x - 0.15 * y) * np.cos(0.07 * x - 0.02 * y))

    def implicit(step):  # (1 + a² Δ²)⁻¹ is the real part of (1 + i a Δ)⁻¹
        matrix = sparse.eye_array(len(u)) + 1j * np.sqrt(step * MOBILITY * LAMBDA) * laplacian
        factors = splu(matrix.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0)
        return lambda b: factors.solve(b.astype(complex)).real

    def explicit(u):
        return MOBILITY * (laplacian @ (20 * (u - 0.3) * (u - 0.7) * (u - 0.5)))

    before, u = u, implicit(dt)(u + dt * explicit(u))
    solve, wanted, energies = implicit(2 * dt / 3), {round(time / dt) for time in times}, []
    for step in range(2, max(wanted) + 1):
        before, u = u, solve((4 * u - before + 2 * dt * explicit(2 * u - before)) / 3)
        if step in wanted:
            energies.append(mass @ (5 * (u - 0.3) ** 2 * (0.7 - u) ** 2) + LAMBDA / 2 * u @ (stiffness @ u))
    return np.array(energies)


def t_shape(size, degree):
    """The nodes, the lumped mass and the stiffness matrix of Gauss-Lobatto elements."""
    highest = legendre.Legendre.basis(degree)
    nodes = np.r_[-1, highest.deriv().roots(), 1]
    weights = size / (degree * (degree + 1) * highest(nodes) ** 2)
    lagrange = np.linalg.inv(legendre.legvander(nodes, degree))
    slopes = legendre.legval(nodes, legendre.legder(lagrange)).T * 2 / size
    line = slopes.T @ (weights[:, None] * slopes)
    local = sparse.csr_array(np.kron(line, np.diag(weights)) + np.kron(np.diag(weights), line))

    corners = np.mgrid[-40:60:size, 0:120:size].reshape(2, -1).T
    corners = corners[(corners[:, 1] >= 100) | (np.abs(corners[:, 0] + size / 2 - 10) < 10)]
    offsets = np.stack(np.meshgrid(nodes + 1, nodes + 1), axis=-1).reshape(-1, 2) * size / 2
    points, number = np.unique(
        (corners[:, None] + offsets).reshape(-1, 2).round(9), axis=0, return_inverse=True
    )
    gather = sparse.eye_array(len(points), format="csr")[number.ravel()]
    mass = gather.T @ np.tile(np.kron(weights, weights), len(corners))
    return *points.T, mass, gather.T @ sparse.block_diag([local] * len(corners), "csr") @ gather


if __name__ == "__main__":
    print(free_energies([5, 10, 20, 50, 100], size=float(sys.argv[1])).round(4))
