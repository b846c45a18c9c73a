"""The two schemes of the time loop: generalized-α for fixed steps, and an L-stable one for adaptive steps."""

import math
from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from geopy._base.arrays import Array
from geopy.errors import ConvergenceError, NotFiniteError
from geopy.solvers.generalized_alpha import GeneralizedAlpha, TimeStep
from geopy.solvers.linear import solution_by
from geopy.solvers.newton import Newton, NewtonResult
from geopy.solvers.operators import Linear
from geopy.solvers.settings import with_settings
from geopy.solvers.shared import assembled
from geopy.solvers.sums import product
from geopy.stepping.discretization import AtOneTime, Discretization

_ESTIMATE_TOLERANCE = 1e-3


class Start(NamedTuple):
    """Where a step begins, and its size."""

    x: Array
    xdot: Array
    time: float
    dt: float


class Guess(NamedTuple):
    """The x at the end of a step. If the step was solved on a coarser mesh, its ``xdot`` is known too."""

    x: Array
    xdot: Array | None = None


class Stage(NamedTuple):
    """One equation M rate + force(x, time) = 0 of a step. Its residual times ``weight`` ends up in M x."""

    weight: float
    x: Array
    rate: Array
    time: float


class Scheme(ABC):
    """An implicit method of second order, with an estimate of first order."""

    newton: Newton
    most_growth: float  # from one adaptive step to the next

    @abstractmethod
    def step(
        self, system: Discretization, start: Start, guess: Guess, old_tangent: Linear | None
    ) -> TimeStep:
        """Newton's method starts from the ``guess`` at the end, and may use the tangent of a like step."""

    @abstractmethod
    def error(self, system: Discretization, start: Start, step: TimeStep) -> Array:
        """The estimate of the error in x that a step has made."""

    @abstractmethod
    def stages(self, start: Start, step: TimeStep) -> list[Stage]:
        """The equations that a step has solved."""


def scheme_for(stepper: GeneralizedAlpha, newton: Newton, adaptive: bool) -> Scheme:
    """Adaptive steps keep generalized-α only for a user who has asked for another damping, or a subclass."""
    is_plain = with_settings(stepper, newton=newton) == GeneralizedAlpha(newton=newton)
    return TwoStages(newton) if adaptive and is_plain else Alpha(stepper, newton)


class Alpha(Scheme):
    """Generalized-α."""

    # A step halves the velocity of the stiff modes, and their error is Δt times that velocity. So steps that
    # doubled would keep them ringing.
    most_growth = 1.4

    def __init__(self, stepper: GeneralizedAlpha, newton: Newton) -> None:
        self.newton = newton
        self._stepper = stepper if newton is stepper.newton else with_settings(stepper, newton=newton)

    def step(
        self, system: Discretization, start: Start, guess: Guess, old_tangent: Linear | None
    ) -> TimeStep:
        return self._stepper.step(self._at_the_end(system, start), *start, guess.x, old_tangent)

    def error(self, system: Discretization, start: Start, step: TimeStep) -> Array:
        return self._stepper.error_estimate(self._at_the_end(system, start), start.xdot, step, start.dt)

    def _at_the_end(self, system: Discretization, start: Start) -> AtOneTime:
        is_ours = type(self._stepper) is GeneralizedAlpha and type(self.newton) is Newton
        return (system.at if is_ours else system.assembled_at)(start.time + start.dt)

    def stages(self, start: Start, step: TimeStep) -> list[Stage]:
        method = self._stepper
        x = start.x + method.alpha_f * (step.u - start.x)
        rate = start.xdot + method.alpha_m * (step.udot - start.xdot)
        weight = method.gamma * start.dt / method.alpha_m
        return [Stage(weight, x, rate, start.time + method.alpha_f * start.dt)]


class TwoStages(Scheme):
    """The L-stable, diagonally implicit Runge-Kutta method of two stages, with γ = 1 − 1/√2.

        X₁ = x + γ Δt k₁,        X₂ = x + (1 − γ) Δt k₁ + γ Δt k₂,        M k_i + force(X_i) = 0.

    X₂ is the result, so algebraic equations hold at the end of each step. Both stages have one tangent. The
    method needs no velocity from the step before, so a change of the step or of the mesh costs it nothing.
    """

    gamma = 1 - math.sqrt(0.5)
    most_growth = 4.0  # the estimate says little about a step that is far longer

    def __init__(self, newton: Newton) -> None:
        self.newton = newton

    def step(
        self, system: Discretization, start: Start, guess: Guess, old_tangent: Linear | None
    ) -> TimeStep:
        x, _, time, dt = start
        gamma = self.gamma
        if guess.xdot is None:
            first_guess = x + gamma * (guess.x - x)
        else:
            first_guess = x + gamma * dt * self._first_rate(start, guess.x, guess.xdot)
        first = self._stage(system, x, time + gamma * dt, dt, [first_guess, x], old_tangent)
        k1 = (first.x - x) / (gamma * dt)

        # Extrapolating so far would overshoot the wells at a moving front. From X₁, Newton's first step with
        # the tangent at hand is the better prediction.
        guesses = [first.x] if guess.xdot is None else [guess.x, first.x]
        known = x + (1 - gamma) * dt * k1
        second = self._stage(system, known, time + dt, dt, guesses, first.tangent)
        k2 = (second.x - known) / (gamma * dt)
        return TimeStep(second.x, k2, max(first.iterations, second.iterations), second.tangent)

    def error(self, system: Discretization, start: Start, step: TimeStep) -> Array:
        """γ Δt (k₂ − k₁), the distance from the method x + Δt k₁ of first order.

        For a stiff mode that is as large as the mode was before the step. Passed through the tangent, it is
        about as large as what the step has left of the mode.
        """
        first, second = self.stages(start, step)
        fixed = system.constraints_at(second.time)
        load = fixed.reduce(product(system.mass, second.rate - first.rate))
        return fixed.spread(solution_by(self.newton.linear_solver, step.tangent, load, _ESTIMATE_TOLERANCE))

    def stages(self, start: Start, step: TimeStep) -> list[Stage]:
        x, _, time, dt = start
        gamma = self.gamma
        k1 = self._first_rate(start, step.u, step.udot)
        return [
            Stage((1 - gamma) * dt, x + gamma * dt * k1, k1, time + gamma * dt),
            Stage(gamma * dt, step.u, step.udot, time + dt),
        ]

    def _first_rate(self, start: Start, end: Array, k2: Array) -> Array:
        """k₁, from the result of a step."""
        return (end - start.x - self.gamma * start.dt * k2) / ((1 - self.gamma) * start.dt)

    def _stage(
        self,
        system: Discretization,
        known: Array,
        time: float,
        dt: float,
        guesses: list[Array],
        old_tangent: Linear | None,
    ) -> NewtonResult:
        """Solve M (X − known)/(γ Δt) + force(X) = 0 from the first guess, or else from the second."""
        inertia = 1 / (self.gamma * dt)
        reach = system.reach(guesses[-1], time)

        def residual(x: Array) -> Array:
            if (np.abs(x - guesses[-1]) > reach).any():  # a shorter step is far cheaper than the way back
                raise ConvergenceError("Newton's method has gone astray")
            return inertia * product(system.mass, x - known) + system.force(x, time)

        def tangent(x: Array) -> Linear:
            A = system.stage_tangent(x, time, inertia)
            return A if type(self.newton) is Newton else assembled(A)

        guess, *fallback = guesses
        fixed = system.constraints_at(time)
        scale = system.scale(guesses[-1])
        try:
            return self.newton.solve(residual, tangent, guess, fixed, scale, old_tangent)
        except (ConvergenceError, NotFiniteError):
            if not fallback or np.array_equal(guess, fallback[0]):
                raise
        return self.newton.solve(residual, tangent, fallback[0], fixed, scale)
