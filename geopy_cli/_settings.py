"""From the tables of a case file to its settings: one checked value for every key, such as ``"time.dt"``."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from copy import deepcopy
from difflib import get_close_matches
from typing import Any

from geopy import InputError
from geopy.extend import did_you_mean
from geopy_cli._keys import KEYS, REQUIRED

Settings = Mapping[str, Any]
"""The value of each key. It has the type that the key's check in ``KEYS`` returns, or is None."""

_NEAR_KEY = 0.5  # difflib's cutoff for proposing a key, a little more generous than its usual 0.6
_KEPT_OF_A_MESSAGE = 400  # characters at each end: what it quotes may be as long as the file


def _names_by_table() -> dict[str, list[str]]:
    tables: dict[str, list[str]] = {}
    for key in KEYS:
        table, name = key.split(".")
        tables.setdefault(table, []).append(name)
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
        for name, value in entries.items():
            _require_key(table, name)
            key = f"{table}.{name}"
            given[key] = KEYS[key].check(key, value)

    _require_complete(given, adaptive="adaptivity" in tables)
    _require_consistent(given)
    return {key: given[key] if key in given else deepcopy(KEYS[key].default) for key in KEYS}


def is_adaptive(settings: Settings) -> bool:
    """Whether the case has the table [adaptivity], which must give a threshold."""
    return settings["adaptivity.threshold"] is not None


def _override(tables: dict[str, object], key: str, value: object) -> None:
    # A table, a key in it, or an entry of a key that is itself a table. The name of an entry may hold dots.
    path = key.split(".", maxsplit=2)
    _require_table(path[0])
    if len(path) > 1:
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
    if "time.tolerance" not in given:
        required.insert(required.index("time.end"), "time.dt")
    if adaptive:
        required.append("adaptivity.threshold")
    if missing := [key for key in required if key not in given]:
        verb = "is" if len(missing) == 1 else "are"
        raise InputError(f"{', '.join(missing)} {verb} missing")


def _require_consistent(given: Settings) -> None:
    for choices in (("geometry.name", "geometry.file"), ("initial.u", "initial.from", "initial.file")):
        chosen = [key for key in choices if key in given]
        if len(chosen) > 1:
            raise InputError(f"give {chosen[0]} or {chosen[1]}, not both")
        if not chosen:
            raise InputError(f"give {' or '.join(choices)}")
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
