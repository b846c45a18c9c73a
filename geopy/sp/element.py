"""The arrays of a single element, for loops."""

import numpy as np

from geopy._base.arrays import Array
from geopy.errors import InputError
from geopy.msh.points import Points
from geopy.sp.cell_basis import CellBasis
from geopy.sp.quantities import Quantities
from geopy.tensors import axes


def point_quantity(q: Points, name: str) -> Array:
    """An attribute of some points, with an entry for each: (..., points, cells)."""
    values = getattr(q, name)
    return np.broadcast_to(values[..., 0, 0, :, :], (*axes(values), *q.shape))


def require_sides(q: Points, name: str) -> None:
    if q.side is None and name in ("normal", "dn"):
        raise InputError(f"{name} exists on sides only: give sp_precompute sides=[...]")


class Batch:
    """The arrays of some cells, with the cells first, so that those of each lie together in memory."""

    def __init__(self, cells: CellBasis) -> None:
        self.cells = cells
        self._known: dict[str, Array] = {}

    def array(self, name: str, *, of_functions: bool) -> Array:
        if name not in self._known:
            require_sides(self.cells.q, name)
            values = self.cells.quantity(name) if of_functions else point_quantity(self.cells.q, name)
            cells_first = np.moveaxis(values, -1, 0).copy()
            cells_first.flags.writeable = False
            self._known[name] = cells_first
        return self._known[name]


class Element(Quantities):
    """The n functions of one element at its nq quadrature points, as :func:`sp_precompute` yields them.

    Vector and matrix axes come first, and a vector space adds one for the component: its ``value`` is
    (components, n, nq). Each array is computed when it is first used, and is read-only.

    Attributes
    ----------
    dofs
        The numbers (n,) of the functions, each once. On a side they are all those of the element, since
        one that is zero there may have a derivative.
    element
        The number of the element in the mesh.
    label
        On sides, the label of the boundary; otherwise None.

    >>> import geopy as gp
    >>> msh = gp.CartesianMesh(gp.geo.interval(), nsub=2, nquad=1)
    >>> e = gp.sp_precompute(gp.BSplineSpace(msh, degree=1), msh)[1]
    >>> e.dofs, e.x, e.grad.ravel()
    (array([1, 2]), array([[0.75]]), array([-2.,  2.]))
    """

    def __init__(self, batch: Batch, cell: int) -> None:
        self._batch = batch
        self._cell = cell
        q = batch.cells.q
        connectivity = batch.cells.connectivity
        self.dofs = connectivity.dofs[: connectivity.counts[cell], cell].copy()
        self.element = int(q.element[cell])
        self.label = None if q.label is None else int(q.label[cell])

    def __repr__(self) -> str:
        npoints = self._batch.cells.q.shape[0]
        return f"<Element {self.element}: {len(self.dofs)} functions at {npoints} points>"

    def _of_functions(self, name: str) -> Array:
        return self._batch.array(name, of_functions=True)[self._cell, ..., : len(self.dofs), :]

    def _of_points(self, name: str) -> Array:
        return self._batch.array(name, of_functions=False)[self._cell]
