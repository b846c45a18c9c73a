"""Arithmetic expressions as lists of steps, each a NumPy function of earlier steps.

A repeated part is stored once, so derivatives stay small and nothing is computed twice.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from geopy.errors import InputError

_CHUNK = 40_000  # points evaluated at once, so that intermediate values stay in the cache
_LARGEST_MULTIPLIED_POWER = 32


class Operation(NamedTuple):
    """A function, and its derivative by each argument as a formula in the arguments a, b and the value f."""

    function: Callable[..., Any]
    partials: tuple[str, ...]


def _erf(a: Any) -> Any:
    from scipy.special import erf

    return erf(a)


def _comparison(compare: np.ufunc) -> Operation:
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


class Step(NamedTuple):
    """An operation on the results of earlier steps, or a "number", or the "variable" with this index."""

    name: str
    arguments: tuple[int, ...] = ()
    value: float = 0.0


class Expression:
    """Steps of which the last gives the result."""

    def __init__(self, steps: Sequence[Step]) -> None:
        self.steps = tuple(steps)
        last_use = {argument: i for i, step in enumerate(steps) for argument in step.arguments}
        self._spent = [[j for j in step.arguments if last_use[j] == i] for i, step in enumerate(steps)]

    def __call__(self, *arrays: Any) -> Any:
        """The values in a new array, of the shape to which the arguments broadcast."""
        points = [np.asarray(array, dtype=float) for array in arrays]
        if len(points) == 1 and 1 < points[0].size <= _CHUNK and self.steps[-1].arguments:
            with np.errstate(all="ignore"):  # the last step makes a new array of the right shape
                return np.asarray(self._evaluate(points), dtype=float)
        result = np.empty(np.broadcast_shapes(*(array.shape for array in points)))
        with np.errstate(all="ignore"):
            if result.size <= _CHUNK or any(array.shape not in ((), result.shape) for array in points):
                result[...] = self._evaluate(points)
            else:
                flat, points = result.reshape(-1), [a.reshape(-1) if a.ndim else a for a in points]
                for start in range(0, flat.size, _CHUNK):
                    chunk = slice(start, start + _CHUNK)
                    flat[chunk] = self._evaluate([a[chunk] if a.ndim else a for a in points])
        return result if result.ndim else result[()]

    def _evaluate(self, points: Sequence[Any]) -> Any:
        values: list[Any] = []
        for step, spent in zip(self.steps, self._spent):
            values.append(evaluate_step(step, values, points))
            for index in spent:
                values[index] = None
        return values[-1]


def evaluate_step(step: Step, earlier: Sequence[Any], points: Sequence[Any]) -> Any:
    if step.arguments:
        return OPERATIONS[step.name].function(*[earlier[index] for index in step.arguments])
    return step.value if step.name == "number" else points[int(step.value)]


class Builder:
    """Collects steps, does the arithmetic of plain numbers at once, and refers to results by index."""

    def __init__(self, steps: Sequence[Step] = ()) -> None:
        self._steps = list(steps)
        self._index = {step: i for i, step in enumerate(steps)}

    def number(self, value: float) -> int:
        return self._add(Step("number", value=value + 0.0))

    def variable(self, position: int) -> int:
        return self._add(Step("variable", value=position))

    def constant(self, index: int) -> float | None:
        step = self._steps[index]
        return step.value if step.name == "number" else None

    def apply(self, name: str, *arguments: int) -> int:
        numbers = [self.constant(index) for index in arguments]
        if name == "/" and numbers[1] == 0:
            raise InputError("it divides by zero")
        if None not in numbers:
            return self.number(_fold(name, numbers))
        if name in ("+", "-", "*", "/") and numbers[1] == (name in "*/"):
            return arguments[0]
        if name in ("+", "*") and numbers[0] == (name == "*"):
            return arguments[1]
        if name == "**" and numbers[1] in range(-_LARGEST_MULTIPLIED_POWER, _LARGEST_MULTIPLIED_POWER + 1):
            return self._integer_power(arguments[0], int(numbers[1] or 0))
        return self._add(Step(name, tuple(sorted(arguments)) if name in ("+", "*") else arguments))

    def expression(self, result: int) -> Expression:
        """The steps on which `result` depends."""
        needed = {result}
        for index in range(result, -1, -1):
            if index in needed:
                needed.update(self._steps[index].arguments)
        new = {old: i for i, old in enumerate(sorted(needed))}
        kept = (self._steps[old] for old in new)
        return Expression([step._replace(arguments=tuple(new[i] for i in step.arguments)) for step in kept])

    def _integer_power(self, base: int, exponent: int) -> int:
        if exponent < 0:
            return self.apply("/", self.number(1), self._integer_power(base, -exponent))
        if exponent == 0:
            return self.number(1)
        half = self._integer_power(base, exponent // 2)
        square = self.apply("*", half, half)
        return self.apply("*", square, base) if exponent % 2 else square

    def _add(self, step: Step) -> int:
        if step not in self._index:
            self._index[step] = len(self._steps)
            self._steps.append(step)
        return self._index[step]


def _fold(name: str, numbers: Sequence[Any]) -> float:
    with np.errstate(all="ignore"):
        value = float(OPERATIONS[name].function(*numbers))
    if math.isfinite(value):
        return value
    if name in OPERATORS:
        shown = f" {name} ".join(f"({n:.10g})" if n < 0 else f"{n:.10g}" for n in numbers)
    else:
        shown = f"{name}({', '.join(f'{n:.10g}' for n in numbers)})"
    raise InputError(f"{shown} is {'not a real number' if math.isnan(value) else 'infinite or too large'}")
