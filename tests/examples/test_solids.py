"""The example scripts of elasticity, beams and shells."""

import pytest
from example_scripts import run


@pytest.mark.slow
def test_plate_with_hole():
    concentration, error = run("ex_plane_strain_plate", nsub=8)
    assert concentration == pytest.approx(3, rel=0.02)
    assert error < 0.01


@pytest.mark.slow
def test_horseshoe():
    sag, stored, work = run("ex_lin_elast_horseshoe", degree=2, nsub=(1, 4, 1))
    assert sag > 0
    assert stored == pytest.approx(work / 2, rel=1e-9)


def test_beam():
    error, moment = run("ex_BE_beam_static", degree=4, nsub=2)
    assert error < 1e-12
    assert moment == pytest.approx(-37.5)


@pytest.mark.slow
def test_scordelis_lo_roof():
    assert run("ex_KL_shell_scordelis_lo_roof") == pytest.approx(-0.3005925, rel=1e-4)
