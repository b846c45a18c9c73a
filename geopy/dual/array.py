"""The array w + ε·δ, of which every operation keeps the terms of first order in ε."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import reduce
from typing import NoReturn, cast

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin
from numpy.typing import DTypeLike

from geopy._base.arrays import Array, Factor
from geopy.dual.partials import CHOICES, STEPS, partials_of
from geopy.dual.refusals import OUT_OF_PLACE, not_local, unknown

POINT_AXES = 4  # test function, trial function, point and element

Function = Callable[..., object]
RULES: dict[Function, Function] = {}  # for functions such as np.stack; the module "functions" fills it
_METHODS = {"clip", "cumsum", "max", "mean", "min", "prod", "round", "sum", "swapaxes", "take", "trace"}


class StandIn(NDArrayOperatorsMixin):
    """An object that stands for its ``value`` in arithmetic and in NumPy's functions."""

    @property
    def value(self) -> Array:
        raise NotImplementedError

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Array:
        return np.array(self.value, dtype=dtype, copy=copy)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: object, **options: object) -> Array:
        options.pop("out", None)  # ``u *= 2`` must not change the shared values
        arrays = [x.value if isinstance(x, StandIn) else x for x in inputs]
        return getattr(ufunc, method)(*arrays, **options)

    def __array_function__(
        self, function: Function, types: object, args: Sequence[object], named: Mapping[str, object]
    ) -> object:
        return function(*map(unwrapped, args), **{name: unwrapped(x) for name, x in named.items()})


def unwrapped(given: object) -> object:
    """With each stand-in replaced by its value, within lists too."""
    if isinstance(given, StandIn):
        return given.value
    if isinstance(given, Sequence) and not isinstance(given, str | bytes):
        entries = [unwrapped(entry) for entry in given]
        return tuple(entries) if isinstance(given, tuple) else entries
    return given


class Dual(NDArrayOperatorsMixin):
    """An array in a form, the ``primal``, with its derivatives in several directions, the ``slope``.

    The directions lie side by side along the trial axis of the slope, where the primal has the length 1.
    Both have the same vector or matrix axes, and their other axes broadcast. An operation whose derivative
    is not known, or which mixes the values at different points, raises an InputError.

    >>> u = Dual(np.full((1, 1, 1, 1), 3.0), np.ones((1, 1, 1, 1)))
    >>> (u**2 + 1).slope.item()
    6.0
    """

    def __init__(self, primal: Array, slope: Array) -> None:
        axes = primal.shape[:-POINT_AXES]
        if slope.shape[:-POINT_AXES] != axes:
            slope = np.broadcast_to(slope, axes + slope.shape[-POINT_AXES:])
        self.primal = primal
        self.slope = slope
        self._has_views = False

    def __repr__(self) -> str:
        return f"<Dual of the shape {self.shape}>"

    @property
    def shape(self) -> tuple[int, ...]:
        return self.primal.shape

    @property
    def ndim(self) -> int:
        return self.primal.ndim

    @property
    def size(self) -> int:
        return self.primal.size

    @property
    def dtype(self) -> np.dtype[np.floating]:
        return self.primal.dtype

    @property
    def real(self) -> "Dual":
        return self

    def __len__(self) -> int:
        return len(self.primal)

    def __iter__(self) -> Iterator["Dual"]:
        return (self[k] for k in range(len(self)))

    def __getitem__(self, index: object) -> "Dual":
        if not _spares_the_points(index, self.ndim):
            cure = "choose among points with np.where"
            if self.ndim == POINT_AXES:
                cure = f"a scalar has no components, and u is a tuple only for several fields; {cure}"
            raise not_local("an index", cure)
        return self.mapped(lambda array: array[cast(slice, index)])

    def mapped(self, linear: Callable[[Array], Array]) -> "Dual":
        """The image under a linear map of the vector or matrix axes."""
        image = Dual(linear(self.primal), linear(self.slope))
        if np.may_share_memory(image.primal, self.primal):
            image._has_views = self._has_views = True
        return image

    def copy(self) -> "Dual":
        return Dual(self.primal.copy(), self.slope)

    def astype(self, dtype: DTypeLike, **options: object) -> "Dual":
        if np.dtype(dtype) != self.dtype:
            raise unknown(f"a conversion to {np.dtype(dtype)}", "keep the numbers as they are")
        return self.copy()

    def reshape(self, *shape: int | Sequence[int]) -> object:
        return RULES[np.reshape](self, np.hstack(shape).tolist())

    def transpose(self, *axes: int | Sequence[int]) -> object:
        return RULES[np.transpose](self, np.hstack(axes).tolist() if axes else None)

    def __getattr__(self, name: str) -> Function:
        if name in _METHODS:
            return lambda *args, **named: self.__array_function__(getattr(np, name), (), (self, *args), named)
        if name.startswith("_") or name not in dir(np.ndarray):
            raise AttributeError(f"an array has no attribute {name!r}")
        raise unknown(f".{name}")

    def __array_function__(
        self, function: Function, types: object, args: Sequence[object], named: Mapping[str, object]
    ) -> object:
        if function not in RULES:
            raise unknown(f"{function.__module__}.{function.__name__}")
        return RULES[function](*map(unwrapped, args), **{name: unwrapped(x) for name, x in named.items()})

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: object, **options: object) -> object:
        if any(isinstance(x, StandIn) for x in inputs):
            return NotImplemented  # NumPy then asks that object, which comes back with its value
        if method != "__call__":
            raise unknown(f"{ufunc.__name__}.{method}")
        if not options:
            return _applied(ufunc, [_operand(x) for x in inputs])

        # This is ``self += b`` or its like. In NumPy it would reach the views of the array, and here not.
        (out, *_) = cast(tuple[object, ...], options.get("out", (None,)))
        if len(options) > 1 or out is not self or self._has_views:
            raise unknown(f"{ufunc.__name__} in place or with options", OUT_OF_PLACE)
        result = _applied(ufunc, [_operand(x) for x in inputs])
        self.primal = primal_of(result)
        self.slope = result.slope if isinstance(result, Dual) else np.zeros_like(self.slope)
        return self

    def __setitem__(self, index: object, value: object) -> NoReturn:
        raise unknown("an assignment into an array", OUT_OF_PLACE)

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NoReturn:
        raise unknown(
            "a conversion to a plain array (by np.array, an assignment, or a function that calls np.asarray)",
            "build vectors and matrices with gp.tensor([...]), and functions from NumPy's elementary ones",
        )

    def __float__(self) -> NoReturn:
        raise unknown(
            "float(), or a function of the module math,", "use NumPy's, such as np.sin for math.sin"
        )

    def __int__(self) -> NoReturn:
        raise unknown("int()", "use np.floor")

    def __bool__(self) -> NoReturn:
        raise unknown("an if on the unknown", "use np.where")


def primal_of(a: object) -> Array:
    """A Dual without its slope. Anything else stays as it is."""
    return a.primal if isinstance(a, Dual) else cast(Array, a)


def slope_of(a: object) -> Factor:
    """The slope, which is 0 for anything but a Dual."""
    return a.slope if isinstance(a, Dual) else 0.0


def as_array(a: Dual) -> Array:
    """For type checkers only: in a form, a Dual passes for an array."""
    return cast(Array, a)


def chain_rule(value: Array, partials: Iterable[tuple[Factor, Dual]]) -> Dual:
    """f(a, b, ...), from its ``value`` and the pairs (∂f/∂a, a) for those arguments that are Duals."""
    terms = [_times(derivative, argument.slope) for derivative, argument in partials]
    return Dual(value, reduce(np.add, terms))


def product_rule(product: Callable[..., Array], *factors: object) -> Dual:
    """A function that is linear in each of its ``factors``, of which at least one is a Dual.

    The product of several factors must be a new array.
    """
    primals = [primal_of(factor) for factor in factors]
    terms = [
        product(*primals[:k], factor.slope, *primals[k + 1 :])
        for k, factor in enumerate(factors)
        if isinstance(factor, Dual)
    ]
    return Dual(product(*primals), reduce(_add_spent, terms))


def _add_spent(a: Array, b: Array) -> Array:
    """The sum of two arrays that nothing else refers to. Slopes are large, and new memory is slow."""
    shape = np.broadcast_shapes(a.shape, b.shape)
    for spent in (a, b):
        if spent.shape == shape:
            return np.add(a, b, out=spent)
    return a + b


def _times(derivative: Factor, slope: Array) -> Array:
    """The product, in which a slope of zero prevails over an infinite derivative, as for √(∇u·∇u) at 0."""
    if isinstance(derivative, float) and derivative == 1:
        return slope
    product = derivative * slope
    return product if np.isfinite(derivative).all() else np.where(slope == 0, 0.0, product)


def _operand(given: object) -> object:
    return np.asarray(given) if isinstance(given, list | tuple) else given


def _applied(ufunc: np.ufunc, operands: Sequence[object]) -> Dual | Array:
    """A function that acts entry by entry."""
    primals = [primal_of(operand) for operand in operands]
    if any(map(np.iscomplexobj, primals)):
        raise unknown("arithmetic with complex numbers", "write the real and imaginary parts as two fields")
    if ufunc is np.multiply:
        return product_rule(ufunc, *operands)
    if ufunc is np.subtract:
        a, b = operands
        if isinstance(a, Dual) and isinstance(b, Dual):  # this saves a pass over the slope
            return Dual(a.primal - b.primal, a.slope - b.slope)
    if ufunc in STEPS:
        return ufunc(*primals)
    if ufunc in CHOICES:
        return _chosen(ufunc(*primals), *operands)

    partials = partials_of(ufunc)
    if partials is None:
        raise unknown(ufunc.__name__)
    value = ufunc(*primals)
    pairs = []
    for derivative, operand in zip(partials, operands):
        if isinstance(operand, Dual):
            if derivative is None:
                raise unknown(f"{ufunc.__name__} by its order")
            pairs.append((derivative(value, *primals), operand))
    return chain_rule(value, pairs)


def _chosen(value: Array, a: object, b: object) -> Dual:
    """A maximum or a minimum. At a tie it has the mean slope, so that max(u, 0) + min(u, 0) is still u."""
    is_a = value == primal_of(a)
    slope = np.where(is_a, slope_of(a), slope_of(b))
    is_tie = is_a & (value == primal_of(b))
    if is_tie.any():
        slope = np.where(is_tie, (slope_of(a) + slope_of(b)) / 2, slope)
    return Dual(value, slope)


def _spares_the_points(index: object, ndim: int) -> bool:
    """Whether an index takes all of the last four axes as they are."""
    entries = index if isinstance(index, tuple) else (index,)
    widths = [_axes_taken(entry) for entry in entries]
    rank = ndim - POINT_AXES

    axis = 0
    for entry, width in zip(entries, widths):
        axis += ndim - sum(widths) if entry is Ellipsis else width
        is_whole = entry is Ellipsis or (isinstance(entry, slice) and entry == slice(None))
        if axis > rank and not is_whole:
            return False
    return True


def _axes_taken(entry: object) -> int:
    if entry is None or entry is Ellipsis:
        return 0
    if isinstance(entry, int | slice):
        return 1
    array = np.asarray(entry)
    return array.ndim if array.dtype == bool else 1
