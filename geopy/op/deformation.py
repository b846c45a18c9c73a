"""The geometry that a displacement leads to."""

from geopy._base.arrays import Array
from geopy.errors import InputError
from geopy.geo.nurbs import NurbsPatch
from geopy.op.projection import l2_projection
from geopy.sp.bspline import BSplineSpace
from geopy.sp.field import Field
from geopy.sp.nurbs import NurbsSpace
from geopy.sp.space import Space
from geopy.sp.vector import VectorSpace

_MAP_TOLERANCE = 1e-8  # relative. A space that holds the map reproduces it as well as the solver can


def geo_deform(u: Field) -> NurbsPatch:
    """The patch F + u, for a displacement in a ``VectorSpace`` of one ``NurbsSpace``.

    A ``BSplineSpace`` will do where it holds the map F. To draw any displacement, see :func:`plot_field`.

    >>> import geopy as gp
    >>> msh = gp.CartesianMesh(gp.geo.ring(inner=1, outer=2), nsub=2, nquad=3)
    >>> u = gp.l2_projection(gp.VectorSpace(gp.NurbsSpace(msh, degree=2)), lambda x, y: [x, 0])
    >>> geo_deform(u).map(1, 0).round(10) + 0
    array([4., 0.])
    """
    scalar = _scalar_space(u.space)
    undeformed = l2_projection(u.space, _position)
    if undeformed.l2_error(_position) > _MAP_TOLERANCE * undeformed.norm():
        raise InputError(f"{scalar!r} does not hold the map of the geometry: use a NurbsSpace")

    deformed = undeformed.coefficients + u.coefficients
    control_points = deformed.reshape(u.space.msh.rdim, -1).T
    bsplines = scalar.level.bsplines
    knots = [basis.knots for basis in bsplines.bases[0]]
    # Each function is one B-spline times its weight, so the factors of the combination are the weights.
    weights = scalar.level.combine(scalar.functions).values
    return NurbsPatch(bsplines.degree, knots, control_points, weights)


def _scalar_space(space: Space) -> BSplineSpace | NurbsSpace:
    """The space of every component, once it is sure that the coefficients can be control points."""
    geometry = space.msh.geometry
    fits_a_patch = len(geometry.patches) == 1 and space.shape == (geometry.rdim,) and not space.periodic
    if fits_a_patch and isinstance(space, VectorSpace):
        scalar, *others = space.components
        if isinstance(scalar, BSplineSpace | NurbsSpace) and all(other is scalar for other in others):
            return scalar
    raise InputError(f"geo_deform needs a displacement in VectorSpace(NurbsSpace(...)), not in {space!r}")


def _position(*x: Array) -> list[Array]:
    return list(x)
