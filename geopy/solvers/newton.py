"""Newton's method."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from geopy._base.arrays import Array
from geopy._base.checks import checked_integer, checked_positive
from geopy._base.complex_numbers import is_complex
from geopy._base.conversion import checked_vector
from geopy.errors import ConvergenceError, InputError, NotFiniteError
from geopy.solvers.constraints import Constraints
from geopy.solvers.gmres import length
from geopy.solvers.line_search import Watchdog
from geopy.solvers.linear import AutoSolver, LinearSolver
from geopy.solvers.newton_system import LINEAR_TOLERANCE, Linearized, System
from geopy.solvers.operators import Linear, checked_linear
from geopy.solvers.settings import with_settings
from geopy.solvers.step_sizes import Ruler, Scale

# The tolerance of the linear solves.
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
    tangent: Linear


class _LastStep(NamedTuple):
    """What a step tells of the convergence. The defaults stand for the time before the first one."""

    size: float = np.inf  # its largest entry
    rate: float = 0.0  # 0 until there have been two steps
    residual: float = np.inf  # the norm of the residual from which it started
    allowed_error: float = 0.0  # of the x to which it led
    was_shortened: bool = False  # then it tells nothing else

    def was_slow(self, residual: float) -> bool:
        """Whether it calls for a new tangent, given the norm of the ``residual`` that it has left."""
        if self.was_shortened:
            return True
        # A rough solve may leave a large second step, which is no fault of the tangent. So both must be slow.
        return self.rate > _FAST and residual > _FAST_RESIDUAL * self.residual

    def is_final(self, accuracy: float) -> bool:
        """Whether the error that it has left is allowed, given the ``accuracy`` of its linear solve."""
        error = self.size
        if 0 < self.rate < _SLOW:
            steps_to_come = self.rate / (1 - self.rate)  # a geometric series
            error = self.size * max(steps_to_come, accuracy)
        return error <= self.allowed_error


class _Start(NamedTuple):
    """An x that satisfies the constraints, with a reduced tangent and what is known of the way there."""

    x: Array
    A: Linear
    iterations: int = 0
    last: _LastStep = _LastStep()
    R: Array | None = None  # the reduced residual at x
    first_residual: float | None = None
    is_old: bool = False  # whether A is that of another problem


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
    line_search
        If full steps grow, stall or lead to NaN, start again. Then halve each step until the residual is
        finite, and either it has fallen or the next step with the same tangent would be shorter. If the
        tangent is symmetric, the step must not go far beyond the least energy along it either.

    >>> from scipy import sparse
    >>> Newton().solve(lambda x: x**2 - 2, lambda x: sparse.diags_array(2 * x, format="csr"), np.ones(1)).x
    array([1.41421356])
    """

    tolerance: float = 1e-7
    max_iterations: int = 30
    linear_solver: LinearSolver = field(default_factory=AutoSolver)
    residual_tolerance: float | None = None
    exact: bool = False
    line_search: bool = False

    def __post_init__(self) -> None:
        checked_positive("tolerance", self.tolerance)
        checked_integer("max_iterations", self.max_iterations, minimum=1)
        if self.residual_tolerance is not None:
            checked_positive("residual_tolerance", self.residual_tolerance)

    def solve(
        self,
        residual: Callable[[Array], Array],
        tangent: Callable[[Array], Linear],
        guess: Array,
        constraints: Constraints | None = None,
        scale: Scale = None,
        old_tangent: Linear | None = None,
    ) -> NewtonResult:
        """The root near ``guess``, or a ConvergenceError.

        If the guess does not satisfy the ``constraints``, the first linear solve takes what is missing. So
        a change of the Dirichlet data spreads over the domain, and does not crush the outermost elements.

        ``scale`` is the size of x, by default max |x|. For unknowns of different units it is an array (n,)
        of their sizes, or a function that makes one from the |x_i|. A step then counts as max |step / scale|.

        ``old_tangent``, from the result of a similar problem, is used for as long as it converges fast.
        """
        guess = checked_vector("the guess", guess).copy()
        fixed = constraints or Constraints(len(guess))
        if is_complex(fixed.lift):
            raise InputError("Newton's method needs real Dirichlet values, not complex ones")
        system = System(residual, tangent, fixed, Ruler(scale, len(guess)), self.linear_solver)
        if old_tangent is not None:
            old_tangent = checked_linear("old_tangent", old_tangent)
        if self.line_search:
            # A slender body that turns is stretched by each step, and mended by the next. Any test of a
            # single step would strangle that.
            bold = with_settings(self, line_search=False)
            with suppress(ConvergenceError, NotFiniteError), np.errstate(all="ignore"):
                return bold._solve(system, guess, old_tangent, Watchdog(system.ruler))
        return self._solve(system, guess, old_tangent)

    def _solve(
        self, system: System, guess: Array, old_tangent: Linear | None, watchdog: Watchdog | None = None
    ) -> NewtonResult:
        x = system.fixed.expand(system.fixed.nearest(guess))
        start = self._reach_constraints(system, guess, x) if system.is_apart(guess, x) else None
        if start is not None and watchdog is not None:
            watchdog.check(guess, start.x - guess)
        if start is None:
            if old_tangent is None or self.exact:
                start = _Start(x, system.reduced_tangent(x))
            else:
                start = _Start(x, old_tangent, is_old=True)
        return self._iterate(system, start, watchdog)

    def _reach_constraints(self, system: System, x: Array, nearest: Array) -> _Start | None:
        """Steps from an x that misses the constraints: one, unless the line search shortens it.

        None if the equations cannot even be linearised there, as they may need the constraints to hold.
        """
        gap = nearest - x
        first_residual = None
        for iteration in range(self.max_iterations):
            try:
                linear = system.linearized(x, gap)
                step = gap + system.step(linear.A, linear.R, self._linear_tolerance(_LastStep(), True))
            except (ConvergenceError, NotFiniteError):
                if iteration == 0:
                    return None
                raise
            if first_residual is None:
                first_residual = length(linear.R)

            trial = system.search(x, step, linear) if self.line_search else None
            if trial is None or trial.share == 1:
                last = _LastStep(system.ruler.size(x, step), residual=length(linear.R))
                x = system.fixed.expand(system.fixed.nearest(x + step))  # to the last digit
                R = None if trial is None else trial.R
                return _Start(x, linear.A, iteration + 1, last, R, first_residual)
            x = x + trial.share * step
            gap = (1 - trial.share) * gap
        raise ConvergenceError(
            f"Newton's method did not reach the Dirichlet data in {self.max_iterations} iterations"
        )

    def _iterate(self, system: System, start: _Start, watchdog: Watchdog | None) -> NewtonResult:
        """Steps that keep the constraints."""
        x, A, done, last, R, first_residual, is_old = start
        ruler = system.ruler

        for iteration in range(done, self.max_iterations + 1):
            if R is None:
                R = system.reduced_residual(x)
            remaining = length(R)
            if not np.isfinite(remaining):
                raise ConvergenceError(f"Newton's method met NaN or infinity in iteration {iteration}")
            if first_residual is None:
                first_residual = remaining
            if remaining <= self._residual_goal(first_residual):
                return NewtonResult(x, iteration, A)
            if iteration == self.max_iterations:
                break

            # Try the tangent at hand, unless it is known to be poor.
            renew = iteration > 0 if self.exact else last.was_slow(remaining)
            accuracy = self._linear_tolerance(last, renew)
            if not renew:
                step = system.step(A, R, accuracy)
                renew = ruler.size(x, step) > _SLOW * last.size
            if renew:
                A = system.reduced_tangent(x)
                step = system.step(A, R, accuracy)

            size = ruler.size(x, step)
            rate = size / (last.size or np.inf)
            last = _LastStep(size, rate, remaining, self.tolerance * ruler.size_of_unknowns(x + step))
            untried = is_old and iteration == 0 and not renew  # its step may be small because it is wrong
            if self.residual_tolerance is None and last.is_final(accuracy) and not untried:
                return NewtonResult(x + step, iteration + 1, A)

            if watchdog is not None:
                watchdog.check(x, step)
            if not self.line_search:
                x = x + step
                R = None
                continue
            is_current = renew or (iteration == 0 and not is_old)
            share, R = system.search(x, step, Linearized(A, R), may_shorten=is_current)
            x = x + share * step
            if share < 1:
                last = _LastStep(was_shortened=True)

        ending = "was shortened by the line search" if last.was_shortened else f"was {last.size:.2g}"
        raise ConvergenceError(
            f"Newton's method did not converge in {self.max_iterations} iterations; its last step {ending}"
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
            return LINEAR_TOLERANCE

        # With the same tangent the rate stays. A step that is nearly small enough then needs few digits.
        expected_size = last.rate * last.size
        enough = _SLACK * last.allowed_error / expected_size
        return min(max(LINEAR_TOLERANCE, enough), _LOOSEST)
