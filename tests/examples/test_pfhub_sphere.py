"""PFHub's benchmark 1d as it ships."""

from itertools import islice

import numpy as np
import pytest

from geopy_cli import load_case

pytestmark = pytest.mark.slow

RADIUS = 100
TENSION = 0.4**3 * np.sqrt(20) / 6


def energy_of_cap(u, radius):
    """That of the rim of one cap that holds the mass of u."""
    share = (u.integral() / (4 * np.pi * radius**2) - 0.3) / 0.4
    return TENSION * 4 * np.pi * radius * np.sqrt(share * (1 - share))


def test_a_cap_at_rest_has_the_energy_of_its_rim():
    """The cap is oblique to all patches. Its rim follows from the mass. Its interface starts too wide."""
    cap = {
        "initial.u": "0.5 + 0.2 * tanh(100 * (1.2 - acos((x + 2*y + 2*z) / 300)) / 3)",
        "time.end": 100,
        "output": None,
    }
    first, *_, last = load_case("pfhub_1d", cap).states()
    exact = energy_of_cap(last.u, RADIUS)
    assert first.energy > 1.03 * exact
    assert last.energy == pytest.approx(exact, rel=0.01)


def test_a_small_sphere_ripens_to_one_cap():
    """The whole run, on a fifth of the radius with elements of about the same size."""
    radius = RADIUS // 5
    initial = load_case("pfhub_1d").settings["initial.u"].replace(f"z/{RADIUS}", f"z/{radius}")
    small = {"geometry.scale": radius, "space.nsub": 11, "initial.u": initial, "output": None}
    states = list(load_case("pfhub_1d", small).states())
    energies = [state.energy for state in states]
    assert states[-1].time == 1e4
    assert np.diff(energies).max() < 1e-9 * energies[-1]
    assert energies[-1] == pytest.approx(energy_of_cap(states[-1].u, radius), rel=0.01)


def test_the_energy_falls_and_the_mass_stays():
    first, second = islice(load_case("pfhub_1d").states(), 2)
    assert second.energy < first.energy
    assert second.u.integral() == pytest.approx(first.u.integral(), rel=1e-12)
