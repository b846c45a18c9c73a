"""What estimating and marking by functions need to know about a hierarchical basis."""

import numpy as np

from geopy import Field, InputError, Space
from geopy.extend import Array, Indices, UniformSpace, checked_choice, find
from geopy_hierarchical.space import HierarchicalSpace


def hierarchy_of(space: Space) -> HierarchicalSpace:
    """The scalar space of which a space, or each of its components, consists. A uniform one is level 0."""
    first, *others = getattr(space, "components", [space])

    if not isinstance(first, HierarchicalSpace | UniformSpace) or any(c is not first for c in others):
        raise InputError(f"adaptivity needs a scalar space, or a VectorSpace of copies of one, not {space!r}")
    return first if isinstance(first, HierarchicalSpace) else HierarchicalSpace(first)


def by_functions(flag: str) -> bool:
    return checked_choice("flag", flag, ("elements", "functions")) == "functions"


def unity(space: HierarchicalSpace) -> Array:
    """The weights a ≥ 0 with Σ a_i N_i = 1."""
    if space.coarsest.dependent_dofs():
        raise InputError("the functions of a C1Space are not a partition of unity: use flag='elements'")
    if space.truncated:
        return np.ones(space.ndof)
    weights = space.transfer(Field(space.coarsest, np.ones(space.coarsest.ndof))).coefficients
    return np.where(weights > 1e-13, weights, 0.0)


def elements_under(space: HierarchicalSpace, functions: Indices) -> Indices:
    """The elements of each function's own level in its support before truncation."""
    chosen = np.isin(np.arange(space.ndof), functions)
    elements = []
    for number, (level, layer, ids) in enumerate(zip(space._levels, space._layers, space.active)):
        if chosen[layer.dofs].any():
            places, found = find(space.msh.active[number], level.support(ids[chosen[layer.dofs]]).columns)
            elements.append(space.msh._offsets[number] + places[found])
    return np.unique(np.concatenate(elements))
