"""Coefficients that depend on the mesh, such as penalties, and the derivatives of coefficients."""

from collections.abc import Callable, Sequence

import numpy as np

from geopy._typing import Array, Coefficient
from geopy.msh.coefficients import evaluate
from geopy.msh.points import Points
from geopy.tensors import dot, tensor


class OfPoints:
    """A coefficient that is a function of the points q, not of the coordinates."""

    def __init__(self, function: Callable[[Points], Array]) -> None:
        self._at_points = function


def gradient_of(c: Coefficient, given: Coefficient = None) -> Coefficient:
    """∇c of a scalar coefficient: as given, or else by central differences within each element."""

    def gradient(q: Points) -> Array:
        if not (callable(c) or isinstance(c, OfPoints)):
            return tensor([0.0] * q.geometry.rdim)
        steps, slopes = 1e-4 * (q.cells.upper - q.cells.lower), []
        for step, only in zip(steps, np.eye(len(steps))[..., None]):
            ahead, behind = (tensor(evaluate(c, moved(q, sign * only * steps))) for sign in (1, -1))
            slopes.append((ahead - behind) / (2 * step))
        return dot(slopes, q.inverse)

    return OfPoints(gradient) if given is None else given


def moved(q: Points, shifts: Sequence[Array] | Array) -> Points:
    """The points with their parameters shifted, in each direction, but not out of their cells."""
    xi = [np.clip(x + shift, *ends) for x, shift, *ends in zip(q._xi, shifts, q.cells.lower, q.cells.upper)]
    return Points(q.geometry, q.cells, q.element, xi, q._weights, q._rules, q.side, q.label, q._group)
