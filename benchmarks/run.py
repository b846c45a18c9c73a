"""Print geopy's speed beside its targets, and beside Nutils if that is installed.

    python benchmarks/run.py                  # every row; about an hour, half of it for the 3D run
    python benchmarks/run.py ring corner      # some rows
    python benchmarks/run.py --skip cube

Times are wall times in yardsticks (yardstick.py), measured beside each piece of work. Keep the machine idle.
"""

import argparse
import json
import subprocess
import sys
from collections.abc import Callable, Iterator
from functools import cache
from importlib.util import find_spec
from pathlib import Path

Row = tuple[str, str, str, bool | None]  # the work, what was measured, the target, and whether it is met


@cache
def measure(*work: object) -> dict:
    script = Path(__file__).with_name("workloads.py")
    done = subprocess.run([sys.executable, script, *map(str, work)], stdout=subprocess.PIPE, check=True)
    figures = json.loads(done.stdout.splitlines()[-1])
    print(" ", *work, json.dumps(figures), file=sys.stderr, flush=True)
    total = figures["seconds"] / figures["yardstick"]
    return figures | {"total": total, "per step": total / figures.get("steps", 1)}


def at_most(work: str, value: float, target: float, unit: str = "") -> Row:
    return work, f"{value:.3g}{unit}", f"{target:g}{unit}", value <= target


def square_paper() -> Iterator[Row]:
    yield at_most("`square_paper`, per step", measure("case", "square_paper")["per step"], 0.4)


def spinodal() -> Iterator[Row]:
    yield at_most("the paper's spinodal run, 1000 steps", measure("case", "spinodal")["total"], 230)


def three_patch() -> Iterator[Row]:
    figures = measure("case", "three_patch_spinodal")
    yield at_most("the three-patch spinodal run, per step", figures["per step"], 5)


def ring() -> Iterator[Row]:
    yield at_most("stiffness matrix, ring, 256², p = 3", measure("matrix", "ring", 256, 3)["total"], 3)
    yield at_most("the same with a user's own form, times the built-in", measure("own_form")["ratio"], 1.2)
    yield at_most(
        "stiffness matrix, thick ring, 32³, p = 2", measure("matrix", "thick_ring", 32, 2)["total"], 6
    )


def elasticity() -> Iterator[Row]:
    vector, scalar = (
        measure("matrix", "thick_ring", 16, 2, form)["total"] for form in ("elasticity", "built-in")
    )
    yield at_most(
        "elasticity matrix, thick ring, 16³, p = 2, times the stiffness matrix", vector / scalar, 10
    )


def drops() -> Iterator[Row]:
    for cells in (64, 128, 256, 512):
        adaptive, uniform = (measure("drops", cells, mesh, 20) for mesh in ("adaptive", "uniform"))
        ours, theirs = ((run["seconds"] + run["setup"]) / run["yardstick"] for run in (adaptive, uniform))
        work, judged = f"three drops, {cells}², adaptive against uniform", cells == 512
        gain = theirs / ours
        yield f"{work}: times faster", f"{gain:.2g}", "5" if judged else "", gain >= 5 if judged else None
    yield at_most("the same: share of the memory", adaptive["megabytes"] / uniform["megabytes"], 0.333)


def scaling() -> Iterator[Row]:
    for ndim, sizes, levels, steps in ((2, (64, 208), 5, 60), (3, (20, 46), 2, 5)):
        small, large = (measure("spinodal", ndim, cells, levels, steps) for cells in sizes)
        work = f"{large['functions'][1] / small['functions'][1]:.1f} times the functions, {ndim}D"
        yield at_most(f"{work}: times the step", large["per step"] / small["per step"], 14)
        yield at_most(f"{work}: times the memory", large["megabytes"] / small["megabytes"], 11)


def cube() -> Iterator[Row]:
    figures = measure("spinodal", 3, 64, 5, 50)
    yield at_most("3D spinodal decomposition, 64³, 50 steps", figures["megabytes"] / 1e3, 8, " GB")


def corner() -> Iterator[Row]:
    figures = measure("corner")
    yield at_most("20 levels towards a corner, with a stiffness matrix", figures["total"], 20)
    yield at_most("the same: memory", figures["megabytes"], 500, " MB")


def startup() -> Iterator[Row]:
    yield at_most("`import geopy`", measure("startup", "-c", "import geopy")["seconds"], 1, " s")
    yield at_most("`geopy --help`", measure("startup", "-m", "geopy_cli", "--help")["seconds"], 0.5, " s")
    for case, end in (("spinodal", 0.05), ("three_patch_spinodal", 0.2)):  # the second one factorises too
        seconds = measure("compilation", case, "--set", f"time.end={end}")["seconds"]
        yield at_most(f"the first run's compilation, `{case}`", seconds, 45, " s")


def nutils() -> Iterator[Row]:
    if not find_spec("nutils"):
        yield "Nutils", "not installed", "", None
        return
    for work, arguments in (
        ("Cahn-Hilliard step, uniform 64²", ("uniform_steps", 1)),
        ("stiffness matrix, ring", ("matrix", "ring", 256, 3)),
        ("stiffness matrix, thick ring", ("matrix", "thick_ring", 32, 2)),
    ):
        ours, theirs = measure(*arguments), measure("nutils", *arguments)
        if abs(ours.get("energy", 1) / theirs.get("energy", 1) - 1) > 1e-8:
            raise SystemExit(f"the two codes disagree: {ours['energy']} and {theirs['energy']}")
        yield f"{work}: geopy; Nutils", f"{ours['per step']:.3g}; {theirs['per step']:.3g}", "", None


GROUPS: list[Callable[[], Iterator[Row]]] = [
    *(square_paper, spinodal, three_patch, ring, elasticity, drops, scaling, cube, corner, startup, nutils)
]


def main() -> None:
    names = [group.__name__ for group in GROUPS]
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("rows", nargs="*", metavar="ROW", help=", ".join(names))
    parser.add_argument("--skip", nargs="+", default=[], choices=names, metavar="ROW")
    options = parser.parse_args()
    for name in set(options.rows) - set(names):
        parser.error(f"there is no row {name!r}; choose from {', '.join(names)}")
    print("| work | measured | target | met |\n|---|---|---|---|")
    for group in GROUPS:
        if group.__name__ in (options.rows or names) and group.__name__ not in options.skip:
            for *cells, met in group():
                print(
                    "|", " | ".join([*cells, {True: "yes", False: "**no**", None: ""}[met]]), "|", flush=True
                )


if __name__ == "__main__":
    main()
