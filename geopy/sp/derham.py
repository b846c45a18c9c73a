"""The spaces that follow the splines S(p, r) in the de Rham complex: H¹ → H(curl) → H(div) → L²."""

from abc import abstractmethod
from collections.abc import Iterable, Sequence
from copy import copy

import numpy as np

from geopy._base.arrays import Indices
from geopy._base.checks import checked_integer
from geopy._base.lazy import lazy
from geopy._base.sparse_rows import SparseRows, distinct
from geopy.errors import InputError
from geopy.msh.cartesian import CartesianMesh
from geopy.sp.bspline import unchecked_level
from geopy.sp.extraction import Extraction
from geopy.sp.level import BSplineLevel
from geopy.sp.patch_space import PatchSpace, bsplines_of_patch, ids_of_patch, patch_space
from geopy.sp.patchwise import PatchwiseSpace, tensor_level
from geopy.sp.piola import CurlPreserving, DivPreserving, IntegralPreserving
from geopy.sp.refinement import Refinement
from geopy.sp.slits import warn_of_slits
from geopy.sp.space import checked_patch
from geopy.sp.spline_basis import SplineBasis
from geopy.sp.uniform import UniformSpace, factors_of


class DeRhamSpace(PatchwiseSpace):
    """Each parametric component is a tensor product of the splines S(p, r) and their derivatives S′.

    This is the base of :class:`geopy.HcurlSpace`, :class:`geopy.HdivSpace` and :class:`geopy.L2Space`.
    A subclass of one of these connects several patches by overriding :meth:`join`.

    Attributes
    ----------
    h1
        The B-splines S(p, r) at the start of the complex.
    component_levels, offsets
        The B-splines of each parametric component. In one list of all, component i begins at offsets[i].
    continuity_in_patches
        How many derivatives are continuous within each patch.

    >>> import geopy as gp
    >>> space = gp.HcurlSpace(gp.CartesianMesh(gp.geo.square(), nsub=2, nquad=3), degree=2)
    >>> [level.degree for level in space.component_levels]
    [(1, 2), (2, 1)]
    """

    msh: CartesianMesh
    _is_vector = True

    def __init__(
        self,
        msh: CartesianMesh,
        degree: int | Sequence[int],
        regularity: int | Sequence[int] | None = None,
        *,
        periodic: Iterable[int] = (),
    ) -> None:
        h1 = unchecked_level(msh, degree, regularity, periodic)
        if self._is_vector and msh.ndim == 1:
            raise InputError(f"{type(self).__name__} needs a geometry of two or three parameters")
        if self._is_vector:  # functions of L² may jump anyway
            warn_of_slits(msh.geometry, h1.periodic)
        self._lay_out(h1)

    def rebuilt(self, refinement: Refinement) -> "DeRhamSpace":
        """The finer space of the same class that :func:`geopy.sp_refine` returns."""
        space = copy(self)  # without what is cached
        space._lay_out(refinement.bsplines(self.h1))
        return space

    def _lay_out(self, h1: BSplineLevel) -> None:
        if h1.continuity_in_patches < 0:
            raise InputError(
                "degree and regularity are those of the continuous splines at the start of the de Rham "
                "complex, so they are at least 1 and 0"
            )
        msh = self.msh = h1.msh
        self.shape = (msh.rdim,) if self._is_vector else ()
        self.periodic = h1.periodic
        self.h1 = h1
        self.continuity_in_patches = h1.continuity_in_patches - 1
        self.continuity = -1 if msh.geometry.interfaces else self.continuity_in_patches

        ncomponents = msh.ndim if self._is_vector else 1
        self.component_levels = [self._component(i) for i in range(ncomponents)]
        self.offsets = np.cumsum([0] + [level.numbering.size for level in self.component_levels])
        self._matrix = self.join()
        self.ndof = int(self._matrix.columns.max()) + 1

    @lazy
    def components(self) -> tuple[UniformSpace, ...]:
        """The B-splines of each parametric component of û, as a scalar space whose patches are not joined."""
        return tuple(UniformSpace(level) for level in self.component_levels)

    @lazy
    def factors(self) -> tuple[UniformSpace, ...]:
        """For each direction of a scalar space, the B-splines of û as a space on [0, 1]."""
        return factors_of(tensor_level(self))

    def component_dofs(self, component: int) -> Indices:
        """The functions that have some parametric component, counted from 0, on some patch: ascending."""
        count = len(self.component_levels)
        if checked_integer("component", component, minimum=0) >= count:
            raise InputError(f"there is no component {component}: the space has {count}, from 0")
        bsplines = np.arange(*self.offsets[component : component + 2])
        return distinct(self._matrix.take(bsplines).columns)

    def on_patch(self, patch: int) -> PatchSpace:
        patch = checked_patch(self.msh, patch)
        space = copy(self)  # the constructors take degrees, not B-splines
        space._lay_out(bsplines_of_patch(self.h1, patch))
        ids = [
            ids_of_patch(level, patch) + start for level, start in zip(self.component_levels, self.offsets)
        ]
        return patch_space(space, self._matrix.take(np.concatenate(ids)))

    def _bsplines(self) -> BSplineLevel:
        return self.component_levels[0]

    @abstractmethod
    def _factor(self, basis: SplineBasis, own_direction: bool) -> SplineBasis:
        """What becomes of a factor of S(p, r), along the direction of the component or across it."""

    def _component(self, i: int) -> BSplineLevel:
        bases = [[self._factor(basis, k == i) for k, basis in enumerate(patch)] for patch in self.h1.bases]
        return BSplineLevel(self.msh, bases, self.h1.multiplicity)

    def join(self) -> SparseRows:
        """A row for each B-spline of all components: the function that it is part of, and its sign there."""
        if self._is_vector and self.msh.geometry.interfaces:
            raise InputError(
                f"the geometry has interfaces: use geopy_multipatch.{type(self).__name__} to connect them"
            )
        return SparseRows.picking(np.arange(self.offsets[-1]))

    @lazy
    def extraction(self) -> Extraction:
        elements = self.msh.all_elements()
        rows = [level.ids_on(elements) + offset for level, offset in zip(self.component_levels, self.offsets)]
        knots = tuple(level.knots_on(elements) for level in self.component_levels)
        return Extraction(knots, np.hstack(rows), self._matrix)


class HcurlSpace(DeRhamSpace):
    """Vector fields u = DF⁻ᵀ û with a continuous tangential part: the splines for Maxwell's equations.

    The arguments are those of the :class:`BSplineSpace` S(p, r) whose gradients lie in this space.
    Component i of û is in S′ = S(p − 1, r − 1) along direction i, and in S along the others. Functions
    count component by component. Dirichlet conditions fix the tangential part.

    >>> import geopy as gp
    >>> HcurlSpace(gp.CartesianMesh(gp.geo.ring(), nsub=9, nquad=4), degree=3)
    <HcurlSpace of degree 3: 264 functions on 81 elements>
    """

    push_forward = CurlPreserving

    def _factor(self, basis: SplineBasis, own_direction: bool) -> SplineBasis:
        return basis.derivative() if own_direction else basis


class HdivSpace(DeRhamSpace):
    """Vector fields u = DF û / det DF with a continuous normal part: Raviart-Thomas splines.

    The arguments are those of the :class:`BSplineSpace` S(p, r) at the start of the complex. Component i
    of û is in S along direction i, and in S′ = S(p − 1, r − 1) along the others. Functions count component
    by component. Dirichlet conditions fix the normal part.

    >>> import geopy as gp
    >>> HdivSpace(gp.CartesianMesh(gp.geo.cube(), nsub=5, nquad=4), degree=3)
    <HdivSpace of degree 3: 1176 functions on 125 elements>
    """

    push_forward = DivPreserving

    def _factor(self, basis: SplineBasis, own_direction: bool) -> SplineBasis:
        return basis if own_direction else basis.derivative()


class L2Space(DeRhamSpace):
    """Scalars u = û / det DF: the divergences of an :class:`HdivSpace` with the same arguments.

    The arguments are those of the :class:`BSplineSpace` S(p, r) at the start of the complex, so û has the
    degree p − 1 and the regularity r − 1. The geometry may have several patches; they are not connected.

    >>> import geopy as gp
    >>> L2Space(gp.CartesianMesh(gp.geo.square(), nsub=10, nquad=4), degree=3)
    <L2Space of degree 2: 144 functions on 100 elements>
    """

    push_forward = IntegralPreserving
    _is_vector = False

    def _factor(self, basis: SplineBasis, own_direction: bool) -> SplineBasis:
        return basis.derivative()
