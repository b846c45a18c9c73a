"""The work that ``run.py`` times. ``python workloads.py NAME [ARGUMENTS]`` does one piece of it.

    python workloads.py case three_patch_spinodal 10
    python workloads.py case spinodal null '{"adaptivity": null}'
    python workloads.py poisson 16 3

The runs in time are in evolutions.py. Each piece has its own process, and so its own peak of memory. It
first does some work in small, so that loading the compiled kernels is not timed. Earlier revisions of geopy
are given the same pieces, so this file and those that it imports must load with them too.
"""

import json
import os
import subprocess
import sys
import tempfile

import numpy as np
from evolutions import (  # noqa: F401  (they are called by name)
    case,
    drop,
    drops,
    iterations,
    quadratic_splines,
    spinodal,
    uniform_steps,
    warm_up,
)
from timing import Figures, quick_yardstick, report, seconds_of, timed

import geopy as gp
from geopy_hierarchical import HierarchicalSpace

REPEATS = 5  # of work that takes about a second; the median counts
TURNS = 12  # that each of two forms takes when they are compared
ERROR_SAMPLES = 1000  # the points at which a solution is compared with the exact one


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


def matrix(shape: str, nsub: int, degree: int, form: str = "built-in") -> Figures:
    assemble(shape, 2, degree, form)
    return timed(lambda: assemble(shape, nsub, degree, form), REPEATS)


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
        "yardstick": quick_yardstick(),
    }


def poisson(nsub: int, degree: int) -> Figures:
    """Poisson's equation on the thick ring, from the geometry to the solution, with the default solver."""

    def exact(x: np.ndarray, y: np.ndarray, z: np.ndarray) -> np.ndarray:
        return np.exp(x) * np.sin(2 * y) * np.cos(z)

    problem = gp.problems.Laplace(f=lambda x, y, z: 4 * exact(x, y, z), h=exact, drchlt_sides=range(1, 7))
    solutions = []

    def solve(cells: int) -> None:
        msh = gp.CartesianMesh(gp.geo.thick_ring(), nsub=cells, nquad=degree + 1)
        solutions.append(problem.solve(gp.BSplineSpace(msh, degree)))

    solve(4)
    figures = timed(lambda: solve(nsub))

    # Samples, since an integral over the mesh might raise the peak of the memory.
    u = solutions[-1]
    radius, turn, z = np.random.default_rng(0).random((3, ERROR_SAMPLES))
    x = (1 + radius) * np.cos(turn * np.pi / 2)
    y = (1 + radius) * np.sin(turn * np.pi / 2)
    error = np.linalg.norm(u(x, y, z) - exact(x, y, z)) / np.linalg.norm(exact(x, y, z))
    return figures | {"counts": [u.space.ndof], "error": error}


def corner(levels: int = 20) -> Figures:
    """Refinement towards a corner of the square, and the stiffness matrix of the last space."""

    def refine(count: int) -> None:
        space = HierarchicalSpace(quadratic_splines(gp.geo.square(), 2), admissibility=2)
        while space.msh.nlevels < count:
            at_the_corner = (space.msh.cells.lower == 0).all(axis=0)
            space = space.refine(at_the_corner)
        gp.op_gradu_gradv(space, space, space.msh)

    refine(3)
    return timed(lambda: refine(levels))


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
    return {"seconds": first - second, "yardstick": quick_yardstick()}


def nutils(work: str, *arguments: object) -> Figures:
    import nutils_peer

    return getattr(nutils_peer, work)(timed, *arguments)


def cosines(work: str, *arguments: object) -> Figures:
    """A run of cosine.py, with its energies."""
    import cosine

    energies = []
    figures = timed(lambda: energies.extend(getattr(cosine, work)(*arguments)))
    return figures | {"energies": energies}


def argument(word: str) -> object:
    """A number or a table in JSON, or else the word itself."""
    try:
        return json.loads(word)
    except ValueError:
        return word


if __name__ == "__main__":
    name, *words = sys.argv[1:]
    report(lambda: globals()[name](*map(argument, words)))
