"""A function and its physical derivatives at quadrature points: the ``u`` and ``v`` of a form."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from geopy._base.arrays import Array
from geopy._base.lazy import lazy
from geopy.errors import InputError
from geopy.msh.points import Points
from geopy.tensors import POINT_AXES, dot, rank, sym, trace, transpose


class Values(NDArrayOperatorsMixin):
    """The values and derivatives of u = û ∘ F⁻¹, each computed when it is first used.

    The axes of a vector field come first, then those of the derivative: ``grad[k, l]`` is ∂u_k/∂x_l.
    On a surface, the derivatives are the tangential ones. In arithmetic the object stands for its value.
    """

    def __init__(self, parametric: Callable[[int], Array], q: Points) -> None:
        self._source, self._q, self._known = parametric, q, dict[int, Array]()

    @lazy
    def value(self) -> Array:
        """u."""
        return self.composed(0)

    @lazy
    def grad(self) -> Array:
        """∇u = DF⁻ᵀ ∇û."""
        return dot(self.composed(1), self._q.inverse)

    @lazy
    def hess(self) -> Array:
        """∇²u = DF⁻ᵀ (∇²û − Γ·∇û) DF⁻¹, where Γ holds the second derivatives of the map."""
        q, second = self._q, self.composed(2)
        if not q.affine:
            second = second - dot(self.composed(1), q.christoffel)
        return dot(transpose(dot(second, q.inverse)), q.inverse)

    @lazy
    def laplacian(self) -> Array:
        """Δu; on a surface, the Laplace-Beltrami operator."""
        q, second = self._q, self.composed(2)
        metric = q.inverse_metric.reshape(-1, *q.inverse_metric.shape[2:])
        flat = dot(second.reshape(*second.shape[: rank(second) - 2], -1, *second.shape[-POINT_AXES:]), metric)
        return flat if q.affine else flat + dot(self.composed(1), q._laplacian_of_parameters)

    @lazy
    def dn(self) -> Array:
        """On sides, the normal derivative ∇u n."""
        return dot(self.composed(1), dot(self._q.inverse, self._q.normal))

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

    def parametric(self, order: int) -> Array:
        """The derivatives of û with respect to the parameters."""
        if order not in self._known:
            self._known[order] = self._source(order)
        return self._known[order]

    def composed(self, order: int) -> Array:
        """The same for u ∘ F. Other ways to map a function differ here."""
        return self.parametric(order)

    def __getitem__(self, component: Any) -> Array:
        return self.value[component]

    def __array__(self, dtype: Any = None, copy: Any = None) -> Array:
        return np.array(self.value, dtype=dtype, copy=copy)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        options.pop("out", None)  # ``u *= 2`` must not change the shared values
        return getattr(ufunc, method)(*(x.value if isinstance(x, Values) else x for x in inputs), **options)


class RationalValues(Values):
    """u = (û / W) ∘ F⁻¹, with the weight function W of the geometry."""

    def composed(self, order: int) -> Array:
        weight, numerator = self._q.weight_derivatives, self.parametric(order)
        if order == 1:
            numerator = numerator - self.value[..., None, :, :, :, :] * weight[1]
        elif order == 2:
            mixed = self.composed(1)[..., None, :, :, :, :] * weight[1]
            numerator = (
                numerator - mixed - transpose(mixed) - self.value[..., None, None, :, :, :, :] * weight[2]
            )
        return numerator / weight[0]


class TwoSided:
    """A function on an interface, as seen from the ``first`` patch and from the ``second``.

    ``u.jump.value`` is first − second, and ``u.mean.grad`` is the average of the two gradients. In these
    two, ``dn`` is along ``q.normal``, which points out of the first patch.
    """

    def __init__(self, first: Values, second: Values) -> None:
        self.first, self.second = first, second
        self.jump, self.mean = _Combination(first, second, 1.0, -1.0), _Combination(first, second, 0.5, 0.5)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        raise InputError(
            f"on an interface, say which {name}: u.jump.{name}, or that of mean, first or second"
        )


class _Combination:
    def __init__(self, first: Values, second: Values, *weights: float) -> None:
        self._first, self._second, self._weights = first, second, weights

    def __getattr__(self, name: str) -> Array:
        a, b = self._weights
        return a * getattr(self._first, name) + (-b if name == "dn" else b) * getattr(self._second, name)


def vector_gradient(u: Values, wanted: str) -> Array:
    """∇u, once it is sure that this is a square matrix."""
    if rank(u.grad) != 2 or u.grad.shape[0] != u.grad.shape[1]:
        raise InputError(f"{wanted} needs a vector field with one component for each coordinate")
    return u.grad


def curl_of(gradient: Array) -> Array:
    if len(gradient) == 2:
        return gradient[1, 0] - gradient[0, 1]
    return np.stack([gradient[j, i] - gradient[i, j] for i, j in ((1, 2), (2, 0), (0, 1))])
