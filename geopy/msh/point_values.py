"""Arrays (..., points, nel) at all quadrature points of a mesh: collecting, interpolating and checking."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from geopy._base.arrays import Array
from geopy._base.parallel import ordered_map
from geopy._base.real_numbers import require_unmasked
from geopy._tensor_product import sums as tensor_product
from geopy.errors import InputError
from geopy.msh.arrays_at_points import require_fit
from geopy.msh.mesh import Mesh
from geopy.msh.points import Points
from geopy.msh.regions import elements_holding
from geopy.tensors import POINT_AXES


def at_all_points(msh: Mesh, function: Callable[[Points], Array]) -> Array:
    """The values (..., points, nel) of a function that gives (..., 1, 1, points, cells) for each batch."""

    def on_batch(q: Points) -> Array:
        values = function(q)
        require_fit("the integrand", values, q)
        return np.broadcast_to(values[..., 0, 0, :, :], values.shape[:-POINT_AXES] + q.shape)

    return np.concatenate(list(ordered_map(on_batch, msh.quadrature())), axis=-1)


def interpolated(msh: Mesh, values: Array, q: Points) -> Array:
    """The polynomials through the values of each element, at any points q: (..., 1, 1, points, cells)."""
    single = q.separated
    elements = elements_holding(msh, single)
    assert elements is not None  # a single point lies in one element
    around = msh.cells.take(elements)
    local = (single.xi[:, 0, 0, 0] - around.lower) / around.width
    weights = tensor_product.outer([_lagrange(rule.nodes, t) for rule, t in zip(msh.rules, local)])
    # Point by point, since all at once would take the memory of the values times the points of an element.
    total = sum(values[..., i, elements] * weight for i, weight in enumerate(weights))
    return np.reshape(total, (*values.shape[:-2], 1, 1, *q.shape))


def _lagrange(nodes: Array, t: Array) -> Array:
    """The values (nodes, n) of the polynomials that are 1 at one node and 0 at the others."""
    basis = np.ones((len(nodes), len(t)))
    for i, node in enumerate(nodes):
        for other in np.delete(nodes, i):
            basis[i] *= (t - other) / (node - other)
    return basis


def checked_numbers(values: ArrayLike) -> Array:
    """A copy, in floats or in complex numbers."""
    require_unmasked("the values", values)
    try:
        array = np.asarray(values)
    except ValueError:
        raise InputError("the values must be an array, but their lists differ in length") from None
    if array.dtype.kind not in "biufc":
        raise InputError("the values must be numbers. For a function or a Field, use .of(msh, coefficient)")
    if not np.isfinite(array).all():
        index = np.argwhere(~np.isfinite(np.atleast_1d(array)))[0].tolist()
        raise InputError(f"the values must be finite, but the one at {index} is not")
    return np.array(array, dtype=complex if array.dtype.kind == "c" else float, order="C")
