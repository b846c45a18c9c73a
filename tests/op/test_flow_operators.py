import numpy as np
import pytest
from flow_samples import curved_block, random_field, two_blocks

import geopy as gp
import geopy_multipatch as mp


def mesh(ndim):
    return gp.CartesianMesh(curved_block(ndim, flips=(True,)), 1, nquad=6)


@pytest.mark.parametrize("ndim", [2, 3])
def test_integration_by_parts(ndim):
    msh = mesh(ndim)
    scalars, hcurl, hdiv = gp.BSplineSpace(msh, 2), gp.HcurlSpace(msh, 2), gp.HdivSpace(msh, 2)
    sides, v = scalars.sides, random_field(hdiv)
    inside = (gp.op_div_v_q(hdiv, scalars, msh) + gp.op_v_gradp(hdiv, scalars, msh)) @ v.coefficients
    np.testing.assert_allclose(inside, gp.op_fdotn_v(scalars, msh, v, sides=sides), atol=1e-13)
    f = 2.0 if ndim == 2 else [1.0, 2.0, 3.0]
    np.testing.assert_allclose(
        gp.op_f_curlv(hcurl, msh, f), -gp.op_f_vxn(hcurl, msh, f, sides=sides), atol=1e-13
    )


@pytest.mark.parametrize("ndim", [2, 3])
def test_normal_and_tangential_parts_make_the_whole(ndim):
    msh = mesh(ndim)
    space = gp.HcurlSpace(msh, 2)
    forms = gp.op_udotn_vdotn, gp.op_uxn_vxn, gp.op_u_otimes_n_v_otimes_n
    normal, tangential, whole = (form(space, space, msh, 3.0, sides=[1, 4]) for form in forms)
    assert abs(normal + tangential - whole).max() < 1e-13
    u = random_field(space)
    np.testing.assert_allclose(normal @ u.coefficients, 3 * gp.op_fdotn_vdotn(space, msh, u, sides=[1, 4]))


def test_the_tangent_of_convection():
    msh = mesh(2)
    space = gp.HdivSpace(msh, 2)
    w, d = random_field(space), random_field(space, seed=1).coefficients

    def convection(c):
        return gp.op_ugradu_v(space, space, msh, gp.Field(space, c)) @ c

    tangent = gp.op_ugradu_v(space, space, msh, w) + gp.op_ugradu_jac_v(space, space, msh, w)
    np.testing.assert_allclose(
        tangent @ d, (convection(w.coefficients + d) - convection(w.coefficients - d)) / 2
    )


def test_the_interior_penalty_is_made_of_its_terms():
    msh = gp.CartesianMesh(two_blocks(2, ((1, 0), (True, False))), 2, nquad=3)
    space = mp.HdivSpace(msh, 2)
    consistency = gp.op_gradu_v_otimes_n(space, space, msh, 2.0, interfaces=True)
    without_penalty = 2 * gp.mp_dg_penalty(space, msh, c=2.0, Cpen=1) - gp.mp_dg_penalty(
        space, msh, c=2.0, Cpen=2
    )
    assert abs(without_penalty + consistency + consistency.T).max() < 1e-11
    A = gp.op_gradu_gradv(space, space, msh) + gp.mp_dg_penalty(space, msh)
    assert np.linalg.eigvalsh(A.toarray())[0] > -1e-10


@pytest.mark.parametrize("ndim", [2, 3])
def test_projections_recover_the_traces_of_members(ndim):
    msh, sides = mesh(ndim), [1, 4]
    u, v = random_field(gp.HcurlSpace(msh, 2)), random_field(gp.HdivSpace(msh, 2))
    for field, (values, dofs), count in [
        (u, gp.sp_drchlt_l2_proj_uxn(u.space, msh, u, sides), {2: 4, 3: 22}),
        (v, gp.sp_drchlt_l2_proj_udotn(v.space, msh, sides, v), {2: 4, 3: 8}),
    ]:
        assert len(dofs) == count[ndim]
        np.testing.assert_allclose(values, field.coefficients[dofs])
        np.testing.assert_allclose(gp.sp_drchlt_l2_proj(field.space, msh, field, sides), (values, dofs))


def test_a_wall_that_slides_along_itself_has_no_flux():
    msh = gp.CartesianMesh(gp.geo.ring(), 3, nquad=3)
    values, _ = gp.sp_drchlt_l2_proj(gp.HdivSpace(msh, 2), msh, lambda x, y: [-y, x], [1, 2])
    assert len(values) == 8 and np.abs(values).max() < 1e-14


def test_cartesian_components_split_only_on_sides_along_the_axes():
    msh = gp.CartesianMesh(gp.geo.ring(), 2, nquad=3)
    space = gp.VectorSpace(gp.BSplineSpace(msh, 2))
    values, dofs = gp.sp_drchlt_l2_proj_udotn(space, msh, [4], 2.0)
    np.testing.assert_allclose(values, -2.0)
    assert list(dofs) == list(space.components[0].boundary_dofs(4))
    with pytest.raises(gp.InputError, match="right angles"):
        gp.sp_drchlt_l2_proj_uxn(space, msh, 0.0, [2])
