"""What a space is on one of its patches."""

from weakref import WeakKeyDictionary

import numpy as np
from scipy import sparse

from geopy._base.arrays import Array, Indices, Matrix
from geopy._base.conversion import tidied
from geopy._base.picklable import Picklable
from geopy._base.sparse_rows import SparseRows
from geopy.errors import InputError
from geopy.msh.cartesian import CartesianMesh
from geopy.sp.level import BSplineLevel
from geopy.sp.space import Space

_ROUND_OFF = 1e-12  # of a factor ±1 that is the ratio of two NURBS weights

_MESHES: WeakKeyDictionary[CartesianMesh, dict[int, CartesianMesh]] = WeakKeyDictionary()


class PatchSpace(Picklable):
    """A space on one of its patches, as ``space.on_patch(k)`` returns it.

    There, a field with the coefficients c is ``Field(space, matrix @ c[dofs])``.

    Attributes
    ----------
    space
        The tensor-product space of the patch alone, with a mesh of its own.
    dofs
        The numbers of the whole space's functions on the patch. Where patches are glued function by function,
        ``dofs[i]`` is the number of the patch's function i; it repeats on a patch that is glued to itself.
        Where functions are combinations, as in a C¹ space, the numbers ascend.
    matrix
        Sparse, (space.ndof, len(dofs)): column j writes the function ``dofs[j]`` in those of the patch.

    >>> import geopy as gp, geopy_multipatch as mp
    >>> space = mp.C0Space(gp.CartesianMesh(mp.shapes.l_shape(), nquad=2), degree=1)
    >>> space.on_patch(1)
    <PatchSpace: 4 functions, made of the 4 of the patch>
    """

    def __init__(self, space: Space, dofs: Indices, matrix: Matrix) -> None:
        self.space = space
        self.dofs = dofs
        self.matrix = matrix

    def __repr__(self) -> str:
        return f"<PatchSpace: {len(self.dofs)} functions, made of the {self.space.ndof} of the patch>"

    @property
    def signs(self) -> Array:
        """±1 for each of the ``dofs``, if the ``matrix`` has no more. Only H(curl) and H(div) have a −1."""
        signs = self.matrix.diagonal()
        if not (self.matrix.shape == (self.matrix.nnz,) * 2 and (np.abs(signs) == 1).all()):
            raise InputError("these functions are combinations of the patch's, so use matrix, not signs")
        return signs


def patch_space(space: Space, rows: SparseRows) -> PatchSpace:
    """From the ``rows`` that say in which functions of the whole space each of the patch's is contained."""
    if (rows.lengths == 1).all() and (np.abs(np.abs(rows.values) - 1) < _ROUND_OFF).all():
        signs = sparse.diags_array(np.sign(rows.values), format="csr")
        return PatchSpace(space, rows.columns.copy(), tidied(signs))
    dofs, rows = rows.compact()
    return PatchSpace(space, dofs, tidied(rows.to_scipy(len(dofs))))


def bsplines_of_patch(level: BSplineLevel, patch: int) -> BSplineLevel:
    """The B-splines of one patch, as a level on that patch alone."""
    return BSplineLevel(_mesh_of_patch(level.msh, patch), [level.bases[patch]], level.multiplicity)


def ids_of_patch(level: BSplineLevel, patch: int) -> Indices:
    """The ids that these B-splines have in the whole level."""
    return np.arange(*level.numbering.offsets[patch : patch + 2])


def _mesh_of_patch(msh: CartesianMesh, patch: int) -> CartesianMesh:
    """Spaces that share a mesh share that of each patch too."""
    geometry = msh.geometry.patches[patch]
    if geometry is msh.geometry:
        return msh
    known = _MESHES.setdefault(msh, {})
    if patch not in known:
        known[patch] = CartesianMesh(geometry, nquad=msh.rules, breaks=msh.breaks[patch])
    return known[patch]
