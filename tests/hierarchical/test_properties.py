"""What must hold after any sequence of refining and coarsening."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import geopy as gp
from geopy_hierarchical import HierarchicalMesh, HierarchicalSpace

GEOMETRIES = {1: gp.geo.interval(), 2: gp.geo.ring(), 3: gp.geo.cube()}


@st.composite
def hierarchies(draw, ndim, **rules):
    degree = draw(st.integers(1, 3 if ndim < 3 else 2))
    periodic = draw(st.sets(st.integers(0, ndim - 1)))
    msh = gp.CartesianMesh(GEOMETRIES[ndim], draw(st.integers(2, 5 - ndim + (ndim < 3))), nquad=degree + 1)
    coarsest = gp.BSplineSpace(msh, degree, draw(st.integers(0, degree - 1)), periodic=sorted(periodic))
    mu, grading = draw(st.sampled_from([2, 3, 0])), draw(st.sampled_from("TH"))
    return HierarchicalSpace(coarsest, admissibility=mu, grading=grading, **rules)


def check_a_random_history(space, seed):
    rng, ndim = np.random.default_rng(seed), space.msh.ndim
    xi = rng.random((ndim, 200))
    for refining in [True, True, True, False, True, False, False][: 7 if ndim < 3 else 4]:
        if refining:
            u = gp.Field(space, rng.normal(size=space.ndof))
            space = space.refine([rng.integers(space.msh.nel), space.msh.nel - 1 - rng.integers(2)])
            assert space.msh.nel > u.space.msh.nel
            np.testing.assert_allclose(space.transfer(u).at_parameters(*xi), u.at_parameters(*xi), atol=1e-12)
        else:
            space = space.coarsen(rng.random(space.msh.nel) < 0.95)
        if space.truncated:
            np.testing.assert_allclose(gp.Field(space, np.ones(space.ndof)).at_parameters(*xi), 1, atol=1e-13)
        if space.admissibility:
            assert space.admissibility_class(space.grading) <= space.admissibility
        if space.ndof < 600:
            M = gp.op_u_v(space, space, space.msh).toarray()
            assert M.min() >= 0
            assert np.linalg.eigvalsh(M / np.sqrt(np.outer(M.diagonal(), M.diagonal())))[0] > 1e-9


@pytest.mark.parametrize("simplified", [False, True], ids=["full", "simplified"])
@pytest.mark.parametrize("truncated", [True, False], ids=["THB", "HB"])
@pytest.mark.parametrize(
    "ndim", [1, pytest.param(2, marks=pytest.mark.slow), pytest.param(3, marks=pytest.mark.slow)]
)
def test_sum_independence_class_and_transfer(ndim, truncated, simplified):
    @settings(max_examples={1: 6, 2: 15, 3: 3}[ndim])
    @given(hierarchies(ndim, truncated=truncated, simplified=simplified), st.integers(0, 1000))
    def check(space, seed):
        check_a_random_history(space, seed)

    check()


def square(nsub=4, **options):
    return gp.BSplineSpace(gp.CartesianMesh(gp.geo.square(), nsub, nquad=3), 2, **options)


@pytest.mark.parametrize("truncated", [True, False], ids=["THB", "HB"])
def test_the_layers_give_the_transfer_matrix_of_the_extractions(truncated):
    coarse = HierarchicalSpace(square(), truncated=truncated).refine([0, 1, 4, 5])
    fine = coarse.refine([0, 1, 2, 12, 13]).refine([5, 25, 26])
    for source in (coarse, coarse.coarsest):
        found = fine.transfer_matrix(source)
        expected = gp.Space.transfer_matrix(fine, source)
        assert abs(found - expected).max() < 1e-13
        assert found.nnz == (abs(expected) > 1e-13).nnz

        found.data[:] = 0  # the caller's own
        assert abs(fine.transfer_matrix(source) - expected).max() < 1e-13


@pytest.mark.parametrize("grading", "TH")
def test_grading_reaches_across_a_periodic_seam(grading):
    space = HierarchicalSpace(square(periodic=[0, 1]), admissibility=2, grading=grading)
    check_a_random_history(space, seed=0)
    for _ in range(3):
        space = space.refine(space.msh.locate(np.zeros(1, int), np.full((2, 1), 1e-9)))
    opposite = space.msh.locate(np.zeros(1, int), np.full((2, 1), 1 - 1e-9))
    assert space.msh.cells.level[opposite] == 2


def test_without_grading_the_class_grows():
    space = HierarchicalSpace(square())
    for _ in range(4):
        space = space.refine(space.msh.nel - 1 - np.arange(4))
    assert space.admissibility_class("H") == 5


def test_coarsening_everything_leads_back_to_the_coarsest_space():
    space = HierarchicalSpace(square(), admissibility=2).refine([5]).refine([16, 17]).refine([0])
    for _ in range(3):
        space = space.coarsen(np.ones(space.msh.nel, bool))
    assert (space.msh.nel, space.ndof) == (16, 36) and space.coarsen(np.arange(16)) is space


@pytest.mark.parametrize(
    ("wrong", "cause"),
    [
        (lambda space: space.refine([16]), "element"),
        (lambda space: space.refine([-1]), "element"),
        (lambda space: space.refine([0.5]), "element"),
        (lambda space: space.coarsen([True, False]), "mask|element"),
        (lambda space: space.transfer(gp.l2_projection(space.refine([0]), 1.0)), "l2_projection"),
        (lambda space: HierarchicalSpace(space), "Cartesian"),
        (lambda space: HierarchicalSpace(space.coarsest, admissibility=1), "at least 2"),
        (lambda space: HierarchicalSpace(space.coarsest, refined=[[0], [63]]), "not there"),
        (lambda space: HierarchicalMesh(space.coarsest.msh, [[], [0]]), "element 0 of level 1 .* not there"),
        (lambda space: HierarchicalSpace(space.coarsest, [[0], [], [], [5]]), "5 of level 3 .* not there"),
    ],
)
def test_bad_input(wrong, cause):
    with pytest.raises(gp.InputError, match=cause):
        wrong(HierarchicalSpace(square()))


def test_a_mesh_that_moved_long_has_the_space_of_one_built_at_once():
    """By then its levels answer from tables, and it has taken most of them over from the mesh before."""
    space, rng = HierarchicalSpace(square(3), admissibility=2), np.random.default_rng(0)
    for _ in range(25):
        space = space.refine((rng.random(space.msh.nel) < 0.1) & (space.msh.cells.level < 3))
        space = space.coarsen(rng.random(space.msh.nel) < 0.9)
        assert space.ndof >= 25
    fresh = HierarchicalSpace(square(3), space.msh.refined)
    assert space.msh.nlevels > 2 and space.ndof_per_level == fresh.ndof_per_level
    moved, built = (gp.op_gradu_gradv(each, each, each.msh).toarray() for each in (space, fresh))
    np.testing.assert_array_equal(moved, built)


def test_levels_below_a_change_are_taken_over_and_not_built_again():
    space = HierarchicalSpace(square(), [[5, 6], [18, 19]])
    assert len(space.active) == 3  # which builds the basis
    finer = space.refine([space.msh.nel - 1])
    for level in (0, 1):
        assert finer.msh.active[level] is space.msh.active[level]
        assert finer._layers[level] is space._layers[level]
