"""The two matrices of an eigenvalue problem, and the scales that its solvers share."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from geopy._base.arrays import Array, Indices, Matrix
from geopy._base.checks import checked_integer
from geopy.errors import InputError

# Dense matrices serve for small problems, and where a large share of the eigenvalues is wanted.
_ALWAYS_DENSE = 300
_MOST_DENSE = 10_000
_UNKNOWNS_PER_EIGENVALUE = 5  # Lanczos' method is used only if there are at least so many

# Shares of the largest eigenvalue.
ZERO = 1e-11  # an eigenvalue below it belongs to the null space
SHIFT = 1e-9  # it makes A + s M regular if A is not
FIRST_SHIFT_IF_NONZERO = 1e-6  # it is lowered until it lies below the eigenvalues that are wanted

INFINITE = 1e-9  # an eigenvalue counts as infinite if s / (λ + s) is below it
ASYMMETRY = 1e-10  # the most that is taken for round-off, as a share of the largest entry

Filter = Callable[[Array], Array]  # from M x to f(λ) x for each eigenpair, with f large where λ is wanted


class Pencil(NamedTuple):
    """The matrices of A x = λ M x, and the ``massive`` unknowns: those whose row of M is not zero."""

    A: Matrix
    M: Matrix
    massive: Indices


class Pairs(NamedTuple):
    """Ascending eigenvalues, and their vectors as columns."""

    values: Array
    vectors: Array


def is_better_dense(pencil: Pencil, count: int) -> bool:
    needed = _UNKNOWNS_PER_EIGENVALUE * checked_integer("count", count, minimum=1)
    return len(pencil.massive) < max(_ALWAYS_DENSE, needed)


def largest_eigenvalue(pencil: Pencil) -> float:
    """The size of the largest finite eigenvalue, from the diagonal once massless unknowns are eliminated."""
    A, M, massive = pencil
    diagonal = np.abs(A.diagonal())
    eliminated = (M.diagonal() == 0) & (diagonal > 0)
    stiffness = diagonal + abs(A[:, eliminated]) ** 2 @ (1 / diagonal[eliminated])

    largest = float((stiffness[massive] / np.abs(M.diagonal()[massive])).max())
    return largest or 1.0


def require_small(pencil: Pencil) -> None:
    """Refuse a pencil whose dense matrices would be too large."""
    n = pencil.A.shape[0]
    if n > _MOST_DENSE:
        raise InputError(f"so many eigenvalues can be had for up to {_MOST_DENSE} unknowns, not {n}")
