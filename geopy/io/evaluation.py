"""Evaluate quantities on a grid in some elements, also where the map is singular."""

from collections.abc import Callable, Mapping, Sequence
from math import prod

import numpy as np

from geopy._base.arrays import Array, Indices, Mask
from geopy._base.notices import warn
from geopy.errors import InputError
from geopy.io.blocks import Block
from geopy.io.quantities import Column
from geopy.msh.limits import limits, no_limit, suspect_points
from geopy.msh.mesh import Mesh
from geopy.msh.points import Points
from geopy.msh.regions import batches, points_in
from geopy.tensors import POINT_AXES, TensorLike, tensor

# The cap on a quantity that has no limit at a singular point of the map, which would swamp every scale of
# colours. Its "size" is the largest that it is at the element's regular points.
_MOST_SIZES = 2


def sample_at(msh: Mesh, columns: Mapping[str, Column], elements: Indices, nodes: Sequence[Array]) -> Block:
    """Sample some elements at the tensor product of ``nodes``, which run from 0 to 1 in each."""
    npoints = prod(map(len, nodes))
    parts = [_sample_batch(msh, columns, elements[part], nodes) for part in batches(len(elements), npoints)]

    x = np.concatenate([part.x for part in parts], axis=-2)
    singular = np.concatenate([part.singular for part in parts])
    data = {}
    for name in columns:
        data[name] = np.concatenate([part.data[name] for part in parts], axis=-2)
    return Block(elements, list(nodes), x, data, singular)


def element_ends(msh: Mesh) -> Array:
    """The two ends of each element of a curve, (rdim, nel, 2)."""
    return sample_at(msh, {}, np.arange(msh.nel), [np.array([0.0, 1.0])]).x


def parameters_of(msh: Mesh, elements: Indices, nodes: Sequence[Array]) -> list[Array]:
    """In each direction, the parameters (nodes, elements) of nodes that run from 0 to 1 in each element."""
    lower = msh.cells.lower[:, elements]
    upper = msh.cells.upper[:, elements]
    return [np.outer(1 - t, start) + np.outer(t, end) for t, start, end in zip(nodes, lower, upper)]


def _sample_batch(
    msh: Mesh, columns: Mapping[str, Column], elements: Indices, nodes: Sequence[Array]
) -> Block:
    q = _points(msh, elements, nodes)
    mended = np.zeros(len(elements), bool)

    with np.errstate(all="ignore"):
        data = _evaluate(columns, q)
        suspect = suspect_points(q).T
        if suspect.any():
            for name, column in columns.items():
                data[name] = data[name].copy()  # it may be the column's own array
                for part in (np.real, np.imag) if np.iscomplexobj(data[name]) else (np.real,):
                    mended |= _mend(name, _part(column, part), part(data[name]), msh, q, suspect)

    return Block(elements, list(nodes), _by_element("x", q.x, q), data, mended)


def _part(column: Column, part: Callable[[Array], Array]) -> Column:
    return lambda q: part(tensor(column(q)))


def _points(msh: Mesh, elements: Indices, nodes: Sequence[Array]) -> Points:
    weights = np.ones((prod(map(len, nodes)), len(elements)))  # nothing is integrated
    return points_in(msh, elements, parameters_of(msh, elements, nodes), weights)


def _evaluate(columns: Mapping[str, Column], q: Points) -> dict[str, Array]:
    return {name: _by_element(name, compute(q), q) for name, compute in columns.items()}


def _by_element(name: str, result: TensorLike, q: Points) -> Array:
    """An array as forms have it, (..., 1, 1, p, n) or constant along some axes, as a full (..., n, p)."""
    values = tensor(result)
    lengths = zip(values.shape[-POINT_AXES:], (1, 1, *q.shape))
    fits = all(length in (1, wanted) for length, wanted in lengths)
    if not (values.dtype.kind in "biufc" and fits):
        raise InputError(f"the function for {name} must return numbers, shaped like u.value or u.grad")

    full = np.broadcast_to(values[..., 0, 0, :, :], values.shape[:-POINT_AXES] + q.shape)
    return np.ascontiguousarray(full.swapaxes(-1, -2), dtype=np.result_type(full, float))


def _mend(name: str, column: Column, values: Array, msh: Mesh, q: Points, suspect: Mask) -> Mask:
    """Put limits into the values (..., n, p) at the ``suspect`` points (n, p), or else values from inside.

    Returns the elements (n,) in which a limit is missing.
    """

    def formula(single: Points) -> Array:
        return _by_element(name, column(single), single)[..., 0]

    cell, point = np.nonzero(suspect)
    found = limits(formula, values[..., cell, point], msh, q.element[cell], q.xi[:, 0, 0, point, cell])

    regular = np.abs(np.where(suspect, 0, values)).reshape(-1, *suspect.shape)
    cap = _MOST_SIZES * np.fmax.reduce(regular, axis=(0, 2))[cell]
    values[..., cell, point] = np.where(found.missing, found.values.clip(-cap, cap), found.values)

    # A function that has no value inside the element either, such as a root, is not the fault of the map.
    unbounded = (found.missing & np.isfinite(found.values)).reshape(-1, len(cell)).any(axis=0)
    if unbounded.any():
        first = unbounded.argmax()
        x = q.x[:, 0, 0, point[first], cell[first]]
        warn(f"{no_limit('what is shown', x)}: a value from inside the element stands in for it")
    return np.isin(np.arange(len(suspect)), cell[unbounded])
