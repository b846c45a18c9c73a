"""Brittle fracture: exact results, the splits, and damage that never heals."""

import pickle
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

import geopy as gp
from geopy.problems import Fracture
from geopy.spectral import positive_part
from geopy_hierarchical import HierarchicalSpace, InterfaceTracking
from geopy_multipatch import C0Space, C1Space, MultipatchGeometry

NOTCH = [(0, 0.5), (0.5, 0.5)]
SAMPLES = np.random.default_rng(0).random((2, 2000))


def splines(geometry, nsub, degree=2, **options):
    return gp.BSplineSpace(gp.CartesianMesh(geometry, nsub, nquad=degree + 1), degree, **options)


def two_halves(nsub, degree):
    """The unit square, cut at x = 1/2."""
    half = gp.geo.rectangle(0.5, 1)
    sides = [[(0, 1)], [(1, 2)], [(0, 3), (1, 3)], [(0, 4), (1, 4)]]
    geometry = MultipatchGeometry([half, half.translated([0.5, 0])], boundaries=sides)
    return gp.CartesianMesh(geometry, nsub, nquad=degree + 1)


def model(**changes):
    """With E = 1 and ν = 0, pulled along y."""
    data = {
        "lambda_lame": 0,
        "mu_lame": 0.5,
        "toughness": 1,
        "length_scale": 0.2,
        "drchlt_sides": [3, 4],
        "h": {3: 0, 4: [0, 1]},
        "load_steps": [0],
    }
    return Fracture(**data | changes)


@pytest.mark.parametrize("split", ["spectral", "volumetric-deviatoric", "none"])
@pytest.mark.parametrize(
    ("ndim", "E", "toughness", "size"), [(1, 1, 1, 1), (2, 2.1e11, 2700, 1e-6), (3, 1e-3, 5, 1e4)]
)
def test_a_bar_has_its_exact_strength(split, ndim, E, toughness, size):
    length = size / 2
    peak_strain = np.sqrt(toughness / (3 * E * length))
    strains = peak_strain * np.array([0.5, 0.95, 1, 1.05])
    bar = Fracture(
        lambda_lame=0,
        mu_lame=E / 2,
        toughness=toughness,
        length_scale=length,
        drchlt_sides=[1, 2],
        h={1: 0, 2: size * np.eye(ndim)[0]},
        load_steps=strains,
        split=split,
    )
    cubes = [gp.geo.interval(0, size), gp.geo.rectangle(size, size), gp.geo.box(size, size, size)]
    states = list(bar.steps(splines(cubes[ndim - 1], nsub=2)))

    stresses = np.array([state.force for state in states]) / size ** (ndim - 1)
    assert stresses.max() == pytest.approx(9 / 16 * np.sqrt(E * toughness / (3 * length)), rel=1e-6)
    damage = E * strains**2 / (E * strains**2 + toughness / length)
    assert stresses == pytest.approx((1 - damage) ** 2 * E * strains, rel=1e-6)
    assert [state.displacement for state in states] == pytest.approx(size * strains)


def test_a_straight_crack_has_its_exact_profile_and_energy():
    length = 0.03
    problem = model(toughness=2.5, length_scale=length, cracks=[[(0.5, -1), (0.5, 2)]])
    (state,) = problem.steps(C0Space(two_halves([64, 1], degree=3), degree=3))
    x, y = SAMPLES
    assert state.damage(x, y) == pytest.approx(np.exp(-abs(x - 0.5) / length), abs=1e-5)
    assert state.crack_energy == pytest.approx(2.5, rel=1e-8)


def test_smooth_splines_widen_a_crack_by_one_element():
    """d = 1 on a knot line holds two rows of coefficients, which costs the energy G_c h/(2ℓ)."""
    problem = model(length_scale=0.05, cracks=[[(0.5, 0), (0.5, 1)]])
    for nsub in (100, 400):
        (state,) = problem.steps(splines(gp.geo.square(), [nsub, 1]))
        assert 0 < state.crack_energy - 1 < 1 / nsub / (2 * 0.05)


def test_a_plane_crack_in_3d_has_its_exact_energy():
    plane = [(0, 0, 0), (0, 1, 0), (0, 1, 1), (0, 0, 1)]
    problem = model(h={3: 0, 4: [0, 1, 0]}, cracks=[plane])
    (state,) = problem.steps(splines(gp.geo.cube(), [16, 3, 3]))
    assert state.crack_energy == pytest.approx(np.tanh(1 / 0.2) / 2, rel=1e-4)  # the cube has one half of it


def test_a_slanted_crack_draws_the_finest_level_to_itself():
    problem = model(length_scale=0.03, cracks=[[(0.2, 0.3), (0.5, 0.45), (0.7, 0.7)]])
    sizes = []
    for start in ("adapted", "uniform"):
        tracking = InterfaceTracking(levels=4, threshold=0.2, start=start)
        (state,) = problem.steps(splines(gp.geo.square(), 8), adaptivity=tracking)
        along = np.linspace(0, 1, 37)
        assert state.damage(0.2 + 0.3 * along, 0.3 + 0.15 * along) == pytest.approx(1, abs=1e-4)
        assert state.damage(0.5 + 0.2 * along, 0.45 + 0.25 * along) == pytest.approx(1, abs=1e-4)
        sizes.append(state.damage.space.ndof)
    assert max(sizes) < 66**2 / 4


def tensile_energy(split, strain, lam, mu):
    """ψ⁺ from its definition, for a strain in 3D."""
    volume = np.trace(strain)
    if split == "spectral":
        return lam / 2 * max(volume, 0) ** 2 + mu * (np.maximum(np.linalg.eigvalsh(strain), 0) ** 2).sum()
    if split == "none":
        return lam / 2 * volume**2 + mu * (strain**2).sum()
    return (lam / 2 + mu / 3) * max(volume, 0) ** 2 + mu * ((strain - volume / 3 * np.eye(3)) ** 2).sum()


@pytest.mark.parametrize("split", ["spectral", "volumetric-deviatoric", "none"])
@pytest.mark.parametrize("ndim", [2, 3])
def test_a_uniform_strain_gives_the_damage_of_its_tensile_energy(split, ndim):
    geometry = gp.geo.square() if ndim == 2 else gp.geo.cube()
    space = splines(geometry, nsub=1, degree=1)
    mixed = np.random.default_rng(ndim).normal(size=(ndim, ndim))
    for gradient in (mixed, -mixed, -np.eye(ndim), mixed @ mixed.T, -mixed @ mixed.T):
        problem = model(
            lambda_lame=0.7,
            split=split,
            drchlt_sides=space.sides,
            h=lambda *x, gradient=gradient: list(np.tensordot(gradient, x, 1)),
            load_steps=1,
        )
        (state,) = problem.steps(space)
        strain = np.pad(gradient + gradient.T, (0, 3 - ndim)) / 2
        tensile = tensile_energy(split, strain, 0.7, 0.5)
        d = 2 * tensile / (2 * tensile + 1 / 0.2)
        assert state.damage.coefficients == pytest.approx(d, abs=1e-5)
        rest = tensile_energy("none", strain, 0.7, 0.5) - tensile
        g = (1 - d) ** 2 + problem.residual_stiffness
        assert state.elastic_energy == pytest.approx(g * tensile + rest, rel=1e-4)


def test_the_plane_split_and_its_tangent_are_those_from_eigenvectors():
    @gp.residual_form
    def explicit(u, v, q):
        return gp.inner(positive_part(u.sym_grad), v.grad)

    @gp.residual_form
    def spectral(u, v, q):
        return gp.inner(gp.matrix_function(lambda strain: np.maximum(strain, 0), u.sym_grad), v.grad)

    space = gp.VectorSpace(splines(gp.geo.square(), 3))
    u = gp.Field(space, np.random.default_rng(1).normal(size=space.ndof))
    assert explicit(u) == pytest.approx(spectral(u), abs=1e-12)
    assert abs(explicit.tangent(u) - spectral.tangent(u)).max() < 1e-12


def test_pure_compression_does_no_damage():
    confined = model(
        lambda_lame=1,
        drchlt_sides=[1, 2, 3, 4],
        h={1: [0, None], 2: [0, None], 3: 0, 4: [0, 1]},
        load_steps=[-10],
    )
    space = splines(gp.geo.square(), 3)
    (state,) = confined.steps(space)
    assert abs(state.damage.coefficients).max() < 1e-9
    assert (state.displacement, state.force) == pytest.approx((-10, -20))
    (unsplit,) = replace(confined, split="none", load_steps=[-1]).steps(space)
    assert unsplit.damage(0.5, 0.5) == pytest.approx(2 / 7, rel=1e-4)


def test_a_crack_carries_no_tension_but_closes():
    problem = model(cracks=[[(0, 0.5), (1, 0.5)]], length_scale=0.05, load_steps=[1, -0.1, 0, 1])
    opened, closed, rest, again = problem.steps(splines(gp.geo.square(), [2, 41], degree=1))
    assert 0 < opened.force < 1e-5
    assert closed.force == pytest.approx(-0.1, rel=1e-4)
    assert rest.force == rest.elastic_energy == 0
    assert again.force == pytest.approx(opened.force, rel=1e-2)


def hierarchy(truncated):
    return HierarchicalSpace(splines(gp.geo.square(), 4), truncated=truncated).refine(np.arange(4, 16))


def rational_square():
    square = gp.geo.NurbsPatch(
        1, [[0, 0, 1, 1]] * 2, [[[0, 0], [0, 1]], [[1, 0], [1, 1]]], weights=[[1, 1], [2, 2]]
    )
    return gp.NurbsSpace(gp.CartesianMesh(square, 6, nquad=3), degree=2)


SPACES = {
    "splines": lambda: splines(gp.geo.square(), 8),
    "NURBS": rational_square,
    "C0": lambda: C0Space(two_halves([4, 8], 2), degree=2),
    "THB": lambda: hierarchy(truncated=True),
    "HB": lambda: hierarchy(truncated=False),
    "C1": lambda: C1Space(two_halves([4, 4], 3), degree=3, regularity=1),
}
SLOW = [pytest.param(name, marks=pytest.mark.slow) for name in ("NURBS", "C0", "HB", "C1")]


def assert_never_heals(states, slack):
    damages = [state.damage(*SAMPLES) for state in states]
    assert all((later >= earlier - slack).all() for earlier, later in pairwise(damages))
    assert damages[0].min() >= -slack
    assert damages[-1].max() <= 1 + slack


@pytest.mark.parametrize("name", ["splines", "THB", *SLOW])
def test_damage_stays_on_unloading_and_within_its_bounds(name):
    problem = model(cracks=[NOTCH], load_steps=[0, 1.2, 0.6, 0, 1.2, 4])
    states = list(problem.steps(SPACES[name]()))
    _, loaded, halfway, unloaded, reloaded, broken = states

    assert_never_heals(states, slack=1e-8 if name in ("HB", "C1") else 1e-13)
    assert states[0].damage(np.linspace(0, 0.5, 9), 0.5) == pytest.approx(1, abs=1e-8)
    assert loaded.crack_energy > 1.01 * states[0].crack_energy
    assert unloaded.damage(*SAMPLES) == pytest.approx(loaded.damage(*SAMPLES), abs=1e-7)
    assert halfway.force == pytest.approx(loaded.force / 2, rel=1e-6)
    assert reloaded.force == pytest.approx(loaded.force, rel=2e-3)
    assert broken.damage(0.9, 0.5) > 0.95


def test_damage_stays_while_the_mesh_follows_the_crack():
    problem = model(cracks=[[(0, 0.5), (0.25, 0.5)]], length_scale=0.06, load_steps=[0, 0.9, 0.1, 2.5, 0])
    tracking = InterfaceTracking(levels=3, threshold=0.3, start="adapted")
    states = list(problem.steps(splines(gp.geo.square(), 8), adaptivity=tracking, tolerance=1e-3))
    assert_never_heals(states, slack=1e-13)

    d = states[-1].damage
    assert d.space.ndof > states[0].damage.space.ndof
    assert d(np.linspace(0, 1, 21), 0.5).min() > 0.99
    msh = d.space.msh
    assert (msh.cells.level[d(*msh.centroids) > 0.35] == 2).all()


@pytest.mark.slow
def test_a_crack_runs_through_a_slab():
    notch = [(0, 0.5, 0), (0.3, 0.5, 0), (0.3, 0.5, 1), (0, 0.5, 1)]
    problem = model(lambda_lame=0.5, h={3: 0, 4: [0, 1, 0]}, cracks=[notch], load_steps=[1, 3])
    tracking = InterfaceTracking(levels=2, threshold=0.2, start="adapted")
    whole, broken = problem.steps(splines(gp.geo.box(1, 1, 0.2), [5, 5, 1]), adaptivity=tracking)
    assert whole.damage(0.9, 0.5, 0.1) < 0.5 < 0.99 < broken.damage(0.9, 0.5, 0.1)
    assert broken.force < whole.force / 10


@pytest.mark.slow
def test_units_do_not_matter():
    def forces(size, modulus, strain):
        problem = model(
            lambda_lame=0.7 * modulus,
            mu_lame=0.5 * modulus,
            toughness=modulus * size * strain**2,
            length_scale=0.1 * size,
            cracks=[size * np.array(NOTCH)],
            load_steps=size * strain * np.array([0.5, 1, 2]),
        )
        tracking = InterfaceTracking(levels=2, threshold=0.2)
        states = problem.steps(splines(gp.geo.rectangle(size, size), 8), adaptivity=tracking)
        return [state.force / (modulus * strain * size) for state in states]

    assert forces(1e-6, 1e11, 1e-4) == pytest.approx(forces(1e4, 1e-3, 1), rel=1e-4)


def test_the_force_is_the_stress_through_a_section():
    def modulus(x, y):
        return 0.5 + x

    problem = model(mu_lame=modulus, toughness=lambda x, y: 1 + y, split="none", load_steps=[0.7])
    (state,) = problem.steps(splines(gp.geo.square(), 12, degree=3), tolerance=1e-6)
    nodes, weights = np.polynomial.legendre.leggauss(30)
    x = (nodes + 1) / 2
    stress = (1 - state.damage(x, 0.4)) ** 2 * 2 * modulus(x, 0.4) * state.u(x, 0.4, quantity="grad")[1, 1]
    assert state.force == pytest.approx(stress @ weights / 2, rel=1e-4)


def test_an_iteration_that_has_not_converged_says_so():
    problem = model(cracks=[NOTCH], load_steps=[0, 2])
    states = problem.steps(splines(gp.geo.square(), 6), max_iterations=3)
    assert next(states).load == 0
    with pytest.raises(gp.ConvergenceError, match=r"at the load 2: the staggered iteration did not converge"):
        next(states)


def test_models_and_states_can_be_pickled():
    problem = pickle.loads(pickle.dumps(model(load_steps=[0.5])))
    (state,) = problem.steps(splines(gp.geo.square(), 2))
    assert state.damage.name == "damage"
    assert pickle.loads(pickle.dumps(state)).damage(0.3, 0.3) == pytest.approx(1 / 21, rel=1e-5)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"split": "spectal"}, "spectral"),
        ({"length_scale": 0}, "length_scale"),
        ({"toughness": lambda x, y: x - 0.5}, "toughness must be positive"),
        ({"toughness": [1, 2]}, "toughness must be a finite number"),
        ({"mu_lame": -1}, "stable material"),
        ({"residual_stiffness": 1}, "below 1"),
        ({"load_steps": []}, "load_steps"),
        ({"h": 0}, "nothing loads"),
        ({"h": {3: [None, 0], 4: [None, 1]}}, "rigid motion"),
        ({"cracks": NOTCH}, "list of cracks"),
        ({"cracks": [[(0.5, 0.5)]]}, "at least 2 points"),
        ({"cracks": [[(2, 0), (2, 1)]]}, "outside the domain"),
        ({"cracks": [np.eye(3)]}, "2 coordinates"),
    ],
)
def test_bad_data_are_refused(changes, message):
    with pytest.raises(gp.InputError, match=message):
        model(**changes).steps(splines(gp.geo.square(), 2))


def test_bad_arguments_are_refused():
    space = splines(gp.geo.square(), 2)
    for name, value in [("adaptivity", 3), ("tolerance", 2), ("max_iterations", 0), ("solver", "lu")]:
        with pytest.raises(gp.InputError, match=name):
            model().steps(space, **{name: value})
    with pytest.raises(gp.InputError, match='only the field "damage"'):
        model().steps(space, adaptivity=InterfaceTracking(2, 0.2, fields=["u"]))
    with pytest.raises(gp.InputError, match="scalar space"):
        model().steps(gp.VectorSpace(space))
    with pytest.raises(gp.InputError, match="not a surface"):
        model().steps(splines(gp.geo.roof(), 2))
