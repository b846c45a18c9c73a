"""The decorators that turn a plain function into an operator."""

import inspect
from collections.abc import Callable, Iterable
from functools import update_wrapper
from math import isfinite, prod
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from geopy import _kernels
from geopy._base.arrays import Array, Matrix
from geopy.assembly import assembler
from geopy.assembly.integrand import Integrand
from geopy.errors import InputError
from geopy.msh.coefficients import require_finite
from geopy.msh.mesh import Mesh
from geopy.msh.overlap import same_geometry
from geopy.msh.regions import Region
from geopy.sp.space import Space

Sides = int | Iterable[int] | None
Interfaces = bool | Iterable[int]


class _Form:
    """A function of ``(…, q, *coefficients)``, which is called as ``(…, msh, *coefficients)``."""

    _spaces: tuple[str, ...]

    def __init__(self, function: Callable[..., Any]) -> None:
        self.integrand, self._probed = function, Integrand(function)
        update_wrapper(self, function, updated=())
        theirs, ours = (list(inspect.signature(f).parameters.values()) for f in (function, self.__call__))
        leading = len(self._spaces) + 1
        if len(theirs) < leading and not any(p.kind == p.VAR_POSITIONAL for p in theirs):
            expected = ", ".join([*(name[-1] for name in self._spaces), "q"])
            raise InputError(f"the form {self._probed.name} must take ({expected}), then its coefficients")
        shown = ours[:leading] + theirs[leading:] + [p for p in ours if p.kind == p.KEYWORD_ONLY]
        bare = [p.replace(annotation=p.empty) for p in sorted(shown, key=lambda p: p.kind)]
        self.__signature__ = inspect.Signature(bare)

    def __call__(self, *args: Any, **named: Any) -> Any:
        raise NotImplementedError

    def __repr__(self) -> str:
        return f"<form {self._probed.name}{self.__signature__}>"

    def _prepare(
        self, spaces: tuple[Space, ...], msh: Mesh, where: tuple[Any, ...], args: tuple, named: dict[str, Any]
    ) -> tuple[assembler.Coefficients, Region]:
        if not isinstance(msh, Mesh) or not all(isinstance(space, Space) for space in spaces):
            raise InputError(f"the arguments of {self._probed.name} are {self.__signature__}")
        blocks = prod(len(space.extraction.knots) for space in spaces) if len(spaces) == 2 else 1
        sides, interfaces, elements = where
        region = msh.quadrature(sides, interfaces, elements, max(blocks * 2 // 3, 1))
        for other in (space.msh for space in spaces if space.msh is not msh):
            if not same_geometry(other.geometry, msh.geometry):
                raise InputError(f"{self._probed.name} got a space and a mesh on different geometries")
            if any(other._elements_of(q) is None for q in region):
                region = region.pointwise
        return (lambda q: self._probed.coefficients(spaces, q, args, named)), region

    def _require_finite(self, result: Any, coefficients: assembler.Coefficients, region: Region) -> None:
        if not isfinite(_kernels.pointwise.sum_of_squares(np.ravel(result))):
            for q in region:
                require_finite(coefficients(q)[0], q.x, f"the integrand of {self._probed.name}")


class bilinear_form(_Form):
    """Make a matrix operator from an integrand ``f(u, v, q, *coefficients)`` that is linear in u and in v.

    The operator is called as ``op(spu, spv, msh, *coefficients)`` and returns the sparse matrix with the
    entries ∫ f(u_j, v_i): the second space gives the rows. ``u`` and ``v`` are :class:`Values`, ``q`` is
    :class:`Points`, and each coefficient arrives evaluated at the points; a Field arrives as ``Values``.
    ``op.integrand`` is the plain function, for use in other forms.

    Other Parameters
    ----------------
    sides
        Integrate over the boundaries with these labels.
    interfaces
        Integrate over all interfaces (``True``) or over some. There u and v are :class:`TwoSided`.
    elements
        Use only these elements, or their faces: numbers or a mask.

    >>> import geopy as gp
    >>> @bilinear_form
    ... def op_transport(u, v, q, speed):
    ...     return speed * u.grad[0] * v.value
    >>> msh = gp.CartesianMesh(gp.geo.interval(), nsub=1, nquad=2)
    >>> space = gp.BSplineSpace(msh, degree=1)
    >>> op_transport(space, space, msh, 2.0).toarray()
    array([[-1.,  1.],
           [-1.,  1.]])
    """

    _spaces = ("spu", "spv")

    def __call__(
        self,
        spu: Space,
        spv: Space,
        msh: Mesh,
        *coefficients: Any,
        sides: Sides = None,
        interfaces: Interfaces = False,
        elements: ArrayLike | None = None,
        **named: Any,
    ) -> Matrix:
        integrand, region = self._prepare((spv, spu), msh, (sides, interfaces, elements), coefficients, named)
        matrix = assembler.assemble_matrix(integrand, spu, spv, region)
        self._require_finite(matrix.data, integrand, region)
        return matrix


class linear_form(_Form):
    """Make a vector operator from an integrand ``f(v, q, *coefficients)`` that is linear in v.

    It is called as ``op(spv, msh, *coefficients)`` and returns the array (ndof,) of the ∫ f(v_i). All else
    is as for :class:`bilinear_form`.

    >>> import geopy as gp
    >>> @linear_form
    ... def op_moment(v, q):
    ...     return 6 * q.x[0] * v.value
    >>> msh = gp.CartesianMesh(gp.geo.interval(), nsub=1, nquad=2)
    >>> op_moment(gp.BSplineSpace(msh, degree=1), msh)
    array([1., 2.])
    """

    _spaces = ("spv",)

    def __call__(
        self,
        spv: Space,
        msh: Mesh,
        *coefficients: Any,
        sides: Sides = None,
        interfaces: Interfaces = False,
        elements: ArrayLike | None = None,
        **named: Any,
    ) -> Array:
        integrand, region = self._prepare((spv,), msh, (sides, interfaces, elements), coefficients, named)
        vector = assembler.assemble_vector(integrand, spv, region)
        self._require_finite(vector, integrand, region)
        return vector


class functional(_Form):
    """Make an integral from an integrand ``f(q, *coefficients)``, which may be nonlinear.

    It is called as ``op(msh, *coefficients)`` and returns ∫ f. With ``by_element=True`` it returns the
    array (nel,) of each element's share; an interface then counts in full for both neighbours. All else is
    as for :class:`bilinear_form`.

    >>> import geopy as gp
    >>> @functional
    ... def outflow(q, velocity):
    ...     return gp.dot(velocity, q.normal)
    >>> msh = gp.CartesianMesh(gp.geo.square(), nsub=2, nquad=2)
    >>> outflow(msh, lambda x, y: [x, y], sides=[1, 2, 3, 4])
    2.0
    """

    _spaces = ()

    def __call__(
        self,
        msh: Mesh,
        *coefficients: Any,
        sides: Sides = None,
        interfaces: Interfaces = False,
        elements: ArrayLike | None = None,
        by_element: bool = False,
        **named: Any,
    ) -> Any:
        integrand, region = self._prepare((), msh, (sides, interfaces, elements), coefficients, named)
        if by_element:
            result: Any = assembler.assemble_by_element(integrand, msh.nel, region)
        else:
            result = assembler.assemble_number(integrand, region)
        self._require_finite(result, integrand, region)
        return result
