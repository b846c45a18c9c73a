"""The example scripts that solve a problem from its residual."""

import pytest
from example_scripts import run

pytestmark = pytest.mark.slow


def test_neo_hookean_block():
    error, energy, work = run("ex_neo_hookean_block", nsub=2, load_steps=8)
    _, same_energy, finer_work = run("ex_neo_hookean_block", nsub=2, load_steps=16, plot=False)
    assert error < 1e-11
    assert energy == pytest.approx(same_energy, rel=1e-10)
    # The error of the trapezoidal rule falls fourfold, so extrapolation removes it.
    assert (4 * finer_work - work) / 3 == pytest.approx(energy, rel=1e-5)


@pytest.mark.parametrize("pair", ["TH", "SG"])
def test_navier_stokes_from_its_residual(pair):
    assert max(run("ex_navierstokes_residual", pair=pair, nsub=6, plot=pair == "TH")) < 1e-9
