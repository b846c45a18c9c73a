"""``geopy run`` under mpiexec: its histories, its files, and how it ends."""

import os
import re
import signal
import sys
import time
from pathlib import Path

import numpy as np
import pytest
import pyvista
from case_samples import DATA, FEEDING, read_csv, write_case
from launching import calling, finished, on_ranks, require_mpi, start, without_pictures
from numpy.testing import assert_allclose, assert_array_equal

from geopy_cli import load_field
from geopy_cli.main import main

require_mpi()
pytestmark = pytest.mark.slow

REFERENCE = DATA / "reference" / "cahn_hilliard"
COUNTS = ("step", "nel", "ndof")
CASES = {
    "mixed_3d_patches": {
        "geometry.name": "fichera",
        "space": {"degree": 1, "nsub": 2, "levels": 2},
        "model.lambda": 0.02,
        "initial": {"u": "tanh((x + 0.6*y + 0.3*z - 0.1)/0.2)", "noise": 0.02},
        "time": {"dt": 0.002, "end": 0.006},
    },
    "several_fields": FEEDING,
    "two_elements": {
        "geometry.name": "interval",
        "space": {"degree": 3, "nsub": 2},
        "model.lambda": 0.05,
        "initial": {"u": "cos(3*x)", "noise": 0.1},
        "adaptivity": None,
    },
    "adaptive_steps_and_walls": {
        "model": {"lambda": 0.004, "mobility": "1 + x*u**2"},
        "boundary.contact_angle": {"3": 60},
        "space.levels": 3,
        "time": {"end": 0.002, "tolerance": 0.02},
    },
}


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run_all(names, *options):
    without_pictures()
    for name in names:
        assert main(["run", f"{name}.toml", "--out", name, "--quiet", *options]) == 0


def run_without_mpi(names, *options):
    sys.modules["mpi4py"] = sys.modules["petsc4py"] = None  # so that importing them fails
    run_all(names, *options)


def run_serially(name, *options):
    on_ranks(1, run_without_mpi, [name], *options)


def assert_same_history(ours, theirs, tolerance):
    assert list(ours) == list(theirs)
    for name in COUNTS:
        assert_array_equal(ours[name], theirs[name])
    assert_allclose(ours["energy"], theirs["energy"], rtol=tolerance)
    for name in set(ours) - {"newton_iterations", "error_estimate"}:
        assert_allclose(ours[name], theirs[name], rtol=0, atol=10 * tolerance * np.abs(theirs[name]).max())


@pytest.mark.parametrize("size", [1, 2, 3, 4])
def test_histories_agree_with_geopdes(size):
    folders = [DATA, Path(os.environ.get("GEOPDES_GEOMETRY") or DATA)]
    names = []
    for file in sorted(REFERENCE.glob("*.toml")):
        text = file.read_text()
        if needed := re.search(r'"\.\./\.\./geometry/(.*)"', text):
            found = [folder / needed[1] for folder in folders if (folder / needed[1]).exists()]
            if not found:  # GeoPDEs' files are not ours to ship
                continue
            text = text.replace(needed[0], repr(str(found[0])))
        Path(file.name).write_text(text)
        names.append(file.stem)

    outcome = on_ranks(size, run_all, names, *(["--set", "solver.linear=petsc"] if size == 1 else []))
    assert "gathers" not in outcome.stderr and len(names) >= 5
    for name in names:
        ours, theirs = read_csv(f"{name}/history.csv"), read_csv(REFERENCE / f"{name}.csv")
        for count in COUNTS:
            assert_array_equal(ours[count], theirs[count])
        assert_allclose(ours["energy"], theirs["energy"], rtol=1e-5, atol=0)
        for integral in ("mass", "moment_x", "moment_y"):
            assert_allclose(ours[integral], theirs[integral], rtol=0, atol=1e-5)


@pytest.fixture(scope="module")
def serial_results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("serial")
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        for name, changes in CASES.items():
            write_case(folder / f"{name}.toml", changes)
        on_ranks(1, run_all, list(CASES))
    return folder


def run_without_whole_meshes(names):
    """A rank may build the points of a whole mesh only if they are one batch, which serves as a sample."""
    from geopy.msh import regions

    def volume(msh, elements, blocks):
        is_sample = sys._getframe(3).f_code.co_name == "sample_points"
        assert len(elements) < msh.nel or msh.nel == 1 or is_sample
        return usual(msh, elements, blocks)

    usual = regions.volume
    regions.volume = volume
    run_all(names)


def last_snapshot(folder):
    reader = pyvista.get_reader(Path(folder, "solution.pvd"))
    reader.set_active_time_value(reader.time_values[-1])
    return reader.read()[0]


@pytest.mark.parametrize("size", [2, 3, 4])
def test_histories_and_snapshots_are_the_serial_ones(size, serial_results):
    for name, changes in CASES.items():
        write_case(Path(f"{name}.toml"), changes)
    assert "gathers" not in on_ranks(size, run_without_whole_meshes, list(CASES)).stderr

    for name in CASES:
        tolerance = 1e-5 if name == "adaptive_steps_and_walls" else 1e-7  # steps follow a rough estimate
        assert_same_history(
            *(read_csv(f / name / "history.csv") for f in (Path(), serial_results)), tolerance
        )

        grids = [last_snapshot(folder / name) for folder in (Path(), serial_results)]
        assert sorted(grids[0].array_names) == sorted(grids[1].array_names)
        assert_array_equal(*(np.sort(grid["element"]) for grid in grids))
        u = load_field(name)
        assert_allclose(grids[0][u.name], u(*grids[0].points.T[: u.space.msh.rdim]), atol=1e-6)
        assert len(list(Path(name, "solution").glob("field_00000_*.vtu"))) == min(size, u.space.msh.nel)


def run_and_tell_pid(name):
    from geopy_cli import _run

    _run._CHECKPOINT_SECONDS = 0.1
    Path(f"pid_{os.environ.get('PMI_RANK') or os.environ['OMPI_COMM_WORLD_RANK']}").write_text(
        str(os.getpid())
    )
    run_all([name], "--resume")


def stop_one_rank(size, rank, rows, delay, how):
    """Of a run that has reached so many rows."""
    history = Path("broken/history.csv")
    process = start(size, *calling(run_and_tell_pid, "broken"))
    while not (history.exists() and history.read_text().count("\n") > rows):
        assert process.poll() is None, finished(process).stderr
        time.sleep(0.005)
    time.sleep(delay)
    os.kill(int(Path(f"pid_{rank}").read_text()), how)
    return finished(process)


def test_a_run_whose_ranks_are_killed_goes_on_with_other_numbers_of_them():
    changes = {"time.end": 0.08, "output.every": 0.004, "initial.noise": 0.01}
    for name in ("broken", "unbroken"):
        write_case(Path(f"{name}.toml"), changes)
    run_serially("unbroken")

    generator = np.random.default_rng(0)
    rows = 0
    for size in (2, 3, 2, 4):
        rows += generator.integers(8, 14)
        outcome = stop_one_rank(
            size, generator.integers(size), rows, generator.uniform(0, 0.05), signal.SIGKILL
        )
        assert outcome.returncode != 0
    outcome = stop_one_rank(2, 1, rows + 8, 0.0, signal.SIGTERM)
    assert outcome.returncode != 0
    assert outcome.stderr.count("geopy: interrupted") + outcome.stderr.count("geopy: error") == 1, (
        outcome.stderr
    )
    run_serially("broken", "--resume")

    assert_same_history(read_csv("broken/history.csv"), read_csv("unbroken/history.csv"), 1e-7)
    reader = pyvista.get_reader("broken/solution.pvd")
    assert reader.time_values == pyvista.get_reader("unbroken/solution.pvd").time_values
    for time_value in reader.time_values:
        reader.set_active_time_value(time_value)
        assert reader.read()[0].area == pytest.approx(1)
    assert not list(Path("broken").rglob(".*"))


def test_the_command_speaks_and_draws_once():
    write_case(Path("case.toml"))
    outcome = finished(start(2, "-m", "geopy_cli", "run", "case.toml", "--out", "out"))
    assert outcome.returncode == 0, outcome.stderr
    assert outcome.stdout.count("The run is at") == outcome.stderr.count("100%") == 1
    assert Path("out/final.png").exists() and Path("out/history.png").exists()

    write_case(Path("out.toml"))
    run_serially("out", "--overwrite")
    assert not list(Path("out").rglob("*.pvtu")) and not list(Path("out").rglob("*_0001.vtu"))


def test_other_commands_write_their_file_once():
    outcome = finished(start(3, "-m", "geopy_cli", "init", "tumor"))
    assert outcome.returncode == 0 and outcome.stdout.count("Wrote") == 1, outcome.stderr


def test_a_failed_start_of_petsc_is_no_internal_error():
    write_case(Path("case.toml"))
    command = ("-m", "geopy_cli", "run", "case.toml", "--out", "out")
    outcome = finished(start(2, *command, PETSC_OPTIONS="-options_file absent"))
    assert outcome.returncode == 1 and outcome.stderr.count("check PETSC_OPTIONS") == 1, outcome.stderr


def run_with_fault(fault):
    from mpi4py import MPI

    from geopy._base import mpi
    from geopy_cli._history_file import History
    from geopy_cli._run import _Run

    def fail(*arguments):
        raise MemoryError if fault != "disk" else OSError(28, "No space left on device")

    rank = MPI.COMM_WORLD.rank
    if fault == "disk":
        History.append = fail
    elif fault == "memory" and rank == 1:
        _Run._record = fail
    elif fault == "stuck":
        mpi._PATIENCE_SECONDS = 1.0
        _Run._record = fail if rank == 1 else lambda *arguments: MPI.COMM_WORLD.Barrier()
    sys.exit(main(["run", "case.toml", "--out", f"out{rank}" if fault == "apart" else "out", "--quiet"]))


@pytest.mark.parametrize(
    ("fault", "changes", "message"),
    [
        (None, {"space.degree": -2}, "space.degree"),
        (None, {"model.mobility": "0.99 - y"}, "it must be finite, and not negative"),
        (None, {"solver.petsc_options": "-pc_type none -ksp_max_it 1"}, "DIVERGED"),
        ("disk", {}, "No space left"),
        ("memory", {}, "out of memory"),
        ("stuck", {}, "on rank 1, MemoryError"),
        ("apart", {}, "same arguments"),
    ],
)
def test_an_error_ends_all_ranks_with_one_message(fault, changes, message):
    write_case(Path("case.toml"), changes)
    outcome = finished(start(2, *calling(run_with_fault, fault)))
    errors = [line for line in outcome.stderr.splitlines() if line.startswith("geopy: error")]
    assert outcome.returncode == 1 and len(errors) == 1 and message in errors[0], outcome.stderr
    assert "Traceback" not in outcome.stderr


def test_several_ranks_without_the_extra_get_one_message():
    write_case(Path("case.toml"))
    code = "import sys; sys.modules['petsc4py'] = None; from geopy_cli.main import main; sys.exit(main())"
    outcome = finished(start(3, "-c", code, "run", "case.toml", "--out", "out"))
    (message,) = outcome.stderr.splitlines()
    assert outcome.returncode == 1 and "geopy-iga[mpi]" in message and not Path("out").exists()
