from dataclasses import replace

import numpy as np
import pytest

import geopy as gp
import geopy_multipatch as mp
from geopy.problems import LinearElasticity
from geopy_hierarchical import HierarchicalSpace

MATERIAL = {"lambda_lame": 3.0, "mu_lame": 2.0}


def nurbs(geometry, nsub=2, degree=2):
    return gp.NurbsSpace(gp.CartesianMesh(geometry, nsub, nquad=degree + 1), degree)


def c1(geometry):
    return mp.C1Space(gp.CartesianMesh(geometry, 3, nquad=4), 3)


SPACES = {
    "patch": lambda: nurbs(gp.geo.quadrilateral([[0, 0], [2, 0], [3, 2], [0, 1]])),
    "solid": lambda: nurbs(gp.geo.cube().transformed([[1, 0.3, 0], [0, 2, 0.1], [0.2, 0, -1]])),
    "C0": lambda: mp.C0Space(gp.CartesianMesh(mp.shapes.hexagon(), 2, nquad=3), 2),
    "C1": lambda: c1(mp.shapes.hexagon()),
    "hierarchy": lambda: HierarchicalSpace(c1(mp.shapes.hexagon())).refine([0, 4, 8]),
}


@pytest.mark.parametrize("kind", SPACES)
def test_patch_test(kind):
    space = gp.VectorSpace(SPACES[kind]())
    n = space.msh.rdim
    A = np.random.default_rng(0).normal(size=(n, n))
    stress = 2 * (A + A.T) + 3 * np.trace(A) * np.eye(n)
    problem = LinearElasticity(
        **MATERIAL,
        drchlt_sides=[1, 2],
        h=lambda *x: gp.dot(A, x),
        nmnn_sides=space.sides[2:],
        g=lambda *x, normal: gp.dot(stress, normal),
    )
    u = problem.solve(space)
    assert u.h1_error(problem.h, A) < 1e-10
    assert problem.stress(u).l2_error(stress) < 1e-9


@pytest.mark.parametrize("scalars", [c1, lambda geometry: mp.C0Space(c1(geometry).msh, 2)], ids=["C1", "C0"])
def test_symmetry_next_to_an_oblique_dirichlet_side(scalars):
    space = gp.VectorSpace(scalars(mp.shapes.fan(2)))
    on_axis = [s for s in space.sides if gp.functional(lambda q: q.x[1])(space.msh, sides=s) < 1e-12]
    rest = [side for side in space.sides if side not in on_axis]
    problem = LinearElasticity(
        **MATERIAL, symm_sides=on_axis, drchlt_sides=rest, h=lambda x, y: [1 + x, 2 * y]
    )
    assert len(on_axis) == 1
    assert problem.solve(space).l2_error(problem.h) < 1e-11


def test_a_pressed_tube_converges_to_lames_solution():
    problem = LinearElasticity(**MATERIAL, press_sides=[1], p=3.0, symm_sides=[3, 4])

    def exact(x, y):
        return np.array([x, y]) * (0.1 + 1 / (x**2 + y**2))

    errors = [problem.solve(gp.VectorSpace(nurbs(gp.geo.ring(), n))).l2_error(exact) for n in (8, 16)]
    assert np.log2(errors[0] / errors[1]) == pytest.approx(3, abs=0.15)


@pytest.mark.parametrize("size", [1e-6, 1e4])
@pytest.mark.parametrize("symm_sides", [[], [1]])
def test_a_balanced_load_needs_no_support(size, symm_sides):
    space = gp.VectorSpace(nurbs(gp.geo.square().scaled(size)))
    pressed = [side for side in space.sides if side not in symm_sides]
    u = LinearElasticity(**MATERIAL, press_sides=pressed, p=10.0, symm_sides=symm_sides).solve(space)
    assert u.l2_error(lambda x, y: [(0 if symm_sides else size / 2) - x, size / 2 - y]) < 1e-11 * size**2


def test_a_load_that_drives_a_rigid_motion():
    space = gp.VectorSpace(nurbs(gp.geo.square()))
    with pytest.raises(gp.InputError, match="translation along"):
        LinearElasticity(**MATERIAL, f=[0, -1], symm_sides=[1]).solve(space)
    with pytest.raises(gp.InputError, match="rotation"):
        LinearElasticity(**MATERIAL, f=lambda x, y: [0.5 - y, x - 0.5]).solve(space)
    with pytest.warns(gp.GeopyWarning, match="rigid motion"):
        LinearElasticity(**MATERIAL, f=[1, 1e-4], symm_sides=[1]).solve(space)


def test_a_periodic_strip_cannot_turn():
    msh = gp.CartesianMesh(gp.geo.square(), nsub=4, nquad=3)
    space = gp.VectorSpace(gp.BSplineSpace(msh, 2, periodic=[0]))
    u = LinearElasticity(**MATERIAL, nmnn_sides=[3, 4], g={3: [-2, 0], 4: [2, 0]}).solve(space)
    assert u.l2_error(lambda x, y: [y - 0.5, 0]) < 1e-12


@pytest.mark.parametrize(
    ("geometry", "plane_stress", "stretch", "von_mises"),
    [(gp.geo.cube(), False, 1, 1), (gp.geo.square(), True, 1, 1), (gp.geo.square(), False, 0.91, 0.79**0.5)],
)
def test_uniaxial_tension(geometry, plane_stress, stretch, von_mises):
    lam, mu = gp.lame_parameters(E=1, nu=0.3)
    problem = LinearElasticity(
        lambda_lame=lam, mu_lame=mu, plane_stress=plane_stress, symm_sides=[1], press_sides=[2], p=-1
    )
    u, corner = problem.solve(gp.VectorSpace(nurbs(geometry))), [1.0] * geometry.rdim
    assert u(*corner)[0] == pytest.approx(stretch)
    assert problem.von_mises(u)(*corner) == pytest.approx(von_mises)
    assert problem.stress(u)[0, 0].integral() == pytest.approx(1)


@pytest.mark.slow
def test_stresses_are_fields():
    problem = LinearElasticity(**MATERIAL, symm_sides=[1, 3], press_sides=[2], p=1)
    u = problem.solve(gp.VectorSpace(nurbs(gp.geo.square())))
    stress = problem.stress(u)
    grid = u.to_pyvista(samples=2, fields={"stress": stress})
    assert grid["stress"] == pytest.approx(np.tile(-np.eye(9)[0], (grid.n_points, 1)), abs=1e-12)
    assert gp.l2_projection(u.space.components[0], stress[0, 0]).coefficients == pytest.approx(-1)
    assert repr(stress[0, 1]).startswith("<stress [0, 1] of a Field")
    with pytest.raises(gp.InputError, match="values only"):
        stress.norm("grad")
    with pytest.raises(gp.InputError, match="no coefficients"):
        _ = stress.coefficients


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"symm_sides": [2]}, "side 2 is not a plane that is normal to a coordinate axis"),
        ({"symm_sides": [4]}, "side 4 is not a plane"),
        ({"press_sides": [1]}, "both"),
        ({"nmnn_sides": [5]}, "no side 5"),
        ({"mu_lame": lambda x, y: x - 1}, "mu_lame > 0"),
        ({"f": 1.0}, "f must be a vector with 2 components"),
        ({"h": [0, 0, 1]}, "h must be a vector with 2 components"),
    ],
)
def test_bad_input(change, message):
    problem = replace(LinearElasticity(**MATERIAL, drchlt_sides=[1]), **change)
    with pytest.raises(gp.InputError, match=message):
        problem.solve(gp.VectorSpace(nurbs(gp.geo.ring(angle=1))))


def test_unsuitable_spaces():
    problem = LinearElasticity(**MATERIAL, drchlt_sides=[1])
    with pytest.raises(gp.InputError, match="vector space"):
        problem.solve(nurbs(gp.geo.square()))
    with pytest.raises(gp.InputError, match="shell"):
        problem.solve(gp.VectorSpace(nurbs(gp.geo.roof())))
