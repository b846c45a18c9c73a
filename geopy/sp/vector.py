"""Spaces of vector fields."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from geopy._base.arrays import Indices, Matrix
from geopy._base.checks import checked_integer
from geopy._base.conversion import tidied
from geopy._base.lazy import lazy
from geopy.errors import InputError
from geopy.sp.extraction import Extraction, stack_rows
from geopy.sp.patch_space import PatchSpace
from geopy.sp.patchwise import PatchwiseSpace
from geopy.sp.refine import rebuilt
from geopy.sp.refinement import Refinement
from geopy.sp.space import Space, extraction_of


class VectorSpace(PatchwiseSpace):
    """Vector fields whose Cartesian components lie in scalar spaces. Functions count component by component.

    Give one scalar space per component, or one space and the number ``ncomponents`` of its copies, which is
    by default the number of coordinates. Any scalar space will do, hierarchical and C¹ ones too.

    >>> import geopy as gp
    >>> space = VectorSpace(gp.BSplineSpace(gp.CartesianMesh(gp.geo.square(), nsub=2, nquad=3), degree=2))
    >>> space.ndof, space.component_dofs(1)[:3]
    (32, array([16, 17, 18]))
    """

    def __init__(self, components: Space | Sequence[Space], ncomponents: int | None = None) -> None:
        if isinstance(components, Space):
            count = (
                components.msh.rdim if ncomponents is None else checked_integer("ncomponents", ncomponents, 1)
            )
            components = [components] * count
        self.components = tuple(components)
        first = components[0]
        for other in components:
            if other.shape or other.msh is not first.msh or other.push_forward is not first.push_forward:
                raise InputError("the components must be scalar spaces of one kind on the same mesh")
        self.msh = first.msh
        self.periodic = first.periodic
        self.push_forward = first.push_forward
        self.shape = (len(components),)
        self.continuity = min(c.continuity for c in components)
        self._offsets = np.cumsum([0] + [c.ndof for c in components])
        self.ndof = int(self._offsets[-1])

    def component_dofs(self, component: int) -> Indices:
        """The functions of one component, from 0."""
        return np.arange(self._offsets[component], self._offsets[component + 1])

    def on_patch(self, patch: int) -> PatchSpace:
        parts = []
        for space in self.components:
            if not isinstance(space, PatchwiseSpace):
                raise InputError(f"a {type(space).__name__} has no tensor-product space on a patch")
            parts.append(space.on_patch(patch))
        dofs = np.concatenate([part.dofs + offset for part, offset in zip(parts, self._offsets)])
        matrix = sparse.csr_array(sparse.block_diag([part.matrix for part in parts]))
        return PatchSpace(VectorSpace([part.space for part in parts]), dofs, tidied(matrix))

    @lazy
    def extraction(self) -> Extraction:
        parts = []
        for space, offset in zip(self.components, self._offsets):
            knots, rows, matrix = extraction_of(space)
            parts.append(Extraction(knots, rows, matrix._replace(columns=matrix.columns + offset)))
        stacked, matrix = stack_rows(parts)
        return Extraction(tuple(part.knots[0] for part in parts), np.hstack(stacked), matrix)

    def rebuilt(self, refinement: Refinement) -> "VectorSpace":
        """The finer space that :func:`geopy.sp_refine` returns."""
        finer = {space: rebuilt(space, refinement) for space in dict.fromkeys(self.components)}
        return VectorSpace([finer[space] for space in self.components])

    def coarser(self) -> "VectorSpace | None":
        first = self.components[0]
        coarser = first.coarser() if all(other is first for other in self.components) else None
        return None if coarser is None else VectorSpace(coarser, len(self.components))

    def transfer_matrix(self, coarse: Space) -> Matrix:
        if not (isinstance(coarse, VectorSpace) and coarse.shape == self.shape):
            return super().transfer_matrix(coarse)
        pairs = list(zip(self.components, coarse.components))
        blocks = {(ours, theirs): ours.transfer_matrix(theirs) for ours, theirs in dict.fromkeys(pairs)}
        return tidied(sparse.csr_array(sparse.block_diag([blocks[pair] for pair in pairs])))

    def dependent_dofs(self) -> list[Indices]:
        groups = []
        for space, offset in zip(self.components, self._offsets):
            groups += [group + offset for group in space.dependent_dofs()]
        return groups
