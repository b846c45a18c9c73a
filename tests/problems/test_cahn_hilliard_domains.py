"""Cahn-Hilliard on domains with corners and singular points, against the modes of their Laplacians.

Near a well, u = 1 + ε φ with −Δφ = k φ and ∂ₙφ = 0 decays at the rate M k (F″ + λ k).
"""

import numpy as np
import pytest
from scipy import special

import geopy as gp
from geopy.problems import CahnHilliard, Potential
from geopy.solvers import GeneralizedAlpha, Newton
from geopy_multipatch import C0Space, C1Space, shapes

slow = pytest.mark.slow
DISK_WAVENUMBER = special.jnp_zeros(1, 1)[0]


def disk_mode(x, y):
    return special.j1(DISK_WAVENUMBER * np.hypot(x, y)) * np.cos(np.arctan2(y, x))


def triangle_mode(x, y):
    return np.cos(np.pi * x) - np.cos(np.pi * y)


def triangle():
    return gp.geo.ruled(gp.geo.line([0, 0], [1, 0]), gp.geo.NurbsPatch([1], [[0, 0, 1, 1]], [[0, 1], [0, 1]]))


def across_the_axis_of_the_l(geometry):
    """An odd function about the axis, which passes through the corner (0, 0) and the centre of mass."""
    msh = gp.CartesianMesh(geometry, nquad=2)
    a, b = (msh.centroids @ msh.measures)[:2]
    return lambda x, y, *z: b * x - a * y


def linear(x, y, *z):
    return x + 0.5 * y + sum(z)


def c0(geometry, nsub, degree):
    return C0Space(gp.CartesianMesh(geometry, nsub=nsub, nquad=degree + 1), degree)


@slow
@pytest.mark.parametrize(
    ("space", "start", "exact"),
    [
        (lambda: c0(shapes.l_shape(), 8, 3), across_the_axis_of_the_l, 5.128703),
        (
            lambda: C1Space(gp.CartesianMesh(shapes.l_shape(), 16, nquad=4), 3),
            across_the_axis_of_the_l,
            5.128703,
        ),
        (lambda: c0(gp.geo.l_shape(), 16, 3), across_the_axis_of_the_l, 5.128703),
        (lambda: c0(shapes.thick_l_shape(), (8, 8, 1), 2), across_the_axis_of_the_l, 5.128703),
        (
            lambda: gp.BSplineSpace(gp.CartesianMesh(gp.geo.disk(), 8, nquad=4), 3),
            lambda _: linear,
            18.271729,
        ),
        (lambda: c0(shapes.sphere(), 4, 2), lambda _: linear, 8.0),
        (lambda: c0(shapes.ball(), 3, 2), lambda _: linear, 27.44045),
    ],
    ids=["L", "L with C1 splines", "L of one patch", "thick L", "disk", "sphere", "ball"],
)
def test_the_slowest_mode_decays_at_its_exact_rate(space, start, exact):
    space = space()
    shape = start(space.msh.geometry)
    life = 1 / exact
    run = CahnHilliard(1.0).run(
        space, lambda *x: 1 + 1e-3 * shape(*x), dt=life / 16, end=3 * life, every=life
    )
    snapshots = [state for state in run if state.snapshot]
    mean = snapshots[0].u.integral() / space.msh.measures.sum()
    *_, before, after = (state.u.l2_error(mean) for state in snapshots)
    assert np.log(before / after) / life == pytest.approx(exact, rel=0.01)


@slow
@pytest.mark.parametrize("degree", [1, 2, 3])
@pytest.mark.parametrize(
    ("geometry", "mode", "k"),
    [(gp.geo.disk, disk_mode, DISK_WAVENUMBER**2), (triangle, triangle_mode, np.pi**2)],
    ids=["disk", "triangle"],
)
def test_the_error_falls_at_the_optimal_order_near_singular_points(geometry, mode, k, degree):
    """With F = u²/2 the equation is linear, and a step of the midpoint rule has a known factor."""
    model = CahnHilliard(0.1, Potential("u**2 / 2"))
    dt = 0.5 / (k * (1 + 0.1 * k))
    factor = (1 - 0.25) / (1 + 0.25)
    midpoint = GeneralizedAlpha(rho_infinity=1.0, newton=Newton(tolerance=1e-12))

    errors = []
    for nsub in (16, 32, 64, 128):
        space = gp.BSplineSpace(gp.CartesianMesh(geometry(), nsub=nsub, nquad=degree + 2), degree)
        *_, last = model.run(space, mode, dt=dt, end=dt, stepper=midpoint)
        errors.append(last.u.l2_error(lambda x, y: factor * mode(x, y)))
    assert np.log2(errors[:-1]) - np.log2(errors[1:]) == pytest.approx(degree + 1, abs=0.15)


@slow
def test_a_mode_grows_on_the_fine_disk():
    growth = DISK_WAVENUMBER**2 * (1 - 0.02 * DISK_WAVENUMBER**2)
    space = gp.BSplineSpace(gp.CartesianMesh(gp.geo.disk(), nsub=48, nquad=4), degree=3)
    options = {"dt": 1 / growth / 40, "end": 1 / growth, "velocity": "consistent"}
    *_, last = CahnHilliard(0.02).run(space, lambda x, y: 1e-4 * disk_mode(x, y), **options)
    assert last.u.l2_error(lambda x, y: np.e * 1e-4 * disk_mode(x, y)) < 1e-3 * last.u.norm()


def test_a_mode_grows_on_a_revolved_sphere():
    meridian = gp.geo.arc(1, -np.pi / 2, np.pi / 2).transformed([[1, 0], [0, 0], [0, 1]])
    space = gp.BSplineSpace(
        gp.CartesianMesh(gp.geo.revolve(meridian), nsub=4, nquad=4), degree=3, periodic=[1]
    )
    *_, last = CahnHilliard(0.05).run(
        space, lambda x, y, z: 1e-4 * z, dt=0.02, end=0.5, velocity="consistent"
    )
    assert last.u.l2_error(lambda x, y, z: 1e-4 * np.exp(0.9) * z) < 1e-2 * last.u.norm()
