"""Hierarchical spline spaces, truncated or not."""

from collections.abc import Sequence
from itertools import takewhile

import numpy as np
from numpy.typing import ArrayLike

from geopy import Field, InputError, Space
from geopy.extend import Extraction, Indices, Level, UniformSpace, checked_choice, checked_integer, find, lazy
from geopy_hierarchical import _admissibility as graded
from geopy_hierarchical._basis import Layer, build_layers, joined_extraction, refined_coefficients
from geopy_hierarchical.mesh import HierarchicalMesh


class HierarchicalSpace(Space):
    """THB- or HB-splines: from each level, the functions whose support is refined that far and no further.

    Level ℓ + 1 halves the elements of level ℓ. Functions count level by level.

    Parameters
    ----------
    coarsest
        The space of level 0: B-splines or NURBS, periodic or not, or a C⁰ or C¹ multi-patch space.
    refined
        The mesh to start from, as for :class:`HierarchicalMesh`. It is taken as it is, graded or not.
    truncated
        Take from each function the part that finer functions represent. B-splines then sum to one.
    admissibility, grading
        The class μ ≥ 2 that refining and coarsening keep, or 0 for none. With ``"T"`` the truncated functions
        on an element come from at most μ levels; with ``"H"`` the untruncated ones do.
    simplified
        Activate only the children of deactivated functions, which gives a subspace.

    >>> import geopy as gp
    >>> coarsest = gp.BSplineSpace(gp.CartesianMesh(gp.geo.square(), nsub=4, nquad=3), degree=2)
    >>> space = HierarchicalSpace(coarsest, admissibility=2).refine([0])
    >>> space.msh.nel_per_level, space.ndof_per_level
    ([15, 4], [35, 4])
    """

    msh: HierarchicalMesh

    def __init__(
        self,
        coarsest: UniformSpace,
        refined: Sequence[ArrayLike] = (),
        *,
        truncated: bool = True,
        admissibility: int = 0,
        grading: str = "T",
        simplified: bool = False,
    ) -> None:
        if not isinstance(coarsest, UniformSpace):
            raise InputError(
                f"a hierarchy starts from a scalar space on a Cartesian mesh, not from {coarsest!r}"
            )
        self.coarsest, self.truncated, self.simplified = coarsest, bool(truncated), bool(simplified)
        self.admissibility = checked_class(admissibility)
        self.grading = checked_choice("grading", grading, ("T", "H"))
        self.continuity, self.periodic = coarsest.continuity, coarsest.periodic
        self.push_forward = coarsest.push_forward
        self.msh = HierarchicalMesh(coarsest.msh, refined)
        self._inherited: list[Layer] = []

    @lazy
    def ndof(self) -> int:  # type: ignore[override]
        return self._layers[-1].dofs.stop

    @property
    def degree(self) -> int:
        return self.coarsest.degree

    @property
    def ndof_per_level(self) -> list[int]:
        return [len(functions) for functions in self.active]

    @property
    def active(self) -> list[Indices]:
        """For each level, the ids of its active functions. For B-splines, their numbers in the full basis."""
        return [layer.functions[layer.active] for layer in self._layers]

    def refine(self, elements: ArrayLike) -> "HierarchicalSpace":
        """Halve some elements, given by number or by a mask, and others as the grading asks (Algorithm 1)."""
        marked = self.msh._by_level(elements)
        if not any(map(len, marked)):
            return self
        return self._on(graded.refine(self.msh, self._levels, marked, self.admissibility, self.grading))

    def coarsen(self, elements: ArrayLike) -> "HierarchicalSpace":
        """Join the elements whose siblings are all given, where the grading allows it (Algorithm 2).

        The mesh loses at most one level at any place. If it stays as it is, the same space is returned.
        """
        msh = graded.coarsen(
            self.msh, self._levels, self.msh._by_level(elements), self.admissibility, self.grading
        )
        return self if msh is self.msh else self._on(msh)

    def transfer(self, u: Field) -> Field:
        """The very same function in this space, from the coarsest space or one that was refined into this."""
        source = self._on(HierarchicalMesh(self.msh.coarsest)) if u.space is self.coarsest else u.space
        if not (
            isinstance(source, HierarchicalSpace)
            and source._kind == self._kind
            and self.msh._contains(source.msh)
        ):
            raise InputError(
                "this space was not made from the field's by refinement; use l2_projection instead"
            )
        return Field(self, refined_coefficients(self._levels, source._layers, self._layers, u.coefficients))

    def admissibility_class(self, grading: str = "T") -> int:
        """The most successive levels among the functions on one element, truncated or (``"H"``) not."""
        truncated = checked_choice("grading", grading, ("T", "H")) == "T"
        space = HierarchicalSpace(
            self.coarsest, self.msh.refined, truncated=truncated, simplified=self.simplified
        )
        lives = space._connectivity
        levels = np.repeat(np.arange(space.msh.nlevels), space.ndof_per_level)[lives.dofs]
        spread = np.maximum.reduceat(levels, lives.starts[:-1]) - np.minimum.reduceat(
            levels, lives.starts[:-1]
        )
        return int(spread.max()) + 1

    @property
    def _kind(self) -> tuple[UniformSpace, bool, bool]:
        return self.coarsest, self.truncated, self.simplified

    @lazy
    def _levels(self) -> list[Level]:
        levels = [self.coarsest.level]
        while len(levels) < self.msh.nlevels:
            levels.append(levels[-1].finer)
        return levels

    @lazy
    def _layers(self) -> list[Layer]:
        return build_layers(self.msh, self._levels, self.truncated, self.simplified, self._inherited)

    @lazy
    def extraction(self) -> Extraction:
        return joined_extraction(self._layers)

    def dependent_dofs(self) -> list[Indices]:
        groups = []
        for level, layer, active in zip(self._levels, self._layers, self.active):
            for functions in level.vertex_functions() if len(active) else ():
                places, found = find(active, functions)
                groups += [layer.dofs.start + places[found]] if found.any() else []
        return groups

    def _on(self, msh: HierarchicalMesh) -> "HierarchicalSpace":
        """A space with the same rules on another mesh. It takes over our layers up to the first change."""
        space = object.__new__(type(self))
        rules = ("coarsest", "truncated", "simplified", "admissibility", "grading", "continuity", "periodic")
        vars(space).update({name: vars(self)[name] for name in (*rules, "push_forward")}, msh=msh)
        built = zip(vars(self).get("_layers", []), self.msh.refined, msh.refined)
        space._inherited = [layer for layer, _, _ in takewhile(lambda each: each[1] is each[2], built)]
        return space


def checked_class(admissibility: int) -> int:
    if checked_integer("admissibility", admissibility, minimum=0) == 1:
        raise InputError(
            "admissibility must be at least 2, or 0 for none: only uniform meshes have the class 1"
        )
    return int(admissibility)
