"""Each feature of the Cahn-Hilliard model against what theory says."""

import warnings

import numpy as np
import pytest
from scipy.optimize import brentq

import geopy as gp
from geopy.problems import CahnHilliard, Potential
from geopy_hierarchical import InterfaceTracking
from geopy_multipatch import C1Space, shapes

slow = pytest.mark.slow


def splines(geometry, nsub, degree=2, **options):
    return gp.BSplineSpace(gp.CartesianMesh(geometry, nsub, nquad=degree + 1), degree, **options)


def line(nsub, degree=3, **options):
    return splines(gp.geo.interval(), nsub, degree, **options)


def last(states):
    *_, state = states
    return state


@pytest.mark.parametrize(
    ("options", "mobility", "curvature"),
    [
        ({}, 1, -0.88),
        ({"mobility": 2.5, "potential": Potential("u**4 - u**2 + u")}, 2.5, -1.52),
        ({"mobility": "1 - u**2", "potential": Potential.logarithmic()}, 0.96, 1 / 0.96 - 1.5),
    ],
    ids=["plain", "formula", "logarithmic"],
)
@pytest.mark.parametrize("waves", [1, 2])
def test_growth_rate_of_a_mode(waves, options, mobility, curvature):
    model, k = CahnHilliard(0.01, **options), 2 * np.pi * waves
    rate = -mobility * k**2 * (curvature + 0.01 * k**2)
    end = 0.5 / abs(rate)
    states = model.run(
        line(64), lambda x: 0.2 + 1e-4 * np.cos(k * x), dt=end / 16, end=end, velocity="consistent"
    )
    first, *_, final = (state.u.l2_error(0.2) for state in states)
    assert np.log(final / first) / end == pytest.approx(rate, rel=1e-3)


@pytest.mark.parametrize("adaptivity", [None, InterfaceTracking(4, 1e-4)], ids=["fixed", "adaptive"])
def test_tanh_profile_and_its_energy(adaptivity):
    model = CahnHilliard(2e-4, Potential("5 * (u - 0.3)**2 * (0.7 - u)**2"), mobility=5)
    space, width = line(32 if adaptivity else 256), np.sqrt(2e-4 / 0.4)
    start = lambda x: 0.5 + 0.2 * np.tanh((x - 0.5) / (1.5 * width))  # noqa: E731
    u = last(model.run(space, start, dt=1e-5, end=0.3, tolerance=1e-2, adaptivity=adaptivity)).u
    assert u.l2_error(lambda x: 0.5 + 0.2 * np.tanh((x - 0.5) / width)) < 1e-5 and u.space.ndof < 260
    assert model.energy(u) == pytest.approx(np.sqrt(2e-3) * 0.4**3 / 6, rel=1e-5)


@slow
@pytest.mark.parametrize(
    ("angle", "options", "adaptivity"),
    [(60, {}, None), (125, {"mobility": "2 + u"}, InterfaceTracking(2, 0.01))],
    ids=["fixed", "adaptive"],
)
def test_angle_at_a_wall(angle, options, adaptivity):
    """Between two walls with the angles θ and 180° − θ, an interface comes to rest as a straight line."""
    model = CahnHilliard(1e-3, contact_angle={3: angle, 4: 180 - angle}, **options)
    space = splines(gp.geo.rectangle(1, 0.4), (15, 6) if adaptivity else (30, 12), 3)
    front = lambda x, y: np.tanh((0.5 - x) / 0.045)  # noqa: E731
    states = list(model.run(space, front, dt=1e-4, end=10, tolerance=3e-2, adaptivity=adaptivity))
    low, high = (brentq(states[-1].u, 0.1, 0.9, args=(y,)) for y in (0.0, 0.4))
    assert np.degrees(np.arctan2(0.4, low - high)) == pytest.approx(angle, abs=0.3)
    length = 0.4 * np.sin(np.radians(angle))  # the line's 0.4/sin θ, less what the walls gain
    assert model.energy(states[-1].u) == pytest.approx(np.sqrt(8e-3) / 3 * length, rel=3e-3)


@slow
@pytest.mark.filterwarnings("ignore:the mesh is too coarse")
@pytest.mark.parametrize("tolerance", [None, 0.02], ids=["fixed", "adaptive"])
@pytest.mark.parametrize("patches", [False, True], ids=["ring", "patches"])
def test_change_of_units(patches, tolerance):
    def history(length, duration):
        if patches:
            space = C1Space(gp.CartesianMesh(shapes.hexagon().scaled(length), 4, nquad=4), 3, 1)
        else:
            space = splines(gp.geo.ring().translated([-1, -1]).scaled(length), (4, 8))
        model = CahnHilliard(3e-3 * length**2, mobility=length**2 / duration, contact_angle={1: 70})
        states = model.run(
            space,
            lambda x, y: np.tanh((0.3 - np.hypot(x / length + 0.1, 0.7 * y / length)) / 0.08),
            dt=1e-3 * duration,
            end=3e-3 * duration,
            tolerance=tolerance,
            adaptivity=InterfaceTracking(2 if patches else 3, 0.1),
        )
        return np.array(
            [
                (s.u.space.msh.nel, s.u.space.ndof, s.time / duration, model.energy(s.u) / length**2)
                for s in states
            ]
        )

    unit = history(1.0, 1.0)
    assert len(set(unit[:, 0])) > 1
    for units in ((1e-6, 1e-12), (1e4, 1e3)):
        np.testing.assert_allclose(history(*units), unit, rtol=1e-6)


@pytest.mark.parametrize(
    "adaptivity", [None, pytest.param(InterfaceTracking(3, 1e-3), marks=slow)], ids=["fixed", "adaptive"]
)
def test_dirichlet_side_fills_the_domain(adaptivity):
    """Where the potential is convex, the only state at rest with u = h and ∂ₙu = 0 is the constant h."""
    model = CahnHilliard(0.01, drchlt_sides=[1], h=0.8)
    states = list(model.run(line(8), 1.1, dt=1e-4, end=20, tolerance=0.3, adaptivity=adaptivity))
    assert all(state.u(0.0) == pytest.approx(0.8, abs=1e-13) for state in states)
    assert states[-1].u.l2_error(0.8) < 1e-6 and len(states) < 150


def test_decay_between_dirichlet_sides():
    """For F = 0 this is the clamped beam, whose first eigenvalue is 4.73004⁴."""
    model = CahnHilliard(1.0, Potential("1e-12 * u**2"), drchlt_sides=[1, 2], h={1: 2.0, 2: 2.0})
    states = model.run(line(16), lambda x: 2 + np.sin(np.pi * x) ** 2, dt=1e-4, end=4e-3)
    *_, before, after = (state.u.l2_error(2.0) for state in states)
    assert np.log(before / after) / 1e-4 == pytest.approx(4.73004**4, rel=1e-3)


@slow
def test_a_drop_on_the_periodic_seam_is_like_one_in_the_middle():
    def history(centre):
        def drop(x, y):
            x, y = ((each - centre + 0.5) % 1 - 0.5 for each in (x, y))
            return np.tanh((0.2 - np.hypot(0.7 * (x - 0.03), 1.3 * (y + 0.02))) / 0.045)

        space, tracking = (
            splines(gp.geo.square(), 8, periodic=[0, 1]),
            InterfaceTracking(3, 0.1, start="adapted"),
        )
        states = model.run(space, drop, dt=2e-3, end=0.02, adaptivity=tracking)
        return np.array(
            [(s.u.space.msh.nel, s.u.space.ndof, model.energy(s.u), s.u(centre, centre)) for s in states]
        )

    model = CahnHilliard(1e-3)
    middle = history(0.5)
    assert len(set(middle[:, 0])) > 2
    np.testing.assert_allclose(history(0.0), middle, rtol=1e-6)


@slow
@pytest.mark.parametrize(("theta_c", "mobility"), [(2.5, "1 - u**2"), (3.0, 1.0)])
def test_logarithmic_potential_is_retried_and_reaches_its_wells(theta_c, mobility):
    def run(**steps):
        tracking = InterfaceTracking(5, 0.2)
        return list(
            model.run(line(16), lambda x: 0.6 * np.cos(np.pi * x), dt=0.03, adaptivity=tracking, **steps)
        )

    model = CahnHilliard(1e-3, Potential.logarithmic(1, theta_c), mobility=mobility)
    with pytest.raises(
        gp.ConvergenceError, match=r"step of 0.03 from t = 0 failed.*potential's domain.*tolerance"
    ):
        run(end=0.03)
    states = run(end=100, tolerance=0.1)
    u, well = states[-1].u, brentq(lambda u: np.arctanh(u) - theta_c * u, 0.1, 1 - 1e-9)
    assert states[1].dt < 0.03 and len(states) < 100 and u.space.ndof < 100
    assert u([0.0, 1.0]) == pytest.approx([well, -well], abs=1e-3) and abs(u.integral()) < 1e-12


def test_consistent_velocity():
    start = CahnHilliard(0.1).initial_state(
        line(32, 6), lambda x: np.cos(np.pi * x) / 2, velocity="consistent"
    )

    def exact(x):
        c = np.cos(np.pi * x)
        return np.pi**2 * ((1 - 0.1 * np.pi**2) * c / 2 + (6 * c - 9 * c**3) / 8)

    assert start.udot.l2_error(exact) < 1e-3 * start.udot.norm()


def test_initial_field_from_an_earlier_result():
    model, tracking = CahnHilliard(1e-3), InterfaceTracking(4, 0.05)
    earlier = last(
        model.run(line(8), lambda x: np.tanh((x - 0.4) / 0.06), dt=1e-4, end=4e-4, adaptivity=tracking)
    ).u
    assert model.initial_state(earlier.space, earlier).u is earlier
    adapted = InterfaceTracking(5, 0.05, start="adapted")
    for space, adaptivity in ((line(8), tracking), (line(8), adapted), (line(100, 2), None)):
        u = model.initial_state(space, earlier, adaptivity=adaptivity).u
        assert u.relative_distance(earlier) < 3e-3 and u.integral() == pytest.approx(
            earlier.integral(), rel=1e-6
        )


def test_noise_follows_its_seed_and_amplitude():
    def start(seed):
        return CahnHilliard(0.01).initial_state(line(500, 2), 0.3, noise=0.1, seed=seed).u

    assert np.array_equal(start(1).coefficients, start(1).coefficients)
    assert start(1).relative_distance(start(2)) > 0.1
    # The projection keeps one of the three values per element, and the variance of each is 0.1²/3.
    assert start(1).l2_error(0.3) == pytest.approx(0.1 / 3, rel=0.1)


def test_a_lambda_in_the_wrong_unit_is_named():
    space = splines(gp.geo.square().scaled(1e-6), 16)
    with pytest.warns(gp.GeopyWarning, match="square of a length"):
        states = CahnHilliard(0.004).run(space, lambda x, y: 1e6 * x, dt=1e-3, end=1e-3)
    with pytest.raises(gp.ConvergenceError, match="Try a smaller dt") as caught:
        last(states)
    assert "boundary conditions" not in str(caught.value)


def test_warning_of_a_mesh_that_is_too_coarse():
    model = CahnHilliard(1e-4)  # interfaces are 0.028 wide
    with pytest.warns(gp.GeopyWarning, match="too coarse for lambda = 0.0001") as caught:
        model.run(splines(gp.geo.square(), (100, 4)), 0.0, dt=1, end=1)
        model.initial_state(line(8, 2), 0.0, adaptivity=InterfaceTracking(3, 0.2))
    assert [warning.filename for warning in caught] == 2 * [__file__]
    with warnings.catch_warnings(action="error"):
        model.initial_state(line(8, 2), 0.0, adaptivity=InterfaceTracking(5, 0.2))


def hollow(x, *time):
    return np.sqrt(x - 0.5)


@pytest.mark.parametrize(
    ("model", "run", "cause"),
    [
        ({}, {"u": hollow}, r"function hollow is nan at the point \(0\.0"),
        ({"f": hollow}, {}, r"function hollow is nan at the point \(0\.0"),
        ({"f": lambda x: x}, {}, r"then the time"),
        ({"drchlt_sides": [1], "h": hollow}, {}, r"function hollow is nan at the point \(0\)"),
        ({"mobility": "sqrt(u - 1)"}, {}, r"mobility.* nan at the point"),
        ({"mobility": "u - 1"}, {}, r"mobility.*negative"),
        ({"potential": Potential.logarithmic()}, {"u": 1.5}, "initial field leaves the potential's domain"),
        ({"potential": "u**2"}, {}, "must be a Potential"),
        ({"mobility": 0}, {}, "mobility"),
        ({"mobility": "1 - w"}, {}, "w"),
        ({"mobility": lambda u: u}, {}, "mobility.*formula"),
        ({"f": 1.0}, {}, "function"),
        ({"penalty": "stabel"}, {}, "did you mean 'stable'"),
        ({"drchlt_sides": [3]}, {}, "3"),
        ({"drchlt_sides": 1}, {}, "drchlt_sides"),
        ({"contact_angle": {3: 60}}, {}, "3"),
        ({"contact_angle": {1: 180}}, {}, "below 180"),
        ({"contact_angle": {1: 60}, "drchlt_sides": [1]}, {}, "Dirichlet"),
        ({"contact_angle": {1: 60}}, {"space": line(8, periodic=[0])}, "periodic"),
        ({"formulation": "primal"}, {"space": line(32, 1)}, "only C0"),
        ({}, {"space": line(8).msh}, "space"),
        ({}, {"u": "x"}, "initial field"),
        ({}, {"u": np.nan}, "nan"),
        ({}, {"noise": -1}, "noise"),
        ({}, {"velocity": "none"}, "velocity"),
        ({}, {"dt": 0}, "dt"),
        ({}, {"tolerance": -1}, "tolerance"),
        ({}, {"adaptivity": 3}, "adaptivity"),
        ({"potential": Potential("u**2")}, {"adaptivity": InterfaceTracking(2, 0.2)}, "two wells"),
    ],
)
def test_bad_input(model, run, cause):
    with pytest.raises(gp.GeopyError, match=cause):
        last(CahnHilliard(0.01, **model).run(**{"space": line(8), "u": 0.1, "dt": 0.01, "end": 0.01} | run))
