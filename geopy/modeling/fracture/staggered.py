"""Load steps, in each of which the energy is minimised in turns by the displacement and by the damage."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from geopy._base.checks import checked_integer, checked_positive
from geopy.errors import ConvergenceError, InputError
from geopy.modeling.fracture.body import Body, FractureEquations
from geopy.modeling.fracture.following import CrackFollower
from geopy.modeling.fracture.gauge import Gauge
from geopy.modeling.fracture.state import FractureState
from geopy.solvers.linear import LinearSolver
from geopy.sp.field import Field
from geopy.sp.space import Space
from geopy.stepping.contracts import Adaptivity

_DAMAGE_ACCURACY = 0.1  # of one solve for d, as a share of the tolerance


@dataclass(frozen=True)
class Staggering:
    """The settings of the iteration."""

    tolerance: float
    max_iterations: int
    solver: LinearSolver | None
    adaptivity: Adaptivity | None

    def __post_init__(self) -> None:
        if checked_positive("tolerance", self.tolerance) >= 1:
            raise InputError("the tolerance is a change of the damage, so it must be below 1")
        checked_integer("max_iterations", self.max_iterations, minimum=1)
        if not isinstance(self.solver, LinearSolver | None):
            raise InputError(f"solver must be a geopy.solvers.LinearSolver, not {self.solver!r}")
        if self.adaptivity is not None and not isinstance(self.adaptivity, Adaptivity):
            raise InputError(f"adaptivity must be an InterfaceTracking or its like, not {self.adaptivity!r}")
        followed = getattr(self.adaptivity, "fields", None) or ["damage"]
        if list(followed) != ["damage"]:
            raise InputError(f'the mesh can follow only the field "damage", not {list(followed)}')


class LoadSteps:
    """The body on its present mesh, with its displacement and damage."""

    def __init__(self, equations: FractureEquations, space: Space, settings: Staggering) -> None:
        self._equations = equations
        self._settings = settings
        self._gauge = Gauge(equations, space)
        self._follower: CrackFollower | None = None
        if settings.adaptivity is not None:
            self._follower = CrackFollower(settings.adaptivity, equations.material.length_scale)
            space = self._follower.initial_space(space, lambda each: self._body_on(each).initial_damage())

        self._body = self._body_on(space)
        self._u = Field(self._body.vectors, np.zeros(self._body.vectors.ndof))
        self._d = self._body.initial_damage()

    def follow(self, loads: Sequence[float]) -> Iterator[FractureState]:
        before = 0.0
        for load in loads:
            # As long as the damage stays, all of u grows as it does on the supports.
            displacement = self._gauge.displacement(load)
            growth = max(displacement / before, 0.0) if before else 0.0
            self._u = Field(self._body.vectors, growth * self._u.coefficients)
            try:
                iterations = self._step(load)
            except ConvergenceError as error:
                raise ConvergenceError(f"no equilibrium was found at the load {load:.6g}: {error}") from error
            yield self._state(load, displacement, iterations)
            before = displacement

    def _step(self, load: float) -> int:
        """Solve for one load, again on each finer mesh that the damage asks for. Count the iterations."""
        tolerance = self._settings.tolerance
        follower = self._follower
        stress = tolerance * self._gauge.stress(load)
        earlier = self._d
        fixed = self._body.supports.at(load)
        momentum = _Momentum(self._d)

        for iteration in range(1, self._settings.max_iterations + 1):
            body = self._body
            assumed = momentum.ahead
            self._u, is_balanced = body.displacement(assumed, fixed, self._u, stress)
            self._d = body.damage(self._u, earlier, self._d, _DAMAGE_ACCURACY * tolerance)
            change = _largest_difference(self._d, assumed)
            momentum.advance(self._d)

            # The mesh is checked in every iteration, so a running crack never reaches coarse elements.
            if follower and (finer := follower.refined(self._d)) is not body.space:
                self._body = self._body_on(finer)
                self._u = follower.transfer(self._u, finer)
                self._d = follower.transfer(self._d, finer)
                earlier = follower.transfer(earlier, finer)
                fixed = self._body.supports.at(load)
                momentum.ahead = follower.transfer(momentum.ahead, finer)
                momentum.last = self._d
            elif is_balanced and change <= tolerance:
                return iteration
        raise ConvergenceError(
            f"the staggered iteration did not converge in {self._settings.max_iterations} iterations; the "
            f"last one changed the damage by {change:.2g}. Raise max_iterations, or take smaller load steps"
        )

    def _body_on(self, space: Space) -> Body:
        return Body(self._equations, space, self._settings.solver)

    def _state(self, load: float, displacement: float, iterations: int) -> FractureState:
        elastic_energy = self._equations.elastic_energy(self._u, self._d)
        return FractureState(
            load=load,
            u=self._u.named("u"),
            damage=self._d.named("damage"),
            displacement=displacement,
            force=2 * elastic_energy / displacement if displacement else 0.0,  # Clapeyron's theorem
            elastic_energy=elastic_energy,
            crack_energy=self._body.crack_energy(self._d),
            iterations=iterations,
        )


class _Momentum:
    """Nesterov's acceleration: u is solved for a damage that lies ``ahead`` of the ``last`` one.

    The iteration descends the energy. Unlike methods that look for a root, this one keeps its speed while
    a crack runs, and is not drawn to equilibria that are unstable.
    """

    def __init__(self, d: Field) -> None:
        self.ahead = d
        self.last = d
        self._run = 0  # iterations in a row that went downhill

    def advance(self, d: Field) -> None:
        """Take in the damage that has followed from ``ahead``."""
        velocity = d.coefficients - self.last.coefficients
        downhill = d.coefficients - self.ahead.coefficients
        self._run = self._run + 1 if velocity @ downhill > 0 else 1
        inertia = (self._run - 1) / (self._run + 2)
        self.ahead = Field(d.space, d.coefficients + inertia * velocity)
        self.last = d


def _largest_difference(first: Field, second: Field) -> float:
    """At the quadrature points: the coefficients of some bases say little of the values."""
    difference = Field(first.space, first.coefficients - second.coefficients)
    return max(float(np.abs(difference.values_at(q).value).max()) for q in first.space.msh.quadrature())
