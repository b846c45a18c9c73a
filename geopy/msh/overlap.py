"""How two meshes lie on each other."""

from collections.abc import Sequence

import numpy as np

from geopy._base.arrays import Indices, Mask
from geopy.geo import Geometry
from geopy.msh.mesh import Mesh
from geopy.msh.points import Points
from geopy.msh.regions import within

_SAMPLES = 64  # two maps that agree at so many random points are taken to be the same
_SAME_POINT = 1e-12  # of the size of the coordinates
_WHOLE = 1e-9  # the round-off in the sum of the measures of many elements


def same_geometry(a: Geometry, b: Geometry) -> bool:
    """Whether two geometries are the same maps, such as one file that was loaded twice."""
    if a is b:
        return True
    if (a.ndim, a.rdim, len(a.patches)) != (b.ndim, b.rdim, len(b.patches)):
        return False
    xi = np.random.default_rng(0).random((a.ndim, _SAMPLES))
    ours = np.array([patch.map(*xi) for patch in a.patches])
    theirs = np.array([patch.map(*xi) for patch in b.patches])
    return bool(np.abs(ours - theirs).max() <= _SAME_POINT * np.abs(ours).max())


def common_refinement(a: Mesh, b: Mesh) -> Sequence[Points]:
    """Quadrature points on the finer of two meshes at each place; if they are not nested, on the larger."""
    if same_geometry(a.geometry, b.geometry):
        from_a = _inside(a, b)
        from_b = _inside(b, a) & ~from_a[_around(b, a)]  # an element of both is taken once
        covered = _parametric_measure(a, from_a) + _parametric_measure(b, from_b)
        if abs(covered - len(a.geometry.patches)) < _WHOLE:
            return [*_points_on(a, from_a), *_points_on(b, from_b)]
    return max(a, b, key=lambda msh: msh.nel).quadrature()


def _around(a: Mesh, b: Mesh) -> Indices:
    """The element of b that holds the centre of each element of a."""
    return b.locate(a.cells.patch, a.cells.center)


def _inside(a: Mesh, b: Mesh) -> Mask:
    """Which elements of a lie within an element of b."""
    return within(a.cells.lower, a.cells.upper, b.cells.take(_around(a, b)))


def _parametric_measure(msh: Mesh, chosen: Mask) -> float:
    return msh.cells.width.prod(axis=0)[chosen].sum()


def _points_on(msh: Mesh, chosen: Mask) -> Sequence[Points]:
    return msh.quadrature() if chosen.all() else msh.quadrature(elements=chosen)  # the first are kept
