"""Nonlinear equations from their residuals alone: the decorator, and sums of residuals."""

import inspect
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial, reduce, update_wrapper
from inspect import Parameter
from math import isfinite

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from geopy import _kernels
from geopy._base.arrays import Array, Matrix
from geopy._base.checks import did_you_mean
from geopy._base.ranks import current_ranks
from geopy.assembly import assembler
from geopy.assembly.decorated import Decorated
from geopy.assembly.forms import Interfaces, Sides, blocks_for, smooth_for
from geopy.assembly.known_fields import warn_of_finer_data
from geopy.assembly.linearization import Fields, Linearization, ResidualIntegrand
from geopy.assembly.matrix_free import operator_on
from geopy.assembly.parameters import FROM_SOLVERS, solver_parameters, with_parameters
from geopy.errors import InputError
from geopy.msh.coefficients import require_finite
from geopy.msh.overlap import same_geometry
from geopy.msh.points import Points
from geopy.msh.regions import Region, points_per_element
from geopy.solvers.operators import Linear, Place
from geopy.solvers.shared import from_shares
from geopy.solvers.sums import weighted_sum
from geopy.sp.field import Field
from geopy.sp.space import Space, extraction_of
from geopy.sp.tensor_grid import grid_of

_LEADING = ("u", "v", "q")  # the parameters of a residual's function, before its coefficients


class Residual(ABC):
    """The left-hand side of the equations R(u) = 0, with its tangent. Residuals add with ``+``.

    A :class:`geopy.residual_form` is one, and so is what its ``given`` returns. A term that is no
    integral, such as a spring at a point, is a subclass with these two methods.

    u is a Field, or a list or tuple of Fields, whose coefficients follow each other in the n unknowns.
    Each of the keyword ``parameters`` goes to those terms that take it. ``time`` and ``load``, which
    solvers pass, may go unused. Any other that no term takes is an error.

    Attributes
    ----------
    parameters
        The names of the keywords that it takes.

    >>> import geopy as gp
    >>> reaction = gp.residual_form(lambda u, v, q, rate: rate * u.value**2 * v.value)
    >>> inflow = gp.residual_form(lambda u, v, q, time: -time * v.value)
    >>> residual = reaction.given(2.0) + inflow.given(sides=[2])
    >>> space = gp.BSplineSpace(gp.CartesianMesh(gp.geo.interval(), nsub=1, nquad=2), degree=1)
    >>> residual.vector(gp.Field(space, [3, 3]), time=5.0)
    array([9., 4.])
    """

    parameters: frozenset[str] = frozenset()

    @abstractmethod
    def vector(self, u: Fields, **parameters: object) -> Array:
        """R(u), of the shape (n,)."""

    @abstractmethod
    def tangent(self, u: Fields, **parameters: object) -> Matrix:
        """The CSR matrix (n, n), whose entry (i, j) is the derivative of R_i by the coefficient j."""

    def _operator(self, u: Fields, **parameters: object) -> Linear:
        """The tangent, without its matrix where that can be done."""
        return self.tangent(u, **parameters)

    def __add__(self, other: "Residual") -> "Residual":
        return _Sum(self, other) if isinstance(other, Residual) else NotImplemented

    def __radd__(self, other: int) -> "Residual":
        """``sum`` starts from 0."""
        return self if isinstance(other, int) and other == 0 else NotImplemented


class residual_form(Residual, Decorated):
    """Make a nonlinear operator from an integrand ``f(u, v, q, *coefficients)`` that is linear in v.

    ``form(u, *coefficients)`` returns the array (ndof,) of the ∫ f(u, v_i) for the Field u, on its own mesh.
    :meth:`tangent` returns the exact derivative of that array. It is carried through NumPy's elementary and
    piecewise functions, the common ones of ``scipy.special``, our tensor algebra, a :class:`Formula` and a
    ``Potential``. Any other operation on u raises an InputError that names it.

    For several fields, u is a list or tuple of Fields on one geometry. The function then gets tuples u
    and v, and returns the sum of all equations. The integral is taken on the mesh with the most elements.

    Coefficients, ``sides``, ``interfaces`` and ``elements`` are as for :class:`bilinear_form`. The keywords
    ``time`` and ``load`` go to the integrand, and to each function among the coefficients, if it has a
    parameter of that name. Such a function may also take the time as ``t``, or after the coordinates.
    ``form.integrand`` is the plain function, for use in other forms.

    >>> import geopy as gp
    >>> @residual_form
    ... def reaction(u, v, q, rate):
    ...     return rate * u.value**2 * v.value
    >>> space = gp.BSplineSpace(gp.CartesianMesh(gp.geo.interval(), nsub=1, nquad=2), degree=1)
    >>> u = gp.Field(space, [3, 3])
    >>> reaction(u, 2.0)
    array([9., 9.])
    >>> reaction.tangent(u, 2.0).toarray()
    array([[4., 2.],
           [2., 4.]])
    """

    def __init__(self, function: Callable[..., Array]) -> None:
        if not callable(function):
            raise InputError(f"residual_form takes a function of (u, v, q), not {function!r}")
        self.integrand = function
        self._probed = ResidualIntegrand(function)
        self.parameters = self.given().parameters
        update_wrapper(self, function, updated=())
        self.__signature__ = inspect.signature(self.__call__)  # or else help() would show the function's

    def __repr__(self) -> str:
        return f"<residual form {self._probed.name}>"

    def __call__(
        self,
        u: Fields,
        *coefficients: object,
        sides: Sides = None,
        interfaces: Interfaces = False,
        elements: ArrayLike | None = None,
        **named: object,
    ) -> Array:
        return self.vector(u, *coefficients, sides=sides, interfaces=interfaces, elements=elements, **named)

    def vector(self, u: Fields, *coefficients: object, **named: object) -> Array:
        """The same as a call of the form."""
        term, parameters = self._term(coefficients, named)
        return term.vector(u, **parameters)

    def tangent(self, u: Fields, *coefficients: object, **named: object) -> Matrix:
        """The derivative of the vector, as a CSR matrix. The arguments are those of a call of the form.

        For several fields it has a block for each pair of them. A block that is zero stores no entries.
        """
        term, parameters = self._term(coefficients, named)
        return term.tangent(u, **parameters)

    def _operator(self, u: Fields, **named: object) -> Linear:
        if type(self).tangent is not residual_form.tangent:
            return self.tangent(u, **named)
        term, parameters = self._term((), named)
        return term._operator(u, **parameters)

    def given(
        self,
        *coefficients: object,
        sides: Sides = None,
        interfaces: Interfaces = False,
        elements: ArrayLike | None = None,
        **named: object,
    ) -> Residual:
        """The :class:`geopy.extend.Residual` with these coefficients, over this part of the domain."""
        # An iterator would be spent after one integral.
        sides = list(sides) if isinstance(sides, Iterable) else sides
        interfaces = list(interfaces) if isinstance(interfaces, Iterable) else interfaces
        return _Integral(self._probed, coefficients, named, sides, interfaces, elements)

    def _term(
        self, coefficients: Sequence[object], named: Mapping[str, object]
    ) -> tuple[Residual, dict[str, object]]:
        """The integral that a call asks for, and the keywords that it may leave unused."""
        parameters = {name: value for name, value in named.items() if name in FROM_SOLVERS}
        others = {name: value for name, value in named.items() if name not in FROM_SOLVERS}
        return self.given(*coefficients, **others), parameters  # type: ignore[arg-type]


class _Integral(Residual):
    """A residual's function with its coefficients, and where to integrate it."""

    def __init__(
        self,
        integrand: ResidualIntegrand,
        args: Sequence[object],
        named: Mapping[str, object],
        sides: Sides,
        interfaces: Interfaces,
        elements: ArrayLike | None,
    ) -> None:
        self._integrand = integrand
        self._args = args
        self._named = named
        self._where = (sides, interfaces, elements)
        self._open = _open_parameters(integrand, args, named)
        self.parameters = solver_parameters([*args, *named.values()]).union(self._open)

    def __repr__(self) -> str:
        sides, interfaces, _ = self._where
        if sides is not None:
            return f"<residual {self._integrand.name} on the sides {sides}>"
        return f"<residual {self._integrand.name}{' on interfaces' if interfaces else ''}>"

    def vector(self, u: Fields, **parameters: object) -> Array:
        spaces = self._spaces(u)
        region = self._region(spaces, blocks=1)
        at = self._at_points(u, parameters)
        return current_ranks().summed(lambda: self._vector(spaces, region, at))

    def _vector(
        self, spaces: Sequence[Space], region: Region, at: Callable[[Points], Linearization]
    ) -> Array:
        vector = np.concatenate(assembler.assemble_vectors(lambda q: at(q).equations(), spaces, region))

        if not _is_finite(vector):
            for q in region:
                for form in at(q).equations():
                    require_finite(form.values, q.x, f"the integrand of {self._integrand.name}")
        return vector

    def tangent(self, u: Fields, **parameters: object) -> Matrix:
        spaces = self._spaces(u)
        region = self._tangent_region(spaces)
        at = self._at_points(u, parameters)
        ranks = current_ranks()
        in_one_space = len(spaces) > 1 and all(space is spaces[0] for space in spaces)
        functions = np.tile(np.arange(spaces[0].ndof), len(spaces)) if in_one_space else None
        return from_shares(ranks.each(lambda: self._matrix(spaces, region, at)), ranks, functions)

    def _matrix(
        self, spaces: Sequence[Space], region: Region, at: Callable[[Points], Linearization]
    ) -> Matrix:
        blocks = self._blocks(spaces, region, at)

        def block(i: int, j: int) -> Matrix:
            return blocks[i, j] if (i, j) in blocks else sparse.csr_array((spaces[i].ndof, spaces[j].ndof))

        if len(spaces) == 1:
            return block(0, 0)
        numbers = range(len(spaces))
        return sparse.block_array([[block(i, j) for j in numbers] for i in numbers], format="csr")

    def _operator(self, u: Fields, **parameters: object) -> Linear:
        spaces = self._spaces(u)
        grid = grid_of(spaces[0])
        _, interfaces, elements = self._where
        if (
            grid is None
            or any(space is not spaces[0] for space in spaces)
            or interfaces
            or elements is not None
        ):
            return self.tangent(u, **parameters)
        region = self._tangent_region(spaces)
        at = self._at_points(u, parameters)
        assemble = partial(self._blocks, spaces, region, at)
        return operator_on(grid, lambda q: at(q).blocks(), region, assemble, len(spaces))

    def _tangent_region(self, spaces: Sequence[Space]) -> Region:
        components = [len(extraction_of(space).knots) for space in spaces]
        return self._region(spaces, blocks_for(sum(components) * max(components)))

    def _blocks(
        self, spaces: Sequence[Space], region: Region, at: Callable[[Points], Linearization]
    ) -> dict[Place, Matrix]:
        blocks = assembler.assemble_blocks(lambda q: at(q).blocks(), spaces, region)
        if not all(_is_finite(block.data) for block in blocks.values()):
            for q in region:
                for _, form in at(q).blocks():
                    require_finite(form.values, q.x, f"the derivative of {self._integrand.name}")
        return blocks

    def _spaces(self, u: Fields) -> list[Space]:
        name = self._integrand.name
        fields = u if isinstance(u, Sequence) else [u]
        if not fields or not all(isinstance(field, Field) for field in fields):
            raise InputError(
                f"{name} takes a Field, or a list of Fields, and then its coefficients: not {u!r}"
            )
        spaces = [field.space for field in fields]
        if not all(same_geometry(space.msh.geometry, spaces[0].msh.geometry) for space in spaces):
            raise InputError(f"the fields of {name} lie on different geometries")
        return spaces

    def _region(self, spaces: Sequence[Space], blocks: int) -> Region:
        msh = max((space.msh for space in spaces), key=lambda msh: (msh.nel, points_per_element(msh)))
        region = msh.quadrature(*self._where, blocks=blocks, shared=True)
        warn_of_finer_data([self._args, self._named], msh, region)
        return smooth_for(spaces, msh, region, self._integrand.name)

    def _at_points(self, u: Fields, parameters: Mapping[str, object]) -> Callable[[Points], Linearization]:
        """The function with all of its arguments."""
        _require_known(self, parameters)
        named = {**self._named, **{name: parameters[name] for name in self._open if name in parameters}}
        for name, parameter in self._open.items():
            if name not in named and parameter.default is Parameter.empty:
                raise InputError(
                    f"the form {self._integrand.name} lacks its coefficient {name}: give it in the call, or "
                    f"with {self._integrand.name}.given(...)"
                )
        rdim = (u[0] if isinstance(u, Sequence) else u).space.msh.rdim
        args = [with_parameters(argument, parameters, rdim) for argument in self._args]
        named = {name: with_parameters(argument, parameters, rdim) for name, argument in named.items()}
        return lambda q: Linearization(self._integrand, u, q, args, named)


class _Sum(Residual):
    def __init__(self, first: Residual, second: Residual) -> None:
        self._terms = (first, second)
        self.parameters = frozenset([*first.parameters, *second.parameters])

    def __repr__(self) -> str:
        return " + ".join(map(repr, self._terms))

    def vector(self, u: Fields, **parameters: object) -> Array:
        first, second = (term.vector(u, **own) for term, own in self._shared_out(parameters))
        return first + second

    def tangent(self, u: Fields, **parameters: object) -> Matrix:
        matrices = [term.tangent(u, **own) for term, own in self._shared_out(parameters)]
        # The sum is quick to form if the sparsity of the first matrix holds that of the second.
        return reduce(weighted_sum, sorted(matrices, key=lambda matrix: -getattr(matrix, "nnz", 0)))

    def _operator(self, u: Fields, **parameters: object) -> Linear:
        return reduce(weighted_sum, [term._operator(u, **own) for term, own in self._shared_out(parameters)])

    def _shared_out(self, parameters: Mapping[str, object]) -> list[tuple[Residual, dict[str, object]]]:
        _require_known(self, parameters)
        return [(term, _for_term(term, parameters)) for term in self._terms]


def tangent_operator(residual: Residual, u: Fields, **parameters: object) -> Linear:
    """``residual.tangent(u, ...)``, but on a tensor-product space without its matrix."""
    return residual._operator(u, **parameters)


def _for_term(term: Residual, parameters: Mapping[str, object]) -> dict[str, object]:
    wanted = FROM_SOLVERS.union(term.parameters)
    return {name: value for name, value in parameters.items() if name in wanted}


def _require_known(residual: Residual, parameters: Iterable[str]) -> None:
    for name in parameters:
        if name not in residual.parameters and name not in FROM_SOLVERS:
            hint = did_you_mean(name, residual.parameters)
            raise InputError(f"no term of {residual!r} is waiting for a parameter {name!r}{hint}")


def _open_parameters(
    integrand: ResidualIntegrand, args: Sequence[object], named: Mapping[str, object]
) -> dict[str, Parameter]:
    """The parameters of a function that are left, once it has u, v, q and some coefficients."""
    signature = inspect.signature(integrand.function)
    try:
        taken = signature.bind_partial(*_LEADING, *args, **named).arguments
    except TypeError as error:
        raise InputError(
            f"the form {integrand.name}{signature} must take (u, v, q), then the coefficients given: {error}"
        ) from None
    by_name = (Parameter.POSITIONAL_OR_KEYWORD, Parameter.KEYWORD_ONLY)
    return {name: p for name, p in signature.parameters.items() if name not in taken and p.kind in by_name}


def _is_finite(numbers: Array) -> bool:
    return isfinite(_kernels.pointwise.sum_of_squares(numbers))
