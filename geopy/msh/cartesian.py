"""Tensor-product meshes."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from geopy._base.arrays import Array, Indices
from geopy._base.checks import checked_per_direction
from geopy._base.lazy import lazy
from geopy._base.real_numbers import real_array
from geopy._base.tabulated import tabulated
from geopy.errors import InputError
from geopy.geo import Geometry
from geopy.msh.cells import Cells, Grids, by_patch
from geopy.msh.mesh import Mesh
from geopy.msh.quadrature import QuadratureRule
from geopy.msh.regions import SAME_PARAMETER

MOST_ELEMENTS_PER_DIRECTION = 2**22  # every level keeps its knots, which then take tens of megabytes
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

    Attributes
    ----------
    breaks
        The ends of the elements: ``breaks[patch][direction]``.
    numbering
        From the numbers of the elements to their indices in the grids, and back.
    level
        How often the mesh was halved by :attr:`finer`.

    >>> import geopy as gp
    >>> msh = CartesianMesh(gp.geo.square(), nsub=(2, 3), nquad=2)
    >>> msh.nel, msh.breaks[0][0]
    (6, array([0. , 0.5, 1. ]))
    """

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
        rules = _rules(nquad, geometry.ndim)
        extra: Sequence[ArrayLike] = [[]] * geometry.ndim if breaks is None else breaks
        if len(extra) != geometry.ndim:
            raise InputError(f"breaks needs one list for each of the {geometry.ndim} directions")
        ends = []
        for patch, parts in zip(geometry.patches, _parts_by_patch(nsub, geometry)):
            spans = map(_merged, patch.breaks, extra)
            ends.append(tuple(map(_subdivide, spans, parts)))
        self._lay_out(geometry, rules, ends, level=0)

    def _lay_out(
        self,
        geometry: Geometry,
        rules: tuple[QuadratureRule, ...],
        breaks: list[tuple[Array, ...]],
        level: int,
    ) -> None:
        self.geometry = geometry
        self.rules = rules
        self.breaks = tuple(breaks)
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
        """The numbers 0, ..., nel − 1, unless they are too many to work on."""
        if self.nel > MOST_ELEMENTS:
            raise InputError(f"a mesh of {self.nel} elements is past the limit of {MOST_ELEMENTS}")
        return np.arange(self.nel)

    # A hierarchy asks its levels about a few elements at a time, so nothing below visits the whole grid.

    @lazy
    def finer(self) -> "CartesianMesh":
        """The mesh with every element halved."""
        return _HalvedMesh(self)

    @tabulated(lambda self: self.nel, Cells.take)
    def cells_of(self, elements: Indices) -> Cells:
        """The boxes of some elements."""
        lower, upper = np.empty((2, self.ndim, len(elements)))
        for patch, which, index in self.numbering.split(elements):
            for k, ends in enumerate(self.breaks[patch]):
                lower[k, which] = ends[index[k]]
                upper[k, which] = ends[index[k] + 1]
        return Cells(self.numbering.patch_of(elements), np.full(len(elements), self.level), lower, upper)

    @tabulated(lambda self: self.nel)
    def children(self, elements: Indices) -> Indices:
        """The 2^ndim elements of the :attr:`finer` mesh in each of n of ours: (2^ndim, n)."""
        children = np.empty((2**self.ndim, len(elements)), np.int64)
        for patch, which, index in self.numbering.split(elements):
            halves = 2 * index[:, None] + [[0], [1]]
            children[:, which] = self.finer.numbering.ravel_products(patch, list(halves))
        return children

    def parents(self, elements: Indices) -> Indices:
        """For the :attr:`finer` of another mesh, the element of that one which holds each of ours."""
        raise InputError("the elements of level 0 have no parents")


class _HalvedMesh(CartesianMesh):
    """A level above the first. It keeps the numbering of the mesh below, but not that mesh."""

    def __init__(self, coarser: CartesianMesh) -> None:
        halved = [tuple(_subdivide(ends, 2) for ends in patch) for patch in coarser.breaks]
        self._lay_out(coarser.geometry, coarser.rules, halved, coarser.level + 1)
        self._coarser_numbering = coarser.numbering

    @tabulated(lambda self: self.nel)
    def parents(self, elements: Indices) -> Indices:
        parents = np.empty(len(elements), np.int64)
        for patch, which, index in self.numbering.split(elements):
            parents[which] = self._coarser_numbering.ravel(patch, index // 2)
        return parents


class MeshOnBreaks(CartesianMesh):
    """Another mesh with other ``breaks[patch][direction]``."""

    def __init__(self, other: CartesianMesh, breaks: list[tuple[Array, ...]]) -> None:
        self._lay_out(other.geometry, other.rules, breaks, level=0)


class SubdividedMesh(CartesianMesh):
    """Another mesh with further ``breaks[patch][direction]``, and then each element cut into ``nsub``."""

    def __init__(
        self, coarser: CartesianMesh, nsub: object, breaks: Sequence[Sequence[Array]], nquad: object
    ) -> None:
        geometry = coarser.geometry
        ends = []
        for old, extra, parts in zip(coarser.breaks, breaks, _parts_by_patch(nsub, geometry)):
            ends.append(tuple(map(_subdivide, map(_merged, old, extra), parts)))
        self._lay_out(geometry, _rules(nquad, geometry.ndim), ends, level=0)


def _rules(nquad: object, ndim: int) -> tuple[QuadratureRule, ...]:
    given = list(nquad) if np.iterable(nquad) else [nquad] * ndim
    if len(given) != ndim:
        raise InputError(f"nquad needs one entry, or one for each of the {ndim} directions, not {nquad!r}")
    return tuple(rule if isinstance(rule, QuadratureRule) else QuadratureRule.gauss(rule) for rule in given)


def _parts_by_patch(nsub: object, geometry: Geometry) -> list[tuple[int, ...]]:
    """Into how many parts the knot spans are cut, for each patch and direction."""
    npatches = len(geometry.patches)
    given = list(nsub) if np.iterable(nsub) else []
    if not any(map(np.iterable, given)):  # the same for all patches
        given = [nsub] * npatches
    if len(given) != npatches:
        raise InputError(f"nsub has lists for {len(given)} patches, but the geometry has {npatches}")
    return [checked_per_direction("nsub", parts, geometry.ndim, minimum=1) for parts in given]


def _merged(knots: Array, extra: ArrayLike) -> Array:
    added = np.unique(real_array("breaks", extra))
    if not ((added >= 0) & (added <= 1)).all():
        raise InputError("breaks are parameters, so they lie between 0 and 1")
    above = knots.searchsorted(added).clip(1, len(knots) - 1)
    distance_to_knots = np.minimum(added - knots[above - 1], knots[above] - added)
    return np.union1d(knots, added[distance_to_knots > SAME_PARAMETER])


def _subdivide(ends: Array, parts: int) -> Array:
    count = (len(ends) - 1) * parts
    if count > MOST_ELEMENTS_PER_DIRECTION:
        raise InputError(
            f"{count} elements in one direction are past the limit of {MOST_ELEMENTS_PER_DIRECTION}"
        )
    starts = ends[:-1, None] + np.diff(ends)[:, None] * (np.arange(parts) / parts)
    cut = np.append(starts, ends[-1])
    cut.flags.writeable = False
    return cut
