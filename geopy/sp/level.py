"""A basis on a Cartesian mesh that can be halved: the building block of uniform and hierarchical spaces."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from math import prod

import numpy as np

from geopy._base.arrays import Array, Indices
from geopy._base.lazy import lazy
from geopy._base.sparse_rows import SparseRows, distinct, relabel
from geopy._base.tabulated import tabulated
from geopy._tensor_product import sums as tensor_product
from geopy.msh.cartesian import CartesianMesh
from geopy.msh.cells import Grids
from geopy.sp.extraction import Extraction
from geopy.sp.spline_basis import SplineBasis

ROUND_OFF = 1e-11  # a level's functions are of order one; smaller coefficients would only widen supports


class Level(ABC):
    """Functions that are combined from the tensor-product B-splines of the patches of one mesh.

    Every question is about a few elements or functions, and costs in proportion to these alone. Functions
    have integer ids, which may leave gaps. A new kind of level says how its functions are made from the
    ``bsplines`` (:meth:`combine`), how to read their coefficients back (:meth:`duals`), and where they live.
    """

    bsplines: "BSplineLevel"

    @property
    def msh(self) -> CartesianMesh:
        return self.bsplines.grid

    @property
    @abstractmethod
    def finer(self) -> "Level":
        """The level on the halved mesh. It contains this one, and is built only once."""

    @property
    def continuity(self) -> int:
        """How many derivatives are continuous on the whole domain, on this level and on all finer ones."""
        return self.bsplines.continuity

    @abstractmethod
    def combine(self, bsplines: Indices) -> SparseRows:
        """For each B-spline, the functions that contain it, with their coefficients."""

    @abstractmethod
    def duals(self, functions: Indices) -> SparseRows:
        """For each function, how its coefficient in a member of the space follows from the B-splines'."""

    @abstractmethod
    def support(self, functions: Indices) -> SparseRows:
        """For each function, the elements on which it is not zero, each once."""

    def support_size(self, functions: Indices) -> Indices:
        return self.support(functions).lengths

    def two_scale(self, finer_functions: Indices) -> SparseRows:
        """Rows of the refinement matrix R, which writes our functions (columns) in the finer level's."""
        rows = self.finer.duals(finer_functions).then(self.bsplines.two_scale).then(self.combine)
        return rows.keeping(np.abs(rows.values) > ROUND_OFF)

    def vertex_neighbourhoods(self) -> list[tuple[int, Indices]]:
        """Pairs (Q, elements): whoever refines the element Q at a vertex must refine those elements too."""
        return []

    def vertex_functions(self) -> list[Indices]:
        """Groups of functions whose traces on a boundary may depend on each other."""
        return []

    def extraction(self, elements: Indices) -> tuple[Indices, Extraction]:
        """The ids of the functions on some elements, ascending, and the extraction with them as columns."""
        used, rows = relabel(self.bsplines.ids_on(elements))
        functions, matrix = self.combine(used).compact()
        return functions, Extraction((self.bsplines.knots_on(elements),), rows, matrix)

    def functions_on(self, elements: Indices) -> Indices:
        """The ids of the functions on some elements, ascending."""
        return distinct(self.combine(distinct(self.bsplines.ids_on(elements))).columns)


class BSplineLevel(Level):
    """The tensor-product B-splines of each patch, not joined across interfaces.

    ``bases[patch][direction]`` are the factors. Halving adds knots of the ``multiplicity[direction]``.
    """

    def __init__(
        self, msh: CartesianMesh, bases: Sequence[Sequence[SplineBasis]], multiplicity: Sequence[int]
    ) -> None:
        self.grid, self.bases, self.multiplicity = msh, _shared(bases), multiplicity
        self.degree = tuple(basis.degree for basis in bases[0])
        self.numbering = Grids([[basis.ndof for basis in patch] for patch in bases])
        self._nlocal = prod(p + 1 for p in self.degree)

    @property
    def bsplines(self) -> "BSplineLevel":  # type: ignore[override]
        return self

    @lazy
    def finer(self) -> "BSplineLevel":
        msh = self.grid.finer
        bases = [
            list(map(SplineBasis.on_breaks, *each, self.multiplicity)) for each in zip(self.bases, msh.breaks)
        ]
        return BSplineLevel(msh, bases, self.multiplicity)

    @property
    def continuity(self) -> int:
        return -1 if self.grid.geometry.interfaces else self.continuity_in_patches

    @property
    def continuity_in_patches(self) -> int:
        present = min(basis.continuity for patch in self.bases for basis in patch)
        return min(present, *(p - m for p, m in zip(self.degree, self.multiplicity)))

    @tabulated(lambda self: self.grid.nel, lambda knots, ids: tuple([each.take(ids, 1) for each in knots]))
    def knots_on(self, elements: Indices) -> tuple[Array, ...]:
        """For each direction, the local knots (2p, n) of some elements."""
        knots = tuple(np.empty((2 * p, len(elements))) for p in self.degree)
        for patch, which, index in self.grid.numbering.split(elements):
            for local, basis, i in zip(knots, self.bases[patch], index):
                local[:, which] = basis.knots_around(i)
        return knots

    @tabulated(lambda self: self.grid.nel, lambda table, ids: table.take(ids, 0))
    def ids_on(self, elements: Indices) -> Indices:
        """The B-splines (n, local) on some elements."""
        ids = np.empty((len(elements), self._nlocal), np.int64)
        for patch, which, index in self.grid.numbering.split(elements):
            functions = list(map(SplineBasis.functions_on, self.bases[patch], index))
            ids[which] = self.numbering.ravel_products(patch, functions).T
        return ids

    def combine(self, bsplines: Indices) -> SparseRows:
        return SparseRows.picking(bsplines)

    def duals(self, functions: Indices) -> SparseRows:
        return SparseRows.picking(functions)

    @tabulated(lambda self: self.numbering.size, SparseRows.take)
    def support(self, functions: Indices) -> SparseRows:
        elements, lives = self._tables(len(functions))
        for patch, which, index in self.numbering.split(functions):
            spans, masks = [], []
            for basis, i in zip(self.bases[patch], index):
                (first, count), steps = basis.support(i), np.arange(basis.degree + 1)[:, None]
                spans.append((first + steps) % basis.nel)
                masks.append(steps < count)
            elements[:, which] = self.grid.numbering.ravel_products(patch, spans)
            lives[:, which] = tensor_product.outer(masks)
        return SparseRows.from_table(elements.T, lives.T)

    @tabulated(lambda self: self.numbering.size)
    def support_size(self, functions: Indices) -> Indices:
        sizes = np.empty(len(functions), np.int64)
        for patch, which, index in self.numbering.split(functions):
            sizes[which] = prod(basis.support(i)[1] for basis, i in zip(self.bases[patch], index))
        return sizes

    @tabulated(lambda self: self.finer.numbering.size, SparseRows.take)
    def two_scale(self, finer_functions: Indices) -> SparseRows:
        parents, weights = self._tables(len(finer_functions))
        for patch, which, index in self.finer.numbering.split(finer_functions):
            ids, factors = zip(*map(SplineBasis.in_finer, self.bases[patch], self.finer.bases[patch], index))
            parents[:, which] = self.numbering.ravel_products(patch, ids)
            weights[:, which] = tensor_product.outer(factors)
        return SparseRows.from_table(parents.T, weights.T)

    def _tables(self, n: int) -> tuple[Indices, Array]:
        return np.empty((self._nlocal, n), np.int64), np.empty((self._nlocal, n))


def _shared(bases: Sequence[Sequence[SplineBasis]]) -> list[list[SplineBasis]]:
    """Equal bases as one object: on a deep level, the knots of each take many megabytes."""
    first: dict[tuple, SplineBasis] = {}

    def key(basis: SplineBasis) -> tuple:
        return basis.degree, basis.periodic, basis.breaks.tobytes(), basis.multiplicities.tobytes()

    return [[first.setdefault(key(basis), basis) for basis in patch] for patch in bases]
