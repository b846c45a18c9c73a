"""Solve, estimate, mark, refine."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import count
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from geopy import Field, InputError, Space, VectorSpace
from geopy.extend import MOST_ELEMENTS_PER_DIRECTION, Array, Indices, checked_integer, checked_positive
from geopy_hierarchical._functions import by_functions, elements_under, hierarchy_of
from geopy_hierarchical.marking import check_strategy, mark
from geopy_hierarchical.space import HierarchicalSpace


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
        space, end = self.u.space, f", stopped by {self.stop}" if self.stop else ""
        sizes = f"{space.ndof} functions on {space.msh.nel} elements"
        return f"<AdaptiveStep {self.iteration}: {sizes}, estimate {self.estimate:.3e}{end}>"


def adaptive_loop(
    problem: Any,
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
        Anything whose ``solve(space, **options)`` returns a Field.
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
    if not hasattr(problem, "solve") or not callable(estimator):
        raise InputError("adaptive_loop takes a problem with a method solve, a space and an estimator")
    check_strategy(mark_strategy, mark_param)
    keywords = {"flag": flag} if by_functions(flag) else {}
    tol = checked_positive("tol", tol) if tol else 0.0
    given = {"num_max_iter": num_max_iter, "max_level": max_level, "max_ndof": max_ndof, "max_nel": max_nel}
    limits = {name: checked_integer(name, limit, 1) for name, limit in given.items() if limit is not None}

    def steps(scalar: HierarchicalSpace, shape: tuple[int, ...]) -> Iterator[AdaptiveStep]:
        for iteration in count():
            u = problem.solve(VectorSpace(scalar, *shape) if shape else scalar, **options)
            eta = np.asarray(estimator(problem, u, **keywords), dtype=float)
            size = scalar.ndof if keywords else scalar.msh.nel
            if eta.shape != (size,):
                raise InputError(f"the estimator must rate each of the {size} {flag}, not {eta.shape}")
            marked, estimate = mark(eta, mark_strategy, mark_param), float(np.linalg.norm(eta))
            stop = (
                "tol" if estimate < tol or not len(marked) else _limit_reached(limits, iteration, u, scalar)
            )
            yield AdaptiveStep(iteration, u, eta, estimate, marked[:0] if stop else marked, stop)
            if stop:
                return
            scalar = scalar.refine(elements_under(scalar, marked) if keywords else marked)

    return steps(hierarchy_of(space), space.shape)


def _limit_reached(limits: dict[str, int], iteration: int, u: Field, scalar: HierarchicalSpace) -> str | None:
    msh = scalar.msh
    reached = {
        "num_max_iter": iteration + 1,
        "max_level": msh.nlevels,
        "max_ndof": u.space.ndof - 1,
        "max_nel": msh.nel - 1,
    }
    finest = msh._grids[-1].numbering
    no_finer = 2 * np.max(finest.shapes) > MOST_ELEMENTS_PER_DIRECTION or finest.size * 2**msh.ndim >= 2**56
    return next((name for name in limits if reached[name] >= limits[name]), "max_level" if no_finer else None)
