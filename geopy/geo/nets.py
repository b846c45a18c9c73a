"""The control points and weights of a patch: their checks, and homogeneous coordinates."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from geopy._base.arrays import Array
from geopy._base.real_numbers import real_array
from geopy.errors import InputError
from geopy.geo import refinement


def homogeneous(points: Array, weights: Array) -> Array:
    """The net (..., rdim + 1) of (w P, w). In these coordinates a NURBS is a polynomial spline."""
    return np.concatenate([points * weights[..., None], weights[..., None]], axis=-1)


def clamped(
    points: Array, weights: Array, knots: Sequence[Array], degree: Sequence[int]
) -> tuple[Array, Array]:
    """The control points and the weights of the same map on open knot vectors."""
    with np.errstate(all="ignore"):  # knots that overflow leave numbers which the checks refuse
        net = refinement.clamp(homogeneous(points, weights), knots, degree)
        new_points = net[..., :-1] / net[..., -1:]

    shape = net.shape[:-1]
    new_weights = net[..., -1] if np.ptp(weights) > 0 else None  # equal ones must not differ by round-off
    return checked_net("control points", new_points, shape), checked_weights(new_weights, shape)


def floats(name: str, values: ArrayLike) -> Array:
    try:
        return real_array(f"the {name}", values).copy()
    except InputError:
        raise
    except (TypeError, ValueError):
        raise InputError(f"the {name} must be a regular array of numbers") from None


def checked_net(name: str, values: Array, shape: tuple[int, ...]) -> Array:
    """The frozen array ``shape`` + (components,), from one of that shape or from a flat list of entries."""
    is_flat = values.shape[:-1] == (np.prod(shape),)
    if is_flat:
        values = values.reshape(*shape, -1, order="F")

    if values.shape[:-1] != shape:
        net = " x ".join(map(str, shape))
        raise InputError(f"the knots and degrees ask for {net} {name}, but got {values.shape[:-1]}")
    if not np.isfinite(values).all():
        raise InputError(f"the {name} must be finite")
    values.flags.writeable = False
    return values


def checked_weights(weights: ArrayLike | None, shape: tuple[int, ...]) -> Array:
    given = np.ones(shape) if weights is None else floats("weights", weights)
    checked = checked_net("weights", given[..., None], shape)[..., 0]
    if (checked <= 0).any():
        raise InputError(f"weights must be positive, and {checked.min():g} is not")
    return checked


def quotient(derivatives: list[Array], weight: list[Array]) -> list[Array]:
    """Turn the derivatives of N, in place, into those of F = N / W, by Leibniz' rule for N = F W.

    F    = N / W
    F_a  = (N_a − F W_a) / W
    F_ab = (N_ab − F W_ab − F_a W_b − F_b W_a) / W
    """
    reciprocal = 1 / weight[0]
    for order, derivative in enumerate(derivatives):
        # One component at a time, so that the work stays in the cache. The lower orders are F's by now.
        for component, entries in enumerate(derivative):
            if order > 0:
                entries -= derivatives[0][component] * weight[order]
            if order == 2:
                mixed = derivatives[1][component, :, None] * weight[1]
                entries -= mixed + mixed.swapaxes(0, 1)
            entries *= reciprocal
    return derivatives
