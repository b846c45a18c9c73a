"""What a run is at one time."""

from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import partial
from typing import Protocol, runtime_checkable

from geopy._base.lazy import lazy
from geopy._base.picklable import Picklable
from geopy._base.ranks import Agreed
from geopy.errors import InputError
from geopy.sp.field import Field

Fields = Mapping[str, Field]

CHEMICAL_POTENTIAL = "mu"  # its name, where it is a field of its own


@runtime_checkable
class _KnowsItsPotential(Protocol):
    def chemical_potential(self, u: Field) -> Field: ...


@runtime_checkable
class _HasEnergy(Protocol):
    energy: Callable[..., float] | None


@dataclass(frozen=True)
class State(Picklable):
    """A run at one time.

    Attributes
    ----------
    step, time, dt
        How many steps were taken, the time reached, and the size of the last step.
    u, udot
        The phase field, or the first of several fields, and its rate of change. ``u.space.msh`` is the mesh.
    next_dt
        With adaptive steps, the size that the next one will try.
    newton_iterations, mesh_iterations
        The most iterations of any solve in the last step, and on how many meshes that step was solved.
    snapshot
        Whether the time is the start, the end, a multiple of ``every``, or one of the ``times``.
    resumable
        Whether ``evolve`` from this state repeats the unbroken run to the last digit, and not just to the
        solver's tolerance. It holds at snapshots, and at least every 20 steps.
    error_estimate, rejected_steps
        With adaptive steps, the relative error of the last one, which is below the tolerance, and how many
        longer tries were rejected before it. Both are 0 for fixed steps.
    name, others, other_rates
        The name of u; the further fields by name; and the rates of those that are not algebraic.
    formulation
        For the Cahn-Hilliard equation, ``"primal"`` or ``"mixed"``. A run goes on in the form that it has.
    model
        The model whose run this is, if that is known.
    """

    step: int
    time: float
    dt: float
    u: Field
    udot: Field
    next_dt: float | None = None
    newton_iterations: int = 0
    mesh_iterations: int = 0
    snapshot: bool = True
    resumable: bool = True
    _: KW_ONLY
    error_estimate: float = 0.0
    rejected_steps: int = 0
    name: str = "u"
    others: Fields = field(default_factory=dict, hash=False)
    other_rates: Fields = field(default_factory=dict, hash=False)
    formulation: str | None = None
    model: object = field(default=None, repr=False, compare=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "u", self.u.named(self.name))
        object.__setattr__(self, "others", {name: u.named(name) for name, u in self.others.items()})

    @property
    def fields(self) -> dict[str, Field]:
        """All fields by name, u first. They share one space."""
        return {self.name: self.u, **self.others}

    @property
    def rates(self) -> dict[str, Field]:
        """The time derivatives of the fields that are not algebraic, by name."""
        return {self.name: self.udot, **self.other_rates}

    @property
    def energy(self) -> float:
        """The model's energy of the fields that are not algebraic."""
        if not isinstance(self.model, _HasEnergy) or self.model.energy is None:
            raise InputError("this state knows no model that has an energy: ask model.energy(state.u)")
        fields = [self.fields[name] for name in self.rates]
        return self._energy.get(partial(self.model.energy, *fields))

    @property
    def chemical_potential(self) -> Field:
        """μ = F′(u) − λ Δu: the field ``"mu"`` if the run has one, and else the model's projection of it."""
        if CHEMICAL_POTENTIAL in self.others:
            return self.others[CHEMICAL_POTENTIAL]
        if not isinstance(self.model, _KnowsItsPotential):
            raise InputError(
                "this state has no field 'mu' and no phase-field model: ask model.chemical_potential(state.u)"
            )
        return self._chemical_potential.get(partial(self.model.chemical_potential, self.u))

    @lazy
    def _energy(self) -> Agreed[float]:
        return Agreed()

    @lazy
    def _chemical_potential(self) -> Agreed[Field]:
        return Agreed()


def with_fields(state: State, fields: Fields, rates: Fields) -> State:
    """A state with other fields and rates, of which the first become its u and udot."""
    first, *further = fields
    return replace(
        state,
        name=first,
        u=fields[first],
        udot=rates[first],
        others={name: fields[name] for name in further},
        other_rates={name: rates[name] for name in further if name in rates},
    )
