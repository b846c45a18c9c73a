"""Hierarchical spline spaces, truncated or not."""

from collections.abc import Sequence
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import ArrayLike

from geopy import Field, InputError, Space, VectorSpace
from geopy.extend import (
    Array,
    Extraction,
    Indices,
    Level,
    Matrix,
    Refinement,
    SparseRows,
    UniformSpace,
    checked_choice,
    find,
    lazy,
)
from geopy_hierarchical._admissibility import GRADINGS, GradedTree, checked_class
from geopy_hierarchical._basis import (
    BasisRules,
    Layer,
    build_layers,
    functions_by_element,
    joined_extraction,
)
from geopy_hierarchical._embedding import embedding
from geopy_hierarchical._tree import ElementTree, halvings
from geopy_hierarchical.mesh import HierarchicalMesh


class HierarchicalSpace(Space):
    """THB- or HB-splines: from each level, the functions whose support is refined that far and no further.

    Level ℓ + 1 halves the elements of level ℓ. Functions count level by level.

    Parameters
    ----------
    coarsest
        The space of level 0: B-splines or NURBS, periodic or not, a C⁰ or C¹ multi-patch space, or the
        ``UniformSpace`` of any other :class:`geopy.extend.Level`.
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
                f"a hierarchy starts from a scalar space on a Cartesian mesh, not from {coarsest!r}. "
                "A space of your own must be the UniformSpace of a Level"
            )
        self.coarsest = coarsest
        self.truncated = bool(truncated)
        self.simplified = bool(simplified)
        self.admissibility = checked_class(admissibility)
        self.grading = checked_choice("grading", grading, GRADINGS)

        self.continuity = coarsest.continuity
        self.periodic = coarsest.periodic
        self.push_forward = coarsest.push_forward

        self._tree = ElementTree.of(coarsest.msh, refined)
        self.msh = HierarchicalMesh(coarsest.msh, self._tree)
        # The basis is built on first use. Until then, these are the layers that another space has left us.
        self._known_layers: list[Layer] = []

    def __getstate__(self) -> dict[str, object]:
        return super().__getstate__() | {"_known_layers": []}

    @lazy
    def ndof(self) -> int:  # type: ignore[override]
        return self._layers[-1].dofs.stop

    @property
    def degree(self) -> int:
        return self.coarsest.degree

    @property
    def ndof_per_level(self) -> list[int]:
        """The number of active functions on each level."""
        return [len(functions) for functions in self.active]

    @lazy
    def dof_levels(self) -> Indices:
        """The level (ndof,) of each function, from 0."""
        levels = np.repeat(np.arange(self.msh.nlevels), self.ndof_per_level)
        levels.flags.writeable = False
        return levels

    @property
    def active(self) -> list[Indices]:
        """For each level, the ids of its active functions. For B-splines, their numbers in the full basis."""
        return [layer.functions[layer.active] for layer in self._layers]

    def refine(self, elements: ArrayLike) -> "HierarchicalSpace":
        """Halve some elements, given by number or by a mask, and others as the grading asks (Algorithm 1)."""
        marked = self._ids_by_level(elements)
        if not any(len(ids) for ids in marked):
            return self
        return self._on(self._graded_tree().refine(marked))

    def coarsen(self, elements: ArrayLike) -> "HierarchicalSpace":
        """Join the elements whose siblings are all given, where the grading allows it (Algorithm 2).

        The mesh loses at most one level at any place. If it stays as it is, the same space is returned.
        """
        tree = self._graded_tree().coarsen(self._ids_by_level(elements))
        return self if tree is self._tree else self._on(tree)

    def transfer(self, u: Field) -> Field:  # type: ignore[override]
        """The very same function in this space, from any space that it contains.

        A vector field with its components in such spaces arrives in a ``VectorSpace`` of this one.
        """
        if not isinstance(u, Field):
            return super().transfer(u)  # which says what is wrong
        if not isinstance(u.space, VectorSpace):
            return Field(self, self._coefficients_of(u)).named(u.name)
        parts = []
        for i, component in enumerate(u.space.components):
            parts.append(self._coefficients_of(Field(component, u.coefficients[u.space.component_dofs(i)])))
        return Field(VectorSpace(self, len(parts)), np.concatenate(parts)).named(u.name)

    def transfer_matrix(self, coarse: Space) -> Matrix:
        """The sparse matrix (ndof, coarse.ndof) whose columns are a subspace's functions in our basis."""
        rows = self._embedding_of(coarse)
        return super().transfer_matrix(coarse) if rows is None else rows.to_scipy(coarse.ndof)

    def rebuilt(self, refinement: Refinement) -> "HierarchicalSpace":
        """The space that :func:`geopy.sp_refine` returns: all levels are refined, and keep their regions."""
        if refinement.inserts_knots and self.msh.nlevels > 1:
            raise InputError(
                "knots cannot be inserted into a hierarchy of several levels: the halves of the new elements "
                "would not fit into the old ones. Use nsub, or refine some elements"
            )
        coarsest = self.coarsest.rebuilt(refinement)
        return self._with_our_rules(coarsest, self._tree.on_grid(coarsest.msh))

    def coarser(self) -> Space | None:
        """The same hierarchy without its finest level."""
        if self.msh.nlevels == 1:
            return self.coarsest.coarser()
        return self._on(self._tree.with_refined(self._tree.refined[: self.msh.nlevels - 2]))

    def admissibility_class(self, grading: str = "T") -> int:
        """The most successive levels among the functions on one element, truncated or (``"H"``) not."""
        truncated = checked_choice("grading", grading, GRADINGS) == "T"
        space = HierarchicalSpace(self.coarsest, self._tree, truncated=truncated, simplified=self.simplified)

        functions = functions_by_element(space.extraction)
        levels = space.dof_levels[functions.columns]
        finest = np.maximum.reduceat(levels, functions.starts[:-1])
        coarsest = np.minimum.reduceat(levels, functions.starts[:-1])
        return int((finest - coarsest).max()) + 1

    @lazy
    def extraction(self) -> Extraction:
        return joined_extraction(self._layers)

    def dependent_dofs(self) -> list[Indices]:
        groups = []
        for level, layer, active in zip(self._levels, self._layers, self.active):
            if not len(active):
                continue
            for functions in level.vertex_functions():
                places, found = find(active, functions)
                if found.any():
                    groups.append(layer.dofs.start + places[found])
        return groups

    @property
    def _basis_rules(self) -> BasisRules:
        return BasisRules(truncated=self.truncated, simplified=self.simplified)

    @lazy
    def _levels(self) -> list[Level]:
        return halvings(self.coarsest.level, self.msh.nlevels)

    @lazy
    def _layers(self) -> list[Layer]:
        self._known_layers = build_layers(self._tree, self._levels, self._basis_rules, self._known_layers)
        return self._known_layers

    def _graded_tree(self) -> GradedTree:
        return GradedTree(self._tree, self._levels, self.admissibility, self.grading)

    def _ids_by_level(self, elements: ArrayLike) -> list[Indices]:
        return self._tree.ids_by_level(self.msh.element_numbers(elements))

    def _is_refinement_of(self, other: "HierarchicalSpace") -> bool:
        same_kind = other.coarsest is self.coarsest and other._basis_rules == self._basis_rules
        return same_kind and self._tree.is_refinement_of(other._tree)

    def _coefficients_of(self, u: Field) -> Array:
        rows = self._embedding_of(u.space)
        if rows is None:
            return super().transfer(u).coefficients
        if u.is_complex:
            return rows.dot(u.coefficients.real) + 1j * rows.dot(u.coefficients.imag)
        return rows.dot(u.coefficients)

    def _embedding_of(self, coarse: Space) -> SparseRows | None:
        """The transfer matrix from a coarser mesh of our own hierarchy, which the layers give at once."""
        source = self._on(self._tree.with_refined([])) if coarse is self.coarsest else coarse
        if not isinstance(source, HierarchicalSpace):
            return None
        if source not in self._embeddings and self._is_refinement_of(source):
            self._embeddings[source] = embedding(self._levels, source._layers, self._layers, self.truncated)
        return self._embeddings.get(source)

    @lazy
    def _embeddings(self) -> "WeakKeyDictionary[HierarchicalSpace, SparseRows]":
        """A step moves several fields between the same two spaces."""
        return WeakKeyDictionary()

    def _on(self, tree: ElementTree) -> "HierarchicalSpace":
        """A space with the same rules on another mesh. It takes over our layers up to the first change."""
        space = self._with_our_rules(self.coarsest, tree)
        space._known_layers = self._known_layers[: tree.shared_levels(self._tree)]
        return space

    def _with_our_rules(self, coarsest: UniformSpace, tree: ElementTree) -> "HierarchicalSpace":
        space = object.__new__(type(self))  # the constructor of a subclass may take other arguments
        HierarchicalSpace.__init__(
            space,
            coarsest,
            tree,
            truncated=self.truncated,
            admissibility=self.admissibility,
            grading=self.grading,
            simplified=self.simplified,
        )
        return space
