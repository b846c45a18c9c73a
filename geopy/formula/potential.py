"""The free energy density of a phase-field model."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from geopy._base.arrays import Array
from geopy._base.checks import checked_integer, checked_positive
from geopy._base.lazy import lazy
from geopy._base.picklable import Picklable
from geopy.dual.array import primal_of, unwrapped
from geopy.errors import InputError
from geopy.formula.landscape import Interval, Landscape
from geopy.formula.parsed import ParsedFormula, parse_formula
from geopy.formula.parser import excerpt
from geopy.formula.wells import barrier_between, find_wells

__all__ = ["Potential"]

_HIGHEST_ORDER = 3
_MAX_STEPS = 5000  # of F‴; the search for the wells evaluates every step at thousands of points
_EVERYWHERE = (-math.inf, math.inf)


class _Phases(NamedTuple):
    """The ``wells``, if there are any, and the ``domain`` around them."""

    domain: Interval
    wells: Interval | None


class _BuiltIn(NamedTuple):
    """One of our own potentials: the ``texts`` of F, F′, F″ and F‴, and its ``phases`` if they are known."""

    texts: Sequence[str]
    phases: _Phases | None = None


class _Interface(NamedTuple):
    """A flat interface without the factors that depend on λ."""

    width: float  # (b − a) / √(max W)
    tension: float  # ∫ √W du


class Potential(Picklable):
    """The free energy density F(u) in the energy ∫ F(u) + λ/2 |∇u|².

    Parameters
    ----------
    formula
        F as a formula in ``u``; see `geopy.formula.Formula`. It is differentiated symbolically.
    wells
        The two phases (a, b), taken as they are given. By default they are searched for.

    Examples
    --------
    >>> F = Potential("5 * (u - 0.3)**2 * (0.7 - u)**2")
    >>> np.round(F.wells, 12), F.domain
    (array([0.3, 0.7]), (-inf, inf))
    >>> F.derivative([0.3, 0.5], 2)
    array([ 1.6, -0.8])
    """

    def __init__(self, formula: str | _BuiltIn, wells: Sequence[float] | None = None) -> None:
        if isinstance(formula, _BuiltIn):
            self._derivatives = [parse_formula(text, ("u",)) for text in formula.texts]
            phases = formula.phases
        else:
            self._derivatives = _with_derivatives(formula)
            phases = None

        if phases is None:
            with self._naming_errors("use"):
                phases = self._search() if wells is None else self._surround(wells)
        self._domain = phases.domain
        self._wells = phases.wells

    @classmethod
    def double_well(cls, sigma: float = 1.0, nu: float = 1.0) -> "Potential":
        """F = σ/4 (u² − ν/σ)², so that F′ = σu³ − νu, with wells at ±√(ν/σ).

        >>> Potential.double_well(nu=4).wells
        (-2.0, 2.0)
        """
        sigma = checked_positive("sigma", sigma)
        nu = checked_positive("nu", nu)
        texts = (
            f"{sigma / 4} * (u**2 - {nu / sigma})**2",
            f"({sigma} * u**2 - {nu}) * u",
            f"{3 * sigma} * u**2 - {nu}",
            f"{6 * sigma} * u",
        )
        well = math.sqrt(nu / sigma)
        return cls(_BuiltIn(texts, _Phases(_EVERYWHERE, (-well, well))))

    @classmethod
    def logarithmic(cls, theta: float = 1.0, theta_c: float = 1.5) -> "Potential":
        """Flory and Huggins' F = θ/2 ((1 + u) log(1 + u) + (1 − u) log(1 − u)) + θc/2 (1 − u²).

        It lives on −1 < u < 1, and has two wells if the temperature θ is below the critical one, θc.

        >>> F = Potential.logarithmic()
        >>> np.round(F.wells, 4), F.domain
        (array([-0.8586,  0.8586]), (-1.0, 1.0))
        """
        theta = checked_positive("theta", theta)
        theta_c = checked_positive("theta_c", theta_c)
        texts = (
            f"{theta / 2} * ((1 + u) * log(1 + u) + (1 - u) * log(1 - u)) + {theta_c / 2} * (1 - u**2)",
            f"{theta} * atanh(u) - {theta_c} * u",
            f"{theta} / ((1 - u) * (1 + u)) - {theta_c}",
            f"{2 * theta} * u / ((1 - u) * (1 + u))**2",
        )
        return cls(_BuiltIn(texts))

    @property
    def text(self) -> str:
        """The formula of F."""
        return self._derivatives[0].text

    @property
    def wells(self) -> tuple[float, float] | None:
        """The two phases a < b that coexist: the points at which F has a common tangent.

        For wells of equal depth these are the minima, and of more than two they are the outermost.
        None if there are no such points, as for a convex F.
        """
        return self._wells

    @property
    def domain(self) -> tuple[float, float]:
        """The open interval around the wells on which F and F″ are finite; its ends may be ±inf."""
        return self._domain

    def __call__(self, u: ArrayLike) -> Array:
        """F(u), in the shape of `u`; NaN outside the domain."""
        return self.derivative(u, 0)

    def derivative(self, u: ArrayLike, order: int = 1) -> Array:
        """The derivative of order 0, 1, 2 or 3, in the shape of `u`; NaN outside the domain."""
        if checked_integer("order", order, minimum=0) > _HIGHEST_ORDER:
            raise InputError(f"order must be 0, 1, 2 or 3, not {order}")
        values = self._derivatives[order].evaluate(u)
        if self._domain == _EVERYWHERE or values.size == 0:
            return values

        u = np.asarray(primal_of(unwrapped(u)), dtype=float)
        low, high = self._domain
        if low < u.min() and u.max() < high:
            return values
        inside = (low < u) & (u < high)
        return values * np.where(inside, 1.0, np.nan)  # as a factor, NaN reaches a derived tangent too

    def surface_tension(self, lambda_: float) -> float:
        """The energy per area of a flat interface: ∫ √(2λW) du from well to well, W = F − its tangent.

        >>> round(Potential.double_well().surface_tension(4.5), 12)
        2.0
        """
        return math.sqrt(2 * checked_positive("lambda", lambda_)) * self._interface.tension

    def interface_width(self, lambda_: float) -> float:
        """The width (b − a) / max |u′| of a flat interface at rest, along which λ/2 u′² = W(u).

        >>> round(Potential.double_well().interface_width(2), 12)
        4.0
        """
        return math.sqrt(checked_positive("lambda", lambda_) / 2) * self._interface.width

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Potential) and (self.text, self.wells) == (other.text, other.wells)

    def __hash__(self) -> int:
        return hash((self.text, self._wells))

    def __repr__(self) -> str:
        return f"Potential({self.text!r}, wells={self._wells!r})"

    @lazy
    def _landscape(self) -> Landscape:
        expressions = [derivative.expression for derivative in self._derivatives]
        if len(expressions[-1].steps) > _MAX_STEPS:
            raise InputError(f"its third derivative has more than {_MAX_STEPS} operations")
        return Landscape(expressions)

    @lazy
    def _interface(self) -> _Interface:
        with self._naming_errors("find the interface of"):
            if self._wells is None:
                raise InputError("it does not have two wells")
            a, b = self._wells
            barrier = barrier_between(self._landscape, a, b)
        return _Interface(width=(b - a) / math.sqrt(barrier.height), tension=barrier.integral)

    @contextmanager
    def _naming_errors(self, action: str) -> Iterator[None]:
        """Name the potential in errors. NumPy stays silent, since samples are bound to overflow."""
        try:
            with np.errstate(all="ignore"):
                yield
        except InputError as error:
            raise InputError(f"cannot {action} the potential {excerpt(self.text)!r}: {error}") from None

    def _search(self) -> _Phases:
        """The first piece that has wells; else the first that is mostly convex; else the first of all."""
        pieces = self._landscape.pieces()
        if not pieces:
            raise InputError("there is no interval of u on which it is finite")

        for piece in pieces:
            wells = find_wells(self._landscape, piece)
            if wells is not None:
                return _Phases(piece.domain, wells)
        for piece in pieces:
            if np.median(self._landscape.curvature(piece.samples)) > 0:
                return _Phases(piece.domain, None)
        return _Phases(pieces[0].domain, None)

    def _surround(self, wells: Sequence[float]) -> _Phases:
        """The given wells, with the piece that holds both."""
        a, b = _checked_wells(wells)
        for piece in self._landscape.pieces():
            low, high = piece.domain
            if low <= a and b <= high:
                return _Phases(piece.domain, (a, b))
        raise InputError(f"it is not finite everywhere between the wells {a:g} and {b:g}")


def _with_derivatives(text: str) -> list[ParsedFormula]:
    """F, F′, F″ and F‴."""
    derivatives = [parse_formula(text, ("u",))]
    for _ in range(_HIGHEST_ORDER):
        derivatives.append(derivatives[-1].derivative("u"))
    return derivatives


def _checked_wells(wells: Sequence[float]) -> Interval:
    with suppress(TypeError, ValueError):
        a, b = sorted(map(float, wells))
        if -math.inf < a < b < math.inf:
            return a, b
    raise InputError(f"wells must be two different numbers, not {wells!r}")
