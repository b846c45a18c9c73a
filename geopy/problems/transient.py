"""Any system of scalar fields that changes in time, given by its residual."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from geopy._base.arrays import Array
from geopy.assembly.residuals import Residual, tangent_operator
from geopy.errors import InputError
from geopy.modeling.evolving import Evolving
from geopy.modeling.sides import require_space
from geopy.solvers.operators import Linear
from geopy.solvers.sums import product
from geopy.sp.field import Field
from geopy.sp.space import Space
from geopy.stepping.contracts import Equations
from geopy.stepping.discretization import Discretization
from geopy.stepping.energy import Energy
from geopy.stepping.state import State
from geopy.stepping.unknown import Unknown


@dataclass(frozen=True)
class Transient(Evolving):
    """Σ ∫ u̇_k v_k + R(u; v) = 0 for all v, where the sum leaves out the fields that are algebraic.

    All fields lie in one scalar space. They get the time loop of the phase-field models, with its adaptive
    steps and meshes, from :meth:`run`.

    Parameters
    ----------
    residual
        R: a :class:`geopy.residual_form`, or a sum of such with their coefficients given. With several fields
        its u and v are tuples, in the order of the unknowns. A form with a parameter ``time`` gets the time.
    unknowns
        An :class:`Unknown`, or just a name, for each field. The first has a time derivative.
    energy
        For a gradient flow, its energy as a function with one argument for each Field that is not algebraic.
        A run then sees that no step raises it.

    >>> import geopy as gp
    >>> @gp.residual_form
    ... def decay(u, v, q):  # ȧ + b = 0, where b = 2a
    ...     a, b = u
    ...     return b * v[0] + (b - 2 * a) * v[1]
    >>> model = Transient(decay, ["a", Unknown("b", algebraic=True)])
    >>> space = gp.BSplineSpace(gp.CartesianMesh(gp.geo.interval(), nquad=2), degree=1)
    >>> *_, last = model.run(space, {"a": 1.0}, dt=0.01, end=0.5, velocity="consistent")
    >>> print(last.fields["b"](0.5).round(3))  # 2/e
    0.736
    """

    residual: Residual
    unknowns: Sequence[Unknown | str] = ("u",)
    energy: Callable[..., float] | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.residual, Residual):
            raise InputError(f"the residual must be a residual_form, or a sum of such, not {self.residual!r}")
        if isinstance(self.unknowns, str) or not isinstance(self.unknowns, Sequence) or not self.unknowns:
            raise InputError(f'unknowns is a list, such as ["a", Unknown("b")], not {self.unknowns!r}')
        object.__setattr__(self, "unknowns", tuple(self.unknowns))
        if self.energy is not None and not callable(self.energy):
            raise InputError(f"the energy is a function of the fields, not {self.energy!r}")
        names = [unknown.name for unknown in self._unknowns]
        if len(set(names)) < len(names):
            raise InputError(f"each field needs a name of its own, and {names} repeats one")
        if self._unknowns[0].algebraic:
            raise InputError(f"the first field must have a time derivative, but {names[0]} is algebraic")

    @property
    def _unknowns(self) -> list[Unknown]:
        return [each if isinstance(each, Unknown) else Unknown(each) for each in self.unknowns]

    def _equations(self, space: Space, state: State | None) -> Equations:
        require_space(self, space, continuity=-1)
        discretize = partial(_FromResidual, self.residual, self._unknowns)
        return Equations(self._unknowns, discretize, energy=Energy() if self.energy else None)


class _FromResidual(Discretization):
    def __init__(self, residual: Residual, unknowns: Sequence[Unknown], space: Space) -> None:
        super().__init__(unknowns, space)
        self._residual = residual
        self._has_all_equations = len(self.differential) == len(unknowns)  # or else it is yet to be seen

    def force(self, x: Array, time: float) -> Array:
        return self._residual.vector(self._argument(x), time=time)

    def tangent(self, x: Array, time: float) -> Linear:
        tangent = tangent_operator(self._residual, self._argument(x), time=time)
        if not self._has_all_equations:
            self._require_equations(tangent, x, time)
        self._has_all_equations = True
        return tangent

    def _require_equations(self, tangent: Linear, x: Array, time: float) -> None:
        changes = self.parts(product(tangent, np.random.default_rng(0).uniform(1, 2, len(x))))
        for name, change in changes.items():
            is_blank = self.unknowns[name].algebraic and not change.any()
            if is_blank and not self.parts(self.force(x, time))[name].any():
                raise InputError(
                    f"the residual has no equation for the algebraic field {name}: add the terms with its "
                    "test function"
                )

    def _argument(self, x: Array) -> Field | list[Field]:
        fields = list(self.fields(x).values())
        return fields[0] if len(fields) == 1 else fields
