"""The one interface that all spaces share."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from geopy._base.arrays import Indices
from geopy._base.lazy import lazy
from geopy._base.sparse_rows import SparseRows, distinct
from geopy._tensor_product.sums import Tables
from geopy.errors import InputError
from geopy.msh.mesh import Mesh
from geopy.msh.points import Points
from geopy.msh.regions import checked_labels, on_side
from geopy.sp.extraction import Connectivity, Extraction
from geopy.sp.values import Values


class LocalBasis(NamedTuple):
    """The B-splines on a batch of cells: ``tables[component]``, and their ``rows`` (n, local).

    ``blocks`` says which of the local B-splines belong to each component.
    """

    tables: list[Tables]
    rows: Indices
    blocks: list[slice]

    @classmethod
    def of(cls, tables: list[Tables], rows: Indices) -> "LocalBasis":
        ends = [0, *accumulate([each.nfunctions for each in tables])]
        return cls(tables, rows, list(map(slice, ends, ends[1:])))


class Space(ABC):
    """A finite-dimensional space of functions on a mesh. Spaces never change.

    Every space answers one question: which of its functions live on each element, and how they are
    combined from the element's tensor-product B-splines. All operators work with that answer alone.

    Attributes
    ----------
    msh
        The mesh on whose elements the functions are smooth.
    ndof
        The number of basis functions. They count from 0.
    continuity
        How many derivatives are continuous on the whole domain; −1 if the functions may jump.
    shape
        The shape of a value: () for a scalar space, (n,) for a vector space.
    periodic
        The directions, from 0, whose two sides are joined.
    """

    msh: Mesh
    ndof: int
    continuity: int
    shape: tuple[int, ...] = ()
    periodic: tuple[int, ...] = ()
    push_forward: type[Values] = Values

    @property
    @abstractmethod
    def extraction(self) -> Extraction:
        """The answer, for all elements of the mesh."""

    def __repr__(self) -> str:
        size = f"{self.ndof} functions on {self.msh.nel} elements"
        return f"<{type(self).__name__} of degree {self.degree}: {size}>"

    @property
    def degree(self) -> int:
        """The highest polynomial degree in any direction."""
        return max(len(knots) // 2 for component in self.extraction.knots for knots in component)

    @property
    def sides(self) -> list[int]:
        """The labels of the whole boundary. The sides of a periodic direction are not part of it."""
        boundaries = self.msh.geometry.boundaries
        return [label for label, sides in boundaries.items() if sides[0].direction not in self.periodic]

    def dofs_on(self, elements: Iterable[int]) -> Indices:
        """The functions that are not zero on some elements, ascending."""
        return self._dofs_of_rows(self.extraction.rows[self.msh.element_numbers(np.asarray(elements))])

    def support(self, dofs: Iterable[int]) -> Indices:
        """The elements on which some functions are not zero, ascending."""
        return distinct(self._connectivity.elements[np.isin(self._connectivity.dofs, np.asarray(dofs))])

    def boundary_dofs(self, sides: int | Iterable[int], layers: int = 1) -> Indices:
        """The functions that use the outer ``layers`` of B-splines on some sides, ascending.

        With one layer these are the functions that are not zero there; the second adds those with a normal
        derivative.
        """
        geometry, (knots, rows, _) = self.msh.geometry, self.extraction
        found: list[Indices] = [np.zeros(0, np.int64)]
        for side in (
            side for label in checked_labels(geometry, sides) for side in geometry.boundaries[label]
        ):
            depths = []
            for component in knots:
                shape = [len(local) // 2 + 1 for local in component]
                index = np.indices(shape)[side.direction].ravel(order="F")
                depths.append(shape[side.direction] - 1 - index if side.end else index)
            found.append(rows[on_side(self.msh.cells, side)][:, np.concatenate(depths) < layers].ravel())
        return self._dofs_of_rows(np.concatenate(found))

    def dependent_dofs(self) -> list[Indices]:
        """Groups of functions whose traces on a boundary may depend on each other."""
        return []

    def _dofs_of_rows(self, rows: Indices) -> Indices:
        return distinct(SparseRows.picking(distinct(rows)).times(self.extraction.matrix).columns)

    @lazy
    def _connectivity(self) -> Connectivity:
        return Connectivity.of(self.extraction.rows, self.extraction.matrix, self.ndof)

    def _elements_of(self, q: Points) -> Indices:
        elements = self.msh._elements_of(q)
        if elements is None:
            raise InputError("the cells of these points are cut by the elements of the space")
        return elements

    def _basis(self, q: Points) -> LocalBasis:
        """The B-splines at some points, each cell of which must lie in one of our elements."""
        if (basis := q._cache.get(self)) is None:
            elements = self._elements_of(q)
            tables: dict[int, Tables] = {}  # the components of a vector space often share their knots
            for component in self.extraction.knots:
                if id(component) not in tables:
                    tables[id(component)] = Tables.of(component, elements, q.nodes, 2)
            ordered = [tables[id(component)] for component in self.extraction.knots]
            rows = np.asfortranarray(self.extraction.rows.take(elements, axis=0))  # kernels want cells last
            basis = q._cache[self] = LocalBasis.of(ordered, rows)
        return basis
