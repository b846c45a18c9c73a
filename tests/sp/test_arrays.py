"""The basis as arrays: a user's loop against the assembler, and the matrix at points against fields."""

import gc
import pickle
import weakref
from functools import cache

import numpy as np
import pytest
from op.test_plain_assembler import CASES, coefficient, plane, two_rings
from scipy.interpolate import BSpline

import geopy as gp
import geopy_multipatch as mp
from geopy import extend
from geopy.msh import regions
from geopy_hierarchical import HierarchicalSpace

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


class Doubled(gp.Values):
    def composed(self, order):
        return 2 * self.parametric(order)


class OwnSpace(gp.Space):
    """Random quadratics with a map of their own: none on the first element, and ever more on the others."""

    continuity = -1
    push_forward = Doubled

    def __init__(self, msh):
        self.msh = msh
        self.ndof = msh.nel - 1

    @extend.lazy
    def extraction(self):
        lives = np.repeat(np.tri(self.msh.nel, self.ndof, -1), 9, axis=0)
        return extend.Extraction.from_bernstein(
            self.msh, 2, lives * np.random.default_rng(0).random(lives.shape)
        )


def tube(nsub):
    return gp.CartesianMesh(gp.geo.square(), nsub=nsub, nquad=4)


BUILDERS = {name: case.build_space for name, case in CASES.items()} | {
    "a function meets itself": lambda: gp.BSplineSpace(tube(2), 3, periodic=[0, 1]),
    "degree 0": lambda: gp.BSplineSpace(plane(), 0),
    "unlike components": lambda: gp.VectorSpace([gp.BSplineSpace(m, p) for m in [plane()] for p in (1, 2)]),
    "vector THB": lambda: gp.VectorSpace(CASES["THB"].build_space()),
    "a user's own": lambda: OwnSpace(plane()),
}


@cache
def space_named(name):
    return BUILDERS[name]()


def quantities(name):
    space = space_named(name)
    found = ["value", "grad"]
    if not any(kind in name for kind in ("H(", "L2")):
        found += ["hess", "laplacian"]
    return found + (["div", "curl", "sym_grad"] if space.shape else [])


def gram(quantity):
    return gp.bilinear_form(lambda u, v, q, c: c * gp.inner(getattr(u, quantity), getattr(v, quantity)))


def assert_same_matrix(ours, theirs):
    """The functions of a C1 space differ much in size, so each entry is measured against its own two."""
    norms = np.sqrt(theirs.diagonal())
    norms += 1e-8 * norms.max()
    assert (np.abs(ours - theirs) <= 1e-12 * np.outer(norms, norms)).all()


def check_against_the_assembler(space, msh, quantity, **where):
    expected = gram(quantity)(space, space, msh, coefficient, **where).toarray()
    a = gp.sp_precompute(space, msh, **where)

    looped = np.zeros_like(expected)
    for e in a:
        D = getattr(e, quantity)
        D = D.reshape(np.prod(D.shape[:-2], dtype=int), len(e.dofs), len(e.dx))
        looped[np.ix_(e.dofs, e.dofs)] += np.einsum("kiq,kjq,q->ij", D, D, coefficient(*e.x) * e.dx)
    assert_same_matrix(looped, expected)

    D = getattr(a, quantity).reshape(-1, len(a.dofs), *a.dx.shape)
    local = np.einsum("kiqe,kjqe,qe->ije", D, D, coefficient(*a.x) * a.dx)
    assert_same_matrix(a.assemble_matrix(local).toarray(), expected)


@pytest.mark.parametrize("name", BUILDERS)
def test_a_loop_and_the_padded_arrays_give_the_assemblers_matrix(name):
    space = space_named(name)
    for quantity in quantities(name):
        check_against_the_assembler(space, space.msh, quantity)
    if space.sides:
        for quantity in ("value", "dn"):
            check_against_the_assembler(space, space.msh, quantity, sides=space.sides)


@pytest.mark.parametrize("name", ["THB", "multi-patch C1", "multi-patch H(div) 2D", "a user's own"])
def test_in_many_batches(name, monkeypatch):
    monkeypatch.setattr(regions, "_BATCH_POINTS", 30)
    space = BUILDERS[name]()
    check_against_the_assembler(space, space.msh, "grad")
    check_against_the_assembler(space, space.msh, "value", sides=space.sides)
    check_against_fields(space, "grad")

    a = gp.sp_precompute(space, space.msh)
    for k in (-1, 0, len(a) // 2):
        assert a[k].element == a.element[k]
        assert np.array_equal(a[k].dofs, a.dofs[: a.counts[k], k])
        assert np.array_equal(a[k].grad, a.grad[..., : a.counts[k], :, k])


def test_some_elements_and_a_finer_mesh():
    space = space_named("NURBS 2D")
    check_against_the_assembler(space, space.msh, "grad", elements=[4, 1])
    check_against_the_assembler(space, space.msh, "value", elements=[4, 1], sides=[1, 2])
    check_against_the_assembler(space, space.msh.finer, "grad")


@pytest.mark.parametrize("where", [{"elements": []}, {"sides": []}])
def test_no_elements(where):
    space = space_named("vector")
    a = gp.sp_precompute(space, space.msh, **where)
    assert list(a) == []
    assert a.grad.shape == (2, 2, 0, 0, 0)
    assert a.assemble_matrix(np.einsum("kiqe,kjqe,qe->ije", a.value, a.value, a.dx)).nnz == 0
    assert not a.assemble_vector(np.einsum("iqe,qe->ie", a.div, a.dx)).any()


def test_faces_have_their_own_points_normals_and_labels():
    msh = gp.CartesianMesh(gp.geo.rectangle(2, 3), nsub=[1, 2], nquad=[2, 3])
    a = gp.sp_precompute(gp.BSplineSpace(msh, 2), msh, sides=[4, 1])
    assert [(e.label, e.element, len(e.dx)) for e in a] == [(1, 0, 3), (1, 1, 3), (4, 1, 2)]
    assert a.label.tolist() == [1, 1, 4]
    assert a.dx.sum(axis=0) == pytest.approx([1.5, 1.5, 2])
    assert a.normal[:, 2].T.tolist() == [[-1, 0], [-1, 0], [0, 1]]
    assert a[2].x[1] == pytest.approx([3, 3])
    assert a[2].xi * [[2], [3]] == pytest.approx(a[2].x)
    assert a[2].jacobian[..., 1] == pytest.approx(np.diag([2, 3]))
    assert a[2].det == pytest.approx([6, 6])


def test_sums_of_two_spaces_of_complex_numbers_and_of_padding():
    pressure = space_named("THB")
    velocity = gp.VectorSpace(pressure)
    msh = pressure.msh
    p = gp.sp_precompute(pressure, msh)
    v = gp.sp_precompute(velocity, msh)
    B = p.assemble_matrix(1j * np.einsum("iqe,jqe,qe->ije", p.value, v.div, p.dx), trial=v)
    assert abs(B - 1j * gp.op_div_v_q(velocity, pressure, msh)).max() < 1e-14
    b = p.assemble_vector(1j * np.einsum("iqe,qe->ie", p.value, p.dx))
    assert b == pytest.approx(1j * gp.op_f_v(pressure, msh, 1.0), abs=1e-15)

    assert p.counts.min() < p.counts.max()
    elements_per_function = [len(pressure.support([i])) for i in range(pressure.ndof)]
    assert p.assemble_vector(np.ones(p.dofs.shape)).tolist() == elements_per_function


def test_arrays_are_read_only_and_can_be_pickled():
    space = space_named("B-splines 2D")
    a = gp.sp_precompute(space, space.msh)
    for array in (a.value, a.dofs, a.dx, a[0].grad, a[0].dx):
        assert not array.flags.writeable
    assert np.array_equal(pickle.loads(pickle.dumps(a)).value, a.value)


def test_what_the_arrays_refuse():
    space = space_named("B-splines 2D")
    a = gp.sp_precompute(space, space.msh)
    on_a_side = gp.sp_precompute(space, space.msh, sides=1)
    refused = {
        "a space and a mesh": lambda: gp.sp_precompute(space.msh, space),
        "different geometries": lambda: gp.sp_precompute(space, two_rings()),
        "cut through": lambda: gp.sp_precompute(space, gp.CartesianMesh(space.msh.geometry, nquad=3)),
        "no side 7": lambda: gp.sp_precompute(space, space.msh, sides=[7]),
        "normal exists on sides only": lambda: a.normal,
        "dn exists on sides only": lambda: a[0].dn,
        "needs a vector field": lambda: a.div,
        "one integer": lambda: a[1:],
        "elements last": lambda: a.assemble_vector(np.ones(a.dofs.T.shape)),
        "same elements": lambda: a.assemble_matrix(0, trial=on_a_side),
    }
    for message, call in refused.items():
        with pytest.raises(gp.InputError, match=message):
            call()


# The matrix at points.


def check_against_fields(space, quantity):
    random = np.random.default_rng(1)
    u = gp.Field(space, random.uniform(-1, 1, space.ndof))
    patch = len(space.msh.geometry.patches) - 1
    xi = random.random((space.msh.ndim, 2, 3))
    expected = u.at_parameters(*xi, patch=patch, quantity=quantity).ravel()
    size = np.abs(expected).max()
    B = space.basis_at_parameters(*xi, patch=patch, quantity=quantity)
    assert B @ u.coefficients == pytest.approx(expected, rel=0, abs=1e-12 * size)
    if quantity in ("value", "grad"):
        B = space.basis_at(*space.msh.geometry.patches[patch].map(*xi), quantity=quantity)
        assert B @ u.coefficients == pytest.approx(expected, rel=0, abs=1e-8 * size)


@pytest.mark.parametrize("name", BUILDERS)
def test_the_matrix_at_points_gives_a_fields_quantities(name):
    for quantity in quantities(name):
        check_against_fields(space_named(name), quantity)


def test_points_outside_and_no_points():
    space = gp.BSplineSpace(tube(1), 1)
    with pytest.raises(gp.InputError, match=r"\(2.0, 0.5\) lies outside"):
        space.basis_at([0, 2], 0.5)
    B = space.basis_at([2, 0], 0.5, quantity="grad", outside=0)
    assert B.toarray().tolist() == [[0] * 4, [-0.5, 0.5, -0.5, 0.5], [0] * 4, [-1, 0, 1, 0]]
    assert space.basis_at(2, 2, quantity="hess", outside=0).shape == (4, 4)
    assert space.basis_at([], []).shape == (0, 4)

    refused = {
        "2 coordinates": lambda: space.basis_at([[0, 0]]),
        "do not fit": lambda: space.basis_at([0, 1], [0, 0.5, 1]),
        "only be 0": lambda: space.basis_at(0, 0, outside=np.nan),
        "did you mean 'grad'": lambda: space.basis_at(0, 0, quantity="grads"),
        "no patch 1": lambda: space.basis_at_parameters(0, 0, patch=1),
        "shapes must fit": lambda: space.basis_at_parameters([0, 1], [0, 0.5, 1]),
        "between 0 and 1": lambda: space.basis_at_parameters(0, 2),
    }
    for message, call in refused.items():
        with pytest.raises(gp.InputError, match=message):
            call()


@pytest.mark.slow
@pytest.mark.parametrize("hierarchical", [False, True])
def test_at_a_singular_point_each_function_is_as_its_field(hierarchical):
    space = gp.NurbsSpace(gp.CartesianMesh(gp.geo.sector(), nsub=2, nquad=3), 2)
    if hierarchical:
        space = HierarchicalSpace(space).refine([0])
    x = [[0, 0.6, 0.1], [0, 0.2, 0.1]]
    assert space.basis_at(*x).sum(axis=1) == pytest.approx(1)
    with pytest.warns(gp.GeopyWarning, match="singular"):
        B = space.basis_at(*x, quantity="grad").toarray()
        fields = [gp.Field(space, c)(*x, quantity="grad").ravel() for c in np.eye(space.ndof)]
    assert np.isnan(B).any()
    assert pytest.approx(np.transpose(fields), abs=1e-5, nan_ok=True) == B


def test_point_loads_in_elasticity():
    bar = gp.VectorSpace(gp.BSplineSpace(gp.CartesianMesh(gp.geo.interval(), nsub=4, nquad=2), 1))
    material = {"lambda_lame": 1.0, "mu_lame": 2.0, "drchlt_sides": [1]}
    u = gp.problems.LinearElasticity(**material, point_loads=[([0.5], [10.0])]).solve(bar)
    assert u([0.25, 1.0])[0] == pytest.approx([0.5, 1.0])  # u′ = F / (λ + 2μ) up to the load

    # Betti: the work of each force on the other's displacement is the same.
    space = space_named("vector NURBS")
    loads = [([1.0, 1.0], [1.0, -2.0]), ([0.4, 1.6], [3.0, 0.5])]
    first, second = (gp.problems.LinearElasticity(**material, point_loads=[f]).solve(space) for f in loads)
    work = first(*loads[1][0]) @ loads[1][1]
    assert work == pytest.approx(second(*loads[0][0]) @ loads[0][1])
    assert abs(work) > 1e-3
    with pytest.raises(gp.InputError, match=r"load of the shape \(2,\)"):
        gp.problems.LinearElasticity(**material, point_loads=[([1, 1], 1.0)]).solve(space)
    with pytest.raises(gp.InputError, match="list of pairs"):
        gp.problems.LinearElasticity(**material, point_loads=[(1, 1, 0, -1)]).solve(space)


# Knots, factors, patches and levels.


def test_knots_and_greville_points():
    space = gp.BSplineSpace(gp.CartesianMesh(gp.geo.square(), nsub=2, nquad=3), [2, 0])
    assert (space.degrees, space.ndof_dir) == ((2, 0), (4, 2))
    assert [t.tolist() for t in space.knots] == [[0, 0, 0, 0.5, 1, 1, 1], [0, 0.5, 1]]
    assert [x.tolist() for x in space.greville] == [[0, 0.25, 0.75, 1], [0.25, 0.75]]


@pytest.mark.parametrize("name", ["B-splines 2D", "B-splines periodic", "a function meets itself", "L2"])
def test_the_knots_give_scipy_the_same_factors(name):
    space = space_named(name)
    x = np.random.default_rng(0).random(5)
    for factor, t, p, n in zip(space.factors, space.knots, space.degrees, space.ndof_dir, strict=True):
        splines = [BSpline.basis_element(t[j : j + p + 2], extrapolate=False) for j in range(n)]
        wrapped = [np.nansum([spline(x + period) for period in range(3)], axis=0) for spline in splines]
        assert factor.basis_at(x).toarray() == pytest.approx(np.transpose(wrapped))


def test_the_mass_matrix_is_the_product_of_the_factors():
    msh = gp.CartesianMesh(gp.geo.square(), nsub=[2, 3], nquad=[2, 3], breaks=[[0.3], []])
    space = gp.HcurlSpace(msh, [2, 3], periodic=[1])
    assert [component.degrees for component in space.components] == [(1, 3), (2, 2)]
    mass = gp.op_u_v(space, space, msh).toarray()
    for k, component in enumerate(space.components):
        first, second = (gp.op_u_v(f, f, f.msh).toarray() for f in component.factors)
        dofs = space.component_dofs(k)
        assert mass[np.ix_(dofs, dofs)] == pytest.approx(np.kron(second, first))


def test_the_weights_of_nurbs():
    ring = gp.geo.ring().elevate_degree([1, 0])
    space = gp.NurbsSpace(gp.CartesianMesh(ring, nquad=3), 2)
    assert space.weights == pytest.approx(ring.weights.ravel(order="F"))


def glued_to_itself():
    annulus = gp.geo.revolve(gp.geo.interval().translated([1, 0]), 2 * np.pi)
    return gp.CartesianMesh(mp.MultipatchGeometry([annulus]), nsub=2, nquad=3)


PATCHWISE = {name: BUILDERS[name] for name in BUILDERS if "multi-patch" in name or "NURBS 2D" in name} | {
    "vector C1": lambda: gp.VectorSpace(space_named("multi-patch C1")),
    "vector C0": lambda: gp.VectorSpace(space_named("multi-patch C0 NURBS")),
    "L2": lambda: gp.L2Space(two_rings(), 2),
    "Nedelec": lambda: mp.sp_bspline_fluid("NDL", two_rings(), 1)[0],
    "glued to itself": lambda: mp.C0Space(glued_to_itself(), 2),
}


@pytest.mark.parametrize("name", PATCHWISE)
def test_a_field_is_the_same_in_the_space_of_each_patch(name):
    space = PATCHWISE[name]()
    random = np.random.default_rng(2)
    u = gp.Field(space, random.uniform(-1, 1, space.ndof))
    xi = random.random((space.msh.ndim, 20))
    for k in range(len(space.msh.geometry.patches)):
        part = space.on_patch(k)
        assert set(part.dofs) == set(space.dofs_on(space.msh.cells.patch == k))
        local = part.matrix @ u.coefficients[part.dofs]
        assert gp.Field(part.space, local).at_parameters(*xi) == pytest.approx(u.at_parameters(*xi, patch=k))
        scalars = part.space.components if space.shape else [part.space]
        assert sum(np.prod(scalar.ndof_dir) for scalar in scalars) == len(local)
        if "C1" not in name:
            assert np.array_equal(local, part.signs * u.coefficients[part.dofs])


def test_what_is_no_tensor_product_says_where_to_ask():
    refused = [
        (r"components\[k\]", lambda: space_named("vector").knots),
        (r"components\[k\]", lambda: space_named("H(div) 2D").factors),
        (r"on_patch\(k\)", lambda: space_named("multi-patch C0").ndof_dir),
        (r"no tensor product", lambda: mp.C0Space(glued_to_itself(), 2).greville),
        (r"use matrix", lambda: space_named("multi-patch C1").on_patch(0).signs),
        (r"no patch 2", lambda: space_named("multi-patch C0").on_patch(2)),
        (r"no component 2", lambda: space_named("H(div) 2D").component_dofs(2)),
        (r"HierarchicalSpace has no", lambda: space_named("vector THB").on_patch(0)),
    ]
    for message, call in refused:
        with pytest.raises(gp.InputError, match=message):
            call()


def test_a_subclass_may_keep_its_own_knots():
    class Mine(gp.BSplineSpace):
        def __init__(self):
            super().__init__(tube(1), 1)
            self.knots = "mine"

    assert Mine().knots == "mine"


def test_the_level_of_a_function_is_the_coarsest_of_its_elements():
    space = space_named("HB")
    coarsest = [space.msh.cells.level[space.support([i])].min() for i in range(space.ndof)]
    assert space.dof_levels.tolist() == coarsest


def test_the_arrays_stay_with_the_space_and_the_mesh_and_go_with_either():
    msh = gp.CartesianMesh(gp.geo.ring(), nsub=2, nquad=3)
    space = gp.BSplineSpace(msh, 2)
    grad = weakref.ref(gp.sp_precompute(space, msh).grad.base)
    assert gp.sp_precompute(space, msh).grad.base is grad()
    assert gp.sp_precompute(space, msh, elements=[0, 1]).grad.shape[-1] == 2
    with pytest.raises(ValueError, match="WRITEABLE"):
        gp.sp_precompute(space, msh).grad.flags.writeable = True

    msh.release()
    gc.collect()
    assert grad() is None

    grad = weakref.ref(gp.sp_precompute(space, msh).grad.base)
    del space
    gc.collect()
    assert grad() is None


def test_a_stress_has_no_basis():
    space = gp.VectorSpace(gp.BSplineSpace(gp.CartesianMesh(gp.geo.square(), nsub=1, nquad=3), 2))
    u = gp.l2_projection(space, lambda x, y: [x, 0])
    stress = gp.problems.LinearElasticity(lambda_lame=1, mu_lame=1).stress(u)
    assert (stress.space.shape, stress.space.degree) == ((2, 2), 2)
    for use in (
        lambda: stress.space.basis_at(0.5, 0.5),
        lambda: stress[0, 0].space.basis_at_parameters(0.5, 0.5),
        lambda: gp.sp_precompute(stress.space, space.msh),
        lambda: gp.l2_projection(stress[0, 0].space, stress[0, 0]),
    ):
        with pytest.raises(gp.InputError, match="no basis"):
            use()
