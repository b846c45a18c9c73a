"""The mobility as a user gives it: a number, a formula, a function, or a symmetric matrix of these."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from numbers import Real
from typing import TypeAlias

import numpy as np

from geopy._base.arrays import Array, Factor
from geopy._base.checks import checked_positive
from geopy._base.ranks import ALONE, current_ranks
from geopy._base.signatures import parameters_of
from geopy.errors import InputError
from geopy.formula.formula import Formula
from geopy.formula.parsed import ParsedFormula, parse_formula
from geopy.msh.coefficients import PointFunction, evaluate, require_finite
from geopy.msh.differences import gradient_of
from geopy.msh.mesh import Mesh
from geopy.msh.points import Points
from geopy.msh.regions import batches, points_per_element
from geopy.op.mobility import is_matrix, lowest_eigenvalue, pairing
from geopy.sp.field import Field
from geopy.sp.space import Space
from geopy.stepping.timed import at_time
from geopy.stepping.unknown import Wells
from geopy.tensors import dot, tensor, trace, transpose

Entry: TypeAlias = float | str | Callable[..., Array] | PointFunction
GivenMobility: TypeAlias = Entry | Sequence[Sequence[Entry]] | np.ndarray

MAY_JUMP = "the mobility may jump from place to place"
VANISHES = "the mobility vanishes in a pure phase"

_VARIABLES = ("u", "x", "y", "z", "t")
_COORDINATES = ("x", "y", "z")
JUMPING = frozenset(["<", "<=", ">", ">=", "==", "!=", "sign", "floor", "ceil", "where", "atan2"])
_ROUND_OFF = 1e-12  # of the largest entry
VANISHING = 1e-6  # of the mobility midway between the wells
_SAMPLES = 9  # of u between the wells
# A field overshoots its wells a little, where a degenerate mobility is then below zero by such a share.
OVERSHOOT = 0.2
# Nitsche's method gets unstable modes as this share nears 1. A half is reached by eigenvalues in the ratio
# 1 : 5.8, with their axes at 45° to the wall.
_MOST_OBLIQUE = 0.5


class Mobility:
    """M(u, x, t), checked. It is the ``MobilityLaw`` of the forms.

    Attributes
    ----------
    constant
        Its value, if it is one number.
    given
        What it was made from, with a matrix as a tuple of tuples.
    """

    def __init__(self, given: GivenMobility) -> None:
        self._name = f"the mobility {given}" if isinstance(given, str) else "the mobility"
        given = given.tolist() if isinstance(given, np.ndarray) else given
        self.is_matrix = isinstance(given, list | tuple)
        self.given = _square(given) if isinstance(given, list | tuple) else given
        rows = self.given if isinstance(self.given, tuple) else [[given]]
        self._rows = [[_entry(entry) for entry in row] for row in rows]

        entries = [entry for row in self._rows for entry in row]
        self.variables = frozenset(name for entry in entries for name in entry.variables)
        self._may_jump = any(entry.may_jump for entry in entries)
        self._coordinates_needed = max(entry.coordinates_needed for entry in entries)
        self.constant = None if self.is_matrix else entries[0].constant
        if self.constant is not None:
            checked_positive("mobility", self.constant)

    def __call__(self, u: Array, q: Points, time: float, order: int = 0, along: int | None = None) -> Factor:
        if self.constant is not None:
            return self.constant if order == 0 and along is None else 0.0
        self._require_dimension(q.geometry.rdim)
        rows = [[entry(u, q, time, order, along) for entry in row] for row in self._rows]
        values = tensor(rows) if self.is_matrix else rows[0][0]

        if order == 0 and along is None:
            if self.is_matrix:
                self._require_symmetric(tensor(values))
            if "u" not in self.variables:
                self._require_not_negative(tensor(values), q, time)
        return values

    def typical(self, msh: Mesh, wells: Wells, time: float) -> float:
        """The largest M on a mesh and between the wells, or ±1. Of a matrix, its mean eigenvalue counts."""

        def largest_at(q: Points) -> float:
            largest = 0.0
            for u in self._samples(wells):
                values = tensor(self(u, q, time))
                means = trace(values) / len(values) if self.is_matrix else values
                largest = means[np.isfinite(means)].max(initial=largest)
            return float(largest)

        if self.variables.isdisjoint(_COORDINATES):
            return largest_at(sample_points(msh)) or 1.0
        return max(msh.map_batches(largest_at)) or 1.0

    def require_start(self, u: Field, wells: Wells, time: float) -> None:
        """Refuse a field for which M is not finite, or more negative than an overshoot would make it."""

        def extremes(q: Points) -> tuple[float, float]:
            values = tensor(self(u.values_at(q).value, q, time))
            require_finite(values, q.x, f"{self._name} of the initial field")
            midway = np.max(self(tensor(np.mean(wells)), q, time)) if wells else 0.0
            return float(lowest_eigenvalue(values).min()), float(max(values.max(), midway, 0.0))

        lows, highs = zip(*u.space.msh.map_batches(extremes))
        lowest = min(lows)
        largest = max(highs)
        if lowest < -OVERSHOOT * largest:
            raise InputError(
                f"{self._name} of the initial field is negative, down to {lowest:.3g}, "
                "and the equation then has no stable solution"
            )

    def obstacle(self, space: Space, wells: Wells) -> str | None:
        """Why the fourth-order form cannot be trusted with this mobility, if it cannot."""
        if self._may_jump:  # that form takes the derivative of M, which misses a jump
            return MAY_JUMP
        if wells and self._vanishes_in_a_phase(space.msh, wells):
            return VANISHES  # nothing then damps the errors of that form
        if not self.is_matrix or not space.sides:
            return None
        if "t" in self.variables:
            return "the mobility tensor depends on time, and may become strongly oblique to a wall"

        def is_oblique(q: Points) -> bool:
            return any(_is_oblique(tensor(self(u, q, time=0.0)), q) for u in self._samples(wells))

        if any(space.msh.map_batches(is_oblique, space.sides)):
            return "the mobility tensor is strongly oblique to a wall"
        return None

    def _vanishes_in_a_phase(self, msh: Mesh, wells: tuple[float, float]) -> bool:
        if "u" not in self.variables:
            return False
        low, high = wells
        q = sample_points(msh)
        below, midway, above = (
            lowest_eigenvalue(tensor(self(tensor(u), q, time=0.0))) for u in (low, (low + high) / 2, high)
        )
        return bool((np.minimum(below, above) < VANISHING * midway).any())

    def _samples(self, wells: Wells) -> list[Array]:
        count = _SAMPLES if "u" in self.variables else 1
        return [tensor(u) for u in np.linspace(*(wells or (-1.0, 1.0)), count)]

    def _require_dimension(self, rdim: int) -> None:
        size = len(self._rows)
        if self.is_matrix and size != rdim:
            raise InputError(
                f"the mobility is a {size} × {size} matrix, but the domain has {rdim} coordinates"
            )
        if self._coordinates_needed > rdim:
            lacking = _COORDINATES[self._coordinates_needed - 1]
            raise InputError(f"{self._name} uses {lacking}, which is no coordinate of the domain")

    def _require_symmetric(self, values: Array) -> None:
        with np.errstate(invalid="ignore"):  # what is not finite is reported with its place
            differs = np.abs(values - transpose(values)) > _ROUND_OFF * np.abs(values).max()
        if differs.any():
            i, j, *_ = np.argwhere(differs)[0]
            raise InputError(
                f"the mobility must be symmetric, but its entries [{i}][{j}] and [{j}][{i}] differ"
            )

    def _require_not_negative(self, values: Array, q: Points, time: float) -> None:
        """If u is not to blame, a shorter step is no cure."""
        lowest = lowest_eigenvalue(values)
        is_bad = ~(np.isfinite(lowest) & (lowest >= -_ROUND_OFF * np.nanmax(np.abs(values), initial=0)))
        if is_bad.any():
            first = tuple(np.argwhere(is_bad)[0])
            place = ", ".join(f"{x:.6g}" for x in q.x[(slice(None), *first)])
            finding = "has the eigenvalue" if self.is_matrix else "is"
            raise InputError(
                f"{self._name} {finding} {lowest[first]:.3g} at the point ({place}) at t = {time:.6g}: "
                "it must be finite, and not negative"
            )


def sample_points(msh: Mesh) -> Points:
    """The first batch of a mesh's points, without the others. It is the same on any number of ranks."""
    if current_ranks() is ALONE:
        return msh.quadrature()[0]  # which is kept
    first = next(batches(msh.nel, points_per_element(msh)))
    return msh.quadrature(elements=np.arange(first.stop))[0]


class _Scalar(ABC):
    """A scalar mobility, or one entry of a matrix."""

    variables: frozenset[str]
    may_jump: bool
    constant: float | None = None
    coordinates_needed = 0

    @abstractmethod
    def __call__(self, u: Array, q: Points, time: float, order: int, along: int | None) -> Factor:
        """As for a ``MobilityLaw``."""


class _Formula(_Scalar):
    def __init__(self, text: str) -> None:
        formula = parse_formula(text, _VARIABLES)
        steps = formula.expression.steps
        self.variables = frozenset(_VARIABLES[int(step.value)] for step in steps if step.name == "variable")
        self.constant = steps[-1].constant
        used = [k for k, name in enumerate(_COORDINATES) if name in self.variables]
        self.coordinates_needed = max(used, default=-1) + 1
        varies_in_space = bool(used) or "u" in self.variables
        self.may_jump = varies_in_space and any(step.name in JUMPING for step in steps)

        self._derivatives: dict[tuple[int, int | None], ParsedFormula] = {(0, None): formula}
        for order in (0, 1):
            formula = self._derivatives[order, None]
            self._derivatives[order + 1, None] = formula.derivative("u")
            for k in used:
                self._derivatives[order, k] = formula.derivative(_COORDINATES[k])

    def __call__(self, u: Array, q: Points, time: float, order: int, along: int | None) -> Factor:
        if (order, along) not in self._derivatives:
            return 0.0
        expression = self._derivatives[order, along].expression
        if (constant := expression.steps[-1].constant) is not None:
            return constant
        if self.variables == {"u"}:
            return expression(u)

        x = list(q.x) if self.coordinates_needed else []
        absent = [0.0] * (len(_COORDINATES) - len(x))
        return expression(u if "u" in self.variables else 0.0, *x, *absent, time)


class _Function(_Scalar):
    """A function of the position, and perhaps the time. Its gradient comes from differences."""

    variables = frozenset([*_COORDINATES, "t"])
    may_jump = True

    def __init__(self, function: Callable[..., Array] | PointFunction) -> None:
        if "u" in parameters_of(function):
            raise InputError('a mobility that depends on u is the text of a formula, such as "1 - u**2"')
        self._function = function

    def __call__(self, u: Array, q: Points, time: float, order: int, along: int | None) -> Factor:
        if order:
            return 0.0
        now = at_time(self._function, time, "the mobility")
        if along is not None:
            return evaluate(gradient_of(now), q)[along]
        values = evaluate(now, q)
        if is_matrix(values):
            raise InputError(
                "a function gives one number of the mobility: for a tensor, give a matrix of them"
            )
        return values


def _entry(given: object) -> _Scalar:
    if isinstance(given, Formula) and set(given.variables) <= set(_VARIABLES):
        return _Formula(given.text)
    if isinstance(given, str):
        return _Formula(given)
    if isinstance(given, Real) and not isinstance(given, bool) and np.isfinite(float(given)):
        return _Formula(repr(float(given)))
    if callable(given) or isinstance(given, PointFunction):
        return _Function(given)
    raise InputError(
        f"the mobility is a finite number, a formula, a function, or a matrix of these, not {given!r}"
    )


def _square(rows: Sequence[object]) -> tuple[tuple[Entry, ...], ...]:
    matrix = tuple(tuple(row) if isinstance(row, list | tuple | np.ndarray) else () for row in rows)
    if not matrix or any(len(row) != len(matrix) for row in matrix):
        raise InputError(f"a mobility tensor is a square matrix, such as [[2, 0], [0, 1]], not {rows!r}")
    return matrix


def _is_oblique(M: Array, q: Points) -> bool:
    """Whether (n·M t)² exceeds a share of (n·M n)(t·M t) at some point of a side, for t along the side."""
    flow = dot(dot(q.jacobian, q.inverse), dot(M, q.normal))
    across = dot(flow, q.normal)
    t = flow - across * q.normal
    coupling = dot(t, t)
    is_coupled = coupling > (_ROUND_OFF * trace(M)) ** 2
    return bool((is_coupled & (coupling**2 > _MOST_OBLIQUE * across * pairing(M, t, t))).any())
