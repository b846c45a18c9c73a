"""Formulas given as text: checked, evaluated with NumPy and differentiated, but never executed as Python."""

import copy
from collections.abc import Sequence
from functools import cache
from keyword import iskeyword
from typing import Any

from numpy.typing import ArrayLike

from geopy._base.checks import checked_choice
from geopy.errors import InputError
from geopy.formula.expression import OPERATIONS, Builder, Expression
from geopy.formula.parser import excerpt, parse, translate

__all__ = ["Formula"]

_MAX_STEPS = 20_000
_parse_rule = cache(parse)


class Formula:
    """A function of a few variables, written as text.

    The text may run over several lines, and holds

    - numbers, the variables, ``pi`` and ``e``;
    - ``+ - * / **``, and the comparisons ``< <= > >= == !=``, which give 0 or 1;
    - ``sin cos tan sinh cosh tanh`` and their inverses (``asin`` or ``arcsin``, ...), ``atan2(y, x)``;
    - ``exp log ln log10 sqrt erf abs sign floor ceil``;
    - ``min max hypot`` of two or more arguments, and ``where(condition, a, b)``.

    Anything else is an `InputError`, as is a constant part without a finite value, such as ``1/0``.

    Parameters
    ----------
    text
        The formula: at most 20,000 characters, nested at most 100 deep.
    variables
        The names of the arguments, in order.

    Examples
    --------
    >>> f = Formula("x**3 + where(y > 0, 1, -1)", ("x", "y"))
    >>> f([1, 2], -5)
    array([0., 7.])
    >>> f.derivative("x")([1, 2], -5)
    array([ 3., 12.])
    """

    def __init__(self, text: str, variables: Sequence[str] = ("x", "y", "z")) -> None:
        if not isinstance(text, str):
            raise InputError(f"a formula must be text, not {text!r}")
        names = (variables,) if isinstance(variables, str) else tuple(variables)
        valid = {name for name in names if isinstance(name, str) and name.isidentifier()}
        if len(valid) != len(names) or any(map(iskeyword, names)):
            raise InputError(f"the variables of a formula must be distinct names, not {variables!r}")
        self._text, self._variables = text, names
        builder = Builder()
        try:
            result = translate(parse(text), builder, {n: builder.variable(i) for i, n in enumerate(names)})
        except InputError as error:
            raise InputError(f"cannot use the {self.__name__}: {error}") from None
        self._expression = builder.expression(result)

    @property
    def text(self) -> str:
        """The text as it was given; for a derivative, ``d(...)/dx``."""
        return self._text

    @property
    def variables(self) -> tuple[str, ...]:
        """The names of the arguments, in order."""
        return self._variables

    @property
    def constant(self) -> float | None:
        """The value if no variable enters it, else None."""
        result = self._expression.steps[-1]
        return result.value if result.name == "number" else None

    @property
    def __name__(self) -> str:
        return f"formula {excerpt(self._text)!r}"

    def __call__(self, *arrays: ArrayLike) -> Any:
        """The values, in the shape to which the arguments broadcast; NaN or ±inf where there is none.

        Last variables that the formula does not use may be left out: a formula in x, y, z serves in 2D.
        """
        if len(arrays) != len(self._variables):
            self._check_count(len(arrays))
        return self._expression(*arrays)

    def derivative(self, variable: str) -> "Formula":
        """The partial derivative, found symbolically. At a kink or a jump it is that of one side."""
        position = self._variables.index(checked_choice("the variable", variable, self._variables))
        result = copy.copy(self)
        result._text = f"d({self._text})/d{variable}"
        try:
            result._expression = _differentiate(self._expression, position)
        except InputError as error:
            raise InputError(f"cannot differentiate the {self.__name__}: {error}") from None
        return result

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Formula) and (self.text, self.variables) == (other.text, other.variables)

    def __hash__(self) -> int:
        return hash((self._text, self._variables))

    def __repr__(self) -> str:
        return f"Formula({self._text!r}, variables={self._variables!r})"

    def _check_count(self, count: int) -> None:
        if count > len(self._variables):
            raise InputError(f"the {self.__name__} takes ({', '.join(self._variables)}), not {count} values")
        for step in self._expression.steps:
            if step.name == "variable" and step.value >= count:
                missing, given = self._variables[int(step.value)], ", ".join(self._variables[:count])
                raise InputError(f"the {self.__name__} uses {missing}, but is given only ({given})")


def _differentiate(expression: Expression, position: int) -> Expression:
    """Carry the chain rule through the steps, from the first to the last."""
    if len(expression.steps) > _MAX_STEPS:
        raise InputError(f"it has more than {_MAX_STEPS} operations")
    builder = Builder(expression.steps)
    zero, one = builder.number(0), builder.number(1)
    slopes: list[int] = []
    for index, (name, arguments, value) in enumerate(expression.steps):
        slope = one if (name, value) == ("variable", position) else zero
        names = dict(zip("abc", arguments), f=index)
        for argument, rule in zip(arguments, OPERATIONS[name].partials if arguments else ()):
            if slopes[argument] == zero or rule == "0":
                continue
            factor = translate(_parse_rule(rule), builder, names)
            if name in ("min", "max", "where"):  # 0 · NaN from the branch not taken would spoil the other
                term = builder.apply("where", factor, slopes[argument], zero)
            else:
                term = zero if factor == zero else builder.apply("*", factor, slopes[argument])
            slope = builder.apply("+", slope, term)
        slopes.append(slope)
    return builder.expression(slopes[-1])
