"""Running a model that is written in Python into a folder, as the command runs a case."""

import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from numbers import Real

import numpy as np

from geopy import InputError, Space
from geopy.extend import Adaptivity, Coefficient, Evolving
from geopy.problems import State
from geopy.solvers import GeneralizedAlpha
from geopy_cli._checkpoint import Checkpoint
from geopy_cli._history import Columns, OfState
from geopy_cli._probe import Probe, changed_initial_data, initial_marks
from geopy_cli._run import Options, run_into
from geopy_cli._signature import changed_values, plain_values, space_values
from geopy_cli._stored_geometry import Json, is_same_geometry
from geopy_cli._stored_space import coarsest_of, described_space


def run_model(
    model: Evolving,
    space: Space,
    u: Coefficient | Mapping[str, Coefficient],
    out: str | os.PathLike[str],
    *,
    dt: float | None = None,
    end: float,
    tolerance: float | None = None,
    every: float | None = None,
    times: Iterable[float] = (),
    noise: float | Mapping[str, float] = 0.0,
    seed: int = 0,
    velocity: str = "zero",
    adaptivity: Adaptivity | None = None,
    start: float = 0.0,
    stepper: GeneralizedAlpha | None = None,
    columns: Mapping[str, OfState] | None = None,
    resume: bool = False,
    overwrite: bool = False,
    progress: bool = True,
) -> State:
    """Do ``model.run(space, u, ...)`` with the results of ``geopy run`` in the folder ``out``.

    These are the history, the series for ParaView, the saved states and the pictures. The last state is
    returned. The options from ``dt`` to ``stepper`` are those of the model's ``run``. Snapshots are taken
    at the start, at the multiples of ``every``, at the ``times`` and at the end.

    Parameters
    ----------
    model
        Any model of the time loop: a ``PhaseField``, ``CahnHilliard``, ``Transient`` or ``CoupledFields``.
    columns
        Further columns of the history, by name. Each is a function of the state that returns a number.
    resume, overwrite
        Continue the run in ``out`` if there is one, or replace it. Without either, a result there is an
        error. A run that is continued may have a later end. Another model, space or option is refused.
    progress
        Show a bar on stderr, or a line now and then if that is no terminal.

    >>> import tempfile
    >>> import geopy as gp
    >>> from geopy_cli import load_field
    >>> decay = gp.problems.Transient(gp.residual_form(lambda u, v, q: u * v))
    >>> space = gp.BSplineSpace(gp.CartesianMesh(gp.geo.interval(), nquad=2), degree=1)
    >>> with tempfile.TemporaryDirectory() as out:
    ...     last = run_model(decay, space, 1.0, out, end=2, tolerance=1e-3, times=[1], progress=False)
    ...     print(load_field(out, time=1)(0.5).round(2))  # 1/e
    0.37
    """
    if not isinstance(model, Evolving):
        raise InputError(f"run_model takes a model, such as a PhaseField or a Transient, not {model!r}")
    if not isinstance(space, Space):
        raise InputError(f"a run starts from a space, not from {space!r}")
    if not (isinstance(start, Real) and isinstance(end, Real) and start < end):
        raise InputError(f"end must lie after the start at t = {start!r}, and {end!r} does not")
    script = _Script(
        model=model,
        space=space,
        u=u,
        dt=dt,
        end=end,
        tolerance=tolerance,
        every=every,
        times=_checked_times(times),
        noise=noise,
        seed=seed,
        velocity=velocity,
        adaptivity=adaptivity,
        start=start,
        stepper=stepper,
        functions=_checked_columns(columns),
    )
    return run_into(out, script, Options(resume, overwrite, progress, spelling="{}=True"))


def _checked_times(times: Iterable[float]) -> list[float]:
    listed = list(times) if np.iterable(times) else None
    if listed is None or not all(isinstance(time, Real) for time in listed):
        raise InputError(f"times is a list of times, such as [1, 10, 100], not {times!r}")
    return sorted({float(time) for time in listed})


def _checked_columns(columns: Mapping[str, OfState] | None) -> dict[str, OfState]:
    if columns is not None and not (isinstance(columns, Mapping) and all(map(callable, columns.values()))):
        example = '{"middle": lambda state: state.u(0.5, 0.5)}'
        raise InputError(f"columns maps names to functions of the state, as in {example}, not {columns!r}")
    return dict(columns or {})


@dataclass(kw_only=True)
class _Script:
    """The arguments of :func:`run_model` as a :class:`Simulation`."""

    model: Evolving
    space: Space
    u: Coefficient | Mapping[str, Coefficient]
    dt: float | None
    end: float
    tolerance: float | None
    every: float | None
    times: list[float]
    noise: float | Mapping[str, float]
    seed: int
    velocity: str
    adaptivity: Adaptivity | None
    start: float
    stepper: GeneralizedAlpha | None
    functions: Mapping[str, OfState]
    _record: Json = field(init=False)  # by which a later call will know this one

    @property
    def has_fixed_steps(self) -> bool:
        return self.tolerance is None

    def first(self) -> State:
        values = self._values()  # before the model has run, and perhaps noted something in itself
        states = self.model.run(
            self.space,
            self.u,
            dt=self.dt,
            end=self.end,
            tolerance=self.tolerance,
            noise=self.noise,
            seed=self.seed,
            velocity=self.velocity,
            adaptivity=self.adaptivity,
            start=self.start,
            stepper=self.stepper,
        )
        state = next(states)
        self._require_resumable(state.u.space)
        probe = Probe.near(state, self.end)
        self._record = {
            "values": values,
            "initial": initial_marks(self._data(state.name), self.space),
            "probe": probe._asdict(),
            "response": probe.marks(self.model, self.space),
        }
        return state

    def resumed(self, saved: Checkpoint) -> State:
        if saved.script is None:
            raise InputError(f"{saved.path} is from a case, not from a model in Python: geopy run resumes it")
        self._record = saved.script
        if changed := self._differences(saved):
            raise InputError(f"{saved.path} is the checkpoint of another run: {'; '.join(changed)}")
        return saved.state(self.space)

    def states(self, after: State) -> Iterator[State]:
        return self.model.evolve(
            after,
            dt=self.dt,
            end=self.end,
            tolerance=self.tolerance,
            every=self.every,
            adaptivity=self.adaptivity,
            stepper=self.stepper,
            times=self.times,
        )

    def columns(self, state: State) -> Columns:
        # The further fields of a mixed form are the method's, and not the user's.
        fields = state.rates if state.formulation else state.fields
        return Columns(list(fields), self._has_energy, functions=self.functions)

    def origin(self) -> Json:
        return {"script": {**self._record, "times": self.times}}

    @property
    def _has_energy(self) -> bool:
        return getattr(self.model, "energy", None) is not None

    def _data(self, first_name: str) -> Mapping[str, Coefficient]:
        if isinstance(self.u, Mapping):
            return {str(name): f for name, f in self.u.items()}
        return {first_name: self.u}

    def _values(self) -> dict[str, str]:
        names = ("model", "dt", "tolerance", "every", "noise", "seed", "velocity", "adaptivity", "start")
        values = {"the list of columns": repr(list(self.functions))}
        values["the energy"] = "given" if self._has_energy else "not given"
        for name in names:
            values |= plain_values(name, getattr(self, name))
        return values | space_values(self.space)

    def _differences(self, saved: Checkpoint) -> list[str]:
        """In words. What takes a computation is compared only if all else is the same."""
        found = changed_values(self._record["values"], self._values())
        if not is_same_geometry(saved.geometry(), self.space.msh.geometry):
            found.append("the geometry differs")
        then = [time for time in self._record["times"] if time < saved.time]
        now = [time for time in self.times if time < saved.time]
        if then != now:
            found.append(f"the times so far were {then} and are now {now}")
        if found:
            return found

        probe = Probe(**self._record["probe"])
        data = self._data(saved.field_names[0])
        return [
            *probe.changed_equations(self._record["response"], self.model, self.space),
            *changed_initial_data(self._record["initial"], data, self.space),
        ]

    def _require_resumable(self, space: Space) -> None:
        """A user's own adaptivity may make spaces that no file can describe."""
        coarsest = coarsest_of(space)
        if coarsest is not coarsest_of(self.space) and (kind := described_space(coarsest).get("own")):
            raise InputError(f"the adaptivity makes a {kind}, which a checkpoint cannot hold")
