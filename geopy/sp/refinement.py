"""Refining a whole space, by knots or by degree."""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from geopy._base.arrays import Array
from geopy._base.checks import checked_per_direction
from geopy._base.real_numbers import real_array
from geopy.errors import InputError
from geopy.msh.cartesian import CartesianMesh, SubdividedMesh
from geopy.msh.quadrature import QuadratureRule
from geopy.msh.regions import SAME_PARAMETER
from geopy.sp.level import BSplineLevel
from geopy.sp.spline_basis import HIGHEST_DEGREE, SplineBasis

PerDirection: TypeAlias = int | Sequence[int]
Parts: TypeAlias = PerDirection | Sequence[Sequence[int]]
Knots: TypeAlias = Sequence[ArrayLike] | Sequence[Sequence[ArrayLike]]
Rules: TypeAlias = int | QuadratureRule | Sequence[int | QuadratureRule]


class Refinement:
    """What :func:`geopy.sp_refine` was asked for, with the same arguments. A space gets it in ``rebuilt``.

    Attributes
    ----------
    only_halves
        Whether every element is halved, and nothing else changes.
    inserts_knots
        Whether ``knots`` were given.

    >>> import geopy as gp
    >>> level = gp.extend.bspline_level(gp.CartesianMesh(gp.geo.interval(), nquad=2), 1, 0)
    >>> Refinement(degree=2, knots=[[0.25]]).bsplines(level).bases[0][0].knots.tolist()
    [0.0, 0.0, 0.0, 0.25, 0.25, 1.0, 1.0, 1.0]
    """

    def __init__(
        self,
        nsub: Parts | None = None,
        degree: PerDirection | None = None,
        regularity: PerDirection | None = None,
        *,
        knots: Knots | None = None,
        nquad: Rules | None = None,
    ) -> None:
        same_splines = degree is None and regularity is None and knots is None
        if nsub is None:
            nsub = 2 if same_splines else 1
        self.only_halves = same_splines and nquad is None and isinstance(nsub, int | np.integer) and nsub == 2
        self.inserts_knots = knots is not None
        self._nsub = nsub
        self._degree = degree
        self._regularity = regularity
        self._knots = knots
        self._nquad = nquad
        self._meshes: dict[CartesianMesh, CartesianMesh] = {}  # the components of a vector share theirs

    def bsplines(self, level: BSplineLevel) -> BSplineLevel:
        """The B-splines that contain the given ones."""
        if self.only_halves:
            return level.finer
        degrees = self._degrees(level)
        regularities = self._regularities(level, degrees)
        inserted = _knots_by_patch(self._knots, level.msh)
        if level.msh not in self._meshes:
            self._meshes[level.msh] = SubdividedMesh(level.msh, self._nsub, inserted, self._rules(level))
        msh = self._meshes[level.msh]

        bases = []
        for old, breaks, knots in zip(level.bases, msh.breaks, inserted):
            bases.append(list(map(_refined_basis, old, breaks, knots, degrees, regularities)))
        return BSplineLevel(msh, bases, [p - r for p, r in zip(degrees, regularities)])

    def _degrees(self, level: BSplineLevel) -> tuple[int, ...]:
        if self._degree is None:
            return level.degree
        degrees = checked_per_direction("degree", self._degree, level.msh.ndim, minimum=0)
        if any(new < old for new, old in zip(degrees, level.degree)):
            raise InputError(f"refining cannot lower the degree from {level.degree} to {degrees}")
        if max(degrees) > HIGHEST_DEGREE:
            raise InputError(f"the degree {max(degrees)} is past the limit of {HIGHEST_DEGREE}")
        return degrees

    def _regularities(self, level: BSplineLevel, degrees: tuple[int, ...]) -> tuple[int, ...]:
        if self._regularity is None:
            return tuple(p - m for p, m in zip(level.degree, level.multiplicity))
        regularities = checked_per_direction("regularity", self._regularity, level.msh.ndim, minimum=-1)
        if any(r >= p for p, r in zip(degrees, regularities)):
            raise InputError(f"the regularity {self._regularity} must be less than the degree {degrees}")
        return regularities

    def _rules(self, level: BSplineLevel) -> Rules:
        """Each further degree needs a further Gauss point."""
        if self._nquad is not None:
            return self._nquad
        raised = [new - old for new, old in zip(self._degrees(level), level.degree)]
        return [len(rule.nodes) + more if more else rule for rule, more in zip(level.msh.rules, raised)]


def _refined_basis(old: SplineBasis, breaks: Array, knots: Array, p: int, r: int) -> SplineBasis:
    """The basis on more breaks. It is nowhere smoother than before, and loses an order with each knot."""
    repeats = np.zeros(len(breaks), np.int64)
    repeats[breaks.searchsorted(old.breaks)] = old.multiplicities + (p - old.degree)
    np.add.at(repeats, breaks.searchsorted(knots - SAME_PARAMETER), 1)
    repeats = np.maximum(repeats, p - r)
    if repeats.max() > p + 1:
        raise InputError(
            f"the knot {breaks[repeats.argmax()]:.6g} would occur {repeats.max()} times, "
            f"but the degree {p} allows {p + 1}"
        )
    return SplineBasis(p, breaks, repeats, old.periodic)


def _knots_by_patch(knots: Knots | None, msh: CartesianMesh) -> list[list[Array]]:
    """The knots to insert, for each patch and direction."""
    npatches = len(msh.breaks)
    if knots is None:
        return [[np.zeros(0)] * msh.ndim] * npatches

    lists = _entries(knots)
    is_by_patch = any(np.iterable(entry) for each in lists for entry in _entries(each))
    by_patch = list(map(_entries, lists)) if is_by_patch else [lists] * npatches
    if len(by_patch) != npatches:
        raise InputError(f"knots has lists for {len(by_patch)} patches, but the geometry has {npatches}")
    if any(len(patch) != msh.ndim or not all(map(np.iterable, patch)) for patch in by_patch):
        raise InputError(f"knots needs one list for each of the {msh.ndim} directions, even if it is empty")
    return [list(map(_checked_knots, patch)) for patch in by_patch]


def _entries(given: object) -> list[object]:
    return list(given) if np.iterable(given) else []


def _checked_knots(given: object) -> Array:
    knots = real_array("knots", given).ravel()
    if not ((knots > SAME_PARAMETER) & (knots < 1 - SAME_PARAMETER)).all():
        raise InputError("inserted knots are parameters, so they lie strictly between 0 and 1")
    ascending = np.sort(knots)
    is_new = np.diff(ascending, prepend=0) > SAME_PARAMETER  # 0.1 + 0.2 repeats 0.3
    return ascending[is_new][is_new.cumsum() - 1]
