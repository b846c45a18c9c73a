"""Spaces of vector fields."""

from collections.abc import Sequence

import numpy as np

from geopy._base.arrays import Indices
from geopy._base.checks import checked_integer
from geopy._base.lazy import lazy
from geopy.errors import InputError
from geopy.sp.extraction import Extraction, stack_rows
from geopy.sp.space import Space


class VectorSpace(Space):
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
        self.components, first = tuple(components), components[0]
        if any(
            c.shape or c.msh is not first.msh or c.push_forward is not first.push_forward for c in components
        ):
            raise InputError("the components must be scalar spaces of one kind on the same mesh")
        self.msh, self.periodic, self.push_forward = first.msh, first.periodic, first.push_forward
        self.shape, self.continuity = (len(components),), min(c.continuity for c in components)
        self._offsets = np.cumsum([0] + [c.ndof for c in components])
        self.ndof = int(self._offsets[-1])

    def component_dofs(self, component: int) -> Indices:
        """The functions of one component, from 0."""
        return np.arange(self._offsets[component], self._offsets[component + 1])

    @lazy
    def extraction(self) -> Extraction:
        parts = []
        for space, offset in zip(self.components, self._offsets):
            matrix = space.extraction.matrix
            parts.append(space.extraction._replace(matrix=matrix._replace(columns=matrix.columns + offset)))
        rows, matrix = stack_rows(parts)
        return Extraction(tuple(part.knots[0] for part in parts), np.hstack(rows), matrix)

    def dependent_dofs(self) -> list[Indices]:
        return [
            group + offset
            for c, offset in zip(self.components, self._offsets)
            for group in c.dependent_dofs()
        ]
