"""A function of a space: evaluation, norms and errors."""

from collections.abc import Callable
from copy import copy
from os import PathLike
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from geopy._base.arrays import Array, Indices
from geopy._base.checks import checked_choice, checked_integer
from geopy._base.complex_numbers import by_parts, is_complex
from geopy._base.conversion import checked_floats, checked_points, is_vector
from geopy._base.lazy import lazy
from geopy._base.notices import warn
from geopy._base.picklable import Picklable
from geopy._base.real_numbers import real_if_round_off
from geopy.errors import InputError
from geopy.geo.geometry import parameters
from geopy.geo.inversion import locate_points
from geopy.msh.coefficients import Coefficient, PointFunction
from geopy.msh.limits import limits, no_limit, singular_points, suspect_points
from geopy.msh.overlap import common_refinement, same_geometry
from geopy.msh.points import Points
from geopy.msh.regions import batches
from geopy.sp.norms import QUANTITIES, squared_distance
from geopy.sp.parametric import ParametricDerivatives
from geopy.sp.space import Space, extraction_of
from geopy.sp.values import RationalValues, TwoSided, Values
from geopy.tensors import POINT_AXES


class Field(PointFunction, Picklable):
    """The function u = Σ coefficients[i] N_i, with the basis N_i of a space.

    A *quantity* is one of ``"value"``, ``"grad"``, ``"hess"``, ``"laplacian"``, ``"div"``, ``"curl"`` and
    ``"sym_grad"``. Its vector or matrix axes come first. Norms use the quadrature of the mesh.

    The coefficients may be complex, and norms then integrate |u|². Where all imaginary parts are round-off,
    below 10⁻¹² of the largest real part, the field is real.

    >>> import geopy as gp
    >>> space = gp.BSplineSpace(gp.CartesianMesh(gp.geo.square(), nsub=1, nquad=2), degree=1)
    >>> u = Field(space, [0, 1, 2, 3])  # x + 2y
    >>> print(u(0.5, 0.25), u(0.5, 0.25, quantity="grad"), round(u.integral(), 12))
    1.0 [1. 2.] 1.5
    """

    name: str = "u"
    """What pictures call the field; see :meth:`named`."""

    def __init__(self, space: Space, coefficients: ArrayLike) -> None:
        self.space = space
        given = real_if_round_off(checked_floats("the coefficients", coefficients, allow_complex=True))
        if not is_vector(given.shape) or given.size != space.ndof:
            raise InputError(f"the space has {space.ndof} functions, but the coefficients are {given.shape}")
        self.coefficients = given.flatten()
        self.coefficients.flags.writeable = False

    def __repr__(self) -> str:
        kind = "complex Field" if self.is_complex else "Field"
        return f"<{kind} in {repr(self.space)[1:-1]}>"

    @property
    def is_complex(self) -> bool:
        """Whether the values are complex numbers."""
        return is_complex(self.coefficients)

    @property
    def real(self) -> "Field":
        """The real part, a real field in the same space."""
        return self._part(np.real).named(f"Re {self.name}" if self.is_complex else self.name)

    @property
    def imag(self) -> "Field":
        """The imaginary part, a real field in the same space."""
        return self._part(np.imag).named(f"Im {self.name}")

    def conj(self) -> "Field":
        """The complex conjugate."""
        return self._part(np.conj).named(f"conj {self.name}" if self.is_complex else self.name)

    def _part(self, take: Callable[[Array], Array]) -> "Field":
        return Field(self.space, take(self.coefficients))

    def named(self, name: str) -> Self:
        """The same field under another name, which its pictures show."""
        if not isinstance(name, str) or not name:
            raise InputError(f"the name of a field is a word, not {name!r}")
        if name == self.name:
            return self
        renamed = copy(self)
        renamed.name = name
        return renamed

    def __call__(self, *x: ArrayLike, quantity: str = "value", outside: complex | None = None) -> Any:
        """A quantity at physical points, given by one array per coordinate.

        A point outside the domain is an error, unless ``outside`` gives the number to return there.
        Where the map is singular, a derivative is its limit from inside the element. If it has none, it is
        NaN, with a warning.
        """
        geometry = self.space.msh.geometry
        if len(x) != geometry.rdim:
            raise InputError(f"the field takes {geometry.rdim} coordinates, one array for each, not {len(x)}")
        points = checked_points(x)
        flat = points.reshape(len(x), -1)
        patch, xi = locate_points(geometry, flat)
        lost = patch < 0
        if lost.any() and outside is None:
            raise InputError(f"the point {tuple(flat[:, lost][:, 0].tolist())} lies outside the domain")
        # Points outside are evaluated in the middle of the first patch, and then overwritten.
        values = self._sample(np.where(lost, 0, patch), np.where(lost, 0.5, xi), quantity)
        filling = checked_floats("outside", outside or 0.0, allow_complex=is_complex(values))
        if is_complex(values) and np.isnan(filling).all():
            filling = np.array(complex(np.nan, np.nan))  # or else the imaginary part would be a plausible 0
        values[..., lost] = filling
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
        point_axes = tuple(range(-POINT_AXES, 0))
        total = sum(
            self.space.msh.map_batches(lambda q: (self.values_at(q).value * q.dx).sum(axis=point_axes))
        )
        return total if self.space.shape else np.asarray(total).item()

    def norm(self, quantity: str = "value") -> float:
        """The L² norm of a quantity: ``u.norm("grad")`` is the H¹ seminorm."""
        return self.error(**{quantity: 0.0})

    def error(self, **exact: Coefficient) -> float:
        """The root of Σ ∫ |quantity − exact|² over the quantities named.

        ``u.error(grad=g)`` is the H¹ seminorm of the error, and ``u.error(value=f, grad=g)`` its H¹ norm.
        """
        if not exact:
            raise InputError("name the quantities to compare, as in error(value=f, grad=g)")
        return sum(self.space.msh.map_batches(lambda q: squared_distance(self.values_at, exact, [q]))) ** 0.5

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
        return squared_distance(self.values_at, {"value": reference}, region) ** 0.5 / reference.norm()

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

    def values_at(self, q: Points) -> Values:
        """The field and its derivatives at a batch of points of any mesh on its geometry."""
        return self.space.push_forward(ParametricDerivatives(self.space, self._bspline_coefficients, q), q)

    def at_points(self, q: Points) -> Values | TwoSided | Array:
        """The field as a form gets it. On another geometry, only its values are known."""
        if not same_geometry(q.geometry, self.space.msh.geometry):
            return self(*q.x)
        if q.opposite is None:
            return self.values_at(q)
        return TwoSided(self.values_at(q), self.values_at(q.opposite))

    @lazy
    def _bspline_coefficients(self) -> Array:
        return by_parts(extraction_of(self.space).matrix.dot, self.coefficients)

    def _sample(self, patch: Indices, xi: Array, quantity: str) -> Array:
        """A quantity (..., n) at single points, given by their patches (n,) and parameters (ndim, n)."""
        checked_choice("quantity", quantity, QUANTITIES)
        if not len(patch):  # any one point tells the shape of a value
            middle = np.full((len(xi), 1), 0.5)
            return self._sample(np.zeros(1, np.int64), middle, quantity)[..., :0]
        samples = []
        for part in batches(len(patch), 1):
            q = self.space.msh.points_at(patch[part], xi[:, part])
            samples.append(self._with_limits(q, quantity))
        return np.concatenate(samples, axis=-1)

    def _with_limits(self, q: Points, quantity: str) -> Array:
        """A quantity (..., n) at single points. Where the map is singular it is the limit, or else NaN."""

        def formula(q: Points) -> Array:
            return getattr(self.values_at(q), quantity)[..., 0, 0, 0, :]

        msh = self.space.msh
        suspect = suspect_points(q)[0] if self._needs_inverse(quantity) else np.zeros(0, bool)
        if not suspect.any():
            return formula(q)

        elements = q.element[suspect]
        xi = q.xi[:, 0, 0, 0, suspect]
        with np.errstate(all="ignore"):
            values = np.array(formula(q))
            direct = values[..., suspect]
            found = limits(formula, direct, msh, elements, xi, self._natural_size(quantity))
            # Next to a singular point, a quantity without a limit is large but well defined.
            without_limit = np.where(singular_points(msh, elements, xi), np.nan, direct)
        values[..., suspect] = np.where(found.missing, without_limit, found.values)

        if found.missing.any():
            x = q.x[:, 0, 0, 0, suspect][:, np.nonzero(found.missing)[-1][0]]
            warn(
                f"{no_limit(f'the {quantity}', x)}: it is NaN at the singular point, and may be far off "
                "next to it. Evaluate it further inside the element"
            )
        return values

    def _needs_inverse(self, quantity: str) -> bool:
        """Whether DF⁻¹ may enter a quantity. The values of splines and NURBS are spared the search."""
        is_composed = self.space.push_forward in (Values, RationalValues)
        return not (quantity == "value" and is_composed and type(self) is Field)

    def _natural_size(self, quantity: str) -> float:
        """|u| over a power of the domain's size: beside this, a derivative that is zero is plainly so."""
        if quantity == "value":
            return 0.0
        msh = self.space.msh
        order = 2 if quantity in ("hess", "laplacian") else 1
        centers = msh.points_at(msh.cells.patch, msh.cells.center)
        return float(np.abs(self.values_at(centers).value).max()) / msh.geometry.size**order
