"""The geometry that a displacement leads to."""

from geopy.errors import InputError
from geopy.geo.nurbs import NurbsPatch
from geopy.op.projection import l2_projection
from geopy.sp.bspline import BSplineSpace
from geopy.sp.field import Field
from geopy.sp.nurbs import NurbsSpace


def geo_deform(u: Field) -> NurbsPatch:
    """The patch F + u, for a displacement in a ``VectorSpace`` of one ``NurbsSpace``.

    A ``BSplineSpace`` will do where it holds the map F. To draw any displacement, see :func:`plot_field`.

    >>> import geopy as gp
    >>> msh = gp.CartesianMesh(gp.geo.ring(inner=1, outer=2), nsub=2, nquad=3)
    >>> u = gp.l2_projection(gp.VectorSpace(gp.NurbsSpace(msh, degree=2)), lambda x, y: [x, 0])
    >>> geo_deform(u).map(1, 0).round(10) + 0
    array([4., 0.])
    """
    space, geometry = u.space, u.space.msh.geometry
    scalar, *others = getattr(space, "components", [None])
    suitable = isinstance(scalar, BSplineSpace | NurbsSpace) and all(other is scalar for other in others)
    if not suitable or space.periodic or space.shape != (geometry.rdim,) or len(geometry.patches) > 1:
        raise InputError(f"geo_deform needs a displacement in VectorSpace(NurbsSpace(...)), not in {space!r}")

    def position(*x: object) -> list[object]:
        return list(x)

    undeformed = l2_projection(space, position)
    if undeformed.l2_error(position) > 1e-8 * undeformed.norm():
        raise InputError(f"{scalar!r} does not hold the map of the geometry: use a NurbsSpace")
    points = (undeformed.coefficients + u.coefficients).reshape(geometry.rdim, -1).T
    bsplines = scalar.level.bsplines
    weights = scalar.level.combine(scalar.functions).values
    return NurbsPatch(bsplines.degree, [basis.knots for basis in bsplines.bases[0]], points, weights)
