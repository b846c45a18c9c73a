"""The geometry map F and its derivatives at a grid of points in each of some cells."""

from collections.abc import Callable, Sequence
from math import prod

import numpy as np

from geopy import _kernels
from geopy._base.arrays import Array, Indices
from geopy._base.lazy import forget_lazy, lazy
from geopy._tensor_product import sums as tensor_product
from geopy.errors import InputError
from geopy.geo import Geometry, Patch
from geopy.msh.cells import Cells, by_patch
from geopy.tensors import cross, dot, transpose

# A patch's method that takes (nodes, a point inside each cell, order) and returns all derivatives so far.
_Derivatives = Callable[[Sequence[Array], Array, int], list[Array]]

_MOST_DROPS = 3  # a linear problem takes a matrix, a load and perhaps a norm


class MappedPoints:
    """The part of :class:`geopy.Points` that knows the map, and nothing of quadrature or sides."""

    def __init__(self, geometry: Geometry, cells: Cells, nodes: Sequence[Array]) -> None:
        self.geometry = geometry
        self.cells = cells
        self.nodes = tuple(nodes)
        self.shape = (prod([len(x) for x in self.nodes]), len(cells.patch))
        self._map_derivatives: list[Array] = []
        self._drops = 0

    @lazy
    def xi(self) -> Array:
        """The parameters ξ, (ndim,)."""
        ones = [np.ones_like(x) for x in self.nodes]
        grids = [tensor_product.outer([*ones[:k], x, *ones[k + 1 :]]) for k, x in enumerate(self.nodes)]
        return np.stack(grids)[:, None, None]

    @lazy
    def x(self) -> Array:
        """The physical points F(ξ), (rdim,)."""
        x = self._map_derivative(0)
        x.flags.writeable = False  # users' functions get it
        return x

    @lazy
    def affine(self) -> bool:
        """Whether the map is known to be affine on all cells. DF then has no axis of points."""
        return all(self.geometry.patches[k].constant_jacobian is not None for k, _ in self._patches)

    @lazy
    def jacobian(self) -> Array:
        """DF, (rdim, ndim)."""
        if not self.affine:
            return self._map_derivative(1)
        numbers = [k for k, _ in self._patches]
        constants = [np.asarray(self.geometry.patches[k].constant_jacobian) for k in numbers]
        jacobian = np.stack(constants, axis=-1)
        if len(numbers) > 1:
            jacobian = jacobian[..., np.searchsorted(numbers, self.cells.patch)]
        return jacobian[:, :, None, None, None]

    @property
    def hessian(self) -> Array:
        """D²F, (rdim, ndim, ndim)."""
        return self._map_derivative(2)

    @lazy
    def det(self) -> Array:
        """det DF with its sign; on a curve or surface in space, the root of det(DFᵀ DF)."""
        _, det = self._inverted
        return det if self._flat else np.sqrt(det)

    @lazy
    def inverse(self) -> Array:
        """DF⁻¹, (ndim, rdim), whose rows are the gradients of the parameters; else the pseudo-inverse."""
        inverse, _ = self._inverted
        return inverse if self._flat else dot(inverse, transpose(self.jacobian))

    @lazy
    def inverse_metric(self) -> Array:
        """G^{ab} = ∇ξ_a · ∇ξ_b, (ndim, ndim)."""
        return dot(self.inverse, transpose(self.inverse))

    @lazy
    def christoffel(self) -> Array:
        """Γ[c, a, b] = ∇ξ_c · ∂_a∂_b F, (ndim, ndim, ndim)."""
        return dot(self.inverse, self.hessian)

    @lazy
    def laplacian_of_parameters(self) -> Array:
        """Δξ_c = −G^{ab} Γ[c, a, b], (ndim,), which is all that a Laplacian needs of D²F."""
        hessian = self._from_patches(lambda patch: patch.derivatives, 2)[2]  # too large to be kept for this
        return -dot(self.inverse, (hessian * self.inverse_metric).sum(axis=(1, 2)))

    @lazy
    def weight_derivatives(self) -> list[Array]:
        """The denominator W of a rational map, DW (ndim,) and D²W (ndim, ndim)."""
        return self._from_patches(lambda patch: patch.weight_derivatives, 2)

    @lazy
    def surface_normal(self) -> Array:
        """The unit normal ∂₀F × ∂₁F / |·| of a surface in space, (3,)."""
        if self.jacobian.shape[:2] != (3, 2):
            raise InputError("only a surface in space has a surface_normal")
        return cross(self.jacobian[:, 0], self.jacobian[:, 1]) / self.det

    @property
    def _flat(self) -> bool:
        return self.geometry.ndim == self.geometry.rdim

    @lazy
    def _inverted(self) -> tuple[Array, Array]:
        """The inverse and the determinant of DF where that is square, else of the metric DFᵀ DF."""
        square = self.jacobian if self._flat else dot(transpose(self.jacobian), self.jacobian)
        matrices = np.ascontiguousarray(square).reshape(len(square), len(square), -1)
        inverse = np.empty(matrices.shape)
        det = np.empty(matrices.shape[2])
        _kernels.pointwise.invert(matrices, inverse, det)
        return inverse.reshape(square.shape), det.reshape(square.shape[2:])

    @lazy
    def _patches(self) -> list[tuple[int, Indices | slice]]:
        return by_patch(self.cells.patch)

    def _map_derivative(self, order: int) -> Array:
        """A patch gives the lower derivatives along with the one asked for, so all are kept."""
        known = self._map_derivatives
        if order >= len(known):
            known = self._map_derivatives = self._from_patches(lambda patch: patch.derivatives, order)
        return known[order]

    def _from_patches(self, method_of: Callable[[Patch], _Derivatives], order: int) -> list[Array]:
        """The derivatives up to an order, each cell's from its own patch."""
        center = self.cells.center

        def on_patch(number: int, which: Indices | slice) -> list[Array]:
            nodes = [x[:, which] for x in self.nodes]
            patch = self.geometry.patches[number]
            derivatives = method_of(patch)(nodes, center[:, which], order)
            _require_whole_grid(patch, derivatives[0], self.shape[0])
            return derivatives

        if len(self._patches) == 1:
            derivatives = on_patch(*self._patches[0])
        else:
            derivatives = []
            for number, which in self._patches:
                parts = on_patch(number, which)
                if not derivatives:
                    derivatives = [np.empty(part.shape[:-2] + self.shape) for part in parts]
                for whole, part in zip(derivatives, parts):
                    whole[..., which] = part
        return [derivative[..., None, None, :, :] for derivative in derivatives]


def drop_map(q: MappedPoints) -> None:
    """Free the map's memory. One that is asked for again and again, as in a time loop, then stays."""
    if q._map_derivatives and q._drops < _MOST_DROPS:
        q._drops += 1
        q._map_derivatives = []
        forget_lazy(q)


def _require_whole_grid(patch: Patch, values: Array, npoints: int) -> None:
    """A map of the user's may take the parameters of each direction for a list of points."""
    if values.shape[-2] not in (1, npoints):
        raise InputError(
            f"the derivatives of {type(patch).__name__} have {values.shape[-2]} points in a cell, not "
            f"{npoints}: the points are the tensor product of the xi[k], the first direction fastest"
        )
