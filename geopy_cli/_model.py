"""The equation that a case's settings describe."""

from collections.abc import Mapping, Sequence
from typing import TypeVar

from geopy import Formula, InputError, Space
from geopy.extend import Coefficient
from geopy.problems import CahnHilliard, CoupledFields, FieldEquation, Potential
from geopy_cli._settings import Settings, about

Entry = TypeVar("Entry")
Model = CahnHilliard | CoupledFields

_COORDINATES = ("x", "y", "z")


def build_model(settings: Settings, space: Space, formulation: str) -> Model:
    build = _coupled_fields if settings["fields"] else _cahn_hilliard
    return build(settings, space, formulation)


def wells_of(model: Model) -> dict[str, tuple[float, float] | None]:
    """Those of each field, by its name."""
    return model.wells if isinstance(model, CoupledFields) else {"u": model.potential.wells}


def _coupled_fields(settings: Settings, space: Space, formulation: str) -> CoupledFields:
    names = list(settings["fields"])
    rdim = space.msh.rdim
    equations = {}
    for name, table in settings["fields"].items():
        key = f"fields.{name}"
        for role in ("mobility", "source"):
            formula_in_space(f"{key}.{role}", table[role], rdim, [*names, "t"])  # only for its refusals
        for role in ("dirichlet", "flux"):
            for side, text in table[role].items():
                _refuse_fields(f"{key}.{role}.{side}", text, names)
        dirichlet = _side_data(table["dirichlet"], f"{key}.dirichlet", space)
        flux = _side_data(table["flux"], f"{key}.flux", space)
        with about(key):
            equations[name] = FieldEquation(
                table["equation"],
                table["lambda"],
                mobility=table["mobility"],
                source=table["source"],
                dirichlet=dirichlet,
                flux=flux,
                wells=table["wells"],
            )
    return CoupledFields(equations, settings["model.potential"], formulation=formulation)


def _refuse_fields(key: str, text: str, names: Sequence[str]) -> None:
    """The parser would call a field an unknown name, and propose the time t for a temperature T."""
    with about(key):
        Formula(text, (*names, *_COORDINATES, "t"))  # any other fault is refused here
        try:
            Formula(text, (*_COORDINATES, "t"))
        except InputError:
            raise InputError("data on a side may use the coordinates and t, but no field") from None


def _cahn_hilliard(settings: Settings, space: Space, formulation: str) -> CahnHilliard:
    values = _side_data(settings["boundary.dirichlet"], "boundary.dirichlet", space)
    angles = _on_sides(settings["boundary.contact_angle"], "boundary.contact_angle", space)
    fluxes = _side_data(settings["boundary.flux"], "boundary.flux", space)
    for key, table in (("boundary.contact_angle", angles), ("boundary.flux", fluxes)):
        if in_both := values.keys() & table.keys():
            raise InputError(f"side {min(in_both)} is in boundary.dirichlet and in {key}")
    rdim = space.msh.rdim
    source = settings["model.source"]
    f = None if source is None else formula_in_space_and_time("model.source", source, rdim)

    potential = _potential(settings)
    mobility = _mobility(settings["model.mobility"], rdim)
    with about("model"):
        return CahnHilliard(
            settings["model.lambda"],
            potential,
            mobility=mobility,
            penalty=settings["model.penalty"],
            drchlt_sides=sorted(values),
            h=values or 0.0,
            contact_angle=angles,
            f=None if f is None or f.constant == 0 else f,
            formulation=formulation,
            flux=fluxes,
        )


def formula_in_space(key: str, text: str, rdim: int, others: Sequence[str] = ()) -> Formula:
    """A formula in some other variables, and then in the coordinates that the geometry has."""
    with about(key):
        Formula(text, (*others, *_COORDINATES))  # any fault but a coordinate too many is refused here
        try:
            return Formula(text, (*others, *_COORDINATES[:rdim]))
        except InputError:
            lacking = " or ".join(_COORDINATES[rdim:])
            there = " and ".join(_COORDINATES[:rdim])
            raise InputError(f"the formula uses {lacking}, but the geometry has only {there}") from None


def formula_in_space_and_time(key: str, text: str, rdim: int) -> Formula:
    formula_in_space(key, text, rdim, ["t"])  # only for its refusals
    return Formula(text, (*_COORDINATES[:rdim], "t"))


def _side_data(table: Mapping[str, str], key: str, space: Space) -> dict[int, Coefficient]:
    texts = _on_sides(table, key, space)
    return {side: _data(f"{key}.{side}", text, space.msh.rdim) for side, text in texts.items()}


def _data(key: str, text: str, rdim: int) -> Coefficient:
    """Data on a side. They take the time only if they use it, as a run then has to follow them."""
    timed = formula_in_space_and_time(key, text, rdim)
    if timed.constant == 0:
        return 0.0
    try:
        return Formula(text, _COORDINATES[:rdim])
    except InputError:
        return timed


def _mobility(given: str | list[list[str]], rdim: int) -> float | str | list[list[float | str]]:
    def entry(text: str) -> float | str:
        constant = formula_in_space("model.mobility", text, rdim, ["u", "t"]).constant
        return text if constant is None else constant

    if isinstance(given, str):
        return entry(given)
    if len(given) != rdim or any(len(row) != rdim for row in given):
        raise InputError(f"model.mobility: a matrix needs {rdim} rows of {rdim} entries on this geometry")
    return [[entry(text) for text in row] for row in given]


def _potential(settings: Settings) -> Potential:
    text = settings["model.potential"]
    if text is None:
        with about("model.sigma and model.nu"):
            return Potential.double_well(settings["model.sigma"], settings["model.nu"])

    wells = settings["model.wells"]
    name = text.strip()
    with about("model.potential"):
        if name == "logarithmic":
            logarithmic = Potential.logarithmic()
            return logarithmic if wells is None else Potential(logarithmic.text, wells)
        if name.isidentifier() and len(name) > len("pi"):  # too long for a variable or a constant
            raise InputError(f"it is a formula in u, or the name 'logarithmic', not {text!r}")
        return Potential(text, wells)


def _on_sides(table: Mapping[str, Entry], key: str, space: Space) -> dict[int, Entry]:
    """The table of a key with its labels as numbers, once it is sure that the space has those sides."""
    by_side = {int(side): entry for side, entry in table.items()}
    unknown = by_side.keys() - set(space.sides)
    if not unknown:
        return by_side

    side = min(unknown)
    if side in space.msh.geometry.boundaries:
        raise InputError(f"{key}: side {side} is periodic, so it takes no boundary condition")
    raise InputError(f"{key}: there is no side {side}; the sides are {space.sides}")
