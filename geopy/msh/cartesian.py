"""Tensor-product meshes."""

from collections.abc import Sequence
from copy import copy
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from geopy._base.arrays import Array, Indices
from geopy._base.checks import checked_per_direction
from geopy._base.lazy import lazy
from geopy._base.tabulated import tabulated
from geopy.errors import InputError
from geopy.geo.geometry import Geometry
from geopy.msh.cells import Cells, Grids, by_patch
from geopy.msh.mesh import Mesh
from geopy.msh.quadrature import QuadratureRule

MOST_ELEMENTS_PER_DIRECTION = 2**22
MOST_ELEMENTS = 2**26  # in use at one time; a level of a hierarchy may have more


class CartesianMesh(Mesh):
    """A tensor-product grid on every patch. Elements count patch by patch, the first direction fastest.

    Parameters
    ----------
    geometry
        One patch, or several.
    nsub
        Into how many equal parts each knot span of the geometry is cut: one number, one per direction, or
        a list with one per direction for each patch.
    nquad
        The number of Gauss points per element, usually the degree plus one, or a :class:`QuadratureRule`.
        One for all directions, or one for each.
    breaks
        Further parameters at which to cut, one list per direction, for unequal elements. They are added
        to the geometry's knots before ``nsub`` is applied.

    >>> import geopy as gp
    >>> msh = CartesianMesh(gp.geo.square(), nsub=(2, 3), nquad=2)
    >>> msh.nel, msh.breaks[0][0]
    (6, array([0. , 0.5, 1. ]))
    """

    _coarser_grids: Grids

    def __init__(
        self,
        geometry: Geometry,
        nsub: int | Sequence[int] | Sequence[Sequence[int]] = 1,
        *,
        nquad: int | QuadratureRule | Sequence[int | QuadratureRule],
        breaks: Sequence[ArrayLike] | None = None,
    ) -> None:
        if not isinstance(geometry, Geometry):
            raise InputError(f"a mesh needs a geometry, such as geo_load(...) returns, not {geometry!r}")
        self.geometry, self.rules = geometry, _rules(nquad, geometry.ndim)
        extra: Sequence[ArrayLike] = [[]] * geometry.ndim if breaks is None else breaks
        if len(extra) != geometry.ndim:
            raise InputError(f"breaks needs one list for each of the {geometry.ndim} directions")
        cuts = zip(geometry.patches, _cuts_by_patch(nsub, geometry))
        self._set_breaks(
            [list(map(_subdivide, map(_merged, patch.breaks, extra), n)) for patch, n in cuts], 0
        )

    def _set_breaks(self, breaks: list[list[Array]], level: int) -> None:
        self.breaks = tuple(map(tuple, breaks))
        """The ends of the elements: ``breaks[patch][direction]``."""
        self.level = level
        self.numbering = Grids([[len(ends) - 1 for ends in patch] for patch in breaks])
        self.nel = self.numbering.size

    def __repr__(self) -> str:
        grids = ", ".join(" x ".join(map(str, shape)) for shape in self.numbering.shapes)
        return f"<CartesianMesh with {self.nel} elements: {grids}>"

    @lazy
    def cells(self) -> Cells:
        return self.cells_of(self.all_elements())

    def locate(self, patch: Indices, xi: Array) -> Indices:
        elements = np.empty(len(patch), np.int64)
        for k, which in by_patch(patch):
            index = [ends[1:-1].searchsorted(x[which], side="right") for ends, x in zip(self.breaks[k], xi)]
            elements[which] = self.numbering.ravel(k, index)
        return elements

    def all_elements(self) -> Indices:
        if self.nel > MOST_ELEMENTS:
            raise InputError(f"a mesh of {self.nel} elements is past the limit of {MOST_ELEMENTS}")
        return np.arange(self.nel)

    # A hierarchy asks its levels about a few elements at a time, so nothing below visits the whole grid.

    @lazy
    def finer(self) -> "CartesianMesh":
        """The mesh with every element halved."""
        finer = copy(self)
        finer.__dict__ = {"geometry": self.geometry, "rules": self.rules, "_coarser_grids": self.numbering}
        finer._set_breaks([[_subdivide(ends, 2) for ends in patch] for patch in self.breaks], self.level + 1)
        return finer

    @tabulated(lambda self: self.nel, Cells.take)
    def cells_of(self, elements: Indices) -> Cells:
        lower, upper = np.empty((2, self.ndim, len(elements)))
        for patch, which, index in self.numbering.split(elements):
            for k, ends in enumerate(self.breaks[patch]):
                lower[k, which], upper[k, which] = ends[index[k]], ends[index[k] + 1]
        return Cells(self.numbering.patch_of(elements), np.full(len(elements), self.level), lower, upper)

    @tabulated(lambda self: self.nel)
    def children(self, elements: Indices) -> Indices:
        """The 2^ndim elements of the finer mesh in each of ours: (2^ndim, n)."""
        children = np.empty((2**self.ndim, len(elements)), np.int64)
        for patch, which, index in self.numbering.split(elements):
            children[:, which] = self.finer.numbering.ravel_products(
                patch, list(2 * index[:, None] + [[0], [1]])
            )
        return children

    @tabulated(lambda self: self.nel)
    def parents(self, elements: Indices) -> Indices:
        """For a mesh that was made by halving another, the element of that one which holds each of ours."""
        parents = np.empty(len(elements), np.int64)
        for patch, which, index in self.numbering.split(elements):
            parents[which] = self._coarser_grids.ravel(patch, index >> 1)
        return parents


def _rules(nquad: Any, ndim: int) -> tuple[QuadratureRule, ...]:
    given = list(nquad) if np.iterable(nquad) else [nquad] * ndim
    if len(given) != ndim:
        raise InputError(f"nquad needs one entry, or one for each of the {ndim} directions, not {nquad!r}")
    return tuple(rule if isinstance(rule, QuadratureRule) else QuadratureRule.gauss(rule) for rule in given)


def _cuts_by_patch(nsub: Any, geometry: Geometry) -> list[tuple[int, ...]]:
    npatches = len(geometry.patches)
    given = list(nsub) if np.iterable(nsub) and any(map(np.iterable, nsub)) else [nsub] * npatches
    if len(given) != npatches:
        raise InputError(f"nsub has lists for {len(given)} patches, but the geometry has {npatches}")
    return [checked_per_direction("nsub", cuts, geometry.ndim, minimum=1) for cuts in given]


def _merged(knots: Array, extra: ArrayLike) -> Array:
    added = np.unique(np.asarray(extra, dtype=float))
    if not ((added >= 0) & (added <= 1)).all():
        raise InputError("breaks are parameters, so they lie between 0 and 1")
    return np.union1d(knots, added[np.abs(added[:, None] - knots).min(axis=1) > 1e-12])


def _subdivide(ends: Array, parts: int) -> Array:
    count = (len(ends) - 1) * parts
    if count > MOST_ELEMENTS_PER_DIRECTION:
        raise InputError(
            f"{count} elements in one direction are past the limit of {MOST_ELEMENTS_PER_DIRECTION}"
        )
    cut = np.append(ends[:-1, None] + np.diff(ends)[:, None] * (np.arange(parts) / parts), ends[-1])
    cut.flags.writeable = False
    return cut
