"""How two meshes lie on each other."""

import numpy as np

from geopy._base.arrays import Mask
from geopy.geo.geometry import Geometry
from geopy.msh.mesh import Mesh
from geopy.msh.points import Points


def same_geometry(a: Geometry, b: Geometry) -> bool:
    """Whether two geometries are the same maps, such as one file that was loaded twice."""
    if a is b:
        return True
    if (a.ndim, a.rdim, len(a.patches)) != (b.ndim, b.rdim, len(b.patches)):
        return False
    xi = np.random.default_rng(0).random((a.ndim, 64))
    ours, theirs = (np.array([patch.map(*xi) for patch in geometry.patches]) for geometry in (a, b))
    return bool(np.abs(ours - theirs).max() <= 1e-12 * np.abs(ours).max())


def common_refinement(a: Mesh, b: Mesh) -> list[Points]:
    """Quadrature points on the finer of two meshes at each place; if they are not nested, on the larger."""
    if same_geometry(a.geometry, b.geometry):
        from_a, from_b = _inside(a, b), _inside(b, a)
        from_b &= ~from_a[a.locate(b.cells.patch, b.cells.center)]
        parts = ((a, from_a), (b, from_b))
        covered = sum((msh.cells.upper - msh.cells.lower).prod(axis=0)[chosen].sum() for msh, chosen in parts)
        if abs(covered - len(a.geometry.patches)) < 1e-9:
            return [
                q for msh, chosen in parts for q in msh.quadrature(elements=None if chosen.all() else chosen)
            ]
    return max(a, b, key=lambda msh: msh.nel).quadrature()


def _inside(a: Mesh, b: Mesh) -> Mask:
    """Which elements of one mesh lie within an element of the other."""
    around = b.cells.take(b.locate(a.cells.patch, a.cells.center))
    within = (a.cells.lower > around.lower - 1e-12) & (a.cells.upper < around.upper + 1e-12)
    return np.logical_and.reduce(within)
