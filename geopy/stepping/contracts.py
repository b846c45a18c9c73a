"""What the time loop asks of a model, and of whatever moves the mesh."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol, TypeVar, runtime_checkable

import numpy as np

from geopy._base.arrays import Array
from geopy._base.checks import checked_choice
from geopy.msh.coefficients import Coefficient
from geopy.sp.field import Field
from geopy.sp.space import Space
from geopy.stepping.discretization import Discretization
from geopy.stepping.energy import Energy
from geopy.stepping.state import Fields, State
from geopy.stepping.unknown import Unknown, Wells, require_within

Adapted = TypeVar("Adapted", bound=Space)


@runtime_checkable
class Adaptivity(Protocol[Adapted]):
    """What moves the mesh of a run. ``geopy_hierarchical.InterfaceTracking`` is the one that ships.

    A step is solved, and solved again after each :meth:`refine` that changes the space. Then the run calls
    :meth:`coarsen` once, and projects the fields onto what that returns. An attribute ``fields``, if
    there is one and it is not None, names the fields that the mesh follows.
    """

    @property
    def levels(self) -> int:
        """The number of levels of the mesh, each of which halves the one before."""

    def initial_space(self, coarsest: Space, u: Coefficient, wells: Wells) -> Adapted:
        """The space on which a run from the function u starts.

        If the mesh follows several fields, each further one gets the space so far as its ``coarsest``.
        """

    def indicate(self, u: Field, wells: Wells) -> Array:
        """A number (nel,) for each element, which the other methods get back."""

    def refine(self, space: Adapted, indicator: Array) -> Adapted:
        """A space that contains the given one; that very object if the mesh is fine enough."""

    def coarsen(self, space: Adapted, indicator: Array, time: float) -> Adapted:
        """A space within the given one; that very object if the mesh stays.

        If it has lost no function, it must have the same basis.
        """

    def transfer(self, u: Field, finer: Adapted) -> Field:
        """The same function in a space that :meth:`refine` made."""


class Equations(NamedTuple):
    """A model as the time loop sees it: its fields, and its equations on any space.

    ``is_closed`` vouches that nothing flows into the conserved fields, so that a run need not add that up.
    ``energy`` is given for a gradient flow. ``growth_is_real`` is false if the discrete equations
    have unstable modes that the true ones lack, and which long steps are meant to damp. ``fastest_growth``
    bounds the rate at which perturbations of some fields grow, and so spares a run the search for it.
    """

    unknowns: Sequence[Unknown]
    discretize: Callable[[Space], Discretization]
    formulation: str | None = None
    is_closed: bool = False
    energy: Energy | None = None
    growth_is_real: bool = True
    fastest_growth: Callable[[Fields], float] | None = None

    @property
    def followed(self) -> list[Unknown]:
        """The fields whose interfaces an adaptive mesh follows, unless it names its own."""
        with_wells = [unknown for unknown in self.unknowns if unknown.wells]
        return with_wells or [unknown for unknown in self.unknowns if not unknown.algebraic]

    def followed_by(self, adaptivity: Adaptivity) -> list[Unknown]:
        names = getattr(adaptivity, "fields", None)
        if names is None:
            return self.followed
        known = {unknown.name: unknown for unknown in self.unknowns if not unknown.algebraic}
        return [known[checked_choice("a field that the mesh follows", name, list(known))] for name in names]

    def indicator(self, adaptivity: Adaptivity, fields: Fields) -> Array:
        """On each element, the largest indicator of any field that the mesh follows."""
        followed = self.followed_by(adaptivity)
        each = [adaptivity.indicate(fields[unknown.name], unknown.wells) for unknown in followed]
        return each[0] if len(each) == 1 else np.max(each, axis=0)

    def energy_rise(self, before: State, after: State) -> float:
        """As a share of the energy. It counts only for a gradient flow."""
        return self.energy.rise_between(before, after) if self.energy else 0.0

    def require_within_domains(self, fields: Fields) -> None:
        for unknown in self.unknowns:
            subject = "the field" if unknown.name == "u" else f"the field {unknown.name}"
            require_within(unknown.domain, fields[unknown.name], subject)
