"""Expressions are built step by step, and simplified on the way."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from geopy.errors import InputError
from geopy.formula.expression import Expression, Step
from geopy.formula.operations import OPERATIONS, OPERATORS

_NEUTRAL = {"+": 0, "-": 0, "*": 1, "/": 1}
_COMMUTATIVE = ("+", "*")
_MULTIPLIED_POWERS = range(-32, 33)  # these whole exponents become products


class Builder:
    """Collects steps, and refers to their results by index. A step that it already has is not added again.

    >>> builder = Builder()
    >>> x = builder.variable(0)
    >>> zero = builder.apply("sin", builder.number(0))
    >>> builder.apply("+", x, zero) == x
    True
    """

    def __init__(self, steps: Sequence[Step] = ()) -> None:
        self._steps = list(steps)
        self._index = {step: index for index, step in enumerate(steps)}

    def __len__(self) -> int:
        return len(self._steps)

    def __getitem__(self, index: int) -> Step:
        return self._steps[index]

    def number(self, value: float) -> int:
        return self._add(Step("number", value=value + 0.0))  # the sum turns −0.0 into 0.0

    def variable(self, position: int) -> int:
        return self._add(Step("variable", value=position))

    def apply(self, name: str, *arguments: int) -> int:
        """The result of an operation on earlier results, in its simplest form."""
        constants = [self._steps[index].constant for index in arguments]
        if name == "/" and constants[1] == 0:
            raise InputError("it divides by zero")

        numbers = [constant for constant in constants if constant is not None]
        if len(numbers) == len(arguments):  # 2 * 3
            return self.number(_calculate(name, numbers))

        if name in _NEUTRAL and constants[1] == _NEUTRAL[name]:  # x + 0, x - 0, x * 1, x / 1
            return arguments[0]
        if name in _COMMUTATIVE and constants[0] == _NEUTRAL[name]:  # 0 + x, 1 * x
            return arguments[1]

        if name == "**":
            exponent = constants[1]
            if exponent is not None and exponent in _MULTIPLIED_POWERS:  # x**3
                return self._integer_power(arguments[0], int(exponent))

        if name in _COMMUTATIVE:  # x * y and y * x are one step
            arguments = tuple(sorted(arguments))
        return self._add(Step(name, arguments))

    def needed_for(self, results: Iterable[int]) -> list[int]:
        """The steps on which some results depend, and these themselves, in ascending order."""
        needed = set(results)
        waiting = list(needed)
        while waiting:
            new = set(self._steps[waiting.pop()].arguments) - needed
            needed |= new
            waiting += new
        return sorted(needed)

    def expression(self, *results: int) -> Expression:
        """The steps on which the ``results`` depend, numbered anew."""
        kept = self.needed_for(results)
        new_index = {old: new for new, old in enumerate(kept)}
        steps = []
        for index in kept:
            step = self._steps[index]
            arguments = tuple(new_index[old] for old in step.arguments)
            steps.append(step._replace(arguments=arguments))
        return Expression(steps, [new_index[result] for result in results])

    def _integer_power(self, base: int, exponent: int) -> int:
        """By repeated squaring: x⁵ = (x²)² x."""
        if exponent < 0:
            return self.apply("/", self.number(1), self._integer_power(base, -exponent))
        if exponent == 0:
            return self.number(1)

        half = self._integer_power(base, exponent // 2)
        square = self.apply("*", half, half)
        if exponent % 2 == 0:
            return square
        return self.apply("*", square, base)

    def _add(self, step: Step) -> int:
        if step not in self._index:
            self._index[step] = len(self._steps)
            self._steps.append(step)
        return self._index[step]


def _calculate(name: str, numbers: Sequence[float]) -> float:
    """The result of an operation on plain numbers, which must be finite."""
    with np.errstate(all="ignore"):
        value = float(OPERATIONS[name].function(*numbers))
    if math.isnan(value):
        raise InputError(f"{_as_text(name, numbers)} is not a real number")
    if math.isinf(value):
        raise InputError(f"{_as_text(name, numbers)} is infinite or too large")
    return value


def _as_text(name: str, numbers: Sequence[float]) -> str:
    """Such as ``log(0)`` or ``(-8) ** 0.5``."""
    if name in OPERATORS:
        operands = [f"({number:.10g})" if number < 0 else f"{number:.10g}" for number in numbers]
        return f" {name} ".join(operands)
    listed = ", ".join(f"{number:.10g}" for number in numbers)
    return f"{name}({listed})"
