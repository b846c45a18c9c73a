"""Essential boundary conditions, imposed by projection onto the traces of the basis."""

from collections.abc import Callable, Iterable

import numpy as np

from geopy._base.arrays import Array, Indices
from geopy.assembly.forms import bilinear_form, linear_form
from geopy.errors import InputError
from geopy.msh.coefficients import Coefficient, OfPoints
from geopy.msh.mesh import Mesh
from geopy.msh.points import Points
from geopy.msh.regions import checked_labels
from geopy.op.basic import like, op_u_v
from geopy.op.trace_fit import fit_traces
from geopy.solvers.constraints import Constraints
from geopy.sp.space import Space
from geopy.sp.values import Values
from geopy.tensors import inner


def sp_drchlt_l2_proj(space: Space, msh: Mesh, h: Coefficient, sides: Iterable[int]) -> tuple[Array, Indices]:
    """The L² projection of h onto the traces on the union of some sides: ``values`` and their ``dofs``.

    h may take the label as a parameter ``side``, or be a dict with an entry for each side.

    >>> import geopy as gp
    >>> msh = gp.CartesianMesh(gp.geo.square(), nsub=1, nquad=2)
    >>> values, dofs = sp_drchlt_l2_proj(gp.BSplineSpace(msh, degree=1), msh, lambda x, y: 1 + y, sides=[2])
    >>> values, dofs
    (array([1., 2.]), array([1, 3]))
    """
    return values_and_dofs(dirichlet(space, msh, h, sides))


def values_and_dofs(fixed: Constraints) -> tuple[Array, Indices]:
    if fixed.free.shape[1]:
        raise InputError(
            "some combinations of this space's vertex functions vanish on the sides and must stay free: "
            "use solve(A, b, constraints=dirichlet(space, msh, h, sides))"
        )
    return fixed.values, fixed.dofs


def dirichlet(space: Space, msh: Mesh, h: Coefficient, sides: Iterable[int]) -> Constraints:
    """The condition u = h on some sides, by L² projection, as constraints for :func:`solve`. For any space.

    In an H(curl) space only the tangential part of u is fixed, and in an H(div) space only the normal part.

    >>> import geopy as gp
    >>> msh = gp.CartesianMesh(gp.geo.square(), nsub=2, nquad=3)
    >>> dirichlet(gp.BSplineSpace(msh, degree=2), msh, 0.0, sides=[1, 2, 3, 4])
    <Constraints on 12 of 16 unknowns>
    """
    labels = boundary_labels(space, sides)
    return fit_traces(space, _gram(space, space, msh, sides=labels), _load(space, msh, h, sides=labels))


def clamped(
    space: Space,
    msh: Mesh,
    h: Coefficient,
    dudn: Coefficient,
    sides: Iterable[int],
    *,
    simply_supported_sides: Iterable[int] = (),
    dudn_weight: Callable[[Points], Array] | None = None,
) -> Constraints:
    """The conditions u = h and ∂ₙu = dudn on some sides, as constraints for :func:`solve`. For any space.

    The traces minimise ∫ |u − h|² + w |∂ₙu − dudn|² over all sides at once, and every function with zero
    traces stays free. On the ``simply_supported_sides`` only u = h is asked for. ``dudn_weight`` gives w as
    a function of the :class:`Points` q. The default, ``q.normal_size**2``, suits any unit of length.

    >>> import geopy as gp
    >>> msh = gp.CartesianMesh(gp.geo.square(), nsub=4, nquad=3)
    >>> clamped(gp.BSplineSpace(msh, degree=2), msh, 0.0, 0.0, sides=[1, 2, 3, 4])
    <Constraints on 32 of 36 unknowns>
    """
    labels = boundary_labels(space, sides)
    held = labels + boundary_labels(space, simply_supported_sides)
    w = OfPoints(dudn_weight or (lambda q: q.normal_size**2))
    gram = _gram(space, space, msh, sides=held) + _slopes(space, space, msh, w, sides=labels)
    load = _load(space, msh, h, sides=held) + _slope_load(space, msh, dudn, w, sides=labels)
    # Truncation leaves round-off where a trace has cancelled; beside the function's bulk it is nothing.
    along = np.concatenate([np.zeros(0, np.int64), *(q.element for q in msh.quadrature(held))])
    bulk = op_u_v(space, space, msh, OfPoints(lambda q: 1 / q.element_size), elements=along)
    return fit_traces(space, gram, load, bulk.diagonal())


@bilinear_form
def _gram(u: Values, v: Values, q: Points) -> Array:
    return inner(u.essential, v.essential)


@linear_form
def _load(v: Values, q: Points, h: Coefficient) -> Array:
    return inner(like(v.value, h), v.essential)


@bilinear_form
def _slopes(u: Values, v: Values, q: Points, weight: Array) -> Array:
    return weight * inner(u.dn, v.dn)


@linear_form
def _slope_load(v: Values, q: Points, dudn: Coefficient, weight: Array) -> Array:
    return weight * inner(like(v.dn, dudn), v.dn)


def boundary_labels(space: Space, sides: Iterable[int]) -> tuple[int, ...]:
    """The labels, once it is sure that each names a boundary of the space."""
    labels = checked_labels(space.msh.geometry, sides)
    for label in set(labels) - set(space.sides):
        raise InputError(f"side {label} is periodic, so it takes no boundary condition")
    return labels
