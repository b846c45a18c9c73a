import numpy as np
import pytest
from geometry_samples import some_parameters

import geopy as gp
from geopy import geo
from geopy.errors import InputError

SADDLE = (
    lambda u, v: [u - 0.5, v - 0.5, (u - 0.5) ** 2 - (v - 0.5) ** 2],
    lambda u, v: [[1, 0], [0, 1], [2 * u - 1, 1 - 2 * v]],
    lambda u, v: [np.zeros((2, 2)), [[0, 0], [0, 0]], [[2, 0], [0, -2]]],
)


def test_functions_give_what_the_same_nurbs_gives():
    ours, nurbs = (
        patch.scaled([1, 2, 3]).rotated(1, [1, 1, 0], center=[0, 1, 0])
        for patch in (gp.geo_load(SADDLE), geo.hyperbolic_paraboloid())
    )
    xi = some_parameters(2)
    for method in ("map", "map_der", "map_der2"):
        np.testing.assert_allclose(getattr(ours, method)(*xi), getattr(nurbs, method)(*xi), atol=1e-13)
    assert ours.measure == pytest.approx(nurbs.measure, rel=1e-12)
    cell = [xi[0, :6].reshape(2, 3), xi[1, :12].reshape(4, 3)], np.full((2, 3), 0.5), 0
    np.testing.assert_allclose(ours.derivatives(*cell), nurbs.derivatives(*cell), atol=1e-13)


def test_curves_may_leave_out_brackets():
    assert geo.AnalyticPatch(lambda t: t + t**2, lambda t: 1 + 2 * t, lambda t: 2).measure == pytest.approx(2)
    helix = geo.AnalyticPatch(
        lambda t: [np.cos(30 * t), np.sin(30 * t), 40 * t],
        lambda t: [-30 * np.sin(30 * t), 30 * np.cos(30 * t), 40],
    )
    assert (helix.measure, helix.orientation) == (pytest.approx(50, rel=1e-12), 1)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: geo.AnalyticPatch(*SADDLE[:2]).map_der2(0, 0), "give AnalyticPatch a map_der2"),
        (lambda: geo.AnalyticPatch(SADDLE[0], lambda u, v: [[1, 0], [0, 1]]), "map_der must return 3 x 2"),
        (
            lambda: geo.AnalyticPatch(lambda u, v: [u + v, v], lambda u, v: [[1, 0], [1, 1]]),
            r"\[0\]\[1\] is 0",
        ),
        (
            lambda: geo.AnalyticPatch(np.log, np.reciprocal).map(0),
            r"map returned -inf at the parameters \(0\)",
        ),
        (lambda: geo.AnalyticPatch(lambda *xi: xi, SADDLE[1]), "give ndim"),
        (lambda: geo.AnalyticPatch(SADDLE[0], None), "map_der must be a function"),
    ],
)
def test_faults_are_named(call, message):
    with pytest.raises(InputError, match=message):
        call()
