"""The equations that Newton's method solves, reduced by their constraints."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from geopy._base.arrays import Array, Factor
from geopy._base.conversion import checked_vector
from geopy.errors import ConvergenceError
from geopy.solvers.constraints import Constraints
from geopy.solvers.gmres import length
from geopy.solvers.line_search import SHARES, LineSearch, Trial
from geopy.solvers.linear import LinearSolver, solution_by
from geopy.solvers.operators import Linear, checked_linear, matrix_of
from geopy.solvers.step_sizes import Ruler

LINEAR_TOLERANCE = 3e-4  # of an inexact step: the next iteration removes what this one leaves
_ROUND_OFF = 1e-12  # of the size of a guess: if it misses the constraints by less, it satisfies them


class Linearized(NamedTuple):
    """A reduced tangent and residual. R includes the ``pull``: what it takes on to close the ``gap``."""

    A: Linear
    R: Array
    gap: Factor = 0.0  # what x lacks of the constraints
    pull: Factor = 0.0
    work: float = 0.0  # gap · A gap, with the whole tangent


class System(NamedTuple):
    """The equations of one call of :meth:`Newton.solve`."""

    residual: Callable[[Array], Array]
    tangent: Callable[[Array], Linear]
    fixed: Constraints
    ruler: Ruler
    solver: LinearSolver

    def reduced_residual(self, x: Array) -> Array:
        R = checked_vector("the residual", self.residual(x), len(x))
        return self.fixed.reduce(R.copy())  # the function may fill the same array again

    def reduced_tangent(self, x: Array) -> Linear:
        return self.fixed.reduce(self._whole_tangent(x))

    def _whole_tangent(self, x: Array) -> Linear:
        return checked_linear("the tangent", self.tangent(x), len(x))

    def is_apart(self, guess: Array, nearest: Array) -> bool:
        """Whether a guess misses the constraints by more than round-off."""
        gap = nearest - guess
        if not gap.any() or not np.isfinite(gap).all():
            return False
        units = self.ruler.units(guess, gap)
        return np.abs(gap / units).max() > _ROUND_OFF * np.abs(guess / units).max()

    def linearized(self, x: Array, gap: Array) -> Linearized:
        with np.errstate(all="ignore"):
            whole = self._whole_tangent(x)
            forces = whole @ gap
            pull = self.fixed.reduce(forces)
            R = self.reduced_residual(x) + pull
        if not np.isfinite(length(R)):
            raise ConvergenceError("Newton's method met NaN or infinity on its way to the Dirichlet data")
        return Linearized(self.fixed.reduce(whole), R, gap, pull, work=float(gap @ forces))

    def step(self, A: Linear, R: Array, accuracy: float) -> Array:
        if not R.any():  # as when every unknown is given
            return self.fixed.spread(R)
        return self.fixed.spread(solution_by(self.solver, A, -R, accuracy))

    def search(self, x: Array, step: Array, linear: Linearized, may_shorten: bool = True) -> Trial:
        """The share of a step to take. One from an earlier tangent is taken in full or not at all."""

        def residual(share: float) -> Array:
            return self.reduced_residual(x + share * step) + (1 - share) * linear.pull

        def correction(share: float, R: Array) -> Array:
            return (1 - share) * linear.gap + self.step(linear.A, R, LINEAR_TOLERANCE)

        units = self.ruler.units(x, step)
        # The free part y of the step solves A y = −R.
        curvature = linear.work + float(self.fixed.reduce(step) @ (2 * linear.pull - linear.R))
        line = LineSearch(
            matrix_of(linear.A), linear.R, step, residual, correction, units, curvature, self.fixed
        )
        if not may_shorten:
            return line.first_accepted(SHARES[:1]) or Trial(0.0, linear.R)
        trial = line.first_accepted()
        if trial is None:
            raise ConvergenceError(
                "the line search of Newton's method found no step that leads anywhere better"
            )
        return trial
