"""The matrix of a basis at single points."""

from collections.abc import Sequence
from math import prod

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from geopy._base.arrays import Array, Indices, Matrix
from geopy._base.checks import checked_choice
from geopy._base.conversion import checked_points, tidied
from geopy._base.notices import warn
from geopy.errors import InputError
from geopy.geo.inversion import locate_points
from geopy.msh.limits import limits, no_limit, singular_points, suspect_points
from geopy.msh.points import Points
from geopy.msh.regions import batches
from geopy.sp.cell_basis import Basis, CellBasis
from geopy.sp.norms import QUANTITIES
from geopy.sp.values import RationalValues, Values

_BSPLINES_PER_POINT = 4  # as many take the room that a batch allows for one point


def at_coordinates(basis: Basis, x: Sequence[ArrayLike], quantity: str, outside: float | None) -> Matrix:
    """The matrix at physical points, given by one array per coordinate."""
    geometry = basis.msh.geometry
    if len(x) != geometry.rdim:
        raise InputError(f"basis_at takes {geometry.rdim} coordinates, one array for each, not {len(x)}")
    if outside is not None and not np.array_equal(outside, 0):
        raise InputError(f"outside can only be 0, which gives rows of zeros, not {outside!r}")

    points = checked_points(x).reshape(len(x), -1)
    patch, xi = locate_points(geometry, points)
    if outside is None and (patch < 0).any():
        raise InputError(f"the point {tuple(points[:, patch.argmin()].tolist())} lies outside the domain")
    return at_parameters(basis, patch, xi, quantity)


def at_parameters(basis: Basis, patch: Indices, xi: Array, quantity: str) -> Matrix:
    """The matrix (entries·n, ndof) at the parameters (ndim, n). A point on the patch −1 has empty rows."""
    checked_choice("quantity", quantity, QUANTITIES)
    msh = basis.msh
    npoints = len(patch)
    inside = np.flatnonzero(patch >= 0)
    if not len(inside):  # any one point tells the number of entries
        middle = msh.points_at(msh.cells.patch[:1], msh.cells.center[:, :1])
        nentries = prod(CellBasis(basis, middle).quantity(quantity).shape[:-3])
        return sparse.csr_array((nentries * npoints, basis.ndof))

    # The values of splines and NURBS need no DF⁻¹, and are spared the search for singular points.
    needs_inverse = quantity != "value" or basis.push_forward not in (Values, RationalValues)
    parts = []
    room = basis.extraction.rows.shape[1] // _BSPLINES_PER_POINT + 1
    for part in batches(len(inside), room):
        chosen = inside[part]
        cells = CellBasis(basis, msh.points_at(patch[chosen], xi[:, chosen]))
        with np.errstate(all="ignore"):
            values = np.array(cells.quantity(quantity)[..., 0, :])
            if needs_inverse:
                _take_limits(values, basis, cells, quantity)
        parts.append(_entries(values, cells, chosen, npoints))

    data, rows, columns = map(np.concatenate, zip(*parts))
    shape = (prod(values.shape[:-2]) * npoints, basis.ndof)
    return tidied(sparse.csr_array((data, (rows, columns)), shape=shape))


def _entries(
    values: Array, cells: CellBasis, points: Indices, npoints: int
) -> tuple[Array, Indices, Indices]:
    """The data, rows and columns of those ``values`` (..., functions, points) that are not zero."""
    dofs = cells.connectivity.dofs
    is_real = np.arange(len(dofs))[:, None] < cells.connectivity.counts
    values = values.reshape(-1, *dofs.shape)
    kept = (values != 0) & is_real
    entry, function, point = np.nonzero(kept)
    return values[kept], entry * npoints + points[point], dofs[function, point]


def _take_limits(values: Array, basis: Basis, cells: CellBasis, quantity: str) -> None:
    """Where the map is singular, replace the ``values`` (..., functions, points) by limits, or by NaN."""
    q = cells.q
    suspect = suspect_points(q)[0]
    if not suspect.any():
        return

    # Alone, the suspect cells may have less padding, and list their functions in another order.
    dofs = cells.connectivity.dofs[:, suspect]
    is_real = np.arange(len(dofs))[:, None] < cells.connectivity.counts[suspect]

    def formula(points: Points, name: str = quantity) -> Array:
        few = CellBasis(basis, points)
        places = (few.connectivity.dofs == dofs[:, None]).argmax(axis=1)
        return few.quantity(name)[..., places, 0, np.arange(dofs.shape[1])] * is_real

    msh = basis.msh
    elements = q.element[suspect]
    xi = q.xi[:, 0, 0, 0, suspect]
    direct = np.where(is_real, values[..., suspect], 0.0)

    # Beside the functions' values over a power of the domain's size, a derivative that is zero is plainly so.
    order = {"value": 0, "hess": 2, "laplacian": 2}.get(quantity, 1)
    centers = msh.points_at(q.cells.patch[suspect], q.cells.center[:, suspect])
    natural_size = float(np.abs(formula(centers, "value")).max()) / msh.geometry.size**order
    found = limits(formula, direct, msh, elements, xi, natural_size)

    # Next to a singular point, a quantity without a limit is large but well defined.
    without_limit = np.where(singular_points(msh, elements, xi), np.nan, direct)
    values[..., suspect] = np.where(found.missing, without_limit, found.values)
    if found.missing.any():
        x = q.x[:, 0, 0, 0, suspect][:, np.nonzero(found.missing)[-1][0]]
        warn(
            f"{no_limit(f'the {quantity} of some functions', x)}: it is NaN at the singular point, and may "
            "be far off next to it. A Field that combines these functions may still have one"
        )
