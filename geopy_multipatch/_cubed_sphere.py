"""The unit sphere as six exact NURBS patches, one over each face of the inscribed cube.

The stereographic projection from the south pole takes circles to circles. So it takes the top face, which
four great circles bound, to a planar region within four arcs, and that is a rational biquadratic patch.
The inverse projection is quadratic, which makes the face a rational patch of degree 4.
"""

import math

import numpy as np

from geopy import geo
from geopy.extend import Array

_QUARTIC_KNOTS = [0] * 5 + [1] * 5

# The rotations that take the top of a cube to its faces at low and high x, y and z.
_TURNS = (
    [[0, 0, -1], [0, 1, 0], [1, 0, 0]],
    [[0, 0, 1], [0, 1, 0], [-1, 0, 0]],
    [[1, 0, 0], [0, 0, -1], [0, 1, 0]],
    [[1, 0, 0], [0, 0, 1], [0, -1, 0]],
    [[1, 0, 0], [0, -1, 0], [0, 0, -1]],
    [[1, 0, 0], [0, 1, 0], [0, 0, 1]],
)


def on_each_face(top: geo.NurbsPatch) -> list[geo.NurbsPatch]:
    """Six turned copies of a patch about the positive z axis: towards −x, x, −y, y, −z and z."""
    return [top.transformed(turn) for turn in _TURNS]


def top_face() -> geo.NurbsPatch:
    """The part z ≥ |x|, |y| of the unit sphere. Its parameters follow x and y, so its normal is outward."""
    flat = _projected_top_face()
    w = flat.weights
    x = w * flat.points[..., 0]
    y = w * flat.points[..., 1]

    # The inverse projection is (x, y) ↦ (2x, 2y, 1 − x² − y²) / (1 + x² + y²), here with both parts times w².
    radius_squared = _product(x, x) + _product(y, y)
    numerators = [2 * _product(x, w), 2 * _product(y, w), _product(w, w) - radius_squared]
    weights = _product(w, w) + radius_squared

    points = np.stack(numerators, axis=-1) / weights[..., None]
    return geo.NurbsPatch(4, [_QUARTIC_KNOTS] * 2, points, weights / weights.mean())


def _projected_top_face() -> geo.NurbsPatch:
    """The image of the top face under (x, y, z) ↦ (x, y) / (1 + z)."""
    # The great circle z = −y becomes the circle of radius √2 about (0, 1). The face has 30° of it.
    half_angle = math.radians(15)
    down = -math.pi / 2
    bottom = geo.arc(math.sqrt(2), down - half_angle, down + half_angle, center=(0, 1))
    top = bottom.points * [1, -1]

    # The middle row of control points lies on the x axis, and reaches as far out as the arcs' do.
    reach = top[1, 1]
    middle = np.array([(-reach, 0), (0, 0), (reach, 0)])

    net = np.stack([bottom.points, middle, top], axis=1)
    (knots,) = bottom.knots
    return geo.NurbsPatch(2, [knots, knots], net, np.outer(bottom.weights, bottom.weights))


def _product(first: Array, second: Array) -> Array:
    """The Bernstein coefficients (5, 5) of the product of two biquadratics, from theirs (3, 3)."""
    # Without their binomial factors, Bernstein polynomials multiply as powers do: the indices add up.
    first = first * _binomials(2)
    second = second * _binomials(2)
    product = np.zeros((5, 5))
    for i, j in np.ndindex(3, 3):
        product[i : i + 3, j : j + 3] += first[i, j] * second
    return product / _binomials(4)


def _binomials(degree: int) -> Array:
    """The factor of each Bernstein polynomial in two variables."""
    row = np.array([math.comb(degree, k) for k in range(degree + 1)], dtype=float)
    return np.outer(row, row)
