"""What every model that changes in time offers: a start, and the states that follow it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from inspect import signature
from numbers import Real
from typing import Any

from geopy._base.checks import checked_choice, checked_integer, checked_positive, did_you_mean
from geopy._base.picklable import Picklable
from geopy._base.ranks import require_same_on_ranks
from geopy.errors import InputError
from geopy.msh.coefficients import Coefficient, PointFunction
from geopy.solvers.generalized_alpha import GeneralizedAlpha
from geopy.sp.field import Field
from geopy.sp.space import Space
from geopy.stepping.contracts import Adaptivity, Equations
from geopy.stepping.evolution import Evolution
from geopy.stepping.noise import Noise
from geopy.stepping.start import Projector, initial_fields, require_real
from geopy.stepping.state import State, with_fields
from geopy.stepping.time_steps import TimeSteps, checked_time, checked_times
from geopy.stepping.unknown import require_within

InitialData = Coefficient | Mapping[str, Coefficient]


class Evolving(Picklable, ABC):
    """A model that gives its equations to the one time loop.

    This is the type of ``PhaseField``, ``Transient`` and ``CoupledFields``. A new model derives from one of
    those.

    >>> import geopy as gp
    >>> isinstance(gp.problems.CahnHilliard(0.01), Evolving)
    True
    """

    @abstractmethod
    def _equations(self, space: Space, state: State | None) -> Equations:
        """The equations for a run that starts on a space, or goes on there from a ``state``."""

    def _check_space(self, space: Space, levels: int) -> None:
        """Warn if a space, with so many levels of refinement, does not suit the model."""

    def _check_start(self, u: Field) -> None:
        """Refuse a first field from which the model cannot start."""

    @property
    def _own_projection(self) -> Callable[[Space, Coefficient], Field] | None:
        """What a user's model does with its initial data, in place of the L² projection."""
        return None

    def initial_state(
        self,
        space: Space,
        u: InitialData,
        *,
        noise: float | Mapping[str, float] = 0.0,
        seed: int = 0,
        velocity: str = "zero",
        adaptivity: Adaptivity | None = None,
        start: float = 0.0,
        stepper: GeneralizedAlpha | None = None,
    ) -> State:
        """The state at the time ``start``: the projection of u, plus uniform ``noise`` at each point.

        u is a number, a function or a Field; a Field of this very space is taken as it is. With several
        fields, u and the noise are dicts by name. Algebraic fields are solved for, and data for them are
        only a first guess.

        With ``adaptivity``, ``space`` is the coarsest space. The ``velocity`` is ``"zero"``, as in the paper,
        or ``"consistent"`` with the equations, which fixed steps need for their second order.
        The projections take the linear solver of the ``stepper``.
        """
        if not isinstance(space, Space):
            raise InputError(f"a run starts from a space, not from {space!r}")
        _check_adaptivity(adaptivity, needs="initial_space")
        checked_choice("velocity", velocity, ("zero", "consistent"))
        time = checked_time("start", start)
        equations = self._equations(space, None)
        data = _checked_data(equations, u)
        perturbation = Noise(_checked_amplitudes(equations, noise), checked_integer("seed", seed, minimum=0))
        self._check_space(space, adaptivity.levels if adaptivity else 1)

        projector = Projector(self._own_projection, _checked_stepper(stepper).newton.linear_solver)
        fields, system = initial_fields(equations, space, data, time, perturbation, adaptivity, projector)
        for name in system.differential:
            subject = "the initial field" if len(system.differential) == 1 else f"the initial field {name}"
            require_within(system.unknowns[name].domain, fields[name], subject)
        first = fields[equations.unknowns[0].name]
        self._check_start(first)

        fields = system.completed(fields, time)
        if velocity == "consistent":
            rates = system.consistent_rates(fields, time)
        else:
            rates = system.resting_rates(fields, time, with_inflow=not equations.is_closed)
        state = State(0, time, 0.0, first, first, formulation=equations.formulation, model=self)
        return with_fields(state, fields, rates)

    def evolve(
        self,
        state: State,
        *,
        dt: float | None = None,
        end: float,
        tolerance: float | None = None,
        every: float | None = None,
        adaptivity: Adaptivity | None = None,
        stepper: GeneralizedAlpha | None = None,
        times: Iterable[float] = (),
    ) -> Iterator[State]:
        """The states that follow a given one, step by step, until exactly the time ``end``.

        Steps have the size ``dt``. A ``tolerance``, such as 1e-2, turns on adaptive steps; ``dt`` is then
        the first try, and may be left out. Steps land exactly on the multiples of ``every``, and on those of
        the ``times`` that lie ahead. The ``stepper`` holds Newton's settings and the linear solver.
        """
        if not isinstance(state, State):
            raise InputError(
                f"evolve goes on from a State, such as initial_state returns, not from {state!r}"
            )
        _check_adaptivity(adaptivity, needs="refine")
        stops = checked_times(times, state.time, checked_time("end", end))
        steps = TimeSteps(dt, end, tolerance, every, stops)
        for name, u in state.fields.items():
            require_same_on_ranks(f"the field {name}", u.coefficients)
        equations = self._equations(state.u.space, state)
        state = replace(_fitted(state, equations), formulation=equations.formulation, model=self)
        return Evolution(equations, steps, _checked_stepper(stepper), adaptivity).after(state)

    def run(
        self,
        space: Space,
        u: InitialData,
        *,
        dt: float | None = None,
        end: float,
        noise: float | Mapping[str, float] = 0.0,
        seed: int = 0,
        velocity: str = "zero",
        adaptivity: Adaptivity | None = None,
        start: float = 0.0,
        **options: Any,
    ) -> Iterator[State]:
        """The :meth:`initial_state`, then the states from :meth:`evolve`, which takes the ``options``."""
        if checked_time("end", end) <= checked_time("start", start):
            raise InputError(f"end must lie after the start at t = {start:g}, and {end!r} does not")
        # An overridden initial_state may be older than this argument.
        takes_stepper = options.get("stepper") and "stepper" in signature(self.initial_state).parameters
        solving = {"stepper": options["stepper"]} if takes_stepper else {}
        state = self.initial_state(
            space, u, noise=noise, seed=seed, velocity=velocity, adaptivity=adaptivity, start=start, **solving
        )
        return _chain(state, self.evolve(state, dt=dt, end=end, adaptivity=adaptivity, **options))


def _chain(first: State, rest: Iterator[State]) -> Iterator[State]:
    """``itertools.chain`` would hold on to the first state, and so to the finest uniform mesh."""
    yield first
    del first
    yield from rest


def _checked_stepper(stepper: GeneralizedAlpha | None) -> GeneralizedAlpha:
    if stepper is not None and not hasattr(stepper, "newton"):
        raise InputError(f"the stepper is a GeneralizedAlpha(newton=Newton(...)), not {stepper!r}")
    return stepper or GeneralizedAlpha()


def _check_adaptivity(adaptivity: object, needs: str) -> None:
    """Not the whole Protocol is asked for: an object may forward its members, or serve only one call."""
    if adaptivity is not None and (
        isinstance(adaptivity, type) or not callable(getattr(adaptivity, needs, None))
    ):
        raise InputError(f"adaptivity must be an object such as InterfaceTracking(...), not {adaptivity!r}")


def _checked_data(equations: Equations, u: InitialData) -> dict[str, Coefficient]:
    data = _by_name(equations, u, "the initial data")
    for unknown in equations.unknowns:
        needed = not unknown.algebraic or unknown in equations.followed
        if needed and unknown.name not in data:
            raise InputError(f"the initial data have no field {unknown.name!r}: give a dict with each field")
    for f in data.values():
        if not (callable(f) or isinstance(f, Real | PointFunction)):
            raise InputError(f"the initial field is a real number, a function or a Field, not {f!r}")
    return data


def _checked_amplitudes(equations: Equations, noise: float | Mapping[str, float]) -> dict[str, float]:
    amplitudes = {unknown.name: 0.0 for unknown in equations.unknowns}
    for name, amplitude in _by_name(equations, noise, "noise").items():
        amplitudes[name] = checked_positive("noise", amplitude) if amplitude else 0.0
    for unknown in equations.unknowns:
        if unknown.algebraic and amplitudes[unknown.name]:
            raise InputError(
                f"{unknown.name} is algebraic, so it follows the other fields and takes no noise"
            )
    return amplitudes


def _by_name(equations: Equations, given: object, subject: str) -> dict[str, Any]:
    """What is given for some fields, in the model's order. What comes without a name is the first field's."""
    names = [unknown.name for unknown in equations.unknowns]
    if not isinstance(given, Mapping):
        return {names[0]: given}
    for name in given:
        if name not in names:
            hint = did_you_mean(str(name), names)
            raise InputError(f"{subject}: there is no field {name!r}, only {', '.join(names)}{hint}")
    return {name: given[name] for name in names if name in given}


def _fitted(state: State, equations: Equations) -> State:
    """The state with just the model's fields. Algebraic ones that it lacks are solved for."""
    names = [unknown.name for unknown in equations.unknowns]
    state = state if state.others else replace(state, name=names[0])  # one field needs no name
    fields = {name: state.fields[name] for name in names if name in state.fields}
    for unknown in equations.unknowns:
        if not unknown.algebraic and not (unknown.name in fields and unknown.name in state.rates):
            raise InputError(
                f"the state has no field {unknown.name!r} with its rate: it has {list(state.fields)}"
            )
    rates = {
        unknown.name: state.rates[unknown.name] for unknown in equations.unknowns if not unknown.algebraic
    }
    require_real(fields)
    require_real(rates)
    if any(len(field.coefficients) != state.u.space.ndof for field in [*fields.values(), *rates.values()]):
        raise InputError("the fields of a state and their rates must lie in one space")
    if len(fields) < len(names):
        fields = equations.discretize(state.u.space).completed(fields, state.time)
    return with_fields(state, fields, rates)
