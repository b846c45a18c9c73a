"""A block preconditioner for two fields that drive each other, as u and μ of the Cahn-Hilliard equation do.

Once the second field is scaled, the system is [[M, B], [−C, M]] (u, μ) = (f, g), where M is a mass matrix and
B and C are like stiffness matrices. Add σ B + C/σ to its first block. The unknown z = u + μ/σ then splits it:

    (M + σ B) z = f + g/σ,        (σ M + C) u = σ M z − g.

These are two problems of second order, for each of which one multigrid cycle serves. What was added is small
beside the Schur complement M + B M⁻¹ C both for long waves and for short ones, on any mesh.
"""

import numpy as np

from geopy._base.arrays import Array, Matrix
from geopy.solvers.constraints import Constraints
from geopy.solvers.linear import ApproximateInverse
from geopy.solvers.multilevel import Multilevel, incomplete_inverse
from geopy.solvers.sums import product, weighted_sum

# 1 is best for B = C. But C also holds the potential's curvature, of either sign, which a larger σ outweighs.
_SIGMA = 2.0


def two_field_inverse(A: Matrix, fixed: Constraints, levels: Multilevel) -> ApproximateInverse:
    """For a matrix whose first field is reduced by the constraints ``fixed``, and whose second is not."""
    n = len(fixed.lift)
    m = A.shape[0] - n
    upper = A[:m]
    lower = A[m:]
    first_mass = upper[:, :m]
    coupling = upper[:, m:]
    back_coupling = lower[:, :m]
    whole_second_mass = lower[:, m:]

    # The splitting needs one space for both fields: that of the first.
    is_reduced = m < n
    second_mass = fixed.reduce(whole_second_mass)
    B = (coupling @ fixed.basis).tocsr() if is_reduced else coupling
    minus_C = (fixed.basis.T @ back_coupling).tocsr() if is_reduced else back_coupling

    # The two mass matrices differ by a factor, whose root scales the second field. σ takes it in.
    sigma = _SIGMA * float(np.median(first_mass.diagonal() / second_mass.diagonal())) ** 0.5
    solve_for_z = levels.inverse_of(weighted_sum(first_mass, B, 1.0, sigma), rough=False)
    solve_for_u = levels.inverse_of(weighted_sum(second_mass, minus_C, sigma, -1.0), rough=False)
    solve_for_mu = incomplete_inverse(whole_second_mass) if is_reduced else None

    def inverse(b: Array) -> Array:
        f = b[:m]
        g = fixed.reduce(b[m:])
        z = solve_for_z(f + sigma / _SIGMA**2 * g)
        u = solve_for_u(sigma * product(second_mass, z) - g)
        if solve_for_mu is None:
            return np.concatenate([u, sigma * (z - u)])
        return np.concatenate(
            [u, solve_for_mu(b[m:] - back_coupling @ u)]
        )  # z knows nothing of μ on the sides

    return inverse
