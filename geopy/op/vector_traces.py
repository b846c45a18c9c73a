"""Essential conditions on the tangential or the normal part of a vector field."""

from collections.abc import Callable, Iterable

import numpy as np

from geopy._base.arrays import Array, Indices
from geopy.assembly.forms import bilinear_form, linear_form
from geopy.errors import InputError
from geopy.msh.coefficients import Coefficient
from geopy.msh.mesh import Mesh
from geopy.msh.points import Points
from geopy.op.basic import like, op_u_v
from geopy.op.dirichlet import boundary_labels, values_and_dofs
from geopy.op.trace_fit import fit_traces
from geopy.sp.piola import CurlPreserving, DivPreserving, PiolaValues
from geopy.sp.space import Space
from geopy.sp.values import Values
from geopy.tensors import cross, dot, inner, rank, tensor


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
    return _project(space, msh, h, sides, cross, CurlPreserving)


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
    return _project(space, msh, h, sides, dot, DivPreserving)


def _project(
    space: Space,
    msh: Mesh,
    h: Coefficient,
    sides: Iterable[int],
    times: Callable[[Array, Array], Array],
    natural_map: type[PiolaValues],
) -> tuple[Array, Indices]:
    """Fit ``times(u, n)``. In the ``natural_map``, each function either has such a trace or none at all."""
    labels = boundary_labels(space, sides)
    cartesian = not issubclass(space.push_forward, PiolaValues)
    separates = space.push_forward is natural_map or (cartesian and _along_axes(msh, labels))
    if space.shape != (msh.rdim,) or not separates:
        wanted = "an HcurlSpace" if natural_map is CurlPreserving else "an HdivSpace"
        raise InputError(
            f"the functions of {space!r} do not split into normal and tangential ones on the sides "
            f"{list(labels)}: use {wanted}, or a VectorSpace on sides at right angles to the axes"
        )

    @bilinear_form
    def gram(u: Values, v: Values, q: Points) -> Array:
        return inner(times(u.value, q.normal), times(v.value, q.normal))

    @linear_form
    def load(v: Values, q: Points, h: Coefficient) -> Array:
        trace = times(v.value, q.normal)
        return inner(times(h, q.normal) if rank(tensor(h)) else like(trace, h), trace)

    size = op_u_v(space, space, msh, sides=labels).diagonal()
    equations = gram(space, space, msh, sides=labels), load(space, msh, h, sides=labels)
    return values_and_dofs(fit_traces(space, *equations, size))


def _along_axes(msh: Mesh, labels: tuple[int, ...]) -> bool:
    return all((np.sort(np.abs(q.normal), axis=0)[:-1] < 1e-10).all() for q in msh.quadrature(labels))
