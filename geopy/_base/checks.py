"""Checks of arguments that many functions share. Each gets the argument's ``name`` for its message."""

import math
from collections.abc import Collection
from difflib import get_close_matches
from numbers import Integral, Real

import numpy as np

from geopy.errors import InputError


def checked_integer(name: str, value: object, minimum: int) -> int:
    """The value as an ``int``, if it is an integer of at least ``minimum``. 2.0 and True are not.

    >>> checked_integer("degree", 0, minimum=1)
    Traceback (most recent call last):
    geopy.errors.InputError: degree must be an integer of at least 1, not 0
    """
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < minimum:
        raise InputError(f"{name} must be an integer of at least {minimum}, not {value!r}")
    return int(value)


def checked_positive(name: str, value: object) -> float:
    """The value as a ``float``, if it is a finite number above 0. Otherwise it raises an ``InputError``.

    >>> checked_positive("dt", 2)
    2.0
    """
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < math.inf:
        raise InputError(f"{name} must be a positive number, not {value!r}")
    return float(value)


def checked_per_direction(name: str, value: object, ndim: int, minimum: int) -> tuple[int, ...]:
    """One integer of at least ``minimum`` for each direction, from a single one or from a sequence.

    Anything else raises an ``InputError``.

    >>> checked_per_direction("nsub", 4, ndim=3, minimum=1)
    (4, 4, 4)
    """
    values = list(value) if np.iterable(value) else [value] * ndim
    if len(values) != ndim:
        raise InputError(f"{name} needs one number, or one for each of the {ndim} directions, not {value!r}")
    return tuple(checked_integer(name, entry, minimum) for entry in values)


def checked_choice(name: str, value: object, choices: Collection[str]) -> str:
    """The value, if it is one of the choices. Otherwise an ``InputError`` lists them.

    >>> checked_choice("norm", "l3", ["l2", "h1"])
    Traceback (most recent call last):
    geopy.errors.InputError: norm must be one of 'l2', 'h1', not 'l3'
    """
    if not isinstance(value, str) or value not in choices:
        listed = ", ".join(map(repr, choices))
        hint = did_you_mean(str(value), choices)
        raise InputError(f"{name} must be one of {listed}, not {value!r}{hint}")
    return value


def did_you_mean(word: str, choices: Collection[str]) -> str:
    """The end of a message that proposes the nearest choice. It is empty if none is near.

    >>> "unknown key 'degre'" + did_you_mean("degre", ["degree", "nsub"])
    "unknown key 'degre'; did you mean 'degree'?"
    """
    nearest = get_close_matches(word, list(choices), n=1)
    return f"; did you mean {nearest[0]!r}?" if nearest else ""
