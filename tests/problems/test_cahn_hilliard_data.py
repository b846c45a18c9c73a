"""Mobilities, fluxes, sources and Dirichlet values of the Cahn-Hilliard equation, against exact results."""

from functools import cache

import numpy as np
import pytest
import sympy

import geopy as gp
from geopy.problems import CahnHilliard, Potential
from geopy_hierarchical import InterfaceTracking

FORMS = pytest.mark.parametrize("formulation", ["primal", "mixed"])
MESHES = pytest.mark.parametrize("adaptive", [False, True])
CONVEX = Potential("u**2 / 2")
X, Y, T, U = sympy.symbols("x y t u")


def splines(geometry=None, nsub=8, degree=2, **options):
    msh = gp.CartesianMesh(geometry or gp.geo.square(), nsub=nsub, nquad=degree + 1)
    return gp.BSplineSpace(msh, degree=degree, **options)


def drop(x, y):
    return np.tanh((0.25 - np.hypot((x - 0.5) / 1.3, (y - 0.5) * 1.1)) / np.sqrt(3e-3))


def manufactured(exact, mobility, lambda_, slope):
    """The source and the fluxes through the sides of the unit square, for the potential's slope F′."""
    M = sympy.Matrix(mobility if isinstance(mobility, list) else [[mobility, 0], [0, mobility]])
    mu = slope.subs(U, exact) - lambda_ * (exact.diff(X, 2) + exact.diff(Y, 2))
    j = M.subs(U, exact) * sympy.Matrix([mu.diff(X), mu.diff(Y)])
    source = exact.diff(T) - j[0].diff(X) - j[1].diff(Y)
    f, *fluxes = (sympy.lambdify((X, Y, T), each, cse=True) for each in (source, -j[0], j[0], -j[1], j[1]))
    return f, dict(enumerate(fluxes, start=1))


@FORMS
@MESHES
@pytest.mark.parametrize("waves", [(1, 1), (1, -1), (1, 0)])
def test_waves_along_and_across_an_anisotropic_mobility(formulation, adaptive, waves):
    mobility = np.array([[2.5, 1.5], [1.5, 2.5]])  # 4 along the diagonal, and 1 across it
    k = 2 * np.pi * np.array(waves)
    rate = k @ mobility @ k * (1 - 0.005 * k @ k)

    def wave(x, y):
        return 1e-4 * np.cos(k[0] * x + k[1] * y)

    space = splines(nsub=6 if adaptive else 12, degree=4, periodic=[0, 1])
    model = CahnHilliard(0.005, mobility=mobility, formulation=formulation)
    options = {"velocity": "consistent", "adaptivity": InterfaceTracking(2, 0.1) if adaptive else None}
    first, *_, last = model.run(space, wave, dt=0.05 / rate, end=0.2 / rate, **options)
    assert np.log(last.u.l2_error(0.0) / first.u.l2_error(0.0)) == pytest.approx(0.2, rel=2e-3)


@pytest.mark.slow
@FORMS
@pytest.mark.parametrize(
    "mobility", ["1 + x*y + u**2", [["2 + x*u", "0.3 + y/2"], ["y/2 + 0.3", "1 + u**2"]]]
)
def test_rates_in_space_with_fluxes(formulation, mobility):
    exact = (1 + T) * (sympy.cos(sympy.pi * X) * Y**2 * (3 - 2 * Y) + X**2 * (3 - 2 * X)) / 2
    f, flux = manufactured(exact, mobility, 0.1, U)
    model = CahnHilliard(0.1, CONVEX, mobility=mobility, f=f, flux=flux, formulation=formulation)
    u = sympy.lambdify((X, Y, T), exact)
    errors = []
    for nsub in (8, 16):
        space = splines(nsub=nsub, degree=3)
        *_, last = model.run(space, lambda x, y: u(x, y, 0), dt=0.02, end=0.2, velocity="consistent")
        errors.append(last.u.l2_error(lambda x, y: u(x, y, 0.2)))
    assert np.log2(errors[0] / errors[1]) > 3.7


@cache
def moving_data(formulation):
    """A cubic, so that the error is the time steps' alone. It starts at t = 1."""
    exact = sympy.sin(3 * T) * X**2 * (3 - 2 * X) + sympy.cos(2 * T) * Y**2 * (3 - 2 * Y)
    mobility = "(1 + x) * t / 10"
    f, flux = manufactured(exact, mobility, 0.1, U)
    u = sympy.lambdify((X, Y, T), exact)
    del flux[1]
    data = {"f": f, "flux": flux, "drchlt_sides": [1], "h": u}
    return CahnHilliard(0.1, CONVEX, mobility=mobility, formulation=formulation, **data), u


def error_in_time(formulation, adaptive, **steps):
    model, u = moving_data(formulation)
    adaptivity = InterfaceTracking(2, 1.5, indicator="gradient") if adaptive else None
    options = {"start": 1, "end": 2, "velocity": "consistent", "adaptivity": adaptivity, **steps}
    states = list(model.run(splines(nsub=4, degree=3), lambda x, y: u(x, y, 1), **options))
    assert not adaptive or len({state.u.space.ndof for state in states}) > 2
    return states[-1].u.l2_error(lambda x, y: u(x, y, 2)), states[-1].step


@pytest.mark.slow
@FORMS
@MESHES
def test_second_order_in_time_with_fixed_steps(formulation, adaptive):
    coarse, fine = (error_in_time(formulation, adaptive, dt=dt)[0] for dt in (0.05, 0.025))
    assert np.log2(coarse / fine) == pytest.approx(2, abs=0.15)


@pytest.mark.slow
@FORMS
@MESHES
def test_second_order_in_time_with_adaptive_steps(formulation, adaptive):
    (rough, few), (fine, many) = (error_in_time(formulation, adaptive, tolerance=t) for t in (1e-2, 1e-3))
    assert np.log(rough / fine) / np.log(many / few) > 1.8


@FORMS
@MESHES
@pytest.mark.parametrize("steps", [{"dt": 0.005}, {"tolerance": 1e-2}])
def test_the_mass_that_fluxes_bring_in(formulation, adaptive, steps):
    flux = {1: 0.2, 2: lambda x, y, t: -10 * t * y, 4: gp.Formula("x * t", ("x", "y", "z", "t"))}
    model = CahnHilliard(0.02, flux=flux, formulation=formulation)
    assert not model.conserves_mass and not model.lowers_energy

    space = splines(gp.geo.rectangle(3, 1), nsub=(8, 3) if adaptive else (16, 6))
    options = {"velocity": "consistent", "adaptivity": InterfaceTracking(2, 0.2) if adaptive else None}
    first, *later = model.run(space, lambda x, y: np.tanh(5 * (x - 1)), end=0.02, **options, **steps)
    # Generalized-α errs by a thirtieth of dt² times the slope of the inflow; the adaptive scheme is exact.
    allowed = steps.get("dt", 0) ** 2 / 40 + 1e-10
    for state in later:
        t = state.time
        assert state.u.integral() - first.u.integral() == pytest.approx(0.2 * t - t**2 / 4, abs=allowed)


def test_a_source_in_x_y_z_and_t_on_a_plane():
    model = CahnHilliard(0.1, f=gp.Formula("2 * t", ("x", "y", "z", "t")))
    *_, last = model.run(splines(), 0.9, end=0.1, tolerance=1e-2, velocity="consistent")
    assert last.u.integral() == pytest.approx(0.91)


def test_a_mobility_that_jumps_in_u_takes_the_mixed_form():
    assert CahnHilliard(0.1, mobility="where(u > 0, 1, 0.1)").formulation_on(splines()) == "mixed"


def test_a_mobility_that_vanishes_in_a_phase_takes_the_mixed_form():
    assert CahnHilliard(0.1, mobility="1 - u**2").formulation_on(splines()) == "mixed"
    assert CahnHilliard(0.1, mobility="1.1 - u**2").formulation_on(splines()) == "primal"
    bounded = gp.problems.Potential.logarithmic()  # its wells lie inside ±1
    assert CahnHilliard(0.1, bounded, mobility="1 - u**2").formulation_on(splines()) == "primal"


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:the fourth-order form")
@MESHES
def test_a_drop_with_a_degenerate_mobility(adaptive):
    energies = []
    for formulation in ("primal", "mixed"):
        model = CahnHilliard(1.5e-3, mobility="1 - u**2", formulation=formulation)
        adaptivity = InterfaceTracking(2, 0.02) if adaptive else None
        space = splines(nsub=14 if adaptive else 28, degree=3)
        states = list(model.run(space, drop, dt=5e-3, end=0.1, adaptivity=adaptivity))
        assert states[-1].u.integral() == pytest.approx(states[0].u.integral(), abs=1e-12)
        assert 1 < np.abs(states[-1].u(*np.meshgrid(*[np.linspace(0, 1, 50)] * 2))).max() < 1.03
        assert np.diff([state.energy for state in states]).max() < 0
        energies.append(states[0].energy - states[-1].energy)
    assert energies[0] == pytest.approx(energies[1], rel=0.05)


@FORMS
@pytest.mark.parametrize("mobility", ["1 - u**2", [["2 - 2*u**2", "1 - u**2"], ["1 - u**2", "3 - 3*u**2"]]])
def test_nothing_moves_where_the_mobility_would_be_negative(formulation, mobility):
    model = CahnHilliard(0.05, mobility=mobility, formulation=formulation)
    first, last = model.run(splines(), lambda x, y: 1.05 + 0.02 * np.cos(np.pi * x), dt=0.1, end=0.1)
    assert np.allclose(last.u.coefficients, first.u.coefficients, rtol=0, atol=1e-10)


@pytest.mark.parametrize(
    "mobility",
    [
        "1 + x*t/9 - u**2",
        [["2 + x*u", "u*y*t"], ["u*y*t", "3 + u**2"]],
        [["(1 - u**2) * (1 + x)", 0], [0, 1]],
    ],
)
def test_the_tangent_is_the_derivative_of_the_force(mobility):
    space = splines(gp.geo.ring(0.5, 1), nsub=5)
    model = CahnHilliard(0.1, mobility=mobility, contact_angle={1: 60})
    u = gp.l2_projection(space, lambda x, y: 1.1 * np.sin(3 * x + y)).coefficients
    change = 1e-7 * np.random.default_rng(0).normal(size=space.ndof)
    ahead, behind = (model.force(gp.Field(space, u + sign * change), 0.5) for sign in (1, -1))
    expected = model.tangent(gp.Field(space, u), 0.5) @ change
    assert np.abs((ahead - behind) / 2 - expected).max() < 1e-6 * np.abs(expected).max()


@pytest.mark.slow
def test_the_forms_agree_for_a_tensor_on_a_curved_surface():
    points = [[[i / 2, j / 2, (i == 1) / 2 + i * j / 8 - (j == 1) / 3] for j in range(3)] for i in range(3)]
    surface = gp.geo.NurbsPatch(degree=(2, 2), knots=[[0, 0, 0, 1, 1, 1]] * 2, points=points)
    mobility = [["2 + z", 0.2, "x/2"], [0.2, "2 + u", 0.5], ["x/2", 0.5, "3 + y*z"]]
    space = splines(surface, nsub=8, degree=3)
    ends = []
    for formulation in ("primal", "mixed"):
        model = CahnHilliard(0.02, CONVEX, mobility=mobility, formulation=formulation)
        *_, last = model.run(space, lambda x, y, z: (16 * x * (1 - x) * y * (1 - y)) ** 2, dt=5e-3, end=0.05)
        ends.append(last.u)
    assert ends[0].l2_error(ends[1]) < 5e-5  # without the curvature's terms it is 5e-4


@pytest.mark.parametrize("mobility", ["where(x < 0.5, 1, 4)", lambda x: np.where(x < 0.5, 1, 4)])
def test_a_mobility_that_jumps_takes_the_mixed_form(mobility):
    """In the steady state the flux is 1 everywhere, so μ falls by ∫ 1/M."""
    model = CahnHilliard(0.01, CONVEX, mobility=mobility, flux={1: 1, 2: -1})
    *_, last = model.run(splines(gp.geo.interval(), nsub=16, regularity=0), 0.0, end=5, tolerance=1e-3)
    assert last.chemical_potential(0.0) - last.chemical_potential(1.0) == pytest.approx(0.625, rel=1e-4)
    assert model.formulation_on(splines(gp.geo.interval())) == "mixed"


def test_a_smooth_function_acts_as_its_formula():
    u = gp.l2_projection(splines(), lambda x, y: np.sin(3 * x + y))
    given = (lambda x, y, t: 1 + t * x * y**2, "1 + t * x * y**2")
    function, formula = (CahnHilliard(0.1, mobility=[[m, 0.1], [0.1, 1]]).force(u, 2.0) for m in given)
    assert np.allclose(function, formula, rtol=0, atol=1e-7)


def test_a_tensor_that_is_strongly_oblique_to_a_wall_takes_the_mixed_form():
    oblique = [[1, 0.9], [0.9, 1]]
    assert CahnHilliard(0.1, mobility=oblique).formulation_on(splines()) == "mixed"
    assert CahnHilliard(0.1, mobility=oblique).formulation_on(splines(periodic=[0, 1])) == "primal"
    assert CahnHilliard(0.1, mobility=[[1, 0], [0, 0]]).formulation_on(splines()) == "primal"
    with pytest.warns(gp.GeopyWarning, match="oblique"):
        CahnHilliard(0.1, mobility=oblique, formulation="primal").initial_state(splines(), 0.0)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"mobility": [1, 2]}, "square matrix"),
        ({"mobility": np.eye(3)}, "3 × 3 matrix, but the domain has 2"),
        ({"mobility": [[1, "x/9"], [0, 1]]}, "symmetric"),
        ({"mobility": [[1, 2], [2, 1]]}, "eigenvalue -1 at"),
        ({"mobility": "1 + z"}, "uses z"),
        ({"mobility": "x - 0.1"}, "not negative"),
        ({"mobility": "0.015 - t"}, "at t = 0.01[5-9].*not negative"),
        ({"mobility": "u - 1 + t"}, "negative"),
        ({"mobility": lambda x, y: np.eye(2)}, "matrix of them"),
        ({"flux": 1.0}, "maps sides"),
        ({"flux": {1: "x"}}, "flux through side 1 is a finite number"),
        ({"flux": {7: 0}}, "7"),
        ({"flux": {1: 1}, "drchlt_sides": [1]}, "only one"),
        ({"flux": {1: lambda x, y, t: np.log(-t - y)}}, "the flux through side 1 .*is nan"),
    ],
)
def test_bad_data(options, message):
    with pytest.raises(gp.InputError, match=message):
        list(CahnHilliard(0.1, **options).run(splines(), 0.0, dt=0.01, end=0.03))
