"""Several fields that share one potential: phase fields of either kind, and what diffuses among them."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from functools import partial

import numpy as np

from geopy._base.arrays import Array
from geopy._base.checks import checked_choice
from geopy._base.lazy import lazy
from geopy._base.notices import warn
from geopy.assembly.forms import functional
from geopy.errors import InputError
from geopy.formula.terms import Evaluation
from geopy.modeling.coupled_laws import Law, Laws
from geopy.modeling.coupled_phases import Phases
from geopy.modeling.coupled_system import CoupledSystem
from geopy.modeling.coupled_weak_form import CoupledWeakForm, potential_name
from geopy.modeling.evolving import Evolving
from geopy.modeling.field_equation import CAHN_HILLIARD, DIFFUSION, FieldEquation
from geopy.modeling.formulation import MIXED, PRIMAL, explain, flaw_of, require_c1
from geopy.modeling.mobility import MAY_JUMP, OVERSHOOT, VANISHES
from geopy.modeling.sides import require_space
from geopy.modeling.symbolic_forms import TermsAtPoints
from geopy.msh.coefficients import require_finite
from geopy.msh.points import Points
from geopy.op.dirichlet import boundary_labels
from geopy.sp.field import Field
from geopy.sp.space import Space
from geopy.sp.values import Values
from geopy.stepping.contracts import Equations
from geopy.stepping.energy import Energy
from geopy.stepping.resolution import width_warning
from geopy.stepping.state import State
from geopy.stepping.unknown import Unknown, Wells
from geopy.tensors import dot, tensor


@dataclass(frozen=True)
class CoupledFields(Evolving):
    """Fields in one scalar space, each with its own equation, and with the energy ∫ F + Σ λ/2 |∇u|².

    :meth:`run` takes the initial data as a dict by name. All derivatives are found symbolically.

    Parameters
    ----------
    fields
        A :class:`FieldEquation` for each name.
    potential
        F, a formula in the fields. Only fields that just diffuse can do without.
    definitions
        Numbers and formulas by name, which all formulas may use.
    formulation
        Of the Cahn-Hilliard equations, as for :class:`CahnHilliard`. In the mixed form, the states also
        hold the chemical potential of such a field ``c``, as ``mu_c``.

    >>> import geopy as gp
    >>> tumor = FieldEquation("cahn-hilliard", lambda_=0.002, mobility=0.1, source="uptake")
    >>> nutrient = FieldEquation("diffusion", source="-uptake")
    >>> model = CoupledFields(
    ...     {"phi": tumor, "n": nutrient}, "(phi**2 - 1)**2 / 4", definitions={"uptake": "n * (1 + phi) / 2"}
    ... )
    >>> space = gp.BSplineSpace(gp.CartesianMesh(gp.geo.interval(), nsub=32, nquad=3), degree=2)
    >>> start = {"phi": lambda x: np.tanh((0.5 - x) / 0.06), "n": 1.0}
    >>> *_, last = model.run(space, start, end=0.1, tolerance=1e-2)
    >>> [round(field.integral(), 3) for field in last.fields.values()]  # what one gains, the other loses
    [0.049, 0.951]
    """

    fields: Mapping[str, FieldEquation]
    potential: float | str | None = None
    _: KW_ONLY
    definitions: Mapping[str, float | str] = field(default_factory=dict)
    formulation: str = "auto"

    def __post_init__(self) -> None:
        given = list(self.fields.values()) if isinstance(self.fields, Mapping) else []
        if not given or not all(isinstance(each, FieldEquation) for each in given):
            raise InputError(f"fields maps one or more names to a FieldEquation each, not {self.fields!r}")
        object.__setattr__(self, "fields", dict(self.fields))
        checked_choice("formulation", self.formulation, ("auto", PRIMAL, MIXED))
        for name, each in self.fields.items():
            if self.potential is None and each.equation != DIFFUSION:
                raise InputError(f"the equation {each.equation} of {name} needs a potential")
            if each.equation == CAHN_HILLIARD and (mu := potential_name(name)) in self.fields:
                raise InputError(
                    f"the field {mu} needs another name: that is the chemical potential of {name}"
                )
            Unknown(name, wells=each.wells)  # refuses wrong wells
        self._laws  # noqa: B018  # refuses wrong formulas
        object.__setattr__(self, "definitions", dict(self.definitions))

    @property
    def wells(self) -> dict[str, Wells]:
        """For each field, its values in two phases, or None. Of more phases, the outermost count."""
        return dict(self._phases.wells)

    def energy(self, *fields: Field) -> float:
        """∫ F + Σ λ/2 |∇u|², of a Field for each name, in their order."""
        if len(fields) != len(self.fields) or not all(isinstance(each, Field) for each in fields):
            raise InputError(f"the energy takes a Field for each of {', '.join(self.fields)}")
        lambdas = [law.lambda_ for law in self._laws.fields.values()]

        def energy_density(q: Points, *functions: Values) -> Array:
            gradients = sum(each / 2 * dot(u.grad, u.grad) for each, u in zip(lambdas, functions) if each)
            by_name = dict(zip(self.fields, functions))
            (potential,) = self._potential(lambda name: by_name[str(name)].value)
            return tensor(potential) + gradients

        return functional(energy_density)(fields[0].space.msh, *fields)

    def formulation_on(self, space: Space) -> str:
        """``"primal"`` or ``"mixed"``: the form that a run takes, by the rules of :class:`CahnHilliard`.

        Without a Cahn-Hilliard field the two are the same, and any continuous space will do.
        """
        if self.formulation != "auto":
            return self.formulation
        return MIXED if self._obstacle(space) else PRIMAL

    def _equations(self, space: Space, state: State | None) -> Equations:
        laws = self._laws
        require_space(self, space, continuity=0)
        laws.require_coordinates(space.msh.rdim)
        for law in laws.fields.values():
            boundary_labels(space, [*law.dirichlet, *law.flux])  # refuses a side that is not there
        if state is not None and state.step == 0 and state.fields.keys() >= laws.fields.keys():
            self._require_mobilities(state)

        stored = state.formulation if state and self.formulation == "auto" else None
        formulation = stored or self.formulation_on(space)
        if self._fourth_order:
            if formulation == PRIMAL:
                require_c1(space)
            if state is None or state.model is not self:  # once for a run
                was_chosen = stored is None and self.formulation == "auto"
                explain(formulation, space, partial(self._obstacle, space), was_chosen)

        form = CoupledWeakForm(laws, formulation, space.msh.rdim)
        unknowns = self._unknowns(form)
        return Equations(
            unknowns,
            partial(CoupledSystem, unknowns, laws, self._phases, form),
            formulation=formulation,
            is_closed=not any(law.is_conserved and law.is_supplied for law in laws.fields.values()),
            energy=self._watched_energy(space),
        )

    def _unknowns(self, form: CoupledWeakForm) -> list[Unknown]:
        unknowns = []
        for name, law in self._laws.fields.items():
            unknown = Unknown(
                name,
                drchlt_sides=list(law.dirichlet),
                h=law.dirichlet or 0.0,
                wells=self._phases.wells[name],
                conserved=law.is_conserved,
                domain=self._phases.domains[name],
            )
            unknowns.append(unknown)
            if name in form.potentials:
                unknowns.append(Unknown(form.potentials[name], algebraic=True))
        return unknowns

    def _watched_energy(self, space: Space) -> Energy | None:
        """The model is a gradient flow if nothing but the energy drives the fields that the energy holds."""
        for name, law in self._laws.fields.items():
            if law.equation == DIFFUSION:
                if name in self._laws.potential.variables:
                    return None
            elif law.is_supplied or law.dirichlet:
                return None
        return Energy.of(self._phases.heights(), space.msh.measures.sum())

    def _obstacle(self, space: Space) -> str | None:
        """What keeps the fourth-order form from being right on a space, if anything."""
        for law in self._fourth_order:
            if flaw := flaw_of(space):
                return flaw
            if law.mobility_may_jump:
                return MAY_JUMP
            if self._phases.vanishes_in_a_phase(law.mobility, space.msh):
                return VANISHES
        return None

    def _check_space(self, space: Space, levels: int) -> None:
        for name, law in self._laws.fields.items():
            width = self._phases.interface_width(name)
            if width and (message := width_warning(width, law.lambda_, space, levels)):
                warn(f"for the field {name}, {message}")
                return

    def _require_mobilities(self, start: State) -> None:
        """Refuse fields for which some M is not finite, or more negative than an overshoot would make it."""
        msh = start.u.space.msh
        for name, law in self._laws.fields.items():
            if law.mobility.constant is not None or law.prescribed:
                continue
            terms = TermsAtPoints(Evaluation([law.mobility]), start.fields, start.time)
            values = np.array(msh.map_batches(partial(_extremes_of_mobility, name, law, terms)))
            typical = self._phases.typical(law.mobility, msh, start.time)
            if values.min() < -OVERSHOOT * max(values.max(), typical):
                raise InputError(
                    f"at the start, the mobility of {name} is negative, down to {values.min():.3g}, "
                    "and the equation then has no stable solution"
                )

    @property
    def _fourth_order(self) -> list[Law]:
        return [law for law in self._laws.fields.values() if law.equation == CAHN_HILLIARD]

    @lazy
    def _laws(self) -> Laws:
        return Laws(0.0 if self.potential is None else self.potential, self.fields, self.definitions)

    @lazy
    def _phases(self) -> Phases:
        return Phases(self._laws, {name: each.wells for name, each in self.fields.items()})

    @lazy
    def _potential(self) -> Evaluation:
        return Evaluation([self._laws.potential])


def _extremes_of_mobility(name: str, law: Law, terms: TermsAtPoints, q: Points) -> tuple[float, float]:
    values = terms.at(q)[law.mobility]
    require_finite(values, q.x, f"at the start, the mobility of {name}")
    return values.min(), values.max()
