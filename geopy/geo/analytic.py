"""Patches given by formulas."""

import inspect
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from geopy._base.arrays import Array
from geopy._base.checks import checked_integer
from geopy.errors import InputError
from geopy.geo.patch import Patch

_NAMES = ("map", "map_der", "map_der2")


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
        map: Callable[..., Any],
        map_der: Callable[..., Any],
        map_der2: Callable[..., Any] | None = None,
        *,
        ndim: int | None = None,
    ) -> None:
        self._functions = [map, map_der] + ([] if map_der2 is None else [map_der2])
        for name, function in zip(_NAMES, self._functions):
            if not callable(function):
                raise InputError(f"{name} must be a function of the parameters, not {function!r}")
        self.ndim = _count_parameters(map) if ndim is None else checked_integer("ndim", ndim, 1)
        point = map(*np.full((self.ndim, 5), 0.5))
        self.rdim = len(point) if isinstance(point, (list, tuple)) or np.ndim(point) > 1 else 1
        if not self.ndim <= self.rdim <= 3:
            raise InputError(f"map must return {self.ndim} to 3 coordinates, not {self.rdim}")
        # Moving the patch composes the functions with x ↦ matrix x + shift.
        self._matrix, self._shift = np.eye(self.rdim), np.zeros(self.rdim)
        for order in range(1, len(self._functions)):
            self._check_derivative(order)

    def __repr__(self) -> str:
        return f"<AnalyticPatch in {self.rdim}D: {self.ndim} parameter{'s' * (self.ndim > 1)}>"

    @property
    def breaks(self) -> tuple[Array, ...]:
        return (np.array([0.0, 1.0]),) * self.ndim

    def continuity(self, direction: int) -> Array:
        return np.zeros(0)

    def derivatives(self, xi: Sequence[Array], inside: Array, order: int) -> list[Array]:
        if order >= len(self._functions):
            raise InputError("this needs the second derivatives of the map: give AnalyticPatch a map_der2")
        index = np.indices([len(x) for x in xi]).reshape(self.ndim, -1, order="F")
        points = np.array([x[rows] for x, rows in zip(xi, index)])
        jets = [np.tensordot(self._matrix, self._call(k, points), 1) for k in range(order + 1)]
        jets[0] += self._shift[:, None, None]
        return jets

    def _transformed(self, matrix: Array, shift: Array) -> "AnalyticPatch":
        image = object.__new__(AnalyticPatch)
        image._functions, image.ndim, image.rdim = self._functions, self.ndim, len(matrix)
        image._matrix, image._shift = matrix @ self._matrix, matrix @ self._shift + shift
        return image

    def _call(self, order: int, points: Array) -> Array:
        """One of the user's functions at the parameters (ndim, ...), checked and as one array."""
        flat, shape = points.reshape(self.ndim, -1), (self._matrix.shape[1],) + (self.ndim,) * order
        with np.errstate(all="ignore"):
            returned = self._functions[order](*flat.copy())
        try:
            values = _stacked(returned, shape, flat.shape[1])
        except (TypeError, ValueError):
            expected = " x ".join(map(str, shape))
            raise InputError(f"{_NAMES[order]} must return {expected} real arrays or numbers") from None
        if not np.isfinite(values).all():
            entry = tuple(np.argwhere(~np.isfinite(values))[0])
            where = ", ".join(f"{x:.6g}" for x in flat[:, entry[-1]])
            raise InputError(f"{_NAMES[order]} returned {values[entry]} at the parameters ({where})")
        return values.reshape(shape + points.shape[1:])

    def _check_derivative(self, order: int) -> None:
        points, step = np.random.default_rng(0).uniform(0.1, 0.9, (self.ndim, 1, 7)), 1e-6
        shifts = step * np.eye(self.ndim)[..., None]
        ahead, behind = (self._call(order - 1, points + sign * shifts) for sign in (1, -1))
        given, differences = self._call(order, points[:, 0]), (ahead - behind) / (2 * step)
        wrong = np.abs(given - differences) > 1e-4 * np.abs(differences).max() + 1e-8 * np.abs(ahead).max()
        if wrong.any():
            *entry, k = np.argwhere(wrong)[0]
            where = ", ".join(f"{x:.6g}" for x in points[:, 0, k])
            raise InputError(
                f"{_NAMES[order]} is not the derivative of {_NAMES[order - 1]}: at the parameters ({where}), "
                f"its entry {''.join(f'[{i}]' for i in entry)} is {given[(*entry, k)]:.6g}, "
                f"but finite differences give {differences[(*entry, k)]:.6g}"
            )


def _count_parameters(function: Callable[..., Any]) -> int:
    try:
        parameters = list(inspect.signature(function).parameters.values())
    except ValueError:
        parameters = []
    count = sum(p.default is p.empty and p.kind <= p.POSITIONAL_OR_KEYWORD for p in parameters)
    if not 1 <= count <= 3:
        raise InputError("map must take 1, 2 or 3 parameters; where its signature does not tell, give ndim")
    return count


def _stacked(value: Any, shape: tuple[int, ...], count: int) -> Array:
    """One array ``shape`` + (count,) from nested lists. Levels of length 1 may be left out."""
    if not shape:
        if np.iscomplexobj(value) or value is None or isinstance(value, (list, tuple)):
            raise TypeError
        return np.broadcast_to(np.asarray(value, dtype=float), (count,))
    if shape[0] == 1:
        wrapped = isinstance(value, (list, tuple)) or np.ndim(value) > 1 or np.shape(value) == (1,)
        value = value if wrapped else [value]
    if len(value) != shape[0]:
        raise ValueError
    return np.array([_stacked(entry, shape[1:], count) for entry in value])
