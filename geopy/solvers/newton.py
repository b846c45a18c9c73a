"""Newton's method."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from geopy._base.arrays import Array, Matrix
from geopy._base.checks import checked_integer, checked_positive
from geopy.errors import ConvergenceError
from geopy.solvers.constraints import Constraints
from geopy.solvers.gmres import length
from geopy.solvers.linear import AutoSolver, LinearSolver

_LINEAR_TOLERANCE = 3e-4  # of an inexact step: the next iteration removes what this one leaves
_SLACK = 0.05  # the last step is solved only so well that it leaves this share of the tolerance
_LOOSEST = 0.03
_FAST = 0.03  # while the steps shrink by this factor, a new tangent is not worth its cost


class NewtonResult(NamedTuple):
    """The root ``x``, the number of ``iterations``, and the last ``tangent``, reduced by the constraints."""

    x: Array
    iterations: int
    tangent: Matrix


@dataclass(frozen=True)
class Newton:
    """Finds a root of R(x) by steps that solve A δ = −R(x), where A is the tangent ∂R/∂x.

    Parameters
    ----------
    tolerance
        Stop when the error that is left, judged from how fast the steps shrink, is below this share of
        the size of x. The criterion does not depend on units.
    residual_tolerance
        If given, stop instead when ‖R‖ is below it, or has fallen by that factor.
    exact
        Use a new tangent and a fully accurate solve in every iteration, as textbooks do. By default a
        tangent is kept while the iteration converges fast, and each solve gains only a few digits.

    >>> from scipy import sparse
    >>> Newton().solve(lambda x: x**2 - 2, lambda x: sparse.diags_array(2 * x, format="csr"), np.ones(1)).x
    array([1.41421356])
    """

    tolerance: float = 1e-7
    max_iterations: int = 30
    linear_solver: LinearSolver = field(default_factory=AutoSolver)
    residual_tolerance: float | None = None
    exact: bool = False

    def __post_init__(self) -> None:
        checked_positive("tolerance", self.tolerance)
        checked_integer("max_iterations", self.max_iterations, minimum=1)
        if self.residual_tolerance is not None:
            checked_positive("residual_tolerance", self.residual_tolerance)

    def solve(
        self,
        residual: Callable[[Array], Array],
        tangent: Callable[[Array], Matrix],
        guess: Array,
        constraints: Constraints | None = None,
        scale: float | None = None,
        old_tangent: Matrix | None = None,
    ) -> NewtonResult:
        """The root near ``guess``, or a ConvergenceError. ``scale`` is the size of x, by default max |x|.

        ``old_tangent``, from the result of a similar problem, is used for as long as it converges fast.
        """
        fixed = constraints or Constraints(len(guess))
        x = fixed.expand(fixed.nearest(np.array(guess, dtype=float)))
        A = fixed.reduce(tangent(x)) if old_tangent is None or self.exact else old_tangent
        rate = allowed = 0.0
        previous = before = np.inf  # the last step and the last residual
        for iteration in range(self.max_iterations + 1):
            R = fixed.reduce(residual(x))
            if not np.isfinite(remaining := length(R)):
                raise ConvergenceError(f"Newton's method met NaN or infinity in iteration {iteration}")
            if iteration == 0:
                goal = (self.residual_tolerance or 0.0) * max(remaining, 1.0)
            if remaining <= goal:
                return NewtonResult(x, iteration, A)
            if iteration == self.max_iterations:
                break

            # A rough solve may leave a large second step, which is no fault of the tangent.
            renew = (rate > _FAST and remaining > _FAST / 10 * before) or (self.exact and iteration > 0)
            accuracy = 0.0 if self.exact else _LINEAR_TOLERANCE
            if rate and not (renew or self.residual_tolerance):  # a step that is nearly small enough
                accuracy = min(max(accuracy, _SLACK * allowed / (rate * previous)), _LOOSEST)
            step = None if renew else self._step(A, R, fixed, accuracy)
            if step is None or np.abs(step).max() > previous / 2:
                A = fixed.reduce(tangent(x))
                step = self._step(A, R, fixed, accuracy)
            x, size = x + step, np.abs(step).max()

            rate, allowed = size / (previous or np.inf), self.tolerance * (scale or np.abs(x).max())
            error = size * max(rate / (1 - rate), accuracy) if 0 < rate < 0.5 else size
            untried = A is old_tangent and iteration == 0  # its step may be small only because it is wrong
            if self.residual_tolerance is None and error <= allowed and not untried:
                return NewtonResult(x, iteration + 1, A)
            previous, before = size, remaining
        raise ConvergenceError(
            f"Newton's method did not converge in {self.max_iterations} iterations; "
            f"its last step was {previous:.2g}"
        )

    def _step(self, A: Matrix, R: Array, fixed: Constraints, accuracy: float) -> Array:
        return fixed.spread(self.linear_solver.solve(A, -R, accuracy))
