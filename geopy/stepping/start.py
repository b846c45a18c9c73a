"""The fields at the start of a run, and the mesh that they need."""

from collections.abc import Mapping

from geopy.errors import InputError, NotFiniteError
from geopy.msh.coefficients import Coefficient
from geopy.sp.field import Field
from geopy.sp.space import Space
from geopy.stepping.contracts import Adaptivity, Equations
from geopy.stepping.discretization import Discretization
from geopy.stepping.noise import Noise
from geopy.stepping.projection import project


def initial_fields(
    equations: Equations,
    space: Space,
    data: Mapping[str, Coefficient],
    time: float,
    noise: Noise,
    adaptivity: Adaptivity | None,
) -> tuple[dict[str, Field], Discretization]:
    """The projected data, on a space that is refined until their interfaces lie on the finest level."""
    if adaptivity is not None:
        for unknown in equations.followed_by(adaptivity):
            space = adaptivity.initial_space(space, data[unknown.name], unknown.wells)
    while True:
        system = equations.discretize(space)
        fields = {name: _projected(system, name, time, f, noise) for name, f in data.items()}
        require_real(fields)
        if adaptivity is not None:
            space = adaptivity.refine(space, equations.indicator(adaptivity, fields))
        if space is system.space:
            return fields, system


def require_real(fields: Mapping[str, Field]) -> None:
    for name, field in fields.items():
        if field.is_complex:
            raise InputError(f"a time loop needs real fields: write the two parts of {name} as two unknowns")


def _projected(system: Discretization, name: str, time: float, f: Coefficient, noise: Noise) -> Field:
    f = noise.added_to(f, name, system.space.msh)
    if isinstance(f, Field) and f.space is system.space:
        return f
    try:
        (field,) = project(system, name, time, f)
    except NotFiniteError as error:
        raise NotFiniteError(f"the initial field {name}: {error}") from None
    return field
