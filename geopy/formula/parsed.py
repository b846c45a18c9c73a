"""A text together with its expression: what a ``Formula`` and a ``Potential`` are made of."""

from collections.abc import Sequence
from functools import lru_cache
from keyword import iskeyword
from typing import NamedTuple

from numpy.typing import ArrayLike

from geopy._base.arrays import Array
from geopy._base.checks import checked_choice
from geopy.dual.array import Dual, StandIn, as_array, chain_rule, primal_of
from geopy.errors import InputError
from geopy.formula.builder import Builder
from geopy.formula.derivatives import Derivatives, differentiate
from geopy.formula.expression import Expression
from geopy.formula.parser import excerpt, parse, translate


class ParsedFormula(NamedTuple):
    """An ``expression`` in some ``variables``, and the ``text`` by which messages name it."""

    text: str
    variables: tuple[str, ...]
    expression: Expression

    def derivative(self, variable: str) -> "ParsedFormula":
        checked_choice("the variable", variable, self.variables)
        try:
            expression = differentiate(self.expression, self.variables.index(variable))
        except InputError as error:
            raise InputError(f"cannot differentiate the {formula_name(self.text)}: {error}") from None
        return ParsedFormula(f"d({self.text})/d{variable}", self.variables, expression)

    def evaluate(self, *arrays: ArrayLike) -> Array:
        """The values. A Dual gets its slope from the symbolic derivative, which is far less work."""
        arguments = [array.value if isinstance(array, StandIn) else array for array in arrays]
        varied = {name: a for name, a in zip(self.variables, arguments) if isinstance(a, Dual)}
        if not varied:
            return self.expression(*arguments)

        primals = [primal_of(argument) for argument in arguments]
        value = self.expression(*primals)
        partials = [(_partial(self, name), argument) for name, argument in varied.items()]
        pairs = [(partial(*primals), argument) for partial, argument in partials if not _is_zero(partial)]
        return as_array(chain_rule(value, pairs)) if pairs else value


@lru_cache(1024)
def _partial(formula: ParsedFormula, variable: str) -> Expression:
    return formula.derivative(variable).expression


def _is_zero(expression: Expression) -> bool:
    return expression.steps[-1].constant == 0


def parse_formula(text: str, variables: Sequence[str]) -> ParsedFormula:
    """Check and translate what a user has given."""
    if not isinstance(text, str):
        raise InputError(f"a formula must be text, not {text!r}")
    names = _checked_variables(variables)

    builder = Builder()
    steps = {name: builder.variable(position) for position, name in enumerate(names)}
    try:
        result = translate(parse(text), builder, steps, Derivatives(builder).of)
    except InputError as error:
        raise InputError(f"cannot use the {formula_name(text)}: {error}") from None
    return ParsedFormula(text, names, builder.expression(result))


def formula_name(text: str) -> str:
    """What messages call a formula."""
    return f"formula {excerpt(text)!r}"


def _checked_variables(variables: Sequence[str]) -> tuple[str, ...]:
    names = (variables,) if isinstance(variables, str) else tuple(variables)
    if not all(map(_is_name, names)) or len(set(names)) != len(names):
        raise InputError(f"the variables of a formula must be distinct names, not {variables!r}")
    return names


def _is_name(name: object) -> bool:
    return isinstance(name, str) and name.isidentifier() and not iskeyword(name)
