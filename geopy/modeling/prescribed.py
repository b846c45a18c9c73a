"""The Dirichlet data of one field of a nonlinear problem, as they grow with the load."""

from collections.abc import Iterable, Mapping
from typing import cast

import numpy as np

from geopy._base.arrays import Array
from geopy.assembly.parameters import parts_of, replace_parts, solver_parameters, with_parameters
from geopy.errors import InputError
from geopy.modeling.loads import require_vector
from geopy.modeling.sides import checked_sides
from geopy.modeling.supports import hold
from geopy.msh.coefficients import Coefficient
from geopy.op.basic import op_f_v
from geopy.op.dirichlet import dirichlet
from geopy.solvers.constraints import Constraints
from geopy.sp.space import Space
from geopy.sp.vector import VectorSpace


class Prescribed:
    """u = load · h on some sides. A function in h that takes the ``load`` itself is not scaled by it.

    A component that is None in the list of a vector is left free. ``held`` has, for each side, 1 for
    each component that is held and 0 for the others.
    """

    def __init__(self, space: Space, sides: int | Iterable[int], h: object) -> None:
        self._space = space
        (self.sides,) = checked_sides(space, drchlt_sides=sides)
        self._h = h
        _require_used(h, self.sides)
        self.held = {side: _held_components(space, _on_side(h, side)) for side in self.sides}

        self._takes_load = "load" in solver_parameters(h)
        self._scaled = self._projected(_share(h, takes_load=False))
        self.depends_on_load = self._takes_load or bool(self._scaled.lift.any())

    def at(self, load: float) -> Constraints:
        fixed = self._scaled
        values = load * fixed.values
        if self._takes_load:
            rest = _share(self._h, takes_load=True)
            loaded = with_parameters(rest, {"load": load}, self._space.msh.rdim)
            values = values + self._projected(loaded).values
        return Constraints(self._space.ndof, fixed.dofs, values, fixed.free)

    def _projected(self, data: object) -> Constraints:
        space = self._space
        if not self.sides:
            return Constraints(space.ndof)

        h = cast(Coefficient, replace_parts(data, lambda part: 0.0 if part is None else part))
        if space.shape:
            for side in self.sides:
                require_vector(f"h on side {side}", h, space, [side])
        if all(held.all() for held in self.held.values()):
            return dirichlet(space, space.msh, h, self.sides)
        return hold(space, dict(self.held), op_f_v(space, space.msh, h, sides=self.sides))


def _share(h: object, takes_load: bool) -> object:
    """The parts of h that take the load, or the others, with zeros for the rest."""

    def chosen(part: object) -> object:
        return part if ("load" in solver_parameters(part)) == takes_load else 0.0

    return replace_parts(h, chosen, into_arithmetic=False)


def _require_used(h: object, sides: tuple[int, ...]) -> None:
    """Data on a side that is not held would be ignored without a word."""
    if isinstance(h, Mapping) and set(h) != set(sides):
        raise InputError(f"h has data for the sides {sorted(h)}, but the drchlt_sides are {list(sides)}")
    is_zero = all(isinstance(part, int | float) and part == 0 for part in parts_of(h))
    if not sides and not is_zero:
        raise InputError("h is given for a field that has no drchlt_sides")


def _on_side(h: object, side: int) -> object:
    return h[side] if isinstance(h, Mapping) else h


def _held_components(space: Space, h: object) -> Array:
    """1 for each component that the data of one side hold, and 0 for the others."""
    if not any(part is None for part in parts_of(h)):
        return np.ones(space.shape)
    if not isinstance(space, VectorSpace) or not isinstance(h, list | tuple) or (len(h),) != space.shape:
        raise InputError(
            "None in h leaves one component of a VectorSpace free, in a list with an entry for each, "
            "such as [0, None]"
        )
    return np.array([entry is not None for entry in h], dtype=float)
