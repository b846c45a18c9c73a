"""Boundary data that a problem is given, but has no side to apply to.

They are no error, since a program may solve one problem with several choices of sides. But as a rule the
sides were forgotten, and the solution is that of another problem.
"""

from collections.abc import Iterable, Mapping

from geopy._base.notices import warn
from geopy.modeling.sides import as_list
from geopy.op.dirichlet import is_nothing
from geopy.sp.space import Space


def warn_if_unused(space: Space, name: str, data: object, **groups: int | Iterable[int]) -> None:
    """Warn of the ``data`` called ``name`` unless they act on the ``groups`` of sides. Zero is no loss."""
    labels = [label for sides in groups.values() for label in as_list(sides)]
    group_names = " or ".join(groups)

    if isinstance(data, Mapping):
        for label, entry in data.items():
            if label not in labels and not is_nothing(entry):
                warn(f"{name} has no effect on side {label!r}, which is not in {group_names}")
    elif not labels and not is_nothing(data):
        warn(f"{name} has no effect: list the sides on which it acts in {group_names}")
    elif not is_nothing(data) and not space.msh.quadrature(labels):
        warn(f"{name} has no effect: the sides {labels} have collapsed, and have no length or area")
