"""The eigenvalues nearest to a number, for any pencil: real or complex, Hermitian or not.

A *filter* f(λ) with a pole beside that number makes them dominant, and Arnoldi's method finds their
subspace. It may miss copies of an eigenvalue, and the filter's order is not quite that of the distance. So
the search goes on beside what it has found, until f is too small for anything nearer to be left.
"""

import math
from collections.abc import Callable
from numbers import Complex

import numpy as np

from geopy._base.arrays import Array
from geopy._base.complex_numbers import is_complex
from geopy._base.conversion import tidied
from geopy.errors import ConvergenceError, InputError
from geopy.solvers.linear import LinearSolver, inverse_by
from geopy.solvers.pencil import (
    FIRST_SHIFT_IF_NONZERO,
    INFINITE,
    SHIFT,
    ZERO,
    Filter,
    Pairs,
    Pencil,
    is_better_dense,
    largest_eigenvalue,
    require_small,
)
from geopy.solvers.subspaces import Subspaces

_BESIDE = math.e * 1e-5  # of the target. The pole lies so far off, since the target may be an eigenvalue
_FAR_POLE = -math.e  # times the largest eigenvalue, for dense matrices. Nobody's eigenvalue is just there
_CLEAR_OF_ZERO = 0.6  # of the distance from the target to the null space
_TIE = 1e-8  # relative: values of a filter that differ by less count as equal
_LINEAR_TOLERANCE = 1e-11


def nearest_pairs(
    pencil: Pencil, count: int | None, near: complex, nonzero: bool, solver: LinearSolver
) -> Pairs:
    """The ``count`` pairs nearest to ``near``, or fewer if there are no more, by their real parts."""
    if not isinstance(near, Complex) or not np.isfinite(near):
        raise InputError(f"near must be a finite real or complex number, not {near!r}")
    if not (np.isfinite(pencil.A.data).all() and np.isfinite(pencil.M.data).all()):
        raise InputError("the matrices of an eigenproblem must be finite")

    subspaces = Subspaces(pencil)
    # On the real axis, the same eigenvalues are nearest to the real part.
    target = near.real if subspaces.is_hermitian or not near.imag else near
    pairs = None
    if count is not None and not is_better_dense(pencil, count):
        search = _Search(pencil, subspaces, count, target, solver)
        pairs = search.nonzero() if nonzero else search.plain()
    if pairs is None:
        pairs = _nearest(_all_pairs(pencil, subspaces, nonzero), count, target)
    return subspaces.finished(pairs)


def _nearest(pairs: Pairs, count: int | None, target: complex) -> Pairs:
    chosen = np.argsort(np.abs(pairs.values - target), kind="stable")[:count]
    return Pairs(pairs.values[chosen], pairs.vectors[:, chosen])


def _all_pairs(pencil: Pencil, subspaces: Subspaces, nonzero: bool) -> Pairs:
    """The finite eigenvalues have their vectors in the range of (A − σ M)⁻¹ M."""
    require_small(pencil)
    A, M, massive = pencil
    largest = largest_eigenvalue(pencil)
    try:
        images = np.linalg.solve(
            (A - _FAR_POLE * largest * M).toarray(), M[:, massive].toarray() / subspaces.weights
        )
    except np.linalg.LinAlgError:
        raise ConvergenceError("the pencil is singular") from None

    span, sizes, _ = np.linalg.svd(subspaces.weights[:, None] * images[massive])
    finite = sizes > INFINITE / largest
    values, vectors = subspaces.ritz_pairs(images @ span[:, finite])
    kept = np.abs(values) > (ZERO * largest if nonzero else -np.inf)
    return Pairs(values[kept], vectors[:, kept])


class _Search:
    """The pairs nearest to a target, by sparse methods. They give None if dense ones are the better."""

    def __init__(
        self, pencil: Pencil, subspaces: Subspaces, count: int, target: complex, solver: LinearSolver
    ) -> None:
        self._pencil = pencil
        self._subspaces = subspaces
        self._count = count
        self._target = target
        self._solver = solver
        self._largest = largest_eigenvalue(pencil)

    def plain(self) -> Pairs | None:
        """With the filter 1 / (λ − σ)."""
        offset = _BESIDE * abs(self._target) + SHIFT * self._largest
        pole = self._target - offset
        return self._until_complete(self._inverting(pole), pole, lambda radius: 1 / (radius + offset))

    def nonzero(self) -> Pairs | None:
        """With the filter λ / (λ − σ)², which hides what lies near 0. Such eigenvalues need σ near 0 too."""
        shift = FIRST_SHIFT_IF_NONZERO * self._largest
        if abs(self._target) > shift:
            pairs = self._far_from_zero()
            if pairs is None or self._radius(pairs) < _CLEAR_OF_ZERO * abs(self._target):
                return pairs

        while True:
            pairs = self._around_zero(shift)
            lowest = np.inf if pairs is None else np.abs(pairs.values).min()
            if lowest > shift:  # the filter falls with |λ| only beyond the shift
                return pairs
            if lowest < ZERO * self._largest:
                raise ConvergenceError("the smallest eigenvalues cannot be told from the null space")
            shift = lowest / 10

    def _far_from_zero(self) -> Pairs | None:
        distance = abs(self._target)

        def least_within(radius: float) -> float:
            if radius >= _CLEAR_OF_ZERO * distance:
                return np.inf  # this search is of no use, and ends at once
            return (distance - radius) / (radius + _BESIDE * distance) ** 2

        return self._without_null_space((1 - _BESIDE) * self._target, least_within)

    def _around_zero(self, shift: float) -> Pairs | None:
        def least_within(radius: float) -> float:
            reach = abs(self._target) + radius
            return reach / (reach + shift) ** 2 if reach > shift else np.inf

        return self._without_null_space(-shift, least_within)

    def _without_null_space(self, pole: complex, least_within: Callable[[float], float]) -> Pairs | None:
        invert = self._inverting(pole)

        def apply(b: Array) -> Array:
            x = invert(b)
            return x + pole * invert(self._pencil.M @ x)

        return self._until_complete(apply, pole, least_within)

    def _inverting(self, pole: complex) -> Filter:
        return inverse_by(self._solver, tidied(self._pencil.A - pole * self._pencil.M), _LINEAR_TOLERANCE)

    def _until_complete(
        self, apply: Filter, pole: complex, least_within: Callable[[float], float]
    ) -> Pairs | None:
        """``least_within(radius)`` is the least |f(λ)| in a disk around the target."""
        A, M, _ = self._pencil
        is_real = not (is_complex(A) or is_complex(M) or np.iscomplexobj(pole))
        basis = np.zeros((A.shape[0], 0), float if is_real else complex)
        basis, _ = self._subspaces.extended(basis, apply, self._count)
        wanted = 1
        while not is_better_dense(self._pencil, basis.shape[1] // 2 + wanted):
            basis, largest_left = self._subspaces.extended(basis, apply, wanted)
            pairs = _nearest(self._subspaces.ritz_pairs(basis), self._count, self._target)
            if largest_left <= (1 + _TIE) * least_within(self._radius(pairs)):
                return pairs
            wanted *= 2
        return None

    def _radius(self, pairs: Pairs) -> float:
        return float(np.abs(pairs.values - self._target).max())
