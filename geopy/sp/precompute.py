"""The basis as arrays, for those who write their own element loops."""

from collections.abc import Callable, Iterable, Iterator
from itertools import pairwise
from math import ceil
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from geopy._base.arrays import Array, Indices, Mask, Matrix
from geopy._base.conversion import tidied
from geopy._base.lazy import lazy
from geopy._base.picklable import Picklable
from geopy.errors import InputError
from geopy.msh.faces import plain_faces
from geopy.msh.mesh import Mesh
from geopy.msh.overlap import same_geometry
from geopy.msh.regions import checked_labels
from geopy.sp.cell_basis import CellBasis
from geopy.sp.element import Batch, Element, point_quantity, require_sides
from geopy.sp.quantities import Quantities
from geopy.sp.space import Space, basis_of
from geopy.sp.whole_arrays import checked_local, kept, padded

_VALUES_PER_BLOCK = 9  # at each point. A batch then holds some megabytes, whatever the degree


def sp_precompute(
    space: Space, msh: Mesh, *, sides: int | Iterable[int] | None = None, elements: ArrayLike | None = None
) -> "ElementArrays":
    """The functions of any space at the quadrature points of a mesh: element by element, or all at once.

    A loop over the result gives each :class:`Element`. Its attributes are the same arrays for all elements.
    The mesh is that of the space, or one that refines it.

    Parameters
    ----------
    sides
        Take the faces on the boundaries with these labels, in place of the elements.
    elements
        Take only these elements, or their faces: numbers or a mask.

    >>> import geopy as gp
    >>> msh = gp.CartesianMesh(gp.geo.interval(), nsub=2, nquad=2)
    >>> integrals = np.zeros(3)
    >>> for e in sp_precompute(gp.BSplineSpace(msh, degree=1), msh):
    ...     integrals[e.dofs] += e.value @ e.dx
    >>> integrals
    array([0.25, 0.5 , 0.25])
    """
    if not isinstance(space, Space) or not isinstance(msh, Mesh):
        raise InputError(f"sp_precompute takes a space and a mesh, not {space!r} and {msh!r}")
    if not same_geometry(space.msh.geometry, msh.geometry):
        raise InputError("sp_precompute got a space and a mesh on different geometries")
    labels = None if sides is None else checked_labels(msh.geometry, sides)
    return ElementArrays(space, msh, labels, None if elements is None else msh.element_numbers(elements))


class ElementArrays(Quantities, Picklable):
    """What :func:`sp_precompute` returns: a sequence of each :class:`Element`, and the arrays of them all.

    These have the shapes of one element's, and a last axis for the elements: ``value`` is (n, nq, nel), and
    ``dx`` is (nq, nel). An element with fewer than n functions is padded with zeros, and its ``dofs`` repeat
    the first one. A face with fewer than nq points repeats its last one, with ``dx`` = 0. Sums need no mask.

    Each array is computed when it is first used, and is read-only. Those of a whole mesh, up to 128 MiB
    each, stay with it and the space until ``msh.release()``. A loop uses none, and needs little memory.

    >>> import geopy as gp
    >>> msh = gp.CartesianMesh(gp.geo.interval(), nsub=2, nquad=1)
    >>> a = sp_precompute(gp.BSplineSpace(msh, degree=1), msh)
    >>> a.assemble_matrix(np.einsum("kiqe,kjqe,qe->ije", a.grad, a.grad, a.dx)).toarray()
    array([[ 2., -2.,  0.],
           [-2.,  4., -2.],
           [ 0., -2.,  2.]])
    """

    def __init__(
        self, space: Space, msh: Mesh, labels: tuple[int, ...] | None, elements: Indices | None
    ) -> None:
        self._space = space
        self._msh = msh
        self._labels = labels
        self._elements = elements
        self._starts = np.cumsum([0] + [cells.q.shape[1] for cells in self._batches])

    def __repr__(self) -> str:
        cells = "elements" if self._labels is None else "faces"
        return f"<ElementArrays of {len(self)} {cells}, in {repr(self._space)[1:-1]}>"

    def __len__(self) -> int:
        return int(self._starts[-1])

    def __iter__(self) -> Iterator[Element]:
        for cells in self._batches:
            batch = Batch(cells)
            for cell in range(cells.q.shape[1]):
                yield Element(batch, cell)

    def __getitem__(self, index: int) -> Element:
        """One element, by its place in the sequence."""
        if not isinstance(index, Integral):
            raise InputError(f"an index is one integer, not {index!r}: for several, use elements=[...]")
        if not -len(self) <= index < len(self):
            raise IndexError(f"there is no place {index} among {len(self)} elements")
        index %= len(self)
        number = int(self._starts.searchsorted(index, side="right")) - 1
        batch = self._latest.get(number)
        if batch is None:
            self._latest.clear()
            batch = self._latest[number] = Batch(self._batches[number])
        return Element(batch, index - self._starts[number])

    @lazy
    def dofs(self) -> Indices:
        """The numbers of each element's functions, (n, nel)."""
        if not self._batches:
            return np.zeros((0, 0), np.int64)
        return kept(self._space, self._batches[0].q, "dofs", self._padded_dofs)

    @lazy
    def counts(self) -> Indices:
        """How many functions each element has without the padding, (nel,)."""
        return self._joined(lambda cells: cells.connectivity.counts)

    @lazy
    def element(self) -> Indices:
        """The number of each element in the mesh, (nel,)."""
        return self._joined(lambda cells: cells.q.element)

    @lazy
    def label(self) -> Indices | None:
        """On sides, the label of each face's boundary, (nel,); otherwise None."""
        return None if self._labels is None else self._joined(lambda cells: np.asarray(cells.q.label))

    def assemble_vector(self, local: ArrayLike) -> Array:
        """The sum (ndof,) of the element vectors (n, nel), real or complex. The padding is left out."""
        values = checked_local("vectors", local, self.dofs.shape)
        total = np.zeros(self._space.ndof, values.dtype)
        np.add.at(total, self.dofs[self._is_real], values[self._is_real])
        return total

    def assemble_matrix(self, local: ArrayLike, *, trial: "ElementArrays | None" = None) -> Matrix:
        """The sparse sum of the element matrices (n, m, nel), real or complex. The padding is left out.

        The rows are our functions. The columns are ours too, or those of another space's ``trial`` arrays.
        """
        trial = self if trial is None else trial
        if not isinstance(trial, ElementArrays) or not np.array_equal(trial.element, self.element):
            raise InputError("trial must be what sp_precompute returns for the same elements")
        shape = (len(self.dofs), *trial.dofs.shape)
        values = checked_local("matrices", local, shape)
        is_real = self._is_real[:, None] & trial._is_real
        rows = np.broadcast_to(self.dofs[:, None], shape)[is_real]
        columns = np.broadcast_to(trial.dofs, shape)[is_real]
        size = (self._space.ndof, trial._space.ndof)
        return tidied(sparse.csr_array((values[is_real], (rows, columns)), shape=size))

    @lazy
    def _batches(self) -> list[CellBasis]:
        basis = basis_of(self._space)
        values_per_point = len(basis.extraction.knots) * basis.extraction.rows.shape[1]
        blocks = ceil(values_per_point / _VALUES_PER_BLOCK)
        if self._labels is None:
            region = self._msh.quadrature(elements=self._elements, blocks=blocks)
        else:
            region = plain_faces(self._msh, self._labels, self._elements, blocks)
        return [CellBasis(basis, q) for q in region]

    @lazy
    def _latest(self) -> dict[int, Batch]:
        """The batch that was indexed last, since the next element is likely to lie in it too."""
        return {}

    @lazy
    def _nfunctions(self) -> int:
        return max((len(cells.connectivity.dofs) for cells in self._batches), default=0)

    @lazy
    def _is_real(self) -> Mask:
        return np.arange(self._nfunctions)[:, None] < self.counts

    def _placed(self) -> Iterator[tuple[CellBasis, slice]]:
        return zip(self._batches, (slice(*ends) for ends in pairwise(self._starts)))

    def _padded_dofs(self) -> Indices:
        dofs = np.empty((self._nfunctions, len(self)), np.int64)
        for cells, place in self._placed():
            own = cells.connectivity.dofs
            dofs[: len(own), place] = own
            dofs[len(own) :, place] = own[0]
        return dofs

    def _joined(self, part_of: Callable[[CellBasis], Indices]) -> Indices:
        whole = np.concatenate([np.zeros(0, np.int64), *map(part_of, self._batches)])
        whole.flags.writeable = False
        return whole

    def _of_functions(self, name: str) -> Array:
        def with_zeros(cells: CellBasis) -> Array:
            values = cells.quantity(name)
            missing = self._nfunctions - values.shape[-3]
            if missing < 0:  # there are no elements, and these cells only tell the shape
                return values[..., :0, :, :]
            return padded(values, axis=-3, missing=missing, repeat=False)

        return self._gathered(name, with_zeros)

    def _of_points(self, name: str) -> Array:
        return self._gathered(name, lambda cells: point_quantity(cells.q, name))

    def _gathered(self, name: str, part_of: Callable[[CellBasis], Array]) -> Array:
        """The parts (..., points, cells) of all batches, side by side."""
        if not self._batches:
            return self._empty(name, part_of)
        first = self._batches[0].q
        require_sides(first, name)
        return kept(self._space, first, name, lambda: self._side_by_side(name, part_of))

    def _side_by_side(self, name: str, part_of: Callable[[CellBasis], Array]) -> Array:
        npoints = max(cells.q.shape[0] for cells in self._batches)
        whole = np.zeros(0)
        for cells, place in self._placed():
            part = padded(part_of(cells), axis=-2, missing=npoints - cells.q.shape[0], repeat=name != "dx")
            if place.start == 0:
                whole = np.empty((*part.shape[:-1], len(self)))
            whole[..., place] = part
        return whole

    def _empty(self, name: str, part_of: Callable[[CellBasis], Array]) -> Array:
        """Without any element, the middle of one tells the other axes."""
        msh = self._space.msh
        q = msh.points_at(msh.cells.patch[:1], msh.cells.center[:, :1])
        if self._labels is not None:
            q.side = np.ones(1, np.int64)
        require_sides(q, name)
        return part_of(CellBasis(basis_of(self._space), q))[..., :0, :0]
