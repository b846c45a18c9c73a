"""Continuous splines on several patches."""

from collections.abc import Sequence

import numpy as np

from geopy import CartesianMesh, InputError
from geopy.extend import (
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
from geopy_multipatch._matching import across, name_of, near_sides, require_matching_knots
from geopy_multipatch._rows import Remembered, either

_WEIGHT_TOLERANCE = 1e-6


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
            apart, self.push_forward = NurbsLevel.on(bsplines), RationalValues
            _require_matching_weights(apart)
        super().__init__(C0Level(apart))


class C0Level(Level):
    """Joins a level that has one function per B-spline. A function's id is the least id of its B-splines."""

    def __init__(self, apart: Level) -> None:
        self.bsplines, self._apart = apart.bsplines, apart
        self._orbits = Remembered(self._find_orbits)
        self._supports = Remembered(lambda functions: self._orbits(functions).then(self.bsplines.support))
        self._leaving: list[list[Interface]] = [[] for _ in self.msh.geometry.patches]
        for interface in self.msh.geometry.interfaces:
            for seen in (interface, interface.reversed()):
                self._leaving[seen.first.patch].append(seen)

    @lazy
    def finer(self) -> "C0Level":
        return C0Level(self._apart.finer)

    @property
    def continuity(self) -> int:
        inside = self.bsplines.continuity_in_patches
        return min(inside, 0) if self.msh.geometry.interfaces else inside

    def combine(self, bsplines: Indices) -> SparseRows:
        return self._joined(self._apart.combine(bsplines))

    def duals(self, functions: Indices) -> SparseRows:
        return self._apart.duals(functions)

    def two_scale(self, finer_functions: Indices) -> SparseRows:
        return self._apart.two_scale(finer_functions).then(lambda ids: self._joined(SparseRows.picking(ids)))

    def support(self, functions: Indices) -> SparseRows:
        outer = near_sides(self.bsplines, functions, 1)
        return either(functions, outer, self._supports, self.bsplines.support)

    def support_size(self, functions: Indices) -> Indices:
        sizes, outer = self.bsplines.support_size(functions), near_sides(self.bsplines, functions, 1)
        sizes[outer] = self._supports(functions[outer]).lengths
        return sizes

    def _joined(self, rows: SparseRows) -> SparseRows:
        """The rows with each B-spline among their columns replaced by its function."""
        columns, outer = rows.columns.copy(), near_sides(self.bsplines, rows.columns, 1)
        orbits = self._orbits(columns[outer])
        columns[outer] = orbits.columns[orbits.starts[:-1]]
        return rows._replace(columns=columns)

    def _find_orbits(self, bsplines: Indices) -> SparseRows:
        """For each B-spline, all that a chain of interfaces leads to, ascending."""
        pairs, before = np.array([np.arange(len(bsplines)), bsplines]), 0
        while before < pairs.shape[1]:
            before, found = pairs.shape[1], [pairs]
            for patch, which, index in self.bsplines.numbering.split(pairs[1]):
                for interface in self._leaving[patch]:
                    on, partners = across(self.bsplines, interface, index)
                    found.append(np.array([pairs[0, which][on], partners]))
            pairs = np.hstack(found)
            pairs = pairs[:, np.lexsort(pairs[::-1])]
            pairs = pairs[:, np.diff(pairs, prepend=-1).any(axis=0)]
        return SparseRows.from_entries(pairs[0], pairs[1], np.ones(before), len(bsplines))


def _require_matching_weights(level: Level) -> None:
    """The functions w_i B_i / W of two sides agree if their weights do, up to a common factor."""
    numbering = level.bsplines.numbering
    for number, interface in enumerate(level.msh.geometry.interfaces):
        patch = interface.first.patch
        index = np.indices(numbering.shapes[patch]).reshape(level.msh.ndim, -1)
        on, partners = across(level.bsplines, interface, index)
        ratio = level.combine(numbering.ravel(patch, index[:, on])).values / level.combine(partners).values
        if np.ptp(ratio) > _WEIGHT_TOLERANCE * ratio.max():
            raise InputError(
                f"the weights do not match on {name_of(number, interface)}: their ratio runs from "
                f"{ratio.min():.7g} to {ratio.max():.7g}; B-splines (nurbs=False) need no weights"
            )
