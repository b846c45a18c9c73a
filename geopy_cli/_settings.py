"""From the tables of a case file to its settings: one checked value for every key, such as ``"time.dt"``."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from copy import deepcopy
from difflib import get_close_matches
from typing import Any

from geopy import InputError
from geopy.extend import Definitions, checked_choice, did_you_mean
from geopy_cli._keys import KEYS, REQUIRED

Settings = Mapping[str, Any]
"""The value of each key. It has the type that the key's check in ``KEYS`` returns, or is None."""

_NEAR_KEY = 0.5  # difflib's cutoff for proposing a key, a little more generous than its usual 0.6
_KEPT_OF_A_MESSAGE = 400  # characters at each end: what it quotes may be as long as the file

_FORMULAS = (
    "model.potential",
    "model.mobility",
    "model.source",
    "boundary.dirichlet",
    "boundary.flux",
    "initial.u",
    "output.integrals",
)
_FORMULAS_OF_A_FIELD = ("lambda", "mobility", "source", "initial", "dirichlet", "flux")

# The keys of the one field u, and what takes their place in a case with [fields.NAME].
_OF_ONE_FIELD = {
    "model.lambda": "fields.NAME.lambda",
    "model.sigma": "model.potential",
    "model.nu": "model.potential",
    "model.wells": "fields.NAME.wells",
    "model.mobility": "fields.NAME.mobility",
    "model.source": "fields.NAME.source",
    "boundary.dirichlet": "fields.NAME.dirichlet",
    "boundary.flux": "fields.NAME.flux",
    "boundary.contact_angle": None,
    "initial.u": "fields.NAME.initial",
    "initial.noise": "fields.NAME.noise",
    "initial.file": None,
}


def _names_by_table() -> dict[str, list[str]]:
    tables: dict[str, list[str]] = {}
    for key in KEYS:
        table, *name = key.split(".")
        tables.setdefault(table, []).extend(name)
    return tables


_TABLES = _names_by_table()


def overridden(tables: Mapping[str, object], overrides: Mapping[str, object]) -> dict[str, object]:
    """The tables with new values at dotted keys. None removes a key or a table."""
    result = deepcopy(dict(tables))
    for key, value in overrides.items():
        _override(result, str(key), value)
    return result


def checked(tables: Mapping[str, object]) -> Settings:
    """A value for every key: the one given, its default, or None."""
    given = {}
    for table, entries in tables.items():
        _require_table(table)
        if not isinstance(entries, Mapping):
            raise InputError(f"{table} must be a table: a line [{table}], and its keys below")
        if table in KEYS:
            given[table] = KEYS[table].check(table, entries)
            continue
        for name, value in entries.items():
            _require_key(table, name)
            key = f"{table}.{name}"
            given[key] = KEYS[key].check(key, value)

    _require_complete(given, adaptive="adaptivity" in tables)
    _require_consistent(given)
    defaults = {key: None if default is REQUIRED else deepcopy(default) for key, (_, default) in KEYS.items()}
    return _written_out(defaults | given)


def with_formulas(settings: Settings, change: Callable[[str, str], object]) -> dict[str, Any]:
    """The settings with ``change(key, text)`` in the place of each formula."""

    def changed(key: str, value: object) -> object:
        if isinstance(value, Mapping):
            return {name: changed(f"{key}.{name}", entry) for name, entry in value.items()}
        if isinstance(value, list):
            return [changed(key, entry) for entry in value]
        return change(key, value) if isinstance(value, str) else value

    fields = {
        name: table | {key: changed(f"fields.{name}.{key}", table[key]) for key in _FORMULAS_OF_A_FIELD}
        for name, table in settings["fields"].items()
    }
    return {**settings, **{key: changed(key, settings[key]) for key in _FORMULAS}, "fields": fields}


def _written_out(settings: Settings) -> Settings:
    """No formula is left with a definition in it, so whoever reads one need not know of them."""
    definitions = Definitions(settings["definitions"], list(settings["fields"]) or ["u"])
    if not settings["definitions"]:
        return settings

    def expanded(key: str, text: str) -> str:
        with about(key):
            return definitions.expand(text)

    return with_formulas(settings, expanded)


def is_adaptive(settings: Settings) -> bool:
    """Whether the case has the table [adaptivity], which must give a threshold."""
    return settings["adaptivity.threshold"] is not None


def equations_of(settings: Settings) -> list[str]:
    """That of each field."""
    return [table["equation"] for table in settings["fields"].values()] or ["cahn-hilliard"]


def is_fourth_order(settings: Settings) -> bool:
    return "cahn-hilliard" in equations_of(settings)


def _override(tables: dict[str, object], key: str, value: object) -> None:
    # A table, a key in it, or an entry of a key that is itself a table. The name of an entry may hold dots.
    path = key.split(".", maxsplit=3 if key.startswith("fields.") else 2)
    _require_table(path[0])
    if len(path) > 1 and path[0] not in KEYS:
        _require_key(path[0], path[1])

    table = tables
    for name in path[:-1]:
        if value is None and name not in table:
            return  # there is nothing to remove
        inner = table.setdefault(name, {})
        if not isinstance(inner, dict):
            raise InputError(f"cannot set {key}: {name} is not a table")
        table = inner

    if value is None:
        table.pop(path[-1], None)
    else:
        table[path[-1]] = deepcopy(value)


def _require_table(table: str) -> None:
    if table in _TABLES:
        return
    if home := _table_with(table):
        raise InputError(f"unknown key {table!r}; {table} belongs in the table [{home}]")
    advice = did_you_mean(str(table).lower(), _TABLES) or f"; the tables are {', '.join(_TABLES)}"
    raise InputError(f"unknown table {table!r}{advice}")


def _require_key(table: str, name: str) -> None:
    names = _TABLES[table]
    if name in names:
        return
    home = _table_with(name)
    near = get_close_matches(str(name).lower(), names, n=1, cutoff=_NEAR_KEY)
    if home and home != table:
        advice = f"{name} belongs in the table [{home}]"
    elif near:
        advice = f"did you mean {near[0]!r}?"
    else:
        advice = f"its keys are {', '.join(names)}"
    raise InputError(f"unknown key {name!r} in [{table}]; {advice}")


def _table_with(name: str) -> str | None:
    """The first table that has a key of this name, in small letters or not."""
    for table, names in _TABLES.items():
        if str(name).lower() in names:
            return table
    return None


def _require_complete(given: Settings, adaptive: bool) -> None:
    required = [key for key in KEYS if KEYS[key].default is REQUIRED]
    if "fields" in given:
        required.remove("model.lambda")
    if "time.tolerance" not in given:
        required.insert(required.index("time.end"), "time.dt")
    if adaptive:
        required.append("adaptivity.threshold")
    if missing := [key for key in required if key not in given]:
        verb = "is" if len(missing) == 1 else "are"
        raise InputError(f"{', '.join(missing)} {verb} missing")


def _require_consistent(given: Settings) -> None:
    _require_one_of(given, "geometry.name", "geometry.file")
    if "fields" in given:
        _require_consistent_fields(given)
    else:
        _require_one_of(given, "initial.u", "initial.from", "initial.file")
    for name in given.get("adaptivity.fields", []):
        checked_choice("each entry of adaptivity.fields", name, list(given.get("fields", ["u"])))
    for key in ("initial.between", "initial.layout"):
        if key in given and "initial.file" not in given:
            raise InputError(f"{key} goes with initial.file")

    start = given.get("time.start", 0.0)
    if given["time.end"] <= start:
        wanted = f"after time.start = {start:g}" if start else "a positive number"
        raise InputError(f"time.end must be {wanted}, not {given['time.end']:g}")
    if (earliest := min(given.get("output.times", []), default=0.0)) < min(start, 0.0):
        raise InputError(f"output.times holds {earliest:g}, which is negative and before the start")

    for key in ("model.sigma", "model.nu"):
        if key in given and "model.potential" in given:
            raise InputError(f"give {key} or model.potential, not both")
    if "model.wells" in given and "model.potential" not in given:
        raise InputError("model.wells goes with model.potential; sigma and nu fix their own wells")


def _require_one_of(given: Settings, *choices: str) -> None:
    chosen = [key for key in choices if key in given]
    if len(chosen) > 1:
        raise InputError(f"give {chosen[0]} or {chosen[1]}, not both")
    if not chosen:
        raise InputError(f"give {' or '.join(choices)}")


def _require_consistent_fields(given: Settings) -> None:
    if not given["fields"]:
        raise InputError("[fields] is empty: give each field a table [fields.NAME]")
    for key, instead in _OF_ONE_FIELD.items():
        if key in given:
            advice = f": with [fields.NAME], give {instead}" if instead else ", without [fields.NAME]"
            raise InputError(f"{key} is for a case with the one field u{advice}")
    if given.get("model.penalty") == "paper":
        raise InputError('model.penalty = "paper" is for a case with the one field u, without [fields.NAME]')

    lacking = [name for name, table in given["fields"].items() if table["initial"] is None]
    if lacking and "initial.from" not in given:
        raise InputError(f"give fields.{lacking[0]}.initial, or initial.from")
    if not lacking and "initial.from" in given:
        raise InputError("initial.from has no effect, since each field has its own initial")


@contextmanager
def about(subject: str) -> Iterator[None]:
    """Say which key or file an error is about."""
    try:
        yield
    except InputError as error:
        message = f"{subject}: {error}"
        if len(message) > 2 * _KEPT_OF_A_MESSAGE:
            message = f"{message[:_KEPT_OF_A_MESSAGE]} ... {message[-_KEPT_OF_A_MESSAGE:]}"
        raise InputError(message) from None
