"""The operators of solids and shells against their definitions, and against rigid motions."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import geopy as gp


def vector_space(geometry, degree=2):
    return gp.VectorSpace(gp.NurbsSpace(gp.CartesianMesh(geometry, nsub=2, nquad=degree + 1), degree))


def assert_same(ours, theirs):
    assert abs(ours - theirs).max() <= 1e-12 * abs(theirs).max()


@pytest.mark.parametrize(
    ("geometry", "form", "material", "count"),
    [
        (gp.geo.ring(), gp.op_su_ev, (1.5, 1.0), 3),
        (gp.geo.thick_ring(), gp.op_su_ev, (1.5, 1.0), 6),
        (gp.geo.roof(1, 2), gp.op_KL_shells, (1.0, 0.3, 0.2), 6),
        (gp.geo.hyperbolic_paraboloid(), gp.op_KL_shells, (1.0, 0.3, 0.2), 6),
    ],
    ids=["plane", "solid", "roof", "saddle"],
)
def test_rigid_motions_and_no_others_carry_no_energy(geometry, form, material, count):
    space, n = vector_space(geometry), geometry.rdim
    K = form(space, space, space.msh, *material)
    assert_same(K, K.T)
    eigenvalues = np.linalg.eigvalsh(K.toarray())
    assert np.count_nonzero(eigenvalues < 1e-11 * eigenvalues[-1]) == count

    @given(st.integers(0, 2**32 - 1))
    def check(seed):
        shift, *matrix = np.random.default_rng(seed).normal(size=(n + 1, n))
        spin = matrix - np.transpose(matrix)
        motion = gp.l2_projection(space, lambda *x: gp.tensor(shift) + gp.dot(spin, x)).coefficients
        assert abs(K @ motion).max() < 1e-12 * eigenvalues[-1] * abs(motion).max()

    check()


@pytest.mark.parametrize("geometry", [gp.geo.ring(), gp.geo.thick_ring()], ids=["plane", "solid"])
def test_volume_operators_are_their_integrals(geometry):
    space = vector_space(geometry)
    on, c = (space, space, space.msh), lambda *x: 1 + x[0]
    plain = gp.bilinear_form(lambda u, v, q, c: c * gp.inner(u.sym_grad, v.sym_grad))(*on, c)
    assert_same(gp.op_gradsymu_gradsymv(*on, c), plain)
    assert_same(gp.op_eu_ev(*on, c), 2 * plain)
    assert_same(gp.op_su_ev(*on, 3.0, c), 2 * plain + gp.op_divu_divv(*on, 3.0))


def test_boundary_operators_obey_the_divergence_theorem():
    space = gp.VectorSpace(
        gp.BSplineSpace(gp.CartesianMesh(gp.geo.quadrilateral([[0, 0], [2, 0], [3, 1], [1, 1]]), nquad=3), 2)
    )
    msh, sides = space.msh, space.sides
    u = gp.l2_projection(space, lambda x, y: [x + 2 * y, 3 * y - x])  # div ε(u) = 0
    flux = gp.op_gradsymu_v_otimes_n(space, space, msh, 2.0, sides=sides)
    assert_same(flux @ u.coefficients, gp.op_eu_ev(space, space, msh) @ u.coefficients)
    assert_same(gp.op_gradsymv_n_u(space, space, msh, 2.0, sides=sides), flux.T)
    assert_same(2 * gp.op_gradsymv_n_f(space, msh, u, sides=sides), flux.T @ u.coefficients)
    assert_same(gp.op_pn_v(space, msh, 4.0, sides=sides), gp.op_divu_divv(space, space, msh) @ u.coefficients)


@pytest.mark.parametrize("degree", [2, 4])
@pytest.mark.parametrize("size", [1e-6, 1e4])
def test_the_default_rotation_penalty_is_stable_in_any_unit(degree, size):
    space = vector_space(gp.geo.roof(size, 10 * size), degree)
    material = 1.0, 0.5, size / 10
    K = gp.op_KL_shells(space, space, space.msh, *material)
    K += gp.sp_nitsche_KL_rotation(space, space.msh, space.sides, *material)
    eigenvalues = np.linalg.eigvalsh(K.toarray())
    assert eigenvalues[0] > -1e-13 * eigenvalues[-1]


def test_unsuitable_arguments():
    plane = vector_space(gp.geo.square())
    with pytest.raises(gp.InputError, match="surface in space"):
        gp.op_KL_shells(plane, plane, plane.msh, 1.0, 0.3, 0.1)
    with pytest.raises(gp.InputError, match="vector field"):
        gp.op_su_ev(*plane.components, plane.msh, 1.0, 1.0)
    with pytest.raises(gp.InputError, match="Poisson's ratio"):
        gp.lame_parameters(1.0, 0.5)
