"""Where a map is not regular, as far as samples tell: folds, and sides that are collapsed."""

import numpy as np

from geopy._base.arrays import Array
from geopy.geo import sampling
from geopy.geo.measures import oriented_measure
from geopy.geo.sampling import Map
from geopy.geo.sides import Side

_NODES = np.array([0, 0.23, 0.48, 0.76, 1])  # where each box is sampled for folds, in each direction

# This share of the largest determinant or normal counts as zero: a singular corner, written with
# few digits, is no fold.
_NOISE = 1e-6

# The least cosine between the normals at neighbouring samples.
_LEAST_COSINE_WITHIN_BOX = -0.5  # 120°
_LEAST_COSINE_ACROSS_BOXES = -0.999  # about 177°: a crease may be sharp, but not flat

_SAMPLES_PER_SIDE = 8
_COLLAPSED = 1e-10  # a side's stretch that counts as zero, relative to the stretch within the patch


def orientation(patch: Map) -> int:
    """The sign of det DF, or 0 if it has none. Curves and surfaces in space get 1 unless they turn back."""
    if patch.ndim == patch.rdim:
        return _sign_of_determinant(patch)

    normals = _unit_normals(patch)
    if not normals.any() or any(_turns_back(normals, k, patch.ndim) for k in range(patch.ndim)):
        return 0
    return 1


def collapsed_sides(patch: Map) -> frozenset[int]:
    """The labels of the sides of a surface or solid whose tangents are dependent at every sample."""
    inner_points = np.random.default_rng(0).random((patch.ndim, _SAMPLES_PER_SIDE))

    # Each direction is compared with its own stretch, so that a thin patch does not look collapsed.
    stretch = np.abs(patch.map_der(*inner_points)).max(axis=(0, 2))
    stretch[stretch == 0] = 1.0

    collapsed = set()
    for label in range(1, 2 * patch.ndim + 1):
        side = Side(0, label)
        xi = inner_points.copy()
        xi[side.direction] = side.end

        along = side.tangential(patch.ndim)
        tangents = patch.map_der(*xi)[:, along] / stretch[along, None]
        singular_values = np.linalg.svd(np.moveaxis(tangents, -1, 0), compute_uv=False)
        if singular_values[:, -1].max() < _COLLAPSED:
            collapsed.add(label)
    return frozenset(collapsed)


def _sign_of_determinant(patch: Map) -> int:
    extremes = []
    for jacobian in sampling.survey(patch, _NODES, order=1):
        determinant = oriented_measure(jacobian)
        extremes += [determinant.min(), determinant.max()]

    noise = _NOISE * np.abs(extremes).max()
    somewhere_positive = max(extremes) > noise
    somewhere_negative = min(extremes) < -noise
    if somewhere_positive == somewhere_negative:
        return 0
    return 1 if somewhere_positive else -1


def _unit_normals(patch: Map) -> Array:
    """The normals of a surface or the tangents of a curve, with zero where they vanish.

    On a surface the axes are (rdim, nodes_1, nodes_0, boxes_0, boxes_1), and on a curve
    (rdim, nodes, boxes).
    """
    jacobians = sampling.survey(patch, _NODES, order=1)
    normals = np.concatenate([oriented_measure(jacobian) for jacobian in jacobians], axis=-1)
    lengths = np.linalg.norm(normals, axis=0)
    normals = normals / np.where(lengths > _NOISE * lengths.max(), lengths, np.inf)

    at_least = sampling.SURVEY_BOXES[patch.ndim]
    box_counts = [len(sampling.cut(breaks, at_least)) - 1 for breaks in patch.breaks]
    node_counts = [len(_NODES)] * patch.ndim
    return normals.reshape(patch.rdim, *node_counts, *box_counts)


def _turns_back(normals: Array, direction: int, ndim: int) -> bool:
    """Whether the normal flips between two samples that follow each other in one direction."""
    box_axis = ndim + 1 + direction
    node_axis = ndim - direction
    lines = np.moveaxis(normals, (box_axis, node_axis), (1, 2))  # (rdim, boxes, nodes, ...)

    within = (lines[:, :, 1:] * lines[:, :, :-1]).sum(axis=0)

    # The end nodes of two boxes are the same point, so the nodes next to them are compared.
    across = (lines[:, 1:, 1] * lines[:, :-1, -2]).sum(axis=0)
    return bool((within < _LEAST_COSINE_WITHIN_BOX).any() or (across < _LEAST_COSINE_ACROSS_BOXES).any())
