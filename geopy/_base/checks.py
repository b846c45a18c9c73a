"""Checks of arguments that many functions share."""

import math
from collections.abc import Collection
from difflib import get_close_matches
from numbers import Integral, Real
from typing import Any

import numpy as np

from geopy.errors import InputError


def checked_integer(name: str, value: Any, minimum: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < minimum:
        raise InputError(f"{name} must be an integer of at least {minimum}, not {value!r}")
    return int(value)


def checked_positive(name: str, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < math.inf:
        raise InputError(f"{name} must be a positive number, not {value!r}")
    return float(value)


def checked_per_direction(name: str, value: Any, ndim: int, minimum: int) -> tuple[int, ...]:
    """One integer for each direction, from a single one or from a sequence."""
    values = list(value) if np.iterable(value) else [value] * ndim
    if len(values) != ndim:
        raise InputError(f"{name} needs one number, or one for each of the {ndim} directions, not {value!r}")
    return tuple(checked_integer(name, entry, minimum) for entry in values)


def checked_choice(name: str, value: Any, choices: Collection[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        listed = ", ".join(map(repr, choices))
        raise InputError(f"{name} must be one of {listed}, not {value!r}{did_you_mean(str(value), choices)}")
    return value


def did_you_mean(word: str, choices: Collection[str]) -> str:
    """The end of a message that proposes the nearest choice, if one is near."""
    nearest = get_close_matches(word, list(choices), n=1)
    return f"; did you mean {nearest[0]!r}?" if nearest else ""
