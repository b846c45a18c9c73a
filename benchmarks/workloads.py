"""The work that ``run.py`` times. ``python workloads.py NAME [ARGUMENTS]`` does one piece of it.

Each piece runs in a process of its own, so that its peak memory is its own. It first does the same work in
small, so that loading the compiled kernels is not timed.
"""

import json
import os
import resource
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator
from itertools import islice
from pathlib import Path

import numpy as np
from yardstick import yardstick

import geopy as gp
from geopy.problems import CahnHilliard, State
from geopy_cli import load_case
from geopy_hierarchical import HierarchicalSpace, InterfaceTracking

SQUARE_PAPER = Path(__file__).parents[1] / "tests/data/reference/cahn_hilliard/square_paper.toml"

# The paper's λ and Δt, which belong to a mesh of so many elements per unit of length.
PAPER_CELLS = 64
PAPER_LAMBDA = 6.15e-4
PAPER_DT = 1e-3

DROPS = ((0.3, 0.3, 0.12), (0.68, 0.42, 0.09), (0.45, 0.74, 0.07))  # the centre and the radius of each
REPEATS = 5  # of work that takes about a second; the median counts
TURNS = 12  # that each of two forms takes when they are compared
SECONDS_BETWEEN_YARDSTICKS = 20  # the speed of a machine drifts during a long run

Figures = dict[str, float]  # by the names of the fields of ``Measurement`` in run.py


def seconds_of(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def timed(work: Callable[[], object], repeats: int = 1) -> Figures:
    """The median wall time, and the yardstick from just before and after it."""
    before = yardstick()
    seconds = [seconds_of(work) for _ in range(repeats)]
    after = yardstick()
    return {"seconds": float(np.median(seconds)), "yardstick": (before + after) / 2}


def timed_steps(run: Callable[[], Iterator[State]]) -> Figures:
    """The time of a run's initial state, and that of its steps, with the yardstick taken all along."""
    warm_up()
    start = time.perf_counter()
    states = run()
    next(states)
    setup = time.perf_counter() - start

    yardsticks = [yardstick()]
    functions = []
    seconds = 0.0
    last_yardstick = 0.0
    start = time.perf_counter()
    for state in states:
        seconds += time.perf_counter() - start
        functions.append(state.u.space.ndof)
        if seconds - last_yardstick > SECONDS_BETWEEN_YARDSTICKS:
            yardsticks.append(yardstick())
            last_yardstick = seconds
        start = time.perf_counter()
    yardsticks.append(yardstick())

    return {
        "seconds": seconds,
        "setup": setup,
        "steps": len(functions),
        "yardstick": float(np.mean(yardsticks)),
        "functions": float(np.mean(functions)),
    }


def warm_up() -> None:
    """Load the kernels, with two steps of a small run for each linear solver."""
    small = {"space.levels": 4, "model.lambda": 0.01, "initial.u": "tanh(9*x - 3)"}
    for solver in ("iterative", "direct"):
        states = load_case("spinodal", small | {"solver.linear": solver}).states()
        list(islice(states, 3))


def case(name: str, steps: str = "") -> Figures:
    """A shipped case or ``square_paper``, to its end or for so many steps."""
    loaded = load_case(SQUARE_PAPER if name == "square_paper" else name)
    count = int(steps) + 1 if steps else None
    return timed_steps(lambda: islice(loaded.states(), count))


def uniform_steps(steps: str) -> Figures:
    """The first steps of ``square_paper`` on its finest mesh, which is what Nutils is given too."""
    uniform = load_case(SQUARE_PAPER, {"adaptivity": None, "time.end": int(steps) * PAPER_DT})
    *_, last = uniform.states()
    return timed_steps(uniform.states) | {"energy": uniform.model.energy(last.u)}


@gp.bilinear_form
def own_stiffness(u, v, q):
    return gp.dot(u.grad, v.grad)


def assemble(shape: str, nsub: int, degree: int, form: str) -> None:
    """From the geometry to the CSR matrix."""
    geometry = getattr(gp.geo, shape)()
    msh = gp.CartesianMesh(geometry, nsub=nsub, nquad=degree + 1)
    space = gp.BSplineSpace(msh, degree)
    if form == "elasticity":
        vectors = gp.VectorSpace(space)
        gp.op_su_ev(vectors, vectors, msh, 0.6, 0.4)
    elif form == "own":
        own_stiffness(space, space, msh)
    else:
        gp.op_gradu_gradv(space, space, msh)


def matrix(shape: str, nsub: str, degree: str, form: str = "built-in") -> Figures:
    assemble(shape, 2, int(degree), form)
    return timed(lambda: assemble(shape, int(nsub), int(degree), form), REPEATS)


def own_form() -> Figures:
    """A user's form and the built-in one take turns, since a machine drifts by more than they differ."""
    own = []
    built_in = []
    for _ in range(TURNS):
        own.append(seconds_of(lambda: assemble("ring", 256, 3, "own")))
        built_in.append(seconds_of(lambda: assemble("ring", 256, 3, "built-in")))

    # The first turn loads the kernels.
    return {
        "seconds": float(np.median(own[1:])),
        "built_in_seconds": float(np.median(built_in[1:])),
        "yardstick": yardstick(),
    }


def drops(cells: str, mesh: str, steps: str) -> Figures:
    """Three drops on the unit square, with λ and Δt matched to the finest mesh as in the paper."""
    finest = int(cells)
    scale = (PAPER_CELLS / finest) ** 2
    lambda_ = PAPER_LAMBDA * scale
    dt = PAPER_DT * scale

    def u(x: np.ndarray, y: np.ndarray) -> np.ndarray:
        depths = [radius - np.hypot(1.1 * (x - a), 0.9 * (y - b)) for a, b, radius in DROPS]
        return np.tanh(np.max(depths, axis=0) / np.sqrt(2 * lambda_))

    if mesh == "adaptive":
        coarsest = 4
        levels = (finest // coarsest).bit_length()
        adaptivity = InterfaceTracking(levels, threshold=0.1, start="adapted")
    else:
        coarsest = finest
        adaptivity = None

    space = quadratic_splines(gp.geo.square(), coarsest)
    model = CahnHilliard(lambda_)
    return timed_steps(lambda: model.run(space, u, dt=dt, end=int(steps) * dt, adaptivity=adaptivity))


def spinodal(ndim: str, cells: str, levels: str, steps: str) -> Figures:
    """The paper's spinodal decomposition with h = 1/64, on a square or cube of so many elements a side."""
    finest = int(cells)
    coarsest = finest // 2 ** (int(levels) - 1)
    unit_box = gp.geo.square() if ndim == "2" else gp.geo.cube()
    space = quadratic_splines(unit_box.scaled(finest / PAPER_CELLS), coarsest)

    model = CahnHilliard(PAPER_LAMBDA)
    adaptivity = InterfaceTracking(int(levels), threshold=0.2)
    end = int(steps) * PAPER_DT
    return timed_steps(
        lambda: model.run(space, 0.0, noise=0.005, dt=PAPER_DT, end=end, adaptivity=adaptivity)
    )


def corner(levels: str = "20") -> Figures:
    """Refinement towards a corner of the square, and the stiffness matrix of the last space."""

    def refine(count: int) -> None:
        space = HierarchicalSpace(quadratic_splines(gp.geo.square(), 2), admissibility=2)
        while space.msh.nlevels < count:
            at_the_corner = (space.msh.cells.lower == 0).all(axis=0)
            space = space.refine(at_the_corner)
        gp.op_gradu_gradv(space, space, space.msh)

    refine(3)
    return timed(lambda: refine(int(levels)))


def quadratic_splines(geometry: gp.geo.Geometry, nsub: int) -> gp.BSplineSpace:
    return gp.BSplineSpace(gp.CartesianMesh(geometry, nsub=nsub, nquad=3), degree=2)


def startup(*arguments: str) -> Figures:
    """A Python command from its start to its end."""
    command = [sys.executable, *arguments]
    return timed(lambda: subprocess.run(command, check=True, capture_output=True), REPEATS)


def compilation(*arguments: str) -> Figures:
    """How much longer ``geopy run`` takes with an empty cache of kernels than with a full one."""
    with tempfile.TemporaryDirectory() as folder:
        environment = os.environ | {"NUMBA_CACHE_DIR": folder}
        command = [sys.executable, "-m", "geopy_cli", "run", *arguments, "--quiet"]

        def run(out: str) -> None:
            subprocess.run([*command, "--out", out], env=environment, check=True, capture_output=True)

        first = seconds_of(lambda: run(f"{folder}/first"))
        second = seconds_of(lambda: run(f"{folder}/second"))
    return {"seconds": first - second, "yardstick": yardstick()}


def nutils(work: str, *arguments: str) -> Figures:
    import nutils_peer

    return getattr(nutils_peer, work)(timed, *arguments)


def peak_megabytes() -> float:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    per_megabyte = 1e6 if sys.platform == "darwin" else 1e3  # macOS counts bytes, and Linux kilobytes
    return peak / per_megabyte


if __name__ == "__main__":
    warnings.simplefilter("error", gp.GeopyWarning)
    name, *arguments = sys.argv[1:]
    figures = globals()[name](*arguments)
    print(json.dumps(figures | {"megabytes": peak_megabytes()}))
