"""From what a user asks to see to numbers at points."""

import inspect
from collections.abc import Callable

import numpy as np

from geopy._base.arrays import Array
from geopy._base.checks import checked_choice
from geopy.errors import InputError
from geopy.msh.arithmetic import Combined
from geopy.msh.coefficients import evaluate
from geopy.msh.data import MeshData
from geopy.msh.mesh import Mesh
from geopy.msh.overlap import same_geometry
from geopy.msh.piecewise import PatchData
from geopy.msh.points import Points
from geopy.sp.field import Field
from geopy.sp.norms import QUANTITIES
from geopy.sp.space import Space
from geopy.tensors import TensorLike

Quantity = str | Callable[..., TensorLike]  # a name such as "grad", or a function f(u) or f(u, q)
Data = MeshData | PatchData  # by element or by quadrature point, or else by patch
Component = int | tuple[int, ...] | None  # of a vector or a matrix; None stands for the norm
Column = Callable[[Points], TensorLike]  # computes one array of a block's data

_PARTS: dict[str, Callable[[Array], Array]] = {
    "real": np.real,
    "imag": np.imag,
    "abs": np.abs,
    "phase": np.angle,
}


def mesh_of(given: Field | MeshData | Space | Mesh) -> Mesh:
    """The mesh of a field or of a space, or the mesh itself."""
    space = getattr(given, "space", given)
    msh = getattr(space, "msh", given)
    if not isinstance(msh, Mesh):
        raise InputError(f"expected a Field, a space or a mesh, not {type(given).__name__}")
    return msh


def column(msh: Mesh, u: Field | MeshData | None, quantity: Quantity | Field | Data) -> Column:
    """What computes a named quantity of u, a function of its Values (and of ``q``), or another field."""
    if isinstance(quantity, Data):
        return lambda q: evaluate(quantity, q, allow_complex=True)
    if isinstance(quantity, Combined):
        raise InputError("a mix of data has no values of its own: show QuadratureData.of(msh, coefficient)")
    if isinstance(quantity, Field):
        if not same_geometry(msh.geometry, quantity.space.msh.geometry):
            raise InputError("fields that are shown together must lie on the same geometry")
        return lambda q: quantity.values_at(q).value

    if isinstance(u, MeshData):
        if quantity != "value":
            raise InputError(f"data have only their values, and no {quantity!r}: show their l2_projection")
        return column(msh, None, u)
    if u is None:
        raise InputError(f"a mesh alone has no quantity {quantity!r}: give a Field")
    if not callable(quantity):
        checked_choice("quantity", quantity, QUANTITIES)
        return lambda q: getattr(u.values_at(q), quantity)
    _require_function_of_values(quantity)
    if _takes_points(quantity):
        return lambda q: quantity(u.values_at(q), q=q)
    return lambda q: quantity(u.values_at(q))


def _require_function_of_values(function: Callable[..., TensorLike]) -> None:
    """Elsewhere a function takes the coordinates, so here users give one of those."""
    if isinstance(function, np.ufunc):
        return
    points = {"q": None} if _takes_points(function) else {}
    try:
        inspect.signature(function).bind(None, **points)
    except TypeError:
        raise InputError(
            "a function to show takes the field u, and perhaps the points q: for a function f of the "
            "coordinates, give lambda u, q: f(*q.x)"
        ) from None


def _takes_points(function: Callable[..., TensorLike]) -> bool:
    if isinstance(function, np.ufunc):  # np.sin and its like may have no signature to inspect
        return False
    return "q" in inspect.signature(function).parameters


def part_of(values: Array, part: str) -> Array:
    """The real numbers that a picture shows of values that may be complex."""
    return _PARTS[checked_choice("part", part, tuple(_PARTS))](values)


def scalar(values: Array, component: Component, point_axes: int) -> Array:
    """One component of values whose last ``point_axes`` run over points, or else their norm.

    A quantity with a single component keeps its sign.
    """
    if component is None:
        components = values.reshape(-1, *values.shape[-point_axes:])
        if len(components) == 1:
            return components[0]
        return np.linalg.norm(components, axis=0)

    shape = values.shape[:-point_axes]
    index = tuple(np.atleast_1d(component).tolist())
    in_range = all(type(i) is int and 0 <= i < length for i, length in zip(index, shape))
    if len(index) != len(shape) or not in_range:
        raise InputError(f"a quantity of shape {shape} has no component {component!r}; they count from 0")
    return values[index]
