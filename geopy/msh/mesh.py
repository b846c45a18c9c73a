"""What every mesh is: boxes in the parameter domain, with a quadrature rule."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from geopy._base.arrays import Array, Indices
from geopy._base.lazy import lazy
from geopy.errors import InputError
from geopy.geo.geometry import Geometry
from geopy.msh import regions
from geopy.msh.cells import Cells
from geopy.msh.points import Points
from geopy.msh.quadrature import QuadratureRule
from geopy.msh.regions import Region


class Mesh(ABC):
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

    @lazy
    def measures(self) -> Array:
        """The length, area or volume of each element, by quadrature: (nel,)."""
        return np.concatenate([q.dx.sum(axis=(0, 1, 2)) for q in self.quadrature()])

    @lazy
    def centroids(self) -> Array:
        """The physical centre of mass of each element: (rdim, nel)."""
        return np.hstack([(q.x * q.dx).sum(axis=(1, 2, 3)) for q in self.quadrature()]) / self.measures

    def quadrature(
        self,
        sides: int | Iterable[int] | None = None,
        interfaces: bool | Iterable[int] = False,
        elements: ArrayLike | None = None,
        blocks: int = 1,
    ) -> Region:
        """The quadrature points of the elements, of their faces on some boundaries, or on interfaces."""
        if sides is not None and interfaces is not False:
            raise InputError("integrate over sides or over interfaces, not over both at once")
        key: tuple[Any, ...] = (regions.volume, blocks)
        if sides is not None:
            key = (regions.sides, regions.checked_labels(self.geometry, sides))
        elif interfaces is not False:
            key = (regions.interfaces, regions.checked_interfaces(self.geometry, interfaces))
        if elements is not None:
            return key[0](self, self.element_numbers(elements), *key[1:])
        if key not in self._regions:
            self._regions[key] = key[0](self, np.arange(self.nel), *key[1:])
        return self._regions[key]

    @lazy
    def _regions(self) -> dict[Any, Region]:
        return {}

    def release(self) -> None:
        """Free the points, tables and sparsity, which are far larger than the mesh. They return on use."""
        self._regions.clear()

    def element_numbers(self, elements: ArrayLike) -> Indices:
        """Ascending element numbers, from a list of them or from a mask."""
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

    def _elements_of(self, points: Points) -> Indices | None:
        """Our element for each cell of the points, or None if a cell's points lie in several."""
        if self not in points._cache:
            low, high = (
                np.array([reduce(pick, x) for x in points.nodes]) for pick in (np.minimum, np.maximum)
            )
            # Points on the edge of a cell belong to the element on the cell's side of that edge.
            middle = (low + high) / 2
            elements = self.locate(points.cells.patch, middle + 1e-6 * (points.cells.center - middle))
            lower, upper = (corner.take(elements, axis=1) for corner in (self.cells.lower, self.cells.upper))
            inside = (low > lower - 1e-12) & (high < upper + 1e-12)
            points._cache[self] = elements if inside.all() or points.shape[0] == 1 else None
        return points._cache[self]

    def points_at(self, patch: Indices, xi: Array) -> Points:
        """Single points, given by their patches (n,) and parameters (ndim, n)."""
        elements = self.locate(patch, xi)
        return regions.points_in(self, elements, list(xi[:, None]), np.ones((1, len(patch))))
