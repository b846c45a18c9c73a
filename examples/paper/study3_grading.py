"""Admissible against ungraded meshes."""

from runs import Run
from study import OVERKILL, UNIFORM, Study, options

RUNS = {
    "graded 0.1": Run(threshold=0.1),
    "ungraded 0.1": Run(threshold=0.1, graded=False),
    "ungraded 0.02": Run(threshold=0.02, graded=False),
}


def main(argv=None):
    study = Study("paper_grading", options(__doc__).parse_args(argv), size=(10, 8.5))
    curves, fields = study.figure.subfigures(2, height_ratios=[1.45, 1])
    axes = curves.subplots(2, 2)
    study.compare(axes[:, 0], RUNS | {"uniform": UNIFORM}, OVERKILL, "Against the overkill")
    study.compare(axes[:, 1], RUNS, UNIFORM, "Against the uniform mesh")
    for ax, (label, run) in zip(fields.subplots(1, 3), RUNS.items()):
        study.snapshot(ax, run, label)
    return study.save()


if __name__ == "__main__":
    main()
