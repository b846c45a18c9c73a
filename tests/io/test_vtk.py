import numpy as np
import pytest
import pyvista
from picture_samples import hierarchy, ramp, splines, vector_field

import geopy as gp
from geopy_multipatch import shapes


def sizes(grid, ndim):
    return grid.compute_cell_sizes()[["Length", "Area", "Volume"][ndim - 1]]


@pytest.mark.parametrize(
    "geometry",
    [
        gp.geo.interval(),
        gp.geo.arc(),
        gp.geo.ring().scaled(1e-6),
        gp.geo.roof(),
        gp.geo.thick_ring(),
        gp.geo.thick_ring().scaled([-1, 1, 1]),
        shapes.hexagon(),
        shapes.thick_l_shape(),
    ],
    ids=repr,
)
def test_cells_fill_the_domain_with_positive_sizes(geometry):
    grid = gp.to_pyvista(gp.CartesianMesh(geometry, nquad=2))
    grid.points /= geometry.size  # VTK takes tiny areas for 0
    assert sizes(grid, geometry.ndim).min() > 0
    assert sizes(grid, geometry.ndim).sum() == pytest.approx(
        geometry.measure / geometry.size**geometry.ndim, rel=1e-3
    )
    assert set(grid["patch"]) == set(range(len(geometry.patches)))


def test_a_hierarchy_has_true_values_levels_and_no_gaps():
    space = hierarchy(gp.geo.ring())
    u = gp.Field(space, np.random.default_rng(0).random(space.ndof))
    grid = u.to_pyvista(name="c")
    assert grid["c"][::50] == pytest.approx(u(*grid.points[::50, :2].T), abs=1e-9)
    assert (grid["level"] == space.msh.cells.level[grid["element"]]).all()
    rim = grid.extract_feature_edges(feature_edges=False, manifold_edges=False, non_manifold_edges=False)
    assert sizes(rim, 1).sum() == pytest.approx(2 + 1.5 * np.pi, rel=1e-4)


def test_edges_are_curved_and_counted_once():
    edges = gp.to_pyvista(gp.CartesianMesh(gp.geo.ring(), 2, nquad=2), edges=True)
    assert sizes(edges, 1).sum() == pytest.approx(3 + (1 + 1.5 + 2) * np.pi / 2, rel=1e-4)
    edges = gp.to_pyvista(hierarchy(gp.geo.cube()).msh, edges=True)
    assert sizes(edges, 1)[edges["level"] == 1].sum() == pytest.approx(27 / 2)
    assert sizes(edges, 1).sum() == pytest.approx(27 + 15 / 2)


def test_vectors_matrices_and_further_fields():
    u = vector_field(splines(gp.geo.square()), lambda x, y: 2 * y, lambda x, y: x * x)
    p = gp.l2_projection(splines(gp.geo.square(), 3), lambda x, y: x * y)
    fields = {"p": p, "twice": lambda u: 2 * u.sym_grad, "moment": lambda u, q: q.x[0] * u[0], "w": "curl"}
    grid = u.to_pyvista(samples=3, quantities=["grad"], fields=fields)
    x, y, zero = grid.points.T
    assert grid["u"] == pytest.approx(np.c_[2 * y, x * x, zero])
    assert grid["grad_u"] == pytest.approx(np.c_[zero, zero + 2, zero, 2 * x, np.zeros((len(x), 5))])
    assert grid["twice"][:, 1] == pytest.approx(2 + 2 * x)
    assert np.c_[grid["p"], grid["moment"], grid["w"]] == pytest.approx(np.c_[x * y, 2 * x * y, 2 * x - 2])


def test_points_are_shared_unless_an_array_jumps():
    u = gp.Field(splines(gp.geo.interval()), [0, 0, 1, 0])
    assert u.to_pyvista(samples=3).n_points == 5
    assert u.to_pyvista(samples=3, quantities="laplacian")["laplacian_u"] == pytest.approx(
        [4] * 3 + [-12] * 3
    )


@pytest.mark.parametrize("geometry", [gp.geo.sector(), gp.geo.disk()], ids=repr)
def test_a_gradient_keeps_its_limit_at_singular_points(geometry):
    u = gp.l2_projection(splines(geometry, kind=gp.NurbsSpace), lambda x, y: x + 2 * y)
    grid = u.to_pyvista(samples=4, quantities=["grad"])
    assert np.abs(grid["grad_u"] - [1, 2, 0]).max() < 1e-6
    assert grid["u"] == pytest.approx(grid.points @ [1, 2, 0], abs=1e-10)


@pytest.mark.parametrize(("name", "written"), [("u", "u.vtu"), ("new/u.vtk", "new/u.vtk")])
def test_files_are_read_back(tmp_path, name, written):
    ramp(gp.geo.square()).save_vtk(tmp_path / name, samples=2)
    grid = pyvista.read(tmp_path / written)
    assert grid["u"] == pytest.approx(grid.points[:, 0])
    assert [file for file in tmp_path.rglob("*") if file.is_file()] == [tmp_path / written]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"samples": 1}, "at least 2"),
        ({"samples": 10**5}, "the limit"),
        ({"quantities": ["gard"]}, "did you mean 'grad'"),
        ({"fields": {"level": "grad"}}, "taken"),
        ({"fields": {"s": lambda u: "text"}}, "must return numbers"),
        ({"path": "u.png"}, "must end in .vtu"),
        ({"path": "old.vtu/u.vtu"}, "cannot write"),
    ],
)
def test_bad_input_leaves_the_old_file(tmp_path, options, message):
    (tmp_path / "old.vtu").write_text("old")
    with pytest.raises(gp.InputError, match=message):
        gp.save_vtk(ramp(gp.geo.square()), **{**options, "path": tmp_path / options.get("path", "old.vtu")})
    assert (tmp_path / "old.vtu").read_text() == "old"
