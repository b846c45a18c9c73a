"""The bubble estimator, after Antolin, Buffa and Coradello (2020).

A problem states its weak form through ``_weak_form()``, which returns the form and its coefficients,
``_load(spv)``, and ``_order``, the order of the derivatives in the form.
If bubbles feel some of its terms on sides, it has ``_boundary_stiffness(spu, spv)``.
"""

from typing import Any

import numpy as np

from geopy import Field, InputError, Mesh, Space, VectorSpace, linear_form, op_f_v
from geopy.extend import Array, Extraction, OfPoints, SparseRows, lazy
from geopy_hierarchical._functions import by_functions, hierarchy_of, unity


def bubble_estimator(problem: Any, u: Field, flag: str = "elements") -> Array:
    """Indicators of the energy error of u, for the diffusion problems, plates, solids and shells.

    On each element K the error e is sought among the polynomials of degree p + 1 that vanish on ∂K, with
    their gradients if the problem is of fourth order: a(e, v) = ∫ f·v − a(u, v). Then η_K² = a(e, e).
    This is no upper bound, and it does not see the error in the data on the boundary.

    ``"elements"`` gives an array (nel,). ``"functions"`` shares each η_K² among the functions of the scalar
    space, in proportion to their parts of the partition of unity on K.

    >>> import geopy as gp
    >>> space = gp.BSplineSpace(gp.CartesianMesh(gp.geo.interval(), nsub=1, nquad=2), degree=1)
    >>> problem = gp.problems.Laplace(f=6.0, drchlt_sides=[1, 2])
    >>> bubble_estimator(problem, problem.solve(space)) ** 2  # the error 3x(1 − x) is a bubble
    array([3.])
    """
    if not hasattr(problem, "derivative_order"):
        raise InputError(f"there is no bubble estimator for {type(problem).__name__}")
    msh, wanted = u.space.msh, by_functions(flag)
    scalar = _Bubbles(msh, max(u.space.degree + 1, 2 * problem.derivative_order), problem.derivative_order)
    if min(len(rule.nodes) for rule in msh.rules) < scalar.degree + 1 - problem.derivative_order:
        raise InputError(
            f"the bubbles need a mesh with nquad ≥ {scalar.degree + 1 - problem.derivative_order}"
        )
    bubbles = VectorSpace(scalar, *u.space.shape) if u.space.shape else scalar
    form, coefficients = problem.weak_form()
    action = linear_form(lambda v, q, u, *coefficients: form.integrand(u, v, q, *coefficients))
    residual = problem.load_vector(bubbles) - action(bubbles, msh, u, *coefficients)
    if hasattr(problem, "boundary_stiffness"):
        residual -= problem.boundary_stiffness(u.space, bubbles) @ u.coefficients

    # Bubbles of different elements do not meet, so the matrix is one small block for each.
    dofs = bubbles._connectivity.dofs.reshape(msh.nel, -1)
    rows, columns = np.broadcast_arrays(dofs[:, :, None], dofs[:, None, :])
    blocks = form(bubbles, bubbles, msh, *coefficients)[rows.ravel(), columns.ravel()].reshape(rows.shape)
    errors = np.linalg.solve(blocks, residual[dofs][..., None])[..., 0]
    squares = np.abs((errors * residual[dofs]).sum(axis=1))
    if wanted:
        space, density = hierarchy_of(u.space), squares / msh.measures
        squares = unity(space) * op_f_v(space, msh, OfPoints(lambda q: density[q.element][None, None, None]))
    return np.sqrt(np.abs(squares))


class _Bubbles(Space):
    """The Bernstein polynomials of each element, without the outer ``layers`` on every side."""

    def __init__(self, msh: Mesh, degree: int, layers: int) -> None:
        index = np.indices([degree + 1] * msh.ndim).reshape(msh.ndim, -1)
        self._inner = ((index >= layers) & (index <= degree - layers)).all(axis=0)
        self.msh, self._degree, self.continuity = msh, degree, layers - 1
        self.ndof = msh.nel * int(self._inner.sum())

    @lazy
    def extraction(self) -> Extraction:
        cells, used = self.msh.cells, np.tile(self._inner, self.msh.nel)
        knots = tuple(np.repeat(ends, self._degree, axis=0) for ends in zip(cells.lower, cells.upper))
        matrix = SparseRows.from_entries(
            np.flatnonzero(used), np.arange(self.ndof), np.ones(self.ndof), len(used)
        )
        return Extraction((knots,), np.arange(len(used)).reshape(self.msh.nel, -1), matrix)
