import pytest

import geopy as gp
from geopy.problems import EulerBernoulliBeam


def splines(length=1, nsub=3, degree=4):
    return gp.BSplineSpace(gp.CartesianMesh(gp.geo.interval(0, length), nsub, nquad=degree + 1), degree)


@pytest.mark.parametrize("length", [1e-6, 1e4])
@pytest.mark.parametrize(
    ("pinned", "guided", "at", "deflection", "moment"),
    [
        ([1, 2], [], 0.5, 5 / 384, -1 / 8),
        ([1, 2], [1, 2], 0.5, 1 / 384, -1 / 24),
        ([2], [2], 0, 1 / 8, 0),
        ([1], [2], 1, 5 / 24, -1 / 2),
    ],
)
def test_textbook_beams_under_a_uniform_load(length, pinned, guided, at, deflection, moment):
    beam = EulerBernoulliBeam(EI=2, f=2, drchlt_sides=pinned, rotation_sides=guided)
    u = beam.solve(splines(length))
    assert u(at * length) / length**4 == pytest.approx(deflection, rel=1e-11)
    assert beam.bending_moment(u)(at * length) / (2 * length**2) == pytest.approx(moment, abs=1e-11)


def test_a_tapered_cantilever_keeps_its_digits_on_a_fine_mesh():
    beam = EulerBernoulliBeam(
        EI=lambda x: 1 / (1 + x), drchlt_sides=[1], rotation_sides=[1], end_moment={2: 6}
    )
    assert beam.solve(splines(nsub=300, degree=3)).l2_error(lambda x: 3 * x**2 + x**3) < 1e-10


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ({"drchlt_sides": [1]}, "rigid body"),
        ({"rotation_sides": [1, 2]}, "rigid body"),
        ({"drchlt_sides": [1, 2], "end_force": {2: 1}}, "both"),
        ({"drchlt_sides": [1, 2], "end_moment": 1}, "dicts by end"),
        ({"drchlt_sides": [1, 2], "EI": lambda x: x - 0.5}, "positive"),
    ],
)
def test_bad_input(data, message):
    with pytest.raises(gp.InputError, match=message):
        EulerBernoulliBeam(**{"EI": 1} | data).solve(splines())
