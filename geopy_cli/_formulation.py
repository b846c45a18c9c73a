"""Which form of the Cahn-Hilliard equation a case gets, why, and on what space."""

from collections.abc import Iterable
from typing import NamedTuple

from geopy import InputError
from geopy.extend import UniformSpace, irregularity
from geopy.geo import Geometry
from geopy_cli._domain import is_glued, kinks, unsuitable_interfaces
from geopy_cli._limits import require_small_mesh
from geopy_cli._model import build_model
from geopy_cli._recipe import MIXED, PRIMAL, SpaceRecipe, highest_regularity
from geopy_cli._seams import kinked_seam
from geopy_cli._settings import Settings, is_fourth_order


class Choice(NamedTuple):
    """A form with its space. The ``reason`` is a clause that follows "because"."""

    formulation: str
    reason: str
    recipe: SpaceRecipe
    space: UniformSpace


class _NoC1SpaceError(InputError):
    """Its message is a clause that says why."""


def choose(settings: Settings, geometry: Geometry) -> Choice:
    """The form that is asked for, or else the primal one wherever it exists and is right."""
    asked = settings["model.formulation"]
    if not is_fourth_order(settings):
        choice = _mixed(
            settings, geometry, "no equation is of fourth order, and any continuous space will do"
        )
        return choice._replace(formulation=MIXED if asked == MIXED else PRIMAL)
    if asked == MIXED:
        return _mixed(settings, geometry, 'model.formulation is "mixed"')
    if settings["model.penalty"] == "paper":
        return _forced_primal(settings, geometry, 'model.penalty is "paper"')
    if asked == PRIMAL:
        return _forced_primal(settings, geometry, 'model.formulation is "primal"')

    if flaw := flaw_of_domain(geometry, settings["space.periodic"]):
        return _mixed(settings, geometry, flaw)
    try:
        primal = _primal(settings, geometry, "the space is C1, and the domain is regular")
    except _NoC1SpaceError as lack:
        return _mixed(settings, geometry, str(lack))
    if kink := kinked_seam(primal.space):
        return _mixed(settings, geometry, kink)
    if build_model(settings, primal.space, "auto").formulation_on(primal.space) == MIXED:
        if settings["fields"]:
            return _mixed(settings, geometry, "a mobility may jump, or vanishes in a pure phase")
        return _mixed(settings, geometry, "model.mobility may jump, or be strongly oblique to a wall")
    return primal


def flaw_of_domain(geometry: Geometry, periodic: Iterable[int] = ()) -> str | None:
    """Why the primal form would give wrong results on a geometry, if it would."""
    place = irregularity(geometry, periodic)
    return f"the domain has {place}" if place else None


def lack_of_c1_splines(geometry: Geometry) -> str | None:
    """Why no degree and no mesh give a C¹ space on a geometry, if so."""
    if kink := next(kinks(geometry), None):
        return kink
    if is_glued(geometry) and geometry.ndim != 2:
        return f"C1 splines do not join patches in {geometry.ndim}D"
    if defects := unsuitable_interfaces(geometry):
        return f"the geometry is not analysis-suitable at interface {min(defects)}"
    return None


def _mixed(settings: Settings, geometry: Geometry, reason: str) -> Choice:
    recipe = SpaceRecipe.of(settings, geometry, MIXED)
    require_small_mesh({**settings, "space.regularity": recipe.regularity}, geometry, MIXED)
    return Choice(MIXED, reason, recipe, recipe.build(geometry))


def _primal(settings: Settings, geometry: Geometry, reason: str) -> Choice:
    recipe = SpaceRecipe.of(settings, geometry, PRIMAL)
    if lack := lack_of_c1_splines(geometry) or _lack_of_smoothness(recipe):
        raise _NoC1SpaceError(lack)

    require_small_mesh({**settings, "space.regularity": recipe.regularity}, geometry, PRIMAL)
    try:
        return Choice(PRIMAL, reason, recipe, recipe.build(geometry))
    except InputError as error:  # such as too few elements, which only the space itself can tell
        raise _NoC1SpaceError(f"the mesh has no C1 space ({error})") from None


def _forced_primal(settings: Settings, geometry: Geometry, reason: str) -> Choice:
    try:
        primal = _primal(settings, geometry, reason)
    except _NoC1SpaceError as lack:
        raise InputError(
            f"{reason}, which needs a C1 space, but {lack}; without that key, the mixed form needs only C0"
        ) from None

    # This is refused only at the start of a run, since a saved state has its own seams to go on with.
    if kink := kinked_seam(primal.space):
        return primal._replace(reason=f"{reason}, but {kink}, so no run can start in the primal form")
    return primal


def _lack_of_smoothness(recipe: SpaceRecipe) -> str | None:
    """Why the degree and the regularity give no C¹ space, if so."""
    highest = highest_regularity(recipe.kind, recipe.degree)
    where = " on several patches" if recipe.kind == "C1Space" else ""
    if highest < 1:
        least = recipe.degree + 1 - highest
        return f"space.degree is {recipe.degree}, and C1 splines{where} need at least {least}"
    if recipe.regularity < 1:
        return f"space.regularity is {recipe.regularity}, and C1 splines need at least 1"
    if recipe.regularity > highest:
        return f"space.regularity is {recipe.regularity}, and C1 splines{where} allow at most degree - 2"
    return None
