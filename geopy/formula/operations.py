"""The operators and functions that a formula may use, each with its derivatives."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from geopy._base.arrays import Array, Factor


class Operation(NamedTuple):
    """A function, and its derivative by each argument as a formula in the arguments a, b and the value f."""

    function: Callable[..., Array]
    partials: tuple[str, ...]


def _erf(a: Factor) -> Array:
    from scipy.special import erf

    return erf(a)


def _comparison(compare: np.ufunc) -> Operation:
    """It gives 0 or 1, so that it can be calculated with."""
    return Operation(lambda a, b: compare(a, b).astype(float), ("0", "0"))


OPERATORS = {
    "+": Operation(np.add, ("1", "1")),
    "-": Operation(np.subtract, ("1", "-1")),
    "*": Operation(np.multiply, ("b", "a")),
    "/": Operation(np.divide, ("1 / b", "-f / b")),
    "**": Operation(np.power, ("b * a**(b - 1)", "f * log(a)")),
    "<": _comparison(np.less),
    "<=": _comparison(np.less_equal),
    ">": _comparison(np.greater),
    ">=": _comparison(np.greater_equal),
    "==": _comparison(np.equal),
    "!=": _comparison(np.not_equal),
}
FUNCTIONS = {
    "sin": Operation(np.sin, ("cos(a)",)),
    "cos": Operation(np.cos, ("-sin(a)",)),
    "tan": Operation(np.tan, ("1 + f**2",)),
    "asin": Operation(np.arcsin, ("1 / sqrt((1 - a) * (1 + a))",)),
    "acos": Operation(np.arccos, ("-1 / sqrt((1 - a) * (1 + a))",)),
    "atan": Operation(np.arctan, ("1 / (1 + a**2)",)),
    "atan2": Operation(np.arctan2, ("b / (a**2 + b**2)", "-a / (a**2 + b**2)")),
    "sinh": Operation(np.sinh, ("cosh(a)",)),
    "cosh": Operation(np.cosh, ("sinh(a)",)),
    "tanh": Operation(np.tanh, ("1 - f**2",)),
    "asinh": Operation(np.arcsinh, ("1 / hypot(a, 1)",)),
    "acosh": Operation(np.arccosh, ("1 / sqrt((a - 1) * (a + 1))",)),
    "atanh": Operation(np.arctanh, ("1 / ((1 - a) * (1 + a))",)),
    "exp": Operation(np.exp, ("f",)),
    "log": Operation(np.log, ("1 / a",)),
    "log10": Operation(np.log10, ("1 / log(10) / a",)),
    "sqrt": Operation(np.sqrt, ("0.5 / f",)),
    "abs": Operation(np.abs, ("where(a < 0, -1, 1)",)),  # one-sided at 0, so that abs(a)**2 has curvature 2
    "sign": Operation(np.sign, ("0",)),
    "floor": Operation(np.floor, ("0",)),
    "ceil": Operation(np.ceil, ("0",)),
    "hypot": Operation(np.hypot, ("a / f", "b / f")),
    "erf": Operation(_erf, ("2 / sqrt(pi) * exp(-a**2)",)),
    "min": Operation(np.minimum, ("a <= b", "a > b")),
    "max": Operation(np.maximum, ("a >= b", "a < b")),
    "where": Operation(np.where, ("0", "a != 0", "a == 0")),
}
OPERATIONS = OPERATORS | FUNCTIONS
