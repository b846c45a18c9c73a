"""Evaluating what users give as a coefficient: a number, a function, a Field, or one of these per side."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from geopy._typing import Array, Coefficient
from geopy.errors import InputError, NotFiniteError
from geopy.msh.points import Points
from geopy.tensors import POINT_AXES, tensor


def evaluate(coefficient: Coefficient, q: Points) -> Any:
    """A coefficient at the points. Objects that are no coefficients, such as a model, pass unchanged.

    A function takes one array per coordinate and returns an array, or nested lists for a vector or matrix.
    On sides it also gets the arguments ``side`` (the label) and ``normal``, if it has such parameters.
    """
    if hasattr(coefficient, "_at_points"):
        return coefficient._at_points(q)
    if isinstance(coefficient, Mapping):
        return _by_label(q, lambda label, cells: _on_side(coefficient, label, q, cells))
    if callable(coefficient):
        if "side" in _parameters(coefficient) and q.label is not None:
            return _by_label(q, lambda label, cells: _call(coefficient, q, cells, label))
        return _call(coefficient, q)
    if isinstance(coefficient, list | tuple):
        return tensor([evaluate(entry, q) for entry in coefficient])
    return tensor(coefficient) if isinstance(coefficient, np.ndarray) and coefficient.ndim else coefficient


def require_finite(values: Array, x: Array, culprit: str) -> None:
    """Raise an error that names the first point where ``values`` is NaN or infinite."""
    bad = ~np.isfinite(values)
    if bad.any():
        at = tuple(np.argwhere(bad)[0])
        point = ", ".join(f"{coordinate:.6g}" for coordinate in x[:, 0, 0, at[-2], at[-1]])
        raise NotFiniteError(f"{culprit} is {values[at]} at the point ({point})")


def _call(
    function: Callable[..., Any], q: Points, cells: Any = slice(None), label: int | None = None
) -> Array:
    name, x, wanted = getattr(function, "__name__", repr(function)), q.x[..., cells], _parameters(function)
    extra: dict[str, Any] = {"side": label} if "side" in wanted and label is not None else {}
    if "normal" in wanted:
        extra["normal"] = np.broadcast_to(q.normal, q.x.shape)[..., cells]
    try:
        with np.errstate(all="ignore"):
            result = function(*x, **extra)
    except TypeError:
        _require_signature(function, name, x, extra)
        raise
    values = tensor(result)
    fits = all(length in (1, full) for length, full in zip(values.shape[-POINT_AXES:], x.shape[1:]))
    if values.dtype.kind not in "biuf" or not fits:
        raise InputError(f"the function {name} must return real numbers in arrays shaped like its arguments")
    require_finite(values, x, f"the function {name}")
    return values.astype(float, copy=False)


def _on_side(by_side: Mapping[int, Coefficient], label: int, q: Points, cells: Any) -> Array:
    if label not in by_side:
        raise InputError(f"the data have no entry for side {label}, only for {sorted(by_side)}")
    given = by_side[label]
    if callable(given) and not hasattr(given, "_at_points"):
        return _call(given, q, cells, label)
    values = tensor(evaluate(given, q))
    return np.broadcast_to(values, values.shape[:-2] + q.shape)[..., cells]


def _by_label(q: Points, values_on: Callable[[int, Any], Array]) -> Array:
    if q.label is None:
        raise InputError("data that are given side by side can be used only with sides=[...]")
    parts = {label: values_on(int(label), q.label == label) for label in np.unique(q.label)}
    shape = np.broadcast_shapes(*(part.shape[:-2] for part in parts.values()))
    values = np.empty(shape + q.shape)
    for label, part in parts.items():
        values[..., q.label == label] = part
    return values


def _parameters(function: Callable[..., Any]) -> Mapping[str, Any]:
    try:
        return inspect.signature(function).parameters
    except (TypeError, ValueError):  # NumPy's own functions have no signature
        return {}


def _require_signature(function: Callable[..., Any], name: str, x: Array, extra: dict[str, Any]) -> None:
    try:
        if _parameters(function):
            inspect.signature(function).bind(*x, **extra)
    except TypeError:
        raise InputError(
            f"the function {name} must take the coordinates ({', '.join('xyz'[: len(x)])}). On sides it may "
            "also take the label and the outward normal, as parameters named side and normal"
        ) from None
