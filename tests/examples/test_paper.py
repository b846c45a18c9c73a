"""The studies of the paper in their quick mode, and the runs that they share."""

import csv
import importlib
import runpy
import sys
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import geopy as gp
from geopy_multipatch import shapes

FOLDER = Path(__file__).parents[2] / "examples" / "paper"


@pytest.fixture(scope="module")
def runs():
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(FOLDER)
        yield importlib.import_module("runs")
    for name in ("runs", "study"):
        sys.modules.pop(name, None)


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    return tmp_path_factory.mktemp("paper")


@pytest.fixture
def study(runs, out):
    def run(number, name, *options):
        (script,) = FOLDER.glob(f"study{number}_*.py")
        rows = runpy.run_path(script)["main"](["--quick", "--out", str(out), *options])
        with open(out / f"paper_{name}_quick.csv", newline="", encoding="utf-8") as file:
            assert len(list(csv.DictReader(file))) == len(rows)
        with Image.open(out / f"paper_{name}_quick.png") as picture:
            assert min(picture.size) > 300
        return rows

    return run


def column(rows, key, **wanted):
    values = [row[key] for row in rows if wanted.items() <= row.items()]
    assert values
    return np.array(values)


def test_a_name_holds_all_parameters(runs):
    run = runs.Run("nucleation", 5, "gradient", 0.1, False, penalty="stable", dt=1e-7, steps=3, seed=2)
    assert runs.Run.named(run.name) == run
    assert runs.Run(threshold=0.1, coarsen_after=0, seed=1).name == "spinodal,threshold=0.1,seed=1"


@pytest.mark.parametrize("name", ["spinodal,treshold=0.1", "spinodal,0.1"])
def test_a_bad_name_is_refused(runs, name):
    with pytest.raises((TypeError, ValueError)):  # argparse reports these two
        runs.Run.named(name)


def test_a_kept_run_gives_back_its_fields_and_is_not_repeated(runs, out, monkeypatch):
    run = runs.Run(threshold=0.2, quick=True)
    runs.Result(run, out).compute()
    *_, last = run.states()
    monkeypatch.setattr(runs.Run, "states", None)
    result = runs.Result(run, out)
    result.compute()
    assert result.field(1.0).space.ndof == last.u.space.ndof < result.history["ndof"][0]
    assert result.field(1.0).relative_distance(last.u) < 1e-12


def test_only_finished_computes_nothing(runs, tmp_path, capsys):
    main = runpy.run_path(FOLDER / "study1_overkill.py")["main"]
    assert main(["--only-finished", "--seed", "2", "--out", str(tmp_path)]) == []
    assert "missing: spinodal,finer=2,penalty=stable,seed=2" in capsys.readouterr().out
    assert not (tmp_path / "runs").exists()


@pytest.mark.slow
def test_overkill_starts_from_the_same_field(study):
    rows = study(1, "overkill", "--seeds", "0", "1")
    first, second = (column(rows, "error", seed=seed) for seed in (0, 1))
    assert max(first[0], second[0]) < 1e-12
    assert 1e-4 < first[1] < 0.2 and first[1] != second[1]
    assert column(rows, "share") == pytest.approx(18**2 / 66**2)


@pytest.mark.slow
def test_gradient_indicator_needs_the_late_start(study):
    rows = study(2, "indicators")
    early, late = (f"From t = {start}, against uniform" for start in (0, 0.1))
    assert column(rows, "error", comparison=early, run="gradient 5")[1] > 0.9
    assert column(rows, "error", comparison=late, run="gradient 5")[1] < 0.5
    assert column(rows, "error", comparison=early, run="field 0.1").max() < 0.1


@pytest.mark.slow
def test_grading_costs_functions_and_gains_accuracy(study):
    rows = [row for row in study(3, "grading") if row["comparison"] == "Against the uniform mesh"]
    assert column(rows, "ndof", run="graded 0.1").sum() > column(rows, "ndof", run="ungraded 0.1").sum()
    assert column(rows, "error", run="graded 0.1").sum() < column(rows, "error", run="ungraded 0.1").sum()


@pytest.mark.slow
def test_a_higher_threshold_saves_functions(study):
    rows = study(4, "thresholds")
    for case in ("Spinodal", "Nucleation"):
        comparison = f"{case}, against the uniform mesh"
        fine, coarse = (
            column(rows, "ndof", comparison=comparison, run=f"threshold {t}") for t in (0.02, 0.2)
        )
        assert fine[0] == coarse[0] and fine[-1] > coarse[-1]


@pytest.mark.slow
@pytest.mark.parametrize("from_file", [False, True])
def test_three_patches_keep_their_mass(study, tmp_path, from_file):
    area, name, options = shapes.three_patch().measure, "three_patches", []
    if from_file:
        gp.geo_save(shapes.hexagon(), tmp_path / "mine.txt")
        area, name = 9 * shapes.hexagon().measure, "three_patches_mine"
        options = ["--geometry", str(tmp_path / "mine.txt"), "--scale", "3"]
    rows = study(5, name, *options)
    for mode, mean in (("spinodal", 0), ("nucleation", 0.4)):
        mass, energy = column(rows, "mass", run=mode) / area, column(rows, "energy", run=mode)
        assert mass[0] == pytest.approx(mean, abs=0.02) and np.ptp(mass) < 1e-9
        assert energy[-1] < energy[0]


@pytest.mark.slow
def test_only_the_papers_penalty_blows_up_and_as_its_eigenvalue_predicts(study):
    rows = study(6, "penalty")
    growth = runpy.run_path(FOLDER / "study6_penalty.py")["growth"]
    unstable, lowest = (column(rows, key, penalty="paper", dt=4e-6) for key in ("largest", "lowest"))
    assert unstable[-3] / unstable[-4] == pytest.approx(growth(-lowest[0] * 4e-6), rel=0.02)
    assert unstable[-1] > 10 * unstable[0]
    for penalty, dt in (("paper", 1e-4), ("stable", 1e-4), ("stable", 4e-6)):
        assert column(rows, "largest", penalty=penalty, dt=dt).argmax() == 0


@pytest.mark.slow
def test_the_animation_has_a_frame_for_each_snapshot(runs, out):
    with Image.open(runpy.run_path(FOLDER / "animation.py")["main"](["--quick", "--out", str(out)])) as gif:
        assert gif.n_frames == 10
