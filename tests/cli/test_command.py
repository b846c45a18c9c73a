"""The commands, and what a run leaves in its folder."""

import io
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from case_samples import DATA, FRONT, contents, read_csv, write_case

import geopy as gp
from geopy_cli import load_case, load_field, load_state, saved_times
from geopy_cli._shipped import shipped_cases
from geopy_multipatch import MultipatchGeometry


def test_help_imports_no_numpy():
    command = [sys.executable, "-X", "importtime", "-m", "geopy_cli", "--help"]
    result = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "usage: geopy" in result.stdout
    assert "argparse" in result.stderr and "numpy" not in result.stderr


def test_version_and_list_of_cases(geopy):
    assert geopy("--version").out == f"geopy {gp.__version__}\n"
    names = {line.split()[0] for line in geopy("cases").out.splitlines()}
    paper = {prefix + name for prefix in ("", "three_patch_") for name in ("spinodal", "nucleation")}
    assert names == set(shipped_cases()) >= paper | {"pfhub_1a", "pfhub_1b", "pfhub_1c", "pfhub_1d"}


@pytest.mark.parametrize("name", shipped_cases())
def test_init_writes_the_shipped_case(name, geopy):
    assert geopy("init", name).status == 0
    assert Path(f"{name}.toml").read_bytes() == shipped_cases()[name].read_bytes()
    assert load_case(f"{name}.toml").settings == load_case(name).settings
    assert "exists already" in geopy("init", name).refusal()


@pytest.mark.slow
def test_shipped_cases_start_as_published():
    assert load_case("spinodal").initial_state().u.space.ndof == 4356
    case = load_case("pfhub_1b", {"initial.velocity": "zero"})
    assert case.model.energy(case.initial_state().u) == pytest.approx(319.04, abs=0.02)


@pytest.mark.slow
def test_run_writes_history_series_states_and_picture(geopy, tmp_path):
    import pyvista
    from matplotlib.image import imread

    outcome = geopy("run", write_case(tmp_path / "drop.toml", {"output.times": [0.0025, 7]}), "--out", "a/b")
    assert outcome.status == 0 and "functions, energy" in outcome.err and "\r" not in outcome.err
    out, times = tmp_path / "a" / "b", [0, 0.002, 0.0025, 0.004]
    history = read_csv(out / "history.csv")
    assert ",".join(history) == (
        "step,time,dt,nel,ndof,mass,energy,moment,newton_iterations,"
        "mesh_iterations,error_estimate,rejected_steps"
    )
    assert history["time"].tolist() == [0, 0.001, 0.002, 0.0025, 0.003, 0.004]
    assert np.ptp(history["mass"]) < 1e-9 and (np.diff(history["energy"]) < 0).all()

    reader = pyvista.get_reader(out / "solution.pvd")
    assert reader.time_values == saved_times(out) == times
    reader.set_active_time_value(0.002)
    grid, u = reader.read()[0], load_field(out, time=0.002)
    np.testing.assert_allclose(grid["u"][::50], u(*grid.points[::50, :2].T), atol=1e-6)
    assert u.integral() == pytest.approx(history["mass"][2], rel=1e-14)
    assert load_state(out).step == 5
    assert imread(out / "final.png").std() > 0.1
    with pytest.raises(gp.InputError, match=r"nearest is at t = 0\.004"):
        load_field(out, time=0.1)


@pytest.mark.usefixtures("quick_picture")
class TestFolder:
    def test_without_every_there_are_two_snapshots(self, geopy, tmp_path):
        case = write_case(tmp_path / "case.toml", FRONT | {"output": None})
        assert geopy("run", case, "--out", ".", "--quiet") == (0, "", "")
        assert saved_times(tmp_path) == [0, 0.004]

    def test_overwriting_is_asked_for_and_takes_only_our_files(self, geopy, tmp_path):
        case, out = write_case(tmp_path / "case.toml", FRONT), tmp_path / "out"
        theirs = ["notes.txt", "states/mine.npz", "solution/view.pvsm"]
        for name in theirs:
            (out / name).parent.mkdir(parents=True, exist_ok=True)
            (out / name).write_text("mine")
        assert geopy("run", case, "--out", out).status == 0
        before = contents(out)
        assert "--overwrite" in geopy("run", case, "--out", out).refusal()
        for fault in ("model.lambda=-1", "initial.u=log(x - 0.5)", "output.integrals.a=log(u)"):
            geopy("run", case, "--out", out, "--overwrite", "--set", fault).refusal()
        assert contents(out) == before

        assert geopy("run", case, "--out", out, "--overwrite", "--set", "time.end=0.001").status == 0
        assert saved_times(out) == [0, 0.001] and len(list(out.glob("solution/*.vtu"))) == 4
        assert all((out / name).read_text() == "mine" for name in theirs)

    def test_a_foreign_history_is_kept(self, geopy, tmp_path):
        (tmp_path / "history.csv").write_text("year,king\n")
        case = write_case(tmp_path / "case.toml", FRONT)
        assert "not from geopy" in geopy("run", case, "--out", ".", "--resume").refusal()
        assert (tmp_path / "history.csv").read_text() == "year,king\n"

    def test_a_file_is_no_folder(self, geopy, tmp_path):
        case = write_case(tmp_path / "case.toml", FRONT)
        assert "is a file" in geopy("run", case, "--out", case).refusal()
        assert "Not a directory" in geopy("run", case, "--out", case / "out").refusal()

    def test_a_second_run_is_refused(self, geopy, tmp_path):
        from geopy_cli._files import claimed

        case = write_case(tmp_path / "case.toml", FRONT)
        with claimed(tmp_path / "out"):
            assert "another run" in geopy("run", case, "--out", "out", "--resume").refusal()
        assert geopy("run", case, "--out", "out").status == 0

    def test_a_failed_solve_keeps_the_rows(self, geopy, tmp_path):
        growing = {"initial.u": "0.09*cos(4*pi*x)", "model.mobility": "3*sqrt(0.12 - u)", "time.end": 0.02}
        case = write_case(tmp_path / "case.toml", FRONT | growing | {"output": None})
        message = geopy("run", case, "--out", "out", "--quiet").refusal()
        assert "smaller dt" in message and "saved up to" in message
        assert read_csv(tmp_path / "out" / "history.csv")["step"][-1] == load_state(tmp_path / "out").step > 0

    def test_a_step_that_loses_mass_is_not_recorded(self, geopy, tmp_path):
        case = write_case(tmp_path / "case.toml", FRONT | {"model.lambda": 1e30})
        assert "the step" in geopy("run", case, "--out", "out", "--quiet").refusal()
        assert len(read_csv(tmp_path / "out" / "history.csv")["step"]) == 1

    def test_a_coarse_mesh_gets_one_plain_warning(self, geopy, tmp_path):
        outcome = geopy(
            "run", write_case(tmp_path / "case.toml", FRONT | {"space.levels": 2}), "--out", "out"
        )
        assert outcome.status == 0 and outcome.err.count("the mesh is too coarse") == 1
        assert outcome.err.startswith("geopy: warning: the mesh is too coarse")

    def test_an_integral_that_loses_its_value_does_not_end_the_run(self, geopy, tmp_path):
        growing = {"initial.u": "0.09*cos(4*pi*x)", "output.integrals": {"root": "sqrt(0.1 - u)"}}
        outcome = geopy("run", write_case(tmp_path / "case.toml", FRONT | growing), "--out", "out", "--quiet")
        assert outcome.status == 0 and outcome.err.count("at the point") == 1
        assert np.isnan(read_csv(tmp_path / "out" / "history.csv")["root"][[0, -1]]).tolist() == [False, True]

    def test_a_terminal_gets_a_bar(self, geopy, tmp_path, monkeypatch):
        terminal = type("Terminal", (io.StringIO,), {"isatty": lambda self: True})()
        monkeypatch.setattr(sys, "stderr", terminal)
        assert geopy("run", write_case(tmp_path / "case.toml", FRONT), "--out", "out").status == 0
        last = terminal.getvalue().split("\r")[-1]
        assert last.startswith("100%|") and "t = 0.004/0.004" in last and "functions, energy" in last

    def test_out_of_memory_is_one_line(self, geopy, tmp_path, monkeypatch):
        monkeypatch.setattr("geopy_cli._case.Case.initial_state", lambda self: np.empty(2**58))
        assert "out of memory" in geopy("run", write_case(tmp_path / "case.toml"), "--out", "out").refusal()
        assert not (tmp_path / "out").exists()


class TestCheck:
    @pytest.mark.slow
    def test_picture(self, geopy, tmp_path):
        assert geopy("check", "hexagon", "--plot", "shape.png").status == 0
        assert (tmp_path / "shape.png").read_bytes().startswith(b"\x89PNG")

    def test_description(self, geopy):
        outcome = geopy("check", DATA / "three_patch_bilinear.txt")
        facts = dict(line.split(": ", 1) for line in outcome.out.splitlines()[1:])
        assert (facts["patches"], facts["interfaces"], facts["analysis-suitable"]) == ("3", "3", "yes")
        assert "measure: 2.35619449019 (area)" in geopy("check", "ring").out

    def test_folded_patch(self, geopy, tmp_path):
        gp.geo_save(gp.geo.NurbsPatch(1, [[0, 0, 1, 1]] * 2, [[0, 0], [1, 0], [1, 1], [0, 1]]), "bow.txt")
        assert "folded patches: 1" in geopy("check", "bow.txt").out
        case = write_case(tmp_path / "case.toml", {"geometry": {"file": "bow.txt"}})
        assert "folded" in geopy("run", case, "--out", "out").refusal()

    def test_unsuitable_geometry(self, geopy, tmp_path):
        left = gp.geo.square().elevate_degree(2)
        points = left.translated([1, 0]).points.copy()
        points[1, 1] += [0.1, 0.07]
        gp.geo_save(MultipatchGeometry([left, gp.geo.NurbsPatch(3, left.knots, points)]), "cad.txt")
        assert "analysis-suitable: no, at 1 of 1 interfaces" in geopy("check", "cad.txt").out
        case = write_case(tmp_path / "case.toml", {"geometry": {"file": "cad.txt"}, "space.degree": 3})
        assert "not analysis-suitable" in geopy("check", case).out
        primal = "model.formulation=primal"
        assert "not analysis-suitable" in geopy("run", case, "--out", "out", "--set", primal).refusal()

    @pytest.mark.slow
    def test_small_gaps_are_described_with_a_warning(self, geopy, geopdes_geometry):
        outcome = geopy("check", geopdes_geometry / "geo_tesla.txt")
        assert outcome.status == 0 and "patches: 27" in outcome.out and "has a gap" in outcome.err

    def test_case_file(self, geopy, tmp_path):
        assert "case: valid" in geopy("check", write_case(tmp_path / "case.toml")).out
        assert "does not exist" in geopy("check", "nothing.txt").refusal()
