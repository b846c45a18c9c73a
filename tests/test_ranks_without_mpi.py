"""What of a run on many ranks needs no MPI: the partition, the noise, and the command's refusals."""

import sys

import numpy as np
import pytest
from case_samples import tables, write_case

import geopy as gp
from geopy.extend import evaluate
from geopy.msh.partition import curve_order, run_of
from geopy.stepping.noise import Noise
from geopy_cli import Case
from geopy_cli._launch import Launch, launch
from geopy_cli.main import main
from geopy_hierarchical import HierarchicalMesh
from geopy_multipatch import shapes


@pytest.mark.parametrize("size", [1, 3, 7, 100])
def test_each_element_has_one_rank_and_the_ranks_have_equal_numbers(size):
    msh = HierarchicalMesh(gp.CartesianMesh(shapes.l_shape(), nsub=3, nquad=1), [[0, 4, 13], [0]])
    runs = [run_of(curve_order(msh.cells), rank, size) for rank in range(size)]
    assert sorted(np.concatenate(runs)) == list(range(msh.nel))
    assert np.ptp([len(run) for run in runs]) <= 1


@pytest.mark.parametrize(("nsub", "size"), [((6, 6, 6), 8), ((24, 3, 3), 8), ((3, 3, 12), 4)])
def test_the_ranks_get_cubes_of_elements(nsub, size):
    cells = gp.CartesianMesh(gp.geo.cube(), nsub=nsub, nquad=1).cells
    for rank in range(size):
        own = cells.take(run_of(curve_order(cells), rank, size))
        assert (own.upper.max(axis=1) - own.lower.min(axis=1)) * nsub == pytest.approx([3, 3, 3])


def test_the_noise_of_some_elements_is_their_part_of_one_stream():
    msh = gp.CartesianMesh(gp.geo.square(), nsub=5, nquad=2)
    elements = [2, 3, 4, 11, 20, 21]
    (q,) = msh.quadrature(elements=elements)
    stream = np.random.default_rng(7).uniform(-0.5, 0.5, (msh.nel, 4))
    noisy = Noise({"u": 0.5}, seed=7).added_to(0.0, "u", msh)
    np.testing.assert_array_equal(evaluate(noisy, q)[0, 0].T, stream[elements])


@pytest.mark.parametrize(
    ("variables", "expected"),
    [
        ({}, Launch(0, 1)),
        ({"PMI_RANK": "2", "PMI_SIZE": "4"}, Launch(2, 4)),
        ({"OMPI_COMM_WORLD_RANK": "1", "OMPI_COMM_WORLD_SIZE": "2"}, Launch(1, 2)),
        ({"PMIX_RANK": "5", "SLURM_STEP_NUM_TASKS": "8"}, Launch(5, 8)),
        ({"SLURM_PROCID": "5", "SLURM_STEP_NUM_TASKS": "8"}, Launch(0, 1)),  # srun without MPI
        ({"SLURM_PROCID": "5", "GEOPY_MPI": "1"}, Launch(5, None)),
        ({"PMI_RANK": "2", "PMI_SIZE": "4", "GEOPY_MPI": "0"}, Launch(0, 1)),
    ],
)
def test_the_launcher_is_known_by_its_variables(variables, expected, monkeypatch):
    monkeypatch.setattr("os.environ", variables)
    assert launch() == expected


@pytest.mark.parametrize(("rank", "lines"), [(0, 1), (1, 0)])
def test_several_ranks_without_the_extra_stop_with_one_message(rank, lines, tmp_path, monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "mpi4py", None)
    monkeypatch.setattr("geopy_cli._launch._SECONDS_TO_SPEAK", 0)
    monkeypatch.setenv("PMI_RANK", str(rank))
    monkeypatch.setenv("PMI_SIZE", "2")
    assert main(["run", str(write_case(tmp_path / "case.toml")), "--out", str(tmp_path / "out")]) == 1
    err = capsys.readouterr().err
    assert len(err.splitlines()) == err.count("geopy-iga[mpi]") == lines
    assert not (tmp_path / "out").exists()


def test_petsc_without_the_extra_names_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "mpi4py", None)
    with pytest.raises(gp.InputError, match=r"need mpi4py .* geopy-iga\[mpi\]"):
        Case(tables({"solver.linear": "petsc"})).initial_state()


@pytest.mark.parametrize(
    "options",
    [
        "gamg",
        "-pc_type python -pc_python_type module.Class",
        "-ksp_monitor ascii:notes.txt",
        "-ksp_view_mat binary",
        "-options_file more",
        "-log_view",
        3,
    ],
)
def test_a_case_gives_petsc_no_files_and_no_code(options):
    with pytest.raises(gp.InputError, match=r"solver\.petsc_options"):
        Case(tables({"solver.petsc_options": options}))


def test_a_case_with_options_for_petsc_runs_without_it():
    case = Case(tables({"solver.petsc_options": "-pc_type gamg\n-pc_gamg_threshold -1 -ksp_monitor"}))
    assert case.initial_state().u.integral() == pytest.approx(Case(tables()).initial_state().u.integral())
