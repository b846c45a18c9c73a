"""Solve, estimate, mark, refine."""

import inspect
import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from itertools import count
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from geopy import Field, InputError, Space, VectorSpace
from geopy.extend import (
    MOST_ELEMENTS_PER_DIRECTION,
    Array,
    Indices,
    Problem,
    checked_integer,
    checked_positive,
    checked_vector,
)
from geopy_hierarchical._contracts import what_is_missing
from geopy_hierarchical._functions import by_functions, elements_under, hierarchy_of
from geopy_hierarchical._tree import halvings
from geopy_hierarchical.marking import check_strategy, mark
from geopy_hierarchical.mesh import HierarchicalMesh
from geopy_hierarchical.space import HierarchicalSpace

_MOST_ELEMENTS_OF_A_GRID = 2**56  # the ids of its functions, which are more, must still fit into 64 bits


@dataclass(frozen=True, eq=False, repr=False)
class AdaptiveStep:
    """One solve of :func:`adaptive_loop`.

    Attributes
    ----------
    iteration
        The number of refinements before it.
    u
        The solution, with its ``u.space`` and ``u.space.msh``.
    indicators, estimate
        The η_i of the elements or functions, and η = √(Σ η_i²).
    marked
        The indicators that the strategy picked; none in the last step.
    stop
        In the last step the name of the limit that was reached, and before that None.
    """

    iteration: int
    u: Field
    indicators: Array
    estimate: float
    marked: Indices
    stop: str | None

    def __repr__(self) -> str:
        space = self.u.space
        end = f", stopped by {self.stop}" if self.stop else ""
        sizes = f"{space.ndof} functions on {space.msh.nel} elements"
        return f"<AdaptiveStep {self.iteration}: {sizes}, estimate {self.estimate:.3e}{end}>"


def adaptive_loop(
    problem: Problem,
    space: Space,
    estimator: Callable[..., ArrayLike],
    *,
    flag: str = "elements",
    mark_strategy: str = "GERS",
    mark_param: float = 0.25,
    tol: float = 0.0,
    num_max_iter: int | None = 20,
    max_level: int | None = None,
    max_ndof: int | None = 100_000,
    max_nel: int | None = None,
    **options: Any,
) -> Iterator[AdaptiveStep]:
    """Solve a problem on ever better spaces, and yield an :class:`AdaptiveStep` for each.

    Parameters
    ----------
    problem
        A :class:`geopy.extend.Problem`: anything whose ``solve(space, **options)`` returns a Field.
    space
        A :class:`HierarchicalSpace`, whose truncation and grading are kept, or a ``VectorSpace`` of one.
        A uniform space is taken as the level 0 of THB-splines.
    estimator
        ``estimator(problem, u)`` returns an indicator for each element. With ``flag="functions"`` it gets
        that keyword too, and returns one for each function of the scalar space.
    mark_strategy, mark_param
        See :func:`mark`. A marked function has the elements of its own level in its support refined.
    tol, num_max_iter, max_level, max_ndof, max_nel
        The loop ends once η < tol, it has solved num_max_iter times, the mesh has max_level levels, or
        there are more than max_ndof functions or max_nel elements. None is no limit.

    >>> import geopy as gp
    >>> from geopy_hierarchical import residual_estimator
    >>> space = gp.BSplineSpace(gp.CartesianMesh(gp.geo.square(), nsub=4, nquad=3), degree=2)
    >>> problem = gp.problems.Laplace(f=1.0, drchlt_sides=[1, 2, 3, 4])
    >>> *_, last = adaptive_loop(problem, space, residual_estimator, tol=0.01)
    >>> last.stop, last.estimate < 0.01
    ('tol', True)
    """
    usage = "adaptive_loop takes a problem with a method solve, a space and an estimator"
    missing = what_is_missing(problem, Problem)
    if missing:
        raise InputError(f"{usage}, and {type(problem).__name__} is no such problem: {missing}")
    if not callable(estimator):
        raise InputError(usage)
    check_strategy(mark_strategy, mark_param)
    for_functions = by_functions(flag)
    tol = checked_positive("tol", tol) if tol else 0.0
    limits = _Limits(
        num_max_iter=_checked_limit("num_max_iter", num_max_iter),
        max_level=_checked_limit("max_level", max_level),
        max_ndof=_checked_limit("max_ndof", max_ndof),
        max_nel=_checked_limit("max_nel", max_nel),
    )

    def indicators(u: Field, scalar: HierarchicalSpace) -> Array:
        if for_functions:
            eta = checked_vector("the result of the estimator", estimator(problem, u, flag=flag))
            size = scalar.ndof
        else:
            eta = checked_vector("the result of the estimator", estimator(problem, u))
            size = scalar.msh.nel
        if eta.shape != (size,):
            raise InputError(f"the estimator must rate each of the {size} {flag}, not {eta.shape}")
        return eta

    # A generator of its own, so that bad input is refused at the call, and not at the first step.
    def steps(scalar: HierarchicalSpace, shape: tuple[int, ...]) -> Iterator[AdaptiveStep]:
        for iteration in count():
            u = _solution(problem, VectorSpace(scalar, *shape) if shape else scalar, options)
            eta = indicators(u, scalar)
            marked = mark(eta, mark_strategy, mark_param)
            estimate = float(np.linalg.norm(eta))

            converged = estimate < tol or not len(marked)
            stop = "tol" if converged else limits.reached(iteration + 1, u.space.ndof, scalar.msh)
            if stop:
                yield AdaptiveStep(iteration, u, eta, estimate, marked[:0], stop)
                return
            yield AdaptiveStep(iteration, u, eta, estimate, marked, None)

            elements = elements_under(scalar, marked) if for_functions else marked
            scalar = scalar.refine(elements)

    return steps(hierarchy_of(space), space.shape)


def _solution(problem: Problem, space: Space, options: Mapping[str, object]) -> Field:
    """The problem's answer, once it is sure that this is a Field on the mesh of the space."""
    name = f"the solve of {type(problem).__name__}"
    try:
        u = problem.solve(space, **options)
    except TypeError:
        try:
            inspect.signature(problem.solve).bind(space, **options)
        except TypeError as error:
            raise InputError(f"{name} cannot take the loop's arguments: {error}") from None
        raise

    if not isinstance(u, Field):
        raise InputError(
            f"{name} must return one Field, as Field(space, coefficients), not {type(u).__name__}"
        )
    if u.space.msh.nel != space.msh.nel:
        raise InputError(f"{name} must return a Field in the space that it is given, {space!r}, not {u!r}")
    return u


@dataclass(frozen=True)
class _Limits:
    """The limits of :func:`adaptive_loop`. One that was not given is infinite."""

    num_max_iter: float
    max_level: float
    max_ndof: float
    max_nel: float

    def reached(self, solves: int, ndof: int, msh: HierarchicalMesh) -> str | None:
        """The name of the first limit that ends the loop."""
        if solves >= self.num_max_iter:
            return "num_max_iter"
        if msh.nlevels >= self.max_level:
            return "max_level"
        if ndof > self.max_ndof:
            return "max_ndof"
        if msh.nel > self.max_nel:
            return "max_nel"
        return None if _has_room_for_a_level(msh) else "max_level"


def _checked_limit(name: str, limit: int | None) -> float:
    return math.inf if limit is None else checked_integer(name, limit, minimum=1)


def _has_room_for_a_level(msh: HierarchicalMesh) -> bool:
    finest = halvings(msh.coarsest, msh.nlevels)[-1]
    longest = max(max(shape) for shape in finest.numbering.shapes)
    return 2 * longest <= MOST_ELEMENTS_PER_DIRECTION and 2**msh.ndim * finest.nel < _MOST_ELEMENTS_OF_A_GRID
