"""The pieces of work that are runs in time. ``workloads.py`` starts them."""

from collections.abc import Callable, Iterator
from dataclasses import asdict
from itertools import islice
from pathlib import Path

import numpy as np
from timing import Figures, counting_iterations, timed_steps

import geopy as gp
from geopy.problems import CahnHilliard, State
from geopy_cli import load_case
from geopy_hierarchical import InterfaceTracking

SQUARE_PAPER = Path(__file__).parents[1] / "tests/data/reference/cahn_hilliard/square_paper.toml"

# The paper's λ and Δt, which belong to a mesh of so many elements per unit of length.
PAPER_CELLS = 64
PAPER_LAMBDA = 6.15e-4
PAPER_DT = 1e-3

DROPS = ((0.3, 0.3, 0.12), (0.68, 0.42, 0.09), (0.45, 0.74, 0.07))  # the centre and the radius of each
DROP_RADIUS = 0.3  # of a single drop; a smaller one would dissolve in the cube
CENTERS = {"square": (0.5, 0.5), "cube": (0.5, 0.5, 0.5), "ring": (1.06, 1.06)}
RING_SIZE = 1.5  # how many times as wide as on the square its interfaces must be
COARSEST_CELLS = 4  # of the hierarchies for drops
SAMPLES = 96  # in each direction, of a field on the unit square


def warm_up() -> None:
    """Load the kernels, with two steps of a small run for each linear solver."""
    small = {
        "space.levels": 4,
        "model.lambda": 0.01,
        "initial.u": "tanh(7*x - 2)",
        "adaptivity.threshold": 0.01,
    }
    for solver in ("iterative", "direct"):
        states = load_case("spinodal", small | {"solver.linear": solver}).states()
        list(islice(states, 3))


def case(name: str, steps: int | None = None, changes: dict[str, object] | None = None) -> Figures:
    """A shipped case or ``square_paper`` with some keys changed, to its end or for so many steps.

    The energies are those at the times under ``output.times`` in the changes, or else at the end.
    """
    changes = changes or {}
    loaded = load_case(SQUARE_PAPER if name == "square_paper" else name, changes)
    energies = []

    def energy(state: State) -> float:
        return state.energy if hasattr(state, "energy") else loaded.model.energy(state.u)

    def watch(state: State) -> None:
        if state.time in changes.get("output.times", ()):
            energies.append(energy(state))

    warm_up()
    count = None if steps is None else steps + 1
    figures, last = timed_steps(lambda: islice(loaded.states(), count), watch)
    figures["energies"] = energies or [energy(last)]
    if name == "spinodal":
        middles = (np.arange(SAMPLES) + 0.5) / SAMPLES
        figures["samples"] = last.u(*np.meshgrid(middles, middles)).ravel().round(8).tolist()
    return figures


def uniform_steps(steps: int) -> Figures:
    """The first steps of ``square_paper`` on its finest mesh, which is what Nutils is given too."""
    return case("square_paper", steps, {"adaptivity": None})


def spinodal(ndim: int, cells: int, levels: int, steps: int, formulation: str = "") -> Figures:
    """The paper's spinodal decomposition with h = 1/64, on a square or cube of so many elements a side.

    With one level, the mesh is uniform.
    """
    unit_box = gp.geo.square() if ndim == 2 else gp.geo.cube()
    space = quadratic_splines(unit_box.scaled(cells / PAPER_CELLS), cells // 2 ** (levels - 1))
    adaptivity = InterfaceTracking(levels, threshold=0.2) if levels > 1 else None

    model = CahnHilliard(PAPER_LAMBDA, formulation=formulation) if formulation else CahnHilliard(PAPER_LAMBDA)
    end = steps * PAPER_DT
    return timed_run(
        model, lambda: model.run(space, 0.0, noise=0.005, dt=PAPER_DT, end=end, adaptivity=adaptivity)
    )


def drops(cells: int, mesh: str, steps: int) -> Figures:
    """Three drops on the unit square, with λ and Δt matched to the finest mesh as in the paper."""
    model = matched_model(cells)
    dt = PAPER_DT * model.lambda_ / PAPER_LAMBDA

    def u(x: np.ndarray, y: np.ndarray) -> np.ndarray:
        depths = [radius - np.hypot(1.1 * (x - a), 0.9 * (y - b)) for a, b, radius in DROPS]
        return np.tanh(np.max(depths, axis=0) / np.sqrt(2 * model.lambda_))

    space, adaptivity = mesh_for_drops("square", cells, mesh)
    return timed_run(model, lambda: model.run(space, u, dt=dt, end=steps * dt, adaptivity=adaptivity))


def drop(shape: str, cells: int, dt_over_lambda: float, steps: int) -> Figures:
    """One drop on a uniform mesh, with λ matched to that."""
    model = matched_model(cells)
    space, _ = mesh_for_drops(shape, cells, "uniform")
    u = one_drop(shape, model.lambda_)
    dt = dt_over_lambda * model.lambda_
    return timed_run(model, lambda: model.run(space, u, dt=dt, end=steps * dt))


def iterations(shape: str, cells: int, mesh: str, steps: int) -> Figures:
    """The linear solves for one drop. λ and Δt suit 64² elements, and stay the same on finer meshes."""
    scale = RING_SIZE**2 if shape == "ring" else 1
    model = CahnHilliard(scale * PAPER_LAMBDA)
    dt = scale * PAPER_DT
    space, adaptivity = mesh_for_drops(shape, cells, mesh)
    states = model.run(space, one_drop(shape, model.lambda_), dt=dt, end=steps * dt, adaptivity=adaptivity)
    with counting_iterations() as tally:
        *_, last = states
    return asdict(tally) | {"counts": [int(last.u.space.ndof)], "energies": [model.energy(last.u)]}


def timed_run(model: CahnHilliard, run: Callable[[], Iterator[State]]) -> Figures:
    warm_up()
    figures, last = timed_steps(run)
    return figures | {"energies": [model.energy(last.u)]}


def matched_model(cells: int) -> CahnHilliard:
    """Its interfaces are as many elements wide as in the paper."""
    return CahnHilliard(PAPER_LAMBDA * (PAPER_CELLS / cells) ** 2)


def one_drop(shape: str, lambda_: float) -> Callable[..., np.ndarray]:
    """It is not quite round, so that it moves."""

    def u(*coordinates: np.ndarray) -> np.ndarray:
        x, *others = (coordinate - center for coordinate, center in zip(coordinates, CENTERS[shape]))
        distance = np.sqrt((1.1 * x) ** 2 + sum(other**2 for other in others))
        return np.tanh((DROP_RADIUS - distance) / np.sqrt(2 * lambda_))

    return u


def mesh_for_drops(shape: str, cells: int, mesh: str) -> tuple[gp.BSplineSpace, InterfaceTracking | None]:
    """The first space and the adaptivity of a ``"uniform"`` or an ``"adaptive"`` run."""
    geometry = getattr(gp.geo, shape)()
    if mesh == "uniform":
        return quadratic_splines(geometry, cells), None
    levels = (cells // COARSEST_CELLS).bit_length()
    adaptivity = InterfaceTracking(levels, threshold=0.1, start="adapted")
    return quadratic_splines(geometry, COARSEST_CELLS), adaptivity


def quadratic_splines(geometry: gp.geo.Geometry, nsub: int) -> gp.BSplineSpace:
    return gp.BSplineSpace(gp.CartesianMesh(geometry, nsub=nsub, nquad=3), degree=2)
