"""The decorators that turn a plain function into an operator."""

import inspect
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial, reduce, update_wrapper
from inspect import Parameter
from math import isfinite, prod
from operator import add
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from geopy import _kernels
from geopy._base.arrays import Array, Matrix
from geopy._base.ranks import current_ranks
from geopy.assembly import assembler
from geopy.assembly.assembler import FormAt
from geopy.assembly.decorated import Decorated
from geopy.assembly.integrand import Integrand
from geopy.assembly.known_fields import warn_of_finer_data
from geopy.assembly.matrix_free import operator_on
from geopy.errors import InputError
from geopy.msh.coefficients import require_finite
from geopy.msh.mesh import Mesh
from geopy.msh.overlap import same_geometry, warn_if_coarser
from geopy.msh.points import Points
from geopy.msh.regions import Region, elements_holding
from geopy.solvers.operators import Linear
from geopy.solvers.shared import from_shares
from geopy.sp.space import Space, extraction_of
from geopy.sp.tensor_grid import grid_of

Sides = int | Iterable[int] | None
Interfaces = bool | Iterable[int]


class _Form(Decorated):
    """A function of ``(…, q, *coefficients)``, which is called as ``(…, msh, *coefficients)``."""

    _functions: tuple[str, ...]  # the parameters before q
    __call__: Callable[..., object]

    def __init__(self, function: Callable[..., Array]) -> None:
        self.integrand = function
        self._probed = Integrand(function)
        update_wrapper(self, function, updated=())
        self.__signature__ = self._signature()

    def __repr__(self) -> str:
        return f"<form {self._probed.name}{self.__signature__}>"

    def _signature(self) -> inspect.Signature:
        """What help() shows: our spaces and mesh, the function's coefficients, and our options."""
        theirs = list(inspect.signature(self.integrand).parameters.values())
        ours = list(inspect.signature(self.__call__).parameters.values())
        leading = len(self._functions) + 1
        if len(theirs) < leading and not any(p.kind == Parameter.VAR_POSITIONAL for p in theirs):
            expected = ", ".join([*self._functions, "q"])
            raise InputError(f"the form {self._probed.name} must take ({expected}), then its coefficients")
        options = [p for p in ours if p.kind == Parameter.KEYWORD_ONLY]
        shown = sorted(ours[:leading] + theirs[leading:] + options, key=lambda p: p.kind)
        return inspect.Signature([p.replace(annotation=Parameter.empty) for p in shown])

    def _region(
        self,
        spaces: Sequence[Space],
        msh: Mesh,
        sides: Sides,
        interfaces: Interfaces,
        elements: ArrayLike | None,
    ) -> Region:
        """This rank's points of an integral, in cells on which all spaces are smooth."""
        if not isinstance(msh, Mesh) or not all(isinstance(space, Space) for space in spaces):
            raise InputError(f"the arguments of {self._probed.name} are {self.__signature__}")
        region = msh.quadrature(sides, interfaces, elements, blocks=_blocks_per_point(spaces), shared=True)
        return smooth_for(spaces, msh, region, self._probed.name)

    def _bound(self, spaces: Sequence[Space], args: Sequence[object], named: Mapping[str, object]) -> FormAt:
        return partial(self._probed.pulled_back, spaces, args=args, named=named)

    def _require_finite(self, result: Array | complex, form: FormAt, region: Region) -> None:
        """The result is quick to check. Only if it is not finite are the points searched for the cause."""
        if not isfinite(_kernels.pointwise.sum_of_squares(np.ravel(result).view(float))):
            for q in region:
                require_finite(form(q).values, q.x, f"the integrand of {self._probed.name}")


def smooth_for(spaces: Sequence[Space], msh: Mesh, region: Region, form: str) -> Region:
    """A region of a mesh, with its points taken one by one if the knots of a space cut through its cells."""
    for space in spaces:
        if space.msh is msh:
            continue
        if not same_geometry(space.msh.geometry, msh.geometry):
            raise InputError(f"{form} got a space and a mesh on different geometries")
        warn_if_coarser(msh, region, space.msh)
        if any(elements_holding(space.msh, q) is None for q in region):
            region = region.separated
    return region


def blocks_for(pairs: int) -> int:
    """A matrix has arrays for each pair of components, though as a rule not all are used at once."""
    return max(2 * pairs // 3, 1)


def _blocks_per_point(spaces: Sequence[Space]) -> int:
    if len(spaces) < 2:
        return 1
    return blocks_for(prod(len(extraction_of(space).knots) for space in spaces))


class bilinear_form(_Form):
    """Make a matrix operator from an integrand ``f(u, v, q, *coefficients)`` that is linear in u and in v.

    The operator is called as ``op(spu, spv, msh, *coefficients)`` and returns the sparse matrix with the
    entries ∫ f(u_j, v_i): the second space gives the rows. ``u`` and ``v`` are :class:`Values`, ``q`` is
    :class:`Points`, and each coefficient arrives evaluated at the points; a Field arrives as ``Values``.
    ``op.integrand`` is the plain function, for use in other forms.

    A complex integrand gives a complex matrix. Nothing is conjugated: the basis is real, so the matrix is
    also that of the sesquilinear form with the conjugate on v, which is a(u, v) = ``v.conj() @ A @ u``.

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

    _functions = ("u", "v")

    def __call__(
        self,
        spu: Space,
        spv: Space,
        msh: Mesh,
        *coefficients: object,
        sides: Sides = None,
        interfaces: Interfaces = False,
        elements: ArrayLike | None = None,
        **named: object,
    ) -> Matrix:
        region = self._region((spv, spu), msh, sides, interfaces, elements)
        warn_of_finer_data([coefficients, named], msh, region)
        form = self._bound((spv, spu), coefficients, named)
        ranks = current_ranks()
        return from_shares(ranks.each(lambda: self._matrix(form, spu, spv, region)), ranks)

    def _matrix(self, form: FormAt, spu: Space, spv: Space, region: Region) -> Matrix:
        matrix = assembler.assemble_matrix(form, spu, spv, region)
        self._require_finite(matrix.data, form, region)
        return matrix


def operator_of(
    form: bilinear_form, space: Space, *coefficients: object, sides: Sides = None, **named: object
) -> Linear:
    """``form(space, space, space.msh, ...)``, but on a tensor-product space without its matrix."""
    is_plain = type(form).__call__ is bilinear_form.__call__  # a user's own call may do more
    grid = grid_of(space) if is_plain else None
    if grid is None:
        arguments: dict[str, Any] = named if sides is None else {**named, "sides": sides}
        return form(space, space, space.msh, *coefficients, **arguments)
    region = form._region((space, space), space.msh, sides, False, None)
    warn_of_finer_data([coefficients, named], space.msh, region)
    bound = form._bound((space, space), coefficients, named)
    return operator_on(
        grid,
        lambda q: [((0, 0), bound(q))],
        region,
        lambda: {(0, 0): form._matrix(bound, space, space, region)},
    )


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

    _functions = ("v",)

    def __call__(
        self,
        spv: Space,
        msh: Mesh,
        *coefficients: object,
        sides: Sides = None,
        interfaces: Interfaces = False,
        elements: ArrayLike | None = None,
        **named: object,
    ) -> Array:
        region = self._region((spv,), msh, sides, interfaces, elements)
        warn_of_finer_data([coefficients, named], msh, region)
        form = self._bound((spv,), coefficients, named)
        return current_ranks().summed(lambda: self._vector(form, spv, region))

    def _vector(self, form: FormAt, spv: Space, region: Region) -> Array:
        vector = assembler.assemble_vector(form, spv, region)
        self._require_finite(vector, form, region)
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

    _functions = ()

    def __call__(
        self,
        msh: Mesh,
        *coefficients: object,
        sides: Sides = None,
        interfaces: Interfaces = False,
        elements: ArrayLike | None = None,
        by_element: bool = False,
        **named: object,
    ) -> Any:  # a number, or an array
        region = self._region((), msh, sides, interfaces, elements)
        warn_of_finer_data([coefficients, named], msh, region)
        form = self._bound((), coefficients, named)
        if by_element:
            return current_ranks().summed(lambda: self._by_element(form, msh.nel, region))
        return reduce(add, current_ranks().gathered(lambda: self._number(form, region)))

    def _by_element(self, form: FormAt, nel: int, region: Region) -> Array:
        shares = assembler.assemble_by_element(form, nel, region)
        self._require_finite(shares, form, region)
        return shares

    def _number(self, form: FormAt, region: Region) -> complex:
        number = assembler.assemble_number(form, region)
        self._require_finite(number, form, region)
        return number


def rows_at(q: Points, space: Space, form: Callable[..., Array]) -> Matrix:
    """The matrix (points, ndof) of ``form(v_i, q)``, where each cell of q holds one point."""
    integrand = Integrand(form)
    return assembler.assemble_by_point(lambda q: integrand.pulled_back((space,), q, (), {}), space, q)
