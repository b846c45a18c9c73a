"""Arrays that users give with the point axes (1, 1, points, elements), fitted to one batch of points."""

import numpy as np

from geopy._base.arrays import Array
from geopy._base.notices import warn
from geopy.errors import InputError
from geopy.msh.points import Points


def on_batch(values: Array, q: Points) -> Array:
    """The part of an array that belongs to the points q.

    The last axis runs over all elements of the mesh, or over the cells of q alone. The axis before it runs
    over the quadrature points of an element. Either may have the length 1.
    """
    if values.shape[-1] > 1 and _is_by_element(values, q):
        values = values[..., q.element]
    require_fit("an array", values, q)
    return values


def require_fit(name: str, values: Array, q: Points) -> None:
    """Refuse values that are not given at the points q. The kernels would read them regardless."""
    npoints, ncells = values.shape[-2:]
    if npoints not in (1, q.shape[0]) or ncells not in (1, q.shape[1]):
        raise InputError(
            f"{name} has values for {npoints} point(s) in {ncells} cell(s), but this batch has {q.shape[0]} "
            f"in {q.shape[1]}. Give one value for each element as a coefficient of the shape (1, 1, 1, nel), "
            "or take the batch's share with values[..., q.element]"
        )


def _is_by_element(values: Array, q: Points) -> bool:
    npoints, ncells = values.shape[-2:]
    if ncells != q.nel:
        return False
    if q.side is None:
        return True

    # The points of a face are not those of its element, and a face on an interface has two elements.
    if npoints > 1 or q.opposite is not None:
        return False
    if ncells != q.shape[1]:
        return True
    if not np.array_equal(values, values[..., q.element]):
        warn(
            f"these sides have as many faces as the mesh has elements, {ncells}, and an array is taken as "
            "given by face. For one by element, use geopy.extend.OfPoints(lambda q: values[..., q.element])"
        )
    return False
