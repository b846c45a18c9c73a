"""The geometry at the quadrature points of a batch of elements: the ``q`` of a form."""

from collections.abc import Callable, Sequence
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from geopy import _kernels
from geopy._base.arrays import Array, Indices
from geopy._base.lazy import lazy
from geopy._tensor_product import sums as tensor_product
from geopy.errors import InputError
from geopy.geo.geometry import Geometry
from geopy.geo.patch import Patch
from geopy.msh.cells import Cells, by_patch
from geopy.msh.quadrature import QuadratureRule
from geopy.tensors import adjugate, cross, dot, norm, transpose


class Points:
    """A tensor-product grid of points in each of n cells, and the map there.

    Every quantity is computed when it is first used. Its vector or matrix axes come first, followed by
    (1, 1, points, cells). An axis along which a quantity is constant may have the length 1.

    Attributes
    ----------
    cells
        The parametric boxes that hold the points, with their patches and levels.
    element
        The number (n,) of each cell's element in its mesh.
    side, label
        On sides: the side of the patch, and the label of the boundary, for each cell (n,).
    opposite
        On interfaces: the same points, seen from the second patch.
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
    ) -> None:
        self.geometry, self.cells, self.element = geometry, cells, element
        self.side, self.label = side, label
        self.opposite: Points | None = None
        self.nodes, self._weights, self._rules = tuple(xi), weights, rules
        self._group = group  # where each point is a cell of its own: the cell that it was part of
        self._cache: WeakKeyDictionary[Any, Any] = WeakKeyDictionary()  # what meshes and spaces found here
        self._jets: list[Array] = []

    def __repr__(self) -> str:
        return f"<Points: {self.shape[0]} in each of {self.shape[1]} cells>"

    @property
    def shape(self) -> tuple[int, ...]:
        """(points, cells)."""
        return self._weights.shape

    @lazy
    def xi(self) -> Array:
        """The parameters ξ, (ndim,)."""
        directions = range(len(self.nodes))
        factors = [[x if k == a else np.ones_like(x) for k, x in enumerate(self.nodes)] for a in directions]
        return np.stack([tensor_product.outer(each) for each in factors])[:, None, None]

    @lazy
    def x(self) -> Array:
        """The physical points F(ξ), (rdim,)."""
        x = self._map_derivative(0)
        x.flags.writeable = False  # users' functions get it
        return x

    @lazy
    def jacobian(self) -> Array:
        """DF, (rdim, ndim)."""
        if not self.affine:
            return self._map_derivative(1)
        patches = self.geometry.patches
        each = np.stack([np.asarray(patches[k].constant_jacobian) for k, _ in self._patches], axis=-1)
        if len(self._patches) > 1:
            each = each[..., np.searchsorted([k for k, _ in self._patches], self.cells.patch)]
        return each[:, :, None, None, None]

    @lazy
    def det(self) -> Array:
        """det DF with its sign; on a curve or surface in space, the root of det(DFᵀ DF)."""
        return self._inverted[1] if self._flat else np.sqrt(self._inverted[1])

    @lazy
    def inverse(self) -> Array:
        """DF⁻¹, (ndim, rdim), whose rows are the gradients of the parameters; else the pseudo-inverse."""
        return self._inverted[0] if self._flat else dot(self._inverted[0], transpose(self.jacobian))

    @lazy
    def dx(self) -> Array:
        """The quadrature weights times the measure of the domain, or of the side."""
        if self.side is None:
            return self._weights * np.abs(self.det)
        cofactors = adjugate(dot(transpose(self.jacobian), self.jacobian))
        return self._weights * np.sqrt(
            np.abs(dot(self.parametric_normal, dot(cofactors, self.parametric_normal)))
        )

    @lazy
    def normal(self) -> Array:
        """On sides, the outward unit normal, (rdim,). On the edge of a surface it is tangent to that."""
        conormal = dot(self.parametric_normal, self.inverse)
        return conormal / norm(conormal)

    @lazy
    def surface_normal(self) -> Array:
        """The unit normal ∂₀F × ∂₁F / |·| of a surface in space, (3,)."""
        if self.jacobian.shape[:2] != (3, 2):
            raise InputError("only a surface in space has a surface_normal")
        return cross(self.jacobian[:, 0], self.jacobian[:, 1]) / self.det

    @lazy
    def element_size(self) -> Array:
        """|K|^(1/d), the size of the element, or on sides that of its face."""
        return self.element_sum(self.dx) ** (1 / max(self.geometry.ndim - (self.side is not None), 1))

    @lazy
    def height(self) -> Array:
        """On sides, the element's thickness at right angles to the side."""
        across = dot(
            np.abs(self.parametric_normal), (self.cells.upper - self.cells.lower)[:, None, None, None]
        )
        return across / norm(dot(self.parametric_normal, self.inverse))

    @lazy
    def normal_size(self) -> Array:
        """On sides, the length of the parametric line from the point across the element."""
        length = np.zeros_like(self.dx)
        for k, across in enumerate(np.abs(self.parametric_normal)):
            if across.any():
                rule, width = self._rules[k], self.cells.upper[k] - self.cells.lower[k]
                for node, weight in zip(rule.nodes, rule.weights):
                    xi = list(self.nodes)
                    xi[k] = np.broadcast_to(self.cells.lower[k] + node * width, xi[k].shape)
                    inside = Points(self.geometry, self.cells, self.element, xi, self._weights, self._rules)
                    length += across * weight * width * norm(inside.jacobian[:, k])
        return length

    @property
    def level(self) -> Indices:
        """The level of each element in its hierarchy, from 0."""
        return self.cells.level[None, None, None]

    def element_sum(self, values: Array) -> Array:
        """The sum of a scalar over the quadrature points of each element, or of each face."""
        counted = self._weights != 0  # a face may have further copies of its points, without weight
        total = (values * counted).reshape(1, 1, *self.shape).sum(axis=2, keepdims=True)
        if self._group is None:
            return total
        return np.bincount(self._group, total.ravel()).astype(float)[self._group][None, None, None]

    def element_max(self, values: Array) -> Array:
        """The largest value of a scalar at the points of each element, or of each face."""
        by_cell = np.broadcast_to(values, (1, 1, *self.shape)).max(axis=2, keepdims=True)
        if self._group is None:
            return by_cell
        largest = np.full(self._group.max() + 1, -np.inf)
        np.maximum.at(largest, self._group, by_cell.ravel())
        return largest[self._group][None, None, None]

    def shifted(self, shifts: Sequence[Array | float]) -> "Points":
        """The points with their ``nodes`` shifted, in each direction, but not out of their cells."""
        xi = [
            np.clip(x + shift, *ends)
            for x, shift, *ends in zip(self.nodes, shifts, self.cells.lower, self.cells.upper)
        ]
        return Points(
            self.geometry,
            self.cells,
            self.element,
            xi,
            self._weights,
            self._rules,
            self.side,
            self.label,
            self._group,
        )

    @property
    def _flat(self) -> bool:
        return self.geometry.ndim == self.geometry.rdim

    @lazy
    def _inverted(self) -> tuple[Array, Array]:
        """The inverse and the determinant of DF where that is square, else of the metric DFᵀ DF."""
        square = self.jacobian if self._flat else dot(transpose(self.jacobian), self.jacobian)
        flat = np.ascontiguousarray(square).reshape(len(square), len(square), -1)
        inverse, det = np.empty(flat.shape), np.empty(flat.shape[2])
        _kernels.pointwise.invert(flat, inverse, det)
        return inverse.reshape(square.shape), det.reshape(square.shape[2:])

    @lazy
    def inverse_metric(self) -> Array:
        return dot(self.inverse, transpose(self.inverse))

    @lazy
    def christoffel(self) -> Array:
        """Γ[c, a, b] = ∇ξ_c · ∂_a∂_b F."""
        return dot(self.inverse, self._map_derivative(2))

    @lazy
    def _laplacian_of_parameters(self) -> Array:
        """Δξ_c = −G^{ab} Γ[c, a, b], which is all that a Laplacian needs of the second derivatives."""
        second = self._from_patches(lambda patch: patch.derivatives, 2)[2]
        return -dot(self.inverse, (second * self.inverse_metric).sum(axis=(1, 2)))

    @lazy
    def weight_derivatives(self) -> list[Array]:
        """The denominator W of a rational map, DW and D²W."""
        return self._from_patches(lambda patch: patch.weight_derivatives, 2)

    @lazy
    def parametric_normal(self) -> Array:
        """The outward normal in the parameter domain."""
        if self.side is None:
            raise InputError("normals and heights exist on sides only: give the form sides=[...]")
        direction, end = np.divmod(self.side - 1, 2)
        return np.eye(self.geometry.ndim)[:, direction][:, None, None, None] * (2 * end - 1)

    @lazy
    def _patches(self) -> list[tuple[int, Indices | slice]]:
        return by_patch(self.cells.patch)

    @lazy
    def affine(self) -> bool:
        return all(self.geometry.patches[k].constant_jacobian is not None for k, _ in self._patches)

    def _map_derivative(self, order: int) -> Array:
        if order >= len(self._jets):
            self._jets = self._from_patches(lambda patch: patch.derivatives, order)
        return self._jets[order]

    def _from_patches(self, method: Callable[[Patch], Callable[..., list[Array]]], order: int) -> list[Array]:
        center, jets = self.cells.center, list[Array]()
        for k, which in self._patches:
            part = method(self.geometry.patches[k])(
                [x[:, which] for x in self.nodes], center[:, which], order
            )
            if len(self._patches) == 1:
                jets = part
                continue
            jets = jets or [np.empty(jet.shape[:-2] + self.shape) for jet in part]
            for whole, jet in zip(jets, part):
                whole[..., which] = jet
        return [jet[..., None, None, :, :] for jet in jets]

    @lazy
    def _pointwise(self) -> "Points":
        """The same points, each as a cell of its own, for splines whose knots cut through our cells."""
        npoints, n = self.shape
        group = np.tile(np.arange(n), npoints)
        side, label = (None if tags is None else tags[group] for tags in (self.side, self.label))
        xi, weights = list(self.xi.reshape(-1, 1, npoints * n)), self._weights.reshape(1, -1)
        cells = self.cells.take(group)
        return Points(self.geometry, cells, self.element[group], xi, weights, self._rules, side, label, group)
