"""Bisection and quadrature, on many intervals at once."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from geopy._base.arrays import Array, Mask

_MOST_BISECTIONS = 110  # twice the 53 bits of a float; towards zero, it could take a thousand
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)


class Bracket(NamedTuple):
    """A condition holds at the points ``inside``, and fails at those ``outside``."""

    inside: Array
    outside: Array


def bisect(holds: Callable[[Array], Mask], inside: Array, outside: Array) -> Bracket:
    """Narrow intervals down to neighbouring floats, between which a condition ceases to hold."""
    for _ in range(_MOST_BISECTIONS):
        middle = (inside + outside) / 2
        if np.all((middle == inside) | (middle == outside)):
            break
        held = holds(middle)
        inside = np.where(held, middle, inside)
        outside = np.where(held, outside, middle)
    return Bracket(inside, outside)


def integrals(function: Callable[[Array], Array], start: Array, end: Array) -> Array:
    """Gauss's rule on each of many short intervals. The function gets their points along a new last axis."""
    half = np.asarray(end - start) / 2
    points = np.asarray(start)[..., None] + half[..., None] * (1 + _NODES)
    return function(points) @ _WEIGHTS * half
