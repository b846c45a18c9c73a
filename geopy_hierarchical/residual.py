"""The residual estimator for problems of second order."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from geopy import Field, InputError, Mesh, Points, Space, TwoSided, Values, functional, linear_form, norm
from geopy.extend import Array, OfPoints, StrongForm
from geopy_hierarchical._contracts import what_is_missing
from geopy_hierarchical._functions import by_functions, hierarchy_of, require_solution, unity_weights

_OFF_THE_INTERFACE = 1e-12  # a step in the parameters, which lie in [0, 1]: small, but well above round-off


class _Term(NamedTuple):
    """h^power ∫ density: over the elements, unless a side or the interfaces are named."""

    power: int
    density: OfPoints
    side: int | None = None
    interfaces: bool = False

    def by_element(self, msh: Mesh) -> Array:
        """The integral over each element, or over its faces."""
        return _integral(msh, self.density, sides=self.side, interfaces=self.interfaces, by_element=True)

    def by_function(self, space: Space, msh: Mesh) -> Array:
        """The integral against each function."""
        return _moments(space, msh, self.density, sides=self.side, interfaces=self.interfaces)


def residual_estimator(problem: StrongForm, u: Field, flag: str = "elements") -> Array:
    """Indicators of the energy error of u, for ``Laplace``, ``AdvectionDiffusion`` and ``LinearElasticity``.

    It serves any other problem too that states its :class:`geopy.extend.StrongForm`.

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
    missing = what_is_missing(problem, StrongForm)
    if missing:
        name = type(problem).__name__
        raise InputError(f"there is no residual estimator for {name}: {missing}; try bubble_estimator")
    point_loads = getattr(problem, "point_loads", ())  # only some problems can have any
    if len(point_loads):
        raise InputError("a point load has no residual in L²; use bubble_estimator")
    for_functions = by_functions(flag)
    require_solution(u)

    msh = u.space.msh
    h = np.sqrt(msh.ndim) * msh.measures ** (1 / msh.ndim)
    terms = _terms(problem, u)
    if not for_functions:
        return np.sqrt(sum(h**term.power * term.by_element(msh) for term in terms))

    space = hierarchy_of(u.space)
    largest = np.zeros(msh.cells.level.max() + 1)
    np.maximum.at(largest, msh.cells.level, h)
    # Counted from the end, because the cells of a coarsest mesh from sp_refine do not have the level 0.
    h = np.repeat(largest[-space.msh.nlevels :], space.ndof_per_level)
    squares = unity_weights(space) * sum(h**term.power * term.by_function(space, msh) for term in terms)
    return np.sqrt(np.abs(squares))


def _terms(problem: StrongForm, u: Field) -> list[_Term]:
    """The terms of the estimate: the equation's, one for each natural side, and that of the interfaces."""

    def squared(residual: Callable[[Values, Points], Array]) -> OfPoints:
        return OfPoints(lambda q: norm(residual(u.values_at(q), q)) ** 2)

    def jump(first: Values, q: Points) -> Array:
        assert q.opposite is not None
        second = u.values_at(q.opposite)
        # Each flux is along the outward normal of its own patch, so the jump is their sum.
        return problem.flux(first, _inside(q)) + problem.flux(second, _inside(q.opposite))

    terms = [_Term(power=2, density=squared(problem.strong_residual))]
    natural_sides = problem.natural_sides(u.space)
    if not np.iterable(natural_sides):
        name = type(problem).__name__
        raise InputError(f"the natural_sides of {name} must return a list of labels, not {natural_sides!r}")
    for side in natural_sides:
        flux_residual = partial(problem.flux_residual, side=side)
        terms.append(_Term(power=1, density=squared(flux_residual), side=side))
    if u.space.msh.geometry.interfaces:
        terms.append(_Term(power=1, density=squared(jump), interfaces=True))
    return terms


def _inside(q: Points) -> Points:
    """Just off the interface, so that a coefficient which jumps there has the value of this side."""
    inwards = [np.sign(center - x) for center, x in zip(q.cells.center, q.nodes)]
    return q.shifted([_OFF_THE_INTERFACE * direction for direction in inwards])


@functional
def _integral(q: Points, density: Array) -> Array:
    return density


@linear_form
def _moments(v: Values | TwoSided, q: Points, density: Array) -> Array:
    value = v.mean.value if isinstance(v, TwoSided) else v.value
    return density * value
