"""The residual estimator for problems of second order.

A problem states its strong form through ``_residual(u, q)``, ``_flux(u, q)``, ``_natural_sides(space)`` and
``_flux_residual(u, q, side)``.
"""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from geopy import Field, InputError, Points, functional, linear_form, norm
from geopy.extend import Array, OfPoints
from geopy_hierarchical._functions import by_functions, hierarchy_of, unity


def residual_estimator(problem: Any, u: Field, flag: str = "elements") -> Array:
    """Indicators of the energy error of u, for ``Laplace``, ``AdvectionDiffusion`` and ``LinearElasticity``.

    Let R be the residual of the equation, and J that of the flux on natural sides and its jump between
    patches. Jumps inside a patch are not counted, so the space should be C¹ there. With h = √d |K|^(1/d),

    - ``"elements"`` gives η_K² = h² ∫_K |R|² + h ∫_∂K |J|², an array (nel,);
    - ``"functions"`` gives η_i² = a_i (h² ∫ |R|² N_i + h ∫ |J|² N_i) for each function of the scalar space,
      where Σ a_i N_i = 1, and h is the largest on the function's level.

    >>> import geopy as gp
    >>> space = gp.BSplineSpace(gp.CartesianMesh(gp.geo.interval(), nsub=2, nquad=2), degree=1)
    >>> problem = gp.problems.Laplace(f=1.0, drchlt_sides=[1, 2])
    >>> residual_estimator(problem, problem.solve(space)) ** 2
    array([0.125, 0.125])
    """
    if not hasattr(problem, "strong_residual"):
        raise InputError(f"there is no residual estimator for {type(problem).__name__}; try bubble_estimator")
    if len(getattr(problem, "point_loads", ())):
        raise InputError("a point load has no residual in L²; use bubble_estimator")
    msh = u.space.msh
    h = np.sqrt(msh.ndim) * msh.measures ** (1 / msh.ndim)
    terms = _squared_residuals(problem, u)
    if not by_functions(flag):
        return np.sqrt(sum(h**k * _integral(msh, r, by_element=True, **where) for k, r, where in terms))
    space, largest = hierarchy_of(u.space), np.zeros(msh.cells.level.max() + 1)
    np.maximum.at(largest, msh.cells.level, h)
    h = np.repeat(largest[-space.msh.nlevels :], space.ndof_per_level)
    squares = unity(space) * sum(h**k * _moments(space, msh, r, **where) for k, r, where in terms)
    return np.sqrt(np.abs(squares))


def _squared_residuals(problem: Any, u: Field) -> Iterator[tuple[int, OfPoints, dict[str, Any]]]:
    """For each term: its power of h, its integrand, and where that is integrated."""

    def squared(residual: Any) -> OfPoints:
        return OfPoints(lambda q: norm(residual(u.values_at(q), q)) ** 2)

    def jump(first: Any, q: Any) -> Array:
        return problem.flux(first, _inside(q)) + problem.flux(u.values_at(q.opposite), _inside(q.opposite))

    yield 2, squared(problem.strong_residual), {}
    for side in problem.natural_sides(u.space):
        yield 1, squared(partial(problem.flux_residual, side=side)), {"sides": side}
    if u.space.msh.geometry.interfaces:
        yield 1, squared(jump), {"interfaces": True}


def _inside(q: Points) -> Points:
    """Just off the interface, so that a coefficient which jumps there has the value of this side."""
    return q.shifted([1e-12 * np.sign(center - x) for center, x in zip(q.cells.center, q.nodes)])


@functional
def _integral(q: Points, density: Array) -> Array:
    return density


@linear_form
def _moments(v: Any, q: Points, density: Array) -> Array:
    return density * (v.mean if q.opposite else v).value
