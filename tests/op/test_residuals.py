"""Residuals: their vectors and blocks against the operators, their arguments, and their sums."""

import numpy as np
import pytest
from scipy import linalg, sparse

import geopy as gp
from geopy.extend import Residual

MSH = gp.CartesianMesh(gp.geo.ring(), nsub=3, nquad=4)
SPACE = gp.BSplineSpace(MSH, 2)


def random_field(space):
    return gp.Field(space, np.random.default_rng(0).uniform(-1, 1, space.ndof))


U = random_field(SPACE)


@gp.residual_form
def reaction(u, v, q, rate=1.0):
    return rate * u * v


@gp.residual_form
def stokes(u, v, q):
    velocity, pressure = u
    return gp.inner(velocity.grad, v[0].grad) - pressure * v[0].div - velocity.div * v[1]


def assert_same(A, B):
    assert A.shape == B.shape
    assert abs(A - B).max() <= 1e-13 * abs(B).max()


@pytest.mark.parametrize(
    "where", [{}, {"sides": [1, 4]}, {"elements": [0, 5]}, {"sides": 2, "elements": [2]}]
)
def test_a_linear_residual_is_its_operator(where):
    def rate(x, y):
        return x + y

    mass = gp.op_u_v(SPACE, SPACE, MSH, rate, **where)
    assert_same(reaction.tangent(U, rate, **where), mass)
    assert_same(reaction(U, rate=rate, **where), mass @ U.coefficients)
    assert_same(reaction.given(rate, **where).vector(U), mass @ U.coefficients)


def test_blocks_are_integrated_on_the_finest_mesh_and_zero_ones_are_dropped():
    fine = gp.CartesianMesh(MSH.geometry, nsub=6, nquad=4)
    velocities = gp.VectorSpace(gp.BSplineSpace(fine, 2))
    fields = (random_field(velocities), U)

    B = -gp.op_div_v_q(velocities, SPACE, fine)
    expected = sparse.block_array([[gp.op_gradu_gradv(velocities, velocities, fine), B.T], [B, None]])
    tangent = stokes.tangent(fields)
    assert_same(tangent, expected)
    assert_same(stokes(list(fields)), expected @ np.concatenate([u.coefficients for u in fields]))
    assert tangent[velocities.ndof :, velocities.ndof :].nnz == 0
    assert tangent.has_canonical_format


def test_a_block_may_be_zero_in_some_batches_only():
    msh = gp.CartesianMesh(gp.geo.square(), nsub=110, nquad=2)
    space = gp.BSplineSpace(msh, 1)
    assert len(msh.quadrature()) > 1

    def rate(x, y):
        return 1.0 * (y > 0.9)

    assert_same(reaction.tangent(random_field(space), rate), gp.op_u_v(space, space, msh, rate))


def test_a_form_that_changes_a_field_in_place_does_so_in_each_call():
    @gp.residual_form
    def form(u, v, q):
        doubled = u[0].value
        doubled *= 2
        return doubled * u[1] * u[2] * v[0]

    plain = gp.residual_form(lambda u, v, q: 2 * u[0] * u[1] * u[2] * v[0])
    assert_same(form.tangent([U] * 3), plain.tangent([U] * 3))
    assert_same(form([U] * 3), plain([U] * 3))


def test_time_and_load_reach_the_functions_that_take_them():
    growing = gp.residual_form(lambda u, v, q, time: time * u * v)
    total = sum([reaction, growing, reaction.given(lambda x, y, load: load), reaction.given(10.0)])
    mass = gp.op_u_v(SPACE, SPACE, MSH)
    assert total.parameters == {"rate", "time", "load"}
    assert_same(total.tangent(U, time=100, load=1000), 1111 * mass)
    assert_same(total.vector(U, time=0, load=0, rate=5), 15 * mass @ U.coefficients)
    assert_same(reaction.tangent(U, time=3.0), mass)
    assert_same(growing.given(time=2.0).tangent(U, time=3.0), 2 * mass)

    by_side = reaction.given({1: lambda x, y, time, side: time * side, 2: 6.0}, sides=iter([1, 2]))
    for _ in range(2):
        assert_same(by_side.tangent(U, time=6), gp.op_u_v(SPACE, SPACE, MSH, 6, sides=[1, 2]))


def test_a_residual_of_ones_own_adds_to_forms():
    class Spring(Residual):
        def vector(self, u, **parameters):
            return u.coefficients**3

        def tangent(self, u, **parameters):
            return sparse.diags_array(3 * u.coefficients**2, format="csr")

    total = Spring() + reaction
    assert_same(total.vector(U, rate=2, load=1), reaction(U, 2) + U.coefficients**3)
    assert_same(total.tangent(U), reaction.tangent(U) + Spring().tangent(U))


def test_a_term_without_the_unknown_has_an_empty_tangent():
    source = gp.residual_form(lambda u, v, q: -v)
    assert source.tangent(U).nnz == 0
    assert reaction.tangent(U, sides=[]).nnz == 0
    assert_same((source + reaction).tangent(U), reaction.tangent(U))


def form(function):
    return gp.residual_form(function)


ON_A_SQUARE = random_field(gp.BSplineSpace(gp.CartesianMesh(gp.geo.square(), nsub=1, nquad=2), 1))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: form(lambda v, q: v), r"must take \(u, v, q\)"),
        (lambda: gp.residual_form(3), "takes a function"),
        (lambda: reaction(SPACE), "takes a Field"),
        (lambda: reaction([]), "takes a Field"),
        (lambda: reaction(U.coefficients), "takes a Field"),
        (lambda: stokes([U, ON_A_SQUARE]), "different geometries"),
        (lambda: reaction(U, 1, 2), "too many"),
        (lambda: reaction.tangent(U, rat=2), "rat"),
        (lambda: (reaction + reaction).vector(U, rat=2), "did you mean 'rate'"),
        (lambda: reaction.given(1).vector(U, rate=2), "waiting for a parameter 'rate'"),
        (lambda: form(lambda u, v, q, time: time * v)(U), "lacks its coefficient time"),
        (lambda: form(lambda u, v, q: u * v**2)(U), "not linear in v"),
        (lambda: form(lambda u, v, q: u * v + u**2).tangent(U), "not linear in v"),
        (lambda: form(lambda u, v, q: u).tangent(U), "not linear in v"),
        (lambda: form(lambda u, v, q: u[0] * v[0] * v[1])([U, U]), "not linear in v"),
        (lambda: form(lambda u, v, q: (u[0] * v[0], u[1] * v[1]))([U, U]), "add up the terms"),
        (lambda: form(lambda u, v, q: u.grad * v).tangent(U), "not a scalar"),
        (lambda: form(lambda u, v, q: np.log(u) * v)(U), "is nan at the point"),
        (lambda: gp.det([1, 2]), "square matrix"),
        (lambda: gp.inv(np.eye(4)), "size 1, 2 or 3"),
        (lambda: gp.identity(0), "at least 1"),
        (lambda: gp.matrix_function(np.exp, [[1, 2], [0, 1]]), "symmetric"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(gp.InputError, match=message):
        call()


@pytest.mark.parametrize("n", [1, 2, 3])
def test_the_tensor_algebra_agrees_with_linear_algebra(n):
    A = np.random.default_rng(n).normal(size=(n, n))
    pairs = [
        (gp.det(A), np.linalg.det(A)),
        (gp.inv(A), np.linalg.inv(A)),
        (gp.cofactor(A), np.linalg.det(A) * np.linalg.inv(A).T),
        (gp.dev(A), A - np.trace(A) / n * np.eye(n)),
        (gp.skew(A) + gp.sym(A), A),
        (gp.matrix_function(np.exp, gp.sym(A)), linalg.expm((A + A.T) / 2)),
    ]
    for ours, expected in pairs:
        np.testing.assert_allclose(ours[..., 0, 0, 0, 0], expected, atol=1e-13, rtol=1e-12)
