"""Forms on interfaces, functionals, and the refusal of forms that are not linear."""

from itertools import permutations, product

import numpy as np
import pytest

import geopy as gp
import geopy_hierarchical as gh
import geopy_multipatch as mp

TURNS = {2: list(product(permutations(range(2)), product([0, 1], repeat=2)))}
TURNS[3] = list(product(permutations(range(3)), product([0, 1], repeat=3)))[::5]


def two_boxes(order, flips):
    """Unit boxes that meet at x = 1, the second with its parameters permuted and reversed."""
    box = gp.geo.square() if len(order) == 2 else gp.geo.cube()
    matrix = (1 - 2 * np.array(flips))[:, None] * np.eye(len(order))[list(order)]
    return mp.MultipatchGeometry([box, box.transformed(matrix, flips + np.eye(len(order))[0])])


@gp.bilinear_form
def interior_penalty(u, v, q):
    return 40 / q.height * u.jump.value * v.jump.value - u.mean.dn * v.jump.value - v.mean.dn * u.jump.value


def quadratic(x, y, z=0.0):
    return x * x + x * y - 2 * y * z + 3 * y


@pytest.mark.parametrize("order, flips", TURNS[2] + TURNS[3])
def test_interior_penalty_is_exact_on_meshes_that_do_not_match(order, flips):
    ndim = len(order)
    msh = gp.CartesianMesh(two_boxes(order, flips), [[1, 2, 3][:ndim], [3, 2, 1][:ndim]], nquad=3)
    space = gp.BSplineSpace(msh, 2, discontinuous=True)
    A = gp.op_gradu_gradv(space, space, msh) + interior_penalty(space, space, msh, interfaces=True)
    fixed = gp.dirichlet(space, msh, quadratic, space.sides)
    u = gp.Field(space, gp.solve(A, gp.op_f_v(space, msh, -2.0), constraints=fixed))
    assert u.l2_error(quadratic) < 1e-12


@pytest.mark.parametrize("order, flips", [TURNS[2][5], TURNS[3][7]])
def test_jumps_and_means_on_a_hierarchy(order, flips):
    coarsest = gp.CartesianMesh(two_boxes(order, flips), 2, nquad=3)
    space = gh.HierarchicalSpace(gp.BSplineSpace(coarsest, 1, discontinuous=True)).refine([1])
    msh, u = space.msh, gp.l2_projection(space, lambda x, y, z=0: np.where(x < 1, 3 * x * y, x))
    jump = gp.functional(lambda q, u: u.jump.value * q.normal[0])
    assert jump(msh, u, interfaces=True) == pytest.approx(0.5)
    assert jump(msh, u, interfaces=[0], by_element=True).sum() == pytest.approx(1.0)
    slope = gp.linear_form(lambda v, q: v.mean.dn * q.normal[0])
    assert slope(space, msh, interfaces=True) @ u.coefficients == pytest.approx(1.25)


def test_vector_fields_on_interfaces():
    msh = gp.CartesianMesh(two_boxes(*TURNS[2][6]), 2, nquad=2)
    space = gp.VectorSpace(gp.BSplineSpace(msh, 1, discontinuous=True))
    u = gp.l2_projection(space, lambda x, y: [(x > 1) * y, (x > 1) * 2.0]).coefficients
    jumps = gp.bilinear_form(lambda u, v, q: gp.dot(u.jump.value, v.jump.value))
    assert u @ jumps(space, space, msh, interfaces=True) @ u == pytest.approx(1 / 3 + 4)


def test_a_form_on_an_interface_must_name_its_side():
    msh = gp.CartesianMesh(mp.shapes.l_shape(), 1, nquad=2)
    space = mp.C0Space(msh, 1)
    with pytest.raises(gp.InputError, match=r"u\.jump\.value"):
        gp.op_u_v(space, space, msh, interfaces=True)
    with pytest.raises(gp.InputError, match="no interface 2"):
        interior_penalty(space, space, msh, interfaces=[2])


@pytest.mark.parametrize(
    "integrand",
    [
        lambda u, v, q: u.value**2 * v.value,
        lambda u, v, q: np.abs(u.value) * v.value,
        lambda u, v, q: u.value * v.value + 1,
        lambda u, v, q: u.value + v.value,
        lambda u, v, q: u.value,
        lambda u, v, q: gp.norm(u.grad) * v.value,
        lambda u, v, q: u.value * u.grad[0] * v.value,
        lambda u, v, q: np.maximum(u.value, 0) * v.value,
    ],
)
def test_forms_that_are_not_linear_are_refused(integrand):
    msh = gp.CartesianMesh(gp.geo.ring(), 2, nquad=3)
    space = gp.BSplineSpace(msh, 2)
    with pytest.raises(gp.InputError, match="not linear"):
        gp.bilinear_form(integrand)(space, space, msh)


def test_functionals_obey_the_divergence_theorem():
    msh = gp.CartesianMesh(gp.geo.ring(), 3, nquad=8)
    u = gp.Field(gp.NurbsSpace(msh, 2), np.random.default_rng(0).random(25))
    inside = gp.functional(lambda q, u: u * u.laplacian + gp.dot(u.grad, u.grad))
    outflow = gp.functional(lambda q, u: u * u.dn)
    assert inside(msh, u) == pytest.approx(outflow(msh, u, sides=[1, 2, 3, 4]))
    assert inside(msh, u, by_element=True)[[2, 4]].sum() == pytest.approx(inside(msh, u, elements=[2, 4]))
