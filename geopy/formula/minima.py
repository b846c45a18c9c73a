"""The local minima of a potential in several fields: Newton's method, downhill from many points at once."""

from collections.abc import Mapping, Sequence

import numpy as np

from geopy._base.arrays import Array, Mask
from geopy.formula.terms import Evaluation, Term

# The starts fill these intervals in each field. Most fields are fractions, or lie between −1 and 1.
_RANGES = ((0.0, 1.0), (0.0, 0.3), (-1.2, 1.2), (-12.0, 12.0), (0.0, 1000.0))
_STARTS_PER_RANGE = 48
_MOST_ITERATIONS = 60
_SETTLED = 1e-9  # of the range: a shorter step ends the descent
_SAME = 1e-5  # of the largest coordinate
_FLAT = 1e-9  # of the largest curvature: along such a direction, a point is no minimum
_DIGITS = 9  # a well at 0.3 is to be 0.3


def local_minima(potential: Term, names: Sequence[str], others: Mapping[str, float]) -> Array:
    """The distinct minima (count, names) in some fields, the lowest first. The ``others`` are held."""
    landscape = _Landscape(potential, names, others)
    random = np.random.default_rng(0)
    starts = np.vstack([random.uniform(*ends, (_STARTS_PER_RANGE, len(names))) for ends in _RANGES])
    spans = np.repeat(np.ptp(_RANGES, axis=1), _STARTS_PER_RANGE)

    with np.errstate(all="ignore"):
        x, is_minimum = _descend(landscape, starts, spans)
    found = x[is_minimum]
    if not len(found):
        return found
    found = found[np.argsort(landscape.at(found)[0], kind="stable")]

    size = np.abs(found).max() or 1.0
    distances = np.abs(found[:, None] - found[None]).max(axis=2)
    is_repeat = np.tril(distances <= _SAME * size, k=-1).any(axis=1)
    return found[~is_repeat].round(_DIGITS - int(np.floor(np.log10(size)))) + 0.0


class _Landscape:
    def __init__(self, potential: Term, names: Sequence[str], others: Mapping[str, float]) -> None:
        slopes = [potential.derivative(name) for name in names]
        curvatures = [slope.derivative(name) for slope in slopes for name in names]
        self._evaluation = Evaluation([potential, *slopes, *curvatures])
        self._names = names
        self._others = others

    def at(self, x: Array) -> tuple[Array, Array, Array]:
        """F (points,), its gradient (points, n) and its Hessian. F is infinite where any is not finite."""
        n = len(self._names)
        fields: dict[object, Array | float] = {**self._others, **dict(zip(self._names, x.T))}  # type: ignore[dict-item]
        values = self._evaluation(fields.__getitem__).T
        is_finite = np.isfinite(values).all(axis=1)
        values[~is_finite] = 0.0
        heights = np.where(is_finite, values[:, 0], np.inf)
        return heights, values[:, 1 : n + 1], values[:, n + 1 :].reshape(-1, n, n)


def _descend(landscape: _Landscape, x: Array, spans: Array) -> tuple[Array, Mask]:
    """Where each point ends, and whether that is a minimum. No step goes further than a trusted radius."""
    radii = spans / 8
    heights, slopes, hessians = landscape.at(x)
    for _ in range(_MOST_ITERATIONS):
        curvatures, axes = np.linalg.eigh(hessians)
        least = _FLAT * np.abs(curvatures).max(axis=1, keepdims=True) + np.finfo(float).tiny
        along_axes = np.einsum("pij,pi->pj", axes, slopes) / np.maximum(np.abs(curvatures), least)
        steps = -np.einsum("pij,pj->pi", axes, along_axes)
        lengths = np.abs(steps).max(axis=1)
        is_convex = (curvatures > least).all(axis=1)

        trial = x + steps * np.fmin(1, radii / lengths)[:, None]
        new_heights, new_slopes, new_hessians = landscape.at(trial)
        # So near a minimum, round-off in F hides the descent.
        is_close = is_convex & (lengths < _SAME * spans) & np.isfinite(new_heights)
        moves = (new_heights < heights) | is_close
        radii = np.where(moves, np.minimum(2 * radii, spans / 8), np.fmin(radii, lengths) / 3)
        x[moves] = trial[moves]
        heights[moves] = new_heights[moves]
        slopes[moves] = new_slopes[moves]
        hessians[moves] = new_hessians[moves]
    return x, is_close & (lengths <= _SETTLED * spans)
