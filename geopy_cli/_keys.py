"""The keys of a case file: what each may hold, and its default."""

import math
import os
import re
import reprlib
from collections.abc import Callable, Mapping
from copy import deepcopy
from numbers import Integral, Real
from typing import NamedTuple, TypeVar

import numpy as np

from geopy import InputError
from geopy.extend import checked_choice, did_you_mean
from geopy_cli._domain import SHAPES

Value = TypeVar("Value")
Number = TypeVar("Number", int, float)

Check = Callable[[str, object], Value]
"""From a key's name and its value as given, the value in a plain form; or else an InputError."""

REQUIRED = object()  # in place of the default of a key that has to be given

_LARGEST_REAL = 1e308  # an integer may be too large for a float without being infinite
_LARGEST_INTEGER = 2**64 - 1

_NUMBER_AS_TEXT = r"\s*[-+]?\.?\d[\d.]*([eE][-+]?\d+)?\s*"
_SIDE_LABEL = r"[1-9][0-9]{0,8}"
_SIDE_NAME = r"[^\W\d].{0,99}"
_NAME = r"[^\W\d]\w{0,99}"
_WORD = r'[^\s,"\0-\x1f\ufeff\ud800-\udfff]+'  # nor control characters, nor bytes that are no text
_PETSC_NAME = r"-(ksp|pc|sub|mg|mat|redundant|fieldsplit)_[A-Za-z0-9_]+"
_PETSC_VALUE = r"(?!-[A-Za-z])[A-Za-z0-9_.,+-]+"
_PETSC_BEYOND_DATA = r"python|file|binary|draw|socket|saws|matlab|hdf5|vtk|dir|ooc|dump|save"
_COLUMN_NAME = rf"{_WORD}( {_WORD})*"  # words with single spaces between them


class Key(NamedTuple):
    """A key whose default is None may be left out, and is None then."""

    check: Check[object]
    default: object = None


def _refusal(name: str, wanted: str, value: object) -> InputError:
    shown = str(value).lower() if isinstance(value, bool) else reprlib.repr(value)  # as TOML spells it
    is_quoted_number = isinstance(value, str) and re.fullmatch(_NUMBER_AS_TEXT, value)
    advice = "; leave out the quotes" if is_quoted_number else ""
    return InputError(f"{name} must be {wanted}, not {shown}{advice}")


def _real(wanted: str, allowed: Callable[[float], bool]) -> Check[float]:
    def check(name: str, value: object) -> float:
        if isinstance(value, bool) or not isinstance(value, Real):
            raise _refusal(name, wanted, value)
        too_large = value <= -_LARGEST_REAL or not value < _LARGEST_REAL  # or NaN, which is not less either
        if too_large or not allowed(float(value)):
            raise _refusal(name, wanted, value)
        return float(value)

    return check


_number = _real("a finite number", math.isfinite)
_positive = _real("a positive number", lambda value: value > 0)
_not_negative = _real("a number that is not negative", lambda value: value >= 0)
_angle = _real("an angle between 0 and 180 degrees", lambda value: 0 < value < 180)
_constant_formula = _real("a formula in quotes, or a finite number", math.isfinite)


def _integer(minimum: int) -> Check[int]:
    def check(name: str, value: object) -> int:
        if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < minimum:
            raise _refusal(name, f"an integer of at least {minimum}", value)
        if int(value) > _LARGEST_INTEGER:
            raise InputError(f"{name} is too large")
        return int(value)

    return check


def _choice(*choices: str) -> Check[str]:
    return lambda name, value: checked_choice(name, value, choices)


def _path(name: str, value: object) -> str:
    text = str(value) if isinstance(value, os.PathLike) else value
    if not isinstance(text, str) or not text.strip():
        raise _refusal(name, "a path in quotes", value)
    if not text.isprintable():  # as in "C:\temp", where TOML reads a tab
        raise InputError(
            f"{name} holds a control character, {text!r}: write a path with / or in 'single quotes'"
        )
    return text


def _petsc_options(name: str, value: object) -> str:
    """A case is data: it may choose methods and numbers, but not files or code, as PETSc would allow."""
    words = value.split() if isinstance(value, str) else None
    if words is None or not re.fullmatch(rf"({_PETSC_NAME} ({_PETSC_VALUE} )?+)*+", " ".join([*words, ""])):
        wanted = (
            'options of the solver with plain values, such as "-pc_type gamg" (give others in PETSC_OPTIONS)'
        )
        raise _refusal(name, wanted, value)
    if culprit := next((word for word in words if re.search(_PETSC_BEYOND_DATA, word.lower())), None):
        raise InputError(
            f"{name} cannot hold {culprit}, which may write files or run code: use PETSC_OPTIONS"
        )
    return " ".join(words)


def _formula(name: str, value: object) -> str:
    """The text alone: which variables it may use is known only with the geometry."""
    if isinstance(value, str):
        return value
    return repr(_constant_formula(name, value))


def _entries(name: str, value: object, entry: Check[Value]) -> list[Value]:
    if not isinstance(value, list | tuple | np.ndarray):
        raise _refusal(name, "a list in [brackets]", value)
    return [entry(f"each entry of {name}", item) for item in value]


def _set_of(entry: Check[Number]) -> Check[list[Number]]:
    """A list in which order and repetition mean nothing. It comes back ascending."""
    return lambda name, value: sorted(set(_entries(name, value, entry)))


def _cuts(name: str, value: object) -> int | list[int]:
    """One count for all directions, or one for each."""
    count = _integer(1)
    if isinstance(value, list | tuple):
        return _entries(name, value, count)
    return count(name, value)


def _mobility(name: str, value: object) -> str | list[list[str]]:
    """A formula, or a matrix of them."""
    if isinstance(value, list | tuple | np.ndarray):
        return _entries(name, value, lambda _, row: _entries(f"a row of {name}", row, _formula))
    return _formula(name, value)


def _between(name: str, value: object) -> str | list[float]:
    if isinstance(value, str):
        return checked_choice(name, value, ["wells"])
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise _refusal(name, '"wells", or two numbers in [brackets]', value)
    return _entries(name, value, _number)


def _table_of(entry: Check[Value], keys: str, pattern: str) -> Check[dict[str, Value]]:
    """A table whose keys match a pattern. ``keys`` says in words what they are."""

    def check(name: str, value: object) -> dict[str, Value]:
        if not isinstance(value, Mapping):
            raise _refusal(name, f"a table, such as [{name}] starts", value)
        for key in value:
            if not re.fullmatch(pattern, str(key)):
                raise InputError(f"the keys of {name} are {keys}, and {reprlib.repr(key)} is not")
        return {str(key): entry(f"{name}.{key}", item) for key, item in value.items()}

    return check


def _by_side(entry: Check[Value]) -> Check[dict[str, Value]]:
    return _table_of(entry, "the labels of sides, from 1, or their names", f"{_SIDE_LABEL}|{_SIDE_NAME}")


def _by_column(entry: Check[Value]) -> Check[dict[str, Value]]:
    return _table_of(entry, "names of columns, without commas or quotes", _COLUMN_NAME)


def _scale(name: str, value: object) -> float | list[float]:
    """One factor for all coordinates, or one for each."""
    if isinstance(value, list | tuple):
        return _entries(name, value, _positive)
    return _positive(name, value)


def _name(name: str, value: object) -> str:
    if not isinstance(value, str):
        raise _refusal(name, "a name in quotes", value)
    return value


def _names(name: str, value: object) -> list[str]:
    return sorted(set(_entries(name, value, _name)))


def _field(name: str, value: object) -> dict[str, object]:
    """The table of one field, with a value for each of its keys."""
    if not isinstance(value, Mapping):
        raise _refusal(name, f"a table, such as [{name}] starts", value)
    for key in value:
        if key not in FIELD_KEYS:
            advice = did_you_mean(str(key).lower(), FIELD_KEYS) or f"; its keys are {', '.join(FIELD_KEYS)}"
            raise InputError(f"unknown key {reprlib.repr(key)} in [{name}]{advice}")

    table = {}
    for key, (check, default) in FIELD_KEYS.items():
        if default is REQUIRED and key not in value:
            raise InputError(f"{name}.{key} is missing")
        table[key] = check(f"{name}.{key}", value[key]) if key in value else deepcopy(default)
    return table


FIELD_KEYS: dict[str, Key] = {
    "equation": Key(_choice("cahn-hilliard", "allen-cahn", "diffusion"), REQUIRED),
    "lambda": Key(_formula),
    "mobility": Key(_formula, "1.0"),
    "source": Key(_formula, "0.0"),
    "wells": Key(_set_of(_number)),
    "initial": Key(_formula),
    "noise": Key(_not_negative, 0.0),
    "dirichlet": Key(_by_side(_formula), {}),
    "flux": Key(_by_side(_formula), {}),
}

# A key without a dot is a whole table, whose names the user chooses.
KEYS: dict[str, Key] = {
    "geometry.name": Key(_choice(*SHAPES)),
    "geometry.file": Key(_path),
    "geometry.scale": Key(_scale, 1.0),
    "space.degree": Key(_integer(1), REQUIRED),
    "space.regularity": Key(_integer(0)),
    "space.nsub": Key(_cuts, REQUIRED),
    "space.levels": Key(_integer(1), 1),
    "space.periodic": Key(_set_of(_integer(0)), []),
    "definitions": Key(_table_of(_formula, "names of letters, digits and _", _NAME), {}),
    "fields": Key(_table_of(_field, "names of letters, digits and _", _NAME), {}),
    "model.lambda": Key(_positive, REQUIRED),
    "model.sigma": Key(_positive, 1.0),
    "model.nu": Key(_positive, 1.0),
    "model.potential": Key(_formula),
    "model.wells": Key(_set_of(_number)),
    "model.mobility": Key(_mobility, "1.0"),
    "model.source": Key(_formula),
    "model.formulation": Key(_choice("auto", "primal", "mixed"), "auto"),
    "model.penalty": Key(_choice("stable", "paper"), "stable"),
    "boundary.dirichlet": Key(_by_side(_formula), {}),
    "boundary.flux": Key(_by_side(_formula), {}),
    "boundary.contact_angle": Key(_by_side(_angle), {}),
    "initial.u": Key(_formula),
    "initial.from": Key(_path),
    "initial.file": Key(_path),
    "initial.between": Key(_between),
    "initial.layout": Key(_choice("picture", "xyz"), "picture"),
    "initial.noise": Key(_not_negative, 0.0),
    "initial.seed": Key(_integer(0), 0),
    "initial.velocity": Key(_choice("zero", "consistent"), "zero"),
    "time.dt": Key(_positive),
    "time.start": Key(_number, 0.0),
    "time.end": Key(_number, REQUIRED),
    "time.tolerance": Key(_positive),
    "adaptivity.indicator": Key(_choice("field", "gradient"), "field"),
    "adaptivity.threshold": Key(_positive),
    "adaptivity.admissibility": Key(_integer(0)),
    "adaptivity.grading": Key(_choice("T", "H"), "T"),
    "adaptivity.coarsen_after": Key(_not_negative, 0.0),
    "adaptivity.start": Key(_choice("uniform", "adapted"), "uniform"),
    "adaptivity.fields": Key(_names),
    "adaptivity.margin": Key(_integer(0), 0),
    "solver.linear": Key(_choice("auto", "direct", "iterative", "petsc"), "auto"),
    "solver.petsc_options": Key(_petsc_options, ""),
    "solver.tolerance": Key(_real("a number from 1e-12 to 0.01", lambda value: 1e-12 <= value <= 0.01), 1e-7),
    "output.every": Key(_positive),
    "output.times": Key(_set_of(_number), []),
    "output.integrals": Key(_by_column(_formula), {}),
}
