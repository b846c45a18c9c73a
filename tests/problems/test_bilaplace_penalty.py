"""Fourth-order problems on spaces that are only continuous."""

import numpy as np
import pytest

import geopy as gp
import geopy_hierarchical as gh
import geopy_multipatch as mp
from geopy.geo import NurbsPatch
from geopy.op.slope_penalty import SlopePenalty
from geopy.problems import Bilaplace, KirchhoffPlate
from geopy_multipatch import shapes

slow = pytest.mark.slow
K = np.array([1.3, -0.9, 0.7])


def two_patches(ndim, bend=0.15, size=1.0, split=1.0):
    """Two curved boxes. The parameters of the second are permuted and reversed."""
    patches = []
    for start, end in [(0, split), (split, 2)]:
        axes = [np.linspace(start, end, 3)] + [np.linspace(0, 1, 3)] * (ndim - 1)
        x = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)
        x = x + bend * np.sin(2 * np.roll(x, 1, axis=-1))
        if start:
            x = np.flip(np.swapaxes(x, 0, 1), axis=(0, 1))
        patches.append(NurbsPatch(2, [[0, 0, 0, 1, 1, 1]] * ndim, size * x))
    return mp.mp_geo_load(patches)


def c0(geometry, nsub, degree, regularity=None, **options):
    return mp.C0Space(gp.CartesianMesh(geometry, nsub, nquad=degree + 1), degree, regularity, **options)


def phase(x):
    return 0.4 + sum(k * each for k, each in zip(K, x))


def wave(*x):
    return np.sin(phase(x))


def wave_hess(*x):
    return [[-a * b * wave(*x) for a in K[: len(x)]] for b in K[: len(x)]]


def wave_problem(space, kind=Bilaplace, **data):
    k = K[: space.msh.ndim]

    def dudn(*x, normal):
        return np.cos(phase(x)) * sum(a * n for a, n in zip(k, normal))

    return kind(f=lambda *x: (k @ k) ** 2 * wave(*x), h=wave, dudn=dudn, clamped_sides=space.sides, **data)


def orders(coarse, **data):
    """In L² and in the broken H² seminorm, from one halving."""
    fields = [wave_problem(space, **data).solve(space) for space in (coarse, gp.sp_refine(coarse)[0])]
    errors = np.array([[u.l2_error(wave), u.error(hess=wave_hess)] for u in fields])
    return np.log2(errors[0] / errors[1])


def graded(space):
    space = gh.HierarchicalSpace(space)
    for _ in range(2):
        space = space.refine((space.msh.cells.patch == 0) & (space.msh.centroids[1] < 0.6))
    return space


@pytest.mark.parametrize(
    "make, data",
    [
        (lambda: c0(two_patches(2), 8, 2), {}),
        (lambda: c0(two_patches(2), 6, 3), {}),
        (lambda: c0(two_patches(2), 6, 4), {"kind": KirchhoffPlate, "nu_coeff": 0.3}),
        (lambda: c0(shapes.l_shape(), 4, 3, 0), {}),
        (lambda: gp.NurbsSpace(gp.CartesianMesh(gp.geo.ring(), 8, nquad=4), 3, 0), {}),
        pytest.param(lambda: c0(shapes.star(5), 6, 3), {}, marks=slow),
        pytest.param(lambda: graded(c0(two_patches(2), 6, 3)), {}, marks=slow),
        pytest.param(lambda: graded(c0(two_patches(2), 4, 3, 0)), {}, marks=slow),
        pytest.param(lambda: c0(two_patches(3), 4, 3), {}, marks=slow),
    ],
)
def test_optimal_orders(make, data):
    space = make()
    p = space.degree
    in_l2, in_h2 = orders(space, **data)
    assert in_h2 > p - 1 - 0.2
    assert in_l2 > min(p + 1, 2 * (p - 1)) - 0.3


@pytest.mark.parametrize("size", [1e-6, 1.0, 1e4])
@pytest.mark.parametrize("kind", [Bilaplace, KirchhoffPlate])
def test_a_cubic_is_reproduced_at_any_scale(kind, size):
    def cubic(x, y):
        return (x**3 + x * y**2) / size**3

    def dudn(x, y, normal):
        return ((3 * x**2 + y**2) * normal[0] + 2 * x * y * normal[1]) / size**3

    space = graded(c0(two_patches(2, bend=0, size=size, split=0.3), 2, 3))
    u = kind(h=cubic, dudn=dudn, clamped_sides=space.sides).solve(space)
    assert u.l2_error(cubic) < 1e-9 * u.norm()


@pytest.mark.parametrize("degree", [2, 3, 7])
@pytest.mark.parametrize("options", [{"bend": 0.4}, {"split": 1e-3}, {"split": 1.999, "size": 1e-6}], ids=str)
def test_the_penalty_leaves_half_of_the_energy(degree, options):
    space = c0(two_patches(2, **options), 2, degree)
    form, coefficients = Bilaplace(c_diff=lambda x, y: np.where(x < 1, 1e4, 1.0)).weak_form()
    A = form(space, space, space.msh, *coefficients)
    B = (A / 2 + SlopePenalty(space, form, coefficients).matrix()).toarray()
    scale = A.diagonal() ** -0.5
    B = scale * B * scale[:, None]
    assert abs(B - B.T).max() < 1e-12 * abs(B).max()
    assert np.linalg.eigvalsh(B).min() > -1e-13 * abs(B).max()


def test_a_plate_with_free_sides_and_a_jump_in_its_rigidity():
    """A cantilever under its weight, with ν = 0: the deflection of its end is ∫ (2 − x)³ / (2c)."""
    space = c0(two_patches(2, bend=0), 2, 4)
    (root,) = [side for side in space.sides if all((q.x[0] < 1e-9).all() for q in space.msh.quadrature(side))]
    plate = KirchhoffPlate(c_diff=lambda x, y: np.where(x < 1, 100, 1.0), f=1.0, clamped_sides=[root])
    assert plate.solve(space)(2, 0.3) == pytest.approx(15 / 800 + 1 / 8, rel=1e-9)


def test_the_bubble_estimator_follows_the_error():
    ratios = []
    for nsub in (4, 8):
        space = c0(two_patches(2), nsub, 3)
        problem = wave_problem(space)
        u = problem.solve(space)
        ratios.append(np.linalg.norm(gh.bubble_estimator(problem, u)) / u.error(hess=wave_hess))
    assert 0.5 < min(ratios) <= max(ratios) < 2
    with pytest.raises(gp.InputError, match="no residual estimator"):
        gh.residual_estimator(problem, u)


@pytest.mark.parametrize(
    "make",
    [
        lambda: gp.NurbsSpace(gp.CartesianMesh(gp.geo.ring(), 10, nquad=4), 2),
        lambda: gp.BSplineSpace(gp.CartesianMesh(gp.geo.square(), 10, nquad=4), (3, 2)),
        lambda: graded(c0(two_patches(2), 8, 2)),
    ],
)
def test_the_estimate_of_quadratics_is_near_the_error(make):
    space = make()
    problem = wave_problem(space, KirchhoffPlate)
    u = problem.solve(space)
    assert np.linalg.norm(gh.bubble_estimator(problem, u)) == pytest.approx(u.error(hess=wave_hess), rel=0.1)


def test_a_jump_in_the_rigidity_is_no_error():
    """The moment c u″ = 6 is constant, and the quadratics hold this u."""
    space = gp.BSplineSpace(gp.CartesianMesh(gp.geo.interval(-1, 1), 4, nquad=3), 2)
    u = gp.l2_projection(space, lambda x: np.where(x < 0, 1, 3) * x**2)
    problem = Bilaplace(c_diff=lambda x: np.where(x < 0, 3, 1), clamped_sides=[1, 2])
    assert gh.bubble_estimator(problem, u).max() < 1e-10


def test_a_flat_quadratic_shell_has_the_jumps_of_a_plate():
    def jumps(geometry, make, u, problem):
        space = make(gp.BSplineSpace(gp.CartesianMesh(geometry, 3, nquad=3), 2))
        return gp.extend.moment_jump_energies(gp.l2_projection(space, u), *problem.weak_form())

    plate = KirchhoffPlate(c_diff=1 / 0.91, nu_coeff=0.3)
    shell = gp.problems.KirchhoffLoveShell(E_coeff=12.0, nu_coeff=0.3, thickness=1.0)
    square = gp.geo.square()
    of_plate = jumps(square, lambda space: space, wave, plate)
    of_shell = jumps(square.translated([0, 0, 0]), gp.VectorSpace, lambda x, y, z: [0, 0, wave(x, y)], shell)
    assert of_shell == pytest.approx(of_plate)


def test_the_estimator_sees_a_kink():
    space = c0(two_patches(2, bend=0), 2, 3)
    roof = gp.l2_projection(space, lambda x, y: abs(x - 1))
    indicators = gh.bubble_estimator(Bilaplace(clamped_sides=space.sides), roof)
    np.testing.assert_array_equal(indicators > 1e-6, abs(space.msh.centroids[0] - 1) < 0.5)
