"""A model on one space: its equations in one vector of unknowns, and the matrices that last with the mesh."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from geopy._base.arrays import Array, Matrix
from geopy._base.lazy import lazy
from geopy._base.real_numbers import real_array
from geopy.assembly.forms import operator_of
from geopy.errors import ConvergenceError
from geopy.op.basic import op_u_v
from geopy.op.dirichlet import dirichlet
from geopy.op.preconditioning import multilevel_on
from geopy.solvers.blocks import joined, joined_constraints
from geopy.solvers.constraints import Constraints
from geopy.solvers.linear import ApproximateInverse, AutoSolver
from geopy.solvers.multilevel import Multilevel, incomplete_inverse
from geopy.solvers.newton import Newton
from geopy.solvers.operators import Linear
from geopy.solvers.shared import assembled
from geopy.solvers.sums import weighted_sum
from geopy.sp.field import Field
from geopy.sp.space import Space
from geopy.stepping.balance import Balance
from geopy.stepping.state import Fields
from geopy.stepping.timed import at_time, depends_on_time, rate_of
from geopy.stepping.unknown import Unknown

_LEAST_SCALE = 100  # Newton's errors count against no less than the size of a field over this
_REACH = 2.0  # times the distance between the wells
_VANISHING = 1e-4  # a field that is zero, or round-off, is measured by this share of the largest scale


class AtOneTime(NamedTuple):
    """A system whose constraints are those of one time, as :class:`GeneralizedAlpha` wants it."""

    mass: Linear
    constraints: Constraints
    scale: Callable[[Array], float | Array]
    force: Callable[[Array, float], Array]
    tangent: Callable[[Array, float], Linear]


class _Conditions(NamedTuple):
    """The Dirichlet conditions at one time: of each field, and of all together."""

    time: float
    by_field: dict[str, Constraints]
    joined: Constraints


class Discretization(ABC):
    """The system M ẋ + force(x, t) = 0, as the time stepper wants it.

    x holds the coefficients of all fields, one field after the other. An algebraic field has no entries in M.
    """

    def __init__(self, unknowns: Sequence[Unknown], space: Space) -> None:
        self.unknowns = {unknown.name: unknown for unknown in unknowns}
        self.space = space
        self.moving = {unknown.name for unknown in unknowns if depends_on_time(unknown.h, space.msh.rdim)}
        """The fields whose Dirichlet values depend on time."""
        self._latest: _Conditions | None = None
        self._levels: dict[str, Multilevel] = {}
        self._all_levels: Multilevel | None = None

    @abstractmethod
    def force(self, x: Array, time: float) -> Array:
        """All terms without a time derivative."""

    @abstractmethod
    def tangent(self, x: Array, time: float) -> Linear:
        """The derivative of the force with respect to x."""

    def projection_penalty(self, name: str) -> Linear | None:
        """What a projection of one field adds to the mass matrix, to keep the boundary conditions."""
        return None

    def stage_tangent(self, x: Array, time: float, inertia: float) -> Linear:
        """inertia · M plus the tangent."""
        return weighted_sum(self.mass, self.tangent(x, time), inertia)

    def _dirichlet(self, unknown: Unknown, time: float) -> Constraints:
        if not unknown.drchlt_sides:
            return Constraints(self.space.ndof)
        h = at_time(unknown.h, time, f"the Dirichlet value h of {unknown.name}")
        return dirichlet(self.space, self.space.msh, h, unknown.drchlt_sides)

    def fields(self, x: Array) -> dict[str, Field]:
        return {name: Field(self.space, part) for name, part in self.parts(x).items()}

    def rates(self, xdot: Array) -> dict[str, Field]:
        parts = self.parts(xdot)
        return {name: Field(self.space, parts[name]) for name in self.differential}

    def parts(self, x: Array) -> dict[str, Array]:
        return dict(zip(self.unknowns, x.reshape(len(self.unknowns), -1)))

    def vector(self, fields: Fields) -> Array:
        """The x of some fields. Those that are missing, as the rates of algebraic ones are, count as zero."""
        zero = np.zeros(self.space.ndof)
        return np.concatenate(
            [fields[name].coefficients if name in fields else zero for name in self.unknowns]
        )

    @lazy
    def differential(self) -> list[str]:
        """The names of the fields that have a time derivative."""
        return [name for name, unknown in self.unknowns.items() if not unknown.algebraic]

    @lazy
    def field_mass(self) -> Linear:
        """The mass matrix of one field."""
        return operator_of(op_u_v, self.space)

    @lazy
    def mass(self) -> Linear:
        if len(self.unknowns) == 1:
            return self.field_mass
        numbers = [k for k, name in enumerate(self.unknowns) if name in self.differential]
        return joined({(k, k): self.field_mass for k in numbers}, len(self.unknowns))

    def constraints_of(self, name: str, time: float) -> Constraints:
        """The Dirichlet condition of one field."""
        return self._conditions_at(time).by_field[name]

    def constraints_at(self, time: float) -> Constraints:
        """The Dirichlet conditions of all fields. Only their values may depend on the time."""
        return self._conditions_at(time).joined

    def levels_of(self, name: str, time: float) -> Multilevel:
        """The preconditioners for the block of one field."""
        if name not in self._levels:
            self._levels[name] = multilevel_on(self.space, self.constraints_of(name, time))
        return self._levels[name]

    def precondition(self, A: Matrix, time: float) -> ApproximateInverse:
        """For the tangent of a step, without the rows and columns that the Dirichlet conditions fix."""
        if len(self.differential) < len(self.unknowns):  # the coarse levels of a saddle point may be singular
            return incomplete_inverse(A, rough=True)
        if self._all_levels is None:
            self._all_levels = multilevel_on(self.space, self.constraints_at(time), len(self.unknowns))
        return self._all_levels.inverse_of(A)

    def _conditions_at(self, time: float) -> _Conditions:
        latest = self._latest
        if latest is not None and (latest.time == time or not self.moving):
            return latest
        by_field = dict(latest.by_field) if latest else {}
        for name, unknown in self.unknowns.items():
            if name in self.moving or name not in by_field:
                by_field[name] = self._dirichlet(unknown, time)
                real_array(f"the Dirichlet values of {name} in a time loop", by_field[name].values)
        self._latest = _Conditions(time, by_field, joined_constraints(list(by_field.values())))
        return self._latest

    def at(self, time: float) -> AtOneTime:
        return AtOneTime(self.mass, self.constraints_at(time), self.scale, self.force, self.tangent)

    def assembled_at(self, time: float) -> AtOneTime:
        """The same with matrices, which a user's own stepper counts on."""
        system = self.at(time)
        return system._replace(mass=assembled(self.mass), tangent=lambda x, t: assembled(self.tangent(x, t)))

    def size(self, name: str, coefficients: Array) -> float:
        """Half the distance between the phases, if the field has two."""
        wells = self.unknowns[name].wells
        return (wells[1] - wells[0]) / 2 if wells else float(np.abs(coefficients).max())

    def reach(self, x: Array, time: float) -> Array:
        """How far each unknown may go from x in a solve: twice across its wells, or to its Dirichlet data."""
        reaches = []
        for name, part in self.parts(x).items():
            fixed = self.constraints_of(name, time)
            gap = np.abs(part[fixed.dofs] - fixed.values).max(initial=0.0)
            wells = self.unknowns[name].wells
            reaches.append(_REACH * (wells[1] - wells[0] + gap) if wells else np.inf)
        return np.repeat(reaches, self.space.ndof)

    def scale(self, x: Array) -> float | Array:
        """The size against which Newton's errors count: one number, or one for each unknown."""
        scales = self._scales(self.parts(x))
        if len(scales) == 1:
            return scales[0]
        least = _VANISHING * max(scales) or 1.0
        vanishes = [s == 0 or unknown.algebraic for s, unknown in zip(scales, self.unknowns.values())]
        return np.repeat(np.where(vanishes, np.maximum(scales, least), scales), self.space.ndof)

    def _scales(self, parts: dict[str, Array]) -> list[float]:
        """A small perturbation will grow to full size, and its error with it. So it needs as many digits."""
        scales = []
        for name, part in parts.items():
            size = self.size(name, part)
            amplitude = float(part.max() - part.min()) / 2
            scales.append(min(max(amplitude, size / _LEAST_SCALE), size))
        return scales

    def completed(self, fields: Fields, time: float) -> dict[str, Field]:
        """All fields, with the algebraic ones solved for. Those among the given ``fields`` are the guess."""
        if len(self.differential) == len(self.unknowns):
            return {name: fields[name] for name in self.unknowns}
        ndof = self.space.ndof
        guess = self.vector(fields)
        held = [
            Constraints(ndof, np.arange(ndof), part)
            if name in self.differential
            else self.constraints_of(name, time)
            for name, part in self.parts(guess).items()
        ]
        try:
            root = Newton(line_search=True).solve(
                lambda x: self.force(x, time),
                lambda x: assembled(self.tangent(x, time)),
                guess,
                joined_constraints(held),
            )
        except ConvergenceError as error:
            algebraic = ", ".join(name for name in self.unknowns if name not in self.differential)
            raise ConvergenceError(f"the equations do not give {algebraic} at the start: {error}") from None
        return self.fields(root.x)

    def consistent_rates(self, fields: Fields, time: float) -> dict[str, Field]:
        """The time derivatives that the equations give."""
        forces = self.parts(self.force(self.vector(fields), time))
        rates = {}
        for name in self.differential:
            fixed = self.constraints_of(name, time)
            on_sides = self._rate_of_dirichlet_values(name, time)
            load = fixed.reduce(-forces[name] - self.field_mass @ on_sides)
            rate = AutoSolver().solve(fixed.reduce(self.field_mass), load) if len(load) else load
            rates[name] = Field(self.space, on_sides + fixed.spread(rate))
        return rates

    def resting_rates(self, fields: Fields, time: float, with_inflow: bool) -> dict[str, Field]:
        """Zero, but for the mean that the inflow gives a conserved field, whose mass would else lag."""
        rates = dict.fromkeys(self.differential, Field(self.space, np.zeros(self.space.ndof)))
        conserved = [name for name in self.differential if self.unknowns[name].conserved]
        if with_inflow and conserved:
            forces = self.parts(self.force(self.vector(fields), time))
            for name in conserved:
                mean = self.balance.inflow(forces[name]) / self.space.msh.measures.sum()
                rates[name] = Field(self.space, mean * self.balance.one)
        return rates

    def _rate_of_dirichlet_values(self, name: str, time: float) -> Array:
        if name not in self.moving:
            return np.zeros(self.space.ndof)
        return rate_of(lambda t: self.constraints_of(name, t).lift, time)

    @lazy
    def balance(self) -> Balance:
        return Balance(self.space, self.field_mass)
