"""Spinodal decomposition and nucleation on three patches, or on any analysis-suitable geometry."""

import csv
import hashlib
from itertools import product
from pathlib import Path

from study import Study, options

from geopy_cli import load_case, load_field, run_case, saved_times

QUICK = {
    "space.levels": 2,
    "model.lambda": 0.2,
    "initial.noise": 0.3,
    "time.dt": 1,
    "time.end": 5,
    "output.every": 1,
}


def finished_run(case, seed, arguments):
    """The folder of the run, as ``geopy run`` writes it. An interrupted run is continued."""
    changes, name = {"initial.seed": seed}, case
    if file := arguments.geometry:
        changes |= {"geometry.name": None, "geometry.file": str(file.resolve())}
        name += f",geometry={file.stem}-{hashlib.sha256(file.read_bytes()).hexdigest()[:8]}"
    if arguments.scale != 1:
        changes, name = changes | {"geometry.scale": arguments.scale}, f"{name},scale={arguments.scale}"
    if seed:
        name += f",seed={seed}"
    if arguments.quick:
        changes, name = changes | QUICK, f"{name},quick=True"
    folder = arguments.out / "runs" / name
    if not (folder / "final.png").exists():
        if arguments.only_finished:
            print(f"missing: {name}")
            return None
        run_case(load_case(case, changes), folder, resume=True, progress=True)
    return folder


def main(argv=None):
    parser = options(__doc__)
    parser.add_argument("--geometry", type=Path, help="a geometry file, in place of our shape")
    parser.add_argument(
        "--scale", type=float, default=1, help="of the geometry, which should be about 10 wide"
    )
    arguments = parser.parse_args(argv)
    if arguments.geometry and not arguments.geometry.is_file():
        parser.error(f"there is no file {arguments.geometry}")
    suffix = f"_{arguments.geometry.stem.replace('.', '_')}" if arguments.geometry else ""
    study = Study(f"paper_three_patches{suffix}", arguments, size=(11, 6))
    snapshots = {}
    for mode, seed in product(["spinodal", "nucleation"], arguments.seeds):
        if folder := finished_run(f"three_patch_{mode}", seed, arguments):
            with open(folder / "history.csv", newline="") as file:
                history = [{key: float(value) for key, value in row.items()} for row in csv.DictReader(file)]
            study.rows += [{"run": mode, "seed": seed} | row for row in history]
            times = saved_times(folder)
            print(f"{mode}, seed {seed}:", [int(row["ndof"]) for row in history if row["time"] in times])
            snapshots.setdefault(mode, [(folder, time) for time in times])
    study.figure.set_figheight(6 * max(len(snapshots), 1))
    for row, (mode, saved) in enumerate(snapshots.items()):
        for place, (folder, time) in enumerate(saved, start=6 * row + 1):
            ax = study.figure.add_subplot(2 * len(snapshots), 3, place)
            study.draw(ax, load_field(folder, time), f"{mode}\nt = {time:g}")
    return study.save()


if __name__ == "__main__":
    main()
