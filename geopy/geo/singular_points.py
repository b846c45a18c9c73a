"""The search for a point at which DF loses rank, which is where the local measure J = |det DF| vanishes.

No size of J can count as small: a patch may be tiny, thin, sheared or graded. But a zero looks like one at
every magnification. However small a window round it is, J varies there by a large factor, while near a
regular point it becomes constant. So windows shrink towards the least J for as long as it varies that much.
"""

from typing import NamedTuple

import numpy as np

from geopy._base.arrays import Array
from geopy.geo import sampling
from geopy.geo.geometry import Patch
from geopy.geo.measures import oriented_measure
from geopy.geo.sampling import Boxes

# Where a window is sampled in each direction. The next is half as wide: from one node to the next but one.
# The outer nodes keep off the very corners of a patch, where the formula of a map may give 0/0.
_NODES = np.array([1e-12, 0.25, 0.5, 0.75, 1 - 1e-12])

# Ratios of the least J in a window to the largest.
_SUSPECT = 0.5  # a simple zero between two nodes gives at most 0.2
_ROUND_OFF = 1e-10

# Rounded control points move a zero a little off the patch. So a J that still halves within a window of
# this width, in parameters, counts as zero. A ring whose radii differ by a factor of 10⁴ is still regular.
_NARROWEST = 5e-5

# Tangents that are about to become parallel are no mere grading, so they get the benefit of fewer digits.
_NARROWEST_IF_PARALLEL = 2e-3
_PARALLEL = 1e-2  # J, relative to the product of the lengths of the tangents


class _Lowest(NamedTuple):
    """For each window, the sample with the least J."""

    xi: Array  # (ndim, windows)
    ratio: Array  # J there, relative to the largest in the window
    sine: Array  # J there, relative to the product of the lengths of the tangents


def singular_point(patch: Patch) -> Array | None:
    """The parameters (ndim,) of a point of the closed patch at which DF loses rank, if there is one."""
    jacobian = patch.constant_jacobian
    if jacobian is not None and oriented_measure(jacobian).any():
        return None

    at_least = sampling.SURVEY_BOXES[patch.ndim]
    boxes = sampling.smooth_boxes(patch, at_least)
    windows = boxes  # each stays within its box, since J may jump from one to the next
    width = 1 / at_least

    while boxes.number > 0:
        lowest = _lowest(patch, windows)
        suspect = lowest.ratio < _SUSPECT
        narrowest = np.where(lowest.sine < _PARALLEL, _NARROWEST_IF_PARALLEL, _NARROWEST)
        singular = (lowest.ratio < _ROUND_OFF) | (suspect & (width <= narrowest))
        if singular.any():
            return lowest.xi[:, singular.argmax()]

        width /= 2
        boxes = boxes.select(suspect)
        centers = lowest.xi[:, suspect]
        lower = np.maximum(centers - width / 2, boxes.lower)
        upper = np.minimum(centers + width / 2, boxes.upper)
        windows = Boxes(lower, upper)
    return None


def _lowest(patch: Patch, windows: Boxes) -> _Lowest:
    nodes = []
    ratios = []
    sines = []
    for jacobian in sampling.sample(patch, windows, _NODES, order=1):
        measure = np.linalg.norm(oriented_measure(jacobian), axis=0)  # (nodes, windows)
        node = measure.argmin(axis=0)
        window = np.arange(len(node))
        least = measure[node, window]
        lengths = np.linalg.norm(jacobian[:, :, node, window], axis=0)

        nodes.append(node)
        ratios.append(_share(least, measure.max(axis=0)))
        sines.append(_share(least, lengths.prod(axis=0)))

    index = np.unravel_index(np.concatenate(nodes), (len(_NODES),) * patch.ndim, order="F")
    xi = windows.lower + windows.widths * _NODES[np.array(index)]
    return _Lowest(xi, np.concatenate(ratios), np.concatenate(sines))


def _share(part: Array, whole: Array) -> Array:
    """The quotient, with 0/0 = 0."""
    return part / np.where(whole > 0, whole, 1.0)
