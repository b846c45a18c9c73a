"""A phase field through time, on a mesh that follows it: Algorithms 3 to 5 of the paper."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from geopy._base.arrays import Array, Matrix
from geopy.errors import ConvergenceError, NotFiniteError
from geopy.msh.coefficients import Coefficient
from geopy.solvers.generalized_alpha import GeneralizedAlpha, TimeStep
from geopy.solvers.linear import SINGULAR_HINT
from geopy.sp.field import Field
from geopy.sp.space import Space
from geopy.stepping.discretization import Discretization, Projector
from geopy.stepping.time_steps import TimeSteps

if TYPE_CHECKING:
    from geopy.problems.phase_field import PhaseField

_MEMORY = 20  # steps for which a tangent and its factors may be kept
_FEW_ITERATIONS = 3  # a tangent that needed no more serves the next step too
_RETRIES = 25


@dataclass(frozen=True)
class State:
    """A run at one time.

    Attributes
    ----------
    step, time, dt
        How many steps were taken, the time reached, and the size of the last step.
    u, udot
        The phase field and its rate of change. ``u.space.msh`` is the mesh.
    next_dt
        With adaptive steps, the size that the next one will try.
    newton_iterations, mesh_iterations
        The most iterations of any solve in the last step, and on how many meshes that step was solved.
    snapshot
        Whether the time is the start, the end, or a multiple of ``every``.
    resumable
        Whether ``evolve`` from this state repeats the unbroken run to the last digit, and not just to the
        solver's tolerance. It holds at snapshots, and at least every 20 steps.
    """

    step: int
    time: float
    dt: float
    u: Field
    udot: Field
    next_dt: float | None = None
    newton_iterations: int = 0
    mesh_iterations: int = 0
    snapshot: bool = True
    resumable: bool = True


class Adaptivity(Protocol):
    """What moves the mesh. ``geopy_hierarchical.InterfaceTracking`` is the one that ships."""

    @property
    def levels(self) -> int: ...

    def initial_space(self, coarsest: Space, u: Coefficient, wells: tuple[float, float] | None) -> Space: ...

    def indicate(self, u: Field, wells: tuple[float, float] | None) -> Array: ...

    def refine(self, space: Any, indicator: Array) -> Space: ...

    def coarsen(self, space: Any, indicator: Array, time: float) -> Space: ...

    def transfer(self, u: Field, finer: Any) -> Field: ...


class Evolution:
    def __init__(
        self, model: "PhaseField", steps: TimeSteps, stepper: GeneralizedAlpha, adaptivity: Adaptivity | None
    ) -> None:
        self.model, self.steps, self.stepper, self.adaptivity = model, steps, stepper, adaptivity
        self._system: Discretization | None = None
        self._tangents: dict[float, Matrix] = {}  # the last one on this system, by its step size

    def after(self, state: State) -> Iterator[State]:
        """Algorithm 3: advance, then coarsen, until the end."""
        solver = self.stepper.newton.linear_solver
        while state.time < self.steps.end:
            if state.resumable:
                solver.forget()
                self._tangents.clear()
            mass = self._system_on(state.u.space).integral(state.u) if self.model.conserves_mass else None
            state, indicator = self._accepted_step(state)
            state = self._coarsened(state, indicator)
            if mass is not None:  # the method keeps it, but the solvers' tolerances would add up over a run
                state = replace(state, u=self._system_on(state.u.space).with_integral(state.u, mass))
            resumable = state.snapshot or state.step % _MEMORY == 0
            state = replace(state, resumable=resumable or not (solver.remembers or self._tangents))
            yield state

    def _advance(self, state: State, dt: float, time: float) -> tuple[State, Array, float]:
        """Algorithm 4: solve, refine and solve again, until the interfaces lie on the finest level."""
        u, udot, iterations = state.u, state.udot, []
        new = Field(u.space, u.coefficients + dt * udot.coefficients)
        indicator: Array = np.zeros(0)
        while True:
            step = self._solve(u, udot, new, state.time, dt)
            iterations.append(step.iterations)
            new, error = Field(u.space, step.u), self._error(udot, step, dt)
            if self.adaptivity is None or error > 1:  # a step that will be rejected is not worth a new mesh
                break
            indicator = self.adaptivity.indicate(new, self.model.potential.wells)
            finer = self.adaptivity.refine(u.space, indicator)
            if finer is u.space:
                break
            del step  # it holds a matrix
            u.space.msh.release()
            u, udot, new = (self.adaptivity.transfer(field, finer) for field in (u, udot, new))
        self.model._require_in_domain(new)
        if self.model.conserves_mass:
            self._system_on(u.space).require_same_integral(new, u)
        counts = max(iterations), len(iterations)
        advanced = State(state.step + 1, time, dt, new, Field(u.space, step.udot), None, *counts)
        return advanced, indicator, error

    def _solve(self, u: Field, udot: Field, guess: Field, time: float, dt: float) -> TimeStep:
        system, vectors = self._system_on(u.space), (u.coefficients, udot.coefficients)
        step = self.stepper.step(system, *vectors, time, dt, guess.coefficients, self._tangents.pop(dt, None))
        worth_keeping = step.iterations <= _FEW_ITERATIONS and self.steps.tolerance is None
        self._tangents = {dt: step.tangent} if worth_keeping else {}
        return step

    def _coarsened(self, state: State, indicator: Array) -> State:
        """Algorithm 5: coarsen once, and project onto the smaller space."""
        fine = state.u.space
        space = self.adaptivity.coarsen(fine, indicator, state.time) if self.adaptivity else fine
        if space is fine:
            return state
        if space.ndof == fine.ndof:  # the mesh has lost elements, but the space has lost no function
            u, udot = Field(space, state.u.coefficients), Field(space, state.udot.coefficients)
        else:
            project = Projector(self._system_on(space), self.stepper.newton.linear_solver)
            u, udot = project.field_and_rates(state.u, state.udot)
        try:
            self.model._require_in_domain(u)
        except NotFiniteError:  # a projection overshoots, which a bounded potential may not allow
            return state
        fine.msh.release()
        return replace(state, u=u, udot=udot)

    def _accepted_step(self, state: State) -> tuple[State, Array]:
        """With adaptive steps, one that fails or is not accurate enough is tried again, shorter."""
        proposal, cause = state.next_dt or self.steps.dt, ""
        for _ in range(_RETRIES):
            dt, time, snapshot = self.steps.next(state.time, proposal)
            try:
                new, indicator, error = self._advance(state, dt, time)
            except (ConvergenceError, NotFiniteError) as failure:
                cause = str(failure).removesuffix(SINGULAR_HINT)  # the mass matrix needs no conditions
                if self.steps.tolerance is None:
                    advice = "Try a smaller dt, or give a tolerance for adaptive steps"
                    raise ConvergenceError(f"{_where(state, dt)} failed: {cause}. {advice}") from failure
                proposal = dt / 4
                continue
            if error <= 1:
                # A step that was cut short to land on a time says nothing against the longer one.
                kept = proposal if dt < proposal and error < 0.2 else 0.0
                next_dt = max(self.steps.proposal(dt, error), kept) if self.steps.tolerance else None
                return replace(new, next_dt=next_dt, snapshot=snapshot), indicator
            proposal, cause = self.steps.proposal(dt, error), "its error stays above the tolerance"
        raise ConvergenceError(f"{_where(state, dt)} failed, as did {_RETRIES - 1} longer ones: {cause}")

    def _error(self, udot: Field, step: TimeStep, dt: float) -> float:
        """The local error in L², relative to how far u is from a constant, in units of the tolerance."""
        if self.steps.tolerance is None:
            return 0.0
        system = self._system_on(udot.space)
        error = self.stepper.error_estimate(system, udot.coefficients, step, dt)
        u, measure = Field(system.space, step.u), system.space.msh.measures.sum()
        floor = 1e-5 * system.size(step.u) * math.sqrt(measure)
        variation = max(u.l2_error(u.integral() / measure), floor, math.ulp(0))
        return math.sqrt(np.sum(error * (system.mass @ error))) / variation / self.steps.tolerance

    def _system_on(self, space: Space) -> Discretization:
        if self._system is None or self._system.space is not space:
            self._system, self._tangents = None, {}  # free the old matrices before the new ones are built
            self._system = Discretization(self.model, space)
        return self._system


def _where(state: State, dt: float) -> str:
    return f"the step of {dt:.3g} from t = {state.time:.6g}"
