"""The B-splines on every other break of a mesh."""

from itertools import pairwise

import numpy as np

from geopy._base.arrays import Array, Indices
from geopy.msh.cartesian import MeshOnBreaks
from geopy.sp.level import BSplineLevel
from geopy.sp.spline_basis import SplineBasis

_FEWEST_ELEMENTS = 4  # a direction with fewer stays as it is
_FEWEST_BETWEEN_VERTICES = 3  # the elements that C¹ splines need


def coarser_bsplines(level: BSplineLevel) -> BSplineLevel | None:
    """The geometry's own knots stay. None if no others can go, or if patches might no longer match."""
    patches = level.msh.geometry.patches
    bases = []
    for patch, fine in zip(patches, level.bases):
        spans = [basis.breaks.searchsorted(knots) for basis, knots in zip(fine, patch.breaks)]
        if level.msh.geometry.interfaces and not all(map(_can_be_halved, spans)):
            return None
        bases.append([_thinned(basis, ends, is_alone=len(patches) == 1) for basis, ends in zip(fine, spans)])

    breaks: list[tuple[Array, ...]] = [tuple(basis.breaks for basis in patch) for patch in bases]
    msh = MeshOnBreaks(level.msh, breaks)
    return BSplineLevel(msh, bases, level.multiplicity) if msh.nel < level.msh.nel else None


def _can_be_halved(span_ends: Indices) -> bool:
    return span_ends[-1] >= 2 * _FEWEST_BETWEEN_VERTICES and not (np.diff(span_ends) % 2).any()


def _thinned(basis: SplineBasis, span_ends: Indices, is_alone: bool) -> SplineBasis:
    if is_alone and basis.nel < _FEWEST_ELEMENTS:
        return basis
    kept = np.concatenate([*(np.arange(start, end, 2) for start, end in pairwise(span_ends)), [basis.nel]])
    return SplineBasis(basis.degree, basis.breaks[kept], basis.multiplicities[kept], basis.periodic)
