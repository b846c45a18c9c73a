"""The example scripts that keep data on the mesh."""

import numpy as np
import pytest
from example_scripts import run

pytestmark = pytest.mark.slow


def test_topology_of_a_cantilever():
    error, compliances, density = run("ex_topology_cantilever", nsub=10, steps=25)
    assert error < 1e-6
    assert (np.diff(compliances) < 0).all()
    assert compliances[-1] < compliances[0] / 3
    assert density.integral() == pytest.approx(0.4 * 2)

    rows = density.values.reshape(10, 20)
    assert rows == pytest.approx(rows[::-1], abs=1e-6)  # mirrored, the load only changes its sign


def test_the_stress_in_a_plastic_tube_converges_at_second_order():
    coarse = np.array(run("ex_plastic_tube", nsub=4))
    fine = np.array(run("ex_plastic_tube", nsub=8, plot=False))
    assert (fine < 2.5e-3).all()
    assert np.log2(coarse / fine) == pytest.approx(2, abs=0.15)
