"""Formulas to calculate with. The terms of one graph, and their derivatives, share their common parts."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass

from geopy._base.arrays import Array, Factor
from geopy.errors import InputError
from geopy.formula.builder import Builder
from geopy.formula.derivatives import Derivatives
from geopy.formula.parsed import formula_name
from geopy.formula.parser import parse, translate


class Graph:
    """The steps of many terms. A variable is known by a key, such as its name.

    >>> graph = Graph()
    >>> f = graph.parse("a**2 * b", ["a", "b"])
    >>> Evaluation([f, 2 * f.derivative("a")])({"a": 3.0, "b": 5.0}.get)
    array([45., 60.])
    """

    def __init__(self) -> None:
        self.builder = Builder()
        self.derivatives = Derivatives(self.builder)
        self.keys: list[Hashable] = []

    def number(self, value: float) -> "Term":
        return Term(self, self.builder.number(value))

    def variable(self, key: Hashable) -> "Term":
        if key not in self.keys:
            self.keys.append(key)
        return Term(self, self.builder.variable(self.keys.index(key)))

    def parse(self, text: str, names: Iterable[str]) -> "Term":
        """The term of a formula in the variables with these names."""
        steps = {name: self.variable(name).index for name in names}
        try:
            return Term(self, translate(parse(text), self.builder, steps, self.derivatives.of))
        except InputError as error:
            raise InputError(f"cannot use the {formula_name(text)}: {error}") from None


@dataclass(frozen=True)
class Term:
    """One step of a graph. Terms that were built alike are equal."""

    graph: Graph
    index: int

    @property
    def constant(self) -> float | None:
        """The value, if no variable enters it."""
        return self.graph.builder[self.index].constant

    @property
    def is_zero(self) -> bool:
        return self.constant == 0

    @property
    def variables(self) -> list[Hashable]:
        """The keys of those that it holds."""
        builder = self.graph.builder
        steps = [builder[index] for index in builder.needed_for([self.index])]
        return [self.graph.keys[int(step.value)] for step in steps if step.name == "variable"]

    @property
    def operations(self) -> set[str]:
        builder = self.graph.builder
        return {builder[index].name for index in builder.needed_for([self.index])}

    def derivative(self, key: Hashable) -> "Term":
        return Term(self.graph, self.graph.derivatives.of(self.index, self.graph.variable(key).index))

    def share_mixed_derivatives(self, keys: Sequence[Hashable]) -> None:
        """From now on, its second derivatives by these variables are symmetric term by term."""
        self.graph.derivatives.share_mixed(self.index, [self.graph.variable(key).index for key in keys])

    def positive_part(self) -> "Term":
        return self._with("max", 0.0)

    def __add__(self, other: "Term | float") -> "Term":
        return self._with("+", other)

    def __sub__(self, other: "Term | float") -> "Term":
        return self._with("-", other)

    def __mul__(self, other: "Term | float") -> "Term":
        if self.is_zero or self._as_term(other).is_zero:
            return self.graph.number(0)
        return self._with("*", other)

    def __neg__(self) -> "Term":
        return self * -1.0

    __radd__ = __add__
    __rmul__ = __mul__

    def _as_term(self, other: "Term | float") -> "Term":
        return other if isinstance(other, Term) else self.graph.number(other)

    def _with(self, operation: str, other: "Term | float") -> "Term":
        return Term(self.graph, self.graph.builder.apply(operation, self.index, self._as_term(other).index))


class Evaluation:
    """Evaluates some ``terms`` of one graph together, so that no common part is computed twice."""

    def __init__(self, terms: Sequence[Term]) -> None:
        self.terms = list(terms)
        graph = terms[0].graph
        self._expression = graph.builder.expression(*(term.index for term in terms))
        self._keys = list(graph.keys)
        self._used = {int(step.value) for step in self._expression.steps if step.name == "variable"}

    def __call__(self, value_of: Callable[[Hashable], Factor]) -> Array:
        """The values (terms, ...). ``value_of`` is asked only for the variables that they hold."""
        variables = [value_of(key) if place in self._used else 0.0 for place, key in enumerate(self._keys)]
        return self._expression.all_results(variables)
