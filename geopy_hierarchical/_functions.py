"""What estimating and marking by functions need to know about a hierarchical basis."""

import numpy as np

from geopy import Field, InputError, Space, VectorSpace
from geopy.extend import Array, Indices, UniformSpace, checked_choice, find
from geopy_hierarchical._tree import halvings
from geopy_hierarchical.space import HierarchicalSpace

_ZERO_WEIGHT = 1e-13  # the weights are of order one, and come from differences: less than this is round-off


def hierarchy_of(space: Space) -> HierarchicalSpace:
    """The scalar space of which a space, or each of its components, consists. A uniform one is level 0."""
    components = space.components if isinstance(space, VectorSpace) else (space,)
    scalar = components[0]
    if all(component is scalar for component in components):
        if isinstance(scalar, HierarchicalSpace):
            return scalar
        if isinstance(scalar, UniformSpace):
            return HierarchicalSpace(scalar)
        if isinstance(scalar, Space) and not scalar.shape:
            raise InputError(
                f"adaptivity needs levels to refine, and {scalar!r} has none: start from a BSplineSpace, a "
                "NurbsSpace, a C0Space, a C1Space, or the UniformSpace of a geopy.extend.Level of your own"
            )
    raise InputError(f"adaptivity needs a scalar space, or a VectorSpace of copies of one, not {space!r}")


def require_solution(u: object) -> None:
    """Refuse what an estimator cannot rate."""
    if not isinstance(u, Field):
        raise InputError(
            f"an estimator rates a Field, not {type(u).__name__}: use Field(space, coefficients)"
        )


def by_functions(flag: str) -> bool:
    """Whether a ``flag`` asks for an indicator for each function, and not for each element."""
    return checked_choice("flag", flag, ("elements", "functions")) == "functions"


def unity_weights(space: HierarchicalSpace) -> Array:
    """The weights a ≥ 0 with Σ a_i N_i = 1, given that the functions of level 0 sum to one."""
    if space.coarsest.dependent_dofs():
        raise InputError("the functions of a C1Space are not a partition of unity: use flag='elements'")
    if space.truncated:
        return np.ones(space.ndof)
    one = Field(space.coarsest, np.ones(space.coarsest.ndof))
    weights = space.transfer(one).coefficients
    return np.where(weights > _ZERO_WEIGHT, weights, 0.0)


def elements_under(space: HierarchicalSpace, functions: Indices) -> Indices:
    """The elements of each function's own level in its support before truncation."""
    msh = space.msh
    levels = halvings(space.coarsest.level, msh.nlevels)
    first_element = np.cumsum([0, *msh.nel_per_level])
    chosen = np.isin(np.arange(space.ndof), functions)
    chosen_by_level = np.split(chosen, np.cumsum(space.ndof_per_level)[:-1])

    elements = []
    for number, active in enumerate(space.active):
        ids = active[chosen_by_level[number]]
        if len(ids):
            places, found = find(msh.active[number], levels[number].support(ids).columns)
            elements.append(first_element[number] + places[found])
    return np.unique(np.concatenate(elements))
