"""A transferred field is the old one at every point, and transfers commute with grad, curl and div."""

import pickle
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import geopy as gp
import geopy_multipatch as mp
from geopy_hierarchical import HierarchicalSpace
from geopy_multipatch import shapes

slow = pytest.mark.slow


def mesh(geometry, nsub=2, **options):
    return gp.CartesianMesh(geometry, nsub, nquad=4, **options)


def hierarchy(coarsest, depth=2, **options):
    space = HierarchicalSpace(coarsest, **options)
    for _ in range(depth):
        space = space.refine(np.random.default_rng(1).random(space.msh.nel) < 0.5)
    return space


def random_field(space):
    return gp.Field(space, np.random.default_rng(2).normal(size=space.ndof))


def assert_same(u, v, tolerance=1e-12):
    geometry = u.space.msh.geometry
    xi = np.random.default_rng(3).random((geometry.ndim, 200))
    for patch in range(len(geometry.patches)):
        expected = u.at_parameters(*xi, patch=patch)
        assert abs(v.at_parameters(*xi, patch=patch) - expected).max() < tolerance * abs(expected).max()


def assert_refines(space, **how):
    fine, P = gp.sp_refine(space, **how)
    assert type(fine) is type(space)
    assert fine.ndof > space.ndof
    u = random_field(space)
    assert_same(u, gp.Field(fine, P @ u.coefficients))
    return fine


RING = gp.geo.ring()
SQUARE = gp.geo.square()
SPACES = {
    "splines": lambda: gp.BSplineSpace(mesh(gp.geo.plate_with_hole()), (2, 3)),
    "constants": lambda: gp.BSplineSpace(mesh(RING), 0),
    "nurbs": lambda: gp.NurbsSpace(mesh(RING), 2),
    "periodic": lambda: gp.BSplineSpace(mesh(SQUARE, (1, 3)), 3, periodic=[0, 1]),
    "periodic nurbs": lambda: gp.NurbsSpace(mesh(gp.geo.ring(angle=2 * np.pi), 1), 2, periodic=[1]),
    "vector": lambda: gp.VectorSpace([gp.BSplineSpace(msh, p) for msh in [mesh(RING)] for p in (2, 3)]),
    "curl": lambda: gp.HcurlSpace(mesh(RING), 2),
    "div in 3D": lambda: gp.HdivSpace(mesh(gp.geo.thick_ring(), 1), 2),
    "l2": lambda: gp.L2Space(mesh(SQUARE), 2, periodic=[0]),
    "nedelec": lambda: mp.sp_bspline_fluid("NDL", mesh(shapes.l_shape()), 1)[0],
    "c0": lambda: mp.C0Space(mesh(shapes.hexagon()), 2),
    "c0 nurbs": lambda: mp.C0Space(mesh(shapes.sphere(), 1), 4, nurbs=True),
    "c1": lambda: mp.C1Space(mesh(shapes.three_patch(), 3), 3),
    "glued curl": lambda: mp.HcurlSpace(mesh(shapes.hexagon()), 2),
    "glued div": lambda: mp.HdivSpace(mesh(shapes.hexagon()), 2),
}
HIERARCHIES = {
    "thb": lambda: hierarchy(gp.BSplineSpace(mesh(RING, 3), 2)),
    "hb": lambda: hierarchy(gp.NurbsSpace(mesh(RING, 3), 2), 3, truncated=False),
    "simplified": lambda: hierarchy(gp.BSplineSpace(mesh(SQUARE, 4), 2, periodic=[0]), simplified=True),
    "vector": lambda: gp.VectorSpace(hierarchy(SPACES["c0"]())),
    "c1": lambda: hierarchy(SPACES["c1"](), 1, admissibility=2),
    "c1 hb": lambda: hierarchy(SPACES["c1"](), 1, truncated=False),
}


def cases(makers):
    return [pytest.param(make, id=name, marks=[slow] * ("c1" in name)) for name, make in makers.items()]


@pytest.mark.parametrize("make", cases(SPACES | {f"hierarchy {k}": v for k, v in HIERARCHIES.items()}))
@pytest.mark.parametrize(
    "how", [{}, {"degree": 5}, pytest.param({"nsub": 3, "degree": 4}, marks=slow)], ids=str
)
def test_refining_keeps_the_field(make, how):
    assert_refines(make(), **how)


@pytest.mark.parametrize("make", cases(SPACES))
def test_inserted_knots_keep_the_field(make):
    space = make()
    fine = assert_refines(space, degree=5, regularity=3, knots=[[0.1, 0.9]] * space.msh.ndim)
    assert_refines(pickle.loads(pickle.dumps(fine)))


@slow
def test_a_c1_space_with_mixed_knots_is_a_sound_level():
    fine, _ = gp.sp_refine(SPACES["c1"](), 2, 5, 3)
    gp.extend.check_level(fine.level)
    assert_same(u := random_field(fine), hierarchy(fine).transfer(u), 1e-10)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(
    degree=st.integers(1, 6),
    raised=st.integers(0, 4),
    old=st.lists(st.floats(1e-9, 1 - 1e-9), max_size=5),
    new=st.lists(st.sampled_from([1e-7, 0.1, 0.3, 0.30001, 0.8]), unique=True),
)
def test_any_knots_give_a_stochastic_matrix(degree, raised, old, new):
    space = gp.BSplineSpace(mesh(gp.geo.interval(), 1, breaks=[np.round(old, 9)]), degree)
    fine, P = gp.sp_refine(space, degree=degree + raised, knots=[new])
    assert P.min() >= 0
    np.testing.assert_allclose(P.sum(axis=1), 1, atol=1e-12)
    assert np.diff(P.indptr).max() <= degree + 1
    u = random_field(space)
    assert_same(u, fine.transfer(u))


@pytest.mark.parametrize(
    "kinds, geometry, options",
    [
        ((gp.BSplineSpace, gp.HcurlSpace, gp.L2Space), SQUARE, {"periodic": [1]}),
        ((mp.C0Space, mp.HdivSpace, gp.L2Space), shapes.hexagon(), {}),
        ((mp.C0Space, mp.HcurlSpace, mp.HdivSpace, gp.L2Space), shapes.thick_l_shape(), {}),
    ],
)
def test_transfers_commute_with_the_exterior_derivative(kinds, geometry, options):
    coarse = [kind(mesh(geometry, 1), 2, **options) for kind in kinds]
    refined = [gp.sp_refine(space, degree=3, knots=[[0.25, 0.75]] * geometry.ndim) for space in coarse]
    for pair, ((first, P), (second, Q)) in zip(pairwise(coarse), pairwise(refined)):
        difference = gp.sp_exterior_derivative(first, second) @ P - Q @ gp.sp_exterior_derivative(*pair)
        assert abs(difference).max() < 1e-12


def test_the_knots_and_the_quadrature_are_those_asked_for():
    space = gp.BSplineSpace(mesh(gp.geo.interval()), 2)
    fine, _ = gp.sp_refine(space, degree=3, regularity=2, knots=[[0.3, 0.5, 0.1 + 0.2, 0.8]])
    assert fine.level.bases[0][0].knots[4:-4].tolist() == [0.3, 0.3, 0.5, 0.5, 0.5, 0.8]
    assert len(fine.msh.rules[0].nodes) == 5
    assert len(gp.sp_refine(space, nquad=7)[0].msh.rules[0].nodes) == 7


def test_knots_for_each_patch():
    apart = gp.BSplineSpace(mesh(shapes.l_shape(), 1), 2, discontinuous=True)
    fine = assert_refines(apart, knots=[[[0.2], []], [[], []], [[0.5], [0.1, 0.7]]])
    assert fine.msh.numbering.shapes == [(2, 1), (1, 1), (2, 3)]


def test_a_vector_field_follows_its_hierarchy():
    space = HierarchicalSpace(gp.BSplineSpace(mesh(SQUARE, 4), 2))
    u = gp.l2_projection(gp.VectorSpace(space), lambda x, y: [x, y * y])
    finer = space.refine([0, 1, 4, 5])
    for target in (finer, gp.VectorSpace(finer)):
        assert target.transfer(u).l2_error(lambda x, y: [x, y * y]) < 1e-10


def test_knots_that_a_file_has_rounded():
    left = SQUARE.insert_knots(1, [1 / 3])
    right = SQUARE.insert_knots(1, [0.333333]).translated([1, 0])
    space = mp.C0Space(mesh(mp.mp_geo_load([left, right])), 2)
    u = random_field(space)
    assert_same(u, gp.sp_refine(space, degree=3)[0].transfer(u), 1e-5)


def test_a_space_that_is_given_by_bernstein_coefficients():
    class Mixed(gp.Space):
        """Discontinuous quadratics, of which none has a Bernstein polynomial to itself."""

        msh = mesh(gp.geo.interval(), 4)
        ndof = 12
        continuity = -1
        extraction = gp.extend.Extraction.from_bernstein(msh, 2, np.kron(np.eye(4), 1 + np.eye(3)))

    u = random_field(gp.BSplineSpace(mesh(gp.geo.interval()), 2))
    assert_same(u, Mixed().transfer(u))
    with pytest.raises(gp.InputError, match="UniformSpace of a Level"):
        gp.sp_refine(Mixed())


def test_complex_fields():
    space = HIERARCHIES["thb"]()
    u = gp.Field(space, np.exp(1j * np.arange(space.ndof)))
    for finer in (space.refine([0, 1, 2]), gp.sp_refine(space, degree=3)[0]):
        assert_same(u, finer.transfer(u))


def test_between_spaces_of_different_classes():
    msh = mesh(shapes.hexagon(), 3)
    chain = [
        mp.C1Space(msh, 3),
        mp.C0Space(msh, 3, 1),
        hierarchy(mp.C0Space(msh, 3, 1), 1, truncated=False),
        hierarchy(mp.C0Space(msh, 3, 1), 1),
        gp.BSplineSpace(mesh(shapes.hexagon(), 6), 4, -1, discontinuous=True),
    ]
    u = random_field(chain[0])
    v = u
    for space in chain[1:]:
        v = space.transfer(v)
        assert_same(u, v)


def test_a_deep_hierarchy_stays_exact_and_sparse():
    space = HierarchicalSpace(gp.BSplineSpace(mesh(SQUARE, 4), 2), admissibility=2)
    for _ in range(15):
        space = space.refine(space.msh.locate(np.zeros(1, int), np.zeros((2, 1))))
    fine, P = gp.sp_refine(space)
    assert P.nnz < 8 * fine.ndof
    u = random_field(space)
    xi = np.geomspace(1e-7, 1, 50)
    np.testing.assert_allclose(fine.transfer(u).at_parameters(xi, xi), u.at_parameters(xi, xi), atol=1e-12)


@pytest.mark.parametrize(
    "target, reason",
    [
        (lambda: gp.BSplineSpace(mesh(RING), 2), "different geometries"),
        (lambda: gp.BSplineSpace(mesh(SQUARE, 3), 2), "reaches over several elements"),
        (lambda: gp.BSplineSpace(mesh(SQUARE, 4), (2, 1)), "degree falls from 2 to 1 in direction 1"),
        (lambda: gp.BSplineSpace(mesh(SQUARE, 4), 3), "smoother, C2 against C1"),
        (lambda: gp.BSplineSpace(mesh(SQUARE, 4), 3, (0, 2)), "smoother or lacks"),
        (lambda: gp.BSplineSpace(mesh(SQUARE, 4), 2, periodic=[1]), "periodic in direction 1"),
        (lambda: gp.HcurlSpace(mesh(SQUARE), 3), "shapes"),
        (lambda: gp.L2Space(mesh(SQUARE), 3), "mapped"),
    ],
)
def test_spaces_that_are_not_nested_are_refused(target, reason):
    with pytest.raises(gp.InputError, match=reason):
        target().transfer(random_field(gp.BSplineSpace(mesh(SQUARE), 2)))


@pytest.mark.parametrize(
    "make, how, reason",
    [
        (SPACES["nurbs"], {"degree": 1}, "cannot lower"),
        (SPACES["nurbs"], {"regularity": 2}, "less than the degree"),
        (SPACES["nurbs"], {"nsub": 0}, "nsub"),
        (SPACES["nurbs"], {"knots": [0.5, 0.6]}, "one list for each"),
        (SPACES["nurbs"], {"knots": [[1.5], []]}, "between 0 and 1"),
        (SPACES["nurbs"], {"knots": [[0.5] * 3, []]}, "4 times"),
        (SPACES["c0"], {"knots": [[0.1], []]}, "do not match"),
        (SPACES["c1"], {"regularity": 2}, "from 1 to 1"),
        (HIERARCHIES["thb"], {"knots": [[0.1], []]}, "hierarchy"),
        (HIERARCHIES["thb"], {"degree": 3, "regularity": 2}, "smoother"),
    ],
)
def test_bad_refinements_are_named(make, how, reason):
    with pytest.raises(gp.InputError, match=reason):
        gp.sp_refine(make(), **how)


def test_only_fields_are_transferred():
    for space in (SPACES["nurbs"](), HIERARCHIES["thb"]()):
        with pytest.raises(gp.InputError, match="takes a Field"):
            space.transfer(np.ones(space.ndof))
