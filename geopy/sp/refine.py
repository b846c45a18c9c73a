"""A finer space, with the matrix that leads to it."""

from typing import Protocol, TypeVar, cast, runtime_checkable

from geopy._base.arrays import Matrix
from geopy.errors import InputError
from geopy.sp.refinement import Knots, Parts, PerDirection, Refinement, Rules
from geopy.sp.space import Space

AnySpace = TypeVar("AnySpace", bound=Space)


@runtime_checkable
class _Refinable(Protocol):
    """A space that can be built again on other B-splines."""

    def rebuilt(self, refinement: Refinement) -> Space: ...


def sp_refine(
    space: AnySpace,
    nsub: Parts | None = None,
    degree: PerDirection | None = None,
    regularity: PerDirection | None = None,
    *,
    knots: Knots | None = None,
    nquad: Rules | None = None,
) -> tuple[AnySpace, Matrix]:
    """A larger space of the same kind, and the sparse matrix (fine.ndof, space.ndof) to its coefficients.

    The degree is raised first, then the ``knots`` are inserted, and then the elements are cut.

    Parameters
    ----------
    nsub
        Into how many equal parts each element is cut, given as for a :class:`CartesianMesh`. The default is 2
        if none of ``degree``, ``regularity`` and ``knots`` is given, and else 1.
    degree, regularity
        The new p and r, as the constructor of the space takes them. Both stay as they are by default. Old
        knots never become smoother, so a higher r holds at the new knots only.
    knots
        Parameters to insert: one list per direction, or such lists for each patch. A new knot gets the
        multiplicity p − r, or as often as it is listed if that is more. An old one gains one each time.
    nquad
        The quadrature of the new mesh. By default it gains a Gauss point with each degree.

    >>> import geopy as gp
    >>> space = gp.BSplineSpace(gp.CartesianMesh(gp.geo.interval(), nsub=1, nquad=2), degree=1)
    >>> fine, prolongation = sp_refine(space)
    >>> prolongation @ [0.0, 1.0]
    array([0. , 0.5, 1. ])
    >>> sp_refine(space, degree=2, regularity=1, knots=[[0.2]])[1] @ [0.0, 1.0]
    array([0. , 0.1, 0.6, 1. ])
    """
    fine = rebuilt(space, Refinement(nsub, degree, regularity, knots=knots, nquad=nquad))
    return fine, fine.transfer_matrix(space)


def rebuilt(space: AnySpace, refinement: Refinement) -> AnySpace:
    """The finer space alone."""
    if not isinstance(space, _Refinable):
        raise InputError(
            f"sp_refine cannot build a finer space from {space!r}. A space of your own must be the "
            "UniformSpace of a Level; or build the finer one yourself, and take its transfer_matrix"
        )
    return cast(AnySpace, space.rebuilt(refinement))
