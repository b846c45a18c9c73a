"""One field of a model, as the time loop knows it."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import KW_ONLY, dataclass

import numpy as np

from geopy._base.arrays import Array
from geopy.assembly.forms import functional
from geopy.errors import InputError, NotFiniteError
from geopy.msh.coefficients import Coefficient
from geopy.msh.points import Points
from geopy.sp.field import Field
from geopy.sp.space import extraction_of
from geopy.sp.values import Values

Wells = tuple[float, float] | None  # the values of the two phases, if there are two


@dataclass(frozen=True)
class Unknown:
    """A scalar field of a :class:`Transient` problem.

    Parameters
    ----------
    name
        Its key in the initial data and in the states.
    algebraic
        It has no time derivative. Its equation must then determine it from the other fields.
    drchlt_sides, h
        The sides on which it equals h. A function h may take the time, after the coordinates.
    wells
        The values of its two phases. An adaptive mesh follows the interfaces of the fields that have wells,
        or else all fields that are not algebraic.
    conserved
        Its integral changes only by sources and fluxes. A run checks the integral against these,
        and removes what the solvers' tolerances have added.
    domain
        The open interval that it must not leave. An adaptive step that does is tried again, shorter.

    >>> Unknown("mu", algebraic=True).name
    'mu'
    """

    name: str
    _: KW_ONLY
    algebraic: bool = False
    drchlt_sides: Sequence[int] = ()
    h: Coefficient = 0.0
    wells: Wells = None
    conserved: bool = False
    domain: tuple[float, float] = (-math.inf, math.inf)

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name:
            raise InputError(f"the name of a field is a word, not {self.name!r}")
        if not np.iterable(self.drchlt_sides):
            raise InputError(f"drchlt_sides is a list of sides, such as [1, 2], not {self.drchlt_sides!r}")
        object.__setattr__(self, "drchlt_sides", tuple(self.drchlt_sides))
        if not self.drchlt_sides and not (isinstance(self.h, float | int) and self.h == 0):
            raise InputError(f"{self.name} has Dirichlet values h, but no drchlt_sides")
        if self.conserved and (self.algebraic or self.drchlt_sides):
            raise InputError(f"{self.name} cannot be conserved if it is algebraic or has Dirichlet sides")
        for role, ends in (("wells", self.wells), ("domain", self.domain)):
            if ends is not None and not (np.shape(ends) == (2,) and ends[0] < ends[1]):
                raise InputError(f"the {role} of {self.name} must be two ascending numbers, not {ends!r}")


def value_range(u: Field) -> tuple[float, float]:
    """Bounds of a field's values at the quadrature points."""
    if u.space.push_forward is Values:  # it lies between its coefficients in the B-splines
        coefficients = extraction_of(u.space).matrix.dot(u.coefficients)
        return float(coefficients.min()), float(coefficients.max())

    def extremes(q: Points) -> tuple[float, float]:
        values = u.values_at(q).value
        return float(values.min()), float(values.max())

    lows, highs = zip(*u.space.msh.map_batches(extremes))
    return min(lows), max(highs)


def require_within(domain: tuple[float, float], u: Field, name: str = "the field") -> None:
    """Raise a NotFiniteError if u takes values at which its potential is not defined."""
    low, high = domain
    if np.isfinite([low, high]).any() and _measure_outside(u.space.msh, u, low, high) > 0:
        raise NotFiniteError(f"{name} leaves the potential's domain, {low:g} < u < {high:g}")


@contextmanager
def blaming_the_domain(domain: tuple[float, float], u: Field) -> Iterator[None]:
    """Name the cause of a NaN, if it is that u has left its potential's domain."""
    try:
        yield
    except NotFiniteError:
        require_within(domain, u)
        raise


@functional
def _measure_outside(q: Points, u: Values, low: float, high: float) -> Array:
    return 1.0 - ((low < u.value) & (u.value < high))
