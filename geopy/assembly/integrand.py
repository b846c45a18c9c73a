"""From the Python function of a form to its coefficients in the parameter domain.

A form is linear in the parametric derivatives of its basis functions. So it is called once, on functions
that have one derivative equal to 1 and all others 0, side by side along the test and trial axes. What it
returns is the coefficient of each pair of derivatives at every point, already pulled back.
"""

from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

import numpy as np

from geopy._base.arrays import Array
from geopy._tensor_product import sums as tensor_product
from geopy._tensor_product.programs import Derivative
from geopy.errors import InputError
from geopy.msh.coefficients import as_argument
from geopy.msh.points import Points
from geopy.sp.space import Space
from geopy.sp.values import TwoSided, Values
from geopy.tensors import POINT_AXES, rank

Slot = tuple[int, Derivative]  # a component, and one derivative of it
Orders = frozenset[int]

_VALUE: Orders = frozenset([0])


class Integrand:
    """A form's function. It remembers which orders of derivatives the function looks at."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.function, self.name = function, getattr(function, "__name__", "form")
        self._orders: dict[Any, tuple[Orders, ...]] = {}
        self._wants_gradient: list[bool] = []

    def coefficients(
        self, spaces: Sequence[Space], q: Points, args: Sequence[Any], named: dict[str, Any]
    ) -> tuple[Array, list[tuple[Slot, ...]]]:
        """The array (test slots, trial slots, points, cells) and the slots, for (spv, spu), (spv,) or ()."""
        args = [as_argument(argument, q) for argument in args]
        named = {name: as_argument(argument, q) for name, argument in named.items()}
        fields = [argument for argument in args if isinstance(argument, Values)]
        for field, wanted in zip(fields, self._wants_gradient):
            if wanted:  # asked for first, it brings the value along
                field.parametric(1)

        def call(probes: Sequence[_Probe]) -> Array:
            with np.errstate(all="ignore"):
                return self._scalar(self.function(*[p.values(q) for p in probes[::-1]], q, *args, **named), q)

        key = (q.geometry.ndim, q.affine, q.opposite is None, *((s.push_forward, s.shape) for s in spaces))
        known = self._orders.get(key)
        orders, needed = known or (_VALUE,) * len(spaces), known or (frozenset[int](),) * len(spaces)
        while True:
            probes = [_Probe(space, q, orders[axis], axis) for axis, space in enumerate(spaces)]
            result = call(probes)
            needed = tuple(before | (probe.asked or _VALUE) for before, probe in zip(needed, probes))
            if needed == orders:
                break
            orders = needed
        self._wants_gradient = [1 in field._known for field in fields]
        lengths = [len(probe.slots) for probe in probes] + [1] * (2 - len(probes))
        if result.shape[:2] != tuple(lengths):
            result = np.broadcast_to(result, (*lengths, *result.shape[2:]))
        if spaces and orders != known:
            self._require_linear(result, probes, call)
            if np.isfinite(result).all():
                self._orders[key] = orders
        return result, [probe.slots for probe in probes]

    def _scalar(self, returned: Any, q: Points) -> Array:
        result = np.asarray(returned)
        if result.dtype.kind not in "biuf":
            raise InputError(f"the form {self.name} must return real numbers, not {result.dtype}")
        if rank(result) > 0 and np.prod(result.shape[:-POINT_AXES]) > 1:
            shape = result.shape[:-POINT_AXES]
            raise InputError(
                f"the form {self.name} returns the shape {shape}, not a scalar: use dot or inner"
            )
        return result.astype(float, copy=False).reshape(((1,) * POINT_AXES + result.shape)[-POINT_AXES:])

    def _require_linear(self, result: Array, probes: list["_Probe"], call: Callable[..., Array]) -> None:
        """On mixtures of the unit functions, a linear form gives the same mixture of its results."""
        scale = 1e-9 * np.abs(result).sum(axis=(0, 1))
        for signs in (1, -1):
            expected = result
            for axis, probe in enumerate(probes):
                probe.mixture = np.random.default_rng(axis).uniform(1.2, 2.0, len(probe.slots))
                probe.mixture[::2] *= signs
                expected = np.expand_dims(np.tensordot(probe.mixture, expected, (0, axis)), axis)
            mixed = call(probes)
            agrees = (np.abs(mixed - expected) <= scale) | ~(np.isfinite(mixed) | np.isfinite(expected))
            if not agrees.all() and not _scales_exactly(mixed, probes, call, ~agrees):
                arguments = "u and in v" if len(probes) == 2 else "v"
                raise InputError(
                    f"the form {self.name} is not linear in {arguments}: each term must hold each of them "
                    "exactly once. Pass the known function of a nonlinear term as a Field"
                )


def _scales_exactly(mixed: Array, probes: list["_Probe"], call: Callable[..., Array], where: Array) -> bool:
    """Where its terms cancel, a linear form returns noise. But a factor −2 passes through noise unchanged."""
    for probe in probes:
        assert probe.mixture is not None
        probe.mixture, mixed = -2 * probe.mixture, -2 * mixed
        if ((call(probes) != mixed) & where).any():
            return False
    return True


class _Probe:
    """The unit functions of one space along one axis. It notes which orders the form asks for."""

    def __init__(self, space: Space, q: Points, orders: Orders, axis: int) -> None:
        self.space, self.orders, self.axis, self.asked = space, orders, axis, set[int]()
        self.ncomponents = len(space.extraction.knots)
        self.slots, self.units = _units(q.geometry.ndim, self.ncomponents * (2 if q.opposite else 1), orders)
        self.mixture: Array | None = None

    def values(self, q: Points) -> Values | TwoSided:
        first = self._on_patch(q, 0)
        return first if q.opposite is None else TwoSided(first, self._on_patch(q.opposite, self.ncomponents))

    def _on_patch(self, q: Points, start: int) -> Values:
        def parametric(order: int) -> Array:
            self.asked.add(order)
            units = self.units[order][start : start + self.ncomponents]
            if self.mixture is not None:
                units = (units @ self.mixture)[..., None]
            units = units[..., None, :, None, None] if self.axis else units[..., :, None, None, None]
            return units if self.space.shape else units[0]

        return self.space.push_forward(parametric, q)


@cache
def _units(ndim: int, ncomponents: int, orders: Orders) -> tuple[tuple[Slot, ...], list[Array]]:
    """The slots, and for each order the derivatives (component, ndim, ..., slot) of their unit functions."""
    by_order = [tensor_product.derivatives_of_order(ndim, order) for order in range(3)]
    slots = tuple((c, d) for c in range(ncomponents) for order in sorted(orders) for d in by_order[order][0])
    units = []
    for derivatives, place in by_order:
        flags = [[[slot == (c, d) for slot in slots] for d in derivatives] for c in range(ncomponents)]
        units.append(np.array(flags, dtype=float)[:, place])
        units[-1].flags.writeable = False
    return slots, units
