"""An analysis-suitable geometry close to any planar multi-patch domain.

Once the gluing data are chosen, being analysis-suitable is a linear condition on the control points. So the
fit is a least-squares problem with constraints. It is solved for a few choices of the data; the best wins.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from geopy import ConvergenceError, InputError
from geopy.extend import checked_integer, warn
from geopy.geo import Geometry, Interface, NurbsPatch, Patch, Side
from geopy_multipatch._edge_coordinates import parameters_on, tangents_on
from geopy_multipatch._interfaces import in_a_file
from geopy_multipatch._least_squares import LeastSquares, outer_sides
from geopy_multipatch.geometry import MultipatchGeometry
from geopy_multipatch.gluing import GluingData, gluing_data

# For the distance between the boundaries, which is only reported.
_SAMPLES_PER_SPAN = 64
_PROJECTION_STEPS = 6
_TINY = 1e-300  # guards the division where a side's tangent is zero


@dataclass(frozen=True)
class Fit:
    """The fitted ``geometry``, its ``distance`` from the given boundary, and whether a patch is ``folded``.

    The distance is the largest from a sample of either boundary to the same side of the other.
    """

    geometry: MultipatchGeometry
    distance: float
    folded: bool


class _Candidate(NamedTuple):
    """The fit for one choice of gluing data."""

    geometry: MultipatchGeometry
    misfit: float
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
    _require_planar_quadrilaterals(geometry)
    degree = checked_integer("degree", degree, 3)
    nsub = checked_integer("nsub", nsub, 1)

    candidates = _candidates(geometry, LeastSquares(geometry, degree, nsub))
    if not candidates:
        raise ConvergenceError("the fit did not become analysis-suitable; try another nsub or degree")

    # A fit that does not fold beats any that does.
    best = min(candidates, key=lambda candidate: (candidate.folded, candidate.misfit))
    if best.folded:
        warn(
            "the fitted geometry folds over itself, so it cannot be used: try a larger nsub or degree, or "
            "patches whose corners are further from flat"
        )

    distance = _boundary_distance(geometry, best.geometry, _SAMPLES_PER_SPAN * nsub)
    return Fit(best.geometry, distance, best.folded)


def _require_planar_quadrilaterals(geometry: Geometry) -> None:
    if not isinstance(geometry, Geometry) or (geometry.ndim, geometry.rdim) != (2, 2):
        raise InputError(f"fit_analysis_suitable takes a planar domain, not {geometry!r}")
    for k, patch in enumerate(geometry.patches):
        if patch.collapsed_sides:
            side = min(patch.collapsed_sides)
            raise InputError(
                f"side {side} of patches[{k}] has no length: a C1 space needs four true sides" + in_a_file(k)
            )


def _candidates(geometry: Geometry, problem: LeastSquares) -> list[_Candidate]:
    """The fits that are suitable, and those that fold: one of these is returned if no other is found."""
    candidates = []
    for gluing in _gluing_choices(geometry):
        patches, misfit = problem.solve(gluing)
        fitted = MultipatchGeometry(
            patches,
            geometry.interfaces,
            geometry.boundaries,
            geometry.subdomains,
            boundary_names=geometry.boundary_names,
        )
        pairs = zip(patches, geometry.patches)
        folded = any(new.orientation * old.orientation <= 0 for new, old in pairs)
        if folded or all(data.suitable for data in gluing_data(fitted)):
            candidates.append(_Candidate(fitted, misfit, folded))
    return candidates


def _gluing_choices(geometry: Geometry) -> Iterator[Sequence[GluingData]]:
    """The geometry's own, or else those of its tangents at the vertices and those of straight patches.

    The last are the surest where four patches meet in a cross, since bilinear patches do satisfy them.
    """
    own = gluing_data(geometry)
    if all(data.suitable for data in own):
        yield own
        return

    yield [_from_vertices(geometry.patches, interface) for interface in geometry.interfaces]

    straight = [_bilinear(patch) for patch in geometry.patches]
    if all(patch.orientation != 0 for patch in straight):
        yield [_from_vertices(straight, interface) for interface in geometry.interfaces]


def _bilinear(patch: Patch) -> NurbsPatch:
    """The patch with the same corners and straight sides."""
    xi = np.array([[0, 1, 0, 1], [0, 0, 1, 1]])
    return NurbsPatch(1, [[0, 0, 1, 1]] * 2, patch.map(*xi).T)


def _from_vertices(patches: Sequence[Patch], interface: Interface) -> GluingData:
    """The lines through the values of α and β at both ends. For bilinear patches they are exact.

    There α_k is det(∂_s F, ∂_t F_k), up to a common factor, and β_k makes d normal to the interface.
    """
    tangents = tangents_on(patches, interface, np.array([0.0, 1.0]))
    determinants = tangents.cross_products()[..., 2]
    alpha = determinants / (np.abs(determinants).max() or 1.0)
    return GluingData(interface, alpha, tangents.normal_beta(), defect=np.nan)


def _boundary_distance(given: Geometry, fitted: Geometry, samples: int) -> float:
    """The largest distance from a sample of either boundary to the same side of the other."""
    sides = outer_sides(given)
    there = [_side_distance(given, fitted, side, samples) for side in sides]
    back = [_side_distance(fitted, given, side, samples) for side in sides]
    return max(there + back, default=0.0)


def _side_distance(source: Geometry, target: Geometry, side: Side, samples: int) -> float:
    """The largest distance from the points of a side to that side of the target, by Gauss-Newton steps."""
    s = np.linspace(0, 1, samples + 1)
    points = source.patches[side.patch].map(*parameters_on(side, s))
    patch = target.patches[side.patch]

    # Each s moves towards the parameter of the target's nearest point.
    distances = np.full(len(s), np.inf)
    for _ in range(_PROJECTION_STEPS):
        xi = parameters_on(side, s)
        gap = points - patch.map(*xi)
        distances = np.minimum(distances, np.linalg.norm(gap, axis=0))

        tangent = patch.map_der(*xi)[:, 1 - side.direction]
        step = (gap * tangent).sum(axis=0) / ((tangent**2).sum(axis=0) + _TINY)
        s = np.clip(s + step, 0, 1)
    return float(distances.max())
