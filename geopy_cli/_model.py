"""The equation that a case's settings describe."""

from collections.abc import Sequence

from geopy import Formula, InputError, Space
from geopy.extend import Coefficient
from geopy.problems import CahnHilliard, Potential
from geopy_cli._settings import Settings, about


def build_model(settings: Settings, space: Space) -> CahnHilliard:
    values, angles = (_on_sides(settings, f"boundary.{key}", space) for key in ("dirichlet", "contact_angle"))
    for side in values.keys() & angles.keys():
        raise InputError(f"side {side} is in boundary.dirichlet and in boundary.contact_angle")
    h: Coefficient = {
        side: formula_in_space(f"boundary.dirichlet.{side}", text, space.msh.rdim)
        for side, text in values.items()
    }
    potential = _potential(settings)
    with about("model.mobility"):
        mobility = Formula(settings["model.mobility"], ("u",))
    with about("model"):
        return CahnHilliard(
            settings["model.lambda"],
            potential,
            mobility=mobility.text if mobility.constant is None else mobility.constant,
            penalty=settings["model.penalty"],
            drchlt_sides=sorted(values),
            h=h or 0.0,
            contact_angle=angles,
        )


def formula_in_space(key: str, text: str, rdim: int, others: Sequence[str] = ()) -> Formula:
    """A formula in some other variables, and then in the coordinates that the geometry has."""
    with about(key):
        Formula(text, (*others, *"xyz"))
        try:
            return Formula(text, (*others, *"xyz"[:rdim]))
        except InputError:
            lacking, there = " or ".join("xyz"[rdim:]), " and ".join("xyz"[:rdim])
            raise InputError(f"the formula uses {lacking}, but the geometry has only {there}") from None


def _potential(settings: Settings) -> Potential:
    text, wells = settings["model.potential"], settings["model.wells"]
    if text is None:
        with about("model.sigma and model.nu"):
            return Potential.double_well(settings["model.sigma"], settings["model.nu"])
    with about("model.potential"):
        if text.strip() == "logarithmic":
            return (
                Potential.logarithmic() if wells is None else Potential(Potential.logarithmic().text, wells)
            )
        if text.strip().isidentifier() and len(text.strip()) > 2:
            raise InputError(f"it is a formula in u, or the name 'logarithmic', not {text!r}")
        return Potential(text, wells)


def _on_sides(settings: Settings, key: str, space: Space) -> dict:
    by_side = {int(side): value for side, value in settings[key].items()}
    for side in sorted(by_side.keys() - set(space.sides)):
        if side in space.msh.geometry.boundaries:
            raise InputError(f"{key}: side {side} is periodic, so it takes no boundary condition")
        raise InputError(f"{key}: there is no side {side}; the sides are {space.sides}")
    return by_side
