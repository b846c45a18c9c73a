"""Fluxes, sources, mobilities, initial files and start times in case files."""

import numpy as np
import pytest
from case_samples import FRONT, assert_same_result, read_csv, tables, write_case
from PIL import Image

import geopy as gp
from geopy_cli import Case, load_case, load_state, run_case

pytestmark = pytest.mark.usefixtures("quick_picture")


@pytest.mark.parametrize("formulation", ["primal", "mixed"])
def test_a_flux_and_a_source_from_a_start_time(tmp_path, formulation):
    changes = {
        "model.formulation": formulation,
        "model.source": "2 * x * t",
        "model.mobility": "(1 + x) * (2 + t)",
        "boundary.flux": {"1": "t * (1 + x)", "2": 0.5},
        "time": {"start": -0.002, "end": 0.002, "tolerance": 0.01},
    }
    case = write_case(tmp_path / "case.toml", FRONT | changes)
    run_case(case, tmp_path / "unbroken")
    history = read_csv(tmp_path / "unbroken/history.csv")
    t = history["time"]
    assert (t[0], t[-1]) == (-0.002, 0.002)
    brought_in = t**2 + t / 2
    assert np.allclose(history["mass"] - history["mass"][0], brought_in - brought_in[0], rtol=0, atol=1e-11)
    assert list(history)[-2:] == ["error_estimate", "rejected_steps"]
    assert 0 < history["error_estimate"][1:].min() <= history["error_estimate"].max() <= 0.01

    run_case(load_case(case, {"time.end": 0}), tmp_path / "out")
    run_case(case, tmp_path / "out", resume=True)
    assert_same_result(tmp_path / "out", tmp_path / "unbroken")
    with pytest.raises(gp.InputError, match=r"boundary\.flux was"):
        run_case(load_case(case, {"boundary.flux.2": 0.6}), tmp_path / "out", resume=True)


def test_dirichlet_values_in_time(tmp_path):
    run_case(Case(tables(FRONT | {"boundary.dirichlet": {"1": "-1 + 10 * t", "2": "x"}})), tmp_path)
    assert np.allclose(load_state(tmp_path).u([0, 1]), [-0.96, 1])


@pytest.mark.parametrize(
    ("mobility", "formulation"),
    [
        ([[2, "x/9"], ["x/9", "2 - u**2"]], "primal"),
        ([[1, 0.9], [0.9, 1]], "mixed"),
        ("1 + (x > 0.5)", "mixed"),
    ],
)
def test_the_mobility_has_a_say_in_the_form(mobility, formulation):
    assert Case(tables({"model.mobility": mobility})).formulation == formulation


def test_a_picture_as_the_initial_field(tmp_path):
    pixels = np.zeros((8, 8), dtype=np.uint8)
    pixels[:4, :4] = 200
    Image.fromarray(pixels).save(tmp_path / "start.png")
    changes = {"initial": {"file": "start.png", "between": "wells"}, "model.nu": 0.25, "time.end": 0.001}
    case = write_case(tmp_path / "case.toml", changes)
    run_case(case, tmp_path / "out")
    u = load_state(tmp_path / "out", time=0).u
    assert np.allclose(u([0.1, 0.9, 0.1], [0.9, 0.9, 0.1]), [0.5, -0.5, -0.5], atol=0.01)

    (tmp_path / "start.png").rename(tmp_path / "moved.png")
    run_case(load_case(case, {"initial.file": "moved.png"}), tmp_path / "out", resume=True)
    Image.fromarray(pixels[::-1]).save(tmp_path / "start.png")
    with pytest.raises(gp.InputError, match=r"initial\.file has other contents"):
        run_case(case, tmp_path / "out", resume=True)


def test_a_history_without_the_columns_of_steps_gets_them(tmp_path):
    case = write_case(tmp_path / "case.toml", FRONT)
    run_case(case, tmp_path / "unbroken")
    run_case(load_case(case, {"time.end": 0.002}), tmp_path / "out")
    history = tmp_path / "out/history.csv"
    history.write_text("".join(line.rsplit(",", 2)[0] + "\n" for line in history.read_text().splitlines()))

    run_case(case, tmp_path / "out", resume=True)
    np.testing.assert_equal(read_csv(history), read_csv(tmp_path / "unbroken/history.csv"))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"time.dt": None}, "time.dt is missing"),
        ({"time.start": 1}, "time.end must be after time.start"),
        ({"model.source": "u"}, "model.source"),
        ({"model.mobility": [1, 2]}, "a row of model.mobility"),
        ({"model.mobility": [[1]]}, "2 rows of 2"),
        ({"boundary.flux.1": "z * t"}, "boundary.flux.1: the formula uses z"),
        ({"boundary.flux.1": 1, "boundary.dirichlet.1": 1}, "and in boundary.flux"),
        ({"initial.file": "a.png"}, "not both"),
        ({"initial.between": "wells"}, "goes with initial.file"),
        ({"initial": {"file": "absent.npy"}}, "initial.file: the file absent.npy does not exist"),
    ],
)
def test_refusals(changes, message):
    with pytest.raises(gp.InputError, match=message):
        Case(tables(changes))
