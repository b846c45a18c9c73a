"""A basis on a Cartesian mesh that can be halved: the building block of uniform and hierarchical spaces."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Sequence
from math import prod

import numpy as np

from geopy._base.arrays import Array, Indices
from geopy._base.lazy import lazy
from geopy._base.picklable import Picklable
from geopy._base.sparse_rows import SparseRows, distinct, relabel
from geopy._base.tabulated import tabulated
from geopy._tensor_product import sums as tensor_product
from geopy.errors import InputError
from geopy.msh.cartesian import CartesianMesh
from geopy.msh.cells import Grids
from geopy.sp.extraction import Extraction
from geopy.sp.spline_basis import SplineBasis

ROUND_OFF = 1e-11  # a level's functions are of order one; smaller coefficients would only widen supports


class Level(Picklable, ABC):
    """Functions that are combined from the tensor-product B-splines of the patches of one mesh.

    Every question is about a few elements or functions, and costs in proportion to these alone. Functions
    have integer ids, which may leave gaps. A new kind of level says how its functions are made from the
    ``bsplines`` (:meth:`combine`), how to read their coefficients back (:meth:`duals`), where they live
    (:meth:`support`), and what the :attr:`finer` level is. :class:`UniformSpace` makes a space of a level.

    All answers are :class:`SparseRows`, with one row for each id that was asked about. :func:`check_level`
    tells whether they fit together.

    Attributes
    ----------
    bsplines
        The B-splines of which the functions are made, as :func:`bspline_level` returns them.

    >>> import geopy as gp
    >>> level = gp.BSplineSpace(gp.CartesianMesh(gp.geo.interval(), nsub=2, nquad=2), degree=1).level
    >>> level.two_scale(np.array([1])).to_scipy(3).toarray()  # who holds function 1 of the finer level
    array([[0.5, 0.5, 0. ]])
    """

    bsplines: "BSplineLevel"

    @property
    def msh(self) -> CartesianMesh:
        """The mesh of the B-splines."""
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
        """For each function, the number of its elements."""
        return answer_of(self.support, functions).lengths

    def two_scale(self, finer_functions: Indices) -> SparseRows:
        """Rows of the refinement matrix R, which writes our functions (columns) in the finer level's."""
        in_finer_bsplines = answer_of(self.finer.duals, finer_functions)
        in_bsplines = in_finer_bsplines.then(self.bsplines.two_scale)
        rows = in_bsplines.then(lambda bsplines: answer_of(self.combine, bsplines))
        return rows.keeping(np.abs(rows.values) > ROUND_OFF)

    def rebuilt(self, bsplines: "BSplineLevel") -> "Level":
        """The same kind of level on other B-splines. ``sp_refine`` needs it for all but plain halving."""
        raise InputError(f"{type(self).__name__} can only be halved: it has no method rebuilt(bsplines)")

    def vertex_neighbourhoods(self) -> list[tuple[int, Indices]]:
        """Pairs (Q, elements): whoever refines the element Q at a vertex must refine those elements too."""
        return []

    def vertex_functions(self) -> list[Indices]:
        """Groups of functions whose traces on a boundary may depend on each other."""
        return []

    def extraction(self, elements: Indices) -> tuple[Indices, Extraction]:
        """The ids of the functions on some elements, ascending, and the extraction with them as columns."""
        used, rows = relabel(self.bsplines.ids_on(elements))
        functions, matrix = answer_of(self.combine, used).compact()
        return functions, Extraction((self.bsplines.knots_on(elements),), rows, matrix)

    def functions_on(self, elements: Indices) -> Indices:
        """The ids of the functions on some elements, ascending."""
        bsplines = distinct(self.bsplines.ids_on(elements))
        return distinct(self.combine(bsplines).columns)


def answer_of(method: Callable[[Indices], SparseRows], ids: Indices) -> SparseRows:
    """What a level says about some ids. Were a row missing, the kernels would read beyond the last one."""
    rows = method(ids)
    if not isinstance(rows, SparseRows) or rows.nrows != len(ids):
        name = getattr(method, "__qualname__", "a level")
        raise InputError(
            f"{name} must return SparseRows with one row for each of the {len(ids)} ids, even if it is empty"
        )
    return rows


def _rows_of_bsplines(table: SparseRows, bsplines: Indices) -> SparseRows:
    """Some rows of a table. A level of the user's may hand on its own ids by mistake."""
    if len(bsplines) and not 0 <= bsplines.min() <= bsplines.max() < table.nrows:
        raise InputError(f"the ids of these B-splines run from 0 to {table.nrows - 1}, but others were given")
    return table.take(bsplines)


class BSplineLevel(Level):
    """The tensor-product B-splines of each patch, not joined across interfaces.

    Attributes
    ----------
    grid
        The mesh.
    bases
        The factors ``bases[patch][direction]``, each a :class:`SplineBasis`.
    degree, multiplicity
        For each direction, p and the multiplicity p − r of the knots that halving adds.
    numbering
        From the ids of the B-splines to their indices on the patches, and back.

    >>> import geopy as gp
    >>> level = gp.extend.bspline_level(gp.CartesianMesh(gp.geo.square(), nsub=2, nquad=2), 1, 0)
    >>> level.ids_on(np.array([3]))
    array([[4, 5, 7, 8]])
    """

    def __init__(
        self, msh: CartesianMesh, bases: Sequence[Sequence[SplineBasis]], multiplicity: Sequence[int]
    ) -> None:
        self.grid = msh
        self.bases = _shared(bases)
        self.multiplicity = multiplicity
        self.degree = tuple(basis.degree for basis in bases[0])
        self.numbering = Grids([[basis.ndof for basis in patch] for patch in bases])
        self._nlocal = prod(p + 1 for p in self.degree)

    @property
    def bsplines(self) -> "BSplineLevel":  # type: ignore[override]
        return self

    @lazy
    def finer(self) -> "BSplineLevel":
        msh = self.grid.finer
        bases = []
        for patch, breaks in zip(self.bases, msh.breaks):
            bases.append(list(map(SplineBasis.on_breaks, patch, breaks, self.multiplicity)))
        return BSplineLevel(msh, bases, self.multiplicity)

    @property
    def continuity(self) -> int:
        return -1 if self.grid.geometry.interfaces else self.continuity_in_patches

    def rebuilt(self, bsplines: "BSplineLevel") -> "BSplineLevel":
        return bsplines

    @property
    def periodic(self) -> tuple[int, ...]:
        """The directions, from 0, whose two sides are joined."""
        return tuple(k for k, basis in enumerate(self.bases[0]) if basis.periodic)

    @property
    def continuity_in_patches(self) -> int:
        """How many derivatives are continuous within each patch, on this level and on all finer ones."""
        present = min(basis.continuity for patch in self.bases for basis in patch)
        at_new_knots = min(p - m for p, m in zip(self.degree, self.multiplicity))
        return min(present, at_new_knots)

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

    @tabulated(lambda self: self.numbering.size, _rows_of_bsplines)
    def support(self, functions: Indices) -> SparseRows:
        # A B-spline lives on at most p + 1 elements in each direction; a mask drops those that it lacks.
        elements = np.empty((self._nlocal, len(functions)), np.int64)
        lives = np.empty(elements.shape)
        for patch, which, index in self.numbering.split(functions):
            spans = []
            masks = []
            for basis, i in zip(self.bases[patch], index):
                first, count = basis.support(i)
                steps = np.arange(basis.degree + 1)[:, None]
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

    @tabulated(lambda self: self.finer.numbering.size, _rows_of_bsplines)
    def two_scale(self, finer_functions: Indices) -> SparseRows:
        parents = np.empty((self._nlocal, len(finer_functions)), np.int64)
        weights = np.empty(parents.shape)
        for patch, which, index in self.finer.numbering.split(finer_functions):
            by_direction = map(SplineBasis.in_finer, self.bases[patch], self.finer.bases[patch], index)
            ids, factors = zip(*by_direction)
            parents[:, which] = self.numbering.ravel_products(patch, ids)
            weights[:, which] = tensor_product.outer(factors)
        return SparseRows.from_table(parents.T, weights.T)


def _shared(bases: Sequence[Sequence[SplineBasis]]) -> list[list[SplineBasis]]:
    """Equal bases as one object: on a deep level, the knots of each take many megabytes."""
    first: dict[Hashable, SplineBasis] = {}

    def key(basis: SplineBasis) -> Hashable:
        return basis.degree, basis.periodic, basis.breaks.tobytes(), basis.multiplicities.tobytes()

    return [[first.setdefault(key(basis), basis) for basis in patch] for patch in bases]
