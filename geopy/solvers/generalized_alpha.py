"""The generalized-α method for M u̇ + f(u, t) = 0."""

from contextlib import suppress
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

import numpy as np

from geopy._base.arrays import Array
from geopy._base.conversion import checked_vector
from geopy.errors import ConvergenceError, InputError, NotFiniteError
from geopy.solvers.constraints import Constraints
from geopy.solvers.linear import solution_by
from geopy.solvers.newton import Newton
from geopy.solvers.operators import Linear, checked_linear
from geopy.solvers.sums import product, weighted_sum

_ESTIMATE_TOLERANCE = 1e-3  # of the linear solve for an error estimate, which needs few digits


class FirstOrderSystem(Protocol):
    """The n equations M u̇ + f(u, t) = 0 for a vector u (n,), as :class:`GeneralizedAlpha` needs them.

    Any object with these five members will do. Vectors and matrices have the full size n: the stepper
    reduces them by the constraints. Here is u̇ + u = 0:

    >>> from scipy import sparse
    >>> class Decay:
    ...     mass = sparse.eye_array(1, format="csr")
    ...     constraints = Constraints(1)
    ...
    ...     def scale(self, u):
    ...         return 1.0
    ...
    ...     def force(self, u, time):
    ...         return u
    ...
    ...     def tangent(self, u, time):
    ...         return sparse.eye_array(1, format="csr")
    >>> step = GeneralizedAlpha().step(Decay(), u=np.ones(1), udot=-np.ones(1), time=0.0, dt=0.1)
    >>> step.u.round(3)  # exp(−0.1)
    array([0.905])
    """

    @property
    def mass(self) -> Linear:
        """M (n, n), which depends on neither u nor the time."""

    @property
    def constraints(self) -> Constraints:
        """What u must satisfy at the end of a step. ``Constraints(n)`` leaves it free."""

    def scale(self, u: Array) -> float | Array:
        """The size against which Newton's errors count in a step from u: one number, or n."""

    def force(self, u: Array, time: float) -> Array:
        """f(u, t), of the shape (n,)."""

    def tangent(self, u: Array, time: float) -> Linear:
        """∂f/∂u (n, n), whose entry (i, j) is the derivative of f_i by u_j."""


class TimeStep(NamedTuple):
    """``u`` and ``udot`` at the end of a step, Newton's ``iterations``, and its last ``tangent``."""

    u: Array
    udot: Array
    iterations: int
    tangent: Linear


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
        """α_m, the share of a step at which u̇ is taken."""
        return (3 - self.rho_infinity) / (2 + 2 * self.rho_infinity)

    @property
    def alpha_f(self) -> float:
        """α_f, the share of a step at which the force is taken."""
        return 1 / (1 + self.rho_infinity)

    @property
    def gamma(self) -> float:
        """γ, the weight of the new u̇ in the change of u."""
        return 0.5 + self.alpha_m - self.alpha_f

    def step(
        self,
        system: FirstOrderSystem,
        u: Array,
        udot: Array,
        time: float,
        dt: float,
        guess: Array | None = None,
        old_tangent: Linear | None = None,
    ) -> TimeStep:
        """Advance from ``time`` by ``dt``. Newton's method starts from ``guess``; if that fails, from u.

        The ``system`` has the members ``mass``, ``constraints``, ``scale(u)``, ``force(u, time)`` and
        ``tangent(u, time)``, as :class:`FirstOrderSystem` describes. u and ``udot`` have the shape (n,).
        ``old_tangent``, from an earlier step of this size on this system, may save a new one.
        """
        u = checked_vector("u", u)
        udot = checked_vector("udot", udot, len(u))
        mass = checked_linear("the mass matrix", system.mass, len(u))
        alpha_m = self.alpha_m
        alpha_f = self.alpha_f
        time_of_force = time + alpha_f * dt

        # The unknown of Newton's method is ``new``, the u at the end of the step.
        def change_of_udot(new: Array) -> Array:
            return (new - u - dt * udot) / (self.gamma * dt)

        def residual(new: Array) -> Array:
            inertia = product(mass, udot + alpha_m * change_of_udot(new))
            force = system.force(u + alpha_f * (new - u), time_of_force)
            return inertia + checked_vector("the force", force, len(u))

        def tangent(new: Array) -> Linear:
            stiffness = system.tangent(u + alpha_f * (new - u), time_of_force)
            stiffness = checked_linear("the tangent", stiffness, len(u))
            return weighted_sum(mass, stiffness, alpha_m / (self.gamma * dt), alpha_f)

        fixed = system.constraints
        scale = system.scale(u)
        guess = u if guess is None else checked_vector("the guess", guess, len(u))

        root = None
        has_head_start = old_tangent is not None or not np.array_equal(guess, u)
        if has_head_start:
            with suppress(ConvergenceError, NotFiniteError):
                root = self.newton.solve(residual, tangent, guess, fixed, scale, old_tangent)
        if root is None:
            root = self.newton.solve(residual, tangent, u, fixed, scale)
        return TimeStep(root.x, udot + change_of_udot(root.x), root.iterations, root.tangent)

    def error_estimate(self, system: FirstOrderSystem, udot: Array, step: TimeStep, dt: float) -> Array:
        """Δt/2 (u̇_{n+1} − u̇_n), the local error of an Euler step, from ``udot`` = u̇_n and the step taken.

        It is passed through the tangent, which removes the stiff modes: the step has damped them anyway.
        """
        change = step.udot - checked_vector("udot", udot, len(step.udot))
        mass = checked_linear("the mass matrix", system.mass, len(change))
        load = self.alpha_m / (2 * self.gamma) * (mass @ change)
        fixed = system.constraints
        error = solution_by(self.newton.linear_solver, step.tangent, fixed.reduce(load), _ESTIMATE_TOLERANCE)
        return fixed.spread(error)
