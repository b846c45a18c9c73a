"""The error of quadratic splines in a fourth-order problem, from the jumps of their moments."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from geopy._base.arrays import Array
from geopy.assembly.forms import bilinear_form
from geopy.msh.coefficients import as_argument
from geopy.msh.points import Points
from geopy.op.kinks import kinks
from geopy.op.slope_penalty import bent_along
from geopy.sp.field import Field
from geopy.sp.space import extraction_of
from geopy.tensors import squared_norm, tensor

_INSIDE = 1e-6  # of the way to the element's centre. A coefficient may jump on the face itself
_QUADRATIC = 4  # local knots
_MEAN_SQUARE = 1 / 12  # of x on [−1/2, 1/2]


class _Bending(NamedTuple):
    """On one side of a face: the moment of u about it, and that of a unit curvature."""

    moment: Array
    stiffness: Array


def moment_jump_energies(u: Field, form: bilinear_form, coefficients: Sequence[object]) -> Array:
    """Each element's share (nel,) of the energy error that the jumps of the bending moment M reveal.

    Across an element of height h, a quadratic has a constant moment, where the true one has a slope M′. That
    costs the energy M′² h³ / (12 c) for the stiffness c, and M′ is the jump of M over the distance between
    the elements' centres. From the degree 3 on, bubbles see this error, and the shares are 0.

    >>> import geopy as gp
    >>> msh = gp.CartesianMesh(gp.geo.interval(-1, 1), nsub=2, nquad=3)
    >>> u = gp.l2_projection(gp.BSplineSpace(msh, degree=2), lambda x: 3 * x * abs(x))
    >>> moment_jump_energies(u, gp.op_laplaceu_laplacev, [1.0])
    array([6., 6.])
    """
    nel = u.space.msh.nel
    energies = np.zeros(nel)
    if all(len(knots) > _QUADRATIC for component in extraction_of(u.space).knots for knots in component):
        return energies

    for faces in kinks(u.space, everywhere=True):
        first, second = (_bending(u, face, form, coefficients) for face in faces)
        distance = (faces[0].height + faces[1].height) / 2
        squared_slope = squared_norm(first.moment - second.moment) / distance**2
        for face, side in zip(faces, (first, second)):
            per_area = _MEAN_SQUARE * squared_slope * face.height**3 / side.stiffness
            shares = (per_area * faces[0].dx).sum(axis=(0, 1, 2)) / 2  # the opposite face adds as much
            energies += np.bincount(face.element, shares, minlength=nel)
    return energies


def _bending(u: Field, face: Points, form: bilinear_form, coefficients: Sequence[object]) -> _Bending:
    """A vector, as of a shell, is bent in each of its components."""
    q = face.shifted([_INSIDE * (center - xi) for center, xi in zip(face.cells.center, face.nodes)])
    arguments = [as_argument(coefficient, q) for coefficient in coefficients]
    components = list(np.eye(u.space.shape[0])) if u.space.shape else [None]
    tests = [bent_along(q.normal, q, component) for component in components]

    values = u.values_at(q)
    moment = tensor([form.integrand(values, v, q, *arguments) for v in tests])
    stiffness = np.abs(tensor([form.integrand(v, v, q, *arguments) for v in tests])).sum(axis=0)
    return _Bending(moment, stiffness)
