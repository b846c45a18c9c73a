"""The L² distance between a field, or its derivatives, and given functions."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

import numpy as np

from geopy._base.checks import checked_choice
from geopy.errors import InputError
from geopy.msh.coefficients import Coefficient, evaluate
from geopy.msh.points import Points
from geopy.tensors import POINT_AXES, inner, tensor

if TYPE_CHECKING:
    from geopy.sp.field import Field

QUANTITIES = ("value", "grad", "hess", "laplacian", "div", "curl", "sym_grad")


def squared_distance(u: "Field", exact: Mapping[str, Coefficient], region: Iterable[Points]) -> float:
    """Σ ∫ |quantity of u − exact[quantity]|²."""
    total = 0.0
    for q in region:
        values = u.values_at(q)
        for quantity, function in exact.items():
            ours = getattr(values, checked_choice("quantity", quantity, QUANTITIES))
            theirs = tensor(evaluate(function, q))
            expected, given = ours.shape[:-POINT_AXES], theirs.shape[:-POINT_AXES]
            if given != expected and theirs.any() and not (np.prod(expected) == 1 and given == ()):
                raise InputError(
                    f"the field's {quantity} has the shape {expected}, but the exact one has {given}"
                )
            difference = ours - theirs
            total += float((inner(difference, difference) * q.dx).sum())
    return total
