"""NumPy's functions of whole arrays, for a Dual: choices, sums, products and changes of shape."""

import inspect
from collections.abc import Callable, Sequence
from functools import partial, reduce, wraps

import numpy as np
from numpy.typing import ArrayLike

from geopy._base.arrays import Array, Indices
from geopy.dual.array import (
    POINT_AXES,
    RULES,
    Dual,
    Function,
    as_array,
    chain_rule,
    primal_of,
    product_rule,
    slope_of,
)
from geopy.dual.refusals import not_local, unknown

Axes = int | Sequence[int] | None

_NAME_THE_AXIS = "name such an axis, as in axis=0"
_FOLDS: dict[Function, np.ufunc] = {
    np.prod: np.multiply,
    np.max: np.maximum,
    np.amax: np.maximum,
    np.min: np.minimum,
    np.amin: np.minimum,
}


def _rule_for(*functions: Function) -> Callable[[Function], Function]:
    """Enter a rule, which gets NumPy's function and then its arguments. Options that it lacks are refused."""

    def enter(rule: Function) -> Function:
        signature = inspect.signature(rule)

        @wraps(rule)
        def checked(function: Function, *args: object, **named: object) -> object:
            try:
                signature.bind(function, *args, **named)
            except TypeError as error:
                raise unknown(f"numpy.{function.__name__} with these arguments", str(error)) from None
            return rule(function, *args, **named)

        RULES.update({function: partial(checked, function) for function in functions})
        return rule

    return enter


def _require_tensor_axes(function: Function, ndim: int, *groups: Axes, cure: str = _NAME_THE_AXIS) -> None:
    """Refuse axes of the points. None stands for all axes."""
    for axes in groups:
        if axes is None or (np.atleast_1d(axes) % ndim >= ndim - POINT_AXES).any():
            raise not_local(f"numpy.{function.__name__}", cure)


def _require_constant(function: Function, *arguments: object) -> None:
    if any(isinstance(argument, Dual) for argument in arguments):
        raise unknown(f"numpy.{function.__name__} by this argument")


@_rule_for(np.shape, np.ndim, np.size, np.iscomplexobj, np.isrealobj, np.result_type)
@_rule_for(np.zeros_like, np.ones_like, np.empty_like)
@_rule_for(np.isclose, np.allclose, np.any, np.all, np.round, np.around, np.argmax, np.argmin)
def _without_slope(function: Function, *args: object, **named: object) -> object:
    return function(*map(primal_of, args), **named)


@_rule_for(np.full_like)
def _full_like(function: Function, a: Dual, fill_value: Array) -> Array:
    return np.zeros_like(a.primal) + fill_value


@_rule_for(np.copy, np.real)
def _copy(function: Function, a: Dual) -> Dual:
    return a.copy()


# Choices


@_rule_for(np.where)
def _where(function: Function, condition: object, a: object, b: object) -> Dual | Array:
    """The branch that is not taken leaves no trace, even if it is NaN."""
    holds = primal_of(condition)
    value = np.where(holds, primal_of(a), primal_of(b))
    if not isinstance(a, Dual) and not isinstance(b, Dual):
        return value
    return Dual(value, np.where(holds, slope_of(a), slope_of(b)))


@_rule_for(np.select)
def _select(
    function: Function, condlist: Sequence[Array], choicelist: Sequence[Array], default: ArrayLike = 0.0
) -> ArrayLike:
    result = default
    for condition, choice in reversed(list(zip(condlist, choicelist, strict=True))):
        result = np.where(condition, choice, result)
    return result


@_rule_for(np.clip)
def _clip(
    function: Function,
    a: Array,
    a_min: Array | None = None,
    a_max: Array | None = None,
    *,
    min: Array | None = None,
    max: Array | None = None,
) -> Array:
    for bound, keep_within in (
        (a_min, np.maximum),
        (min, np.maximum),
        (a_max, np.minimum),
        (max, np.minimum),
    ):
        if bound is not None:
            a = keep_within(a, bound)
    return a


# Functions of one variable


@_rule_for(np.interp)
def _interp(function: Function, x: Dual, xp: ArrayLike, fp: ArrayLike) -> Dual:
    """A table of values, joined by straight lines and constant beyond its ends."""
    _require_constant(function, xp, fp)
    slopes = np.concatenate([[0.0], np.diff(fp) / np.diff(xp), [0.0]])
    piece = np.searchsorted(xp, x.primal, side="right")
    return chain_rule(np.interp(x.primal, np.asarray(xp), np.asarray(fp)), [(slopes[piece], x)])


@_rule_for(np.polyval)
def _polyval(function: Function, p: Sequence[Array], x: Array) -> Array:
    result = np.zeros_like(x)
    for coefficient in p:
        result = result * x + coefficient
    return result


# Along the axes of a vector or matrix


@_rule_for(np.sum, np.mean)
def _sum(function: Callable[..., Array], a: Dual, axis: Axes = None, *, keepdims: bool = False) -> Dual:
    _require_tensor_axes(function, a.ndim, axis)
    return a.mapped(partial(function, axis=axis, keepdims=keepdims))


@_rule_for(*_FOLDS)
def _folded(function: Function, a: Dual, axis: int | None = None, *, keepdims: bool = False) -> Array:
    _require_tensor_axes(function, a.ndim, axis)
    assert axis is not None
    if np.ndim(axis):
        raise unknown(f"numpy.{function.__name__} along several axes", "take one after the other")
    entries = np.moveaxis(as_array(a), axis, 0)
    result = reduce(_FOLDS[function], entries)
    return np.expand_dims(result, axis) if keepdims else result


@_rule_for(np.cumsum, np.flip)
def _along(function: Callable[..., Array], a: Dual, axis: Axes = None) -> Dual:
    _require_tensor_axes(function, a.ndim, axis)
    return a.mapped(partial(function, axis=axis))


@_rule_for(np.take, np.roll, np.repeat)
def _picked(function: Callable[..., Array], a: Dual, which: Indices, axis: Axes = None) -> Dual:
    _require_tensor_axes(function, a.ndim, axis)
    return a.mapped(lambda array: function(array, which, axis))


@_rule_for(np.trace)
def _trace(function: Function, a: Dual, offset: int = 0, axis1: int = 0, axis2: int = 1) -> Dual:
    _require_tensor_axes(function, a.ndim, axis1, axis2)
    return a.mapped(lambda array: np.trace(array, offset, axis1, axis2))


@_rule_for(np.einsum)
def _einsum(function: Function, subscripts: str, *operands: object, optimize: bool | str = False) -> Dual:
    cure = "end the subscripts of each array and of the result with dots, as in 'ij...,j...->i...'"
    if not isinstance(subscripts, str):
        raise unknown("numpy.einsum with lists of axes", cure)

    inputs, arrow, output = subscripts.replace(" ", "").partition("->")
    if not arrow:  # then the dots come first, and the letters that occur once follow
        output = "..." + "".join(sorted(c for c in inputs if c.isalpha() and inputs.count(c) == 1))
    for labels, operand in zip(inputs.split(","), operands):
        if isinstance(operand, Dual) and not _keeps_the_points(labels, output, operand.ndim):
            raise not_local("numpy.einsum", cure)
    return product_rule(partial(np.einsum, subscripts, optimize=optimize), *operands)


def _keeps_the_points(labels: str, output: str, ndim: int) -> bool:
    """Whether the last four axes of an operand of einsum are the last four of the result."""
    if labels.endswith("..."):
        return output.endswith("...") and len(labels.removesuffix("...")) <= ndim - POINT_AXES
    last = labels[-POINT_AXES:]
    return output.endswith(last) and all(labels.count(letter) == 1 for letter in last)


# Changes of shape


@_rule_for(np.swapaxes)
def _swapaxes(function: Function, a: Dual, axis1: int, axis2: int) -> Dual:
    _require_tensor_axes(function, a.ndim, axis1, axis2, cure="use gp.transpose")
    return a.mapped(lambda array: array.swapaxes(axis1, axis2))


@_rule_for(np.moveaxis)
def _moveaxis(function: Function, a: Dual, source: Sequence[int], destination: Sequence[int]) -> Dual:
    _require_tensor_axes(
        function, a.ndim, source, destination, cure="leave the last four axes where they are"
    )
    return a.mapped(lambda array: np.moveaxis(array, source, destination))


@_rule_for(np.transpose)
def _transpose(function: Function, a: Dual, axes: Sequence[int] | None = None) -> Dual:
    if axes is None or [axis % a.ndim - a.ndim for axis in axes[-POINT_AXES:]] != [*range(-POINT_AXES, 0)]:
        raise not_local("numpy.transpose", "use gp.transpose")
    return a.mapped(lambda array: array.transpose(axes))


@_rule_for(np.expand_dims)
def _expand_dims(function: Function, a: Dual, axis: int | Sequence[int]) -> Dual:
    _require_tensor_axes(function, a.ndim + np.size(axis), axis)
    return a.mapped(lambda array: np.expand_dims(array, axis))


@_rule_for(np.reshape)
def _reshape(function: Function, a: Dual, shape: Sequence[int]) -> Dual:
    new = a.primal.reshape(shape).shape
    if new[-POINT_AXES:] != a.shape[-POINT_AXES:]:
        raise not_local("reshape", "keep the last four lengths, as in a.reshape(-1, *a.shape[-4:])")
    return a.mapped(lambda array: array.reshape(new[:-POINT_AXES] + array.shape[-POINT_AXES:]))


@_rule_for(np.broadcast_to)
def _broadcast_to(function: Function, array: Dual, shape: Sequence[int]) -> Dual:
    return Dual(np.broadcast_to(array.primal, shape), array.slope)


@_rule_for(np.broadcast_arrays)
def _broadcast_arrays(function: Function, *arrays: Array) -> tuple[Array, ...]:
    shape = np.broadcast_shapes(*(np.shape(primal_of(array)) for array in arrays))
    return tuple(np.broadcast_to(array, shape) for array in arrays)


@_rule_for(np.stack, np.concatenate)
def _joined(function: Callable[..., Array], arrays: Sequence[object], axis: int = 0) -> Dual:
    primals = [primal_of(array) for array in arrays]
    value = function(primals, axis=axis)
    _require_tensor_axes(function, value.ndim, axis)

    slopes = [slope_of(array) for array in arrays]
    points = np.broadcast_shapes(*(np.shape(slope)[-POINT_AXES:] for slope in slopes))
    whole = [np.broadcast_to(slope, a.shape[:-POINT_AXES] + points) for a, slope in zip(primals, slopes)]
    return Dual(value, function(whole, axis=axis))
