"""Coefficients by patch, element and quadrature point: in forms and problems, and on other meshes."""

import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import geopy as gp
import geopy_hierarchical as gh
import geopy_multipatch as mp

KINDS = [gp.ElementData, gp.QuadratureData]
RULES = ["mean", "max", "min", "nearest"]
integral = gp.functional(lambda q, c: c)


def random_data(kind, msh, shape=(), seed=0):
    return kind(msh, np.random.default_rng(seed).random(shape + kind(msh, 0).values.shape))


def random_hierarchy(coarsest, seed):
    rng = np.random.default_rng(seed)
    first = np.flatnonzero(rng.random(coarsest.nel) < 0.6)
    children = coarsest.children(first).ravel()
    return gh.HierarchicalMesh(coarsest, [first, np.sort(children[rng.random(len(children)) < 0.3])])


def two_squares():
    left = gp.geo.square()
    return mp.MultipatchGeometry([left, left.translated([1, 0])], subdomains=[[1], [0]])


def side_at(geometry, x):
    msh = gp.CartesianMesh(geometry, nquad=2)
    return next(k for k in geometry.boundaries if np.allclose(msh.quadrature(sides=[k])[0].x[0], x))


@pytest.mark.parametrize("geometry", [gp.geo.interval(), gp.geo.ring(), gp.geo.cube(), mp.shapes.l_shape()])
def test_values_at_the_points_give_the_matrix_of_their_function(geometry):
    msh = gp.CartesianMesh(geometry, nsub=2, nquad=[3, 2, 4][: geometry.ndim])
    space = gp.BSplineSpace(msh, degree=1) if len(geometry.patches) == 1 else mp.C0Space(msh, degree=1)

    def c(*x):
        return np.exp(x[0]) + x[-1] ** 2

    found = gp.op_u_v(space, space, msh, gp.QuadratureData.of(msh, c))
    assert abs(found - gp.op_u_v(space, space, msh, c)).max() < 1e-15


@pytest.mark.parametrize("nodes", [[0, 0.5, 1], [0.9, 0.1, 0.2]])
def test_other_rules_find_their_own_values(nodes):
    msh = gp.CartesianMesh(gp.geo.square(), nsub=3, nquad=gp.QuadratureRule(nodes, [1 / 6, 4 / 6, 1 / 6]))
    twin = gp.CartesianMesh(gp.geo.square(), nsub=3, nquad=msh.rules)
    data = random_data(gp.QuadratureData, msh)
    for rule in RULES:
        assert np.array_equal(data.transfer(twin, rule=rule).values, data.values)


def test_elements_on_sides_and_on_a_mesh_that_cuts_them():
    msh = gp.CartesianMesh(gp.geo.square(), nsub=2, nquad=2)
    data = gp.ElementData(msh, [1, 2, 4, 8])
    assert [integral(msh, data, sides=[k]) for k in (1, 2, 3, 4)] == pytest.approx([2.5, 5, 1.5, 6])

    cutting = gp.CartesianMesh(msh.geometry, nsub=3, nquad=2)
    expected = gp.QuadratureData.of(cutting, lambda x, y: np.where(x > 0.5, 2, 1) * np.where(y > 0.5, 4, 1))
    assert np.array_equal(gp.QuadratureData.of(cutting, data).values, expected.values)


def test_a_side_gets_the_nearest_points():
    msh = gp.CartesianMesh(gp.geo.square(), nsub=2, nquad=3)
    height = gp.QuadratureData.of(msh, lambda x, y: y**3)
    assert integral(msh, height, sides=[1, 2]) == pytest.approx(2 / 4)


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.sampled_from(KINDS), st.integers(1, 3), st.integers(0, 999), st.booleans())
def test_transfers_keep_bounds_and_the_mean_keeps_the_integral(kind, ndim, seed, nested):
    geometry = [gp.geo.interval(0, 1e-6), mp.shapes.l_shape(), gp.geo.cube()][ndim - 1]
    coarsest = gp.CartesianMesh(geometry, nsub=2, nquad=2)
    other = coarsest if nested else gp.CartesianMesh(geometry, nquad=3, breaks=[[0.3]] * ndim)
    data = random_data(kind, random_hierarchy(coarsest, seed), shape=(2,))
    target = random_hierarchy(other, seed + 1)

    moved = {rule: data.transfer(target, rule=rule) for rule in RULES}
    assert moved["mean"].integral() == pytest.approx(data.integral(), rel=1e-12, abs=0)
    for rule in ("mean", "nearest"):
        assert (moved["min"].values <= moved[rule].values).all()
        assert (moved["max"].values >= moved[rule].values).all()
    for extreme, rule in ((np.max, "max"), (np.min, "min")):
        assert extreme(moved[rule].values) == extreme(data.values)


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("kind", KINDS)
def test_elements_that_stay_keep_their_values(kind, rule):
    coarsest = gp.CartesianMesh(gp.geo.ring(), nsub=3, nquad=3)
    data = random_data(kind, coarsest, shape=(2, 2))
    moved = data.transfer(gh.HierarchicalMesh(coarsest, [[8]]), rule=rule)
    assert np.array_equal(moved.values[..., :8], data.values[..., :8])


@pytest.mark.parametrize("nsub", [1, 3, 4])
def test_polynomials_pass_unchanged_by_their_rule(nsub):
    def f(x, y):
        return [x**2 * y**3, 1j * x]

    old = gp.CartesianMesh(gp.geo.rectangle(2, 3), nsub=2, nquad=(3, 4))
    new = gp.CartesianMesh(old.geometry, nsub=nsub, nquad=2)
    moved = gp.QuadratureData.of(old, f).transfer(new, rule="polynomial")
    assert moved.values == pytest.approx(gp.QuadratureData.of(new, f).values, abs=1e-12)


def test_the_mean_is_weighted_by_physical_measure():
    coarse = gp.CartesianMesh(gp.geo.ring(1, 3), nquad=8)
    radius = gp.ElementData.of(coarse.finer, lambda x, y: np.hypot(x, y))
    assert radius.transfer(coarse).values == pytest.approx([13 / 6])


def test_on_a_curved_patch_the_error_in_the_integral_is_of_second_order():
    def loss(nsub):
        msh = gp.CartesianMesh(gp.geo.ring(), nsub=nsub, nquad=3)
        data = gp.QuadratureData.of(msh, lambda x, y: x * x)
        return abs(data.transfer(msh.finer).integral() / data.integral() - 1)

    assert loss(8) < min(1e-3, loss(4) / 3.5)


@pytest.mark.parametrize("kind", KINDS)
def test_complex_values_move_part_by_part(kind):
    msh = gp.CartesianMesh(gp.geo.ring(), nsub=2, nquad=2)
    real = random_data(kind, msh.finer)
    data = kind(msh.finer, (1 + 2j) * real.values)
    assert data.transfer(msh).values == pytest.approx((1 + 2j) * real.transfer(msh).values)
    with pytest.raises(gp.InputError, match="no max"):
        data.transfer(msh, rule="max")


def conductivities(msh):
    by_patch = gp.PatchData(msh, [1.0, 4.0])
    by_subdomain = gp.PatchData.by_subdomain(msh.geometry, {1: 4.0}, default=1.0)
    return [by_patch, by_subdomain, *(kind.of(msh, by_patch) for kind in KINDS)]


def through_two_layers(x, y):
    return np.where(x < 1, 4 * x, 3 + x)


@pytest.mark.parametrize("which", range(4))
def test_heat_through_two_materials(which):
    msh = gp.CartesianMesh(two_squares(), nsub=2, nquad=3)
    c = pickle.loads(pickle.dumps(conductivities(msh)[which]))
    ends = [side_at(msh.geometry, 0), side_at(msh.geometry, 2)]
    space = mp.C0Space(msh.finer, degree=2)

    problem = gp.problems.Laplace(c_diff=c, h=through_two_layers, weak_drchlt_sides=ends)
    u = problem.solve(space)
    assert u.l2_error(through_two_layers) < 1e-10

    heat = gp.residual_form(lambda u, v, q, c: c * gp.dot(u.grad, v.grad))
    nonlinear = gp.problems.Nonlinear(heat.given(c), h=through_two_layers, drchlt_sides=ends)
    assert nonlinear.solve(space).l2_error(through_two_layers) < 1e-10


@pytest.mark.parametrize("which", range(4))
def test_an_interface_has_both_values_and_their_mean(which):
    msh = gp.CartesianMesh(two_squares(), nsub=[[2, 2], [1, 3]], nquad=2)
    c = conductivities(msh)[which]
    outward = gp.functional(lambda q, c: (c.second - c.first) * q.normal[0])
    assert outward(msh, c, interfaces=True) == pytest.approx(3)
    assert integral(msh, c, interfaces=True) == pytest.approx(2.5)


def test_a_function_is_called_on_its_own_patch_with_the_side_and_the_time():
    msh = gp.CartesianMesh(two_squares(), nsub=2, nquad=3)
    data = gp.PatchData(msh, [[lambda x, y: np.sqrt(1 - x) ** 2, 0], [0, lambda x, y: np.sqrt(x - 1) ** 2]])
    assert gp.ElementData.of(msh, data).integral() == pytest.approx([0.5, 0.5])

    labels = gp.PatchData(msh, [0, lambda x, y, side: side])
    right = side_at(msh.geometry, 2)
    assert integral(msh, labels, sides=[side_at(msh.geometry, 0), right]) == pytest.approx(right)

    space = mp.C0Space(msh, degree=1)
    source = gp.residual_form(lambda u, v, q, f: f * v.value)
    growing = gp.PatchData(msh, [1, lambda x, y, time: time])
    assert source(gp.Field(space, np.zeros(space.ndof)), growing, time=3.0).sum() == pytest.approx(4)


def test_integrands_by_element_add_up_to_the_assembled_forms():
    msh = gp.CartesianMesh(gp.geo.ring(), nsub=3, nquad=3)
    space = gp.VectorSpace(gp.BSplineSpace(msh, degree=2))
    u, v = (gp.Field(space, x) for x in np.random.default_rng(0).random((2, space.ndof)))
    mu = random_data(gp.ElementData, msh)

    shares = gp.op_su_ev.element_integrals(u, v, msh, 2.0, mu)
    for e in (0, 5):
        K = gp.op_su_ev(space, space, msh, 2.0, mu, elements=[e])
        assert shares[e] == pytest.approx(v.coefficients @ K @ u.coefficients)
    assert gp.op_su_ev.evaluate(u, v, msh, 2.0, mu).element_integrals() == pytest.approx(shares)

    on_side = gp.op_f_v.element_integrals(v, msh, [1, 2], sides=[2])
    assert on_side.sum() == pytest.approx(v.coefficients @ gp.op_f_v(space, msh, [1, 2], sides=[2]))

    coupled = gp.residual_form(lambda u, v, q: gp.dot(u[0].value, u[1].value) * v[1].div + v[0].div)
    both = np.concatenate([u.coefficients, v.coefficients])
    assert coupled.element_integrals([u, v], [u, v], msh).sum() == pytest.approx(both @ coupled([u, v]))


def test_a_tensor_integrand_obeys_gauss_theorem():
    msh = gp.CartesianMesh(gp.geo.rectangle(2, 3), nsub=2, nquad=2)
    moments = gp.functional(lambda q: gp.outer(q.x, q.normal)).element_integrals(msh, sides=[1, 2, 3, 4])
    assert moments.sum(axis=-1) == pytest.approx(6 * np.eye(2))


@pytest.mark.parametrize("which", range(4))
def test_the_interior_penalty_is_consistent_between_two_materials(which):
    msh = gp.CartesianMesh(two_squares(), nsub=[[2, 2], [1, 3]], nquad=3)
    c = conductivities(msh)[which]
    space = gp.BSplineSpace(msh, degree=2, discontinuous=True)
    A = gp.op_gradu_gradv(space, space, msh, c) + gp.mp_dg_penalty(space, msh, c=c)
    fixed = gp.dirichlet(space, msh, through_two_layers, [side_at(msh.geometry, x) for x in (0, 2)])
    u = gp.Field(space, gp.solve(A, np.zeros(space.ndof), constraints=fixed))
    assert u.l2_error(through_two_layers) < 1e-10


@pytest.mark.parametrize("which", range(4))
def test_the_estimator_sees_the_flux_of_each_material(which):
    msh = gp.CartesianMesh(two_squares(), nsub=2, nquad=3)
    ends = [side_at(msh.geometry, x) for x in (0, 2)]
    problem = gp.problems.Laplace(c_diff=conductivities(msh)[which], h=through_two_layers, drchlt_sides=ends)
    assert gh.residual_estimator(problem, problem.solve(mp.C0Space(msh, degree=2))).max() < 1e-7


def test_cahn_hilliard_takes_data_for_its_mobility_and_source():
    msh = gp.CartesianMesh(gp.geo.interval(), nsub=8, nquad=3)
    space = gp.BSplineSpace(msh, degree=2)

    def solution(mobility, f):
        model = gp.problems.CahnHilliard(lambda_=0.1, mobility=mobility, f=f, formulation="mixed")
        *_, last = model.run(space, lambda x: np.cos(np.pi * x) / 2, dt=0.01, end=0.02)
        return last.u

    def step(x, t=0.0):
        return np.where(x < 0.5, 1.0, 3.0)

    data = gp.ElementData.of(msh, step)
    assert solution(data, data).relative_distance(solution(step, step)) < 1e-12


def test_complex_data_in_forms():
    msh = gp.CartesianMesh(two_squares(), nsub=2, nquad=2)
    space = mp.C0Space(msh, degree=1)
    by_patch = gp.PatchData(msh, [1, lambda x, y: 2j * x])
    for c in (by_patch, *(kind.of(msh, by_patch) for kind in KINDS)):
        assert gp.op_u_v(space, space, msh, c).sum() == pytest.approx(1 + 3j)
        assert gp.op_f_v(space, msh, c).sum() == pytest.approx(1 + 3j)
        assert integral.element_integrals(msh, c).sum() == pytest.approx(1 + 3j)


def test_a_finer_coefficient_gets_a_warning_unless_it_is_projected():
    msh = gp.CartesianMesh(gp.geo.square(), nsub=1, nquad=2)
    space = gp.BSplineSpace(msh, degree=1)
    fine = msh.finer.finer
    field = gp.l2_projection(gp.BSplineSpace(fine, degree=1), lambda x, y: np.sin(9 * x))
    source = gp.residual_form(lambda u, v, q, f: f * v.value)
    uses = [
        lambda f: gp.op_f_v(space, msh, f),
        lambda f: gp.op_f_gradv(space, msh, [f, 0]),
        lambda f: gp.op_u_v(space, space, msh, c=f),
        lambda f: source(gp.Field(space, np.zeros(4)), f),
        lambda f: integral.element_integrals(msh, f),
        lambda f: gp.ElementData.of(msh, f),
    ]
    for f in (field, *(random_data(kind, fine) for kind in KINDS)):
        for use in uses:
            with pytest.warns(gp.GeopyWarning, match="coarser than that of a Field or of data"):
                use(f)
        assert gp.l2_projection(space, f).integral() == pytest.approx(f.integral())


@pytest.mark.parametrize(
    "f",
    [
        lambda x, y, time: time,
        lambda x, y, t: t,
        lambda x, y, s: s,
        lambda x, y, load, t: load * t / 2,
        lambda x, y, load: load + 1,
        gp.Formula("t", ["x", "y", "t"]),
    ],
)
def test_a_residual_hands_on_the_time_as_the_time_loop_does(f):
    space = gp.BSplineSpace(gp.CartesianMesh(gp.geo.square(), nquad=2), degree=1)
    source = gp.residual_form(lambda u, v, q, f: f * v.value)
    assert source(gp.Field(space, np.zeros(4)), f, time=3.0, load=2.0).sum() == pytest.approx(3)


def test_data_keep_a_copy_that_cannot_be_changed():
    msh = gp.CartesianMesh(gp.geo.interval(), nsub=2, nquad=2)
    values = np.ones(2)
    data = gp.ElementData(msh, values)
    values[0] = 5
    assert data.integral() == pytest.approx(1)
    assert not pickle.loads(pickle.dumps(data)).values.flags.writeable


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda msh: gp.ElementData(msh, np.ones((msh.nel, 3))), r"shape \(2,\)"),
        (lambda msh: gp.QuadratureData(msh, np.ones(msh.nel)), r"shape \(4, 2\)"),
        (lambda msh: gp.ElementData(msh, [1, np.nan]), r"finite, but the one at \[1\]"),
        (lambda msh: gp.ElementData(msh, lambda x, y: x), r"use \.of"),
        (lambda msh: gp.ElementData(msh.geometry, 1), "lie on a mesh"),
        (lambda msh: gp.ElementData(msh, 1).transfer(msh, rule="linear"), "nearest"),
        (
            lambda msh: gp.ElementData(msh, 1).transfer(gp.CartesianMesh(gp.geo.ring(), nquad=2)),
            "another geo",
        ),
        (lambda msh: integral(msh, gp.PatchData(gp.geo.ring(), [1])), "another geometry"),
        (lambda msh: gp.PatchData(msh, [1]), "each of the 2 patches"),
        (lambda msh: gp.PatchData(msh, {1: 1, 2: 1}), "no patch 2"),
        (lambda msh: gp.PatchData(msh, ["steel", 1]), "not 'steel'"),
        (lambda msh: gp.PatchData.by_subdomain(msh, {1: 1}), r"patches \[0\] have no value"),
        (lambda msh: gp.PatchData.by_subdomain(msh, {0: 1}), "no subdomain 0"),
        (lambda msh: gp.ElementData.of(msh, gp.PatchData(msh, [1, np.eye(2)])), "one shape"),
        (lambda msh: gp.op_u_v.evaluate(msh), "with the mesh for q"),
        (lambda msh: gp.op_u_v.evaluate(1, 2, msh), "a Field for each"),
    ],
)
def test_mistakes_are_named(mistake, message):
    with pytest.raises(gp.InputError, match=message):
        mistake(gp.CartesianMesh(two_squares(), nquad=2))
