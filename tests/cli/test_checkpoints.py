"""Saved states. The samples in tests/data/checkpoints were written by a release: never write them again.

Each holds the exact representation, in its space, of a polynomial or of a known spline; so a change to the
numbering or the scaling of a basis shows here as a wrong value.
"""

import shutil

import numpy as np
import pytest
from case_samples import DATA, FRONT, read_csv, tables
from hypothesis import given, settings
from hypothesis import strategies as st

import geopy as gp
from geopy_cli import Case, load_field, load_state, run_case
from geopy_cli._checkpoint import Encoder

SAMPLES = DATA / "checkpoints"
GRID = np.linspace(0.013, 0.991, 23)


def periodic_spline(x, y):
    """Quadratic and C¹ in x with period 1 and a knot at 1/2, times a polynomial in y."""
    return np.where(x < 0.5, x * (0.5 - x), (x - 0.5) * (x - 1)) * (1 + y - 3 * y**2) + 0.1 * y


EXACT = {
    "format_1_hierarchical": lambda x, y: 0.2 + x - 0.7 * y + 0.5 * x**2 * y - 0.3 * x * y**2,
    "format_1_periodic": periodic_spline,
    "format_1_three_patch": lambda x, y: 0.2 + x - 0.7 * y + 0.5 * x**2 - 0.3 * y**2 + 0.4 * x * y,
}


@pytest.mark.parametrize("name", EXACT)
def test_sample_has_its_point_values(name):
    state = load_state(SAMPLES / f"{name}.npz")
    assert (state.step, state.time, state.dt, state.next_dt) == (3, 0.375, 0.125, 0.25)
    assert (state.u.space.msh.nlevels, state.formulation, state.others) == (3, "primal", {})
    xi = np.meshgrid(GRID, GRID)
    for number, patch in enumerate(state.u.space.msh.geometry.patches):
        exact = EXACT[name](*patch.map(*xi))
        np.testing.assert_allclose(state.u.at_parameters(*xi, patch=number), exact, rtol=0, atol=1e-9)
        np.testing.assert_allclose(state.udot.at_parameters(*xi, patch=number), -2 * exact, rtol=0, atol=1e-9)


@pytest.mark.parametrize("name", ["format_2_l_shape", "format_2_thick_l_shape"])
def test_sample_with_several_fields(name):
    """Its fields and rates are multiples of one polynomial, on a hierarchy over a C0Space."""
    state = load_state(SAMPLES / f"{name}.npz")
    assert (state.formulation, state.name, state.u.space.msh.nlevels) == ("mixed", "u", 2)
    assert (list(state.fields), list(state.rates)) == (["u", "mu", "c"], ["u", "c"])
    assert state.chemical_potential is state.fields["mu"]

    geometry = state.u.space.msh.geometry
    xi = np.meshgrid(*[GRID[::3]] * geometry.ndim)
    for number, patch in enumerate(geometry.patches):
        x, y, *z = patch.map(*xi)
        exact = EXACT["format_1_hierarchical"](x, y) + sum(z) * x
        for factor, field in enumerate([*state.fields.values(), *state.rates.values()], 1):
            np.testing.assert_allclose(field.at_parameters(*xi, patch=number), factor * exact, atol=1e-9)


@pytest.mark.parametrize("name", ["format_3_analytic", "format_3_nurbs"])
def test_sample_of_a_script(name):
    """Its fields and rates are multiples of x, on a hierarchy over a space with knots of its own."""
    state = load_state(SAMPLES / f"{name}.npz")
    assert (list(state.fields), list(state.rates), state.u.space.msh.nlevels) == (
        ["a", "b", "c"],
        ["a", "c"],
        2,
    )

    r, t = np.meshgrid(GRID, GRID)
    x, y = state.u.space.msh.geometry.map(r, t)
    if name == "format_3_analytic":
        np.testing.assert_allclose([x, y], [r + t**2 / 2, t + np.sin(r)], rtol=0, atol=1e-12)
    else:
        np.testing.assert_allclose(np.hypot(x, y), 1 + r, rtol=0, atol=1e-12)
    for factor, field in enumerate([*state.fields.values(), *state.rates.values()], 1):
        np.testing.assert_allclose(field.at_parameters(r, t), factor * x, rtol=0, atol=1e-9)


def test_a_run_in_format_2_goes_on(tmp_path, quick_picture):
    """Its folder was written up to t = 0.002."""
    out = shutil.copytree(SAMPLES / "format_2_run", tmp_path / "out")
    case = Case(tables(FRONT))
    run_case(case, out, resume=True)
    run_case(case, tmp_path / "unbroken")
    rows = read_csv(out / "history.csv")
    for name, unbroken in read_csv(tmp_path / "unbroken" / "history.csv").items():
        np.testing.assert_allclose(rows[name], unbroken, rtol=1e-7)


def test_a_state_needs_no_other_file(tmp_path):
    gp.geo_save(gp.geo.ring(), tmp_path / "ring.txt")
    changes = {
        "geometry": {"file": "ring.txt", "scale": 3},
        "adaptivity": None,
        "model.lambda": 4,
        "initial.u": "x",
    }
    case = Case(tables(changes), tmp_path)
    state = case.initial_state()
    (tmp_path / "state.npz").write_bytes(Encoder(case.geometry, {"case": dict(case.settings)}).encode(state))
    (tmp_path / "ring.txt").unlink()
    assert load_field(tmp_path / "state.npz")(3.0, 4.0) == state.u(3.0, 4.0)


def rewritten(path, **changes):
    with np.load(SAMPLES / "format_1_hierarchical.npz", allow_pickle=False) as archive:
        arrays = dict(archive)
    np.savez(path, **(arrays | {name: change(arrays[name]) for name, change in changes.items()}))
    return path


def test_changed_numbers_newer_formats_and_pickles_are_named(tmp_path):
    with pytest.raises(gp.InputError, match="checksum"):
        load_field(rewritten(tmp_path / "a.npz", u=lambda u: u + 1e-15))
    with pytest.raises(gp.InputError, match="checksum"):  # the same bytes, but other numbers
        load_field(rewritten(tmp_path / "a.npz", u=lambda u: u.view(">f8")))
    with pytest.raises(gp.InputError, match="format 4, newer"):
        load_field(rewritten(tmp_path / "a.npz", format=lambda version: version + 3))
    with pytest.raises(gp.InputError, match="damaged, or not a checkpoint"):
        load_field(rewritten(tmp_path / "a.npz", u=lambda u: u.astype(object)))
    with pytest.raises(gp.InputError, match="holds no saved state"):
        load_field(tmp_path)


@settings(max_examples=40)
@given(st.floats(0, 1, exclude_max=True), st.integers(0, 255))
def test_any_damage_is_noticed_or_harmless(tmp_path, share, mask):
    sample = SAMPLES / "format_1_hierarchical.npz"
    data = bytearray(sample.read_bytes())
    place = int(share * len(data))
    data[place] ^= mask
    (tmp_path / "a.npz").write_bytes(data if mask else data[:place])
    try:
        loaded = load_field(tmp_path / "a.npz")
    except gp.InputError as error:
        assert "damaged" in str(error)
    else:
        np.testing.assert_array_equal(loaded.coefficients, load_field(sample).coefficients)
