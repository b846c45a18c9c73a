"""The results of a case with several fields, and the pictures of any run."""

import numpy as np
import pytest
import pyvista
from case_samples import FEEDING, assert_same_result, read_csv, tables
from matplotlib.figure import Figure

import geopy as gp
from geopy_cli import Case, load_field, load_state, run_case
from geopy_cli._history import Columns
from geopy_cli._history_picture import save_history_picture

ON_A_LINE = FEEDING | {"geometry.name": "interval", "fields.phi.initial": "tanh((0.3 - x)/0.06)"}


@pytest.fixture
def figures(monkeypatch):
    """All that are made from here on."""
    made = []
    original = Figure.__init__

    def noting(self, *arguments, **options):
        original(self, *arguments, **options)
        made.append(self)

    monkeypatch.setattr(Figure, "__init__", noting)
    return made


@pytest.mark.parametrize("form", ["primal", pytest.param("mixed", marks=pytest.mark.slow)])
def test_each_field_is_recorded_and_resumed(form, tmp_path, quick_picture):
    changes = ON_A_LINE | {"model.formulation": form}
    last = run_case(Case(tables(changes)), tmp_path / "unbroken")
    out = tmp_path / "out"
    for end in (0.002, 0.004):
        run_case(Case(tables(changes | {"time.end": end})), out, resume=True)
    assert_same_result(out, tmp_path / "unbroken")

    rows = read_csv(out / "history.csv")
    assert list(rows)[5:9] == ["integral_phi", "integral_n", "energy", "uptake"]
    grid = pyvista.read(out / "solution" / "field_00002.vtu")
    for name in ("phi", "n"):
        u = load_field(out, name=name)
        np.testing.assert_array_equal(u.coefficients, last.fields[name].coefficients)
        assert rows[f"integral_{name}"][-1] == pytest.approx(u.integral(), rel=1e-12)
        np.testing.assert_allclose(grid[name], u(grid.points[:, 0]), atol=1e-5)

    uptake = gp.functional(lambda q, phi, n: 25 * n.value * (1 + phi.value))
    assert rows["uptake"][-1] == pytest.approx(uptake(last.u.space.msh, last.u, last.fields["n"]))
    assert load_state(out).energy == pytest.approx(rows["energy"][-1], rel=1e-12)
    with pytest.raises(gp.InputError, match=r"another case.*fields\.n\.source"):
        run_case(Case(tables(changes | {"fields.n.source": "-n"})), out, resume=True)


@pytest.mark.slow
def test_the_pictures_show_each_field_and_the_history(tmp_path, figures):
    run_case(Case(tables(ON_A_LINE)), tmp_path)
    history, fields = ({ax.get_title(): ax for ax in figure.axes} for figure in figures)
    assert {"phi", "n"} <= set(fields)

    rows = read_csv(tmp_path / "history.csv")
    titles = {"energy": "energy", "functions": "ndof", "time step": "dt", "integral of n": "integral_n"}
    for title, name in titles.items():
        np.testing.assert_array_equal(
            history[title].lines[0].get_xydata()[1:].T, [rows["time"][1:], rows[name][1:]]
        )
    assert history["energy"].get_xscale() == "linear"
    assert history["energy"].get_xlim()[0] < 0  # the frame would hide a steep fall at the start


@pytest.mark.slow
def test_a_run_over_many_decades_gets_a_logarithmic_time(tmp_path, figures):
    columns = Columns(["u"])
    time = np.append(0, np.logspace(-6, 4, 41))
    table = dict.fromkeys(columns.names, np.ones(42))
    table |= {"step": np.arange(42), "time": time, "dt": np.diff(time, prepend=0), "energy": 1 / (1 + time)}
    table["mass"] = 1 + 1e-15 * np.arange(42)
    np.savetxt(tmp_path / "history.csv", np.transpose(list(table.values())), delimiter=",", header="names")
    save_history_picture(tmp_path / "history.csv", columns, tmp_path / "history.png")

    energy, _, step, mass = figures[0].axes
    assert energy.get_xscale() == "symlog" and energy.xaxis.get_transform().linthresh == 0.01
    assert step.get_yscale() == "log" and np.ptp(mass.get_ylim()) > 0.01  # round-off is not drawn as a change
