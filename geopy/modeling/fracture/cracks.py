"""Initial cracks: from their corners to the values of a basis on them."""

from collections.abc import Iterable, Sequence
from itertools import pairwise
from math import ceil

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from geopy._base.arrays import Array, Matrix
from geopy._base.conversion import checked_floats
from geopy.errors import InputError
from geopy.geo.inversion import locate_points
from geopy.sp.space import Space

# The distance between the points that stand for a crack, in length scales. Across the narrowest of these
# gaps the damage cannot sag, even if the elements are smaller still.
_NARROWEST_GAP = 1 / 32
_WIDEST_GAP = 1 / 4


def checked_cracks(cracks: Sequence[ArrayLike]) -> list[Array]:
    """The corners of each crack, (corners, rdim)."""
    wanted = "cracks is a list of cracks, each a list of points, as in [[(0, 0.5), (0.5, 0.5)]]"
    if not isinstance(cracks, Iterable):
        raise InputError(f"{wanted}, not {cracks!r}")
    checked = [checked_floats("the points of a crack", crack) for crack in cracks]
    for corners in checked:
        if corners.ndim != 2 or not corners.size or not np.isfinite(corners).all():
            raise InputError(f"{wanted}, but one crack is {corners.tolist()}")
        if len(corners) < corners.shape[1]:
            raise InputError(f"a crack in {corners.shape[1]}D needs at least {corners.shape[1]} points")
    return checked


def basis_on_cracks(space: Space, cracks: Sequence[Array], length_scale: float) -> Matrix:
    """The matrix (points, ndof) of the basis at points that cover the cracks, as far as they are inside."""
    msh = space.msh
    smallest_element = msh.measures.min() ** (1 / msh.ndim)
    gap = np.clip(smallest_element / 2, _NARROWEST_GAP * length_scale, _WIDEST_GAP * length_scale)

    rows = [sparse.csr_array((0, space.ndof))]
    for corners in cracks:
        if corners.shape[1] != msh.rdim:
            raise InputError(f"the points of a crack need {msh.rdim} coordinates, unlike {corners.tolist()}")
        points = np.vstack([_lattice(simplex, gap) for simplex in _simplices(corners)]).T
        patch, _ = locate_points(msh.geometry, points)
        if (patch < 0).all():
            raise InputError(f"the crack {corners.tolist()} lies outside the domain")
        rows.append(space.basis_at(*points[:, patch >= 0]))
    return sparse.vstack(rows, format="csr")


def _simplices(corners: Array) -> list[Array]:
    """The points of a crack in 1D, the segments of one in 2D, or a fan of triangles in 3D."""
    rdim = corners.shape[1]
    if rdim == 1:
        return list(corners[:, None])
    if rdim == 2:
        return [np.array(ends) for ends in pairwise(corners)]
    return [np.array([corners[0], *ends]) for ends in pairwise(corners[1:])]


def _lattice(simplex: Array, gap: float) -> Array:
    """Points (n, rdim) that cover a simplex, no further apart than the gap."""
    edges = simplex[1:] - simplex[0]
    if not len(edges):
        return simplex
    diameter = np.linalg.norm(simplex[:, None] - simplex, axis=-1).max()
    count = max(ceil(diameter / gap), 1)
    steps = np.indices([count + 1] * len(edges)).reshape(len(edges), -1).T
    return simplex[0] + steps[steps.sum(axis=1) <= count] @ edges / count
