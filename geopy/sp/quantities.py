"""The arrays that one element and all elements have in common."""

from abc import ABC, abstractmethod

from geopy._base.arrays import Array
from geopy._base.lazy import lazy


class Quantities(ABC):
    """Each array is computed when it is first used, and is read-only.

    The shapes are those of one element, with n functions and nq points. Those of a vector space have one
    more axis in front, for the component.
    """

    @abstractmethod
    def _of_functions(self, name: str) -> Array:
        """An attribute of :class:`Values`."""

    @abstractmethod
    def _of_points(self, name: str) -> Array:
        """An attribute of :class:`Points`."""

    @lazy
    def value(self) -> Array:
        """The functions, (n, nq)."""
        return self._of_functions("value")

    @lazy
    def grad(self) -> Array:
        """Their gradients, (rdim, n, nq). For vectors, ``grad[k, l]`` is ∂u_k/∂x_l."""
        return self._of_functions("grad")

    @lazy
    def hess(self) -> Array:
        """Their Hessians, (rdim, rdim, n, nq)."""
        return self._of_functions("hess")

    @lazy
    def laplacian(self) -> Array:
        """Their Laplacians, (n, nq)."""
        return self._of_functions("laplacian")

    @lazy
    def div(self) -> Array:
        """The divergences of vectors, (n, nq)."""
        return self._of_functions("div")

    @lazy
    def curl(self) -> Array:
        """The curls of vectors: (3, n, nq), or (n, nq) with two parameters."""
        return self._of_functions("curl")

    @lazy
    def sym_grad(self) -> Array:
        """The strains (∇u + ∇uᵀ)/2 of vectors, (rdim, rdim, n, nq)."""
        return self._of_functions("sym_grad")

    @lazy
    def dn(self) -> Array:
        """On sides, the normal derivatives, (n, nq)."""
        return self._of_functions("dn")

    @lazy
    def x(self) -> Array:
        """The physical points, (rdim, nq)."""
        return self._of_points("x")

    @lazy
    def xi(self) -> Array:
        """Their parameters, (ndim, nq), with the first direction fastest."""
        return self._of_points("xi")

    @lazy
    def dx(self) -> Array:
        """The quadrature weights times the measure of the domain, or of the side: (nq,)."""
        return self._of_points("dx")

    @lazy
    def normal(self) -> Array:
        """On sides, the outward unit normals, (rdim, nq)."""
        return self._of_points("normal")

    @lazy
    def jacobian(self) -> Array:
        """DF, (rdim, ndim, nq)."""
        return self._of_points("jacobian")

    @lazy
    def det(self) -> Array:
        """det DF with its sign, (nq,); on a curve or surface in space, the root of det(DFᵀ DF)."""
        return self._of_points("det")
