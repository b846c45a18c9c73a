"""How two meshes lie on each other."""

from collections.abc import Sequence

import numpy as np

from geopy._base.arrays import Indices, Mask
from geopy._base.notices import warn
from geopy.geo import Geometry
from geopy.msh.coefficients import PointFunction
from geopy.msh.mesh import Mesh
from geopy.msh.points import Points
from geopy.msh.quadrature import QuadratureRule
from geopy.msh.regions import SAME_PARAMETER, elements_holding, within

_SAMPLES = 64  # two maps that agree at so many random points are taken to be the same
_SAME_POINT = 1e-12  # of the size of the coordinates
_WHOLE = 1e-9  # the round-off in the sum of the measures of many elements
_EXACT = 1e-6  # a rule may have been typed from a table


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
    finer = finer_elements(a, b)
    if finer is None:
        return max(a, b, key=lambda msh: msh.nel).quadrature()
    from_a, from_b = finer
    return [*_points_on(a, from_a), *_points_on(b, from_b)]


def finer_elements(a: Mesh, b: Mesh) -> tuple[Mask, Mask] | None:
    """The elements of a and those of b that are the finer at their place, or None if they are not nested."""
    if not same_geometry(a.geometry, b.geometry):
        return None
    from_a = _inside(a, b)
    from_b = _inside(b, a) & ~from_a[_around(b, a)]  # an element of both is taken once
    covered = _parametric_measure(a, from_a) + _parametric_measure(b, from_b)
    if abs(covered - len(a.geometry.patches)) < _WHOLE:
        return from_a, from_b
    return None


def is_coarser(region: Sequence[Points], msh: Mesh) -> bool:
    """Whether some cell of a region is wider than the element of a mesh at its centre."""
    for q in region:
        # A single point always lies in one element, however many its cell spans.
        midpoint_rule = q.shape[0] == 1 and q.side is None
        if midpoint_rule or elements_holding(msh, q) is None:
            elements = msh.cells.take(msh.locate(q.cells.patch, q.cells.center))
            if (q.cells.width > elements.width + SAME_PARAMETER).any():
                return True
    return False


def warn_if_coarser(msh: Mesh, region: Sequence[Points], of_space: Mesh) -> None:
    """Warn of a region of ``msh`` whose cells are too wide for a space on the mesh ``of_space``."""
    if _misses_parts(msh, region, of_space):
        warn(
            "the mesh of an integral is coarser than that of a space, so its quadrature misses parts of the "
            "functions: give space.msh, which a refinement replaces"
        )


def warn_if_finer(coefficient: object, msh: Mesh, region: Sequence[Points]) -> None:
    """Warn of a region of ``msh`` whose cells are too wide for a Field, or for data on a mesh."""
    theirs = own_mesh(coefficient)
    if theirs is None or theirs is msh or not same_geometry(theirs.geometry, msh.geometry):
        return
    if _misses_parts(msh, region, theirs):
        warn(
            "the mesh of an integral is coarser than that of a Field or of data, so its quadrature misses "
            "parts of them: give u.space.msh or data.msh, or transfer them to this mesh"
        )


def own_mesh(coefficient: object) -> Mesh | None:
    """The mesh of a Field or of data. Other coefficients have none."""
    if not isinstance(coefficient, PointFunction):
        return None
    msh = getattr(getattr(coefficient, "space", coefficient), "msh", None)
    return msh if isinstance(msh, Mesh) else None


def _misses_parts(msh: Mesh, region: Sequence[Points], other: Mesh) -> bool:
    """A rule that is made for splines is meant to span several of their elements."""
    return is_coarser(region, other) and all(map(_is_for_polynomials, msh.rules))


def _is_for_polynomials(rule: QuadratureRule) -> bool:
    """Whether its n nodes are exact for the degree n − 1, as those of Gauss, Lobatto and Simpson are."""
    legendre = np.polynomial.legendre.legvander(2 * rule.nodes - 1, len(rule.nodes) - 1)
    integrals = rule.weights @ legendre[:, 1:]  # all but that of the constant are zero
    return bool((np.abs(integrals) < _EXACT).all())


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
