"""The quadrature points of a batch of elements: the ``q`` of a form."""

from collections.abc import Sequence

import numpy as np

from geopy._base.arrays import Array, Indices
from geopy._base.lazy import lazy
from geopy.errors import InputError
from geopy.geo import Geometry
from geopy.msh.cells import Cells
from geopy.msh.mapped import MappedPoints
from geopy.msh.quadrature import QuadratureRule
from geopy.tensors import adjugate, dot, norm, transpose


class Points(MappedPoints):
    """A tensor-product grid of points in each of n cells, and the map there.

    Every quantity is computed when it is first used. Its vector or matrix axes come first, followed by
    (1, 1, points, cells). An axis along which a quantity is constant may have the length 1.

    Forms receive such batches, and :meth:`Mesh.quadrature` lists them. To make one, give the parameters
    ``xi[k]`` (points_k, n) of each direction, and the ``weights`` (points, n) in the parameter domain.
    ``rules`` are those of the mesh. Where each point is a cell of its own, ``group`` (n,) tells which points
    belong together for :meth:`element_sum`.

    Attributes
    ----------
    shape
        (points, cells).
    cells
        The parametric boxes that hold the points, with their patches and levels.
    nodes
        For each direction, the parameters (points_k, n) whose tensor product the points are.
    element
        The number (n,) of each cell's element in its mesh.
    nel
        The number of all elements of that mesh, or None if it is not known.
    side, label
        On sides: the side of the patch, and the label of the boundary, for each cell (n,).
    opposite
        On interfaces: the same points, seen from the second patch.

    >>> import geopy as gp
    >>> (q,) = gp.CartesianMesh(gp.geo.rectangle(2, 3), nsub=2, nquad=3).quadrature()
    >>> q, round(float(q.dx.sum()), 12)
    (<Points: 9 in each of 4 cells>, 6.0)
    """

    def __init__(
        self,
        geometry: Geometry,
        cells: Cells,
        element: Indices,
        xi: Sequence[Array],
        weights: Array,
        rules: Sequence[QuadratureRule],
        side: Indices | None = None,
        label: Indices | None = None,
        group: Indices | None = None,
        *,
        nel: int | None = None,
    ) -> None:
        super().__init__(geometry, cells, xi)
        self.element = element
        self.nel = nel
        self.side = side
        self.label = label
        self.opposite: Points | None = None
        self._weights = weights
        self._rules = rules
        self._group = group  # where each point is a cell of its own: the cell that it was part of

    def __repr__(self) -> str:
        return f"<Points: {self.shape[0]} in each of {self.shape[1]} cells>"

    @lazy
    def dx(self) -> Array:
        """The quadrature weights times the measure of the domain, or of the side."""
        if self.side is None:
            return self._weights * np.abs(self.det)
        # The metric of a face is that of the element without one row and column: a cofactor.
        cofactors = adjugate(dot(transpose(self.jacobian), self.jacobian))
        squared_measure = dot(self.parametric_normal, dot(cofactors, self.parametric_normal))
        return self._weights * np.sqrt(np.abs(squared_measure))

    @lazy
    def parametric_normal(self) -> Array:
        """On sides, the outward unit normal in the parameter domain, (ndim,)."""
        if self.side is None:
            raise InputError("normals and heights exist on sides only: give the form sides=[...]")
        direction, end = np.divmod(self.side - 1, 2)
        axis = np.eye(self.geometry.ndim)[:, direction]
        return axis[:, None, None, None] * (2 * end - 1)

    @lazy
    def normal(self) -> Array:
        """On sides, the outward unit normal, (rdim,). On the edge of a surface it is tangent to that."""
        conormal = dot(self.parametric_normal, self.inverse)
        return conormal / norm(conormal)

    @lazy
    def element_size(self) -> Array:
        """|K|^(1/d), the size of the element, or on sides that of its face."""
        dimension = self.geometry.ndim if self.side is None else self.geometry.ndim - 1
        return self.element_sum(self.dx) ** (1 / max(dimension, 1))

    @lazy
    def height(self) -> Array:
        """On sides, the element's thickness at right angles to the side."""
        width_across = dot(np.abs(self.parametric_normal), self.cells.width[:, None, None, None])
        return width_across / norm(dot(self.parametric_normal, self.inverse))

    @lazy
    def normal_size(self) -> Array:
        """On sides, the length of the parametric line from the point across the element."""
        length = np.zeros_like(self.dx)
        for k, across in enumerate(np.abs(self.parametric_normal)):
            if not across.any():
                continue
            width = self.cells.width[k]
            for node, weight in zip(self._rules[k].nodes, self._rules[k].weights):
                nodes = list(self.nodes)
                nodes[k] = np.broadcast_to(self.cells.lower[k] + node * width, nodes[k].shape)
                inside = MappedPoints(self.geometry, self.cells, nodes)
                length += across * weight * width * norm(inside.jacobian[:, k])
        return length

    @property
    def level(self) -> Indices:
        """The level of each element in its hierarchy, from 0."""
        return self.cells.level[None, None, None]

    def element_sum(self, values: Array) -> Array:
        """The sum of a scalar over the quadrature points of each element, or of each face."""
        counted = self._weights != 0  # a face may have further copies of its points, without weight
        by_cell = (values * counted).reshape(1, 1, *self.shape).sum(axis=2, keepdims=True)
        if self._group is None:
            return by_cell
        by_group = np.bincount(self._group, by_cell.ravel()).astype(float)
        return by_group[self._group][None, None, None]

    def element_max(self, values: Array) -> Array:
        """The largest value of a scalar at the points of each element, or of each face."""
        by_cell = np.broadcast_to(values, (1, 1, *self.shape)).max(axis=2, keepdims=True)
        if self._group is None:
            return by_cell
        by_group = np.full(self._group.max() + 1, -np.inf)
        np.maximum.at(by_group, self._group, by_cell.ravel())
        return by_group[self._group][None, None, None]

    def shifted(self, shifts: Sequence[Array | float]) -> "Points":
        """The points with the ``nodes`` of each direction shifted, but not out of their cells."""
        cells = self.cells
        nodes = [np.clip(x + shifts[k], cells.lower[k], cells.upper[k]) for k, x in enumerate(self.nodes)]
        tags = (self.side, self.label, self._group)
        return Points(
            self.geometry, cells, self.element, nodes, self._weights, self._rules, *tags, nel=self.nel
        )

    @lazy
    def separated(self) -> "Points":
        """The same points, each as a cell of its own: for splines whose knots cut through our cells."""
        npoints, ncells = self.shape
        group = np.tile(np.arange(ncells), npoints)
        return Points(
            self.geometry,
            self.cells.take(group),
            self.element[group],
            xi=list(self.xi.reshape(-1, 1, npoints * ncells)),
            weights=self._weights.reshape(1, -1),
            rules=self._rules,
            side=None if self.side is None else self.side[group],
            label=None if self.label is None else self.label[group],
            group=group,
            nel=self.nel,
        )
