"""A patch cut into boxes of parameters, and what samples on them tell: measure, extent, orientation."""

from collections.abc import Iterator
from itertools import product
from typing import TYPE_CHECKING

import numpy as np

from geopy._base.arrays import Array
from geopy._tensor_product.sums import outer

if TYPE_CHECKING:
    from geopy.geo.patch import Patch

_POINTS_AT_ONCE = 50_000
_MEASURE_BUDGET = 2_000_000  # points per round of bisection: |det DF| of a folded patch never settles


def cut(breaks: Array, at_least: int) -> Array:
    """The breaks, with equal cuts between them so that no piece is longer than 1 / ``at_least``."""
    counts = np.ceil(np.diff(breaks) * at_least * (1 - 1e-6)).astype(int)
    return np.interp(np.arange(counts.sum() + 1), np.append(0, counts.cumsum()), breaks)


def boxes(patch: "Patch", at_least: int | Array = 1) -> tuple[Array, Array]:
    """The lower and upper corners (ndim, cells) of boxes on which the map is smooth."""
    edges = list(map(cut, patch.breaks, np.broadcast_to(at_least, patch.ndim)))
    return grid([edge[:-1] for edge in edges]), grid([edge[1:] for edge in edges])


def grid(axes: list[Array]) -> Array:
    """All combinations (len(axes), points) of the values on the axes."""
    return np.reshape(np.meshgrid(*axes, indexing="ij"), (len(axes), -1))


def sample(patch: "Patch", lower: Array, upper: Array, nodes: Array, order: int) -> Iterator[Array]:
    """One derivative (..., points, cells) at the tensor product of ``nodes`` in [0, 1], chunk by chunk."""
    step = max(1, _POINTS_AT_ONCE // len(nodes) ** patch.ndim)
    for start in range(0, lower.shape[1], step):
        a, b = lower[:, start : start + step], upper[:, start : start + step]
        xi = a[:, None] + (b - a)[:, None] * nodes[:, None]
        yield patch.derivatives(list(xi), (a + b) / 2, order)[order]


def bounds(patch: "Patch") -> Array:
    """The least and the greatest coordinates (2, rdim) among samples."""
    chunks = sample(patch, *boxes(patch, (64, 16, 4)[patch.ndim - 1]), np.linspace(0, 1, 3), 0)
    extremes = np.array([[x.min(axis=(1, 2)), x.max(axis=(1, 2))] for x in chunks])
    return np.array([extremes[:, 0].min(axis=0), extremes[:, 1].max(axis=0)])


def measure(patch: "Patch") -> float:
    """The length, area or volume. Boxes get higher Gauss rules until two agree, and are then bisected."""
    lower, upper = boxes(patch)
    total, rules = 0.0, [3, 5, 8, 12]
    for _ in range(30):
        values = _gauss(patch, lower, upper, rules[0])
        for count in rules[1:]:
            previous, values = values, _gauss(patch, lower, upper, count)
            share = np.maximum((upper - lower).prod(axis=0), 1e-2 / len(values))
            rough = np.abs(values - previous) > 2e-12 * (values + share * (total + values.sum()))
            total += values[~rough].sum()
            lower, upper, values = lower[:, rough], upper[:, rough], values[rough]
            if not rough.any():
                return float(total)
        if len(values) * (2 * rules[-1]) ** patch.ndim > _MEASURE_BUDGET:
            break
        half = (upper - lower) / 2
        corners = [lower + np.array(end)[:, None] * half for end in product((0, 1), repeat=patch.ndim)]
        lower, upper, rules = np.hstack(corners), np.hstack([a + half for a in corners]), rules[-2:]
    return float(total + values.sum())


def orientation(patch: "Patch") -> int:
    """The sign of det DF, or 0 if it has none. Curves and surfaces in space get 1 unless they turn back."""
    nodes = np.array([0, 0.23, 0.48, 0.76, 1])
    chunks = sample(patch, *boxes(patch, (64, 16, 4)[patch.ndim - 1]), nodes, 1)
    if patch.ndim == patch.rdim:
        extremes = np.array([(det.min(), det.max()) for det in map(_oriented_measure, chunks)])
        noise = 1e-6 * np.abs(extremes).max()  # a singular corner, written with few digits, is no fold
        return int(extremes.max() > noise) - int(extremes.min() < -noise)
    normals = np.concatenate([_oriented_measure(jacobian) for jacobian in chunks], axis=-1)
    lengths = np.linalg.norm(normals, axis=0)
    normals = normals / np.where(lengths > 1e-6 * lengths.max(), lengths, np.inf)
    normals = normals.reshape(patch.rdim, *[len(nodes)] * patch.ndim, -1)
    counts = [len(cut(breaks, (64, 16)[patch.ndim - 1])) - 1 for breaks in patch.breaks]
    normals = normals.reshape(*normals.shape[:-1], *counts)
    for k in range(patch.ndim):
        line = np.moveaxis(normals, (patch.ndim + 1 + k, patch.ndim - k), (1, 2))
        within = (line[:, :, 1:] * line[:, :, :-1]).sum(axis=0)
        across = (line[:, 1:, 1] * line[:, :-1, -2]).sum(axis=0)  # a crease may be sharp, but not flat
        if (within < -0.5).any() or (across < -0.999).any():
            return 0
    return int(lengths.max() > 0)


def _gauss(patch: "Patch", lower: Array, upper: Array, count: int) -> Array:
    nodes, weights = np.polynomial.legendre.leggauss(count)
    weights = outer([weights[:, None] / 2] * patch.ndim)[:, 0]
    densities = map(_oriented_measure, sample(patch, lower, upper, (nodes + 1) / 2, 1))
    sums = [weights @ np.linalg.norm(density, axis=0) for density in densities]
    return np.concatenate(sums) * (upper - lower).prod(axis=0)


def _oriented_measure(jacobian: Array) -> Array:
    """The tangent, the normal or the determinant (components, ...), whose length is the local measure."""
    rdim, ndim = jacobian.shape[:2]
    if ndim == 1:
        return jacobian[:, 0]
    if rdim == 2:
        return (jacobian[0, 0] * jacobian[1, 1] - jacobian[0, 1] * jacobian[1, 0])[None]
    normal = np.cross(jacobian[:, 0], jacobian[:, 1], axis=0)
    return normal if ndim == 2 else (normal * jacobian[:, 2]).sum(axis=0, keepdims=True)
