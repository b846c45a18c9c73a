"""From the Python function of a residual to its coefficients, and to those of its tangent.

The test functions of all fields lie side by side along the test axis, so one call gives all equations.
For the tangent, one field at a time becomes the Dual w + ε·(unit functions), and the slope of the result
is a column of blocks: the coefficients of a bilinear form.
"""

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from itertools import accumulate, pairwise
from typing import cast

import numpy as np

from geopy import _kernels
from geopy._base.arrays import Array
from geopy._base.complex_numbers import is_complex
from geopy.assembly.assembler import Place
from geopy.assembly.decorated import Recipe, recipe_for
from geopy.assembly.integrand import (
    Orders,
    PulledBack,
    as_scalar,
    call_with_enough_orders,
    is_linear,
    situation_of,
    with_all_slots,
)
from geopy.assembly.unit_functions import TEST_AXIS, TRIAL_AXIS, UnitFunctions
from geopy.dual.array import Dual, as_array, slope_of, unwrapped
from geopy.dual.refusals import NotDifferentiableError
from geopy.errors import InputError
from geopy.msh.coefficients import as_argument
from geopy.msh.points import Points
from geopy.sp.field import Field
from geopy.sp.values import TwoSided, Values
from geopy.tensors import TensorLike

Fields = Field | Sequence[Field]

_NO_COMPLEX_TANGENT = "a residual has no complex tangent, so write the real and imaginary parts as two fields"
_TRUTH_OF_ARRAY = "truth value of an array"  # from NumPy's message, as its error has no class of its own


class ResidualIntegrand:
    """A residual's function. It remembers which orders of derivatives the function looks at."""

    def __init__(self, function: Callable[..., TensorLike]) -> None:
        self.function = function
        self.name: str = getattr(function, "__name__", "form")
        self.orders: dict[Hashable, Orders] = {}

    def __reduce__(self) -> Recipe:
        return recipe_for(type(self), self.function)


class Linearization:
    """A residual's function at one batch of points, with its fields and its coefficients."""

    def __init__(
        self,
        integrand: ResidualIntegrand,
        u: Fields,
        q: Points,
        args: Sequence[object],
        named: Mapping[str, object],
    ) -> None:
        fields = [u] if isinstance(u, Field) else u
        if any(field.is_complex for field in fields):
            raise InputError(f"the fields of {integrand.name} must be real: {_NO_COMPLEX_TANGENT}")
        self._integrand = integrand
        self._takes_tuples = not isinstance(u, Field)
        self._spaces = [field.space for field in fields]
        self._known = [cast(Values | TwoSided, field.at_points(q)) for field in fields]
        self._q = q
        self._args = [as_argument(argument, q) for argument in args]
        self._named = {name: as_argument(argument, q) for name, argument in named.items()}

    def equations(self) -> list[PulledBack]:
        """The linear form of each field's test functions."""
        return self._column(varied=None)

    def blocks(self) -> Iterator[tuple[Place, PulledBack]]:
        """The bilinear forms of the tangent, but for those that are zero at these points."""
        for j in range(len(self._spaces)):
            for i, form in enumerate(self._column(varied=j)):
                if not _is_zero(form.values):
                    yield (i, j), form

    def _column(self, varied: int | None) -> list[PulledBack]:
        """The equations, or their derivatives by the ``varied`` field."""
        count = len(self._spaces)
        trial_spaces = [] if varied is None else [self._spaces[varied]]
        along = [TEST_AXIS] * count + [TRIAL_AXIS]

        def call(units: list[UnitFunctions], mixtures: Array | None = None) -> Array:
            u = [_afresh(known) for known in self._known]
            if varied is not None:
                u[varied] = _varied(self._known[varied], units[count].values())
            return self._call(u, _side_by_side(units[:count], mixtures), wants_slope=varied is not None)

        situation = (situation_of(self._spaces, self._q), varied)
        known = self._integrand.orders.get(situation)
        values, units, orders = call_with_enough_orders(
            call, self._spaces + trial_spaces, along, self._q, known
        )

        rows = _rows(units[:count])
        trial_slots = [each.slots for each in units[count:]]
        values = with_all_slots(values, [rows[-1].stop, *map(len, trial_slots)])
        if orders != known:
            if not is_linear(values, [rows[-1].stop], lambda mixtures: call(units, mixtures[0][:, None])):
                raise InputError(
                    f"the form {self._integrand.name} is not linear in v: each term must hold one test "
                    "function, exactly once"
                )
            if np.isfinite(values).all():  # or else the test has shown nothing
                self._integrand.orders[situation] = orders
        return [PulledBack(values[own], (test.slots, *trial_slots)) for own, test in zip(rows, units)]

    def _call(
        self, u: Sequence[Values | TwoSided], v: Sequence[Values | TwoSided], wants_slope: bool
    ) -> Array:
        name = self._integrand.name
        functions = (tuple(u), tuple(v)) if self._takes_tuples else (u[0], v[0])
        try:
            with np.errstate(all="ignore"):  # a NaN is reported later, with its place
                result = self._integrand.function(*functions, self._q, *self._args, **self._named)
        except NotDifferentiableError as error:
            raise InputError(f"the tangent of {name} cannot be derived, since {error}") from error
        except ValueError as error:
            if _TRUTH_OF_ARRAY not in str(error):
                raise
            raise InputError(
                f"the form {name} gets arrays of many points, so Python's if, and, or, max and min do not "
                "work on them: use np.where, &, |, np.maximum and np.minimum"
            ) from error

        if isinstance(result, list | tuple):
            raise InputError(f"the form {name} must return one scalar: add up the terms of all equations")
        if isinstance(result, Dual) or not wants_slope:
            return _real_scalar(slope_of(result) if wants_slope else result, name)
        if isinstance(unwrapped(result), Dual):
            raise InputError(f"the form {name} is not linear in v: it returns u itself")
        _real_scalar(result, name)  # it does not depend on the field, but may be of no use all the same
        return np.zeros((1, 1, 1, 1))


def _real_scalar(returned: TensorLike, form: str) -> Array:
    values = as_scalar(returned, form)
    if is_complex(values):
        raise InputError(f"the form {form} must return real numbers: {_NO_COMPLEX_TANGENT}")
    return values


def _is_zero(values: Array) -> bool:
    return not _kernels.pointwise.nonzero_rows(values.reshape(-1, *values.shape[2:])).any()


def _rows(tests: Sequence[UnitFunctions]) -> list[slice]:
    """The part of the test axis that each field has."""
    ends = accumulate((len(test.slots) for test in tests), initial=0)
    return [slice(start, end) for start, end in pairwise(ends)]


def _side_by_side(tests: Sequence[UnitFunctions], mixtures: Array | None) -> list[Values | TwoSided]:
    """The test functions of each field, which are zero where those of the others are; or mixtures of all."""
    rows = _rows(tests)
    if mixtures is None:
        mixtures = np.eye(rows[-1].stop)
    return [test.values(mixtures[own]) for test, own in zip(tests, rows)]


def _afresh(known: Values | TwoSided) -> Values | TwoSided:
    """A field for one call of the form, which may change its arrays in place and so must not share them."""
    if isinstance(known, TwoSided):
        return TwoSided(cast(Values, _afresh(known.first)), cast(Values, _afresh(known.second)))
    return type(known)(lambda order: known.parametric(order).copy(), known.points)


def _varied(known: Values | TwoSided, units: Values | TwoSided) -> Values | TwoSided:
    """w + ε·(unit functions). The push-forward is linear, and carries both to the domain at once."""
    if isinstance(known, TwoSided):
        assert isinstance(units, TwoSided)
        first = _varied(known.first, units.first)
        second = _varied(known.second, units.second)
        return TwoSided(cast(Values, first), cast(Values, second))

    assert isinstance(units, Values)
    return type(known)(
        lambda order: as_array(Dual(known.parametric(order), units.parametric(order))), known.points
    )
