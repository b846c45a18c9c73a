from itertools import product

import numpy as np
import pytest
from flow_samples import two_blocks

import geopy as gp
import geopy_multipatch as mp
from geopy.problems import Maxwell, MaxwellEig


def test_the_cube_has_no_spurious_eigenvalue():
    modes = [k for k in product(range(4), repeat=3) for _ in range(np.count_nonzero(k) - 1)]
    exact = np.pi**2 * np.sort(np.square(modes).sum(axis=1))[:20]
    space = gp.HcurlSpace(gp.CartesianMesh(gp.geo.cube(), 4, nquad=4), 3)
    eigenvalues, _ = MaxwellEig(drchlt_sides=space.sides).solve(space, count=20)
    np.testing.assert_allclose(eigenvalues, exact, rtol=2e-3)


@pytest.mark.parametrize("sides", [[], [1, 2], [1, 2, 3, 4]])
@pytest.mark.parametrize(("nsub", "length"), [(3, 1.0), pytest.param(18, 1e-6, marks=pytest.mark.slow)])
def test_the_mixed_forms_have_the_same_modes(sides, nsub, length):
    msh = gp.CartesianMesh(gp.geo.ring().scaled(length), nsub, nquad=3)
    space = gp.HcurlSpace(msh, 2)
    problem = MaxwellEig(
        c_elec_perm=lambda x, y: 9e-12 * (1 + x / length), c_magn_perm=1e-6, drchlt_sides=sides
    )
    expected, (mode, *_) = problem.solve(space, count=3)
    M = gp.op_u_v(space, space, msh, problem.c_elec_perm)
    for kind in (gp.BSplineSpace, gp.L2Space):
        eigenvalues, (same, *_) = problem.solve(space, count=3, multipliers=kind(msh, 2))
        np.testing.assert_allclose(eigenvalues, expected, rtol=1e-8)
        assert abs(same.coefficients @ M @ mode.coefficients) == pytest.approx(1)


def test_the_second_mixed_form_in_space():
    msh = gp.CartesianMesh(gp.geo.box(1, 2, 3), 2, nquad=3)
    space, problem = gp.HcurlSpace(msh, 2), MaxwellEig(drchlt_sides=range(1, 7))
    np.testing.assert_allclose(
        problem.solve(space, multipliers=gp.HdivSpace(msh, 2))[0], problem.solve(space)[0]
    )


def test_a_wave_converges_on_patches_of_opposite_orientation():
    def exact(x, y):
        return [np.sin(2 * y), np.sin(2 * x)]

    geometry, errors = two_blocks(2, ((1, 0), (False, False))), []
    problem = Maxwell(c_mass=-4.0, drchlt_sides=list(geometry.boundaries), h=exact)
    for nsub in (4, 8):
        u = problem.solve(mp.HcurlSpace(gp.CartesianMesh(geometry, nsub, nquad=4), 3))
        errors.append(u.hcurl_error(exact, lambda x, y: 2 * np.cos(2 * x) - 2 * np.cos(2 * y)))
    assert np.log2(errors[0] / errors[1]) > 2.8


def test_clear_refusals():
    msh = gp.CartesianMesh(gp.geo.square(), 2, nquad=3)
    with pytest.raises(gp.InputError, match="spurious"):
        MaxwellEig().solve(gp.VectorSpace(gp.BSplineSpace(msh, 2)))
    with pytest.raises(gp.InputError, match="any gradient"):
        Maxwell(c_mass=0.0).solve(gp.HcurlSpace(msh, 2))
    with pytest.raises(gp.InputError, match="same mesh, degree"):
        MaxwellEig().solve(gp.HcurlSpace(msh, 2), multipliers=gp.BSplineSpace(msh, 3))
