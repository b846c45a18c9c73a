"""Where steps end, and how well adaptive ones follow their tolerance."""

from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import geopy as gp
from geopy.stepping.time_steps import TimeSteps

MODEL = gp.problems.CahnHilliard(0.01)
SPACE = gp.BSplineSpace(gp.CartesianMesh(gp.geo.interval(), 16, nquad=4), 3)


def wave(x):
    return 0.1 * np.cos(2 * np.pi * x)


@given(*3 * [st.integers(1, 99)], st.sampled_from([-14, -2, 7]), st.sampled_from([None, 0.1]))
def test_steps_land_on_every_snapshot_without_slivers(dt, every, end, exponent, tolerance):
    def scaled(count):
        return float(f"{count}e{exponent}")

    steps = TimeSteps(scaled(dt), scaled(10 * end), tolerance, scaled(every))
    time = 0.0
    snapshots = []
    while time < steps.end:
        size, target, is_snapshot = steps.next(time, steps.dt)
        assert size == pytest.approx(target - time, rel=1e-9, abs=0)
        assert scaled(0.49) < size <= 1.05 * steps.dt
        time = target
        if is_snapshot:
            snapshots.append(time)
    assert snapshots == [*map(scaled, range(every, 10 * end, every)), steps.end]


@pytest.mark.parametrize("tolerance", [None, 0.03])
def test_snapshots_and_the_end_are_exact(tolerance):
    states = list(MODEL.run(SPACE, wave, dt=0.04, end=0.37, every=0.1, tolerance=tolerance))
    assert [state.time for state in states if state.snapshot] == [0, 0.1, 0.2, 0.3, 0.37]
    assert all(b.time == pytest.approx(a.time + b.dt) and b.step == a.step + 1 for a, b in pairwise(states))
    assert list(MODEL.evolve(states[-1], dt=0.04, end=0.37)) == []


# A constant with |u| < 1/√3 is unstable: round-off grows, and may separate the phases. So the constant lies
# outside that range. Zero lies inside, but has no round-off to grow.
@pytest.mark.parametrize("u", [0.0, 0.8, wave], ids=["zero", "constant", "wave"])
def test_steps_keep_growing_at_rest(u):
    states = list(MODEL.run(SPACE, u, dt=1e-3, end=1e5, tolerance=0.03))
    assert len(states) < 70
    assert states[-1].dt > 1e4


@pytest.mark.parametrize("tolerance", [None, 0.01])
def test_steps_land_on_the_times_that_are_asked_for(tolerance):
    model = gp.problems.Transient(gp.residual_form(lambda u, v, q: u * v))
    space = gp.BSplineSpace(gp.CartesianMesh(gp.geo.interval(), nquad=2), degree=1)
    times = [0.77, 3 * 0.1, 0.3, 0.013, -1, 0, 0.5, 1 - 1e-16, 2]
    states = list(model.run(space, 1.0, dt=0.1, end=1, tolerance=tolerance, every=0.5, times=times))
    assert [state.time for state in states if state.snapshot] == [0, 0.013, 3 * 0.1, 0.5, 0.77, 1]
    with pytest.raises(gp.InputError, match="list of times"):
        model.run(space, 1.0, dt=0.1, end=1, times=0.5)
