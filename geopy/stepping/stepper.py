"""One step on one mesh: its solve, its error, and the mass that it must end with."""

import math
import weakref
from typing import NamedTuple

import numpy as np

from geopy._base.arrays import Array, Matrix
from geopy.errors import ConvergenceError
from geopy.solvers.generalized_alpha import GeneralizedAlpha, TimeStep
from geopy.solvers.linear import ApproximateInverse, AutoSolver, LinearSolver
from geopy.solvers.linear.preconditioners import Offered
from geopy.solvers.operators import Linear
from geopy.solvers.settings import with_settings
from geopy.sp.field import Field
from geopy.sp.space import Space
from geopy.stepping import growth
from geopy.stepping.contracts import Equations
from geopy.stepping.discretization import Discretization
from geopy.stepping.schemes import Guess, Start, scheme_for
from geopy.stepping.state import Fields, State

_FEW_ITERATIONS = 3  # a tangent that needed no more serves the next step too
_LEAST_VARIATION = 1e-5  # of the size of u: errors in a field that is all but constant count against this
_LOCAL_ALLOWANCE = 15  # at one place, the error may be so many tolerances of the size of a field
_VANISHED = 1e-100  # in any units. Digits are not kept below this size, where squares soon underflow
_MOMENT = 1e-6  # of the time that is left to a run
_MASS_TOLERANCE = 1e-5  # of the size of a field; the solvers' tolerances explain far less


class Solved(NamedTuple):
    """The end of a step. ``inflows`` are what has come into each field whose integral is watched."""

    fields: dict[str, Field]
    rates: dict[str, Field]
    iterations: int
    error: float
    inflows: dict[str, float]


class Stepper:
    """Takes the steps of one run, and keeps the matrices of its present mesh."""

    def __init__(self, equations: Equations, settings: GeneralizedAlpha, adaptive: bool) -> None:
        self._equations = equations
        self._adaptive = adaptive
        self._system: Discretization | None = None
        self._tangents: dict[float, Linear] = {}  # the last one on this system, by its step size
        self._time = 0.0  # of the state at hand

        self.projection_solver = settings.newton.linear_solver
        solver = self._for_tangents(self.projection_solver)
        newton = (
            settings.newton
            if solver is self.projection_solver
            else with_settings(settings.newton, linear_solver=solver)
        )
        self.scheme = scheme_for(settings, newton, adaptive)

    def system_on(self, space: Space) -> Discretization:
        if self._system is None or self._system.space is not space:
            self._system = None  # free the old matrices before the new ones are built
            self._tangents = {}
            self._system = self._equations.discretize(space)
        return self._system

    @property
    def remembers(self) -> bool:
        """Whether past steps would affect the last digits of the next."""
        return (
            bool(self._tangents)
            or self.scheme.newton.linear_solver.remembers
            or self.projection_solver.remembers
        )

    def forget(self) -> None:
        self._tangents.clear()
        self.scheme.newton.linear_solver.forget()
        self.projection_solver.forget()

    def solve(
        self, state: State, dt: float, guess: Fields, guessed_rates: Fields | None, end: float
    ) -> Solved:
        """The guess is at the end of the step. Its rates are known from a solve on a coarser mesh.

        ``end`` is that of the run.
        """
        system = self.system_on(state.u.space)
        self._time = state.time
        start = Start(system.vector(state.fields), system.vector(state.rates), state.time, dt)
        first_try = Guess(system.vector(guess), system.vector(guessed_rates) if guessed_rates else None)
        step = self.scheme.step(system, start, first_try, self._tangents.pop(dt, None))
        worth_keeping = step.iterations <= _FEW_ITERATIONS and not self._adaptive
        self._tangents = {dt: step.tangent} if worth_keeping else {}

        error = self._error(system, start, step, end) if self._adaptive else 0.0
        inflows = self._inflows(system, start, step)
        return Solved(system.fields(step.u), system.rates(step.udot), step.iterations, error, inflows)

    def require_balance(self, before: State, solved: Solved) -> None:
        """Fail a step whose mass is further off than the solvers' tolerances can explain."""
        system = self.system_on(before.u.space)
        for name, inflow in solved.inflows.items():
            new = solved.fields[name].coefficients
            change = system.balance.integral(new - before.fields[name].coefficients)
            size = system.size(name, new) * system.space.msh.measures.sum()
            if abs(change - inflow) > _MASS_TOLERANCE * size:
                raise ConvergenceError("round-off has swamped the step and changed the mass")

    def longest_step(self, state: State, dt: float, trusted: float, allowed: float = 1.0) -> float:
        """``dt``, or about 1/ρ if something grows at a rate ρ, and ρ dt may exceed what is ``allowed``."""
        bound = self._equations.fastest_growth
        if bound is not None and (rate := bound(state.fields)) < math.inf:
            if rate * dt <= allowed:
                return dt
            trusted = max(trusted, growth.surely_safe(rate))
        system = self.system_on(state.u.space)
        self._time = state.time
        solver = self._for_tangents(AutoSolver())  # one of its own, which leaves the run's digits alone
        return growth.longest_step(system, system.vector(state.fields), state.time, dt, trusted, solver)

    def first_step(self, state: State, tolerance: float) -> float:
        """The time in which the present rates would change a field by the share √tolerance."""
        system = self.system_on(state.u.space)
        rates = system.consistent_rates(state.fields, state.time)
        times = [math.inf]
        for name, rate in rates.items():
            u = state.fields[name]
            speed = rate.norm()
            if speed and system.size(name, u.coefficients):  # zero has no share to lose
                times.append(_variation(system, name, u) / speed)
        return math.sqrt(tolerance) * min(times)

    def _error(self, system: Discretization, start: Start, step: TimeStep, end: float) -> float:
        """The largest relative error of any field that has a time derivative.

        A field that leaves zero as t² has the same relative error in any step, however short. So its error
        counts against no less than what it would gain in a moment of the run.
        """
        errors = system.parts(self.scheme.error(system, start, step))
        fields = system.fields(step.u)
        before = system.parts(start.x)
        share_of_moment = min(1.0, start.dt / (_MOMENT * (end - start.time)))
        relative_errors = []
        for name in system.differential:
            weight = 1.0 if system.size(name, before[name]) else share_of_moment
            relative_errors.append(weight * _relative_error(system, name, fields[name], errors[name]))
        return max(relative_errors)

    def _inflows(self, system: Discretization, start: Start, step: TimeStep) -> dict[str, float]:
        """The change of each integral that an exact solve of the step's equations would have given."""
        watched = [unknown.name for unknown in self._equations.unknowns if unknown.conserved]
        if self._equations.is_closed or not watched:
            return dict.fromkeys(watched, 0.0)

        balance = system.balance
        inflows = {name: balance.integral(system.parts(step.u - start.x)[name]) for name in watched}
        for stage in self.scheme.stages(start, step):
            rates = system.parts(stage.rate)
            forces = system.parts(system.force(stage.x, stage.time))
            for name in watched:
                inflows[name] -= stage.weight * (balance.integral(rates[name]) - balance.inflow(forces[name]))
        return inflows

    def _for_tangents(self, solver: LinearSolver) -> LinearSolver:
        if not isinstance(solver, LinearSolver):  # any object with a method solve has always been taken
            return solver

        stepper = weakref.proxy(self)  # a cycle would keep the matrices of a run long after its end

        def inverse_of(A: Matrix) -> ApproximateInverse:
            return stepper._precondition(A)

        return solver.preconditioned_by(Offered(inverse_of))

    def _precondition(self, A: Matrix) -> ApproximateInverse:
        assert self._system is not None
        return self._system.precondition(A, self._time)


def _relative_error(system: Discretization, name: str, u: Field, error: Array) -> float:
    """In L², against how far u is from a constant: so a small perturbation of a mixture gets all its digits.

    An error in the mean is no perturbation, and counts against the size of u. So does the largest entry,
    since in a large domain the norm would overlook one drop that goes astray.
    """
    size = system.size(name, u.coefficients)
    if size < _VANISHED:
        return 0.0

    measure = system.space.msh.measures.sum()
    mean = system.balance.integral(error) / measure
    squared_about_mean = np.sum(error * (system.field_mass @ error)) - mean**2 * measure
    about_mean = math.sqrt(max(squared_about_mean, 0.0)) / _variation(system, name, u)
    return max(about_mean, abs(mean) / size, float(np.abs(error).max()) / size / _LOCAL_ALLOWANCE)


def _variation(system: Discretization, name: str, u: Field) -> float:
    """How far a field is from a constant, in L²."""
    measure = system.space.msh.measures.sum()
    floor = _LEAST_VARIATION * system.size(name, u.coefficients) * math.sqrt(measure)
    return max(u.l2_error(u.integral() / measure), floor, math.ulp(0))
