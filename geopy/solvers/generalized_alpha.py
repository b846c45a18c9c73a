"""The generalized-α method for M u̇ + f(u, t) = 0."""

from contextlib import suppress
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

import numpy as np

from geopy._base.arrays import Array, Matrix
from geopy.errors import ConvergenceError, InputError, NotFiniteError
from geopy.solvers.constraints import Constraints
from geopy.solvers.newton import Newton
from geopy.solvers.sums import product, weighted_sum


class FirstOrderSystem(Protocol):
    """The equations M u̇ + force(u, t) = 0, with ``constraints``. Errors near u count against ``scale(u)``."""

    @property
    def mass(self) -> Matrix: ...

    @property
    def constraints(self) -> Constraints: ...

    def scale(self, u: Array) -> float: ...

    def force(self, u: Array, time: float) -> Array: ...

    def tangent(self, u: Array, time: float) -> Matrix: ...


class TimeStep(NamedTuple):
    """``u`` and ``udot`` at the end of a step, Newton's ``iterations``, and its last ``tangent``."""

    u: Array
    udot: Array
    iterations: int
    tangent: Matrix


@dataclass(frozen=True)
class GeneralizedAlpha:
    """An implicit method of second order that damps the highest frequencies by ``rho_infinity`` per step.

    A step solves M u̇_{n+α_m} + f(u_{n+α_f}) = 0 with u_{n+1} = u_n + Δt u̇_n + γ Δt (u̇_{n+1} − u̇_n), where
    α_m = (3 − ρ)/(2 + 2ρ), α_f = 1/(1 + ρ) and γ = 1/2 + α_m − α_f.

    >>> GeneralizedAlpha(rho_infinity=1.0).gamma  # the midpoint rule
    0.5
    """

    rho_infinity: float = 0.5
    newton: Newton = field(default_factory=Newton)

    def __post_init__(self) -> None:
        if not 0 <= self.rho_infinity <= 1:
            raise InputError(f"rho_infinity lies between 0 and 1, and {self.rho_infinity} does not")

    @property
    def alpha_m(self) -> float:
        return (3 - self.rho_infinity) / (2 + 2 * self.rho_infinity)

    @property
    def alpha_f(self) -> float:
        return 1 / (1 + self.rho_infinity)

    @property
    def gamma(self) -> float:
        return 0.5 + self.alpha_m - self.alpha_f

    def step(
        self,
        system: FirstOrderSystem,
        u: Array,
        udot: Array,
        time: float,
        dt: float,
        guess: Array | None = None,
        old_tangent: Matrix | None = None,
    ) -> TimeStep:
        """Advance from ``time`` by ``dt``. Newton's method starts from ``guess``; if that fails, from u.

        ``old_tangent``, from an earlier step of this size on this system, may save a new one.
        """
        alpha_m, alpha_f, middle = self.alpha_m, self.alpha_f, time + self.alpha_f * dt

        def change_of_udot(new: Array) -> Array:
            return (new - u - dt * udot) / (self.gamma * dt)

        def residual(new: Array) -> Array:
            inertia = product(system.mass, udot + alpha_m * change_of_udot(new))
            return inertia + system.force(u + alpha_f * (new - u), middle)

        def tangent(new: Array) -> Matrix:
            stiffness = system.tangent(u + alpha_f * (new - u), middle)
            return weighted_sum(system.mass, stiffness, alpha_m / (self.gamma * dt), alpha_f)

        root, options = None, (system.constraints, system.scale(u))
        guess = u if guess is None else guess
        if old_tangent is not None or not np.array_equal(guess, u):
            with suppress(ConvergenceError, NotFiniteError):
                root = self.newton.solve(residual, tangent, guess, *options, old_tangent)
        root = root or self.newton.solve(residual, tangent, u, *options)
        return TimeStep(root.x, udot + change_of_udot(root.x), root.iterations, root.tangent)

    def error_estimate(self, system: FirstOrderSystem, udot: Array, step: TimeStep, dt: float) -> Array:
        """Δt/2 (u̇_{n+1} − u̇_n), the local error of an Euler step, from ``udot`` = u̇_n and the step taken.

        It is passed through the tangent, which removes the stiff modes: the step has damped them anyway.
        """
        load = self.alpha_m / (2 * self.gamma) * (system.mass @ (step.udot - udot))
        fixed = system.constraints
        return fixed.spread(self.newton.linear_solver.solve(step.tangent, fixed.reduce(load), 1e-3))
