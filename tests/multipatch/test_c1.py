import json
from pathlib import Path

import numpy as np
import pytest
from multipatch_samples import (
    c1_space,
    closed_band,
    difference,
    disk,
    hessian_jump,
    irregular,
    jump,
    least_eigenvalue,
    random_field,
    saddle,
    shuffled,
)

import geopy as gp
from geopy_multipatch import C1Space, fit_analysis_suitable, gluing_data, mp_geo_load, shapes

CATALOGUE = Path(__file__).parents[1] / "data" / "reference" / "examples"


def wave(x, y, *z):
    return np.sin(2 * x + 0.3) * np.cos(1.5 * y)


def assert_smooth_and_nested(space):
    u = random_field(space, np.random.default_rng(0))
    assert max(jump(u, "value"), jump(u, "grad"), hessian_jump(u, space.vertices)) < 1e-10
    fine, prolongation = gp.sp_refine(space)
    assert difference(gp.Field(fine, prolongation @ u.coefficients), u) < 1e-10


@pytest.mark.parametrize(
    ("p", "r", "nsub"),
    [(3, 1, 3), (4, 1, 2), (4, 2, 2), (5, 1, 1), (5, 3, 1), (5, 2, 3), (6, 4, 5), (8, 6, 4)],
)
def test_any_degree_and_regularity(p, r, nsub):
    space = c1_space(shuffled(shapes.hexagon(), np.random.default_rng(p + r)), nsub, p, r)
    n = p + 1 + (nsub - 1) * (p - r)
    k = nsub - 1
    assert space.ndof == 3 * (n - 4) ** 2 + 9 * (2 * n - 2 * k - 11) + 6 * 7
    assert_smooth_and_nested(space)


@pytest.mark.parametrize(
    "make",
    [
        lambda: c1_space(shuffled(saddle(), np.random.default_rng(1))),
        lambda: c1_space(closed_band(), nsub=(1, 3)),
        lambda: c1_space(gp.geo.ring()),
        lambda: c1_space(shapes.three_patch(), nsub=2, degree=4),
        lambda: c1_space(shapes.hexagon(), nsub=[(3, 4), (4, 5), (5, 3)]),
        lambda: c1_space(shapes.hexagon(), nsub=1, degree=4, breaks=[[0.01, 0.3, 0.35, 0.9]] * 2),
        lambda: c1_space(shapes.hexagon().scaled(1e-6)),
        lambda: c1_space(shapes.hexagon().scaled(1e4).translated([3e5, 0])),
    ],
    ids=["surface", "self", "one patch", "geometry knots", "counts", "unequal", "tiny", "huge"],
)
def test_any_mesh(make):
    space = make()
    assert_smooth_and_nested(space)
    assert least_eigenvalue(space) > 1e-7


def test_functions_are_listed_by_kind():
    space = c1_space(shapes.hexagon(), nsub=5)
    kinds = (space.interior_dofs, space.edge_dofs, space.vertex_dofs)
    assert [list(map(len, kind)) for kind in kinds] == [[64] * 3, [5] * 9, [6] * 7]
    assert np.array_equal(np.concatenate([np.concatenate(kind) for kind in kinds]), np.arange(space.ndof))
    for sides, dofs in zip(space.edges, space.edge_dofs):
        assert set(space.msh.cells.patch[space.support(dofs)]) == {side.patch for side in sides}
    vertex = space.vertices[0]
    jets = []
    for dof in space.vertex_dofs[0]:
        u = gp.Field(space, np.arange(space.ndof) == dof)
        value, grad, hess = (u(*vertex.point, quantity=name) for name in ("value", "grad", "hess"))
        jets.append([value, *grad, *hess[np.triu_indices(2)]])
    assert np.allclose(jets / np.diag(jets), np.eye(6), atol=1e-9)


def test_gluing_data_give_one_direction_and_the_least_beta():
    geometry = shapes.hexagon()
    s = np.linspace(0, 1, 5)
    for data in gluing_data(geometry):
        alpha = data.alpha @ [1 - s, s]
        beta = data.beta @ [1 - s, s]
        directions = []
        for side, a, b in zip((data.interface.first, data.interface.second), alpha, beta):
            jacobian = geometry.patches[side.patch].map_der(*np.roll([0 * s, s], side.direction, axis=0))
            directions.append((jacobian[:, side.direction] + b * jacobian[:, 1 - side.direction]) / a)
        assert np.allclose(*directions, atol=1e-13)
        # All other β differ by a multiple of α, so the least is orthogonal to it.
        assert np.sum(data.alpha @ [[2, 1], [1, 2]] * data.beta) == pytest.approx(0, abs=1e-13)
    for data in gluing_data(shapes.l_shape()):
        assert np.allclose(data.alpha, [[1, 1], [-1, -1]]) and np.allclose(data.beta, 0)


def test_rounded_control_points_are_accepted():
    patches = shapes.three_patch().patches
    rounded = mp_geo_load([gp.geo.NurbsPatch(3, patch.knots, patch.points.round(8)) for patch in patches])
    assert jump(random_field(c1_space(rounded, nsub=2), np.random.default_rng(0)), "grad") < 1e-6


@pytest.mark.slow
@pytest.mark.parametrize(
    ("make", "p", "nsub"),
    [
        (shapes.hexagon, 3, 8),
        (lambda: irregular(5, inner=True), 4, 12),
        (saddle, 3, 8),
        (lambda: shapes.three_patch().scaled(0.2), 3, 4),
        (lambda: fit_analysis_suitable(disk(), nsub=2).geometry, 3, 4),
    ],
    ids=["hexagon", "star", "surface", "three_patch", "fitted disk"],
)
def test_projection_converges_with_order_p_plus_one(make, p, nsub):
    geometry = make()
    coarse, fine = (gp.l2_projection(c1_space(geometry, n, p), wave).l2_error(wave) for n in (nsub, 2 * nsub))
    assert np.log2(coarse / fine) > p + 0.8


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: c1_space(shapes.hexagon(), nsub=2), "too few elements.* needs 3 "),
        (lambda: c1_space(shapes.hexagon(), nsub=1, degree=4), "too few elements.* needs 2 "),
        (lambda: c1_space(shapes.hexagon(), degree=2), "at least 3"),
        (lambda: c1_space(shapes.hexagon(), regularity=2), "regularity from 1 to 1"),
        (lambda: c1_space(shapes.hexagon(), nsub=[(3, 4), (5, 5), (5, 3)]), "knots do not match"),
        (lambda: c1_space(shapes.fichera()), "planar domains and surfaces"),
        (lambda: c1_space(disk()), r"interfaces\[\d\] \(side .* defect of 0\.25.*fit_analysis_suitable"),
        (lambda: c1_space(gp.geo.disk()), "singular"),
        (lambda: c1_space(gp.geo.square().insert_knots(0, [0.5])), r"only C0 at the knot 0\.5"),
        (lambda: C1Space(gp.CartesianMesh(gp.geo.square(), 4, nquad=4), (3, 4)), "same degree"),
        (lambda: C1Space(shapes.hexagon(), 3), "CartesianMesh"),
    ],
)
def test_refusals_name_their_cause(make, message):
    with pytest.raises(gp.InputError, match=message):
        make()


def test_a_kink_in_a_surface_is_a_defect():
    flat = gp.geo.square().translated([0, 0, 0])
    bent = flat.reversed(0).scaled([-1, 1, 1]).rotated(0.01, axis=(0, 1, 0))
    (data,) = gluing_data(mp_geo_load([flat, bent]))
    assert not data.suitable
    assert data.defect == pytest.approx(0.01, rel=1e-3)


def test_the_paper_has_27369_functions(geopdes_geometry):
    for geometry in (mp_geo_load(geopdes_geometry / "geo_3patch_ASG1.txt"), shapes.three_patch()):
        space = c1_space(geometry, nsub=3)
        for _ in range(3):
            space = gp.sp_refine(space)[0]
        assert space.ndof == 27369


@pytest.mark.slow
@pytest.mark.parametrize("file", ["scalar", "shells", "adaptive"])
def test_dimensions_are_those_of_the_catalogue(file, geopdes_geometry):
    entries = [
        e for e in json.loads((CATALOGUE / f"{file}.json").read_text()) if e["space"] == "c1_multipatch"
    ]
    assert entries
    for entry in entries:
        geometry = mp_geo_load(geopdes_geometry / entry["geometry"])
        space = c1_space(geometry, entry["nsub"], entry["degree"][0], entry["regularity"])
        assert space.ndof == np.ravel(entry["expected"]["ndof"])[0], entry["name"]
