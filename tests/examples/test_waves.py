"""The example scripts with complex numbers, against exact solutions."""

import numpy as np
import pytest
from example_scripts import run
from scipy.optimize import newton

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("degree", [2, 3])
def test_helmholtz_converges_at_the_optimal_order(degree):
    coarse, fine = run("ex_helmholtz_ring", degree=degree, nsubs=(32, 64))
    assert np.log2(coarse / fine) == pytest.approx(degree + 1, abs=0.15)


def test_the_lossy_cavity_has_the_roots_of_its_dispersion_relation():
    """H = X(x) cos(nπy) has X′ = 0 at the walls, and X and X′/ε are continuous at x = 1/2."""

    def mismatch(eigenvalue, n):
        total = 0
        for permittivity, other in [(4 + 0.4j, 1), (1, 4 + 0.4j)]:
            k, k_other = np.sqrt(eigenvalue * np.array([permittivity, other]) - (n * np.pi) ** 2)
            total += k / permittivity * np.sin(k / 2) * np.cos(k_other / 2)
        return total

    roots = set()
    for n in range(3):
        for start in range(2, 20):
            root, result = newton(mismatch, start - 0.5j, args=(n,), full_output=True, disp=False, tol=1e-12)
            if result.converged and abs(root) > 0.1:
                roots.add(np.round(root, 9))
    exact = sorted(roots, key=abs)[:4]
    assert run("ex_maxwell_eig_lossy_cavity") == pytest.approx(exact, rel=1e-6)
