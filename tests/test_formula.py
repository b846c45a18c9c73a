import math
import pickle

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from geopy.errors import InputError
from geopy.formula import Formula

INVERSES = ["asin", "acos", "atan", "asinh", "acosh", "atanh"]
ANALYTIC = ["sin", "cos", "tan", "sinh", "cosh", "tanh", "exp", "log", "log10", "sqrt", *INVERSES]


@pytest.mark.parametrize("name", [*ANALYTIC, "erf", "floor", "ceil"])
def test_functions_and_their_slopes_agree_with_the_standard_library(name):
    x, h, exact = (1.3 if name == "acosh" else 0.3), 1e-6, getattr(math, name)
    formula = Formula(f"{name}(x)")
    assert formula(x) == pytest.approx(exact(x), rel=1e-14)
    assert formula.derivative("x")(x) == pytest.approx((exact(x + h) - exact(x - h)) / (2 * h), rel=1e-8)
    if name in INVERSES:
        assert Formula(f"arc{name[1:]}(x)")(x) == formula(x)


@pytest.mark.parametrize(
    ("text", "value", "slope"),
    [
        ("-x**2 + 2**-1 - 7/2", -12, -6),
        ("2**x**2 / 512", 1, 6 * math.log(2)),
        ("x**-2 + x**0 + x**1", 4 + 1 / 9, 1 - 2 / 27),
        ("x**40 / 3**40", 1, 40 / 3),
        ("x**x", 27, 27 * (1 + math.log(3))),
        ("ln(e) * cos(pi) * x", -3, -1),
        ("(x > 1) + (x >= 3) - (x != 3) - -(x == 3) + (x <= 2)", 3, 0),
        ("(0 < x < 2) + 2 * (y < 0 < x)", 2, 0),
        ("abs(x * y) * sign(y)", -12, -4),
        ("min(x, 5, 2 * x) + max(y, -x**2)", -1, 1),
        ("hypot(x, y, 12)", 13, 3 / 13),
        ("atan2(y, x) + 2 * arctan2(x, y)", math.atan2(-4, 3) + 2 * math.atan2(3, -4), -4 / 25),
        ("where(x > 5, sqrt(-x), x**2)", 9, 6),
        ("\n  x  # the first term\r\n\t+ y\n", -1, 1),
        (" + ".join(["x"] * 1000), 3000, 1000),
    ],
    ids=lambda value: str(value)[:30],
)
def test_values_and_slopes(text, value, slope):
    assert Formula(text)(3, -4) == pytest.approx(value, rel=1e-14)
    assert Formula(text).derivative("x")(3, -4) == pytest.approx(slope, rel=1e-14)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("x^2", r"write \*\*"),
        ("9**9**9", "too large"),
        ("1e999", "too large"),
        ("9" * 400, "too large"),
        ("9" * 5000, "limit"),
        ("1/0", "divides by zero"),
        ("x / (1 - 1)", "divides by zero"),
        ("log(0)", r"log\(0\) is infinite"),
        ("(-8)**0.5", "not a real number"),
        ("x+" * 10**6 + "x", "too long"),
        ("x+" * 3000 + "x", "too many terms"),
        ("x+" * 9000 + "x", "too many terms"),
        ("(" * 5000 + "x" + ")" * 5000, "nested"),
        ("-" * 15000 + "x", "nested"),
        ("x**" * 150 + "x", "nested"),
        ("sine(x)", "did you mean 'sin'"),
        ("Pi", "did you mean 'pi'"),
        ("t", "the names are x, y, z"),
        ("sin", "is a function"),
        ("sin(x, y)", "takes 1 argument, not 2"),
        ("max(x)", "at least 2"),
        ("2x", "operator"),
        ("(x", "never closed"),
        (" ", "empty"),
        ("x\0", "null|not text"),
        ("np.sin(x)", "without a prefix"),
        ("x if y else z", "where"),
        ("__import__('os')", "unknown function"),
        *[(text, "not allowed") for text in ["x[0]", "'x'", "1j", "True", "x % 2", "x is y", "lambda: 1"]],
        *[(text, "not allowed") for text in ["sin(a=x)", "sin(*x)", "(x := 1)", "x, y", "().__class__"]],
        (1.5, "must be text"),
    ],
    ids=lambda value: ascii(value)[:30],
)
def test_refusals_are_short_and_name_the_cause(text, cause):
    with pytest.raises(InputError, match=cause) as error:
        Formula(text)
    assert len(str(error.value)) < 400


@settings(max_examples=150)
@given(st.lists(st.sampled_from([*"x90.e()+-*/<,[]'\\\n j=", "**", "sin(", "max(", "if"]), max_size=8))
def test_any_text_gives_values_or_an_input_error(pieces):
    try:
        formula = Formula("".join(pieces))
    except InputError as error:
        assert "formula" in str(error)
    else:
        assert formula(np.ones(2)).shape == (2,)


def _combinations(parts):
    calls = st.builds("{}({})".format, st.sampled_from(ANALYTIC), parts)
    operators = st.sampled_from(["+", "-", "*", "/", "**"])
    return calls | st.builds("({} {} {})".format, parts, operators, parts)


@settings(max_examples=150)
@given(st.recursive(st.sampled_from(["x", "y", "(x * y)", "(x**3)", "0.7"]), _combinations, max_leaves=6))
def test_derivatives_agree_with_complex_steps(text):
    functions = {name: getattr(np, "arc" + name[1:] if name in INVERSES else name) for name in ANALYTIC}
    x, y, h = np.linspace(0.11, 1.43, 7), np.float64(0.37), 1e-40
    with np.errstate(all="ignore"):
        try:
            real, stepped = (eval(text, functions | {"x": at, "y": y}) + 0 * x for at in (x, x + 1j * h))
            formula = Formula(text)
            slope = formula.derivative("x")(x, y)
        except (InputError, ZeroDivisionError):
            assume(False)
    smooth = (abs(real) < 1e3) & (abs(stepped.imag) < 1e3 * h) & np.isfinite(slope)
    np.testing.assert_allclose(formula(x, y)[smooth], real[smooth], rtol=1e-9, atol=1e-12)
    np.testing.assert_allclose(slope[smooth], stepped.imag[smooth] / h, rtol=1e-7, atol=1e-9)


def test_higher_and_mixed_derivatives():
    x, y = np.array([0, 0.5, -2]), 0.7
    mixed = Formula("sin(x * y) + x**2 * y").derivative("x").derivative("x").derivative("y")
    np.testing.assert_allclose(mixed(x, y), 2 - 2 * y * np.sin(x * y) - x * y**2 * np.cos(x * y))
    np.testing.assert_array_equal(Formula("abs(x)**2").derivative("x").derivative("x")(x), 2)


@pytest.mark.parametrize("shapes", [((3, 1), (4,)), ((150, 201), (150, 201)), ((20001,), ()), ((0,), ())])
def test_results_are_new_arrays_of_the_common_shape(shapes):
    x, y = (np.random.default_rng(0).random(shape[::-1]).T for shape in shapes)
    for text, expected in [("x * y**2", x * y**2), ("x", x + 0 * y), ("2", 2 + 0 * x * y)]:
        result = Formula(text)(x, y)
        np.testing.assert_array_equal(result, expected, strict=True)
        assert result.flags.writeable and not np.shares_memory(result, x)


@pytest.mark.filterwarnings("error")
def test_missing_values_are_silent():
    np.testing.assert_array_equal(Formula("log(x)")([-1, 0, 1]), [np.nan, -np.inf, 0])


def test_wrong_variables():
    with pytest.raises(InputError, match=r"uses z, but is given only \(x, y\)"):
        Formula("x + z")(1, 2)
    with pytest.raises(InputError, match="not 2 values"):
        Formula("u", ["u"])(1, 2)
    with pytest.raises(InputError, match="not 't'"):
        Formula("x").derivative("t")
    with pytest.raises(InputError, match="distinct names"):
        Formula("x", ("x", "x"))


def test_constants():
    assert Formula("2 * pi").constant == 2 * math.pi
    assert Formula("3 * x + y").constant is None
    assert Formula("3 * x + y").derivative("x").constant == 3
    assert Formula("sin(x)").derivative("z").constant == 0


def test_formulas_are_values():
    formula = Formula("erf(x) * (x > 0)")
    assert {formula, Formula(formula.text)} == {formula}
    assert formula not in (Formula(formula.text, ("x",)), formula.derivative("x"), formula.text)
    assert formula.text in repr(formula) and formula.text in formula.__name__
    for original in (formula, formula.derivative("x")):
        restored = pickle.loads(pickle.dumps(original))
        assert restored == original and restored(0.5) == original(0.5)


def test_diff_takes_partial_derivatives_of_a_part():
    f = Formula("y + diff(sin(x * y), x, x) + diff(x**3, y)", ("x", "y"))
    assert f(0.3, 2.0) == pytest.approx(2 - 4 * np.sin(0.6))
    assert f.derivative("x")(0.3, 2.0) == pytest.approx(-8 * np.cos(0.6))
    for text in ("diff(x)", "diff(x, 2)", "diff(x, x + y)"):
        with pytest.raises(InputError, match="diff takes a formula and then variables"):
            Formula(text)
