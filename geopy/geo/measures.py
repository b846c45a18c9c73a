"""The length, area or volume of a patch, by adaptive quadrature."""

from itertools import product

import numpy as np

from geopy._base.arrays import Array, Mask
from geopy._tensor_product.sums import outer
from geopy.geo.sampling import Boxes, Map, sample, smooth_boxes

# The Gauss rules that are tried in turn, by their points in each direction.
_FIRST_RULES = (3, 5, 8, 12)
_RULES_AFTER_BISECTION = (8, 12)

_TOLERANCE = 2e-12  # relative, between two rules; Geometry.measure promises about 11 digits
_LEAST_SHARE = 1e-2  # of the tolerance of the whole, divided among the boxes however small they are

# |det DF| of a folded patch has a kink and never settles, so the bisection needs limits.
_MOST_ROUNDS = 30
_MOST_POINTS_PER_ROUND = 2_000_000


def integrate(patch: Map) -> float:
    """The measure ∫ |det DF| dξ. Boxes get higher Gauss rules until two agree, and are then bisected."""
    total = 0.0  # of the boxes that have settled
    boxes = smooth_boxes(patch)  # those that have not
    rules: tuple[int, ...] = _FIRST_RULES

    for _ in range(_MOST_ROUNDS):
        values = _gauss(patch, boxes, rules[0])
        for count in rules[1:]:
            previous = values
            values = _gauss(patch, boxes, count)
            rough = _disagree(previous, values, boxes, whole=total + values.sum())

            total += values[~rough].sum()
            if not rough.any():
                return float(total)
            boxes = boxes.select(rough)
            values = values[rough]

        points_of_next_round = len(values) * (2 * rules[-1]) ** patch.ndim
        if points_of_next_round > _MOST_POINTS_PER_ROUND:
            break
        boxes = _bisected(boxes)
        rules = _RULES_AFTER_BISECTION

    return float(total + values.sum())


def oriented_measure(jacobian: Array) -> Array:
    """The tangent, the normal or the determinant (components, ...), whose length is the local measure."""
    rdim, ndim = jacobian.shape[:2]
    if ndim == 1:
        return jacobian[:, 0]
    if rdim == 2:
        determinant = jacobian[0, 0] * jacobian[1, 1] - jacobian[0, 1] * jacobian[1, 0]
        return determinant[None]

    normal = np.cross(jacobian[:, 0], jacobian[:, 1], axis=0)
    if ndim == 2:
        return normal
    return (normal * jacobian[:, 2]).sum(axis=0, keepdims=True)


def _gauss(patch: Map, boxes: Boxes, count: int) -> Array:
    """The measure of each box's image, by the Gauss rule with ``count`` points in each direction."""
    nodes, weights = np.polynomial.legendre.leggauss(count)
    unit_nodes = (nodes + 1) / 2  # from [-1, 1] to [0, 1]
    unit_weights = outer([weights[:, None] / 2] * patch.ndim)[:, 0]

    means = []
    for jacobian in sample(patch, boxes, unit_nodes, order=1):
        density = np.linalg.norm(oriented_measure(jacobian), axis=0)
        means.append(unit_weights @ density)
    return np.concatenate(means) * boxes.volumes


def _disagree(previous: Array, values: Array, boxes: Boxes, whole: float) -> Mask:
    """Where two rules differ too much, compared with the box's own measure and its share of the whole."""
    share = np.maximum(boxes.volumes, _LEAST_SHARE / boxes.number)
    return np.abs(values - previous) > _TOLERANCE * (values + share * whole)


def _bisected(boxes: Boxes) -> Boxes:
    """The 2^ndim children of each box."""
    half = boxes.widths / 2
    children = []
    for corner in product((0, 1), repeat=len(half)):
        lower = boxes.lower + np.array(corner)[:, None] * half
        children.append(Boxes(lower, lower + half))
    return Boxes.joined(children)
