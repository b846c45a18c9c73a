"""The first try of our iterating solvers: GMRES on an operator, with the preconditioner that it brings."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from geopy._base.arrays import Array
from geopy._base.complex_numbers import is_complex
from geopy.errors import ConvergenceError
from geopy.solvers.budgets import Patience, on_track, patience_for
from geopy.solvers.gmres import gmres
from geopy.solvers.intake import checked_load
from geopy.solvers.linear.interface import FULL_ACCURACY
from geopy.solvers.linear.preconditioners import as_preconditioner
from geopy.solvers.operators import Operator

_ROUGH_SOLVES = 3  # that share one matrix in Newton's method


class WithoutMatrix:
    """Once it has given up, it leaves all solves of a like accuracy to the matrices."""

    def __init__(self) -> None:
        self.exhausted: set[Patience] = set()

    def solve(
        self, A: object, loads: Sequence[ArrayLike], tolerance: float, max_iterations: int
    ) -> list[Array] | None:
        """The solutions, or None if it is better to assemble."""
        patience = patience_for(tolerance)
        if not isinstance(A, Operator) or patience in self.exhausted or A.guess is None:
            return None
        vectors = [checked_load(b, A) for b in loads]
        diagonal = np.abs(A.diagonal())
        if not diagonal.all() or any(map(is_complex, vectors)):
            return None
        scale = diagonal**-0.5
        precondition = as_preconditioner(A.guess.inverse, scale)
        budget = A.guess.worth * (1 if patience.share_of_lu < 1 else _ROUGH_SOLVES)

        def keep_going(done: int, progress: float) -> bool:
            is_free = done < patience.free_iterations
            return done < max_iterations and (is_free or on_track(done, progress, budget))

        try:
            return [
                gmres(A, b, scale, precondition, max(tolerance, FULL_ACCURACY), keep_going).x for b in vectors
            ]
        except ConvergenceError:
            self.exhausted.add(patience)
            return None
