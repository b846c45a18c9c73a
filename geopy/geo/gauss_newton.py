"""The points of a patch that are closest to given ones, by the method of Gauss and Newton.

Many small problems are solved at once. The last axis of every array counts through them.
"""

import numpy as np

from geopy._base.arrays import Array
from geopy.geo.sampling import Boxes, Map

# The first steps are taken in full, since on a thin or sheared patch a good one may increase the
# distance. Later, a step that does not come closer is halved.
_FULL_STEPS = 12
_MOST_STEPS = 60

# A point off the patch never gets the distance 0. Its search ends when a step is this share of it.
_STALLED = 1e-3

_DEPENDENT = 1e-28  # a column's squared length that is round-off, relative to that of the matrix


def closest_points(
    patch: Map, x: Array, start: Array, goal: float, within: Boxes | None
) -> tuple[Array, Array]:
    """Minimise |F(ξ) − x| from ξ = ``start``. Returns the best ξ (ndim, n) and their distances (n,).

    A search ends once its distance is at most ``goal``. Each is confined to its own box of ``within``,
    on which the map must be smooth. Without boxes it may roam the whole patch, but gives up sooner.
    """
    if within is None:
        limits = Boxes(np.zeros_like(start), np.ones_like(start))
        most_steps = _FULL_STEPS
    else:
        limits = within
        most_steps = _MOST_STEPS

    best_xi = start.copy()
    best_distance = np.full(x.shape[1], np.inf)
    active = np.arange(x.shape[1])  # the searches that go on
    xi = start  # and where they stand

    for iteration in range(most_steps):
        boxes = limits.select(active)
        inside = xi if within is None else boxes.middles
        image, jacobian = patch.derivatives(list(xi[:, None]), inside, 1)
        jacobian = jacobian[:, :, 0]  # each search is a cell with one point
        residual = x[:, active] - image[:, 0]

        distance = np.linalg.norm(residual, axis=0)
        closer = distance < best_distance[active]
        best_xi[:, active[closer]] = xi[:, closer]
        best_distance[active[closer]] = distance[closer]

        target = _next_iterate(jacobian, residual, xi, boxes)
        if iteration >= _FULL_STEPS:
            halfway_back = (xi + best_xi[:, active]) / 2
            target = np.where(closer, target, halfway_back)

        move = np.linalg.norm(jacobian * (target - xi), axis=0).max(axis=0)
        moving = move > np.maximum(goal, _STALLED * distance)
        going_on = moving & (best_distance[active] > goal)
        if not going_on.any():
            break
        active = active[going_on]
        xi = target[:, going_on]

    return best_xi, best_distance


def _next_iterate(jacobian: Array, residual: Array, xi: Array, boxes: Boxes) -> Array:
    """Where the linearised map comes closest, within the boxes."""
    free = boxes.upper > boxes.lower  # a flat box fixes one parameter
    target = xi + _least_squares(jacobian * free, residual)

    outside = (target < boxes.lower) | (target > boxes.upper)
    leaving = np.flatnonzero(outside.any(axis=0))
    if len(leaving) > 0:
        target[:, leaving] = _along_walls(
            jacobian[..., leaving],
            residual[:, leaving],
            xi[:, leaving],
            target[:, leaving],
            boxes.select(leaving),
        )
    return target


def _along_walls(jacobian: Array, residual: Array, xi: Array, target: Array, boxes: Boxes) -> Array:
    """Go from ``xi`` towards a ``target`` outside. Parameters stop at their walls, and the others make up."""

    def residual_at(point: Array) -> Array:
        return residual - (jacobian * (point - xi)).sum(axis=1)

    ndim = len(xi)
    point = xi
    step: Array = target - xi
    free = boxes.upper > boxes.lower

    for _ in range(ndim):
        # The share of the step that each parameter can take before it meets its wall.
        wall = np.where(step > 0, boxes.upper, boxes.lower)
        room = np.divide(wall - point, step, out=np.full_like(step, np.inf), where=step != 0)
        share = np.minimum(room.min(axis=0), 1)

        point = np.where(room <= share, wall, point + share * step)
        free = free & (room > share)
        step = _least_squares(jacobian * free, residual_at(point))

    # A parameter that was stopped may now gain by leaving its wall.
    for k in range(ndim):
        (change,) = _least_squares(jacobian[:, k : k + 1], residual_at(point))
        point[k] = np.clip(point[k] + change, boxes.lower[k], boxes.upper[k])
    return point


def _least_squares(matrix: Array, right: Array) -> Array:
    """Solve systems (rows, columns, n) by Gram-Schmidt. A column that adds nothing gets the unknown 0."""
    columns = list(matrix.swapaxes(0, 1))
    noise = _DEPENDENT * (matrix**2).sum(axis=(0, 1))
    solution = np.empty(matrix.shape[1:])
    factors = {}  # (k, j): how much of column k was taken out of column j

    # Take each column out of the right-hand side and out of the columns after it.
    for k in range(len(columns)):
        square = (columns[k] ** 2).sum(axis=0)
        dual = columns[k] / np.where(square > noise, square, np.inf)
        solution[k] = (dual * right).sum(axis=0)
        right = right - solution[k] * columns[k]
        for j in range(k + 1, len(columns)):
            factors[k, j] = (dual * columns[j]).sum(axis=0)
            columns[j] = columns[j] - factors[k, j] * columns[k]

    # Substitute backwards, from the orthogonal columns to the given ones.
    for (k, j), factor in reversed(factors.items()):
        solution[k] -= factor * solution[j]
    return solution
