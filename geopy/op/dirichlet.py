"""Essential boundary conditions, imposed by projection onto the traces of the basis."""

from collections.abc import Callable, Iterable, Mapping

import numpy as np

from geopy._base.arrays import Array, Factor, Indices
from geopy._base.notices import warn
from geopy._base.ranks import ALONE, among
from geopy.assembly.forms import bilinear_form, linear_form
from geopy.errors import InputError
from geopy.msh.coefficients import Coefficient, OfPoints
from geopy.msh.mesh import Mesh
from geopy.msh.points import Points
from geopy.msh.regions import checked_labels
from geopy.op.basic import op_u_v, shaped_like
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
    """Constraints in the form that GeoPDEs returns, which not all of them have."""
    if fixed.free.shape[1]:
        raise InputError(
            "some combinations of this space's vertex functions vanish on the sides and must stay free: "
            "use solve(A, b, constraints=dirichlet(space, msh, h, sides))"
        )
    return fixed.values, fixed.dofs


def dirichlet(space: Space, msh: Mesh, h: Coefficient, sides: Iterable[int]) -> Constraints:
    """The condition u = h on some sides, by L² projection, as constraints for :func:`solve`. For any space.

    In an H(curl) space only the tangential part of u is fixed, and in an H(div) space only the normal part.
    h may be complex. If it is a dict by side, an entry for a side that is not listed gives a warning.

    >>> import geopy as gp
    >>> msh = gp.CartesianMesh(gp.geo.square(), nsub=2, nquad=3)
    >>> dirichlet(gp.BSplineSpace(msh, degree=2), msh, 0.0, sides=[1, 2, 3, 4])
    <Constraints on 12 of 16 unknowns>
    """
    labels = boundary_labels(space, sides)
    _warn_of_unlisted(h, labels)
    return projected_traces(space, msh, h, labels)


@among(ALONE)  # the fit is small, and each rank needs all of it
def projected_traces(space: Space, msh: Mesh, h: Coefficient, sides: Iterable[int]) -> Constraints:
    """:func:`dirichlet` for a caller that uses h on other sides too, or that warns of those itself."""
    labels = boundary_labels(space, sides)
    gram = _gram(space, space, msh, sides=labels)
    load = _dirichlet_values(space, msh, h, sides=labels)
    return fit_traces(space, gram, load)


def _warn_of_unlisted(h: Coefficient, labels: tuple[int, ...]) -> None:
    by_side = h if isinstance(h, Mapping) else {}
    for label, entry in by_side.items():
        if label not in labels and not is_nothing(entry):
            warn(f"h has no effect on side {label!r}, which is not among the sides {list(labels)}")


def is_nothing(data: object) -> bool:
    """Whether data are absent, or plainly zero. A function cannot be tried without its sides."""
    if isinstance(data, list | tuple):
        return all(map(is_nothing, data))
    if isinstance(data, int | float | complex | np.number | np.ndarray):
        return not np.any(data)
    return data is None


@among(ALONE)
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
    weight = OfPoints(dudn_weight or _squared_normal_size)

    gram = _gram(space, space, msh, sides=held)
    gram = gram + _slopes(space, space, msh, weight, sides=labels)
    load = _dirichlet_values(space, msh, h, sides=held)
    load = load + _slope_load(space, msh, dudn, weight, sides=labels)
    # Truncation leaves round-off where a trace has cancelled; beside the function's bulk it is nothing.
    return fit_traces(space, gram, load, _bulk(space, msh, held))


def _squared_normal_size(q: Points) -> Array:
    return q.normal_size**2


def _bulk(space: Space, msh: Mesh, sides: tuple[int, ...]) -> Array:
    """∫ |v_i|² / |K|^(1/d) over the elements K along the sides, which has the unit of ∫ |v_i|² on them."""
    by_batch = [q.element for q in msh.quadrature(sides)]
    elements = np.concatenate(by_batch) if by_batch else np.zeros(0, np.int64)
    inverse_size = OfPoints(lambda q: 1 / q.element_size)
    return op_u_v(space, space, msh, inverse_size, elements=elements).diagonal()


@bilinear_form
def _gram(u: Values, v: Values, q: Points) -> Array:
    return inner(u.essential, v.essential)


@linear_form
def _dirichlet_values(v: Values, q: Points, h: Factor) -> Array:
    return inner(shaped_like(v.value, h), v.essential)


@bilinear_form
def _slopes(u: Values, v: Values, q: Points, weight: Array) -> Array:
    return weight * inner(u.dn, v.dn)


@linear_form
def _slope_load(v: Values, q: Points, dudn: Factor, weight: Array) -> Array:
    return weight * inner(shaped_like(v.dn, dudn), v.dn)


def boundary_labels(space: Space, sides: int | Iterable[int]) -> tuple[int, ...]:
    """The labels, once it is sure that each names a boundary of the space."""
    labels = checked_labels(space.msh.geometry, sides)
    periodic = set(labels) - set(space.sides)
    if periodic:
        raise InputError(f"side {min(periodic)} is periodic, so it takes no boundary condition")
    return labels
