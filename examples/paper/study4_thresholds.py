"""The thresholds 0.02, 0.1 and 0.2, for spinodal decomposition and for nucleation."""

from runs import Run
from study import Study, options


def main(argv=None):
    study = Study("paper_thresholds", options(__doc__).parse_args(argv), size=(11.5, 11))
    curves, fields = study.figure.subfigures(2, height_ratios=[1, 1.3])
    for case, axes, row in zip(["spinodal", "nucleation"], curves.subplots(2, 2).T, fields.subplots(2, 4)):
        runs = {f"threshold {threshold}": Run(case, threshold) for threshold in (0.02, 0.1, 0.2)}
        study.compare(axes, runs, Run(case), f"{case.capitalize()}, against the uniform mesh")
        for ax, time in zip(row, (0.1, 0.5, 1.0)):
            study.snapshot(ax, Run(case, 0.2), f"{case} 0.2", time)
        study.snapshot(row[3], Run(case), f"{case}, uniform")
        for run in [*runs.values(), Run(case, 0.2, paper_newton=True)]:
            for result in study.results(run).values():
                newton, meshes = (result.history[f"{name}_iterations"].max() for name in ("newton", "mesh"))
                print(
                    f"{result.run.name}: at most {newton:g} Newton iterations and {meshes:g} meshes",
                    result.failure,
                )
    return study.save()


if __name__ == "__main__":
    main()
