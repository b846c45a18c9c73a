"""The fields at the start of a run, and the mesh that they need."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

from geopy.errors import InputError, NotFiniteError
from geopy.msh.coefficients import Coefficient
from geopy.solvers.linear import LinearSolver
from geopy.sp.field import Field
from geopy.sp.space import Space
from geopy.stepping.contracts import Adaptivity, Equations
from geopy.stepping.discretization import Discretization
from geopy.stepping.noise import Noise
from geopy.stepping.projection import project


class Projector(NamedTuple):
    """How data become fields: by the model's ``own`` projection, or else with the ``solver``."""

    own: Callable[[Space, Coefficient], Field] | None
    solver: LinearSolver | None

    def projected(self, system: Discretization, name: str, time: float, f: Coefficient) -> Field:
        if isinstance(f, Field) and f.space is system.space:
            return f
        try:
            if self.own is None:
                return project(system, name, time, f, solver=self.solver)[0]
            field = self.own(system.space, f)
        except NotFiniteError as error:
            raise NotFiniteError(f"the initial field {name}: {error}") from None
        if not isinstance(field, Field) or field.space is not system.space:
            raise InputError(f"project must return a Field of the space that it gets, not {field!r}")
        return field


def initial_fields(
    equations: Equations,
    space: Space,
    data: Mapping[str, Coefficient],
    time: float,
    noise: Noise,
    adaptivity: Adaptivity | None,
    projector: Projector,
) -> tuple[dict[str, Field], Discretization]:
    """The projected data, on a space that is refined until their interfaces lie on the finest level."""
    if adaptivity is not None:
        for unknown in equations.followed_by(adaptivity):
            space = adaptivity.initial_space(space, data[unknown.name], unknown.wells)
    while True:
        system = equations.discretize(space)
        noisy = {name: noise.added_to(f, name, space.msh) for name, f in data.items()}
        fields = {name: projector.projected(system, name, time, f) for name, f in noisy.items()}
        require_real(fields)
        if adaptivity is not None:
            space = adaptivity.refine(space, equations.indicator(adaptivity, fields))
        if space is system.space:
            return fields, system


def require_real(fields: Mapping[str, Field]) -> None:
    for name, field in fields.items():
        if field.is_complex:
            raise InputError(f"a time loop needs real fields: write the two parts of {name} as two unknowns")
