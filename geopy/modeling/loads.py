"""The loads of a problem: sources with point loads, and the check of data that must be vectors."""

from collections.abc import Sequence, Sized

from numpy.typing import ArrayLike

from geopy._base.arrays import Array
from geopy.errors import InputError
from geopy.msh.coefficients import Coefficient, evaluate
from geopy.op.basic import op_f_v
from geopy.op.pointwise import op_point_load
from geopy.sp.space import Space
from geopy.tensors import POINT_AXES, rank

PointLoads = Sequence[tuple[ArrayLike, ArrayLike]]
"""Pairs (point, strength). On a vector space the strength is a vector."""


def source_vector(spv: Space, f: Coefficient, point_loads: PointLoads) -> Array:
    """The vector ∫ f v_i + Σ strength · v_i(point)."""
    vector = op_f_v(spv, spv.msh, f)
    for point_load in point_loads:
        if not isinstance(point_load, Sized) or len(point_load) not in (1, 2):  # a point alone has the load 1
            raise InputError(f"point_loads is a list of pairs (point, load), and {point_load!r} is none")
        vector = vector + op_point_load(spv, *point_load)
    return vector


def require_vector(name: str, given: Coefficient, space: Space, sides: Sequence[int] | None = None) -> None:
    """Refuse data that are neither 0 nor vectors like those of the space, on some sides or in the domain."""
    batches = space.msh.quadrature(sides)
    if not batches:
        return

    values = evaluate(given, batches[0], allow_complex=True)
    plain_zero = rank(values) == 0 and not values.any()
    if values.shape[:-POINT_AXES] != space.shape and not plain_zero:
        raise InputError(f"{name} must be a vector with {space.shape[0]} components")
