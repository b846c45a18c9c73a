"""The numerators of NURBS, with the weights of the geometry."""

from collections.abc import Callable, Sequence

import numpy as np

from geopy._base.arrays import Array, Indices
from geopy._base.lazy import lazy
from geopy._base.sparse_rows import SparseRows
from geopy.errors import InputError
from geopy.geo import NurbsPatch, Patch
from geopy.sp.level import BSplineLevel, Level
from geopy.sp.spline_basis import SplineBasis

_WEIGHT_TOLERANCE = 1e-6  # relative; files round their weights


class NurbsLevel(Level):
    """The numerators w_i B_i of NURBS. ``weights`` returns the w_i of some B-splines.

    A space on it divides by their sum W through the push-forward :class:`RationalValues`.

    >>> import geopy as gp
    >>> bsplines = gp.extend.bspline_level(gp.CartesianMesh(gp.geo.arc(), nquad=3), 2, None)
    >>> NurbsLevel.on(bsplines).combine(np.arange(3)).values.round(4)
    array([1.    , 0.7071, 1.    ])
    """

    def __init__(self, bsplines: BSplineLevel, weights: Callable[[Indices], Array]) -> None:
        self.bsplines = bsplines
        self._weights = weights

    @classmethod
    def on(cls, bsplines: BSplineLevel) -> "NurbsLevel":
        """The level whose W is the weight function of the geometry. Its seams are no smoother than W."""
        patches = bsplines.msh.geometry.patches
        by_patch = list(map(_weights, patches, bsplines.bases))
        if bsplines.periodic:
            bsplines = BSplineLevel(bsplines.msh, [bases for bases, _ in by_patch], bsplines.multiplicity)
        return cls(bsplines, np.concatenate([weights for _, weights in by_patch]).take)

    @lazy
    def finer(self) -> "NurbsLevel":
        def weights(functions: Indices) -> Array:
            parents, rows = self.bsplines.two_scale(functions).compact()
            return rows.dot(self._weights(parents))

        return NurbsLevel(self.bsplines.finer, weights)

    def rebuilt(self, bsplines: BSplineLevel) -> "NurbsLevel":
        return type(self).on(bsplines)

    def combine(self, bsplines: Indices) -> SparseRows:
        return SparseRows.picking(bsplines, self._weights(bsplines))

    def duals(self, functions: Indices) -> SparseRows:
        return SparseRows.picking(functions, 1 / self._weights(functions))

    def support(self, functions: Indices) -> SparseRows:
        return self.bsplines.support(functions)


def _weights(patch: Patch, bases: Sequence[SplineBasis]) -> tuple[list[SplineBasis], Array]:
    """The bases with seams at which they hold the patch's weight function, and its coefficients in them."""
    if not isinstance(patch, NurbsPatch):
        raise InputError("a NurbsSpace takes its weights from a NURBS geometry; use a BSplineSpace here")
    missing = [basis.degree - q for basis, q in zip(bases, patch.degree)]
    if min(missing) < 0:
        raise InputError(f"a NurbsSpace needs at least the degree of the geometry, {patch.degree}")
    raised = patch.elevate_degree(missing)
    # Raising the degree resets equal weights to 1, but W keeps their value.
    weights = raised.weights if patch.rational else np.full_like(raised.weights, patch.weights.flat[0])

    fitting = []
    for k, (knots, basis) in enumerate(zip(raised.knots, bases)):
        own = SplineBasis(basis.degree, *np.unique(knots, return_counts=True))
        if basis.periodic:
            own, weights = _joined(own, weights, basis.multiplicities[0], k)
            basis = _with_seam(basis, own.multiplicities[0])
        fitting.append(basis)
        # Each turn works on the first axis, and moves that to the end.
        weights = np.moveaxis(_converted(weights, own, basis), 0, -1)
    return fitting, weights.ravel(order="F")


def _joined(own: SplineBasis, weights: Array, multiplicity: int, direction: int) -> tuple[SplineBasis, Array]:
    """The smoothest periodic basis, from a seam of some ``multiplicity`` on, in which W has positive weights.

    The first axis of the ``weights`` belongs to ``own``, and that of the result to the new basis.
    """
    for repeats in range(multiplicity, max(multiplicity, own.degree) + 1):
        periodic = _with_seam(own, repeats)
        joined = _converted(weights, own, periodic)
        restored = _converted(joined, periodic, own)
        if joined.min() > 0 and np.allclose(restored, weights, rtol=_WEIGHT_TOLERANCE, atol=0):
            return periodic, joined
    raise InputError(
        f"the weights differ on the two sides of the periodic direction {direction}, so NURBS would jump "
        "at the seam; a BSplineSpace needs no weights"
    )


def _with_seam(basis: SplineBasis, multiplicity: int) -> SplineBasis:
    multiplicities = basis.multiplicities.copy()
    multiplicities[[0, -1]] = multiplicity
    return SplineBasis(basis.degree, basis.breaks, multiplicities, periodic=True)


def _converted(coefficients: Array, source: SplineBasis, target: SplineBasis) -> Array:
    """The coefficients, along the first axis, of a spline in another basis that holds it."""
    parents, shares = source.in_finer(target, np.arange(target.ndof))
    return np.einsum("ai,ai...->i...", shares, coefficients[parents])
