"""An analysis-suitable geometry close to any planar multi-patch domain.

Once the gluing data are chosen, being analysis-suitable is a linear condition on the control points. So the
fit is a least-squares problem with constraints. It is solved for a few choices of the data; the best wins.
"""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from geopy import ConvergenceError, GeopyWarning, InputError
from geopy.extend import checked_integer
from geopy.geo import Geometry, Interface, NurbsPatch, Patch, Side
from geopy_multipatch._least_squares import LeastSquares, outer_sides
from geopy_multipatch.geometry import MultipatchGeometry
from geopy_multipatch.gluing import GluingData, gluing_data, seen_from, tangents


@dataclass(frozen=True)
class Fit:
    """The fitted ``geometry``, its ``distance`` from the given boundary, and whether a patch is ``folded``.

    The distance is the largest from a sample of either boundary to the same side of the other.
    """

    geometry: MultipatchGeometry
    distance: float
    folded: bool


def fit_analysis_suitable(geometry: Geometry, degree: int = 3, nsub: int = 4) -> Fit:
    """An analysis-suitable G¹ geometry near a planar one, with the same patches, interfaces and labels.

    Every patch becomes a spline of S(p, p − 2) on ``nsub`` × ``nsub`` equal knot spans. A :class:`C1Space`
    of the same degree on it holds the coordinates. A result that folds comes with a warning.

    >>> import geopy as gp
    >>> from geopy_multipatch import mp_geo_load
    >>> fit = fit_analysis_suitable(mp_geo_load([gp.geo.ring(1, 2), gp.geo.ring(2, 4)]), nsub=8)
    >>> fit.distance < 1e-4, fit.folded
    (True, False)
    """
    if not isinstance(geometry, Geometry) or (geometry.ndim, geometry.rdim) != (2, 2):
        raise InputError(f"fit_analysis_suitable takes a planar domain, not {geometry!r}")
    for k, patch in enumerate(geometry.patches):
        for side in patch.collapsed_sides:
            raise InputError(f"side {side} of patches[{k}] has no length: a C1 space needs four true sides")
    problem = LeastSquares(geometry, checked_integer("degree", degree, 3), checked_integer("nsub", nsub, 1))
    candidates = []
    for choice in _gluing_choices(geometry):
        patches, misfit = problem.solve(choice)
        fitted = MultipatchGeometry(patches, geometry.interfaces, geometry.boundaries, geometry.subdomains)
        folded = any(new.orientation * old.orientation <= 0 for new, old in zip(patches, geometry.patches))
        if folded or all(data.suitable for data in gluing_data(fitted)):
            candidates.append((folded, misfit, fitted))
    if not candidates:
        raise ConvergenceError("the fit did not become analysis-suitable; try another nsub or degree")
    folded, _, fitted = min(candidates, key=lambda candidate: candidate[:2])
    if folded:
        warnings.warn(
            "the fitted geometry folds over itself, so it cannot be used: try a larger nsub or degree, or "
            "patches whose corners are further from flat",
            GeopyWarning,
            stacklevel=2,
        )
    pairs = [(geometry, fitted), (fitted, geometry)]
    distances = [_distance(a, b, side, 64 * nsub) for a, b in pairs for side in outer_sides(geometry)]
    return Fit(fitted, max(distances, default=0.0), folded)


def _gluing_choices(geometry: Geometry) -> Iterator[Sequence[GluingData]]:
    """The geometry's own, or else those of its tangents at the vertices and those of straight patches.

    The last are the surest where four patches meet in a cross, since bilinear patches do satisfy them.
    """
    own = gluing_data(geometry)
    if all(data.suitable for data in own):
        yield own
        return
    yield [_from_vertices(geometry.patches, interface) for interface in geometry.interfaces]
    corners = np.array([[0, 1, 0, 1], [0, 0, 1, 1]])
    straight = [NurbsPatch(1, [[0, 0, 1, 1]] * 2, patch.map(*corners).T) for patch in geometry.patches]
    if all(patch.orientation for patch in straight):
        yield [_from_vertices(straight, interface) for interface in geometry.interfaces]


def _from_vertices(patches: Sequence[Patch], interface: Interface) -> GluingData:
    """The lines through the values of α and β at both ends. For bilinear patches they are exact."""
    along, inwards = tangents(patches, interface, np.array([0.0, 1.0]))
    alpha = np.cross(along, inwards)[..., 2]
    beta = -(inwards * along).sum(axis=-1) / (along**2).sum(axis=-1)
    return GluingData(interface, alpha / (np.abs(alpha).max() or 1.0), beta, np.nan)


def _distance(source: Geometry, target: Geometry, side: Side, samples: int) -> float:
    """The largest distance from the points of a side to that side of the target, by Gauss-Newton steps."""
    s, patch = np.linspace(0, 1, samples + 1), target.patches[side.patch]
    x, least = source.patches[side.patch].map(*seen_from(side, s)[0]), np.full(len(s), np.inf)
    for _ in range(6):
        xi = seen_from(side, s)[0]
        gap, tangent = x - patch.map(*xi), patch.map_der(*xi)[:, 1 - side.direction]
        least = np.minimum(least, np.linalg.norm(gap, axis=0))
        s = np.clip(s + (gap * tangent).sum(axis=0) / ((tangent**2).sum(axis=0) + 1e-300), 0, 1)
    return float(least.max())
