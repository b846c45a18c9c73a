"""Random patches, and comparisons of maps."""

import numpy as np

from geopy.geo import NurbsPatch


def random_patch(seed, ndim, rdim=3, rational=True):
    """Uneven and repeated knots, and control points that are anywhere."""
    rng = np.random.default_rng(seed)
    degree = rng.integers(1, 5, ndim)
    inner = [np.repeat(np.sort(rng.uniform(0.05, 0.95, 2)), rng.integers(0, p + 1, 2)) for p in degree]
    knots = [np.r_[[0] * (p + 1), middle, [1] * (p + 1)] for p, middle in zip(degree, inner)]
    shape = [len(vector) - p - 1 for vector, p in zip(knots, degree)]
    weights = rng.uniform(0.5, 2, shape) if rational else None
    return NurbsPatch(degree, knots, rng.normal(size=(*shape, rdim)), weights)


def some_parameters(ndim, count=60):
    """Random parameters, a good share of which lie on sides and corners."""
    return np.random.default_rng(1).uniform(-0.1, 1.1, (ndim, count)).clip(0, 1)


def assert_same_map(first, second, tolerance=1e-13):
    assert (first.ndim, first.rdim) == (second.ndim, second.rdim)
    xi = some_parameters(first.ndim)
    np.testing.assert_allclose(first.map(*xi), second.map(*xi), rtol=0, atol=tolerance * second.size)


def assert_same_geometry(first, second, tolerance=1e-13):
    assert len(first.patches) == len(second.patches)
    for ours, theirs in zip(first.patches, second.patches):
        assert_same_map(ours, theirs, tolerance)
    assert joined_sides(first) == joined_sides(second)
    assert {k: set(v) for k, v in first.boundaries.items()} == {
        k: set(v) for k, v in second.boundaries.items()
    }


def joined_sides(geometry):
    return {seen for interface in geometry.interfaces for seen in (interface, interface.reversed())}


def reoriented(patch, rng):
    """The same domain, with its parameters permuted and reversed at random."""
    for direction in np.flatnonzero(rng.integers(0, 2, patch.ndim)):
        patch = patch.reversed(direction)
    return patch.transposed(rng.permutation(patch.ndim))
