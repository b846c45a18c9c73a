"""From physical points back to patches and parameters."""

from collections.abc import Sequence
from itertools import chain
from typing import Any

import numpy as np

from geopy._base.arrays import Array, Indices
from geopy._base.lazy import lazy
from geopy.errors import InputError
from geopy.geo import sampling
from geopy.geo.geometry import Geometry, Side
from geopy.geo.patch import Patch

_POINTS_AT_ONCE = 20_000
_FULL_STEPS = 12


def locate_points(geometry: Geometry, x: Array, tolerance: float = 1e-8) -> tuple[Indices, Array]:
    """The patch (n,) and the parameters (ndim, n) of the points ``x`` (rdim, n).

    A point farther from the domain than ``tolerance`` times its size gets patch -1 and parameters 0.

    >>> from geopy.geo import rectangle
    >>> locate_points(rectangle(2, 4), np.array([[1.0, 3.0], [1.0, 1.0]]))
    (array([ 0, -1]), array([[0.5 , 0.  ],
           [0.25, 0.  ]]))
    """
    x = np.asarray(x, dtype=float)
    if x.ndim != 2 or len(x) != geometry.rdim:
        raise InputError(f"the points need the shape ({geometry.rdim}, n), not {x.shape}")
    cells = geometry._cells
    reach = max(tolerance * geometry.size, cells.round_off)
    patch, xi = np.full(x.shape[1], -1), np.zeros((geometry.ndim, x.shape[1]))
    low, high = cells.low.min(axis=1, keepdims=True), cells.high.max(axis=1, keepdims=True)
    todo = np.flatnonzero(((x >= low - reach) & (x <= high + reach)).all(axis=0))

    # Most points are found from the nearest cell, by a search that may roam its whole patch.
    nearest = cells.nearest(x[:, todo])
    found, distance = cells.project(nearest, x[:, todo], confined=False)
    hit = distance <= cells.round_off
    patch[todo[hit]], xi[:, todo[hit]] = cells.patch[nearest[hit]], found[:, hit]

    todo = todo[~hit]
    point, cell, found = cells.touching(x[:, todo], reach)
    point, best = np.unique(point, return_index=True)
    patch[todo[point]], xi[:, todo[point]] = cells.patch[cell[best]], found[:, best]
    return patch, xi


class PointLocator:
    """Small boxes of parameters, on which the maps are smooth and nearly affine, and their places in space.

    Cell c is the box from ``lower[:, c]`` to ``upper[:, c]`` on ``patches[patch[c]]``; it may be flat.
    Its image lies between ``low[:, c]`` and ``high[:, c]``.
    """

    def __init__(self, patches: Sequence[Patch], boxes: Sequence[tuple[Array, Array]]) -> None:
        self.patches = patches
        self.patch = np.repeat(np.arange(len(patches)), [lower.shape[1] for lower, _ in boxes])
        self.lower, self.upper = (np.hstack(corners) for corners in zip(*boxes))
        nodes = np.linspace(0, 1, 3)
        chunks = chain(*(sampling.sample(patch, *box, nodes, 0) for patch, box in zip(patches, boxes)))
        summaries = [(x.min(axis=1), x.max(axis=1), x[:, x.shape[1] // 2]) for x in chunks]
        low, high, self.center = (np.hstack(parts) for parts in zip(*summaries))
        bulge = 0.2 * (high - low) + 0.02 * (high - low).max(axis=0)
        self.low, self.high = low - bulge, high + bulge
        self.round_off = 64 * np.finfo(float).eps * max(np.abs(low).max(), np.abs(high).max())

    @classmethod
    def covering(cls, patches: Sequence[Patch]) -> "PointLocator":
        return cls(patches, [sampling.boxes(patch, _even_counts(patch)) for patch in patches])

    @classmethod
    def on_sides(cls, patches: Sequence[Patch], sides: Sequence[Side]) -> "PointLocator":
        """Flat boxes on some sides of patches. ``patch`` then counts through these sides."""
        owners = [patches[side.patch] for side in sides]
        boxes = []
        for patch, side in zip(owners, sides):
            lower, upper = sampling.boxes(patch, 16 if patch.ndim == 2 else 4)
            at_side = (lower, upper)[side.end][side.direction] == side.end
            lower[side.direction] = upper[side.direction] = side.end
            boxes.append((lower[:, at_side], upper[:, at_side]))
        return cls(owners, boxes)

    @lazy
    def _tree(self) -> Any:
        from scipy.spatial import KDTree

        return KDTree(self.center.T, balanced_tree=False)

    def nearest(self, x: Array) -> Indices:
        """For each point, a cell whose centre is about the nearest."""
        return self._tree.query(x.T, eps=0.2)[1]

    def touching(self, x: Array, reach: float) -> tuple[Indices, Indices, Array]:
        """Every point and cell within ``reach`` of each other, closest first, and the parameters there."""
        from scipy.spatial import KDTree

        if not x.size:
            return np.zeros(0, int), np.zeros(0, int), self.lower[:, :0]
        middle, half = (self.low + self.high) / 2, (self.high - self.low) / 2 + reach
        unit = np.median(half, axis=1, keepdims=True)  # makes the cells of a thin plate or rod cubes
        near = KDTree((x / unit).T).query_ball_point((middle / unit).T, (half / unit).max(axis=0), p=np.inf)
        cell = np.repeat(np.arange(len(near)), [len(points) for points in near])
        point = np.fromiter(chain.from_iterable(near), int, len(cell))
        inside = (np.abs(x[:, point] - middle[:, cell]) <= half[:, cell]).all(axis=0)
        point, cell = point[inside], cell[inside]
        xi, distance = self.project(cell, x[:, point], confined=True)

        # Where a side bends back within one cell, a near miss may be a local minimum: try from the corners.
        near_miss = distance < 1e-3 * half.max(axis=0)[cell]
        for corner in sampling.grid([np.array([0.01, 0.99])] * len(xi)).T:
            again = np.flatnonzero(near_miss & ~np.isin(point, point[distance <= self.round_off]))
            other, gap = self.project(cell[again], x[:, point[again]], confined=True, start=corner[:, None])
            better = gap < distance[again]
            xi[:, again[better]], distance[again[better]] = other[:, better], gap[better]
        order = np.argsort(distance, kind="stable")[: np.count_nonzero(distance <= reach)]
        return point[order], cell[order], xi[:, order]

    def project(
        self, cell: Indices, x: Array, confined: bool, start: float | Array = 0.5
    ) -> tuple[Array, Array]:
        """The parameters and distances of the closest points found from ``start`` within each cell."""
        xi, distance = np.empty((len(self.lower), len(cell))), np.empty(len(cell))
        owner = self.patch[cell]
        for number in np.unique(owner):
            members = np.flatnonzero(owner == number)
            for part in np.array_split(members, len(members) // _POINTS_AT_ONCE + 1):
                lower, upper = self.lower[:, cell[part]], self.upper[:, cell[part]]
                first = lower + start * (upper - lower)
                box = (lower, upper) if confined else (np.zeros_like(lower), np.ones_like(upper))
                xi[:, part], distance[part] = _gauss_newton(
                    self.patches[number], x[:, part], first, *box, self.round_off / 16, confined
                )
        return xi, distance


def _even_counts(patch: Patch) -> Array:
    """How many cells each direction needs, so that they are about as long as wide."""
    xi = sampling.grid([np.array([0.13, 0.47, 0.89])] * patch.ndim)
    lengths = np.linalg.norm(patch.map_der(*xi), axis=0).mean(axis=1) + np.finfo(float).tiny
    shares = lengths / np.exp(np.log(lengths).mean())
    usual, most = ((64, 64), (16, 256), (8, 32))[patch.ndim - 1]
    return np.clip(np.round(usual * shares), 4, most)


def _gauss_newton(
    patch: Patch, x: Array, xi: Array, lower: Array, upper: Array, goal: float, confined: bool
) -> tuple[Array, Array]:
    """Minimise |F(ξ) − x| within the boxes.

    The first steps are taken in full, since on a thin or sheared patch a good one may increase the
    distance. Later, a step that does not come closer is halved.
    """
    best, least = xi.copy(), np.full(x.shape[1], np.inf)
    active = np.arange(x.shape[1])
    for iteration in range(60 if confined else _FULL_STEPS):
        a, b = lower[:, active], upper[:, active]
        jets = patch.derivatives(list(xi[:, None]), (a + b) / 2 if confined else xi, 1)
        residual, jacobian = x[:, active] - jets[0][:, 0], jets[1][:, :, 0]
        distance, before = np.linalg.norm(residual, axis=0), least[active]
        closer = distance < before
        best[:, active[closer]], least[active[closer]] = xi[:, closer], distance[closer]

        target = _bounded_step(jacobian, residual, xi, a, b)
        if iteration >= _FULL_STEPS:
            target = np.where(closer, target, (xi + best[:, active]) / 2)
        move = np.linalg.norm(jacobian * (target - xi), axis=0).max(axis=0)
        going = (least[active] > goal) & (move > np.maximum(goal, 1e-3 * distance))
        active, xi = active[going], target[:, going]
        if not len(active):
            break
    return best, least


def _bounded_step(jacobian: Array, residual: Array, xi: Array, lower: Array, upper: Array) -> Array:
    """The next iterate. Parameters that would leave the box stop at its wall, and the others make up."""
    target = xi + _least_squares(jacobian * (upper > lower), residual)
    out = np.flatnonzero(((target < lower) | (target > upper)).any(axis=0))
    if not len(out):
        return target
    jacobian, residual, xi, a, b = (array[..., out] for array in (jacobian, residual, xi, lower, upper))
    point, free = xi, b > a
    step: Array = target[:, out] - xi
    for _ in range(len(xi)):
        wall = np.where(step > 0, b, a)
        room = np.divide(wall - point, step, out=np.full_like(step, np.inf), where=step != 0)
        share = np.minimum(room.min(axis=0), 1)
        point, free = np.where(room <= share, wall, point + share * step), free & (room > share)
        step = _least_squares(jacobian * free, residual - (jacobian * (point - xi)).sum(axis=1))
    for k in range(len(xi)):  # a parameter that was stopped may now gain by leaving its wall
        rest = residual - (jacobian * (point - xi)).sum(axis=1)
        point[k] = np.clip(point[k] + _least_squares(jacobian[:, k : k + 1], rest)[0], a[k], b[k])
    target[:, out] = point
    return target


def _least_squares(matrix: Array, right: Array) -> Array:
    """Solve systems (rows, columns, n) by Gram-Schmidt. A column that adds nothing gets the unknown 0."""
    columns = list(matrix.swapaxes(0, 1))
    noise = 1e-28 * (matrix**2).sum(axis=(0, 1))
    solution, factors = np.empty(matrix.shape[1:]), {}
    for k in range(len(columns)):
        square = (columns[k] ** 2).sum(axis=0)
        dual = columns[k] / np.where(square > noise, square, np.inf)
        solution[k] = (dual * right).sum(axis=0)
        right = right - solution[k] * columns[k]
        for j in range(k + 1, len(columns)):
            factors[k, j] = (dual * columns[j]).sum(axis=0)
            columns[j] = columns[j] - factors[k, j] * columns[k]
    for (k, j), factor in reversed(factors.items()):
        solution[k] -= factor * solution[j]
    return solution
