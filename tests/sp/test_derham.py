import numpy as np
import pytest
from flow_samples import curved_block, random_field

import geopy as gp
import geopy_multipatch as mp

DOMAINS = {
    "ring": gp.geo.ring,
    "curved": lambda: curved_block(2),
    "mirrored": lambda: curved_block(2, flips=(True, False)),
    "affine": lambda: gp.geo.square().transformed([[1, 2], [3, 1]]),
    "surface": lambda: curved_block(2, rdim=3),
    "mirrored solid": lambda: curved_block(3, order=(1, 0, 2)),
}


def mesh(domain, nsub=2):
    return gp.CartesianMesh(DOMAINS[domain](), nsub, nquad=4)


def nedelec(msh, degree):
    return gp.sp_bspline_fluid("NDL", msh, degree - 1)[0]


@pytest.mark.parametrize("kind", [gp.HcurlSpace, gp.HdivSpace, gp.L2Space, nedelec])
@pytest.mark.parametrize("domain", DOMAINS)
def test_gradients_agree_with_finite_differences(domain, kind):
    msh = mesh(domain)
    u, step = random_field(kind(msh, 3)), 1e-6
    xi = np.random.default_rng(1).uniform(0.05, 0.45, (msh.ndim, 5))
    along = np.einsum("...ln,lan->a...n", u.at_parameters(*xi, quantity="grad"), msh.geometry.map_der(*xi))
    for found, move in zip(along, step * np.eye(msh.ndim)[:, :, None]):
        differences = (u.at_parameters(*xi + move) - u.at_parameters(*xi - move)) / (2 * step)
        np.testing.assert_allclose(found, differences, atol=1e-7 * np.abs(along).max())


@pytest.mark.parametrize("domain", ["ring", "mirrored", "affine", "mirrored solid"])
def test_direct_curl_and_div_agree_with_the_gradient(domain):
    msh = mesh(domain)
    rotation = gp.functional(lambda q, u: gp.norm(u.curl - gp.sp.values.curl_of(u.grad)))
    spread = gp.functional(lambda q, u: abs(u.div - gp.trace(u.grad)))
    assert rotation(msh, random_field(gp.HcurlSpace(msh, 2))) < 1e-12
    assert spread(msh, random_field(gp.HdivSpace(msh, 2))) < 1e-12


def assert_derivative(space1, space2, derivative):
    u, D = random_field(space1), gp.sp_exterior_derivative(space1, space2)
    du = gp.Field(space2, D @ u.coefficients)
    distance = gp.functional(lambda q, u, du: gp.norm(derivative(u) - du.value))
    assert distance(space1.msh, u, du) < 1e-13 * du.norm()
    return D


@pytest.mark.parametrize("periodic", [(), (0,), (0, 1)])
@pytest.mark.parametrize("domain", ["ring", "mirrored"])
def test_the_two_planar_complexes(domain, periodic):
    msh = gp.CartesianMesh(DOMAINS[domain](), (2, 1), nquad=3, breaks=[[0.3], []])
    kinds = gp.BSplineSpace, gp.HcurlSpace, gp.HdivSpace, gp.L2Space
    h1, hcurl, hdiv, l2 = (kind(msh, (3, 2), (1, 1), periodic=periodic) for kind in kinds)
    grad, curl = (
        assert_derivative(h1, hcurl, lambda u: u.grad),
        assert_derivative(hcurl, l2, lambda u: u.curl),
    )
    rot = assert_derivative(h1, hdiv, lambda u: gp.tensor([u.grad[1], -u.grad[0]]))
    div = assert_derivative(hdiv, l2, lambda u: u.div)
    assert abs(curl @ grad).max() < 1e-12 and abs(div @ rot).max() < 1e-12
    harmonic = hcurl.ndof - sum(np.linalg.matrix_rank(D.toarray()) for D in (grad, curl))
    assert harmonic == len(periodic)


@pytest.mark.parametrize("periodic", [(), (2,)])
def test_the_complex_in_space(periodic):
    msh = mesh("mirrored solid", (1, 2, 3))
    kinds = gp.BSplineSpace, gp.HcurlSpace, gp.HdivSpace, gp.L2Space
    h1, hcurl, hdiv, l2 = (kind(msh, (1, 3, 2), periodic=periodic) for kind in kinds)
    grad = assert_derivative(h1, hcurl, lambda u: u.grad)
    curl = assert_derivative(hcurl, hdiv, lambda u: u.curl)
    div = assert_derivative(hdiv, l2, lambda u: u.div)
    assert abs(curl @ grad).max() < 1e-12 and abs(div @ curl).max() < 1e-12


def test_errors_in_the_natural_norms():
    msh = gp.CartesianMesh(gp.geo.square(), 1, nquad=3)
    u = gp.l2_projection(gp.HcurlSpace(msh, 2), lambda x, y: [x - y, x + y])
    assert u.hcurl_error(0, 0) == pytest.approx((4 / 3 + 4) ** 0.5)
    assert u.hdiv_error(lambda x, y: [x - y, x + y], 5) == pytest.approx(3)


def test_clear_refusals():
    msh = mesh("ring")
    with pytest.raises(gp.InputError, match="third derivatives"):
        random_field(gp.HdivSpace(msh, 3)).norm("hess")
    with pytest.raises(gp.InputError, match="at least 1 and 0"):
        gp.L2Space(msh, 0)
    with pytest.raises(gp.InputError, match=r"geopy_multipatch\.HcurlSpace"):
        gp.HcurlSpace(gp.CartesianMesh(mp.shapes.l_shape(), nquad=2), 1)
    with pytest.raises(gp.InputError, match="does not follow"):
        gp.sp_exterior_derivative(gp.HcurlSpace(msh, 2), gp.HdivSpace(msh, 2))
    with pytest.raises(gp.InputError, match="same mesh, degree"):
        gp.sp_exterior_derivative(gp.BSplineSpace(msh, 3), gp.HcurlSpace(msh, 2))
    with pytest.raises(gp.InputError, match="'NDL'"):
        gp.sp_bspline_fluid("MINI", msh, 2)
