"""Isoparametric NURBS spaces."""

from collections.abc import Iterable, Sequence

from geopy.msh.cartesian import CartesianMesh
from geopy.sp.bspline import require_one_piece, unchecked_level
from geopy.sp.nurbs_level import NurbsLevel
from geopy.sp.uniform import UniformSpace
from geopy.sp.values import RationalValues


class NurbsSpace(UniformSpace):
    """The isoparametric space w_i B_i / W, where W = Σ w_i B_i is the weight function of the geometry.

    The B-splines and the arguments are those of :class:`BSplineSpace`. The degree must be at least the
    geometry's. The space then holds the coordinates x, y and z, and so all rigid motions.

    In a ``periodic`` direction the weights must be the same on both sides. The seam is no smoother than the
    map, nor than W: that of a circular arc has a kink there.

    >>> import geopy as gp
    >>> NurbsSpace(gp.CartesianMesh(gp.geo.ring(), nsub=4, nquad=3), degree=2).ndof
    36
    """

    push_forward = RationalValues

    def __init__(
        self,
        msh: CartesianMesh,
        degree: int | Sequence[int],
        regularity: int | Sequence[int] | None = None,
        *,
        periodic: Iterable[int] = (),
        discontinuous: bool = False,
    ) -> None:
        bsplines = unchecked_level(msh, degree, regularity, periodic)
        require_one_piece(bsplines, discontinuous)
        super().__init__(NurbsLevel.on(bsplines))
