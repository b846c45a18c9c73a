"""The one interface that all spaces share."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from math import prod
from operator import attrgetter
from typing import Protocol, Self, TypeVar, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike

from geopy._base.arrays import Array, Indices, Matrix
from geopy._base.checks import checked_integer
from geopy._base.lazy import lazy
from geopy._base.picklable import Picklable
from geopy._base.sparse_rows import SparseRows, distinct, plain_rows
from geopy.errors import InputError
from geopy.geo import Side
from geopy.geo.geometry import parameters
from geopy.msh.mesh import Mesh
from geopy.msh.regions import checked_labels, on_side
from geopy.sp import point_basis
from geopy.sp.cell_basis import Basis
from geopy.sp.extraction import Extraction, flaw_of, local_counts
from geopy.sp.transfer import Extracted, transfer_matrix
from geopy.sp.values import Values


@runtime_checkable
class _Member(Protocol):
    """As much of a :class:`geopy.Field` as a transfer needs."""

    space: "Space"
    coefficients: Array
    name: str

    def __init__(self, space: "Space", coefficients: Array) -> None: ...

    def named(self, name: str) -> Self: ...


AnyField = TypeVar("AnyField", bound=_Member)


class Space(Picklable, ABC):
    """A finite-dimensional space of functions on a mesh. Spaces never change.

    Every space answers one question, by its :attr:`extraction`: which of its functions live on each element,
    and how they are combined from the element's tensor-product B-splines. All operators work with that answer
    alone. So a new space sets ``msh``, ``ndof`` and ``continuity``, and gives its extraction.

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
    push_forward
        How a function of the parameters becomes one on the domain: :class:`Values` or a subclass of it.
    """

    msh: Mesh
    ndof: int
    continuity: int
    shape: tuple[int, ...] = ()
    periodic: tuple[int, ...] = ()
    push_forward: type[Values] = Values

    def __init_subclass__(cls) -> None:
        """Spaces that were written for version 1.0 give their answers under other names."""
        super().__init_subclass__()
        if "_extraction" in dir(cls) and cls.extraction is Space.extraction:
            cls.extraction = property(attrgetter("_extraction"))  # type: ignore[method-assign, assignment]
            cls.push_forward = getattr(cls, "_transform", cls.push_forward)

    @property
    @abstractmethod
    def extraction(self) -> Extraction:
        """How the functions are made of B-splines, on all elements of the mesh."""

    def __repr__(self) -> str:
        size = f"{self.ndof} functions on {self.msh.nel} elements"
        return f"<{type(self).__name__} of degree {self.degree}: {size}>"

    @property
    def degree(self) -> int:
        """The highest polynomial degree in any direction."""
        return max(max(local_counts(component)) for component in self._checked_extraction.knots) - 1

    @property
    def sides(self) -> list[int]:
        """The labels of the whole boundary. The sides of a periodic direction are not part of it."""
        boundaries = self.msh.geometry.boundaries
        return [label for label, sides in boundaries.items() if sides[0].direction not in self.periodic]

    def basis_at(self, *x: ArrayLike, quantity: str = "value", outside: float | None = None) -> Matrix:
        """The sparse matrix B (points, ndof) of all functions at physical points, one array per coordinate.

        The ``quantity`` is any of a :class:`Field`. One with several entries has a block of rows for each, so
        that ``B @ u.coefficients`` is always ``u(*x, quantity=quantity).ravel()``: the gradient in the plane
        has the rows of ∂/∂x for all points, and then those of ∂/∂y.

        A point outside the domain is an error, unless ``outside=0`` asks for rows of zeros. Where the map is
        singular, a derivative is its limit from inside the element. Without one it is NaN, with a warning.

        >>> import geopy as gp
        >>> space = gp.BSplineSpace(gp.CartesianMesh(gp.geo.interval(), nsub=2, nquad=2), degree=1)
        >>> space.basis_at([0.25, 1.0]).toarray()
        array([[0.5, 0.5, 0. ],
               [0. , 0. , 1. ]])
        """
        return point_basis.at_coordinates(basis_of(self), x, quantity, outside)

    def basis_at_parameters(self, *xi: ArrayLike, patch: int = 0, quantity: str = "value") -> Matrix:
        """As :meth:`basis_at`, at the points F(ξ) of one patch, given by one array per parameter.

        Derivatives are still those by the physical coordinates.
        """
        points = parameters(xi, self.msh.ndim).reshape(len(xi), -1)
        patches = np.full(points.shape[1], checked_patch(self.msh, patch))
        return point_basis.at_parameters(basis_of(self), patches, points, quantity)

    def dofs_on(self, elements: Iterable[int]) -> Indices:
        """The functions that are not zero on some elements, ascending."""
        chosen = self.msh.element_numbers(np.asarray(elements))
        return self._dofs_of_rows(self._checked_extraction.rows[chosen])

    def support(self, dofs: Iterable[int]) -> Indices:
        """The elements on which some functions are not zero, ascending."""
        _, rows, matrix = self._checked_extraction
        is_used = matrix.keeping(np.isin(matrix.columns, np.asarray(dofs))).lengths > 0
        return np.flatnonzero(is_used[rows].any(axis=1))

    def boundary_dofs(self, sides: int | Iterable[int], layers: int = 1) -> Indices:
        """The functions that use the outer ``layers`` of B-splines on some sides, ascending.

        With one layer these are the functions that are not zero there; the second adds those with a normal
        derivative.
        """
        geometry = self.msh.geometry
        outer_rows: list[Indices] = [np.zeros(0, np.int64)]
        for label in checked_labels(geometry, sides):
            for side in geometry.boundaries[label]:
                rows = self._checked_extraction.rows[on_side(self.msh.cells, side)]
                outer_rows.append(rows[:, self._depths(side) < layers].ravel())
        return self._dofs_of_rows(np.concatenate(outer_rows))

    def dependent_dofs(self) -> list[Indices]:
        """Groups of functions whose traces on a boundary may depend on each other. Most spaces have none.

        Dirichlet conditions leave those combinations of a group free that vanish on the boundary.
        """
        return []

    def transfer(self, u: AnyField) -> AnyField:
        """The very same Field in this space, which must contain the field's. No system is solved.

        >>> import geopy as gp
        >>> msh = gp.CartesianMesh(gp.geo.interval(), nquad=3)
        >>> u = gp.Field(gp.BSplineSpace(msh, degree=1), [0, 1])
        >>> gp.BSplineSpace(msh, degree=2).transfer(u).coefficients
        array([0. , 0.5, 1. ])
        """
        if not isinstance(u, _Member):
            raise InputError(
                f"transfer takes a Field, not {type(u).__name__}: use Field(space, coefficients)"
            )
        coefficients = u.coefficients
        return type(u)(self, self.transfer_matrix(u.space) @ coefficients).named(u.name)

    def transfer_matrix(self, coarse: "Space") -> Matrix:
        """The sparse matrix (ndof, coarse.ndof) whose columns are the functions of a subspace in our basis.

        The two spaces need not be of one class. If they are not nested, the error says why.
        """
        if not isinstance(coarse, Space):
            raise InputError(f"transfer_matrix takes a space, not {coarse!r}")
        return transfer_matrix(Extracted(coarse, extraction_of(coarse)), Extracted(self, extraction_of(self)))

    def coarser(self) -> "Space | None":
        """A subspace whose finest elements are about twice as large, or None. Multigrid uses it.

        >>> import geopy as gp
        >>> gp.BSplineSpace(gp.CartesianMesh(gp.geo.square(), nsub=8, nquad=3), degree=2).coarser()
        <UniformSpace of degree 2: 36 functions on 16 elements>
        """
        return None

    def _depths(self, side: Side) -> Indices:
        """For each local B-spline of an element, how many lie between it and a side."""
        depths = []
        for component in self._checked_extraction.knots:
            counts = local_counts(component)
            index = np.indices(counts)[side.direction].ravel(order="F")
            depths.append(counts[side.direction] - 1 - index if side.end else index)
        return np.concatenate(depths)

    def _dofs_of_rows(self, rows: Indices) -> Indices:
        chosen = SparseRows.picking(distinct(rows))
        return distinct(chosen.times(self._checked_extraction.matrix).columns)

    @lazy
    def _checked_extraction(self) -> Extraction:
        extraction = self.extraction
        flaw = flaw_of(extraction, self.msh, self.ndof) or self._flaw_of_components(len(extraction.knots))
        if flaw:
            raise InputError(f"the extraction of {type(self).__name__} cannot be used: {flaw}")
        return extraction._replace(matrix=plain_rows(extraction.matrix))

    def _flaw_of_components(self, count: int) -> str | None:
        """Another push-forward may change the count: on a surface, a Piola map makes three of two."""
        expected = prod(self.shape)
        if self.push_forward is Values and count != expected:
            return f"the shape {self.shape} needs the knots of {expected} component(s), not of {count}"
        return None


def checked_patch(msh: Mesh, patch: int) -> int:
    """The number of one of the mesh's patches."""
    count = len(msh.geometry.patches)
    if checked_integer("patch", patch, minimum=0) >= count:
        raise InputError(f"there is no patch {patch}: the geometry has {count}, from 0")
    return int(patch)


def basis_of(space: Space) -> Basis:
    """What it takes to evaluate the functions of a space."""
    return Basis(space.msh, space.ndof, space.shape, space.push_forward, extraction_of(space))


def extraction_of(space: Space) -> Extraction:
    """The extraction of any space, asked for once and checked, so that it is safe to hand to a kernel."""
    return space._checked_extraction
