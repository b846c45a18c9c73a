"""Patches given by formulas."""

from collections.abc import Callable, Iterable, Sequence, Sized
from typing import TypeAlias, cast

import numpy as np

from geopy._base.arrays import Array
from geopy._base.checks import checked_integer
from geopy._base.signatures import parameters_of
from geopy.errors import InputError
from geopy.geo.geometry import Patch

# It takes one array per parameter, and returns nested lists of arrays and numbers.
MapFunction: TypeAlias = Callable[..., object]

_NAMES = ("map", "map_der", "map_der2")  # of the user's functions, by the order of the derivative

# The check of the derivatives against central differences.
_CHECKED_POINTS = 7
_CHECKED_RANGE = (0.1, 0.9)  # away from the sides, where a map may be singular
_STEP = 1e-6
_TOLERANCE = 1e-4  # relative to the largest derivative
_CANCELLATION = 1e-8  # relative to the largest value: its round-off, divided by the step, with a margin


class AnalyticPatch(Patch):
    """A smooth map F from the unit interval, square or cube, given by functions of the parameters.

    Each function takes one array per parameter, and returns nested lists of arrays and numbers.
    The derivatives are checked against finite differences.

    Parameters
    ----------
    map
        The coordinates F_i.
    map_der
        The Jacobian, as [i][a] = ∂F_i/∂ξ_a.
    map_der2
        [i][a][b] = ∂²F_i/∂ξ_a∂ξ_b. Only Hessians, Laplacians and curvatures need it.
    ndim
        The number of parameters, where the signature of ``map`` does not tell it.

    >>> saddle = AnalyticPatch(lambda u, v: [u, v, u * v], lambda u, v: [[1, 0], [0, 1], [v, u]])
    >>> saddle.map(0.5, 1.0)
    array([0.5, 1. , 0.5])
    """

    def __init__(
        self,
        map: MapFunction,
        map_der: MapFunction,
        map_der2: MapFunction | None = None,
        *,
        ndim: int | None = None,
    ) -> None:
        self._functions = [map, map_der]
        if map_der2 is not None:
            self._functions.append(map_der2)
        for name, function in zip(_NAMES, self._functions):
            if not callable(function):
                raise InputError(f"{name} must be a function of the parameters, not {function!r}")

        self.ndim = _count_parameters(map) if ndim is None else checked_integer("ndim", ndim, 1)
        self.rdim = _count_coordinates(map, self.ndim)
        if not self.ndim <= self.rdim <= 3:
            raise InputError(f"map must return {self.ndim} to 3 coordinates, not {self.rdim}")

        # Moving the patch composes the functions with x ↦ matrix x + shift.
        self._matrix: Array = np.eye(self.rdim)
        self._shift: Array = np.zeros(self.rdim)

        for order in range(1, len(self._functions)):
            self._check_derivative(order)

    def __repr__(self) -> str:
        noun = "parameter" if self.ndim == 1 else "parameters"
        return f"<AnalyticPatch in {self.rdim}D: {self.ndim} {noun}>"

    @property
    def breaks(self) -> tuple[Array, ...]:
        return (np.array([0.0, 1.0]),) * self.ndim

    def continuity(self, direction: int) -> Array:
        return np.zeros(0)

    def derivatives(self, xi: Sequence[Array], inside: Array, order: int) -> list[Array]:
        if order >= len(self._functions):
            raise InputError("this needs the second derivatives of the map: give AnalyticPatch a map_der2")

        # Write out the grid of each cell, with the first direction fastest.
        index = np.indices([len(x) for x in xi]).reshape(self.ndim, -1, order="F")
        points = np.array([x[rows] for x, rows in zip(xi, index)])

        derivatives = [np.tensordot(self._matrix, self._call(k, points), 1) for k in range(order + 1)]
        derivatives[0] += self._shift[:, None, None]
        return derivatives

    def _transformed(self, matrix: Array, shift: Array) -> "AnalyticPatch":
        image = AnalyticPatch(*self._functions, ndim=self.ndim)
        image.rdim = len(matrix)
        image._matrix = matrix @ self._matrix
        image._shift = matrix @ self._shift + shift
        return image

    def _call(self, order: int, points: Array) -> Array:
        """One of the user's functions at the parameters (ndim, ...), checked and as one array."""
        name = _NAMES[order]
        flat = points.reshape(self.ndim, -1)
        with np.errstate(all="ignore"):  # what is not finite is reported below, with its place
            returned = self._functions[order](*flat.copy())

        unmoved_rdim = self._matrix.shape[1]
        shape = (unmoved_rdim,) + (self.ndim,) * order
        try:
            values = _stacked(returned, shape, flat.shape[1])
        except (TypeError, ValueError):
            expected = " x ".join(map(str, shape))
            raise InputError(f"{name} must return {expected} real arrays or numbers") from None

        if not np.isfinite(values).all():
            entry = tuple(np.argwhere(~np.isfinite(values))[0])
            where = _listed(flat[:, entry[-1]])
            raise InputError(f"{name} returned {values[entry]} at the parameters ({where})")
        return values.reshape(shape + points.shape[1:])

    def _check_derivative(self, order: int) -> None:
        """Compare one function with the central differences of the one before it."""
        points = np.random.default_rng(0).uniform(*_CHECKED_RANGE, (self.ndim, _CHECKED_POINTS))
        steps = _STEP * np.eye(self.ndim)[..., None]  # (parameter, direction of the step, 1)
        ahead = self._call(order - 1, points[:, None] + steps)
        behind = self._call(order - 1, points[:, None] - steps)
        differences = (ahead - behind) / (2 * _STEP)

        given = self._call(order, points)
        allowed = _TOLERANCE * np.abs(differences).max() + _CANCELLATION * np.abs(ahead).max()
        wrong = np.abs(given - differences) > allowed
        if not wrong.any():
            return

        first = tuple(np.argwhere(wrong)[0])
        where = _listed(points[:, first[-1]])
        entry = "".join(f"[{i}]" for i in first[:-1])
        raise InputError(
            f"{_NAMES[order]} is not the derivative of {_NAMES[order - 1]}: "
            f"at the parameters ({where}), its entry {entry} is {given[first]:.6g}, "
            f"but finite differences give {differences[first]:.6g}"
        )


def _count_parameters(function: MapFunction) -> int:
    """The number of positional parameters without a default."""
    parameters = parameters_of(function).values()
    positional = [p for p in parameters if p.kind in (p.POSITIONAL_ONLY, p.POSITIONAL_OR_KEYWORD)]
    required = [p for p in positional if p.default is p.empty]
    if not 1 <= len(required) <= 3:
        raise InputError("map must take 1, 2 or 3 parameters; where its signature does not tell, give ndim")
    return len(required)


def _count_coordinates(function: MapFunction, ndim: int) -> int:
    middles = np.full((ndim, 5), 0.5)
    returned = function(*middles)
    if isinstance(returned, Sized) and _is_nested(returned):
        return len(returned)
    return 1


def _stacked(value: object, shape: tuple[int, ...], count: int) -> Array:
    """One array ``shape`` + (count,) from nested lists. Levels of length 1 may be left out."""
    if shape == ():
        if value is None or isinstance(value, (list, tuple)) or np.iscomplexobj(np.asarray(value)):
            raise TypeError("an entry is no real array or number")
        return np.broadcast_to(np.asarray(value, dtype=float), (count,))

    if shape[0] == 1:
        has_level = _is_nested(value) or np.asarray(value).shape == (1,)
        if not has_level:
            value = [value]
    if not isinstance(value, Sized) or len(value) != shape[0]:
        raise ValueError("a level has the wrong length")
    entries = cast(Iterable[object], value)
    return np.array([_stacked(entry, shape[1:], count) for entry in entries])


def _is_nested(value: object) -> bool:
    """Whether a value holds several entries, rather than being one number or one array over the points."""
    return isinstance(value, (list, tuple)) or np.asarray(value).ndim > 1


def _listed(xi: Array) -> str:
    return ", ".join(f"{x:.6g}" for x in xi)
