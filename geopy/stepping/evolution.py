"""Fields through time, on a mesh that follows them: Algorithms 3 to 5 of the paper."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from geopy._base.arrays import Array, Matrix
from geopy.errors import ConvergenceError, NotFiniteError
from geopy.solvers.generalized_alpha import GeneralizedAlpha, TimeStep
from geopy.solvers.linear import SINGULAR_HINT, ApproximateInverse
from geopy.sp.field import Field
from geopy.sp.space import Space
from geopy.stepping.contracts import Adaptivity, Equations
from geopy.stepping.discretization import Discretization
from geopy.stepping.projection import project
from geopy.stepping.state import Fields, State, with_fields
from geopy.stepping.time_steps import Span, TimeSteps
from geopy.stepping.unknown import require_within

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
        self, equations: Equations, steps: TimeSteps, stepper: GeneralizedAlpha, adaptivity: Adaptivity | None
    ) -> None:
        self.equations = equations
        self.steps = steps
        self.adaptivity = adaptivity
        self._conserved = [unknown.name for unknown in equations.unknowns if unknown.conserved]
        self._system: Discretization | None = None
        self._tangents: dict[float, Matrix] = {}  # the last one on this system, by its step size

        self._projection_solver = stepper.newton.linear_solver
        if equations.precondition is not None:
            for_steps = self._projection_solver.preconditioned_by(self._precondition)
            stepper = replace(stepper, newton=replace(stepper.newton, linear_solver=for_steps))
        self.stepper = stepper

    def after(self, state: State) -> Iterator[State]:
        """Algorithm 3: advance, then coarsen, until the end."""
        solvers = (self.stepper.newton.linear_solver, self._projection_solver)
        while state.time < self.steps.end:
            if state.resumable:
                for solver in solvers:
                    solver.forget()
                self._tangents.clear()
            masses = self._masses(state)

            state, indicator, _ = self._accepted_step(state)
            state = self._coarsened(state, indicator)
            state = self._with_masses(state, masses)

            must_forget = state.snapshot or state.step % _MEMORY == 0
            has_memory = any(solver.remembers for solver in solvers) or bool(self._tangents)
            state = replace(state, resumable=must_forget or not has_memory)
            yield state

    def _masses(self, state: State) -> dict[str, float]:
        return {name: self._system_on(state.u.space).integral(state.fields[name]) for name in self._conserved}

    def _with_masses(self, state: State, masses: dict[str, float]) -> State:
        """The method keeps them, but the solvers' tolerances would add up over a run."""
        fields = state.fields
        for name, mass in masses.items():
            fields[name] = self._system_on(state.u.space).with_integral(fields[name], mass)
        return with_fields(state, fields, state.rates)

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
        new = state.fields
        for name, rate in state.rates.items():
            new[name] = Field(rate.space, new[name].coefficients + span.size * rate.coefficients)
        iterations = []
        indicator: Array = np.zeros(0)
        while True:
            space = state.u.space
            step = self._solve(state, new, span.size)
            iterations.append(step.iterations)
            new = self._system_on(space).fields(step.u)
            error = self._error(state, step, span.size)
            if self.adaptivity is None or error > 1:  # a step that will be rejected is not worth a new mesh
                break
            indicator = self.equations.indicator(self.adaptivity, new)
            finer = self.adaptivity.refine(space, indicator)
            if finer is space:
                break
            del step  # it holds a matrix
            space.msh.release()
            new = _transferred(self.adaptivity, new, finer)
            old = _transferred(self.adaptivity, state.fields, finer)
            state = with_fields(state, old, _transferred(self.adaptivity, state.rates, finer))

        self._require_within_domains(new)
        for name in self._conserved:
            self._system_on(space).require_same_integral(name, new[name], state.fields[name])
        advanced = replace(
            with_fields(state, new, self._system_on(space).rates(step.udot)),
            step=state.step + 1,
            time=span.end,
            dt=span.size,
            newton_iterations=max(iterations),
            mesh_iterations=len(iterations),
            snapshot=span.snapshot,
        )
        return _Attempt(advanced, indicator, error)

    def _solve(self, state: State, guess: Fields, dt: float) -> TimeStep:
        system = self._system_on(state.u.space)
        x, xdot, first_try = map(system.vector, (state.fields, state.rates, guess))
        step = self.stepper.step(system, x, xdot, state.time, dt, first_try, self._tangents.pop(dt, None))
        worth_keeping = step.iterations <= _FEW_ITERATIONS and self.steps.tolerance is None
        self._tangents = {dt: step.tangent} if worth_keeping else {}
        return step

    def _coarsened(self, state: State, indicator: Array) -> State:
        """Algorithm 5: coarsen once, and project onto the smaller space."""
        fine = state.u.space
        space = self.adaptivity.coarsen(fine, indicator, state.time) if self.adaptivity else fine
        if space is fine:
            return state

        fields = state.fields
        rates = state.rates
        for name, u in state.fields.items():
            own = [u, rates[name]] if name in rates else [u]
            if space.ndof == fine.ndof:  # the mesh has lost elements, but the space has lost no function
                moved = [Field(space, each.coefficients) for each in own]
            else:
                moved = project(self._system_on(space), name, *own, solver=self._projection_solver)
            fields[name] = moved[0]
            if name in rates:
                rates[name] = moved[1]
        try:
            self._require_within_domains(fields)
        except NotFiniteError:  # a projection overshoots, which a bounded potential may not allow
            return state
        fine.msh.release()
        return with_fields(state, fields, rates)

    def _error(self, state: State, step: TimeStep, dt: float) -> float:
        """The largest local error in L², relative to how far a field is from a constant, in tolerances."""
        if self.steps.tolerance is None:
            return 0.0
        system = self._system_on(state.u.space)
        errors = system.parts(self.stepper.error_estimate(system, system.vector(state.rates), step, dt))
        fields = system.fields(step.u)
        measure = system.space.msh.measures.sum()

        def relative_error(name: str) -> float:
            u = fields[name]
            floor = _LEAST_VARIATION * system.size(name, u.coefficients) * math.sqrt(measure)
            variation = max(u.l2_error(u.integral() / measure), floor, math.ulp(0))
            return math.sqrt(np.sum(errors[name] * (system.field_mass @ errors[name]))) / variation

        return max(map(relative_error, system.differential)) / self.steps.tolerance

    def _require_within_domains(self, fields: Fields) -> None:
        for unknown in self.equations.unknowns:
            subject = "the field" if unknown.name == "u" else f"the field {unknown.name}"
            require_within(unknown.domain, fields[unknown.name], subject)

    def _precondition(self, A: Matrix) -> ApproximateInverse:
        assert self.equations.precondition is not None and self._system is not None
        return self.equations.precondition(self._system, A)

    def _system_on(self, space: Space) -> Discretization:
        if self._system is None or self._system.space is not space:
            self._system = None  # free the old matrices before the new ones are built
            self._tangents = {}
            self._system = self.equations.discretize(space)
        return self._system


def _transferred(adaptivity: Adaptivity, fields: Fields, finer: Space) -> dict[str, Field]:
    return {name: adaptivity.transfer(field, finer) for name, field in fields.items()}
