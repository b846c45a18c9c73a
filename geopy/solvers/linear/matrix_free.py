"""The first try of our iterating solvers: GMRES on an operator, with the preconditioner that it brings."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from geopy._base.arrays import Array
from geopy._base.complex_numbers import is_complex
from geopy.errors import ConvergenceError
from geopy.solvers.budgets import Patience, is_rough, on_track, patience_for
from geopy.solvers.gmres import gmres
from geopy.solvers.intake import checked_load
from geopy.solvers.linear.interface import FULL_ACCURACY
from geopy.solvers.linear.preconditioners import as_preconditioner
from geopy.solvers.operators import Operator

_BUDGET = 120  # the iterations that cost about as much as a solve with the matrix


class WithoutMatrix:
    """Once it has given up, it leaves all solves of a like accuracy to the matrices."""

    def __init__(self) -> None:
        self.exhausted: set[Patience] = set()

    def solve(
        self, A: object, loads: Sequence[ArrayLike], tolerance: float, max_iterations: int
    ) -> list[Array] | None:
        """The solutions, or None if it is better to assemble."""
        patience = patience_for(tolerance)
        if not isinstance(A, Operator) or patience in self.exhausted:
            return None
        if (is_rough(tolerance) and A.has_cheap_matrix) or A.guess is None:
            return None
        vectors = [checked_load(b, A) for b in loads]
        diagonal = np.abs(A.diagonal())
        if not diagonal.all() or any(map(is_complex, vectors)):
            return None
        scale = diagonal**-0.5
        precondition = as_preconditioner(partial(A.within, A.guess), scale)

        def keep_going(done: int, progress: float) -> bool:
            return done < max_iterations and on_track(done, progress, _BUDGET)

        try:
            return [
                gmres(A, b, scale, precondition, max(tolerance, FULL_ACCURACY), keep_going).x for b in vectors
            ]
        except ConvergenceError:
            self.exhausted.add(patience)
            return None
