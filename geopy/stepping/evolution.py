"""Fields through time, on a mesh that follows them: Algorithms 3 to 5 of the paper."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from geopy._base.arrays import Array
from geopy._base.notices import warn
from geopy.errors import ConvergenceError, NotFiniteError
from geopy.solvers.generalized_alpha import GeneralizedAlpha
from geopy.solvers.linear import SINGULAR_HINT
from geopy.sp.field import Field
from geopy.sp.space import Space
from geopy.stepping import energy
from geopy.stepping.coarsening import Coarsening
from geopy.stepping.contracts import Adaptivity, Equations
from geopy.stepping.state import Fields, State, with_fields
from geopy.stepping.stepper import Stepper
from geopy.stepping.time_steps import Span, Taken, TimeSteps, shortest_step

_MEMORY = 20  # steps for which a tangent and its factors may be kept
_TRIES = 25
_LEAST_FIRST = 10  # times the shortest step that the time can resolve
_AFTER_FAILURE = 0.25  # the share of a failed step that is tried next
_SMALL_ERROR = 0.2  # of the tolerance
_GROWTH_CHECKS = 8  # an adaptive run looks for growing modes at least once in so many steps
_ENERGY_CHECKS = 16  # while the fields only creep, fixed steps compare their energies once in so many
_TOO_LONG = 2.5  # times 1/ρ: a fixed step of that size gets the growth of a mode wrong by a half
_USUAL_TOLERANCE = 1e-2


class _Attempt(NamedTuple):
    """A step that may yet be rejected, with the indicator on its mesh and what has flowed into its fields."""

    state: State
    indicator: Array
    inflows: dict[str, float]


class Evolution:
    """The time loop of one run."""

    def __init__(
        self,
        equations: Equations,
        steps: TimeSteps,
        settings: GeneralizedAlpha,
        adaptivity: Adaptivity | None,
    ) -> None:
        self.equations = equations
        self.steps = steps
        self.adaptivity = adaptivity
        self._stepper = Stepper(equations, settings, adaptive=steps.tolerance is not None)
        self._coarsening = None
        if adaptivity is not None:
            self._coarsening = Coarsening(equations, adaptivity, self._stepper, steps.tolerance is not None)
        self._has_warned = False

    def after(self, state: State) -> Iterator[State]:
        """Algorithm 3: advance, then coarsen, until the end."""
        first_step = state.step
        while state.time < self.steps.end:
            if state.resumable:
                self._stepper.forget()
            state = self._next_state(state, steps_taken=state.step - first_step)
            yield state

    def _next_state(self, before: State, steps_taken: int) -> State:
        masses = self._masses(before)
        if self.steps.tolerance is None:
            advanced, indicator, inflows = self._fixed_step(before, steps_taken)
        else:
            advanced, indicator, inflows = self._adaptive_step(before, self.steps.tolerance)

        state = self._coarsening.after_step(advanced, indicator, before) if self._coarsening else advanced
        state = self._with_masses(state, {name: masses[name] + inflows[name] for name in masses})
        must_forget = state.snapshot or state.step % _MEMORY == 0
        state = replace(state, resumable=must_forget or not self._stepper.remembers)

        if (
            self.steps.tolerance is None
            and not self._has_warned
            and (state.step % _ENERGY_CHECKS == 1 or not energy.has_crept(before, state))
            and self.equations.energy_rise(before, state) > energy.NOTICEABLE
        ):
            self._warn_of_energy(before, advanced, state)
        return state

    def _fixed_step(self, state: State, steps_taken: int) -> _Attempt:
        """A step of the size ``dt``. The first that is plainly too long gets a warning."""
        dt = self.steps.dt or math.inf
        span = self.steps.next(state.time, dt)
        is_due = steps_taken.bit_count() <= 1  # at 0, 1, 2, 4, 8, ..., so the checks cost next to nothing
        if is_due and self.equations.growth_is_real and not self._has_warned:
            trusted = span.size if steps_taken else 0.0
            longest = self._stepper.longest_step(state, span.size, trusted, allowed=_TOO_LONG)
            if span.size > _TOO_LONG * longest:
                self._warn(state, span, f"perturbations grow within a time of {longest:.2g}", longest / 2)

        try:
            return self._advance(state, span)
        except (ConvergenceError, NotFiniteError) as failure:
            advice = "Try a smaller dt, or give a tolerance for adaptive steps"
            raise ConvergenceError(f"{_where(state, span)} failed: {_cause(failure)}. {advice}") from failure

    def _adaptive_step(self, state: State, tolerance: float) -> _Attempt:
        """A step that fails, is not accurate enough or raises the energy is tried again, shorter."""
        proposal = self._first_proposal(state, tolerance)
        for rejected in range(_TRIES):
            most_growth = 1.0 if rejected else self._stepper.scheme.most_growth
            if proposal <= shortest_step(state.time):
                raise ConvergenceError(
                    f"at t = {state.time:.6g} the steps have shrunk to {proposal:.2g}, which is round-off in "
                    "the time: the solution may blow up there, or the data may jump"
                )
            span = self.steps.next(state.time, proposal)
            try:
                attempt = self._advance(state, span)
            except (ConvergenceError, NotFiniteError) as failure:
                cause = _cause(failure)
                proposal = _AFTER_FAILURE * span.size
                continue

            taken = Taken(span.size, attempt.state.error_estimate)
            if taken.error > tolerance:
                cause = "its error stays above the tolerance"
                # If a shorter try has failed too, the error does not fall as Δt², and more is taken off.
                proposal = self.steps.proposal(taken, None, 0.5 if rejected else 1.0)
            elif self.equations.energy_rise(state, attempt.state) > energy.BY_STEP:
                cause = "it raises the energy"
                proposal = span.size / 2
            else:
                next_dt = self.steps.proposal(taken, Taken(state.dt, state.error_estimate), most_growth)
                # A step that was cut short to land on a time says nothing against the longer one.
                if span.size < proposal and taken.error < _SMALL_ERROR * tolerance:
                    next_dt = max(next_dt, proposal)
                return attempt._replace(
                    state=replace(attempt.state, next_dt=next_dt, rejected_steps=rejected)
                )
        raise ConvergenceError(f"{_where(state, span)} failed, as did {_TRIES - 1} longer ones: {cause}")

    def _first_proposal(self, state: State, tolerance: float) -> float:
        """The step that the last one has proposed, unless some perturbation grows too fast for it."""
        proposal = state.next_dt or self.steps.dt or self._stepper.first_step(state, tolerance)
        proposal = min(proposal, self.steps.goal(state.time) - state.time)
        if not state.next_dt or proposal < state.next_dt:  # only the error may shrink steps to round-off
            proposal = max(proposal, _LEAST_FIRST * shortest_step(state.time))
        trusted = state.dt if state.next_dt else 0.0
        # A check costs half a step. The rule for it looks only at the state, so a resumed run has the same.
        has_doubled = not trusted or math.floor(math.log2(proposal)) > math.floor(math.log2(trusted))
        if self.equations.growth_is_real and (has_doubled or state.step % _GROWTH_CHECKS == 0):
            return self._stepper.longest_step(state, proposal, trusted)
        return proposal

    def _advance(self, state: State, span: Span) -> _Attempt:
        """Algorithm 4: solve, refine and solve again, until the interfaces lie on the finest level."""
        guess = state.fields
        for name, rate in state.rates.items():
            guess[name] = Field(rate.space, guess[name].coefficients + span.size * rate.coefficients)
        guessed_rates = None
        goal = self.steps.goal(state.time)
        iterations = []
        indicator: Array = np.zeros(0)
        while True:
            space = state.u.space
            solved = self._stepper.solve(state, span.size, guess, guessed_rates, goal)
            iterations.append(solved.iterations)
            is_rejected = solved.error > (self.steps.tolerance or math.inf)
            if self.adaptivity is None or is_rejected:  # such a step is not worth a new mesh
                break
            indicator = self.equations.indicator(self.adaptivity, solved.fields)
            finer = self.adaptivity.refine(space, indicator)
            if finer is space:
                break
            space.msh.release()
            guess = _transferred(self.adaptivity, solved.fields, finer)
            if self.steps.tolerance is not None:  # the scheme of fixed steps has no use for them
                guessed_rates = _transferred(self.adaptivity, solved.rates, finer)
            fields = _transferred(self.adaptivity, state.fields, finer)
            state = with_fields(state, fields, _transferred(self.adaptivity, state.rates, finer))

        self.equations.require_within_domains(solved.fields)
        self._stepper.require_balance(state, solved)
        advanced = replace(
            with_fields(state, solved.fields, solved.rates),
            step=state.step + 1,
            time=span.end,
            dt=span.size,
            next_dt=None,
            newton_iterations=max(iterations),
            mesh_iterations=len(iterations),
            snapshot=span.snapshot,
            error_estimate=solved.error,
            rejected_steps=0,
        )
        return _Attempt(advanced, indicator, solved.inflows)

    def _masses(self, state: State) -> dict[str, float]:
        conserved = [unknown.name for unknown in self.equations.unknowns if unknown.conserved]
        balance = self._stepper.system_on(state.u.space).balance if conserved else None
        return {name: balance.integral(state.fields[name].coefficients) for name in conserved if balance}

    def _with_masses(self, state: State, masses: dict[str, float]) -> State:
        """The method gives them, but the solvers' tolerances would add up over a run."""
        fields = state.fields
        for name, mass in masses.items():
            fields[name] = self._stepper.system_on(state.u.space).balance.with_integral(fields[name], mass)
        return with_fields(state, fields, state.rates)

    def _warn_of_energy(self, before: State, advanced: State, after: State) -> None:
        """The step that is advised is the first that an adaptive run would accept in this one's place."""
        rise = self.equations.energy_rise(before, advanced)
        if rise <= energy.NOTICEABLE:
            self._has_warned = True
            percent = 100 * self.equations.energy_rise(before, after)
            cure = "Lower the threshold of the adaptivity, or give a tolerance for adaptive steps"
            warn(f"coarsening at t = {after.time:.6g} raises the energy by {percent:.2g}%. {cure}")
            return
        steps = TimeSteps(after.dt, after.time, _USUAL_TOLERANCE)
        trial = Evolution(self.equations, steps, GeneralizedAlpha(), self.adaptivity)
        try:
            better = next(trial.after(before)).dt
        except ConvergenceError:
            better = _AFTER_FAILURE * after.dt
        reason = f"it raises the energy by {100 * rise:.2g}%"
        self._warn(before, Span(after.dt, after.time, after.snapshot), reason, min(better, after.dt / 2))

    def _warn(self, state: State, span: Span, reason: str, better: float) -> None:
        self._has_warned = True
        cure = f"Take dt = {better:.1g} or less, or give a tolerance for adaptive steps"
        warn(f"{_where(state, span)} is too long: {reason}. {cure}")


def _where(state: State, span: Span) -> str:
    return f"the step of {span.size:.3g} from t = {state.time:.6g}"


def _cause(failure: Exception) -> str:
    return str(failure).removesuffix(SINGULAR_HINT)  # the mass matrix needs no conditions


def _transferred(adaptivity: Adaptivity, fields: Fields, finer: Space) -> dict[str, Field]:
    return {name: adaptivity.transfer(field, finer) for name, field in fields.items()}
