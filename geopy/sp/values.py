"""A function and its physical derivatives at quadrature points: the ``u`` and ``v`` of a form."""

from collections.abc import Callable
from typing import NoReturn

import numpy as np

from geopy._base.arrays import Array
from geopy._base.lazy import lazy
from geopy.dual.array import StandIn
from geopy.errors import InputError
from geopy.msh.points import Points
from geopy.tensors import CYCLIC, POINT_AXES, axes, dot, outer, rank, sym, trace, transpose


class Values(StandIn):
    """The values and derivatives of u = û ∘ F⁻¹, each computed when it is first used.

    The axes of a vector field come first, then those of the derivative: ``grad[k, l]`` is ∂u_k/∂x_l.
    On a surface, the derivatives are the tangential ones. In arithmetic the object stands for its value.

    A space whose functions are mapped in another way names a subclass as its ``push_forward``. That
    overrides :meth:`composed`, from which all physical derivatives follow.

    Attributes
    ----------
    parametric
        ``parametric(order)`` gives û or its derivatives by the parameters, with an axis (ndim,) for each.
    points
        The :class:`Points` at which the function is known.
    """

    def __init__(self, parametric: Callable[[int], Array], q: Points) -> None:
        self.parametric = parametric
        self.points = q

    @lazy
    def value(self) -> Array:
        """u."""
        return self.composed(0)

    @lazy
    def grad(self) -> Array:
        """∇u = DF⁻ᵀ ∇û."""
        return dot(self.composed(1), self.points.inverse)

    @lazy
    def hess(self) -> Array:
        """∇²u = DF⁻ᵀ (∇²û − Γ·∇û) DF⁻¹, where Γ holds the second derivatives of the map."""
        q = self.points
        second = self.composed(2)
        if not q.affine:
            second = second - dot(self.composed(1), q.christoffel)
        return dot(transpose(dot(second, q.inverse)), q.inverse)

    @lazy
    def laplacian(self) -> Array:
        """Δu; on a surface, the Laplace-Beltrami operator."""
        q = self.points
        second = self.composed(2)
        # Δu = G : ∇²û + ∇û·Δξ. With the two axes of each matrix joined, the first term is a dot product.
        second = second.reshape(*axes(second)[:-2], -1, *second.shape[-POINT_AXES:])
        metric = q.inverse_metric.reshape(-1, *q.inverse_metric.shape[-POINT_AXES:])
        laplacian = dot(second, metric)
        if q.affine:
            return laplacian
        return laplacian + dot(self.composed(1), q.laplacian_of_parameters)

    @lazy
    def dn(self) -> Array:
        """On sides, the normal derivative ∇u n."""
        return dot(self.composed(1), dot(self.points.inverse, self.points.normal))

    @lazy
    def div(self) -> Array:
        """The divergence of a vector field."""
        return trace(vector_gradient(self, "div"))

    @lazy
    def sym_grad(self) -> Array:
        """The strain ε(u) = (∇u + ∇uᵀ)/2 of a vector field."""
        return sym(vector_gradient(self, "sym_grad"))

    @lazy
    def curl(self) -> Array:
        """The curl of a vector field. In the plane it is the scalar ∂u_y/∂x − ∂u_x/∂y."""
        return curl_of(vector_gradient(self, "curl"))

    @property
    def essential(self) -> Array:
        """On sides, the part of u that a Dirichlet condition fixes."""
        return self.value

    def composed(self, order: int) -> Array:
        """u ∘ F or its derivatives by the parameters, up to the order 2."""
        return self.parametric(order)

    def __getitem__(self, component: int | slice | tuple[int | slice, ...]) -> Array:
        return self.value[component]


class RationalValues(Values):
    """The push-forward of NURBS: u = (û / W) ∘ F⁻¹, with the weight function W of the geometry.

    >>> import geopy as gp
    >>> gp.NurbsSpace(gp.CartesianMesh(gp.geo.ring(), nquad=3), degree=2).push_forward is RationalValues
    True
    """

    def composed(self, order: int) -> Array:
        """From the product rule for û = W (u ∘ F), solved for the highest derivative of u ∘ F."""
        weight, slope, curvature = self.points.weight_derivatives
        numerator = self.parametric(order)
        if order == 1:
            numerator = numerator - outer(self.value, slope)
        elif order == 2:
            mixed = outer(self.composed(1), slope)
            numerator = numerator - mixed - transpose(mixed) - outer(self.value, curvature)
        return numerator / weight


class TwoSided:
    """A function on an interface, as seen from the ``first`` patch and from the ``second``.

    ``u.jump.value`` is first − second, and ``u.mean.grad`` is the average of the two gradients. In these
    two, ``dn`` is along ``q.normal``, which points out of the first patch.
    """

    def __init__(self, first: Values, second: Values) -> None:
        self.first = first
        self.second = second
        self.jump = _Combination(first, second, weights=(1.0, -1.0))
        self.mean = _Combination(first, second, weights=(0.5, 0.5))

    def __getattr__(self, name: str) -> NoReturn:
        if name.startswith("_"):
            raise AttributeError(name)
        raise InputError(
            f"on an interface, say which {name}: u.jump.{name}, or that of mean, first or second"
        )


class _Combination:
    """A weighted sum of the two sides, which has every quantity that they have."""

    def __init__(self, first: Values, second: Values, weights: tuple[float, float]) -> None:
        self._first = first
        self._second = second
        self._weights = weights

    def __getattr__(self, quantity: str) -> Array:
        ours, theirs = self._weights
        if quantity == "dn":  # the second patch's own normal points the other way
            theirs = -theirs
        return ours * getattr(self._first, quantity) + theirs * getattr(self._second, quantity)


def vector_gradient(u: Values, wanted: str) -> Array:
    """∇u, once it is sure that this is a square matrix."""
    if rank(u.grad) != 2 or u.grad.shape[0] != u.grad.shape[1]:
        raise InputError(f"{wanted} needs a vector field with one component for each coordinate")
    return u.grad


def curl_of(gradient: Array) -> Array:
    """The curl, from the derivatives ∂u_k/∂x_l: a scalar in the plane, and a vector in space."""
    if len(gradient) == 2:
        return gradient[1, 0] - gradient[0, 1]
    return np.stack([gradient[j, i] - gradient[i, j] for i, j in CYCLIC])
