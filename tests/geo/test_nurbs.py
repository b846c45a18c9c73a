import numpy as np
import pytest
from geometry_samples import assert_same_map, random_patch, some_parameters
from hypothesis import given
from hypothesis import strategies as st
from scipy.interpolate import BSpline

from geopy import geo
from geopy.errors import InputError

patches = st.builds(random_patch, st.integers(0, 999), st.integers(1, 3), rational=st.booleans())


@pytest.mark.parametrize("seed", range(4))
def test_a_curve_and_its_derivatives_agree_with_scipy(seed):
    curve = random_patch(seed, 1, rational=False)
    (t,) = some_parameters(1)
    spline = BSpline(curve.knots[0], curve.points, curve.degree[0])
    for order, ours in enumerate([curve.map(t), curve.map_der(t)[:, 0], curve.map_der2(t)[:, 0, 0]]):
        np.testing.assert_allclose(ours, spline(t, order).T, atol=1e-10)


@given(patches, st.lists(st.integers(1, 99), max_size=6, unique=True), st.integers(0, 2))
def test_knot_insertion_keeps_the_map(patch, knots, direction):
    direction %= patch.ndim
    finer = patch.insert_knots(direction, np.divide(knots, 100))
    assert len(finer.knots[direction]) == len(patch.knots[direction]) + len(knots)
    assert finer.rational == patch.rational
    assert_same_map(finer, patch)


@given(patches, st.lists(st.integers(0, 3), min_size=3, max_size=3))
def test_degree_elevation_keeps_the_map_and_its_continuity(patch, times):
    higher = patch.elevate_degree(times[: patch.ndim])
    assert higher.degree == tuple(p + t for p, t in zip(patch.degree, times))
    assert np.array_equal(higher.continuity(0), patch.continuity(0))
    assert_same_map(higher, patch)


def test_refinement_is_exact_on_hundreds_of_strongly_graded_knots():
    curve = random_patch(3, 1)
    finer = curve.insert_knots(0, np.geomspace(1e-12, 0.99, 500)).elevate_degree(5)
    assert_same_map(finer, curve, 1e-14)
    assert curve.weights.min() - 1e-14 <= finer.weights.min()


def test_sides_reversal_and_transposition():
    patch = random_patch(0, 3)
    u, v, w = some_parameters(3)
    for ours, expected in [
        (patch.side(1).map(v, w), patch.map(0, v, w)),
        (patch.side(4).map(u, w), patch.map(u, 1, w)),
        (patch.reversed(1).map(u, 1 - v, w), patch.map(u, v, w)),
        (patch.transposed([1, 2, 0]).map(v, w, u), patch.map(u, v, w)),
    ]:
        np.testing.assert_allclose(ours, expected, atol=1e-12)


def test_motions():
    square = geo.square()
    assert square.scaled([2, 3]).translated([1, 1]).map(1, 1).tolist() == [3, 4]
    assert square.rotated(np.pi / 2, center=[1, 0]).map(1, 1).tolist() == [0, 0]
    assert square.rotated(np.pi / 2, axis=[1, 0, 0]).map(1, 1).tolist() == [1, 0, 1]
    assert square.translated([0, 0, 2]).map(1, 1).tolist() == [1, 1, 2]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda p: p.insert_knots(2, [0.5]), "directions 0 to 1"),
        (lambda p: p.insert_knots(0, [1]), "strictly between"),
        (lambda p: p.insert_knots(0, [0.5] * 3), "more than 2 times"),
        (lambda p: p.elevate_degree(-1), "at least 0"),
        (lambda p: p.side(5), "sides 1 to 4"),
        (lambda p: p.transposed([0, 0]), "each direction"),
        (lambda p: p.scaled(0), "singular"),
        (lambda p: p.scaled(np.nan), "finite"),
        (lambda p: p.transformed(np.eye(3)), "2 columns"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(InputError, match=message):
        call(geo.square())
