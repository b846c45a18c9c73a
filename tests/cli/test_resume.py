"""Nothing is lost: interrupted runs go on to the very result of an unbroken one."""

import errno
import os
import random
import shutil
import signal
import subprocess
import sys
import time

import model_samples
import numpy as np
import pytest
from case_samples import FEEDING, FRONT, assert_same_result, contents, read_csv, write_case
from model_samples import run_long_drop

import geopy as gp
from geopy.extend import draft_of
from geopy_cli import run_case, saved_times
from geopy_cli._history import Columns

ADAPTIVE_STEPS = {"time.tolerance": 0.01, "initial.velocity": "consistent"}


@pytest.fixture
def case(tmp_path, quick_picture):
    """A case file, beside the result of its unbroken run."""
    path = write_case(tmp_path / "case.toml", FRONT)
    run_case(path, tmp_path / "unbroken")
    return path


@pytest.mark.parametrize(("stop", "steps"), [(signal.SIGINT, {}), (signal.SIGTERM, ADAPTIVE_STEPS)])
def test_signal(stop, steps, geopy, tmp_path, monkeypatch, quick_picture):
    case, row = write_case(tmp_path / "case.toml", FRONT | steps), Columns.row
    run_case(case, "unbroken")

    def interrupted(self, model, state):
        if state.step == 4:
            signal.raise_signal(stop)
        return row(self, model, state)

    before = signal.signal(stop, signal.default_int_handler)  # a job in the background ignores SIGINT
    with monkeypatch.context() as patch:
        patch.setattr(Columns, "row", interrupted)
        outcome = geopy("run", case, "--out", "out", "--quiet")
    signal.signal(stop, before)
    assert outcome.status == 128 + stop and outcome.err.count("\n") == 1 and "--resume" in outcome.err
    assert geopy("run", case, "--out", "out", "--resume").status == 0
    assert_same_result(tmp_path / "out", tmp_path / "unbroken")


def test_later_end(case, geopy, tmp_path):
    assert geopy("run", case, "--out", "out", "--resume", "--set", "time.end=0.002").status == 0
    assert geopy("run", case, "--out", "out", "--resume").status == 0
    assert_same_result(tmp_path / "out", tmp_path / "unbroken")


def test_finished_run_is_only_repaired(case, geopy, tmp_path):
    out = shutil.copytree(tmp_path / "unbroken", tmp_path / "out")
    (out / "final.png").write_bytes(b"\x89PNG")
    (out / "solution.pvd").write_text("<VTKFile")
    assert geopy("run", case, "--out", out, "--resume").status == 0
    assert contents(out) == contents(tmp_path / "unbroken")


def test_half_written_files(case, geopy, tmp_path):
    out = shutil.copytree(tmp_path / "unbroken", tmp_path / "out")
    shutil.copy(out / "states" / "step_000002.npz", out / "checkpoint.npz")
    (out / "history.csv").write_bytes((out / "history.csv").read_bytes()[:-30])
    (out / "solution" / "field_00002.vtu").write_text("<")
    for draft in (".checkpoint.npz.part", "states/.step_000003.npz.part", "solution/.edges_00007.draft.vtu"):
        (out / draft).write_text("PK")
    assert geopy("run", case, "--out", out, "--resume").status == 0
    assert_same_result(out, tmp_path / "unbroken")


@pytest.mark.parametrize("flag", ["--resume", "--overwrite"])
def test_drafts_of_this_release_and_of_earlier_ones_are_removed(flag, case, geopy, tmp_path):
    out = shutil.copytree(tmp_path / "unbroken", tmp_path / "out")
    for name in ("checkpoint.npz", "states/step_000009.npz"):
        file = out / name
        draft_of(file).write_text("PK")
        file.with_name(f".{file.name}.part").write_text("PK")
    for name in ("final.png", "solution.pvd", "solution/field_00009.vtu"):
        draft_of(out / name).write_text("<")
    assert geopy("run", case, "--out", out, flag).status == 0
    assert_same_result(out, tmp_path / "unbroken")


def test_nothing_was_saved(case, geopy, tmp_path):
    (tmp_path / "out").mkdir()
    (tmp_path / "out" / "history.csv").write_text("step,ti")
    assert geopy("run", case, "--out", "out", "--resume").status == 0
    assert_same_result(tmp_path / "out", tmp_path / "unbroken")


def test_damage_is_named(case, geopy, tmp_path):
    out = shutil.copytree(tmp_path / "unbroken", tmp_path / "out")
    (out / "checkpoint.npz").write_bytes((out / "checkpoint.npz").read_bytes()[:500])
    before = contents(out)
    assert "checkpoint.npz is damaged" in geopy("run", case, "--out", out, "--resume").refusal()
    assert contents(out) == before

    (out / "checkpoint.npz").unlink()
    assert geopy("run", case, "--out", out, "--resume").status == 0
    (out / "history.csv").write_bytes(before["history.csv"][:200])
    assert "history.csv is damaged" in geopy("run", case, "--out", out, "--resume").refusal()


@pytest.mark.parametrize(
    "change", ["model.lambda=0.003", "initial.u=x", "time.dt=5e-4", "geometry.scale=1.000001", "space.nsub=3"]
)
def test_another_case_is_named(change, case, geopy, tmp_path):
    before = contents(tmp_path / "unbroken")
    message = geopy("run", case, "--out", "unbroken", "--resume", "--set", change).refusal()
    assert "another case" in message and change.partition("=")[0] in message
    assert contents(tmp_path / "unbroken") == before


def test_comments_defaults_and_the_place_of_the_geometry_do_not_matter(case, geopy, tmp_path):
    same = {"geometry": {"file": "line.txt"}, "space.regularity": 1, "model.mobility": "1", "time.end": 0.005}
    moved = write_case(
        tmp_path / "elsewhere" / "new.toml", FRONT | same | {"initial.u": "tanh((x-0.3) / 0.03)"}
    )
    moved.write_text(f"# a comment\n{moved.read_text()}")
    gp.geo_save(gp.geo.interval(), moved.parent / "line.txt")
    assert geopy("run", moved, "--out", "unbroken", "--resume").status == 0
    assert saved_times("unbroken") == [0, 0.002, 0.004, 0.005]
    gp.geo_save(gp.geo.interval(0, 2), moved.parent / "line.txt")
    assert "the geometry differs" in geopy("run", moved, "--out", "unbroken", "--resume").refusal()


@pytest.mark.slow
@pytest.mark.parametrize("call", ["fsync", "replace"])
def test_disk_fills_at_any_write(call, case, geopy, tmp_path, monkeypatch):
    original = getattr(os, call)
    for allowed in range(0, 14, 2) if call == "replace" else (0, 4, 5, 7, 14):
        left = iter(range(allowed))

        def failing(*arguments, left=left):
            if next(left, None) is None:
                raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
            return original(*arguments)

        with monkeypatch.context() as patch:
            patch.setattr(os, call, failing)
            assert "No space left" in geopy("run", case, "--out", allowed, "--quiet").refusal()
        assert geopy("run", case, "--out", allowed, "--resume").status == 0
        assert_same_result(tmp_path / str(allowed), tmp_path / "unbroken")


def command(case, out):
    return [sys.executable, "-m", "geopy_cli", "run", str(case), "--out", str(out), "--resume", "--quiet"]


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on the size of files")
def test_files_are_cut_short_by_the_system(tmp_path):
    import resource

    changes = FRONT | {
        "time.end": 0.05,
        "output.every": 0.025,
        "output.integrals": {f"m{k}": "u" for k in range(40)},
    }
    case, out = write_case(tmp_path / "case.toml", changes), tmp_path / "out"
    run_case(case, tmp_path / "unbroken")
    for size, victim in ((1500, ".vtu"), (30_000, "history.csv")):

        def limit(size=size):
            resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))

        quiet = os.environ | {"PYTHONDONTWRITEBYTECODE": "1"}  # Python would leave its own files cut short
        result = subprocess.run(
            command(case, out), capture_output=True, text=True, preexec_fn=limit, env=quiet
        )
        assert result.returncode == 1 and result.stderr.count("\n") == 1 and victim in result.stderr, (
            result.stderr
        )
        assert (out / "history.csv").read_text().endswith("\n")
    run_case(case, out, resume=True)
    assert_same_result(out, tmp_path / "unbroken")


def kill_at_random_moments(arguments, out, unbroken):
    """Start a process three times, and kill it: at the first row, early in the run, and late."""
    size = (unbroken / "history.csv").stat().st_size
    rng = random.Random(1)
    history = out / "history.csv"
    for share in (0.0, rng.uniform(0.2, 0.4), rng.uniform(0.5, 0.8)):
        with subprocess.Popen(arguments) as process:
            while process.poll() is None and not (history.exists() and history.stat().st_size > share * size):
                time.sleep(0.002)
            time.sleep(rng.uniform(0, 0.02))
            assert process.poll() is None
            process.kill()


def assert_unbroken(out, unbroken):
    assert_same_result(out, unbroken)
    rows = read_csv(out / "history.csv")
    assert np.array_equal(rows["step"], np.arange(len(rows["step"]))) and len(set(rows["ndof"])) > 1


@pytest.mark.slow
@pytest.mark.parametrize(
    "changes",
    [
        {"time.end": 0.06, "output.every": 0.007, "initial.noise": 0.01},
        ADAPTIVE_STEPS | {"time.end": 0.3, "output.every": 0.02, "initial.noise": 0.01},
        FEEDING | {"time.tolerance": 0.03, "time.end": 0.04, "output.every": 0.01, "output.times": [0.003]},
    ],
    ids=["fixed", "adaptive", "several fields"],
)
def test_killed_at_random_moments(changes, tmp_path):
    case = write_case(tmp_path / "case.toml", changes)
    out = tmp_path / "out"
    run_case(case, tmp_path / "unbroken")
    kill_at_random_moments(command(case, out), out, tmp_path / "unbroken")
    run_case(case, out, resume=True)
    assert_unbroken(out, tmp_path / "unbroken")


@pytest.mark.slow
def test_a_script_killed_at_random_moments(tmp_path):
    out = tmp_path / "out"
    run_long_drop(tmp_path / "unbroken")
    kill_at_random_moments([sys.executable, model_samples.__file__, str(out)], out, tmp_path / "unbroken")
    run_long_drop(out)
    assert_unbroken(out, tmp_path / "unbroken")
