"""Evaluate quantities on a grid in some elements, also where the map is singular."""

from collections.abc import Mapping, Sequence
from math import prod

import numpy as np

from geopy._base.arrays import Array, Indices, Mask
from geopy.errors import InputError
from geopy.io.blocks import Block
from geopy.io.quantities import Column
from geopy.msh.mesh import Mesh
from geopy.msh.points import Points
from geopy.msh.regions import batches, points_in
from geopy.tensors import POINT_AXES, TensorLike, tensor

# Derivatives are 0/0 where the map is singular, so there they are compared with values from just inside
# the element. The "size" of a quantity is the largest that it is at the element's regular points.
_SINGULAR_DET = 1e-7  # a smaller |det DF|, relative to the largest in the element, counts as zero
_INWARD = 1e-4  # the grid shrinks by this share towards the centre of the element
_AGREE_BY_SIZE = 1e-3  # a value is kept if the one inside differs by less than this share of the size,
_AGREE_BY_VALUE = 1e-2  # or by less than this share of itself
_MOST_SIZES = 2  # the cap on a quantity that has no limit, which would swamp every scale of colours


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
        singular = _singular_points(q) if data else None
        if singular is not None:
            shrunk = [0.5 + (t - 0.5) * (1 - _INWARD) for t in nodes]
            inside = _evaluate(columns, _points(msh, elements, shrunk))
            for name in columns:
                data[name], changed = _mend(data[name], inside[name], singular)
                mended |= changed

    return Block(elements, list(nodes), _by_element("x", q.x, q), data, mended)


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
    real = values.dtype.kind in "biuf"
    if not (real and fits):
        raise InputError(f"the function for {name} must return real numbers, shaped like u.value or u.grad")

    full = np.broadcast_to(values[..., 0, 0, :, :], values.shape[:-POINT_AXES] + q.shape)
    return np.ascontiguousarray(full.swapaxes(-1, -2), dtype=float)


def _singular_points(q: Points) -> Mask | None:
    """The points (n, p) at which the map is singular, or None if there are none."""
    if q.affine:
        return None
    det = np.abs(_by_element("det", q.det, q))
    largest = np.fmax.reduce(det, axis=1, keepdims=True)
    regular = det > _SINGULAR_DET * largest  # false for a NaN too
    return None if regular.all() else ~regular


def _mend(values: Array, inside: Array, singular: Mask) -> tuple[Array, Mask]:
    """Replace values (..., n, p) at singular points by those from ``inside``, where the two disagree.

    Returns the new values, and the elements (n,) in which any has changed.
    """
    by_component = (-1, *singular.shape)
    regular = np.abs(np.where(singular, 0, inside)).reshape(by_component)
    size = np.fmax.reduce(regular, axis=(0, 2))[:, None]

    agree = np.abs(values - inside) <= _AGREE_BY_SIZE * size
    agree |= np.isclose(values, inside, rtol=_AGREE_BY_VALUE, atol=0)
    unsound = singular & ~agree

    capped = inside.clip(-_MOST_SIZES * size, _MOST_SIZES * size)
    changed = unsound.reshape(by_component).any(axis=(0, 2))
    return np.where(unsound, capped, values), changed
