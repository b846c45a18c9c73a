import numpy as np
import pytest
from mesh_reference import check_against_reference
from multipatch_samples import (
    c1_space,
    closed_band,
    difference,
    hessian_jump,
    irregular,
    jump,
    least_eigenvalue,
    random_field,
    random_hierarchies,
    saddle,
    shuffled,
)

import geopy as gp
from geopy_hierarchical import HierarchicalSpace
from geopy_multipatch import C1Space, shapes

slow = pytest.mark.slow
VERTICES = [
    pytest.param(valence, inner, marks=[slow] * (valence > 3))
    for inner in (False, True)
    for valence in range(3 if inner else 1, 7)
]


@pytest.mark.parametrize("name", ["three_patch_C1_T2", "three_patch_C1_T3"])
def test_meshes_and_spaces_are_those_of_geopdes(name):
    check_against_reference(name, shapes.hexagon(), C1Space)


def assert_theorem_applies(space):
    """Each active vertex function has an active element of its level at its vertex."""
    cells = space.msh.cells
    for number, (level, active) in enumerate(zip(space._levels, space.active)):
        for vertex, functions in zip(space.coarsest.vertices, level.vertex_functions()):
            patches, xi = zip(*((corner.patch, corner.xi) for corner in vertex.corners))
            elements = space.msh.locate(np.array(patches), np.array(xi, dtype=float).T)
            assert not np.isin(functions, active).any() or number in cells.level[elements]


def check_random_hierarchies(coarsest, rng, steps, **options):
    for space in random_hierarchies(coarsest, rng, steps, **options):
        assert_theorem_applies(space)
        if space.admissibility:
            assert space.admissibility_class(space.grading) <= space.admissibility
    u = random_field(space, rng)
    assert space.msh.nlevels > 2
    assert max(jump(u, "value"), jump(u, "grad"), hessian_jump(u, coarsest.vertices)) < 1e-10
    assert least_eigenvalue(space) > 1e-9
    assert difference(space.refine(rng.random(space.msh.nel) < 0.1).transfer(u), u) < 1e-10


@pytest.mark.parametrize(("valence", "inner"), VERTICES)
def test_smooth_independent_and_nested_at_any_valence(valence, inner):
    rng = np.random.default_rng([valence, inner])
    coarsest = c1_space(shuffled(irregular(valence, inner), rng))
    check_random_hierarchies(coarsest, rng, 2, admissibility=[0, 2, 3][valence % 3])


@slow
@pytest.mark.parametrize(
    "options",
    [{}, {"truncated": False}, {"admissibility": 2}, {"admissibility": 2, "grading": "H"}],
    ids=["THB", "HB", "T2", "H2"],
)
@pytest.mark.parametrize(
    "make",
    [
        lambda: c1_space(shapes.hexagon(), nsub=3),
        lambda: c1_space(shapes.l_shape(), nsub=2, degree=4),
        lambda: c1_space(shapes.l_shape(), nsub=5),
        lambda: c1_space(shapes.fan(2), nsub=1, degree=5),
        lambda: c1_space(saddle(), nsub=[(3, 4), (4, 5), (5, 3)]),
        lambda: c1_space(closed_band(), nsub=(2, 3)),
    ],
    ids=["3x3", "2x2", "on the axes", "1x1", "surface", "self"],
)
def test_smooth_independent_and_nested_on_coarse_and_odd_meshes(make, options):
    check_random_hierarchies(make(), np.random.default_rng(7), 3, **options)


def test_refining_at_a_vertex_takes_its_neighbourhood_on_that_patch():
    space = HierarchicalSpace(c1_space(shapes.hexagon(), nsub=6))
    assert space.refine([0]).msh.refined[0].tolist() == [0, 1, 2, 6, 12]
    assert space.refine([1]).msh.refined[0].tolist() == [1]


def test_on_three_by_three_elements_one_vertex_reaches_the_others():
    space = HierarchicalSpace(c1_space(shapes.hexagon(), nsub=3)).refine([0])
    assert space.msh.refined[0].tolist() == [0, 1, 2, 3, 5, 6, 7, 8]
    assert coarsened(space, [0, 1, 2, 3, 5, 6, 7]) is space
    assert coarsened(space, range(9)).msh.nlevels == 1


def coarsened(space, parents):
    """With the children of some elements of level 0 marked."""
    cells = space.msh.cells
    return space.coarsen(np.isin(space.msh.coarsest.locate(cells.patch, cells.center), parents))


def test_a_neighbourhood_is_coarsened_only_with_or_after_its_vertex():
    space = HierarchicalSpace(c1_space(shapes.hexagon(), nsub=6)).refine([0, 7])
    assert coarsened(space, [1, 2, 7]).msh.refined[0].tolist() == [0, 1, 2, 6, 12]
    assert coarsened(space, [0, 1]).msh.refined[0].tolist() == [2, 6, 7, 12]
    assert coarsened(coarsened(space, [0]), [12]).msh.refined[0].tolist() == [1, 2, 6, 7]


@pytest.mark.parametrize(
    "make", [shapes.hexagon, *(pytest.param(m, marks=slow) for m in (shapes.l_shape, saddle))]
)
def test_numbering_and_orientation_do_not_matter(make):
    def run(geometry):
        space = HierarchicalSpace(c1_space(geometry), admissibility=2)
        for centre in ([0.03, 0.02], [0.03, 0.02], [-0.47, 0.71]):
            space = space.refine(np.linalg.norm(space.msh.centroids[:2].T - centre, axis=1) < 0.31)
        space = space.coarsen(space.msh.centroids[0] > 0.013)
        u = gp.l2_projection(space, lambda x, y, *z: np.abs(x - y / 3))
        return [*space.msh.nel_per_level, *space.ndof_per_level, u.norm(), u.norm("hess")]

    rng = np.random.default_rng(8)
    expected = run(make())
    for _ in range(2):
        assert run(shuffled(make(), rng)) == pytest.approx(expected, rel=1e-9)


@slow
def test_twenty_levels_towards_a_vertex():
    coarsest = c1_space(shapes.hexagon())
    space = HierarchicalSpace(coarsest)
    for _ in range(19):
        space = space.refine(~space.msh.cells.lower.any(axis=0))
    u = random_field(coarsest, np.random.default_rng(9))
    assert (space.msh.nlevels, space.ndof < 3000) == (20, True)
    assert difference(space.transfer(u), u) < 1e-9
    assert jump(random_field(space, np.random.default_rng(9)), "grad") < 1e-10


@pytest.mark.parametrize("hierarchical", [False, pytest.param(True, marks=slow)])
@pytest.mark.parametrize(
    "make",
    [
        shapes.hexagon,
        shapes.l_shape,
        lambda: shapes.fan(3, np.pi).rotated(0.4),
        lambda: shapes.hexagon().scaled(1e-6),
    ],
    ids=["hexagon", "on the axes", "straight boundary", "tiny"],
)
def test_dirichlet_fixes_the_trace_and_nothing_else(make, hierarchical):
    geometry = make()
    rng = np.random.default_rng(10)
    space = c1_space(geometry)
    if hierarchical:
        *_, space = random_hierarchies(space, rng, steps=2)
    msh = space.msh

    def harmonic(x, y):
        return 1 + (x - 2 * y) / geometry.size + (x**2 - y**2 + x * y) / geometry.size**2

    fixed = gp.dirichlet(space, msh, harmonic, space.sides)
    u = gp.Field(
        space, gp.solve(gp.op_gradu_gradv(space, space, msh), np.zeros(space.ndof), constraints=fixed)
    )
    assert u.l2_error(harmonic) < 1e-10 * geometry.size
    for sides in (space.sides, space.sides[:1]):
        free = gp.dirichlet(space, msh, 0.0, sides).basis
        traces = gp.op_u_v(space, space, msh, sides=sides).toarray() / geometry.size
        assert np.abs(traces @ free).max() < 1e-12
        assert free.shape[1] == space.ndof - np.linalg.matrix_rank(traces, tol=1e-13, hermitian=True)
