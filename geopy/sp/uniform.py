"""Spaces that consist of one whole level."""

import numpy as np

from geopy._base.arrays import Array, Indices, Matrix
from geopy._base.lazy import lazy
from geopy._base.sparse_rows import SparseRows, find
from geopy.errors import InputError
from geopy.geo import interval
from geopy.msh.cartesian import CartesianMesh
from geopy.sp.coarser import coarser_bsplines
from geopy.sp.extraction import Extraction
from geopy.sp.level import BSplineLevel, Level, answer_of
from geopy.sp.nurbs_level import NurbsLevel
from geopy.sp.patch_space import PatchSpace, bsplines_of_patch, ids_of_patch, patch_space
from geopy.sp.patchwise import PatchwiseSpace, tensor_level
from geopy.sp.refinement import Refinement
from geopy.sp.space import Space, checked_patch
from geopy.sp.values import RationalValues


class UniformSpace(PatchwiseSpace):
    """All functions of one :class:`Level`, in the order of their ids. A hierarchy can be built on it.

    Attributes
    ----------
    level
        The level.
    functions
        The id (ndof,) of each function in the level, ascending.

    >>> import geopy as gp
    >>> UniformSpace(gp.extend.bspline_level(gp.CartesianMesh(gp.geo.square(), nsub=2, nquad=3), 2, 1))
    <UniformSpace of degree 2: 16 functions on 4 elements>
    """

    msh: CartesianMesh

    def __init__(self, level: Level) -> None:
        if not isinstance(level, Level):
            raise InputError(f"a UniformSpace is made of a Level, not of {level!r}")
        if not isinstance(level.bsplines, BSplineLevel):
            raise InputError(f"the bsplines of a level come from bspline_level, unlike {level.bsplines!r}")
        self.level = level
        self.msh = level.msh
        self.continuity = level.continuity
        self.periodic = level.bsplines.periodic
        self.functions, self._of_all_elements = level.extraction(self.msh.all_elements())
        self.ndof = len(self.functions)

    @property
    def extraction(self) -> Extraction:
        return self._of_all_elements

    def dependent_dofs(self) -> list[Indices]:
        return [find(self.functions, group)[0] for group in self.level.vertex_functions()]

    @property
    def component_levels(self) -> list[BSplineLevel]:
        """The B-splines of the one component."""
        return [self.level.bsplines]

    @lazy
    def factors(self) -> tuple["UniformSpace", ...]:
        """For each direction, its B-splines as a space on [0, 1], with the mesh's elements and quadrature.

        On the unit square, the mass matrix is ``kron(M[1], M[0])`` with the mass matrices M of the factors.
        """
        return factors_of(tensor_level(self))

    @lazy
    def weights(self) -> Array:
        """The weight (ndof,) of each function of a tensor-product space of NURBS. B-splines have 1."""
        bsplines = np.arange(tensor_level(self).numbering.size)
        weights = answer_of(self.level.combine, bsplines).values.copy()
        weights.flags.writeable = False
        return weights

    def on_patch(self, patch: int) -> PatchSpace:
        patch = checked_patch(self.msh, patch)
        bsplines = bsplines_of_patch(self.level.bsplines, patch)
        level = NurbsLevel.on(bsplines) if self.push_forward is RationalValues else bsplines
        space = UniformSpace(level)
        space.push_forward = self.push_forward

        of_bsplines = answer_of(self.level.combine, ids_of_patch(self.level.bsplines, patch))
        rows = level.duals(space.functions).times(self._numbered(of_bsplines))
        return patch_space(space, rows)

    def _numbered(self, rows: SparseRows) -> SparseRows:
        """The rows with our numbers of the functions as their columns, in place of the level's ids."""
        return rows._replace(columns=find(self.functions, rows.columns)[0])

    def _bsplines(self) -> BSplineLevel:
        bsplines = self.level.bsplines
        rows = self._numbered(answer_of(self.level.combine, np.arange(bsplines.numbering.size)))
        if not ((rows.lengths == 1).all() and np.array_equal(rows.columns, np.arange(rows.nrows))):
            raise InputError(
                f"this {type(self).__name__} is no tensor product: "
                "space.on_patch(0).space is the one of which its functions are made"
            )
        return bsplines

    def transfer_matrix(self, coarse: Space) -> Matrix:
        if not (isinstance(coarse, UniformSpace) and self._is_halved(coarse)):
            return super().transfer_matrix(coarse)
        # A level knows this one matrix already, and gives it several times as fast.
        return coarse._numbered(coarse.level.two_scale(self.functions)).to_scipy(coarse.ndof)

    def _is_halved(self, coarse: "UniformSpace") -> bool:
        is_next = self.msh.level == coarse.msh.level + 1 and self.level is coarse.level.finer
        return is_next and self.push_forward is coarse.push_forward

    def rebuilt(self, refinement: Refinement) -> "UniformSpace":
        """The finer space of the same class that :func:`geopy.sp_refine` returns."""
        if refinement.only_halves:
            level = self.level.finer
        else:
            level = self.level.rebuilt(refinement.bsplines(self.level.bsplines))
        space = object.__new__(type(self))  # the constructors of subclasses take degrees, not a level
        UniformSpace.__init__(space, level)
        space.push_forward = self.push_forward
        return space

    def coarser(self) -> "UniformSpace | None":
        bsplines = coarser_bsplines(self.level.bsplines)
        if bsplines is None:
            return None
        try:
            space = UniformSpace(self.level.rebuilt(bsplines))
        except InputError:  # a level of the user's need not know how
            return None
        space.push_forward = self.push_forward
        return space


def factors_of(bsplines: BSplineLevel) -> tuple[UniformSpace, ...]:
    """The univariate spaces of the B-splines on one patch."""
    factors = []
    for basis, rule, multiplicity in zip(bsplines.bases[0], bsplines.msh.rules, bsplines.multiplicity):
        msh = CartesianMesh(interval(), nquad=rule, breaks=[basis.breaks])
        factors.append(UniformSpace(BSplineLevel(msh, [[basis]], [multiplicity])))
    return tuple(factors)
