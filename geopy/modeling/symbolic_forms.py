"""Weak forms whose coefficients are formulas in the fields and their derivatives, and so have exact tangents.

An integrand is a sum of terms, each times one *part* of the test function: its value, one component of its
gradient, or its Laplacian. All terms of all equations are evaluated together, once at each point.
"""

from collections.abc import Hashable, Iterable, Mapping
from functools import partial, reduce
from operator import add
from typing import NamedTuple

from geopy._base.arrays import Array, Factor
from geopy._base.lazy import lazy
from geopy.assembly.forms import bilinear_form, linear_form, operator_of
from geopy.errors import NotFiniteError
from geopy.formula.terms import Evaluation, Term
from geopy.modeling.coupled_laws import COORDINATES
from geopy.msh.coefficients import OfPoints, require_finite
from geopy.msh.points import Points
from geopy.solvers.operators import Linear
from geopy.sp.space import Space
from geopy.sp.values import Values
from geopy.stepping.state import Fields
from geopy.tensors import tensor

VALUE = "value"
LAPLACIAN = "laplacian"

Part = str | int  # one of those two, or the axis of a first derivative
Integrand = Mapping[Part, Term]
Place = tuple[str, str]  # of a block: the field whose equation it belongs to, and that by which it is derived

_Pairs = tuple[tuple[Part, Part, Term], ...]  # the parts of the test and the trial function, and their factor


class Derivative(NamedTuple):
    """The key of a variable that is a derivative of a field. That of the field's value is its name."""

    field: str
    part: Part


class TermsAtPoints:
    """Some terms for given fields at one time. On each batch of points, they are evaluated together."""

    def __init__(self, evaluation: Evaluation, fields: Fields, time: float) -> None:
        self._evaluation = evaluation
        self._fields = fields
        self._time = time
        self._by_batch: dict[Points, dict[Term, Array]] = {}

    def at(self, q: Points) -> dict[Term, Array]:
        if q not in self._by_batch:
            functions = {name: field.values_at(q) for name, field in self._fields.items()}
            values = self._evaluation(partial(self._variable, functions, q))
            self._by_batch[q] = dict(zip(self._evaluation.terms, map(tensor, values)))
        return self._by_batch[q]

    def coefficient(self, term: Term) -> OfPoints:
        return OfPoints(lambda q: self.at(q)[term])

    def _variable(self, functions: Mapping[str, Values], q: Points, key: Hashable) -> Factor:
        if isinstance(key, Derivative):
            return _part_of(functions[key.field], key.part)
        if key in COORDINATES:
            return q.x[COORDINATES.index(key)]
        return self._time if key == "t" else functions[str(key)].value


class SymbolicForms:
    """The vectors ∫ Σ term · part(v) of some ``integrands``, by the fields whose equations they are."""

    def __init__(self, integrands: Mapping[str, Integrand], fields: Iterable[str]) -> None:
        self._fields = list(fields)
        self._integrands: dict[str, Integrand] = {}
        for name, integrand in integrands.items():
            if terms := {part: term for part, term in integrand.items() if not term.is_zero}:
                self._integrands[name] = terms
        # A form remembers which derivatives it has ever been asked for, so each equation has its own.
        self._linear_forms = {name: linear_form(_tested) for name in self._integrands}

    def vectors(self, space: Space, fields: Fields, time: float) -> dict[str, Array]:
        if not self._integrands:
            return {}
        terms = TermsAtPoints(self._of_vectors, fields, time)
        vectors = {}
        for name, integrand in self._integrands.items():
            try:
                vectors[name] = self._linear_forms[name](space, space.msh, _Chosen(terms, integrand))
            except NotFiniteError:
                _blame(f"the equation of {name}", space, terms, integrand.values())
                raise
        return vectors

    def blocks(self, space: Space, fields: Fields, time: float) -> dict[Place, Linear]:
        """The derivatives of the vectors that are not zero. Equal ones are assembled once."""
        if not self._pairs:
            return {}
        terms = TermsAtPoints(self._of_blocks, fields, time)
        matrices: dict[_Pairs, Linear] = {}
        for (name, by), pairs in self._pairs.items():
            if pairs in matrices:
                continue
            try:
                matrices[pairs] = operator_of(self._bilinear_forms[pairs], space, _Paired(terms, pairs))
            except NotFiniteError:
                culprit = f"the derivative of the equation of {name} by {by}"
                _blame(culprit, space, terms, [term for _, _, term in pairs])
                raise
        return {place: matrices[pairs] for place, pairs in self._pairs.items()}

    @lazy
    def _pairs(self) -> dict[Place, _Pairs]:
        found: dict[Place, _Pairs] = {}
        for name, integrand in self._integrands.items():
            for test, term in integrand.items():
                for key in term.variables:
                    by, trial = key if isinstance(key, Derivative) else (str(key), VALUE)
                    if by in self._fields and not (slope := term.derivative(key)).is_zero:
                        found[name, by] = (*found.get((name, by), ()), (test, trial, slope))
        return found

    @lazy
    def _bilinear_forms(self) -> dict[_Pairs, bilinear_form]:
        return {pairs: bilinear_form(_paired) for pairs in self._pairs.values()}

    @lazy
    def _of_vectors(self) -> Evaluation:
        return Evaluation([term for integrand in self._integrands.values() for term in integrand.values()])

    @lazy
    def _of_blocks(self) -> Evaluation:
        return Evaluation(list(dict.fromkeys(term for pairs in self._pairs.values() for _, _, term in pairs)))


class _Chosen:
    """The terms of one integrand. A form takes such an object as it is, which it would not a tuple."""

    def __init__(self, terms: TermsAtPoints, integrand: Integrand) -> None:
        self.terms = terms
        self.integrand = integrand


class _Paired:
    """Likewise, those of one block."""

    def __init__(self, terms: TermsAtPoints, pairs: _Pairs) -> None:
        self.terms = terms
        self.pairs = pairs


def _tested(v: Values, q: Points, chosen: _Chosen) -> Array:
    values = chosen.terms.at(q)
    return reduce(add, (values[term] * _part_of(v, part) for part, term in chosen.integrand.items()))


def _paired(u: Values, v: Values, q: Points, paired: _Paired) -> Array:
    values = paired.terms.at(q)
    by_test: dict[Part, list[Array]] = {}
    for test, trial, term in paired.pairs:
        by_test.setdefault(test, []).append(values[term] * _part_of(u, trial))
    return reduce(add, (reduce(add, changes) * _part_of(v, test) for test, changes in by_test.items()))


def _part_of(function: Values, part: Part) -> Array:
    if isinstance(part, int):
        return function.grad[part]
    return function.value if part == VALUE else function.laplacian


def _blame(culprit: str, space: Space, values: TermsAtPoints, terms: Iterable[Term]) -> None:
    """Name the equation whose terms are not finite, rather than our form."""

    def require_finite_at(q: Points, term: Term) -> None:
        require_finite(values.at(q)[term], q.x, f"a term in {culprit}")

    for term in terms:
        space.msh.map_batches(partial(require_finite_at, term=term))
