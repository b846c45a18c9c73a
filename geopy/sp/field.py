"""A function of a space: evaluation, norms and errors."""

from os import PathLike
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from geopy._base.arrays import Array, Indices
from geopy._base.checks import checked_choice, checked_integer
from geopy._base.lazy import lazy
from geopy._tensor_product import sums as tensor_product
from geopy.errors import InputError
from geopy.geo.inversion import locate_points
from geopy.geo.patch import parameters
from geopy.msh.coefficients import Coefficient, PointFunction
from geopy.msh.overlap import common_refinement, same_geometry
from geopy.msh.points import Points
from geopy.msh.regions import batches
from geopy.sp.norms import QUANTITIES, squared_distance
from geopy.sp.space import Space
from geopy.sp.values import TwoSided, Values


class Field(PointFunction):
    """The function u = Σ coefficients[i] N_i, with the basis N_i of a space.

    A *quantity* is one of ``"value"``, ``"grad"``, ``"hess"``, ``"laplacian"``, ``"div"``, ``"curl"`` and
    ``"sym_grad"``. Its vector or matrix axes come first. Norms use the quadrature of the mesh.

    >>> import geopy as gp
    >>> space = gp.BSplineSpace(gp.CartesianMesh(gp.geo.square(), nsub=1, nquad=2), degree=1)
    >>> u = Field(space, [0, 1, 2, 3])  # x + 2y
    >>> print(u(0.5, 0.25), u(0.5, 0.25, quantity="grad"), round(u.integral(), 12))
    1.0 [1. 2.] 1.5
    """

    def __init__(self, space: Space, coefficients: ArrayLike) -> None:
        self.space, self.coefficients = space, np.array(coefficients, dtype=float)
        if self.coefficients.shape != (space.ndof,):
            raise InputError(
                f"the space has {space.ndof} functions, but the coefficients are {np.shape(coefficients)}"
            )
        self.coefficients.flags.writeable = False

    def __repr__(self) -> str:
        return f"<Field in {repr(self.space)[1:-1]}>"

    def __call__(self, *x: ArrayLike, quantity: str = "value", outside: float | None = None) -> Any:
        """A quantity at physical points, given by one array per coordinate.

        A point outside the domain is an error, unless ``outside`` gives the number to return there.
        """
        geometry = self.space.msh.geometry
        if len(x) != geometry.rdim:
            raise InputError(f"the field takes {geometry.rdim} coordinates, one array for each, not {len(x)}")
        points = np.array(np.broadcast_arrays(*x), dtype=float)
        flat = points.reshape(len(x), -1)
        patch, xi = locate_points(geometry, flat)
        lost = patch < 0
        if lost.any() and outside is None:
            raise InputError(f"the point {tuple(flat[:, lost][:, 0].tolist())} lies outside the domain")
        values = self._sample(np.maximum(patch, 0), np.where(lost, 0.5, xi), quantity)
        values[..., lost] = outside or 0.0
        return values.reshape(values.shape[:-1] + points.shape[1:])[()]

    def at_parameters(self, *xi: ArrayLike, patch: int = 0, quantity: str = "value") -> Any:
        """A quantity at the points F(ξ) of one patch, given by one array per parameter."""
        geometry = self.space.msh.geometry
        if checked_integer("patch", patch, minimum=0) >= len(geometry.patches):
            raise InputError(f"there is no patch {patch}: the geometry has {len(geometry.patches)}, from 0")
        points = parameters(xi, geometry.ndim)
        values = self._sample(np.full(points[0].size, patch), points.reshape(len(points), -1), quantity)
        return values.reshape(values.shape[:-1] + points.shape[1:])[()]

    def integral(self) -> Any:
        """∫ u, a number or a vector."""
        total = sum(
            (self.values_at(q).value * q.dx).sum(axis=(-4, -3, -2, -1)) for q in self.space.msh.quadrature()
        )
        return total if self.space.shape else float(total)

    def norm(self, quantity: str = "value") -> float:
        """The L² norm of a quantity: ``u.norm("grad")`` is the H¹ seminorm."""
        return self.error(**{quantity: 0.0})

    def error(self, **exact: Coefficient) -> float:
        """The root of Σ ∫ |quantity − exact|² over the quantities named.

        ``u.error(grad=g)`` is the H¹ seminorm of the error, and ``u.error(value=f, grad=g)`` its H¹ norm.
        """
        if not exact:
            raise InputError("name the quantities to compare, as in error(value=f, grad=g)")
        return squared_distance(self, exact, self.space.msh.quadrature()) ** 0.5

    def l2_error(self, exact: Coefficient) -> float:
        """‖u − exact‖ in L²."""
        return self.error(value=exact)

    def h1_error(self, exact: Coefficient, grad: Coefficient) -> float:
        """The full H¹ norm of the error, from the exact solution and its gradient."""
        return self.error(value=exact, grad=grad)

    def h2_error(self, exact: Coefficient, grad: Coefficient, hess: Coefficient) -> float:
        """The full H² norm of the error, from the exact solution, its gradient and its Hessian."""
        return self.error(value=exact, grad=grad, hess=hess)

    def hcurl_error(self, exact: Coefficient, curl: Coefficient) -> float:
        """The full H(curl) norm of the error, from the exact solution and its curl."""
        return self.error(value=exact, curl=curl)

    def hdiv_error(self, exact: Coefficient, div: Coefficient) -> float:
        """The full H(div) norm of the error, from the exact solution and its divergence."""
        return self.error(value=exact, div=div)

    def relative_distance(self, reference: "Field") -> float:
        """‖u − reference‖ / ‖reference‖ in L², for fields on any two meshes of the same domain.

        Where the meshes are nested, the integral is taken on whichever is finer at each place.
        """
        if not reference.coefficients.any():
            raise InputError("no distance is relative to a reference that is zero: use norm() instead")
        region = common_refinement(self.space.msh, reference.space.msh)
        return squared_distance(self, {"value": reference}, region) ** 0.5 / reference.norm()

    def plot(self, ax: Any = None, **options: Any) -> Any:
        """Draw the field; see :func:`geopy.plot_field`."""
        from geopy.io import plot_field

        return plot_field(self, ax, **options)

    def to_pyvista(self, **options: Any) -> Any:
        """The field on a PyVista grid; see :func:`geopy.to_pyvista`."""
        from geopy.io import to_pyvista

        return to_pyvista(self, **options)

    def save_vtk(self, path: str | PathLike[str], **options: Any) -> None:
        """Write a file for ParaView; see :func:`geopy.save_vtk`."""
        from geopy.io import save_vtk

        save_vtk(self, path, **options)

    @lazy
    def _bspline_coefficients(self) -> Array:
        return self.space.extraction.matrix.dot(self.coefficients)

    def at_points(self, q: Points) -> Values | TwoSided | Array:
        """The field as a coefficient of a form. On another geometry, only its values are known."""
        if not same_geometry(q.geometry, self.space.msh.geometry):
            return self(*q.x)
        return (
            self.values_at(q)
            if q.opposite is None
            else TwoSided(self.values_at(q), self.values_at(q.opposite))
        )

    def values_at(self, q: Points) -> Values:
        basis = q._cache.get(self.space) or self.space._basis(
            q if self.space.msh._elements_of(q) is not None else q._pointwise
        )
        coefficients, jets = self._bspline_coefficients[None], dict[int, Array]()

        def parametric(order: int) -> Array:
            if order not in jets:
                orders = (0, 1) if order == 1 and not jets else (order,)  # the value costs little more
                parts = [
                    tensor_product.evaluate(tables, coefficients, basis.rows.T[block], orders)
                    for tables, block in zip(basis.tables, basis.blocks)
                ]
                for each, components in zip(orders, zip(*parts)):
                    jet = np.concatenate(components) if self.space.shape else components[0][0]
                    jets[each] = jet.reshape(*jet.shape[:-2], 1, 1, *q.shape)
            return jets[order]

        return self.space.push_forward(parametric, q)

    def _sample(self, patch: Indices, xi: Array, quantity: str) -> Array:
        checked_choice("quantity", quantity, QUANTITIES)
        if not len(patch):
            return self._sample(np.zeros(1, np.int64), np.full((len(xi), 1), 0.5), quantity)[..., :0]
        points = (self.space.msh.points_at(patch[part], xi[:, part]) for part in batches(len(patch), 1))
        return np.concatenate(
            [getattr(self.values_at(q), quantity)[..., 0, 0, 0, :] for q in points], axis=-1
        )
