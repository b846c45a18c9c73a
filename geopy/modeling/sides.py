"""Checks that a space and its side labels suit a problem."""

from collections.abc import Iterable

from geopy.errors import InputError
from geopy.op.dirichlet import boundary_labels
from geopy.sp.space import Space


def checked_sides(space: Space, **groups: int | Iterable[int]) -> list[tuple[int, ...]]:
    """The labels of each group, once it is sure that all are boundaries and that none is in two groups.

    The groups come back in the order in which they were given, each ascending. Their names are for messages.

    >>> import geopy as gp
    >>> space = gp.BSplineSpace(gp.CartesianMesh(gp.geo.square(), nsub=1, nquad=2), degree=1)
    >>> checked_sides(space, drchlt_sides=[3, 1], nmnn_sides=2)
    [(1, 3), (2,)]
    >>> checked_sides(space, drchlt_sides=[3, 1], nmnn_sides=3)
    Traceback (most recent call last):
    geopy.errors.InputError: side 3 is in both drchlt_sides and nmnn_sides; it takes one condition
    """
    group_of: dict[int, str] = {}
    checked = []
    for name, sides in groups.items():
        try:
            labels = boundary_labels(space, sides)
        except InputError as error:
            raise InputError(f"{name}: {error}") from None

        for label in labels:
            if label in group_of:
                raise InputError(
                    f"side {label} is in both {group_of[label]} and {name}; it takes one condition"
                )
            group_of[label] = name
        checked.append(labels)
    return checked


def require_space(problem: object, space: Space, *, continuity: int, shape: tuple[int, ...] = ()) -> None:
    """Refuse a space whose values have another shape, or whose functions are not smooth enough.

    ``shape`` is () for scalars and (n,) for vectors. A weak form with derivatives of order k needs the
    ``continuity`` k − 1, and −1 admits jumps. The message names the class of the ``problem``.

    >>> import geopy as gp
    >>> space = gp.BSplineSpace(gp.CartesianMesh(gp.geo.interval(), nsub=2, nquad=2), degree=1)
    >>> require_space(gp.problems.Laplace(), space, continuity=0)
    >>> require_space(gp.problems.EulerBernoulliBeam(EI=1), space, continuity=1)  # doctest: +ELLIPSIS
    Traceback (most recent call last):
    geopy.errors.InputError: EulerBernoulliBeam needs a space of class C1, but ... is only C0: ...
    """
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


def require_vector_space(problem: object, space: Space, *, continuity: int) -> None:
    """As :func:`require_space`, for values with one component for each coordinate."""
    shape = (space.msh.rdim,) if isinstance(space, Space) else ()  # what is no space is refused below
    require_space(problem, space, continuity=continuity, shape=shape)


def as_list(sides: int | Iterable[int]) -> list[int]:
    """The labels of a group of sides, which a user may give as a single number."""
    return list(sides) if isinstance(sides, Iterable) else [sides]


def sides_except(space: Space, sides: int | Iterable[int]) -> list[int]:
    """The labels of the rest of the boundary."""
    excluded = as_list(sides)
    return [side for side in space.sides if side not in excluded]
