"""The uniform mesh h = 1/64 against the overkill h = 1/256, from the same initial field."""

from study import OVERKILL, UNIFORM, Study, options


def main(argv=None):
    study = Study("paper_overkill", options(__doc__).parse_args(argv), size=(11, 4))
    axes = study.figure.subplot_mosaic("abe;abs", width_ratios=[1, 1, 1.1])
    study.snapshot(axes["a"], OVERKILL, "overkill")
    study.snapshot(axes["b"], UNIFORM, "uniform")
    study.compare([axes["e"], axes["s"]], {"uniform": UNIFORM}, OVERKILL, "Against the overkill")
    return study.save()


if __name__ == "__main__":
    main()
