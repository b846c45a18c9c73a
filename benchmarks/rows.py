"""The benchmarks. Each yields rows of the table, for the short form or the full one."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from importlib.util import find_spec

from table import Figure, Row, all_steps, deviation, one_step, ratio, seconds, step_ratio, whole
from versions import Measurement, Piece

Benchmark = Callable[[bool], Iterator[Row]]

MARGIN = 4  # in finest elements

# Free energies by time, from converged spectral computations.
PFHUB_1B = {5: 317.02, 10: 304.12, 20: 209.43, 50: 166.69, 100: 129.88}
PFHUB_2B = {1: 3498.9, 2: 3307.6, 5: 2789.7, 10: 2151.6, 20: 1434.8, 50: 965.0, 100: 831.9}

# Uniform runs of which each version may take its quickest: the degree, the elements a side, the tolerance,
# and further keys.
ROUGH_NEWTON = {"solver.tolerance": 1e-4}
MIXED = ROUGH_NEWTON | {"model.formulation": "mixed"}
SETTINGS_1B = [(3, 64, 5e-2, {}), (2, 76, 5e-2, MIXED)]
SETTINGS_2B = [(2, 96, 1e-2, MIXED)]

# The work that Nutils is given too.
SHARED_WORK = {
    "The first step on the uniform 64² mesh": ("uniform_steps", 1),
    "The stiffness matrix of the ring": ("matrix", "ring", 256, 3),
    "The stiffness matrix of the thick ring": ("matrix", "thick_ring", 32, 2),
}
SAME_ENERGY_AS_NUTILS = 1e-8


def spinodal(short: bool) -> Iterator[Row]:
    yield Row("`spinodal`, 1000 steps", [("case", "spinodal")], all_steps)


def margin(short: bool) -> Iterator[Row]:
    plain = ("case", "spinodal")
    uniform = (*plain, None, {"adaptivity": None})
    with_margin = (*plain, None, {"adaptivity.margin": MARGIN})
    yield Row("`spinodal` on the uniform mesh", [uniform], all_steps)

    def figure(kept: Measurement, finest: Measurement, usual: Measurement) -> Figure:
        time = ratio(kept.seconds, finest.seconds)
        size = math.hypot(*finest.samples)
        error, usual_error = (math.dist(run.samples, finest.samples) / size for run in (kept, usual))
        text = f"{time.text}; error {error:.1e}, and {usual_error:.1e} without a margin"
        return Figure(time.value, text, error <= usual_error)

    work = f"`spinodal` with a margin of {MARGIN}, over the uniform run"
    yield Row(work, [with_margin, uniform, plain], figure)


def three_patch(short: bool) -> Iterator[Row]:
    steps = 40 if short else 500
    piece = ("case", "three_patch_spinodal", steps)
    yield Row(f"`three_patch_spinodal`, {steps} of 500 steps", [piece], all_steps)


def spinodal_cube(cells: int, levels: int, few_steps: int, short: bool) -> Iterator[Row]:
    steps = few_steps if short else 50
    mesh = "uniform" if levels == 1 else "adaptive"
    work = f"Spinodal decomposition, {mesh} {cells}³, {steps} of 50 steps"
    yield Row(work, [("spinodal", 3, cells, levels, steps)], all_steps)


def long_steps(short: bool) -> Iterator[Row]:
    steps = 3 if short else 10
    for shape, cells, size in (("square", 256, "256²"), ("cube", 32, "32³")):
        pieces = [("drop", shape, cells, length, steps) for length in (4096, 1)]
        yield Row(f"One drop at {size}, {steps} steps: a step of 4096 λ over one of λ", pieces, step_ratio)


def iterations(short: bool) -> Iterator[Row]:
    def figure(fine: Measurement, coarse: Measurement) -> Figure:
        if not (fine.solves and coarse.solves):
            return Figure(math.nan, "does not iterate")
        growth = ratio(fine.iterations / fine.solves, coarse.iterations / coarse.solves, unit="")
        if fine.given_up or coarse.given_up:
            return Figure(math.nan, f"gives up: {growth.text}")
        return growth

    finest = 256 if short else 512
    for shape in ("square", "ring"):
        for mesh in ("uniform", "adaptive"):
            pieces = [("iterations", shape, cells, mesh, 2) for cells in (finest, 64)]
            yield Row(f"Iterations of a linear solve, {mesh} {shape}: {finest}² over 64²", pieces, figure)


def cheapest(reference: dict[int, float], allowed: float, *runs: Measurement) -> Figure:
    """The quickest run whose energies are within the allowed share of the reference; or else the nearest."""

    def error(run: Measurement) -> float:
        return deviation(run.energies, list(reference.values()))

    best = min(runs, key=lambda run: (max(error(run), allowed), run.total))
    return Figure(best.total, f"{whole(best).text}; off by {error(best):.2%}", error(best) <= allowed)


def pfhub_row(name: str, reference: dict[int, float], allowed: float, settings: Sequence[tuple]) -> Row:
    def piece(degree: int, cells: int, tolerance: float, others: dict[str, object]) -> Piece:
        space = {"space.degree": degree, "space.nsub": cells, "space.levels": 1, "adaptivity": None}
        time = {"time.end": max(reference), "time.tolerance": tolerance, "output.times": list(reference)}
        return ("case", name, None, space | time | others)

    work = f"`{name}` within {allowed:.1%} up to t = {max(reference)}, at its cheapest"
    pieces = [piece(*setting) for setting in settings]
    return Row(work, pieces, partial(cheapest, reference, allowed), same_steps=False, is_choice=True)


def pfhub_1b(short: bool) -> Iterator[Row]:
    yield pfhub_row("pfhub_1b", PFHUB_1B, 0.005, SETTINGS_1B)


def pfhub_1b_long(short: bool) -> Iterator[Row]:
    def figure(run: Measurement) -> Figure:
        return Figure(run.total, f"{whole(run).text}; energy {run.energies[-1]:.2f}")

    yield Row("`pfhub_1b` to t = 10⁴", [("case", "pfhub_1b")], figure, same_steps=False)


def pfhub_2b(short: bool) -> Iterator[Row]:
    reference = {time: energy for time, energy in PFHUB_2B.items() if time <= 5 or not short}
    yield pfhub_row("pfhub_2b", reference, 0.01, SETTINGS_2B)


def mixed(short: bool) -> Iterator[Row]:
    for ndim, cells, size, steps in ((2, 128, "128²", 50), (3, 32, "32³", 5 if short else 50)):
        primal = ("spinodal", ndim, cells, 1, steps)
        work = f"A step of the mixed form over the paper's, uniform {size}, {steps} steps"
        yield Row(work, [(*primal, "mixed"), primal], step_ratio)


def poisson(short: bool) -> Iterator[Row]:
    cells = 32 if short else 64
    yield Row(f"Poisson on the thick ring, {cells}³, p = 3", [("poisson", cells, 3)], whole)


def compilation(short: bool) -> Iterator[Row]:
    for case, end in [("spinodal", 0.05), ("three_patch_spinodal", 0.2)]:
        piece = ("compilation", case, "--set", f"time.end={end}")
        yield Row(f"Compiling for the first run of `{case}`", [piece], seconds)


def scaling(short: bool) -> Iterator[Row]:
    def figure(large: Measurement, small: Measurement) -> Figure:
        time = large.per_step / small.per_step
        functions = large.functions / small.functions
        memory = large.megabytes / small.megabytes
        return Figure(time, f"{time:.1f} times the time and {memory:.1f} the memory for {functions:.1f}")

    sizes = [(2, (208, 64), 5, 10 if short else 60), (3, (46, 20), 2, 1 if short else 5)]
    for ndim, both_cells, levels, steps in sizes:
        for form, arguments in (("paper's", ()), ("mixed", ("mixed",))):
            pieces = [("spinodal", ndim, cells, levels, steps, *arguments) for cells in both_cells]
            yield Row(f"Ten times the functions, {ndim}D, {form} form, up to step {steps}", pieces, figure)


def cosines(short: bool) -> Iterator[Row]:
    def row(work: str, *arguments: object, figure: Callable[..., Figure] = whole) -> Row:
        return Row(f"Cosine transforms: {work}", [("cosines", *arguments)], figure, is_geopy=False)

    yield row("`spinodal`", "spinodal", 2, 64, 5e-4, [1])
    yield row("the time of 50 steps, 32³", "spinodal", 3, 32, 5e-4, [0.05])
    yield row("the time of 50 steps, 64³", "spinodal", 3, 64, 5e-4, [0.05])
    yield row(
        "`pfhub_1b` to t = 100", "pfhub_1b", 80, 0.5, [*PFHUB_1B], figure=partial(cheapest, PFHUB_1B, 0.005)
    )
    yield row("`pfhub_1b` to t = 10⁴", "pfhub_1b", 80, 1.0, [1e4])
    yield row(
        "`pfhub_2b` to t = 100", "pfhub_2b", 128, 0.008, [*PFHUB_2B], figure=partial(cheapest, PFHUB_2B, 0.01)
    )


def square_paper(short: bool) -> Iterator[Row]:
    yield Row("A step of `square_paper`", [("case", "square_paper")], one_step)


def matrices(short: bool) -> Iterator[Row]:
    for work, piece in SHARED_WORK.items():
        yield Row(work, [piece], all_steps)

    work = "A form of your own over the built-in one"
    yield Row(work, [("own_form",)], lambda own: ratio(own.seconds, own.built_in_seconds))

    pieces = [("matrix", "thick_ring", 16, 2, form) for form in ("elasticity", "built-in")]
    work = "The elasticity matrix over the stiffness matrix"
    yield Row(work, pieces, lambda vector, scalar: ratio(vector.seconds, scalar.seconds))


def corner(short: bool) -> Iterator[Row]:
    yield Row("Refining to 20 levels towards a corner, and the stiffness matrix there", [("corner",)], whole)


def drops(short: bool) -> Iterator[Row]:
    def figure(adaptive: Measurement, finest: Measurement) -> Figure:
        time = ratio(adaptive.total, finest.total)
        functions = adaptive.functions / finest.functions
        memory = adaptive.megabytes / finest.megabytes
        return Figure(
            time.value, f"{time.text}; {functions:.1%} of the functions, {memory:.0%} of the memory"
        )

    for cells in (64, 128, 256) if short else (64, 128, 256, 512):
        pieces = [("drops", cells, mesh, 20) for mesh in ("adaptive", "uniform")]
        yield Row(f"Three drops at {cells}²: the adaptive run over the uniform one", pieces, figure)


def startup(short: bool) -> Iterator[Row]:
    yield Row("`import geopy`", [("startup", "-c", "import geopy")], seconds)
    yield Row("`geopy --help`", [("startup", "-m", "geopy_cli", "--help")], seconds)


def nutils(short: bool) -> Iterator[Row]:
    def figure(theirs: Measurement, ours: Measurement) -> Figure:
        agree = deviation(theirs.energies, ours.energies) <= SAME_ENERGY_AS_NUTILS
        return all_steps(theirs)._replace(is_accurate=agree)

    if find_spec("nutils"):
        for work, piece in SHARED_WORK.items():
            yield Row(f"{work}, in Nutils", [("nutils", *piece), piece], figure, is_geopy=False)


MAIN: dict[str, Benchmark] = {
    "spinodal": spinodal,
    "margin": margin,
    "three_patch": three_patch,
    "cube_32": partial(spinodal_cube, 32, 1, 5),
    "cube_64": partial(spinodal_cube, 64, 1, 3),
    "long_steps": long_steps,
    "iterations": iterations,
    "pfhub_1b": pfhub_1b,
    "pfhub_1b_long": pfhub_1b_long,
    "pfhub_2b": pfhub_2b,
    "mixed": mixed,
    "poisson": poisson,
    "compilation": compilation,
    "scaling": scaling,
    "cosines": cosines,
}
OTHERS: dict[str, Benchmark] = {
    "square_paper": square_paper,
    "matrices": matrices,
    "adaptive_cube": partial(spinodal_cube, 64, 5, 2),
    "corner": corner,
    "drops": drops,
    "startup": startup,
    "nutils": nutils,
}
