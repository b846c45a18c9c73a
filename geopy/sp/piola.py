"""The maps that carry curls, divergences and integrals from the parameter domain unchanged."""

from abc import abstractmethod

import numpy as np

from geopy._base.arrays import Array
from geopy._base.lazy import lazy
from geopy.errors import InputError
from geopy.sp.values import Values, curl_of
from geopy.tensors import dot, outer, trace, transpose


class PiolaValues(Values):
    """u ∘ F = P û, with a factor P made from DF. So ∇u needs D²F, and ∇²u would need D³F."""

    @abstractmethod
    def _push(self, parametric: Array) -> Array:
        """P times û, or times its derivatives."""

    @abstractmethod
    def _bending(self) -> Array:
        """(∂P/∂ξ) û, the part of the derivatives that comes from the curvature of the map."""

    def composed(self, order: int) -> Array:
        if order == 2:
            raise InputError(
                "the functions of H(curl), H(div) and L2 spaces have no hess or laplacian here: "
                "these would need third derivatives of the geometry"
            )
        pushed = self._push(self.parametric(order))
        if order == 0 or self.points.affine:
            return pushed
        return pushed + self._bending()

    @property
    def _growth_of_det(self) -> Array:
        """∂ log|det DF| / ∂ξ_b = Γ[c, c, b]."""
        return np.trace(self.points.christoffel)


class CurlPreserving(PiolaValues):
    """u = DF⁻ᵀ û, which keeps the integrals along curves."""

    @lazy
    def curl(self) -> Array:
        """DF curl û / det DF. With two parameters, on a surface too, it is the scalar curl û / det DF."""
        curl = curl_of(self.parametric(1)) / self.points.det
        return dot(self.points.jacobian, curl) if self.points.geometry.ndim == 3 else curl

    @property
    def essential(self) -> Array:
        """The tangential part. Leaving out the component across the side makes its share exactly zero."""
        q = self.points
        along = self._push(self.parametric(0) * (q.parametric_normal == 0))
        return along - dot(along, q.normal) * q.normal

    def _push(self, parametric: Array) -> Array:
        return dot(transpose(self.points.inverse), parametric)

    def _bending(self) -> Array:
        q = self.points
        within = -self._push(dot(self.parametric(0), q.christoffel))
        if q.geometry.ndim == q.geometry.rdim:
            return within
        # On a surface, a tangent vector also turns towards the normal.
        curvature = dot(q.surface_normal, q.hessian)
        return within + outer(q.surface_normal, dot(dot(q.inverse, self.value), curvature))


class DivPreserving(PiolaValues):
    """u = DF û / det DF, which keeps the fluxes."""

    @lazy
    def div(self) -> Array:
        """div û / det DF."""
        return trace(self.parametric(1)) / self.points.det

    @property
    def essential(self) -> Array:
        """The normal part, to which only the component across the side adds."""
        q = self.points
        return dot(self._push(self.parametric(0) * np.abs(q.parametric_normal)), q.normal) * q.normal

    def _push(self, parametric: Array) -> Array:
        return dot(self.points.jacobian / self.points.det, parametric)

    def _bending(self) -> Array:
        turning = dot(self.points.hessian, self.parametric(0)) / self.points.det
        return turning - outer(self.value, self._growth_of_det)


class IntegralPreserving(PiolaValues):
    """u = û / det DF, which keeps the integrals, up to the sign of det DF."""

    def _push(self, parametric: Array) -> Array:
        return parametric / self.points.det

    def _bending(self) -> Array:
        return -self.value * self._growth_of_det
