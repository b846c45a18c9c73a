"""The keys of a case file: what each may hold, and its default."""

import math
import re
import reprlib
from collections.abc import Callable, Mapping
from numbers import Integral, Real
from typing import Any, NamedTuple

import numpy as np

from geopy import InputError
from geopy.extend import checked_choice
from geopy_cli._domain import SHAPES

Check = Callable[[str, Any], Any]
"""From a key's name and its value as given, the value in a plain form; or else an InputError."""

REQUIRED = object()


class Key(NamedTuple):
    check: Check
    default: Any = None


def _refuse(name: str, wanted: str, value: Any) -> InputError:
    shown = str(value).lower() if isinstance(value, bool) else reprlib.repr(value)
    quoted = isinstance(value, str) and re.fullmatch(r"\s*[-+]?\.?\d[\d.]*([eE][-+]?\d+)?\s*", value)
    return InputError(f"{name} must be {wanted}, not {shown}{'; leave out the quotes' if quoted else ''}")


def _real(wanted: str, allowed: Callable[[float], bool]) -> Check:
    def check(name: str, value: Any) -> float:
        is_number = isinstance(value, Real) and not isinstance(value, bool)
        if not is_number or not abs(value) < 1e308 or not allowed(float(value)):
            raise _refuse(name, wanted, value)
        return float(value)

    return check


_number = _real("a finite number", math.isfinite)
_positive = _real("a positive number", lambda value: value > 0)
_not_negative = _real("a number that is not negative", lambda value: value >= 0)
_angle = _real("an angle between 0 and 180 degrees", lambda value: 0 < value < 180)


def _integer(minimum: int) -> Check:
    def check(name: str, value: Any) -> int:
        if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < minimum:
            raise _refuse(name, f"an integer of at least {minimum}", value)
        if int(value) >= 2**64:
            raise InputError(f"{name} is too large")
        return int(value)

    return check


def _choice(*choices: str) -> Check:
    return lambda name, value: checked_choice(name, value, choices)


def _path(name: str, value: Any) -> str:
    text = str(value) if hasattr(value, "__fspath__") else value
    if not isinstance(text, str) or not text.strip():
        raise _refuse(name, "a path in quotes", value)
    if not text.isprintable():
        raise InputError(
            f"{name} holds a control character, {text!r}: write a path with / or in 'single quotes'"
        )
    return text


def _formula(name: str, value: Any) -> str:
    """The text alone: which variables it may use is known only with the geometry."""
    if isinstance(value, str):
        return value
    return repr(_real("a formula in quotes, or a finite number", math.isfinite)(name, value))


def _list_of(entry: Check) -> Check:
    def check(name: str, value: Any) -> list[Any]:
        if not isinstance(value, list | tuple | np.ndarray):
            raise _refuse(name, "a list in [brackets]", value)
        return [entry(f"each entry of {name}", item) for item in value]

    return check


def _set_of(entry: Check) -> Check:
    return lambda name, value: sorted(set(_list_of(entry)(name, value)))


def _cuts(name: str, value: Any) -> int | list[int]:
    return (_list_of(_integer(1)) if isinstance(value, list | tuple) else _integer(1))(name, value)


def _table_of(entry: Check, keys: str, pattern: str) -> Check:
    def check(name: str, value: Any) -> dict[str, Any]:
        if not isinstance(value, Mapping):
            raise _refuse(name, f"a table, such as [{name}] starts", value)
        for key in value:
            if not re.fullmatch(pattern, str(key)):
                raise InputError(f"the keys of {name} are {keys}, and {reprlib.repr(key)} is not")
        return {str(key): entry(f"{name}.{key}", item) for key, item in value.items()}

    return check


def _by_side(entry: Check) -> Check:
    return _table_of(entry, "the labels of sides, from 1", r"[1-9][0-9]{0,8}")


KEYS: dict[str, Key] = {
    "geometry.name": Key(_choice(*SHAPES)),
    "geometry.file": Key(_path),
    "geometry.scale": Key(_positive, 1.0),
    "space.degree": Key(_integer(0), REQUIRED),
    "space.regularity": Key(_integer(-1)),
    "space.nsub": Key(_cuts, REQUIRED),
    "space.levels": Key(_integer(1), 1),
    "space.periodic": Key(_set_of(_integer(0)), []),
    "model.lambda": Key(_positive, REQUIRED),
    "model.sigma": Key(_positive, 1.0),
    "model.nu": Key(_positive, 1.0),
    "model.potential": Key(_formula),
    "model.wells": Key(_set_of(_number)),
    "model.mobility": Key(_formula, "1.0"),
    "model.penalty": Key(_choice("stable", "paper"), "stable"),
    "boundary.dirichlet": Key(_by_side(_formula), {}),
    "boundary.contact_angle": Key(_by_side(_angle), {}),
    "initial.u": Key(_formula),
    "initial.from": Key(_path),
    "initial.noise": Key(_not_negative, 0.0),
    "initial.seed": Key(_integer(0), 0),
    "initial.velocity": Key(_choice("zero", "consistent"), "zero"),
    "time.dt": Key(_positive, REQUIRED),
    "time.end": Key(_positive, REQUIRED),
    "time.tolerance": Key(_positive),
    "adaptivity.indicator": Key(_choice("field", "gradient"), "field"),
    "adaptivity.threshold": Key(_positive),
    "adaptivity.admissibility": Key(_integer(0)),
    "adaptivity.grading": Key(_choice("T", "H"), "T"),
    "adaptivity.coarsen_after": Key(_not_negative, 0.0),
    "adaptivity.start": Key(_choice("uniform", "adapted"), "uniform"),
    "solver.linear": Key(_choice("auto", "direct", "iterative"), "auto"),
    "output.every": Key(_positive),
    "output.times": Key(_set_of(_not_negative), []),
    "output.integrals": Key(
        _table_of(_formula, "names of columns, without commas or quotes", r'[^\s,"\0]+( [^\s,"\0]+)*'), {}
    ),
}
