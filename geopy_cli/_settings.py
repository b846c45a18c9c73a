"""From the text of a case file to its settings: one checked value for every key, such as ``"time.dt"``."""

import re
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from copy import deepcopy
from difflib import get_close_matches
from typing import Any

from geopy import InputError
from geopy.extend import did_you_mean
from geopy_cli._keys import KEYS, REQUIRED

Settings = Mapping[str, Any]

_TABLES = list(dict.fromkeys(key.partition(".")[0] for key in KEYS))
_LONGEST = 2**20


def parse(text: str) -> dict[str, Any]:
    """The tables of a TOML text."""
    if len(text) > _LONGEST:
        raise InputError(f"it is past the limit of {_LONGEST} characters for a case file")
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        lines, found = text.rstrip().split("\n"), re.search(r"at line (\d+)", str(error))
        if not isinstance(error, tomllib.TOMLDecodeError):
            raise InputError("not valid TOML: a value is too long or too deeply nested") from None
        number = min(int(found[1]), len(lines)) if found else len(lines)
        line = lines[number - 1].strip()
        raise InputError(f"not valid TOML: {error}: line {number} is {line[:80]!r}{_advice(line)}") from None


def _advice(line: str) -> str:
    causes = [
        (r"[“”‘’]", 'use straight quotes (")'),
        (r"[\xa0\u2000-\u200b\u202f]", "use plain spaces"),
        (r"\\", "write a path with / or in 'single quotes'"),
        (r"=\s*-?\d+,\d", "write numbers with a decimal point"),
        (r"=\s*-?(\.\d|\d+\.(?!\d)|[\d.]+[dD][-+]?\d)", "write numbers as in 0.5, 1.0 or 1e-3"),
        (r"^%", "comments start with #"),
        (r"=\s*[^\s\"'\[{].*[a-df-z*/(]", "names and formulas need quotes"),
    ]
    return next((f"; {advice}" for pattern, advice in causes if re.search(pattern, line.split("#")[0])), "")


def parse_assignment(text: str) -> tuple[str, Any]:
    """The key and the value in ``time.end=2``. What is no TOML value is text, as a shell drops quotes."""
    key, equals, value = (part.strip() for part in text.partition("="))
    if not equals:
        raise InputError(f"--set takes KEY=VALUE, as in time.end=2, not {text!r}")
    try:
        return key, parse(f"value = {value}")["value"]
    except InputError:
        return key, value or None


def overridden(tables: Mapping[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    """The tables with new values at dotted keys. None removes a key or a table."""
    result = deepcopy(dict(tables))
    for key, value in overrides.items():
        *path, last = str(key).split(".", 2)
        _require_known(*[*path, last][:2])
        table = result
        for name in path:
            table = table.get(name, {}) if value is None else table.setdefault(name, {})
            if not isinstance(table, dict):
                raise InputError(f"cannot set {key}: {name} is not a table")
        if value is None:
            table.pop(last, None)
        else:
            table[last] = deepcopy(value)
    return result


def checked(tables: Mapping[str, Any]) -> dict[str, Any]:
    """A value for every key: the one given, its default, or None."""
    given = {}
    for table, entries in tables.items():
        _require_known(table)
        if not isinstance(entries, Mapping):
            raise InputError(f"{table} must be a table: a line [{table}], and its keys below")
        for name, value in entries.items():
            _require_known(table, name)
            key = f"{table}.{name}"
            given[key] = KEYS[key].check(key, value)
    required = [key for key in KEYS if KEYS[key].default is REQUIRED]
    required += ["adaptivity.threshold"] if "adaptivity" in tables else []
    if missing := [key for key in required if key not in given]:
        raise InputError(f"{', '.join(missing)} {'is' if len(missing) == 1 else 'are'} missing")
    _require_consistent(given)
    return {key: given[key] if key in given else deepcopy(KEYS[key].default) for key in KEYS}


def _require_known(table: str, name: str | None = None) -> None:
    word = table if name is None or table not in _TABLES else name
    elsewhere = [key for key in KEYS if key.partition(".")[2] == str(word).lower()]
    moved = f"; {word} belongs in the table [{elsewhere[0].partition('.')[0]}]" if elsewhere else ""
    if table not in _TABLES:
        advice = (
            moved or did_you_mean(str(table).lower(), _TABLES) or f"; the tables are {', '.join(_TABLES)}"
        )
        raise InputError(f"unknown {'key' if moved else 'table'} {table!r}{advice}")
    if name is not None and f"{table}.{name}" not in KEYS:
        names = [key.partition(".")[2] for key in KEYS if key.startswith(f"{table}.")]
        near = get_close_matches(str(name).lower(), names, n=1, cutoff=0.5)
        if elsewhere and not elsewhere[0].startswith(f"{table}."):
            advice = moved
        else:
            advice = f"; did you mean {near[0]!r}?" if near else f"; its keys are {', '.join(names)}"
        raise InputError(f"unknown key {name!r} in [{table}]{advice}")


def _require_consistent(given: Settings) -> None:
    for first, second in (("geometry.name", "geometry.file"), ("initial.u", "initial.from")):
        if (first in given) == (second in given):
            raise InputError(f"give {first} or {second}{', not both' if first in given else ''}")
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
        raise InputError(f"{subject}: {error}") from None
