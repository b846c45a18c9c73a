"""Derived tangents against finite differences: on every kind of space, and through every operation."""

import math
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from op.test_plain_assembler import CASES, plane, refined, solid, two_rings
from scipy import special

import geopy as gp
import geopy_multipatch as mp
from geopy.dual.partials import _OF_NUMPY, _of_scipy

STEP = 1e-4  # of the differences of fourth order, whose error is then round-off: about 1e-12
TOLERANCE = 1e-8

seeded = settings(max_examples=3, derandomize=True, deadline=None, database=None)
seeds = st.integers(0, 2**32 - 1)


def assert_is_derivative(residual, spaces, x, seed=0, step=STEP):
    """Compare the tangent at x with differences in a random direction, field by field."""
    several = isinstance(spaces, list)
    ends = np.cumsum([space.ndof for space in spaces])[:-1] if several else []

    def fields(x):
        return list(map(gp.Field, spaces, np.split(x, ends))) if several else gp.Field(spaces, x)

    direction = np.random.default_rng(seed).uniform(-1, 1, len(x)) * (np.abs(x).max() or 1)

    def difference(h):
        return residual.vector(fields(x + h * direction)) - residual.vector(fields(x - h * direction))

    expected = (8 * difference(step) - difference(2 * step)) / (12 * step)
    tangent = residual.tangent(fields(x))
    assert tangent.format == "csr"
    for ours, theirs in zip(np.split(tangent @ direction, ends), np.split(expected, ends)):
        assert np.abs(ours - theirs).max() <= TOLERANCE * np.abs(theirs).max()
    assert expected.any()


def random_coefficients(space, seed):
    """Those of a field whose gradient has about the size 1."""
    x = np.random.default_rng(seed).uniform(-1, 1, space.ndof)
    return x / gp.Field(space, x).norm("grad")


@cache
def space_named(name):
    return CASES[name].build_space()


@gp.residual_form
def first_order(u, v, q, c):
    size = gp.inner(u, u)
    return c * gp.inner(u.grad, v.grad) / np.sqrt(1 + gp.inner(u.grad, u.grad)) + np.sin(size) * gp.inner(
        u, v
    )


@gp.residual_form
def second_order(u, v, q):
    bending = gp.inner(u.laplacian, v.laplacian) * np.cos(gp.inner(u, u))
    return bending + gp.inner(u.hess, v.hess) / (9 + gp.inner(u.grad, u.grad))


@gp.residual_form
def on_sides(u, v, q):
    return gp.inner(u.essential, u.essential) * gp.inner(u, v) + gp.inner(u, u) * gp.inner(u.dn, v.dn)


@gp.residual_form
def on_interfaces(u, v, q):
    size = gp.inner(u.first.value, u.second.value)
    return np.cos(size) * gp.inner(u.jump.dn, v.mean.value) + size * gp.inner(u.mean.grad, v.second.grad)


@pytest.mark.parametrize("name", CASES)
@seeded
@given(seed=seeds)
def test_on_every_kind_of_space(name, seed):
    space = space_named(name)
    x = random_coefficients(space, seed)
    residuals = [first_order.given(lambda x, *others: 2 + x), on_sides.given(sides=space.sides)]
    if not any(kind in name for kind in ("H(", "L2")):
        residuals.append(second_order)
    if space.msh.geometry.interfaces:
        residuals.append(on_interfaces.given(interfaces=True))
    for residual in residuals:
        assert_is_derivative(residual, space, x, seed)


@pytest.mark.parametrize("name", [name for name in CASES if "H(" in name or "vector" in name])
def test_curl_and_divergence(name):
    space = space_named(name)

    @gp.residual_form
    def form(u, v, q):
        if "curl" in name:
            return gp.inner(u.curl, u.curl) * gp.inner(u.curl, v.curl)
        return u.div**2 * v.div + gp.inner(u.curl, v.curl) * gp.inner(u.sym_grad, u.grad)

    assert_is_derivative(form, space, random_coefficients(space, 1))


@gp.residual_form
def coupled(u, v, q):
    velocity, pressure, heat = u
    momentum = (
        gp.dot(gp.dot(velocity.grad, velocity) + heat**2 * gp.tensor([0, 1]), v[0]) - pressure * v[0].div
    )
    return momentum + velocity.div * v[1] + np.exp(heat) * gp.dot(heat.grad, v[2].grad)


def three_fields():
    """Of different kinds, on meshes that are not even nested."""
    geometry = plane().geometry
    coarse, odd, fine = (gp.CartesianMesh(geometry, nsub, nquad=3) for nsub in (2, 3, 4))
    return [gp.HdivSpace(coarse, 2), gp.L2Space(odd, 2), refined(gp.BSplineSpace(fine, 2), truncated=True)]


@seeded
@given(seed=seeds)
def test_several_fields(seed):
    spaces = three_fields()
    x = np.concatenate([random_coefficients(space, seed) for space in spaces])
    assert_is_derivative(coupled, spaces, x, seed)


def test_several_fields_on_sides_and_interfaces():
    msh = two_rings()
    spaces = [mp.C0Space(msh, 2), mp.HdivSpace(msh, 2)]
    across = gp.residual_form(
        lambda u, v, q: u[0].jump.dn ** 2 * v[1].mean.div + gp.dot(u[1].jump.value, u[1].first) * v[0].first
    )
    along = gp.residual_form(lambda u, v, q: np.sin(u[0] * gp.dot(u[1], q.normal)) * (v[0].dn + v[1][0]))
    x = np.concatenate([random_coefficients(space, 2) for space in spaces])
    assert_is_derivative(across.given(interfaces=True) + along.given(sides=spaces[0].sides), spaces, x)


# The operations. Each gets a scalar between 0.2 and 0.8, or a matrix near the unit matrix.


@cache
def scalar_space():
    return gp.BSplineSpace(gp.CartesianMesh(gp.geo.ring(), nsub=2, nquad=3), 2)


def check_scalar(function):
    space = scalar_space()
    x = np.random.default_rng(3).uniform(0.2, 0.8, space.ndof)
    assert_is_derivative(gp.residual_form(lambda u, v, q: function(u) * v), space, x)


UFUNCS = _OF_NUMPY | _of_scipy()


@pytest.mark.parametrize("ufunc", UFUNCS, ids=lambda ufunc: ufunc.__name__)
def test_each_elementary_function(ufunc):
    if ufunc is np.arccosh:
        check_scalar(lambda u: ufunc(1 + u))
    elif ufunc.nin == 1:
        check_scalar(ufunc)
    else:
        check_scalar(lambda u: u**2 + ufunc(1.7, u))
        if UFUNCS[ufunc][0] is not None:
            check_scalar(lambda u: ufunc(-u if ufunc is np.copysign else u, 0.3))
            check_scalar(lambda u: ufunc(3 * u, u**2))


def accumulated(u):
    total = 0
    for power in (1, 2, 3):
        total += u**power
    alias = total
    total *= u.value
    return alias


LOGARITHMIC = gp.problems.Potential.logarithmic()
SCALAR_FUNCTIONS = {
    "maximum": lambda u: np.maximum(u, 0.5) * np.minimum(0.6, u) + np.fmax(u, 1 - u),
    "clip": lambda u: np.clip(u, 0.4, 0.6) + u.value.clip(min=0.5) + np.clip(0.5, u, None),
    "where": lambda u: np.where(u > 0.5, np.sqrt(u - 0.45), u) + np.where(u, 1.0, 2.0),
    "select": lambda u: np.select([u < 0.4, u < 0.6], [u**2, u], default=-u),
    "steps": lambda u: (u > 0.5) * u + np.floor(3 * u) * u + np.sign(u) + np.heaviside(u - 0.5, 0) * u,
    "operators": lambda u: 2**u - (+u) / (1 - u) + abs(u - 0.5) + u % 0.3 + (-u) ** 3,
    "in place": accumulated,
    "interp": lambda u: np.interp(u, [0.4, 0.5, 0.6], [1, 3, 2]),
    "polyval": lambda u: np.polyval([1, -2, 3], u),
    "likes": lambda u: np.ones_like(u) * np.full_like(u, 2) * u + np.zeros_like(u) + u.value.copy().real,
    "formula": lambda u: gp.Formula("sin(a) * b + max(a, c)", ["a", "b", "c"])(u, u**2, 0.5),
    "formula without it": lambda u: u * gp.Formula("y", ("x", "y"))(u, 2.0),
    "potential": lambda u: LOGARITHMIC(u) + sum(LOGARITHMIC.derivative(u.value, k) for k in (1, 2, 3)),
}


@pytest.mark.parametrize("name", SCALAR_FUNCTIONS)
def test_each_function_of_a_scalar(name):
    check_scalar(SCALAR_FUNCTIONS[name])


def right_cauchy_green(F):
    return gp.dot(gp.transpose(F), F)


MATRIX_FUNCTIONS = {
    "det": lambda F: gp.det(F) * F + gp.det(F[:1, :1]),
    "inv": lambda F: gp.inv(F) + gp.inv(F[:1, :1])[0, 0],
    "cofactor": lambda F: gp.cofactor(F) + gp.cofactor(F[:1, :1])[0, 0],
    "parts": lambda F: gp.dot(gp.dev(F), gp.skew(F)) + gp.sym(F) * gp.trace(F) / gp.norm(F),
    "products": lambda F: gp.outer(F[0], F[:, 1]) * gp.norm(gp.cross(F[0], F[1])),
    "tensor": lambda F: gp.tensor([[F[j, i] if i else 1.0 for j in range(len(F))] for i in range(len(F))]),
    "log": lambda F: gp.matrix_function(np.log, right_cauchy_green(F)),
    "power": lambda F: gp.matrix_function(lambda c: c**-0.65, right_cauchy_green(F)),
    "positive part": lambda F: gp.matrix_function(lambda c: np.maximum(c - 1, 0), gp.sym(F)),
    "sums": lambda F: F.sum(axis=0) * np.mean(F, axis=(0, 1)) + np.cumsum(F, axis=1) + F.trace() + sum(F),
    "folds": lambda F: F * F.max(axis=0) * np.min(F, axis=-5) + np.prod(F, axis=1),
    "einsum": lambda F: np.einsum("ik...,kj...->ij...", F, F) * np.einsum("ij...,ij...", F, F),
    "einsum by letters": lambda F: np.einsum("ijabpe,jk->ikabpe", F, np.tri(len(F))),
    "stack": lambda F: np.stack([F[0] ** 2, *F[1:]], axis=1) + np.concatenate([F[1:], np.ones_like(F[:1])]),
    "indices": lambda F: F[::-1] * F[0, ..., :, :] + F[[0] * len(F)][None, ...][0] + F[..., 0, :, :, :, :],
    "axes": lambda F: F.swapaxes(0, 1) * np.moveaxis(F, 0, 1) + F.transpose(1, 0, 2, 3, 4, 5),
    "shapes": lambda F: (
        F.reshape(-1, *F.shape[2:])[1] * np.expand_dims(F[0], 1) * np.broadcast_to(F[1], F.shape)
    ),
    "orders": lambda F: np.roll(F, 1, axis=0) * np.flip(F, 1) + np.take(F, 1, axis=1),
}


@cache
def vector_space(ndim):
    return gp.VectorSpace(gp.BSplineSpace(plane() if ndim == 2 else solid(), 1))


def stress_form(function):
    return gp.residual_form(lambda u, v, q: gp.inner(function(gp.identity(len(u.grad)) + u.grad), v.grad))


@pytest.mark.parametrize("ndim", [2, 3])
@pytest.mark.parametrize("name", MATRIX_FUNCTIONS)
def test_each_function_of_a_matrix(name, ndim):
    space = vector_space(ndim)
    assert_is_derivative(stress_form(MATRIX_FUNCTIONS[name]), space, 0.2 * random_coefficients(space, 4))


@pytest.mark.parametrize("stretch", [0, 1e-16, 1e-12, 1e-8, 1e-5, 1e-3, 0.3])
def test_a_matrix_function_where_eigenvalues_coincide(stretch):
    """Two eigenvalues are equal, and the third is near. (1 + λ)² is also a plain product."""
    space = gp.VectorSpace(gp.BSplineSpace(gp.CartesianMesh(gp.geo.cube(), 1, nquad=2), 1))
    u = gp.l2_projection(space, lambda x, y, z: [stretch * (x + y), stretch * (x + y), 0])
    spectral = stress_form(lambda F: gp.matrix_function(lambda e: (1 + e) ** 2, gp.sym(F) - gp.identity(3)))
    expected = stress_form(lambda F: gp.dot(gp.sym(F), gp.sym(F))).tangent(u)
    assert abs(spectral.tangent(u) - expected).max() < 1e-10 * abs(expected).max()


def test_kinks_and_infinite_derivatives_at_zero():
    space = scalar_space()
    zero = gp.Field(space, np.zeros(space.ndof))

    @gp.residual_form
    def form(u, v, q):
        diffusivity = 1 + gp.norm(u.grad) + gp.dot(u.grad, u.grad) ** 0.25 + np.hypot(*u.grad)
        reaction = np.maximum(u, 0) + np.minimum(u, 0) + u * abs(u) ** 0.5 + u**0
        return diffusivity * gp.dot(u.grad, v.grad) + (reaction + np.where(u > 0, np.log(u), 0)) * v

    expected = gp.op_gradu_gradv(space, space, space.msh) + gp.op_u_v(space, space, space.msh)
    assert abs(form.tangent(zero) - expected).max() < 1e-14
    with pytest.raises(gp.InputError, match=r"the derivative of <lambda> is inf at the point"):
        gp.residual_form(lambda u, v, q: np.sqrt(u) * v).tangent(zero)


def added_into_a_plain_array(u):
    total = np.zeros_like(u.value)
    total += u.value
    return total


def assigned(u):
    vector = np.zeros(u.grad.shape)
    vector[0] = u.value
    return vector[0]


def changed_through_a_view(u):
    gradient = 2 * u.grad
    first = gradient[0]
    first *= 3
    return gradient[0]


def outer_square(u):
    return gp.outer(u.grad, u.grad)


REFUSED = [
    (lambda u: np.array([u.value, u.value])[0], r"np\.array.*gp\.tensor"),
    (lambda u: np.asarray(u), r"np\.asarray"),
    (lambda u: np.vectorize(math.sin)(u.value), r"plain array"),
    (lambda u: float(u.value), r"float\(\)"),
    (lambda u: math.sin(u.value), r"module math.*np\.sin"),
    (lambda u: 1 if u.value else 2, r"np\.where"),
    (lambda u: np.linalg.det(outer_square(u)), r"numpy\.linalg\.det.*gp\.det"),
    (lambda u: np.linalg.norm(u.grad, axis=0), r"numpy\.linalg\.norm.*gp\.norm"),
    (lambda u: np.linalg.eigh(outer_square(u)), r"gp\.matrix_function"),
    (lambda u: outer_square(u) @ outer_square(u), r"matmul.*gp\.dot"),
    (lambda u: outer_square(u).T, r"\.T .*gp\.transpose"),
    (lambda u: np.sort(u.grad, axis=0)[0], r"numpy\.sort"),
    (lambda u: special.struve(0, u), r"struve"),
    (lambda u: special.jv(u, 1.0), r"jv by its order"),
    (lambda u: abs(1j * u), r"complex"),
    (lambda u: u.value.astype(int), r"conversion to int"),
    (lambda u: np.add.reduce(u.grad), r"add\.reduce"),
    (lambda u: np.sum(u.grad, axis=0, initial=1.0), r"numpy\.sum with these arguments"),
    (lambda u: np.interp(0.5, [0, 1], u.grad), r"numpy\.interp"),
    (lambda u: u.value.mean(), r"numpy\.mean acts on the axes of the points"),
    (lambda u: u.points.element_max(u.value), r"numpy\.max acts on the axes of the points"),
    (lambda u: u.points.element_sum(u.value), r"numpy\.sum acts on the axes of the points"),
    (lambda u: u.value[..., ::-1], r"an index acts on"),
    (lambda u: u.value[0], r"an index acts on.*a tuple only for several fields"),
    (lambda u: u.value[u > 0], r"an index acts on.*np\.where"),
    (lambda u: np.einsum("...i,...i->...", u.grad, u.grad), r"numpy\.einsum acts on"),
    (lambda u: np.einsum("i...,j...", u.grad, u.grad), r"numpy\.einsum acts on"),
    (lambda u: u.grad.reshape(-1), r"reshape acts on"),
    (lambda u: np.stack([u, u], axis=-1), r"numpy\.stack acts on"),
    (lambda u: gp.matrix_function(lambda c: u * c, np.eye(2)), r"inside its f"),
    (added_into_a_plain_array, r"in place.*a = a \+ b"),
    (changed_through_a_view, r"in place"),
    (assigned, r"assignment"),
]


@pytest.mark.parametrize(("function", "message"), REFUSED)
def test_what_cannot_be_differentiated_is_named(function, message):
    @gp.residual_form
    def my_form(u, v, q):
        return function(u) * v

    u = gp.l2_projection(scalar_space(), 0.5)
    with pytest.raises(gp.InputError, match=f"the tangent of my_form cannot be derived.*{message}"):
        my_form.tangent(u)
