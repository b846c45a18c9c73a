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
    """∇c of a scalar coefficient: as given, or else by differences within each element."""

    def gradient(q: Points) -> Array:
        if not (callable(c) or isinstance(c, OfPoints)):
            return tensor([0.0] * q.geometry.rdim)
        return dot([_slope(c, q, k) for k in range(q.geometry.ndim)], q.inverse)

    return OfPoints(gradient) if given is None else given


def _slope(c: Coefficient, q: Points, k: int) -> Array:
    """∂c/∂ξ_k of the parabola through three points nearby, which stay inside the cell."""
    x, lower, upper = q._xi[k], q.cells.lower[k], q.cells.upper[k]
    step = 1e-4 * (upper - lower)
    center = np.clip(x, lower + 2 * step, upper - 2 * step)
    stencil = [
        moved(q, [center + j * step - x if a == k else 0.0 for a in range(len(q._xi))]) for j in (-1, 0, 1)
    ]
    behind, middle, ahead = (tensor(evaluate(c, points)) for points in stencil)
    offset = (q.xi[k] - stencil[1].xi[k]) / step
    return ((ahead - behind) / 2 + offset * (ahead - 2 * middle + behind)) / step


def moved(q: Points, shifts: Sequence[Array | float]) -> Points:
    """The points with their parameters shifted, in each direction, but not out of their cells."""
    xi = [np.clip(x + shift, *ends) for x, shift, *ends in zip(q._xi, shifts, q.cells.lower, q.cells.upper)]
    return Points(q.geometry, q.cells, q.element, xi, q._weights, q._rules, q.side, q.label, q._group)
