"""What scripts take from the NURBS toolbox."""

import numpy as np
import pytest
from geometry_samples import assert_same_map, random_patch, reoriented, some_parameters
from scipy.interpolate import BSpline, NdBSpline
from scipy.io import savemat

import geopy as gp
from geopy import geo

SEEDS = range(6)


def test_knots_that_are_not_open_give_the_identity():
    knots = np.arange(8.0)
    greville = np.arange(5) + 1.5
    patch = geo.NurbsPatch(2, [knots, knots], np.stack(np.meshgrid(greville, greville, indexing="ij"), -1))
    assert patch.measure == pytest.approx(9)
    assert not patch.rational
    assert_same_map(patch, geo.square().scaled(3).translated([2, 2]))


@pytest.mark.parametrize(
    "vector", [[0, 1, 2, 3.5, 4, 5, 7, 8], [0, 0, 0, 1, 2, 3, 4, 5], [0, 1, 2, 2, 3, 4, 4, 6]]
)
@pytest.mark.parametrize("source", ["arrays", "txt", "mat", "xml"])
def test_knots_that_are_not_open_in_every_format(tmp_path, vector, source):
    rng = np.random.default_rng(0)
    knots = [np.array(vector, float), np.array([-1.0, 0, 1, 3])]
    points = rng.normal(size=(5, 2, 3))
    weights = rng.uniform(0.5, 2, (5, 2, 1))
    net = np.concatenate([points * weights, weights], axis=-1)

    def line(values):
        return " ".join(map(str, np.ravel(values)))

    file = tmp_path / f"patch.{source}"
    if source == "txt":
        file.write_text("\n".join(["# nurbs mesh v.2.1", "2 3", "2 1", "5 2", *map(line, [*knots, *net.T])]))
    elif source == "mat":
        fields = {"order": [3, 2], "number": [5, 2], "knots": np.array(knots, object)}
        savemat(file, {"geo": fields | {"coefs": np.moveaxis(net, -1, 0)}})
    elif source == "xml":
        bases = "".join(f'<KnotVector degree="{p}">{line(t)}</KnotVector>' for p, t in zip((2, 1), knots))
        file.write_text(
            f'<xml><Geometry type="TensorNurbs2"><Basis>{bases}<weights>{line(weights.T)}</weights></Basis>'
            f'<coefs geoDim="3">{line(points.swapaxes(0, 1))}</coefs></Geometry></xml>'
        )
    patch = (
        geo.NurbsPatch([2, 1], knots, points, weights[..., 0]) if source == "arrays" else gp.geo_load(file)
    )

    u, v = some_parameters(2) * 0.999
    sums = NdBSpline(tuple(knots), net, (2, 1))(np.column_stack([np.interp(u, [0, 1], knots[0][[2, -3]]), v]))
    np.testing.assert_allclose(patch.map(u, v), (sums[:, :3] / sums[:, 3:]).T, atol=1e-13)


def test_knots_without_a_span_are_refused():
    with pytest.raises(gp.InputError, match="leave no span"):
        geo.NurbsPatch(1, [[0, 1, 1, 2]], [[0], [1]])


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("rational", [False, True])
def test_a_coons_patch_has_its_four_curves_as_sides(seed, rational):
    corners = np.random.default_rng(seed).normal(size=(2, 2, 3))
    sides = {}
    for label, ends in {3: corners[:, 0], 4: corners[:, 1], 1: corners[0], 2: corners[1]}.items():
        curve = random_patch(10 * seed + label, 1, rational=rational)
        points = [ends[0], *curve.points[1:-1], ends[1]]
        sides[label] = geo.NurbsPatch(curve.degree, curve.knots, points, curve.weights ** (1 + seed))

    patch = geo.coons(sides[3], sides[4].reversed(), sides[1].reversed(), sides[2])
    assert patch.rational == rational
    for label, curve in sides.items():
        assert_same_map(patch.side(label), curve, 1e-11)

    if not rational:
        u, v = some_parameters(2)
        bilinear = geo.NurbsPatch(1, [[0, 0, 1, 1]] * 2, corners).map(u, v)
        blend = (1 - v) * sides[3].map(u) + v * sides[4].map(u) + (1 - u) * sides[1].map(v)
        np.testing.assert_allclose(patch.map(u, v), blend + u * sides[2].map(v) - bilinear, atol=1e-12)


def test_four_arcs_make_a_disk():
    first, second, third, fourth = (geo.arc().rotated(k * np.pi / 2) for k in range(4))
    assert geo.coons(first, third, second, fourth).measure == pytest.approx(np.pi, rel=1e-10)
    with pytest.raises(gp.InputError, match="opposite sides"):
        geo.coons(first, second, third, fourth)


@pytest.mark.parametrize("shape", [(2, 2), (9, 3), (5, 3, 2), (4, 6, 3, 3)])
def test_interpolation_meets_its_points(shape):
    rng = np.random.default_rng(0)
    points = rng.normal(size=shape)
    axes = [np.cumsum(rng.uniform(0.5, 2, n)) for n in shape[:-1]]
    xi = np.meshgrid(*[(axis - axis[0]) / np.ptp(axis) for axis in axes], indexing="ij")
    values = geo.interpolate(points, parameters=axes).map(*xi)
    np.testing.assert_allclose(np.moveaxis(values, 0, -1), points, atol=1e-12)


@pytest.mark.parametrize(("rule", "middle"), [("chord", 1 / 5), ("centripetal", 1 / 3), ("uniform", 1 / 2)])
def test_rules_for_parameters(rule, middle):
    np.testing.assert_allclose(
        geo.interpolate([[0, 0], [1, 0], [1, 4]], parameters=rule).map(middle), [1, 0], atol=1e-14
    )


def test_a_grid_with_a_pole_converges_to_its_sphere():
    errors = []
    for n in (9, 17):
        a, b = np.meshgrid(*[np.linspace(0, np.pi / 2, n)] * 2, indexing="ij")
        octant = geo.interpolate(np.stack([np.cos(a) * np.cos(b), np.sin(a) * np.cos(b), np.sin(b)], axis=-1))
        errors.append(abs(np.linalg.norm(octant.map(*some_parameters(2, 2000)), axis=0) - 1).max())
    assert errors[0] / errors[1] > 2**3.7


@pytest.mark.parametrize("count", [4, 11, 39])
def test_the_residual_of_a_fit_is_orthogonal_to_its_inner_bsplines(count):
    xi = np.linspace(0, 1, 40) ** 2
    points = np.random.default_rng(0).normal(size=(40, 2))
    curve = geo.fit(points, count, parameters=[xi])
    residual = curve.map(xi).T - points
    basis = BSpline.design_matrix(xi, curve.knots[0].copy(), 3).toarray()
    assert curve.points.shape == (count, 2)
    np.testing.assert_allclose(basis[:, 1:-1].T @ residual, 0, atol=1e-12)
    np.testing.assert_allclose(residual[[0, -1]], 0, atol=1e-14)


def test_a_fit_reproduces_a_cubic_surface():
    u, v = np.meshgrid(np.linspace(0, 1, 20), np.linspace(0, 1, 9), indexing="ij")
    surface = geo.fit(np.stack([u, v, u**3 * v**2], axis=-1), [6, 4], parameters="uniform")
    np.testing.assert_allclose(surface.map(0.3, 0.7), [0.3, 0.7, 0.3**3 * 0.7**2])


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("ndim", [1, 2, 3])
def test_gluing_undoes_splitting(seed, ndim):
    rng = np.random.default_rng(seed)
    patch = random_patch(seed, ndim, rational=seed % 2)
    k = seed % ndim
    before, after = geo.split(patch, k, at=0.3)

    def rewritten(part):
        part = geo.NurbsPatch(part.degree, part.knots, part.points, 3 * part.weights)
        return reoriented(part.insert_knots(0, [0.41]).elevate_degree(), rng)

    for glued in (geo.glue(before, rewritten(after), at=0.3), geo.glue(after, rewritten(before), at=0.3)):
        assert_same_map(glued, patch, 1e-12)
        assert glued.rational == patch.rational


def test_the_inverse_map():
    xi = some_parameters(2).reshape(2, 6, 10)
    np.testing.assert_allclose(geo.inverse_map(geo.roof(), *geo.roof().map(*xi)), xi, atol=1e-12)
    with pytest.raises(gp.InputError, match=r"point \[0.0, 0.5\] does not lie"):
        geo.inverse_map(geo.ring(), 0, [1.5, 0.5])


def test_two_halves_of_a_ring_meet_twice():
    half = geo.ring(angle=np.pi)
    with pytest.raises(gp.InputError, match=r"sides \[3, 4\] of the first: choose one"):
        geo.glue(half, half.rotated(np.pi))
    assert geo.glue(half, half.rotated(np.pi), 4).measure == pytest.approx(3 * np.pi)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: geo.glue(geo.square(), geo.square().translated([1, 0.5])), "no side of the first"),
        (lambda: geo.glue(geo.square(), geo.square().translated([1 + 2e-5, 0])), "apart"),
        (lambda: geo.glue(geo.square(), geo.cube()), "two NURBS curves"),
        (lambda: geo.split(geo.square(), at=1), "strictly between"),
        (lambda: geo.interpolate([[0, 0], [1, 1], [1, 1]]), "points 1 and 2 in direction 0 coincide"),
        (lambda: geo.interpolate([[0, 0], [1, 1]], 2), "degree 2 needs 3 points"),
        (lambda: geo.interpolate(np.ones((2, 9))), "need the shape"),
        (lambda: geo.fit([[0, 0], [1, 1]], 3), "cannot determine 3"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(gp.InputError, match=message):
        call()


def test_coordinates_that_do_not_fit_together_are_named():
    space = gp.BSplineSpace(gp.CartesianMesh(gp.geo.square(), nquad=2), degree=1)
    u = gp.Field(space, np.ones(4))
    for at in (u, space.basis_at, lambda x, y: gp.geo.inverse_map(gp.geo.square(), x, y)):
        with pytest.raises(gp.InputError, match="do not fit together"):
            at([0, 1], [0, 0, 0])
