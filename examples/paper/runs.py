"""The runs that the studies share. Each is computed once, and kept in a folder named by its parameters.

To compute some ahead of time, or in parallel, give their names. A study prints those that it lacks if
it is called with ``--only-finished``::

    python examples/paper/runs.py spinodal,threshold=0.1,seed=1 spinodal,finer=2
"""

import argparse
import csv
from ast import literal_eval
from contextlib import suppress
from dataclasses import dataclass, fields, replace
from functools import cached_property
from pathlib import Path

import numpy as np

import geopy as gp
from geopy.errors import ConvergenceError
from geopy.solvers import GeneralizedAlpha, Newton
from geopy_cli import load_case

OUT = Path("results/paper")
QUICK = {"space.levels": 5, "model.lambda": 0.004, "initial.noise": 0.3, "time.dt": 0.02, "output.every": 0.1}
COLUMNS = ("time", "ndof", "newton_iterations", "mesh_iterations", "largest")


@dataclass(frozen=True)
class Run:
    """A run on the square: a shipped case, and what differs from it."""

    case: str = "spinodal"
    threshold: float | None = None  # None keeps the uniform mesh
    indicator: str = "field"
    coarsen_after: float = 0.0
    graded: bool = True
    finer: int = 0  # how often the uniform mesh is halved, with the same initial field
    penalty: str = "paper"
    dt: float | None = None  # with ``steps``, in place of the case's time interval
    steps: int | None = None
    paper_newton: bool = False
    seed: int = 0
    quick: bool = False

    @property
    def name(self):
        changed = [key.name for key in fields(self)[1:] if getattr(self, key.name) != key.default]
        return ",".join([self.case, *(f"{key}={getattr(self, key)}" for key in changed)])

    @classmethod
    def named(cls, name):
        case, *pairs = name.split(",")
        options = dict(pair.split("=") for pair in pairs)
        for key, text in options.items():
            with suppress(ValueError):
                options[key] = literal_eval(text)
        return cls(case, **options)

    def load(self):
        changes = {"output.every": 0.02, "initial.seed": self.seed, "model.penalty": self.penalty}
        changes |= QUICK if self.quick else {}
        if self.dt:
            changes |= {"time.dt": self.dt, "time.end": self.steps * self.dt, "output.every": None}
        if self.threshold is None:
            return load_case(self.case, changes | {"adaptivity": None})
        for key in ("threshold", "indicator", "coarsen_after"):
            changes[f"adaptivity.{key}"] = getattr(self, key)
        return load_case(self.case, changes | ({} if self.graded else {"adaptivity.admissibility": 0}))

    def states(self):
        case = self.load()
        state = replace(self, penalty="paper").load().initial_state()  # the projection has a penalty too
        for _ in range(self.finer):
            space, knot_insertion = gp.sp_refine(state.u.space)
            state = case.model.initial_state(space, gp.Field(space, knot_insertion @ state.u.coefficients))
        exact = Newton(exact=True, residual_tolerance=1e-10)
        yield state
        yield from case.model.evolve(
            state,
            dt=case.settings["time.dt"],
            end=case.settings["time.end"],
            every=case.settings["output.every"],
            adaptivity=case.adaptivity,
            stepper=PaperStepper(newton=exact) if self.paper_newton else None,
        )


class PaperStepper(GeneralizedAlpha):
    """Starts Newton's method from the old field, as the paper does, and not from an extrapolation."""

    def step(self, system, u, udot, time, dt, guess=None, old_tangent=None):
        return super().step(system, u, udot, time, dt, u)


class Result:
    """What is kept of a run: the counts of every step, and the field of every snapshot."""

    def __init__(self, run, out):
        self.run, self.folder = run, out / "runs" / run.name

    @property
    def finished(self):
        return (self.folder / "fields.npz").exists()

    def compute(self):
        """Do the run, unless it is finished. A step that fails ends it, and that is a result too."""
        if self.finished:
            return
        print(f"computing {self.run.name}", flush=True)
        states, arrays, times, failure = self.run.states(), {}, [], ""

        def keep(state):
            arrays[f"u_{len(times)}"] = state.u.coefficients
            for level, elements in enumerate(state.u.space.msh.refined if self.run.threshold else ()):
                arrays[f"refined_{len(times)}_{level}"] = elements
            times.append(state.time)

        self.folder.mkdir(parents=True, exist_ok=True)
        with open(self.folder / "history.csv", "w", newline="", buffering=1) as file:
            history = csv.writer(file)
            history.writerow(COLUMNS)
            try:
                for state in states:
                    counts = state.u.space.ndof, state.newton_iterations, state.mesh_iterations
                    history.writerow([state.time, *counts, abs(state.u.coefficients).max()])
                    if state.snapshot:
                        keep(state)
            except ConvergenceError as error:
                failure = str(error)
                if not state.snapshot:
                    keep(state)
        np.savez(self.folder / "unfinished.npz", times=times, failure=failure, **arrays)
        (self.folder / "unfinished.npz").replace(self.folder / "fields.npz")

    @cached_property
    def history(self):
        """The COLUMNS by name, with a row for each step. ``largest`` is the largest coefficient."""
        return np.genfromtxt(self.folder / "history.csv", delimiter=",", names=True, ndmin=1)

    @property
    def times(self):
        return self._saved["times"]

    @property
    def failure(self):
        return str(self._saved["failure"])

    def field(self, time):
        """The snapshot nearest to a time."""
        index, space = abs(self.times - time).argmin(), self._space
        if self.run.threshold:
            refined = [value for key, value in self._saved.items() if key.startswith(f"refined_{index}_")]
            space = self._case.adaptivity.hierarchy(space, refined)
        return gp.Field(space, self._saved[f"u_{index}"])

    def against(self, reference):
        """Rows of time, functions, their share of the reference's, and the paper's error ‖u − ref‖/‖ref‖."""
        file = self.folder / f"against {reference.run.name}.npy"
        if not file.exists():
            rows = []
            for time in np.intersect1d(self.times, reference.times):
                u, exact = self.field(time), reference.field(time)
                rows.append([time, u.space.ndof, u.space.ndof / exact.space.ndof, u.relative_distance(exact)])
            np.save(self.folder / "unfinished.npy", rows)
            (self.folder / "unfinished.npy").replace(file)
        return np.load(file)

    @cached_property
    def _saved(self):
        with np.load(self.folder / "fields.npz") as arrays:
            return dict(arrays)

    @cached_property
    def _case(self):
        return self.run.load()

    @cached_property
    def _space(self):
        space = self._case.space
        for _ in range(self.run.finer):
            space = gp.sp_refine(space)[0]
        return space


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("runs", nargs="+", type=Run.named, metavar="NAME")
    parser.add_argument("--out", type=Path, default=OUT, help=f"the folder of the studies, by default {OUT}")
    arguments = parser.parse_args()
    for run in arguments.runs:
        Result(run, arguments.out).compute()
