"""Symbolic differentiation: the chain rule, carried through the steps from the first to the last."""

from collections.abc import Sequence
from functools import cache

from geopy.errors import InputError
from geopy.formula.builder import Builder
from geopy.formula.expression import Expression, Step
from geopy.formula.operations import OPERATIONS
from geopy.formula.parser import parse, translate

_MAX_STEPS = 20_000  # each derivative may have several times the steps of the one before
_CHOICES = ("min", "max", "where")  # their partial derivatives are 1 for the argument chosen, and else 0

_parse_rule = cache(parse)


def differentiate(expression: Expression, position: int) -> Expression:
    """The derivative by the variable at this position."""
    if len(expression.steps) > _MAX_STEPS:
        raise InputError(f"it has more than {_MAX_STEPS} operations")

    builder = Builder(expression.steps)
    zero = builder.number(0)
    one = builder.number(1)

    slopes: list[int] = []  # for each step, the index of its derivative
    for index, step in enumerate(expression.steps):
        if step.arguments:
            slopes.append(_chain_rule(builder, step, index, slopes))
        elif step.name == "variable" and step.value == position:
            slopes.append(one)
        else:
            slopes.append(zero)
    return builder.expression(slopes[-1])


def _chain_rule(builder: Builder, step: Step, index: int, slopes: Sequence[int]) -> int:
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
