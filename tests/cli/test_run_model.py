"""A model in Python gets what a case gets."""

from dataclasses import dataclass, field

import numpy as np
import pytest
import pyvista
from case_samples import FRONT, assert_same_result, contents, read_csv, tables, write_case
from model_samples import AllenCahn, drop, line, run_drop

import geopy as gp
from geopy.extend import UniformSpace
from geopy_cli import Case, load_field, load_state, run_case, run_model, saved_times
from geopy_hierarchical import InterfaceTracking

pytestmark = pytest.mark.usefixtures("quick_picture")

DECAY = gp.problems.Transient(gp.residual_form(lambda u, v, q: u * v))


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    out = tmp_path_factory.mktemp("drop")
    with pytest.MonkeyPatch.context() as patch:
        for name in ("draw_fields", "draw_history"):
            patch.setattr(f"geopy_cli._folder.RunFolder.{name}", lambda *arguments: None)
        return out, run_drop(out)


@pytest.mark.parametrize("form", ["primal", pytest.param("mixed", marks=pytest.mark.slow)])
def test_the_model_of_a_case_writes_the_files_of_the_case(form, tmp_path):
    changes = {"model.formulation": form, "output.integrals": None, "output.times": [0.0005]}
    case = Case(tables(FRONT | changes))
    run_case(case, tmp_path / "case")
    u = gp.Formula(FRONT["initial.u"], ["x"])
    options = {"dt": 0.001, "end": 0.004, "every": 0.002, "times": [0.0005], "adaptivity": case.adaptivity}
    run_model(case.model, case.space, u, tmp_path / "script", **options)
    assert_same_result(tmp_path / "script", tmp_path / "case")


def test_history_and_series_have_every_field(unbroken):
    out, last = unbroken
    rows = read_csv(out / "history.csv")
    assert list(rows)[5:9] == ["integral_phi", "integral_mu", "integral_n", "left"] and "energy" not in rows
    assert rows["left"][-1] == last.fields["n"](0.0)
    grid = pyvista.read(out / "solution" / "field_00002.vtu")
    for name, u in last.fields.items():
        assert rows[f"integral_{name}"][-1] == pytest.approx(u.integral(), rel=1e-12)
        np.testing.assert_allclose(grid[name], u(grid.points[:, 0]), atol=1e-5)


def test_fields_are_loaded_by_name(unbroken):
    out, last = unbroken
    assert saved_times(out) == [0, 0.002, 0.004]
    for name, u in last.fields.items():
        np.testing.assert_array_equal(load_field(out, name=name).coefficients, u.coefficients)
    nutrient = load_state(out, 0.004, name="n")
    assert list(nutrient.fields) == ["n", "phi", "mu"]
    np.testing.assert_array_equal(nutrient.udot.coefficients, last.rates["n"].coefficients)

    with pytest.raises(gp.InputError, match="no field 'c', only phi, mu, n"):
        load_field(out, name="c")
    with pytest.raises(gp.InputError, match="name='n'"):
        load_field(out, "n")
    with pytest.raises(gp.InputError, match="mu is algebraic"):
        load_state(out, name="mu")


def test_an_error_in_the_script_loses_nothing(tmp_path):
    def failing(state):
        return state.fields["n"](0.0) if state.step < 3 else 1 / 0

    run_drop(tmp_path / "unbroken")
    with pytest.raises(ZeroDivisionError) as caught:
        run_drop(tmp_path / "out", columns={"left": failing})
    assert "saved up to t = 0.002" in caught.value.__notes__[0] and "resume=True" in caught.value.__notes__[0]
    run_drop(tmp_path / "out", resume=True)
    assert_same_result(tmp_path / "out", tmp_path / "unbroken")


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"model": drop(rate=10.01)}, "another equation for phi; the model gives another equation for n"),
        ({"model": drop(supply=lambda x: 1.01 + 0 * x)}, "another equation for n"),
        ({"model": drop(food="c")}, r"unknowns was \['phi', 'mu', 'n'\] and is now \['phi', 'mu', 'c'\]"),
        ({"model": AllenCahn(0.01)}, "model was Transient and is now AllenCahn"),
        ({"space": line(degree=3)}, r"degree was \[2\] and is now \[3\]"),
        ({"space": line(nsub=5)}, "mesh was 4 elements"),
        ({"space": line(nquad=4)}, "quadrature was"),
        ({"space": line(length=1.00001)}, "the geometry differs"),
        ({"u": {"phi": lambda x: np.tanh((0.31 - x) / 0.06), "n": 1.0}}, "initial data of phi differ"),
        ({"dt": 5e-4}, "dt was 0.001 and is now 0.0005"),
        ({"times": [0.001]}, "times so far"),
        ({"columns": None}, r"columns was \['left'\]"),
        ({"adaptivity": None}, "adaptivity was InterfaceTracking and is now not given"),
        ({"adaptivity": InterfaceTracking(4, 0.2)}, "adaptivity.threshold was 0.1 and is now 0.2"),
    ],
)
def test_another_run_is_named(change, named, unbroken):
    out, _ = unbroken
    before = contents(out)
    with pytest.raises(gp.InputError, match=f"checkpoint of another run: .*{named}"):
        run_drop(out, resume=True, **change)
    assert contents(out) == before


def test_cases_and_scripts_do_not_resume_each_other(unbroken, tmp_path):
    case = write_case(tmp_path / "case.toml", FRONT | {"time.end": 0.001})
    with pytest.raises(gp.InputError, match="from a model in Python"):
        run_case(case, unbroken[0], resume=True)
    run_case(case, tmp_path / "out")
    with pytest.raises(gp.InputError, match="from a case"):
        run_drop(tmp_path / "out", resume=True)


def test_random_data_and_fields_that_do_not_compare_may_change(tmp_path):
    @dataclass(frozen=True)
    class Labelled(AllenCahn):
        label: str = field(default="", compare=False)

    rng = np.random.default_rng(0)
    for end in (1, 2):
        model = Labelled(0.1, label=f"up to {end}")
        last = run_model(model, line(), lambda x: rng.random(x.shape), tmp_path, dt=1, end=end, resume=True)
    assert last.step == 2 and read_csv(tmp_path / "history.csv")["energy"][-1] == model.energy(last.u)
    with pytest.raises(gp.InputError, match=r"model\.lambda_ was 0\.1 and is now 0\.2"):
        run_model(Labelled(0.2), line(), 0.0, tmp_path, dt=1, end=3, resume=True)


def test_coupled_fields_name_the_formula_that_has_changed(tmp_path):
    def run(source):
        equation = gp.problems.FieldEquation("diffusion", source=source)
        model = gp.problems.CoupledFields({"a": equation, "b": equation})
        return run_model(model, line(), {"a": 1.0, "b": 0.0}, tmp_path, dt=1, end=1, resume=True)

    assert run("a - b").step == run("a-b").step == 1
    with pytest.raises(gp.InputError, match=r"model\.fields\[a\]\.source was 'a-b' and is now 'a'"):
        run("a")


def test_a_space_of_ones_own_resumes_but_needs_its_script(tmp_path):
    space = UniformSpace(line().level)
    for end in (1, 2):
        last = run_model(DECAY, space, 1.0, tmp_path, dt=0.5, end=end, resume=True)
    assert last.step == 4 and last.u.space is space
    with pytest.raises(gp.InputError, match="UniformSpace, which only the script"):
        load_field(tmp_path)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"overwrite": False}, "resume=True"),
        ({"model": AllenCahn}, "takes a model"),
        ({"end": 0}, "end must lie after"),
        ({"dt": None}, "give dt"),
        ({"times": 0.5}, "list of times"),
        ({"stepper": "direct"}, "stepper is"),
        ({"columns": {"a": 1.0}}, "functions of the state"),
        ({"columns": {"a,b": lambda state: 1}}, "without commas"),
        ({"columns": {"time": lambda state: 1}}, "has that column already"),
        ({"columns": {"a": lambda state: state.u}}, "one real number"),
        ({"model": drop(food="level"), "u": {"phi": 1.0, "level": 1.0}, "columns": None}, "'level' is taken"),
    ],
)
def test_bad_input_leaves_the_earlier_result(change, cause, unbroken):
    out, _ = unbroken
    before = contents(out)
    with pytest.raises(gp.InputError, match=cause):
        run_drop(out, **{"overwrite": True} | change)
    assert contents(out) == before


def test_progress_without_an_energy(tmp_path, capsys):
    run_model(DECAY, line(), 1.0, tmp_path, dt=1, end=2)
    assert "100% t = 2/2, 6 functions [" in capsys.readouterr().err


def test_the_start_takes_the_models_projection_and_the_steppers_solver():
    class Doubling(AllenCahn):
        def project(self, space, f):
            return gp.Field(space, 2 * super().project(space, f).coefficients)

    class Counting(gp.solvers.DirectSolver):
        solves = 0

        def solve(self, *arguments, **options):
            self.solves += 1
            return super().solve(*arguments, **options)

    assert Doubling(0.1).initial_state(line(), 0.25).u(0.3) == pytest.approx(0.5)
    solver = Counting()
    stepper = gp.solvers.GeneralizedAlpha(newton=gp.solvers.Newton(linear_solver=solver))
    first = next(AllenCahn(0.1).run(line(), 0.25, dt=1, end=1, stepper=stepper))
    assert first.u(0.3) == pytest.approx(0.25) and solver.solves == 1
