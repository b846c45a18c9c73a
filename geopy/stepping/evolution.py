"""A phase field through time, on a mesh that follows it: Algorithms 3 to 5 of the paper."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from geopy._base.arrays import Array, Matrix
from geopy.errors import ConvergenceError, NotFiniteError
from geopy.solvers.generalized_alpha import GeneralizedAlpha, TimeStep
from geopy.solvers.linear import SINGULAR_HINT
from geopy.sp.field import Field
from geopy.sp.space import Space
from geopy.stepping.contracts import Adaptivity, Model
from geopy.stepping.discretization import Discretization, Projector, require_in_domain
from geopy.stepping.state import State
from geopy.stepping.time_steps import Span, TimeSteps

_MEMORY = 20  # steps for which a tangent and its factors may be kept
_FEW_ITERATIONS = 3  # a tangent that needed no more serves the next step too
_TRIES = 25
_AFTER_FAILURE = 0.25  # the share of a failed step that is tried next
_SMALL_ERROR = 0.2  # of the tolerance
_LEAST_VARIATION = 1e-5  # of the size of u: errors in a field that is all but constant count against this


class _Attempt(NamedTuple):
    """A step that may yet be rejected. Its ``error`` is in units of the tolerance."""

    state: State
    indicator: Array
    error: float


class Evolution:
    """The time loop of one run."""

    def __init__(
        self, model: Model, steps: TimeSteps, stepper: GeneralizedAlpha, adaptivity: Adaptivity | None
    ) -> None:
        self.model = model
        self.steps = steps
        self.stepper = stepper
        self.adaptivity = adaptivity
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

            state, indicator, _ = self._accepted_step(state)
            state = self._coarsened(state, indicator)

            if mass is not None:  # the method keeps it, but the solvers' tolerances would add up over a run
                state = replace(state, u=self._system_on(state.u.space).with_integral(state.u, mass))
            must_forget = state.snapshot or state.step % _MEMORY == 0
            has_memory = solver.remembers or bool(self._tangents)
            state = replace(state, resumable=must_forget or not has_memory)
            yield state

    def _accepted_step(self, state: State) -> _Attempt:
        """With adaptive steps, one that fails or is not accurate enough is tried again, shorter."""
        proposal = state.next_dt or self.steps.dt
        for _ in range(_TRIES):
            span = self.steps.next(state.time, proposal)
            where = f"the step of {span.size:.3g} from t = {state.time:.6g}"
            try:
                attempt = self._advance(state, span)
            except (ConvergenceError, NotFiniteError) as failure:
                cause = str(failure).removesuffix(SINGULAR_HINT)  # the mass matrix needs no conditions
                if self.steps.tolerance is None:
                    advice = "Try a smaller dt, or give a tolerance for adaptive steps"
                    raise ConvergenceError(f"{where} failed: {cause}. {advice}") from failure
                proposal = _AFTER_FAILURE * span.size
                continue
            if attempt.error <= 1:
                next_dt = self._next_dt(span.size, proposal, attempt.error)
                return attempt._replace(state=replace(attempt.state, next_dt=next_dt))
            proposal = self.steps.proposal(span.size, attempt.error)
            cause = "its error stays above the tolerance"
        raise ConvergenceError(f"{where} failed, as did {_TRIES - 1} longer ones: {cause}")

    def _next_dt(self, taken: float, proposed: float, error: float) -> float | None:
        if self.steps.tolerance is None:
            return None
        next_dt = self.steps.proposal(taken, error)
        # A step that was cut short to land on a time says nothing against the longer one.
        if taken < proposed and error < _SMALL_ERROR:
            return max(next_dt, proposed)
        return next_dt

    def _advance(self, state: State, span: Span) -> _Attempt:
        """Algorithm 4: solve, refine and solve again, until the interfaces lie on the finest level."""
        u = state.u
        udot = state.udot
        new = Field(u.space, u.coefficients + span.size * udot.coefficients)
        iterations = []
        indicator: Array = np.zeros(0)
        while True:
            step = self._solve(u, udot, new, state.time, span.size)
            iterations.append(step.iterations)
            new = Field(u.space, step.u)
            error = self._error(udot, step, span.size)
            if self.adaptivity is None or error > 1:  # a step that will be rejected is not worth a new mesh
                break
            indicator = self.adaptivity.indicate(new, self.model.potential.wells)
            finer = self.adaptivity.refine(u.space, indicator)
            if finer is u.space:
                break
            del step  # it holds a matrix
            u.space.msh.release()
            u, udot, new = (self.adaptivity.transfer(field, finer) for field in (u, udot, new))

        require_in_domain(self.model.potential, new)
        if self.model.conserves_mass:
            self._system_on(u.space).require_same_integral(new, u)
        advanced = State(
            step=state.step + 1,
            time=span.end,
            dt=span.size,
            u=new,
            udot=Field(u.space, step.udot),
            newton_iterations=max(iterations),
            mesh_iterations=len(iterations),
            snapshot=span.snapshot,
        )
        return _Attempt(advanced, indicator, error)

    def _solve(self, u: Field, udot: Field, guess: Field, time: float, dt: float) -> TimeStep:
        system = self._system_on(u.space)
        vectors = (u.coefficients, udot.coefficients)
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
            u = Field(space, state.u.coefficients)
            udot = Field(space, state.udot.coefficients)
        else:
            project = Projector(self._system_on(space), self.stepper.newton.linear_solver)
            u, udot = project.field_and_rates(state.u, state.udot)
        try:
            require_in_domain(self.model.potential, u)
        except NotFiniteError:  # a projection overshoots, which a bounded potential may not allow
            return state
        fine.msh.release()
        return replace(state, u=u, udot=udot)

    def _error(self, udot: Field, step: TimeStep, dt: float) -> float:
        """The local error in L², relative to how far u is from a constant, in units of the tolerance."""
        if self.steps.tolerance is None:
            return 0.0
        system = self._system_on(udot.space)
        error = self.stepper.error_estimate(system, udot.coefficients, step, dt)
        u = Field(system.space, step.u)
        measure = system.space.msh.measures.sum()
        floor = _LEAST_VARIATION * system.size(step.u) * math.sqrt(measure)
        variation = max(u.l2_error(u.integral() / measure), floor, math.ulp(0))
        return math.sqrt(np.sum(error * (system.mass @ error))) / variation / self.steps.tolerance

    def _system_on(self, space: Space) -> Discretization:
        if self._system is None or self._system.space is not space:
            self._system = None  # free the old matrices before the new ones are built
            self._tangents = {}
            self._system = Discretization(self.model, space)
        return self._system
