"""Isoparametric NURBS spaces."""

from collections.abc import Callable, Sequence

import numpy as np

from geopy._base.arrays import Array, Indices
from geopy._base.lazy import lazy
from geopy._base.sparse_rows import SparseRows
from geopy.errors import InputError
from geopy.geo import NurbsPatch, Patch
from geopy.msh.cartesian import CartesianMesh
from geopy.sp.bspline import bspline_level, require_one_piece
from geopy.sp.level import BSplineLevel, Level
from geopy.sp.spline_basis import SplineBasis
from geopy.sp.uniform import UniformSpace
from geopy.sp.values import RationalValues


class NurbsSpace(UniformSpace):
    """The isoparametric space w_i B_i / W, where W = Σ w_i B_i is the weight function of the geometry.

    The B-splines and the arguments are those of :class:`BSplineSpace`. The degree must be at least the
    geometry's. The space then holds the coordinates x, y and z, and so all rigid motions.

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
        discontinuous: bool = False,
    ) -> None:
        bsplines = bspline_level(msh, degree, regularity)
        require_one_piece(bsplines, discontinuous)
        super().__init__(NurbsLevel.on(bsplines))


class NurbsLevel(Level):
    """The numerators w_i B_i of NURBS. ``weights`` returns the w_i of some B-splines.

    A space on it divides by their sum W through the push-forward :class:`RationalValues`.

    >>> import geopy as gp
    >>> bsplines = bspline_level(gp.CartesianMesh(gp.geo.arc(), nquad=3), 2, None)
    >>> NurbsLevel.on(bsplines).combine(np.arange(3)).values.round(4)
    array([1.    , 0.7071, 1.    ])
    """

    def __init__(self, bsplines: BSplineLevel, weights: Callable[[Indices], Array]) -> None:
        self.bsplines = bsplines
        self._weights = weights

    @classmethod
    def on(cls, bsplines: BSplineLevel) -> "NurbsLevel":
        """The level whose W is the weight function of the geometry."""
        by_patch = map(_weights, bsplines.msh.geometry.patches, bsplines.bases)
        return cls(bsplines, np.concatenate(list(by_patch)).take)

    @lazy
    def finer(self) -> "NurbsLevel":
        def weights(functions: Indices) -> Array:
            parents, rows = self.bsplines.two_scale(functions).compact()
            return rows.dot(self._weights(parents))

        return NurbsLevel(self.bsplines.finer, weights)

    def combine(self, bsplines: Indices) -> SparseRows:
        return SparseRows.picking(bsplines, self._weights(bsplines))

    def duals(self, functions: Indices) -> SparseRows:
        return SparseRows.picking(functions, 1 / self._weights(functions))

    def support(self, functions: Indices) -> SparseRows:
        return self.bsplines.support(functions)


def _weights(patch: Patch, bases: Sequence[SplineBasis]) -> Array:
    """The coefficients of the patch's weight function in the B-splines of the space."""
    if not isinstance(patch, NurbsPatch):
        raise InputError("a NurbsSpace takes its weights from a NURBS geometry; use a BSplineSpace here")
    missing = [basis.degree - q for basis, q in zip(bases, patch.degree)]
    if min(missing) < 0:
        raise InputError(f"a NurbsSpace needs at least the degree of the geometry, {patch.degree}")
    raised = patch.elevate_degree(missing)
    # Raising the degree resets equal weights to 1, but W keeps their value.
    weights = raised.weights if patch.rational else np.full_like(raised.weights, patch.weights.flat[0])
    # Insert the knots of the space. Each turn works on the first axis, and moves that to the end.
    for knots, basis in zip(raised.knots, bases):
        own = SplineBasis(basis.degree, *np.unique(knots, return_counts=True))
        parents, shares = own.in_finer(basis, np.arange(basis.ndof))
        weights = np.einsum("ai,ai...->...i", shares, weights[parents])
    return weights.ravel(order="F")
