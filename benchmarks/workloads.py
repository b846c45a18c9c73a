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
from collections import deque
from collections.abc import Callable, Iterator
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
from yardstick import yardstick

import geopy as gp
from geopy_cli import load_case
from geopy_hierarchical import HierarchicalSpace, InterfaceTracking

HERE = Path(__file__).parent
SQUARE_PAPER = HERE.parent / "tests/data/reference/cahn_hilliard/square_paper.toml"
LAMBDA = 6.15e-4  # the paper's; it belongs to h = 1/64 and dt = 1e-3

Figures = dict[str, Any]


def timed(work: Callable[[], object], repeats: int = 1) -> Figures:
    """The median wall time, and the yardstick from just before and after it."""
    before, seconds = yardstick(), []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        seconds.append(time.perf_counter() - start)
    return {"seconds": float(np.median(seconds)), "yardstick": (before + yardstick()) / 2}


def timed_steps(states: Iterator[gp.problems.State]) -> Figures:
    """The steps after the initial state. The machine's speed drifts, so the yardstick is taken all along."""
    warm_up()
    start = time.perf_counter()
    state = next(states)
    setup, mass, first = time.perf_counter() - start, state.u.integral(), state.u.space.ndof
    yardsticks, seconds, since_yardstick, counts = [yardstick()], 0.0, 0.0, []
    del state
    start = time.perf_counter()
    for state in states:
        seconds += time.perf_counter() - start
        counts.append(state.u.space.ndof)
        if seconds - since_yardstick > 20:
            yardsticks.append(yardstick())
            since_yardstick = seconds
        start = time.perf_counter()
    return {
        "seconds": seconds,
        "setup": setup,
        "steps": len(counts),
        "yardstick": float(np.mean([*yardsticks, yardstick()])),
        "functions": [first, round(np.mean(counts)), counts[-1]],
        "mass drift": state.u.integral() - mass,
    }


def warm_up() -> None:
    for solver in ("iterative", "direct"):
        small = {
            "space.levels": 4,
            "model.lambda": 0.01,
            "initial.u": "tanh(9*x - 3)",
            "solver.linear": solver,
        }
        deque(islice(load_case("spinodal", small).states(), 3))


def case(name: str, steps: str = "") -> Figures:
    states = load_case(SQUARE_PAPER if name == "square_paper" else name).states()
    return timed_steps(islice(states, int(steps) + 1) if steps else states)


def uniform_steps(steps: str) -> Figures:
    """The first steps of ``square_paper`` on its finest mesh, which is what the peer is given too."""
    uniform = load_case(SQUARE_PAPER, {"adaptivity": None, "time.end": int(steps) * 1e-3})
    *_, last = uniform.states()
    return timed_steps(uniform.states()) | {"energy": uniform.model.energy(last.u)}


@gp.bilinear_form
def own_stiffness(u: gp.Values, v: gp.Values, q: gp.Points) -> Any:
    return gp.dot(u.grad, v.grad)


def assemble(shape: str, nsub: int, degree: int, form: str) -> None:
    """From the geometry to the CSR matrix."""
    msh = gp.CartesianMesh(getattr(gp.geo, shape)(), nsub=nsub, nquad=degree + 1)
    space: gp.Space = gp.BSplineSpace(msh, degree)
    if form == "elasticity":
        space = gp.VectorSpace(space)
        gp.op_su_ev(space, space, msh, 0.6, 0.4)
    else:
        (own_stiffness if form == "own" else gp.op_gradu_gradv)(space, space, msh)


def matrix(shape: str, nsub: str, degree: str, form: str = "built-in") -> Figures:
    assemble(shape, 2, int(degree), form)
    return timed(lambda: assemble(shape, int(nsub), int(degree), form), repeats=5)


def own_form() -> Figures:
    """A user's form and the built-in one take turns, since the machine drifts by more than they differ."""
    seconds = np.empty((12, 2))
    for turn, k in np.ndindex(seconds.shape):
        start = time.perf_counter()
        assemble("ring", 256, 3, ("own", "built-in")[k])
        seconds[turn, k] = time.perf_counter() - start
    own, built_in = np.median(seconds[1:], axis=0)
    return {"seconds": own, "yardstick": yardstick(), "ratio": own / built_in}


def drops(cells: str, mesh: str, steps: str) -> Figures:
    """Three drops on the unit square, with λ and Δt matched to the finest mesh as in the paper."""
    n = int(cells)
    lambda_, dt = LAMBDA * (64 / n) ** 2, 1e-3 * (64 / n) ** 2

    def u(x: Any, y: Any) -> Any:
        circles = ((0.3, 0.3, 0.12), (0.68, 0.42, 0.09), (0.45, 0.74, 0.07))
        inside = np.max([r - np.hypot(1.1 * (x - a), 0.9 * (y - b)) for a, b, r in circles], axis=0)
        return np.tanh(inside / np.sqrt(2 * lambda_))

    adaptivity = (
        InterfaceTracking((n // 4).bit_length(), 0.1, start="adapted") if mesh == "adaptive" else None
    )
    space = gp.BSplineSpace(gp.CartesianMesh(gp.geo.square(), nsub=4 if adaptivity else n, nquad=3), degree=2)
    model = gp.problems.CahnHilliard(lambda_)
    return timed_steps(
        _lazily(lambda: model.run(space, u, dt=dt, end=int(steps) * dt, adaptivity=adaptivity))
    )


def spinodal(ndim: str, cells: str, nlevels: str, steps: str) -> Figures:
    """The paper's spinodal decomposition with h = 1/64, on a square or cube of so many elements a side."""
    n, levels = int(cells), int(nlevels)
    shape = (gp.geo.square() if ndim == "2" else gp.geo.cube()).scaled(n / 64)
    space = gp.BSplineSpace(gp.CartesianMesh(shape, nsub=n >> (levels - 1), nquad=3), degree=2)
    options = {"noise": 0.005, "dt": 1e-3, "end": int(steps) * 1e-3}
    model, adaptivity = gp.problems.CahnHilliard(LAMBDA), InterfaceTracking(levels, 0.2)
    return timed_steps(_lazily(lambda: model.run(space, 0.0, adaptivity=adaptivity, **options)))


def corner(levels: str = "20") -> Figures:
    def refine(count: int) -> None:
        space = HierarchicalSpace(
            gp.BSplineSpace(gp.CartesianMesh(gp.geo.square(), 2, nquad=3), 2), admissibility=2
        )
        while space.msh.nlevels < count:
            space = space.refine((space.msh.cells.lower == 0).all(axis=0))
        gp.op_gradu_gradv(space, space, space.msh)

    refine(3)
    return timed(lambda: refine(int(levels)))


def startup(*arguments: str) -> Figures:
    """A Python command from its start to its end."""
    return timed(lambda: subprocess.run([sys.executable, *arguments], check=True, capture_output=True), 5)


def compilation(*arguments: str) -> Figures:
    """What the first run of a command takes longer than the second one, and what it says meanwhile."""
    runs = []
    with tempfile.TemporaryDirectory() as folder:
        for number in range(2):
            command = [
                sys.executable,
                "-m",
                "geopy_cli",
                "run",
                *arguments,
                "--quiet",
                "--out",
                f"{folder}/{number}",
            ]
            start, environment = time.perf_counter(), os.environ | {"NUMBA_CACHE_DIR": folder}
            said = subprocess.run(command, env=environment, check=True, capture_output=True).stderr
            runs.append((time.perf_counter() - start, said.decode().strip()))
    return {"seconds": runs[0][0] - runs[1][0], "yardstick": yardstick(), "message": runs[0][1]}


def nutils(work: str, *arguments: str) -> Figures:
    import nutils_peer

    return getattr(nutils_peer, work)(timed, *arguments)


def _lazily(run: Callable[[], Iterator[gp.problems.State]]) -> Iterator[gp.problems.State]:
    """So that the initial state is made inside the timed part."""
    yield from run()


if __name__ == "__main__":
    warnings.simplefilter("error", gp.GeopyWarning)
    figures = globals()[sys.argv[1]](*sys.argv[2:])
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    print(json.dumps(figures | {"megabytes": peak / (1e6 if sys.platform == "darwin" else 1e3)}))
