"""The formulas of coupled fields, checked, as terms of one graph."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import NamedTuple

from geopy._base.checks import checked_positive
from geopy.errors import InputError
from geopy.formula.definitions import Definitions, as_text
from geopy.formula.formula import Formula
from geopy.formula.parser import SPACE_AND_TIME
from geopy.formula.terms import Graph, Term
from geopy.modeling.field_equation import ALLEN_CAHN, DIFFUSION, FieldEquation, SideData
from geopy.modeling.fluxes import checked_flux
from geopy.modeling.mobility import JUMPING, Mobility
from geopy.msh.coefficients import Coefficient

COORDINATES = SPACE_AND_TIME[:3]


class Law(NamedTuple):
    """The equation of one field. A mobility that varies, but not with the fields, is also ``prescribed``."""

    equation: str
    lambda_: float
    mobility: Term
    source: Term
    dirichlet: dict[int, Coefficient]
    flux: dict[int, Coefficient]
    prescribed: Mobility | None

    @property
    def is_supplied(self) -> bool:
        return not self.source.is_zero or bool(self.flux)

    @property
    def is_conserved(self) -> bool:
        """Whether only its source and its fluxes change the field's integral."""
        return self.equation != ALLEN_CAHN and not self.dirichlet

    @property
    def mobility_may_jump(self) -> bool:
        varies_in_space = bool(set(self.mobility.variables) - {"t"})
        return varies_in_space and not JUMPING.isdisjoint(self.mobility.operations)


class Laws:
    """The ``potential``, its ``text`` without definitions, and a law for each of the ``fields``."""

    def __init__(
        self,
        potential: float | str,
        fields: Mapping[str, FieldEquation],
        definitions: Mapping[str, float | str],
    ) -> None:
        self.graph = Graph()
        self._names = list(fields)
        self._definitions = Definitions(definitions, self._names)
        with _about("the potential"):
            self.text = self._definitions.expand(as_text("it", potential))
            self.potential = self.graph.parse(self.text, self._names)
            self.potential.share_mixed_derivatives(self._names)
        self.fields = {name: self._law(name, given) for name, given in fields.items()}

    def require_coordinates(self, rdim: int) -> None:
        for name, law in self.fields.items():
            for role, term in (("mobility", law.mobility), ("source", law.source)):
                if lacking := [axis for axis in COORDINATES[rdim:] if axis in term.variables]:
                    raise InputError(
                        f"the {role} of {name} uses {lacking[0]}, which is no coordinate of the domain"
                    )
            for side, data in [*law.dirichlet.items(), *law.flux.items()]:
                if isinstance(data, Formula) and set(data.variables) & set(COORDINATES[rdim:]):
                    with _about(f"the data of {name} on side {side}"):
                        Formula(
                            data.text, [each for each in data.variables if each not in COORDINATES[rdim:]]
                        )

    def _law(self, name: str, given: FieldEquation) -> Law:
        variables = [*self._names, *SPACE_AND_TIME]
        with _about(f"the lambda of {name}"):
            lambda_ = self._term(given.lambda_ or 0.0, []).constant or 0.0
            if given.equation != DIFFUSION:
                checked_positive("it", lambda_)
        with _about(f"the source of {name}"):
            source = self._term(given.source, variables)
        with _about(f"the sides of {name}"):
            dirichlet = self._on_sides(given.dirichlet)
            flux = checked_flux(self._on_sides(given.flux), dirichlet)

        with _about(f"the mobility of {name}"):
            mobility = self._term(given.mobility, variables)
            prescribed = None
            if mobility.constant is not None:
                if mobility.constant < 0 or (mobility.is_zero and given.equation != DIFFUSION):
                    checked_positive("it", mobility.constant)
            elif set(mobility.variables) <= set(SPACE_AND_TIME):
                prescribed = _prescribed(self._definitions.expand(str(given.mobility)))
            flowing = {side: value for side, value in flux.items() if value != 0}
            law = Law(given.equation, lambda_, mobility, source, dirichlet, flowing, prescribed)
            if law.equation == ALLEN_CAHN and law.mobility_may_jump:
                raise InputError("it may jump, but Allen-Cahn needs its gradient: smooth the jump with tanh")
        return law

    def _term(self, given: float | str, variables: Sequence[str]) -> Term:
        return self.graph.parse(self._definitions.expand(as_text("it", given)), variables)

    def _on_sides(self, data: SideData) -> dict[int, Coefficient]:
        return {side: self._data(value) if isinstance(value, str) else value for side, value in data.items()}

    def _data(self, text: str) -> Coefficient:
        """They take the time only if they use it, as a run then has to follow them."""
        text = self._definitions.expand(text)
        timed = Formula(text, SPACE_AND_TIME)
        if timed.constant is not None:
            return timed.constant
        try:
            return Formula(text, COORDINATES)
        except InputError:
            return timed


def _prescribed(text: str) -> Mobility | None:
    try:
        return Mobility(text)
    except InputError:  # it names a field that drops out, as from diff(x * c, c)
        return None


@contextmanager
def _about(subject: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{subject}: {error}") from None
