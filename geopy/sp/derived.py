"""Quantities that are computed point by point from a field, such as the stress of a displacement."""

from collections.abc import Callable
from functools import partial

import numpy as np

from geopy._base.arrays import Array
from geopy._base.complex_numbers import is_complex
from geopy.errors import InputError
from geopy.msh.points import Points
from geopy.sp.field import Field
from geopy.sp.space import with_other_values
from geopy.sp.values import Values


class DerivedField(Field):
    """The values ``formula(u, q)``, of some ``shape``, of a field u. Nothing is projected or smoothed.

    It is evaluated, integrated, drawn, saved and used as a coefficient like any field, and ``field[0, 1]`` is
    one entry. It has neither coefficients nor derivatives: :func:`l2_projection` gives a field that has.
    It can be pickled if its formula can: a method or a ``partial`` will do, but no local function.
    """

    def __init__(
        self, u: Field, formula: Callable[[Values, Points], Array], shape: tuple[int, ...], name: str
    ) -> None:
        self._u = u
        self._formula = formula
        self.name = name
        self.space = with_other_values(u.space, shape)

    def __repr__(self) -> str:
        return f"<{self.name} of a {repr(self._u)[1:-1]}>"

    @property
    def coefficients(self) -> Array:  # type: ignore[override]
        raise InputError(f"the {self.name} has no coefficients: its l2_projection has")

    @property
    def is_complex(self) -> bool:
        """Whether the values are complex numbers. The formula may bring them to a real u."""
        msh = self.space.msh
        centers = msh.points_at(msh.cells.patch, msh.cells.center)
        return is_complex(self.values_at(centers).value)

    def _part(self, take: Callable[[Array], Array]) -> "DerivedField":
        return DerivedField(self._u, partial(self._taken, take), self.space.shape, self.name)

    def _taken(self, take: Callable[[Array], Array], u: Values, q: Points) -> Array:
        return np.array(take(self._formula(u, q)))

    def __getitem__(self, entry: int | tuple[int, ...]) -> "DerivedField":
        shape = np.empty(self.space.shape)[entry].shape
        name = f"{self.name} {np.atleast_1d(entry).tolist()}"
        return DerivedField(self._u, partial(self._entry, entry), shape, name)

    def _entry(self, entry: int | tuple[int, ...], u: Values, q: Points) -> Array:
        return self._formula(u, q)[entry]

    def values_at(self, q: Points) -> Values:
        def parametric(order: int) -> Array:
            if order:
                raise InputError(f"the {self.name} has values only: for derivatives, take its l2_projection")
            values = self._formula(self._u.values_at(q), q)
            return np.broadcast_to(values, (*self.space.shape, 1, 1, *q.shape))

        return Values(parametric, q)
