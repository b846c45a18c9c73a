"""The notched square: with a wide crack in the quick tests, and as the manual has it in the slow ones."""

import runpy
from pathlib import Path

import numpy as np
import pytest
from example_scripts import run

from geopy_hierarchical import InterfaceTracking

SCRIPT = Path(__file__).parents[2] / "examples" / "notched_square.py"


def peak(states):
    return max(state.force for state in states)


def ridge(d, x):
    """The height of the most damage at each x."""
    y = np.linspace(0, 1, 401)
    values = d(np.array(x)[:, None], y)
    assert values.max(axis=1).min() > 0.95
    return np.array([y[row >= row.max() - 0.01].mean() for row in values])


def assert_right_cracks(runs, element_size):
    # The crack opens in the elements above the middle line or in those below, as round-off decides.
    pulled = runs["pulled"][-1]
    assert ridge(pulled.damage, [0.6, 0.8, 1.0]) == pytest.approx(0.5, abs=element_size / 2)
    assert pulled.force < 0.07 * peak(runs["pulled"])

    sheared = runs["sheared"][-1].damage
    heights = ridge(sheared, [0.55, 0.7, 0.85])
    drops = -np.diff(heights)
    assert drops[0] > drops[1] > 0.05  # it starts steeply, and flattens
    assert heights[-1] < 0.1
    assert sheared(np.linspace(0.5, 0.9, 20), 0.7).max() < 0.2  # no twin runs upwards


def test_a_coarse_square_cracks_straight_or_in_a_curve():
    crack = runpy.run_path(SCRIPT)["crack"]  # without the picture, which takes a while
    tracking = InterfaceTracking(levels=3, threshold=0.2, start="adapted")
    adaptive = {
        case: crack(case, 0.06, nsub=4, every=4, adaptivity=tracking) for case in ("pulled", "sheared")
    }
    assert_right_cracks(adaptive, element_size=1 / 32)


@pytest.mark.slow
def test_the_adaptive_mesh_gives_the_force_of_the_uniform_one():
    adaptive, uniform = run("notched_square", length_scale=0.06, nsub=4, levels=3, every=2, compare=True)
    for case, states in adaptive.items():
        assert peak(states) == pytest.approx(peak(uniform[case]), rel=0.005)
        assert states[-1].crack_energy == pytest.approx(uniform[case][-1].crack_energy, rel=0.005)


@pytest.mark.slow
def test_the_square_of_the_manual():
    """The forces are those of ``notched_square.py --uniform``, which takes too long for a test."""
    adaptive, _ = run("notched_square")
    assert_right_cracks(adaptive, element_size=1 / 128)
    assert peak(adaptive["pulled"]) == pytest.approx(0.7062, rel=0.002)
    assert peak(adaptive["sheared"]) == pytest.approx(0.5474, rel=0.002)
    assert max(states[-1].damage.space.ndof for states in adaptive.values()) < 17226 / 4
