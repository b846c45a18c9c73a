import math
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.optimize import brentq, fsolve

from geopy.errors import InputError
from geopy.formula.potential import Potential

pytestmark = pytest.mark.filterwarnings("error")
EVERYWHERE = (-math.inf, math.inf)


def assert_quartic(F, a, b, height, tolerance=1e-12):
    """F is height · (u − a)²(u − b)² plus a line, whose interface is a tanh."""
    assert F.wells == pytest.approx((a, b), rel=1e-15, abs=tolerance * (b - a))
    assert F.domain == EVERYWHERE
    assert F.surface_tension(3) / (math.sqrt(6 * height) * (b - a) ** 3 / 6) == pytest.approx(1, rel=1e-8)
    assert F.interface_width(3) * math.sqrt(2 * height / 3) * (b - a) == pytest.approx(4, rel=1e-8)


@pytest.mark.parametrize(
    ("a", "b"), [(-1, 1), (0.3, 0.7), (0, 1), (-1e-3, 1e-3), (100, 101), (-1e4, 1e4), (-1e6 - 1, -1e6)]
)
@pytest.mark.parametrize("height", [1e-20, 1e9])
def test_wells_at_any_scale(a, b, height):
    assert_quartic(Potential(f"{height} * (u - {a})**2 * (u - {b})**2"), a, b, height)


@settings(max_examples=12)
@given(st.floats(-9, 9), st.floats(-100, 100), st.floats(-100, 100))
def test_a_line_does_not_move_the_wells(exponent, offset, tilt):
    scale = 10**exponent
    v = f"(u / {scale} - {offset})"
    F = Potential(f"({v}**2 - 1)**2 + {tilt} * {v} + 1e15")
    assert_quartic(F, (offset - 1) * scale, (offset + 1) * scale, scale**-4)


def test_an_expanded_polynomial():
    assert_quartic(Potential("u**4 - 402 * u**3 + 60601 * u**2"), 100, 101, 1, tolerance=1e-8)


def test_the_double_well():
    F, u = Potential.double_well(sigma=2, nu=3), np.linspace(-2, 2, 12).reshape(3, 4)
    for order, exact in enumerate([(u**2 - 1.5) ** 2 / 2, 2 * u**3 - 3 * u, 6 * u**2 - 3, 12 * u]):
        np.testing.assert_allclose(F.derivative(u, order), exact, rtol=1e-13)
    assert_quartic(F, -math.sqrt(1.5), math.sqrt(1.5), 0.5)
    assert Potential.double_well().interface_width(1e-3) == pytest.approx(2 * math.sqrt(2e-3), rel=1e-12)


@pytest.mark.parametrize("theta", [0.999, 0.6, 0.2, 0.07, 0.01])
def test_logarithmic_wells(theta):
    well = math.tanh(brentq(lambda s: theta * s - math.tanh(s), 1e-3, 1e3, xtol=1e-16))
    shipped = Potential.logarithmic(theta, 1)
    for F in (shipped, Potential(shipped.text)):
        assert F.wells == pytest.approx((-well, well), rel=1e-11 if theta > 0.9 else 1e-15, abs=0)
        assert F.domain == (-1, 1)
        assert np.isfinite(F.derivative(F.wells, 2)).all()


def test_the_logarithmic_interface():
    F = Potential.logarithmic(0.5, 2)
    a, b = F.wells
    tension = quad(lambda u: math.sqrt(6 * (F(u) - F(b))), a, b, epsabs=1e-12)[0]
    assert F.surface_tension(3) == pytest.approx(tension, rel=1e-10)
    assert F.interface_width(3) == pytest.approx((b - a) / math.sqrt(2 * (F(0) - F(b)) / 3), rel=1e-12)


@pytest.mark.parametrize("order", range(4))
def test_logarithmic_derivatives_are_nan_outside(order):
    shipped, u = Potential.logarithmic(), np.array([-2, -1, -0.9, 0.1, 0.99, 1, 1.5, np.nan])
    values = shipped.derivative(u, order)
    np.testing.assert_array_equal(np.isnan(values), ~(abs(u) < 1))
    np.testing.assert_allclose(values, Potential(shipped.text).derivative(u, order), rtol=1e-12)
    assert math.isnan(shipped.derivative(1.5, order))


def test_an_unsymmetric_polymer_mixture():
    def value(u):
        return u * np.log(u) / 10 + (1 - u) * np.log(1 - u) + 1.2 * u * (1 - u)

    def mismatch(wells):
        return value(wells + 1e-30j).imag / 1e-30 - np.diff(value(wells)) / np.diff(wells)

    F = Potential("u * log(u) / 10 + (1 - u) * log(1 - u) + 1.2 * u * (1 - u)")
    assert F.wells == pytest.approx(fsolve(mismatch, [0.005, 0.65], xtol=1e-12), rel=1e-10)
    assert F.domain == (0, 1)


def test_a_well_very_near_zero():
    F = Potential("u * log(u) + (1 - u) * log(1 - u) + 30 * u * (1 - u)")
    assert F.wells == pytest.approx((math.exp(-30), 1 - math.exp(-30)), rel=1e-10, abs=0)


@pytest.mark.parametrize(
    ("text", "wells", "domain"),
    [
        ("u**2 * (u**2 - 1)**2", (-1, 1), EVERYWHERE),
        ("(u**2 - 1)**4", (-1, 1), EVERYWHERE),
        ("(abs(u) - 1)**2", (-1, 1), EVERYWHERE),
        ("min((u - 2)**2, 3 * (u - 5)**2)", (2, 5), EVERYWHERE),
        ("min((u - 2)**2, (u - 2.01)**2) + 7 * u", (2, 2.01), EVERYWHERE),
        ("where(u < 0.5, u**2, (u - 1)**2)", (0, 1), EVERYWHERE),
        ("(cosh(u) - 2)**2", (-math.acosh(2), math.acosh(2)), EVERYWHERE),
        ("(u**2 - 1)**2 * exp(-u**2)", (-1, 1), EVERYWHERE),
        ("(u**2 - 1)**2 / (3 - u**2)", (-1, 1), (-math.sqrt(3), math.sqrt(3))),
        ("(u**2 - 1)**2 / (3 - u**2)**2", (-1, 1), (-math.sqrt(3), math.sqrt(3))),
        ("(u - 1)**2 * (u - 2)**2 / u", (1, 2), (0, math.inf)),
        ("u**2 / 2", None, EVERYWHERE),
        ("u**4 - 4 * u**3 + 6 * u**2 - 4 * u", None, EVERYWHERE),
        ("0", None, EVERYWHERE),
        ("-u**2", None, EVERYWHERE),
        ("exp(u)", None, EVERYWHERE),
        ("u * log(u)", None, (0, math.inf)),
        ("u**2 + 1 / u**2", None, (0, math.inf)),
        ("1 / u", None, (0, math.inf)),
        ("-log(u - 1000) - log(1000.5 - u)", None, (1000, 1000.5)),
    ],
)
def test_other_shapes(text, wells, domain):
    F = Potential(text)
    assert F.domain == pytest.approx(domain, rel=1e-15, abs=0)
    assert F.wells == (wells and pytest.approx(wells, rel=1e-13))


def test_interfaces_with_kinks():
    assert Potential("(abs(u) - 1)**2").surface_tension(0.5) == pytest.approx(1, rel=1e-10)
    assert Potential("(abs(u) - 1)**2").interface_width(0.5) == pytest.approx(1, rel=1e-10)
    assert Potential("u**2 * (u**2 - 1)**2").surface_tension(0.5) == pytest.approx(0.5, rel=1e-8)


def test_given_wells():
    F = Potential("1 + cos(pi * u)", wells=[1, -1])
    assert F.wells == (-1, 1)
    assert F.surface_tension(1) == pytest.approx(8 / math.pi, rel=1e-10)


@pytest.mark.parametrize(
    ("action", "cause"),
    [
        (lambda: Potential("u**2 / 2").surface_tension(1), "two wells"),
        (lambda: Potential.logarithmic(2, 1).interface_width(1), "two wells"),
        (lambda: Potential("u**2 * (u**2 - 1)**2 + u**2 / 10").surface_tension(1), "falls below"),
        (lambda: Potential("1 + cos(pi * u)"), r"wells=\(a, b\)"),
        (lambda: Potential("sqrt(-1 - u**2)"), "no interval"),
        (lambda: Potential("x**2"), "unknown name 'x'"),
        (lambda: Potential("u**4", wells=(1, 1)), "two different numbers"),
        (lambda: Potential("log(u)", wells=(-1, 1)), "not finite"),
        (lambda: Potential("*".join(f"sin(u + {i})" for i in range(900))), "operations"),
        (lambda: Potential.double_well(sigma=-1), "sigma"),
        (lambda: Potential.double_well().derivative(0, 4), "order"),
        (lambda: Potential.double_well().surface_tension(0), "lambda"),
    ],
)
def test_errors_name_the_cause(action, cause):
    with pytest.raises(InputError, match=cause):
        action()


def test_potentials_are_values():
    F = Potential.logarithmic()
    restored = pickle.loads(pickle.dumps(F))
    assert {F, restored, Potential.logarithmic()} == {F} and Potential.double_well() != F
    assert restored.surface_tension(1) == F.surface_tension(1)
    assert F.text in repr(F)
