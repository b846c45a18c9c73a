"""The L² distance between a field, or its derivatives, and given functions."""

from collections.abc import Callable, Iterable, Mapping
from math import prod

from geopy._base.arrays import Array
from geopy._base.checks import checked_choice
from geopy.errors import InputError
from geopy.msh.coefficients import Coefficient, evaluate
from geopy.msh.points import Points
from geopy.sp.values import Values
from geopy.tensors import axes, squared_norm

QUANTITIES = ("value", "grad", "hess", "laplacian", "div", "curl", "sym_grad")


def squared_distance(
    values_at: Callable[[Points], Values], exact: Mapping[str, Coefficient], region: Iterable[Points]
) -> float:
    """Σ ∫ |quantity of u − exact[quantity]|², for the field u that has the given values."""
    total = 0.0
    for q in region:
        u = values_at(q)
        for quantity, function in exact.items():
            ours = getattr(u, checked_choice("quantity", quantity, QUANTITIES))
            theirs = evaluate(function, q, allow_complex=True)
            _require_same_shape(quantity, ours, theirs)
            total += float((squared_norm(ours - theirs) * q.dx).sum())
    return total


def _require_same_shape(quantity: str, ours: Array, theirs: Array) -> None:
    """A zero stands for any shape, and a number for a vector with one entry."""
    one_entry = prod(axes(ours)) == 1 and axes(theirs) == ()
    if axes(theirs) != axes(ours) and theirs.any() and not one_entry:
        raise InputError(
            f"the field's {quantity} has the shape {axes(ours)}, but the exact one has {axes(theirs)}"
        )
