"""The knot vectors of patches."""

import numpy as np

from geopy._base.arrays import Array, Indices
from geopy.errors import InputError


def checked_knots(knots: Array, degree: int) -> Array:
    """A knot vector, open or not, if it is a valid one."""
    most_repeats = degree + 1
    if knots.ndim != 1 or len(knots) < 2 * most_repeats:
        raise InputError(f"degree {degree} needs a vector of at least {2 * most_repeats} knots")
    if not np.isfinite(knots).all() or (np.diff(knots) < 0).any():
        raise InputError("knots must be finite and must not decrease")

    _, repeats = np.unique(knots, return_counts=True)
    if (repeats > most_repeats).any():
        raise InputError(f"with degree {degree}, no knot may stand more than {most_repeats} times")
    if knots[degree] == knots[-most_repeats]:
        raise InputError(f"with degree {degree}, these knots leave no span between the outer {most_repeats}")
    return knots


def open_knots(knots: Array, degree: int) -> Array:
    """The open knot vector of the same splines, on the range where the B-splines add up to 1."""
    start = knots[degree]
    end = knots[-degree - 1]
    inner = knots[(knots > start) & (knots < end)]
    return np.concatenate([[start] * (degree + 1), inner, [end] * (degree + 1)])


def unit_knots(knots: Array, degree: int) -> Array:
    """A frozen copy of an open knot vector, rescaled to [0, 1]. It is checked, since knots may merge."""
    rescaled = (knots - knots[0]) / (knots[-1] - knots[0])
    rescaled.flags.writeable = False
    return checked_knots(rescaled, degree)


def count_bsplines(knots: Array, degree: int) -> int:
    return len(knots) - degree - 1


def greville(knots: Array, degree: int) -> Array:
    """The averages of each B-spline's inner knots: the coefficients of the function ξ."""
    return np.lib.stride_tricks.sliding_window_view(knots[1:-1], degree).mean(axis=1)


def pieces_at(knots: Array, degree: int, xi: Array) -> tuple[Indices, Array]:
    """For the polynomial piece at each of ``xi`` (n,): its first B-spline (n,) and its 2p knots (2p, n).

    A parameter on an inner knot belongs to the piece on its right.
    """
    inner_knots = knots[degree + 1 : -degree - 1]
    first = np.searchsorted(inner_knots, xi, side="right")
    local_knots = knots[first + np.arange(1, 2 * degree + 1)[:, None]]
    return first, local_knots
