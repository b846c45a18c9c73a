"""The u and v on which a form is called: functions with one parametric derivative 1, and all others 0."""

from functools import cache
from typing import NamedTuple

import numpy as np

from geopy._base.arrays import Array
from geopy._tensor_product import sums as tensor_product
from geopy._tensor_product.programs import Derivative
from geopy.msh.points import Points
from geopy.sp.cell_basis import HIGHEST_ORDER
from geopy.sp.space import Space, extraction_of
from geopy.sp.values import TwoSided, Values

TEST_AXIS = 0  # of the four point axes
TRIAL_AXIS = 1


class Slot(NamedTuple):
    """The one derivative of one component that is 1. On an interface, both patches' components count."""

    component: int
    derivative: Derivative


class UnitFunctions:
    """The unit functions of one space, side by side along the test axis or the trial axis.

    There is one for each derivative of the given ``orders``. ``asked`` notes which orders a form looks at.
    """

    def __init__(self, space: Space, q: Points, orders: frozenset[int], axis: int) -> None:
        self._space = space
        self._q = q
        self._axis = axis
        self._ncomponents = len(extraction_of(space).knots)
        npatches = 1 if q.opposite is None else 2
        self.slots, self._units = _units(q.geometry.ndim, npatches * self._ncomponents, orders)
        self.asked: set[int] = set()

    def values(self, mixtures: Array | None = None) -> Values | TwoSided:
        """The functions, mapped as the space maps its own; or some ``mixtures`` (slots, n) of them."""
        first = self._on_patch(self._q, 0, mixtures)
        if self._q.opposite is None:
            return first
        return TwoSided(first, self._on_patch(self._q.opposite, self._ncomponents, mixtures))

    def _on_patch(self, q: Points, start: int, mixtures: Array | None) -> Values:
        def parametric(order: int) -> Array:
            self.asked.add(order)
            units = self._units[order][start : start + self._ncomponents]
            if mixtures is not None:
                units = units @ mixtures
            if self._axis == TEST_AXIS:
                units = units[..., :, None, None, None]
            else:
                units = units[..., None, :, None, None]
            return units if self._space.shape else units[0]

        return self._space.push_forward(parametric, q)


@cache
def _units(ndim: int, ncomponents: int, orders: frozenset[int]) -> tuple[tuple[Slot, ...], list[Array]]:
    """The slots, and for each order the derivatives (component, ndim, ..., slot) of their unit functions."""
    by_order = [tensor_product.derivatives_of_order(ndim, order) for order in range(HIGHEST_ORDER + 1)]
    wanted = [derivative for order in sorted(orders) for derivative in by_order[order][0]]
    slots = tuple(Slot(component, derivative) for component in range(ncomponents) for derivative in wanted)

    units: list[Array] = []
    for derivatives, place_in_tensor in by_order:
        table = np.zeros((ncomponents, len(derivatives), len(slots)))
        for number, slot in enumerate(slots):
            if slot.derivative in derivatives:
                table[slot.component, derivatives.index(slot.derivative), number] = 1
        symmetric = table[:, place_in_tensor]
        symmetric.flags.writeable = False  # all forms share it
        units.append(symmetric)
    return slots, units
