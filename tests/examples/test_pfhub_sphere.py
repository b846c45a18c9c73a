"""PFHub's benchmark 1d as it ships."""

from itertools import islice

import numpy as np
import pytest

from geopy_cli import load_case

pytestmark = pytest.mark.slow

RADIUS = 100
TENSION = 0.4**3 * np.sqrt(20) / 6


def test_a_cap_at_rest_has_the_energy_of_its_rim():
    """The cap is oblique to all patches. Its rim follows from the mass. Its interface starts too wide."""
    cap = {
        "initial.u": "0.5 + 0.2 * tanh(100 * (1.2 - acos((x + 2*y + 2*z) / 300)) / 3)",
        "time.end": 100,
        "output": None,
    }
    first, *_, last = load_case("pfhub_1d", cap).states()
    share = (last.u.integral() / (4 * np.pi * RADIUS**2) - 0.3) / 0.4
    rim = 4 * np.pi * RADIUS * np.sqrt(share * (1 - share))
    assert first.energy > 1.03 * TENSION * rim
    assert last.energy == pytest.approx(TENSION * rim, rel=0.01)


def test_the_energy_falls_and_the_mass_stays():
    first, second = islice(load_case("pfhub_1d").states(), 2)
    assert second.energy < first.energy
    assert second.u.integral() == pytest.approx(first.u.integral(), rel=1e-12)
