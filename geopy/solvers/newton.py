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

# The tolerance of the linear solves.
_LINEAR_TOLERANCE = 3e-4  # of an inexact step: the next iteration removes what this one leaves
_SLACK = 0.05  # the last step is solved only so well that it leaves this share of the allowed error
_LOOSEST = 0.03  # but at least so well

# The rate of convergence is the size of a step, divided by that of the step before.
_FAST = 0.03  # up to this rate, a new tangent is not worth its cost
_FAST_RESIDUAL = _FAST / 10  # nor is it while the residual falls by this factor
_SLOW = 0.5  # beyond this rate, a step is taken again with a new tangent


class NewtonResult(NamedTuple):
    """The root ``x``, the number of ``iterations``, and the last ``tangent``, reduced by the constraints."""

    x: Array
    iterations: int
    tangent: Matrix


class _LastStep(NamedTuple):
    """What a step tells of the convergence. The defaults stand for the time before the first one."""

    size: float = np.inf  # its largest entry
    rate: float = 0.0  # 0 until there have been two steps
    residual: float = np.inf  # the norm of the residual from which it started
    allowed_error: float = 0.0  # of the x to which it led

    def was_slow(self, residual: float) -> bool:
        """Whether it calls for a new tangent, given the norm of the ``residual`` that it has left."""
        # A rough solve may leave a large second step, which is no fault of the tangent. So both must be slow.
        return self.rate > _FAST and residual > _FAST_RESIDUAL * self.residual

    def is_final(self, accuracy: float) -> bool:
        """Whether the error that it has left is allowed, given the ``accuracy`` of its linear solve."""
        error = self.size
        if 0 < self.rate < _SLOW:
            steps_to_come = self.rate / (1 - self.rate)  # a geometric series
            error = self.size * max(steps_to_come, accuracy)
        return error <= self.allowed_error


@dataclass(frozen=True)
class Newton:
    """Finds a root of R(x) by steps that solve A δ = −R(x), where A is the tangent ∂R/∂x.

    Parameters
    ----------
    tolerance
        Stop when the error that is left, judged from how fast the steps shrink, is below this share of
        the size of x. The criterion does not depend on units.
    max_iterations
        After so many steps, give up with a ConvergenceError.
    linear_solver
        It solves for the steps, and is an :class:`AutoSolver` by default.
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
        last = _LastStep()

        for iteration in range(self.max_iterations + 1):
            R = fixed.reduce(residual(x))
            remaining = length(R)
            if not np.isfinite(remaining):
                raise ConvergenceError(f"Newton's method met NaN or infinity in iteration {iteration}")
            if iteration == 0:
                goal = self._residual_goal(remaining)
            if remaining <= goal:
                return NewtonResult(x, iteration, A)
            if iteration == self.max_iterations:
                break

            # Try the tangent at hand, unless it is known to be poor.
            renew = iteration > 0 if self.exact else last.was_slow(remaining)
            accuracy = self._linear_tolerance(last, renew)
            if not renew:
                step = self._step(A, R, fixed, accuracy)
                renew = np.abs(step).max() > _SLOW * last.size
            if renew:
                A = fixed.reduce(tangent(x))
                step = self._step(A, R, fixed, accuracy)
            x = x + step

            size = np.abs(step).max()
            rate = size / (last.size or np.inf)
            allowed_error = self.tolerance * (scale or np.abs(x).max())
            last = _LastStep(size, rate, remaining, allowed_error)

            untried = A is old_tangent and iteration == 0  # its step may be small only because it is wrong
            if self.residual_tolerance is None and last.is_final(accuracy) and not untried:
                return NewtonResult(x, iteration + 1, A)

        raise ConvergenceError(
            f"Newton's method did not converge in {self.max_iterations} iterations; "
            f"its last step was {last.size:.2g}"
        )

    def _residual_goal(self, first: float) -> float:
        """The norm of the residual at which to stop, from that of the ``first`` one."""
        if self.residual_tolerance is None:
            return 0.0
        return self.residual_tolerance * max(first, 1.0)

    def _linear_tolerance(self, last: _LastStep, new_tangent: bool) -> float:
        """How well to solve for the next step."""
        if self.exact:
            return 0.0
        if last.rate == 0 or new_tangent or self.residual_tolerance is not None:
            return _LINEAR_TOLERANCE

        # With the same tangent the rate stays. A step that is nearly small enough then needs few digits.
        expected_size = last.rate * last.size
        enough = _SLACK * last.allowed_error / expected_size
        return min(max(_LINEAR_TOLERANCE, enough), _LOOSEST)

    def _step(self, A: Matrix, R: Array, fixed: Constraints, accuracy: float) -> Array:
        return fixed.spread(self.linear_solver.solve(A, -R, accuracy))
