"""Symbolic differentiation: the chain rule, carried through the steps from the first to the last."""

from collections.abc import Mapping, Sequence
from functools import cache
from itertools import combinations

from geopy.errors import InputError
from geopy.formula.builder import Builder
from geopy.formula.expression import Expression, Step
from geopy.formula.operations import OPERATIONS
from geopy.formula.parser import parse, translate

_MAX_STEPS = 20_000  # each derivative may have several times the steps of the one before
_MAX_STEPS_IN_ALL = 10 * _MAX_STEPS
_CHOICES = ("min", "max", "where")  # their partial derivatives are 1 for the argument chosen, and else 0

_parse_rule = cache(parse)


class Derivatives:
    """Adds derivatives to the steps of a builder. Each is found once, so they share their common parts."""

    def __init__(self, builder: Builder) -> None:
        self._builder = builder
        self._slopes: dict[int, dict[int, int]] = {}  # by the step of a variable, and then of a result

    def of(self, result: int, variable: int) -> int:
        """The derivative of one step by another, which is a variable."""
        builder = self._builder
        needed = builder.needed_for([result])
        if len(needed) > _MAX_STEPS or len(builder) > _MAX_STEPS_IN_ALL:
            raise InputError(f"it has more than {_MAX_STEPS} operations")

        zero = builder.number(0)
        slopes = self._slopes.setdefault(variable, {variable: builder.number(1)})
        for index in needed:
            if index not in slopes:
                step = builder[index]
                slopes[index] = _chain_rule(builder, step, index, slopes) if step.arguments else zero
        return slopes[result]

    def share_mixed(self, result: int, variables: Sequence[int]) -> None:
        """Make each mixed second derivative of a step one step, in whichever order it is asked for later."""
        for first, second in combinations(variables, 2):
            mixed = self.of(self.of(result, first), second)
            self._slopes[first].setdefault(self.of(result, second), mixed)


def differentiate(expression: Expression, position: int) -> Expression:
    """The derivative by the variable at this position."""
    builder = Builder(expression.steps)
    last = len(expression.steps) - 1
    return builder.expression(Derivatives(builder).of(last, builder.variable(position)))


def _chain_rule(builder: Builder, step: Step, index: int, slopes: Mapping[int, int]) -> int:
    """f′ = ∂f/∂a · a′ + ∂f/∂b · b′ + ..., for the step f with this index."""
    zero = builder.number(0)
    names = dict(zip("abc", step.arguments))
    names["f"] = index

    total = zero
    for argument, rule in zip(step.arguments, OPERATIONS[step.name].partials):
        inner = slopes[argument]
        if inner == zero or rule == "0":
            continue

        outer = translate(_parse_rule(rule), builder, names)
        if step.name in _CHOICES:  # 0 · NaN from the branch not taken would spoil the other
            term = builder.apply("where", outer, inner, zero)
        elif outer == zero:
            term = zero
        else:
            term = builder.apply("*", outer, inner)
        total = builder.apply("+", total, term)
    return total
