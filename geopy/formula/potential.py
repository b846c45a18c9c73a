"""The free energy density of a phase-field model."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from geopy._base.checks import checked_integer, checked_positive
from geopy.errors import InputError
from geopy.formula.formula import Formula
from geopy.formula.parser import excerpt
from geopy.formula.wells import Interval, Landscape

__all__ = ["Potential"]

_MAX_STEPS = 5000


class Potential:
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

    def __init__(self, formula: str, wells: Sequence[float] | None = None) -> None:
        self._derivatives = [Formula(formula, ("u",))]
        for _ in range(3):
            self._derivatives.append(self._derivatives[-1].derivative("u"))
        with self._naming_errors("use"):
            self._domain, self._wells = self._search() if wells is None else self._surround(wells)

    @classmethod
    def double_well(cls, sigma: float = 1.0, nu: float = 1.0) -> "Potential":
        """F = σ/4 (u² − ν/σ)², so that F′ = σu³ − νu, with wells at ±√(ν/σ).

        >>> Potential.double_well(nu=4).wells
        (-2.0, 2.0)
        """
        sigma, nu = checked_positive("sigma", sigma), checked_positive("nu", nu)
        self = cls._from_derivatives(
            f"{sigma / 4} * (u**2 - {nu / sigma})**2",
            f"({sigma} * u**2 - {nu}) * u",
            f"{3 * sigma} * u**2 - {nu}",
            f"{6 * sigma} * u",
        )
        well = math.sqrt(nu / sigma)
        self._domain, self._wells = (-math.inf, math.inf), (-well, well)
        return self

    @classmethod
    def logarithmic(cls, theta: float = 1.0, theta_c: float = 1.5) -> "Potential":
        """Flory and Huggins' F = θ/2 ((1 + u) log(1 + u) + (1 − u) log(1 − u)) + θc/2 (1 − u²).

        It lives on −1 < u < 1, and has two wells if the temperature θ is below the critical one, θc.

        >>> F = Potential.logarithmic()
        >>> np.round(F.wells, 4), F.domain
        (array([-0.8586,  0.8586]), (-1.0, 1.0))
        """
        theta, theta_c = checked_positive("theta", theta), checked_positive("theta_c", theta_c)
        self = cls._from_derivatives(
            f"{theta / 2} * ((1 + u) * log(1 + u) + (1 - u) * log(1 - u)) + {theta_c / 2} * (1 - u**2)",
            f"{theta} * atanh(u) - {theta_c} * u",
            f"{theta} / ((1 - u) * (1 + u)) - {theta_c}",
            f"{2 * theta} * u / ((1 - u) * (1 + u))**2",
        )
        with self._naming_errors("use"):
            self._domain, self._wells = self._search()
        return self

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

    def __call__(self, u: ArrayLike) -> Any:
        """F(u), in the shape of `u`; NaN outside the domain."""
        return self.derivative(u, 0)

    def derivative(self, u: ArrayLike, order: int = 1) -> Any:
        """The derivative of order 0, 1, 2 or 3, in the shape of `u`; NaN outside the domain."""
        if checked_integer("order", order, 0) > 3:
            raise InputError(f"order must be 0, 1, 2 or 3, not {order}")
        u = np.asarray(u, dtype=float)
        values = self._derivatives[order](u)
        low, high = self._domain
        if (low, high) == (-math.inf, math.inf) or u.size == 0 or (low < u.min() and u.max() < high):
            return values
        return np.where((low < u) & (u < high), values, np.nan)[()]

    def surface_tension(self, lambda_: float) -> float:
        """The energy per area of a flat interface: ∫ √(2λW) du from well to well, W = F − its tangent.

        >>> round(Potential.double_well().surface_tension(4.5), 12)
        2.0
        """
        return math.sqrt(2 * checked_positive("lambda", lambda_)) * self._interface[1]

    def interface_width(self, lambda_: float) -> float:
        """The width (b − a) / max |u′| of a flat interface at rest, along which λ/2 u′² = W(u).

        >>> round(Potential.double_well().interface_width(2), 12)
        4.0
        """
        return math.sqrt(checked_positive("lambda", lambda_) / 2) * self._interface[0]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Potential) and (self.text, self.wells) == (other.text, other.wells)

    def __hash__(self) -> int:
        return hash((self.text, self._wells))

    def __repr__(self) -> str:
        return f"Potential({self.text!r}, wells={self._wells!r})"

    @classmethod
    def _from_derivatives(cls, *texts: str) -> "Potential":
        self = cls.__new__(cls)
        self._derivatives = [Formula(text, ("u",)) for text in texts]
        return self

    @cached_property
    def _landscape(self) -> Landscape:
        expressions = [derivative._expression for derivative in self._derivatives]
        if len(expressions[-1].steps) > _MAX_STEPS:
            raise InputError(f"its third derivative has more than {_MAX_STEPS} operations")
        return Landscape(expressions)

    @cached_property
    def _interface(self) -> tuple[float, float]:
        """(b − a) / √(max W) and ∫ √W du."""
        with self._naming_errors("find the interface of"):
            if self._wells is None:
                raise InputError("it does not have two wells")
            a, b = self._wells
            height, integral = self._landscape.barrier(a, b)
        return (b - a) / math.sqrt(height), integral

    @contextmanager
    def _naming_errors(self, action: str) -> Iterator[None]:
        try:
            with np.errstate(all="ignore"):
                yield
        except InputError as error:
            raise InputError(f"cannot {action} the potential {excerpt(self.text)!r}: {error}") from None

    def _search(self) -> tuple[Interval, Interval | None]:
        pieces = self._landscape.pieces()
        if not pieces:
            raise InputError("there is no interval of u on which it is finite")
        for domain, samples in pieces:
            if wells := self._landscape.wells(domain, samples):
                return domain, wells
        convex = [domain for domain, u in pieces if np.median(self._derivatives[2](u)) > 0]
        return (convex[0] if convex else pieces[0][0]), None

    def _surround(self, wells: Sequence[float]) -> tuple[Interval, Interval]:
        try:
            a, b = sorted(map(float, wells))
        except (TypeError, ValueError):
            a = b = math.nan
        if not -math.inf < a < b < math.inf:
            raise InputError(f"wells must be two different numbers, not {wells!r}")
        for (low, high), _ in self._landscape.pieces():
            if low <= a and b <= high:
                return (low, high), (a, b)
        raise InputError(f"it is not finite everywhere between the wells {a:g} and {b:g}")
