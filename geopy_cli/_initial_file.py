"""What a case starts from: formulas, an earlier result, an image or an array."""

import hashlib
from functools import partial, update_wrapper
from pathlib import Path

from geopy import Field, InputError, raster
from geopy.extend import Coefficient
from geopy.geo import Geometry
from geopy_cli._model import formula_in_space
from geopy_cli._results import load_state
from geopy_cli._settings import Settings, about

INITIAL_DIGEST = "initial.sha256"  # no key of a case file, but kept with the settings, for resuming


def initial_formulas(settings: Settings, rdim: int) -> dict[str, Coefficient]:
    """For the fields that have one. In those of [fields.NAME], t is the time of the start."""
    formulas: dict[str, Coefficient] = {}
    if settings["initial.u"] is not None:
        formulas["u"] = formula_in_space("initial.u", settings["initial.u"], rdim)
    for name, table in settings["fields"].items():
        if table["initial"] is not None:
            formula = formula_in_space(f"fields.{name}.initial", table["initial"], rdim, ["t"])
            at_start = partial(formula, settings["time.start"])
            formulas[name] = update_wrapper(at_start, formula, assigned=["__name__"], updated=())
    return formulas


def earlier_fields(settings: Settings, folder: Path) -> dict[str, Field]:
    """The fields that come from ``initial.from``."""
    if settings["initial.from"] is None:
        return {}
    with about("initial.from"):
        state = load_state(folder / settings["initial.from"])
        wanted = [name for name, table in settings["fields"].items() if table["initial"] is None] or ["u"]
        if len(wanted) == len(state.rates) == 1:  # one field needs no name
            return {wanted[0]: state.u}
        for name in wanted:
            if name not in state.fields:
                raise InputError(f"it has no field {name}, only {', '.join(state.fields)}")
    return {name: state.fields[name] for name in wanted}


def key_of_initial_field(settings: Settings, name: str) -> str:
    if settings["fields"]:
        return "initial.from" if settings["fields"][name]["initial"] is None else f"fields.{name}.initial"
    return next(key for key in ("initial.u", "initial.file", "initial.from") if settings[key] is not None)


def read_initial_file(
    settings: Settings, folder: Path, geometry: Geometry, wells: tuple[float, float] | None
) -> tuple[Coefficient, str]:
    """The field, and the SHA-256 of its file."""
    between = settings["initial.between"]
    if between == "wells" and wells is None:
        raise InputError('initial.between = "wells" needs a potential with two wells: give two numbers')

    file = folder / settings["initial.file"]
    with about("initial.file"):
        ends = wells if between == "wells" else between
        u = raster(file, geometry, between=ends, layout=settings["initial.layout"])
    with file.open("rb") as stream:
        return u, hashlib.file_digest(stream, "sha256").hexdigest()
