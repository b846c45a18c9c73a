"""Continuous splines on several patches."""

from collections.abc import Sequence

import numpy as np

from geopy import CartesianMesh, InputError
from geopy.extend import (
    BSplineLevel,
    Indices,
    Level,
    NurbsLevel,
    RationalValues,
    SparseRows,
    UniformSpace,
    bspline_level,
    lazy,
)
from geopy.geo import Interface
from geopy_multipatch._interfaces import describe_interface
from geopy_multipatch._matching import across, near_sides, require_matching_knots
from geopy_multipatch._rows import Remembered, either

_WEIGHT_TOLERANCE = 1e-6  # relative; files round their weights


class C0Space(UniformSpace):
    """The splines S(p, r) of every patch, joined continuously: B-splines that meet become one function.

    The knots must be the same on both sides of each interface. Functions count patch by patch, the first
    direction fastest; a shared one counts where it first occurs.

    Parameters
    ----------
    degree, regularity
        p ≥ 1 and r inside the patches, one number or one per direction. The default is r = p − 1.
    nurbs
        Join the isoparametric functions of :class:`geopy.NurbsSpace` instead of B-splines.

    >>> import geopy as gp
    >>> from geopy_multipatch import shapes
    >>> C0Space(gp.CartesianMesh(shapes.l_shape(), nsub=2, nquad=3), degree=2)
    <C0Space of degree 2: 40 functions on 12 elements>
    """

    def __init__(
        self,
        msh: CartesianMesh,
        degree: int | Sequence[int],
        regularity: int | Sequence[int] | None = None,
        *,
        nurbs: bool = False,
    ) -> None:
        bsplines = bspline_level(msh, degree, regularity)
        if min(bsplines.degree) < 1:
            raise InputError(f"a continuous space needs a degree of at least 1, not {degree}")
        require_matching_knots(bsplines)

        apart: Level = bsplines
        if nurbs:
            apart = NurbsLevel.on(bsplines)
            self.push_forward = RationalValues
            _require_matching_weights(apart)
        super().__init__(C0Level(apart))


class C0Level(Level):
    """Joins a level that has one function per B-spline.

    The *orbit* of a B-spline holds all that a chain of interfaces leads to from it: itself alone inside a
    patch, two on an interface, and more where several patches meet. Each orbit becomes one function, whose
    id is the least id of its B-splines.
    """

    def __init__(self, apart: Level) -> None:
        self.bsplines = apart.bsplines
        self._apart = apart

        # For each patch its interfaces, turned so that it is their first patch.
        self._leaving: list[list[Interface]] = [[] for _ in self.msh.geometry.patches]
        for interface in self.msh.geometry.interfaces:
            for seen in (interface, interface.reversed()):
                self._leaving[seen.first.patch].append(seen)

    @lazy
    def finer(self) -> "C0Level":
        return C0Level(self._apart.finer)

    def rebuilt(self, bsplines: BSplineLevel) -> "C0Level":
        require_matching_knots(bsplines)
        return C0Level(self._apart.rebuilt(bsplines))

    @property
    def continuity(self) -> int:
        inside = self.bsplines.continuity_in_patches
        return min(inside, 0) if self.msh.geometry.interfaces else inside

    def combine(self, bsplines: Indices) -> SparseRows:
        return self._joined(self._apart.combine(bsplines))

    def duals(self, functions: Indices) -> SparseRows:
        # Any B-spline of an orbit tells the coefficient, so take the one that has the function's id.
        return self._apart.duals(functions)

    def two_scale(self, finer_functions: Indices) -> SparseRows:
        return self._apart.two_scale(finer_functions).then(self._functions_of)

    def support(self, functions: Indices) -> SparseRows:
        outer = near_sides(self.bsplines, functions, layers=1)
        return either(functions, outer, self._supports, self.bsplines.support)

    def support_size(self, functions: Indices) -> Indices:
        sizes = self.bsplines.support_size(functions)
        outer = near_sides(self.bsplines, functions, layers=1)
        sizes[outer] = self._supports(functions[outer]).lengths
        return sizes

    def _functions_of(self, bsplines: Indices) -> SparseRows:
        return self._joined(SparseRows.picking(bsplines))

    def _joined(self, rows: SparseRows) -> SparseRows:
        """The rows with each B-spline among their columns replaced by its function."""
        columns = rows.columns.copy()
        outer = near_sides(self.bsplines, columns, layers=1)
        orbits = self._orbits(columns[outer])
        columns[outer] = orbits.columns[orbits.starts[:-1]]  # the first of each orbit is its least
        return rows._replace(columns=columns)

    @lazy
    def _supports(self) -> Remembered:
        return Remembered(self._find_supports)

    @lazy
    def _orbits(self) -> Remembered:
        return Remembered(self._find_orbits)

    def _find_supports(self, functions: Indices) -> SparseRows:
        return self._orbits(functions).then(self.bsplines.support)

    def _find_orbits(self, bsplines: Indices) -> SparseRows:
        """For each B-spline its orbit, ascending."""
        # A pair is a row of the result and a member of its orbit. Cross interfaces until no pair is new.
        pairs = np.array([np.arange(len(bsplines)), bsplines])
        count = 0
        while count < pairs.shape[1]:
            count = pairs.shape[1]
            pairs = _distinct_pairs(np.hstack([pairs, *self._across_interfaces(pairs)]))

        rows, members = pairs
        return SparseRows.from_entries(rows, members, np.ones(count), len(bsplines))

    def _across_interfaces(self, pairs: Indices) -> list[Indices]:
        """For pairs (2, n) of a row and a B-spline, the pairs of that row and the B-spline's partners."""
        rows, members = pairs
        found = []
        for patch, which, index in self.bsplines.numbering.split(members):
            for interface in self._leaving[patch]:
                on_interface, partners = across(self.bsplines, interface, index)
                found.append(np.array([rows[which][on_interface], partners]))
        return found


def _distinct_pairs(pairs: Indices) -> Indices:
    """The columns of (2, n) without repeats, ascending by their first entry and then by their second."""
    first, second = pairs
    pairs = pairs[:, np.lexsort([second, first])]
    differs_from_previous = np.diff(pairs, prepend=-1).any(axis=0)
    return pairs[:, differs_from_previous]


def _require_matching_weights(level: Level) -> None:
    """The functions w_i B_i / W of two sides agree if their weights do, up to a common factor."""
    numbering = level.bsplines.numbering
    for number, interface in enumerate(level.msh.geometry.interfaces):
        patch = interface.first.patch
        index = np.indices(numbering.shapes[patch]).reshape(level.msh.ndim, -1)
        on_interface, theirs = across(level.bsplines, interface, index)
        ours = numbering.ravel(patch, index[:, on_interface])

        # The one coefficient that this level has for a B-spline is its weight.
        ratio = level.combine(ours).values / level.combine(theirs).values
        if np.ptp(ratio) > _WEIGHT_TOLERANCE * ratio.max():
            raise InputError(
                f"the weights do not match on {describe_interface(number, interface)}: "
                f"their ratio runs from {ratio.min():.7g} to {ratio.max():.7g}; "
                "B-splines (nurbs=False) need no weights"
            )
