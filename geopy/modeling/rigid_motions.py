"""The rigid motions that the supports of a structure allow.

A motion x ↦ a + W x, with a skew W, is kept as the matrix [a | W] of the shape (rdim, 1 + rdim).
"""

from collections.abc import Mapping, Sequence
from itertools import combinations

import numpy as np

from geopy._base.arrays import Array
from geopy.geo.geometry import Geometry
from geopy.msh.coefficients import Coefficient, evaluate
from geopy.msh.points import Points
from geopy.sp.space import Space
from geopy.tensors import dot, tensor

Held = Mapping[int, Coefficient]
"""For each supported side, a vector with 1 for each component that is held and 0 for the others."""

# The motions move the body by about 1. One is free if it violates the supports by less, in the mean square.
_UNRESISTED = 1e-9
_SLIGHT_ROTATION = 1e-3  # a message calls a motion a translation if its rotation moves the body by less
_SEAM_SAMPLES = 5  # the points, per direction, at which two periodic sides are compared


def free_motions(space: Space, held: Held, rotation_sides: Sequence[int] = ()) -> Array:
    """A basis of the rigid motions that the supports allow: (motions, rdim, 1 + rdim)."""
    motions = _all_motions(space.msh.geometry)

    # The SVD of a matrix with fewer rows than columns would miss combinations, hence the rows of zeros.
    padding = np.zeros(len(motions))
    samples = []
    for motion in motions:
        violations = [each.ravel() for each in _violations(motion, space, held, rotation_sides)]
        samples.append(np.concatenate([padding, *violations]))
    matrix = np.array(samples).T  # a column for each motion

    _, resistance, combinations_of_motions = np.linalg.svd(matrix, full_matrices=False)
    free = resistance < _UNRESISTED * len(matrix) ** 0.5
    return np.tensordot(combinations_of_motions[free], motions, 1)


def displacement(motion: Array, q: Points) -> Array:
    """a + W x at the points, for a motion as a form gets it."""
    return motion[:, 0] + dot(motion[:, 1:], q.x)


def describe(motion: Array, size: float) -> str:
    """A motion of a body of that size in words, for messages."""
    if size * np.abs(motion[:, 1:]).max() > _SLIGHT_ROTATION:
        return "it includes a rotation"
    shift = motion[:, 0]
    direction = (shift / np.linalg.norm(shift)).round(3) + 0  # adding 0 turns −0 into 0
    return f"a translation along {direction}"


def _all_motions(geometry: Geometry) -> Array:
    """The unit translations, then the rotations in each coordinate plane, scaled to move the body as far."""
    rdim = geometry.rdim
    center = geometry.patches[0].bounds.mean(axis=0)
    planes = list(combinations(range(rdim), 2))

    motions = np.zeros((rdim + len(planes), rdim, 1 + rdim))
    motions[:rdim, :, 0] = np.eye(rdim)
    for rotation, (i, j) in zip(motions[rdim:], planes):
        spin = rotation[:, 1:]
        spin[i, j] = -1 / geometry.size
        spin[j, i] = 1 / geometry.size
        rotation[:, 0] = -spin @ center  # so that the center stays in place
    return motions


def _violations(motion: Array, space: Space, held: Held, rotation_sides: Sequence[int]) -> list[Array]:
    """All that the supports and the periodicity want to be zero, at sample points."""
    msh = space.msh
    spin = motion[:, 1:]
    violations: list[Array] = []
    for q in msh.quadrature(list(held)):
        violations.append(evaluate(held, q) * displacement(tensor(motion), q))

    for q in msh.quadrature(rotation_sides):
        angle = dot(q.surface_normal, dot(spin, q.normal))
        violations.append(msh.geometry.size * angle * np.ones(q.shape))

    for direction in space.periodic:
        violations.append(np.tensordot(spin, _across_seam(msh.geometry, direction), 1))
    return violations


def _across_seam(geometry: Geometry, direction: int) -> Array:
    """The vectors (rdim, ...) from points on the first side of a direction to their partners on the last."""
    patch = geometry.patches[0]
    grid = np.indices([_SEAM_SAMPLES] * geometry.ndim) / (_SEAM_SAMPLES - 1)
    layers = np.moveaxis(grid, 1 + direction, 0)
    return patch.map(*layers[-1]) - patch.map(*layers[0])
