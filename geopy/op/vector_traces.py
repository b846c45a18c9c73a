"""Essential conditions on the tangential or the normal part of a vector field."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from geopy._base.arrays import Array, Indices
from geopy.assembly.forms import bilinear_form, linear_form
from geopy.errors import InputError
from geopy.msh.coefficients import Coefficient
from geopy.msh.mesh import Mesh
from geopy.msh.points import Points
from geopy.op.basic import op_u_v, shaped_like
from geopy.op.dirichlet import boundary_labels, values_and_dofs
from geopy.op.trace_fit import fit_traces
from geopy.sp.piola import CurlPreserving, DivPreserving, PiolaValues
from geopy.sp.space import Space
from geopy.sp.values import Values
from geopy.tensors import cross, dot, inner, rank, tensor

_ZERO_COMPONENT = 1e-10  # a component of a unit normal below this is round-off


class _Part(NamedTuple):
    """The tangential or the normal part of a vector field on a side."""

    product: Callable[[Array, Array], Array]  # gives it, from u and n
    push_forward: type[PiolaValues]  # with this map, a function has either this part on a side or none of it
    space_name: str  # the space with that map, for messages


_TANGENTIAL = _Part(cross, CurlPreserving, "an HcurlSpace")
_NORMAL = _Part(dot, DivPreserving, "an HdivSpace")


def sp_drchlt_l2_proj_uxn(
    space: Space, msh: Mesh, h: Coefficient, sides: Iterable[int]
) -> tuple[Array, Indices]:
    """The condition u × n = h × n on some sides, by L² projection: ``values`` and their ``dofs``.

    In the plane, h may also be the scalar u × n = u_x n_y − u_y n_x. The space is an H(curl) space, or a
    :class:`VectorSpace` whose sides are at right angles to the axes.

    >>> import geopy as gp
    >>> msh = gp.CartesianMesh(gp.geo.square(), nsub=1, nquad=2)
    >>> sp_drchlt_l2_proj_uxn(gp.HcurlSpace(msh, degree=1), msh, [2, 3], sides=[2])
    (array([3.]), array([3]))
    """
    return _project(space, msh, h, sides, _TANGENTIAL)


def sp_drchlt_l2_proj_udotn(
    space: Space, msh: Mesh, sides: Iterable[int], h: Coefficient
) -> tuple[Array, Indices]:
    """The condition u·n = h·n on some sides, by L² projection: ``values`` and their ``dofs``.

    h may also be the scalar u·n. As in GeoPDEs, the sides come before it. The space is an H(div) space, or
    a :class:`VectorSpace` whose sides are at right angles to the axes.

    >>> import geopy as gp
    >>> msh = gp.CartesianMesh(gp.geo.square(), nsub=1, nquad=2)
    >>> sp_drchlt_l2_proj_udotn(gp.HdivSpace(msh, degree=1), msh, [2], [2, 3])
    (array([2.]), array([1]))
    """
    return _project(space, msh, h, sides, _NORMAL)


def _project(
    space: Space, msh: Mesh, h: Coefficient, sides: Iterable[int], part: _Part
) -> tuple[Array, Indices]:
    """Fit one part of u to that of h."""
    labels = boundary_labels(space, sides)
    separates = _separates(space, msh, labels, part)
    if space.shape != (msh.rdim,) or not separates:
        raise InputError(
            f"the functions of {space!r} do not split into normal and tangential ones on the sides "
            f"{list(labels)}: use {part.space_name}, or a VectorSpace on sides at right angles to the axes"
        )

    @bilinear_form
    def gram(u: Values, v: Values, q: Points) -> Array:
        return inner(part.product(u.value, q.normal), part.product(v.value, q.normal))

    @linear_form
    def load(v: Values, q: Points, h: Array) -> Array:
        trace = part.product(v.value, q.normal)
        if rank(tensor(h)) == 0:  # a scalar h is the product already
            return inner(shaped_like(trace, h), trace)
        return inner(part.product(h, q.normal), trace)

    size = op_u_v(space, space, msh, sides=labels).diagonal()
    matrix = gram(space, space, msh, sides=labels)
    vector = load(space, msh, h, sides=labels)
    return values_and_dofs(fit_traces(space, matrix, vector, size))


def _separates(space: Space, msh: Mesh, labels: tuple[int, ...], part: _Part) -> bool:
    """Whether on these sides the functions that have the part are different from those with the other."""
    if issubclass(space.push_forward, PiolaValues):
        return space.push_forward is part.push_forward
    return all(_along_an_axis(q.normal) for q in msh.quadrature(labels))


def _along_an_axis(normal: Array) -> bool:
    all_but_largest = np.sort(np.abs(normal), axis=0)[:-1]
    return bool((all_but_largest < _ZERO_COMPONENT).all())
