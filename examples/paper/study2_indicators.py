"""The field indicator against the gradient indicator, with coarsening from t = 0.1 and from t = 0."""

from runs import Run
from study import OVERKILL, UNIFORM, Study, options


def indicators(start):
    choices = [("field", 0.02), ("field", 0.1), ("gradient", 0.1), ("gradient", 5)]
    return {
        f"{name} {limit}": Run(indicator=name, threshold=limit, coarsen_after=start)
        for name, limit in choices
    }


def main(argv=None):
    study = Study("paper_indicators", options(__doc__).parse_args(argv), size=(12, 8.5))
    axes = study.figure.subplots(3, 4, height_ratios=[1, 1, 1.25])
    late, early = indicators(0.1), indicators(0.0)
    for column, (runs, start) in enumerate([(late, 0.1), (early, 0)]):
        with_uniform = runs | {"uniform": UNIFORM}
        study.compare(axes[:2, 2 * column], with_uniform, OVERKILL, f"From t = {start}, against overkill")
        study.compare(axes[:2, 2 * column + 1], runs, UNIFORM, f"From t = {start}, against uniform")
    study.snapshot(axes[2, 0], late["gradient 0.1"], "gradient 0.1, from t = 0.1")
    study.snapshot(axes[2, 1], late["field 0.02"], "field 0.02, from t = 0.1")
    study.snapshot(axes[2, 2], early["gradient 0.1"], "gradient 0.1, from t = 0")
    study.snapshot(axes[2, 3], early["gradient 5"], "gradient 5, from t = 0")
    return study.save()


if __name__ == "__main__":
    main()
