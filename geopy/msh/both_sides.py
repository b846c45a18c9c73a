"""Data that may jump across an interface, as a form gets them."""

from collections.abc import Callable

from geopy._base.arrays import Array
from geopy.dual.array import StandIn
from geopy.msh.points import Points


class BothSides(StandIn):
    """Data on an interface: arrays for the ``first`` patch and the ``second``. It stands for their mean."""

    def __init__(self, first: Array, second: Array) -> None:
        self.first = first
        self.second = second

    @property
    def value(self) -> Array:
        return (self.first + self.second) / 2

    def __getitem__(self, index: int | slice | tuple[int | slice, ...]) -> "BothSides":
        return BothSides(self.first[index], self.second[index])

    def __len__(self) -> int:
        return len(self.first)


def on_each_side(values_at: Callable[[Points], Array], q: Points) -> Array | BothSides:
    """What a form gets of data that may jump across an interface."""
    if q.opposite is None:
        return values_at(q)
    first = q.shifted([0.0] * len(q.nodes))  # a copy, from which nothing looks across the interface
    return BothSides(values_at(first), values_at(q.opposite))
