"""The example scripts of phase fields, and PFHub's benchmark as it ships."""

from itertools import islice
from pathlib import Path

import numpy as np
import pytest
from example_scripts import run
from pfhub_mixed import free_energies

from geopy_cli import load_case

pytestmark = pytest.mark.slow


def test_allen_cahn_circle_shrinks_by_its_curvature():
    assert run("ex_allen_cahn", lambda_=5e-4, levels=4) == pytest.approx(1, abs=0.01)


def test_spinodal_decomposition_lowers_the_energy_and_keeps_the_mass():
    energies, drift = run("ex_cahn_hilliard_square", lambda_=2.5e-3, levels=3, end=0.15)
    assert (np.diff(energies) < 0).all() and energies[-1] < 0.9 * 0.25 and drift < 1e-13


def test_fichera_spinodal_steps_with_100_000_unknowns_and_no_factorisation(monkeypatch):
    monkeypatch.setattr("geopy.solvers.DirectSolver.solve", lambda *_: pytest.fail("it factorised"))
    case = load_case(Path(__file__).parents[2] / "examples" / "fichera_spinodal.toml")
    start, after = islice(case.states(), 2)
    assert sum(field.space.ndof for field in after.fields.values()) > 100_000
    assert case.model.energy(after.u) < case.model.energy(start.u)


def test_pfhub_1b_has_the_energies_of_spectral_computations(tmp_path):
    history = run("pfhub", folder=tmp_path, variants=["1b"], end=20)["1b"]
    energies = history["energy"][np.isin(history["time"], [5, 10, 20])]
    assert energies == pytest.approx([317.02, 304.12, 209.43], rel=2.5e-3)


def test_pfhub_1c_starts_as_with_a_mixed_method():
    case = load_case("pfhub_1c", {"time.end": 10})
    energies = [case.model.energy(state.u) for state in case.states() if state.time in (5, 10)]
    assert energies == pytest.approx(free_energies([5, 10], size=10), rel=1e-3)


def test_pfhub_1c_has_the_energies_of_spectral_elements():
    """They are of degree 6 and size 5, with steps of 0.025. The primal form is off by 0.5% at t = 20."""
    case = load_case("pfhub_1c", {"time.end": 50})
    energies = [case.model.energy(state.u) for state in case.states() if state.time in (5, 10, 20, 50)]
    assert energies == pytest.approx([31.611, 29.284, 21.298, 17.871], rel=1e-3)
