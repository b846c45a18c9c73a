"""How long to iterate before a factorisation is the better choice. Costs are counted in iterations."""

from typing import NamedTuple

from geopy._base.arrays import Matrix
from geopy._base.complex_numbers import is_complex
from geopy._base.lazy import lazy
from geopy.solvers.multifrontal import widest_front

_TIGHTEST_ROUGH_TOLERANCE = 1e-6

# The model of what an LU factorisation costs: a fixed part, and the dense work on the separators.
_LU_FIXED_COST = 40
_LU_SEPARATOR_COST = 0.05  # times the cube of the widest separator, per entry of the matrix
_CHEAP_LU = 2e9  # in iterations times entries of the matrix
_COMPLEX_SHARE = 0.2  # of that cost: complex fronts go to LAPACK, and long cycles make each iteration dear

_WARM_UP = 1 / 8  # the share of a budget that may pass without any progress


class Patience(NamedTuple):
    """A solve always gets ``free_iterations``. After them, its budget is a share of the cost of LU."""

    free_iterations: int
    share_of_lu: float


ROUGH = Patience(free_iterations=14, share_of_lu=0.2)  # one of several solves with its matrix
ACCURATE = Patience(free_iterations=40, share_of_lu=1.0)


def is_rough(tolerance: float) -> bool:
    """Whether a tolerance is so large that it is taken to come from an inexact Newton method."""
    return tolerance > _TIGHTEST_ROUGH_TOLERANCE


def patience_for(tolerance: float) -> Patience:
    return ROUGH if is_rough(tolerance) else ACCURATE


def on_track(done: int, progress: float, budget: float) -> bool:
    """Go on while the budget lasts, unless the progress so far shows that twice as much would not do.

    ``progress`` is the share of the wanted digits that ``done`` iterations have gained.
    """
    earned = 2 * budget * progress + _WARM_UP * budget
    return done < budget and done <= earned


class RaceWithLU:
    """Weighs the iteration on a square matrix against its factorisation."""

    def __init__(self, A: Matrix, patience: Patience) -> None:
        self._matrix = A
        self._patience = patience

    def lu_is_cheap(self) -> bool:
        """Whether a factorisation takes little work in absolute terms."""
        return self._lu_cost * self._matrix.nnz < _CHEAP_LU

    def worth_iterating(self, done: int, progress: float) -> bool:
        if done < self._patience.free_iterations:
            return True
        share = self._patience.share_of_lu * (_COMPLEX_SHARE if is_complex(self._matrix) else 1.0)
        return on_track(done, progress, budget=share * self._lu_cost)

    @lazy
    def _lu_cost(self) -> float:
        """It takes a search through the whole matrix, which a quick solve never needs."""
        A = self._matrix
        return _LU_FIXED_COST + _LU_SEPARATOR_COST * widest_front(A) ** 3 / max(A.nnz, 1)
