"""Evaluating what users give as a coefficient: a number, a function, a Field, or one of these per side."""

import inspect
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import TypeAlias, cast

import numpy as np

from geopy._base.arrays import Array, Indices, Mask
from geopy._base.real_numbers import real_array
from geopy._base.signatures import parameters_of
from geopy.errors import InputError, NotFiniteError
from geopy.msh.arrays_at_points import on_batch
from geopy.msh.points import Points
from geopy.tensors import POINT_AXES, TensorLike, axes, tensor


class PointFunction(ABC):
    """A coefficient that is told the quadrature points themselves, and not just their coordinates.

    So it may depend on the element, its size or its level. A :class:`geopy.Field` is one.

    >>> import geopy as gp
    >>> class ElementNumber(PointFunction):
    ...     def at_points(self, q):
    ...         return q.element[None, None, None]
    >>> msh = gp.CartesianMesh(gp.geo.interval(0, 4), nsub=2, nquad=2)
    >>> gp.op_f_v(gp.BSplineSpace(msh, degree=0), msh, ElementNumber())
    array([0., 2.])
    """

    @abstractmethod
    def at_points(self, q: Points) -> object:
        """What a form gets in our place: as a rule, what broadcasts to (..., 1, 1, points, cells)."""


class OfPoints(PointFunction):
    """The coefficient ``function(q)``, such as a penalty that depends on the size of the elements.

    >>> import geopy as gp
    >>> msh = gp.CartesianMesh(gp.geo.interval(), nsub=2, nquad=2)
    >>> gp.op_f_v(gp.BSplineSpace(msh, degree=0), msh, OfPoints(lambda q: 1 / q.element_size))
    array([1., 1.])
    """

    def __init__(self, function: Callable[[Points], Array]) -> None:
        self._function = function

    def at_points(self, q: Points) -> Array:
        return self._function(q)


Coefficient: TypeAlias = (
    complex
    | np.ndarray
    | Callable[..., TensorLike]
    | PointFunction
    | Sequence["Coefficient"]
    | Mapping[int, "Coefficient"]
)
"""A number or an array, a function of (x, y[, z]), a Field, a list of these, or a dict of them by side."""

_Chosen: TypeAlias = Mask | slice  # some of the cells of a batch
_ALL = slice(None)


def evaluate(coefficient: Coefficient, q: Points, *, allow_complex: bool = False) -> Array:
    """A coefficient at the points: an array with its vector or matrix axes, and then (1, 1, points, cells).

    An axis along which it is constant may have the length 1. A function takes one array per coordinate and
    returns an array, or nested lists for a vector or matrix. On sides it also gets the arguments ``side``
    (the label) and ``normal``, if it has such parameters. An array that ends in the axes (1, 1, points, nel)
    or (1, 1, 1, nel) has values for all elements of the mesh, and each batch gets its share.
    Complex values raise an ``InputError``, unless the caller can treat them and says ``allow_complex``.

    >>> import geopy as gp
    >>> (q,) = gp.CartesianMesh(gp.geo.square(), nsub=2, nquad=3).quadrature()
    >>> evaluate(lambda x, y: [x, y], q).shape
    (2, 1, 1, 9, 4)
    """
    values = tensor(cast(TensorLike, as_argument(coefficient, q)))
    return real_array("a coefficient", values) if values.dtype.kind == "c" and not allow_complex else values


def as_argument(given: object, q: Points) -> object:
    """What a form gets for one of its arguments. Numbers, and objects such as a model, pass unchanged."""
    if isinstance(given, PointFunction):
        return given.at_points(q)
    if isinstance(given, Mapping):
        return _side_by_side(q, lambda label, cells: _on_side(given, label, q, cells))
    if callable(given):
        if q.label is not None and "side" in parameters_of(given):
            return _side_by_side(q, lambda label, cells: _call(given, q, cells, label))
        return _call(given, q)
    if isinstance(given, list | tuple):
        return tensor([evaluate(entry, q, allow_complex=True) for entry in given])
    if isinstance(given, np.ndarray) and given.ndim:
        return on_batch(tensor(given), q)
    return given


def evaluate_by_patch(coefficients: Sequence[Coefficient], q: Points) -> Array:
    """At each of the points, the coefficient of its patch."""
    patch = q.cells.patch
    parts = {int(k): _on_cells(coefficients[k], q, patch == k) for k in np.unique(patch)}
    shapes = {k: axes(part) for k, part in parts.items()}
    if len(set(shapes.values())) > 1:
        raise InputError(f"the values of all patches must have one shape, but by patch they have {shapes}")
    return _joined(parts, patch, q)


def require_finite(values: Array, x: Array, culprit: str) -> None:
    """Raise a :class:`NotFiniteError` that names the first of the points ``x`` with a NaN or an infinity.

    >>> require_finite(np.full((1, 1, 1, 1), np.inf), np.zeros((2, 1, 1, 1, 1)), "the load")
    Traceback (most recent call last):
    geopy.errors.NotFiniteError: the load is inf at the point (0, 0)
    """
    bad = ~np.isfinite(values)
    if bad.any():
        first = tuple(np.argwhere(bad)[0])
        point, cell = first[-2:]
        place = ", ".join(f"{coordinate:.6g}" for coordinate in x[:, 0, 0, point, cell])
        raise NotFiniteError(f"{culprit} is {values[first]} at the point ({place})")


def _call(
    function: Callable[..., TensorLike], q: Points, cells: _Chosen = _ALL, label: int | None = None
) -> Array:
    """A user's function of the coordinates on some cells, with its result checked."""
    name = getattr(function, "__name__", repr(function))
    x = q.x[..., cells]
    wanted = parameters_of(function)
    extra: dict[str, object] = {}
    if "side" in wanted and label is not None:
        extra["side"] = label
    if "normal" in wanted:
        extra["normal"] = np.broadcast_to(q.normal, q.x.shape)[..., cells]

    try:
        with np.errstate(all="ignore"):  # a NaN is reported below, with its place
            result = function(*x, **extra)
    except TypeError:
        _require_signature(function, name, x, extra)
        raise

    values = tensor(result)
    fits = all(length in (1, full) for length, full in zip(values.shape[-POINT_AXES:], x.shape[1:]))
    if values.dtype.kind not in "biufc" or not fits:
        raise InputError(f"the function {name} must return numbers in arrays shaped like its arguments")
    require_finite(values, x, f"the function {name}")
    return values.astype(complex if values.dtype.kind == "c" else float, copy=False)


def _on_side(by_side: Mapping[int, Coefficient], label: int, q: Points, cells: Mask) -> Array:
    if label not in by_side:
        raise InputError(f"the data have no entry for side {label}, only for {sorted(by_side)}")
    return _on_cells(by_side[label], q, cells, label)


def _on_cells(given: Coefficient, q: Points, cells: Mask, label: int | None = None) -> Array:
    """A coefficient on some cells. Its functions need not be defined on the others."""
    if isinstance(given, list | tuple):
        return tensor([_on_cells(entry, q, cells, label) for entry in given])
    is_function = callable(given) and not isinstance(given, PointFunction)
    depends_on_side = isinstance(given, Mapping) or (is_function and "side" in parameters_of(given))
    if depends_on_side and label is None and q.label is not None:
        labels = q.label[cells]
        parts = {int(k): _on_cells(given, q, cells & (q.label == k), int(k)) for k in np.unique(labels)}
        return _joined(parts, labels, q)
    if isinstance(given, Mapping) and label is not None:
        return _on_side(given, label, q, cells)
    if is_function:
        return _call(cast(Callable[..., TensorLike], given), q, cells, label)
    values = evaluate(given, q, allow_complex=True)
    return np.broadcast_to(values, values.shape[:-2] + q.shape)[..., cells]


def _side_by_side(q: Points, values_on: Callable[[int, Mask], Array]) -> Array:
    """Put together what ``values_on(label, cells)`` gives for each of the boundaries in a batch."""
    if q.label is None:
        raise InputError("data that are given side by side can be used only with sides=[...]")
    parts = {int(label): values_on(int(label), q.label == label) for label in np.unique(q.label)}
    return _joined(parts, q.label, q)


def _joined(parts: Mapping[int, Array], keys: Indices, q: Points) -> Array:
    """One array from the values on the cells with each key."""
    shape = np.broadcast_shapes(*(part.shape[:-2] for part in parts.values()))
    values = np.empty((*shape, q.shape[0], len(keys)), np.result_type(float, *parts.values()))
    for key, part in parts.items():
        values[..., keys == key] = part
    return values


def _require_signature(
    function: Callable[..., object], name: str, x: Array, extra: dict[str, object]
) -> None:
    try:
        if parameters_of(function):
            inspect.signature(function).bind(*x, **extra)
    except TypeError:
        raise InputError(
            f"the function {name} must take the coordinates ({', '.join('xyz'[: len(x)])}). On sides it may "
            "also take the label and the outward normal, as parameters named side and normal"
        ) from None
