from dataclasses import replace

import numpy as np
import pytest

import geopy as gp
import geopy_multipatch as mp
from geopy.problems import KirchhoffLoveShell
from geopy_hierarchical import HierarchicalSpace

SHEET = {"E_coeff": 12e3, "nu_coeff": 0.0, "thickness": 0.1}  # its bending stiffness is 1
PLATE = gp.geo.square().translated([0, 0, 0])
ROOF = KirchhoffLoveShell(
    E_coeff=4.32e8,
    nu_coeff=0,
    thickness=0.25,
    f=[0, 0, -90],
    drchlt_sides=[3, 4],
    drchlt_components={3: [0, 2], 4: [0, 2]},
)


def one_patch(geometry, nsub=2, degree=3, kind=gp.NurbsSpace):
    return gp.VectorSpace(kind(gp.CartesianMesh(geometry, nsub, nquad=degree + 1), degree))


def two_patches(corners):
    """The unit square in halves, whose boundaries 1 and 2 are x = 0 and x = 1."""
    right = np.array([[0.5, 0, 0], [1, 0, 0], [1, 1, 0], [0.5, 1, 0]])
    patches = [gp.geo.quadrilateral(right - [0.5, 0, 0]), gp.geo.quadrilateral(right[corners])]
    far = {(0, 1): 3, (1, 2): 2, (2, 3): 4, (0, 3): 1}[tuple(sorted(map(corners.index, (1, 2))))]
    geometry = mp.MultipatchGeometry(patches, boundaries={1: [(0, 1)], 2: [(1, far)]})
    return mp.C1Space(gp.CartesianMesh(geometry, 3, nquad=4), 3)


SPACES = {
    "patch": lambda: one_patch(PLATE).components[0],
    "aligned": lambda: two_patches([0, 1, 2, 3]),
    "turned": lambda: two_patches([1, 2, 3, 0]),
    "mirrored": lambda: two_patches([1, 0, 3, 2]),
    "transposed": lambda: two_patches([0, 3, 2, 1]),
    "hierarchy": lambda: HierarchicalSpace(two_patches([3, 2, 1, 0])).refine([0, 1, 3, 4]),
}


@pytest.mark.parametrize("kind", SPACES)
def test_a_pulled_and_bent_cantilever_is_exact(kind):
    problem = KirchhoffLoveShell(
        **SHEET, drchlt_sides=[1], rotation_sides=[1], nmnn_sides=[2], g=[1200, 0, -6]
    )
    u = problem.solve(gp.VectorSpace(SPACES[kind]()))
    assert u.l2_error(lambda x, y, z: [x, 0, x**3 - 3 * x**2]) < 1e-9
    assert problem.membrane_stress(u).l2_error(np.diag([1200, 0, 0])) < 1e-6
    assert problem.bending_stress(u)[0, 0].l2_error(lambda x, y, z: 6 * (1 - x)) < 1e-7
    assert problem.von_mises(u).l2_error(lambda x, y, z: 12000 + 3600 * (1 - x)) < 1e-4


@pytest.mark.slow
def test_a_clamped_plate_converges():
    def bump(x):
        return 1 - np.cos(2 * np.pi * x)

    def force(x, y, z):
        return [0, 0, (2 * np.pi) ** 4 * (4 * bump(x) * bump(y) - 3 * bump(x) - 3 * bump(y) + 2)]

    sides = [1, 2, 3, 4]
    problem = KirchhoffLoveShell(**SHEET, f=force, drchlt_sides=sides, rotation_sides=sides)
    solutions = [problem.solve(one_patch(PLATE, nsub)) for nsub in (8, 16)]
    errors = [u.l2_error(lambda x, y, z: [0, 0, bump(x) * bump(y)]) for u in solutions]
    assert np.log2(errors[0] / errors[1]) == pytest.approx(4, abs=0.3)


@pytest.mark.parametrize("unit", [1e-6, 1e4])
def test_no_result_depends_on_the_unit_of_length(unit):
    def deflection(unit):
        problem = replace(ROOF, thickness=0.25 * unit, rotation_sides=[3])
        return problem.solve(one_patch(gp.geo.roof().scaled(unit))).at_parameters(0, 0.3) / unit

    assert deflection(unit) == pytest.approx(deflection(1), rel=1e-8)


def test_the_free_translation_of_the_roof():
    space = one_patch(gp.geo.roof(), nsub=4)
    u = ROOF.solve(space)
    assert abs(u.integral()[1]) < 1e-12 * abs(u.integral()[2])
    with pytest.raises(gp.InputError, match=r"translation along \[ ?0. +-?1. +0.\]"):
        replace(ROOF, f=[0, 10, -90]).solve(space)


@pytest.mark.parametrize("kind", [gp.NurbsSpace, gp.BSplineSpace])
def test_a_hinge_cannot_carry_a_weight(kind):
    problem = replace(ROOF, drchlt_sides=[1], drchlt_components={})
    with pytest.raises(gp.InputError, match="rotation"):
        problem.solve(one_patch(gp.geo.roof(), kind=kind))


def test_geopdes_penalty_doubles_with_each_level():
    def matrix(space):
        return gp.sp_nitsche_KL_rotation(
            gp.VectorSpace(space), space.msh, [1], 1.0, 0.3, 0.1, penalty_coeff=10
        )

    coarse, fine = (one_patch(PLATE, nsub, kind=gp.BSplineSpace).components[0] for nsub in (2, 4))
    assert abs(matrix(HierarchicalSpace(coarse).refine(range(4))) - matrix(fine)).max() < 1e-12


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"drchlt_components": {3: [1, 2, 3]}}, "0, 1 and 2"),
        ({"drchlt_components": {1: [0]}}, "keys are in drchlt_sides"),
        ({"drchlt_components": {}, "nmnn_sides": [3]}, "both"),
        ({"rotation_sides": [7]}, "no side 7"),
        ({"thickness": 0}, "thickness > 0"),
        ({"penalty_coeff": -1}, "penalty_coeff"),
        ({"f": -90}, "f must be a vector with 3 components"),
    ],
)
def test_bad_input(change, message):
    with pytest.raises(gp.InputError, match=message):
        replace(ROOF, **change).solve(one_patch(gp.geo.roof()))


def test_unsuitable_spaces():
    with pytest.raises(gp.InputError, match="surface in space"):
        ROOF.solve(one_patch(gp.geo.square()))
    with pytest.raises(gp.InputError, match="C1"):
        ROOF.solve(one_patch(PLATE, degree=1))


@pytest.mark.slow
def test_a_curved_shell_does_not_depend_on_how_its_patches_are_oriented():
    def half(start, step):
        x, y = start + step * np.array([0, 0.5, 1]), np.array([0, 0.5, 1])
        squares = [x[0] ** 2, x[0] * x[2], x[2] ** 2]  # the Bernstein coefficients of x²
        points = [[x[i], y[j], squares[i] + x[i] * y[j]] for j in range(3) for i in range(3)]
        return gp.geo.NurbsPatch(2, [[0, 0, 0, 1, 1, 1]] * 2, points)

    # Only u_z is held, so the shell may also slide and spin in the horizontal plane.
    problem = KirchhoffLoveShell(**SHEET, f=[0, 0, -1], drchlt_sides=[1], drchlt_components={1: [2]})
    results = []
    for right, far in ((half(0, 0.5), 2), (half(0.5, -0.5), 1)):
        geometry = mp.MultipatchGeometry([half(-0.5, 0.5), right], boundaries={1: [(0, 1), (1, far)]})
        u = problem.solve(gp.VectorSpace(mp.C1Space(gp.CartesianMesh(geometry, 3, nquad=5), 4)))
        point = 0.2, 0.3, 0.1
        results.append([u(*point), problem.bending_stress(u)(*point)])
    for aligned, mirrored in zip(*results):
        assert mirrored == pytest.approx(aligned, abs=1e-8 * abs(aligned).max())
