"""What every mesh is: boxes in the parameter domain, with a quadrature rule."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from geopy._base.arrays import Array, Indices
from geopy._base.checks import checked_integer
from geopy._base.lazy import lazy
from geopy._base.picklable import Picklable
from geopy._base.ranks import ALONE, Agreed, Result, current_ranks
from geopy.errors import InputError
from geopy.geo import Geometry
from geopy.msh import regions
from geopy.msh.cells import Cells
from geopy.msh.interfaces import checked_interfaces, interfaces
from geopy.msh.partition import elements_of_rank
from geopy.msh.points import Points
from geopy.msh.quadrature import QuadratureRule
from geopy.msh.regions import Region


class _Where(NamedTuple):
    """What an integral is taken over: some boundaries, some interfaces, or else the elements."""

    labels: tuple[int, ...] | None = None
    interfaces: tuple[int, ...] | None = None
    blocks: int = 1

    def region(self, msh: regions.Elements, elements: Indices) -> Region:
        if self.labels is not None:
            return regions.sides(msh, elements, self.labels)
        if self.interfaces is not None:
            return interfaces(msh, elements, self.interfaces)
        return regions.volume(msh, elements, self.blocks)


class Mesh(Picklable, ABC):
    """The elements of a geometry. Meshes never change: refining one returns another.

    Attributes
    ----------
    geometry
        The domain, of one patch or of several.
    rules
        The quadrature rule of each direction.
    nel
        The number of elements. They count from 0.
    """

    geometry: Geometry
    rules: tuple[QuadratureRule, ...]
    nel: int

    @property
    def ndim(self) -> int:
        """The number of parameters."""
        return self.geometry.ndim

    @property
    def rdim(self) -> int:
        """The number of physical coordinates."""
        return self.geometry.rdim

    @property
    @abstractmethod
    def cells(self) -> Cells:
        """The ``patch``, ``level`` and parametric corners ``lower`` and ``upper`` of every element."""

    @abstractmethod
    def locate(self, patch: Indices, xi: Array) -> Indices:
        """The elements (n,) that hold the parameters ``xi`` (ndim, n) of the patches ``patch`` (n,)."""

    @property
    def measures(self) -> Array:
        """The length, area or volume of each element, by quadrature: (nel,)."""
        return self._measures.get(self._integrated_measures)

    def _integrated_measures(self) -> Array:
        measures = np.empty(self.nel)
        for elements, found in self.map_batches(lambda q: (q.element, q.dx.sum(axis=(0, 1, 2)))):
            measures[elements] = found
        return measures

    @lazy
    def centroids(self) -> Array:
        """The physical centre of mass of each element: (rdim, nel)."""
        moments = [(q.x * q.dx).sum(axis=(1, 2, 3)) / q.dx.sum(axis=(0, 1, 2)) for q in self.quadrature()]
        return np.hstack(moments)

    def quadrature(
        self,
        sides: int | Iterable[int] | None = None,
        interfaces: bool | Iterable[int] = False,
        elements: ArrayLike | None = None,
        *,
        blocks: int = 1,
        shared: bool = False,
    ) -> Region:
        """The quadrature points, as a sequence of batches of :class:`Points`.

        They lie in the elements, on their faces along some ``sides``, or on ``interfaces``, as for a form.
        A caller who holds several ``blocks`` of data at each point gets batches that are as much smaller.
        Within :func:`geopy.distributed`, ``shared`` leaves each rank the points of its own elements.

        >>> import geopy as gp
        >>> msh = gp.CartesianMesh(gp.geo.rectangle(2, 3), nsub=2, nquad=2)
        >>> float(sum(q.dx.sum() for q in msh.quadrature(sides=[1, 3])))
        5.0
        """
        if sides is not None and interfaces is not False:
            raise InputError("integrate over sides or over interfaces, not over both at once")
        if sides is not None:
            where = _Where(labels=regions.checked_labels(self.geometry, sides))
        elif interfaces is not False:
            where = _Where(interfaces=checked_interfaces(self.geometry, interfaces))
        else:
            where = _Where(blocks=checked_integer("blocks", blocks, minimum=1))

        ranks = current_ranks() if shared else ALONE
        if elements is not None:
            chosen = self.element_numbers(elements)
            if ranks.size > 1:
                chosen = np.intersect1d(chosen, elements_of_rank(self, ranks), assume_unique=True)
            return where.region(self, chosen)
        key = (where, ranks.rank, ranks.size)
        if key not in self._regions:
            self._regions[key] = where.region(self, elements_of_rank(self, ranks))
        return self._regions[key]

    def map_batches(
        self, function: Callable[[Points], Result], sides: int | Iterable[int] | None = None
    ) -> list[Result]:
        """``function(q)`` for each batch of :meth:`quadrature`. Ranks share the work, and all get the list.

        >>> import geopy as gp
        >>> msh = gp.CartesianMesh(gp.geo.rectangle(2, 3), nsub=2, nquad=1)
        >>> float(max(msh.map_batches(lambda q: q.x[1].max())))
        2.25
        """
        region = self.quadrature(sides, shared=True)
        by_rank = current_ranks().gathered(lambda: [function(q) for q in region])
        return [result for results in by_rank for result in results]

    def points_at(self, patch: Indices, xi: Array) -> Points:
        """Single points of weight 1, given by their patches (n,) and parameters (ndim, n)."""
        elements = self.locate(patch, xi)
        return regions.points_in(self, elements, list(xi[:, None]), np.ones((1, len(patch))))

    def element_numbers(self, elements: ArrayLike) -> Indices:
        """Some of our elements, each once and ascending, from a list of their numbers or from a mask."""
        given = np.asarray(elements)
        if given.dtype == bool:
            if given.shape != (self.nel,):
                raise InputError(
                    f"a mask needs one entry for each of the {self.nel} elements, not {given.size}"
                )
            return np.flatnonzero(given)
        if given.size and (given.dtype.kind not in "iu" or given.min() < 0 or given.max() >= self.nel):
            raise InputError(f"elements are integers from 0 to {self.nel - 1}, or a mask of them")
        return np.unique(given).astype(np.int64)

    def release(self) -> None:
        """Free the points, tables and sparsity, which are far larger than the mesh. They return on use."""
        self._regions.clear()

    @lazy
    def _regions(self) -> dict[tuple[_Where, int, int], Region]:
        """By the place, the rank and the number of ranks."""
        return {}

    @lazy
    def _measures(self) -> Agreed[Array]:
        return Agreed()
