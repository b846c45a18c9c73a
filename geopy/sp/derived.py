"""Quantities that are computed point by point from a field, such as the stress of a displacement."""

from collections.abc import Callable
from copy import copy
from functools import partial

import numpy as np

from geopy._base.arrays import Array
from geopy._base.complex_numbers import is_complex
from geopy.errors import InputError
from geopy.msh.points import Points
from geopy.sp.extraction import Extraction
from geopy.sp.field import Field
from geopy.sp.space import Space
from geopy.sp.values import Values


class _WithoutBasis(Space):
    """Where a derived field lives: the mesh and the degree of its source, with values of another shape."""

    continuity = -1

    def __init__(self, source: Space, shape: tuple[int, ...], name: str) -> None:
        self.msh = source.msh
        self.ndof = source.ndof
        self.periodic = source.periodic
        self.shape = shape
        self._source = source
        self._name = name

    def __repr__(self) -> str:
        return f"<values of the shape {self.shape}, derived from a {repr(self._source)[1:-1]}>"

    @property
    def degree(self) -> int:
        return self._source.degree

    @property
    def extraction(self) -> Extraction:
        raise InputError(
            f"the {self._name} is computed point by point, so its space has no basis: "
            "take the space of the solution, or an l2_projection into a space of your choice"
        )


def _space_of_values(source: Space, shape: tuple[int, ...], name: str) -> Space:
    """Values of the source's own shape, as the moment of a beam, can be projected into its space."""
    if shape != source.shape:
        return _WithoutBasis(source, shape, name)
    same = copy(source)
    same.continuity = -1  # the values may jump
    return same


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
        self.space = _space_of_values(u.space, shape, name)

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
