"""From the Python function of a form to its coefficients in the parameter domain.

A form is linear in the parametric derivatives of its basis functions. So it is called once, on functions
that have one derivative equal to 1 and all others 0, side by side along the test and trial axes. What it
returns is the coefficient of each pair of derivatives at every point, already pulled back.
"""

from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from geopy._base.arrays import Array, Mask
from geopy._base.complex_numbers import is_complex, parts_of
from geopy.assembly.unit_functions import TEST_AXIS, TRIAL_AXIS, Slot, UnitFunctions
from geopy.errors import InputError
from geopy.msh.arrays_at_points import require_fit
from geopy.msh.coefficients import as_argument
from geopy.msh.points import Points
from geopy.sp.space import Space
from geopy.sp.values import TwoSided, Values
from geopy.tensors import POINT_AXES, TensorLike, axes

Orders = tuple[frozenset[int], ...]  # for each space, the orders of the derivatives that a form looks at

_VALUE = frozenset([0])
_ROUND_OFF = 1e-9  # of the size of a form's terms
_MIXTURES = (1.2, 2.0)  # weights above 1, so that no power or product of them passes for linear


class PulledBack(NamedTuple):
    """A form at some points: ``values`` (test slots, trial slots, points, cells), and each space's slots."""

    values: Array
    slots: tuple[tuple[Slot, ...], ...]

    def parts(self) -> list["PulledBack"]:
        """Real forms, as the kernels take them: this one, or its real and its imaginary part."""
        return [PulledBack(part, self.slots) for part in parts_of(self.values)]


class Integrand:
    """A form's function. It remembers which orders of derivatives the function looks at."""

    def __init__(self, function: Callable[..., TensorLike]) -> None:
        self.function = function
        self.name: str = getattr(function, "__name__", "form")
        self._orders: dict[Hashable, Orders] = {}

    def pulled_back(
        self, spaces: Sequence[Space], q: Points, args: Sequence[object], named: Mapping[str, object]
    ) -> PulledBack:
        """The form at some points, for the ``spaces`` (spv, spu), (spv,) or ()."""
        args = [as_argument(argument, q) for argument in args]
        named = {name: as_argument(argument, q) for name, argument in named.items()}

        def call(functions: Sequence[Values | TwoSided]) -> Array:
            with np.errstate(all="ignore"):  # a NaN is reported later, with its place
                returned = self.function(*reversed(functions), q, *args, **named)
            return as_scalar(returned, self.name)

        situation = situation_of(spaces, q)
        known = self._orders.get(situation)
        values, units, orders = call_with_enough_orders(
            lambda units: call([each.values() for each in units]), spaces, (TEST_AXIS, TRIAL_AXIS), q, known
        )

        counts = [len(each.slots) for each in units]
        values = with_all_slots(values, counts)
        if spaces and orders != known:

            def on_mixtures(mixtures: list[Array]) -> Array:
                return call([each.values(mixture[:, None]) for each, mixture in zip(units, mixtures)])

            if not is_linear(values, counts, on_mixtures):
                arguments = "u and in v" if len(units) == 2 else "v"
                raise InputError(
                    f"the form {self.name} is not linear in {arguments}: each term must hold each of them "
                    "exactly once. Pass the known function of a nonlinear term as a Field"
                )
            if np.isfinite(values).all():  # or else the test has shown nothing
                self._orders[situation] = orders
        return PulledBack(values, tuple([each.slots for each in units]))


def situation_of(spaces: Sequence[Space], q: Points) -> Hashable:
    """All that decides which parametric derivatives a physical one takes."""
    mappings = [(space.push_forward, space.shape) for space in spaces]
    return (q.geometry.ndim, q.affine, q.opposite is None, *mappings)


def as_scalar(returned: TensorLike, form: str) -> Array:
    """What the function of a form returned, with just the four point axes."""
    result = np.asarray(returned)
    if result.dtype.kind not in "biufc":
        raise InputError(f"the form {form} must return real or complex numbers, not {result.dtype}")
    if any(length > 1 for length in axes(result)):
        raise InputError(f"the form {form} returns the shape {axes(result)}, not a scalar: use dot or inner")
    padded = (1,) * POINT_AXES + result.shape
    number = complex if is_complex(result) else float
    return result.astype(number, copy=False).reshape(padded[-POINT_AXES:])


def with_all_slots(values: Array, counts: Sequence[int]) -> Array:
    """The values with an entry for each unit function, of which the test and trial axes have ``counts``."""
    lengths = (*counts, 1, 1)[:2]
    if values.shape[:2] == lengths:
        return values
    return np.broadcast_to(values, (*lengths, *values.shape[2:]))


def call_with_enough_orders(
    call: Callable[[list[UnitFunctions]], Array],
    spaces: Sequence[Space],
    along: Sequence[int],
    q: Points,
    known: Orders | None,
) -> tuple[Array, list[UnitFunctions], Orders]:
    """Call a form again until it has had a unit function for each derivative that it looks at.

    ``along`` names the axis of each space's functions.
    """
    orders = known or (_VALUE,) * len(spaces)
    needed = known or (frozenset(),) * len(spaces)
    while True:
        units = [UnitFunctions(space, q, each, axis) for space, each, axis in zip(spaces, orders, along)]
        values = call(units)
        require_fit("the integrand", values, q)
        needed = tuple(before | (each.asked or _VALUE) for before, each in zip(needed, units))
        if needed == orders:
            return values, units, orders
        orders = needed


def is_linear(values: Array, counts: Sequence[int], on_mixtures: Callable[[list[Array]], Array]) -> bool:
    """On mixtures of the unit functions, a linear form gives the same mixture of its results.

    ``on_mixtures`` gets the weights (count,) for each of the first axes, as many as there are ``counts``.
    """
    noise = _ROUND_OFF * np.abs(values).sum(axis=(0, 1))
    for sign in (1, -1):  # the second shows up an absolute value
        mixtures = [_mixture(count, sign, seed=axis) for axis, count in enumerate(counts)]
        expected = values
        for axis, mixture in enumerate(mixtures):
            expected = np.expand_dims(np.tensordot(mixture, expected, (0, axis)), axis)

        found = on_mixtures(mixtures)
        both_undefined = ~(np.isfinite(found) | np.isfinite(expected))
        with np.errstate(invalid="ignore"):  # ∞ − ∞
            differs = ~((np.abs(found - expected) <= noise) | both_undefined)
        if differs.any() and not _scales_exactly(on_mixtures, mixtures, found, differs):
            return False
    return True


def _mixture(count: int, sign: int, seed: int) -> Array:
    weights = np.random.default_rng(seed).uniform(*_MIXTURES, count)
    weights[::2] *= sign
    return weights


def _scales_exactly(
    on_mixtures: Callable[[list[Array]], Array], mixtures: list[Array], found: Array, where: Mask
) -> bool:
    """Where its terms cancel, a linear form returns noise. But a factor −2 passes through noise unchanged."""
    scaled = list(mixtures)
    for axis, mixture in enumerate(mixtures):
        scaled[axis] = -2 * mixture
        found = -2 * found
        if ((on_mixtures(scaled) != found) & where).any():
            return False
    return True
