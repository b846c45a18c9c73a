"""A model on one space: its equations in one vector of unknowns, and the matrices that last with the mesh."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np
from scipy import sparse

from geopy._base.arrays import Array, Matrix
from geopy._base.lazy import lazy
from geopy.errors import ConvergenceError
from geopy.op.basic import op_f_v, op_u_v
from geopy.op.dirichlet import dirichlet
from geopy.solvers.blocks import block_diagonal, joined_constraints
from geopy.solvers.constraints import Constraints
from geopy.solvers.linear import AutoSolver
from geopy.solvers.newton import Newton
from geopy.sp.field import Field
from geopy.sp.space import Space
from geopy.stepping.state import Fields
from geopy.stepping.unknown import Unknown

_LEAST_SCALE = 100  # Newton's errors count against no less than the size of a field over this
_VANISHING = 1e-4  # a field that is zero, or round-off, is measured by this share of the largest scale
_MASS_TOLERANCE = 1e-5  # of the size of a field; the solvers' tolerances explain far less


class Discretization(ABC):
    """The system M ẋ + force(x, t) = 0, as the time stepper wants it.

    x holds the coefficients of all fields, one field after the other. An algebraic field has no entries in M.
    """

    def __init__(self, unknowns: Sequence[Unknown], space: Space) -> None:
        self.unknowns = {unknown.name: unknown for unknown in unknowns}
        self.space = space
        self._constraints: dict[str, Constraints] = {}

    @abstractmethod
    def force(self, x: Array, time: float) -> Array:
        """All terms without a time derivative."""

    @abstractmethod
    def tangent(self, x: Array, time: float) -> Matrix:
        """The derivative of the force with respect to x."""

    def projection_penalty(self, name: str) -> Matrix | None:
        """What a projection of one field adds to the mass matrix, to keep the boundary conditions."""
        return None

    def _dirichlet(self, unknown: Unknown) -> Constraints:
        if not unknown.drchlt_sides:
            return Constraints(self.space.ndof)
        return dirichlet(self.space, self.space.msh, unknown.h, unknown.drchlt_sides)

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
    def field_mass(self) -> Matrix:
        """The mass matrix of one field."""
        return op_u_v(self.space, self.space, self.space.msh)

    @lazy
    def mass(self) -> Matrix:
        if len(self.unknowns) == 1:
            return self.field_mass
        nothing = sparse.csr_array(self.field_mass.shape)
        blocks = [nothing if unknown.algebraic else self.field_mass for unknown in self.unknowns.values()]
        return block_diagonal(blocks)

    def constraints_of(self, name: str) -> Constraints:
        """The Dirichlet condition of one field."""
        if name not in self._constraints:
            self._constraints[name] = self._dirichlet(self.unknowns[name])
        return self._constraints[name]

    @lazy
    def constraints(self) -> Constraints:
        return joined_constraints([self.constraints_of(name) for name in self.unknowns])

    def size(self, name: str, coefficients: Array) -> float:
        """Half the distance between the phases, if the field has two."""
        wells = self.unknowns[name].wells
        return (wells[1] - wells[0]) / 2 if wells else float(np.abs(coefficients).max())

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
        held = [
            self.constraints_of(name) if unknown.algebraic else Constraints(ndof, np.arange(ndof), part)
            for (name, unknown), part in zip(self.unknowns.items(), self.parts(self.vector(fields)).values())
        ]
        guess = self.vector(fields)
        try:
            root = Newton(line_search=True).solve(
                lambda x: self.force(x, time),
                lambda x: self.tangent(x, time),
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
            fixed = self.constraints_of(name)
            rate = AutoSolver().solve(fixed.reduce(self.field_mass), fixed.reduce(-forces[name]))
            rates[name] = Field(self.space, fixed.spread(rate))
        return rates

    def integral(self, u: Field) -> float:
        return float((self._basis_integrals * u.coefficients).sum())

    def require_same_integral(self, name: str, u: Field, before: Field) -> None:
        size = self.size(name, u.coefficients) * self.space.msh.measures.sum()
        if abs(self.integral(u) - self.integral(before)) > _MASS_TOLERANCE * size:
            raise ConvergenceError(self._lost_mass(name))

    def _lost_mass(self, name: str) -> str:
        return "round-off has swamped the step and changed the mass"

    def with_integral(self, u: Field, total: float) -> Field:
        """u, moved by what little it takes to have the given integral."""
        amount = (total - self.integral(u)) / np.abs(self._basis_integrals).sum()
        return Field(self.space, u.coefficients + amount * np.sign(self._basis_integrals))

    @lazy
    def _basis_integrals(self) -> Array:
        return op_f_v(self.space, self.space.msh, 1.0)
