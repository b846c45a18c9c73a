"""Checks that a space and its side labels suit a problem."""

from collections.abc import Iterable

from geopy.errors import InputError
from geopy.op.dirichlet import boundary_labels
from geopy.sp.space import Space


def checked_sides(space: Space, **groups: int | Iterable[int]) -> list[tuple[int, ...]]:
    """The labels of each group, once it is sure that all are boundaries and that none is in two groups."""
    owner: dict[int, str] = {}
    checked = []
    for name, sides in groups.items():
        try:
            checked.append(boundary_labels(space, sides))  # type: ignore[arg-type]
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
        for label in checked[-1]:
            if owner.setdefault(label, name) != name:
                raise InputError(f"side {label} is in both {owner[label]} and {name}; it takes one condition")
    return checked


def require_space(problem: object, space: Space, *, continuity: int, shape: tuple[int, ...] = ()) -> None:
    """Refuse a space whose values have another shape, or whose functions are not smooth enough."""
    name = type(problem).__name__
    if not isinstance(space, Space):
        raise InputError(f"{name} is solved on a space, such as a BSplineSpace, not on {space!r}")
    if space.shape != shape:
        wanted = f"a vector space with {shape[0]} components" if shape else "a scalar space"
        raise InputError(f"{name} needs {wanted}, not {space!r}")
    if space.continuity < continuity:
        kind = "C1Space" if continuity else "C0Space"
        raise InputError(
            f"{name} needs a space of class C{continuity}, but {space!r} is only C{space.continuity}: "
            f"raise the regularity, avoid a geometry with kinks, and on several patches use a {kind}"
        )


def labels(sides: int | Iterable[int]) -> list[int]:
    return list(sides) if isinstance(sides, Iterable) else [sides]
