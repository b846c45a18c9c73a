"""The bubble estimator, after Antolin, Buffa and Coradello (2020)."""

from collections.abc import Sequence
from typing import TypeGuard

import numpy as np

from geopy import (
    Field,
    InputError,
    Mesh,
    Points,
    Space,
    Values,
    VectorSpace,
    bilinear_form,
    linear_form,
    op_f_v,
)
from geopy.extend import (
    Array,
    Extraction,
    OfPoints,
    SparseRows,
    WeakForm,
    WeakFormWithSides,
    checked_integer,
    lazy,
    moment_jump_energies,
    real_array,
)
from geopy_hierarchical._basis import functions_by_element
from geopy_hierarchical._contracts import missing_members, what_is_missing
from geopy_hierarchical._functions import by_functions, hierarchy_of, require_solution, unity_weights

_FOURTH_ORDER = 2  # the derivative_order of plates, beams and shells


def bubble_estimator(problem: WeakForm, u: Field, flag: str = "elements") -> Array:
    """Indicators of the energy error of u, for the diffusion problems, plates, solids and shells.

    It serves any other problem too that states its :class:`geopy.extend.WeakForm`.

    On each element K the error e is sought among the polynomials of degree p + 1 that vanish on ∂K, with
    their gradients if the problem is of fourth order: a(e, v) = ∫ f·v − a(u, v). Then η_K² = a(e, e).
    A problem with an interior penalty, as a plate on a C⁰ space, adds its ``jump_energies(u)``.
    Quadratics for a fourth order also get their :func:`geopy.extend.moment_jump_energies`.
    This is no upper bound, and it does not see the error in the data on the boundary.

    ``"elements"`` gives an array (nel,). ``"functions"`` shares each η_K² among the functions of the scalar
    space, in proportion to their parts of the partition of unity on K.

    >>> import geopy as gp
    >>> space = gp.BSplineSpace(gp.CartesianMesh(gp.geo.interval(), nsub=1, nquad=2), degree=1)
    >>> problem = gp.problems.Laplace(f=6.0, drchlt_sides=[1, 2])
    >>> bubble_estimator(problem, problem.solve(space)) ** 2  # the error 3x(1 − x) is a bubble
    array([3.])
    """
    missing = what_is_missing(problem, WeakForm)
    if missing:
        raise InputError(f"there is no bubble estimator for {type(problem).__name__}: {missing}")
    for_functions = by_functions(flag)
    require_solution(u)

    order = checked_integer("derivative_order", problem.derivative_order, minimum=0)
    bubbles = _bubbles_for(u.space, order)
    squares = _local_energies(problem, bubbles, _residual(problem, u, bubbles))
    jump_energies = getattr(problem, "jump_energies", None)  # only a problem with an interior penalty has any
    if jump_energies is not None:
        squares = squares + jump_energies(u)
    if order == _FOURTH_ORDER:
        squares = squares + moment_jump_energies(u, *_weak_form(problem))
    if for_functions:
        squares = _shared_among_functions(squares, u.space)
    return np.sqrt(np.abs(squares))


def _bubbles_for(space: Space, order: int) -> Space:
    """The bubbles that vanish on the boundary of their element with the derivatives below an order."""
    degree = max(space.degree + 1, 2 * order)  # below twice the order there is no such polynomial but 0
    nquad = degree + 1 - order  # for products of two derivatives of that order
    if min(len(rule.nodes) for rule in space.msh.rules) < nquad:
        raise InputError(f"the bubbles need a mesh with nquad ≥ {nquad}")
    scalar = _Bubbles(space.msh, degree, layers=order)
    return VectorSpace(scalar, *space.shape) if space.shape else scalar


def _residual(problem: WeakForm, u: Field, bubbles: Space) -> Array:
    """ℓ(v) − a(u, v) for each bubble v."""
    form, coefficients = _weak_form(problem)

    @linear_form
    def action(v: Values, q: Points, u: Values, *coefficients: object) -> Array:
        return form.integrand(u, v, q, *coefficients)

    residual = _load_vector(problem, bubbles) - action(bubbles, bubbles.msh, u, *coefficients)
    if _has_terms_on_sides(problem):
        residual = residual - problem.boundary_stiffness(u.space, bubbles) @ u.coefficients
    return residual


def _weak_form(problem: WeakForm) -> tuple[bilinear_form, Sequence[object]]:
    answer = problem.weak_form()
    if isinstance(answer, Sequence) and len(answer) == 2:
        form, coefficients = answer
        if isinstance(form, bilinear_form) and np.iterable(coefficients):
            return form, tuple(coefficients)
    raise InputError(
        f"the weak_form of {type(problem).__name__} must return a bilinear_form and a tuple of its "
        f"coefficients, such as (op_gradu_gradv, (1.0,)), not {answer!r}"
    )


def _load_vector(problem: WeakForm, bubbles: Space) -> Array:
    name = f"the load_vector of {type(problem).__name__}"
    answer = problem.load_vector(bubbles)
    if np.asarray(answer).dtype.kind not in "biufc" or np.shape(answer) not in ((bubbles.ndof,), ()):
        given = f"the shape {answer.shape}" if isinstance(answer, np.ndarray) else type(answer).__name__
        raise InputError(
            f"{name} must return one number for each of the {bubbles.ndof} functions of the space that it is "
            f"given, not {given}"
        )
    return np.asarray(answer) if np.iscomplexobj(answer) else real_array(name, answer)


def _has_terms_on_sides(problem: WeakForm) -> TypeGuard[WeakFormWithSides]:
    return not missing_members(problem, WeakFormWithSides)


def _local_energies(problem: WeakForm, bubbles: Space, residual: Array) -> Array:
    """a(e, e) on each element, for the combination e of bubbles that has the given a(e, v)."""
    form, coefficients = _weak_form(problem)
    matrix = form(bubbles, bubbles, bubbles.msh, *coefficients)

    # Bubbles of different elements do not meet, so the matrix is one small block for each.
    dofs = functions_by_element(bubbles.extraction).columns.reshape(bubbles.msh.nel, -1)
    rows, columns = np.broadcast_arrays(dofs[:, :, None], dofs[:, None, :])
    blocks = matrix[rows.ravel(), columns.ravel()].reshape(rows.shape)

    loads = residual[dofs]
    errors = np.linalg.solve(blocks, loads[..., None])[..., 0]
    return np.abs((errors.conj() * loads).sum(axis=1))


def _shared_among_functions(squares: Array, space: Space) -> Array:
    scalar = hierarchy_of(space)
    by_element = squares / space.msh.measures
    density = OfPoints(lambda q: by_element[q.element][None, None, None])
    return unity_weights(scalar) * op_f_v(scalar, space.msh, density)


class _Bubbles(Space):
    """The Bernstein polynomials of each element, without the outer ``layers`` on every side."""

    def __init__(self, msh: Mesh, degree: int, layers: int) -> None:
        index = np.indices([degree + 1] * msh.ndim).reshape(msh.ndim, -1)
        self._is_inner = ((index >= layers) & (index <= degree - layers)).all(axis=0)
        self._degree = degree

        self.msh = msh
        self.continuity = layers - 1
        self.ndof = msh.nel * int(self._is_inner.sum())

    @lazy
    def extraction(self) -> Extraction:
        # B-splines whose knots all lie at the two ends of the element are its Bernstein polynomials.
        cells = self.msh.cells
        knots = tuple(np.repeat(ends, self._degree, axis=0) for ends in zip(cells.lower, cells.upper))

        # Each polynomial of each element has a row. Those of the outer layers stay empty.
        is_bubble = np.tile(self._is_inner, self.msh.nel)
        nrows = len(is_bubble)
        rows = np.arange(nrows).reshape(self.msh.nel, -1)
        dofs = np.arange(self.ndof)
        matrix = SparseRows.from_entries(np.flatnonzero(is_bubble), dofs, np.ones(self.ndof), nrows)
        return Extraction((knots,), rows, matrix)
