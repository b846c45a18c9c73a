"""How fast small perturbations of a state grow.

An implicit step that is long beside 1/ρ damps a mode that should grow at the rate ρ, and no estimate of its
error sees a mode that is still small. So the rates are found from the tangent J instead. A step of backward
Euler, S = (M + τ J)⁻¹ M, multiplies such a mode by 1/(1 − τ ρ), and no decaying mode by more than 1. A few
powers of S on a random vector therefore show whether some τ ρ is near 1.
"""

import math

import numpy as np

from geopy._base.arrays import Array
from geopy.errors import ConvergenceError
from geopy.solvers.linear import LinearSolver
from geopy.solvers.operators import Linear
from geopy.solvers.sums import diagonal_of, product, row_sizes, weighted_sum
from geopy.stepping.discretization import Discretization

_POWERS = 6
_TOLERANCE = 1e-2  # of the linear solves; the amplification is wanted to some percent
_SHARE = 0.3  # τ over the step in question. Rates up to 2/τ are amplified, so those of longer steps show too
_CLIMB = 4.0  # from one step that is tested to the next, so that no rate slips through
_CLEAR = 1.25  # a smaller amplification is no sign of a rate that matters
_NEAR_THE_POLE = 2.0
_MOST_HALVINGS = 12
_AT_REST = 1e-9  # of a field's size: Newton's method does not resolve a smaller change


def longest_step(
    system: Discretization, x: Array, time: float, dt: float, trusted: float, solver: LinearSolver
) -> float:
    """``dt``, or a shorter step of about 1/ρ if some perturbation of x grows at a rate ρ > 1/dt.

    The search climbs up from a step that is ``trusted``, such as the last one; 0 stands for none. A state
    that is at rest has no perturbation to lose, so any step will do for it.
    """
    tangent = system.tangent(x, time)
    probe = _Probe(system, x, time, tangent, solver)
    step = min(dt, _CLIMB * (trusted or _safe_step(system, tangent)))
    while (amplification := probe.amplification(_SHARE * step)) < _CLEAR:
        if step == dt:
            return dt
        step = min(dt, _CLIMB * step)

    if probe.is_at_rest(_SHARE * step):
        return dt
    # Near or past its pole, S tells only that the rate is high. So come down until it is clear of that.
    for _ in range(_MOST_HALVINGS):
        if amplification <= _NEAR_THE_POLE:
            break
        step /= 2
        amplification = probe.amplification(_SHARE * step)
    else:
        return dt  # the matrix is singular at any step, which the step's own solve will report
    return min(dt, _SHARE * step / (1 - 1 / max(amplification, _CLEAR)))


def surely_safe(fastest_rate: float) -> float:
    """A step from which to climb, if no perturbation grows faster."""
    return 1 / (_CLIMB * fastest_rate)


def _safe_step(system: Discretization, tangent: Linear) -> float:
    """About the time in which the finest waves of any field decay. Nothing grows as fast."""
    mass = np.tile(diagonal_of(system.field_mass), len(system.unknowns))
    rates = row_sizes(tangent) / mass
    typical = max(np.median(part) for part in system.parts(rates).values())
    return 1 / float(typical) if typical > 0 else math.inf


class _Probe:
    """Steps of backward Euler for the perturbations of one state."""

    def __init__(
        self, system: Discretization, x: Array, time: float, tangent: Linear, solver: LinearSolver
    ) -> None:
        self._system = system
        self._x = x
        self._time = time
        self._tangent = tangent
        self._solver = solver
        self._fixed = system.constraints_at(time)
        self._units = np.ones(len(x)) * (system.scale(x) if len(system.unknowns) > 1 else 1.0)

    def amplification(self, tau: float) -> float:
        """The factor by which S multiplies the mode that it favours; infinite if M + τ J is singular."""
        A = self._matrix(tau)
        mode: Array = np.random.default_rng(0).standard_normal(len(self._x)) * self._units
        sizes = []
        for _ in range(_POWERS):
            try:
                mode = self._solve(A, product(self._system.mass, mode) / tau)
            except ConvergenceError:
                return math.inf
            sizes.append(self._size(mode))
        # The first powers remove the modes that decay, and say nothing of the others.
        return sizes[-1] / sizes[-2] if sizes[-2] else 0.0

    def is_at_rest(self, tau: float) -> bool:
        system = self._system
        try:
            changes = system.parts(self._solve(self._matrix(tau), system.force(self._x, self._time)))
        except ConvergenceError:
            return False
        parts = system.parts(self._x)
        return all(
            np.abs(changes[name]).max() <= _AT_REST * system.size(name, parts[name])
            for name in system.differential
        )

    def _matrix(self, tau: float) -> Linear:
        return self._fixed.reduce(weighted_sum(self._system.mass, self._tangent, 1 / tau))

    def _solve(self, A: Linear, load: Array) -> Array:
        return self._fixed.spread(self._solver.solve(A, self._fixed.reduce(load), _TOLERANCE))

    def _size(self, mode: Array) -> float:
        scaled = mode / self._units
        return math.sqrt(max(np.sum(scaled * product(self._system.mass, scaled)), 0.0))
