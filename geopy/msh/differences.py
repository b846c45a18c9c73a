"""The gradient of a coefficient that is known by its values alone."""

import numpy as np

from geopy._base.arrays import Array
from geopy.msh.coefficients import Coefficient, OfPoints, PointFunction, evaluate
from geopy.msh.points import Points
from geopy.tensors import dot, tensor

_STEP = 1e-4  # of a cell's width. It leaves about eight digits, between round-off and the error of order 2


def gradient_of(c: Coefficient, given: Coefficient | None = None) -> Coefficient:
    """∇c of a scalar coefficient: as given, or else by differences within each element."""

    def gradient(q: Points) -> Array:
        if not (callable(c) or isinstance(c, PointFunction)):
            return tensor([0.0] * q.geometry.rdim)
        slopes = [_slope(c, q, direction) for direction in range(q.geometry.ndim)]
        return dot(slopes, q.inverse)

    return OfPoints(gradient) if given is None else given


def _slope(c: Coefficient, q: Points, direction: int) -> Array:
    """∂c/∂ξ of the parabola through three points nearby, which stay inside the cell."""
    lower = q.cells.lower[direction]
    upper = q.cells.upper[direction]
    step = _STEP * (upper - lower)
    nodes = q.nodes[direction]
    center = np.clip(nodes, lower + 2 * step, upper - 2 * step)

    def moved_to(target: Array) -> Points:
        return q.shifted([target - nodes if k == direction else 0.0 for k in range(q.geometry.ndim)])

    stencil = [moved_to(center + j * step) for j in (-1, 0, 1)]
    behind, middle, ahead = (evaluate(c, points, allow_complex=True) for points in stencil)
    # At the edge of a cell the stencil was pushed inwards, and the point is this many steps off its middle.
    offset = (q.xi[direction] - stencil[1].xi[direction]) / step
    return ((ahead - behind) / 2 + offset * (ahead - 2 * middle + behind)) / step
