"""Arithmetic on coefficients, point by point."""

from collections.abc import Callable, Mapping, Sequence
from functools import partialmethod
from numbers import Number
from typing import cast

import numpy as np

from geopy._base.arrays import Array
from geopy._base.picklable import Picklable
from geopy.errors import InputError
from geopy.msh.both_sides import BothSides, on_each_side
from geopy.msh.coefficients import Coefficient, PointFunction, evaluate, require_finite
from geopy.msh.points import Points

Operation = Callable[..., Array]  # of arrays, entry by entry

# NumPy's elementwise functions that are no ufuncs, with the numbers of their operands.
_ELEMENTWISE: dict[Operation, int] = {np.real: 1, np.imag: 1, np.angle: 1, np.where: 3, np.clip: 3}


class Data(PointFunction, Picklable):
    """A coefficient that takes ``+ - * / **`` and NumPy's elementwise functions."""

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: object, **options: object) -> "Data":
        if method != "__call__" or options or ufunc.nout != 1 or ufunc.signature:
            raise InputError(f"data take elementwise functions only: for {ufunc.__name__}, use .values")
        return combined(ufunc, inputs)

    def __array_function__(
        self, function: Operation, types: object, inputs: Sequence[object], options: Mapping[str, object]
    ) -> "Data":
        # By itself, NumPy would take the data for one real number: their imaginary part would be 0.
        name = function.__name__
        if function not in _ELEMENTWISE:
            raise InputError(f"data take elementwise functions only: for {name}, use .values")
        if options or len(inputs) != _ELEMENTWISE[function]:
            raise InputError(f"on data, {name} takes {_ELEMENTWISE[function]} operands and no keywords")
        return combined(function, inputs)

    def _combined(self, operation: Operation, operands: Sequence[object]) -> "Data | None":
        """The result as data of our own kind, if those can hold it exactly. We are one of the operands."""
        return None

    def _as_first(self, operation: Operation, *others: object) -> "Data":
        return combined(operation, [self, *others])

    def _as_second(self, operation: Operation, other: object) -> "Data":
        return combined(operation, [other, self])

    __add__ = partialmethod(_as_first, np.add)
    __sub__ = partialmethod(_as_first, np.subtract)
    __mul__ = partialmethod(_as_first, np.multiply)
    __truediv__ = partialmethod(_as_first, np.divide)
    __pow__ = partialmethod(_as_first, np.float_power)
    __radd__ = partialmethod(_as_second, np.add)
    __rsub__ = partialmethod(_as_second, np.subtract)
    __rmul__ = partialmethod(_as_second, np.multiply)
    __rtruediv__ = partialmethod(_as_second, np.divide)
    __rpow__ = partialmethod(_as_second, np.float_power)
    __neg__ = partialmethod(_as_first, np.negative)
    __abs__ = partialmethod(_as_first, np.absolute)


class Combined(Data):
    """An operation on any coefficients, which is carried out wherever it is evaluated."""

    def __init__(self, operation: Operation, operands: Sequence[object]) -> None:
        self.operation = operation
        self.operands = tuple(operands)

    def __repr__(self) -> str:
        return f"<a coefficient computed from {', '.join(map(repr, self.operands))}>"

    def at_points(self, q: Points) -> Array | BothSides:
        return on_each_side(self._values_at, q)

    def _values_at(self, q: Points) -> Array:
        arrays = [evaluate(cast(Coefficient, operand), q, allow_complex=True) for operand in self.operands]
        values = applied(self.operation, arrays)
        require_finite(values, q.x, "the result of arithmetic on data")
        return values


def combined(operation: Operation, operands: Sequence[object]) -> Data:
    """An operation on numbers, functions, Fields and data: as data where that is exact."""
    operands = [each.item() if isinstance(each, np.ndarray) and not each.ndim else each for each in operands]
    for operand in operands:
        if not (isinstance(operand, Number | PointFunction) or callable(operand)):
            raise InputError(
                f"data combine with numbers, functions, Fields and data, not with {type(operand).__name__}: "
                "make data of it first, such as ElementData(msh, array)"
            )
    results = (each._combined(operation, operands) for each in operands if isinstance(each, Data))
    return next(filter(None, results), None) or Combined(operation, operands)


def applied(operation: Operation, arrays: Sequence[object]) -> Array:
    """The operation, entry by entry. The caller checks that the result is finite."""
    shapes = [np.shape(cast(Array, each)) for each in arrays]
    try:
        np.broadcast_shapes(*shapes)
    except ValueError:
        raise InputError(f"values of the shapes {shapes} cannot be combined entry by entry") from None
    with np.errstate(all="ignore"):
        result = np.asarray(operation(*arrays))
    return result.astype(float) if result.dtype == bool else result  # truth values cannot be subtracted
